"""Regions that are given rather than learnt: all the gauges, or the user's polygons."""

import numpy as np

from regional.arrays import Floats, Mask
from regional.errors import Caution, InputError
from regional.pooling.base import Pooling
from regional.sites import Sites

_FEWEST_IN_POLYGON = 5


class WholeRegion(Pooling):
    """Every gauge speaks for every site."""

    def _fit(self, response: Floats) -> None:
        self._count = len(response)

    def weights(self, sites: Sites) -> Floats:
        return np.ones((len(sites), self._count))


class Polygons(Pooling):
    """The gauges in the site's own polygon; all of them, with a warning, where it has none or holds too few.

    A site's polygon is its `Sites.region`. Too few is under five gauges, and the warning is `whole_region_used`.
    """

    def _fit(self, response: Floats) -> None:
        if self.gauges.region is None:
            raise InputError("pooling by polygons needs regions; add [regions] with path and field to the catalog")
        self._regions = self.gauges.region

    def weights(self, sites: Sites) -> Floats:
        return (self._same_polygon(sites) | self._unserved(sites)[:, None]).astype(float)

    def flags(self, sites: Sites) -> dict[str, Mask]:
        return {"whole_region_used": self._unserved(sites)}

    def cautions(self, site: Sites) -> tuple[Caution, ...]:
        message = f"This site is in no polygon with {_FEWEST_IN_POLYGON} or more gauges, so all the gauges were pooled."
        return (Caution("whole_region_used", message),) if self._unserved(site)[0] else ()

    def _same_polygon(self, sites: Sites) -> Mask:
        regions = np.full(len(sites), "") if sites.region is None else sites.region
        return (regions[:, None] == self._regions) & (regions != "")[:, None]

    def _unserved(self, sites: Sites) -> Mask:
        return self._same_polygon(sites).sum(axis=1) < _FEWEST_IN_POLYGON
