"""Sums of a layer over the cells of each slot of a tile, whatever the layer's CRS and resolution.

Each cell is sampled at its centre, or at an even grid of points where the layer is finer. Resampling to the most
common class instead would wipe out the classes that come in small patches.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gis.grid import Floats, Grid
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
        lines = (np.arange(span.start // LATTICE * LATTICE, span.stop + LATTICE, LATTICE) for span in block.window())
        down, across = np.meshgrid(*lines, indexing="ij")
        # The nudge settles centres that fall exactly on a pixel's side, which rounding would scatter.
        rows, columns = (place + 1e-6 for place in source.locate(*grid.xy(down, across), grid.crs))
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


def _binned(values: NDArray[np.float32], codes: NDArray[np.float32], bins: NDArray) -> NDArray[np.float32]:
    """The bin of each value, NaN staying NaN."""
    if codes[0] >= 0 and codes[-1] < 1 << 16:
        table = np.zeros(int(codes[-1]) + 3, np.float32)
        table[codes.astype(int) + 1] = bins
        binned = table.take(np.fmin(np.fmax(values + 1, 0), table.size - 1).astype(np.int32))
    else:
        place = np.searchsorted(codes, values).clip(max=codes.size - 1)
        binned = np.where(codes[place] == values, bins[place], 0).astype(np.float32)
    binned[np.isnan(values)] = np.nan
    return binned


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
    line = np.empty((rows.shape[1], 2))
    for sample_row in range(height * samples):
        row = top + sample_row // samples
        weight = sizes[row, 2] / samples**2
        lattice_row = (down + (sample_row + 0.5) / samples) / LATTICE
        above = int(lattice_row)
        for knot in range(rows.shape[1]):
            line[knot, 0] = rows[above, knot] + (rows[above + 1, knot] - rows[above, knot]) * (lattice_row - above)
            line[knot, 1] = columns[above, knot] + (columns[above + 1, knot] - columns[above, knot]) * (
                lattice_row - above
            )
        step = 1 / (samples * LATTICE)
        for column in range(width):
            slot, knot = slots[row, left + column], (across + column) // LATTICE
            for sample in range(samples):
                along = ((across + column) % LATTICE * samples + sample + 0.5) * step
                y = line[knot, 0] + (line[knot + 1, 0] - line[knot, 0]) * along
                x = line[knot, 1] + (line[knot + 1, 1] - line[knot, 1]) * along
                if not (0 <= y < values.shape[0] and 0 <= x < values.shape[1]):
                    continue
                value = values[int(y), int(x)]
                if np.isnan(value):
                    continue
                if are_bins:
                    totals[slot, int(value)] += weight
                else:
                    totals[slot, 0] += weight
                    totals[slot, 1] += weight * value
