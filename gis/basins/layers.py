"""Sums of a layer over the cells of each slot of a tile, whatever the layer's CRS and resolution.

Each cell is sampled at its centre, or at an even grid of points where the layer is finer. Resampling to the most
common class instead would wipe out the classes that come in small patches.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gis.grid import Floats, Grid, reproject
from gis.inputs import Layer
from gis.rasters import open_raster, read_grid, read_window
from gis.routing.kernel import kernel
from gis.routing.tiling import Tile
from gis.routing.trees import Members

# Positions in the layer are projected at every LATTICE-th row and column of the grid, and interpolated between.
LATTICE = 8
MOST_SAMPLES_ACROSS = 40
WINDOW_ACROSS = 2500


@dataclass(frozen=True)
class Sampler:
    """`pixels` is how many of the layer's pixels a cell is across."""

    layer: Layer
    source: Grid
    pixels: float

    @classmethod
    def onto(cls, grid: Grid, layer: Layer) -> "Sampler":
        source = read_grid(layer.path)
        rows, columns = np.meshgrid(np.linspace(0, grid.rows, 5), np.linspace(0, grid.columns, 5))
        here, *beside = (
            np.array(source.locate(*grid.xy(rows + down, columns + right), grid.crs))
            for down, right in ((0, 0), (1, 0), (0, 1))
        )
        with np.errstate(invalid="ignore"):
            steps = np.hypot(*np.moveaxis(np.array(beside) - here, 1, 0))
        return cls(
            layer,
            source,
            max(float(np.median(way[np.isfinite(way)])) if np.isfinite(way).any() else 1.0 for way in steps),
        )

    @property
    def columns(self) -> list[str]:
        layer = self.layer
        return [layer.name] if layer.classes is None else [f"{layer.name}_{name}" for name in layer.classes]

    @property
    def samples_across(self) -> int:
        """A whole number of pixels to a cell is sampled exactly; any other is oversampled, to weigh pixels evenly."""
        if self.pixels < 1.3 or abs(self.pixels - round(self.pixels)) < 0.01:
            return min(max(round(self.pixels), 1), MOST_SAMPLES_ACROSS)
        return min(int(np.ceil(self.pixels * (2 if self.pixels < 4 else 1))), MOST_SAMPLES_ACROSS)

    def sums(self, grid: Grid, tile: Tile, slots: Members, count: int, sizes: Floats) -> list[Floats]:
        """By slot: the area that has values, then the sum over area for each column."""
        layer = self.layer
        classes = list((layer.classes or {}).values())
        codes = np.array(sorted({code for codes in classes for code in codes}), np.float32)
        # Codes that are in the same classes share a bin; bin 0 is for codes in none.
        within = np.array([[False] * len(classes)] + [[code in own for own in classes] for code in codes], bool)
        bins, bin_of_code = np.unique(within, axis=0, return_inverse=True)
        totals = np.zeros((count, len(bins) if classes else 2))
        # GDAL keeps all it has read of an open raster, which for a much finer layer is too much.
        with open_raster(layer.path, keep=self.pixels < 4) as raster:
            for block in self._blocks(tile):
                place = (block.top - tile.top, block.left - tile.left, block.top % LATTICE, block.left % LATTICE)
                for window, rows, columns in self._windows(grid, block):
                    values = read_window(raster, *window, layer.band, layer.nodata)
                    if classes:
                        values = _binned(values, codes, bin_of_code.ravel()[1:])
                    samples = (rows, columns, *place, *block.shape, self.samples_across)
                    _sample(values, *samples, slots, sizes, bool(classes), totals)
        if classes:
            return [totals.sum(axis=1), *(totals @ bins).T]
        return [totals[:, 0], totals[:, 1] * layer.scale + totals[:, 0] * layer.offset]

    def _blocks(self, tile: Tile) -> Iterator[Tile]:
        """Parts of the tile, small enough for the layer under each to be read at once."""
        size = max(int(WINDOW_ACROSS / self.pixels), 1)
        for top in range(0, tile.height, size):
            for left in range(0, tile.width, size):
                height, width = min(size, tile.height - top), min(size, tile.width - left)
                yield Tile(tile.number, tile.top + top, tile.left + left, height, width)

    def _windows(self, grid: Grid, block: Tile) -> Iterator[tuple[tuple[range, range], Floats, Floats]]:
        """The windows of the layer under a block, with the rows and columns in each of the block's lattice."""
        source = self.source
        # The nudge settles centres that fall exactly on a pixel's side, which rounding would scatter.
        rows, columns = (place + 1e-6 for place in source.locate(*_lattice(grid, block, source.crs), source.crs))
        known = np.isfinite(rows) & np.isfinite(columns)
        if not known.any():
            return
        shifts = [0.0]
        if source.geographic:
            # A block may lie across the seam of a world-wide layer, and so under both its ends.
            turn = 360 / abs(source.dx)
            columns[known] -= turn * np.round((columns[known] - columns[known][0]) / turn)
            shifts += [-turn, turn]
        tall = range(max(int(rows[known].min()), 0), min(int(rows[known].max()) + 1, source.rows))
        left, right = columns[known].min(), columns[known].max()
        for shift in shifts:
            wide = range(max(int(left + shift), 0), min(int(np.floor(right + shift)) + 1, source.columns))
            if tall and wide:
                yield (tall, wide), rows - tall.start, columns + (shift - wide.start)


