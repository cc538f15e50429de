"""The weeks ahead at an ungauged point: the outlook of its transposed series, widened by that series' error."""

from dataclasses import replace

import numpy as np
import pandas as pd

from regional.errors import Caution, InputError
from regional.estimators.base import donor_table
from regional.estimators.daily.donors import CANDIDATES
from regional.estimators.daily.transfer import DonorRecords, Transfer, transfer_by_curve
from regional.forecast.issuing import OLDEST_DAYS, history_on
from regional.forecast.methods import method_named
from regional.forecast.ungauged import SiteError
from regional.model.measured.site_update import NOT_COVERED, USED
from regional.model.site_evidence import Measurement
from regional.pooling.geography import distances, positions_km
from regional.questions.record.outlook import Outlook, issue, threshold_of
from regional.questions.region.conditions import day_named, donor_flows
from regional.questions.site.curve import curve_at, require_daily_flows
from regional.questions.site.measurements import Measurements, Source, read_recent
from regional.questions.site.prediction import predict
from regional.questions.site.series import LEAST_CORRELATION
from regional.questions.site.watershed import Outline, Watershed, delineate
from regional.records.period import Day
from regional.sites import Sites
from regional.store.store import Store

# Agencies' latest days come in unevenly. A gauge so few days behind the others still reports.
_LATE_DAYS = 3
_LATER = "the gauges' recent flows with --recent, or a measurement with --measurements"


def outlook_at_point(
    store: Store,
    lat: float | None,
    lon: float | None,
    area_km2: float | None = None,
    *,
    watershed: Outline = None,
    on: Day = None,
    below: str | None = None,
    method: str = "default",
    measurements: Source = None,
    recent: Source = None,
) -> Outlook:
    """No flow or measurement after `on` is used, except in the study's own curves and indices."""
    require_daily_flows(store, "an outlook")
    method_named(method)
    watershed, day = delineate(store, lat, lon, area_km2, watershed), None if on is None else day_named(on)
    measured = None
    if measurements is not None:
        measured = Measurements.at_point(store, measurements, recent, watershed.sites, watershed.point)
        if measured is not None and day is not None:
            measured = _only(measured, ~(measured.table["date"] > day))
    daily = donor_flows(store, read_recent(store, recent) if measured is None else measured.recent).loc[:day]
    gauges = _reporting(watershed, daily)

    curve = curve_at(watershed, None, store.method, measured)
    latest = _latest_measurement(curve.measurements, day or daily[gauges.ids].last_valid_index())
    fdc, rows, cautions = curve.fdc, curve.measurements, list(curve.warnings)
    if measured is not None and latest is not None:
        # It sets the state, and must not count a second time in the curve.
        fdc = curve_at(watershed, None, store.method, _only(measured, measured.table["date"] != latest.date)).fdc
        rows = tuple(replace(row, status=USED, reason="") if row is latest else row for row in rows)
        if all(row.status == USED for row in rows):
            cautions = [caution for caution in cautions if caution.code != "measurement_set_aside"]
    records = DonorRecords(daily, None, store.donors.statistics.settings)
    transfer = transfer_by_curve(watershed.sites, gauges, records, fdc)
    try:
        error, state_from = _state(transfer, latest, day)
    except InputError as refusal:
        raise InputError(f"{store.folder.name}: {refusal}") from None
    if state_from != "measurement" and transfer.expected_correlation < LEAST_CORRELATION:
        message = "The donors are far off or unlike each other, so the stream may be wetter or drier than they suggest."
        cautions.append(Caution("distant_donors", message))

    level = threshold_of(
        below, lambda index: predict(store, watershed.sites, store.method, [index], measured).value[index.name].iloc[0]
    )
    name = f"{watershed.outlet.lat:.5f}, {watershed.outlet.lon:.5f}"
    outlook = issue(name, error.history, method, level, state_from, on is None, cautions, error)
    weights = pd.Series(transfer.weights, gauges.ids).reindex(store.donors.ids, fill_value=0).to_numpy()
    donors = donor_table(watershed.sites, store.donors, weights)
    donors.insert(1, "name", store.gauge_table.loc[donors["id"], "name"].to_numpy())
    return replace(outlook, outlet=watershed.outlet, donors=donors, measurements=rows)


def _only(measured: Measurements, rows: pd.Series) -> Measurements | None:
    return Measurements(measured.table[rows], measured.places, measured.recent) if rows.any() else None


def _reporting(watershed: Watershed, daily: pd.DataFrame) -> Sites:
    """The donors with a year of flows that still ran when the last of the nearer ones did."""
    gauges = watershed.store.donors.sites
    gauges = gauges.take(daily.count().to_numpy() >= 365)
    if not len(gauges):
        raise InputError(f"no gauge of {watershed.store.folder.name} has a year of flows by then; choose a later day")
    near = distances(positions_km(watershed.sites), positions_km(gauges))[0].argsort()[:CANDIDATES]
    last = daily[gauges.ids[near]].last_valid_index()
    return gauges.take(daily.loc[last - pd.Timedelta(days=_LATE_DAYS) : last, gauges.ids].notna().any().to_numpy())


def _latest_measurement(rows: tuple[Measurement, ...], day: pd.Timestamp) -> Measurement | None:
    """The last sound one at the site, if it is fresh. It serves even on a day that no gauge reported."""
    earliest = (day - pd.Timedelta(days=OLDEST_DAYS)).date().isoformat()
    sound = [row for row in rows if row.position == "at" and (row.status == USED or row.reason == NOT_COVERED)]
    fresh = [row for row in sound if not row.ice and (row.date or "") >= earliest]
    return max(fresh, key=lambda row: row.date or "", default=None)


def _state(transfer: Transfer, latest: Measurement | None, day: pd.Timestamp | None) -> tuple[SiteError, str]:
    flow = transfer.daily["flow"]
    when = None if latest is None else pd.Timestamp(latest.date)
    # No ratio makes a flowing series dry, so a dry bed stands alone too.
    if latest is not None and when is not None and (when > flow.index[-1] or latest.flow == 0):
        day = day or max(when, flow.index[-1])
        # The month before it is left out, or the step from estimates to a measurement would be read as a trend.
        flow = pd.concat([flow[: when - pd.Timedelta(days=OLDEST_DAYS + 2)], pd.Series([latest.flow], [when])])
        return SiteError(history_on(flow, day, _LATER), transfer.daily, np.zeros(1)), "measurement"
    history = history_on(flow, day or flow.index[-1], _LATER)
    if latest is None or when is None:
        return SiteError(history, transfer.daily), "donors"
    days_before = (history.flow.index[-1] - when).days
    log_ratio = history.scale.forward(np.array([latest.flow])) - history.logs[-1 - days_before]
    return SiteError(history, transfer.daily, log_ratio, days_before), "donors and measurement"
