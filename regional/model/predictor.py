"""An estimator together with its sense of what the gauges have not seen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from regional.arrays import Floats
from regional.estimators.base import Estimates, Estimator
from regional.estimators.donors import Donors
from regional.estimators.registry import make_estimator
from regional.model.attribute_range import AttributeRange
from regional.records.index import LowFlowIndex, parse_indices
from regional.sites import Sites


def shared_error(gauges: Donors, indices: Sequence[LowFlowIndex]) -> Floats:
    """The median sampling error of each index, as a share of its root. Gauges see the same years, so all have it."""
    fractions = []
    for index in indices:
        flow, error = gauges.statistics.values(index), gauges.statistics.standard_error(index)
        known = (flow > 0) & np.isfinite(error)
        fractions.append(np.median(error[known] / flow[known]) if known.any() else 0.0)
    return np.minimum(fractions, 1.0) / 3


@dataclass(frozen=True)
class Predictor:
    """Everything that is learnt from one set of gauges, but for the width of the intervals."""

    estimator: Estimator
    attribute_range: AttributeRange

    @classmethod
    def fit(
        cls, gauges: Donors, indices: Sequence[LowFlowIndex], method: str, seed: int, like: Self | None = None
    ) -> Self:
        """`like` was fitted to other indices of the same gauges, and lends its tuning."""
        estimator = make_estimator(method, seed).fit(gauges, indices, like=like.estimator if like else None)
        return cls(estimator, like.attribute_range if like else AttributeRange.of(gauges, indices))

    def to_state(self, whole: bool = True) -> dict[str, Any]:
        return {
            "indices": [index.name for index in self.estimator.indices],
            "seed": self.estimator.seed,
            "estimator": self.estimator.to_state(whole),
            "experience": vars(self.attribute_range),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any], gauges: Donors, method: str) -> Self:
        estimator = make_estimator(method, state["seed"])
        estimator.restore(state["estimator"], gauges, parse_indices(state["indices"]))
        return cls(estimator, AttributeRange(**state["experience"]))

    @cached_property
    def _shared_error(self) -> Floats:
        return shared_error(self.estimator.gauges, self.estimator.indices)

    def predict(self, sites: Sites) -> Estimates:
        estimates = self.estimator.predict(sites)
        shared = np.maximum(estimates.root, 0) * self._shared_error
        widening = self.attribute_range.judge(sites)[0]
        return replace(estimates, spread=estimates.spread * widening[:, None], shared_error=shared)
