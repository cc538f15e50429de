"""Klemeš's tests at one record: which days are fitted, and which are kept to test the fit."""

import numpy as np
import pandas as pd

from regional.arrays import Floats, Mask
from regional.errors import InputError

SPLITS = ("halves", "wet-dry", "dry-wet", "none")


def fitted_days(split: str, observed: pd.Series, precipitation: Floats) -> Mask:
    """The first half of the days with a flow, or those of the wetter or drier half of the calendar years, or all."""
    if split not in SPLITS:
        raise InputError(f"unknown split {split!r}; choose from {', '.join(SPLITS)}")
    known = observed.notna().to_numpy()
    if split == "none":
        return known
    if split == "halves":
        return known & (np.cumsum(known) <= (known.sum() + 1) // 2)
    wetness = pd.Series(precipitation).groupby(observed.index.year).mean()[observed.index.year[known].unique()]
    wet = observed.index.year.isin(wetness.index[wetness > wetness.median()])
    return known & (wet == (split == "wet-dry"))
