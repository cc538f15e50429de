"""Puts attributes of any unit and shape on one scale, learnt from the gauges alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from regional.arrays import Floats
from regional.sites import Sites

# These repeat the centroid, the area (Khaliq 2021, section 5.2) and the mean elevation.
_REDUNDANT = ("lat", "lon", "perimeter_km", "elevation_median_m")
_KNOTS = 21


def attribute_matrix(sites: Sites, names: Sequence[str]) -> Floats:
    """Sites × names, with NaN for whatever is absent or infinite."""
    place, everything = sites.matrix
    columns = np.array([place.get(name, -1) for name in names], dtype=np.intp)
    values = everything[:, columns]
    return np.where((columns >= 0) & np.isfinite(values), values, np.nan)


def usable_attributes(sites: Sites) -> list[str]:
    """The area, then every attribute that varies and is known at more than half of the gauges."""
    names = [name for name in sites.attributes.columns.tolist() if name not in (*_REDUNDANT, "area_km2")]
    values = attribute_matrix(sites, names)
    spread = np.fmax.reduce(values, axis=0) - np.fmin.reduce(values, axis=0)
    usable = (np.isfinite(values).mean(axis=0) > 0.5) & (spread > 1e-9 * np.fmax.reduce(np.abs(values), axis=0))
    return ["area_km2", *(name for name, kept in zip(names, usable, strict=True) if kept)]


def standardised(values: Floats) -> Floats:
    """Columns with mean 0 and standard deviation 1; a constant column becomes 0."""
    centred = values - values.sum(axis=0) / len(values)
    return centred / np.maximum(np.sqrt((centred * centred).sum(axis=0) / len(values)), 1e-12)


def correlations(scores: Floats, response: Floats) -> Floats:
    """The root-mean-square correlation of each attribute with the columns of the response."""
    return np.sqrt(((standardised(scores).T @ standardised(response) / len(scores)) ** 2).mean(axis=1))


@dataclass(frozen=True)
class AttributeScale:
    """A rising broken line per attribute, half way between its rank score and its standard score.

    Ranks tame skew and stand-ins such as −999; standard scores keep real gaps. Beyond the gauges' range the score
    stays at the last gauge's, so nothing is extrapolated, and a missing value scores as the average gauge.

    Called with sites, it gives sites × names. Over the gauges, each score has mean 0 and standard deviation 1.

    Attributes
    ----------
    names
        The attributes that are used, the area first.
    knots, scores
        Names × 21: the corners of each line, in the attribute's own unit and as scores.
    """

    names: list[str]
    knots: Floats
    scores: Floats

    @classmethod
    def fit(cls, sites: Sites) -> Self:
        names = usable_attributes(sites)
        values = attribute_matrix(sites, names)
        known = np.isfinite(values).sum(axis=0)
        places = np.rint(np.linspace(0, 1, _KNOTS)[:, None] * (known - 1)).astype(int)
        knots = np.take_along_axis(np.sort(values, axis=0), places, axis=0)
        rank = ((values < knots[:, None]).sum(axis=1) + (values <= knots[:, None]).sum(axis=1)) / (2 * known)
        logged = (knots[0] > 0) & (knots[-1] > 30 * knots[0])
        levels, at_knots = (np.log(part, where=logged, out=part.copy()) for part in (values, knots))
        standard = (at_knots - np.nanmean(levels, axis=0)) / np.maximum(np.nanstd(levels, axis=0), 1e-12)
        # A logit over 1.7 is close to the normal score.
        scores = np.log(rank / (1 - rank)) / 1.7 + np.clip(standard, -3, 3)
        raw = cls(names, knots.T, scores.T)._interpolate(values)
        scores = (scores - np.nanmean(raw, axis=0)) / np.maximum(np.nanstd(raw, axis=0), 1e-12)
        return cls(names, np.ascontiguousarray(knots.T), np.ascontiguousarray(scores.T))

    def __call__(self, sites: Sites) -> Floats:
        return np.nan_to_num(self._interpolate(attribute_matrix(sites, self.names)), copy=False)

    def _interpolate(self, values: Floats) -> Floats:
        return np.column_stack([np.interp(*line) for line in zip(values.T, self.knots, self.scores, strict=True)])
