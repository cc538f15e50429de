"""Provisional daily flows of a catalog's stations, from the end of their records to yesterday."""

import datetime
import hashlib
import io
import re
import shutil
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from urllib.parse import urlencode

import pandas as pd
import shapely

from data_catalog.catalog import Catalog
from data_catalog.errors import CatalogError
from data_catalog.fetch import Fetched
from data_catalog.fetch.countries import CANADA, UNITED_STATES
from data_catalog.fetch.own_files import OwnFiles, appearing_whole
from data_catalog.fetch.source import Progress
from data_catalog.fetch.usgs import batches, daily_values
from data_catalog.fetch.web import Web
from data_catalog.fetch_section import FetchSection
from data_catalog.flows import read_flows
from data_catalog.places.stations import read_stations
from data_catalog.tabular.names import listed
from data_catalog.units import flow_factor

FILE_NAME = "recent.csv"
_COLUMNS = ["id", "date", "flow_m3s"]
_REAL_TIME_DAYS = 545  # the Water Survey keeps 18 months
_STATIONS_A_REQUEST = 20
_DAILY_MEAN_DISCHARGE = "6"
_NO_VALUE = 99_999

# Takes the agency's station numbers and the first day, as ISO text; gives `_COLUMNS` under those numbers.
Ask = Callable[[FetchSection, Web, list[str], str], pd.DataFrame]


def _day(days_ago: int = 0) -> str:
    return str(datetime.date.today() - datetime.timedelta(days_ago))


def _ask_water_survey(settings: FetchSection, web: Web, numbers: list[str], start: str) -> pd.DataFrame:
    query = {"stations[]": numbers, "parameters[]": _DAILY_MEAN_DISCHARGE}
    query |= {"start_date": f"{start} 00:00:00", "end_date": f"{_day()} 23:59:59"}
    text = web.text(f"{settings.real_time_url}?{urlencode(query, doseq=True, safe='[]:').replace('+', '%20')}")
    try:
        table = pd.read_csv(io.StringIO(text.lstrip("\ufeff ")), dtype=str, index_col=False)
        table = table.rename(columns=lambda name: name.partition("/")[0].strip())
        table = table[table["Parameter"] == _DAILY_MEAN_DISCHARGE]
        # A day is stamped with its local midnight in UTC, which in Canada falls on the same date.
        days = pd.to_datetime(table["Date"].str[:10], format="%Y-%m-%d").dt.strftime("%Y-%m-%d")
        flows = pd.to_numeric(table["Value"], errors="coerce")
        return pd.DataFrame({"id": table["ID"], "date": days, "flow_m3s": flows.mask(flows == _NO_VALUE)})
    except (KeyError, ValueError) as error:
        raise CatalogError(
            f"{settings.real_time_url}: the answer is not a table of flows; try later, or check real_time_url"
        ) from error


def _ask_usgs(settings: FetchSection, web: Web, numbers: list[str], start: str) -> pd.DataFrame:
    table = daily_values(settings, web, numbers, time=f"{start}/{_day()}")
    flows = pd.to_numeric(table["value"], errors="coerce").where(table["unit_of_measure"] == "ft^3/s")
    table = table.assign(date=table["time"].str[:10], flow_m3s=flows * flow_factor("cfs")).dropna(subset="flow_m3s")
    # A station may have a second series, such as that of one channel.
    days = table.value_counts(["id", "time_series_id"]).reset_index()
    return table.loc[table["time_series_id"].isin(days.drop_duplicates("id")["time_series_id"]), _COLUMNS]


def _wanted(catalog: Catalog) -> pd.DataFrame:
    """By station id: its `agency`, its `number` there, and the first day that its record lacks."""
    if catalog.gauges is None or not catalog.gauges.flows:
        raise CatalogError(f"{catalog.path}: recent flows extend daily records; add `flows` under [gauges]")
    if missing := [message for message in catalog.missing_files() if "[gauges]" in message]:
        raise CatalogError("\n".join(missing))
    stations = read_stations(catalog.gauges)
    daily = read_flows(catalog.gauges, stations).daily
    rows = []
    for station, lat, lon in stations.table[["lat", "lon"]].itertuples():
        end = daily[station].last_valid_index() if station in daily else None
        start = _day(_REAL_TIME_DAYS) if end is None else f"{end + pd.Timedelta(days=1):%Y-%m-%d}"
        # Other countries number their stations alike, so the place must fit too.
        canadian, american = (shapely.intersects_xy(country, lon, lat) for country in (CANADA, UNITED_STATES))
        if re.fullmatch(r"\d\d[A-Z]{2}[A-Z\d]\d\d", station.upper()) and (canadian or american):
            rows.append((station, "hydat", station.upper(), max(start, _day(_REAL_TIME_DAYS)), start))
        elif (number := re.fullmatch(r"(?:USGS[-_: ]?)?(\d{7,15})", station.upper())) and american:
            rows.append((station, "usgs", number[1].zfill(8), start, start))
        else:
            rows.append((station, "", "", start, start))
    return pd.DataFrame(rows, columns=["id", "agency", "number", "start", "first_lacking"]).set_index("id")


