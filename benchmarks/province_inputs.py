"""Writes the inputs of a synthetic province of any size, at 30 m.

A coarse landscape is made first, with graded rivers and flat lakes, and the gauges are put on its rivers. The DEM is
that landscape enlarged, with rough ground added, so it has pits and flats as a real one does.
"""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from numpy.typing import NDArray
from rasterio.transform import Affine
from scipy import ndimage

from gis.build import build_terrain
from gis.grid import reproject
from gis.inputs import Layer, TerrainInputs
from gis.routing.runner import thread_count
from gis.terrain import Terrain
from regional.synthetic.flows import simulate_flows, with_gaps
from regional.synthetic.regimes import regimes_for

CRS = "+proj=laea +lat_0=45 +lon_0=-39 +datum=WGS84"
CELL_M, COARSE, FILE_ACROSS, TEXTURE_ACROSS = 30, 16, 4096, 1500
COVER_CODES = np.array([90, 10, 10, 10, 20, 30, 40, 50, 60], np.uint8)
WATER_CODE = 80
# Mean and spread. These layers are in degrees, so the build must reproject them.
CLIMATE = {"precipitation": (950, 120), "temperature": (6, 2), "sand": (45, 12)}
CATALOG = """\
[study]
name = "Synthetic province"
synthetic = true

[terrain]
dem = "dem"
stream_area_km2 = 1

[gauges]
stations = "stations.csv"
flows = "flows.parquet"
unit = "m3/s"

[layers.land_cover]
path = "land_cover"
legend = "worldcover"
"""


def write_inputs(folder: Path, cells: float, gauges: int) -> int:
    """Write `study.toml` and its files; return the number of cells, which is rounded to make a square."""
    random = np.random.default_rng(0)
    across = round(cells**0.5 / COARSE)
    layers = _write_climate(folder, across * COARSE * CELL_M / 2, random)
    heights, lakes = _landscape(folder, across, random)
    _write_gauges(folder, heights, layers, gauges, random)
    _write_tiles(folder, heights, lakes, random)
    tables = "".join(f'\n[layers.{layer.name}]\npath = "{layer.path.name}"\n' for layer in layers)
    (folder / "study.toml").write_text(CATALOG + tables, encoding="utf-8")
    return (across * COARSE) ** 2


def _noise(across: int, longest: float, power: float, random: np.random.Generator) -> NDArray[np.float32]:
    """Fractal noise of unit spread that repeats seamlessly; `longest` is its longest wave, in cells."""
    frequency = np.hypot(np.fft.fftfreq(across)[:, None], np.fft.rfftfreq(across))
    spectrum = np.fft.rfft2(random.normal(size=(across, across))) * np.hypot(frequency, 1 / longest) ** -power
    field = np.fft.irfft2(spectrum, (across, across))
    return ((field - field.mean()) / field.std()).astype(np.float32)


def _write(path: Path, values: NDArray, transform: Affine, crs: str = CRS) -> Path:
    options = {"tiled": True, "compress": "deflate", "zlevel": 1}
    with rasterio.open(path, "w", "GTiff", *values.shape[::-1], 1, crs, transform, values.dtype, **options) as raster:
        raster.write(values, 1)
    return path


def _write_climate(folder: Path, half_m: float, random: np.random.Generator) -> list[Layer]:
    edge = np.linspace(-half_m, half_m, 9) * 1.05
    lon, lat = reproject(CRS, "EPSG:4326", *np.meshgrid(edge, edge))
    across = max(int(half_m / 500), 16)
    transform = Affine(np.ptp(lon) / across, 0, lon.min(), 0, -np.ptp(lat) / across, lat.max())
    layers = []
    for name, (mean, spread) in CLIMATE.items():
        values = mean + spread * _noise(across, 300, 2, random).clip(-3, 3)
        layers.append(Layer(name, _write(folder / f"{name}.tif", values, transform, "EPSG:4326")))
    return layers


def _route(scratch: Path, heights: NDArray[np.float32], layers: list[Layer], stream_area_km2: float) -> Terrain:
    size = COARSE * CELL_M
    transform = Affine(size, 0, -len(heights) * size / 2, 0, -size, len(heights) * size / 2)
    inputs = TerrainInputs(dem=_write(scratch / "coarse.tif", heights, transform), stream_area_km2=stream_area_km2)
    build_terrain(inputs, layers, scratch / "terrain", work=scratch / "work")
    return Terrain.open(scratch / "terrain")


