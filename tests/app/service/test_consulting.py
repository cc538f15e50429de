"""Projected coordinates, a user's own columns, workbooks, and a report with names on it."""

import io
import json
from urllib.parse import urlencode

import openpyxl
import pandas as pd
import pyogrio
import pytest
from playwright.sync_api import expect
from pyproj import Transformer

from regional.app.cli.terminal import figure

COVER = {"title": "<i>Well</i> & pond", "site": "Lot 7", "client": "O'Hara", "author": "A. N. Other", "notes": "$x$ 5%"}


@pytest.fixture(scope="module")
def utm(site):
    zone = int(site["lon"] + 180) // 6 + 1
    x, y = Transformer.from_crs(4326, 32600 + zone, always_xy=True).transform(site["lon"], site["lat"])
    return {"x": round(x, 2), "y": round(y, 2), "crs": f"EPSG:{32600 + zone}"}


def test_projected_coordinates_find_the_same_site(cli, client, study, site, utm):
    flags = [f"--{name}={value}" for name, value in utm.items()]
    found = json.loads(cli("query", study.folder, *flags, "--json").stdout)
    assert found["estimates"] == study.query(**site).to_dict()["estimates"]
    assert client.get("/v1/position", params=utm).json() == pytest.approx(site, abs=1e-6)
    assert client.get("/v1/position", params=utm | {"crs": "+init=mine"}).status_code == 422
    for wrong in (flags[:2], [*flags, "--lat=1"], []):
        assert "--x, --y and --crs" in cli("query", study.folder, *wrong).stderr


def test_a_batch_keeps_the_users_columns_as_they_were(cli, client, study, site, utm, tmp_path):
    row = f"{utm['x']},{utm['y']}"
    text = f"id,x,y,file,count,Status,flow_q95,fid,owner\na,{row},007,-999,new,2.5,9,=1+1\nb,,,008,,old,,9,Zoë\n"
    (points := tmp_path / "points.csv").write_text(text, encoding="utf-8")
    assert (
        cli("batch", study.folder, "--points", points, "--crs", utm["crs"], "-o", tmp_path / "o.gpkg").returncode == 0
    )
    sites = pyogrio.read_dataframe(tmp_path / "o.gpkg", layer="sites")
    assert sites["file"].tolist() == ["007", "008"] and sites["status"].tolist() == ["ok", "bad_row"]
    assert sites.loc[0, ["count", "input_Status", "input_flow_q95", "input_fid"]].tolist() == [-999, "new", 2.5, 9]

    sent = {"params": {"crs": utm["crs"], "format": "xlsx"}, "headers": {"Content-Type": "text/csv"}}
    book = openpyxl.load_workbook(io.BytesIO(client.post("/v1/batch", content=text, **sent).content))
    assert book.sheetnames == ["sites", "fields", "provenance"]
    first = {name.value: cell for name, cell, _ in book["sites"].columns}
    assert first["flow_q95 (m³/s)"].value == pytest.approx(study.query(**site).estimates["Q95"].value)
    assert (first["owner"].value, first["owner"].data_type) == ("=1+1", "s")


def test_a_series_takes_years(client, study, site):
    year = study.store.daily.index[-400].year - 1
    found = client.get("/v1/series", params=site | {"start": year, "end": year}).json()
    assert (found["start"], found["end"]) == (f"{year}-01-01", f"{year}-12-31")


def test_from_utm_past_a_miss_to_a_titled_report_on_the_permits_index(visit, service, study, site, utm):
    page = visit(service, urlencode({"withdrawal": "25 L/s", "limit": "10% of 7Q20", "tab": "permit"}))
    for words in (f"{int(utm['crs'][-2:])}T {utm['x']} {utm['y']}", "no such place"):
        page.fill("#place", words)
        page.keyboard.press("Enter")
        expect(page.locator(".verdict")).to_be_visible()
    expect(page.locator("#problem")).to_contain_text("still for the marked site")
    page.get_by_text("Title and names for the report").click()
    for name, text in COVER.items():
        page.fill(f"#cover [name={name}]", text)
    with page.expect_download() as started:
        page.get_by_role("button", name="Report (HTML)").click()
    report = started.value.path().read_text(encoding="utf-8")
    page.goto("about:blank")
    page.set_content(report)
    assert page.inner_text("h1") == COVER["title"]
    assert all(text in page.inner_text("body") for text in COVER.values())
    card = page.locator(".card").nth(1).inner_text()
    assert "7Q20" in card and f"{figure(1000 * study.query(**site).estimates['7Q20'].value)} L/s" in card


def test_the_pages_batch_takes_measurements(visit, service, study, site, visits):
    page, named = visit(service), visits.assign(id="a")
    page.get_by_text("Many points at once").click()
    for box, table in (("#points", pd.DataFrame([site | {"id": "a"}])), ("#points-measured", named)):
        page.set_input_files(
            box, {"name": "t.csv", "mimeType": "text/csv", "buffer": table.to_csv(index=False).encode()}
        )
    expect(page.locator("#batch-result")).to_contain_text("5 measurements used")
    assert figure(study.query(**site, measurements=visits).estimates["7Q10"].value) in page.inner_text("#batch-result")