def _requests(wanted: pd.DataFrame) -> list[tuple[Ask, pd.DataFrame]]:
    """Stations whose records end alike go together."""
    wanted = wanted[wanted["start"] < _day()].sort_values("start", kind="stable")
    canadian, american = (wanted[wanted["agency"] == agency] for agency in ("hydat", "usgs"))
    requests: list[tuple[Ask, pd.DataFrame]] = [
        (_ask_water_survey, canadian.iloc[at : at + _STATIONS_A_REQUEST])
        for at in range(0, len(canadian), _STATIONS_A_REQUEST)
    ]
    for _, alike in american.groupby(american["start"].str[:3]):
        days = (pd.Timestamp(_day()) - pd.Timestamp(alike["start"].min())).days
        requests += [(_ask_usgs, alike.loc[ids]) for ids in batches(list(alike.index), [days] * len(alike))]
    return requests


def _answer(ask: Ask, stations: pd.DataFrame, settings: FetchSection, web: Web, today: Path) -> pd.DataFrame:
    """Answers are kept for the day, so that a run that met the hourly quota can be taken up again."""
    numbers, start = list(dict.fromkeys(stations["number"])), stations["start"].min()
    key = f"{numbers} {start} {settings.real_time_url} {settings.usgs_url}"
    kept = today / f"{hashlib.sha256(key.encode()).hexdigest()[:16]}.parquet"
    if not kept.exists():
        with appearing_whole(kept) as hidden:
            ask(settings, web, numbers, start).to_parquet(hidden, index=False)
    rows = pd.read_parquet(kept).astype({"id": str, "date": str}).rename(columns={"id": "number"})
    rows = rows.merge(stations.reset_index(), on="number")
    # Today's mean is of a part of the day.
    return rows.loc[(rows["date"] >= rows["start"]) & (rows["date"] < _day()) & (rows["flow_m3s"] >= 0), _COLUMNS]


def fetch_recent(catalog: Catalog, refresh: bool, progress: Progress) -> Fetched:
    """Write recent.csv beside the catalog. Its earlier rows stay where the agencies no longer give those days."""
    settings, folder = catalog.fetch or FetchSection(bbox=(-180, -90, 180, 90)), catalog.path.parent.absolute()
    target, own = folder / FILE_NAME, OwnFiles(folder)
    if any(target.resolve().is_relative_to(path.resolve()) for _, path in catalog.named_paths()):
        raise CatalogError(f"{target} would be an input of {catalog.path}; keep the catalog's inputs under other names")
    if not own.may_replace(target):
        raise CatalogError(f"{target} is not as `regional fetch` wrote it, so it is left alone; rename it")
    wanted = _wanted(catalog)
    if (wanted["agency"] == "").all():
        raise CatalogError(
            f"{catalog.path}: no station has the id and the place of a Water Survey or USGS gauge; write {FILE_NAME} "
            f"yourself, with the columns {', '.join(_COLUMNS)}"
        )
    today = (settings.cache or folder / "cache") / "recent" / _day()
    for day in today.parent.glob("????-??-??"):
        if refresh or day != today:
            shutil.rmtree(day, ignore_errors=True)

    kinds = {"id": str, "date": str, "flow_m3s": float}
    rows = pd.read_csv(target, dtype=kinds) if target.exists() else pd.DataFrame(columns=_COLUMNS).astype(kinds)
    result, requests, silent, stopped = Fetched(), _requests(wanted), [], set()
    with closing(Web(settings.timeout_s, settings.retries)) as web:
        for done, (ask, stations) in enumerate(requests, 1):
            try:
                if ask not in stopped:
                    found = _answer(ask, stations, settings, web, today)
                    revised = rows["date"] >= rows["id"].map(found.groupby("id")["date"].min()).fillna(_day()).astype(
                        str
                    )
                    rows = pd.concat([rows[~revised], found])
                    silent += list(stations.index.difference(found["id"]))
            except CatalogError as error:
                result.failures.append(f"recent: {error}".replace("`regional fetch`", "`regional fetch --recent`"))
                stopped.add(ask)
            progress("Downloading recent flows", done, len(requests))
    # Days that have since been published leave the file.
    rows = rows[rows["date"] >= rows["id"].map(wanted["first_lacking"]).fillna(_day()).astype(str)]
    if len(rows) or target.exists():
        with own.writing(target) as hidden:
            rows.drop_duplicates(["id", "date"]).sort_values(["id", "date"]).to_csv(
                hidden, index=False, float_format="%.6g"
            )
    if len(rows):
        result.done.append("recent")
        span = f"{rows['date'].min()} to {rows['date'].max()}"
        result.notes.append(f"{target}: provisional flows of {rows['id'].nunique()} of {len(wanted)} stations, {span}")
    else:
        result.notes.append("No days were found beyond the catalog's records")
    late = wanted.index[(wanted["start"] > wanted["first_lacking"]) & wanted.index.isin(rows["id"])]
    remarks = {
        "No recent flows were given for": sorted(silent),
        "These are neither Water Survey nor USGS stations:": list(wanted.index[wanted["agency"] == ""]),
        "The Water Survey gives only 18 months, which may leave a gap after the records of": list(late),
    }
    result.notes += [f"{words} {listed(ids)}" for words, ids in remarks.items() if ids]
    return result
