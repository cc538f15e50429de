"""The ratio of future to present flow that the donors' models give, and a regional estimate scaled by it."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from regional.arrays import Floats, Integers, Mask
from regional.model.climate.donor_models import DonorModels, log_ratio
from regional.model.climate.scenario import NO_CHANGE, Change, Scenario
from regional.model.intervals import FlowDistribution
from regional.normal import Z90
from regional.records.index import LowFlowIndex
from regional.sites import Sites

POOR_FIT, UNTESTED = "runoff_fits_poorly", "change_beyond_record"
# The log NSE under which the models near a site tell little of it.
LEAST_SCORE = 0.5
# A service may be asked for any number of scenarios, and must not grow for ever.
_MOST_KEPT = 512
_RUNS_AT_A_TIME = 64
_MEAN = LowFlowIndex("mean")
# No test of wet against dry years vouches for more than this, as a mean over the year.
MOST_WARMING_C, MOST_PRECIPITATION_PCT = 4.0, 25.0


class Responses:
    """Each index at each donor under each change, simulated when first needed and then kept."""

    def __init__(self, models: DonorModels) -> None:
        self.models = models
        self._kept: dict[tuple[Change, tuple[LowFlowIndex, ...]], dict[int, Floats]] = {}
        self._lock = threading.Lock()

    def _values(self, changes: Sequence[Change], indices: tuple[LowFlowIndex, ...], rows: Integers) -> Floats:
        """Changes × these donors × indices."""
        with self._lock:
            kept = {change: self._kept.pop((change, indices), {}) for change in dict.fromkeys(changes)}
            self._kept |= {(change, indices): found for change, found in kept.items()}
            while len(self._kept) > _MOST_KEPT:
                del self._kept[next(iter(self._kept))]
            waiting = [(change, row) for row in rows.tolist() for change, found in kept.items() if row not in found]
            for start in range(0, len(waiting), _RUNS_AT_A_TIME):
                runs = waiting[start : start + _RUNS_AT_A_TIME]
                flows = self.models.at_donors([row for _, row in runs], [change for change, _ in runs])
                for (change, row), values in zip(runs, self.models.indices_of(flows, indices), strict=True):
                    kept[change][row] = values
        return np.array([[kept[change][row] for row in rows.tolist()] for change in changes])

    def log_ratios(
        self, changes: Sequence[Change], indices: Sequence[LowFlowIndex], sites: Sites
    ) -> tuple[Floats, Floats]:
        """Changes × sites × indices: the weighted mean of the donors' log ratios, and their variance."""
        weights = self.models.weights(sites)
        rows = np.flatnonzero(weights.any(axis=0))
        values = self._values([NO_CHANGE, *changes], (*indices, _MEAN), rows)
        ratios = log_ratio(values[1:, :, :-1], values[0, :, :-1], values[0, :, -1])
        mean = weights[:, rows] @ ratios
        return mean, np.maximum(weights[:, rows] @ ratios**2 - mean**2, 0)


@dataclass(frozen=True)
class Changed:
    """A scenario, with the models that say what it does to flows."""

    scenario: Scenario
    responses: Responses

    def log_ratio(self, indices: Sequence[LowFlowIndex], sites: Sites) -> tuple[Floats, Floats]:
        """Sites × indices: the log of future over present, and its standard error.

        The error has three parts: the donors disagree, the climate models disagree, and the runoff models get a share
        of any change wrong.
        """
        means, variances = self.responses.log_ratios(self.scenario.changes, indices, sites)
        shares = self.responses.models.error_shares(indices)
        between = means.var(axis=0, ddof=1) if len(means) > 1 else 0
        return means.mean(axis=0), np.sqrt(
            (variances + (shares * self._sizes(means, indices, sites)) ** 2).mean(axis=0) + between
        )

    def _sizes(self, means: Floats, indices: Sequence[LowFlowIndex], sites: Sites) -> Floats:
        """More rain may cancel a warming, but their errors do not cancel; so the warming is also simulated alone."""
        alone = [replace(change, precipitation_pct=NO_CHANGE.precipitation_pct) for change in self.scenario.changes]
        of_warming = self.responses.log_ratios(alone, indices, sites)[0]
        return np.maximum(np.abs(means), np.hypot(of_warming, means - of_warming))

    def applied(self, flow: FlowDistribution, indices: Sequence[LowFlowIndex], sites: Sites) -> FlowDistribution:
        if not self.scenario.changes_anything:
            return flow
        return scaled(flow, *self.log_ratio(indices, sites)).in_order(indices)

    def flags(self, sites: Sites) -> dict[str, Mask]:
        models, scenario = self.responses.models, self.scenario
        beyond = abs(scenario.warming_c) > MOST_WARMING_C or abs(scenario.precipitation_pct) > MOST_PRECIPITATION_PCT
        poor = (models.weights(sites) @ models.scores < LEAST_SCORE) & scenario.changes_anything
        return {POOR_FIT: poor, UNTESTED: np.full(len(sites), beyond)}


def scaled(flow: FlowDistribution, log_ratio: Floats, error: Floats) -> FlowDistribution:
    """Times a ratio, and widened by the standard error of its log. A ratio makes no stream dry, and none flow."""
    factor, half_width = np.exp(log_ratio / 3), Z90 * error / 3
    lower, centre, upper = flow.lower * factor, flow.centre * factor, flow.upper * factor
    below = np.log(np.divide(centre, lower, out=np.ones_like(lower), where=lower > 0))
    lower = np.where(lower > 0, centre / np.exp(np.hypot(below, half_width)), lower)
    upper = centre + np.hypot(upper - centre, np.maximum(centre, 0) * np.expm1(half_width))
    return replace(flow, lower=lower, centre=centre, upper=upper)
