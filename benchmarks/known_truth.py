"""How often the 90% intervals hold the true flow at ungauged points of synthetic provinces.

python -m benchmarks.known_truth [--provinces 3]
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

from regional import Study, write_province
from regional.synthetic.province import make_province
from regional.synthetic.truth import true_indices

POINTS = 140


def trials(seed: int) -> pd.DataFrame:
    """A row per point, index and method of one province, built from its files as a user's would be."""
    province = make_province(seed, POINTS)
    points = province.points[["lat", "lon", "area_km2"]].reset_index()
    rows = []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        study = Study.build(write_province(scratch, seed), Path(scratch, "study"))
        truth = true_indices(province.regimes(province.points), study.store.indices)
        for method in ("default", "index_flow"):
            found = study.batch(points, method=method).set_index("id")
            for index in study.store.indices:
                true = truth[index.name]
                held = true.between(found[f"{index.field}_lower"], found[f"{index.field}_upper"])
                error = (found[index.field] / true.where(true > 0) - 1).abs()
                rows.append(pd.DataFrame({"method": method, "index": index.name, "held": held, "error": error}))
    return pd.concat(rows).assign(province=seed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--provinces", type=int, default=3)
    rows = pd.concat(map(trials, range(parser.parse_args().provinces)))
    table = rows.groupby(["method", "index"], sort=False).agg(held=("held", "mean"), median_error=("error", "median"))
    by_province = rows.groupby(["method", "index", "province"])["held"].mean().unstack()
    table = table.assign(worst_province=by_province.min(axis=1), best_province=by_province.max(axis=1))
    print(table.to_string(float_format="{:.0%}".format))


if __name__ == "__main__":
    main()
