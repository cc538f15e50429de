"""Decides which rows and columns of a table are flows. What is named as a level, or measured as one, never is."""

import re
from dataclasses import dataclass

import numpy as np

from data_catalog.errors import CatalogError
from data_catalog.flows.readings import FlowOptions
from data_catalog.quantities import Quantity, is_statistic, is_usgs_flow, quantity_in, quantity_of, usgs_site
from data_catalog.spelling import folded, key
from data_catalog.tabular import mends, names
from data_catalog.tabular.numbers import MISSING_WORDS
from data_catalog.tabular.sheet import NoTableError, Sheet
from data_catalog.units import PER_AREA, flow_unit, flow_units_in, is_height

# 1 in the Water Survey's historical files, 6 and 47 in its real-time ones, and the USGS's 00060 as a number.
_FLOW_CODES = ("1", "6", "47", "60")
_QUALIFIES = re.compile(r"sym|flag|qual|_cd$|status$|approval")
_BOOKKEEPING = ("agencycd", "row", "index", "unnamed0")


class NoFlowsError(NoTableError):
    """The table is sound, but holds something other than daily flows."""


@dataclass(frozen=True)
class FlowColumn:
    """`station` is the one that the column's name gives: surely, or with `labelled` as a label that may hold an id."""

    column: int
    symbols: list[int]
    station: str | None = None
    labelled: bool = False
    fallbacks: tuple[int, ...] = ()


def _is_named(sheet: Sheet, column: int, aliases: tuple[str, ...] | frozenset[str]) -> bool:
    return not names.spellings(sheet.header[column]).isdisjoint(aliases)


def _sample(sheet: Sheet, column: int) -> list[str]:
    """Some of the filled cells, from all through the column."""
    rows = np.unique(np.linspace(0, len(sheet) - 1, 40).astype(int)) if len(sheet) else ()
    return [text for row in rows if (text := sheet.cell(row, column)).lower() not in MISSING_WORDS]


def _may_hold_numbers(sheet: Sheet, column: int) -> bool:
    sample = _sample(sheet, column)
    return not sample or any(
        re.fullmatch(r"[-+−<]?[\d.,' ]*\d[\d.,]*(e[-+]?\d+)?( ?[a-z]{1,2}\S*/\w+| cfs)?", text.lower())
        for text in sample
    )


def parameter_column(sheet: Sheet) -> int | None:
    """The column that says what each row measures: by its name or, beside a plain `value`, by what it holds."""
    if (column := sheet.find(names.PARAMETER)) is not None or sheet.find(names.VALUE) is None or not len(sheet):
        return column
    for at in range(min(len(sheet.header), 30)):
        if _is_named(sheet, at, names.HEADER_WORDS) or re.search(
            "name|nom|river|comment|remark|note", folded(sheet.header[at])
        ):
            continue
        if re.fullmatch(r"[-+\d.,:/ TZ]+", first := sheet.cell(0, at)) and quantity_of(first) is None:
            continue
        texts = sheet.distinct(at)[0][:100]
        held = {quantity_of(text) for text in texts}
        # A column of methods may name a flow meter among other things, but no level and no unit.
        if held - {None, Quantity.FLOW} or held == {Quantity.FLOW} or any(map(flow_units_in, texts)):
            return at
    return None


def _is_flow(parameter: str) -> bool:
    return re.sub(r"[.,]0+$", "", parameter) in _FLOW_CODES or quantity_of(parameter) is Quantity.FLOW


def flow_rows(sheet: Sheet) -> Sheet:
    """Drop the rows of water levels, and of statistics other than the mean."""
    tests = (
        (parameter_column(sheet), _is_flow),
        (
            sheet.find(names.STATISTIC),
            lambda text: text.lstrip("0") in ("", "3", "11") or not (text.isdigit() or is_statistic(text)),
        ),
        (sheet.find(names.UNIT), lambda text: not is_height(text)),
    )
    for column, test in tests:
        if column is not None and len(sheet):
            texts, codes = sheet.distinct(column)
            keep = np.array([test(text) for text in texts])[codes]
            if not keep.any():
                raise NoFlowsError(
                    f"{sheet.source}: holds no daily flows, only {sheet.header[column]} {names.listed(texts)}; "
                    "download the daily discharge"
                )
            if not (keep.all() or sheet.facts.layout.mark):
                others = names.listed(text for text in texts if not test(text))
                sheet.notes.append(f"{sheet.source}: the rows with {sheet.header[column]} {others} were left out")
            sheet = sheet.where(keep)
    return sheet


