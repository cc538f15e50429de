"""What visits not yet made would teach: whether they would settle a decision, and where one would teach most."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.model.calibrated import Calibrated
from regional.model.intervals import FlowDistribution, deviations_to
from regional.model.measured.observations import observe
from regional.model.measured.site_update import site_model
from regional.model.measured.visits import DAYS_APART, DRY_WEATHER_SHARE, choose_visits, summers_for, visiting_days
from regional.model.site_evidence import VisitOption, VisitPlan
from regional.sites import Sites

_COUNTS = (1, 2, 3, 5, 10)
_DRAWS = 3
_PROBABLY = 0.6
_LEAST_MONTH_SHARE = 0.12
_GAUGES_TO_WATCH, _LATEST_YEARS = 8, 3
_CHUNK = 2048


def plan_visits(
    model: Calibrated,
    site: Sites,
    now: FlowDistribution,
    column: int,
    needed: float,
    confidence: float,
    made: pd.DataFrame | None,
    names: pd.Series,
) -> VisitPlan | None:
    """Visits to tell whether one index is above `needed` m³/s. None where the gauges show no day fit for one.

    `now` is the distribution at the site, and `made` the measurements already in it. Visits are tried on past days,
    with the flows that `now` expects; they leave some share of its variance, and the rest is how far the estimate may
    move. They settle the matter if it moves to where its narrower interval clears `needed` on either side.
    """
    fit = visiting_days(site, model.days)
    if not len(fit):
        return None
    random, prior = np.random.default_rng(0), model.distribution(site)[0]
    deviation = float(now.deviation[0, column])
    gap = float(np.cbrt(needed / site.area_km2[0]) - now.centre[0, column])
    before = 1.0 if made is None or made.empty else _variance_left(model, site, prior, now, made, fit[:0])[column]
    options: list[VisitOption] = []
    for count in _COUNTS:
        tried = (
            _variance_left(model, site, prior, now, made, choose_visits(fit, count, random)) for _ in range(_DRAWS)
        )
        left = min(float(np.median([each[column] for each in tried])) / before, 0.999)
        moves, margin = (
            NormalDist(0, deviation * np.sqrt(1 - left)),
            deviations_to(confidence) * deviation * np.sqrt(left),
        )
        chance = 1 - moves.cdf(gap + margin) + moves.cdf(gap - margin)
        options.append(
            VisitOption(count, summers_for(count), max([chance, *(each.chance_settled for each in options)]))
        )
    months = pd.Series(fit.month).value_counts(normalize=True)
    row, below_flow = _gauge_to_watch(model, site)
    gauge = str(model.donors.ids[row])
    return VisitPlan(
        visits=next((option.visits for option in options if option.chance_settled >= _PROBABLY), None),
        options=tuple(options),
        months=tuple(sorted(months.index[months >= _LEAST_MONTH_SHARE].tolist(), key=lambda month: month % 12)),
        gauge=gauge,
        gauge_name=names.get(gauge),
        below_flow=below_flow,
        days_apart=DAYS_APART,
    )


def _variance_left(
    model: Calibrated,
    site: Sites,
    prior: FlowDistribution,
    now: FlowDistribution,
    made: pd.DataFrame | None,
    dates: pd.DatetimeIndex,
) -> Floats:
    """The share of the prior's variance in each index, after the measurements made and visits on these days."""
    planned = pd.DataFrame({"date": dates, "flow": np.nan, "error": np.nan, "ice": False})
    rows = planned if made is None else pd.concat([made[planned.columns], planned]).sort_values("date", kind="stable")
    near = model.days.around(site, pd.DatetimeIndex(rows["date"]))
    own = site_model(site, prior, model.indices, model.shapes, model.days, near)
    unknown, covered = rows["flow"].isna().to_numpy(), np.isfinite(near.scores)
    scores = np.nansum(near.scores, axis=1) / np.maximum(covered.sum(axis=1), 1)
    expected = now.flow(model.shapes.curve.at(now.centre[0], scores))[0]
    seen = observe(
        rows.assign(flow=np.where(unknown, expected, rows["flow"])),
        site.area_km2[0],
        site.attributes["lat"].iloc[0],
        near,
    )[0]
    return own.update(seen).variance / own.deviation**2 if len(seen) else np.ones(len(model.indices))


def _gauge_to_watch(model: Calibrated, site: Sites) -> tuple[int, float]:
    """The nearest that ran until lately and that flows in dry weather, if any does; and its dry-weather flow."""
    rows = model.days.nearest(site)[0][:_GAUGES_TO_WATCH].tolist()
    records = [model.days.record(row) for row in rows]
    latest = max(record.index[-1] for record in records) - pd.DateOffset(years=_LATEST_YEARS)
    flows = [float(record.quantile(DRY_WEATHER_SHARE)) for record in records]
    best = min(range(len(rows)), key=lambda at: (records[at].index[-1] < latest, flows[at] == 0))
    return rows[best], flows[best]


def teaching_value(model: Calibrated, sites: Sites, targets: Sites, column: int) -> Floats:
    """For each site, the share of the variance at all the targets that knowing its flow would remove.

    Visits remove much the same part of that anywhere, so this ranks the places for one.
    """
    variance = model.distribution(targets)[0].deviation[:, column] ** 2
    correlation = model.predictor.estimator.error_correlation
    chunks = (sites.take(np.arange(start, min(start + _CHUNK, len(sites)))) for start in range(0, len(sites), _CHUNK))
    return (
        np.concatenate([np.maximum(correlation(chunk, targets), 0) ** 2 @ variance for chunk in chunks])
        / variance.sum()
    )
