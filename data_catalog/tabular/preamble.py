"""Reads what stands above a table: the station, the parameter, the unit, and the code for a gap."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from data_catalog.spelling import folded, key
from data_catalog.tabular import names
from data_catalog.tabular.clock import offset_hours
from data_catalog.tabular.layouts import Layout, layout_of

# Each fact's keys, in order of preference.
_KEYS = {
    "station": names.words(
        "stationno stationnumber siteno sitenumber sitecodevalue grdcno hzbnummer messstellennr messstellennummer "
        "stationsnummer stationsid codestation stationid siteid gaugeid gageid locationid stationkey codice station "
        "site gauge"
    ),
    "parameter": names.words(
        "parameter parametername parameternameeng parametertypename stationparametername parameterid parametre "
        "parameternamn variablecodevalue variablecode variable observedproperty datasetcontent exportzeitreihe "
        "messgroße messgrosse grandeur valueparameter"
    ),
    "statistic": names.words("statistic optioncode tsname tsshortname measurementtype method"),
    "unit": names.words(
        "unit units unitcode tsunitsymbol unitsymbol unitname uom uomcode valueunits einheit unite enhet"
    ),
    "missing": names.words("missingvalue missingvalues missval nodata nodatavalue fehlwert fehlwerte"),
    "latitude": (*names.LATITUDE, "stationlatitude", "stationenslatitud", "latitudedec"),
    "hours": names.words("utcoffset timezoneoffset"),
    "qualifier": ("qualifier",),
}
_FACT_OF = {word: fact for fact, words in _KEYS.items() for word in words}
_CELLS = re.compile(r"[;\t|=]|,(?!\d+\b(?!\.|-))|(?<!\d),|:(?!//|\d\d\b)")
# A line that names the place or its surroundings does not say what was measured.
_DESCRIBES = re.compile(
    r"[#\s\"]*(\w+[ _,-]){0,2}(\w*name?n?|station|site|river|gewasser|stazione|comments?|remarks?|description|datum"
    r"|altitude|elevation|\w*comment|\w*licen[cs]e\w*( information)?)\"?\s*[:;,=\t]"
)


@dataclass(frozen=True)
class Facts:
    """`stated` lists what the file gives for each kind of fact, best first. `prose` is the possible titles."""

    layout: Layout
    stated: dict[str, list[str]]
    prose: list[str]

    def all(self, fact: str) -> list[str]:
        return self.stated.get(fact, [])

    @property
    def station(self) -> str | None:
        """An id has a digit in it; "Station: Nith River" gives none."""
        for text in self.all("station"):
            first, *rest = text.split()
            if re.fullmatch(r"[\w.:-]*\d[\w.:-]*", first[:60]) and (len(first) > 3 or not rest):
                return first
        return None

    @property
    def latitude(self) -> float:
        return next((number for number in map(_number, self.all("latitude")) if abs(number) <= 90), math.nan)

    @property
    def hours(self) -> float:
        return next(map(offset_hours, self.all("hours")), math.nan)

    @property
    def missing(self) -> tuple[float, ...]:
        return (*self.layout.missing, *map(_number, self.all("missing")))


def _number(text: str) -> float:
    found = re.fullmatch(r"[-+]?\d+([.,]\d*)?(e[-+]?\d+)?", text.lower(), re.ASCII)
    return float(text.replace(",", ".")) if found else math.nan


def _keyed(cells: list[str]) -> Iterator[tuple[str, str]]:
    """`Unit: cfs`, `station,id,39105` and `Lat;43.8;Lon;10.4` as keys and values."""
    if len(cells) > 2 and (joined := key(cells[0][:60] + cells[1][:60])) in _FACT_OF:
        yield joined, cells[2]
        return
    for name, value in pairwise(cells[:40]):
        if len(name) <= 60:
            whole, last = key(names.split_unit(name)[0]), key(name.split()[-1])
            yield whole if whole in _FACT_OF or last in ("station", "site", "gauge") else last, value


def _pairs(lines: list[str]) -> Iterator[tuple[str, str]]:
    rows = [[text for cell in _CELLS.split(line) if (text := cell.strip("#\"' ").strip())] for line in lines]
    for row, below in pairwise([*rows, []]):
        keys = [key(cell[:60]) for cell in row]
        named = [word in _FACT_OF or word in names.HEADER_WORDS for word in keys]
        if len(row) == len(below) > 1 and sum(named) > 1 and not any(map(str.isdigit, keys)) and row[0] != below[0]:
            yield from zip(keys, below, strict=True)  # a small table of its own
        else:
            yield from _keyed(row)


def read_facts(preamble: str, header: list[str], first_row: str = "") -> Facts:
    head = f"{preamble.strip()}\n{','.join(header[:300])}\n{first_row}"
    layout = layout_of("\n".join(folded(line) for line in head.split("\n")))
    lines = [line[:1000] for line in preamble.split("\n") if line.strip("# ")]
    found: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for pattern in layout.states:
        if match := re.search(pattern, head, re.IGNORECASE):
            for fact, value in match.groupdict("").items():
                found[fact] += [(-1, value.strip())] if value.strip() else []
    for word, value in _pairs(lines):
        if fact := _FACT_OF.get(word, ""):
            found[fact].append((_KEYS[fact].index(word), value))
    stated = {fact: [value for _, value in sorted(pairs, key=lambda pair: pair[0])] for fact, pairs in found.items()}
    return Facts(layout, stated, [line for line in lines if not _DESCRIBES.match(folded(line))])
