"""The discordancy, heterogeneity and goodness-of-fit measures of Hosking and Wallis (1997, chapters 3 to 5)."""

from dataclasses import dataclass

import numpy as np

from regional.arrays import Floats
from regional.errors import InputError
from regional.frequency.distributions import DISTRIBUTIONS, Distribution
from regional.frequency.distributions.generalized import GeneralizedLogistic
from regional.frequency.distributions.kappa import Kappa
from regional.frequency.lmoments import LEAST_SAMPLE, LMoments
from regional.frequency.simulated_regions import simulate_ratios

CANDIDATES = ("wei", "glo", "gev", "gno", "pe3", "gpa")
ACCEPTABLE_Z = 1.64

# Table 3.1, for 5 to 14 sites.
_CRITICAL_DISCORDANCY = (1.333, 1.648, 1.917, 2.140, 2.329, 2.491, 2.632, 2.757, 2.869, 2.971)


@dataclass(frozen=True)
class RegionTest:
    """`dispersion` holds the observed V1 to V3, `heterogeneity` H1 to H3, and `z` a measure per candidate family.

    `simulated_from` is "kap", or "glo" where no kappa distribution has the region's L-moments.
    """

    discordancy: Floats
    dispersion: tuple[float, ...]
    heterogeneity: tuple[float, ...]
    z: dict[str, float]
    simulated_from: str

    @property
    def discordant(self) -> np.ndarray:
        return self.discordancy > critical_discordancy(len(self.discordancy))

    @property
    def best(self) -> str:
        """The family whose L-kurtosis is nearest the region's."""
        return min(self.z, key=lambda name: abs(self.z[name]), default="wei")

    @property
    def acceptable(self) -> tuple[str, ...]:
        """The families with |Z| of at most 1.64, best first."""
        passed = (name for name, z in self.z.items() if abs(z) <= ACCEPTABLE_Z)
        return tuple(sorted(passed, key=lambda name: abs(self.z[name])))

    @property
    def verdict(self) -> str:
        h1 = self.heterogeneity[0]
        return (
            "acceptably homogeneous" if h1 < 1 else "possibly heterogeneous" if h1 < 2 else "definitely heterogeneous"
        )


def critical_discordancy(sites: int) -> float:
    """The D above which a site is discordant. Under five sites, every D is 1 and none is discordant."""
    return _CRITICAL_DISCORDANCY[sites - 5] if 5 <= sites <= 14 else 3.0


def discordancy(sites: LMoments) -> Floats:
    """D = N/3 (u − ū)' A⁻¹ (u − ū), where u is (t, t3, t4) and A the plain sum of squares and cross-products."""
    if len(sites) < 5:
        return np.ones(len(sites))
    ratios = np.column_stack([sites.t, sites.t3, sites.t4])
    # The quadratic form is the leverage of each site, which the SVD gives even where A is singular.
    directions, spreads, _ = np.linalg.svd(ratios - ratios.mean(axis=0), full_matrices=False)
    return len(sites) / 3 * np.sum(directions[:, spreads > 1e-10] ** 2, axis=1)


def _dispersion(ratios: np.ndarray, shares: np.ndarray) -> Floats:
    """V1 to V3 of regions whose t, t3 and t4 are laid out as ratio × site × region."""
    t, t3, t4 = (ratios - (shares @ ratios)[:, None]) ** 2
    return np.array([np.sqrt(shares @ t), shares @ np.sqrt(t + t3), shares @ np.sqrt(t3 + t4)], dtype=float)


def test_region(sites: LMoments, simulations: int = 500, seed: int = 0) -> RegionTest:
    """Compare a group of sites with simulated homogeneous regions that have the same record lengths.

    The result depends on the sites and the seed, and not on their order or on what was tested before.
    """
    if len(sites) < 2 or not sites.usable.all():
        raise InputError(f"a region needs two or more sites, each with {LEAST_SAMPLE} or more values that differ")
    region = sites.pooled()
    parent: Distribution = Kappa.fit(region)
    if not parent.fitted:
        parent = GeneralizedLogistic.fit(region)

    lengths = np.sort(sites.n).astype(int)
    shares = (lengths / lengths.sum()).astype(np.float32)
    simulated = simulate_ratios(parent, lengths.tolist(), simulations, seed)
    expected = _dispersion(simulated, shares)
    observed = _dispersion(np.array([sites.t, sites.t3, sites.t4])[..., None], sites.n / sites.n.sum())[:, 0]
    heterogeneity = (observed - expected.mean(axis=1)) / expected.std(axis=1, ddof=1)

    # Z = (τ4 − t4 + B4) / σ4, where the bias B4 is the mean simulated t4 less the region's.
    kurtosis = (shares @ simulated[2]).astype(float)
    unbiased, spread = 2 * region.t4 - kurtosis.mean(), kurtosis.std(ddof=1)
    z = {name: float((DISTRIBUTIONS[name].l_kurtosis(region.t3) - unbiased) / spread) for name in CANDIDATES}
    return RegionTest(
        discordancy(sites),
        tuple(observed.tolist()),
        tuple(heterogeneity.tolist()),
        {name: measure for name, measure in z.items() if np.isfinite(measure)},
        parent.name,
    )
