"""Units of flow, area, length and volume, as people spell them."""

import math
import re

from data_catalog.errors import CatalogError
from data_catalog.spelling import folded, key

FOOT_M = 0.3048
SQUARE_MILE_KM2 = 2.589988110336
_DAY_S = 86_400

# Cubic metres a second in one unit; for a depth, over one km².
_FLOWS = {
    "m3/s": (1.0, "m3s m3sec m3s1 cms cumec cumecs cubicmetressecond cubicmeterssecond metrescubesseconde"),
    "cfs": (FOOT_M**3, "cfs ft3s ft3sec ft3s1 cusec cusecs cubicfeetsecond cuftsec cufts pi3s"),
    "kcfs": (1000 * FOOT_M**3, "kcfs"),
    "L/s": (1e-3, "ls lsec ls1 lps litressecond literssecond"),
    "m3/day": (1 / _DAY_S, "m3d m3day m3d1 m3day1 m3j m3jour"),
    "ML/day": (1000 / _DAY_S, "mld mlday megalitresday"),
    "mm/day": (1000 / _DAY_S, "mmd mmday mmd1 mmday1 mmj mmjour mm"),
    "in/day": (25_400 / _DAY_S, "ind inday inchesday"),
    "L/s/km2": (1e-3, "lskm2 ls1km2"),
}
_FLOW_NAMES = {spelling: name for name, (_, spelled) in _FLOWS.items() for spelling in spelled.split()}
PER_AREA = ("mm/day", "in/day", "L/s/km2")
FLOW_UNITS = ", ".join(_FLOWS)

_AREAS = {
    "km2 sqkm squarekilometres squarekilometers": 1.0,
    "mi2 sqmi sqmiles squaremiles": SQUARE_MILE_KM2,
    "ha hectares": 0.01,
    "m2 sqm": 1e-6,
    "acre acres": 0.0040468564224,
}
_AREA_FACTORS = {spelling: factor for spelled, factor in _AREAS.items() for spelling in spelled.split()}
AREA_UNITS = "km2, mi2, ha, m2, acres"

HEIGHTS_M = {"m": 1.0, "ft": FOOT_M, "us_ft": 1200 / 3937, "dm": 0.1, "cm": 0.01}
DEPTHS_MM = {"mm": 1.0, "in": 25.4}
_ACRE_FOOT = 1.23348184e-3
VOLUMES_HM3 = {"hm3": 1.0, "mcm": 1.0, "m3": 1e-6, "dam3": 1e-3, "ml": 1e-3, "af": _ACRE_FOOT, "acreft": _ACRE_FOOT}


def flow_unit(text: str) -> str | None:
    """The usual name of a unit of flow, or None if the text is not one."""
    return _FLOW_NAMES.get(key(re.sub(r"[\s_](per|par)[\s_]", "/", folded(text))))


def flow_units_in(prose: str) -> set[str]:
    """The units of flow that a title or comment mentions."""
    text = folded(prose).replace("cubic feet per second", "cfs")
    words = re.findall(r"[a-z0-9^/]+", re.sub(r"cubic met(re|er)s per second", "cms", text))
    return {unit for word in words if ("/" in word or word in ("cfs", "cms", "cumecs")) and (unit := flow_unit(word))}


def flow_factor(unit: str, area_km2: float = math.nan) -> float:
    """What to multiply by to get m³/s. NaN for a depth whose area is unknown."""
    name = flow_unit(unit)
    if name is None:
        raise CatalogError(f"{unit!r} is not a known unit of flow; use one of {FLOW_UNITS}")
    return _FLOWS[name][0] * (area_km2 if name in PER_AREA else 1.0)


def area_factor(unit: str) -> float | None:
    """What to multiply by to get km², or None if the text is not a unit of area."""
    return _AREA_FACTORS.get(key(unit))
