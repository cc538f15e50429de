import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import regional
from regional.app.cli.terminal import figure
from regional.app.reports.content import site_document
from regional.app.reports.cover import Cover
from regional.app.reports.document import Cards, Table, Text, Warnings
from regional.questions.site.comparison import compare_points
from regional.questions.site.profile import river_profile


@pytest.fixture(scope="module")
def place(demo_points):
    return demo_points.nlargest(1, "area_km2").iloc[0][["lat", "lon"]].astype(float).to_dict()


@pytest.fixture(scope="module")
def visits(demo_study, place):
    days = demo_study.series(**place).flow.dropna()
    dry = days[days.between(*days.quantile([0.05, 0.3]))].iloc[::40].head(6)
    return (0.8 * dry).rename("flow_m3s").reset_index()


def words(blocks):
    for block in blocks:
        if isinstance(block, Text) and block.style != "code":
            yield block.text
        elif isinstance(block, Table):
            yield from (cell for row in (block.header, *block.rows) for cell in row)
        elif isinstance(block, Cards):
            yield from (cell for card in block.cards for cell in card)
        elif isinstance(block, Warnings):
            yield from (each.message for each in block.cautions)


@pytest.mark.parametrize(("unit", "shown", "other"), [("", "L/s", "m³/s"), ("m3/s", "m³/s", "L/s")])
def test_a_report_keeps_to_one_unit_and_leaves_the_users_words(demo_study, place, visits, unit, shown, other):
    permit = demo_study.permit(**place, withdrawal="200 L/s", limit="10% of 7Q20", measurements=visits, monthly=True)
    notes = f"We saw 5 {other}."
    blocks = site_document(demo_study.store, permit.answer, permit, ".html", Cover(notes=notes, unit=unit)).blocks
    said = [text for text in words(blocks) if re.search(rf"{other}(?!/km²| per km²)", text)]
    assert said == [notes]
    low = permit.estimate.value * (1000 if shown == "L/s" else 1)
    assert next(each for each in blocks if isinstance(each, Cards)).cards[1][:2] == ("7Q20", f"{figure(low)} {shown}")

    # The line through the visits can still be checked by hand, in that unit.
    a, b = map(float, re.search(r"a = (\S+), b = (\S+),", _code(blocks).replace("−", "-")).groups())
    table = next(each for each in blocks if isinstance(each, Table) and "At the gauge" in each.header)
    at_gauge, scaled = (float(cell.replace(",", "")) for cell in table.rows[0][1:3])
    assert 10**a * at_gauge**b == pytest.approx(scaled, rel=0.01)


def _code(blocks):
    return " ".join(each.text for each in blocks if isinstance(each, Text) and each.style == "code")


def test_the_profile_passes_through_the_site_and_the_gauges_and_steps_at_each_taking(great_lakes_study):
    above = great_lakes_study.gauge_table.loc["02GA018"]
    takings = pd.DataFrame({"lat": [above["lat"]], "lon": above["lon"], "rate": "7 L/s"})
    permit = great_lakes_study.permit(43.30, -80.62, withdrawal="20 L/s", limit="10% of 7Q20", takings=takings)
    profile = river_profile(permit.answer, "7Q20", permit)
    river, gauges = profile.river.set_index("distance_km"), profile.gauges
    assert river.at[0, "value"] == pytest.approx(permit.estimate.value)
    assert river.at[0, "limit"] == pytest.approx(permit.allowed.value)
    assert list(gauges.index[:3]) == ["02GA038", "02GA018", "02GA010"] and gauges.at["02GB001", "regulated"]
    natural = gauges[~gauges["regulated"]]
    np.testing.assert_allclose(river.loc[natural["distance_km"], "value"], natural["record"], rtol=0.01)
    assert river["taken"].round(6).unique().tolist() == [0, 0.007, 0.027]


def test_sites_side_by_side_have_the_numbers_of_the_batch(demo_study, demo_points, visits, cli, tmp_path):
    points = demo_points.nlargest(5, "area_km2")[["id", "lat", "lon"]].assign(id=["<i>a", "b", "c", "d", "e"])
    points = pd.concat([points, pd.DataFrame([{"id": "sea", "lat": 0.5, "lon": 0.5}])])
    points.to_csv(tmp_path / "points.csv", index=False)
    visits.assign(id="<i>a").to_csv(tmp_path / "visits.csv", index=False)
    batch = demo_study.batch(points, measurements=tmp_path / "visits.csv").set_index("id")
    compared = compare_points(demo_study.store, points, measurements=tmp_path / "visits.csv")
    np.testing.assert_allclose(compared.of_index("7Q10")["upper"], batch["flow_7q10_upper"].dropna())
    assert list(compared.unanswered) == ["sea"] and batch.at["<i>a", "measurements_used"] == len(visits)

    files = ("--points", tmp_path / "points.csv", "--measurements", tmp_path / "visits.csv")
    done = cli("batch", demo_study.folder, *files, "--report", tmp_path / "sites.html", "--title", "Five")
    page = (tmp_path / "sites.html").read_text(encoding="utf-8")
    assert done.returncode == 0 and "<h1>Five</h1>" in page and "&lt;i&gt;a" in page and "<i>" not in page
    assert all(f">{figure(flow)}\n" in page for flow in batch["flow_7q10"].dropna())
    assert "--points points.csv --measurements visits.csv" in page


def test_python_writes_a_report_of_permits_side_by_side(demo_study, place, tmp_path):
    permits = {
        name: demo_study.permit(**place, withdrawal=rate, limit="10% of 7Q20")
        for name, rate in (("small", "1 L/s"), ("large", "50 m3/s"))
    }
    regional.write_report(permits, tmp_path / "both.html")
    assert all(each.headline in (tmp_path / "both.html").read_text(encoding="utf-8") for each in permits.values())
    other = demo_study.query(**place, method="index_flow")
    with pytest.raises(regional.InputError, match="one study, method and climate"):
        regional.write_report([permits["small"], other], tmp_path / "mixed.pdf")


def test_every_result_shows_as_a_table_and_plots(demo_study, place):
    record = demo_study.store.daily[demo_study.store.donors.ids[0]].dropna()
    results = [
        *(demo_study.delineate(**place), demo_study.query(**place), demo_study.curve(**place)),
        *(demo_study.series(**place), demo_study.outlook(**place), demo_study.drought(**place, years=5000)),
        *(demo_study.permit(**place, withdrawal=rate, limit="Q95") for rate in ("5 L/s", "jul: 5 L/s")),
        *(demo_study.validate("isolines", "Q95"), regional.analyse_gauge(record)),
        regional.hindcast_record(record, method="persistence", months=[8]),
    ]
    for result in results:
        assert len(result.to_frame()) > 0 and "<table" in result._repr_html_()
        drawn = result.plot()
        assert isinstance(drawn, Figure) and any(axes.has_data() for axes in drawn.axes)
