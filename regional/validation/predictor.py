"""An estimator together with its sense of what the gauges have not seen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from regional.estimators.base import Estimates, Estimator
from regional.estimators.gauges import Gauges
from regional.estimators.registry import make_estimator
from regional.records.index import LowFlowIndex
from regional.sites import Sites
from regional.validation.experience import Experience


@dataclass(frozen=True)
class Predictor:
    """Everything that is learnt from one set of gauges, but for the width of the intervals."""

    estimator: Estimator
    experience: Experience

    @classmethod
    def fit(cls, gauges: Gauges, indices: Sequence[LowFlowIndex], method: str, seed: int) -> Self:
        return cls(make_estimator(method, seed).fit(gauges, indices), Experience.of(gauges, indices))

    def predict(self, sites: Sites) -> Estimates:
        estimates = self.estimator.predict(sites)
        widening, flags = self.experience.judge(sites)
        return replace(estimates, spread=estimates.spread * widening[:, None], flags=flags | estimates.flags)
