"""Daily flows at an ungauged site: the donors say how wet each day was, and the site's own curve how much that is.

This is the duration-curve transfer of Hughes and Smakhtin (1996), with the donors averaged as normal scores.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regional.estimators.curves.interpolation import SCORES, flow_at_score, normal_score
from regional.pooling.geography import distances, positions_km, shared_fraction
from regional.sites import Sites

Floats = NDArray[np.float64]

MOST_DONORS = 5
# Neighbouring watersheds differ even where their centroids coincide.
_LEAST_DISTANCE_KM = 5.0
_Z95 = 1.645
_FEWEST_SHARED_DAYS = 365
# For donors that never ran together: a correlation of 0.8 at 50 km, poorer than most regions show.
_ASSUMED_DECAY = 0.2 / 50**0.5


class DonorRecords:
    """The gauges' daily flows, and how each day ranks in its own record. Days marked in `filled` count as missing."""

    def __init__(self, daily: pd.DataFrame, filled: pd.DataFrame | None = None) -> None:
        self.dates = pd.DatetimeIndex(daily.index, name="date")
        self._daily, self._filled = daily, filled
        self._scores: dict[str, Floats] = {}

    def _observed(self, gauge: str, values: Floats) -> Floats:
        if self._filled is None or gauge not in self._filled:
            return values
        return np.where(self._filled[gauge].reindex(self.dates, fill_value=False), np.nan, values)

    def flow(self, gauge: str) -> Floats:
        return self._observed(gauge, self._daily[gauge].to_numpy(dtype=float))

    def scores(self, gauge: str) -> Floats:
        """Of two dry days, the one longer after the last flow is the drier: other streams go on falling."""
        if gauge not in self._scores:
            flow = self._daily[gauge].to_numpy(dtype=float)
            days = np.arange(len(flow))
            days_dry = days - np.maximum.accumulate(np.where(flow == 0, -1, days))
            self._scores[gauge] = self._observed(gauge, ranked_scores(flow - days_dry))
        return self._scores[gauge]


@dataclass(frozen=True)
class Transfer:
    """`daily` has flow, lower, upper, donor_count and beyond_curve. `weights` are the gauges' average shares."""

    daily: pd.DataFrame
    weights: Floats


def ranked_scores(values: Floats) -> Floats:
    """The normal score of each value's rank among those that are known. Ties share the middle of their ranks."""
    known = ~np.isnan(values)
    _, level, ties = np.unique(values[known], return_inverse=True, return_counts=True)
    scores = np.full(len(values), np.nan)
    scores[known] = normal_score(100 - 100 * (ties.cumsum() - ties / 2) / known.sum())[level]
    return scores


def remoteness_km(sites: Sites, gauges: Sites) -> Floats:
    """The distance between centroids, shortened for shared land until it vanishes at the gauge itself."""
    distance = np.hypot(distances(positions_km(sites), positions_km(gauges)), _LEAST_DISTANCE_KM)
    return distance * np.sqrt(1 + 1e-9 - shared_fraction(sites, gauges))


def transfer_by_curve(site: Sites, gauges: Sites, records: DonorRecords, curve: pd.DataFrame) -> Transfer:
    """`curve` has the value, lower and upper of the site's 17 points.

    An average of donors is less extreme than any of them, which would lift the low flows. So the days are ranked
    again, and the whole series has exactly the site's curve.
    """
    remoteness = remoteness_km(site, gauges)[0]
    rows = np.argsort(remoteness, kind="stable")[:MOST_DONORS]
    donors, remoteness = gauges.take(rows), remoteness[rows]
    scores = np.array([records.scores(gauge) for gauge in donors.ids])
    present = ~np.isnan(scores)
    days = present.any(axis=0)
    scores, present = scores[:, days], present[:, days]
    daily_weights = present * remoteness[:, None] ** -2.0
    daily_weights /= daily_weights.sum(axis=0)
    between = np.sqrt(remoteness_km(donors, donors))
    decay = _correlation_decay(scores, between)
    lost_variance = np.minimum(decay * (between @ daily_weights * daily_weights).sum(axis=0), 0.8)
    # Without this, the years that have one donor would take all the extremes from those that have five.
    score = ranked_scores((daily_weights * np.nan_to_num(scores)).sum(axis=0) / np.sqrt(1 - lost_variance))
    rank_error = np.sqrt(np.clip(2 * decay * np.sqrt(remoteness) @ daily_weights - lost_variance, 0, 2))
    daily = pd.DataFrame(_with_band(curve, score, rank_error), records.dates[days])
    weights = np.zeros(len(gauges))
    weights[rows] = daily_weights.mean(axis=1)
    return Transfer(_on_calendar(daily, present.sum(axis=0), np.abs(score) > SCORES[0]), weights)


def transfer_by_area(site: Sites, gauges: Sites, records: DonorRecords) -> Transfer:
    """The baseline: the flow per km² of the gauge nearest to the outlet. It has no band."""
    row = nearest_gauge(site, gauges)
    flow = pd.Series(records.flow(gauges.ids[row]) * site.area_km2[0] / gauges.area_km2[row], records.dates).dropna()
    daily = flow.to_frame("flow").assign(lower=np.nan, upper=np.nan)
    return Transfer(_on_calendar(daily, 1, False), (np.arange(len(gauges)) == row).astype(float))


def nearest_gauge(site: Sites, gauges: Sites) -> int:
    return int(distances(positions_km(site, outlets=True), positions_km(gauges, outlets=True))[0].argmin())


def _correlation_decay(scores: Floats, root_distances: Floats) -> float:
    """The rate in 1 − correlation = rate × √km, from how well the donors follow each other."""
    pairs = []
    for first, second in combinations(range(len(scores)), 2):
        squares = (scores[first] - scores[second]) ** 2
        if np.count_nonzero(~np.isnan(squares)) >= _FEWEST_SHARED_DAYS:
            pairs.append((np.nanmean(squares) / 2, root_distances[first, second]))
    return float(np.divide(*np.sum(pairs, axis=0))) if pairs else _ASSUMED_DECAY


def _with_band(curve: pd.DataFrame, score: Floats, rank_error: Floats) -> dict[str, Floats]:
    """The errors of the curve and of the day's rank are independent, and add on the scale of the cube root."""
    flow = flow_at_score(curve["value"], score)
    root, columns = np.cbrt(flow), {"flow": flow}
    for side, sign in (("lower", -1), ("upper", 1)):
        of_curve = np.cbrt(flow_at_score(curve[side], score)) - root
        of_rank = np.cbrt(flow_at_score(curve["value"], score + sign * _Z95 * rank_error)) - root
        columns[side] = np.maximum(root + sign * np.hypot(of_curve, of_rank), 0) ** 3
    return columns | {"lower": np.minimum(columns["lower"], flow), "upper": np.maximum(columns["upper"], flow)}


def _on_calendar(
    daily: pd.DataFrame, donor_count: NDArray[np.intp] | int, beyond: NDArray[np.bool_] | bool
) -> pd.DataFrame:
    """Put back the days between the first and the last that no donor has, with no flow."""
    calendar = daily.asfreq("D").index
    return daily.reindex(calendar).assign(
        donor_count=pd.Series(donor_count, daily.index).reindex(calendar, fill_value=0),
        beyond_curve=pd.Series(beyond, daily.index).reindex(calendar, fill_value=False),
    )
