"""Estimates at gauges that the method never saw, with intervals whose calibration never saw them either."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from regional.arrays import Floats, Integers, Mask
from regional.errors import InputError
from regional.estimators.base import Estimates
from regional.estimators.donors import Donors
from regional.model.calibrated import Calibrated
from regional.model.intervals import FlowDistribution, calibrated_multiplier, scaled_errors
from regional.model.predictor import Predictor
from regional.pooling.response import specific_root
from regional.records.index import LowFlowIndex
from regional.sites import Sites
from regional.tasks import IN_TURN, Tasks
from regional.validation.schemes import fold_numbers

# Four gauges for each of the intercept and the area, the smallest equation there is.
FEWEST_GAUGES = 8
ROW_FIELDS = ("id", "index", "method", "area_km2", "observed", "estimate", "lower", "upper", "zero_chance")
NUMBERS = ("observed", "estimate", "lower", "upper", "zero_chance", "chance")
_CALIBRATION_FOLDS = 7
BY_PARTS = f"{_CALIBRATION_FOLDS}-fold"
# Folds that leave out so many gauges in all are enough to calibrate a further index.
_ENOUGH_LEFT_OUT = 600


def check_enough(gauges: Donors, indices: Sequence[LowFlowIndex]) -> None:
    if not indices:
        raise InputError("no index was asked for; name at least one, such as 7Q10")
    for index in indices:
        count = int(np.isfinite(gauges.statistics.values(index)).sum()) if len(gauges) else 0
        if count < FEWEST_GAUGES:
            raise InputError(
                f"too few gauges: {count} natural gauge{'' if count == 1 else 's'} can give {index}, and a regional "
                f"estimate needs at least {FEWEST_GAUGES}; add gauges, widen the region, or lower [analysis] min_years"
            )


@dataclass(frozen=True)
class Calibration:
    """What a method's errors at gauges left out have shown.

    Attributes
    ----------
    multiplier
        The half-width of each index's interval, in units of the spread, for the method fitted to all the gauges.
    scheme, left_out
        How the gauges were left out, and `NUMBERS` for them, each as gauges × indices.
    """

    multiplier: Floats
    scheme: str
    left_out: dict[str, Floats] | None


class CrossValidation:
    """Refits one method, with all its scaling, selection and tuning, on what is left when gauges are set aside."""

    def __init__(
        self,
        gauges: Donors,
        indices: Sequence[LowFlowIndex],
        method: str,
        seed: int = 0,
        tasks: Tasks = IN_TURN,
    ) -> None:
        self.gauges, self._indices, self._method, self._seed = gauges, tuple(indices), method, seed
        self._tasks = tasks
        self._roots = specific_root(gauges.flows(indices), gauges.sites)

    def _fitted_without(self, tested: Mask) -> Predictor:
        return Predictor.fit(self.gauges.without(tested), self._indices, self._method, self._seed)

    def _estimates_without(self, tested: Mask) -> Estimates:
        return self._fitted_without(tested).predict(self.gauges.sites.take(tested))

    def calibration(
        self, tuned: Sequence[dict[str, Any]] = (), kept: list[dict[str, Any]] | None = None
    ) -> Calibration:
        """From a fit without each part of the gauges. A part's intervals are set by the errors of the others.

        The states of the fits are added to `kept`. Given as `tuned`, they serve further indices with no tuning.
        """
        parts = fold_numbers(self.gauges.sites, "loo", self._seed) % _CALIBRATION_FOLDS
        masks = [parts == part for part in range(len(tuned) or parts.max() + 1)]
        folds = [
            (tested, tuned[part] if tuned else None, kept is not None and int((parts < part).sum()) < _ENOUGH_LEFT_OUT)
            for part, tested in enumerate(masks)
        ]
        results = self._tasks.map(f"Calibrating {self._method}", self._calibrating_fold, folds)
        errors, observed = np.full_like(self._roots, np.nan), self.gauges.flows(self._indices)
        for tested, (estimates, state) in zip(masks, results, strict=True):
            errors[tested] = scaled_errors(estimates, self._roots[tested])
            if kept is not None and state is not None:
                kept.append(state)
        found = {name: np.full(observed.shape, np.nan) for name in NUMBERS}
        for tested, (estimates, _) in zip(masks, results, strict=True):
            multiplier = calibrated_multiplier(errors[~tested] if len(masks) > 1 else errors)
            flow = FlowDistribution.of(estimates, multiplier, self._indices)
            for name, numbers in judged(flow, observed[tested]).items():
                found[name][tested] = numbers
        return Calibration(calibrated_multiplier(errors), BY_PARTS, found)

    def _calibrating_fold(
        self, fold: tuple[Mask, dict[str, Any] | None, bool]
    ) -> tuple[Estimates, dict[str, Any] | None]:
        tested, tuned, keep = fold
        rest = self.gauges.without(tested)
        like = None if tuned is None else Predictor.from_state(tuned, rest, self._method)
        predictor = Predictor.fit(rest, self._indices, self._method, self._seed, like)
        return predictor.predict(self.gauges.sites.take(tested)), predictor.to_state(whole=False) if keep else None

    def rows(self, scheme: str = "loo", observed: Floats | None = None, sites: Sites | None = None) -> pd.DataFrame:
        """`ROW_FIELDS` and `chance`, the chance that the method gave to a flow of the observed one or less.

        `observed` replaces the gauges' own flows as the truth, for tests on other years than were learnt from.
        `sites` replaces the gauges' own as the places where the estimates are made.
        """
        return left_out_rows(self.gauges, self._indices, self._method, self.left_out(scheme, observed, sites))

    def left_out(self, scheme: str, observed: Floats | None = None, sites: Sites | None = None) -> dict[str, Floats]:
        """The numbers of `rows`, each as gauges × indices."""
        observed = self.gauges.flows(self._indices) if observed is None else observed
        sites = self.gauges.sites if sites is None else sites
        found, folds = {name: np.empty(observed.shape) for name in NUMBERS}, self._folds(scheme)
        results = self._tasks.map(f"Validating {self._method}", partial(self._judged_fold, sites, observed), folds)
        for (tested, _), result in zip(folds, results, strict=True):
            for name, numbers in result.items():
                found[name][tested] = numbers
        return found

    def _judged_fold(self, sites: Sites, observed: Floats, fold: tuple[Mask, Floats]) -> dict[str, Floats]:
        return judged(self._model(*fold).distribution(sites.take(fold[0]))[0], observed[fold[0]])

    def _model(self, tested: Mask, multiplier: Floats) -> Calibrated:
        return Calibrated(self._fitted_without(tested), multiplier, self._method)

    def folds(self, scheme: str) -> Iterator[tuple[Mask, Calibrated]]:
        """The gauges under test in each fold, and the model that was fitted and calibrated without them."""
        for done, (tested, multiplier) in enumerate(folds := self._folds(scheme), 1):
            yield tested, self._model(tested, multiplier)
            self._tasks.report(f"Validating {self._method}", done, len(folds))

    def _folds(self, scheme: str) -> list[tuple[Mask, Floats]]:
        numbers = fold_numbers(self.gauges.sites, scheme, self._seed)
        if numbers.max() < 2:
            raise InputError(f"the {scheme} scheme finds only {numbers.max() + 1} groups of gauges here; use loo")
        parts = numbers % _CALIBRATION_FOLDS
        multipliers = (
            self._multipliers_by_block(numbers) if scheme == "blocks" else self._multipliers_by_part(parts)[parts]
        )
        return [(tested := numbers == fold, multipliers[tested][0]) for fold in range(numbers.max() + 1)]

    def _multipliers_by_part(self, parts: Integers) -> Floats:
        """For each part of the gauges, a multiplier calibrated on the other parts alone.

        Calibrating afresh for every tested gauge would multiply the work by eight. A fit without parts a and b serves
        twice instead: its errors at b calibrate a, and those at a calibrate b.
        """
        count = int(parts.max()) + 1
        errors = np.full((count, *self._roots.shape), np.nan)
        pairs = list(combinations(range(count), 2))
        masks = [np.isin(parts, pair) for pair in pairs]
        results = self._tasks.map(f"Testing the intervals of {self._method}", self._estimates_without, masks)
        for pair, tested, estimates in zip(pairs, masks, results, strict=True):
            errors[sum(pair) - parts[tested], tested] = scaled_errors(estimates, self._roots[tested])
        for part in range(count if self.gauges.sources else 0):
            errors[part, ~self.gauges.ids.isin(self.gauges.without(parts == part).ids)] = np.nan
        return np.array([calibrated_multiplier(part) for part in errors])

    def _multipliers_by_block(self, numbers: Integers) -> Floats:
        """For each gauge, the multiplier that a study without its block would have had.

        Calibrating on other blocks would hide what this scheme is for: how the intervals fare far from any gauge.
        """
        others = (self.gauges.without(numbers == block) for block in range(numbers.max() + 1))
        validations = (CrossValidation(each, self._indices, self._method, self._seed, self._tasks) for each in others)
        return np.array([each.calibration().multiplier for each in validations])[numbers]


def judged(flow: FlowDistribution, observed: Floats) -> dict[str, Floats]:
    """`NUMBERS`, for distributions and the flows that were observed there."""
    bounds = map(flow.flow, (flow.centre, flow.lower, flow.upper))
    return dict(zip(NUMBERS, (observed, *bounds, flow.chance_below(0.0), flow.chance_below(observed)), strict=True))


def left_out_rows(
    gauges: Donors, indices: Sequence[LowFlowIndex], method: str, columns: dict[str, Floats]
) -> pd.DataFrame:
    """Arrays of gauges × indices as a row per index and gauge, wherever there is an observed flow."""
    rows = pd.DataFrame(
        {
            "id": np.tile(gauges.ids.to_numpy(), len(indices)),
            "index": np.repeat([index.name for index in indices], len(gauges)),
            "method": method,
            "area_km2": np.tile(gauges.sites.area_km2, len(indices)),
            **{name: values.T.ravel() for name, values in columns.items()},
        }
    )
    return rows[rows["observed"].notna()].reset_index(drop=True)
