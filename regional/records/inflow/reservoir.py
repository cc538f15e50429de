"""A reservoir's shape, and its plain water balance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional.arrays import Floats
from regional.errors import InputError

FLOW_PER_HM3 = 1e6 / 86_400  # m³/s for one day
TIMINGS = ("start", "end", "mean")
_VARIANCE_OF_CENTRAL_90 = 0.623  # of a standard normal


@dataclass(frozen=True)
class Cone:
    """A truncated cone of this area at `level_m`, with banks that rise at this angle (Chlumsky 2017).

    Storage is counted from `level_m`; only its changes matter.
    """

    area_km2: float
    level_m: float
    bank_slope_deg: float = 90.0

    def __post_init__(self) -> None:
        if not 0 < self.area_km2 < 1e6:
            raise InputError(f"the lake's area is {self.area_km2:g} km²; it must be above 0 and under a million")
        if not 0 < self.bank_slope_deg <= 90:
            raise InputError(f"the bank slope is {self.bank_slope_deg:g}; give degrees, above 0 and at most 90")

    def storage_hm3(self, level_m: ArrayLike) -> Floats:
        base, top = self._radius_m(self.level_m), self._radius_m(level_m)
        return np.pi / 3 * (np.asarray(level_m) - self.level_m) * (base**2 + base * top + top**2) / 1e6

    def surface_km2(self, level_m: ArrayLike) -> Floats:
        return np.pi * self._radius_m(level_m) ** 2 / 1e6

    def _radius_m(self, level_m: ArrayLike) -> Floats:
        rise = np.asarray(level_m, dtype=float) - self.level_m
        radius = np.sqrt(self.area_km2 * 1e6 / np.pi) + rise / np.tan(np.radians(self.bank_slope_deg))
        if np.any(radius <= 0):
            raise InputError(
                f"a lake of {self.area_km2:g} km² with banks of {self.bank_slope_deg:g}° would be empty at the level "
                f"{np.nanmin(np.asarray(level_m)):g} m; check the levels, the area and the slope"
            )
        return radius


@dataclass(frozen=True)
class StorageCurve:
    """A surveyed table of storage against level, read linearly between its rows."""

    levels_m: Floats
    storages_hm3: Floats

    def __post_init__(self) -> None:
        gains = np.diff(self.storages_hm3)  # rounding leaves none between the lowest rows of a survey
        rising = np.all(np.diff(self.levels_m) > 0) and np.all(gains >= 0) and np.any(gains > 0)
        if len(self.levels_m) < 2 or not rising:
            raise InputError("a storage curve needs two rows or more, with storage rising as the level does")

    def storage_hm3(self, level_m: ArrayLike) -> Floats:
        levels = np.asarray(level_m, dtype=float)
        outside = (levels < self.levels_m[0]) | (levels > self.levels_m[-1])
        if outside.any():
            raise InputError(
                f"the level {levels[outside][0]:g} m lies outside the storage curve, {self.levels_m[0]:g} to "
                f"{self.levels_m[-1]:g} m; extend the curve, and check that both use one datum"
            )
        return np.interp(levels, self.levels_m, self.storages_hm3)

    def surface_km2(self, level_m: ArrayLike) -> Floats:
        return np.interp(np.asarray(level_m, dtype=float), self.levels_m, np.gradient(self.storages_hm3, self.levels_m))


def water_balance(record: pd.DataFrame, timing: str = "start") -> pd.Series:
    """Inflow = release − upstream release + loss + the day's gain in storage, in m³/s. It is noisy, often negative.

    `record` has a row for every day: `storage_hm3`, `release`, and optionally `upstream_release` and `loss`
    (evaporation less rain on the lake). `timing` says whether a storage is the day's first, last or mean.
    """
    if timing not in TIMINGS:
        raise InputError(f"unknown timing {timing!r} of the levels; choose from {', '.join(TIMINGS)}")
    leaving = record["release"] - record.get("upstream_release", 0.0) + record.get("loss", 0.0)
    gain = record["storage_hm3"].diff() * FLOW_PER_HM3
    if timing == "end":
        return leaving + gain
    if timing == "mean":
        # Two daily means differ by the flows between their middays, half of which fall on each day.
        leaving = (leaving + leaving.shift(-1)) / 2
    return leaving + gain.shift(-1)


def storage_noise(balance: pd.Series) -> float:
    """The standard deviation of the error in one storage reading, as m³/s for a day.

    An error enters the balance twice, with opposite signs, so the balance's second differences have 20 times its
    variance. They are read on the driest third of the days, when the true inflow is all but smooth.
    """
    wetness = balance.rolling(15, center=True).mean()
    bends = balance.diff().diff().shift(-1)[wetness <= wetness.quantile(1 / 3)].abs()
    # A median would be zero where a coarse gauge often repeats itself; the largest tenth holds the true storms.
    quiet = bends[bends <= bends.quantile(0.9)]
    return float(np.sqrt((quiet**2).mean() / 20 / _VARIANCE_OF_CENTRAL_90))
