"""Works out the answer at one point."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from regional.errors import InputError, ranked
from regional.estimators.registry import INDEX_FLOW
from regional.model.climate.scenario import Scenario
from regional.model.regional_model import CURVE_INDICES, Prediction
from regional.questions.site.answer import Answer, Estimate, Request
from regional.questions.site.measurements import Measurements, Source
from regional.questions.site.prediction import predict
from regional.questions.site.river_records import river_records
from regional.questions.site.scenarios import effect_at, scenario_cautions
from regional.questions.site.watershed import Outline, Watershed, delineate
from regional.records.index import MONTHS, IndexNames, LowFlowIndex, parse_indices
from regional.store.store import Store

MONTHLY_NAMES = ("7Q20", "Q95", "mean")
MONTHLY_INDICES = parse_indices(f"{month}_{name}" for month in MONTHS for name in MONTHLY_NAMES)


def query(
    store: Store,
    lat: float | None,
    lon: float | None,
    area_km2: float | None = None,
    *,
    method: str | None = None,
    indices: IndexNames = None,
    measurements: Source = None,
    recent: Source = None,
    scenario: Scenario | None = None,
    watershed: Outline = None,
    monthly: bool = False,
) -> Answer:
    store.require_flows()
    if monthly and not store.donors.statistics.has_daily:
        raise InputError(f"monthly flows need daily flows, and {store.folder.name} has none; add flows to [gauges]")
    site = delineate(store, lat, lon, area_km2, watershed)
    measured = Measurements.at_point(store, measurements, recent, site.sites, site.point)
    answer = answer_at(site, method, indices, measured, scenario)
    files: dict[str, Any] = {
        "measurements": file_name(measurements, "measurements"),
        "recent": file_name(recent, "recent"),
    }
    request = replace(answer.request, lat=lat, lon=lon, area_km2=area_km2, monthly=monthly, **files)
    present = answer.present and replace(answer.present, request=request)
    return replace(answer, request=request, present=present, monthly=_monthly(answer) if monthly else None)


def answer_at(
    site: Watershed, method: str | None, indices: IndexNames, measured: Measurements | None, scenario: Scenario | None
) -> Answer:
    names, store = tuple(index.name for index in parse_indices(indices or ())), site.store
    request = Request(*site.point, None, method, names, scenario=scenario)
    answer = _in_present(site, store.method_named(method), store.indices_with(indices), request, measured)
    return answer if scenario is None else _in_scenario(answer, scenario)


def _monthly(answer: Answer) -> dict[str, dict[str, Estimate]]:
    store, scenario = answer.store, answer.request.scenario
    measured = answer.measured if any(row.status == "used" for row in answer.measurements) else None
    found = predict(store, answer.watershed.sites, answer.method, MONTHLY_INDICES, measured, scenario)
    estimates = _estimates(store, found, answer.method, MONTHLY_INDICES)
    if measured is not None or (scenario is not None and scenario.changes_anything):
        estimates = {name: replace(each, validated_error=math.nan) for name, each in estimates.items()}
    return {month: {name: estimates[f"{month}_{name}"] for name in MONTHLY_NAMES} for month in MONTHS}


def file_name(source: Source, kind: str) -> str | None:
    if source is None:
        return None
    return source.attrs.get("file", f"{kind}.csv") if isinstance(source, pd.DataFrame) else Path(str(source)).name


def _in_present(
    watershed: Watershed, method: str, indices: Sequence[LowFlowIndex], request: Request, measured: Measurements | None
) -> Answer:
    store, sites, model = watershed.store, watershed.sites, watershed.store.model(method)
    found = {name: predict(store, sites, name, indices) for name in dict.fromkeys((method, INDEX_FLOW))}
    regional = {name: _estimates(store, each, name, indices) for name, each in found.items()}
    evidence = {name: store.model(name).explain(sites) for name in found}
    final, estimates = found[method], regional[method]
    rows, cautions = ((), []) if measured is None else measured.at(model, sites)
    if any(row.status == "used" for row in rows):
        final = predict(store, sites, method, indices, measured)
        estimates = {
            name: replace(each, validated_error=math.nan)
            for name, each in _estimates(store, final, method, indices).items()
        }

    donors, records = evidence[method].donors, river_records(store)
    places = store.gauge_table.index.get_indexer(donors["id"])
    about = {name: store.gauge_table[name].array[places] for name in ("name", "lat", "lon", "years")}
    cautions += records.cautions(sites, watershed.point, model, final)

    def asked(everything: dict[str, Estimate]) -> dict[str, Estimate]:
        return {index.name: everything[index.name] for index in indices}

    return Answer(
        watershed=watershed,
        method=method,
        estimates=asked(estimates),
        fdc=_curve(estimates),
        donors=pd.DataFrame({**donors, **about}),
        warnings=ranked([*watershed.warnings, *cautions, *evidence[method].cautions, *store.donor_cautions]),
        gauges_on_river=records.near(sites, watershed.point, indices),
        scaled_area_km2=watershed.scaled_area_km2,
        regional_estimates=None if measured is None else asked(regional[method]),
        measurements=rows,
        hand_methods=() if measured is None else measured.by_hand(model, indices, store.gauge_table["name"]),
        regional_fdc=None if measured is None else _curve(regional[method]),
        scenario=None,
        monthly=None,
        present=None,
        measured=measured,
        index_flow=asked(regional[INDEX_FLOW]),
        evidence=evidence[method],
        index_flow_evidence=evidence[INDEX_FLOW],
        request=request,
    )


def _in_scenario(present: Answer, scenario: Scenario) -> Answer:
    """The evidence stays that of the present climate, and so do the warnings about the records."""
    store, sites, method = present.store, present.watershed.sites, present.method
    indices = store.indices_with(present.request.indices)
    measured = present.measured if any(row.status == "used" for row in present.measurements) else None
    future = predict(store, sites, method, indices, measured, scenario)
    effect = effect_at(store, sites, scenario, indices, predict(store, sites, method, indices, measured), future)
    answer = replace(present, scenario=effect, present=present)
    if not scenario.changes_anything:
        return answer

    def changed(name: str, found: Prediction | None = None) -> tuple[dict[str, Estimate], pd.DataFrame]:
        estimates = _estimates(store, found or predict(store, sites, name, indices, None, scenario), name, indices)
        asked = {index.name: replace(estimates[index.name], validated_error=math.nan) for index in indices}
        return asked, _curve(estimates)

    (estimates, fdc), before = changed(method, future), (None, None) if present.measured is None else changed(method)
    return replace(
        answer,
        estimates=estimates,
        fdc=fdc,
        regional_estimates=before[0],
        regional_fdc=before[1],
        index_flow=changed(INDEX_FLOW)[0],
        warnings=ranked([*scenario_cautions(store, scenario, future), *present.warnings]),
    )


def _curve(estimates: dict[str, Estimate]) -> pd.DataFrame:
    curve = [(index.exceedance_pct, estimates.get(index.name)) for index in CURVE_INDICES]
    return pd.DataFrame(
        [(percent, point.value, point.lower, point.upper) for percent, point in curve if point],
        columns=["exceedance_pct", "value", "lower", "upper"],
    )


def _estimates(store: Store, found: Prediction, method: str, indices: Sequence[LowFlowIndex]) -> dict[str, Estimate]:
    errors = {**store.model(method, indices).scores["median_error"], **store.model(method).scores["median_error"]}
    rows = (table.to_numpy()[0].tolist() for table in (found.value, found.lower, found.upper, found.zero_chance))
    return {
        name: Estimate(value, lower, upper, method, zero_chance, float(errors.get(name, "nan")))
        for name, value, lower, upper, zero_chance in zip(found.value.columns, *rows, strict=True)
    }
