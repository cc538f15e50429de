"""Turns measured days into readings of a site's duration curve, each with the gauges' state at the time.

A visit is one reading. Days close together, as a logger gives them, are not independent and need not match the
gauges' day for day; so a year's worth is read as a few quantiles, against the gauges' quantiles of the same days.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from regional.arrays import Floats, Integers, Mask
from regional.model.measured.days import Neighbours

USUAL_ERROR = 0.08
_ICE_ERROR = 0.6
# A day belongs to a run if so many were measured within so many days of it.
_RUN_DAYS, _RUN_WINDOW = 12, 15
_RUN_QUANTILES = np.array([0.03, 0.2, 0.5, 0.85])
_RUN_LENGTH, _RUN_BREAK, _MOST_RUNS = 365, 180, 20
_LEAST_COVER = 0.8
_MOST_VISITS = 300
# Where winters can freeze, a winter's day tells less whether or not ice was noted.
_FREEZING_LATITUDE = 38.0


@dataclass(frozen=True)
class Observations:
    """A row for each reading. Those of one run, or one visit, share a `group`.

    Attributes
    ----------
    root
        The cube root of the flow per km².
    error
        The measurement's own relative standard error.
    scores
        Readings × neighbours, as in `Neighbours`.
    """

    day: Floats
    root: Floats
    error: Floats
    scores: Floats
    in_run: Mask
    in_winter: Mask
    group: Integers

    def __len__(self) -> int:
        return len(self.day)

    def take(self, kept: Mask) -> Self:
        return type(self)(*(part[kept] for part in vars(self).values()))


def observe(rows: pd.DataFrame, area_km2: float, lat: float, near: Neighbours) -> tuple[Observations, Integers]:
    """The readings of measurements that are in order of date, and the group of each measurement, or −1 for none."""
    dates = pd.DatetimeIndex(rows["date"])
    day = dates.to_numpy().astype("datetime64[D]").astype(float)
    root, ice = np.cbrt(rows["flow"].to_numpy(dtype=float) / area_km2), rows["ice"].to_numpy(dtype=bool)
    error = np.nan_to_num(rows["error"].to_numpy(dtype=float), nan=USUAL_ERROR)
    error = np.where(ice, np.maximum(error, _ICE_ERROR), error)
    winter = ice | ((abs(lat) > _FREEZING_LATITUDE) & np.isin(dates.month, (12, 1, 2, 3) if lat > 0 else (6, 7, 8)))
    covered = np.isfinite(near.scores).any(axis=1)

    runs = _runs(day, covered & ~ice)
    group = np.full(len(day), -1)
    for number, run in enumerate(runs):
        group[run] = number
    visits = np.flatnonzero(covered & (group < 0))
    if len(visits) > _MOST_VISITS:
        visits = np.sort(visits[np.argsort(np.nanmean(near.scores[visits], axis=1) + 9 * ice[visits])[:_MOST_VISITS]])
    group[visits] = len(runs) + np.arange(len(visits))

    parts = [
        (
            day[visits],
            root[visits],
            error[visits],
            near.scores[visits],
            np.zeros(len(visits), bool),
            winter[visits],
            group[visits],
        )
    ]
    for number, run in enumerate(runs):
        cover, each = np.isfinite(near.scores[run]).mean(axis=0), np.ones(len(_RUN_QUANTILES), int)
        covering = cover >= _LEAST_COVER * cover.max()
        scores = np.full((len(each), len(cover)), np.nan)
        scores[:, covering] = np.nanquantile(near.scores[run][:, covering], _RUN_QUANTILES, axis=0)
        middle, roots, usual = np.median(day[run]), np.quantile(root[run], _RUN_QUANTILES), np.median(error[run])
        parts.append((middle * each, roots, usual * each, scores, each > 0, each < 0, number * each))
    return Observations(*map(np.concatenate, zip(*parts, strict=True))), group


def _runs(day: Floats, usable: Mask) -> list[Integers]:
    days = np.unique(day[usable])
    company = np.searchsorted(days, day + _RUN_WINDOW, "right") - np.searchsorted(days, day - _RUN_WINDOW)
    dense = np.flatnonzero(usable & (company >= _RUN_DAYS))
    spells = np.split(dense, np.flatnonzero(np.diff(day[dense]) > _RUN_BREAK) + 1)
    length = max(_RUN_LENGTH, len(dense) / _MOST_RUNS)
    spells = [spell for spell in spells if len(spell) >= _RUN_DAYS]
    return [run for spell in spells for run in np.array_split(spell, max(round(len(spell) / length), 1))]
