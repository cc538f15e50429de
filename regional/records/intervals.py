"""90% bounds of a gauge's own indices and frequency curve, from the scatter between its years."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, stdtrit

from regional.frequency.at_site import resampled_quantiles
from regional.frequency.lmoments import LEAST_SAMPLE, Floats
from regional.records.index import LowFlowIndex
from regional.records.statistics import FlowStatistics


def _observed_years(gauge: FlowStatistics, season: str | None) -> tuple[int, float]:
    """The years that count, and how many of them are observed, as far as the annual share tells."""
    counted, annual = int(gauge.counted(season).to_numpy().sum()), int(gauge.counted().to_numpy().sum())
    return counted, counted * (gauge.years[0] / annual if annual else 1.0)


def curve_bounds(gauge: FlowStatistics, days: int, season: str | None, non_exceedance: ArrayLike) -> Floats:
    """The lower and upper rows of a bootstrap over one gauge's years; NaN under five observed years.

    The percentiles are set wider than 5 and 95 as Student's t is wider than the normal, since a short record
    understates its own spread.
    """
    minima = gauge.annual_minima(days, season).iloc[:, 0].dropna()
    counted, observed = _observed_years(gauge, season)
    if min(len(minima), observed) < LEAST_SAMPLE:
        return np.full((2, *np.shape(non_exceedance)), np.nan)
    tail = ndtr(-stdtrit(observed - 1, 0.95) * math.sqrt(counted / (observed - 1)))
    resampled = resampled_quantiles(minima, gauge.settings.distribution, non_exceedance)
    return np.quantile(resampled, [tail, 1 - tail], axis=-1)


def index_bounds(gauge: FlowStatistics, index: LowFlowIndex) -> tuple[float, float]:
    """For one gauge. They hold the index, and are never negative."""
    value, observed = gauge.values(index)[0], _observed_years(gauge, index.season)[1]
    if observed < LEAST_SAMPLE or math.isnan(value):
        return math.nan, math.nan
    if index.days is not None and index.non_exceedance is not None:
        lower, upper = curve_bounds(gauge, index.days, index.season, index.non_exceedance)
    else:
        lower, upper = value + np.array([-1, 1]) * stdtrit(observed - 1, 0.95) * gauge.standard_error(index)[0]
    return float(np.clip(lower, 0, value)), float(np.maximum(upper, value))
