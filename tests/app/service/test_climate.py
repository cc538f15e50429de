import pytest
from playwright.sync_api import expect

from regional.app.service import schemas

DRIER = {"warming_c": 2, "precipitation_pct": -10}
TABLE = "warming_c,precipitation_pct\n2,-10\n"


def test_a_scenario_as_parameters_or_as_a_table_gives_pythons_numbers(client, study, site):
    wanted = study.query(**site, **DRIER).to_dict()
    schemas.Answer.model_validate(wanted)
    assert client.get("/v1/estimate", params=site | DRIER).json() == wanted
    assert client.post("/v1/estimate", params=site, json={"scenario": TABLE}).json()["estimates"] == wanted["estimates"]
    flow, terms = wanted["estimates"]["7Q20"]["value"], {"withdrawal": "25 L/s", "limit": "10% of 7Q20"}
    assert client.get("/v1/permit", params=site | DRIER | terms).json()["estimate"]["value"] == pytest.approx(flow)
    assert client.post("/v1/batch", params=DRIER, json=[site]).json()["sites"][0]["flow_7q20"] == pytest.approx(flow)
    assert "present_flow_7q20" in client.post("/v1/batch?format=csv", json={"points": [site], "scenario": [DRIER]}).text
    assert client.post("/v1/series", params=site, json={"scenario": TABLE}).status_code == 422


def test_the_page_applies_a_scenario_says_so_and_returns_to_the_present(visit, service, site):
    page = visit(service, f"lat={site['lat']}&lon={site['lon']}&tab=climate")
    card = page.locator('.card[data-index="Q95"] strong')
    present = card.inner_text()
    page.fill("[name=warming_c]", "2")
    page.fill("[name=precipitation_pct]", "-10")
    page.get_by_text("Apply the scenario").click()
    expect(page.locator("#summary .banner")).to_contain_text("+2 °C and -10%")
    changed = card.inner_text()
    assert float(changed) < float(present) and "warming_c=2" in page.url
    page.set_input_files("#scenario-file", {"name": "a.csv", "mimeType": "text/csv", "buffer": TABLE.encode()})
    expect(page.locator("#changed h3")).to_contain_text("averaged over the months")
    expect(card).to_have_text(changed)
    page.click("#clear-climate")
    expect(card).to_have_text(present)
