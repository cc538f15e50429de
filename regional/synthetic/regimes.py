"""How a synthetic basin turns rain into flow: the parameters of its stores, from its attributes."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional.arrays import Floats
from regional.pooling.geography import EARTH_RADIUS_KM

M3S_PER_MM_KM2 = 1000 / (365.25 * 86400)
TYPICAL = {"precipitation": 950.0, "temperature": 7.0, "sand": 45.0, "forest": 0.5, "lake_fraction": 0.0}


@dataclass(frozen=True)
class Regimes:
    """A row per basin. Rain drains through a quick and a slow linear store, and the bed takes `loss` from the sum.

    Flows are m³/s and `mean_flow` is the mean before the loss. `lat` and `lon` are those of the centroid.
    """

    ids: pd.Index
    lat: Floats
    lon: Floats
    mean_flow: Floats
    baseflow_share: Floats
    slow_days: Floats
    quick_days: Floats
    loss: Floats

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: ArrayLike) -> Self:
        return type(self)(*(getattr(self, field.name)[np.asarray(rows)] for field in fields(self)))


def position_km(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Earth-centred coordinates, in which near points are their distance apart anywhere on the globe."""
    phi, lam = np.radians(lat), np.radians(lon)
    return EARTH_RADIUS_KM * np.column_stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])


def random_field(position: Floats, range_km: float, rng: np.random.Generator) -> Floats:
    """A smooth field of unit variance, as a sum of random waves, so that it has a value at any place."""
    waves = 96
    phases = position @ rng.normal(scale=1 / range_km, size=(3, waves)) + rng.uniform(0, 2 * np.pi, waves)
    return np.sqrt(2 / waves) * np.cos(phases).sum(axis=1)


def regimes_for(basins: pd.DataFrame, seed: int = 0) -> Regimes:
    """The regimes of basins with `area_km2`, `centroid_lat`, `centroid_lon` and any of the `TYPICAL` columns.

    The attributes explain only part of a regime. The rest is a geology that no layer shows, partly regional and
    partly local. It depends on the seed and the centroid alone, so a basin has one regime in any company.
    """
    area, lat, lon = (basins[name].to_numpy(dtype=float) for name in ("area_km2", "centroid_lat", "centroid_lon"))
    precipitation, temperature, sand, forest, lakes = (
        basins[name].fillna(value).to_numpy(dtype=float) if name in basins else np.full(len(basins), value)
        for name, value in TYPICAL.items()
    )
    rng = np.random.default_rng([seed, 1])
    position = position_km(lat, lon)
    regional, local, catch = (random_field(position, range_km, rng) for range_km in (45.0, 4.0, 10.0))

    # The Turc-Pike curve shares precipitation between evaporation and runoff.
    demand = np.maximum(380 + 36 * temperature + 60 * forest, 100)
    runoff_mm = precipitation * (1 - 1 / np.hypot(1, precipitation / demand)) * np.exp(0.06 * catch)
    storage = (sand - 45) / 22 + 0.6 * (forest - 0.5) + 6 * np.minimum(lakes, 0.15) + 0.3 * regional + 0.2 * local
    return Regimes(
        ids=basins.index,
        lat=lat,
        lon=lon,
        mean_flow=runoff_mm * area * M3S_PER_MM_KM2,
        baseflow_share=0.15 + 0.7 / (1 + np.exp(-storage)),
        slow_days=55 * np.exp(0.4 * np.tanh(storage)) * (area / 200) ** 0.04,
        quick_days=2.5 * (area / 200) ** 0.15,
        # The loss grows more slowly than the area, so it is the small streams on clay that run dry.
        loss=9 * 100 * (area / 100) ** 0.65 * M3S_PER_MM_KM2 * np.exp(-0.5 * np.tanh(storage)),
    )
