"""Finds measurements too far from anything that the stream could carry, which are more likely slips of a unit."""

import numpy as np

from regional.arrays import Floats, Mask
from regional.model.measured.observations import Observations
from regional.model.measured.posterior import SiteModel

CFS_PER_M3S, LITRES_PER_M3 = 1 / 0.3048**3, 1000.0
# In standard errors of the prior and the day together: enough where no gauge has so much water, and enough alone.
_UNLIKELY, _IMPOSSIBLE = 3.0, 6.0
# So far below, as a dry bed beside a gauge that never dried, a flow is not the natural one.
_STARVED = 7.0
_LEAST_RATIO, _LEAST_SHORTFALL = 4.0, 100.0
_FITS = 2.5


def questioned(model: SiteModel, seen: Observations) -> list[str]:
    """For each reading, what is wrong with it; or "". A low flow is believed much sooner than a high one."""
    expected = model.expect(seen, model.root)
    prior = np.einsum("ij,ij->i", expected.reading @ model.covariance(model.root), expected.reading)
    doubt = np.sqrt(prior + expected.error**2 + (seen.error / 3 * expected.root) ** 2)

    def surprise(factor: float = 1.0) -> Floats:
        return (seen.root * np.cbrt(factor) - expected.root) / doubt

    ratio, flowing = (seen.root / np.maximum(expected.root, 1e-9)) ** 3, seen.root > 0
    unmatched = seen.root > model.shapes.greatest(expected.reading)
    high = flowing & (ratio > _LEAST_RATIO) & (surprise() > np.where(unmatched, _UNLIKELY, _IMPOSSIBLE))
    low = flowing & (ratio < 1 / _LEAST_SHORTFALL) & (surprise() < -_UNLIKELY) & (abs(surprise(LITRES_PER_M3)) < _FITS)
    starved = (surprise() < -_STARVED) & (ratio < 1 / _LEAST_RATIO)
    high, low = (_with_their_like(each, seen, flowing) for each in (high, low))

    too_high = "far more than this stream could carry when the gauges stood as they did"
    in_cfs, in_litres = (abs(surprise(1 / factor)) for factor in (CFS_PER_M3S, LITRES_PER_M3))
    return np.select(
        [high & (in_cfs < np.minimum(in_litres, _FITS)), high & (in_litres < _FITS), high, low, starved],
        [
            f"{too_high}; it would fit as cubic feet a second. Check the unit, the date and the stream",
            f"{too_high}; it would fit as litres a second. Check the unit, the date and the stream",
            f"{too_high}. Check the unit, the date and the stream",
            "about a thousandth of what the stream should carry; it would fit as m³/s. Check the unit and the stream",
            "far less than this stream should carry when the gauges stood as they did. Check the stream, and look for "
            "a dam or a taking above it",
        ],
        "",
    ).tolist()


def _with_their_like(odd: Mask, seen: Observations, flowing: Mask) -> Mask:
    """A slip of the unit spoils a whole run, or a whole table, and not only the readings that give it away."""
    if odd.sum() > flowing.sum() / 2:
        return flowing
    share = np.bincount(seen.group, odd) / np.maximum(np.bincount(seen.group), 1)
    return share[seen.group] >= 0.5
