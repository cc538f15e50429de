import numpy as np
import pandas as pd
import pytest

from data_catalog.catalog import load_catalog
from regional import InputError, analyse_gauge
from regional.building.stations import read_records


@pytest.fixture(scope="module")
def stepped():
    """Synthetic: 40 years, with 5 m³/s added from 1 April 2000."""
    days = pd.date_range("1980-04-01", "2020-03-31")
    yearly = np.random.default_rng(0).lognormal(0, 0.2, 41)[days.year - 1980 - (days.month < 4)]
    flow = yearly * (3 + np.cos(2 * np.pi * (days.day_of_year - 60) / 365)) + 5 * (days >= "2000-04-01")
    return pd.Series(np.asarray(flow), days, name="Mill")


def test_a_step_shows_both_sides_as_start_and_end_give_them(stepped):
    sides = analyse_gauge(stepped).around_step.set_index("side")
    assert sides["years"].tolist() == [20, 20]
    assert sides.loc["after", "mean"] == pytest.approx(stepped["2000-04-01":].mean())
    for side, period in (("before", {"end": "2000-03-31"}), ("after", {"start": 2000})):
        alone = analyse_gauge(stepped, **period)
        assert alone.indices["7Q20"] == pytest.approx(sides.loc[side, "7Q20"])
        assert alone.around_step.empty


def test_a_series_gives_what_its_file_gives(stepped, cli, tmp_path):
    stepped.rename("flow_cfs").rename_axis("date").to_csv(path := tmp_path / "mill.csv")
    assert analyse_gauge(stepped, unit="cfs").indices == pytest.approx(analyse_gauge(path).indices)
    assert "2000 to 2020" in cli("gauge", path).stdout
    refused = cli("gauge", path, "--start", "2030")
    assert refused.returncode == 2 and "2020-03-31" in refused.stderr
    with pytest.raises(InputError, match="area_km2"):
        analyse_gauge(stepped, unit="mm/day")


def test_a_catalogs_period_cuts_every_record(stepped, tmp_path):
    records = {"a": stepped, "b": stepped[::-1].set_axis(stepped.index), "closed": stepped[:"1995"]}
    pd.concat(records, names=["id", "date"]).rename("flow_m3s").to_csv(tmp_path / "flows.csv")
    (tmp_path / "s.csv").write_text("id,lat,lon,area_km2\na,44,-80,400\nb,45,-80,500\nclosed,46,-80,600\n")
    text = '[analysis]\nstart = 2000-04-01\nend = 2015\n[gauges]\nstations = "s.csv"\nflows = "flows.csv"\n'
    (tmp_path / "study.toml").write_text(text)
    found = read_records(load_catalog(tmp_path / "study.toml"))
    assert found.statistics.values("mean")[0] == pytest.approx(stepped["2000-04-01":"2015-03-31"].mean())
    assert found.table.loc["closed", "excluded"] and any("closed" in note for note in found.notes)
