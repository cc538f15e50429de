"""What surrounds a map and makes it one: graticule, scale bar, north arrow and colour key."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon, Rectangle
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from pyproj import Proj

from gis.maps.figures import literal
from gis.maps.frame import Frame
from gis.maps.scales import ZERO_COLOUR, ColourScale, edge_text

INK, SOFT_INK = "#1d2329", "#59636d"
HALO = [withStroke(linewidth=2.2, foreground="white")]
_ON_TOP = 20


def draw_graticule(axes: Axes, frame: Frame) -> None:
    """Faint meridians and parallels, labelled where they meet the bottom and the left of the frame."""
    west, south, east, north = frame.bounds
    east += 360 if east < west else 0
    along = np.linspace(-0.1, 1.1, 100)
    locator = MaxNLocator(7, steps=[1, 2, 5, 10])
    meridians = {
        _degrees((lon + 180) % 360 - 180, "WE"): frame.project(
            np.full_like(along, lon), np.clip(south + along * (north - south), -90, 90)
        )
        for lon in locator.tick_values(west, east)
    }
    parallels = {
        _degrees(lat, "SN"): frame.project(west + along * (east - west), np.full_like(along, lat))
        for lat in locator.tick_values(south, north)
        if abs(lat) < 90
    }
    for line in (*meridians.values(), *parallels.values()):
        axes.plot(*line.T, color=SOFT_INK, linewidth=0.3, alpha=0.3, zorder=3.5)
    for axis, lines, side in ((axes.xaxis, meridians, 0), (axes.yaxis, parallels, 1)):
        places = {label: _crossing(line, frame, side) for label, line in lines.items()}
        ticks = {label: place for label, place in places.items() if np.isfinite(place)}
        axis.set_ticks(list(ticks.values()), list(ticks))
    axes.tick_params(labelsize=7, colors=SOFT_INK, length=2.5, width=0.5, pad=2)
    for label in axes.get_yticklabels():
        label.set(rotation=90, verticalalignment="center")


def _crossing(line: NDArray[np.float64], frame: Frame, side: int) -> float:
    """Where a line crosses the bottom (side 0) or the left (side 1) of the frame, or NaN."""
    beyond = line[:, 1 - side] - frame.extent[1 - side]
    for step in np.flatnonzero((beyond[:-1] < 0) & (beyond[1:] >= 0)):
        place = np.interp(0, beyond[step : step + 2], line[step : step + 2, side])
        if frame.extent[side] <= place <= frame.extent[side + 2]:
            return float(place)
    return np.nan


def _degrees(angle: float, hemispheres: str) -> str:
    angle = round(angle, 6)
    return f"{abs(angle):g}°{hemispheres[int(angle > 0)] if angle % 180 else ''}"


def draw_scale_bar(axes: Axes, frame: Frame, inch_m: float) -> None:
    """A bar of round length in the bottom left corner, true where it stands."""
    left, bottom = frame.extent[0] + 0.22 * inch_m, frame.extent[1] + 0.16 * inch_m
    projection = Proj(frame.crs)
    stretch = projection.get_factors(*projection(left, bottom, inverse=True)).parallel_scale
    decade = 10 ** np.floor(np.log10(frame.width_m / 5))
    length_m = max(step * decade for step in (1, 2, 5) if step * decade <= frame.width_m / 5)
    unit, unit_m = ("km", 1000) if length_m >= 1000 else ("m", 1)
    half, thickness = length_m * stretch / 2, 0.045 * inch_m
    for part, colour in enumerate((INK, "white")):
        corner = (left + part * half, bottom)
        axes.add_artist(Rectangle(corner, half, thickness, fc=colour, ec=INK, linewidth=0.6, zorder=_ON_TOP))
    for part, text in enumerate(("0", f"{length_m / unit_m / 2:g}", f"{length_m / unit_m:g} {unit}")):
        place = (left + part * half, bottom + 1.6 * thickness)
        axes.text(*place, text, size=7, color=INK, ha="center", va="bottom", path_effects=HALO, zorder=_ON_TOP)


def draw_north_arrow(axes: Axes, frame: Frame, inch_m: float) -> None:
    """An arrow in the top right corner, along the meridian there."""
    middle = np.array(frame.extent[2:]) - np.array([0.3, 0.48]) * inch_m
    lon, lat = Proj(frame.crs)(middle[0], middle[1], inverse=True)
    north = frame.project(lon, min(lat + 0.01, 90))[0] - middle
    north *= inch_m / np.hypot(*north)
    east = np.array([north[1], -north[0]])
    for side, colour in ((-1, INK), (1, "white")):
        blade = middle + np.array([0.17 * north, -0.17 * north + side * 0.075 * east, -0.09 * north])
        axes.add_artist(Polygon(blade, fc=colour, ec=INK, linewidth=0.6, zorder=_ON_TOP))
    x, y = middle + 0.27 * north
    axes.text(x, y, "N", size=8, weight="bold", color=INK, ha="center", va="center", path_effects=HALO, zorder=_ON_TOP)


def draw_key(axes: Axes, scale: ColourScale) -> None:
    """A row of swatches with the edges between them, and zero on its own."""
    swatches = dict(enumerate(scale.colours)) if scale.edges or not scale.zero_apart else {}
    labels = {float(place): edge_text(edge).replace("-", "−") for place, edge in enumerate(scale.edges, 1)}
    places = {float(place): colour for place, colour in swatches.items()}
    if scale.zero_apart:
        places[-1.3], labels[-0.8] = ZERO_COLOUR, "zero"
    for place, colour in places.items():
        axes.add_artist(Rectangle((place, 0), 1, 1, fc=colour, ec=SOFT_INK, linewidth=0.3, clip_on=False))
    for place, text in labels.items():
        axes.text(place, -0.35, text, size=7.5, color=INK, ha="center", va="top")
    axes.text(0, 1.45, literal(scale.label), size=8.5, color=INK, va="bottom", transform=axes.transAxes)
    axes.set(xlim=(min(places), max(len(scale.colours), 5)), ylim=(0, 1))
    axes.set_axis_off()
