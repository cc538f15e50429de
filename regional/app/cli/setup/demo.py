"""`regional demo`."""

from pathlib import Path
from typing import Annotated

import typer

from regional.app.cli.terminal import percent, print_cautions, print_table, progress_bars
from regional.app.reports.wording import shell_word


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="Where to write. No file of yours is replaced.")
    ] = Path("regional-demo"),
) -> None:
    """Make a synthetic province, build it, estimate a point and measure it, and write a map and a report."""
    from regional.app.reports.site import write_report
    from regional.setup.demo import MAP, MEASUREMENTS, REPORT, SITE, STUDY, VISITS, run_demo

    with progress_bars() as progress:
        demo = run_demo(folder, write_report, progress)
    answer, request = demo.answers[0], demo.answers[0].request
    print("This province is SYNTHETIC: no place, gauge or flow in it is real, and so its true flows are known.\n")
    estimates = {name: answer.estimates[name] for name in demo.truth}
    print_table(
        f"An ungauged point at {request.lat}, {request.lon}, draining {answer.attributes['area_km2']:,.0f} km² (m³/s)",
        ["Index", "Estimate", "90% lower", "90% upper", "Truth"],
        ((name, each.value, each.lower, each.upper, demo.truth[name]) for name, each in estimates.items()),
    )
    print_cautions(answer.warnings)
    closing = {count: each.estimates["7Q10"] for count, each in demo.answers.items()}
    print_table(
        "Its 7Q10 after synthetic visits in dry weather, each with 8% of noise (m³/s)",
        ["Visits", "Estimate", "90% lower", "90% upper", "Truth"],
        ((count, each.value, each.lower, each.upper, demo.truth["7Q10"]) for count, each in closing.items()),
    )
    print_table(
        f"One point may be lucky or not. At all {demo.points} of points.csv, with no visit and with {VISITS} each",
        ["Index", "Median error", "With visits", "Truth in the interval", "With visits"],
        (
            (name, *(percent(demo.scores[score][count, name]) for score in demo.scores for count in (0, VISITS)))
            for name in demo.truth
        ),
    )
    contents = {
        MAP: "7Q10 on every stream",
        REPORT: "the point's report, before and after its visits",
        MEASUREMENTS: "those visits: copy it for your own",
        SITE: "the point's watershed and estimates, for QGIS",
        "study.toml": "the catalog: copy it for your own data",
    }
    for name, what in contents.items():
        print(f"{folder / name!s:<{len(str(folder)) + 19}}{what}")
    study = shell_word(str(folder / STUDY))
    query = f"regional query {study} --lat {request.lat} --lon {request.lon}"
    print(f"\nNext:\n  regional serve {study}\n  {query} --measurements {shell_word(str(folder / MEASUREMENTS))}")
