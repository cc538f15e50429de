"""Tells when a site is farther from any gauge than the gauges that tested the method were."""

import numpy as np

from regional.arrays import Floats, Mask
from regional.errors import Caution
from regional.model.attribute_range import EXTRAPOLATED
from regional.pooling.geography import nearest, positions_km
from regional.sites import Sites

CODE = "far_from_gauges"
# Not the greatest spacing, or one lone gauge would silence the warning.
_USUAL_SHARE = 0.95
_EXTRAPOLATED_MULTIPLE = 2.0
_MOST_SPACINGS = 1000


class Remoteness:
    """Distances are between the centroids of watersheds."""

    def __init__(self, gauges: Sites) -> None:
        self._positions = positions_km(gauges)
        sample = self._positions[:: -(-len(gauges) // _MOST_SPACINGS)]
        self._usual_km = float(np.quantile(nearest(sample, self._positions, rank=1)[1], _USUAL_SHARE))

    def _nearest_km(self, sites: Sites) -> Floats:
        return nearest(positions_km(sites), self._positions)[1]

    def flags(self, sites: Sites) -> dict[str, Mask]:
        nearest_km = self._nearest_km(sites)
        return {CODE: nearest_km > self._usual_km, EXTRAPOLATED: nearest_km > _EXTRAPOLATED_MULTIPLE * self._usual_km}

    def cautions(self, site: Sites) -> list[Caution]:
        (nearest_km,) = self._nearest_km(site)
        message = (
            f"The nearest gauged watershed is {nearest_km:,.0f} km away, while 19 in 20 of the gauges that tested the "
            f"method had one within {self._usual_km:,.0f} km. Expect more than the validated error."
        )
        beyond = "The gauges are so far away that they cannot vouch for the interval. Measure the flow."
        messages = {CODE: message, EXTRAPOLATED: beyond}
        return [Caution(code, messages[code]) for code, flag in self.flags(site).items() if flag[0]]
