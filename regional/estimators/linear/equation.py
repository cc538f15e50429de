"""A flow as a product of attributes (Khaliq 2021, equation 3.9): choosing the terms, and writing them out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from regional.arrays import Floats, Integers
from regional.estimators.evidence import Equation
from regional.estimators.linear.least_squares import LinearFit, ordinary, pseudo_inverse, uncensored
from regional.pooling.attributes import attribute_matrix, standardised, usable_attributes
from regional.sites import Sites

GAUGES_PER_PARAMETER = 4
LARGEST_VIF = 5.0
_MOST_TERMS = 8
# Zero has no logarithm, and the logarithms of trickles would steer the whole line. So a flow per km² under this share
# of the median is known to the fit only as "at most that".
_CENSORED_SHARE = 0.25
_TRANSFORMS: dict[str, Callable[[Floats], Floats]] = {
    "log": np.log,
    "none": np.positive,
    "sqrt": np.sqrt,
    "cbrt": np.cbrt,
}

Solver = Callable[[Floats, Floats], LinearFit]


@dataclass(frozen=True)
class Candidates:
    """Every usable attribute of the gauges under every transform that it allows; the area comes first."""

    names: list[str]
    values: Floats
    medians: Floats
    transformed: Floats  # transforms × gauges × attributes; constant where the transform is not allowed

    @classmethod
    def of(cls, gauges: Sites) -> Self:
        names = usable_attributes(gauges)
        values = attribute_matrix(gauges, names)
        medians = np.median(values, axis=0) if np.isfinite(values).all() else np.nanmedian(values, axis=0)
        values = np.where(np.isnan(values), medians, values)
        least = values.min(axis=0)
        allowed = {"log": least > 0, "none": np.isfinite(least), "sqrt": least >= 0, "cbrt": least >= 0}
        transformed = [function(np.where(allowed[name], values, 1.0)) for name, function in _TRANSFORMS.items()]
        return cls(names, values, medians, np.array(transformed))

    @cached_property
    def scales(self) -> Floats:
        """The mean and the deviation of each column of `transformed`."""
        return np.array([self.transformed.mean(axis=1), np.maximum(self.transformed.std(axis=1), 1e-9)])

    @cached_property
    def scores(self) -> Floats:
        """`transformed`, with each column standardised."""
        return (self.transformed - self.scales[0, :, None]) / self.scales[1, :, None]

    @cached_property
    def limits(self) -> Floats:
        """The least and the most of each attribute. Any area down to zero is within them."""
        return np.array([[0.0, *self.values[:, 1:].min(axis=0)], self.values.max(axis=0)])


@dataclass(frozen=True)
class FlowEquation:
    """ln Q = b₀ + Σ bᵢ fᵢ(attributeᵢ), times a correction.

    A product of powers runs wild outside the gauges' range, so attributes are held within `least` and `most`, and
    beyond those of the area the flow is in proportion to it. A missing attribute takes the gauges' median.
    """

    names: list[str]
    transforms: list[str]
    coefficients: Floats
    covariance: Floats
    least: Floats
    most: Floats
    medians: Floats
    correction: float
    gauges: int
    r2: float

    @classmethod
    def fit(cls, candidates: Candidates, flow: Floats, weights: Floats) -> Self:
        """Choose terms and fit them. The equation gives the median flow."""
        return cls.fit_each(candidates, flow[None], weights, [None])[0]

    @classmethod
    def fit_each(
        cls, candidates: Candidates, flows: Floats, weights: Floats, solvers: Sequence[Solver | None]
    ) -> list[Self]:
        """An equation for each row of `flows`. They have only the work in common."""
        response, censored = log_response(flows, candidates.values[:, 0])
        on_area = np.column_stack([np.ones(len(weights)), candidates.transformed[0, :, 0]])
        filled = uncensored(on_area, response, censored, weights)
        slopes = pseudo_inverse((on_area.T * weights) @ on_area) @ (on_area.T * weights) @ filled.T
        transforms = _best_transforms(candidates, filled - (on_area @ slopes).T)
        # Standardised for the solver: attributes may differ by twelve orders of magnitude.
        scores = candidates.scores[transforms, :, np.arange(len(candidates.names))]
        choices = [_stepwise(terms.T, each, weights) for terms, each in zip(scores, filled, strict=True)]
        designs = np.zeros((*flows.shape, 1 + max(map(len, choices))))
        designs[:, :, 0] = 1
        for design, terms, chosen in zip(designs, scores, choices, strict=True):
            design[:, 1 : 1 + len(chosen)] = terms[chosen].T
        filled = uncensored(designs, response, censored, weights)
        equations = []
        for row, (chosen, solver) in enumerate(zip(choices, solvers, strict=True)):
            design, transform = designs[row, :, : 1 + len(chosen)], transforms[row, chosen]
            fit = solver(design, filled[row]) if solver else ordinary(design, filled[row], weights)
            missed, about = filled[row] - design @ fit.coefficients, filled[row] - filled[row].sum() / len(weights)
            missed -= missed.sum() / len(weights)
            r2 = 1 - missed @ missed / max(about @ about, 1e-12 * len(weights))
            equations.append(cls._of(candidates, chosen, transform, fit, float(flows[row].any()), float(r2)))
        return equations

    @classmethod
    def _of(
        cls, candidates: Candidates, chosen: list[int], transform: Integers, fit: LinearFit, flowing: float, r2: float
    ) -> Self:
        """From a fit to standardised terms."""
        centre, unit = candidates.scales[:, transform, chosen]
        unscale = np.diag([1, *(1 / unit)])
        unscale[0, 1:] = -centre / unit
        least, most = candidates.limits[:, chosen]
        return cls(
            [candidates.names[column] for column in chosen],
            [list(_TRANSFORMS)[number] for number in transform],
            unscale @ fit.coefficients,
            unscale @ fit.covariance @ unscale.T,
            least,
            most,
            candidates.medians[chosen],
            flowing,
            len(candidates.values),
            r2,
        )

    def inputs(self, sites: Sites) -> Floats:
        """The attributes as they go in, sites × terms."""
        values = attribute_matrix(sites, self.names)
        return np.clip(np.where(np.isnan(values), self.medians, values), self.least, self.most)

    def design(self, sites: Sites) -> Floats:
        columns = (
            _TRANSFORMS[name](column) for name, column in zip(self.transforms, self.inputs(sites).T, strict=True)
        )
        return np.column_stack([np.ones(len(sites)), *columns])

    def __call__(self, sites: Sites) -> Floats:
        """The flow at each site, in m³/s. The coefficients, limits and correction may have a row for each site."""
        beyond = sites.area_km2 / np.clip(sites.area_km2, self.least[..., 0], self.most[..., 0])
        return self.correction * np.exp((self.design(sites) * self.coefficients).sum(axis=1)) * beyond

    def worked(self, flow: str, site: Sites) -> Equation:
        inputs, value = self.inputs(site)[0], float(self(site)[0])
        terms = {
            "attribute": self.names,
            "transform": self.transforms,
            "coefficient": self.coefficients[1:],
            "value": inputs,
        }
        beyond = f" × {site.area_km2[0]:.6g} / {inputs[0]:.6g}" if site.area_km2[0] != inputs[0] else ""
        worked = f"{self.written(flow, [f'{number:.6g}' for number in inputs])}{beyond} = {value:.4g} m³/s"
        return Equation(flow, self.written(flow, self.names), worked, value, pd.DataFrame(terms), self.gauges, self.r2)

    def written(self, flow: str, symbols: list[str]) -> str:
        """The equation as text. Its first number is the correction, where there is one."""
        factors = [] if self.correction == 1 else [f"{self.correction:.5g}"]
        factors.append(f"exp({self.coefficients[0]:.6g})")
        for symbol, transform, coefficient in zip(symbols, self.transforms, self.coefficients[1:], strict=True):
            inner = symbol if transform == "none" else f"{transform}({symbol})"
            factors.append(f"{symbol}^{coefficient:.6g}" if transform == "log" else f"exp({coefficient:.6g} × {inner})")
        return f"{flow} = {' × '.join(factors)}"


def log_response(flow: Floats, area_km2: Floats) -> tuple[Floats, np.ndarray]:
    """ln Q, with the limit in place of each flow that is censored, and which those are. A row is an index."""
    specific, flowing = np.sort(flow / area_km2), np.count_nonzero(flow > 0, axis=-1, keepdims=True)
    middle = flow.shape[-1] - 1 - np.maximum(np.concatenate([flowing - 1, flowing], axis=-1), 0) // 2
    median = np.take_along_axis(specific, middle, -1).mean(axis=-1, keepdims=True)
    limit = _CENSORED_SHARE * area_km2 * np.where(flowing > 0, median, 1.0)
    return np.log(np.maximum(flow, limit)), (flow < limit) & (flowing > 0)


def variance_inflation(terms: Floats) -> Floats:
    """1 / (1 − R²) of each column on the others. Khaliq (2021), equation 5.1."""
    return _inflation(standardised(terms))


def _inflation(scores: Floats) -> Floats:
    return np.diag(np.linalg.inv(scores.T @ scores / len(scores) + 1e-10 * np.eye(scores.shape[1])))


def stepwise(terms: Floats, response: Floats, weights: Floats) -> list[int]:
    """The columns to keep, starting with the first, which always stays.

    A term enters while it is significant, no VIF passes the limit, and four gauges remain per parameter; one that
    later terms make needless leaves. The bar for t² rises as 2 ln(candidates), which the best of many useless
    attributes would reach by luck, and is never under the 4 of a 5% test.
    """
    return _stepwise(standardised(terms), response, weights)


def _stepwise(scores: Floats, response: Floats, weights: Floats) -> list[int]:
    count, share = scores.shape[1], weights / weights.sum()
    chosen, most = [0], min(len(response) // GAUGES_PER_PARAMETER - 1, _MOST_TERMS)
    table = np.column_stack([scores, response])
    table -= share @ table
    products, size, bar = (table.T * share) @ table, 1 / (share @ share), max(4.0, 2 * math.log(count))
    # What the chosen terms leave of a column must be more than this, or its VIF would pass the limit.
    least_left = (products.diagonal()[:-1] + 1e-9) / LARGEST_VIF
    least_left[0] = np.inf
    _sweep(products, 0)
    while len(chosen) < most:
        left = products.diagonal()[:-1]
        gain = (left > least_left) * products[-1, :-1] ** 2 / np.maximum(left, 1e-12)
        best = int(gain.argmax())
        variance = max(products[-1, -1] - gain[best], 1e-12) / max(size - len(chosen) - 2, 1)
        if gain[best] < bar * variance:
            break
        least_left[best] = np.inf
        if _inflation(scores[:, [*chosen, best]]).max() > LARGEST_VIF:
            continue
        chosen.append(best)
        _sweep(products, best)
        loss = [products[-1, column] ** 2 / -products[column, column] for column in chosen[1:]]
        if min(loss) < 4 * variance:
            _sweep(products, chosen.pop(1 + loss.index(min(loss))))
    return chosen


def _sweep(products: Floats, column: int) -> None:
    """Regress all else on a column, in place; or undo that, if it has been done (Goodnight 1979).

    Between swept columns stands minus their inverse, and between a swept one and another, the coefficient.
    """
    pivot = products[column, column] or 1e-300
    slopes = products[column] / pivot
    products -= slopes[:, None] * products[column]
    products[column] = products[:, column] = slopes if pivot > 0 else -slopes
    products[column, column] = -1 / pivot


def _best_transforms(candidates: Candidates, residuals: Floats) -> Integers:
    """By row and attribute, the transform most correlated with what the area leaves unexplained (section 5.4.2)."""
    fits = np.abs(residuals @ candidates.scores)
    # Rounded, so that of transforms that do equally well, as on a 0/1 attribute, the plainest wins.
    best = (fits / np.maximum(fits.max(axis=(0, 2)), 1e-12)[:, None]).round(9).argmax(axis=0)
    best = np.where((np.ptp(candidates.transformed, axis=1) > 0)[best, np.arange(best.shape[1])], best, 1)
    best[:, 0] = 0
    return best
