import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from matplotlib.colors import to_hex
from matplotlib.patches import PathPatch
from pyproj import Transformer
from scipy import stats

from gis.maps.scales import ColourScale
from regional import InputError, Study
from regional.figures.maps.base import legible_reaches, stand_ins, study_canvas, study_frame
from regional.questions.outputs import backdrop_of
from regional.questions.region.map_tables import annual_trends, estimates_at
from regional.records.index import LowFlowIndex
from regional.synthetic.province import make_province

SEVEN_Q10 = LowFlowIndex.parse("7Q10")


def words(figure):
    """All the text of a sheet."""
    texts = [*figure.texts, *(text for part in (*figure.axes, *figure.legends) for text in part.texts)]
    return " ".join(text.get_text().replace("\n", " ") for text in texts)


@pytest.fixture(autouse=True)
def coarse_relief(monkeypatch):
    """Shading takes most of a small map's time, and nothing here looks at it."""
    monkeypatch.setattr("gis.maps.canvas._RELIEF_DPI", 20)


@pytest.fixture(scope="module")
def points(demo_catalog):
    return pd.read_csv(demo_catalog.parent / "points.csv")


@pytest.fixture(scope="module")
def terrain_only(demo_catalog, tmp_path_factory):
    catalog = tmp_path_factory.mktemp("terrain_only") / "study.toml"
    catalog.write_text(f"[terrain]\ndem = '{demo_catalog.parent / 'dem.tif'}'\n", encoding="utf-8")
    return Study.build(catalog, catalog.parent / "study")


@pytest.fixture(scope="module")
def table_only(demo_study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("table_only")
    donors = demo_study.gauge_table.query("donor").iloc[::2]
    table = donors[["name", "lat", "lon", "area_km2", "flow_q95"]].assign(
        sand=demo_study.store.donors.sites.attributes["sand"]
    )
    table.to_csv(folder / "gauges.csv")
    settings = 'stations = "gauges.csv"\nindices = { Q95 = "flow_q95" }\nunit = "m3/s"\nattributes = ["sand"]'
    halves = [shapely.box(-41, 44, -39.2, 46), shapely.box(-39.2, 44, -38.5, 46)]
    gpd.GeoDataFrame({"zone": ["$west$", "<b>x</b>"]}, geometry=halves, crs=4326).to_file(folder / "zones.gpkg")
    settings += '\n[regions]\npath = "zones.gpkg"\nfield = "zone"'
    (folder / "study.toml").write_text(f'[study]\nname = "$x$ table"\n[gauges]\n{settings}\n', encoding="utf-8")
    return Study.build(folder / "study.toml", folder / "study")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, "7Q10 (m³/s)"),
        ({"index": "Q95", "per_km2": True, "method": "index_flow"}, "Q95 (L/s per km²)"),
        ({"kind": "isolines"}, "Isolines of 7Q10"),
        ({"kind": "regions"}, "H1 ="),
        ({"kind": "interval"}, "Width of the 90% interval"),
        ({"kind": "errors"}, "Each of 56 gauges"),
        ({"kind": "trends", "index": "summer_30Q5"}, "summer 30-day minimum"),
    ],
)
def test_every_kind_says_what_it_shows_and_that_it_is_synthetic(demo_study, options, expected):
    text = words(demo_study.map(**options))
    assert expected in text and "Synthetic data" in text and " km" in text


def test_a_reach_has_the_flow_that_a_query_gives_there(demo_study):
    reach = demo_study.store.terrain.reaches().nlargest(200, "area_km2").nlargest(1, "length_km")
    (lat,), (lon,) = demo_study.store.terrain.position(reach["node"])
    answer = demo_study.query(lat, lon, reach["area_km2"].item())
    drawn = estimates_at(demo_study.store, reach["node"], SEVEN_Q10, "default")
    assert drawn["value"].item() == pytest.approx(answer.estimates["7Q10"].value)


