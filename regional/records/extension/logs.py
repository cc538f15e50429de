"""Logarithms of flows that may be zero."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_SHARE_OF_MEAN = 0.01


@dataclass(frozen=True)
class LogScale:
    """ln(Q + offset). The offset is 1% of the mean for a stream that dries, and nothing for any other."""

    offset: float

    @classmethod
    def of(cls, flow: Floats) -> Self:
        return cls(_SHARE_OF_MEAN * float(np.nanmean(flow)) if np.nanmin(flow) <= 0 else 0.0)

    def forward(self, flow: Floats) -> Floats:
        return np.log(flow + self.offset)

    def back(self, logs: Floats) -> Floats:
        flow = np.exp(logs) - self.offset
        # Rounding must not turn a dry day into a trickle.
        return np.where(flow <= 1e-9 * self.offset, 0.0, flow)


def log_flows(flow: Floats) -> Floats:
    return LogScale.of(flow).forward(flow)
