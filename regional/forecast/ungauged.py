"""What an outlook on a transposed series owes to the site: the series' own error, and a measurement that lessens it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.forecast.history import History
from regional.normal import Z90

# After n days, (1 + n) to this power of a transposed day's log error is left, as at gauges left out.
_FADING = -0.2
# Two in three days that are transposed as dry are dry, so the lowest two thirds of their draws give no flow.
_DRY_DRAW = 0.43 / Z90
_FLOW_CLASSES = 20
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class SiteError:
    """An adjustment of an ensemble.

    Parameters
    ----------
    band
        The series' `flow`, `lower` and `upper`.
    log_ratio
        For each origin, the measured over the transposed flow on the history's scale; None without a measurement.
    days_before
        How long before the origin it was measured.
    """

    history: History
    band: pd.DataFrame
    log_ratio: Floats | None = None
    days_before: int = 0

    def __call__(self, flows: Floats) -> Floats:
        from scipy.special import ndtri

        scale, kept = self.history.scale, np.zeros(1)
        # The golden ratio spreads the members' draws evenly, in an order that has nothing to do with their errors.
        draws = ndtri((np.arange(flows.shape[1]) * _GOLDEN + 0.5) % 1)[:, None, None] / Z90
        if self.log_ratio is not None:
            kept = (1.0 + self.history.horizons + self.days_before) ** _FADING
            flows = scale.back(scale.forward(flows) + np.multiply.outer(self.log_ratio, kept)[:, None, None])
        band = np.cbrt(self.band[["flow", "lower", "upper"]].dropna().sort_values("flow").to_numpy())
        level, lower, upper = np.array([part.mean(axis=0) for part in np.array_split(band, _FLOW_CLASSES)]).T
        root = np.cbrt(flows)
        width = np.where(draws < 0, np.interp(root, level, level - lower), np.interp(root, level, upper - level))
        draws = draws * np.sqrt(1 - kept**2)
        return np.maximum(root + width * np.where(root > 0, draws, (draws - _DRY_DRAW) / (1 - _DRY_DRAW)), 0) ** 3