def _stated_quantity(sheet: Sheet) -> Quantity | None:
    """What the lines above the table say that it holds: by a parameter, else a unit, else the nearest title."""
    facts = sheet.facts
    stated = next(filter(None, map(quantity_of, facts.all("parameter"))), None)
    units = facts.all("unit")
    if stated is None and units:
        stated = Quantity.FLOW if any(flow_unit(unit) not in (None, *PER_AREA) for unit in units) else None
        stated = stated or (Quantity.LEVEL if any(map(is_height, units)) else None)
        stated = stated or (Quantity.OTHER if any("°" in unit for unit in units) else None)
    if stated is None and facts.layout.states and facts.all("parameter") and not units:
        stated = Quantity.OTHER
    if stated is None and flow_units_in("\n".join(facts.prose)) - set(PER_AREA):
        measured = any(quantity_of(line) is Quantity.LEVEL and names.split_unit(line)[1] for line in facts.prose)
        stated = None if measured else Quantity.FLOW
    stated = stated or next(filter(None, map(quantity_in, reversed(facts.prose))), None)
    if stated in (None, Quantity.FLOW) and any(map(is_statistic, facts.all("statistic"))):
        return Quantity.STATISTIC
    return stated


def require_flows(sheet: Sheet, columns: list[int]) -> None:
    """Refuse columns that do not name what they hold, if the rest of the file says that it is not flows."""
    if parameter_column(sheet) is not None:
        return
    stated = _stated_quantity(sheet)
    if stated not in (None, Quantity.FLOW):
        raise NoFlowsError(
            f"{sheet.source}: by the lines above the table it holds {stated.value}; download the daily mean discharge"
        )
    header = sheet.header[columns[0]]
    if stated is None and not sheet.facts.layout.flow_unit and quantity_in(sheet.title) is Quantity.LEVEL:
        raise NoFlowsError(
            f"{sheet.source}: by its name it holds water levels; if they are flows, put flow in that name"
        )
    units = (names.split_unit(header)[1], *sheet.facts.all("unit"))
    if stated is None and len(columns) == 1 and any(re.fullmatch("(en |in )?mm", folded(unit)) for unit in units):
        raise NoFlowsError(
            f"{sheet.source}: {header!r} is in mm, as levels and rain are; if it is runoff, name it flow"
        )


def symbol_beside(sheet: Sheet, column: int) -> list[int]:
    """The qualifiers that are named after a column, or else stand right after it."""
    name = sheet.header[column]
    own = [sheet.header.index(name + end) for end in ("_cd", "_qualifiers") if name + end in sheet.header]
    following = sheet.header[column + 1 : column + 2]
    beside = following and _QUALIFIES.search(following[0].lower()) and not usgs_site(following[0])
    return own or ([column + 1] if beside else [])


def _symbols(sheet: Sheet, column: int) -> list[int]:
    """Beside a level, only the flow's own qualifiers count."""
    symbols = [at for at in range(len(sheet.header)) if _is_named(sheet, at, names.SYMBOL)]
    if any(quantity_of(name) is Quantity.LEVEL for name in sheet.header[:50]):
        after_level = [at for at in symbols if at and quantity_of(sheet.header[at - 1]) is Quantity.LEVEL]
        symbols = [at for at in symbols if at not in after_level or quantity_of(sheet.header[at]) is Quantity.FLOW]
    return sorted({*symbols, *symbol_beside(sheet, column)})


def _label(header: str) -> str:
    """A column's name without its unit."""
    name, unit = names.split_unit(header)
    if not unit:
        return header
    stripped = re.sub(r"\s*[(\[]([^()\[\]]*)[)\]]", lambda part: "" if folded(part[1]) == unit else part[0], header)
    return stripped.strip() if stripped != header else header[: len(name)].strip()


def _several(sheet: Sheet, columns: list[int], what: str) -> CatalogError:
    found = names.listed(sheet.header[at] for at in columns)
    edit = "add a row of names, such as date,flow,level" if sheet.unnamed else "keep one of them"
    return mends.unsettled(f"{sheet.source}: several columns {what} ({found})", mends.COLUMN, edit)


def _one_of(sheet: Sheet, columns: list[int]) -> list[FlowColumn]:
    if len(columns) > 1:
        columns = [at for at in columns if not sheet.is_empty(at)] or columns[:1]
    if len(columns) > 1:  # the same flows as a depth
        columns = [at for at in columns if flow_unit(names.split_unit(sheet.header[at])[1]) not in PER_AREA] or columns
    if len(columns) > 1:
        raise _several(sheet, columns, "hold flows")
    return [FlowColumn(columns[0], _symbols(sheet, columns[0]))]


