"""Refuses daily weather that cannot be, and questions what is unlikely."""

import pandas as pd

from data_catalog.errors import CatalogError

PRECIPITATION, TEMPERATURE, EVAPORATION = "precipitation_mm", "temperature_c", "evaporation_mm"
# The world's records, rounded outwards; dew and numerical noise leave evaporation a little under zero.
_POSSIBLE = {PRECIPITATION: (-0.01, 1900), TEMPERATURE: (-90, 57), EVAPORATION: (-2, 30)}
_USUAL_MM_A_YEAR = {PRECIPITATION: (100, 6000), EVAPORATION: (150, 3000)}
_HOTTEST_MEAN_C, _HEAVY_DAY_MM, _DRY_DAYS = 35, 500, 365


def checked(daily: pd.DataFrame, source: str) -> tuple[pd.DataFrame, list[str]]:
    """The weather with no depth under zero, and the doubts about it. NaN is missing."""
    notes = []
    for column, values in daily.items():
        name, (low, high) = column.split("_")[0], _POSSIBLE[column]
        units = "°F or K" if column == TEMPERATURE else "in, cm or m"
        mend = f"if its unit is another ({units}), say so in the column's name, in brackets"
        if len(wrong := values[(values < low) | (values > high)]):
            raise CatalogError(
                f"{source}: the {name} of {wrong.index[0]:%Y-%m-%d}, {wrong.iloc[0]:g} "
                f"{'°C' if column == TEMPERATURE else 'mm'}, cannot be (days like it: {len(wrong):,}); correct it, or "
                f"leave it empty if it is missing; {mend}"
            )
        if values.count() < 365:
            continue
        if column == TEMPERATURE:
            if values.mean() > _HOTTEST_MEAN_C:
                raise CatalogError(f"{source}: no place has a mean temperature of {values.mean():.0f} °C; {mend}")
            continue
        yearly, (low, high) = 365.25 * values.mean(), _USUAL_MM_A_YEAR[column]
        if not low / 20 <= yearly <= 2 * high:
            raise CatalogError(f"{source}: {yearly:,.3g} mm of {name} a year cannot be; check its sign; {mend}")
        if not low <= yearly <= high:
            notes.append(f"{source}: {yearly:,.0f} mm of {name} a year is unusual; {mend}.")
    if PRECIPITATION in daily:
        rain = daily[PRECIPITATION]
        if rain.max() > _HEAVY_DAY_MM:
            notes.append(f"{source}: {rain.max():,.0f} mm fell on {rain.idxmax():%Y-%m-%d}; check that it did.")
        if (dry := rain.rolling(_DRY_DAYS).max() <= 0).any():
            notes.append(f"{source}: nothing fell in the year to {dry.idxmax():%Y-%m-%d}; are gaps written as 0?")
    return daily.assign(**{name: daily[name].clip(lower=0) for name in _USUAL_MM_A_YEAR if name in daily}), notes
