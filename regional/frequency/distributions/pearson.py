"""The gamma and Pearson type III families, by the rational approximations of Hosking and Wallis (1997)."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from regional.arrays import Floats
from regional.frequency.distributions.base import Distribution, log_gamma, polynomial, within_unit
from regional.frequency.lmoments import LMoments


def _inverse_shape(t3: ArrayLike) -> Floats:
    """1/α of the gamma distribution with this L-skewness; 0 is the normal distribution."""
    size = np.abs(within_unit(t3))
    z, w = 3 * math.pi * size**2, 1 - size
    mild = polynomial(z, 0, 1, 0.1882, 0.0442) / (1 + 0.2906 * z)
    strong = polynomial(w, 1, -2.78861, 2.56096, -0.77045) / polynomial(w, 0, 0.36067, -0.59567, 0.25361)
    return np.where(size < 1 / 3, mild, strong)


@dataclass(frozen=True)
class PearsonIII(Distribution):
    """A shifted, and perhaps mirrored, gamma distribution with mean μ, standard deviation σ and skew γ."""

    name = "pe3"
    title = "Pearson type III"
    mu: Floats
    sigma: Floats
    gamma: Floats

    @classmethod
    def _solve(cls, moments: LMoments) -> tuple[Floats, ...]:
        inverse = _inverse_shape(moments.t3)
        shape = 1 / inverse
        # √α Γ(α) / Γ(α + ½), whose logarithms cancel for large α.
        ratio = np.where(
            shape > 1e4, 1 + inverse / 8, np.sqrt(shape) * np.exp(log_gamma(shape) - log_gamma(shape + 0.5))
        )
        return moments.l1, moments.l2 * math.sqrt(math.pi) * ratio, 2 * np.sqrt(inverse) * np.sign(moments.t3)

    def _quantile(self, f: Floats) -> Floats:
        from scipy.special import gammaincinv, ndtri

        nearly_normal = np.abs(self.gamma) < 1e-3
        skew = np.where(nearly_normal, 1.0, self.gamma)
        factor = gammaincinv(4 / skew**2, np.where(skew > 0, f, 1 - f)) * skew / 2 - 2 / skew
        z = ndtri(f)
        cornish_fisher = z + (z**2 - 1) * self.gamma / 6 + (z**3 - 7 * z) * self.gamma**2 / 144
        return self.mu + self.sigma * np.where(nearly_normal, cornish_fisher, factor)

    @classmethod
    def l_kurtosis(cls, t3: ArrayLike) -> Floats:
        inverse = _inverse_shape(t3)
        shape = 1 / np.maximum(inverse, 1)
        mild = polynomial(inverse, 0.12260172, 0.053730130, 0.043384378, 0.011101277)
        mild /= polynomial(inverse, 1, 0.18324466, 0.20166036)
        strong = polynomial(shape, 1, 2.1235833, 4.1670213, 3.1925299)
        strong /= polynomial(shape, 1, 9.0551443, 26.649995, 26.193668)
        return np.where(inverse <= 1, mild, strong)


@dataclass(frozen=True)
class LogPearsonIII(PearsonIII):
    """ln x is Pearson type III. μ, σ and γ are those of the natural logarithms."""

    name = "lp3"
    title = "log-Pearson type III"

    @classmethod
    def from_sample(cls, values: Floats) -> Self:
        """Fit each column by the moments of its logarithms with the skew corrected for bias, as the USGS does."""
        logs = np.log(values)
        n = np.count_nonzero(~np.isnan(logs), axis=0)
        with np.errstate(all="ignore"):
            mu = np.nansum(logs, axis=0) / n
            sigma = np.sqrt(np.nansum((logs - mu) ** 2, axis=0) / (n - 1))
            gamma = np.nansum((logs - mu) ** 3, axis=0) * n / ((n - 1) * (n - 2) * sigma**3)
        return cls(*np.where(np.isfinite(gamma), [mu, sigma, gamma], np.nan))

    def _quantile(self, f: Floats) -> Floats:
        return np.exp(super()._quantile(f))


@dataclass(frozen=True)
class Gamma(Distribution):
    """Shape α and scale β, from zero."""

    name = "gam"
    title = "gamma"
    alpha: Floats
    beta: Floats

    @classmethod
    def _solve(cls, moments: LMoments) -> tuple[Floats, ...]:
        t = np.where(moments.l1 > moments.l2, moments.t, np.nan)
        z, w = math.pi * t**2, 1 - t
        mild = (1 - 0.3080 * z) / polynomial(z, 0, 1, -0.05812, 0.01765)
        alpha = np.where(t < 0.5, mild, polynomial(w, 0, 0.7213, -0.5947) / polynomial(w, 1, -2.1817, 1.2113))
        return alpha, moments.l1 / alpha

    def _quantile(self, f: Floats) -> Floats:
        from scipy.special import gammaincinv

        return self.beta * gammaincinv(self.alpha, f)
