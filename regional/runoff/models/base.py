"""What a model is: named parameters with ranges, and a function that runs many sets of them side by side."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from regional.arrays import Floats
from regional.runoff.forcing import Forcing

_SCALES = {"linear": (np.positive, np.positive), "log": (np.log, np.exp), "sinh": (np.arcsinh, np.sinh)}


@dataclass(frozen=True)
class Parameter:
    """A search spreads its trials evenly on the `scale`. `process` is snow, soil, groundwater or routing."""

    name: str
    meaning: str
    low: float
    high: float
    process: str
    scale: str = "linear"

    def at(self, position: Floats) -> Floats:
        """The value at a position in the range, from 0 to 1."""
        forward, back = _SCALES[self.scale]
        return back(forward(self.low) + position * (forward(self.high) - forward(self.low)))


def values_at(parameters: tuple[Parameter, ...], positions: Floats) -> Floats:
    return np.stack([each.at(positions[..., at]) for at, each in enumerate(parameters)], axis=-1)


@dataclass(frozen=True)
class Model:
    """`simulate` takes parameters × members, and gives days × members."""

    name: str
    parameters: tuple[Parameter, ...]
    simulate: Callable[[Floats, Forcing], Floats]

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.parameters]

    def run(self, parameters: ArrayLike, forcing: Forcing) -> Floats:
        """Daily flow, members × days, from members × parameters; by day alone for one set on one run of weather."""
        values = np.asarray(parameters, dtype=float)
        members = np.broadcast_shapes(values.shape[:-1], forcing.precipitation.shape[:-1])
        sets = np.atleast_2d(np.broadcast_to(values, (*members, len(self.parameters))))
        flow = self.simulate(np.array(sets.T, order="C"), forcing).T
        return flow if members else flow[0]


def by_day(weather: Floats) -> Floats:
    """Days × members, or days × 1 where all members share the weather."""
    return np.array(np.atleast_2d(weather).T, dtype=float, order="C")
