"""A map sheet: add layers in longitude and latitude, then finish it."""

import textwrap
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from numpy.typing import ArrayLike, NDArray
from shapely import Polygon, clip_by_rect

from gis.maps import furniture
from gis.maps.figures import literal
from gis.maps.frame import Frame
from gis.maps.furniture import HALO, INK, SOFT_INK
from gis.maps.lakes import read_lakes
from gis.maps.paths import line_path, polygon_path
from gis.maps.relief import read_heights, shade
from gis.maps.scales import ColourScale, edge_text

STREAM_COLOUR = "#86aecb"
_BLANK, _NO_DATA, _LAKE, _SHORE = "#f7f6f2", "#e6edf2", "#cde1ee", "#a3c2d8"
_MARGIN_IN = 0.35
_RELIEF_DPI = 170
_LINES_PER_PATH = 5000
_LEGEND_ROW_IN = 0.168
_LETTER_IN = 0.033  # half of one
_TOWN_SPACING_IN = 0.8
_RIVER_INK = "#17598c"


def _draw_relief(axes: Axes, frame: Frame, dem_path: Path, width_in: float) -> NDArray[np.uint8]:
    image = shade(read_heights(dem_path, frame, round(width_in * _RELIEF_DPI)))
    left, bottom, right, top = frame.extent
    axes.set_facecolor(_NO_DATA)
    axes.imshow(image, extent=(left, right, bottom, top), aspect="auto", interpolation="none", zorder=1)
    return image


