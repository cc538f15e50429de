"""Lists every problem with a catalog at once, without building anything."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from data_catalog.audit import Audit, Finding, audit_inputs
from data_catalog.catalog import Catalog, load_catalog
from data_catalog.errors import CatalogError
from data_catalog.tabular.names import listed
from regional.building.stations import in_period, record_settings
from regional.building.twins import find_twins
from regional.building.weather import read_weather
from regional.errors import InputError
from regional.estimators.registry import check_method
from regional.faults import input_errors
from regional.model.cross_validation import FEWEST_GAUGES
from regional.records.checks.screening import FLAGS
from regional.records.extension.methods import METHOD_NAMES
from regional.records.index import parse_indices
from regional.records.statistics import FlowStatistics


def _check_settings(catalog: Catalog, audit: Audit) -> None:
    gauges = catalog.gauges
    checks: dict[str, Callable[[], object]] = {
        "[analysis] method": lambda: check_method(catalog.analysis.method),
        "[analysis] indices": lambda: catalog.analysis.indices and parse_indices(catalog.analysis.indices),
        "[gauges] indices": lambda: gauges and gauges.indices and parse_indices(list(gauges.indices)),
    }
    for setting, check in checks.items():
        try:
            check()
        except InputError as error:
            audit.add("error", f"{catalog.path}: {setting}: {error}")
    if gauges is not None:
        choices = {"extend": ([gauges.extend or "none"], ("none", *METHOD_NAMES))}
        choices["exclude_flagged"] = list(gauges.exclude_flagged or ()), tuple(FLAGS)
        for setting, (chosen, known) in choices.items():
            if unknown := [word for word in chosen if word not in known]:
                audit.add("error", f"{catalog.path}: [gauges] {setting} has {unknown[0]!r}; use {', '.join(known)}")


def _check_donors(catalog: Catalog, audit: Audit) -> None:
    settings = record_settings(catalog, audit.stations and audit.stations.table)
    if catalog.gauges is None or audit.stations is None or (catalog.gauges.flows and audit.flows is None):
        return
    if not (catalog.gauges.flows or catalog.gauges.indices):
        return
    table, flows = audit.stations.table, audit.flows and in_period(audit.flows, catalog)
    natural = table.index[~table["regulated"]].difference(list(catalog.gauges.exclude))
    if flows is not None:
        natural = natural.intersection(flows.daily.columns)
        if len(natural) and catalog.gauges.extend in (None, "none"):
            reasons = FlowStatistics.from_daily(flows.daily[natural], settings).why_unusable().fillna("")
            if len(short := reasons[reasons != ""]):
                found = listed(short.index[1:]) or "no other"
                audit.add("warning", f"Station {short.index[0]} cannot be a donor: {short.iloc[0]}. Likewise: {found}")
            natural = natural.difference(short.index)
    unusable = pd.Series("unusable", table.index).mask(table.index.isin(natural), "")
    twins = find_twins(table.assign(excluded=unusable), flows and flows.daily, audit.stations.indices)
    audit.add("warning", *(f"Station {gauge} cannot be a donor: it is {why}" for gauge, why in twins.items()))
    natural = natural.difference(twins.index)
    if len(natural) < FEWEST_GAUGES:
        audit.add(
            "error",
            f"{catalog.gauges.stations}: too few gauges: {len(natural)} of {len(table)} can donate, and "
            f"{FEWEST_GAUGES} are needed; add natural gauges, lower [analysis] min_years, or set [gauges] extend",
        )


def _check_weather(catalog: Catalog, audit: Audit) -> None:
    if catalog.weather and audit.stations and all(path.exists() for path in catalog.weather.path):
        audit.add("warning", *read_weather(catalog.weather, audit.stations.table[["lat", "lon"]])[1])


@input_errors()
def check_catalog(path: str | Path) -> list[Finding]:
    """The errors, then the warnings."""
    try:
        catalog = load_catalog(path, files_needed=False)
    except CatalogError as error:
        return [Finding("error", line) for line in str(error).splitlines()]
    with TemporaryDirectory() as workdir:
        audit = audit_inputs(catalog, Path(workdir))
    _check_settings(catalog, audit)
    for check in (_check_donors, _check_weather):
        try:
            check(catalog, audit)
        except (InputError, CatalogError) as error:
            audit.add("error", str(error))
    return sorted(audit.findings, key=lambda finding: finding.level)
