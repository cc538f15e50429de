"""Times the H and Z tests of 25 sites, 40 years and 500 simulations beside plain vectorised NumPy.

Run with `python -m benchmarks.homogeneity`.
"""

import time
from collections.abc import Callable
from itertools import count

import numpy as np

from regional.app.cli.terminal import print_table
from regional.frequency import homogeneity
from regional.frequency.distributions import DISTRIBUTIONS
from regional.frequency.lmoments import LMoments, sample_lmoments

SITES, YEARS, SIMULATIONS, RUNS = 25, 40, 500, 40


def plain_numpy(sites: LMoments, seed: int) -> tuple[np.ndarray, list[float]]:
    """The textbook steps on one array of simulation × site × year. It shares our kappa fit and τ4 curves."""
    region = sites.pooled()
    xi, alpha, k, h = DISTRIBUTIONS["kap"].fit(region).parameters.values()
    uniform = np.random.default_rng(seed).random((SIMULATIONS, SITES, YEARS))
    samples = np.sort(xi + alpha / k * (1 - ((1 - uniform**h) / h) ** k), axis=-1)
    weights = np.cumprod([np.ones(YEARS), *((np.arange(YEARS) - r) / (YEARS - 1 - r) for r in range(3))], axis=0)
    b0, b1, b2, b3 = np.moveaxis(samples @ weights.T / YEARS, -1, 0)
    l2 = 2 * b1 - b0
    ratios = np.array([l2 / b0, (6 * b2 - 6 * b1 + b0) / l2, (20 * b3 - 30 * b2 + 12 * b1 - b0) / l2])

    def dispersion(ratios: np.ndarray) -> np.ndarray:
        t, t3, t4 = (ratios - ratios.mean(axis=-1, keepdims=True)) ** 2
        return np.array([np.sqrt(t.mean(axis=-1)), np.sqrt(t + t3).mean(axis=-1), np.sqrt(t3 + t4).mean(axis=-1)])

    expected, kurtosis = dispersion(ratios), ratios[2].mean(axis=-1)
    measures = (dispersion(np.array([sites.t, sites.t3, sites.t4])) - expected.mean(axis=1)) / expected.std(axis=1)
    curves = (DISTRIBUTIONS[name].l_kurtosis(region.t3) for name in homogeneity.CANDIDATES)
    return measures, [(curve - 2 * region.t4 + kurtosis.mean()) / kurtosis.std() for curve in curves]


def main() -> None:
    random, seeds = np.random.default_rng(1), count(1)
    regions = [sample_lmoments(1.12 * random.weibull(2.8, (YEARS, SITES))) for _ in range(RUNS)]
    ways: dict[str, Callable[[LMoments], float]] = {
        "plain NumPy": lambda sites: plain_numpy(sites, next(seeds))[0][0],
        "ours, new random numbers": lambda sites: homogeneity.test_region(sites, seed=next(seeds)).heterogeneity[0],
        "ours, as in a batch": lambda sites: homogeneity.test_region(sites).heterogeneity[0],
    }
    milliseconds, h1 = np.empty((2, len(ways), RUNS))
    for run, sites in enumerate(regions):
        for way, test in enumerate(ways.values()):
            start = time.process_time()
            h1[way, run] = test(sites)
            milliseconds[way, run] = 1000 * (time.process_time() - start)
    medians = np.median(milliseconds, axis=1)
    print_table(
        f"H and Z, median CPU time of {RUNS} regions",
        ["Way", "ms", "Times as fast", "Mean H1"],
        zip(ways, medians, medians[0] / medians, h1.mean(axis=1), strict=True),
    )


if __name__ == "__main__":
    main()
