"""The stations of a build that have only spot measurements."""

from collections.abc import Callable

import pandas as pd

from data_catalog.catalog import Catalog, files_under
from data_catalog.measurements import read_measurements
from data_catalog.places.station_ids import StationIds
from regional.building.stations import NO_DAILY_FLOWS
from regional.errors import InputError
from regional.estimators.donors import MeasuredSites
from regional.model.measured.informed import Informed
from regional.model.measured.site_update import USED
from regional.sites import Sites
from regional.wording import first_few

PARTIAL_RECORD = "spot measurements only, which donate at their lesser weight"


def read_spot_measurements(catalog: Catalog, stations: pd.Index) -> tuple[pd.DataFrame, list[str]]:
    """The usable rows of `[gauges] measurements`, under the station table's ids; and notes."""
    assert catalog.gauges is not None
    if not catalog.gauges.flows:
        raise InputError(f"{catalog.path}: [gauges] measurements are read against daily flows; add `flows` too")
    known, tables, notes = StationIds(stations), [], []
    for path in (file for source in catalog.gauges.measurements for file in files_under(source)):
        table = read_measurements(path)
        ids = {text: known.match(text) if text else known.within(path.stem) for text in table["id"].unique()}
        if strangers := [text or "rows with no id" for text, station in ids.items() if station is None]:
            notes.append(f"{path.name}: not in the station table, so not used: {first_few(strangers, 4)}.")
        if len(bad := table[table["problem"] != ""]):
            lines = first_few(map(str, bad["line"]), 4)
            notes.append(f"{path.name} line {lines}: not used. The first: {bad['problem'].iloc[0]}.")
        notes += table.attrs["notes"]
        tables.append(table[table["problem"] == ""].assign(id=table["id"].map(ids)).dropna(subset="id"))
    if not tables:
        raise InputError(f"{catalog.path}: [gauges] measurements names no file; correct the path, or leave the key out")
    return pd.concat(tables, ignore_index=True), notes


def partial_records(
    rows: pd.DataFrame, table: pd.DataFrame, too_short: pd.Index, sites_of: Callable[[pd.DataFrame], Sites]
) -> MeasuredSites | None:
    """Of the stations that are kept from donating only by the want of a long enough record."""
    wanting = (table["excluded"] == NO_DAILY_FLOWS) | table.index.isin(too_short)
    stations = table[wanting & table.index.isin(rows["id"]) & table[["area_km2", "lat", "lon"]].notna().all(axis=1)]
    if stations.empty:
        return None
    rows = rows.assign(site=stations.index.get_indexer(rows["id"])).query("site >= 0")
    return MeasuredSites(sites_of(stations), rows[["site", "date", "flow", "error", "ice"]].reset_index(drop=True))


def account_for(informed: Informed, table: pd.DataFrame) -> list[str]:
    """Enter in the gauge table how many of each station's measurements were used, and return notes on the rest."""
    outcomes = pd.concat(informed.update(place).rows for place in range(len(informed.places)))
    outcomes["id"] = informed.places.ids[outcomes["site"]]
    used = (outcomes["status"] == USED).groupby(outcomes["id"]).sum()
    table["measurements_used"] = used.reindex(table.index, fill_value=0)
    table.loc[used.index[used > 0], "excluded"] = PARTIAL_RECORD
    return [
        f"{len(ids):,} measurements at {first_few(ids.unique(), 4)} are not used: {reason.partition('; give')[0]}."
        for reason, ids in outcomes[outcomes["status"] != USED].groupby("reason")["id"]
    ]
