"""HYDAT from the Water Survey of Canada: one zipped database, under a name that holds its date."""

import re
import shutil
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from data_catalog import limits
from data_catalog.errors import CatalogError
from data_catalog.fetch.damage import dropped_if_damaged
from data_catalog.fetch.own_files import appearing_whole
from data_catalog.fetch.source import Delivery, Job, Plan, Progress, Publisher, Station
from data_catalog.fetch.web import joined
from data_catalog.flows.hydat import read_hydat
from data_catalog.flows.readings import ESTIMATED, ICE, PROVISIONAL, FlowOptions
from data_catalog.hydat import station_records

HYDAT = Publisher("HYDAT", "Open Government Licence - Canada", "Canadian flows: Water Survey of Canada (HYDAT)")
_RELEASE = re.compile(r"Hydat_sqlite3_\d{8}\.zip")
_FLAG_WORDS = {0: "", ICE: "ice", ESTIMATED: "estimated", PROVISIONAL: "partial"}


def unpack_database(archive: Path, target: Path) -> None:
    """Copy out the one database. The names in the archive are never used as paths, so nothing can land elsewhere."""
    try:
        with zipfile.ZipFile(archive) as zipped:
            members = [member for member in zipped.infolist() if member.filename.lower().endswith(".sqlite3")]
            if len(members) != 1:
                raise CatalogError(f"{archive}: it holds {len(members)} SQLite databases and not one")
            limits.refuse_above(
                limits.DOWNLOAD_BYTES, members[0].file_size, "bytes unpacked", archive, "check hydat_url"
            )
            with appearing_whole(target) as hidden, zipped.open(members[0]) as source, hidden.open("wb") as file:
                shutil.copyfileobj(source, file, 1 << 20)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise CatalogError(f"{archive}: the archive is damaged ({error})") from error


def _deliver(job: Job, archive: Path, progress: Progress) -> Delivery:
    database = archive.with_suffix(".sqlite3")
    if not database.exists():
        with dropped_if_damaged(archive):
            unpack_database(archive, database)
    with dropped_if_damaged(database):
        stations = {
            row["id"]: replace(Station(**row), regulated=None if row["regulated"] is None else bool(row["regulated"]))
            for row in station_records(database)
            if re.fullmatch(r"\w+", row["id"])
            and row["lat"]
            and shapely.intersects_xy(job.area, row["lon"], row["lat"])
        }
        files = []
        for readings in read_hydat(database, FlowOptions(wanted=stations.__contains__)):
            flags = pd.Series(readings.flags).map(_FLAG_WORDS)
            days = readings.days.astype(np.dtype("datetime64[s]"))
            table = pd.DataFrame({"id": readings.station, "date": days, "flow_m3s": readings.values, "flag": flags})
            files.append(job.data / "flows" / f"{readings.station}.parquet")
            with job.own.writing(files[-1]) as hidden:
                table.to_parquet(hidden, index=False)
            progress("Reading HYDAT", len(files), len(stations))
    return Delivery(files, [archive], list(stations.values()))


def plan_hydat(job: Job) -> Plan:
    base = job.settings.hydat_url
    held = job.cached(joined(base, ""), "").glob("*.zip")
    releases = [] if job.refresh else [file.name for file in held if _RELEASE.fullmatch(file.name)]
    if not (releases := releases or _RELEASE.findall(job.web.text(base))):
        raise CatalogError(f"{base}: the page lists no Hydat_sqlite3_<date>.zip; check hydat_url under [fetch]")
    download = job.download_of(joined(base, max(releases)))
    assert download is not None
    return Plan(HYDAT, download.url, max(releases), [download], lambda progress: _deliver(job, download.file, progress))
