"""The gauges' flows up to a day, and how that day stands for its season."""

from datetime import date

import pandas as pd

from regional.errors import InputError
from regional.forecast.conditions import Conditions
from regional.questions.site.curve import require_daily_flows
from regional.questions.site.measurements import Source, read_recent
from regional.store.store import Store


def day_named(day: str | date, flag: str = "--on") -> pd.Timestamp:
    text = f"{day:%Y-%m-%d}" if isinstance(day, date) else str(day).strip()
    try:
        return pd.Timestamp(date.fromisoformat(text))
    except ValueError:
        raise InputError(f"{flag} {text[:40]!r} is no date; write it as 2002-08-15") from None


def donor_flows(store: Store, recent: pd.DataFrame | None) -> pd.DataFrame:
    """The donors' observed flows on every day, with the provisional ones where the study has none."""
    assert store.daily is not None
    daily = store.daily[store.donors.ids]
    if store.filled is not None:
        daily = daily.mask(store.filled.reindex_like(daily).fillna(False).astype(bool))
    if recent is None:
        return daily
    days = daily.index.union(recent.index)
    daily = daily.reindex(pd.date_range(days[0], days[-1], name="date", unit="s"))
    return daily.fillna(recent.reindex_like(daily))


def conditions_on(store: Store, on: str | date | None, recent: Source = None) -> Conditions:
    """Without a day, the last on which half of the gauges that report that month have a flow."""
    require_daily_flows(store, "a day's conditions")
    daily = donor_flows(store, read_recent(store, recent))
    reporting = daily.count(axis="columns")[lambda count: count > 0].iloc[-30:]
    day = reporting.index[reporting >= reporting.max() / 2][-1] if on is None else day_named(on)
    return Conditions.on(day, store.donors.sites, daily)