@lru_cache(maxsize=8)
def _lattice(grid: Grid, block: Tile, crs: str) -> tuple[Floats, Floats]:
    """Kept, since most layers have one CRS."""
    lines = (np.arange(span.start // LATTICE * LATTICE, span.stop + LATTICE, LATTICE) for span in block.window())
    return reproject(grid.crs, crs, *grid.xy(*np.meshgrid(*lines, indexing="ij")))


def _binned(values: NDArray[np.float32], codes: NDArray[np.float32], bins: NDArray) -> NDArray[np.float32]:
    """The bin of each value, NaN staying NaN."""
    if codes[0] >= 0 and codes[-1] < 1 << 16:
        table = np.zeros(int(codes[-1]) + 3, np.float32)
        table[codes.astype(int) + 1] = bins
        _look_up(table, values.reshape(-1))
        return values
    place = np.searchsorted(codes, values).clip(max=codes.size - 1)
    return np.where(np.isnan(values), values, np.where(codes[place] == values, bins[place], 0).astype(np.float32))


@kernel
def _look_up(table: NDArray[np.float32], values: NDArray[np.float32]) -> None:
    for pixel in range(values.size):
        value = values[pixel]
        if not np.isnan(value):
            values[pixel] = table[np.uint32(min(max(value + np.float32(1), np.float32(0)), np.float32(table.size - 1)))]


@kernel
def _sample(
    values: NDArray[np.float32],
    rows: Floats,
    columns: Floats,
    top: int,
    left: int,
    down: int,
    across: int,
    height: int,
    width: int,
    samples: int,
    slots: Members,
    sizes: Floats,
    are_bins: bool,
    totals: Floats,
) -> None:
    """`top` and `left` place the block in the tile; `down` and `across` place it in the lattice."""
    span, flat = LATTICE * samples, np.append(values, np.float32(np.nan))
    along = (np.arange(span) + 0.5) * (1 / span)
    pixels, owners = np.empty((rows.shape[1] - 1, span), np.int32), slots[0]
    for sample_row in range(height * samples):
        row = top + sample_row // samples
        lattice_row = (down + (sample_row + 0.5) / samples) / LATTICE
        above = int(lattice_row)
        ys = rows[above] + (rows[above + 1] - rows[above]) * (lattice_row - above)
        xs = columns[above] + (columns[above + 1] - columns[above]) * (lattice_row - above)
        _place(ys, xs, along, values.shape[0], values.shape[1], pixels)
        if samples == 1:
            owners = slots[row][left : left + width]
        elif sample_row % samples == 0:
            owners = np.repeat(slots[row][left : left + width], samples)
        _add_row(flat, pixels.ravel()[across * samples :], owners, sizes[row, 2] / samples**2, are_bins, totals)


@kernel
def _place(ys: Floats, xs: Floats, along: Floats, height: int, width: int, pixels: Members) -> None:
    """The pixel of each sample between two knots of the lattice; beyond the window, the one after its last."""
    for knot in range(pixels.shape[0]):
        y, x, down, across = ys[knot], xs[knot], ys[knot + 1] - ys[knot], xs[knot + 1] - xs[knot]
        for first in range(0, along.size, LATTICE):
            for sample in range(LATTICE):
                place = np.uint64(first + sample)
                row, column = y + down * along[place], x + across * along[place]
                inside = (row >= 0) & (row < height) & (column >= 0) & (column < width)
                pixels[knot, place] = np.floor(row) * width + np.floor(column) if inside else float(height * width)


@kernel
def _add_row(
    values: NDArray[np.float32], pixels: Members, slots: Members, weight: float, are_bins: bool, totals: Floats
) -> None:
    """Neighbours mostly share a slot, so a run of them is summed before it is added."""
    count, total = 0, 0.0
    for sample in range(slots.size):
        value, slot = values[np.uint32(pixels[sample])], np.uint32(slots[sample])
        if not np.isnan(value):
            if are_bins:
                totals[slot, np.uint32(value)] += weight
            else:
                count, total = count + 1, total + value
        if count and (sample + 1 == slots.size or slots[sample + 1] != slot):
            totals[slot, 0] += weight * count
            totals[slot, 1] += weight * total
            count, total = 0, 0.0
