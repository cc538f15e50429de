"""`regional crash-test`"""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from regional.app.cli.terminal import print_json, print_table, progress_bars
from regional.errors import InputError
from regional.figures.charts.saving import check_figure_name, save_figure

if TYPE_CHECKING:
    from regional.decisions.crash_test.summary import CrashTest

_MOST_WORKERS = 8


def command(
    study: Annotated[Path, typer.Argument(help="A built study.")],
    trials: Annotated[int, typer.Option(help="Synthetic trials; 0 tests on the real gauges alone.")] = 200,
    limit: Annotated[str | None, typer.Option(help="The rule to decide by.", show_default="10% of 7Q20")] = None,
    method: Annotated[list[str] | None, typer.Option(help="A method to test; repeat to compare.")] = None,
    confidence: Annotated[float, typer.Option(help="How sure a verdict must be.")] = 0.9,
    seed: Annotated[int | None, typer.Option(help="Seed of the trials.", show_default="the study's")] = None,
    workers: Annotated[int | None, typer.Option(help="Local Dask workers.", show_default="one a core")] = None,
    scheduler: Annotated[str | None, typer.Option(help="Address of a Dask scheduler to use instead.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write every decision to a CSV file.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the result to a .png, .pdf or .svg file.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """How often the whole procedure decides a permit wrongly, on synthetic truths and on the real gauges."""
    from regional.exports.spreadsheet import write_csv
    from regional.study import Study

    check_figure_name(plot)
    if output and output.suffix.lower() != ".csv":
        raise InputError(f"{output}: the decisions are written as CSV; end the name with .csv")
    if workers is None and scheduler is None:
        workers = min(os.cpu_count() or 1, _MOST_WORKERS)
    with progress_bars() as progress:
        test = Study.open(study).crash_test(
            trials=trials,
            limit=limit,
            methods=method,
            confidence=confidence,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    if as_json:
        print_json(test)
    else:
        _print(test)
    if output:
        write_csv(test.cases, output)
    if plot:
        save_figure(test.plot(), plot)


def _share(row: dict[str, Any], name: str) -> str:
    value = row[name]
    return f"{value:.0%} ({100 * row[name + '_lower']:.0f}–{100 * row[name + '_upper']:.0f})" if value >= 0 else "–"


def _print(test: "CrashTest") -> None:
    print(f"Limit: {test.limit}. {test.trials} synthetic trials, seed {test.seed}. Brackets are 90% intervals.\n")
    rows = test.scores.to_dict("records")
    shares = {"Similarity": "similarity", "False approvals": "false_approvals", "False refusals": "false_refusals"}
    plain = {"Fuzzy": "fuzzy_similarity", "Even truths": "even_similarity", "Commoner answer": "baseline"}
    sizes = {"Difficulty": "difficulty", "Error": "mean_absolute_error", "Allowable": "allowable_error"}
    print_table(
        "Deciding by the best estimate",
        ["World", "Method", "Sites", *shares, *plain, *sizes],
        [
            [row["world"], row["method"], row["sites"], *(_share(row, name) for name in shares.values())]
            + [f"{row[name]:.0%}" for name in plain.values()]
            + [row[name] for name in sizes.values()]
            for row in rows
        ],
    )
    verdicts = ("verdict_false_approvals", "verdict_false_refusals", "too_close", "approvals_right", "largest_right")
    print_table(
        f"Deciding by the verdict, at {100 * test.confidence:g}% confidence",
        ["World", "Method", "False approvals", "False refusals", "Too close", "Approvals right", "Largest right"],
        [[row["world"], row["method"], *(_share(row, name) for name in verdicts)] for row in rows],
    )
    if len(test.comparisons):
        print_table(
            "Paired comparison of similarity",
            ["World", "Method", "Against", "Lead", "p"],
            [
                [r.world, r.method, r.against, f"{r.lead:+z.1%}", f"{r.p_value:.3f}"]
                for r in test.comparisons.itertuples()
            ],
        )
    swept = test.sweep[test.sweep["world"].isin(["all_synthetic", "real"])]
    print_table(
        "Similarity, by the threshold of limit ÷ withdrawal",
        ["World", "Method", *(f"{threshold:g}" for threshold in swept["threshold"].unique())],
        [
            [*label, *(f"{score:.0%}" for score in own["similarity"])]
            for label, own in swept.groupby(["world", "method"], sort=False)
        ],
    )
    print(*test.account, "", sep="\n")
    for world, description in test.worlds.items():
        print(f"{world}: {description}.")
    print("real: each gauge left out in turn, with its own record as the truth.")
    print("A synthetic score holds only for its world. No score here is the chance that one permit is right.")
