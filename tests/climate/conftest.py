"""Twelve gauges on the synthetic terrain, whose flows a known model made from a known grid of weather."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from regional.runoff.forcing import Forcing, oudin_evaporation
from regional.runoff.models import MODELS
from regional.runoff.models.base import values_at

DATES = pd.date_range("1999-01-01", "2012-12-31")


class Truth:
    """The weather is alike everywhere but for a factor on the rain, which grows to the east."""

    def __init__(self, stations):
        rng = np.random.default_rng(0)
        wetness = np.exp(0.2 * rng.standard_normal(20))[DATES.year - 1999]
        self.stations, self.rain = stations, wetness * rng.gamma(0.4, 7, len(DATES))
        self.warmth = (
            11 - 8 * np.cos(2 * np.pi * (DATES.day_of_year.to_numpy() - 20) / 365) + rng.normal(0, 2, len(DATES))
        )

    def factor(self, lon):
        return 1 + 0.1 * (lon - self.stations["lon"].mean())

    def flows(self, warming_c=0.0, precipitation_pct=0.0):
        """m³/s, by date and gauge."""
        model, stations, warmth = MODELS["gr4j"], self.stations, self.warmth + warming_c
        rain = np.outer(self.factor(stations["lon"]), self.rain) * (1 + precipitation_pct / 100)
        demand = oudin_evaporation(warmth, DATES.day_of_year, stations["lat"].mean())
        positions = np.random.default_rng(1).uniform(0.47, 0.53, (len(stations), len(model.names)))
        depths = model.run(
            values_at(model.parameters, positions), Forcing.of(*np.broadcast_arrays(rain, warmth, demand))
        )
        flows = pd.DataFrame(depths.T * stations["area_km2"].to_numpy() / 86.4, DATES, stations["id"])
        return flows.rename_axis(index="date").iloc[365:]

    def grid(self):
        lat, lon = (
            np.arange(axis.min() - 1, axis.max() + 1, 0.25) for axis in (self.stations["lat"], self.stations["lon"])
        )
        cells, dimensions = np.ones((1, len(lat), len(lon)), np.float32), ("time", "lat", "lon")
        return xr.Dataset(
            {
                "pr": (
                    dimensions,
                    self.rain[:, None, None] * self.factor(lon) * cells / 86_400,
                    {"units": "kg m-2 s-1"},
                ),
                "tas": (dimensions, (self.warmth[:, None, None] + 273.15) * cells, {"units": "K"}),
            },
            {"time": DATES, "lat": lat, "lon": lon % 360},
        )


@pytest.fixture(scope="session")
def truth(demo_catalog):
    return Truth(pd.read_csv(demo_catalog.parent / "stations.csv").query("not regulated").iloc[::4][:12])


@pytest.fixture(scope="session")
def write_catalog(truth, demo_catalog):
    def write_catalog(folder, weather="path = 'weather.nc'", terrain=False):
        truth.stations.to_csv(folder / "stations.csv", index=False)
        truth.flows().melt(value_name="flow", ignore_index=False).reset_index().to_parquet(folder / "flows.parquet")
        truth.grid().to_netcdf(folder / "weather.nc")
        text = (
            "[study]\nsynthetic = true\n[gauges]\nstations = 'stations.csv'\nflows = 'flows.parquet'\nunit = 'm3/s'\n"
        )
        text += f"[terrain]\ndem = '{demo_catalog.parent / 'dem.tif'}'\nstream_area_km2 = 6\n" * terrain
        (folder / "study.toml").write_text(
            f"{text}[weather]\nmodel = 'gr4j'\nruns = 320\n{weather}\n", encoding="utf-8"
        )
        return folder / "study.toml"

    return write_catalog


@pytest.fixture(scope="session")
def study(tmp_path_factory, write_catalog):
    from tests.conftest import _built_once

    catalog = write_catalog(tmp_path_factory.mktemp("weather"), terrain=True)
    return _built_once(tmp_path_factory, "weather", lambda: catalog)


@pytest.fixture(scope="session")
def point(demo_points):
    return tuple(demo_points.loc[demo_points["area_km2"].idxmax(), ["lat", "lon"]].astype(float))
