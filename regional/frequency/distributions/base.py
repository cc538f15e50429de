"""What every distribution offers, and the special functions that they share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from regional.arrays import Floats, Mask
from regional.frequency.lmoments import LMoments

# Below this size a shape parameter is taken as zero, where the formulas are 0/0.
NO_SHAPE = 1e-7


@dataclass(frozen=True)
class Distribution(ABC):
    """A family fitted by L-moments, with the parameters and signs of Hosking and Wallis (1997, appendix).

    Each parameter is an array with an entry per sample, NaN where the family has no member with those L-moments.
    Probabilities and values are broadcast against the parameters.
    """

    name: ClassVar[str]
    title: ClassVar[str]

    @classmethod
    @abstractmethod
    def _solve(cls, moments: LMoments) -> tuple[Floats, ...]: ...

    @abstractmethod
    def _quantile(self, f: Floats) -> Floats: ...

    @classmethod
    def fit(cls, moments: LMoments) -> Self:
        with np.errstate(all="ignore"):
            parameters = np.array(np.broadcast_arrays(*cls._solve(moments)))
        valid = np.isfinite(parameters).all(axis=0) & (moments.l2 > 0)
        return cls(*np.where(valid, parameters, np.nan))

    @classmethod
    def l_kurtosis(cls, t3: ArrayLike) -> Floats:
        """The family's curve on the L-moment ratio diagram; NaN unless it has three parameters."""
        return np.full(np.shape(t3), np.nan)

    @property
    def parameters(self) -> dict[str, Floats]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def fitted(self) -> Mask:
        return np.isfinite(next(iter(self.parameters.values())))

    def take(self, rows: ArrayLike) -> Self:
        return type(self)(*(parameter[np.asarray(rows)] for parameter in self.parameters.values()))

    def only(self, kept: ArrayLike) -> Self:
        """The same curves, but unfitted where `kept` is false."""
        return type(self)(*(np.where(kept, parameter, np.nan) for parameter in self.parameters.values()))

    def quantile(self, non_exceedance: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            return self._quantile(np.asarray(non_exceedance, dtype=float))

    def cdf(self, value: ArrayLike) -> Floats:
        return invert_quantile(self.quantile, value)


def invert_quantile(quantile: Callable[[Floats], Floats], value: ArrayLike) -> Floats:
    """The chance of a value no higher than this, by bisection, which also serves families with no closed form."""
    value = np.asarray(value, dtype=float)
    known = ~np.isnan(quantile(np.asarray(0.5)) - value)
    chance = np.full(known.shape, 0.5)
    for halving in range(2, 46):
        chance = chance + np.where(quantile(chance) <= value, 1, -1) * 0.5**halving
    return np.where(known, chance.round(12), np.nan)


def box_cox(log_base: Floats, k: Floats) -> Floats:
    """(1 − base^k) / k, which is −ln(base) at k = 0."""
    return np.where(k == 0, -log_base, -np.expm1(k * log_base) / k)


def within_unit(ratio: ArrayLike, limit: float = 1.0) -> Floats:
    """An L-moment ratio, or NaN where no distribution has it."""
    return np.where(np.abs(ratio) < limit, ratio, np.nan)


def polynomial(x: Floats, *coefficients: float) -> Floats:
    """Coefficients from the constant upward."""
    total = coefficients[-1] * x + coefficients[-2]
    for coefficient in coefficients[-3::-1]:
        total = total * x + coefficient
    return total


# From the standard library, so that a query does not wait for scipy.special to be imported.
log_gamma = np.vectorize(lambda x: math.lgamma(x) if 0 < x < 1e300 else math.nan, otypes=[float])
erf = np.vectorize(math.erf, otypes=[float])
