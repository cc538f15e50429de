"""Extends the records that are too short to join a study."""

from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from regional.errors import InputError
from regional.records.extension.fill import FilledRecord, fill_record
from regional.records.extension.methods import method_named
from regional.records.settings import RecordSettings
from regional.records.statistics import FlowStatistics

# With less, a record has seen too few dry seasons to say how it follows its donors in one.
MIN_OBSERVED_YEARS = 3


@dataclass(frozen=True)
class Extension:
    """`daily` holds estimates where `filled` is true. `sources` names the donors of each extended record."""

    daily: pd.DataFrame
    filled: pd.DataFrame
    sources: dict[str, tuple[str, ...]]
    notes: list[str]


def extend_short_records(
    daily: pd.DataFrame, settings: RecordSettings, method: str, natural: Collection[str]
) -> Extension:
    """Among the `natural` gauges, extend those with too few years from those with enough.

    A record is changed only if that lets it join; the notes say why any other could not.
    """
    method_named(method)
    years = _counted_years(daily.loc[:, daily.columns.isin(natural)], settings)
    candidates = daily[years.index[years >= settings.min_years]]
    extended, filled = daily.copy(), pd.DataFrame(False, daily.index, daily.columns)
    sources, notes = {}, []
    for gauge, observed_years in years[years < settings.min_years].items():
        try:
            record = _extended(daily[gauge], observed_years, candidates, settings, method)
        except InputError as error:
            notes.append(str(error))
            continue
        extended[gauge], filled[gauge], sources[gauge] = record.flow, record.filled, tuple(record.donors["id"])
        notes.append(
            f"{gauge} was extended by {method} from {', '.join(sources[gauge])}: {record.filled.sum():,} days are "
            f"filled, and it weighs as its {observed_years} observed years"
        )
        notes += record.notes
    return Extension(extended, filled, sources, list(dict.fromkeys(notes)))


def _extended(
    flow: pd.Series, observed_years: int, candidates: pd.DataFrame, settings: RecordSettings, method: str
) -> FilledRecord:
    if observed_years < MIN_OBSERVED_YEARS:
        raise InputError(
            f"{flow.name} was not extended: it needs {MIN_OBSERVED_YEARS} years that count, and has {observed_years}"
        )
    record = fill_record(flow, candidates, method)
    if (years := _counted_years(record.flow.to_frame(), settings).iloc[0]) < settings.min_years:
        raise InputError(f"{flow.name} was not extended: its donors bring it to only {years} years that count")
    return record


def _counted_years(daily: pd.DataFrame, settings: RecordSettings) -> pd.Series:
    return FlowStatistics.from_daily(daily, settings).counted().sum()
