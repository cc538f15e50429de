"""A consultant's job on the real Great Lakes study, from the search box to a report, with no step outside the page."""

import json
import re

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from regional.app.cli.terminal import figure
from tests.app.service.test_page import address, download, search, shown

VISITS = {"2012-07-20": 610, "2012-08-24": 520}


@pytest.fixture(scope="module")
def lakes(serve, great_lakes_study):
    with serve(great_lakes_study.folder) as service:
        yield service


def test_from_a_rivers_name_by_a_corrected_outline_and_two_visits_to_a_titled_pdf(
    visit, lakes, great_lakes_study, cli, tmp_path
):
    page = visit(lakes)
    search(page, "nith river")
    expect(page.locator("#status")).to_contain_text("Nith River")
    expect(page.locator("#map .name.river", has_text="Nith River")).to_be_visible()
    # A river's name stands on it.
    spot = page.locator("#map .name.river", has_text="Nith River").bounding_box()
    page.mouse.click(spot["x"] + 2, spot["y"] + 2)
    expect(page.locator("#location")).to_contain_text(re.compile(r"Nith River, .*gauge 02GA0"))
    area_before, flow_before = page.inner_text("#summary h2"), shown(page).inner_text()

    page.click("#correct-outline")
    corners = page.locator("#map .marker-icon:not(.marker-icon-middle)")
    corners.first.wait_for()
    expect(page.locator(".leaflet-zoom-anim, .leaflet-pan-anim")).to_have_count(0)
    west = min((corner.bounding_box() for corner in corners.all()), key=lambda box: box["x"])
    page.mouse.move(west["x"] + 6, west["y"] + 6)
    page.mouse.down()
    page.mouse.move(west["x"] - 120, west["y"] + 6, steps=4)
    page.mouse.up()
    page.click("#use-outline")
    expect(page.locator("#summary")).to_contain_text("your own outline")
    assert page.inner_text("#summary h2") != area_before and shown(page).inner_text() != flow_before
    assert page.locator("#map .terrains").count() == 1

    page.click("#measure-tab")
    page.click("#add-visit")
    for row, (date, litres) in zip(page.locator(".visit").all(), VISITS.items(), strict=True):
        row.locator("[name=date]").fill(date)
        row.locator("[name=flow]").fill(str(litres))
        row.locator("[name=unit]").select_option("L/s")
    page.get_by_role("button", name="Update the estimate").click()
    expect(page.locator("#measured")).to_contain_text("2 of 2 measurements used")
    page.click("#months-tab")
    expect(page.locator("#monthly tbody tr")).to_have_count(12)
    page.reload()
    expect(page.locator("#summary")).to_contain_text(re.compile("2 measurements.*your own outline", re.DOTALL))
    expect(page.locator("#monthly tbody tr")).to_have_count(12)

    page.get_by_text("Title and names for the report").click()
    page.fill("#cover [name=title]", "Intake <b>& weir")
    pages = PdfReader(download(page, "Report (PDF)", tmp_path)).pages
    text = " ".join(" ".join(each.extract_text() for each in pages).split())

    outline = download(page, "Save it", tmp_path, "#own-outline")
    page.click("#measure-tab")
    visits = download(page, "Save as CSV", tmp_path, "#measure")
    place = [f"--{axis}={address(page)[axis]}" for axis in ("lat", "lon")]
    asked = (*place, "--watershed", outline, "--measurements", visits, "--monthly", "--json")
    answer = json.loads(cli("query", great_lakes_study.folder, *asked).stdout)

    def cells(each):
        return f"{figure(each['value'])} {figure(each['lower'])} to {figure(each['upper'])}"

    assert text.startswith("Intake <b>& weir", text.index("Intake")) and answer["location"] in text
    assert f"{figure(answer['attributes']['area_km2'], 4)} km²" in text and "dashed the terrain's" in text
    assert shown(page).inner_text() == figure(answer["estimates"]["7Q10"]["value"])
    assert all(cells(each) in text for each in answer["estimates"].values())
    assert f"August {' '.join(map(cells, answer['monthly']['aug'].values()))}" in text


def test_a_town_is_found_a_creek_is_drawn_there_and_the_colours_follow_the_view(visit, lakes):
    page = visit(lakes, "colour=7Q10&per_km2=true", width=1300)
    page.wait_for_selector("#legend li")
    whole = page.inner_text("#legend")
    search(page, "Guelph")
    expect(page.locator("#map .name.town", has_text="Guelph").first).to_be_visible()
    expect(page.locator("#legend")).not_to_have_text(whole, use_inner_text=True)

    page.click("#own summary")
    page.click("#draw-outline")
    page.wait_for_selector("#editing")
    for x, y in ((200, 200), (240, 200), (240, 240), (200, 240), (200, 200)):
        page.mouse.click(x, y, delay=30)
    page.click("#use-outline")
    expect(page.locator("#summary")).to_contain_text("No stream of the study is so small")
    assert "lat" not in address(page)
    page.click("#drop-outline")
    expect(page.locator("#result")).to_be_hidden()
