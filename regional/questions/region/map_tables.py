"""The numbers that maps show: estimates on streams, records and trends at gauges, and the smooth surface."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gis.maps.frame import Frame
from gis.maps.lakes import lake_cells
from gis.maps.relief import read_heights
from gis.maps.surface import Surface, smooth_surface
from regional.errors import InputError
from regional.figures.maps.base import method_title, reaches_in
from regional.model.climate.scenario import Scenario
from regional.model.measured.planning import teaching_value
from regional.questions.site.prediction import predict
from regional.records.checks.trends import LEAST_YEARS, mann_kendall
from regional.records.index import LowFlowIndex
from regional.store.store import Store

_MOST_BASINS = 8000
_MOST_LAKE = 0.3
_TARGETS = 1500


def estimates_at(
    store: Store, nodes: ArrayLike, index: LowFlowIndex, method: str, scenario: Scenario | None = None
) -> pd.DataFrame:
    """What a query gives at these stream cells: `value`, `lower`, `upper`, and two reasons for doubt."""
    sites = store.sites(nodes)
    found = predict(store, sites, method, [index], scenario=scenario)
    return sites.attributes[["area_km2", "centroid_lat", "centroid_lon"]].assign(
        value=found.value[index.name],
        lower=found.lower[index.name],
        upper=found.upper[index.name],
        extrapolated=found.flags["outside_attribute_range"],
        cut=store.require_terrain().quality(nodes)["cut_by_edge"],
    )


def visit_values(store: Store, reaches: pd.DataFrame, index: LowFlowIndex, method: str) -> pd.DataFrame:
    """These reaches with the `value` to them all of a visit to each, as a share of the best."""
    model, terrain = store.model(method, [index]), store.require_terrain()
    usable = ~terrain.quality(reaches["node"])["cut_by_edge"].to_numpy()
    # What is learnt of a river larger than any gauged tells little of the streams that permits are for.
    usable &= reaches["area_km2"].to_numpy() <= store.donors.sites.area_km2.max()
    if not usable.any():
        raise InputError(
            f"no whole watershed within these bounds is of a size that {store.folder.name} gauges; widen them"
        )
    nodes = reaches.loc[usable, "node"]
    targets = store.sites(nodes.sample(min(_TARGETS, len(nodes)), random_state=store.seed))
    value = teaching_value(model.calibrated, store.sites(nodes), targets, model.indices.index(index))
    return reaches.assign(value=pd.Series(value / value.max(), nodes.index))


def recorded(store: Store, index: LowFlowIndex) -> pd.DataFrame:
    """The donors that have this index, with its `value` in their own records."""
    gauges = store.donors
    columns = ["lat", "lon", "area_km2", "centroid_lat", "centroid_lon"]
    table = gauges.sites.attributes[columns].assign(value=gauges.statistics.values(index)).dropna()
    if table.empty:
        raise InputError(
            f"no gauge of {store.folder.name} has {index}; choose from {', '.join(map(str, store.indices))}"
        )
    return table


def left_out(store: Store, index: LowFlowIndex, method: str) -> pd.DataFrame:
    """Each gauge's cross-validated estimate, with its position."""
    rows = store.model(method, [index]).errors
    return rows[rows["index"] == index.name].join(store.gauge_table[["lat", "lon"]], on="id")


def annual_trends(store: Store, index: LowFlowIndex) -> pd.DataFrame:
    """For each donor, Sen's slope as a percentage of the mean per decade, and the Mann-Kendall p."""

    statistics = store.donors.statistics
    if not statistics.has_daily:
        raise InputError(f"{store.folder.name} has no daily flows, so no trends; add flows to [gauges] and build again")
    if index.days is None and index.name != "mean":
        raise InputError(f"{index} has no value for each year; map the trend of the mean, or of minima such as MAM7")
    annual = statistics.annual_means() if index.days is None else statistics.annual_minima(index.days, index.season)
    rows = {}
    for gauge, column in annual.drop(columns=list(store.donors.sources), errors="ignore").items():
        if len(values := column.dropna()) >= LEAST_YEARS:
            trend = mann_kendall(values.index, values)
            rows[gauge] = (1000 * trend.slope / values.mean() if trend.slope else 0.0, trend.p)
    if not rows:
        raise InputError(f"no gauge of {store.folder.name} has the {LEAST_YEARS} measured years that a trend needs")
    return pd.DataFrame.from_dict(rows, "index", columns=["change_pct", "p"]).join(store.gauge_table[["lat", "lon"]])


def specific_surface(
    store: Store, frame: Frame, index: LowFlowIndex, method: str, scenario: Scenario | None = None
) -> tuple[Surface, str]:
    """The surface in L/s per km², and a sentence on how it was made."""
    if store.terrain is None:
        basins, source = recorded(store, index), "the gauges' records"
    else:
        # Smaller basins would be extrapolations, and larger ones blur the pattern.
        low, high = np.quantile(store.donors.sites.area_km2, [0.1, 0.5]) * [1, 1.2]
        basins = _basins_between(store, frame, index, method, low, high, scenario)
        source = f"the estimates by {method_title(method)} for basins of {low:,.0f} to {high:,.0f} km²"
    basins = basins[frame.shows(basins["centroid_lon"], basins["centroid_lat"])]
    if len(basins) < 3:
        raise InputError(f"{store.folder.name} has too few basins within these bounds for a surface; widen them")
    specific = 1000 * basins["value"] / basins["area_km2"]
    least_m = max(700 * np.sqrt(basins["area_km2"].median()), frame.width_m / 80)
    surface = smooth_surface(basins["centroid_lon"], basins["centroid_lat"], specific, frame, least_m)
    if store.terrain is not None and store.terrain.dem_path is not None:
        surface.values[np.isnan(read_heights(store.terrain.dem_path, frame, surface.values.shape[1]))] = np.nan
    if store.terrain is not None and store.terrain.lakes_path is not None:
        surface.values[lake_cells(store.terrain.lakes_path, frame, surface.values.shape[1], 2 * least_m)] = np.nan
    if np.isnan(surface.values).all():
        raise InputError(f"{store.folder.name} has no land within these bounds; widen them")
    return surface, (
        f"The surface is {source}, set at each basin's centroid and smoothed over {surface.smoothing_m / 1000:.2g} km. "
        "It shows the pattern, and is no estimate for a site."
    )


def _basins_between(
    store: Store,
    frame: Frame,
    index: LowFlowIndex,
    method: str,
    low_km2: float,
    high_km2: float,
    scenario: Scenario | None,
) -> pd.DataFrame:
    reaches = reaches_in(store.require_terrain(), frame, low_km2)
    nodes = reaches.loc[reaches["area_km2"] <= high_km2, "node"]
    nodes = nodes.iloc[:: len(nodes) // _MOST_BASINS + 1]
    # Streams are routed on across lakes, where they stand for no land.
    on_water = store.sites(nodes).attributes.get("lake_fraction", 0) > _MOST_LAKE
    basins = estimates_at(store, nodes, index, method, scenario)
    return basins[~(basins["cut"] | on_water)]
