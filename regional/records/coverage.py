"""Says in plain words why a record has too few years."""

import pandas as pd

from regional.records.index import MONTHS
from regional.records.settings import RecordSettings
from regional.records.years import Periods

_MONTH_NAMES = "January February March April May June July August September October November December".split()  # noqa: SIM905


def month_range(months: tuple[int, ...]) -> str:
    first, last = _MONTH_NAMES[months[0] - 1], _MONTH_NAMES[months[-1] - 1]
    return first if len(months) == 1 else f"{first} to {last}"


def operating_months(flow: pd.Series) -> tuple[int, ...] | None:
    """The months, in their order, in which a seasonal station is read; None for a station that runs all year."""
    dates = flow.index[flow.notna().to_numpy()]
    if len(dates) == 0 or (dates[-1] - dates[0]).days < 2 * 365:
        return None
    days = dates.month.value_counts().reindex(range(1, 13), fill_value=0)
    read = (days >= days.max() / 2).tolist()
    openings = [month for month in range(12) if read[month] and not read[month - 1]]
    if len(openings) != 1:
        return None
    return tuple((openings[0] + step) % 12 + 1 for step in range(sum(read)))


def usable_seasons(flow: pd.Series, settings: RecordSettings) -> list[str]:
    """Summer and winter where they have enough years; failing both, the months that have."""
    known = flow.notna().to_numpy()
    for seasons in (("summer", "winter"), MONTHS):
        years = {season: Periods.of(flow.index, settings, season).counted(known).sum() for season in seasons}
        if usable := [season for season in seasons if years[season] >= settings.min_years]:
            return usable
    return []


def explain_shortfall(flow: pd.Series, years: int, settings: RecordSettings, season: str | None) -> str:
    """Why this record, with only `years` that count, gives no index for the season (or the year), and what it can."""
    if not flow.notna().any():
        return "the record holds no flows"
    period = "year" if season is None else f"{month_range(settings.months(season))} period"
    reason = (
        f"{years} {period}{' has' if years == 1 else 's have'} at most {settings.allowed_missing_days(season)} "
        f"of {'its' if years == 1 else 'their'} days missing, and {settings.min_years} are needed"
    )
    months = operating_months(flow)
    if months is None or set(settings.months(season)) <= set(months):
        return reason
    reason = f"a seasonal station, read in {month_range(months)} only: {reason}"
    usable = usable_seasons(flow, settings)
    return f"{reason}; it can give seasonal indices such as {usable[0]}_7Q10" if usable else reason
