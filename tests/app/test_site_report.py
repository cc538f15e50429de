import io
import json
import math
import re
import shlex
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

from regional.app.reports.content import site_document
from regional.app.reports.document import Table, Text
from regional.app.reports.pdf import render_pdf
from regional.app.reports.site import render_report
from regional.errors import Caution
from regional.figures.charts.site import png
from regional.questions.site.answer import flow_figure

NAMES = ["<b>x</b>", "=1+1", "$x$", "<img src=x> & {{ 1 }}"]


class Page(HTMLParser):
    """The tags, addresses, table rows and preformatted blocks of a page."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.rows, self.code, self._open = set(), [], [], [], None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]
        self._open = tag
        if tag == "tr":
            self.rows.append([])

    def handle_endtag(self, tag):
        self._open = None

    def handle_data(self, data):
        if self._open in ("td", "pre"):
            (self.rows[-1] if self._open == "td" else self.code).append(data)


@pytest.fixture(scope="module")
def answer(demo_study, demo_catalog):
    point = pd.read_csv(demo_catalog.parent / "points.csv").iloc[0]
    found = demo_study.query(point["lat"], point["lon"], point["area_km2"])
    names = [*NAMES, *found.donors["name"]][: len(found.donors)]
    return replace(found, donors=found.donors.assign(name=names))


@pytest.fixture(scope="module")
def page(answer):
    return Page(render_report(answer).decode())


def test_the_page_needs_no_other_file(page):
    assert len(page.addresses) == 4 and all(address.startswith("data:image/png") for address in page.addresses)
    assert not page.tags & {"script", "link"}


def test_the_page_gives_each_estimate_with_its_interval(page, answer):
    for name, estimate in answer.estimates.items():
        row = next(row for row in page.rows if row[:1] == [name])
        printed = [float(number.replace("near ", "")) for number in (row[2], *row[3].split(" to "))]
        assert printed == pytest.approx([estimate.value, estimate.lower, estimate.upper], rel=0.005, abs=1e-4)


def test_the_printed_equations_work_out_to_the_printed_flows(page):
    assert len(page.code) == 3
    for equation in page.code[:-1]:
        _, sum_, result = equation.splitlines()[-1].split(" = ")
        functions = {"exp": math.exp, "sqrt": math.sqrt, "cbrt": np.cbrt}
        worked = eval(sum_.replace("×", "*").replace("^", "**"), functions)
        assert worked == pytest.approx(float(result.split()[0]), rel=0.002)


def test_the_printed_command_gives_the_same_answer(cli, demo_study, answer, page, monkeypatch):
    monkeypatch.chdir(demo_study.folder.parent)
    _, *arguments, flag, _ = shlex.split(page.code[-1])
    again = json.loads(cli(*arguments, "--json").stdout)
    assert flag == "--report" and again["estimates"] == answer.to_dict()["estimates"]


def test_a_gauges_name_stays_text_in_the_page(page, answer):
    assert set(answer.donors["name"].head(4)) <= {cell for row in page.rows for cell in row}
    assert "b" not in page.tags


def test_the_pdf_says_all_that_the_page_does(demo_study, answer):
    document = site_document(demo_study.store, answer, None, ".pdf")
    long_name = Table(("Gauge", "Name"), "ll", [("a", "word " * 80)])
    pdf = render_pdf(replace(document, blocks=[*document.blocks, long_name]))
    text = re.sub(r"\s", "", "".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages))
    said = [block.text for block in document.blocks if isinstance(block, Text)]
    said += [cell for block in document.blocks if isinstance(block, Table) for row in block.rows for cell in row]
    assert "<b>x</b>" in said
    assert [words for words in said if re.sub(r"\s", "", words) not in text] == []


def test_a_permits_report_carries_its_verdict_and_its_command(cli, demo_study, answer, tmp_path):
    place = "--lat", answer.request.lat, "--lon", answer.request.lon
    request = "--withdrawal", "25 L/s", "--limit", "10% of 7Q20"
    result = cli("permit", demo_study.folder, *place, *request, "--json", "--report", tmp_path / "permit.html")
    html = (tmp_path / "permit.html").read_text(encoding="utf-8")
    assert json.loads(result.stdout)["headline"] in html
    command = shlex.split(Page(html).code[-1])
    assert command[1] == "permit" and set(request) <= set(command)


@pytest.mark.parametrize(("name", "status"), [("site.pdf", 0), ("site.docx", 2)])
def test_query_writes_a_pdf_and_refuses_other_formats(cli, demo_study, answer, tmp_path, name, status):
    place = "--lat", answer.request.lat, "--lon", answer.request.lon
    result = cli("query", demo_study.folder, *place, "--method", "index_flow", "--report", tmp_path / name)
    assert result.returncode == status
    assert [path.read_bytes()[:4] for path in tmp_path.iterdir()] == ([] if status else [b"%PDF"])


@pytest.mark.parametrize("upper", [0.0, 0.01])
def test_a_dry_stream_is_plotted_at_zero(answer, upper):
    dry = {name: replace(each, value=0.0, lower=0.0, upper=upper) for name, each in answer.estimates.items()}
    curve = answer.fdc.assign(value=0.0, lower=0.0, upper=upper)
    figure = flow_figure(replace(answer, estimates=dry, index_flow=dry, fdc=curve))
    assert png(figure) and figure.axes[0].get_xlim()[0] < 0 and figure.axes[1].get_ylim()[0] < 0


@pytest.fixture(scope="module")
def logged(demo_study, answer):
    """Six years of days near the site's regional series."""
    flow = demo_study.series(answer.request.lat, answer.request.lon).flow.dropna().tail(2200)
    noise = np.random.default_rng(0).lognormal(-0.2, 0.1, len(flow))
    return pd.DataFrame({"date": flow.index, "flow_m3s": flow.to_numpy() * noise})


def test_a_long_record_makes_a_short_report_whose_numbers_repeat_stedinger_and_thomas(demo_study, answer, logged):
    place = {"lat": answer.request.lat, "lon": answer.request.lon, "measurements": logged}
    measured, permit = demo_study.query(**place), demo_study.permit(**place, withdrawal="1 L/s", limit="10% of 7Q20")
    page = Page(render_report(permit).decode())
    assert len(page.rows) < 200
    assert shlex.split(page.code[-1]).count("--measurements") == 1

    def numbers(mark):
        block = next(code for code in page.code if mark in code)
        line, *more = block.splitlines()
        text = " ".join([line, *(each for each in more if each.startswith(mark))]).replace("−", "-")
        return [float(number) for number in re.findall(r"= (-?[\d.]+)", text)]

    (a, b, r, m, s), (days, _, sx, _, sy) = numbers("7Q10: "), numbers("L = ")
    method = measured.hand_methods[-1]
    residual = sy**2 * (1 - r**2) * (days - 1) / (days - 2)
    deviation = math.sqrt(b**2 * s**2 + residual * (1 - s**2 / ((days - 1) * sx**2)))
    worked = 10 ** (a + b * m + (math.log10(1000 * method.gauge_indices["7Q10"]) - m) / s * deviation)
    assert worked == pytest.approx(1000 * method.estimates["7Q10"], rel=0.002)  # the report is in L/s
    labels = [text.get_text() for axes in measured.plot().axes for text in axes.get_legend().get_texts()]
    assert labels.count("Before measuring") == 2 and "Measured" in labels


def test_open_water_gets_no_flows(answer):
    html = render_report(replace(answer, warnings=(Caution("in_lake", "A lake."),))).decode()
    assert "Do not rely on this" in html and "7Q10" not in html
