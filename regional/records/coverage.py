"""Says in plain words why a record has too few years."""

import calendar

import pandas as pd

from regional.records.settings import RecordSettings
from regional.records.years import Periods


def month_range(months: tuple[int, ...]) -> str:
    first, last = calendar.month_name[months[0]], calendar.month_name[months[-1]]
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


def usable_season(flow: pd.Series, settings: RecordSettings) -> str | None:
    """Summer if it has enough years, or else winter if that has."""
    for season in ("summer", "winter"):
        if Periods.of(flow.index, settings, season).counted(flow.notna().to_numpy()).sum() >= settings.min_years:
            return season
    return None


def explain_shortfall(flow: pd.Series, years: int, settings: RecordSettings, season: str | None) -> str:
    """Why this record, with only `years` that count, gives no index for the season (or the year), and what it can."""
    if not flow.notna().any():
        return "the record holds no flows"
    period = "year" if season is None else f"{month_range(settings.months(season))} period"
    reason = (
        f"{years} {period}{' has' if years == 1 else 's have'} at most {settings.allowed_missing_days(season)} "
        f"days missing, and {settings.min_years} are needed"
    )
    months = operating_months(flow)
    if months is None or set(settings.months(season)) <= set(months):
        return reason
    reason = f"this is a seasonal station, read in {month_range(months)} only, so {reason}"
    if usable := usable_season(flow, settings):
        return f"{reason}; it can give seasonal indices such as {usable}_7Q10"
    if set(settings.summer_months) <= set(months):
        return reason
    return f"{reason}; for seasonal indices, set the summer months to {','.join(map(str, months))}"
