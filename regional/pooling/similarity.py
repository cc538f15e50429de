"""A space in which watersheds with like low flows lie close together."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from regional.arrays import Floats
from regional.pooling.attributes import AttributeScale, correlations
from regional.pooling.geography import positions_km
from regional.sites import Sites


@dataclass(frozen=True)
class SimilaritySpace:
    """Scaled attributes, each stretched by its weight, beside the centroid's position.

    Called with sites, it gives their points: sites × (attributes + 3), with no unit.

    Attributes
    ----------
    scale
        Turns attributes into scores.
    stretch
        The factor on each attribute's score.
    stretch_per_km
        The factor on position.
    """

    scale: AttributeScale
    stretch: Floats
    stretch_per_km: float

    @classmethod
    def fit(
        cls,
        gauges: Sites,
        response: Floats,
        sharpness: float = 2,
        geography: float = 0.3,
        scale: AttributeScale | None = None,
    ) -> Self:
        """Weigh each attribute by its correlation with the response to the power `sharpness`.

        `geography` is the share of the gauges' total variance that goes to position.
        """
        scale = scale or AttributeScale.fit(gauges)
        weights = correlations(scale(gauges), response) ** sharpness + 1e-12
        variance_km2 = max(positions_km(gauges).var(axis=0).sum(), 1e-6)
        return cls(scale, np.sqrt((1 - geography) * weights / weights.sum()), float(np.sqrt(geography / variance_km2)))

    def __call__(self, sites: Sites) -> Floats:
        return np.hstack([self.scale(sites) * self.stretch, positions_km(sites) * self.stretch_per_km])

    def to_state(self) -> dict[str, Any]:
        return {**vars(self), "scale": vars(self.scale)}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return cls(**{**state, "scale": AttributeScale(**state["scale"])})
