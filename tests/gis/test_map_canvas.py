import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.patches import Rectangle
from pyproj import Geod, Proj

from gis.errors import GisError
from gis.maps.canvas import MapCanvas
from gis.maps.figures import save_figure
from gis.maps.frame import Frame, bounds_of
from gis.maps.scales import DRY_TO_WET, LOW_TO_HIGH, MISSING_COLOUR, ZERO_COLOUR, ColourScale, rgb
from gis.maps.surface import smooth_surface

REGIONS = {
    "great lakes": (-93, 40.5, -74, 50.5),
    "a small basin": (-79.15, 36.17, -79.09, 36.22),
    "chile": (-75, -45, -68, -25),
    "the equator": (28, -3, 40, 4),
    "svalbard": (10, 76.5, 28, 80.5),
    "fiji": (177, -19, -179, -16),
}


@given(st.lists(st.floats(1e-9, 1e7) | st.just(0.0), max_size=30))
def test_a_scale_has_few_rising_edges_and_sets_zero_apart(values):
    scale = ColourScale.sequential(values, "flow")
    assert len(scale.edges) <= 8 and list(scale.edges) == sorted(set(scale.edges))
    assert [colour == ZERO_COLOUR for colour in scale.colour_of(values)] == [value == 0 for value in values]
    assert scale.colour_of([np.nan])[0] == MISSING_COLOUR


@pytest.mark.parametrize("ramp", [DRY_TO_WET, LOW_TO_HIGH])
def test_a_ramp_keeps_its_order_in_grey(ramp):
    colours = ColourScale.sequential(np.logspace(-2, 2), "flow", ramp).colours
    luminance = (np.array([rgb(colour) for colour in colours]) / 255) ** 2.2 @ [0.2126, 0.7152, 0.0722]
    assert (np.diff(luminance) < 0).all()


@pytest.mark.parametrize("bounds", REGIONS.values(), ids=REGIONS)
def test_the_scale_bar_is_true_anywhere_on_earth(bounds):
    canvas = MapCanvas(Frame.around(bounds, margin=0.01))
    assert canvas.frame.shows(bounds[::2], bounds[1::2]).all()
    canvas.finish()
    first, second = (patch for patch in canvas.axes.patches if isinstance(patch, Rectangle))
    ends = Proj(canvas.frame.crs)(
        [first.get_x(), second.get_x() + second.get_width()], [first.get_y()] * 2, inverse=True
    )
    number, unit = next(text.get_text() for text in canvas.axes.texts if text.get_text().endswith("m")).split()
    stated_m = float(number) * {"km": 1000, "m": 1}[unit]
    assert Geod(ellps="WGS84").line_length(*ends) == pytest.approx(stated_m, rel=0.005)
    assert len(canvas.axes.get_xticks()) >= 2 and len(canvas.axes.get_yticks()) >= 2


def test_points_across_the_date_line_are_framed_the_short_way():
    assert Frame.around(bounds_of([179, -179], [-17, -16])).width_m < 300_000


def test_an_island_in_a_polygon_is_left_unfilled_and_a_line_lands_where_it_lies():
    canvas = MapCanvas(Frame.around((0, 45, 1, 46), margin=0.1), width_in=5)
    shell, hole = shapely.box(0, 45, 1, 46).exterior, shapely.box(0.3, 45.3, 0.7, 45.7).exterior
    canvas.polygons([shapely.Polygon(shell, [hole])], facecolor="#ff0000")
    canvas.lines([shapely.LineString([(0.35, 45.45), (0.65, 45.45)])], [4], ["#0000ff"])
    page = FigureCanvasAgg(canvas.finish())
    page.draw()

    def colour_at(lon, lat):
        x, y = canvas.axes.transData.transform(canvas.frame.project(lon, lat))[0].astype(int)
        return to_hex(np.asarray(page.buffer_rgba())[-y, x] / 255)

    assert colour_at(0.15, 45.15) == "#ff0000"
    assert colour_at(0.55, 45.55) == to_hex(canvas.axes.get_facecolor())
    assert colour_at(0.55, 45.45) == "#0000ff"


@pytest.mark.parametrize("name", ["<b>x</b>", "=1+1", "$x$", r"$\nonsense{$", "_hidden", "安大略"])
def test_a_name_is_drawn_as_it_is_written(name, tmp_path):
    from xml.etree import ElementTree

    import matplotlib

    canvas = MapCanvas(Frame.around((0, 45, 1, 46)), title=name, subtitle=name, width_in=5)
    canvas.points([0.5], [45.5], name)
    canvas.labels([0.5], [45.5], [name])
    canvas.key(ColourScale.sequential([1, 10], name))
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        save_figure(canvas.finish(), tmp_path / "map.svg")
    # The point's label has a halo, and so is written as outlines.
    assert [element.text for element in ElementTree.parse(tmp_path / "map.svg").iter()].count(name) == 4


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(GisError, match=r"\.png, \.pdf or \.svg"):
        save_figure(MapCanvas(Frame.around((0, 45, 1, 46))).finish(), tmp_path / "map.doc")


def test_a_surface_follows_a_plane_and_ends_where_the_points_do():
    frame = Frame.around((0, 45, 2, 46))
    lon, lat = (axis.ravel() for axis in np.meshgrid(np.linspace(0.05, 1, 30), np.linspace(45.05, 45.95, 40)))
    surface = smooth_surface(lon, lat, lat, frame)

    def value_at(lon, lat):
        column, row = ~frame.grid(surface.values.shape[1])[1] @ tuple(frame.project(lon, lat)[0])
        return surface.values[int(row), int(column)]

    assert value_at(0.5, 45.3) == pytest.approx(45.3, abs=0.005)
    assert np.isnan(value_at(1.6, 45.5))
