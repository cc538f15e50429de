"""Times fitting and predicting with 500 synthetic gauges, beside scikit-learn's Gaussian process and extra trees.

python -m benchmarks.estimators [--gauges 500] [--full]

`--full` also times the whole fit that `build` does, with its calibration and scoring.
"""

import argparse
import time
from collections.abc import Callable

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, WhiteKernel

from regional.app.cli.terminal import print_table
from regional.estimators.curves.percentiles import EXCEEDANCES_PCT
from regional.estimators.donors import Donors
from regional.estimators.registry import make_estimator
from regional.model.regional_model import RegionalModel
from regional.pooling.attributes import AttributeScale
from regional.pooling.response import specific_root
from regional.records.index import DEFAULT_INDICES, parse_indices
from regional.records.statistics import FlowStatistics
from regional.sites import Sites
from regional.synthetic.basins import scatter_basins
from regional.synthetic.flows import simulate_flows
from regional.synthetic.regimes import regimes_for
from regional.tasks import Tasks

INDICES = parse_indices([*DEFAULT_INDICES, *(f"Q{percent:g}" for percent in EXCEEDANCES_PCT)])
SITES = 5000


def sites_of(count: int, seed: int) -> Sites:
    """Synthetic basins, with idle attributes added to make as many as a real study has."""
    basins, random = scatter_basins(count, seed), np.random.default_rng(seed)
    basins = basins.assign(**{f"idle_{number}": random.normal(size=count) for number in range(20)}).copy()
    # Every five basins lie one inside another.
    start = np.arange(count) // 5 % 100 * 10_000
    return Sites(basins, np.column_stack([start, start + basins["area_km2"].to_numpy(dtype=int)]))


def seconds(work: Callable[[], object], runs: int = 1) -> float:
    """The least processor time of some runs."""
    times = []
    for _ in range(runs):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def ours(method: str, gauges: Donors, sites: Sites, full: bool) -> tuple[object, ...]:
    fitted = RegionalModel.fit(gauges, INDICES, method)
    model, site = RegionalModel.from_state(fitted.to_state(), gauges), sites.take([0])
    return (
        method,
        seconds(lambda: make_estimator(method).fit(gauges, INDICES)),
        seconds(lambda: RegionalModel.fit_to_store(gauges, INDICES, method, 0, Tasks())) if full else None,
        1000 * seconds(lambda: (model.predict(site), model.explain(site)), 20),
        len(sites) / seconds(lambda: model.predict(sites), 3),
    )


def peer(gauges: Donors, sites: Sites) -> tuple[object, ...]:
    """One plain kernel and one forest for all the indices, with no intervals or evidence."""
    scale, roots = AttributeScale.fit(gauges.sites), specific_root(gauges.flows(INDICES), gauges.sites)
    process = GaussianProcessRegressor(1.0 * RBF(5.0) + WhiteKernel(0.1), normalize_y=True)
    forest = ExtraTreesRegressor(100, max_features=1 / 3, min_samples_leaf=2, random_state=0)

    def predict(places: Sites) -> object:
        return process.predict(scale(places), return_std=True), forest.predict(scale(places))

    fit = seconds(lambda: [each.fit(scale(gauges.sites), roots) for each in (process, forest)])
    one = 1000 * seconds(lambda: predict(sites.take([0])), 20)
    return "scikit-learn", fit, None, one, len(sites) / seconds(lambda: predict(sites), 3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gauges", type=int, default=500)
    parser.add_argument("--full", action="store_true")
    options = parser.parse_args()
    donors, sites = sites_of(options.gauges, 1), sites_of(SITES, 2)
    gauges = Donors(donors, FlowStatistics.from_daily(simulate_flows(regimes_for(donors.attributes), years=25)))
    print_table(
        f"{len(gauges)} synthetic gauges, {len(INDICES)} indices, processor time",
        ["Method", "One fit (s)", "Calibrated and scored (s)", "One site (ms)", "Sites a second"],
        [*(ours(method, gauges, sites, options.full) for method in ("default", "index_flow")), peer(gauges, sites)],
    )


if __name__ == "__main__":
    main()
