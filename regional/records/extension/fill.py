"""Fills one record from ranked donors, and flags what it filled."""

import calendar
from dataclasses import dataclass

import numpy as np
import pandas as pd

from regional.errors import InputError
from regional.records.extension.donors import rank_donors
from regional.records.extension.methods import MIN_OVERLAP_DAYS, SHRINKING_METHODS, method_named

_MIN_DAYS_OF_A_MONTH = 15


@dataclass(frozen=True)
class FilledRecord:
    """`flow` holds the observed days unchanged, and estimates where `filled` is true.

    `donors` has id, correlation, overlap_days, and filled_days: those on which the donor had a flow.
    """

    flow: pd.Series
    filled: pd.Series
    method: str
    donors: pd.DataFrame
    notes: tuple[str, ...]


def fill_record(record: pd.Series, candidates: pd.DataFrame, method: str = "kalman") -> FilledRecord:
    """Estimate the days that the record lacks, within it and beyond its ends, from the best of the candidates.

    A month in which the gauge never runs stays empty: nothing shows how it follows its donors then.
    """
    estimator = method_named(method)
    both = record.index.union(candidates.index)
    dates = pd.date_range(both.min(), both.max(), name=record.index.name, unit=both.unit)
    target = record.reindex(dates).to_numpy(dtype=float)
    candidates = candidates.drop(columns=[record.name], errors="ignore").reindex(dates)
    observed = ~np.isnan(target)
    days_by_month = np.bincount(dates.month[observed], minlength=13)
    wanted = ~observed & (days_by_month[dates.month] >= _MIN_DAYS_OF_A_MONTH)
    try:
        if observed.sum() < MIN_OVERLAP_DAYS:
            raise InputError(f"it has {observed.sum()} days of flow, and {MIN_OVERLAP_DAYS} are needed")
        if np.ptp(target[observed]) == 0:
            raise InputError("its flow never changes, so no donor can be matched to it")
        donors = rank_donors(target, candidates, wanted)
        flows = candidates[donors["id"]].to_numpy(dtype=float)
        estimate = estimator(target, flows) if len(donors) else target
    except InputError as error:
        raise InputError(f"{record.name or 'the record'} cannot be filled: {error}") from error

    filled = wanted & np.isfinite(estimate)
    notes = [] if filled.any() else ["No day was filled: no donor that follows the record has a day that it lacks."]
    if closed := [calendar.month_abbr[month] for month in range(1, 13) if days_by_month[month] < _MIN_DAYS_OF_A_MONTH]:
        notes.append(f"The station is seasonal: it has next to no flows in {', '.join(closed)}, which stay empty.")
    if method in SHRINKING_METHODS:
        notes.append(f"Filling by {method} narrows the spread of the flows, so low flows come out too high.")
    return FilledRecord(
        pd.Series(np.where(filled, estimate, target), dates, name=record.name),
        pd.Series(filled, dates, name=record.name),
        method,
        donors.assign(filled_days=(~np.isnan(flows[filled])).sum(axis=0)),
        tuple(notes),
    )
