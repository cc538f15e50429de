"""The synthetic province: an island, its gauges and their records, and ungauged points whose truth is known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyproj import Transformer
from scipy.ndimage import binary_dilation, maximum_filter

from regional.arrays import Floats
from regional.synthetic.flows import regulate, simulate_beside, simulate_flows, with_gaps
from regional.synthetic.landscape import CELL_M, CRS, FOREST, NORTH_M, SHAPE, WEST_M, Landscape, make_landscape
from regional.synthetic.regimes import Regimes, regimes_for
from regional.synthetic.weather import simulate_weather

GAUGES, REGULATED, POINTS, YEARS = 60, 4, 40, 30
# Calibrating takes time in proportion to the years of weather.
WEATHER_YEARS = 16
# The synthetic flows know no snow, and are highest in late winter.
_SWING_C, _WET_SEASON = 3.0, 0.8
STREAM_AREA_KM2 = 6.0
_LEAST_AREA_KM2 = 25.0
_TREES = "Alder Aspen Birch Cedar Elm Hazel Hemlock Juniper Larch Linden Maple Rowan Spruce Sumac Willow"
_PLACES = ("Bridge", "Falls", "Ford", "Mill")


@dataclass(frozen=True)
class Province:
    """`stations` and the ungauged `points` hold `lat`, `lon` and the attributes that set their basins' regimes.

    `stations` also has `name` and `regulated`, and `daily` has a column of m³/s for each of them.
    """

    seed: int
    landscape: Landscape
    stations: pd.DataFrame
    points: pd.DataFrame
    daily: pd.DataFrame

    def regimes(self, basins: pd.DataFrame) -> Regimes:
        """The natural regimes of rows of `stations` or `points`."""
        return regimes_for(basins, self.seed)

    def daily_at_points(self) -> pd.DataFrame:
        """The true flows of the ungauged points, on the days and under the weather of the gauges' records."""
        return simulate_beside(self.regimes(self.stations), self.regimes(self.points), YEARS, self.seed)

    def weather(self) -> pd.DataFrame:
        """Basin means for the last years of the records: a row for each gauge and day."""
        stations = self.stations
        normals = stations["precipitation"], stations["temperature"]
        days, rain, warmth = simulate_weather(
            self.regimes(stations), *normals, YEARS, self.seed, swing_c=_SWING_C, wet_season=_WET_SEASON
        )
        kept = days > days[-1] - pd.DateOffset(years=WEATHER_YEARS)
        columns = {"precipitation_mm": rain[:, kept].ravel(), "temperature_c": warmth[:, kept].ravel()}
        return pd.DataFrame(columns, pd.MultiIndex.from_product([stations.index, days[kept]])).reset_index()


def make_province(seed: int = 0, points: int = POINTS) -> Province:
    rng = np.random.default_rng([seed, 6])
    landscape = make_landscape(seed)
    streams = _stream_basins(landscape)
    chosen = streams.iloc[_spread_out(streams, GAUGES + points, rng)]
    chosen = chosen.iloc[rng.permutation(len(chosen))]

    stations = chosen.iloc[:GAUGES].sort_values("lon")
    stations.index = pd.Index([f"SYN{number:03d}" for number in range(1, GAUGES + 1)], name="id")
    names = rng.permutation([f"{tree} {{}} at the {place}" for tree in _TREES.split() for place in _PLACES])
    kinds = np.where(stations["area_km2"] > 150, "River", "Creek")
    stations["name"] = [name.format(kind) for name, kind in zip(names, kinds, strict=True)]
    stations["regulated"] = stations.index.isin(rng.permutation(stations["area_km2"].nlargest(20).index)[:REGULATED])

    daily = simulate_flows(regimes_for(stations, seed), YEARS, seed)
    for station in stations.index[stations["regulated"]]:
        daily[station] = regulate(daily[station])
    ungauged = chosen.iloc[GAUGES:].copy()
    ungauged.index = pd.Index([f"P{number:02d}" for number in range(1, len(ungauged) + 1)], name="id")
    return Province(seed, landscape, stations, ungauged, with_gaps(daily, seed))


def _stream_basins(landscape: Landscape) -> pd.DataFrame:
    """The basin of every stream cell that is clear of lakes, the coast and confluences."""

    land = np.isfinite(landscape.elevation)
    count = landscape.upstream_sum(land.astype(float))
    area = count * (CELL_M / 1000) ** 2
    clear = ~binary_dilation(landscape.lakes | ~land, iterations=3) & (
        maximum_filter(area.reshape(SHAPE), 3) < 1.2 * area.reshape(SHAPE)
    )
    cells = np.flatnonzero(clear.ravel() & (area >= _LEAST_AREA_KM2))

    def mean(grid: NDArray) -> Floats:
        return landscape.upstream_sum(np.where(land, grid, 0.0))[cells] / count[cells]

    rows, columns = np.indices(SHAPE)
    x, y = WEST_M + (columns + 0.5) * CELL_M, NORTH_M - (rows + 0.5) * CELL_M
    to_degrees = Transformer.from_crs(CRS, "EPSG:4326", always_xy=True).transform
    lon, lat = to_degrees(x.ravel()[cells], y.ravel()[cells])
    centroid_lon, centroid_lat = to_degrees(mean(x), mean(y))
    return pd.DataFrame(
        {
            "lat": lat,
            "lon": lon,
            "area_km2": area[cells],
            "centroid_lat": centroid_lat,
            "centroid_lon": centroid_lon,
            "precipitation": mean(landscape.precipitation),
            "temperature": mean(landscape.temperature),
            "sand": mean(landscape.sand),
            "forest": mean(landscape.land_cover == FOREST),
            "lake_fraction": mean(landscape.lakes),
        }
    )


def _spread_out(streams: pd.DataFrame, count: int, rng: np.random.Generator) -> list[int]:
    """Rows drawn at random, large rivers more often, with no two that drain nearly the same land."""
    lat, lon, area = (streams[name].to_numpy() for name in ("centroid_lat", "centroid_lon", "area_km2"))
    weight = area**0.5
    rows: list[int] = []
    while len(rows) < count and weight.any():
        rows.append(row := int(rng.choice(len(weight), p=weight / weight.sum())))
        apart_km = 111 * np.hypot(lat - lat[row], (lon - lon[row]) * np.cos(np.radians(lat[row])))
        weight[(apart_km < 0.4 * np.sqrt(area[row])) & (np.abs(np.log(area / area[row])) < 0.6)] = 0
    return rows
