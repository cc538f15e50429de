"""Writes the commented catalog of a new study."""

import json
from pathlib import Path

import shapely

from data_catalog.errors import CatalogError
from data_catalog.fetch.countries import CANADA, UNITED_STATES
from data_catalog.fetch.maps.dam_watch import DAM_WATCH
from data_catalog.fetch.maps.mrdem import MRDEM
from data_catalog.fetch.maps.overture import OVERTURE
from data_catalog.fetch.maps.soilgrids import SOILGRIDS
from data_catalog.fetch.maps.terraclimate import TERRACLIMATE
from data_catalog.fetch.maps.tiles import USGS_3DEP, WORLDCOVER, copernicus
from data_catalog.fetch.own_files import appearing_whole
from data_catalog.fetch.usgs import USGS
from data_catalog.fetch.water_survey import HYDAT
from data_catalog.fetch_section import FetchSection, check_bbox
from data_catalog.spatial.vectors import read_shapes

_MARGIN_DEGREES = 0.05
_AGENCIES = {"hydat": (HYDAT, CANADA), "usgs": (USGS, UNITED_STATES)}
_DEMS = {"copernicus": (copernicus(90), None), "3dep": (USGS_3DEP, UNITED_STATES), "mrdem": (MRDEM, CANADA)}
_MAPS = {"land_cover": WORLDCOVER, "climate": TERRACLIMATE, "water": OVERTURE, "soil": SOILGRIDS, "dams": DAM_WATCH}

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
dem_source = {dem_source}   # "copernicus" has trees and roofs in it; "3dep" (US) and "mrdem" (Canada) are bare earth
# dem_resolution_m = 90   # or 30, which is nine times the work
# cache = "cache"         # studies may share one
# hydat_url = "{hydat_url}"
# usgs_url = "{usgs_url}"
# dem_url = "https://copernicus-dem-90m.s3.amazonaws.com/"   # for dem_source = "copernicus"
# land_cover_url = "{land_cover_url}"
# climate_url = "{climate_url}"
# water_url = "{water_url}"
# soil_url = "{soil_url}"
# dams_url = "{dams_url}"
# weather_url = "{weather_url}"
# real_time_url = "{real_time_url}"

[terrain]
dem = "data/dem"          # a file, a VRT or a folder of tiles
stream_area_km2 = 2       # the smallest watershed that counts as a stream
# Mapped rivers mend the drainage where roads, forest or flat land mislead the DEM:
rivers = "data/rivers.gpkg"
lakes = "data/lakes.gpkg"
dams = "data/dams.gpkg"

{gauges}
[analysis]
# year_start_month = 4
# max_missing_days = 10
# min_years = 10

[layers.land_cover]
path = "data/land_cover"
legend = "worldcover"

[layers.sand]
path = "data/soil/sand.tif"
unit = "%"

[layers.clay]
path = "data/soil/clay.tif"
unit = "%"

# Monthly normals, from which rain, snow, evapotranspiration, the growing season and degree days are derived.
[climate]
precipitation = {{ path = "data/climate/precipitation.tif", unit = "mm" }}
min_temperature = {{ path = "data/climate/min_temperature.tif", unit = "degC" }}
max_temperature = {{ path = "data/climate/max_temperature.tif", unit = "degC" }}

# For scenarios of a changed climate: add "weather" to [fetch] sources, NASA POWER to the credits, and these two lines.
# [weather]
# path = "data/weather.nc"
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


def write_template(
    folder: Path, bbox: tuple[float, float, float, float] | None, boundary: Path | None, dem: str
) -> Path:
    """Write `study.toml` for a box or a boundary. The boundary is copied in, so that the folder can be moved."""
    path, outline = folder / "study.toml", folder / "boundary.geojson"
    if (bbox is None) == (boundary is None):
        raise CatalogError("give either --bbox WEST SOUTH EAST NORTH or --boundary FILE")
    if (dem := dem.lower()) not in _DEMS:
        raise CatalogError(f"--dem {dem} is not known; choose from {', '.join(_DEMS)}")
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
    region = shapely.box(*box) if boundary is None else margined(area)
    agencies = {name: publisher for name, (publisher, country) in _AGENCIES.items() if region.intersects(country)}
    heights, country = _DEMS[dem]
    if country is not None and not region.intersects(country):
        raise CatalogError(f"{heights.title} does not cover the box {box}; leave out --dem")
    publishers = (*agencies.values(), heights, *_MAPS.values())
    text = _CATALOG.format(
        name=_toml(folder.resolve().name),
        credits="".join(f"  {_toml(publisher.credit)},\n" for publisher in publishers),
        bbox=_toml(box),
        boundary=f"boundary = {_toml(outline.name)}\n" if boundary else "",
        sources=_toml([*agencies, "dem", *_MAPS]),
        dem_source=_toml(dem),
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
