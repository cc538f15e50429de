"""Synthetic daily weather, with the storms and dry spells that made the synthetic flows."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional.arrays import Floats
from regional.synthetic.flows import rain_in_any_season, shared_noise
from regional.synthetic.regimes import Regimes

_WARMEST_DAY_OF_YEAR, _WETTEST_DAY_OF_YEAR = 215, 60
# Dry spells are warm, and storms cool.
_SPELL_C, _STORM_C = -0.7, -1.5


def simulate_weather(
    regimes: Regimes,
    yearly_mm: ArrayLike,
    mean_c: ArrayLike,
    years: int,
    seed: int,
    first_year: int = 1991,
    *,
    swing_c: float = 12.0,
    wet_season: float = 0.0,
) -> tuple[pd.DatetimeIndex, Floats, Floats]:
    """The days, with two years of warm-up, and basins × days of precipitation in mm and temperature in °C.

    `simulate_flows` makes its flows from the same storms if it is given the same basins, years and seed.
    `swing_c` is how much warmer the summer is than the year, and `wet_season` how far the rain favours late winter.
    """
    days, storms, spells = shared_noise([regimes], years, seed, first_year)
    rain = rain_in_any_season(storms, spells) * np.reshape(yearly_mm, (-1, 1)) / 365.25
    summer, wet = (
        np.cos(2 * np.pi * (days.day_of_year.to_numpy() - peak) / 365.25)
        for peak in (_WARMEST_DAY_OF_YEAR, _WETTEST_DAY_OF_YEAR)
    )
    rain *= np.exp(wet_season * wet) / np.i0(wet_season)
    return days, rain, np.reshape(mean_c, (-1, 1)) + swing_c * summer + _SPELL_C * spells + _STORM_C * storms
