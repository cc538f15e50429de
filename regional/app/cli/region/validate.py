"""`regional validate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from regional.app.cli.options import Json, Scheduler, StudyFolder, Workers
from regional.app.cli.terminal import note, print_json, progress_bars
from regional.errors import InputError

if TYPE_CHECKING:
    from regional.questions.region.curve_scores import CurveScores
    from regional.questions.region.validate import Validation
    from regional.store.store import Store

# What each kind of run takes, besides --json.
_TAKES = {
    "": ("--output", "--method", "--index", "--scheme", "--visits", "--plots", "--workers", "--scheduler"),
    "--diagnostics": ("--index", "--plots", "--points"),
    "--curves": ("--output", "--method", "--season", "--workers", "--scheduler"),
    "--series": ("--output", "--workers", "--scheduler"),
}


def command(
    study: StudyFolder,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write a CSV row for each gauge, index and method.")
    ] = None,
    methods: Annotated[
        list[str] | None, typer.Option("--method", help="Score only this method, such as gls:cca. May be repeated.")
    ] = None,
    indices: Annotated[
        list[str] | None, typer.Option("--index", help="Score only this index. May be repeated.")
    ] = None,
    scheme: Annotated[
        str | None, typer.Option("--scheme", help="loo (default), position, kfold, blocks, nested, wet-dry or dry-wet.")
    ] = None,
    visits: Annotated[
        int | None, typer.Option("--visits", help="Give each gauge left out this many simulated dry-weather visits.")
    ] = None,
    plots: Annotated[
        Path | None, typer.Option("--plots", help="A folder for the figures; with -o OUT.csv it is OUT_plots.")
    ] = None,
    diagnostics: Annotated[
        bool, typer.Option("--diagnostics", help="Check the regressions, attribute importance and coherence instead.")
    ] = False,
    points: Annotated[
        Path | None, typer.Option("--points", help="With --diagnostics: the sites whose coherence is checked.")
    ] = None,
    curves: Annotated[bool, typer.Option("--curves", help="Score whole duration curves instead.")] = False,
    season: Annotated[str | None, typer.Option("--season", help="With --curves: summer, winter, jan, ...")] = None,
    series: Annotated[bool, typer.Option("--series", help="Score daily series instead.")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Test every method on gauges that it has not seen, and print a league table."""
    from regional.questions.region.validate import validate
    from regional.running.dask_cluster import dask_client, local_workers
    from regional.store.store import Store
    from regional.tasks import Tasks

    _check_options(
        {"--diagnostics": diagnostics, "--curves": curves, "--series": series},
        {"--output": output, "--method": methods, "--index": indices, "--scheme": scheme}
        | {"--plots": plots, "--points": points, "--season": season, "--visits": visits}
        | {"--workers": workers, "--scheduler": scheduler},
    )
    if output is not None and (output.suffix.lower() != ".csv" or output.is_dir()):
        raise InputError(f"{output}: the rows are written as a CSV file; give -o a file name that ends in .csv")
    if plots is not None and plots.is_file():
        raise InputError(f"{plots} is a file; give --plots the name of a folder")
    opened = Store.open(study)
    if diagnostics:
        _diagnose(opened, indices, points, plots, as_json)
    elif curves or series:
        from regional.questions.region.curve_scores import validate_curves, validate_series

        with dask_client(workers, scheduler) as client, progress_bars() as progress:
            if curves:
                scores = validate_curves(opened, Tasks(progress, client), methods=methods, season=season or "annual")
            else:
                scores = validate_series(opened, Tasks(progress, client))
        _give_curves(scores, output, as_json)
    else:
        folder = plots or (output and output.with_name(f"{output.stem}_plots"))
        if workers is None and scheduler is None and not (methods or visits):
            workers = local_workers()
        with dask_client(workers, scheduler) as client, progress_bars() as progress:
            validation = validate(opened, methods, indices, scheme or "loo", progress, visits, client)
        _give(opened, validation, output, folder, as_json)


def _check_options(kinds: dict[str, bool], options: dict[str, object]) -> None:
    chosen = [kind for kind, given in kinds.items() if given] or [""]
    if len(chosen) > 1:
        raise InputError(f"{' and '.join(chosen)} are separate runs; give one of them")
    for name in (name for name, value in options.items() if value and name not in _TAKES[chosen[0]]):
        if chosen[0]:
            raise InputError(f"{name} does not go with {chosen[0]}; leave it out")
        raise InputError(f"{name} goes with {next(kind for kind in _TAKES if name in _TAKES[kind])}; add that")


def _give(store: "Store", validation: "Validation", output: Path | None, plots: Path | None, as_json: bool) -> None:
    from regional.app.cli.validation_tables import print_validation
    from regional.questions.region.validate import save_validation_plots

    if as_json:
        print_json({"scheme": validation.scheme, "scores": validation.scores, "notes": validation.notes})
    else:
        print_validation(validation)
    if output is not None:
        validation.to_csv(output)
        note(f"Wrote {output}")
    for path in save_validation_plots(store, validation, plots) if plots else ():
        note(f"Wrote {path}")


def _diagnose(
    store: "Store", indices: list[str] | None, points: Path | None, plots: Path | None, as_json: bool
) -> None:
    from regional.app.cli.validation_tables import print_diagnostics
    from regional.questions.region.diagnostics import diagnose, save_diagnostic_plots

    if indices and len(indices) > 1:
        raise InputError("--diagnostics checks one index at a time; give --index once")
    diagnostics = diagnose(store, indices[0] if indices else None, points)
    (print_json if as_json else print_diagnostics)(diagnostics)
    for path in save_diagnostic_plots(store, diagnostics, plots) if plots else ():
        note(f"Wrote {path}")


def _give_curves(scores: "CurveScores", output: Path | None, as_json: bool) -> None:
    from regional.app.cli.curve_tables import print_curve_scores, print_series_scores
    from regional.exports.spreadsheet import write_csv
    from regional.questions.region.curve_scores import SeriesScores

    if as_json:
        print_json(scores.summaries())
    elif isinstance(scores, SeriesScores):
        print_series_scores(scores)
    else:
        print_curve_scores(scores)
    if output is not None:
        write_csv(scores.rows, output)
        note(f"Wrote {output}")
