"""Daily flows at an ungauged site: the donors say how wet each day was, and the site's own curve how much that is.

This is the duration-curve transfer of Hughes and Smakhtin (1996), with the donors averaged as normal scores.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from regional.arrays import Floats, Integers, Mask
from regional.estimators.curves.interpolation import SCORES, flow_at_score, normal_score
from regional.estimators.daily.donors import CANDIDATES, Unlikeness, choose_donors, daily_weights
from regional.normal import Z90
from regional.pooling.geography import distances, positions_km
from regional.records.settings import RecordSettings
from regional.records.years import Periods
from regional.sites import Sites

_FEWEST_SHARED_DAYS = 365
# For donors that never ran together: a correlation of about 0.8 at 50 km, poorer than most regions show.
_ASSUMED_DECAY = 0.007


class DonorRecords:
    """The gauges' daily flows, and how each day ranks in its own record.

    Days marked in `filled`, which has the same dates, count as missing.

    Parameters
    ----------
    daily
        Dates × gauges, in m³/s; NaN is a missing day.
    filled
        True where a flow was filled in and not observed.
    settings
        Which years count.
    """

    def __init__(
        self, daily: pd.DataFrame, filled: pd.DataFrame | None = None, settings: RecordSettings | None = None
    ) -> None:
        self.dates = pd.DatetimeIndex(daily.index, name="date")
        self.settings = settings or RecordSettings()
        self._years = Periods.of(self.dates, self.settings)
        self._daily, self._filled = daily, filled
        self._scores: dict[str, Floats] = {}

    def _observed(self, gauge: str, values: Floats) -> Floats:
        if self._filled is None or gauge not in self._filled:
            return values
        return np.where(self._filled[gauge].to_numpy(), np.nan, values)

    def flow(self, gauge: str) -> Floats:
        return self._observed(gauge, self._daily[gauge].to_numpy(dtype=float))

    def scores(self, gauge: str) -> Floats:
        """Of two dry days, the one longer after the last flow is the drier: other streams go on falling."""
        if gauge not in self._scores:
            flow = self._daily[gauge].to_numpy(dtype=float)
            days = np.arange(len(flow))
            days_dry = days - np.maximum.accumulate(np.where(flow == 0, -1, days))
            self._scores[gauge] = self._observed(gauge, ranked_scores(flow - days_dry, self.counted(~np.isnan(flow))))
        return self._scores[gauge]

    def counted(self, known: Mask) -> Mask:
        """The known days of the years that count, as for any index: a run of summers would tilt the ranks."""
        counted = known & self._years.days_in(self._years.counted(known), len(known))
        return counted if counted.any() else known


@dataclass(frozen=True)
class Transfer:
    """`daily` has flow, lower, upper, donor_count and beyond_curve. `weights` are the gauges' average shares.

    `expected_correlation` is what the donors' likeness to each other promises for the site's daily ranks.
    """

    daily: pd.DataFrame
    weights: Floats
    expected_correlation: float = np.nan


@dataclass(frozen=True)
class Simulated:
    """A runoff model's flows at a site, by date, and the standard error of a day's normal score."""

    flow: pd.Series
    rank_error: float


def ranked_scores(values: Floats, reference: Mask) -> Floats:
    """The normal score of each value's rank among the `reference` ones, or of the nearest of those beyond them.

    Ties share the middle of their ranks.
    """
    known = ~np.isnan(values)
    level = np.unique(values[known], return_inverse=True)[1]
    ties = np.bincount(level, reference[known])
    below = np.clip(ties.cumsum() - ties / 2, 0.5, ties.sum() - 0.5)
    scores = np.full(len(values), np.nan)
    scores[known] = normal_score(100 - 100 * below / ties.sum())[level]
    return scores


def transfer_by_curve(site: Sites, gauges: Sites, records: DonorRecords, curve: pd.DataFrame) -> Transfer:
    """`curve` has the value, lower and upper of the site's 17 points.

    An average of donors is less extreme than any of them, which would lift the low flows. So the days are ranked
    again, and the years that count have exactly the site's curve.

    Returns
    -------
    Transfer
        Daily flows and their 90% band, in the curve's unit.
    """
    unlikeness = Unlikeness.of(site, gauges)
    rows = np.argsort(unlikeness.to_site, kind="stable")[:CANDIDATES]
    present = ~np.isnan([records.flow(gauge) for gauge in gauges.ids[rows]])
    chosen = choose_donors(unlikeness.take(rows), present)
    rows, days = rows[chosen], np.logical_or.reduce(present[chosen])
    donors, scores = unlikeness.take(rows), np.array([records.scores(gauge)[days] for gauge in gauges.ids[rows]])

    weights, decay = daily_weights(donors, ~np.isnan(scores)), _correlation_decay(scores, donors.between)
    lost_variance = np.minimum(decay * (donors.between @ weights * weights).sum(axis=0), 0.8)
    # Without this, the years that have one donor would take all the extremes from those that have five.
    mean_score = (weights * np.nan_to_num(scores)).sum(axis=0) / np.sqrt(1 - lost_variance)
    score = ranked_scores(mean_score, records.counted(days)[days])
    rank_error = np.sqrt(np.clip(2 * decay * donors.to_site @ weights - lost_variance, 0, 2))
    daily = pd.DataFrame(_with_band(curve, score, rank_error), records.dates[days])
    shares = np.zeros(len(gauges))
    shares[rows] = weights.mean(axis=1)
    daily = _on_calendar(daily, np.count_nonzero(weights, axis=0), np.abs(score) > SCORES[0])
    return Transfer(daily, shares, float(1 - np.mean(rank_error**2) / 2))


def transfer_by_runoff(simulated: Simulated, records: DonorRecords, curve: pd.DataFrame, weights: Floats) -> Transfer:
    """The simulated days are ranked, and read off the site's curve. `weights` are those of the donors' models."""
    flow = simulated.flow.to_numpy()
    score = ranked_scores(flow, DonorRecords(simulated.flow.to_frame(), None, records.settings).counted(flow >= 0))
    daily = pd.DataFrame(_with_band(curve, score, np.full(len(score), simulated.rank_error)), simulated.flow.index)
    daily = _on_calendar(daily, int(np.count_nonzero(weights)), np.abs(score) > SCORES[0])
    return Transfer(daily, weights, 1 - simulated.rank_error**2 / 2)


def transfer_by_area(site: Sites, gauges: Sites, records: DonorRecords) -> Transfer:
    """The baseline: the flow per km² of the gauge nearest to the outlet. It has no band."""
    row = nearest_gauge(site, gauges)
    flow = pd.Series(records.flow(gauges.ids[row]) * site.area_km2[0] / gauges.area_km2[row], records.dates).dropna()
    daily = flow.to_frame("flow").assign(lower=np.nan, upper=np.nan)
    return Transfer(_on_calendar(daily, 1, False), (np.arange(len(gauges)) == row).astype(float))


def nearest_gauge(site: Sites, gauges: Sites) -> int:
    return int(distances(positions_km(site, outlets=True), positions_km(gauges, outlets=True))[0].argmin())


def _correlation_decay(scores: Floats, unlikeness: Floats) -> float:
    """The rate in 1 − correlation = rate × unlikeness, from how well the donors follow each other."""
    pairs = []
    for first, second in combinations(range(len(scores)), 2):
        squares = (scores[first] - scores[second]) ** 2
        if np.count_nonzero(~np.isnan(squares)) >= _FEWEST_SHARED_DAYS:
            pairs.append((np.nanmean(squares) / 2, unlikeness[first, second]))
    return float(np.divide(*np.sum(pairs, axis=0))) if pairs else _ASSUMED_DECAY


def _with_band(curve: pd.DataFrame, score: Floats, rank_error: Floats) -> dict[str, Floats]:
    """The errors of the curve and of the day's rank are independent, and add on the scale of the cube root."""
    flow = flow_at_score(curve["value"], score)
    root, columns = np.cbrt(flow), {"flow": flow}
    for side, sign in (("lower", -1), ("upper", 1)):
        of_curve = np.cbrt(flow_at_score(curve[side], score)) - root
        of_rank = np.cbrt(flow_at_score(curve["value"], score + sign * Z90 * rank_error)) - root
        columns[side] = np.maximum(root + sign * np.hypot(of_curve, of_rank), 0) ** 3
    return columns | {"lower": np.minimum(columns["lower"], flow), "upper": np.maximum(columns["upper"], flow)}


def _on_calendar(daily: pd.DataFrame, donor_count: Integers | int, beyond: Mask | bool) -> pd.DataFrame:
    """Put back the days between the first and the last that no donor has, with no flow."""
    daily = daily.assign(donor_count=donor_count, beyond_curve=np.multiply(beyond, 1)).asfreq("D")
    return daily.fillna({"donor_count": 0, "beyond_curve": 0}).astype({"donor_count": int, "beyond_curve": bool})
