"""An estimator together with its sense of what the gauges have not seen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from regional.arrays import Floats
from regional.estimators.base import Estimates, Estimator
from regional.estimators.donors import Donors
from regional.estimators.registry import make_estimator
from regional.model.attribute_range import AttributeRange
from regional.records.index import LowFlowIndex
from regional.sites import Sites


@dataclass(frozen=True)
class Predictor:
    """Everything that is learnt from one set of gauges, but for the width of the intervals."""

    estimator: Estimator
    attribute_range: AttributeRange

    @classmethod
    def fit(cls, gauges: Donors, indices: Sequence[LowFlowIndex], method: str, seed: int) -> Self:
        return cls(make_estimator(method, seed).fit(gauges, indices), AttributeRange.of(gauges, indices))

    @cached_property
    def _relative_sampling_error(self) -> Floats:
        """The median relative sampling error of each index. Gauges see the same years, so it stays in their mean."""
        gauges, fractions = self.estimator.gauges, []
        for index in self.estimator.indices:
            flow, error = gauges.statistics.values(index), gauges.statistics.standard_error(index)
            known = (flow > 0) & np.isfinite(error)
            fractions.append(np.median(error[known] / flow[known]) if known.any() else 0.0)
        return np.minimum(fractions, 1.0)

    def predict(self, sites: Sites) -> Estimates:
        estimates = self.estimator.predict(sites)
        # A third, on the scale of the cube root.
        shared_error = np.maximum(estimates.root, 0) * self._relative_sampling_error / 3
        widening = self.attribute_range.judge(sites)[0]
        return replace(estimates, spread=estimates.spread * widening[:, None], shared_error=shared_error)
