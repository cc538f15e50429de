"""The weather that drives a model, and evaporation from temperature."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional.arrays import Floats

_SOLAR_MJ_PER_M2_DAY = 0.0820 * 24 * 60
_LATENT_HEAT_MJ_PER_KG = 2.45


def oudin_evaporation(temperature_c: ArrayLike, day_of_year: ArrayLike, latitude: float) -> Floats:
    """Potential evaporation (Oudin et al. 2005): Ra (T + 5) / (100 λ), with the radiation Ra of FAO-56, equation 21."""
    angle, phi = 2 * np.pi * np.arange(367) / 365, np.radians(latitude)
    declination = 0.409 * np.sin(angle - 1.39)
    sunset = np.arccos(np.clip(-np.tan(phi) * np.tan(declination), -1, 1))
    sun = sunset * np.sin(phi) * np.sin(declination) + np.cos(phi) * np.cos(declination) * np.sin(sunset)
    radiation = _SOLAR_MJ_PER_M2_DAY / np.pi * (1 + 0.033 * np.cos(angle)) * sun
    warmth = np.maximum(np.asarray(temperature_c, dtype=float) + 5, 0)
    return radiation[np.asarray(day_of_year)] / _LATENT_HEAT_MJ_PER_KG * warmth / 100


@dataclass(frozen=True)
class Forcing:
    """Daily weather without gaps: by day, or members × days where each member of a run has its own.

    `annual_snow_mm` tells CemaNeige how deep a pack covers the basin. It belongs to the basin, so it stays as it is
    when the weather is cut short or changed. `band_heights_m` are those of bands of equal area, above the height that
    the weather holds for. `cooling_c_per_m` is one figure, or one for each day.
    """

    precipitation: Floats
    temperature: Floats
    evaporation: Floats
    annual_snow_mm: float | Floats
    band_heights_m: tuple[float, ...] = (0.0,)
    cooling_c_per_m: float | Floats = 0.0065

    @classmethod
    def of(cls, precipitation: ArrayLike, temperature: ArrayLike, evaporation: ArrayLike) -> Self:
        rain, warmth, demand = (np.asarray(each, dtype=float) for each in (precipitation, temperature, evaporation))
        return cls(rain, warmth, demand, 365.25 * np.mean(rain * np.clip((3 - warmth) / 4, 0, 1), axis=-1))

    @classmethod
    def from_table(cls, weather: pd.DataFrame, latitude: float) -> Self:
        """From `precipitation_mm`, `temperature_c` and, if it is known, `evaporation_mm`, by date."""
        evaporation = weather.get("evaporation_mm")
        if evaporation is None:
            evaporation = oudin_evaporation(weather["temperature_c"], weather.index.day_of_year, latitude)
        return cls.of(weather["precipitation_mm"], weather["temperature_c"], evaporation)

    def __len__(self) -> int:
        return self.precipitation.shape[-1]

    def take(self, days: slice | np.ndarray) -> Self:
        """These days, in this order. Members × days of positions give each member its own run of weather."""
        cooling = self.cooling_c_per_m
        return replace(
            self,
            cooling_c_per_m=cooling[days] if isinstance(cooling, np.ndarray) else cooling,
            precipitation=self.precipitation[..., days],
            temperature=self.temperature[..., days],
            evaporation=self.evaporation[..., days],
        )
