"""A synthetic region without terrain, for tests of pooling, estimation and validation."""

from functools import cache

import numpy as np

from regional.estimators.donors import Donors
from regional.records.statistics import FlowStatistics
from regional.sites import Sites
from regional.synthetic.basins import scatter_basins
from regional.synthetic.flows import simulate_flows
from regional.synthetic.regimes import regimes_for

CELLS_PER_KM2 = 10


@cache
def _region():
    basins = scatter_basins(100, seed=1)
    return basins, simulate_flows(regimes_for(basins, seed=1), years=20, seed=1)


def daily_flows():
    return _region()[1]


def sites_of(basins):
    """Watersheds side by side, but for the second, which lies in the first."""
    cells = np.rint(basins["area_km2"].to_numpy() * CELLS_PER_KM2).astype(np.int64)
    start = np.arange(len(basins)) * 100_000
    start[1] = start[0]
    return Sites(basins, np.column_stack([start, start + cells]), np.where(basins["lat"] > 44.8, "north", "south"))


@cache
def _all_gauges():
    basins, daily = _region()
    return Donors(sites_of(basins), FlowStatistics.from_daily(daily))


def gauges(count=40):
    return _all_gauges().take(np.arange(count))


def unseen():
    """Sixty more, with known flows, that `gauges()` does not hold."""
    return _all_gauges().take(np.arange(40, 100))


def table_gauges(attributes, **flows):
    """Gauges as a table gives them; `flows` are by index name."""
    table = attributes[[]].assign(**flows)
    return Donors(Sites(attributes), FlowStatistics.from_table(table))


def changed(sites, **columns):
    return Sites(sites.attributes.assign(**columns), sites.span, sites.region)
