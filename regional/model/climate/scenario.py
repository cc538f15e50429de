"""A changed climate, and the account that an answer gives of it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

LEAVES_OUT = (
    "A scenario shifts the recorded temperatures and scales the recorded precipitation. It leaves out longer or more "
    "frequent droughts, any change in the number of wet days, in plants, land use or takings, and the chance that a "
    "stream which flows today runs dry. It is a what-if, not a forecast: its interval does not say how likely it is."
)


@dataclass(frozen=True)
class Change:
    """What one climate model says of each month from January: °C warmer, and per cent more precipitation."""

    warming_c: tuple[float, ...]
    precipitation_pct: tuple[float, ...]

    @classmethod
    def all_year(cls, warming_c: float, precipitation_pct: float) -> Self:
        return cls((float(warming_c),) * 12, (float(precipitation_pct),) * 12)

    def __bool__(self) -> bool:
        return any(self.warming_c) or any(self.precipitation_pct)


NO_CHANGE = Change.all_year(0, 0)


@dataclass(frozen=True)
class Scenario:
    """The changes of one or many climate models, which count equally. `file` names where they were read."""

    changes: tuple[Change, ...]
    file: str | None = None

    @property
    def changes_anything(self) -> bool:
        return any(self.changes)

    @property
    def warming_c(self) -> float:
        return float(np.mean([change.warming_c for change in self.changes]))

    @property
    def precipitation_pct(self) -> float:
        return float(np.mean([change.precipitation_pct for change in self.changes]))

    def options(self) -> list[tuple[str, str]]:
        """The flags of the command that repeats this."""
        if self.file is not None:
            return [("scenario", self.file)]
        return [("warming-c", f"{self.warming_c:g}"), ("precipitation-pct", f"{self.precipitation_pct:g}")]

    def __str__(self) -> str:
        text = f"{self.warming_c:+.3g} °C and {self.precipitation_pct:+.3g}% precipitation"
        if self.file is None:
            return text
        models = f" and {len(self.changes)} climate models" * (len(self.changes) > 1)
        return f"{text}, averaged over the months{models} of {self.file}"


@dataclass(frozen=True)
class Shift:
    """One index under a scenario.

    Attributes
    ----------
    present, present_lower, present_upper
        The estimate and its 90% interval in the climate of the records, in m³/s.
    ratio, ratio_lower, ratio_upper
        The simulated ratio of future to present, and its 90% interval.
    """

    present: float
    present_lower: float
    present_upper: float
    ratio: float
    ratio_lower: float
    ratio_upper: float


@dataclass(frozen=True)
class ScenarioEffect:
    """The changed climate that the estimates are for.

    Attributes
    ----------
    warming_c, precipitation_pct
        The changes, averaged over the months and the climate models.
    indices
        For each index, its estimate in the present climate and the ratio that scaled it.
    leaves_out
        What a scenario does not allow for, in words.
    """

    description: str
    warming_c: float
    precipitation_pct: float
    climate_models: int
    indices: dict[str, Shift]
    leaves_out: str = LEAVES_OUT
