import json
from types import SimpleNamespace
from urllib.parse import urlencode

import pandas as pd
import pytest
from playwright.sync_api import expect

from regional.app.cli.terminal import figure
from regional.app.service import facts, limits, schemas

TERMS = {"withdrawal": "25 L/s", "limit": "10% of 7Q20"}
CSV = {"Content-Type": "text/csv"}


@pytest.fixture
def printed(cli, study, site, visits, tmp_path):
    """The command line's JSON, with the visits."""
    visits.to_csv(path := tmp_path / "measurements.csv", index=False)

    def run(command, **options):
        flags = [f"--{name}={value}" for name, value in (site | options | {"measurements": path}).items()]
        return json.loads(cli(command, study.folder, *flags, "--json").stdout)

    return run


def test_measurements_as_a_file_as_text_or_as_rows_give_the_command_lines_answer(client, site, visits, printed):
    text, wanted = visits.to_csv(index=False), printed("query")
    assert wanted["estimates"]["7Q10"]["value"] < wanted["regional_estimates"]["7Q10"]["value"]
    schemas.Answer.model_validate(wanted)
    for body in ({"content": text, "headers": CSV}, {"json": {"measurements": text}}):
        assert client.post("/v1/estimate", params=site, **body).json() == wanted
    rows = client.post("/v1/estimate", params=site, json={"measurements": visits.to_dict("records")}).json()
    assert rows["estimates"] == wanted["estimates"]


def test_measurements_go_with_takings_points_and_a_series(client, site, visits, printed):
    body, wanted = {"measurements": visits.to_csv(index=False)}, printed("query")["estimates"]["7Q20"]["value"]
    permit = client.post("/v1/permit", params=site | TERMS, json=body | {"points": [site | {"rate": "3 L/s"}]}).json()
    assert (permit["upstream_takings"], permit["estimate"]["value"]) == pytest.approx((0.003, wanted))
    named = {"measurements": visits.assign(id="a").to_dict("records"), "points": [site | {"id": "a"}]}
    assert client.post("/v1/batch", json=named).json()["sites"][0]["flow_7q20"] == pytest.approx(wanted)
    series = client.post("/v1/series", params=site, json=body).json()
    assert series["statistics"] == printed("series")["statistics"]


def test_recent_flows_let_a_late_visit_count(client, study, site, visits):
    late, gauged = visits.head(1).assign(date="2031-08-01"), study.store.daily.loc[visits["date"][0]].dropna()
    recent = pd.DataFrame({"id": gauged.index, "date": "2031-08-01", "flow": gauged.to_numpy(), "unit": "m3/s"})
    body = {"measurements": late.to_dict("records")}
    for more, status in (({}, "set_aside"), ({"recent": recent.to_csv(index=False)}, "used")):
        assert client.post("/v1/estimate", params=site, json=body | more).json()["measurements"][0]["status"] == status


@pytest.mark.parametrize(
    ("route", "body", "status", "cause"),
    [
        ("estimate", {"recent": "id,date,flow"}, 422, "no measurements"),
        ("estimate", {"points": [{"lat": 1, "lon": 2}]}, 422, "points"),
        ("estimate", {"measurements": "depth\n3\n"}, 422, "measurements.csv"),
        ("estimate", {"measurements": "SQLite format 3"}, 415, "not CSV"),
        ("estimate", {"measurements": "1\n" * (limits.MEASUREMENTS + 2)}, 413, "50,000 measurements"),
        ("batch", {"measurements": "date,flow"}, 422, "no points"),
    ],
    ids=range(6),
)
def test_a_bad_body_is_told_its_cause(client, site, route, body, status, cause):
    response = client.post(f"/v1/{route}", params=site if route == "estimate" else {}, json=body)
    assert response.status_code == status
    assert cause in response.json()["detail"] and "regional-" not in response.json()["detail"]


def test_the_usual_method_is_listed_as_blend_where_the_study_has_another():
    methods = facts._methods(SimpleNamespace(method="gls", indices=["7Q10"]))
    assert methods[:2] == ["gls", "blend"] and "default" not in methods


def test_typed_visits_match_the_command_line_and_stay_at_their_site(visit, service, study, site, visits, printed):
    page = visit(service, urlencode(site | TERMS | {"tab": "measure"}))
    for row in visits.itertuples():
        fields = page.locator(".visit").last
        fields.locator("[name=date]").fill(row.date)
        fields.locator("[name=flow]").fill(str(row.flow))
        fields.locator("[name=unit]").select_option("L/s")
        page.click("#add-visit")
    page.get_by_role("button", name="Update the estimate").click()
    wanted, card = printed("query"), page.locator('.card[data-index="7Q10"] strong')
    flow = wanted["estimates"]["7Q10"]["value"]
    expect(card).to_have_text(figure(flow))
    assert figure(wanted["regional_estimates"]["7Q10"]["upper"]) in page.inner_text("#before-after")
    assert page.locator("#outcomes .used").count() == len(visits)
    assert page.locator("#by-hand tbody tr").count() == len(wanted["hand_methods"]) > 0
    assert "NaN" not in page.inner_html("#result")
    expect(page.locator(".verdict p")).to_have_text(printed("permit", **TERMS)["statement"])
    with page.expect_download() as started:
        page.locator("#downloads").get_by_role("button", name="CSV", exact=True).click()
    assert pd.read_csv(started.value.path())["flow_7q10"][0] == pytest.approx(flow)

    other = study.gauge_table.nsmallest(1, "area_km2").iloc[0]
    page.fill("#place", f"{other['lat']}, {other['lon']}")
    page.keyboard.press("Enter")
    expect(page.locator("#notice")).to_contain_text("another site")
    expect(card).to_have_text(figure(study.query(other["lat"], other["lon"]).estimates["7Q10"].value))
    assert page.input_value(".visit [name=flow]") == "" and "visits" not in page.url
    page.go_back()
    expect(card).to_have_text(figure(flow))


def test_a_file_is_used_at_once_and_a_link_without_it_says_so(visit, service, site, visits, printed):
    page = visit(service, urlencode(site | {"tab": "measure"}), refusals=1)
    page.wait_for_selector(".visit:visible")
    for text, place, words in (
        ("depth\n3\n", "#notice", "are not used"),
        (visits.to_csv(index=False), "#summary", figure(printed("query")["estimates"]["7Q10"]["value"])),
    ):
        file = {"name": "mine.csv", "mimeType": "text/csv", "buffer": text.encode("utf-16")}
        page.set_input_files("#measurements-file", file)
        expect(page.locator(place)).to_contain_text(words)
    page.reload()
    expect(page.locator("#notice")).to_contain_text("mine.csv")
