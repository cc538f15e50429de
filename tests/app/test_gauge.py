import json
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

DATES = pd.date_range("2000-04-01", "2015-03-31", name="date")
WEATHER = np.convolve(np.random.default_rng(1).standard_normal(len(DATES) + 39), np.hanning(40), "valid") / 8
FLOW = pd.Series(4 * np.exp(WEATHER - np.cos(2 * np.pi * (DATES.day_of_year - 235) / 365)), DATES, name="flow")


@pytest.fixture
def gauge(cli, tmp_path):
    """Run the command with --json on a series of flows."""

    def gauge(flow, *options):
        flow.rename("flow").to_csv(tmp_path / "creek.csv")
        result = cli("gauge", tmp_path / "creek.csv", "--unit", "m3/s", "--json", *options)
        assert result.returncode == 0, result.stderr
        answer = json.loads(result.stdout)
        return answer, {warning["code"]: warning["message"] for warning in answer["warnings"]}

    return gauge


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(("file", "q95"), [("02GA010.csv", 2.10), ("04213000.txt", 0.201), ("02HA006.csv", 0)])
def test_known_gauges_have_their_known_q95(cli, shared, file, q95):
    answer = json.loads(cli("gauge", shared / "data/great_lakes/flows" / file, "--json").stdout)
    assert answer["id"] == file[:-4]
    assert answer["indices"]["Q95"] == pytest.approx(q95, abs=5e-4)
    assert all(
        bounds["lower"] <= answer["indices"][name] <= bounds["upper"] for name, bounds in answer["intervals"].items()
    )


def test_a_file_of_several_stations_asks_which(cli, shared):
    path = shared / "data/formats/tinyhydat.sqlite3"
    result = cli("gauge", path)
    assert result.returncode == 2 and "05AA008" in result.stderr and "--station" in result.stderr
    assert "Gauge 05AA008" in cli("gauge", path, "--station", "05AA008").stdout


def test_options_reach_the_analysis(gauge):
    answer, warnings = gauge(
        FLOW,
        "--index",
        "1Q50,aug_Q90",
        "--threshold",
        "Q90",
        "--step-year",
        "2005",
        "--long-memory",
        "--distribution",
        "GEV",
    )
    assert answer["indices"]["aug_Q90"] == pytest.approx(FLOW[DATES.month == 8].quantile(0.1))
    assert answer["spells"]["threshold"] == pytest.approx(FLOW.quantile(0.1))
    assert (answer["screening"]["mann_whitney_year"], answer["long_memory"]["months"]) == (2005, 180)
    assert answer["frequency"]["distribution"] == "gev" and "1Q50" in warnings["beyond_record"]


def test_a_seasonal_station_gets_summer_indices_and_a_reason(gauge):
    answer, warnings = gauge(FLOW[DATES.month.isin(range(3, 11))])
    assert answer["indices"]["7Q10"] is None and answer["indices"]["summer_7Q10"] > 0
    assert "seasonal station, read in March to October" in warnings["too_few_years"]


def test_three_days_give_their_counts_and_a_reason(gauge, tmp_path):
    flow = pd.Series([1.2, -999999, 1.4], DATES[:3])
    answer, warnings = gauge(flow, "--long-memory", "--report", tmp_path / "short.html")
    assert (answer["record"]["days"], answer["record"]["missing_days"], answer["indices"]["mean"]) == (2, 1, None)
    assert "10 are needed" in warnings["too_few_years"] and "10 are needed" in Page(tmp_path / "short.html").text


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("level", [0.0, 0.3])
def test_a_constant_record_keeps_its_indices(gauge, tmp_path, level):
    answer, warnings = gauge(FLOW * 0 + level, "--long-memory", "--report", tmp_path / "flat.html")
    assert list(answer["indices"].values()) == pytest.approx([level] * 9)
    assert {"constant", "not_tested", "not_fitted" if level else "dry_years"} <= set(warnings)


def test_a_fit_that_fails_is_explained(gauge):
    answer, warnings = gauge(
        (FLOW + 20).where((DATES < "2003-08") | (DATES >= "2003-09"), 1.0), "--distribution", "wei"
    )
    assert answer["frequency"]["distribution"] == "weibull" and answer["indices"]["7Q10"] > 0
    assert "No wei distribution" in warnings["other_distribution"]


def test_a_short_record_is_extended_from_a_donor(gauge, tmp_path):
    (3 * FLOW).to_csv(tmp_path / "donor.csv")
    assert "--min-years 6" in gauge(FLOW[:"2006-03"])[1]["short_record"]
    answer, warnings = gauge(FLOW[:"2006-03"], "--fill-from", tmp_path / "donor.csv", "--fill-method", "move1")
    assert (answer["years"], answer["filling"]["years"]) == (6, 9) and "9 of the 15" in warnings["filled"]
    assert answer["indices"]["Q95"] == pytest.approx(FLOW.quantile(0.05), rel=0.01)


def test_the_report_is_one_file_and_keeps_a_name_as_text(cli, tmp_path):
    name = "<b>Mill & $Race$</b>"
    FLOW.to_frame().assign(station=name).to_csv(tmp_path / "flows.csv")
    result = cli("gauge", tmp_path / "flows.csv", "--unit", "m3/s", "--report", tmp_path / "out.html")
    page = Page(tmp_path / "out.html")
    assert name in result.stdout and name in page.text and "Mann-Kendall" in page.text
    assert not {"b", "script", "link"} & {tag for tag, _ in page.tags}
    assert [attributes["src"][:14] for tag, attributes in page.tags if tag == "img"] == ["data:image/png"] * 4


def test_the_report_is_a_pdf_too_even_with_more_indices_than_a_page_holds(gauge, tmp_path):
    many = ",".join(f"Q{percent}" for percent in range(20, 90))
    answer, _ = gauge(FLOW, "--index", many, "--report", tmp_path / "out.pdf")
    text = "".join(page.extract_text() for page in PdfReader(tmp_path / "out.pdf").pages)
    assert f"{answer['indices']['7Q10']:#.3g} m³/s" in text and "Q89" in text and "Mann-Kendall" in text


@pytest.mark.parametrize(
    ("options", "mend"),
    [
        (["--index", "7Q"], "unknown index"),
        (["--threshold", "nan"], "zero or more"),
        (["--summer-months", "June"], "by number"),
        (["--report", "out.docx"], ".html or .pdf"),
    ],
)
def test_a_bad_option_gets_one_message(cli, tmp_path, options, mend):
    FLOW[:30].to_csv(tmp_path / "creek.csv")
    result = cli("gauge", tmp_path / "creek.csv", "--unit", "m3/s", *options)
    assert result.returncode == 2 and mend in result.stderr and not result.stdout
