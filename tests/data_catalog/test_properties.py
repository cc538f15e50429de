"""However a table is saved it reads the same, and whatever a file holds it gives data or a clear error."""

import csv
import datetime
import gzip
import io
import re
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from data_catalog import limits
from data_catalog.catalog import GaugesSection
from data_catalog.errors import CatalogError
from data_catalog.flows import read_flow_file
from data_catalog.measurements import read_measurements
from data_catalog.places.points import read_points
from data_catalog.places.stations import read_stations
from data_catalog.places.takings import read_takings_table, takings_in
from data_catalog.reservoirs import read_reservoir_record
from data_catalog.tabular.names import words

STYLES = st.fixed_dictionaries(
    {
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
        "separator": st.sampled_from(",;\t|"),
        "comma": st.booleans(),
        "case": st.sampled_from([str, str.upper, str.title]),
        "french": st.booleans(),
        "title": st.sampled_from(["", "Rivière Nith, export\n\n", "Station:,02GA010\nExported:,2024-03-01\n"]),
        "footer": st.sampled_from(["", "\n\n", "\nSource: the Water Survey of Canada\n"]),
        "blank": st.booleans(),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "reverse": st.booleans(),
    }
)


def saved(path, english, french, rows, style):
    def cell(value):
        return f"{value:.4f}".replace(".", "," if style["comma"] else ".") if isinstance(value, float) else value

    table = [[style["case"](name) for name in (french if style["french"] else english)]]
    table += [[cell(value) for value in row] for row in rows]
    table[2:2] = [[]] * style["blank"]
    body = io.StringIO()
    writer = csv.writer(body, delimiter=style["separator"], quoting=style["quoting"], lineterminator="\n")
    writer.writerows(row[::-1] if style["reverse"] else row for row in table)
    text = style["title"].replace(":,", ":" + style["separator"]) + body.getvalue() + style["footer"]
    path.write_bytes(text.replace("\n", style["line_end"]).encode(style["encoding"]))
    return path


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "table.csv"


