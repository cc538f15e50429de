"""Where decisions fail: the share of false approvals among sites of each kind, and that in words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from regional.decisions.crash_test import scores
from regional.decisions.crash_test.trials import CASES

# What each case records of its site, and the words for its lowest and its highest third.
TRAITS = {
    "area_km2": ("the smallest watersheds", "the largest watersheds", "km²"),
    "nearest_gauge_km": ("the sites nearest to a gauge", "the sites furthest from a gauge", "km"),
    "true_l_per_s_km2": ("the streams with the least true flow", "the streams with the most true flow", "L/s per km²"),
}
_FEWEST_SITES = 12


def failures(cases: pd.DataFrame) -> Iterator[dict[str, object]]:
    """For the cases of one method, a row for each third of the sites by each trait.

    A third `stands_out` if the interval of its false approvals lies wholly above that of the other sites.
    """
    withdrawal, true, estimated = (
        cases[name].to_numpy().reshape(-1, CASES) for name in ("withdrawal", "true_limit", "estimated_limit")
    )
    over, approved = withdrawal > true, withdrawal <= estimated
    for trait in TRAITS if len(over) >= _FEWEST_SITES else ():
        values = cases[trait].to_numpy()[::CASES]
        thirds = np.searchsorted(np.quantile(values, [1 / 3, 2 / 3]), values)
        for third in np.unique(thirds).tolist():
            inside = thirds == third
            own, others = (scores.share(approved[rows], over[rows]) for rows in (inside, ~inside))
            yield {
                "trait": trait,
                "third": third + 1,
                "least": values[inside].min(),
                "most": values[inside].max(),
                "sites": int(inside.sum()),
                "wrong": (over == approved)[inside].mean(),
                "false_approvals": own.value,
                "false_approvals_elsewhere": others.value,
                "stands_out": bool(own.lower > others.upper),
            }


def account(table: pd.DataFrame) -> list[str]:
    """A sentence for each kind of site that stands out, or one to say that none does."""
    sentences = []
    for (world, method), rows in table.groupby(["world", "method"], sort=False) if len(table) else ():
        where = f"{'At the real gauges' if world == 'real' else 'In the synthetic worlds'}, {method}"
        found = rows[rows["stands_out"]].sort_values("false_approvals", ascending=False).to_dict("records")
        for row in found:
            low, high, unit = TRAITS[row["trait"]]
            kind = {1: low, 3: high}.get(row["third"], "the middle third of the sites")
            sentences.append(
                f"{where} fails most at {kind} ({row['least']:,.4g} to {row['most']:,.4g} {unit}): its best estimate "
                f"approves {row['false_approvals']:.0%} of the withdrawals that are truly over the limit, against "
                f"{row['false_approvals_elsewhere']:.0%} elsewhere."
            )
        if not found:
            sentences.append(f"{where} shows no clear tie of false approvals to area, distance or true flow.")
    return sentences
