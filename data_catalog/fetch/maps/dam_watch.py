"""Dams from Global Dam Watch: one archive, whose table of barriers has their positions."""

import zipfile
import zlib
from pathlib import Path

import pandas as pd
import shapely

from data_catalog import limits
from data_catalog.errors import CatalogError
from data_catalog.fetch.damage import dropped_if_damaged
from data_catalog.fetch.maps.layer_file import deliver_layer
from data_catalog.fetch.source import Delivery, Job, Plan, Publisher

DAM_WATCH = Publisher("Global Dam Watch 1.0", "CC BY 4.0", "Dams: Global Dam Watch (Lehner et al. 2024)")
_NUMBERS = {"CATCH_SKM": "area_km2", "CAP_MCM": "storage_hm3", "YEAR_DAM": "year"}
_POSITIONS = ["LONG_DAM", "LAT_DAM", "LONG_RIV", "LAT_RIV"]
_NOT_STANDING = ("Removed", "Destroyed", "Planned")


def _barriers(archive: Path) -> pd.DataFrame:
    kinds = dict.fromkeys([*_NUMBERS, *_POSITIONS], float) | dict.fromkeys(["DAM_NAME", "RES_NAME", "TIMELINE"], str)
    try:
        with zipfile.ZipFile(archive) as zipped:
            for member in zipped.infolist():
                if "barriers" in member.filename.lower() and member.filename.endswith(".txt"):
                    limits.refuse_above(limits.TEXT_BYTES, member.file_size, "bytes", archive, "check dams_url")
                    with zipped.open(member) as file:
                        return pd.read_csv(file, usecols=list(kinds), dtype=kinds, encoding_errors="replace")
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise CatalogError(f"{archive}: cannot read its table of barriers ({error})") from error
    raise CatalogError(f"{archive}: it holds no table of barriers; check dams_url under [fetch]")


def _deliver(job: Job, archive: Path) -> Delivery:
    with dropped_if_damaged(archive):
        table = _barriers(archive)
    # Most have only a position on a river of 500 m cells. A missing number is -99, which is also a longitude.
    surveyed = table["LAT_DAM"].between(-90, 90) & (table["LAT_DAM"] != 0)
    lon, lat = (table[f"{axis}_DAM"].where(surveyed, table[f"{axis}_RIV"]) for axis in ("LONG", "LAT"))
    kept = shapely.intersects_xy(shapely.box(*job.area.bounds), lon, lat) & ~table["TIMELINE"].isin(_NOT_STANDING)
    numbers = table[list(_NUMBERS)].rename(columns=_NUMBERS)
    names = table["DAM_NAME"].str.strip().replace("", None).fillna(table["RES_NAME"].str.strip())
    fields = pd.concat([names.rename("name"), numbers.where(numbers > 0)], axis="columns")
    return deliver_layer(job, "dams", fields[kept], shapely.points(lon[kept], lat[kept]), [archive])


def plan_dams(job: Job) -> Plan:
    url = job.settings.dams_url
    download = job.download_of(url, name=f"dams_{url.rpartition('/')[2].removesuffix('.zip')}.zip")
    assert download is not None
    return Plan(DAM_WATCH, url, "1 global table", [download], lambda _: _deliver(job, download.file))
