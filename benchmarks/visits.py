"""What measurements gain at real gauges left out, over many draws of the simulated visits.

    python -m benchmarks.visits STUDY [STUDY ...] [--draws 10]

The visits are drawn from the gauges' daily records, with synthetic noise. The baseline is the same gauges unvisited.
"""

import argparse

import numpy as np
import pandas as pd

from regional import Study
from regional.decisions.crash_test.trials import asked_withdrawals
from regional.decisions.quantities import parse_rule
from regional.decisions.verdict import verdict_ranks, vouched
from regional.model.cross_validation import CrossValidation, judged
from regional.model.measured.validation import Campaign, measured_left_out, visits
from regional.model.measured.visits import summer_of
from regional.model.regional_model import with_curve
from regional.validation.scores import score_table

RULE = parse_rule("10% of 7Q20")
SHOWN = ("7Q10", "Q95", "mean")


def logger(first_month: int, days: int) -> Campaign:
    """Every day from the first of this month, in a year that has a day fit for a visit."""

    def campaign(fit: pd.DatetimeIndex, recorded: pd.DatetimeIndex, random: np.random.Generator) -> pd.DatetimeIndex:
        year = random.choice(np.unique(summer_of(fit if len(fit) else recorded)))
        return recorded.intersection(pd.date_range(f"{year}-{first_month}-01", periods=days))

    return campaign


def careless(_: pd.DatetimeIndex, recorded: pd.DatetimeIndex, random: np.random.Generator) -> pd.DatetimeIndex:
    return recorded[np.sort(random.choice(len(recorded), 3, replace=False))]


CAMPAIGNS = {
    "none": visits(0),
    **{f"{count} visits": visits(count) for count in (1, 3, 5, 10)},
    "summer's logger": logger(6, 122),
    "year's record": logger(4, 365),
    "3 careless visits": careless,
}


def measure(folder: str, draws: int, scheme: str) -> pd.DataFrame:
    store = Study.open(folder).store
    donors, indices = store.donors, with_curve(store.indices_with([RULE.index]), store.donors)
    names, observed = [index.name for index in indices], donors.flows(indices)
    campaigns = {f"{name}|{draw}": campaign for name, campaign in CAMPAIGNS.items() for draw in range(draws)}
    validation, limit = CrossValidation(donors, indices, "default", store.seed), indices.index(RULE.index)
    rows, permits = [], []
    for row, name, flow, _ in measured_left_out(validation, scheme, campaigns, donors.sites, store.seed):
        (name, draw), area_km2 = name.split("|"), donors.sites.area_km2[row]
        numbers = judged(flow, observed[[row]])
        for index in SHOWN:
            own = {part: values[0, names.index(index)] for part, values in numbers.items()}
            rows.append({"index": index, "method": name, "area_km2": area_km2, **own})
        asked = asked_withdrawals(donors, area_km2, RULE, np.random.default_rng([row, int(draw)]))
        chance = vouched(flow.columns([limit]).chance_below(asked[:, None] / RULE.share)[:, 0], len(donors) - 1)
        permits.append(
            pd.DataFrame({"method": name, "chance": chance, "over": asked > RULE.share * observed[row, limit]})
        )
    scores = score_table(pd.DataFrame(rows)).pivot(index="method", columns="index").reindex(CAMPAIGNS)
    table = scores[[("median_error", "7Q10"), ("r2", "7Q10"), ("root_error", "7Q10"), ("median_error", "Q95")]]
    table = table.join(scores[[("coverage", index) for index in SHOWN]]).pipe(
        lambda t: t.set_axis(t.columns.map(" ".join), axis=1)
    )
    cases = pd.concat(permits).pipe(lambda cases: cases.assign(rank=verdict_ranks(cases["chance"], 0.9)))
    approved = cases[cases["rank"] == 0].groupby("method")
    return table.assign(
        too_close=cases["rank"].eq(1).groupby(cases["method"]).mean(),
        approved_stated=approved["chance"].mean(),
        approved_over=approved["over"].mean(),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="+")
    parser.add_argument("--draws", type=int, default=10)
    parser.add_argument("--scheme", default="loo")
    arguments = parser.parse_args()
    for folder in arguments.studies:
        print(f"{folder}\n{measure(folder, arguments.draws, arguments.scheme).round(3).to_string()}\n", flush=True)


if __name__ == "__main__":
    main()
