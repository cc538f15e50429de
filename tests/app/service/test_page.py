import json
from urllib.parse import parse_qsl, urlencode, urlsplit

import pandas as pd
import pyogrio
import pytest
from playwright.sync_api import expect

from regional.app.cli.terminal import figure


def address(page):
    return dict(parse_qsl(urlsplit(page.url).query))


def shown(page, index="7Q10"):
    return page.locator(f'.card[data-index="{index}"] strong')


def download(page, label, folder, within="#downloads"):
    with page.expect_download() as started:
        page.locator(within).get_by_role("button", name=label, exact=True).click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def search(page, text):
    page.fill("#place", text)
    page.keyboard.press("Enter")


@pytest.fixture
def centred(site):
    return f"view={site['lat']},{site['lon']},11"


def test_a_click_gives_the_7q10_of_the_command_line_and_a_geopackage(visit, service, centred, cli, study, tmp_path):
    page = visit(service, centred)
    page.click("#map")
    page.wait_for_selector("#estimates")
    place = [f"--{axis}={address(page)[axis]}" for axis in ("lat", "lon")]
    answer = json.loads(cli("query", study.folder, *place, "--json").stdout)
    flow = answer["estimates"]["7Q10"]["value"]
    assert flow > 0
    assert shown(page).inner_text() == figure(flow)
    assert page.locator("#map .watershed").is_visible()
    assert page.locator("#map .donor").count() == len(answer["donors"])

    package = download(page, "GeoPackage", tmp_path)
    assert pyogrio.read_dataframe(package, layer="sites")["flow_7q10"][0] == pytest.approx(flow)
    assert pyogrio.read_dataframe(package, layer="watersheds").is_valid.all()
    assert len(pd.read_csv(download(page, "Daily series", tmp_path))) > 3650

    for unit, factor in (("L/s", 1000), ("cfs", 35.314666721)):
        page.locator("#units").get_by_text(unit).click()
        assert shown(page).inner_text() == figure(flow * factor)
    page.click("#curves-tab")
    page.reload()
    expect(shown(page)).to_have_text(figure(flow * 35.314666721))
    assert page.locator("#curves .chart:visible").count() == 2
    assert "NaN" not in page.inner_html("#result")


def test_names_stay_text_in_the_page_and_the_report(visit, service, site, tmp_path):
    page = visit(service)
    page.fill("#place", "<b>x")
    assert page.locator("#matches li").first.inner_text().startswith("<b>x</b>")
    page.keyboard.press("Enter")
    expect(page.locator("#gauge h3")).to_have_text("<b>x</b>")
    page.click("#donors-tab")
    assert page.inner_text("h1") == "<b>x</b> island"
    assert "<b>x</b>" in page.inner_text("#donors")
    report = download(page, "Report (HTML)", tmp_path).read_text(encoding="utf-8")
    assert "&lt;b&gt;x&lt;/b&gt;" in report
    assert "<b>x" not in report
    assert "<img src=x" not in report

    rows = pd.DataFrame([{"id": name, **site} for name in ("<b>x</b>", "=1+1")])
    page.click("#batch summary")
    page.set_input_files(
        "#points", {"name": "<b>x.csv", "mimeType": "text/csv", "buffer": rows.to_csv(index=False).encode()}
    )
    expect(page.locator("#batch tbody button")).to_have_text(["<b>x</b>", "=1+1"])
    assert pd.read_csv(download(page, "CSV", tmp_path, "#batch"))["id"].tolist() == ["<b>x</b>", "'=1+1"]
    assert page.locator('b:text-is("x"), img[src="x"]').count() == 0


def test_the_keyboard_alone_reaches_an_answer_on_a_narrow_screen(visit, service, centred, study):
    page = visit(service, centred, width=340)
    for _ in range(5):
        page.keyboard.press("Tab")
    assert page.locator("#crosshair").is_visible()
    page.keyboard.press("Enter")
    page.wait_for_selector("#estimates")
    page.focus("#flows-tab")
    for name in ("permit", "basin"):
        page.keyboard.press("ArrowLeft")
        assert page.locator(f"#{name}").is_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 340


def test_the_answer_does_not_wait_for_the_other_methods(visit, service, study, site):
    page, held = visit(service, "tab=methods"), []
    page.route(lambda url: "method=" in url, lambda route: held.append(route))
    with page.expect_request(lambda request: "method=area_ratio" in request.url):
        search(page, f"{site['lat']}, {site['lon']}")
    answer = study.query(**site)
    assert shown(page).inner_text() == figure(answer.estimates["7Q10"].value)
    row = page.locator("#methods tr")
    assert figure(answer.index_flow["7Q10"].value) in row.filter(has_text="index_flow").inner_text()
    assert "Fitting" in row.filter(has_text="area_ratio").inner_text()
    held[0].continue_()
    by_area = study.query(**site, method="area_ratio").estimates["7Q10"].value
    expect(row.filter(has_text="area_ratio")).to_contain_text(figure(by_area))


def test_no_number_or_verdict_outlives_what_it_was_given_for(visit, service, study, site):
    terms = {"withdrawal": "25 L/s", "limit": "10% of 7Q20"}
    page = visit(service, urlencode(site | terms | {"tab": "permit"}), refusals=2)
    expect(page.locator(".verdict p")).to_have_text(study.permit(**site, **terms).statement)
    page.fill("[name=withdrawal]", "900 L/s")
    assert page.locator(".verdict").count() == 0

    search(page, "-45, 10")
    expect(page.locator("#problem")).to_contain_text("outside the terrain")
    assert not page.locator("#result").is_visible()
    assert page.locator("#map .watershed").count() == 0

    page.goto(f"{service.address}/?{urlencode(site | terms | {'tab': 'permit', 'takings': 'farms.csv'})}")
    expect(page.locator("#verdict")).to_contain_text("Choose that file")


def test_streams_are_coloured_and_the_base_map_is_off_until_asked_for(visit, service, client):
    page = visit(service)
    with (
        page.expect_response(lambda response: "/tiles/streams/" in response.url and "index=Q95" in response.url),
        page.expect_response("**/v1/legend?*") as legend,
    ):
        page.select_option("#colour", "Q95")
    assert page.locator("#legend li").count() == len(legend.value.json()["colours"]) + 2
    tile = client.get("/v1/tiles/gauges/0/0/0.png").content
    page.route("http://localhost/**", lambda route: route.fulfill(body=tile, content_type="image/png"))
    with page.expect_response("http://localhost/**"):
        page.check("#base-map")


def test_positions_are_read_as_people_write_them(visit, service):
    positions = {
        "43.19, -80.45": {"lat": 43.19, "lon": -80.45},
        "(43.19 −80.45)": {"lat": 43.19, "lon": -80.45},
        "80.45W 43.19n": {"lat": 43.19, "lon": -80.45},
        "43°30′S, 80°15'36\"E": {"lat": -43.5, "lon": 80.26},
        "-0°30', 10": {"lat": -0.5, "lon": 10},
        "43,19 80,45": None,
        "43N 80N": None,
        "-43N 80W": None,
        "43°75'N 80W": None,
        "04085200": None,
    }
    read = "async (texts) => texts.map((await import('./page/coordinates.js')).parsePosition)"
    found = visit(service).evaluate(read, list(positions))
    assert found == [position and pytest.approx(position) for position in positions.values()]
