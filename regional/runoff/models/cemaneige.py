"""CemaNeige (Valéry et al. 2014): degree-day melt, delayed by the pack's cold and slowed as its cover shrinks."""

import numpy as np

from regional.arrays import Floats
from regional.runoff.forcing import Forcing
from regional.runoff.models.base import Parameter, by_day
from regional.runoff.models.kernel import kernel, spread

SNOW = (
    Parameter("ctg", "weight of the pack's past temperature", 0, 1, "snow"),
    Parameter("kf", "melt, mm/°C/day", 0.5, 20, "snow", "log"),
)
_WETTING_PER_M = 0.00041


def rain_and_melt(forcing: Forcing, ctg: Floats, kf: Floats, shift_c: Floats | float = 0.0) -> Floats:
    """Days × members. The snow feels the temperature plus `shift_c`."""
    heights, each = np.array(forcing.band_heights_m), np.ones(len(kf))
    shares = np.exp(_WETTING_PER_M * heights) / np.exp(_WETTING_PER_M * heights).sum()
    precipitation, shift = by_day(forcing.precipitation), shift_c * each
    full_cover = np.maximum(0.9 * forcing.annual_snow_mm * each / len(heights), 1e-9)
    water = np.zeros((len(forcing), len(kf)))
    for height, share in zip(heights, shares, strict=True):
        temperature = by_day(forcing.temperature - forcing.cooling_c_per_m * height if height else forcing.temperature)
        _add_band(water, precipitation, temperature, share, shift, ctg, kf / len(heights), 1 / full_cover)
    return water


@kernel
def _add_band(
    water: Floats,
    precipitation: Floats,
    temperature: Floats,
    share: float,
    shift: Floats,
    ctg: Floats,
    kf: Floats,
    cover_per_mm: Floats,
) -> None:
    """Depths are over the whole basin, of whose precipitation the band gets this share."""
    members = len(kf)
    pack, cold, falls, airs = np.zeros(members), np.zeros(members), np.empty(members), np.empty(members)
    for day in range(len(water)):
        spread(precipitation, day, falls)
        spread(temperature, day, airs)
        for m in range(members):
            fall, air = share * falls[m], airs[m] + shift[m]
            snow = fall * min(max((3 - air) * 0.25, 0.0), 1.0)
            depth, state = pack[m] + snow, min(ctg[m] * cold[m] + (1 - ctg[m]) * air, 0.0)
            possible = min(kf[m] * max(air, 0.0), depth)
            melt = (0.9 * min(depth * cover_per_mm[m], 1.0) + 0.1) * (possible if state == 0 else 0.0)
            pack[m], cold[m] = depth - melt, state
            water[day, m] += fall - snow + melt
