"""A fitted method as users meet it: estimates with intervals, the evidence, and its validated error."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional.arrays import Floats
from regional.errors import Caution, InputError
from regional.estimators.curves.percentiles import EXCEEDANCES_PCT
from regional.estimators.districts import MOST_UNDIVIDED
from regional.estimators.donors import Donors, MeasuredSites
from regional.estimators.evidence import Evidence
from regional.estimators.registry import INDEX_FLOW, check_method
from regional.model.calibrated import FALLS, Calibrated, Flags
from regional.model.climate.response import Changed
from regional.model.cross_validation import NUMBERS, Calibration, CrossValidation, check_enough, left_out_rows
from regional.model.intervals import FlowDistribution
from regional.model.measured.informed import Informed
from regional.model.predictor import Predictor, shared_error
from regional.model.remoteness import Remoteness
from regional.records.index import LowFlowIndex, parse_indices
from regional.sites import Sites
from regional.tasks import Tasks
from regional.validation.schemes import SCHEMES
from regional.validation.scores import SCORES, score_table

_MOST_LEFT_OUT_SINGLY = 100
# Each fold of `validate` sums its flows down the network. On a larger one, the calibration's own scores are quoted.
_MOST_REACHES_SCORED = 200_000
STORED_METHODS = ("default", INDEX_FLOW)
CURVE_INDICES = parse_indices(f"Q{percent:g}" for percent in EXCEEDANCES_PCT)


@dataclass(frozen=True)
class Prediction:
    """Sites × indices: flows in m³/s with their 90% interval, and the chance that each is zero. `flags` is sites ×
    warning codes."""

    value: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    zero_chance: pd.DataFrame
    flags: pd.DataFrame


class RegionalModel:
    """One method fitted to a region's gauges. Make it with `fit` or `from_state`.

    Attributes
    ----------
    gauges, indices, method
        The donors that it learnt from, what it estimates, and how.
    """

    def __init__(
        self, calibrated: Calibrated, method: str, scheme: str = "", left_out: dict[str, Floats] | None = None
    ) -> None:
        self.gauges, self.indices, self.method = calibrated.donors, calibrated.indices, method
        self.calibrated, self._predictor = calibrated, calibrated.predictor
        self._scheme, self._left_out = scheme, left_out
        self.informed: Informed | None = None
        self.changed: Changed | None = None

    @classmethod
    def fit(
        cls,
        gauges: Donors,
        indices: Iterable[LowFlowIndex | str],
        method: str = "default",
        seed: int = 0,
        calibration: Calibration | None = None,
    ) -> Self:
        """Fit, and calibrate the intervals unless that has been done."""
        method, asked = check_method(method), parse_indices(indices)
        check_enough(gauges, asked)
        predictor = Predictor.fit(gauges, asked, method, seed)
        found = calibration or CrossValidation(gauges, asked, method, seed).calibration()
        return cls(Calibrated(predictor, found.multiplier, method), method, found.scheme, found.left_out)

    @classmethod
    def fit_to_store(
        cls, gauges: Donors, indices: Sequence[LowFlowIndex], method: str, seed: int, tasks: Tasks
    ) -> tuple[Self, list[dict[str, Any]]]:
        """A model with the scores that `validate` would give, and the folds that will calibrate further indices."""
        check_enough(gauges, indices)
        # Worked out here once, and not again by each worker.
        shared_error(gauges, indices)
        validation, folds = CrossValidation(gauges, indices, method, seed, tasks), list[dict[str, Any]]()
        found = validation.calibration(kept=folds)
        reaches = 0 if gauges.network is None else len(gauges.network.reach_outlets)
        if len(gauges) <= MOST_UNDIVIDED and reaches <= _MOST_REACHES_SCORED:
            scheme = "loo" if len(gauges) <= _MOST_LEFT_OUT_SINGLY else "kfold"
            found = replace(found, scheme=scheme, left_out=validation.left_out(scheme))
        return cls.fit(gauges, indices, method, seed, found), folds

    def with_indices(self, further: Sequence[LowFlowIndex], calibration: Calibration) -> Self:
        """This model with further indices, which take over its tuning. `calibration` and the scores are theirs."""
        seed, indices = self._predictor.estimator.seed, (*self.indices, *further)
        predictor = Predictor.fit(self.gauges, indices, self.method, seed, like=self._predictor)
        unscored = np.full((len(self.gauges), len(self.indices)), np.nan)
        left_out = {name: np.hstack([unscored, numbers]) for name, numbers in (calibration.left_out or {}).items()}
        multiplier = np.concatenate([self.calibrated.multiplier, calibration.multiplier])
        return type(self)(Calibrated(predictor, multiplier, self.method), self.method, calibration.scheme, left_out)

    def with_measurements(self, measured: MeasuredSites, recent: pd.DataFrame | None = None) -> Self:
        """This model, updated at the measured places and along their rivers. `recent` adds days to the donors'."""
        model = copy(self)
        model.informed = self.calibrated.informed(measured, recent)
        return model

    def with_scenario(self, changed: Changed) -> Self:
        """This model in a changed climate. Measurements are of the present, so they come first."""
        model = copy(self)
        model.changed = changed
        return model

    @cached_property
    def errors(self) -> pd.DataFrame:
        """The left-out estimate of each index at each gauge, in the rows that `regional validate` writes."""
        unscored = dict.fromkeys(NUMBERS, np.full((len(self.gauges), len(self.indices)), np.nan))
        return left_out_rows(self.gauges, self.indices, self.method, unscored | (self._left_out or {}))

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The validated error of each index, and the `scheme` that found it."""
        scheme = SCHEMES.get(self._scheme, self._scheme)
        return score_table(self.errors).set_index("index")[list(SCORES)].assign(scheme=scheme)

    @cached_property
    def _remoteness(self) -> Remoteness:
        return Remoteness(self.gauges.sites)

    def distribution(self, sites: Sites) -> tuple[FlowDistribution, Flags]:
        if not len(sites):
            flow, flags = self.distribution(self.gauges.sites.take([0]))
            return flow.take(np.empty(0, int)), dict.fromkeys(flags, np.empty(0, bool))
        if not (sites.area_km2 > 0).all():
            site = sites.ids[np.argmin(sites.area_km2 > 0)]
            raise InputError(f"site {site} has no drainage area above zero; give its area_km2")
        flow, flags = self.calibrated.distribution(sites)
        flags = self._predictor.attribute_range.judge(sites)[1] | flags
        flags |= {code: flag | flags.get(code, False) for code, flag in self._remoteness.flags(sites).items()}
        if self.informed is not None:
            flow = self.informed.applied(flow, sites)
        if self.changed is not None:
            flow, flags = self.changed.applied(flow, self.indices, sites), flags | self.changed.flags(sites)
        return flow, flags

    def predict(self, sites: Sites) -> Prediction:
        flow, flags = self.distribution(sites)
        names = pd.Index([index.name for index in self.indices])
        tables = (*map(flow.flow, (flow.centre, flow.lower, flow.upper)), flow.chance_below(0.0))
        value, lower, upper, zero_chance = (pd.DataFrame(table, sites.ids, names, copy=False) for table in tables)
        return Prediction(value, lower, upper, zero_chance, pd.DataFrame(flags, sites.ids))

    def explain(self, site: Sites) -> Evidence:
        """The evidence for the estimates at one site."""
        evidence = self._predictor.estimator.explain(site)
        cautions = [
            *self._predictor.attribute_range.cautions(site),
            *self._remoteness.cautions(site),
            *evidence.cautions,
        ]
        if (rivers := self.calibrated.rivers) is not None and site.on_network[0] and rivers.falls(site)[0]:
            message = (
                "Less water is estimated here than flows in from upstream, because the gauges on this river record a "
                "loss between them. Seepage, takings or records of different years may be the cause."
            )
            cautions.append(Caution(FALLS, message))
        if (partial := self.calibrated.partial) is not None:
            evidence = replace(evidence, donors=partial.among_donors(site, evidence.donors))
        return replace(evidence, cautions=tuple({caution.code: caution for caution in cautions}.values()))

    def _of_index(self, sites: Sites, index: LowFlowIndex | str) -> FlowDistribution:
        index = LowFlowIndex.parse(index)
        if index not in self.indices:
            raise InputError(f"this model was not fitted to {index}; it has {', '.join(map(str, self.indices))}")
        return self.distribution(sites)[0].columns([self.indices.index(index)])

    def chance_below(self, sites: Sites, index: LowFlowIndex | str, flow: ArrayLike) -> Floats:
        """The chance that the true index is at most this flow: one for all sites, one each, or many for one site."""
        return self._of_index(sites, index).chance_below(np.reshape(flow, (-1, 1)))[:, 0]

    def quantile(self, sites: Sites, index: LowFlowIndex | str, p: ArrayLike) -> Floats:
        """The flow that the true index stays under with chance p; sites × chances if there are several."""
        flows = self._of_index(sites, index).quantile(p)
        return flows if np.ndim(p) else flows[:, 0]

    def to_state(self) -> dict[str, Any]:
        """The default or the index-flow model as JSON values and arrays."""
        return {
            "method": self.method,
            **self._predictor.to_state(),
            "reach": self.calibrated.multiplier,
            "rivers": self.calibrated.rivers and self.calibrated.rivers.to_state(),
            "scheme": self._scheme,
            "left_out": self._left_out,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any], gauges: Donors) -> Self:
        method = state["method"]
        predictor = Predictor.from_state(state, gauges, method)
        return cls(
            Calibrated(predictor, state["reach"], method, state.get("rivers")),
            method,
            state["scheme"],
            state["left_out"],
        )


def with_curve(indices: Iterable[LowFlowIndex], donors: Donors) -> tuple[LowFlowIndex, ...]:
    """The indices that a model is fitted for: these, and with daily flows the points of the duration curve."""
    return parse_indices([*indices, *(CURVE_INDICES if donors.statistics.has_daily else ())])
