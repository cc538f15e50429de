"""Sub-basins that share one set of parameters, with the flow of each routed to the next."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from regional.arrays import Floats
from regional.errors import InputError
from regional.runoff.forcing import Forcing
from regional.runoff.models.base import Model, Parameter, values_at

_SPEED = Parameter("wave_speed", "speed of a flood down the channels, km/day", 10, 500, "routing", "log")


@dataclass(frozen=True)
class SubBasin:
    """Its own area, less the sub-basins above it. It drains into the one at position `into`, `channel_km` away."""

    forcing: Forcing
    area_km2: float
    into: int | None = None
    channel_km: float = 0.0


@dataclass(frozen=True)
class Network:
    """The sub-basins are listed from upstream down, and their weather is on the same days."""

    model: Model
    sub_basins: tuple[SubBasin, ...]

    def __post_init__(self) -> None:
        for at, basin in enumerate(self.sub_basins):
            if basin.into is not None and not at < basin.into < len(self.sub_basins):
                raise InputError(f"sub-basin {at} drains into {basin.into}; list each before the one it drains into")

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The model's, and the channels' if there are any."""
        return self.model.parameters + (_SPEED,) * any(basin.into is not None for basin in self.sub_basins)

    def flows(self, positions: Floats) -> list[Floats]:
        """At each outlet, members × days, in mm over all the area above it. A channel is a linear reservoir."""
        values = values_at(self.parameters, positions)
        own, areas = values[:, : len(self.model.parameters)], [basin.area_km2 for basin in self.sub_basins]
        volumes = [basin.area_km2 * self.model.run(own, basin.forcing) for basin in self.sub_basins]
        for at, basin in enumerate(self.sub_basins):
            if basin.into is not None:
                areas[basin.into] += areas[at]
                for member, days in enumerate(basin.channel_km / values[:, -1]):
                    volumes[basin.into][member] += lfilter([1], [1 + days, -days], volumes[at][member])
        return [np.divide(volume, area, out=volume) for volume, area in zip(volumes, areas, strict=True)]