def test_reaches_are_painted_as_the_key_says(demo_study):
    figure, frame = demo_study.map(), study_frame(backdrop_of(demo_study.store))
    sheet, key = figure.axes
    edges = [
        float(text.get_text().replace(",", ""))
        for text in key.texts
        if text.get_text()[0].isdigit() and "Q" not in text.get_text()
    ]
    swatches = [to_hex(patch.get_facecolor()) for patch in key.patches if patch.get_x() >= 0]
    scale = ColourScale("", tuple(edges), tuple(swatches), zero_apart=True)
    painted = {
        (*path.vertices[start].round(), to_hex(patch.get_edgecolor()))
        for patch in sheet.patches
        if isinstance(patch, PathPatch)
        for path in [patch.get_path()]
        for start in np.flatnonzero(path.codes == path.MOVETO)
    }
    reaches = demo_study.reaches().query("status == 'ok' and not warnings.str.contains('cut_by')")
    sources = frame.project(*np.transpose([line.coords[0] for line in reaches.geometry])).round()
    assert {(*xy, colour) for xy, colour in zip(sources, scale.colour_of(reaches["flow_7q10"]), strict=True)} <= painted


def test_a_small_sheet_keeps_the_largest_streams(demo_study):
    reaches, least_km2 = legible_reaches(
        demo_study.store.terrain,
        study_canvas(backdrop_of(demo_study.store), study_frame(backdrop_of(demo_study.store)), width_in=3),
    )
    assert 0 < len(reaches) < demo_study.store.terrain.reach_count
    assert len(reaches) == (demo_study.store.terrain.reaches(geometry=False)["area_km2"] >= least_km2).sum()


def test_on_a_crowded_sheet_a_reach_takes_its_colour_from_just_downstream(demo_study):
    terrain = demo_study.store.terrain
    reaches = terrain.reaches(geometry=False)
    nodes = stand_ins(reaches, most=0)
    start, stop = terrain.span(nodes).T
    assert ((start <= reaches["node"]) & (reaches["node"] < stop)).all()
    assert (terrain.area_km2(nodes) < 1.05 * reaches["area_km2"]).all() and len(set(nodes)) < len(nodes)


def test_a_watershed_is_drawn_with_all_its_streams(demo_study, points):
    point = points.loc[points["area_km2"].idxmax()]
    watershed = demo_study.delineate(point["lat"], point["lon"])
    dark = [patch for patch in watershed.plot().axes[0].patches if to_hex(patch.get_edgecolor()) == "#2b74b0"]
    start, stop = demo_study.store.terrain.span(watershed.node)[0]
    inside = demo_study.store.terrain.reaches(geometry=False)["node"].between(start, stop - 1).sum()
    assert inside <= sum((patch.get_path().codes == 1).sum() for patch in dark) <= inside + 2


def test_a_site_map_names_its_heaviest_donor(demo_study, points):
    lat, lon = points.loc[0, ["lat", "lon"]]
    assert demo_study.query(lat, lon).donors["id"].iloc[0] in words(demo_study.map("site", lat=lat, lon=lon))


def test_a_trend_is_theil_and_sens_slope_as_a_share_of_the_mean(demo_study):
    trends = annual_trends(demo_study.store, SEVEN_Q10)
    minima = demo_study.store.donors.statistics.annual_minima(7)[trends.index[0]].dropna()
    slope = stats.theilslopes(minima, minima.index).slope
    assert trends["change_pct"].iloc[0] == pytest.approx(100 * 10 * slope / minima.mean())


def test_regions_share_out_the_donors_and_are_tested(demo_study):
    regions = demo_study.form_regions("7Q10", "kmeans")
    assert regions.summary["gauges"].to_dict() == regions.gauges["region"].value_counts().to_dict()
    assert np.isfinite(regions.summary["h1"]).all()
    # Discordancy averages 1 within any region (Hosking and Wallis 1997).
    np.testing.assert_allclose(regions.gauges.groupby("region")["discordancy"].mean(), 1)


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF"), ("a.svg", b"<?xml")])
def test_the_name_chooses_the_format(cli, demo_study, tmp_path, name, start):
    result = cli("map", demo_study.folder, "-o", tmp_path / name, "--bounds", "-39.4,44.8,-39,45.1", "--dpi", 60)
    assert result.returncode == 0 and (tmp_path / name).read_bytes().startswith(start)


