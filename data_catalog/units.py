"""Units of flow, area, length, volume and weather, as people spell them."""

import math
import re

from data_catalog.errors import CatalogError
from data_catalog.spelling import folded, key

FOOT_M = 0.3048
SQUARE_MILE_KM2 = 2.589988110336
MILLIMETRES = {"mm": 1.0, "kgm2": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "inch": 25.4, "inches": 25.4}
# The scale and the offset that give °C, by a unit's key.
TO_CELSIUS = {
    **dict.fromkeys(("c", "degc", "degreec", "degreesc", "celsius", "degreecelsius", "degreescelsius"), (1.0, 0.0)),
    **dict.fromkeys(("k", "degk", "kelvin", "degreesk"), (1.0, -273.15)),
    **dict.fromkeys(("f", "degf", "degreef", "degreesf", "fahrenheit"), (5 / 9, -160 / 9)),
}
_DAY_S = 86_400
_ACRE_FOOT = 43_560 * FOOT_M**3 / 1e6  # hm³
_US_GALLON_M3, _IMPERIAL_GALLON_M3 = 0.003785411784, 0.00454609

# Cubic metres a second in one unit; for a depth, over one km².
_FLOWS = {
    "m3/s": (
        1.0,
        "m3s m3sec m3s1 m3second m3sek cms cumec cumecs mcs cubicmetresecond cubicmetersecond cubicmetressecond "
        "cubicmeterssecond cubicmetressec cubicmeterssec metrescubesseconde",
    ),
    "cfs": (FOOT_M**3, "cfs ft3s ft3sec ft3s1 cusec cusecs cubicfeetsecond cubicfootsecond cuftsec cufts pi3s"),
    "kcfs": (1000 * FOOT_M**3, "kcfs"),
    "L/s": (1e-3, "ls lsec ls1 lps litressecond literssecond litresecond litersecond litresseconde litressec"),
    "L/min": (1e-3 / 60, "lmin lminute lpm litresminute litersminute"),
    "L/day": (1e-3 / _DAY_S, "ld lday lpd litresday litersday"),
    "m3/h": (1 / 3600, "m3h m3hr m3hour m3h1 cubicmetreshour cubicmetershour"),
    "m3/day": (1 / _DAY_S, "m3d m3day m3d1 m3day1 m3j m3jour cubicmetresday cubicmetersday"),
    "ML/day": (1000 / _DAY_S, "mld mlday mld1 megalitresday megalitersday megalitreday dam3d dam3day"),
    "acre-ft/day": (1e6 * _ACRE_FOOT / _DAY_S, "afd afday acreftday acrefeetday acftday"),
    "gpm": (_US_GALLON_M3 / 60, "gpm usgpm galmin gallonsminute"),
    "MGD": (1e6 * _US_GALLON_M3 / _DAY_S, "mgd usmgd mgald mgalday milliongallonsday"),
    "igpm": (_IMPERIAL_GALLON_M3 / 60, "igpm imperialgallonsminute"),
    "MIGD": (1e6 * _IMPERIAL_GALLON_M3 / _DAY_S, "migd imgd"),
    "mm/day": (1000 / _DAY_S, "mmd mmday mmd1 mmday1 mmj mmjour mm millimetresday millimetersday"),
    "in/day": (25_400 / _DAY_S, "ind inday inchesday"),
    "L/s/km2": (1e-3, "lskm2 ls1km2"),
}
_FLOW_NAMES = {spelling: name for name, (_, spelled) in _FLOWS.items() for spelling in spelled.split()}
PER_AREA = ("mm/day", "in/day", "L/s/km2")
US_GALLONS = ("gpm", "MGD")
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
VOLUMES_HM3 = {"hm3": 1.0, "mcm": 1.0, "mm3": 1.0, "gl": 1.0, "m3": 1e-6, "dam3": 1e-3, "ml": 1e-3, "1000m3": 1e-3}
VOLUMES_HM3 |= dict.fromkeys(("af", "acreft", "acrefeet", "acft"), _ACRE_FOOT)
VOLUMES_HM3 |= dict.fromkeys(("taf", "kaf"), 1000 * _ACRE_FOOT)
_HEIGHT = re.compile(r"(c?m|ft|feet|foot|met(re|er)s?)(a[os]d|asl|ahd|nh?n|u(nh?n|[am])|msl|ngvd\d*|navd\d*)?")


def height_unit(text: str) -> str | None:
    """The key in HEIGHTS_M of a unit of water level, with or without a datum, as in `ft NGVD29`."""
    found = _HEIGHT.fullmatch(key(re.sub(r"^(en|in) ", "", folded(text))))
    return None if not found else "ft" if found[1][0] == "f" else "cm" if found[1] == "cm" else "m"


def is_height(unit: str) -> bool:
    return height_unit(unit) is not None


def _mended(text: str) -> str:
    """Folded, with the ³ that a wrong encoding has spoiled put back, and "per" as a stroke."""
    text = re.sub(r"\b(m|ft)(\ufffd|Â³|\?)(?=/)", r"\g<1>3", text)
    return re.sub(r"[\s_](per|par|pro)[\s_]| ?/ ?", "/", folded(text))


def flow_unit(text: str) -> str | None:
    """The usual name of a unit of flow, or None if the text is not one."""
    return _FLOW_NAMES.get(key(re.sub(r"^(en|in) (?!d)", "", _mended(text))))


def flow_units_in(prose: str) -> set[str]:
    """The units of flow that a name, a title or a comment mentions."""
    text = re.sub(r"(?<=[3lm])[ .](s|d|day)\^?-1", r"/\1", _mended(prose).replace("_", " "))
    text = re.sub(r"\b(cubic|cu\.?|metres|million|imperial|acre)[ -](?=[a-z.]+/)", r"\1", text)
    words = re.findall(r"[a-z0-9^/]+", text)
    short = ("cfs", "kcfs", "cms", "cumec", "cumecs", "cusecs", "m3s", "mld", "mgd", "gpm")
    return {unit for word in words if ("/" in word or word in short) and (unit := flow_unit(word))}


def flow_factor(unit: str, area_km2: float = math.nan) -> float:
    """What to multiply by to get m³/s. NaN for a depth whose area is unknown."""
    name = flow_unit(unit)
    if name is None:
        raise CatalogError(f"{unit!r} is not a known unit of flow; use one of {FLOW_UNITS}")
    return _FLOWS[name][0] * (area_km2 if name in PER_AREA else 1.0)


def area_factor(unit: str) -> float | None:
    """What to multiply by to get km², or None if the text is not a unit of area."""
    return _AREA_FACTORS.get(key(unit))
