"""A flow as a product of attributes (Khaliq 2021, equation 3.9): choosing the terms, and writing them out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from regional.arrays import Floats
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
    def scores(self) -> Floats:
        """`transformed`, with each column standardised."""
        return np.array([standardised(values) for values in self.transformed])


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
    def fit(cls, candidates: Candidates, flow: Floats, weights: Floats, solver: Solver | None = None) -> Self:
        """Choose terms and fit them. The equation gives the median flow."""
        response, censored = log_response(flow, candidates.values[:, 0])
        on_area = np.column_stack([np.ones(len(flow)), candidates.transformed[0, :, 0]])
        filled = uncensored(on_area, response, censored, weights)
        transform = _best_transforms(candidates, filled - on_area @ ordinary(on_area, filled, weights).coefficients)
        terms = candidates.transformed[transform, :, np.arange(len(transform))].T
        chosen = stepwise(terms, filled, weights)
        # Centred and scaled for the solver: attributes may differ by twelve orders of magnitude.
        centre, unit = terms[:, chosen].mean(axis=0), np.maximum(terms[:, chosen].std(axis=0), 1e-9)
        design = np.column_stack([np.ones(len(flow)), (terms[:, chosen] - centre) / unit])
        filled = uncensored(design, response, censored, weights)
        fit = solver(design, filled) if solver else ordinary(design, filled, weights)
        residual = filled - design @ fit.coefficients
        unscale = np.diag(np.r_[1, 1 / unit])
        unscale[0, 1:] = -centre / unit
        return cls(
            [candidates.names[column] for column in chosen],
            [list(_TRANSFORMS)[transform[column]] for column in chosen],
            unscale @ fit.coefficients,
            unscale @ fit.covariance @ unscale.T,
            np.r_[0.0, candidates.values[:, chosen[1:]].min(axis=0)],
            candidates.values[:, chosen].max(axis=0),
            candidates.medians[chosen],
            float(flow.any()),
            len(flow),
            float(1 - residual.var() / max(filled.var(), 1e-12)),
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
    """ln Q, with the limit in place of each flow that is censored, and which those are."""
    specific = (flow / area_km2)[flow > 0]
    limit = _CENSORED_SHARE * area_km2 * (np.median(specific) if len(specific) else 1.0)
    return np.log(np.maximum(flow, limit)), (flow < limit) & flow.any()


def variance_inflation(terms: Floats) -> Floats:
    """1 / (1 − R²) of each column on the others. Khaliq (2021), equation 5.1."""
    scores = standardised(terms)
    return np.diag(np.linalg.inv(scores.T @ scores / len(scores) + 1e-10 * np.eye(terms.shape[1])))


def stepwise(terms: Floats, response: Floats, weights: Floats) -> list[int]:
    """The columns to keep, starting with the first, which always stays.

    A term enters while it is significant, no VIF passes the limit, and four gauges remain per parameter; one that
    later terms make needless leaves. The bar for t² rises as 2 ln(candidates), which the best of many useless
    attributes would reach by luck, and is never under the 4 of a 5% test.
    """
    share = weights / weights.sum()
    table = np.column_stack([standardised(terms), response])
    table = (table - share @ table) * np.sqrt(share)[:, None]
    size = 1 / (share @ share)
    most = min(len(response) // GAUGES_PER_PARAMETER - 1, _MOST_TERMS)
    bar = max(4.0, 2 * np.log(terms.shape[1]))
    chosen, barred = [0], np.zeros(terms.shape[1], dtype=bool)
    while len(chosen) < most:
        basis = np.linalg.qr(table[:, chosen])[0]
        rest = table - basis @ (basis.T @ table)
        left = (rest**2).sum(axis=0)
        open_to_enter = ~barred & (left[:-1] * LARGEST_VIF > (table[:, :-1] ** 2).sum(axis=0) + 1e-9)
        gain = np.where(open_to_enter, (rest[:, -1] @ rest[:, :-1]) ** 2 / np.maximum(left[:-1], 1e-12), 0)
        best = int(gain.argmax())
        variance = max(left[-1] - gain[best], 1e-12) / max(size - len(chosen) - 2, 1)
        if gain[best] < bar * variance:
            break
        barred[best] = True
        if variance_inflation(terms[:, [*chosen, best]]).max() > LARGEST_VIF:
            continue
        chosen.append(best)
        inverse = pseudo_inverse(table[:, chosen].T @ table[:, chosen])
        loss = (inverse @ (table[:, chosen].T @ table[:, -1]))[1:] ** 2 / np.diag(inverse)[1:]
        if loss.min() < 4 * variance:
            del chosen[1 + int(loss.argmin())]
    return chosen


def _best_transforms(candidates: Candidates, residual: Floats) -> np.ndarray:
    """For each attribute, the transform most correlated with what the area leaves unexplained (section 5.4.2)."""
    fits = np.abs(residual @ candidates.scores)
    # Rounded, so that of transforms that do equally well, as on a 0/1 attribute, the plainest wins.
    best = (fits / max(fits.max(), 1e-12)).round(9).argmax(axis=0)
    best = np.where(np.ptp(candidates.transformed[best, :, np.arange(len(best))], axis=1) > 0, best, 1)
    best[0] = 0
    return best