@settings(max_examples=100)
@given(
    STYLES,
    st.dates(datetime.date(1850, 1, 1), datetime.date(2030, 1, 1)),
    st.sampled_from(
        ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%Y%m%d", "%Y-%m-%d %H:%M"]
    ),
    st.lists(st.integers(1, 10**8).map(lambda number: number // 10 * 10 / 10**4 + 0.0001), min_size=14, max_size=20),
)
def test_flows_read_the_same_however_they_were_saved(path, style, start, date_format, values):
    days = pd.date_range(start, periods=len(values))
    rows = [("Érable", day.strftime(date_format), value) for day, value in zip(days, values, strict=True)]
    daily = read_flow_file(
        saved(path, ["station", "date", "flow (m3/s)"], ["No station", "date", "débit (m³/s)"], rows, style)
    ).daily
    assert list(daily.index) == list(days)
    np.testing.assert_allclose(daily["Érable"], values)


@settings(max_examples=60)
@given(
    STYLES,
    st.lists(
        st.tuples(st.floats(-89, 89), st.floats(-179, 179), st.floats(1, 1e5), st.booleans()), min_size=1, max_size=5
    ),
)
def test_stations_and_points_read_the_same_however_they_were_saved(path, style, places):
    rows = [(f"0{number}", "Rivière; près d'Ayr, ON", *place) for number, place in enumerate(places)]
    english = ["id", "name", "lat", "lon", "area_km2", "regulated"]
    saved(
        path,
        english,
        ["Numéro de station", "Nom", "Latitude", "Longitude", "Superficie (km²)", "Régularisé"],
        rows,
        style,
    )
    stations, points = read_stations(GaugesSection(stations=path)).table, read_points(path).set_index("id")
    for table in (stations, points):
        assert list(table.index) == [row[0] for row in rows]
        np.testing.assert_allclose(table[["lat", "lon", "area_km2"]], [place[:3] for place in places], atol=1e-4)
    assert list(stations["regulated"]) == [place[3] for place in places]
    assert set(stations["name"]) == {rows[0][1]}


REMARKS = st.lists(
    st.sampled_from(
        [
            "Office of Water",
            "Exported:|2024-03-01 10:15",
            "Gauge zero:|140,48 m",
            "Since:|Height\n01.01.1952|140\nBy:|X",
        ]
    ),
    max_size=4,
    unique=True,
)


@settings(max_examples=60)
@given(
    REMARKS,
    st.sampled_from(";\t"),
    st.sampled_from(["Units:|{}", "Daily discharge in {}", "# unit = {}", "Parameter|Flow ({})"]),
    st.sampled_from([("cfs", 0.028316846592), ("l/s", 0.001), ("ML/day", 1 / 86.4), ("m³/s", 1)]),
    st.sampled_from(["", "Date|Value\n", "Zeitpunkt|Wert\n"]),
    st.sampled_from(["%Y-%m-%d", "%d.%m.%Y %H:%M:%S", "%Y%m%d%H%M", "%d%b%Y"]),
    st.sampled_from([1, 2, 24]),
)
def test_a_series_is_found_under_any_preamble_and_levels_never_are(
    path, remarks, separator, stated, unit, header, date_format, a_day
):
    a_day = a_day if "%H" in date_format else 1
    times = pd.date_range("1999-12-25", periods=9 * a_day, freq=f"{24 // a_day}h")
    body = header + "".join(f"{time:{date_format}}|{time.day + time.hour / 4}\n" for time in times)
    path.write_text("\n".join([*remarks, stated.format(unit[0]), body]).replace("|", separator), "utf-8")
    expected = (times.day + times.hour / 4).to_numpy().reshape(9, -1).mean(axis=1) * unit[1]
    np.testing.assert_allclose(read_flow_file(path).daily.iloc[:, 0], expected)
    levels = stated.format("m").replace("discharge", "stage").replace("Flow", "Level")
    path.write_text("\n".join([*remarks, levels, body]).replace("|", separator), "utf-8")
    with pytest.raises(CatalogError, match="water levels"):
        read_flow_file(path)


def followed(path, message, truth, chosen):
    """The settings after taking the advice of a message, as someone who knows the file would."""
    setting = re.search(r"--(date-format|decimal|unit|column) on the command line", message)
    assert setting and setting[1].replace("-", "_") not in chosen, f"{message} for {path.read_text('utf-8')}"
    name = setting[1].replace("-", "_")
    if name == "date_format":
        order = re.findall("%[dmby]", truth[name].lower())
        return chosen | {
            name: next(f for f in re.findall('"(%[^"]*)"', message) if re.findall("%[dmby]", f.lower()) == order)
        }
    return chosen | {name: truth[name]}


@settings(max_examples=80)
@given(
    st.sampled_from(["d m Y", "m d Y", "d m y", "m d y", "y m d", "d b y"]),
    st.sampled_from("/.- "),
    st.sampled_from(["", " 00:00", " 12:30:00 PM"]),
    st.sampled_from([("1.234", ","), ("1,234", ".")]),
    st.sampled_from(["Flow (L/s)", "Flow (litros)", "Flow"]),
    st.sampled_from(["", "Converted from cfs\n"]),
    st.booleans(),
)
def test_every_mend_that_a_message_offers_works_when_it_is_followed(
    path, order, mark, time, thousands, column, title, twice
):
    date_format = mark.join(f"%{code}" for code in order.split())
    days = pd.date_range("1998-03-04", periods=2)
    rows = [
        f"{day:{date_format}}{time};{flow}" + ";7" * twice
        for day, flow in zip(days, ("950", thousands[0]), strict=True)
    ]
    path.write_text("\n".join([f"{title}Date;{column}" + ";Flow (cfs)" * twice, *rows]), "utf-8")
    truth, chosen = {"date_format": date_format, "decimal": thousands[1], "unit": "L/s", "column": column}, {}
    while True:
        try:
            flows = read_flow_file(path, **chosen)
        except CatalogError as error:
            chosen = followed(path, str(error), truth, chosen)
            continue
        if not (doubts := [note for note in flows.notes if "--unit" in note]):
            break
        chosen = followed(path, doubts[0], truth, chosen)
    assert flows.daily.iloc[:, 0].to_dict() == pytest.approx(dict(zip(days, (0.95, 1.234), strict=True)))


@pytest.mark.parametrize("read", [read_measurements, read_reservoir_record])
@pytest.mark.parametrize(("date", "number"), [("02/03/1998", "5"), ("1998-03-02", "1.234")])
def test_a_reader_without_settings_offers_only_a_mend_of_the_file(write, read, date, number):
    with pytest.raises(CatalogError, match=r"write the (dates as YYYY-MM-DD|numbers with a decimal point)") as refusal:
        read(write(f"date;level;discharge\n{date};1;{number}\n1998-03-03;1;950"))
    assert "--" not in str(refusal.value)
    assert read(write("date,level,discharge\n1998-03-02,1,1.234\n1998-03-03,1,950")) is not None


WORDS = st.sampled_from(
    words('id date flow lat lon PARAM YEAR DD Jan Feb unit (cfs) 2001-01-13 13/01/2001 1 1,5 1e99 -9999 Ice # " { é °')
    + words("value level_m release rate 12:00 2001-01-13T23:00Z 200101131200 dry -0.1 Units: <a> |*| [")
) | st.just("")
ROWS = st.lists(st.lists(WORDS, max_size=5).map(",".join), max_size=6).map("\n".join)


@settings(max_examples=200)
@given(
    st.sampled_from(["", "date,flow\n", "id,lat,lon,rate\n", "date,level,release\n"]),
    ROWS.map(str.encode) | st.binary(max_size=60),
)
def test_any_bytes_give_data_or_a_message_that_names_the_file(path, header, body):
    path.write_bytes(header.encode() + body)
    for read in (
        *(read_flow_file, read_points, read_measurements, read_reservoir_record),
        lambda path: takings_in(read_takings_table(path)),
        lambda path: read_stations(GaugesSection(stations=path)),
    ):
        try:
            read(path)
        except CatalogError as error:
            assert path.name in str(error)
    with suppress(CatalogError):
        assert not (read_flow_file(path).daily < 0).any().any()


def test_files_past_a_limit_are_refused(write, monkeypatch):
    huge = write("date,flow\n")
    with huge.open("ab") as file:
        file.truncate(limits.TEXT_BYTES + 1)
    with pytest.raises(CatalogError, match="bytes is past the limit"):
        read_flow_file(huge)
    with pytest.raises(CatalogError, match="20,002 columns is past the limit"):
        read_flow_file(write("date" + ",a" * 20_001 + "\n2001-01-01" + ",1" * 20_001))
    far_apart = "".join(f"s{number},{1700 + number % 2 * 500}-01-01,1\n" for number in range(3300))
    with pytest.raises(CatalogError, match=r"station-days is past the limit .* from 1700-01-01 to 2200-01-01"):
        read_flow_file(write("id,date,flow\n" + far_apart))
    monkeypatch.setattr(limits, "TEXT_BYTES", 1000)
    with pytest.raises(CatalogError, match="bytes unpacked is past the limit"):
        read_flow_file(write(gzip.compress(b"0" * 2000)))


def test_a_table_too_large_for_the_free_memory_is_refused_before_it_is_split(write, monkeypatch):
    monkeypatch.setattr(limits.psutil, "virtual_memory", lambda: SimpleNamespace(available=10**8))
    with pytest.raises(CatalogError, match=r"needs about 0.3 GB and 0.1 GB is free"):
        read_flow_file(write("date,flow\n" + "2001-01-01,1,,,,,,,,\n" * 700_000))