def _by_label(sheet: Sheet, columns: list[int], has_ids: bool) -> list[FlowColumn]:
    """Columns whose names are not the usual ones: each is a station's, unless the rows say which station it is."""
    labels = [_label(sheet.header[at]) for at in columns]
    one_station = has_ids or sheet.unnamed or len(set(labels)) < len(labels)
    if one_station and len(columns) > 1:
        raise _several(sheet, columns, "could hold the flows")
    described = quantity_of(labels[0]) is Quantity.FLOW and not re.search(r"\d{3}", labels[0])
    if len(columns) == 1 and (one_station or described or sheet.facts.station):
        if not described:
            sheet.notes.append(f"{sheet.source}: column {sheet.header[columns[0]]!r} was read as the flows")
        return _one_of(sheet, columns)
    return [FlowColumn(at, symbol_beside(sheet, at), label, True) for at, label in zip(columns, labels, strict=True)]


def _chosen(sheet: Sheet, options: FlowOptions) -> int | None:
    name = options.flow_column
    if not name or (sheet.find([name]) is None and not options.strict_column):
        return None
    column = sheet.named(name, "--column")
    header = sheet.header[column]
    if quantity_of(header) is Quantity.LEVEL and (is_height(names.split_unit(header)[1]) or len(key(header)) > 4):
        raise NoFlowsError(f"{sheet.source}: column {header!r} holds water levels; if they are flows, name it flow")
    return column


def flow_columns(sheet: Sheet, taken: set[int], has_ids: bool, options: FlowOptions) -> list[FlowColumn]:
    """The columns of flows, by the surest sign that any shows. `taken` are known to be something else."""
    if (chosen := _chosen(sheet, options)) is not None:
        return _one_of(sheet, [chosen])
    if own := [at for name in sheet.facts.layout.values if (at := sheet.find([name])) is not None]:
        if quantity_of(sheet.header[own[0]]) is None:
            require_flows(sheet, own)
        return [FlowColumn(own[0], _symbols(sheet, own[0]), fallbacks=tuple(own[1:]))]
    free = [
        at for at, name in enumerate(sheet.header) if name and at not in taken and not _QUALIFIES.search(name.lower())
    ]
    if coded := [at for at in free if is_usgs_flow(sheet.header[at])]:
        sites = [usgs_site(sheet.header[at]) for at in coded]
        if all(sites) and len(set(sites)) == len(sites):
            return [FlowColumn(at, symbol_beside(sheet, at), site) for at, site in zip(coded, sites, strict=True)]
        return _one_of(sheet, coded)
    named = names.matching_columns(sheet.header, names.FLOW)
    # Beside a value, Q is a column of quality codes.
    if named and not (key(sheet.header[named[0]]) == "q" and sheet.find(names.VALUE) is not None):
        return _one_of(sheet, named)
    plain = [
        at
        for at in names.matching_columns(sheet.header, names.VALUE)
        if quantity_of(sheet.header[at]) in (None, Quantity.FLOW)
    ]
    free = [at for at in free if not _is_named(sheet, at, names.HEADER_WORDS.union(_BOOKKEEPING))]
    worded = [at for at in free if quantity_of(sheet.header[at]) is Quantity.FLOW and not sheet.is_empty(at)]
    worded = [at for at in worded if len(free) > 50 or _may_hold_numbers(sheet, at)]
    if plain and (not worded or parameter_column(sheet) is not None):
        if not flow_units_in(sheet.header[plain[0]]) - set(PER_AREA):
            require_flows(sheet, plain)
        return _one_of(sheet, plain)
    if worded:
        return _by_label(sheet, worded, has_ids)
    others = [
        at for at in free if quantity_of(sheet.header[at]) is None and (len(free) > 50 or _may_hold_numbers(sheet, at))
    ]
    if len(others) > 1 and len(free) > 2 * len(others):  # a table of something else, with columns of unknown names
        others = []
    if not others:
        levels = any(quantity_of(name) is Quantity.LEVEL for name in sheet.header)
        mend = "it holds water levels, so download the discharge" if levels else "if one holds flows, name it flow"
        raise NoFlowsError(f"{sheet.source}: no column of flows among {names.listed(sheet.header, 20)}; {mend}")
    require_flows(sheet, others)
    return _by_label(sheet, others, has_ids)


def unused_columns(sheet: Sheet, used: set[int]) -> tuple[str, ...]:
    """The names of the other columns that hold anything. An agency's own are not the user's to account for."""
    if sheet.facts.layout.mark or sheet.find(("agencycd", "monitoringlocationid")) is not None:
        return ()
    rest = (at for at in range(len(sheet.header)) if at not in used and not _is_named(sheet, at, _BOOKKEEPING))
    return tuple(sheet.header[at] or f"column_{at + 1}" for at in rest if not sheet.is_empty(at))
