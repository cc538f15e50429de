"""Writes the commented catalog of a new study."""

import json
from pathlib import Path

import shapely

from data_catalog.errors import CatalogError
from data_catalog.fetch.source import Publisher, appearing_whole
from data_catalog.fetch.terraclimate import TERRACLIMATE
from data_catalog.fetch.tiles import WORLDCOVER, copernicus
from data_catalog.fetch.usgs import USGS
from data_catalog.fetch.water_survey import HYDAT
from data_catalog.fetch_section import FetchSection, check_bbox
from data_catalog.spatial.vectors import read_shapes

_MARGIN_DEGREES = 0.05
# Rough outlines, only to choose which agencies to ask.
_AGENCIES: dict[str, tuple[Publisher, list[tuple[float, ...]]]] = {
    "hydat": (HYDAT, [(-141.1, 48.2, -52, 84), (-93, 41.6, -59, 49)]),
    "usgs": (USGS, [(-125, 24, -66.8, 49.4), (-180, 51, -129.9, 72), (-161, 18.8, -154, 22.5), (-68, 17.5, -64, 18.7)]),
}

_CATALOG = """\
# A catalog for regional-flows. Paths are relative to this file. Lines that start with # show the defaults.
#   regional fetch study.toml            download what [fetch] lists into data/
#   regional check study.toml            list any problems
#   regional build study.toml -o study

[study]
name = {name}
credits = [
{credits}]

[fetch]
# West, south, east, north. The box must hold whole watersheds: one that is cut off comes out too small.
bbox = {bbox}
{boundary}sources = {sources}
# dem_resolution_m = 90   # or 30, which is nine times the work
# cache = "cache"         # studies may share one
# hydat_url = "{hydat_url}"
# usgs_url = "{usgs_url}"
# dem_url = "https://copernicus-dem-90m.s3.amazonaws.com/"
# land_cover_url = "{land_cover_url}"
# climate_url = "{climate_url}"

[terrain]
dem = "data/dem"          # a file, a VRT or a folder of tiles
stream_area_km2 = 2       # the smallest watershed that counts as a stream
# Mapped rivers mend the drainage where roads, forest or flat land mislead the DEM:
# rivers = "rivers.gpkg"
# lakes = "lakes.gpkg"

{gauges}
[analysis]
# year_start_month = 4
# max_missing_days = 10
# min_years = 10

[layers.land_cover]
path = "data/land_cover"
legend = "worldcover"

# Monthly normals, from which rain, snow, evapotranspiration, the growing season and degree days are derived.
[climate]
precipitation = {{ path = "data/climate/precipitation.tif", unit = "mm" }}
min_temperature = {{ path = "data/climate/min_temperature.tif", unit = "degC" }}
max_temperature = {{ path = "data/climate/max_temperature.tif", unit = "degC" }}
"""

_GAUGES = """\
[gauges]
stations = "data/stations.csv"
flows = "data/flows"
# A regulated gauge is no donor. HYDAT says which are; the USGS does not, so fill in the empty cells of `regulated`
# in stations.csv. Until then those gauges are taken as natural, with a warning. "regulated" leaves them out instead.
# unknown_regulation = "natural"
# exclude = { "02GA003" = "below a reservoir" }
"""

_NO_GAUGES = """\
# Neither the Water Survey of Canada nor the USGS has gauges here. Name your own:
# [gauges]
# stations = "stations.csv"   # id, name, lat, lon, area_km2, regulated
# flows = "flows"             # a file or a folder
# unit = "m3/s"
"""


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def write_template(folder: Path, bbox: tuple[float, float, float, float] | None, boundary: Path | None) -> Path:
    """Write `study.toml` for a box or a boundary. The boundary is copied in, so that the folder can be moved."""
    path, outline = folder / "study.toml", folder / "boundary.geojson"
    if (bbox is None) == (boundary is None):
        raise CatalogError("give either --bbox WEST SOUTH EAST NORTH or --boundary FILE")
    if path.exists():
        raise CatalogError(f"{path} exists, and is left alone; choose another folder")
    if boundary is not None:
        if outline.exists() and not (boundary.exists() and outline.samefile(boundary)):
            raise CatalogError(f"{outline} exists, and is left alone; choose another folder")
        area = read_shapes(boundary, "polygons", "boundary").to_crs(4326).union_all()
        bbox = tuple(round(edge, 4) for edge in margined(area).bounds)
    try:
        box = check_bbox(bbox or ())
    except ValueError as error:
        raise CatalogError(f"the box {bbox} {error}") from error
    agencies = {
        name: publisher
        for name, (publisher, boxes) in _AGENCIES.items()
        if any(shapely.box(*box).intersects(shapely.box(*country)) for country in boxes)
    }
    publishers = (*agencies.values(), copernicus(90), WORLDCOVER, TERRACLIMATE)
    text = _CATALOG.format(
        name=_toml(folder.resolve().name),
        credits="".join(f"  {_toml(publisher.credit)},\n" for publisher in publishers),
        bbox=_toml(box),
        boundary=f"boundary = {_toml(outline.name)}\n" if boundary else "",
        sources=_toml([*agencies, "dem", "land_cover", "climate"]),
        gauges=_GAUGES if agencies else _NO_GAUGES,
        **{name: field.default for name, field in FetchSection.model_fields.items() if name.endswith("_url")},
    )
    if boundary is not None and not outline.exists():
        with appearing_whole(outline) as hidden:
            hidden.write_text(shapely.to_geojson(area), encoding="utf-8")
    with appearing_whole(path) as hidden:
        hidden.write_text(text, encoding="utf-8")
    return path


def margined(boundary: shapely.Geometry) -> shapely.Geometry:
    """A little more than the boundary, since the divide on the DEM may lie outside it."""
    return boundary.simplify(_MARGIN_DEGREES / 10).buffer(_MARGIN_DEGREES)
