"""A synthetic island: hills worn by rivers, with lakes, soil, climate and land cover that follow the relief."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from regional.arrays import Floats, Integers, Mask

SHAPE = (300, 440)
CELL_M = 500.0
# UTM zone 24 north, in the open Atlantic, where nobody will take the island for a real place.
CRS = "EPSG:32624"
WEST_M, NORTH_M = 390_000.0, 5_060_000.0
# ESA WorldCover's codes.
FOREST, GRASSLAND, CROPLAND, DEVELOPED, WATER, WETLAND = 10, 30, 40, 50, 80, 90

_STEPS = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]
_SUMMIT_M, _SHORE_M = 1100.0, 3.0


@dataclass(frozen=True)
class Landscape:
    """Grids of `SHAPE`, north up. The sea is NaN in `elevation` (m); the other layers run on over it.

    `downstream` is the flat number of the cell that each cell drains to, and its own number in the sea.
    """

    elevation: Floats
    downstream: Integers
    lakes: Mask
    land_cover: NDArray[np.uint8]
    precipitation: Floats
    temperature: Floats
    sand: Floats

    def upstream_sum(self, values: Floats) -> Floats:
        """The sum over each cell's watershed, by flat cell number."""
        return _upstream_sum(self.downstream, values.ravel())


def make_landscape(seed: int = 0) -> Landscape:
    rng = np.random.default_rng([seed, 5])
    rows, columns = np.indices(SHAPE)
    north, east = 1 - 2 * rows / (SHAPE[0] - 1), 2 * columns / (SHAPE[1] - 1) - 1
    land = _island(north, east, rng)
    height = _worn_hills(land, north - 0.5 * east, rng)
    lakes, height = _flood_valleys(height, land, rng)

    upland = ndimage.gaussian_filter(height, 8)
    precipitation = (800 + 0.8 * upland) * np.exp(-0.14 * east + 0.04 * _noise(rng, 4.0))
    temperature = 8.8 - 0.9 * north - 0.0065 * height
    sand = 45 + 32 * np.tanh(0.75 * _noise(rng, 2.8))
    downstream = _steepest(height, land)
    cover = _land_cover(height, sand, lakes | ~land, rng)
    return Landscape(np.where(land, height, np.nan), downstream, lakes, cover, precipitation, temperature, sand)


def _noise(rng: np.random.Generator, smoothness: float) -> Floats:
    """Fractal noise of unit variance, whose power falls as the wavenumber to the `smoothness`."""
    wavenumber = np.hypot(np.fft.fftfreq(SHAPE[0])[:, None], np.fft.rfftfreq(SHAPE[1]))
    amplitude = np.hypot(wavenumber, 2 / max(SHAPE)) ** (-smoothness / 2)
    field = np.fft.irfft2(np.fft.rfft2(rng.standard_normal(SHAPE)) * amplitude, SHAPE)
    return (field - field.mean()) / field.std()


def _island(north: Floats, east: Floats, rng: np.random.Generator) -> Mask:
    radius = (np.abs(north) ** 2.6 + np.abs(east) ** 2.6) ** (1 / 2.6)
    dry = (radius + 0.11 * _noise(rng, 3.5) + 8 * np.maximum(radius - 0.9, 0) ** 1.5 < 0.86) & (radius < 0.99)
    pieces, _ = ndimage.label(dry)
    return ndimage.binary_fill_holes(pieces == np.bincount(pieces[dry]).argmax())


def _worn_hills(land: Mask, inland: Floats, rng: np.random.Generator) -> Floats:
    """Relax towards the balance of uplift and stream power, where slope falls as a power of the drained area.

    Each pass rebuilds the heights up from the sea along the last pass's rivers, so no cell is ever a pit.
    """
    uplift = (np.exp(0.9 * inland + 0.45 * _noise(rng, 3.6)) * np.exp(0.25 * _noise(rng, 1.5))).ravel()
    downstream = _first_rivers(land, rng)
    for _ in range(26):
        cells = _upstream_sum(downstream, land.ravel().astype(float))
        rise = np.where(land.ravel(), uplift * np.maximum(cells, 1) ** -0.42, 0)
        height = _downstream_sum(downstream, rise).reshape(SHAPE)
        # Chance in the choice of neighbour keeps the rivers from running straight along the grid.
        downstream = _steepest(height, land, rng)
    height *= _SUMMIT_M / height.max()
    # A low shore is what tells the sea from a gap in the data.
    shore = ndimage.binary_dilation(~land, np.ones((3, 3), dtype=bool))
    return np.where(shore, _SHORE_M * height / (height + 10), height)


