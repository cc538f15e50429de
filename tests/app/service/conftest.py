import json
import os
import shutil
from itertools import cycle, islice

import httpx
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.serving import served
from regional import Study

HOSTILE_NAMES = ("<b>x</b>", "=1+1", '"><img src=x onerror=console.error(1)>')
PATIENCE_S = 120


@pytest.fixture(scope="session")
def study(demo_study, tmp_path_factory):
    """The synthetic province, with a name that is markup and gauges whose names are markup or formulas."""
    folder = shutil.copytree(demo_study.folder, tmp_path_factory.mktemp("served") / "study")
    gauges = pd.read_parquet(folder / "gauges.parquet")
    gauges.assign(name=list(islice(cycle(HOSTILE_NAMES), len(gauges)))).to_parquet(folder / "gauges.parquet")
    manifest = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
    (folder / "manifest.json").write_text(json.dumps(manifest | {"name": "<b>x</b> island"}), encoding="utf-8")
    return Study.open(folder)


@pytest.fixture(scope="session")
def site(demo_catalog):
    """The largest ungauged watershed."""
    row = pd.read_csv(demo_catalog.with_name("points.csv")).nlargest(1, "area_km2").iloc[0]
    return {"lat": float(row["lat"]), "lon": float(row["lon"])}


@pytest.fixture(scope="session")
def visits(study, site):
    """Five days of a dry summer, with about 70% of the flow that the region's gauges suggest."""
    flow = study.series(**site).flow.dropna()
    year = flow[flow.index.month == 8].idxmin().year
    days = pd.date_range(f"{year}-07-15", periods=5, freq="15D")
    litres = (flow[days] * [700, 660, 750, 690, 720]).round(1)
    return pd.DataFrame({"date": days.strftime("%Y-%m-%d"), "flow": litres.to_numpy(), "unit": "L/s"})


@pytest.fixture(scope="session")
def serve():
    """Serves a study. The base map is on loopback, so that no test can reach beyond it."""
    return lambda folder, workers=1: served(folder, "--workers", workers, "--base-map", "http://localhost/{z}/{x}/{y}")


@pytest.fixture(scope="session")
def service(serve, study):
    with serve(study.folder, 2) as service:
        yield service
    assert "Traceback" not in "".join(service.log)


@pytest.fixture(scope="session")
def connect():
    return lambda service: httpx.Client(base_url=service.address, timeout=PATIENCE_S, trust_env=False)


@pytest.fixture
def client(connect, service):
    with connect(service) as client:
        yield client


@pytest.fixture(scope="module")
def browser():
    if not (chromium := os.environ.get("REGIONAL_CHROMIUM") or shutil.which("chromium")):
        pytest.skip("no chromium on PATH, and REGIONAL_CHROMIUM names none")
    expect.set_options(timeout=1000 * PATIENCE_S / 2)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture
def visit(browser):
    """Opens a service's page. The test then fails on any console error, and on any request to another address."""
    contexts, faults = [], []

    def visit(service, search="", width=1100, refusals=0):
        contexts.append(context := browser.new_context(viewport={"width": width, "height": 750}))
        context.set_default_timeout(1000 * PATIENCE_S)
        expected = iter(range(refusals))

        def logged(message):
            if message.type == "error" and not ("status of 422" in message.text and next(expected, None) is not None):
                faults.append(message.text)

        def stray(route):
            faults.append(route.request.url)
            route.abort()

        context.route(lambda url: not url.startswith(f"{service.address}/"), stray)
        page = context.new_page()
        page.on("console", logged)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(f"{service.address}/?{search}")
        page.wait_for_selector(".leaflet-tile-loaded")
        return page

    yield visit
    for context in contexts:
        context.close()
    assert faults == []
