"""What the gauges near a site were doing on given days."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from regional.arrays import Floats, Integers
from regional.estimators.donors import Donors
from regional.pooling.geography import distances, positions_km
from regional.sites import Sites

_CONSULTED, _MOST_SEARCHED = 8, 30
# Farther off than this, and than so many times the nearest, a gauge has had other weather.
_RANGE_KM, _RANGE_MULTIPLE = 250.0, 3.0


@dataclass(frozen=True)
class Neighbours:
    """Donors, nearest first, with arrays of days × donors that are NaN where one is not consulted.

    A `score` is the normal score of the day's flow among all the days of that donor's record.
    """

    rows: Integers
    distance_km: Floats
    flows: Floats
    scores: Floats

    def on(self, days: np.ndarray) -> Self:
        return type(self)(self.rows, self.distance_km, self.flows[days], self.scores[days])


class GaugedDays:
    """The donors' daily flows, each read when first needed.

    Parameters
    ----------
    recent
        Provisional flows in m³/s, a column for each gauge. They serve only on days that the study lacks.
    """

    def __init__(self, donors: Donors, recent: pd.DataFrame | None = None) -> None:
        self.donors, self._recent = donors, recent
        self._records: dict[int, tuple[pd.Series, Floats]] = {}

    def with_recent(self, recent: pd.DataFrame | None) -> Self:
        days = type(self)(self.donors, recent)
        days._records = self._records
        return days

    def record(self, row: int) -> pd.Series:
        return self._record(row)[0]

    def _record(self, row: int) -> tuple[pd.Series, Floats]:
        if row not in self._records:
            daily = self.donors.statistics.take([row]).daily
            assert daily is not None
            flow = daily.iloc[:, 0].dropna()
            self._records[row] = flow, np.sort(flow.to_numpy(dtype=float))
        return self._records[row]

    def flows(self, row: int, dates: pd.DatetimeIndex) -> Floats:
        flows = _on(self.record(row), dates)
        if self._recent is not None and (gauge := self.donors.ids[row]) in self._recent:
            return np.where(np.isnan(flows), _on(self._recent[gauge], dates), flows)
        return flows

    def nearest(self, site: Sites) -> tuple[Integers, Floats]:
        """All the donors by the distance between centroids, and those distances in km."""
        distance_km = distances(positions_km(site), positions_km(self.donors.sites))[0]
        rows = np.argsort(distance_km, kind="stable")
        return rows, distance_km[rows]

    def around(self, site: Sites, dates: pd.DatetimeIndex) -> Neighbours:
        """On each day, the few nearest donors that have a flow."""
        from scipy.special import ndtri  # SciPy is slow to import, and a plain query does without it

        rows, distance_km = self.nearest(site)
        near = distance_km[:_MOST_SEARCHED] <= max(_RANGE_KM, _RANGE_MULTIPLE * distance_km[0])
        flows, scores, consulted = [], [], np.zeros(len(dates), int)
        for row in rows[: near.sum()].tolist():
            flow, ranked = np.where(consulted < _CONSULTED, self.flows(row, dates), np.nan), self._record(row)[1]
            rank = (np.searchsorted(ranked, flow, "left") + np.searchsorted(ranked, flow, "right") + 1) / 2
            flows.append(flow)
            scores.append(np.where(np.isnan(flow), np.nan, ndtri(rank / (len(ranked) + 1))))
            consulted += ~np.isnan(flow)
            if (consulted >= _CONSULTED).all():
                break
        return Neighbours(
            rows[: len(flows)], distance_km[: len(flows)], np.column_stack(flows), np.column_stack(scores)
        )


def _on(flow: pd.Series, dates: pd.DatetimeIndex) -> Floats:
    days, wanted = (index.to_numpy().astype("datetime64[D]") for index in (flow.index, dates))
    places = np.searchsorted(days, wanted).clip(max=len(days) - 1)
    return np.where(days[places] == wanted, flow.to_numpy(dtype=float)[places], np.nan)
