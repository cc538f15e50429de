"""Fits the low-flow year and the seasons to where a river is."""

import calendar
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from regional.errors import Caution
from regional.records.settings import RecordSettings

_SOUTHERN: dict[str, Any] = {"year_start_month": 10, "summer_months": (11, 12, 1, 2, 3, 4)}
_WORDED = {"year_start_month": "the low-flow year starts in October", "summer_months": "summer is November to April"}


def settings_at(latitude: float | None, given: Mapping[str, Any]) -> tuple[RecordSettings, list[str]]:
    """The `given` settings, with the hemisphere's defaults for the rest, and a note if that is the south.

    >>> settings, notes = settings_at(-35.0, {"year_start_month": 7})
    >>> settings.year_start_month, settings.summer_months
    (7, (11, 12, 1, 2, 3, 4))
    >>> notes
    ['South of the equator, so summer is November to April; set summer_months to change that']
    """
    southern = latitude is not None and latitude < 0
    turned = {name: value for name, value in _SOUTHERN.items() if southern and name not in given}
    note = f"South of the equator, so {' and '.join(map(_WORDED.__getitem__, turned))}; set {' or '.join(turned)}"
    return RecordSettings(**turned, **given), [f"{note} to change that"] if turned else []


def split_dry_season(flow: pd.Series, settings: RecordSettings) -> list[Caution]:
    """A warning if the year starts amid the driest months, since one drought then gives the minima of two years."""
    by_month = flow.groupby(pd.DatetimeIndex(flow.index).month)
    if len(flow) < 3 * 365 or by_month.count().min() < 60:
        return []
    usual = np.cbrt(by_month.median().to_numpy())
    start = settings.year_start_month - 1
    seasonal = usual.max() ** 3 > 2 * usual.min() ** 3
    if not seasonal or max(usual[start - 1], usual[start]) > usual.min() + np.ptp(usual) / 4:
        return []
    wettest = int(usual.argmax()) + 1
    message = (
        f"The year starts in {calendar.month_name[start + 1]}, within the dry season, so one drought can count in two "
        f"years. Start it in the wet season, with --year-start-month {wettest}."
    )
    northern = settings.summer_months == RecordSettings().summer_months
    hint = " South of the equator, --lat turns the year and the seasons round." if northern else ""
    return [Caution("dry_season_split", message + hint)]
