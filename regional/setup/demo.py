"""The demo from end to end: write the synthetic province, build it, ask about one point, measure it, and draw a map."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from regional.model.measured.days import GaugedDays
from regional.model.measured.visits import choose_visits, gauged, visiting_days
from regional.progress import Progress
from regional.questions.region.map import write_map
from regional.questions.site.answer import Answer
from regional.questions.site.measurements import Source
from regional.setup.demo_files import demo_output, refuse_to_overwrite
from regional.setup.demo_province import PROVINCE_FILES, save_province, written_input
from regional.store.store import Store
from regional.study import Study
from regional.synthetic.province import Province, make_province

STUDY, SITE, MAP, REPORT, MEASUREMENTS = "study", "site.gpkg", "map.png", "report.html", "measurements.csv"
VISITS = 5
_TRUE_INDICES = ("7Q10", "Q95", "mean")
_POINT_AREA_KM2 = 300


@dataclass(frozen=True)
class Demo:
    """`answers` are at one point, by the number of its visits, and `truth` holds its true flows.

    `scores` are of all the `points` ungauged points, by index and number of visits: the `median_error`, and the
    `coverage`, which is the share of intervals that hold the truth.
    """

    answers: dict[int, Answer]
    truth: dict[str, float]
    scores: pd.DataFrame
    points: int


def run_demo(folder: Path, write_report: Callable[[Answer, Path], None], progress: Progress) -> Demo:
    refuse_to_overwrite(folder, (*PROVINCE_FILES, STUDY, SITE, MAP, REPORT, MEASUREMENTS))
    progress("Making a synthetic province", 0, 1)
    catalog = save_province(province := make_province(), folder)
    progress("Making a synthetic province", 1, 1)
    with demo_output(folder, STUDY) as path:
        study = Study.build(catalog, path, progress=progress)

    progress("Measuring the ungauged points", 0, 1)
    points = pd.read_csv(folder / "points.csv")
    point = points.loc[(points["area_km2"] - _POINT_AREA_KM2).abs().idxmin()]
    visits = synthetic_visits(study.store, province)
    own = visits[visits["id"] == point["id"]]
    with written_input(folder, MEASUREMENTS) as path:
        own.to_csv(path, index=False)
    tables: dict[int, Source] = {0: None, 1: own.head(1), 3: own.head(3), len(own): folder / MEASUREMENTS}
    lat, lon = float(point["lat"]), float(point["lon"])
    answers = {count: study.query(lat, lon, measurements=table) for count, table in tables.items()}
    scores = pd.concat({0: _scores(study, points, None), VISITS: _scores(study, points, visits)}, names=["visits"])
    progress("Measuring the ungauged points", 1, 1)

    answer = answers[len(own)]
    writers: dict[str, Callable[[Path], None]] = {
        SITE: answer.to_geopackage,
        MAP: lambda path: write_map(study.store, path),
        REPORT: lambda path: write_report(answer, path),
    }
    for done, (name, write) in enumerate(writers.items()):
        progress("Writing the outputs", done, len(writers))
        with demo_output(folder, name) as path:
            write(path)
    progress("Writing the outputs", len(writers), len(writers))
    return Demo(answers, {name: float(point[f"true_{name.lower()}"]) for name in _TRUE_INDICES}, scores, len(points))


def synthetic_visits(store: Store, province: Province) -> pd.DataFrame:
    """Gaugings of each ungauged point: its true flow with noise, on days that the gauges near it choose."""
    points, daily, days = province.points, province.daily_at_points(), GaugedDays(store.donors)
    sites = store.sites(store.snap(points["lat"], points["lon"], points["area_km2"])["node"])
    random, tables = np.random.default_rng(province.seed), []
    for row, name in enumerate(points.index):
        dates = choose_visits(visiting_days(sites.take([row]), days), VISITS, random)
        flow = (1000 * gauged(daily[name], dates, random)["flow"]).round(1)
        tables.append(pd.DataFrame({"id": name, "date": dates, "flow": flow, "unit": "L/s", "remarks": "synthetic"}))
    return pd.concat(tables, ignore_index=True)


def _scores(study: Study, points: pd.DataFrame, visits: pd.DataFrame | None) -> pd.DataFrame:
    found, scores = study.batch(points[["id", "lat", "lon", "area_km2"]], measurements=visits), {}
    for name in _TRUE_INDICES:
        true, field = points[f"true_{name.lower()}"], f"flow_{name.lower()}"
        scores[name] = {
            "median_error": (found[field] / true - 1)[true > 0].abs().median(),
            "coverage": true.between(found[f"{field}_lower"], found[f"{field}_upper"]).mean(),
        }
    return pd.DataFrame(scores).T
