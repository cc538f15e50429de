"""The league table and the diagnostics as a terminal shows them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from regional.app.cli.terminal import percent, print_table
from regional.questions.region.validate import Validation

if TYPE_CHECKING:
    from regional.questions.region.diagnostics import Diagnostics

_SCORES = ["Gauges", "Median error", "R²", "Bias", "In 90% interval", "Width", "Root error"]
_MOST_LISTED = 10


def _score_rows(scores: "pd.DataFrame", label: str) -> Iterator[tuple[object, ...]]:
    for row in scores.to_dict("records"):
        error, bias, coverage = percent(row["median_error"]), percent(row["bias"], "+"), percent(row["coverage"])
        yield (
            row[label],
            row["gauges"],
            error,
            f"{row['r2']:5.2f}",
            bias,
            coverage,
            percent(row["width"]),
            f"{row['root_error']:.3f}",
        )


def print_validation(validation: Validation) -> None:
    for index in validation.featured:
        league = _score_rows(validation.league(index), "method")
        print_table(f"{index}, {validation.scheme}", ["Method", *_SCORES], league)
    first = validation.scores["method"].iloc[0]
    scores = validation.scores[validation.scores["method"] == first]
    if len(scores) > len(validation.featured):
        print_table(f"Every index by the {first} method", ["Index", *_SCORES], _score_rows(scores, "index"))
    if len(dry := scores[scores["dry"] > 0]):
        rows = dry[["index", "dry", "dry_foreseen", "false_dry", "brier"]].itertuples(index=False)
        header = ["Index", "Dry gauges", "Foreseen", "Others called dry", "Brier score"]
        print_table(f"Dry streams by the {first} method", header, rows)
    print("Error and bias are medians over the gauges that flow, and R² is on flow per km².")
    print("Width is that of the median interval, as a share of its estimate.")
    print("Root error is the mean absolute error in the cube root of L/s per km², over all gauges.")
    for remark in validation.notes:
        print(f"Note: {remark}")


def print_diagnostics(diagnostics: "Diagnostics") -> None:
    for report in diagnostics.regressions:
        print(f"{report.formula}\nR² of the logarithm, at the gauges that it was fitted to: {report.r2:.2f}\n")
        header = ["Term", "Transform", "Coefficient", "Standard error", "t", "p", "Standardised", "VIF"]
        coefficients = report.coefficients.assign(p=report.coefficients["p"].map(_chance))
        print_table(f"Coefficients of ln {report.flow}", header, coefficients.itertuples(index=False))
        tests = report.tests.assign(p=report.tests["p"].map(_chance)).itertuples(index=False)
        print_table("Residuals: a small p speaks against the assumption", ["Test", "Assumes", "Statistic", "p"], tests)
    print_table(
        f"What the estimates of {diagnostics.index} lean on",
        ["Attribute", "Rise in squared error when shuffled"],
        ((name, percent(rise, "+")) for name, rise in diagnostics.importance.head(_MOST_LISTED).to_numpy()),
    )
    if (line := diagnostics.coherence) is not None:
        print(
            f"Coherence: {diagnostics.index} = {line.coefficient:.3g} × area_km2^{line.exponent:.3f}, R² {line.r2:.2f}"
        )
        for gauged, sites in line.sites.groupby("gauged", sort=False):
            odd = sites.loc[sites["stands_out"], "id"].astype(str).tolist()
            names = f": {', '.join(odd[:_MOST_LISTED])}{' ...' if len(odd) > _MOST_LISTED else ''}" if odd else ""
            kind, dry = "gauges" if gauged else "estimates", (sites["flow"] == 0).sum()
            print(f"  Of {len(sites)} {kind}, {dry} are zero and {len(odd)} stand out (|t| > 3){names}")


def _chance(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"
