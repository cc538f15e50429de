"""The scores of left-out estimates."""

import numpy as np
import pandas as pd

SCORES = (
    "gauges",
    "median_error",
    "r2",
    "bias",
    "coverage",
    "width",
    "root_error",
    "dry",
    "dry_foreseen",
    "false_dry",
    "brier",
)


def score_table(rows: pd.DataFrame) -> pd.DataFrame:
    """A row per index and method, from rows of index, method, area_km2, observed, estimate, lower, upper and
    zero_chance.

    `median_error` and `bias` are the medians of |estimate / observed − 1| and of its signed form, over the gauges that
    flow. `r2` is the Nash-Sutcliffe efficiency of flow per km², and `coverage` the share of intervals that hold the
    observed flow, both over all gauges. `width` is the median of (upper − lower) / estimate. `root_error` is the mean
    absolute error in the cube root of L/s per km². Of the `dry` gauges, `dry_foreseen` were estimated as zero, as were
    `false_dry` of the others; `brier` is the mean squared error of the chance of zero.
    """
    numbers = rows[["area_km2", "observed", "estimate", "lower", "upper", "zero_chance"]].to_numpy(dtype=float)
    groups = sorted(rows.groupby(["index", "method"], sort=False).indices.items(), key=lambda group: group[1][0])
    scores = [(*key, *_scores(numbers[group])) for key, group in groups]
    return pd.DataFrame(scores, columns=["index", "method", *SCORES])


def _scores(rows: np.ndarray) -> tuple[float, ...]:
    area, observed, estimate, lower, upper, zero_chance = rows.T
    error = estimate[observed > 0] / observed[observed > 0] - 1
    variance = (observed / area).var()
    return (
        len(rows),
        _median(np.abs(error)),
        1 - (((estimate - observed) / area) ** 2).mean() / variance if variance > 0 else np.nan,
        _median(error),
        ((lower <= observed) & (observed <= upper)).mean(),
        _median((upper - lower)[estimate > 0] / estimate[estimate > 0]),
        np.abs(np.cbrt(1000 * estimate / area) - np.cbrt(1000 * observed / area)).mean(),
        (observed == 0).sum(),
        ((observed == 0) & (estimate == 0)).sum(),
        ((observed > 0) & (estimate == 0)).sum(),
        ((zero_chance - (observed == 0)) ** 2).mean(),
    )


def _median(values: np.ndarray) -> float:
    return float(np.median(values)) if len(values) else np.nan
