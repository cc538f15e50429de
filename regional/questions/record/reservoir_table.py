"""Reads a reservoir's daily record, and its storage curve, into hm³ and m³/s."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from regional.errors import Caution, InputError
from regional.records.inflow.reservoir import Cone, StorageCurve

_FLOWS = {"m3s": 1.0, "cms": 1.0, "ls": 1e-3, "cfs": 0.3048**3, "ft3s": 0.3048**3, "m3d": 1 / 86_400, "mld": 1 / 86.4}
_DEPTHS = {"mm": 1.0, "in": 25.4}
_VOLUMES = {"hm3": 1.0, "mcm": 1.0, "m3": 1e-6, "dam3": 1e-3, "ml": 1e-3, "af": 1.23348184e-3, "acreft": 1.23348184e-3}
# The first unit is the one assumed, but for storage, where no unit is usual.
_UNITS = {
    "level": {"m": 1.0, "cm": 0.01, "ft": 0.3048},
    "storage": _VOLUMES,
    **dict.fromkeys(("release", "spill", "withdrawal", "upstream_release"), _FLOWS),
    **dict.fromkeys(("evaporation", "precipitation"), _DEPTHS),
}
_NAMES = {name.replace("_", ""): name for name in _UNITS} | {
    "stage": "level",
    "volume": "storage",
    "outflow": "release",
    "turbine": "release",
    "upstream": "upstream_release",
    "rain": "precipitation",
}
_HEADER = re.compile(f"({'|'.join(sorted(_NAMES, key=len, reverse=True))})(.*)")
_SIGNED = ("level", "storage", "evaporation")
_MM_KM2_A_DAY = 1 / 86.4  # m³/s
_EXAMPLE = "date, level_m or storage_hm3, and release_m3s"


def read_reservoir(
    source: str | Path | pd.DataFrame,
    lake_area_km2: float | None = None,
    bank_slope_deg: float = 90.0,
    curve: str | Path | pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, list[Caution]]:
    """The record as `water_balance` takes it. The lake's area is that at its median level."""
    table, name = _table(source, "the reservoir table")
    dates = _dates(table, name)
    values, cautions = _quantities(table.drop(columns=dates.name), name)
    cautions += [Caution("reading", note) for note in table.attrs.get("notes", ())]
    if "release" not in values or not {"level", "storage"} & set(values):
        raise InputError(f"{name}: the columns must include {_EXAMPLE}; found {', '.join(map(str, table.columns))}")
    if curve is not None and lake_area_km2 is not None:
        raise InputError("give the lake's area or its storage curve, not both")
    levels = values.get("level", pd.Series(0.0, values.index))
    shape: Cone | StorageCurve | None = None
    if curve is not None and "level" in values:
        shape = _curve(curve)
    elif lake_area_km2 is not None:
        shape = Cone(lake_area_km2, float(levels.median()), bank_slope_deg)
    weather = [column for column in ("evaporation", "precipitation") if column in values]
    if shape is None and ("storage" not in values or weather):
        raise InputError(
            f"{name}: to turn levels or evaporation into volumes, give the lake's area (--lake-area-km2), "
            "or with levels its storage curve (--curve)"
        )
    record = pd.DataFrame({"release": values.filter(["release", "spill", "withdrawal"]).sum(axis=1, skipna=False)})
    record[list(values.filter(["upstream_release"]))] = values.filter(["upstream_release"])
    record["storage_hm3"] = values["storage"] if "storage" in values or shape is None else shape.storage_hm3(levels)
    if weather and shape is not None:
        depth = values.get("evaporation", 0.0) - values.get("precipitation", 0.0)
        record["loss"] = depth * shape.surface_km2(levels) * _MM_KM2_A_DAY
    return record.set_axis(pd.DatetimeIndex(dates)).sort_index(), cautions


def _table(source: str | Path | pd.DataFrame, name: str) -> tuple[pd.DataFrame, str]:
    if isinstance(source, pd.DataFrame):
        return (source.reset_index() if isinstance(source.index, pd.DatetimeIndex) else source), name
    from data_catalog.tabular.tables import read_table

    return read_table(Path(source)), str(source)


def _dates(table: pd.DataFrame, name: str) -> pd.Series:
    columns = [*table.select_dtypes(["datetime", "datetimetz"]), *table.filter(regex="(?i)^date$")]
    if not columns or table.empty:
        raise InputError(f"{name}: no dates; the columns must include {_EXAMPLE}")
    dates = pd.to_datetime(table[columns[0]], errors="coerce", format="ISO8601").dt.tz_localize(None).dt.normalize()
    if dates.isna().any():
        raise InputError(f"{name} line {dates.isna().idxmax()}: the date cannot be read; write it as 2020-07-31")
    if (again := dates.duplicated()).any():
        day = dates[again].iloc[0].date()
        raise InputError(f"{name} line {again.idxmax()}: {day} comes twice; give one row for each day")
    return dates


def _quantities(table: pd.DataFrame, name: str) -> tuple[pd.DataFrame, list[Caution]]:
    """The columns that are known, by their headers: a quantity, then its unit."""
    values, assumed, ignored = {}, [], []
    for header in table:
        match = _HEADER.fullmatch(re.sub("[^a-z0-9]", "", str(header).lower().replace("³", "3")))
        quantity, unit = (_NAMES[match[1]], match[2]) if match else ("", "")
        if not match or (unit and unit not in _UNITS[quantity]):
            ignored.append(str(header))
            continue
        if quantity in values:
            raise InputError(f"{name}: {header!r} is a second column of {quantity}; keep one, or their sum")
        if not unit:
            if quantity == "storage":
                raise InputError(f"{name}: {header!r} has no unit; name it storage_hm3, storage_m3 or storage_af")
            unit = next(iter(_UNITS[quantity]))
            assumed.append(f"{header} as {unit}")
        values[quantity] = _numbers(table[header], name, signed=quantity in _SIGNED) * _UNITS[quantity][unit]
    cautions = []
    if assumed:
        cautions.append(Caution("assumed_units", f"{name} gives no unit, so it was read with {', '.join(assumed)}."))
    if ignored:
        message = f"Not a known quantity and unit, so left out of the balance: {', '.join(ignored)}."
        cautions.append(Caution("ignored_columns", message))
    return pd.DataFrame(values, table.index), cautions


def _numbers(column: pd.Series, name: str, signed: bool) -> pd.Series:
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    written = column.notna() & (column.astype(str).str.strip() != "")
    bad = written & ~(np.isfinite(numbers) & (signed | (numbers >= 0)))
    if bad.any():
        need = "a number" if signed else "a number of zero or more"
        raise InputError(
            f"{name} line {bad.idxmax()}: {column.name} is {str(column[bad].iloc[0])!r}; give {need}, or leave it empty"
        )
    if not written.any():
        raise InputError(f"{name}: the column {column.name} is empty; fill it or remove it")
    return numbers


def _curve(source: str | Path | pd.DataFrame) -> StorageCurve:
    table, name = _table(source, "the storage curve")
    values, _ = _quantities(table, name)
    if not {"level", "storage"} <= set(values):
        raise InputError(f"{name}: a storage curve needs the columns level_m and storage_hm3")
    rows = values[["level", "storage"]].dropna().sort_values("level")
    try:
        return StorageCurve(rows["level"].to_numpy(), rows["storage"].to_numpy())
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
