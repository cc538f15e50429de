import json
import shutil
import socket

import psutil
import pytest
from playwright.sync_api import expect

from regional import Study


@pytest.fixture(scope="module")
def terrain_only(demo_catalog, tmp_path_factory):
    folder = tmp_path_factory.mktemp("terrain")
    shutil.copy(demo_catalog.with_name("dem.tif"), folder)
    (folder / "study.toml").write_text('[terrain]\ndem = "dem.tif"\n')
    return Study.build(folder / "study.toml", folder / "study")


@pytest.fixture(scope="module")
def table_only(demo_study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("table")
    gauges = demo_study.store.donors
    table = gauges.sites.attributes[["lat", "lon", "area_km2", "sand"]].assign(low=gauges.statistics.values("Q95"))
    table.head(12).rename_axis("id").to_csv(folder / "gauges.csv")
    (folder / "study.toml").write_text('[gauges]\nstations = "gauges.csv"\nunit = "m3/s"\nindices = { Q95 = "low" }\n')
    return Study.build(folder / "study.toml", folder / "study")


def test_a_study_without_gauges_gives_watersheds_and_says_why_no_flows(serve, connect, visit, terrain_only, site):
    with serve(terrain_only.folder) as service, connect(service) as client:
        for route in ("estimate", "series", "report"):
            assert "no gauged flows" in client.get(f"/v1/{route}", params=site).json()["detail"]
        assert client.get("/v1/gauges").json() == {"gauges": []}
        assert client.post("/v1/batch", json={"points": [site]}).json()["sites"][0]["status"] == "ok"
        page = visit(service)
        assert "no gauged flows" in page.inner_text("#welcome")
        page.fill("#place", f"{site['lat']} {site['lon']}")
        page.keyboard.press("Enter")
        expect(page.locator("#basin")).to_contain_text("Drainage area")
        assert page.locator("#downloads button").all_inner_texts() == ["GeoPackage", "GeoJSON", "Copy link"]
        page.close()
    assert service.log == []


def test_a_study_without_terrain_estimates_from_attributes(serve, connect, visit, table_only, site):
    with serve(table_only.folder) as service, connect(service) as client:
        assert "no terrain" in client.get("/v1/estimate", params=site).json()["detail"]
        (row,) = client.post("/v1/batch", json={"points": [site | {"area_km2": 300, "sand": 40}]}).json()["sites"]
        assert 0 <= row["flow_q95_lower"] < row["flow_q95"] < row["flow_q95_upper"]
        page = visit(service, f"gauge={table_only.gauge_table.index[0]}")
        expect(page.locator("#gauge")).to_contain_text("Q95")
        page.close()
    assert service.log == []


def test_a_rebuilt_study_is_not_mixed_with_the_old_and_workers_end_with_the_server(
    serve, connect, terrain_only, site, tmp_path
):
    manifest = shutil.copytree(terrain_only.folder, tmp_path / "study") / "manifest.json"
    with serve(manifest.parent) as service, connect(service) as client:
        assert client.get("/v1/watershed", params=site).status_code == 200
        manifest.write_text(json.dumps(json.loads(manifest.read_bytes()) | {"id": "another"}))
        assert client.get("/healthz").status_code == 503
        assert "rebuilt" in client.get("/v1/watershed", params=site).json()["detail"]
        workers = service.processes()[1:]
        service.process.kill()
    # The log's pipe has closed, so each worker is gone or going.
    alive = psutil.wait_procs(workers, timeout=5)[1]
    assert [worker for worker in alive if worker.status() != psutil.STATUS_ZOMBIE] == []


def test_a_port_in_use_and_a_bad_base_map_are_each_one_clear_error(run, terrain_only):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        busy = run("serve", terrain_only.folder, "--port", taken.getsockname()[1])
    unmapped = run("serve", terrain_only.folder, "--port", 0, "--base-map", "tiles; script-src *")
    for result, mend in ((busy, "choose another --port"), (unmapped, "{z}/{x}/{y}")):
        assert (result.returncode, result.stderr.count("\n")) == (2, 1)
        assert mend in result.stderr
