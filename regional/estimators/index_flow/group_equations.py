"""The equation of an index flow within each pooling group (Khaliq 2021, section 3.6)."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from regional.arrays import Floats, Integers
from regional.estimators.evidence import Equation
from regional.estimators.index_flow.growth_factors import weighted_median
from regional.estimators.linear.equation import GAUGES_PER_PARAMETER, Candidates, FlowEquation, log_response
from regional.estimators.linear.least_squares import uncensored
from regional.sites import Sites

# Enough for the intercept and the area.
FEWEST_IN_GROUP = 2 * GAUGES_PER_PARAMETER
# The region's slopes count as this many gauges. A group spans little of each attribute, and its own slopes run wild.
_REGION_WORTH = 3.0


@dataclass(frozen=True)
class _Refit:
    """The fields of a `FlowEquation` in which a group's differs from the region's."""

    coefficients: Floats
    least: Floats
    most: Floats
    correction: float
    gauges: int
    r2: float


class GroupEquations:
    """The terms that the whole region chooses for one flow, with coefficients fitted within each group.

    Attributes are held within the range of the group's gauges. A group is fitted when it is first needed. Make this
    with `fit` or `from_state`.

    Parameters
    ----------
    region
        The equation of all the gauges.
    refit
        Gives the coefficients of a group, by its number.
    """

    def __init__(self, region: FlowEquation, refit: Callable[[int], _Refit]) -> None:
        self.region, self._refit = region, refit
        self._groups: dict[int, _Refit] = {}

    @classmethod
    def fit(
        cls, gauges: Sites, candidates: Candidates, flow: Floats, weights: Floats, group: Callable[[int], Floats]
    ) -> Self:
        """Fit `flow`, in m³/s at each gauge.

        `weights` are the gauges' in the region. `group` gives their weights in a group, where 1 is a whole gauge.
        """
        region = FlowEquation.fit(candidates, flow, weights)
        design, (limits, censored) = region.design(gauges), log_response(flow, gauges.area_km2)
        response, inputs = uncensored(design, limits, censored, weights), region.inputs(gauges)

        def refit(number: int) -> _Refit:
            within = group(number)
            if np.count_nonzero(within) < FEWEST_IN_GROUP:
                within = weights
            coefficients, r2 = _ridge(region.coefficients, design, response, within)
            # However skewed the errors are, half of the group then lies on each side of the equation.
            correction = weighted_median(flow / np.exp(design @ coefficients), within)
            seen = inputs[within > 0]
            least = seen.min(axis=0)
            # Flow per km² may go on falling below the smallest gauge, but not rising: a creek would outrun its mean.
            least[0] *= coefficients[1] < 1
            return _Refit(coefficients, least, seen.max(axis=0), correction, len(seen), r2)

        return cls(region, refit)

    def _group(self, number: int) -> _Refit:
        if number not in self._groups:
            self._groups[number] = self._refit(number)
        return self._groups[number]

    def __call__(self, sites: Sites, numbers: Integers) -> Floats:
        """The flow in m³/s at each site, by the equation of the group with its number."""
        distinct, place = np.unique(numbers, return_inverse=True)
        groups = [self._group(number) for number in distinct.tolist()]
        return replace(self.region, **{name: rows[place] for name, rows in _stacked(groups).items()})(sites)

    def worked(self, flow: str, site: Sites, number: int) -> Equation:
        """One group's equation with the numbers of one site put in."""
        return replace(self.region, **vars(self._group(number))).worked(flow, site)

    def to_state(self, groups: int | None) -> dict[str, Any]:
        """The region's equation, and under `groups` each field of a refit as an array with a row per group.

        Without their number, only the groups fitted so far are kept, and `numbers` says which.
        """
        numbers = list(self._groups if groups is None else range(groups))
        refits = _stacked([self._group(number) for number in numbers])
        return {**vars(self.region), "groups": refits, "numbers": np.array(numbers, int)}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        """A study of format 1 holds the region's equation alone, which then serves every group."""
        region = FlowEquation(**{name: value for name, value in state.items() if name not in ("groups", "numbers")})
        everywhere = _Refit(**{field.name: state[field.name] for field in fields(_Refit)})
        columns = {name: rows if rows.ndim > 1 else rows.tolist() for name, rows in state.get("groups", {}).items()}
        row_of = {number: row for row, number in enumerate(state.get("numbers", range(len(columns.get("r2", ())))))}

        def refit(number: int) -> _Refit:
            row = row_of.get(number)
            return everywhere if row is None else _Refit(**{name: rows[row] for name, rows in columns.items()})

        return cls(region, refit)


def _stacked(groups: list[_Refit]) -> dict[str, Any]:
    return {field.name: np.array([getattr(group, field.name) for group in groups]) for field in fields(_Refit)}


def _ridge(regional: Floats, design: Floats, response: Floats, weights: Floats) -> tuple[Floats, float]:
    """Coefficients drawn towards the `regional` slopes, with a free intercept, and their weighted R²."""
    unit = np.maximum(design[:, 1:].std(axis=0), 1e-9)
    share, missed = weights / weights.sum(), response - design @ regional
    centre = share @ design[:, 1:]
    scores = (design[:, 1:] - centre) / unit
    normal = (scores.T * weights) @ scores + _REGION_WORTH * np.eye(len(unit))
    slopes = np.linalg.solve(normal, scores.T @ (weights * missed)) / unit
    coefficients = regional + np.r_[share @ missed - centre @ slopes, slopes]
    fitted = design @ coefficients
    r2 = 1 - share @ (response - fitted) ** 2 / max(share @ (response - share @ response) ** 2, 1e-12)
    return coefficients, float(r2)