class MapCanvas:
    """Layers stack by kind, whatever the order of the calls: relief, surface, streams, lakes, outlines, points.

    `notes` are sentences for the foot of the sheet, and may be added to until it is finished.
    """

    def __init__(
        self, frame: Frame, title: str = "", subtitle: str = "", credits: str = "", width_in: float = 10
    ) -> None:
        self.frame, self.title, self.subtitle, self.credits = frame, title, subtitle, credits
        self.notes: list[str] = []
        self.land_share = 1.0
        self.figure = Figure(figsize=(width_in, width_in), facecolor="white")
        left, bottom, right, top = frame.extent
        self.axes = self.figure.add_axes((0, 0, 1, 1), facecolor=_BLANK, xlim=(left, right), ylim=(bottom, top))
        self._inner_in = width_in - 2 * _MARGIN_IN
        self.inch_m = frame.width_m / self._inner_in
        self._tolerance_m = self.inch_m / 400
        self._scale: ColourScale | None = None
        self._legend: list[tuple[Artist, str]] = []
        # Boxes in inches that names keep out of, beginning with the scale bar's and the north arrow's.
        wide, tall = self._inner_in, frame.height_m / self.inch_m
        self._labelled = [np.array([0, 0, 0.3 * wide, 0.45]), np.array([wide - 0.55, tall - 0.75, wide, tall])]

    def relief(self, dem_path: Path) -> None:
        image = _draw_relief(self.axes, self.frame, dem_path, self._inner_in)
        self.land_share = float(image[..., 3].mean()) / 255

    def locator(
        self, wider: Frame, dem_path: Path | None, lakes_path: Path | None, subject: Polygon, colour: str
    ) -> None:
        """A small map that shows where this one lies, in the free corner that hides least of the subject."""
        share = 0.2 * min(1.0, wider.width_m / wider.height_m * 0.8)
        width_m, gap_m = share * self.frame.width_m, 0.08 * self.inch_m
        height_m = width_m * wider.height_m / wider.width_m
        left, bottom, right, top = self.frame.extent
        covered = Polygon(self.frame.project(*subject.convex_hull.exterior.xy)).convex_hull
        corner = min(
            ((left + gap_m, top - gap_m - height_m), (right - gap_m - width_m, bottom + gap_m)),
            key=lambda at: clip_by_rect(covered, *at, at[0] + width_m, at[1] + height_m).area,
        )
        inset = (np.array([corner, np.add(corner, (width_m, height_m))]) - (left, bottom)) / self.inch_m
        self._labelled.append(inset.ravel())
        axes = self.axes.inset_axes((*corner, width_m, height_m), transform=self.axes.transData, zorder=30)
        if dem_path is not None:
            _draw_relief(axes, wider, dem_path, share * self._inner_in)
        if lakes_path is not None:
            path = polygon_path(
                read_lakes(lakes_path, wider, wider.width_m / 80).to_numpy(), wider, wider.width_m / 600
            )
            axes.add_artist(PathPatch(path, facecolor=_SHORE, linewidth=0))
        west, south, east, north = self.frame.bounds
        box = wider.project([west, east, east, west, west], [south, south, north, north, south])
        axes.plot(*box.T, color=colour, linewidth=1.5, solid_joinstyle="miter")
        axes.set(xlim=wider.extent[::2], ylim=wider.extent[1::2], xticks=[], yticks=[])
        axes.spines[:].set(color=SOFT_INK, linewidth=0.6)

    def lakes(self, path: Path) -> None:
        """The lakes of a vector file that are large enough to see."""
        lakes = read_lakes(path, self.frame, self.inch_m / 28).to_numpy()
        self.polygons(lakes, facecolor=_LAKE, edgecolor=_SHORE, linewidth=0.25, zorder=5)

    def surface(self, values: NDArray[np.float64], scale: ColourScale) -> None:
        """Tinted bands and labelled isolines of a grid that fills the frame."""
        left, bottom, right, top = self.frame.extent
        place: dict[str, Any] = {"extent": (left, right, bottom, top), "origin": "upper"}
        bands = [-1.0, *scale.edges, np.nanmax([*scale.edges, np.nanmax(values)]) + 1]
        self.axes.contourf(values, bands, colors=scale.colours, alpha=0.8, zorder=2, **place)
        if crossed := [edge for edge in scale.edges if np.nanmin(values) < edge < np.nanmax(values)]:
            lines = self.axes.contour(values, crossed, colors=INK, linewidths=0.55, zorder=4.5, **place)
            places: list[NDArray[np.float64]] = []
            for piece in sorted((piece for level in lines.allsegs for piece in level), key=len, reverse=True):
                # One label on each long line, and none crowding another.
                if len(piece) > values.shape[1] / 10:
                    spots = (piece[int(len(piece) * share)] for share in (0.5, 0.3, 0.7))
                    free = (spot for spot in spots if all(np.hypot(*(spot - at)) > 0.45 * self.inch_m for at in places))
                    places += islice(free, 1)
            if places:
                for label in self.axes.clabel(lines, fmt=edge_text, fontsize=7, manual=places, inline=False):
                    label.set(path_effects=HALO, zorder=6)

    def lines(self, geometries: ArrayLike, widths: ArrayLike, colours: ArrayLike = STREAM_COLOUR) -> None:
        """Widths are in points, and the wider lines lie on top."""
        geometries = np.asarray(geometries, dtype=object)
        widths, colours = (np.broadcast_to(values, geometries.shape) for values in (widths, colours))
        pens = pd.DataFrame({"width": widths.round(1), "colour": colours})
        for (width, colour), rows in sorted(pens.groupby(["width", "colour"]).indices.items()):
            pen = {"edgecolor": colour, "linewidth": width, "capstyle": "round", "joinstyle": "round"}
            # Agg refuses a single path that covers too many pixels.
            for start in range(0, len(rows), _LINES_PER_PATH):
                path = line_path(geometries[rows[start : start + _LINES_PER_PATH]], self.frame, self._tolerance_m)
                self.axes.add_artist(PathPatch(path, fill=False, zorder=4, snap=False, **pen))

    def polygons(self, geometries: ArrayLike, label: str | None = None, **style: Any) -> None:
        """`style` is that of a matplotlib patch."""
        style = {"zorder": 7, "joinstyle": "round", **style}
        self.axes.add_artist(PathPatch(polygon_path(geometries, self.frame, self._tolerance_m), snap=False, **style))
        if label:
            self._legend.append((Patch(**style), label))

    def points(
        self,
        lon: ArrayLike,
        lat: ArrayLike,
        label: str | None = None,
        colours: ArrayLike = "white",
        sizes: ArrayLike = 6.0,
        marker: str = "o",
    ) -> None:
        """Markers of these widths in points. The legend shows a white one where the colours differ."""
        shown = self.frame.shows(lon, lat)
        if not shown.any():
            return
        fills, widths = (np.broadcast_to(values, shown.shape)[shown] for values in (colours, sizes))
        x, y = self.frame.project(lon, lat)[shown].T
        # The smallest markers lie lowest: they stand for the least.
        look: dict[str, Any] = {"marker": marker, "edgecolors": INK, "linewidths": 0.55}
        if (fills != "none").all():
            self.axes.scatter(x, y, widths**2, "white", marker=marker, linewidths=1.9, zorder=9)
        self.axes.scatter(x, y, widths**2, list(fills), zorder=10 + widths.max() / 100, **look)
        if label:
            fill = colours if isinstance(colours, str) else "white"
            size = min(float(np.median(widths)), 9)
            self.legend_entry(label, marker=marker, mfc=fill, mec=INK, mew=0.6, ms=size, linestyle="none")

    def labels(self, lon: ArrayLike, lat: ArrayLike, texts: Sequence[str]) -> None:
        """Name points, the most important first. A name that finds no free side is left out."""
        places = self._inches(lon, lat)
        self._labelled += [np.concatenate([place - 0.05, place + 0.05]) for place in places]
        for place, text in zip(places, texts, strict=True):
            self._beside(place, text, 0.11, color=INK)

    def towns(self, lon: ArrayLike, lat: ArrayLike, names: Sequence[str], most: int) -> None:
        """Mark and name the first that have room, spread over the sheet."""
        marked: list[NDArray[np.float64]] = []
        for place, name in zip(self._inches(lon, lat), names, strict=True):
            clear = all(np.hypot(*(place - other)) > _TOWN_SPACING_IN for other in marked)
            if (
                len(marked) < most
                and clear
                and self._is_free(place, np.full(2, 0.03))
                and self._beside(place, name, 0.05, color=SOFT_INK)
            ):
                marked.append(place)
                self.axes.plot(*(place * self.inch_m + self.frame.extent[:2]), "s", ms=2.4, color=SOFT_INK, zorder=8)

    def river_name(self, lon: ArrayLike, lat: ArrayLike, name: str) -> bool:
        """Set a name along the line through these points, where it has room. Says whether it had."""
        line = self._inches(lon, lat)[self.frame.shows(lon, lat)]
        along, half = np.r_[0, np.hypot(*np.diff(line, axis=0).T).cumsum()], _LETTER_IN * len(name)
        for share in (0.5, 0.35, 0.65, 0.2, 0.8) if along[-1] > 2 * half else ():
            stretch = line[np.abs(along - share * along[-1]) <= 1.2 * half]
            if len(stretch) < 2 or (length := np.hypot(*(chord := stretch[-1] - stretch[0]))) < half:
                continue
            ahead = chord / length * (1 if chord[0] >= 0 else -1)
            aside = np.array([-ahead[1], ahead[0]])
            middle = stretch.mean(axis=0) + aside * (min(((stretch - stretch.mean(axis=0)) @ aside).max(), 0.12) + 0.07)
            if self._is_free(middle, size := np.abs(ahead) * half + 0.055):
                angle = np.degrees(np.arctan2(ahead[1], ahead[0]))
                self._write(middle, size, name, color=_RIVER_INK, style="italic", rotation=angle)
                return True
        return False

    def _inches(self, lon: ArrayLike, lat: ArrayLike) -> NDArray[np.float64]:
        return (self.frame.project(lon, lat) - self.frame.extent[:2]) / self.inch_m

    def _is_free(self, middle: NDArray[np.float64], half: NDArray[np.float64]) -> bool:
        low, high, taken = middle - half, middle + half, np.reshape(self._labelled, (-1, 4))
        corner = np.array([self.frame.width_m, self.frame.height_m]) / self.inch_m
        clashes = ((low < taken[:, 2:]) & (high > taken[:, :2])).all(axis=1).any()
        return bool(not clashes and (low > 0).all() and (high < corner).all())

    def _beside(self, place: NDArray[np.float64], text: str, gap_in: float, **style: Any) -> bool:
        half = np.array([_LETTER_IN * len(text), 0.055])
        for side in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            if self._is_free(middle := place + side * (half + gap_in), half):
                self._write(middle, half, text, **style)
                return True
        return False

    def _write(self, middle: NDArray[np.float64], half: NDArray[np.float64], text: str, **style: Any) -> None:
        self._labelled.append(np.concatenate([middle - half, middle + half]))
        x, y = middle * self.inch_m + self.frame.extent[:2]
        self.axes.text(x, y, literal(text), size=7, ha="center", va="center", path_effects=HALO, zorder=12, **style)

    def legend_entry(self, label: str, **style: Any) -> None:
        """`style` is that of a matplotlib line."""
        self._legend.append((Line2D([], [], **style), label))

    def key(self, scale: ColourScale) -> None:
        self._scale = scale

    def finish(self) -> Figure:
        """Lay out the title, the map, the legend and the notes, each as tall as it needs to be."""
        furniture.draw_graticule(self.axes, self.frame)
        furniture.draw_scale_bar(self.axes, self.frame, self.inch_m)
        furniture.draw_north_arrow(self.axes, self.frame, self.inch_m)
        left, bottom, right, top = self.frame.extent
        self.axes.set(xlim=(left, right), ylim=(bottom, top))
        self.axes.spines[:].set(color=SOFT_INK, linewidth=0.6)

        # Everything is placed in inches from the bottom left, so that the sheet can take its height last.
        source = f"{self.frame.projection_name} projection, WGS 84. {self.credits}"
        level = self._paragraph(source, 0.14, size=6.5, color=SOFT_INK)
        level = self._paragraph(" ".join(self.notes), level, size=7.5, color=INK) + 0.04
        legend_level, level = level, level + self._draw_legend(level) + 0.27
        map_level, map_height = level, self.frame.height_m / self.inch_m
        level = self._paragraph(self.subtitle, level + map_height + 0.08, size=9.5, color=SOFT_INK)
        level = self._paragraph(self.title, level, size=14, color=INK, weight="bold")
        width, height = self.figure.get_figwidth(), level + (0.16 if self.title else 0)
        self.figure.set_size_inches(width, height)

        def box(level_in: float, width_in: float, height_in: float) -> tuple[float, float, float, float]:
            return _MARGIN_IN / width, level_in / height, width_in / width, height_in / height

        self.axes.set_position(box(map_level, self._inner_in, map_height))
        if self._scale is not None:
            key_level = max(map_level - 0.62, legend_level)
            furniture.draw_key(self.figure.add_axes(box(key_level, 0.44 * self._inner_in, 0.13)), self._scale)
        return self.figure

    def _paragraph(self, text: str, level_in: float, size: float, **style: Any) -> float:
        """Write wrapped text upward from a level, and return the level above it."""
        letter_in = size / 72 * (0.64 if "weight" in style else 0.54)
        lines = textwrap.wrap(text, int(self._inner_in / letter_in))
        if not lines:
            return level_in
        place: dict[str, Any] = {"transform": self.figure.dpi_scale_trans, "va": "bottom", "linespacing": 1.3}
        self.figure.text(_MARGIN_IN, level_in, literal("\n".join(lines)), size=size, **place, **style)
        return level_in + len(lines) * size * 1.33 / 72 + 0.04

    def _draw_legend(self, level_in: float) -> float:
        """Set the symbols beside the colour key, in as many columns as fit, and return the height taken."""
        key_in = 0.0 if self._scale is None else 0.58
        if not self._legend:
            return key_in
        handles, labels = zip(*self._legend, strict=True)
        start_in = 0.48 * self._inner_in if key_in else 0.0
        widths_in = np.array([0.39 + 0.06 * len(label) for label in labels])
        columns = max(
            count
            for count in range(1, len(labels) + 1)
            if count == 1 or sum(part.max() for part in np.array_split(widths_in, count)) <= self._inner_in - start_in
        )
        height_in = max(-(-len(labels) // columns) * _LEGEND_ROW_IN, key_in)
        self.figure.legend(
            handles,
            [literal(label) for label in labels],
            loc="upper left",
            bbox_to_anchor=(_MARGIN_IN + start_in, level_in + height_in),
            bbox_transform=self.figure.dpi_scale_trans,
            ncols=columns,
            frameon=False,
            fontsize=8,
            labelcolor=INK,
            borderpad=0,
            borderaxespad=0,
            handlelength=1.6,
            handletextpad=0.5,
            columnspacing=1.4,
        )
        return height_in
