"""Writes the synthetic province as the files and the catalog that a user would bring."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import rasterio.features
import shapely
from numpy.typing import NDArray
from rasterio.transform import from_origin

from gis.atomic import written_aside
from regional.errors import InputError
from regional.faults import input_errors
from regional.setup.demo_files import demo_output, refuse_to_overwrite
from regional.synthetic.landscape import CELL_M, CRS, NORTH_M, WEST_M
from regional.synthetic.province import STREAM_AREA_KM2, Province, make_province
from regional.synthetic.truth import true_indices

_TRANSFORM = from_origin(WEST_M, NORTH_M, CELL_M, CELL_M)
_NODATA = -9999.0
_CLIMATE_STEP = 4
PROVINCE_FILES = (
    *("dem.tif", "lakes.gpkg", "land_cover.tif", "precipitation.tif", "temperature.tif", "sand.tif"),
    *("stations.csv", "flows.parquet", "weather.parquet", "points.csv", "study.toml"),
)
_CATALOG = """\
# A catalog for a SYNTHETIC province: no place, gauge or flow in it is real.
# Copy it, and point it at your own files. Paths are relative to this file.

[study]
name = "Demo island"
synthetic = true  # marks every answer, map and report; delete it for real data
credits = ["Synthetic terrain, climate and flows from regional demo"]
seed = {seed}

[terrain]
dem = "dem.tif"
lakes = "lakes.gpkg"
# rivers = "rivers.gpkg"  # mapped rivers to burn into a coarse DEM
stream_area_km2 = {stream_area_km2:g}  # a stream starts where this area drains

[gauges]
stations = "stations.csv"  # id, name, lat, lon, area_km2, regulated
flows = "flows.parquet"  # id, date, flow; or a folder of the agencies' own files
unit = "m3/s"

# For scenarios of a changed climate.
[weather]
path = "weather.parquet"  # id, date, precipitation_mm, temperature_c; or station records, or NetCDF grids
model = "gr4j"  # with `runs`, a quick calibration; delete both for real data
runs = 160

# A layer with a legend gives the fraction of each class; any other gives a basin mean.
[layers.land_cover]
path = "land_cover.tif"
legend = "worldcover"

[layers.precipitation]
path = "precipitation.tif"
unit = "mm"

[layers.temperature]
path = "temperature.tif"
unit = "degC"

[layers.sand]
path = "sand.tif"
unit = "%"
"""


@input_errors()
def write_province(folder: str | Path, seed: int = 0) -> Path:
    """Write a synthetic province. Its `points.csv` lists ungauged points with their true flows in m³/s.

    Parameters
    ----------
    folder
        Where to write. Files that an earlier call wrote are replaced. Any other file in the way is an error, and
        nothing is written.
    seed
        The same seed gives the same province.

    Returns
    -------
    Path
        The catalog, for `Study.build`.
    """
    folder = Path(folder)
    if seed < 0:
        raise InputError(f"the seed is {seed}; give a whole number of zero or more")
    refuse_to_overwrite(folder, PROVINCE_FILES)
    return save_province(make_province(seed), folder)


def save_province(province: Province, folder: Path) -> Path:
    _write_landscape(province, folder)
    _write_tables(province, folder)
    with written_input(folder, "study.toml") as path:
        path.write_text(_CATALOG.format(seed=province.seed, stream_area_km2=STREAM_AREA_KM2), encoding="utf-8")
    return folder / "study.toml"


@contextmanager
def written_input(folder: Path, name: str) -> Iterator[Path]:
    with demo_output(folder, name) as target, written_aside(target, guarded=False) as aside:
        yield aside


def _write_landscape(province: Province, folder: Path) -> None:
    def write(name: str, grid: NDArray, step: int = 1, nodata: float | None = None) -> None:
        height, width = grid.shape
        place = {"crs": CRS, "transform": from_origin(WEST_M, NORTH_M, step * CELL_M, step * CELL_M), "nodata": nodata}
        with (
            written_input(folder, name) as path,
            rasterio.open(path, "w", "GTiff", width, height, 1, dtype=grid.dtype, compress="deflate", **place) as file,
        ):
            file.write(grid, 1)

    land = province.landscape
    write("dem.tif", np.nan_to_num(land.elevation, nan=_NODATA).astype(np.float32), nodata=_NODATA)
    write("land_cover.tif", land.land_cover)
    write("sand.tif", land.sand.astype(np.float32))
    for name, grid in (("precipitation.tif", land.precipitation), ("temperature.tif", land.temperature)):
        blocks = grid.reshape(grid.shape[0] // _CLIMATE_STEP, _CLIMATE_STEP, -1, _CLIMATE_STEP)
        write(name, blocks.mean(axis=(1, 3)).astype(np.float32), _CLIMATE_STEP)

    shapes = rasterio.features.shapes(land.lakes.astype(np.uint8), land.lakes, transform=_TRANSFORM)
    cells = shapely.union_all([shapely.geometry.shape(shape) for shape, _ in shapes])
    shores = shapely.get_parts(cells.buffer(0.8 * CELL_M).buffer(-1.1 * CELL_M).buffer(0.3 * CELL_M).simplify(30))
    with written_input(folder, "lakes.gpkg") as path:
        gpd.GeoDataFrame(geometry=shores, crs=CRS).to_file(path, layer="lakes", VERSION="1.2")


def _write_tables(province: Province, folder: Path) -> None:
    places = {"lat": 5, "lon": 5, "area_km2": 1}
    with written_input(folder, "stations.csv") as path:
        province.stations[["name", *places, "regulated"]].round(places).to_csv(path)
    with written_input(folder, "flows.parquet") as path:
        flows = province.daily.round(4).melt(value_name="flow", ignore_index=False).dropna().reset_index()
        flows[["id", "date", "flow"]].to_parquet(path, index=False)
    with written_input(folder, "weather.parquet") as path:
        province.weather().round({"precipitation_mm": 1, "temperature_c": 1}).to_parquet(path, index=False)
    truth = true_indices(province.regimes(province.points), ["7Q10", "Q95", "mean"]).round(4)
    with written_input(folder, "points.csv") as path:
        points = province.points[list(places)].round(places)
        pd.concat([points, truth.rename(columns=lambda name: f"true_{name.lower()}")], axis=1).to_csv(path)
