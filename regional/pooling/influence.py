"""Neighbourhoods centred on the site: the region of influence (Burn 1990), and geographic neighbours."""

from itertools import product
from typing import Any, Self

import numpy as np

from regional.arrays import Floats
from regional.pooling.attributes import AttributeScale
from regional.pooling.base import SMALLEST_GROUP, Pooling, weighted_mean_error
from regional.pooling.geography import distances
from regional.pooling.similarity import SimilaritySpace
from regional.sites import Sites

_SIZES = (SMALLEST_GROUP, 18, 27)
_EXPONENTS = (0.5, 2.0)
_FULL_WEIGHT_SHARE = 0.1


def burn_weights(distance: Floats, lower: Floats, upper: Floats, exponent: float) -> Floats:
    """w = 1 up to the lower threshold, then 1 − ((d − lower) / (upper − lower))^η, and 0 from the upper on.

    Equation 5.2 of Khaliq (2021).

    The distance d and both thresholds share any one unit; `exponent` is η.

    Examples
    --------
    >>> burn_weights(np.array([5.0, 20.0, 40.0]), np.array(10.0), np.array(30.0), exponent=2).tolist()
    [1.0, 0.75, 0.0]
    """
    return 1 - np.clip((distance - lower) / np.maximum(upper - lower, 1e-12), 0, 1) ** exponent


def nearest_weights(distance: Floats, size: int, exponent: float) -> Floats:
    """Burn's weights for the `size` nearest of each row. They reach 0 at the next gauge, so none leaves with a jump."""
    ranked = np.sort(distance, axis=1)
    lower = ranked[:, [int(_FULL_WEIGHT_SHARE * min(size, ranked.shape[1]))]]
    upper = ranked[:, [size]] if size < ranked.shape[1] else 1.1 * ranked[:, -1:]
    return burn_weights(distance, lower, upper, exponent)


class RegionOfInfluence(Pooling):
    """The gauges most like the site. Attribute weights, size and η are those that best estimate each gauge left out.

    Attributes
    ----------
    space
        The fitted `SimilaritySpace`, in which distances are taken.
    size
        The gauges in each site's group: 12, 18 or 27.
    exponent
        η of `burn_weights`: 0.5 or 2.
    """

    _sharpnesses: tuple[float, ...] = (0, 2, 4)
    _geographies: tuple[float, ...] = (0.1, 0.5)

    def _fit(self, response: Floats) -> None:
        scale = AttributeScale.fit(self.gauges)
        trials = []
        for sharpness, geography in product(self._sharpnesses, self._geographies):
            space = SimilaritySpace.fit(self.gauges, response, sharpness, geography, scale)
            points = space(self.gauges)
            distance = distances(points, points)
            np.fill_diagonal(distance, 2 * distance.max())
            for size, exponent in product(_SIZES, _EXPONENTS):
                error = weighted_mean_error(nearest_weights(distance, size, exponent), response)
                trials.append((error, space, points, size, exponent))
        _, self.space, self._points, self.size, self.exponent = min(trials, key=lambda trial: trial[0])

    def weights(self, sites: Sites) -> Floats:
        return nearest_weights(distances(self.space(sites), self._points), self.size, self.exponent)

    def to_state(self) -> dict[str, Any]:
        return {"space": self.space.to_state(), "points": self._points, "size": self.size, "exponent": self.exponent}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        pooling = cls()
        pooling.space = SimilaritySpace.from_state(state["space"])
        pooling._points, pooling.size, pooling.exponent = state["points"], state["size"], state["exponent"]
        return pooling


class GeographicNeighbours(RegionOfInfluence):
    """The gauges whose centroids are nearest, whatever their attributes."""

    _sharpnesses = (0,)
    _geographies = (1.0,)
