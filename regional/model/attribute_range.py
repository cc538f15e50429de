"""Tells when a site lies outside what the gauges have seen, and by how much to widen its interval."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from regional.arrays import Floats, Mask
from regional.errors import Caution
from regional.estimators.donors import Donors
from regional.pooling.attributes import AttributeScale, attribute_matrix, correlations
from regional.pooling.response import guide_response
from regional.records.index import LowFlowIndex
from regional.sites import Sites
from regional.wording import attribute_label, first_few

# With many attributes nearly every site passes the gauges' range in one of them. So the few that go most with low
# flow may pass it by a tenth of that range, and the rest by a half; the area by a tenth of itself.
_TELLING = 10
_TOLERANCES = (0.1, 0.5)
_AREA_TOLERANCE = 1.1
# A fraction that hardly varies among the gauges is judged as if it ranged over this much.
_LEAST_FRACTION_RANGE = 0.2
_MOST_WIDENING = 3.0
_USUALLY_KNOWN = 0.9
_MOST_NAMED = 4
# A site whose interval must be widened by so much is beyond what the gauges can speak for.
_EXTRAPOLATED_WIDENING = 1.7
EXTRAPOLATED = "extrapolated"


@dataclass(frozen=True)
class AttributeRange:
    """The gauges' range in each attribute, the area first. `share` is how much each goes with low flow."""

    names: list[str]
    least: Floats
    most: Floats
    unit: Floats
    tolerance: Floats
    share: Floats

    @classmethod
    def of(cls, donors: Donors, indices: Sequence[LowFlowIndex]) -> Self:
        gauges, response = donors.sites, guide_response(donors.sites, donors.statistics, indices)
        scale = AttributeScale.fit(gauges)
        strength = (
            correlations(scale(gauges), np.where(np.isnan(response), np.nanmean(response, axis=0), response)) ** 2
        )
        # A class that no gauge has cannot be modelled at all, which is the more reason to warn of it.
        absent = gauges.attributes.columns[(gauges.attributes.to_numpy(dtype=float) == 0).all(axis=0)].tolist()
        names, strength = [*scale.names, *absent], np.r_[strength, np.zeros(len(absent))]
        values = attribute_matrix(gauges, names)
        least, most = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
        unit = np.maximum(most - least, np.where((least >= 0) & (most <= 1), _LEAST_FRACTION_RANGE, 0))
        telling = (np.argsort(np.argsort(-strength)) < _TELLING) & (strength > 0)
        # A gap that many gauges share is already in the calibrated error, and is no news at a site.
        strength *= np.isfinite(values).mean(axis=0) >= _USUALLY_KNOWN
        return cls(names, least, most, unit, np.where(telling, *_TOLERANCES), strength / max(strength.sum(), 1e-12))

    def _excess(self, sites: Sites) -> tuple[Floats, Mask, Mask]:
        """How far each attribute is beyond the range, whether that is too far, and whether it is missing."""
        values = attribute_matrix(sites, self.names)
        excess = np.nan_to_num(
            np.maximum(np.maximum(self.least - values, values - self.most), 0) / self.unit.clip(1e-12)
        )
        outside = excess > self.tolerance
        area_ratio = np.maximum(np.maximum(self.least[0] / values[:, 0], values[:, 0] / self.most[0]), 1)
        excess[:, 0], outside[:, 0] = np.log10(area_ratio), area_ratio > _AREA_TOLERANCE
        return excess, outside, np.isnan(values) & (self.share > 0)

    def judge(self, sites: Sites) -> tuple[Floats, dict[str, Any]]:
        """A factor of at least 1 on each site's error, and the warnings.

        Each tenfold step beyond the gauges' areas adds the method's variance once more; so does passing the range of
        another attribute by ten times its tolerance, and so would knowing no attribute at all.
        """
        excess, outside, missing = self._excess(sites)
        others = (excess[:, 1:] / self.tolerance[1:]).max(axis=1, initial=0) / 10
        widening = np.sqrt(1 + excess[:, 0] ** 2 + others**2 + missing @ self.share)
        flags = {"outside_attribute_range": outside.any(axis=1), "missing_attribute": missing.any(axis=1)}
        flags[EXTRAPOLATED] = widening >= _EXTRAPOLATED_WIDENING
        return np.minimum(widening, _MOST_WIDENING), flags

    def cautions(self, site: Sites) -> list[Caution]:
        (excess,), (outside,), (missing,) = self._excess(site)
        cautions = []
        if outside.any():
            values = attribute_matrix(site, self.names)[0]
            columns = sorted(np.flatnonzero(outside).tolist(), key=lambda column: (column > 0, -excess[column]))
            facts = first_few((self._beyond(at, values[at]) for at in columns), _MOST_NAMED)
            message = f"This watershed is unlike any gauged one in its {facts}. The interval is widened, by a rule "
            cautions.append(Caution("outside_attribute_range", message + "that no gauge here can test."))
        if missing.any():
            names = first_few([attribute_label(self.names[at]).lower() for at in np.flatnonzero(missing)], _MOST_NAMED)
            cautions.append(Caution("missing_attribute", f"No value here for {names}; a typical gauge's stands in."))
        if self.judge(site)[1][EXTRAPOLATED][0]:
            message = (
                "This watershed is so unlike the gauged ones that they cannot vouch for the interval. Measure the flow."
            )
            cautions.append(Caution(EXTRAPOLATED, message))
        return cautions

    def _beyond(self, column: int, value: float) -> str:
        unit = " km²" if column == 0 else ""
        return (
            f"{attribute_label(self.names[column]).lower()} ({_short(value)}{unit}; "
            f"gauges {_short(self.least[column])} to {_short(self.most[column])})"
        )


def _short(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.9g}"
