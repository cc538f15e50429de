import json

import numpy as np
import pandas as pd
import pytest

from regional.records.hemisphere import settings_at, split_dry_season
from regional.records.settings import RecordSettings

DAYS = pd.date_range("2001-01-01", "2012-12-31", name="date")


def river(driest_day):
    """Synthetic flows that follow a sine through the year."""
    return pd.Series(
        np.exp(-np.cos(2 * np.pi * (DAYS.day_of_year.to_numpy() - driest_day) / 365)), DAYS, name="flow_m3s"
    )


def test_only_what_is_not_given_turns_round_and_only_in_the_south():
    assert settings_at(45, {}) == settings_at(None, {}) == (RecordSettings(), [])
    south, notes = settings_at(-30, {"year_start_month": 4})
    assert (south.year_start_month, south.summer_months) == (4, (11, 12, 1, 2, 3, 4)) and len(notes) == 1


@pytest.mark.parametrize(("driest_day", "warned"), [(85, True), (240, False), (15, False)])
def test_a_year_that_starts_in_the_dry_season_is_warned_of(driest_day, warned):
    assert bool(split_dry_season(river(driest_day), RecordSettings())) == warned


def test_the_hints_mends_work_and_a_files_own_latitude_serves(cli, tmp_path):
    def gauge(text, *options):
        (tmp_path / "a.csv").write_text(text)
        found = json.loads(cli("gauge", tmp_path / "a.csv", "--json", *options).stdout)
        return found["settings"]["year_start_month"], {warning["code"]: warning for warning in found["warnings"]}

    text = river(85).to_csv()
    assert "--year-start-month 9" in gauge(text)[1]["dry_season_split"]["message"]
    for start, warnings in (gauge(text, "--lat", "-35"), gauge("Latitude: -35.2\n" + text)):
        assert start == 10 and "dry_season_split" not in warnings
    assert "dry_season_split" not in gauge(text, "--year-start-month", "9")[1]


def test_negative_flows_keep_their_years_and_are_warned_of(cli, tmp_path):
    (river(240) - 0.4).to_csv(tmp_path / "a.csv")
    found = json.loads(cli("gauge", tmp_path / "a.csv", "--json").stdout)
    assert (found["years"], found["indices"]["7Q10"]) == (11, 0)
    assert "negative_flows" in [warning["code"] for warning in found["warnings"]]
