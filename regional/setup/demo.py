"""The demo from end to end: write the synthetic province, build it, ask about one point, and draw a map."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from regional.progress import Progress
from regional.questions.region.map import write_map
from regional.questions.site.answer import Answer
from regional.setup.demo_files import demo_output, refuse_to_overwrite
from regional.setup.demo_province import PROVINCE_FILES, write_province
from regional.store.store import Store
from regional.study import Study

STUDY, SITE, MAP, REPORT = "study", "site.gpkg", "map.png", "report.html"
_TRUE_INDICES = ("7Q10", "Q95", "mean")
_POINT_AREA_KM2 = 300


@dataclass(frozen=True)
class Demo:
    """`truth` holds the true flows at the answer's point. `coverage` is, for each of these indices, the share of
    the `points` ungauged points whose interval holds the truth."""

    answer: Answer
    truth: dict[str, float]
    coverage: dict[str, float]
    points: int


def run_demo(folder: Path, write_report: Callable[[Store, Answer, Path], None], progress: Progress) -> Demo:
    refuse_to_overwrite(folder, (*PROVINCE_FILES, STUDY, SITE, MAP, REPORT))
    progress("Making a synthetic province", 0, 1)
    catalog = write_province(folder)
    progress("Making a synthetic province", 1, 1)
    with demo_output(folder, STUDY) as path:
        study = Study.build(catalog, path, progress=progress)

    points = pd.read_csv(folder / "points.csv")
    point = points.loc[(points["area_km2"] - _POINT_AREA_KM2).abs().idxmin()]
    answer = study.query(float(point["lat"]), float(point["lon"]))
    writers: dict[str, Callable[[Path], None]] = {
        SITE: answer.to_geopackage,
        MAP: lambda path: write_map(study.store, path),
        REPORT: lambda path: write_report(study.store, answer, path),
    }
    for done, (name, write) in enumerate(writers.items()):
        progress("Writing the outputs", done, len(writers))
        with demo_output(folder, name) as path:
            write(path)
    progress("Writing the outputs", len(writers), len(writers))

    found = study.batch(points[["id", "lat", "lon", "area_km2"]])
    truth, coverage = {}, {}
    for name in _TRUE_INDICES:
        true, field = f"true_{name.lower()}", f"flow_{name.lower()}"
        truth[name] = float(point[true])
        coverage[name] = float(points[true].between(found[f"{field}_lower"], found[f"{field}_upper"]).mean())
    return Demo(answer, truth, coverage, len(points))
