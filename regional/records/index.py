"""The names of low-flow indices, such as 7Q10, MAM7, Q95 and summer_7Q10."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from regional.errors import InputError

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
SEASONS = ("summer", "winter", *MONTHS)

_NUMBER = r"\d{1,6}(?:\.\d{1,4})?"
_NAME = re.compile(
    rf"(?:(?P<season>{'|'.join(SEASONS)})[_ -])?"
    rf"(?:mean|mam(?P<mam>\d{{1,6}})|(?P<days>\d{{1,6}})q(?P<period>{_NUMBER})|q(?P<pct>{_NUMBER}))",
    re.ASCII,
)


@dataclass(frozen=True)
class LowFlowIndex:
    """A flow statistic of the whole year, or of one season or month.

    The kinds are the mean flow; `mam`, the mean annual n-day minimum; `quantile`, the n-day minimum with a return
    period of T years (nQT); and `percentile`, the flow exceeded on p% of days (Qp).

    >>> LowFlowIndex.parse("summer_7q10").name, LowFlowIndex.parse("7Q10").non_exceedance
    ('summer_7Q10', 0.1)
    """

    kind: Literal["mean", "mam", "quantile", "percentile"]
    days: int | None = None
    return_period: float | None = None
    exceedance_pct: float | None = None
    season: str | None = None

    def __post_init__(self) -> None:
        if self.days is not None and not 1 <= self.days <= 365:
            raise InputError(f"index {self}: the duration must be 1 to 365 days")
        if self.return_period is not None and not 1 < self.return_period <= 1000:
            raise InputError(f"index {self}: the return period must be above 1 year and at most 1000")
        if self.exceedance_pct is not None and not 0 < self.exceedance_pct < 100:
            raise InputError(f"index {self}: the exceedance must be above 0% and below 100%")

    @classmethod
    def parse(cls, name: "str | LowFlowIndex") -> "LowFlowIndex":
        if isinstance(name, LowFlowIndex):
            return name
        match = _NAME.fullmatch(str(name).strip().lower())
        if match is None:
            raise InputError(
                f"unknown index {name!r}; write mean, MAM7, 7Q10 or Q95 with any numbers, "
                "and for a season or month summer_7Q10, winter_7Q10 or jul_Q95"
            )
        season = match["season"]
        if match["mam"]:
            return cls("mam", days=int(match["mam"]), season=season)
        if match["days"]:
            return cls("quantile", days=int(match["days"]), return_period=float(match["period"]), season=season)
        if match["pct"]:
            return cls("percentile", exceedance_pct=float(match["pct"]), season=season)
        return cls("mean", season=season)

    @property
    def name(self) -> str:
        match self.kind:
            case "mam":
                statistic = f"MAM{self.days}"
            case "quantile":
                statistic = f"{self.days}Q{self.return_period:.10g}"
            case "percentile":
                statistic = f"Q{self.exceedance_pct:.10g}"
            case _:
                statistic = "mean"
        return f"{self.season}_{statistic}" if self.season else statistic

    @property
    def field(self) -> str:
        """The name of this index in a table or a GeoPackage."""
        return "flow_" + self.name.lower().replace(".", "_")

    @property
    def non_exceedance(self) -> float | None:
        """For nQT, the chance that a year's minimum is no higher."""
        return None if self.return_period is None else 1 / self.return_period

    def __str__(self) -> str:
        return self.name


IndexNames = str | Iterable[str | LowFlowIndex] | None


def parse_indices(names: str | Iterable[str | LowFlowIndex]) -> tuple[LowFlowIndex, ...]:
    """Indices in the order given, each once. Any name may be a list with commas."""
    parts: list[str] = []
    for name in [names] if isinstance(names, str) else names:
        parts += [part for part in str(name).split(",") if part.strip()]
    return tuple(dict.fromkeys(map(LowFlowIndex.parse, parts)))


DEFAULT_INDICES = parse_indices("mean, MAM7, 7Q2, 7Q10, 7Q20, 30Q5, Q50, Q90, Q95")
# What permits commonly ask for. A build works these out at every gauge, so that a query need read no daily flows.
USUAL_INDICES = parse_indices(
    [
        *(f"{days}Q{years}" for days in (1, 3, 7, 14, 30, 60, 90) for years in (2, 5, 10, 20, 50)),
        *(f"MAM{days}" for days in (1, 3, 7, 14, 30, 60, 90)),
        *(f"{season}_{name}" for season in SEASONS for name in ("7Q2", "7Q10", "7Q20", "MAM7", "Q80", "Q95", "mean")),
    ]
)
