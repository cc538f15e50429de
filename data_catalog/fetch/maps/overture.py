"""Rivers and lakes from Overture Maps, which holds OpenStreetMap's water as GeoParquet, sorted by place."""

import datetime
import re
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import quote, urlencode

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from data_catalog.errors import CatalogError
from data_catalog.fetch.maps.layer_file import deliver_layer
from data_catalog.fetch.ranged import RemoteFile
from data_catalog.fetch.source import Delivery, Job, Plan, Progress, Publisher
from data_catalog.fetch.web import joined

OVERTURE = Publisher(
    "Overture Maps water", "ODbL", "Rivers and lakes: © OpenStreetMap contributors, Overture Maps Foundation"
)
# Canals and ditches are left out, since they cross divides.
_RIVERS = ("river", "stream")
_LAKES = ("lake", "reservoir", "pond", "water")
_SMALLEST_LAKE_KM2 = 0.1  # as in HydroLAKES
_KM_A_DEGREE = 111.2
_COLUMNS = ["subtype", "names.primary", "geometry"]
_UPLOAD_DAYS = 2


def _newest_files(job: Job) -> tuple[str, list[str]]:
    """Releases are monthly and are withdrawn after two months, so the bucket is asked which it has."""
    base = job.settings.water_url

    def listing(**query: str) -> str:
        return job.web.text(joined(base, "?" + urlencode({"list-type": 2, **query})))

    releases = re.findall(r"<Prefix>release/(\d{4}-\d\d-\d\d[\w.-]*)/<", listing(prefix="release/", delimiter="/"))
    # One of the last days may be only partly there.
    settled = str(datetime.date.today() - datetime.timedelta(_UPLOAD_DAYS))
    for release in sorted(releases, key=lambda name: (name[:10] <= settled, name), reverse=True):
        page = listing(prefix=f"release/{release}/theme=base/type=water/")
        if (keys := re.findall(r"<Key>([^<]+\.parquet)</Key>", page)) and "<IsTruncated>true" not in page:
            return release, [joined(base, quote(key, "/=")) for key in keys]
    raise CatalogError(f"{base}: it lists no release with the type water; check water_url under [fetch]")


@contextmanager
def _parquet(file: RemoteFile) -> Iterator[pq.ParquetFile]:
    with file.opened() as reader:
        try:
            yield pq.ParquetFile(reader, pre_buffer=False)
        except (pa.ArrowException, OSError, KeyError, shapely.errors.ShapelyError) as error:
            raise CatalogError(
                f"{file.url}: cannot read it as Overture's water ({error!r}); check water_url under [fetch], or "
                f"delete {file.folder}"
            ) from error


def _groups(file: RemoteFile, area: shapely.Geometry) -> dict[int, int]:
    """The row groups whose boxes reach the area, each with the bytes of it that the cache lacks."""
    west, south, east, north = area.bounds
    found = {}
    with _parquet(file) as parquet:
        for number in range(parquet.num_row_groups):
            group = parquet.metadata.row_group(number)
            chunks = {chunk.path_in_schema: chunk for chunk in map(group.column, range(group.num_columns))}
            left, bottom, right, top = edges = [
                chunks[f"bbox.{edge}"].statistics for edge in ("xmin", "ymin", "xmax", "ymax")
            ]
            known = all(edge is not None and edge.has_min_max for edge in edges)
            if not (known and (left.min > east or right.max < west or bottom.min > north or top.max < south)):
                shapes = chunks["geometry"]
                start = shapes.dictionary_page_offset or shapes.data_page_offset
                found[number] = file.missing_bytes(start, start + shapes.total_compressed_size)
    return found


def _features(file: RemoteFile, group: int, area: shapely.Geometry) -> pd.DataFrame:
    with _parquet(file) as parquet:
        table = parquet.read_row_group(group, _COLUMNS, use_threads=False).flatten().to_pandas()
        table = table[table["subtype"].isin([*_RIVERS, *_LAKES])].rename(columns={"names.primary": "name"})
        shapes = shapely.from_wkb(table["geometry"].to_numpy(object, na_value=None))
    return table.assign(geometry=shapes)[shapely.intersects(area, shapes)]


def _deliver(job: Job, groups: list[tuple[RemoteFile, int]], progress: Progress) -> Delivery:
    box = shapely.box(*job.area.bounds)
    shapely.prepare(box)
    parts = [pd.DataFrame(columns=["subtype", "name", "geometry"])]
    for done, (file, group) in enumerate(groups, 1):
        parts.append(_features(file, group, box))
        progress("Downloading rivers and lakes", done, len(groups))
    water = pd.concat(parts, ignore_index=True).astype({"name": "str"})
    shapes = water["geometry"].to_numpy(object)
    latitude = shapely.bounds(shapes)[:, 1::2].mean(axis=1)
    area_km2 = shapely.area(shapes) * _KM_A_DEGREE**2 * np.cos(np.radians(latitude))
    chosen = {
        "rivers": water["subtype"].isin(_RIVERS) & (shapely.get_dimensions(shapes) == 1),
        "lakes": water["subtype"].isin(_LAKES) & (area_km2 >= _SMALLEST_LAKE_KM2),
    }
    layers = [
        deliver_layer(job, name, water.loc[rows, ["name"]], shapes[rows.to_numpy()], [])
        for name, rows in chosen.items()
    ]
    files, notes = [file for one in layers for file in one.files], [note for one in layers for note in one.notes]
    return Delivery(files, [], notes=notes)


def plan_water(job: Job) -> Plan:
    release, urls = _newest_files(job)
    files = [RemoteFile(job, url) for url in urls]
    sizes = {(file, group): size for file in files for group, size in _groups(file, job.area).items()}
    url, contents = joined(job.settings.water_url, f"release/{release}/"), f"rivers and lakes, release {release}"
    return Plan(OVERTURE, url, contents, [], lambda progress: _deliver(job, list(sizes), progress), sum(sizes.values()))
