from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from regional import Study
from regional.store.store import Store
from regional.validation.scores import score_table
from tests.synthetic_region import gauges


@pytest.fixture(scope="module")
def table_study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("table")
    table = gauges(14).sites.attributes.assign(low=gauges(14).statistics.values("7Q10"))
    table.drop(columns=["centroid_lat", "centroid_lon"]).to_csv(folder / "gauges.csv")
    settings = "stations = 'gauges.csv'\nindices = { 7Q10 = 'low' }\nunit = 'm3/s'\nattributes = 'all'"
    (folder / "study.toml").write_text(f"[gauges]\n{settings}\n")
    return Study.build(folder / "study.toml", folder / "study")


def test_validate_prints_a_league_and_writes_rows_and_plots(cli, demo_study, tmp_path):
    methods = ("--method", "area_ratio", "--method", "ols", "--index", "Q95")
    result = cli("validate", demo_study.folder, *methods, "-o", tmp_path / "rows.csv")
    rows = pd.read_csv(tmp_path / "rows.csv")
    assert list(rows) == ["id", "index", "method", "area_km2", "observed", "estimate", "lower", "upper", "zero_chance"]
    assert len(rows) == 2 * len(demo_study.store.donors)
    assert f"{score_table(rows)['median_error'].min():.0%}" in result.stdout
    assert sorted(path.name for path in (tmp_path / "rows_plots").iterdir()) == ["Q95_errors.png", "Q95_fit.png"]


def test_a_table_is_scored_by_every_method_that_needs_no_daily_flows(table_study):
    validation = table_study.validate()
    assert {note.split()[1] for note in validation.notes} == {"wls:", "gls:", "ols:seasonality:"}
    assert (validation.scores["gauges"] == 14).all()
    assert np.isfinite(validation.rows[["estimate", "lower", "upper"]]).all(axis=None)
    stored = table_study.store.model().scores.loc["7Q10", "median_error"]
    assert validation.league("7Q10").set_index("method").loc["default", "median_error"] == pytest.approx(stored)


def test_default_is_the_method_that_the_catalog_chose(table_study):
    study = Study(Store(table_study.folder, replace(table_study.store.manifest, method="isolines")))
    league = study.validate(["default", "isolines", "area_ratio"]).league("7Q10").set_index("method")["r2"]
    assert league["default"] == league["isolines"] != league["area_ratio"]


def test_the_differential_test_compares_with_the_other_years(demo_study):
    manifest = demo_study.store.manifest
    study = Study(Store(demo_study.folder, replace(manifest, settings=manifest.settings | {"weather": None})))
    wet, dry = (study.validate("isolines", "mean", each).scores["bias"][0] for each in ("wet-dry", "dry-wet"))
    assert wet > 0.1 > -0.1 > dry


def test_diagnostics_are_printed_and_drawn(cli, demo_study, tmp_path):
    result = cli("validate", demo_study.folder, "--diagnostics", "--plots", tmp_path)
    assert all(word in result.stdout for word in ("VIF", "Shapiro-Wilk", "MAM7 =", "lean on", "estimates,"))
    assert len(list(tmp_path.glob("*.png"))) == 5


@pytest.mark.parametrize(
    ("options", "mend"),
    [
        (["--method", "krigging"], "did you mean top_kriging"),
        (["--method", "gls"], "need daily flows"),
        (["--scheme", "nested"], "needs terrain"),
        (["--scheme", "wet-dry"], "need daily flows"),
        (["--scheme", "random"], "the schemes are"),
        (["--index", "Q95"], "gives only 7Q10"),
        (["--season", "jul"], "goes with --curves"),
        (["--curves", "--series"], "give one of them"),
        (["-o", "rows.gpkg"], "ends in .csv"),
    ],
)
def test_a_mistake_gets_one_message_with_its_mend(cli, table_study, options, mend):
    result = cli("validate", table_study.folder, *options)
    assert result.returncode == 2
    assert mend in result.stderr


def test_the_default_beats_the_area_ratio_on_the_great_lakes_and_its_intervals_hold(great_lakes_study):
    ratio = great_lakes_study.validate("area_ratio", "7Q10, Q95").scores.set_index("index")
    default = great_lakes_study.store.model().scores.loc[ratio.index]
    assert (default["median_error"] < ratio["median_error"]).all()
    assert (default["r2"] > 0.64).all()
    assert default["coverage"].between(0.85, 0.95).all()
