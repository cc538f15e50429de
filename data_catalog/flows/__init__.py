"""Daily flows, from any supported file, as one table in m³/s."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from data_catalog.catalog import GaugesSection, files_under
from data_catalog.errors import CatalogError
from data_catalog.flows.assembly import Assembly, Flows
from data_catalog.flows.files import read_file
from data_catalog.flows.readings import ESTIMATED, ICE, PROVISIONAL, REVERSED, FlowOptions, Readings
from data_catalog.flows.runoff import impossible_runoff, mean_runoff_mm
from data_catalog.places.station_ids import StationIds
from data_catalog.places.stations import Stations
from data_catalog.tabular.names import listed
from data_catalog.tabular.sheet import NoTableError
from data_catalog.tabular.tables import check_decimal
from data_catalog.units import flow_factor, flow_unit

__all__ = ["ESTIMATED", "ICE", "PROVISIONAL", "REVERSED", "Flows", "read_flow_file", "read_flows"]

_NAMED_IN_REFUSAL = 20
_PAPERWORK = re.compile(r"(readme|licen[cs]e|lisez).*|thumbs\.db|desktop\.ini|.*\.(md|pdf|docx?|png|jpg|html|toml)")


def _own_name(readings: Readings, path: Path) -> str:
    """The station as the file calls it: by a column, by a workbook's sheet, or by the file's name."""
    if readings.station is None:
        return Path(path.name.removesuffix(".gz")).stem
    return readings.station


def _sheet_title(readings: Readings, path: Path) -> str:
    return readings.source.removeprefix(str(path)).strip(" []")


def _match(found: list[Readings], readings: Readings, path: Path, known: StationIds) -> str | None:
    if readings.titled and (station := known.match(readings.station or "")):
        return station
    if readings.station is not None and not (readings.labelled or readings.titled):
        return known.match(readings.station)
    labels = [readings.station or "", _sheet_title(readings, path)]
    if readings.station is None or len({other.station for other in found}) == 1:
        labels.append(path.stem)
    return next(filter(None, (known.within(label) for label in labels if label)), None)


def read_flows(gauges: GaugesSection, stations: Stations, problems: list[str] | None = None) -> Flows:
    """The flows of the stations in the table. Given `problems`, a bad file is listed there and the rest are read."""
    ids = list(stations.table.index)
    known, areas = StationIds(ids), stations.table["area_km2"].to_dict()
    longitudes = stations.table["lon"].to_dict()
    options = FlowOptions(
        unit=gauges.unit,
        date_format=gauges.date_format,
        decimal=gauges.decimal,
        station_column=gauges.columns.id,
        date_column=gauges.columns.date,
        flow_column=gauges.columns.flow,
        missing=gauges.missing,
        wanted=lambda station: known.match(station) is not None,
    )
    assembly = Assembly(gauges.unit)
    strangers: dict[str, None] = {}
    notes: list[str] = []
    files = [
        file
        for file in dict.fromkeys(file for source in gauges.flows for file in files_under(source))
        if file in gauges.flows or not (file == gauges.stations or _PAPERWORK.fullmatch(file.name.lower()))
    ]
    for path in files:
        try:
            found = list(read_file(path, options, notes))
            for readings in found:
                station, name = _match(found, readings, path, known), _own_name(readings, path)
                if station is None:
                    strangers[name] = None
                    continue
                if readings.station is not None and station != name:
                    assembly.remark("Ids that are spelled otherwise in the flows were matched", f"{name} = {station}")
                assembly.add(station, replace(readings, longitude=longitudes[station]), areas[station])
        except CatalogError as error:
            if isinstance(error, NoTableError) and path not in gauges.flows:
                assembly.remark("Files that hold no daily flows were passed over", path.name)
            elif problems is None:
                raise
            else:
                problems.append(str(error))
    if not assembly.parts:
        held = f"the flows are for {listed(strangers, 4)}" if strangers else "no flows were found for them"
        raise CatalogError(
            f"{listed(gauges.flows, 3)}: {gauges.stations.name} lists {listed(ids, 4)}, but {held}; use the same ids"
        )
    if strangers:
        notes.append(f"Flows without a station in {gauges.stations.name} were not used: {listed(strangers)}")
    if without := [station for station in ids if station not in assembly.parts]:
        notes.append(f"Stations without flows: {listed(without)}")
    flows = assembly.flows(ids, notes, files)
    impossible = impossible_runoff(mean_runoff_mm(flows.daily, stations.table["area_km2"]))
    if not impossible:
        return flows
    doubts = [f"Station {station} is left out: {reason}" for station, reason in impossible.items()]
    if len(impossible) > flows.daily.shape[1] / 2:
        raise CatalogError(f"{listed(gauges.flows, 3)}: most of the stations have flows that cannot be. {doubts[0]}")
    daily, flags = (table.drop(columns=list(impossible)) for table in (flows.daily, flows.flags))
    return replace(flows, daily=daily, flags=flags, notes=(*flows.notes, *doubts), impossible=impossible)


def read_flow_file(
    path: str | Path,
    station: str | None = None,
    unit: str | None = None,
    area_km2: float | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    column: str | None = None,
    single: bool = False,
    areas: Mapping[str, float] | None = None,
) -> Flows:
    """The flows in a file: of all its stations, or of `station`. With `single`, a whole archive is refused early.

    `areas` asks for several stations, and gives the area of each in km².
    """
    path = Path(path)
    check_decimal(decimal)
    if unit is not None:
        flow_factor(unit)
    if area_km2 is not None and not 0 < area_km2 < math.inf:
        raise CatalogError(f"the drainage area must be a positive number of km², not {area_km2}")
    seen: dict[str, None] = {}
    asked = StationIds([station] if station else areas or [])

    def wanted(name: str) -> bool:
        seen[name] = None
        if single and not station and len(seen) > _NAMED_IN_REFUSAL:
            raise CatalogError(
                f"{path} holds many stations, such as {listed(list(seen)[:4])}; choose one with --station"
            )
        return not (station or areas) or asked.match(name) is not None

    unit = flow_unit(unit or "")
    options = FlowOptions(unit, date_format, decimal, flow_column=column, strict_column=True, wanted=wanted)
    assembly = Assembly(unit)
    notes: list[str] = []
    found = list(read_file(path, options, notes))
    several_sheets = len({readings.source for readings in found}) > 1
    for readings in found:
        name = _own_name(readings, path)
        if readings.station is None:
            name = _sheet_title(readings, path) if several_sheets else station or name
        elif readings.titled and station and asked.match(Path(path.name).stem):
            name = station
        if wanted(name):
            if readings.labelled:
                assembly.remark("These columns were read as the flows of stations", name)
            assembly.add(name, readings, areas[asked.match(name) or ""] if areas else area_km2 or math.nan)
    if (station or areas) and seen and not assembly.parts:
        sought = repr(station) if station else listed(areas or ())
        raise CatalogError(f"{path}: no flows for station {sought}; it has {listed(seen)}")
    return assembly.flows(list(assembly.parts), notes, [path])
