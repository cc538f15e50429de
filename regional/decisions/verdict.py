"""From the chance that a withdrawal is over a limit to one of three verdicts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from regional.arrays import Floats
from regional.decisions.quantities import Range, Rule
from regional.errors import InputError
from regional.model.regional_model import RegionalModel
from regional.sites import Sites

WITHIN, TOO_CLOSE, OVER = "within_limit", "too_close_to_call", "over_limit"
VERDICTS = (WITHIN, TOO_CLOSE, OVER)
VERDICT_TEXT = {WITHIN: "within the limit", TOO_CLOSE: "too close to call", OVER: "over the limit"}

# So that the largest withdrawal at a confidence is itself within the limit, whatever the rounding.
_ROUNDING = 1e-9


def check_confidence(confidence: float) -> None:
    if not 0.5 < confidence < 1:
        raise InputError(f"confidence {confidence:g} must lie above 0.5 and below 1; write 90% as 0.9")


def least_chance(gauge_count: int) -> float:
    """The smallest chance that so many gauges can vouch for: Laplace's rule of succession after no failure."""
    return 1 / (gauge_count + 2)


def vouched(chance: ArrayLike, gauge_count: int) -> Floats:
    """Chances held back from a certainty that the gauges cannot show."""
    least = least_chance(gauge_count)
    return np.clip(np.asarray(chance, dtype=float), least, 1 - least)


def verdict_ranks(chance_over: ArrayLike, confidence: float) -> NDArray[np.int64]:
    """Positions in `VERDICTS`, which run from best to worst. A chance that is unknown is too close to call."""
    chance = np.asarray(chance_over, dtype=float)
    return np.select([chance <= 1 - confidence + _ROUNDING, chance >= confidence - _ROUNDING], [0, 2], 1)


@dataclass(frozen=True)
class Judgement:
    """The index at one site, the chance that each net taking exceeds the limit, and the largest that is within it.

    `vouched` says whether there are gauges enough for the confidence; if not, no taking is within the limit.
    """

    estimate: Range
    chances: Floats
    largest: float
    vouched: bool


def chances_over(model: RegionalModel, sites: Sites, rule: Rule, net_takings: ArrayLike) -> Floats:
    """A chance for each site, or many for one. To take nothing on balance breaks no limit, even on a dry stream."""
    net = np.asarray(net_takings, dtype=float)
    chances = model.chance_below(sites, rule.index, np.maximum(net, 0) / rule.share)
    return vouched(np.where(net > 0, chances, 0), len(model.gauges))


def judge(model: RegionalModel, site: Sites, rule: Rule, net_takings: ArrayLike, confidence: float) -> Judgement:
    predicted = model.predict(site)
    tables = (predicted.value, predicted.lower, predicted.upper)
    can_vouch = least_chance(len(model.gauges)) <= 1 - confidence + _ROUNDING
    return Judgement(
        Range(*(float(table[rule.index.name].iloc[0]) for table in tables)),
        chances_over(model, site, rule, net_takings),
        rule.share * float(model.quantile(site, rule.index, 1 - confidence)[0]) if can_vouch else 0.0,
        can_vouch,
    )
