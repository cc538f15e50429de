import json
from urllib.parse import urlencode

from playwright.sync_api import expect

from regional.app.cli.terminal import figure
from regional.app.service import schemas


def test_the_route_gives_the_outlook_of_the_command_line(client, site, cli, study):
    terms = site | {"on": "2005-08-15", "below": "50% of Q90"}
    found = client.get("/v1/outlook", params=terms).json()
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in terms.items()]
    assert found == json.loads(cli("outlook", study.folder, *flags, "--json").stdout)
    assert schemas.Outlook.model_validate(found).model_dump(mode="json") == found
    assert "days earlier" in client.get("/v1/outlook", params=site | {"on": "2090-01-01"}).json()["detail"]


def test_the_page_draws_the_fan_and_takes_it_away_when_the_day_changes(visit, service, client, site):
    terms = site | {"on": "2005-08-15"}
    page = visit(service, urlencode(terms | {"tab": "outlook"}), refusals=1)
    week = client.get("/v1/outlook", params=terms).json()["outlook"][2]
    expect(page.locator("#leads b").nth(2)).to_have_text(figure(week["value"]), timeout=60_000)
    assert page.locator("#fan .chart .band").is_visible()
    page.fill("#outlook-form [name=on]", "2090-01-01")
    assert not page.locator("#leads").count()
    page.click("#outlook-form button")
    expect(page.locator("#fan .problem")).to_contain_text("recent flows under Measure", timeout=60_000)
