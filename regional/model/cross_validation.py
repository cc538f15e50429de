"""Estimates at gauges that the method never saw, with intervals whose calibration never saw them either."""

from collections.abc import Iterator, Sequence
from itertools import combinations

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
from regional.progress import Progress
from regional.records.index import LowFlowIndex
from regional.sites import Sites
from regional.validation.schemes import fold_numbers

# Four gauges for each of the intercept and the area, the smallest equation there is.
FEWEST_GAUGES = 8
ROW_FIELDS = ("id", "index", "method", "area_km2", "observed", "estimate", "lower", "upper", "zero_chance")
NUMBERS = ("observed", "estimate", "lower", "upper", "zero_chance", "chance")
_CALIBRATION_FOLDS = 7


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


class CrossValidation:
    """Refits one method, with all its scaling, selection and tuning, on what is left when gauges are set aside."""

    def __init__(
        self,
        gauges: Donors,
        indices: Sequence[LowFlowIndex],
        method: str,
        seed: int = 0,
        progress: Progress | None = None,
    ) -> None:
        self.gauges, self._indices, self._method, self._seed = gauges, tuple(indices), method, seed
        self._progress = progress or (lambda stage, done, total: None)
        self._roots = specific_root(gauges.flows(indices), gauges.sites)

    def _fitted_without(self, tested: Mask) -> Predictor:
        return Predictor.fit(self.gauges.without(tested), self._indices, self._method, self._seed)

    def _estimates_without(self, tested: Mask) -> Estimates:
        return self._fitted_without(tested).predict(self.gauges.sites.take(tested))

    def multiplier(self) -> Floats:
        """The half-width of each index's interval, in units of the spread, for the method fitted to all the gauges."""
        parts = fold_numbers(self.gauges.sites, "loo", self._seed) % _CALIBRATION_FOLDS
        errors = np.empty_like(self._roots)
        for part in range(parts.max() + 1):
            errors[parts == part] = scaled_errors(self._estimates_without(parts == part), self._roots[parts == part])
            self._progress(f"Calibrating {self._method}", part + 1, int(parts.max()) + 1)
        return calibrated_multiplier(errors)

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
        found = {name: np.empty(observed.shape) for name in NUMBERS}
        for tested, model in self.folds(scheme):
            for name, numbers in judged(model.distribution(sites.take(tested))[0], observed[tested]).items():
                found[name][tested] = numbers
        return found

    def folds(self, scheme: str) -> Iterator[tuple[Mask, Calibrated]]:
        """The gauges under test in each fold, and the model that was fitted and calibrated without them."""
        numbers = fold_numbers(self.gauges.sites, scheme, self._seed)
        if numbers.max() < 2:
            raise InputError(f"the {scheme} scheme finds only {numbers.max() + 1} groups of gauges here; use loo")
        parts, count = numbers % _CALIBRATION_FOLDS, int(numbers.max()) + 1
        multipliers = (
            self._multipliers_by_block(numbers) if scheme == "blocks" else self._multipliers_by_part(parts)[parts]
        )
        for fold in range(count):
            tested = numbers == fold
            yield tested, Calibrated(self._fitted_without(tested), multipliers[tested][0], self._method)
            self._progress(f"Validating {self._method}", fold + 1, count)

    def _multipliers_by_part(self, parts: Integers) -> Floats:
        """For each part of the gauges, a multiplier calibrated on the other parts alone.

        Calibrating afresh for every tested gauge would multiply the work by eight. A fit without parts a and b serves
        twice instead: its errors at b calibrate a, and those at a calibrate b.
        """
        count = int(parts.max()) + 1
        errors = np.full((count, *self._roots.shape), np.nan)
        pairs = list(combinations(range(count), 2))
        for done, (first, second) in enumerate(pairs, 1):
            tested = (parts == first) | (parts == second)
            served = first + second - parts[tested]
            errors[served, tested] = scaled_errors(self._estimates_without(tested), self._roots[tested])
            self._progress(f"Testing the intervals of {self._method}", done, len(pairs))
        for part in range(count if self.gauges.sources else 0):
            errors[part, ~self.gauges.ids.isin(self.gauges.without(parts == part).ids)] = np.nan
        return np.array([calibrated_multiplier(part) for part in errors])

    def _multipliers_by_block(self, numbers: Integers) -> Floats:
        """For each gauge, the multiplier that a study without its block would have had.

        Calibrating on other blocks would hide what this scheme is for: how the intervals fare far from any gauge.
        """
        others = (self.gauges.without(numbers == block) for block in range(numbers.max() + 1))
        return np.array(
            [CrossValidation(each, self._indices, self._method, self._seed).multiplier() for each in others]
        )[numbers]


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
