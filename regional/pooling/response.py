"""The scale on which flows are compared between watersheds, and the indices that steer a search for likeness."""

from collections.abc import Sequence

import numpy as np

from regional.arrays import Floats
from regional.records.index import LowFlowIndex, parse_indices
from regional.records.statistics import FlowStatistics
from regional.sites import Sites

LOW_FLOW_GUIDES = parse_indices("7Q10, 7Q2, Q95, Q90")
HIGH_FLOW_GUIDES = parse_indices("mean, Q1, Q5")
_LOW_FROM_PCT = 85


def is_low(index: LowFlowIndex) -> bool:
    return index.days is not None or (index.exceedance_pct or 0) >= _LOW_FROM_PCT


def specific_root(flow: Floats, sites: Sites) -> Floats:
    """The cube root of flow per km², sites × indices: nearly as even-handed as a logarithm, and at home with zero."""
    return np.cbrt(flow / sites.area_km2[:, None])


def guide_response(
    sites: Sites,
    statistics: FlowStatistics,
    indices: Sequence[LowFlowIndex],
    guides: Sequence[LowFlowIndex] = LOW_FLOW_GUIDES,
) -> Floats:
    """`specific_root` of the guides that every gauge has; failing all of them, of the indices themselves.

    Tuning on fixed guides keeps an estimate the same whichever other indices are asked for with it.
    """
    columns = [statistics.values(guide) for guide in guides if statistics.has(guide)]
    columns = [column for column in columns if np.isfinite(column).all()]
    return specific_root(np.column_stack(columns or [statistics.values(index) for index in indices]), sites)
