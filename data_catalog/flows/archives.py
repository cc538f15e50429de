"""Daily flows in the fixed layouts of GRDC, CAMELS and the USGS's WaterML JSON."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from data_catalog.errors import CatalogError
from data_catalog.flows.readings import FlowOptions, Readings
from data_catalog.flows.tabular import NoFlowsError, read_sheet_flows
from data_catalog.tabular.cells import SPACES, split_text
from data_catalog.tabular.sheet import Sheet, sheet_from_cells
from data_catalog.tabular.table_files import record_sheet, text_sheets

_CAMELS_ROW = re.compile(r"\s*\d{7,15} +\d{4} +\d\d? +\d\d? +-?\d+\.\d+( +[A-Za-z:<>]+)? *(\n|$)")
_GRDC_NUMBER = re.compile(r"(?m)^# *GRDC-No\.?: *(\d+)")


def is_camels(text: str) -> bool:
    return _CAMELS_ROW.match(text[:200]) is not None


def camels_sheet(text: str, path: Path) -> Sheet:
    """The `*_streamflow_qc.txt` files of CAMELS-US have no header, and are in cfs."""
    cells = split_text(f"id year month day flow_cfs flag\n{text}", SPACES, path, first_line=0)
    return sheet_from_cells(cells, 0, str(path), "", SPACES)


def is_grdc(text: str) -> bool:
    return _GRDC_NUMBER.search(text[:5000]) is not None


def read_grdc(text: str, path: Path, options: FlowOptions) -> Iterator[Readings]:
    if re.search("MEAN MONTHLY", text[:5000], re.IGNORECASE):
        raise NoFlowsError(f"{path}: holds monthly flows; download GRDC's daily file, *_Q_Day.Cmd.txt")
    sheet = replace(text_sheets(text, path)[0], preamble="")
    # Older files give the provider's Original beside GRDC's Calculated, which is the corrected one.
    column = "Calculated" if "Calculated" in sheet.header else options.flow_column
    station = _GRDC_NUMBER.findall(text[:5000])[0]
    for readings in read_sheet_flows(sheet, replace(options, flow_column=column, decimal=".")):
        yield replace(readings, station=station, unit="m3/s")


def is_waterml(document: Any) -> bool:
    return isinstance(document, dict) and isinstance(document.get("value"), dict) and "timeSeries" in document["value"]


def waterml_sheet(document: Any, path: Path) -> Sheet:
    try:
        records = [
            {
                "site_no": series["sourceInfo"]["siteCode"][0]["value"],
                "parameter_code": series["variable"]["variableCode"][0]["value"],
                "statistic_id": series["variable"].get("options", {}).get("option", [{}])[0].get("optionCode"),
                "unit": series["variable"]["unit"]["unitCode"],
                "date": reading["dateTime"],
                "value": reading["value"],
                "qualifiers": reading.get("qualifiers"),
            }
            for series in document["value"]["timeSeries"]
            for method in series["values"]
            for reading in method["value"]
        ]
    except (KeyError, IndexError, TypeError, AttributeError) as error:
        raise CatalogError(
            f"{path}: not the JSON of the USGS daily values service ({error!r}); get it again"
        ) from error
    return record_sheet(records, str(path))
