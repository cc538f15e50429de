"""Logarithms of flows that may be zero."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from regional.arrays import Floats


@dataclass(frozen=True)
class LogScale:
    """ln(Q + offset), with no offset unless the stream dries.

    A tiny offset would throw the dry days far to the left, and a line through them far above the floods. So it is the
    one that puts the median half way between Q95 and Q5, kept between 1% of the mean flow and the mean.
    """

    offset: float

    @classmethod
    def of(cls, flow: Floats) -> Self:
        if np.nanmin(flow) > 0:
            return cls(0.0)
        mean = np.nanmean(flow)
        low, median, high = np.nanquantile(flow, [0.05, 0.5, 0.95])
        skew = low + high - 2 * median
        return cls(float(np.clip((median**2 - low * high) / skew, 0.01 * mean, mean) if skew > 0 else mean))

    def forward(self, flow: Floats) -> Floats:
        return np.log(flow + self.offset)

    def back(self, logs: Floats) -> Floats:
        flow = np.exp(logs) - self.offset
        # Rounding must not turn a dry day into a trickle.
        return np.where(flow <= 1e-9 * self.offset, 0.0, flow)


def log_flows(flow: Floats) -> Floats:
    return LogScale.of(flow).forward(flow)
