"""Turns a reservoir's levels, releases and weather into the terms of its water balance."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from data_catalog.reservoirs import ReservoirTable, read_reservoir_record, read_storage_curve
from regional.errors import Caution, InputError
from regional.faults import input_errors
from regional.records.inflow.reservoir import Cone, StorageCurve

_MM_KM2_A_DAY = 1 / 86.4  # m³/s


@input_errors()
def read_reservoir(
    source: str | Path | pd.DataFrame,
    lake_area_km2: float | None = None,
    bank_slope_deg: float = 90.0,
    curve: str | Path | pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, list[Caution]]:
    """The record as `water_balance` takes it. The lake's area is that at its median level."""
    table = read_reservoir_record(source)
    values = table.values
    if curve is not None and lake_area_km2 is not None:
        raise InputError("give the lake's area or its storage curve, not both")
    levels = values.get("level", pd.Series(0.0, values.index))
    shape: Cone | StorageCurve | None = None
    curve_cautions: list[Caution] = []
    if curve is not None and "level" in values:
        shape, curve_cautions = _curve(curve)
    elif lake_area_km2 is not None:
        shape = Cone(lake_area_km2, float(levels.median()), bank_slope_deg)
    weather = [column for column in ("evaporation", "precipitation") if column in values]
    if shape is None and ("storage" not in values or weather):
        raise InputError(
            f"{table.source}: to turn levels or evaporation into volumes, give the lake's area (--lake-area-km2), "
            "or with levels its storage curve (--curve)"
        )
    record = pd.DataFrame({"release": values.filter(["release", "spill", "withdrawal"]).sum(axis=1, skipna=False)})
    record[list(values.filter(["upstream_release"]))] = values.filter(["upstream_release"])
    record["storage_hm3"] = values["storage"] if "storage" in values or shape is None else shape.storage_hm3(levels)
    if weather and shape is not None:
        depth = values.get("evaporation", 0.0) - values.get("precipitation", 0.0)
        record["loss"] = depth * shape.surface_km2(levels) * _MM_KM2_A_DAY
    if "evaporation_rate" in values:
        record["loss"] = record.get("loss", 0.0) + values["evaporation_rate"]
    return record.sort_index(), _cautions(table) + curve_cautions


def _cautions(table: ReservoirTable) -> list[Caution]:
    cautions = []
    if table.assumed:
        message = f"{table.source} gives no unit, so it was read with {', '.join(table.assumed)}."
        cautions.append(Caution("assumed_units", message))
    if table.ignored:
        message = f"Not a known quantity and unit, so left out of the balance: {', '.join(table.ignored)}."
        cautions.append(Caution("ignored_columns", message))
    return cautions + [Caution("reading", note) for note in table.notes]


def _curve(source: str | Path | pd.DataFrame) -> tuple[StorageCurve, list[Caution]]:
    table = read_storage_curve(source)
    try:
        curve = StorageCurve(table.values["level"].to_numpy(), table.values["storage"].to_numpy())
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    unused = [f"{table.source}: columns that were not used: {', '.join(table.ignored)}"] if table.ignored else []
    return curve, _cautions(replace(table, ignored=(), notes=(*table.notes, *unused)))
