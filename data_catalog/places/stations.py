"""Reads the station table: positions, areas, regulation, and any attributes and indices that it holds."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from data_catalog import limits
from data_catalog.catalog import GaugesSection, files_under
from data_catalog.errors import CatalogError
from data_catalog.hydat import hydat_stations, is_hydat
from data_catalog.places.positions import read_areas, read_places, read_positions
from data_catalog.places.station_ids import StationIds
from data_catalog.spatial.vectors import is_layer
from data_catalog.spelling import folded, key
from data_catalog.tabular import names
from data_catalog.tabular.numbers import MISSING_WORDS, SENTINELS, parse_numbers, read_numbers
from data_catalog.tabular.sheet import Sheet
from data_catalog.tabular.tables import column_labels, typed_column
from data_catalog.units import flow_factor, flow_unit

_YES = names.words("true t yes y 1 10 oui o vrai x")
_NO = names.words("false f no n 0 00 non faux")
_REGULATED = names.words("regulated r reg regularise regularisee regule influence")
_NATURAL = names.words("natural nat unregulated notregulated nonregulated naturel naturelle nonregularise")
# A column with such a name was measured at the gauge, and no ungauged site has it.
_FLOW_STATISTIC = re.compile(r"(flow|[a-z])?(\d+q\d+|mam\d+)|(flow)?q\d+|qmean|meanflow|flowmean|meandischarge")


@dataclass(frozen=True)
class Stations:
    """Three tables indexed by station id.

    `table` has name, lat, lon, area_km2 (NaN if unknown), regulated, regulation_known and, beside indices, any `years`
    of record. `attributes` are the user's own columns, numbers or text. `indices` are at-site values in m³/s.
    """

    table: pd.DataFrame
    attributes: pd.DataFrame
    indices: pd.DataFrame
    notes: tuple[str, ...] = ()


def _column(sheet: Sheet, gauges: GaugesSection, role: str, aliases: tuple[str, ...]) -> int | None:
    name = getattr(gauges.columns, role)
    return sheet.named(name, f"[gauges] columns.{role}") if name else sheet.find(aliases)


def _regulation(sheet: Sheet, column: int | None) -> NDArray[np.float64]:
    """1 regulated, 0 natural, NaN unknown."""
    if column is None:
        return np.full(len(sheet), np.nan)
    yes = float(names.spellings(sheet.header[column]).isdisjoint(names.NATURAL))
    texts, codes = sheet.distinct(column)
    # N is "no" among Y and N, and "natural" among R and N; the two differ only under a header such as `natural`.
    lettered = any(key(text) == "r" for text in texts)
    meanings = []
    for code, text in enumerate(texts):
        word = re.sub(r"^([01])[.,]0*$", r"\1", folded(text))
        word = word if word.lstrip("-").isdigit() else key(word.split("/")[0])
        if text.lower() in MISSING_WORDS or word in ("u", "inconnu", "-999", "-9999"):
            meanings.append(np.nan)
        elif word in _REGULATED or word in _NATURAL or (lettered and word == "n"):
            meanings.append(float(word in _REGULATED))
        elif word in _YES or word in _NO:
            meanings.append(yes if word in _YES else 1 - yes)
        else:
            raise CatalogError(
                f"{sheet.place(int(np.argmax(codes == code)))}: {text[:60]!r} in column {sheet.header[column]!r} does "
                "not say whether the station is regulated; write true or false, or leave it empty if unknown"
            )
    return np.array(meanings)[codes]


def _with_hydat_regulation(
    regulated: NDArray[np.float64], ids: list[str], gauges: GaugesSection
) -> NDArray[np.float64]:
    """Fill what the table leaves unknown from any HYDAT among the flows."""
    for path in (file for source in gauges.flows for file in files_under(source)):
        if np.isnan(regulated).any() and path != gauges.stations and is_hydat(path):
            sheet = hydat_stations(path)
            flags = dict(zip(sheet.text(0).to_pylist(), _regulation(sheet, sheet.find(names.REGULATED)), strict=True))
            known = np.array([flags.get(station.upper(), np.nan) for station in ids])
            regulated = np.where(np.isnan(regulated), known, regulated)
    return regulated


def _indices(sheet: Sheet, gauges: GaugesSection, areas: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    indices = {}
    for index, name in gauges.indices.items():
        column = sheet.named(name, f"[gauges] indices.{index}")
        stated = flow_unit(names.split_unit(sheet.header[column])[1])
        if not (stated or gauges.unit):
            sheet.notes.append(f"{sheet.source}: column {name!r} states no unit, and was read as m³/s; set `unit`")
        elif stated and gauges.unit and stated != gauges.unit:
            sheet.notes.append(
                f"{sheet.source}: column {name!r} is in {stated}, so unit = {gauges.unit!r} was not used"
            )
        values = read_numbers(sheet, column, gauges.decimal)
        if (negative := values < 0).any():
            raise CatalogError(f"{sheet.place(int(negative.argmax()))}: {name} is negative; correct it, or empty it")
        indices[index] = values * np.array([flow_factor(stated or gauges.unit or "m3/s", area) for area in areas])
    return indices


def _attributes(sheet: Sheet, gauges: GaugesSection, used: set[int | None]) -> dict[str, pd.Series]:
    labels = column_labels(sheet)
    indices = {sheet.named(name, "[gauges] indices") for name in gauges.indices.values()}
    if [name.lower() for name in gauges.attributes] == ["all"]:
        free = [at for at, name in enumerate(sheet.header) if at not in used | indices and name]
        measured = [at for at in free if any(map(_FLOW_STATISTIC.fullmatch, names.spellings(labels[at])))]
        if measured:
            left_out = names.listed(labels[at] for at in measured)
            sheet.notes.append(f"{sheet.source}: {left_out} look like flow statistics, and are not used as attributes")
        columns = [at for at in free if at not in measured and not labels[at].startswith("Unnamed: ")]
    else:
        columns = [sheet.named(name, "[gauges] attributes") for name in gauges.attributes]
        if leaked := [labels[at] for at in columns if at in indices]:
            raise CatalogError(f"{sheet.source}: {leaked[0]!r} is an index, so remove it from [gauges] attributes")
        columns = [at for at in columns if at not in used]
    attributes = {labels[at]: typed_column(sheet, at, gauges.decimal) for at in columns}
    if gaps := [labels[at] for at in columns if np.isin(parse_numbers(sheet, at, gauges.decimal)[0], SENTINELS).any()]:
        sheet.notes.append(f"{sheet.source}: values such as -999 were read as missing in {names.listed(gaps)}")
    return attributes


def _first_of_repeats(sheet: Sheet, whole: pd.DataFrame) -> NDArray[np.bool_]:
    """Keep one of identical rows; refuse an id that stands on rows that differ."""
    repeats = whole.reset_index(drop=True).set_axis(range(whole.shape[1]), axis=1).assign(id=whole.index).duplicated()
    keep = ~repeats.to_numpy()
    if (twice := whole.index[keep].duplicated()).any():
        row = int(np.flatnonzero(keep)[twice.argmax()])
        first = sheet.lines[np.argmax(whole.index == whole.index[row])]
        raise CatalogError(
            f"{sheet.place(row)}: station {whole.index[row]} is also on {sheet.row_word} {first}, with other values; "
            "keep one of them"
        )
    return keep


def _unknown_regulation(table: pd.DataFrame, gauges: GaugesSection) -> list[str]:
    unknown = table.index[~table["regulation_known"]]
    if unknown.empty:
        return []
    fate = "regulated, and are no donors" if gauges.unknown_regulation == "regulated" else "natural, and may be donors"
    return [
        f"{gauges.stations}: it is not known whether {len(unknown)} of {len(table)} stations are regulated "
        f"({names.listed(unknown, 4)}). They are taken as {fate}; say which are in a `regulated` column"
    ]


def read_stations(gauges: GaugesSection) -> Stations:
    path = gauges.stations
    expected = [name for _, name in gauges.columns if name] + list(gauges.indices.values())
    sheet = hydat_stations(path) if is_hydat(path) else read_places(path, expected)
    # The `id` of a USGS monitoring location is its number with a prefix; either serves.
    identifier = _column(sheet, gauges, "id", ("stationnumber", "siteno", "monitoringlocationnumber", *names.STATION))
    if identifier is None:
        raise CatalogError(
            f'{sheet.source}: no column of station ids; name it id, or set columns = {{ id = "..." }} in [gauges]. '
            f"It has {names.listed(sheet.header, 20)}"
        )
    name, area = _column(sheet, gauges, "name", names.NAME), _column(sheet, gauges, "area_km2", names.AREA)
    flag = _column(sheet, gauges, "regulated", names.REGULATED + names.NATURAL)
    chosen = _column(sheet, gauges, "lat", ()), _column(sheet, gauges, "lon", ())
    positions = read_positions(sheet, None if is_layer(path) else gauges.crs, gauges.decimal, chosen)
    areas, area_problems = read_areas(sheet, area, gauges.area_unit, gauges.decimal)
    ids = [re.sub(r"^'|(?<=\d)\.0$", "", station) for station in sheet.text(identifier).to_pylist()]
    limits.refuse_above(limits.STATIONS, len(set(ids)), "stations", path, "keep those of the region and round it")
    faults = [
        f"{sheet.place(row)}: {problem}"
        for row, station in enumerate(ids)
        if (problem := positions.problems[row] or area_problems[row] or ("" if station else "no station id; add one"))
    ]
    if faults:
        rest = names.and_more(len(faults), 10)
        raise CatalogError("\n".join(faults[:10] + ([f"{rest} rows"] if rest else [])))

    regulated = _with_hydat_regulation(_regulation(sheet, flag), ids, gauges)
    index = pd.Index(ids, name="id", dtype=str)
    table = pd.DataFrame(
        {
            "name": ids if name is None else sheet.text(name).to_pylist(),
            "lat": positions.lat,
            "lon": positions.lon,
            "area_km2": areas,
            "regulated": np.where(np.isnan(regulated), gauges.unknown_regulation == "regulated", regulated == 1),
            "regulation_known": ~np.isnan(regulated),
        },
        index=index,
    )
    years = None if gauges.flows or not gauges.indices else _column(sheet, gauges, "years", names.RECORD_YEARS)
    if years is not None:
        table["years"] = read_numbers(sheet, years, gauges.decimal)
    own = _attributes(sheet, gauges, {identifier, name, area, flag, years, *positions.columns})
    attributes = pd.DataFrame(own, index=range(len(ids))).set_axis(index)
    indices = pd.DataFrame(_indices(sheet, gauges, areas), index=index)
    keep = _first_of_repeats(sheet, pd.concat([table, attributes, indices], axis=1))
    if not keep.all():
        sheet.notes.append(
            f"{sheet.source}: repeated rows were read once ({sheet.row_word} {names.listed(sheet.lines[~keep])})"
        )
    used = {identifier, name, area, flag, years, *positions.columns}
    used |= {sheet.named(column, "[gauges] indices") for column in gauges.indices.values()}
    labels = enumerate(column_labels(sheet))
    unused = [label for at, label in labels if at not in used and label not in own and not sheet.is_empty(at)]
    if unused and not is_hydat(path):
        sheet.notes.append(f"{sheet.source}: columns that were not used: {names.listed(unused)}")
    if area is None:
        sheet.notes.append(f"{sheet.source}: no column of drainage areas was found; name it area_km2")
    known = StationIds(ids)
    for setting in ("exclude", "reconstructed"):
        if strangers := [station for station in getattr(gauges, setting) if station not in index]:
            near = known.match(strangers[0])
            mend = f"write it as {near!r}" if near else "correct the id, or remove it"
            raise CatalogError(f"{path}: no station {strangers[0]!r}, which [gauges] {setting} names; {mend}")
    notes = (*sheet.notes, *(_unknown_regulation(table[keep], gauges) if gauges.flows or gauges.indices else ()))
    return Stations(table[keep], attributes[keep], indices[keep], notes)
