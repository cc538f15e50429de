"""Times `regional build` on synthetic tables of many gauges, and scores it at sites that it has not seen.

python -m benchmarks.nation --gauges 200 2000 10000

The gauges are equally dense at every size, with 25 attributes and three indices. The baseline is scikit-learn's extra
trees on all the gauges at once.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesRegressor

from benchmarks.province import GIB, run_regional
from regional import Study
from regional.synthetic.regimes import position_km, random_field

UNSEEN, ATTRIBUTES, DEGREES_A_GAUGE = 1000, 25, 0.09
CATALOG = """
[gauges]
stations = "stations.csv"
unit = "m3/s"
indices = { 7Q10 = "low", Q95 = "q95", mean = "mean" }
attributes = "all"
"""


def synthetic_table(gauges: int) -> pd.DataFrame:
    """The gauges, and then the unseen sites. Low flow follows four attributes, a hidden geology, and chance."""
    random, count, side = np.random.default_rng(0), gauges + UNSEEN, np.sqrt(gauges * DEGREES_A_GAUGE)
    lat, lon = 40 + side * random.uniform(-0.5, 0.5, count), -100 + 1.3 * side * random.uniform(-0.5, 0.5, count)
    position, area = position_km(lat, lon), np.exp(random.uniform(np.log(20), np.log(3000), count))
    fields = [random_field(position, random.uniform(40, 300), random) for _ in range(ATTRIBUTES)]
    values = np.column_stack(fields) + 0.5 * random.normal(size=(count, ATTRIBUTES))
    storage = np.tanh(values[:, 1]) + 0.3 * values[:, 2] * values[:, 3] + 0.6 * random_field(position, 60, random)
    mean = 0.012 * area * np.exp(0.2 * values[:, 0] + 0.05 * random.normal(size=count))
    low = 0.08 * mean * np.exp(0.6 * storage + 0.2 * random.normal(size=count))
    table = pd.DataFrame(values, columns=[f"x{number}" for number in range(ATTRIBUTES)])
    place = {"id": [f"S{number}" for number in range(count)], "lat": lat, "lon": lon, "area_km2": area}
    return table.assign(**place, regulated=False, low=low, q95=np.minimum(1.5 * low, mean), mean=mean)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--gauges", type=int, nargs="+", default=[200, 2000])
    parser.add_argument("--workers", type=int)
    settings = parser.parse_args()
    options = ["--workers", settings.workers] if settings.workers else []
    print(f"{'gauges':>7}{'build s':>9}{'GiB':>6}{'batch s':>9}{'7Q10 error':>12}{'in interval':>13}{'baseline':>10}")
    for count in settings.gauges:
        table = synthetic_table(count)
        gauges, sites = table[:count], table[count:]
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            gauges.to_csv(folder / "stations.csv", index=False)
            sites.drop(columns=["low", "q95", "mean"]).to_csv(folder / "sites.csv", index=False)
            (folder / "study.toml").write_text(CATALOG, encoding="utf-8")
            build = run_regional(folder, 0, "build", "study.toml", "-o", "study", *options)
            batch = run_regional(folder, 0, "batch", "study", "--points", "sites.csv", "-o", "out.csv")
            found, truth = Study.open(folder / "study").batch(folder / "sites.csv"), sites["low"].to_numpy()
        columns = table.columns.drop(["id", "regulated", "low", "q95", "mean"])
        trees = ExtraTreesRegressor(random_state=0).fit(gauges[columns], np.log(gauges["low"] / gauges["area_km2"]))
        errors = [
            np.median(np.abs(np.asarray(each) / truth - 1))
            for each in (found["flow_7q10"], np.exp(trees.predict(sites[columns])) * sites["area_km2"])
        ]
        inside = ((found["flow_7q10_lower"] <= truth) & (truth <= found["flow_7q10_upper"])).mean()
        costs = f"{build.seconds:9.1f}{build.memory / GIB:6.2f}{batch.seconds:9.1f}"
        print(f"{count:7,}{costs}{errors[0]:12.1%}{inside:13.1%}{errors[1]:10.1%}", flush=True)


if __name__ == "__main__":
    main()
