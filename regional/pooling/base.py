"""What every way of pooling offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np

from regional.arrays import Floats, Mask
from regional.errors import Caution
from regional.pooling.attributes import standardised
from regional.pooling.response import guide_response
from regional.records.index import LowFlowIndex
from regional.records.statistics import FlowStatistics
from regional.sites import Sites

# Four gauges for each of an intercept, the area and one more attribute.
SMALLEST_GROUP = 12


class Pooling(ABC):
    """Learns from the gauges which of them should speak for any site.

    Every way of pooling takes the same parameter, and is used by `fit` and then `weights`.

    Parameters
    ----------
    seed
        Fixes whatever the method draws at random, such as the folds that tune it.
    """

    def __init__(self, seed: int = 0) -> None:
        self.seed = seed

    def fit(self, gauges: Sites, statistics: FlowStatistics, indices: Sequence[LowFlowIndex]) -> Self:
        """Learn what makes gauges alike, from the cube root of their low flows per km².

        Parameters
        ----------
        gauges
            The gauges' positions and attributes.
        statistics
            Their flows in m³/s, row for row.
        indices
            Learnt from only where the gauges lack all of 7Q10, 7Q2, Q95 and Q90.

        Returns
        -------
        Pooling
            Itself, fitted.
        """
        self.gauges = gauges
        self.statistics = statistics
        self._fit(standardised(guide_response(gauges, statistics, indices)))
        return self

    @abstractmethod
    def _fit(self, response: Floats) -> None:
        """Learn from the gauges' standardised low flows, gauges × guide indices."""

    @abstractmethod
    def weights(self, sites: Sites) -> Floats:
        """How much each gauge speaks for each site.

        Returns
        -------
        Floats
            Sites × gauges, from 0 for a gauge outside the site's group to at most 1. Rows need not sum to 1.
        """

    def flags(self, sites: Sites) -> dict[str, Mask]:
        """Warnings by code, true for each site that they concern."""
        return {}

    def cautions(self, site: Sites) -> tuple[Caution, ...]:
        """The flags of one site, in words."""
        return ()


def weighted_mean_error(weights: Floats, response: Floats) -> float:
    """The mean squared error of estimating each gauge by the weighted mean of the others."""
    others = weights * (1 - np.eye(len(weights)))
    return float(((others @ response / np.maximum(others.sum(axis=1, keepdims=True), 1e-12) - response) ** 2).mean())
