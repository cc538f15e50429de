"""Times `regional batch --reaches` on one region at two densities of streams, so that only the reaches grow.

python -m benchmarks.reaches ../shared/data/great_lakes/study.toml --stream-area-km2 20 1.8

The catalog's folder is copied, so it must hold all the inputs.
"""

import argparse
import re
import shutil
import tempfile
from pathlib import Path

from benchmarks.province import GIB, run_regional
from regional import Study


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("catalog", type=Path)
    parser.add_argument("--stream-area-km2", type=float, nargs="+", required=True)
    settings = parser.parse_args()
    text = settings.catalog.read_text(encoding="utf-8")
    print(f"{'reaches':>9}{'seconds':>9}{'a second':>10}{'memory GiB':>12}")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        shutil.copytree(settings.catalog.parent, scratch / "inputs", copy_function=shutil.copyfile)
        (scratch / "inputs").chmod(0o700)
        catalog = scratch / "inputs" / settings.catalog.name
        for area in settings.stream_area_km2:
            catalog.write_text(re.sub(r"stream_area_km2.*", f"stream_area_km2 = {area}", text), encoding="utf-8")
            count = Study.build(catalog, scratch / "study").store.require_terrain().reach_count
            cost = run_regional(scratch, 0, "batch", "study", "--reaches", "-o", "reaches.gpkg")
            print(f"{count:9,}{cost.seconds:9.1f}{count / cost.seconds:10,.0f}{cost.memory / GIB:12.2f}", flush=True)


if __name__ == "__main__":
    main()
