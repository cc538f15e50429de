import io
import json
import socket
import zipfile

import pandas as pd
import pyogrio
import pytest
import shapely
from PIL import Image

from gis.tiles.tile import Tile
from regional.app.service import limits, schemas

TERMS = {"withdrawal": "25 L/s", "limit": "10% of 7Q20"}
CSV = {"Content-Type": "text/csv"}


def flags(options):
    return [f"--{name}={value}" for name, value in options.items()]


@pytest.mark.parametrize("options", [{}, {"method": "index_flow", "index": "Q99"}, {"method": "area_ratio"}])
def test_an_estimate_is_the_json_of_the_command_line(client, cli, study, site, options):
    answer = client.get("/v1/estimate", params=site | options).json()
    assert answer == json.loads(cli("query", study.folder, *flags(site | options), "--json").stdout)
    assert set(answer) == set(schemas.Answer.model_fields)
    schemas.Answer.model_validate(answer)


def test_a_watershed_is_the_json_of_the_command_line_with_its_outline(client, cli, study, site):
    found = client.get("/v1/watershed", params=site).json()
    schemas.Watershed.model_validate(found)
    assert shapely.geometry.shape(found.pop("outline")).equals(study.delineate(**site).outline)
    assert found.pop("terrain_outline") is None
    assert found == json.loads(cli("delineate", study.folder, *flags(site), "--json").stdout)


def test_every_format_holds_the_same_estimate(client, study, site, tmp_path):
    files = {kind: client.get("/v1/estimate", params=site | {"format": kind}) for kind in ("csv", "geojson", "gpkg")}
    for kind, response in files.items():
        assert response.headers["content-disposition"].endswith(f'.{kind}"')
        (path := tmp_path / f"site.{kind}").write_bytes(response.content)
        table = pd.read_csv(path) if kind == "csv" else pyogrio.read_dataframe(path, layer=0)
        assert table["flow_7q10"][0] == pytest.approx(study.query(**site).estimates["7Q10"].value)


def test_a_series_has_the_days_asked_for(client, study, site):
    period = {"start": "2005-07-01", "end": "2005-07-31"}
    found = schemas.Series.model_validate(client.get("/v1/series", params=site | period).json())
    assert (found.daily.date[0], len(found.daily.date)) == ("2005-07-01", 31)
    assert found.daily.flow == pytest.approx(study.series(**site, **period).flow.tolist())


def test_a_permit_is_the_json_of_the_command_line_and_counts_posted_takings(client, cli, study, site):
    alone = client.get("/v1/permit", params=site | TERMS).json()
    schemas.Permit.model_validate(alone)
    assert set(alone) == set(schemas.Permit.model_fields)
    del alone["facts"], alone["month_rows"]
    assert alone == json.loads(cli("permit", study.folder, *flags(site | TERMS), "--json").stdout)
    table = f"lat,lon,rate\n{site['lat']},{site['lon']},40 m3/s\n"
    for body in ({"content": table, "headers": CSV}, {"json": {"points": [site | {"rate": "40 m3/s"}]}}):
        crowded = client.post("/v1/permit", params=site | TERMS, **body).json()
        assert (crowded["upstream_takings"], crowded["verdict"]) == (40, "over_limit")


def test_gauges_come_with_their_own_indices(client, study):
    gauges = {gauge["id"]: gauge for gauge in client.get("/v1/gauges").json()["gauges"]}
    assert list(gauges) == list(study.gauge_table.index)
    for name, flow in zip(study.store.donors.ids, study.store.donors.statistics.values("Q95"), strict=True):
        assert gauges[name]["donor"]
        assert gauges[name]["indices"]["Q95"] == pytest.approx(flow)


def test_a_batch_takes_json_geojson_and_csv_and_keeps_its_bad_rows(client, study, site):
    places = {"here": site, "away": {"lat": -45.0, "lon": 10.0}}
    rows = [{"id": name, **place} for name, place in places.items()]
    features = [
        {"id": row["id"], "geometry": {"type": "Point", "coordinates": [row["lon"], row["lat"]]}} for row in rows
    ]
    for body in (
        {"json": {"points": rows}},
        {"json": rows},
        {"json": {"type": "FeatureCollection", "features": features}},
        {"content": pd.DataFrame(rows).to_csv(index=False).encode("utf-16"), "headers": CSV},
    ):
        found = client.post("/v1/batch", **body).json()
        schemas.Batch.model_validate(found)
        assert [(row["id"], row["status"]) for row in found["sites"]] == [("here", "ok"), ("away", "off_grid")]
        assert found["sites"][0]["flow_7q10"] == pytest.approx(study.query(**site).estimates["7Q10"].value)


