"""The twelve signatures of a daily series, and Larabi's score of how many an estimate reproduces."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional.validation.series_scores import log_offset, segment_volumes

_SECONDS_A_DAY = 86400
_DAYS_OF_A_FULL_YEAR = 355


def signatures(flow: pd.Series) -> pd.Series:
    """Of a gap-free daily index with NaN for missing days. The annual ones use calendar years that are nearly whole."""
    days = flow.to_numpy(dtype=float)
    known = days[~np.isnan(days)]
    years = flow.groupby(flow.index.year).agg(["count", "max", "mean", "sum"])
    annual = years[years["count"] >= _DAYS_OF_A_FULL_YEAR].mean()
    q20, median, q70 = np.quantile(known, [0.8, 0.5, 0.3])
    volumes, offset, anomaly = segment_volumes(known), log_offset(known), days - known.mean()
    with np.errstate(divide="ignore", invalid="ignore"):
        values = {
            "mean": known.mean(),
            "median": median,
            "sd": known.std(),
            "autocorrelation": np.nanmean(anomaly[1:] * anomaly[:-1]) / known.var(),
            "cv": known.std() / known.mean(),
            "peak_over_median": annual["max"] / median,
            "mid_slope": np.log((q20 + offset) / (q70 + offset)),
            "high_volume": volumes["high"] * _SECONDS_A_DAY,
            "low_volume": volumes["low"] * _SECONDS_A_DAY,
            "annual_maximum": annual["max"],
            "annual_mean": annual["mean"],
            "annual_volume": annual["sum"] * _SECONDS_A_DAY,
        }
    return pd.Series(values).replace([np.inf, -np.inf], np.nan)


def deviations_pct(observed: pd.Series, estimated: pd.Series) -> pd.Series:
    """100 (estimated − observed) / observed. An observed zero is met by a zero, and missed by 100% by anything else."""
    return (100 * (estimated - observed) / observed).mask(observed == 0, 100.0 * (estimated != 0))


def consistency_score(deviations: ArrayLike, tolerance_pct: float = 10) -> float:
    """The number of signatures within the tolerance, plus the nearness (0 to 1) of the best of the others.

    >>> consistency_score([2, -8, 28, 150])
    2.8
    """
    size = np.abs(np.asarray(deviations, dtype=float))
    nearness = (100 - size[size > tolerance_pct]) / (100 - tolerance_pct)
    return float((size <= tolerance_pct).sum() + nearness.max(initial=0))
