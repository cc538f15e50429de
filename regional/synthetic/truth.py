"""The true indices of synthetic basins, counted from a very long record with no fitted distribution."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from regional.arrays import Floats, Integers
from regional.errors import InputError
from regional.records.index import LowFlowIndex
from regional.synthetic.flows import WARM_UP_DAYS, calendar, effective_rain, route
from regional.synthetic.regimes import Regimes

_FIRST_YEAR = 2000


def true_indices(regimes: Regimes, indices: Iterable[str | LowFlowIndex], years: int = 1000) -> pd.DataFrame:
    """Whole-year indices in m³/s, basins × index names. A thousand years fix a 7Q10 to a few percent."""
    asked = [LowFlowIndex.parse(index) for index in indices]
    for index in asked:
        if index.season is not None:
            raise InputError(f"{index.name}: the synthetic truth is known for the whole year only; drop the season")
    days = calendar(_FIRST_YEAR, years)
    storm_noise, spell_noise = np.random.default_rng(0).standard_normal((2, len(days)))
    rain = effective_rain(storm_noise, spell_noise, days)
    year_starts = np.flatnonzero(((days.month == 4) & (days.day == 1))[WARM_UP_DAYS:])
    rows = []
    for row in range(len(regimes)):
        flow = route(rain, regimes, row)
        minima = {span: _annual_minima(flow, span, year_starts) for span in {index.days for index in asked} if span}
        rows.append([_counted(index, flow, minima) for index in asked])
    return pd.DataFrame(rows, index=regimes.ids, columns=[index.name for index in asked], dtype=float)


def _annual_minima(flow: Floats, days: int, year_starts: Integers) -> Floats:
    total = np.cumsum(flow)
    return np.minimum.reduceat((total[days:] - total[:-days]) / days, year_starts)


def _counted(index: LowFlowIndex, flow: Floats, minima: dict[int, Floats]) -> float:
    if index.exceedance_pct is not None:
        return float(np.quantile(flow, 1 - index.exceedance_pct / 100))
    if index.days is None:
        return float(flow.mean())
    if index.non_exceedance is None:
        return float(minima[index.days].mean())
    return float(np.quantile(minima[index.days], index.non_exceedance))
