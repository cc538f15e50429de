"""Turns the cases of a crash test into its tables."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from typing import Self

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.decisions.crash_test import scores
from regional.decisions.crash_test.failures import account, failures
from regional.decisions.crash_test.trials import CASES, REAL, Design
from regional.decisions.crash_test.worlds import WORLDS
from regional.decisions.quantities import Range
from regional.decisions.verdict import verdict_ranks

SYNTHETIC = "all_synthetic"
TOLERANCE = 0.25
THRESHOLDS = (0.25, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0)
# A score has settled once its 90% interval is within this much of it.
SETTLED = 0.02
_EVEN_EDGES = np.geomspace(THRESHOLDS[0], THRESHOLDS[-1], 9)
_CONVERGENCE_STEPS = 10
_CHANCE_EDGES = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0)


@dataclass(frozen=True)
class CrashTest:
    """How often the procedure decides rightly. docs/decisions.md defines each column.

    `scores` has a row per world and method, `sweep` one per threshold as well, `calibration` one per band of stated
    chance, and `comparisons` one per pair of methods. `cases` holds every decision. `convergence` follows the
    scores as sites are added, `failures` parts them by kind of site, and `account` says in words what both show.
    """

    limit: str
    confidence: float
    trials: int
    seed: int
    worlds: dict[str, str]
    scores: pd.DataFrame
    comparisons: pd.DataFrame
    sweep: pd.DataFrame
    calibration: pd.DataFrame
    cases: pd.DataFrame
    convergence: pd.DataFrame = field(default_factory=pd.DataFrame)
    failures: pd.DataFrame = field(default_factory=pd.DataFrame)
    account: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, object]:
        """All but the cases."""
        return {name: value for name, value in vars(self).items() if name != "cases"}


@dataclass(frozen=True)
class _Cases:
    """Sites × cases. The decision quantity is the limit over the withdrawal, which stays finite on a dry stream."""

    true: Floats
    estimated: Floats
    largest: Floats
    chance: Floats

    @classmethod
    def of(cls, rows: pd.DataFrame) -> Self:
        ratios = (rows[name] / rows["withdrawal"] for name in ("true_limit", "estimated_limit", "largest_withdrawal"))
        return cls(*(column.to_numpy().reshape(-1, CASES) for column in (*ratios, rows["chance_over_limit"])))


def summarise(cases: pd.DataFrame, design: Design, trials: int) -> CrashTest:
    tables: dict[str, list[dict[str, object]]] = {
        name: [] for name in ("scores", "comparisons", "sweep", "calibration", "convergence", "failures")
    }
    for world, rows in _by_world(cases):
        by_method = {method: _Cases.of(rows[rows["method"] == method]) for method in design.methods}
        for method, own in by_method.items():
            label = {"world": world, "method": method}
            tables["scores"].append(label | _scores(own, design.confidence))
            tables["sweep"] += [label | row for row in _sweep(own)]
            tables["calibration"] += [label | row for row in _calibration(own)]
            if world in (SYNTHETIC, REAL):
                tables["convergence"] += [label | row for row in _convergence(own)]
                tables["failures"] += [label | row for row in failures(rows[rows["method"] == method])]
        for pair in combinations(design.methods, 2):
            first, second = (scores.agree(by_method[method].true, by_method[method].estimated) for method in pair)
            lead = {"lead": first.mean() - second.mean(), "p_value": scores.paired_p_value(first, second)}
            tables["comparisons"].append({"world": world, "method": pair[0], "against": pair[1], **lead})
    worlds = {world: text for world, text in WORLDS.items() if world in set(cases["world"])}
    frames = {name: pd.DataFrame(rows) for name, rows in tables.items()}
    words = (*account(frames["failures"]), *_settling(frames["convergence"]))
    rule = str(design.rule)
    return CrashTest(rule, design.confidence, trials, design.seed, worlds, cases=cases, account=words, **frames)


def _by_world(cases: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    masks = {world: cases["world"] == world for world in WORLDS}
    masks |= {SYNTHETIC: cases["world"] != REAL, REAL: cases["world"] == REAL}
    return ((world, cases[mask]) for world, mask in masks.items() if mask.any())


def _flat(**shares: Range) -> dict[str, float]:
    return {
        name + suffix: value
        for name, share in shares.items()
        for suffix, value in (("", share.value), ("_lower", share.lower), ("_upper", share.upper))
    }


def _scores(cases: _Cases, confidence: float) -> dict[str, object]:
    true, estimated = cases.true, cases.estimated
    over, error = true < 1, estimated - true
    verdicts = verdict_ranks(cases.chance, confidence)
    return {
        "sites": len(true),
        **_flat(
            similarity=scores.share(scores.agree(true, estimated)),
            false_approvals=scores.share(estimated >= 1, over),
            false_refusals=scores.share(estimated < 1, ~over),
            verdict_false_approvals=scores.share(verdicts == 0, over),
            verdict_false_refusals=scores.share(verdicts == 2, ~over),
            too_close=scores.share(verdicts == 1),
            approvals_right=scores.share(~over, verdicts == 0),
            largest_right=scores.share((cases.largest <= true)[:, :1], cases.largest[:, :1] > 0),
        ),
        "approvals_stated": 1 - cases.chance[verdicts == 0].mean() if (verdicts == 0).any() else np.nan,
        "brier": ((cases.chance - over) ** 2).mean(),
        "fuzzy_similarity": scores.fuzzy_similarity(true, estimated, TOLERANCE),
        "fuzzy_boundary_similarity": scores.fuzzy_boundary_similarity(true, estimated, TOLERANCE),
        "even_similarity": (scores.even_weights(true, _EVEN_EDGES) * scores.agree(true, estimated)).sum(),
        "baseline": scores.baseline(true),
        "difficulty": scores.difficulty(true),
        "allowable_error": scores.allowable_error(true),
        "mean_error": error.mean(),
        "mean_absolute_error": np.abs(error).mean(),
        "error_sd": error.std(ddof=1),
    }


def _convergence(cases: _Cases) -> Iterator[dict[str, object]]:
    for sites in np.unique(np.ceil(np.linspace(0, len(cases.true), _CONVERGENCE_STEPS + 1)[1:]).astype(int)).tolist():
        true = cases.true[:sites]
        similarity = scores.share(scores.agree(true, cases.estimated[:sites]))
        yield {
            "sites": sites,
            **_flat(similarity=similarity),
            "difficulty": scores.difficulty(true),
            "allowable_error": scores.allowable_error(true),
            "settled": similarity.upper - similarity.lower <= 2 * SETTLED,
        }


def _settling(convergence: pd.DataFrame) -> Iterator[str]:
    for row in convergence[convergence["world"] == SYNTHETIC].groupby("method").tail(1).to_dict("records"):
        margin = (row["similarity_upper"] - row["similarity_lower"]) / 2
        known = f"After {row['sites']} trials, the similarity of {row['method']} is known to ±{100 * margin:.1f} points"
        needed = np.ceil(row["sites"] * (margin / SETTLED) ** 2 / 10) * 10
        yield f"{known}: it has settled." if row["settled"] else f"{known}; about {needed:.0f} would settle it."


def _sweep(cases: _Cases) -> Iterator[dict[str, object]]:
    for threshold in THRESHOLDS:
        yield {
            "threshold": threshold,
            "similarity": scores.agree(cases.true, cases.estimated, threshold).mean(),
            "fuzzy_similarity": scores.fuzzy_similarity(cases.true, cases.estimated, TOLERANCE, threshold),
            "baseline": scores.baseline(cases.true, threshold),
            "difficulty": scores.difficulty(cases.true, threshold),
        }


def _calibration(cases: _Cases) -> Iterator[dict[str, object]]:
    for low, high in pairwise(_CHANCE_EDGES):
        band = (cases.chance > low) & (cases.chance <= high)
        if band.any():
            happened = _flat(happened=scores.share(cases.true < 1, band))
            yield {"cases": int(band.sum()), "stated": cases.chance[band].mean(), **happened}
