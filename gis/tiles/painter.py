"""Paints smooth lines, areas and markers on one tile."""

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from gis.tiles.tile import PIXELS, png


class Painter:
    """Paths and widths are in the tile's pixels; the picture has `density` dots to each, for sharp screens."""

    def __init__(self, density: int) -> None:
        # The bare renderer, since a Figure would take longer to set up than a tile takes to draw.
        self._renderer = RendererAgg(PIXELS * density, PIXELS * density, 72 * density)
        self._upright = Affine2D().scale(density, -density).translate(0, PIXELS * density)

    def draw(self, path: Path, colour: str, width: float, fill: str | None = None) -> None:
        pen = self._renderer.new_gc()
        pen.set_foreground(colour)
        pen.set_linewidth(width)
        pen.set_capstyle("round")
        pen.set_snap(False)
        self._renderer.draw_path(pen, path, self._upright, None if fill is None else to_rgba(fill))

    def png(self) -> bytes:
        return png(np.asarray(self._renderer.buffer_rgba()))