def test_the_catalogs_polygons_are_the_regions_unless_told(table_only):
    regions = table_only.form_regions()
    assert regions.summary.loc["$west$", "gauges"] == (table_only.gauge_table["lon"] < -39.2).sum()
    assert "<b>x</b>" not in regions._repr_html_() and "Gauge in no region" in words(regions.plot())


def test_the_geotiff_follows_the_true_flow_per_km2(cli, demo_study, tmp_path):
    assert (
        cli("map", demo_study.folder, "--kind", "isolines", "--index", "mean", "-o", tmp_path / "a.tif").returncode == 0
    )
    province = make_province()
    basins = province.points.query("area_km2 < 200")
    regimes = province.regimes(basins)
    with rasterio.open(tmp_path / "a.tif") as surface:
        xy = Transformer.from_crs(4326, surface.crs, always_xy=True).transform(regimes.lon, regimes.lat)
        sampled = np.concatenate(list(surface.sample(zip(*xy, strict=True))))
        assert surface.units == ("L/s/km2",) and surface.read(1, masked=True).mask[0, 0]
    truth = 1000 * (regimes.mean_flow - regimes.loss) / basins["area_km2"]
    assert np.median(np.abs(sampled / truth - 1)) < 0.1 and np.corrcoef(sampled, truth)[0, 1] > 0.8


@pytest.mark.parametrize(
    ("arguments", "mend"),
    [
        (["-o", "a.jpg"], ".png, .pdf or .svg"),
        (["-o", "a.tif"], "--kind isolines"),
        (["--kind", "pretty"], "choose from network"),
        (["--kind", "site", "--lat", 45], "--lat and --lon"),
        (["--lat", 45, "--lon", -39], "--kind site"),
        (["--index", "7Z10"], "unknown index"),
        (["--kind", "trends", "--index", "Q95"], "MAM7"),
        (["--kind", "regions", "--method", "roi"], "ward"),
        (["--kind", "regions", "--method", "polygons"], "[regions]"),
        (["--kind", "errors", "--per-km2"], "leave it out"),
        (["--bounds", "here"], "west,south,east,north"),
        (["--bounds", "-39,45,-40,44"], "west,south,east,north"),
        (["--bounds", "nan,45,-40,46"], "west,south,east,north"),
        (["--bounds", "10,45,11,46"], "its terrain lies within"),
        (["--bounds", "10,45,11,46", "--kind", "isolines"], "widen"),
    ],
)
def test_a_wrong_request_gets_one_message_and_no_file(cli, demo_study, tmp_path, monkeypatch, arguments, mend):
    monkeypatch.chdir(tmp_path)
    result = cli("map", demo_study.folder, "-o", "a.png", *arguments)
    assert result.returncode == 2 and mend in result.stderr and result.stderr.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_a_study_with_no_gauges_maps_its_streams_and_watersheds(terrain_only, points):
    assert "Drainage area (km²)" in words(terrain_only.map())
    assert "Watershed at" in words(terrain_only.map("site", lat=points.loc[0, "lat"], lon=points.loc[0, "lon"]))
    with pytest.raises(InputError, match="no gauges"):
        terrain_only.map(index="7Q10")


@pytest.mark.parametrize("kind", ["network", "isolines", "regions", "interval", "errors"])
def test_a_study_with_no_terrain_maps_its_gauges(table_only, kind):
    figure = table_only.map(kind)
    assert "Q95" in words(figure) and r"\$x\$ table" in words(figure)
    markers = [layer for layer in figure.axes[0].collections if layer.get_zorder() == 9]
    assert sum(len(layer.get_offsets()) for layer in markers) == 28


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"kind": "trends"}, "no daily flows"), ({"index": "7Q10"}, "Q95"), ({"kind": "errors", "index": "7Q10"}, "7Q10")],
)
def test_a_study_with_no_terrain_says_what_it_cannot_map(table_only, options, cause):
    with pytest.raises(InputError, match=cause):
        table_only.map(**options)
