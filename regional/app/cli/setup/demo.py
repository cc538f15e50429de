"""`regional demo`."""

from pathlib import Path
from typing import Annotated

import typer

from regional.app.cli.terminal import print_cautions, print_table, progress_bars
from regional.app.reports.wording import shell_word


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="Where to write. No file of yours is replaced.")
    ] = Path("regional-demo"),
) -> None:
    """Make a synthetic province, build it, estimate a point, and write a map and a report."""
    from regional.app.reports.site import write_report
    from regional.setup.demo import MAP, REPORT, SITE, STUDY, run_demo

    with progress_bars() as progress:
        demo = run_demo(folder, write_report, progress)
    answer, request = demo.answer, demo.answer.request
    print("This province is SYNTHETIC: no place, gauge or flow in it is real, and so its true flows are known.\n")
    estimates = {name: answer.estimates[name] for name in demo.truth}
    print_table(
        f"An ungauged point at {request.lat}, {request.lon}, draining {answer.attributes['area_km2']:,.0f} km² (m³/s)",
        ["Index", "Estimate", "90% lower", "90% upper", "Truth"],
        ((name, each.value, each.lower, each.upper, demo.truth[name]) for name, each in estimates.items()),
    )
    print_cautions(answer.warnings)
    held = ", ".join(f"{name} {share:.0%}" for name, share in demo.coverage.items())
    print(f"The 90% intervals hold the truth this often at the {demo.points} points of points.csv: {held}.\n")
    contents = {
        MAP: "7Q10 on every stream",
        REPORT: "the point's report",
        SITE: "the point's watershed and estimates, for QGIS",
        "study.toml": "the catalog: copy it for your own data",
    }
    for name, what in contents.items():
        print(f"{folder / name!s:<{len(str(folder)) + 14}}{what}")
    study = shell_word(str(folder / STUDY))
    print(f"\nNext:\n  regional serve {study}\n  regional query {study} --lat {request.lat} --lon {request.lon}")
