"""What the measurements at one place do to its estimates, and what became of each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.model.intervals import FlowDistribution
from regional.model.measured.days import GaugedDays, Neighbours
from regional.model.measured.observations import observe
from regional.model.measured.posterior import SiteModel
from regional.model.measured.questioning import questioned
from regional.model.measured.shapes import Shapes
from regional.normal import Z90
from regional.pooling.dryness import censored_roots
from regional.records.index import LowFlowIndex
from regional.records.statistics import FlowStatistics
from regional.sites import Sites

USED, SET_ASIDE, QUESTIONED = "used", "set_aside", "questioned"
NOT_COVERED = "no gauge near the site has a flow on that day; give their provisional flows with --recent"
_TOO_MANY = "there are so many visits that only the driest are used"
# From so many whole years, a record gives indices of its own.
_OWN_RECORD_YEARS = 5
_LEAST_LOW_WIDTH = 0.7
_LEAST_GAIN = 0.005


@dataclass(frozen=True)
class SiteUpdate:
    """For each index, the move of its root in the prior's standard deviations, and the share of variance left.

    Attributes
    ----------
    rows
        The measurements in order of date, with `status`, `reason`, `weight` (its share in the change of low flows),
        `exceedance_pct` (where the gauges stood that day) and `expected` (the regional estimate for such a day, m³/s).
    """

    move: Floats
    left: Floats
    rows: pd.DataFrame
    neighbours: Neighbours

    @property
    def informs(self) -> bool:
        return bool((self.rows["status"] == USED).any())


def prior_deviation(flow: FlowDistribution, indices: Sequence[LowFlowIndex]) -> Floats:
    """Sites × indices. Where nearly all gauges are dry, an interval is narrow only because it is hidden below zero."""
    percent = np.array([index.exceedance_pct or 0 for index in indices])
    deviation, annual = flow.deviation, np.array([index.season is None for index in indices])
    least = _LEAST_LOW_WIDTH * deviation[:, annual & (percent >= 80) & (percent <= 95)].max(axis=1, keepdims=True)
    lowest = (percent >= 95) | np.array([index.days is not None for index in indices])
    return np.maximum(deviation, np.maximum(least * lowest, 1e-6))


def site_model(
    site: Sites,
    prior: FlowDistribution,
    indices: Sequence[LowFlowIndex],
    shapes: Shapes,
    days: GaugedDays,
    near: Neighbours,
) -> SiteModel:
    deviation, around = prior_deviation(prior, indices)[0], shapes.near(*days.nearest(site))
    return SiteModel(shapes, around, prior.centre[0], deviation, near)


def update_site(
    site: Sites,
    rows: pd.DataFrame,
    prior: FlowDistribution,
    indices: Sequence[LowFlowIndex],
    shapes: Shapes,
    days: GaugedDays,
) -> SiteUpdate:
    """`rows` has date, flow, error and ice. `indices` hold the annual duration curve."""
    from scipy.special import ndtr  # SciPy is slow to import, and a plain query does without it

    rows, area_km2 = rows.sort_values("date", kind="stable"), float(site.area_km2[0])
    near = days.around(site, pd.DatetimeIndex(rows["date"]))
    model, deviation = site_model(site, prior, indices, shapes, days, near), prior_deviation(prior, indices)[0]
    seen, group = observe(rows, area_km2, float(site.attributes["lat"].iloc[0]), near)
    root, variance = model.root, deviation**2

    # By group, with a last entry for the measurements that are in none.
    doubts, weights = np.full(group.max(initial=-1) + 2, "", dtype=object), np.zeros(group.max(initial=-1) + 2)
    if len(seen):
        for number, doubt in zip(seen.group, questioned(model, seen), strict=True):
            doubts[number] = doubt or doubts[number]
    if len(kept := seen.take(doubts[seen.group] == "")):
        found = model.update(kept)
        root, variance = found.root, found.variance
        np.add.at(weights, kept.group, np.abs(found.gain[shapes.curve.q95]))
        weights /= max(weights.sum(), 1e-300) * np.maximum(np.bincount(group[group >= 0], minlength=len(weights)), 1)

    covered, doubted = np.isfinite(near.scores).any(axis=1), doubts[group] != ""
    used = (group >= 0) & ~doubted
    if (own := _own_record(site, rows[~doubted], indices, days)) is not None and (
        used.any() or _plausible(own[0], model, shapes)
    ):
        root, variance = _joined(root, variance, *own, len(rows) / 365 / _OWN_RECORD_YEARS)
        used = ~doubted
    weight = np.nan_to_num(near.scores * 0 + 1) / (near.distance_km + 10) ** 2
    score = np.where(
        covered, (weight * np.nan_to_num(near.scores)).sum(axis=1) / np.maximum(weight.sum(axis=1), 1e-300), np.nan
    )
    rows = rows.assign(
        status=np.select([used, doubted], [USED, QUESTIONED], SET_ASIDE),
        reason=np.select([used, doubted, covered], ["", doubts[group], _TOO_MANY], NOT_COVERED),
        weight=weights[group],
        exceedance_pct=100 * ndtr(-score),
        expected=np.maximum(shapes.curve.at(model.root, score), 0) ** 3 * area_km2,
    )
    return SiteUpdate((root - model.root) / deviation, np.minimum(variance / deviation**2, 1 - _LEAST_GAIN), rows, near)


def _own_record(
    site: Sites, rows: pd.DataFrame, indices: Sequence[LowFlowIndex], days: GaugedDays
) -> tuple[Floats, Floats] | None:
    """The roots of a record of some years and their variances; NaN for an index that it cannot give."""
    settings = days.donors.statistics.settings
    if len(rows) < _OWN_RECORD_YEARS * (365 - settings.max_missing_days):
        return None
    daily = rows.groupby("date")["flow"].mean().asfreq("D").to_frame("site")
    record = FlowStatistics.from_daily(daily, replace(settings, min_years=_OWN_RECORD_YEARS))
    if not record.years[0] >= _OWN_RECORD_YEARS:
        return None
    roots = censored_roots(site, record, indices)[0]
    lower, upper = np.cbrt(np.hstack([record.bounds(index) for index in indices]) / site.area_km2[0])
    return roots, (np.maximum(upper - lower, 0.02 * np.nanmax(roots)) / (2 * Z90)) ** 2


def _plausible(roots: Floats, model: SiteModel, shapes: Shapes) -> bool:
    """A record from years that no gauge covers can be checked only by its mean, which must be within a factor of 4."""
    return bool(abs(np.log(shapes.curve.size(roots) / shapes.curve.size(model.root))) < np.log(4) / 3)


def _joined(root: Floats, variance: Floats, own: Floats, own_variance: Floats, length: float) -> tuple[Floats, Floats]:
    """Both rest on the same days, so they are not independent.

    `length` is the record's, in units of the shortest that serves; the longer it is, the less the gauges have to add.
    """
    known = np.isfinite(own + own_variance)
    share = np.where(known, variance / (variance + own_variance / length**2), 0)
    return root + share * np.nan_to_num(own - root), np.where(
        known, share * own_variance + (1 - share) * np.minimum(variance, own_variance), variance
    )
