"""What stands behind an estimate, in a form that a reviewer can check by hand."""

from dataclasses import dataclass

import pandas as pd

from regional.errors import Caution


@dataclass(frozen=True)
class Equation:
    """A regression of one flow on attributes, worked for one site.

    Attributes
    ----------
    flow
        The index that is regressed.
    formula
        The equation, with the attributes' names.
    worked
        The formula with this site's numbers in it.
    value
        The result, in m³/s.
    terms
        A row per attribute: `attribute`, `transform`, `coefficient`, and the `value` that went in.
    gauges
        How many it was fitted to.
    r2
        Of the logarithms.
    """

    flow: str
    formula: str
    worked: str
    value: float
    terms: pd.DataFrame
    gauges: int
    r2: float


@dataclass(frozen=True)
class PoolingGroup:
    """The gauges behind a growth curve, and the tests of Hosking and Wallis (1997) on their annual minima.

    Attributes
    ----------
    members
        A row per gauge: `id`, `years`, `weight`, `l_cv`, `l_skewness`, `l_kurtosis` and `discordancy`.
    removed
        The gauges that left in the revision.
    heterogeneity
        H1, H2 and H3.
    goodness_of_fit
        Z for each candidate distribution.
    zero_chance
        The pooled share of dry years.
    growth_curve
        `return_period` in years, the `factor` on the index flow, and its 90% bounds, `lower` and `upper`.
    """

    members: pd.DataFrame
    removed: tuple[str, ...]
    heterogeneity: tuple[float, ...]
    goodness_of_fit: dict[str, float]
    distribution: str
    parameters: dict[str, float]
    zero_chance: float
    growth_curve: pd.DataFrame
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Evidence:
    """`donors`: id, weight, area_km2, distance_km, nested; heaviest first, and the weights sum to 1.

    `factors` (index, index_flow, factor, value) turns the equations' values into each index.
    """

    donors: pd.DataFrame
    cautions: tuple[Caution, ...] = ()
    equations: tuple[Equation, ...] = ()
    factors: pd.DataFrame | None = None
    group: PoolingGroup | None = None

    def joined(self, other: "Evidence") -> "Evidence":
        """This evidence, with the equations and factors of other indices added."""
        factors = [table for table in (self.factors, other.factors) if table is not None]
        return Evidence(
            self.donors,
            (*self.cautions, *other.cautions),
            (*self.equations, *other.equations),
            pd.concat(factors, ignore_index=True) if factors else None,
            self.group or other.group,
        )
