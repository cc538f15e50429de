"""Finds the unit of a column of flows, wherever the file states it."""

import re

from data_catalog.errors import CatalogError
from data_catalog.flows.readings import FlowOptions
from data_catalog.quantities import is_usgs_flow
from data_catalog.spelling import folded
from data_catalog.tabular import mends
from data_catalog.tabular.names import listed, split_unit
from data_catalog.tabular.sheet import Sheet
from data_catalog.units import FLOW_UNITS, area_factor, flow_unit, flow_units_in, is_height

_MULTIPLE = re.compile(
    r"(?<![a-z\d.])(x? ?10(0+|\^-?\d|[36])|thousands?|millions?|milliers?)'?s?( of| de| x)?"
    r"[ _*]*(cfs|cubic|cms|m3|ft3|l/|lit)"
    r"|(cfs|cms|/s|/d|/day)\)?[ _]*[x*] ?10"
)
_NOT_UNITS = re.compile(
    r"((daily|mean|average|observed|obs|simulated|sim|moyen|dygn|total|\d+ min|unknown|none|metric|si|-+) ?)*"
)
_IN_THE_NAME = "write the unit after the column's name, as in flow (m3/s)"


def known_unit(text: str, place: str, options: FlowOptions) -> str | None:
    """The unit that a file states, or None if it states none, or an unknown one that the setting overrules."""
    _refuse_multiple(text, place)
    unit = flow_unit(text) or min(named, default=None) if len(named := flow_units_in(text)) < 2 else None
    if unit is None and not _NOT_UNITS.fullmatch(folded(text[:60])) and options.unit is None:
        cause = f"{place}: {text[:60]!r} is not a known unit of flow"
        raise mends.unsettled(
            cause, f"{mends.UNIT} if it is one of {FLOW_UNITS}", "convert the flows to m3/s, and say so"
        )
    return unit


def _refuse_multiple(text: str, place: str) -> None:
    if _MULTIPLE.search(folded(text)):
        raise CatalogError(f"{place}: the flows are in a multiple of a unit; convert them to one of {FLOW_UNITS}")


def parameter_unit(parameter: str, place: str) -> str | None:
    """The unit in a parameter's name, such as `Discharge (cfs)`, or that which its code implies."""
    _refuse_multiple(parameter, place)
    named = flow_units_in(parameter)
    coded = is_usgs_flow(parameter) or re.fullmatch(r"60(\.0)?", parameter)
    return (named.pop() if len(named) == 1 else flow_unit(split_unit(parameter)[1])) or ("cfs" if coded else None)


def _keyed_unit(sheet: Sheet, options: FlowOptions) -> str | None:
    """The unit on a line such as `Units: cfs`, or in the parameter that such a line names."""
    texts = [text for text in sheet.facts.all("unit") if not (is_height(text) or area_factor(text))]
    for text in texts:
        _refuse_multiple(text, sheet.source)
    stated = {unit for text in texts for unit in ({flow_unit(text)} - {None} or flow_units_in(text))}
    stated = stated or {parameter_unit(text, sheet.source) for text in sheet.facts.all("parameter")} - {None}
    if not stated and texts and not sheet.facts.layout.flow_unit and not flow_units_in(sheet.preamble):
        known_unit(texts[0], sheet.source, options)
    return stated.pop() if len(stated) == 1 else None


def stated_unit(sheet: Sheet, column: int, options: FlowOptions) -> str | None:
    """The unit by the column's name, by a line that gives it, by the agency whose layout it is, or by a title."""
    header = sheet.header[column]
    place = f"{sheet.source}, column {header!r}"
    if unit := parameter_unit(header, place) or _keyed_unit(sheet, options):
        return unit
    remarks = "\n".join([*sheet.facts.prose, sheet.footer])
    agency, above = sheet.facts.layout.flow_unit, flow_units_in(remarks)
    if not (daily := flow_unit(f"{split_unit(header)[1]}/day")) or above != {daily}:  # `Flow (ML)` under "ML/day"
        known_unit(split_unit(header)[1], place, options)
    if agency and (agency in above or not above):
        return agency
    # A remark such as "converted from cfs" names a unit too, so the setting overrules these lines.
    if options.unit:
        if above - {options.unit}:
            sheet.notes.append(
                f"{sheet.source}: read in {options.unit}, though its title names {listed(sorted(above))}"
            )
        return None
    _refuse_multiple(remarks, sheet.source)
    if len(above) > 1 or (above and (agency or "convert" in remarks.lower())):
        cause = f"{sheet.source}: the lines round the table leave the unit in doubt"
        raise mends.unsettled(cause, mends.UNIT, _IN_THE_NAME)
    if above:
        sheet.notes.append(f"{sheet.source}: read in {min(above)}, which the lines round the table name")
        return min(above)
    if len(named := flow_units_in(sheet.title)) == 1:
        sheet.notes.append(f"{sheet.source}: read in {min(named)}, as its name says")
        return min(named)
    if sheet.find(("agencycd", "monitoringlocationid")) is not None:
        cause = f"{sheet.source}: the table is from the USGS but states no unit, which is likely cfs"
        raise mends.unsettled(cause, mends.UNIT, _IN_THE_NAME.replace("m3/s", "cfs"))
    return None