def _first_rivers(land: Mask, rng: np.random.Generator) -> Integers:
    """The cheapest paths to the sea over rough ground, which wander and gather as rivers do."""

    cost = np.exp(1.3 * _noise(rng, 1.9)).ravel()
    # A coast that is costly to cross leaves few mouths, and so large rivers.
    cost *= 1 + 60 * np.exp(-ndimage.distance_transform_edt(land).ravel() / 4)
    cells = np.flatnonzero(land)
    sources = np.concatenate([cells + down * SHAPE[1] + right for down, right in _STEPS])
    lengths = np.concatenate([cost[cells] * np.hypot(*step) for step in _STEPS])
    targets = np.tile(cells, len(_STEPS))
    graph = csr_array((lengths, (sources.astype(np.int32), targets.astype(np.int32))), shape=(land.size, land.size))
    _, previous, _ = dijkstra(graph, indices=np.flatnonzero(~land), min_only=True, return_predecessors=True)
    return np.where(previous < 0, np.arange(land.size), previous)


def _steepest(height: Floats, land: Mask, rng: np.random.Generator | None = None) -> Integers:
    drops = np.array([(height - np.roll(height, (-down, -right), (0, 1)))[land] for down, right in _STEPS])
    slopes = drops / np.hypot(*np.transpose(_STEPS))[:, None]
    if rng is not None:
        slopes *= rng.uniform(0.55, 1, slopes.shape)
    offsets = np.array([down * SHAPE[1] + right for down, right in _STEPS])
    downstream = np.arange(land.size)
    downstream[land.ravel()] += offsets[slopes.argmax(axis=0)]
    return downstream


def _downstream_sum(downstream: Integers, values: Floats) -> Floats:
    """The sum along each cell's path to the sea, where values are zero, doubling the stride at every pass."""
    while not np.array_equal(further := downstream[downstream], downstream):
        values, downstream = values + values[downstream], further
    return values


def _upstream_sum(downstream: Integers, values: Floats) -> Floats:
    """The sum over each land cell's watershed, doubling the stride at every pass."""
    in_sea = downstream == np.arange(len(downstream))
    total, stride, moving = values.astype(float), downstream.copy(), np.flatnonzero(~in_sea)
    while len(moving := moving[~in_sea[stride[moving]]]):
        total += np.bincount(stride[moving], total[moving], len(total))
        stride[moving] = stride[stride[moving]]
    return total


def _flood_valleys(height: Floats, land: Mask, rng: np.random.Generator) -> tuple[Mask, Floats]:
    """Dam a few valleys. A lake keeps a trace of its bed's slope, so that it still drains to its dam."""
    downstream = _steepest(height, land)
    cells = _upstream_sum(downstream, land.ravel().astype(float))
    level, lakes = height.ravel().copy(), np.zeros(land.size, dtype=bool)
    for dam in rng.choice(np.flatnonzero((cells > 250) & (cells < 2500) & (level > 25)), 9, replace=False):
        upstream = np.flatnonzero(_downstream_sum(downstream, (np.arange(land.size) == dam).astype(float)))
        flooded = upstream[np.argsort(level[upstream])[: int(len(upstream) * rng.uniform(0.04, 0.1))]]
        if not lakes[flooded].any():
            level[flooded] = level[dam] + 0.1 * (level[flooded] - level[dam])
            lakes[flooded] = True
    return lakes.reshape(SHAPE), level.reshape(SHAPE)


def _land_cover(height: Floats, sand: Floats, water: Mask, rng: np.random.Generator) -> NDArray[np.uint8]:
    slope = np.hypot(*np.gradient(height, CELL_M))
    wild = height / 220 + 12 * slope + (sand - 45) / 70 + 0.45 * _noise(rng, 2.0)
    towns = (_noise(rng, 2.4) > 2.1) & (height < 150)
    marsh = (slope < 0.006) & (_noise(rng, 2.0) > 1.0)
    conditions = [water, towns, marsh, height > 0.7 * _SUMMIT_M, wild > 1.2, wild > 0.95]
    return np.select(conditions, [WATER, DEVELOPED, WETLAND, GRASSLAND, FOREST, GRASSLAND], CROPLAND).astype(np.uint8)
