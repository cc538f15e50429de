"""Tells the formats of flow files apart by what they hold, not by their names."""

from collections.abc import Iterator
from pathlib import Path

from data_catalog.flows.archives import camels_sheet, is_camels, is_grdc, is_waterml, read_grdc, waterml_sheet
from data_catalog.flows.hydat import read_hydat
from data_catalog.flows.netcdf import read_netcdf_flows
from data_catalog.flows.readings import FlowOptions, Readings
from data_catalog.flows.tabular import NoFlowsError, read_sheet_flows
from data_catalog.hydat import is_hydat
from data_catalog.spatial.netcdf import is_netcdf
from data_catalog.spelling import key
from data_catalog.tabular.sheet import Sheet
from data_catalog.tabular.table_files import binary_sheets, is_json, json_sheet, parsed_json, text_sheets
from data_catalog.tabular.text import read_text


def _text_tables(text: str, path: Path, extra: frozenset[str]) -> list[Sheet]:
    if is_json(text):
        document = parsed_json(text, path)
        return [waterml_sheet(document, path) if is_waterml(document) else json_sheet(document, path)]
    return [camels_sheet(text, path)] if is_camels(text) else text_sheets(text, path, extra)


def _from_sheets(sheets: list[Sheet], options: FlowOptions, notes: list[str]) -> Iterator[Readings]:
    """Sheets of notes and blocks of water levels are passed over, as long as one table holds flows."""
    refusals = []
    for sheet in sheets:
        try:
            yield from read_sheet_flows(sheet, options)
        except NoFlowsError as refusal:
            refusals.append(refusal)
        notes += [note for note in sheet.notes if "footer" not in note]  # a row with a flow is never a footer
    if len(refusals) == len(sheets):
        raise refusals[0]


def read_file(path: Path, options: FlowOptions, notes: list[str]) -> Iterator[Readings]:
    if is_hydat(path):
        return read_hydat(path, options)
    if is_netcdf(path):
        return read_netcdf_flows(path, options)
    chosen = (options.station_column, options.date_column, options.flow_column)
    extra = frozenset(key(name) for name in chosen if name)
    if (sheets := binary_sheets(path, extra)) is None:
        decoding: list[str] = []
        text = read_text(path, decoding)
        if is_grdc(text):  # never UTF-8, and its station is a number
            return read_grdc(text, path, options)
        notes += decoding
        sheets = _text_tables(text, path, extra)
    return _from_sheets(sheets, options, notes)