def _landscape(folder: Path, across: int, random: np.random.Generator) -> tuple[NDArray, NDArray]:
    """Coarse heights, and the level of the lake in each cell that has one (else 0)."""
    with tempfile.TemporaryDirectory(dir=folder, ignore_cleanup_errors=True) as scratch:
        tilt = np.linspace(8, 0, across, dtype=np.float32)[:, None]
        network = _route(Path(scratch), 500 + 30 * (tilt + _noise(across, across / 3, 1.7, random)), [], 0.01)
        nodes = np.arange(network.node_count)
        # Slope falls with drainage area, as on a graded river. A node's rise lifts its whole watershed.
        rise = 9 * network.area_km2(nodes) ** -0.4
        lifted = np.cumsum(rise - np.bincount(network.span(nodes)[:, 1], rise, nodes.size + 1)[:-1])
        heights = np.zeros(across * across, np.float32)
        heights[np.load(network.folder / "cell.npy")] = 20 + lifted
    heights = heights.reshape(across, across)
    lakes, count = ndimage.label(_noise(across, 60, 2.2, random) > 1.5)
    levels = np.append(0, ndimage.minimum(heights, lakes, np.arange(1, count + 1))).astype(np.float32)[lakes]
    return np.where(lakes > 0, levels, heights), levels


def _write_gauges(folder: Path, heights: NDArray, layers: list[Layer], count: int, random: np.random.Generator) -> None:
    with tempfile.TemporaryDirectory(dir=folder, ignore_cleanup_errors=True) as scratch:
        terrain = _route(Path(scratch), heights, layers, 25)
        reaches = terrain.reaches(geometry=False).query("area_km2 < 20_000")
        nodes = reaches.node.sample(count, random_state=random).to_numpy()
        lat, lon = terrain.position(nodes)
        basins = terrain.attributes(nodes).assign(lat=lat, lon=lon, name="Synthetic gauge")
    basins.index = pd.Index([f"S{number:04d}" for number in range(count)], name="id")
    basins[["name", "lat", "lon", "area_km2"]].to_csv(folder / "stations.csv")
    daily = with_gaps(simulate_flows(regimes_for(basins), years=40), 0)
    flows = daily.melt(value_name="flow", ignore_index=False).dropna().reset_index()
    flows[["id", "date", "flow"]].to_parquet(folder / "flows.parquet", index=False)


def _enlarge(coarse: NDArray[np.float32], rows: NDArray, columns: NDArray) -> NDArray[np.float32]:
    """Bilinear values at these rows and columns of the fine grid."""
    for axis, fine in ((1, columns), (0, rows)):
        place = ((fine + 0.5) / COARSE - 0.5).clip(0, coarse.shape[axis] - 1.001)
        before, share = place.astype(int), np.expand_dims(place % 1, 1 - axis).astype(np.float32)
        coarse = coarse.take(before, axis) * (1 - share) + coarse.take(before + 1, axis) * share
    return coarse


def _write_tiles(folder: Path, heights: NDArray, levels: NDArray, random: np.random.Generator) -> None:
    across = len(heights) * COARSE
    rough, patches = 1.5 * _noise(TEXTURE_ACROSS, 40, 2.2, random), _noise(TEXTURE_ACROSS, 100, 1.6, random)
    belts, shore_levels = _noise(len(heights), 200, 2, random), ndimage.maximum_filter(levels, 3)
    is_lake = (levels > 0).astype(np.float32)
    for name in ("dem", "land_cover"):
        (folder / name).mkdir()

    def write_tile(top: int, left: int) -> None:
        rows, columns = (np.arange(start, min(start + FILE_ACROSS, across)) for start in (top, left))

        def repeated(texture: NDArray) -> NDArray:
            return texture.take(rows, 0, mode="wrap").take(columns, 1, mode="wrap")

        lake = _enlarge(is_lake, rows, columns) > 0.5
        level = shore_levels[rows // COARSE][:, columns // COARSE]
        dem = np.where(lake, level, _enlarge(heights, rows, columns) + repeated(rough))
        kinds = (3.5 + 1.3 * (_enlarge(belts, rows, columns) + repeated(patches))).clip(0, len(COVER_CODES) - 1)
        cover = np.where(lake, np.uint8(WATER_CODE), COVER_CODES[kinds.astype(np.uint8)])
        transform = Affine(CELL_M, 0, (left - across / 2) * CELL_M, 0, -CELL_M, (across / 2 - top) * CELL_M)
        _write(folder / "dem" / f"{top}_{left}.tif", np.round(dem * 64) / 64, transform)
        _write(folder / "land_cover" / f"{top}_{left}.tif", cover, transform)

    with ThreadPoolExecutor(thread_count()) as pool:
        list(pool.map(write_tile, *zip(*product(range(0, across, FILE_ACROSS), repeat=2), strict=True)))
