"""The five-parameter Wakeby distribution."""

from dataclasses import dataclass

import numpy as np

from regional.arrays import Floats
from regional.frequency.distributions.base import NO_SHAPE, Distribution, box_cox, within_unit
from regional.frequency.distributions.generalized import GeneralizedPareto
from regional.frequency.lmoments import LMoments


@dataclass(frozen=True)
class Wakeby(Distribution):
    """x(F) = ξ + α (1 − (1 − F)^β) / β − γ (1 − (1 − F)^−δ) / δ.

    Where no five parameters match, one term is dropped, which leaves the generalized Pareto distribution.
    """

    name = "wak"
    title = "Wakeby"
    xi: Floats
    alpha: Floats
    beta: Floats
    gamma: Floats
    delta: Floats

    @classmethod
    def _solve(cls, moments: LMoments) -> tuple[Floats, ...]:
        t3, t4, t5 = within_unit([moments.t3, moments.t4, moments.t5])
        n1, n2, n3 = 3 - 25 * t3 + 32 * t4, -3 + 5 * t3 + 8 * t4, 3 + 5 * t3 + 2 * t4
        c1, c2, c3 = 7 - 85 * t3 + 203 * t4 - 125 * t5, -7 + 25 * t3 + 7 * t4 - 25 * t5, 7 + 5 * t3 - 7 * t4 - 5 * t5
        a, b, c = n2 * c3 - n3 * c2, n1 * c3 - n3 * c1, n1 * c2 - n2 * c1
        centre, half_gap = -b / (2 * a), np.sqrt(b**2 - 4 * a * c) / np.abs(2 * a)
        beta, delta = centre + half_gap, half_gap - centre
        scale = moments.l2 / (4 * (beta + delta))
        alpha = scale * (1 + beta) * (2 + beta) * (3 + beta) * (1 + delta - (3 - delta) * t3)
        gamma = -scale * (1 - delta) * (2 - delta) * (3 - delta) * (1 - beta - (3 + beta) * t3)
        full = moments.l1 - alpha / (1 + beta) - gamma / (1 - delta), alpha, beta, gamma, delta
        valid = (delta < 1 - NO_SHAPE) & (gamma >= 0) & (alpha + gamma >= 0) & np.isfinite(full).all(axis=0)

        xi, spread, k = GeneralizedPareto._solve(moments)
        reduced = xi, spread * (k >= 0), k * (k >= 0), spread * (k < 0), -k * (k < 0)
        return tuple(np.where(valid, five, three) for five, three in zip(full, reduced, strict=True))

    def _quantile(self, f: Floats) -> Floats:
        log_exceedance = np.log1p(-f)
        return (
            self.xi
            + self.alpha * box_cox(log_exceedance, self.beta)
            + self.gamma * box_cox(log_exceedance, -self.delta)
        )