def test_a_formula_stays_text_in_a_csv_file(client, site):
    points = [site | {"id": name} for name in ("=1+1", "<b>x</b>")]
    response = client.post("/v1/batch?format=csv", json={"points": points})
    assert pd.read_csv(io.BytesIO(response.content))["id"].tolist() == ["'=1+1", "<b>x</b>"]


@pytest.mark.parametrize(
    ("route", "change", "cause"),
    [
        ("estimate", {"lat": "north"}, "lat: input should be a valid number"),
        ("estimate", {"lat": "nan"}, "lat: input should be a finite number"),
        ("estimate", {"lat": -45}, "outside the terrain"),
        ("estimate", {"area": 30}, "did you mean area_km2?"),
        ("estimate", {"method": "forrest"}, "did you mean forest?"),
        ("estimate", {"index": "7X10"}, "unknown index"),
        ("estimate", {"index": ",".join(f"Q{p}" for p in range(1, 20))}, "at most 12"),
        ("series", {"start": "1700-01-01", "end": "1701-01-01"}, "no donor has flows"),
        ("permit", TERMS | {"withdrawal": "25"}, "unit"),
        ("report", {"withdrawal": "25 L/s"}, "needs both"),
    ],
)
def test_a_bad_request_is_told_its_cause(client, site, route, change, cause):
    response = client.get(f"/v1/{route}", params=site | change)
    assert response.status_code == 422
    assert cause in response.json()["detail"]


def test_a_batch_is_served_up_to_its_limit_and_refused_past_it(client, site):
    def post(count):
        return client.post("/v1/batch", content="lat,lon\n" + f"{site['lat']},{site['lon']}\n" * count, headers=CSV)

    assert len(post(limits.POINTS).json()["sites"]) == limits.POINTS
    assert post(limits.POINTS + 1).status_code == 413
    assert client.post("/v1/batch", json={"points": [site] * (limits.POINTS + 1)}).status_code == 413


def test_a_long_body_is_refused_before_it_is_sent(client):
    head = f"POST /v1/batch HTTP/1.1\r\nHost: localhost\r\nContent-Type: text/csv\r\nContent-Length: {10**10}\r\n\r\n"
    with socket.create_connection((client.base_url.host, client.base_url.port)) as connection:
        connection.sendall(head.encode())
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_a_long_body_of_unstated_length_is_refused(client):
    chunks = (b"x" * 100_000 for _ in range(limits.BODY_BYTES // 100_000 + 1))
    assert client.post("/v1/batch", content=chunks, headers=CSV).status_code == 413


def test_an_upload_must_be_text(client):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as file:
        file.writestr("points.csv", "lat,lon\n1,2\n")
    assert client.post("/v1/batch", content=archive.getvalue(), headers=CSV).status_code == 415
    assert client.post("/v1/batch", files={"file": b"lat,lon\n1,2\n"}).status_code == 415


def test_an_error_in_an_upload_names_no_folder_of_the_server(client):
    response = client.post("/v1/batch", content="id,depth\na,3\n", headers=CSV)
    assert response.json()["detail"].startswith("points.csv")


def test_a_request_that_names_another_site_is_refused(client):
    assert client.get("/healthz", headers={"Host": "flows.example"}).status_code == 400
    assert client.get("/healthz", headers={"Host": "localhost:8000"}).json() == {"status": "ok"}


def test_the_page_may_run_only_its_own_scripts(client):
    policy = client.get("/").headers["content-security-policy"]
    assert "default-src 'none'; script-src 'self';" in policy
    assert "unsafe" not in policy


def test_a_tile_is_sent_once_and_then_confirmed(client, site):
    tile = Tile.holding(site["lon"], site["lat"], 9)
    path = f"/v1/tiles/streams/9/{tile.x}/{tile.y}.png?index=Q95&density=2"
    response = client.get(path)
    assert Image.open(io.BytesIO(response.content)).size == (512, 512)
    assert client.get(path, headers={"If-None-Match": response.headers["etag"]}).status_code == 304
    assert client.get("/v1/tiles/streams/9/512/0.png").status_code == 422
