"""Daily flows from HYDAT, which has a row for each station and month."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from data_catalog.errors import CatalogError
from data_catalog.flows.readings import FlowOptions, Readings, flag_bits
from data_catalog.hydat import open_hydat
from data_catalog.tabular.dates import days_from
from data_catalog.tabular.layouts import LAYOUTS

_DAYS = np.arange(1, 32)
_COLUMNS = ", ".join([*(f"FLOW{day}" for day in _DAYS), *(f"FLOW_SYMBOL{day}" for day in _DAYS)])
_SYMBOLS = {symbol: flag_bits(symbol, LAYOUTS["Water Survey of Canada"].codes) for symbol in "ABE"}


def read_hydat(path: Path, options: FlowOptions) -> Iterator[Readings]:
    with open_hydat(path) as database:
        stations = [str(row[0]) for row in database.execute("SELECT DISTINCT STATION_NUMBER FROM DLY_FLOWS")]
        for station in filter(options.wanted, stations):
            query = f"SELECT YEAR, MONTH, {_COLUMNS} FROM DLY_FLOWS WHERE STATION_NUMBER = ?"
            months = np.array(database.execute(query, (station,)).fetchall(), dtype=object).reshape(-1, 64)
            try:
                numbers = months[:, :33].astype(float)
            except (TypeError, ValueError) as error:
                raise CatalogError(
                    f"{path}: station {station} has flows that are not numbers; download HYDAT again"
                ) from error
            days = days_from(numbers[:, :1], numbers[:, 1:2], _DAYS)
            flags = np.zeros(days.shape, np.uint8)
            for symbol, bits in _SYMBOLS.items():
                flags[months[:, 33:] == symbol] = bits
            flows = np.where(np.isnan(numbers[:, 2:]) & (months[:, 33:] == "D"), 0.0, numbers[:, 2:])  # D is dry
            real = ~np.isnat(days) & ~np.isnan(flows)
            yield Readings(station, days[real], flows[real], flags[real], "m3/s", str(path))
