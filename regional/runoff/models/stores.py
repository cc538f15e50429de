"""Snow, soil, groundwater and lake stores, each drained in proportion to its level above an outlet.

Its parts are those that Larabi's calibrations need. The equations are ours, and it conserves water.
"""

import numpy as np

from regional.arrays import Floats
from regional.runoff.forcing import Forcing
from regional.runoff.models.base import Model, Parameter, by_day
from regional.runoff.models.cemaneige import SNOW, rain_and_melt
from regional.runoff.models.kernel import kernel, spread

_PARAMETERS = (
    *SNOW,
    Parameter("snow_shift", "added to the temperature that snow feels, °C", -4, 4, "snow"),
    Parameter("evaporation_factor", "multiplies potential evaporation", 0.5, 2, "soil", "log"),
    Parameter("soil_mm", "height of the soil store", 30, 1000, "soil", "log"),
    Parameter("soil_outlet", "share of that height under which nothing drains", 0.1, 0.95, "soil"),
    Parameter("interflow", "share of the soil's free water that runs off, a day", 0.005, 0.5, "soil", "log"),
    Parameter("percolation", "share that sinks, a day", 0.002, 0.5, "groundwater", "log"),
    Parameter("upper_outlet_mm", "height of the groundwater's upper outlet", 2, 300, "groundwater", "log"),
    Parameter("upper_drainage", "share above it that drains, a day", 0.005, 0.5, "groundwater", "log"),
    Parameter("baseflow", "share of all groundwater that drains, a day", 0.0005, 0.1, "groundwater", "log"),
    Parameter("lake_share", "share of the runoff that passes through lakes", 0, 1, "routing"),
    Parameter("lake_drainage", "share of the lakes' store that drains, a day", 0.02, 1, "routing", "log"),
)


def _simulate(parameters: Floats, forcing: Forcing) -> Floats:
    water = rain_and_melt(forcing, *parameters[:3])
    _drain(water, by_day(forcing.evaporation), parameters[3:])
    return water


@kernel
def _drain(water: Floats, evaporation: Floats, parameters: Floats) -> None:
    factor, height, outlet, interflow, percolation, upper_mm, upper, baseflow, lake_share, lake_drainage = parameters
    soil, ground, lake, demand = height * outlet, 0.5 * upper_mm, np.zeros(len(height)), np.empty(len(height))
    for day in range(len(water)):
        spread(evaporation, day, demand)
        for m in range(len(height)):
            held = height[m] * outlet[m]
            # Wet ground near the streams sheds rain before the whole store is full.
            shed = water[day, m] * (soil[m] / height[m]) ** 4
            level = soil[m] + water[day, m] - shed
            level -= min(factor[m] * demand[m] * min(level / held, 1.0), level)
            spilt = max(level - height[m], 0.0)
            free = max(level - spilt - held, 0.0)
            soil[m] = level - spilt - (interflow[m] + percolation[m]) * free
            table = ground[m] + percolation[m] * free
            drained = baseflow[m] * table + upper[m] * max(table - upper_mm[m], 0.0)
            ground[m] = table - drained
            runoff = shed + spilt + interflow[m] * free + drained
            stage = lake[m] + lake_share[m] * runoff
            lake[m] = (1 - lake_drainage[m]) * stage
            water[day, m] = (1 - lake_share[m]) * runoff + lake_drainage[m] * stage


STORES = Model("stores", _PARAMETERS, _simulate)
