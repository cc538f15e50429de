"""Tells the formats of flow files apart by what they hold, not by their names."""

from collections.abc import Iterator
from pathlib import Path

from data_catalog.flows.columns import NoFlowsError
from data_catalog.flows.hydat import read_hydat
from data_catalog.flows.netcdf import read_netcdf_flows
from data_catalog.flows.readings import FlowOptions, Readings
from data_catalog.flows.tabular import read_sheet_flows
from data_catalog.hydat import is_hydat
from data_catalog.spatial.netcdf import is_netcdf
from data_catalog.tabular.sheet import Sheet
from data_catalog.tabular.table_files import read_sheets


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
        return read_netcdf_flows(path, options, notes)
    chosen = (options.station_column, options.date_column, options.flow_column)
    decoding: list[str] = []
    sheets = read_sheets(path, decoding, filter(None, chosen), dated=True)
    if not sheets[0].facts.layout.mark:  # an agency's own encoding is no news
        notes += decoding
    return _from_sheets(sheets, options, notes)
