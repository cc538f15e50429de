"""The scores of left-out estimates."""

import numpy as np
import pandas as pd

SCORES = ("gauges", "median_error", "r2", "bias", "coverage", "width")


def score_table(rows: pd.DataFrame) -> pd.DataFrame:
    """A row per index and method, from rows of index, method, area_km2, observed, estimate, lower and upper.

    `median_error` and `bias` are the medians of |estimate / observed − 1| and of its signed form, over the gauges that
    flow. `r2` is the Nash-Sutcliffe efficiency of flow per km², and `coverage` the share of intervals that hold the
    observed flow, both over all gauges. `width` is the median of (upper − lower) / estimate.
    """
    scores = [(*key, *_scores(group)) for key, group in rows.groupby(["index", "method"], sort=False)]
    return pd.DataFrame(scores, columns=["index", "method", *SCORES])


def _scores(rows: pd.DataFrame) -> tuple[float, ...]:
    area, observed, estimate, lower, upper = rows[["area_km2", "observed", "estimate", "lower", "upper"]].to_numpy().T
    error = estimate[observed > 0] / observed[observed > 0] - 1
    variance = (observed / area).var()
    return (
        len(rows),
        _median(np.abs(error)),
        1 - (((estimate - observed) / area) ** 2).mean() / variance if variance > 0 else np.nan,
        _median(error),
        ((lower <= observed) & (observed <= upper)).mean(),
        _median((upper - lower)[estimate > 0] / estimate[estimate > 0]),
    )


def _median(values: np.ndarray) -> float:
    return float(np.median(values)) if len(values) else np.nan
