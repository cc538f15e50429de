"""Mean runoff that cannot be right, which is the mark of a wrong unit or a wrong area."""

import pandas as pd

from data_catalog.units import FOOT_M

MM_A_YEAR = 365.25 * 86_400 / 1000  # of 1 m³/s from 1 km²
_WETTEST_MM = 9000  # reached only on a few coasts, and then by the neighbours too
_WET_MM, _TIMES_USUAL = 3000, 8


def mean_runoff_mm(daily: pd.DataFrame, area_km2: pd.Series) -> pd.Series:
    """A year's depth over each watershed, where there is an area and a year of flows."""
    # Column by column, since pandas would copy the whole table.
    means = {station: flows.mean() for station, flows in daily.items() if flows.count() >= 365}
    return (pd.Series(means, dtype=float) / area_km2 * MM_A_YEAR).dropna()


def impossible_runoff(runoff_mm: pd.Series) -> dict[str, str]:
    usual = runoff_mm.median()
    wrong = (runoff_mm > _WETTEST_MM) | ((runoff_mm > _WET_MM) & (runoff_mm > _TIMES_USUAL * usual))
    return {
        str(station): f"a mean runoff of {depth:,.0f} mm a year cannot be right. If the flows are in cfs it is "
        f'{depth * FOOT_M**3:,.0f} mm: set unit = "cfs", or correct the area'
        for station, depth in runoff_mm[wrong].items()
    }
