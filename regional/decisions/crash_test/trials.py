"""One trial: hide a site, fit everything again without it, and decide on withdrawals there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.decisions.crash_test.worlds import WORLDS, Region, draw_world
from regional.decisions.quantities import Rule
from regional.decisions.verdict import judge
from regional.estimators.donors import Donors
from regional.model.regional_model import RegionalModel
from regional.pooling.geography import distances, positions_km

REAL = "real"
CASES = 9
# Applicants do not know the truth, so they ask for between a fifth of and five times what a typical stream allows.
_ASKING_RANGE = 5.0


@dataclass(frozen=True)
class Design:
    rule: Rule
    methods: Sequence[str]
    confidence: float
    seed: int


def synthetic_trial(region: Region, design: Design, trial: int) -> pd.DataFrame:
    """The worlds take turns. A trial depends on its number and the seed alone, not on where or when it runs."""
    rng = np.random.default_rng([design.seed, 0, trial])
    world = list(WORLDS)[trial % len(WORLDS)]
    hidden = int(rng.integers(len(region.sites)))
    gauges, truth = draw_world(region, world, hidden, rng)
    return _decide(gauges, hidden, truth, design, rng).assign(world=world, trial=trial)


def real_trial(gauges: Donors, design: Design, hidden: int) -> pd.DataFrame:
    """A real gauge left out. Its own record stands for the truth, sampling error and all."""
    truth = float(gauges.statistics.values(design.rule.index)[hidden])
    rng = np.random.default_rng([design.seed, 1, hidden])
    return _decide(gauges, hidden, truth, design, rng).assign(world=REAL, trial=hidden)


def asked_withdrawals(donors: Donors, area_km2: float, rule: Rule, rng: np.random.Generator) -> Floats:
    """Evenly spaced in logs from a random start, and blind to the site's own flow."""
    specific = donors.statistics.values(rule.index) / donors.sites.area_km2
    typical = rule.share * area_km2 * np.median(specific[specific > 0])
    return typical * _ASKING_RANGE ** (2 * (np.arange(CASES) + rng.random()) / CASES - 1)


def _decide(gauges: Donors, hidden: int, truth: float, design: Design, rng: np.random.Generator) -> pd.DataFrame:
    rule, donors = design.rule, gauges.without([hidden])
    site = gauges.sites.take([hidden])
    withdrawals = asked_withdrawals(donors, site.area_km2[0], rule, rng)
    traits = {
        "area_km2": site.area_km2[0],
        "nearest_gauge_km": distances(positions_km(site), positions_km(donors.sites)).min(),
        "true_l_per_s_km2": 1000 * truth / site.area_km2[0],
    }
    tables = []
    for method in design.methods:
        model = RegionalModel.fit(donors, [rule.index], method, design.seed)
        judged = judge(model, site, rule, withdrawals, design.confidence)
        columns = {"id": site.ids[0], "method": method, "withdrawal": withdrawals, "true_limit": rule.share * truth}
        columns |= {
            "estimated_limit": rule.share * judged.estimate.value,
            "chance_over_limit": judged.chances,
            "largest_withdrawal": judged.largest,
        }
        tables.append(pd.DataFrame(columns | traits))
    return pd.concat(tables, ignore_index=True)
