"""Tells what a column's name, a parameter's code or a title says was measured."""

import re
from enum import Enum
from functools import lru_cache

from data_catalog.spelling import folded, key
from data_catalog.tabular.names import split_unit
from data_catalog.units import flow_units_in, is_height


class Quantity(Enum):
    FLOW = "flows"
    LEVEL = "water levels"
    STATISTIC = "highest, lowest or monthly flows"
    OTHER = "something other than flows"


def _words(whole: str, parts: str) -> re.Pattern[str]:
    """The first count only as words; the second also within words, as in Wasserstandsganglinie."""
    return re.compile(rf"(?<![a-z])(?:{whole.replace(' ', '|')})(?![a-z])|{parts.replace(' ', '|')}")


_FLOW = _words(
    "q qobs qsim qmn?j qd (in|out|stream|river)?flows? debits? runoff gdf ndf hydrograph debiet afvoer cabal protok",
    "discharge dischrg streamflow abfluss durchfluss caudal vazao portata vattenforing vannforing vandforing "
    "virtaama pretok prutok przep.yw vooluhulk 流量 расход",
)
_LEVEL = _words(
    "levels? stage stg heights? niveaux? hauteurs? nivel livello cota lvl",
    "waterlevel ga(u)?geheight wasserstand waterstand waterpeil vattenstand vannstand vandstand vedenkorkeus vodostaj "
    "水位 уровень",
)
_OTHER = _words(
    "temp rain rainfall pluie snow velocity ph storage evap pet swe",
    "temperatur precip niederschlag conductiv conductance turbid oxygen salinity sediment evapo",
)
# These name a column, but in a title they are as likely to describe the station.
_LEVEL_NAME = _words("h w gh wl wse depth cote altura hixn?[jm]", "elev")
_OTHER_NAME = _words(
    "t p tmax tmin tmean tavg prcp ppt area width speed direction volume load error uncertainty percent pct count",
    "comment remark note battery",
)
_STATISTIC = _words("max min maxim(um|a|o) minim(um|a|o) peak amax qi[nx]n?[jm] qmm monthly mensuels?", "monatsmittel")
_MEAN = _words("mean average moyen", "tagesmittel")
_NOT_MEASURED = re.compile(r"sea.level|(approval|quality|grade|confidence|processing).levels?|\d+[ -]?min\b")

_USGS = re.compile(
    r"(?:usgs[:_.-](?P<site>\d{8,15})[:_.]|x_?|x_.*_|\d+_)?(?P<code>00\d{3}|6[23]\d{3}|72\d{3})"
    r"(?:[_: ].*?)??(?:[_: ](?P<statistic>\d{5}|mean|inst|max\w*|min\w*|median))?"
)
_USGS_CODES = {"00060": Quantity.FLOW, "00061": Quantity.FLOW, "72137": Quantity.FLOW}
_USGS_CODES |= dict.fromkeys(("00062", "00065", "62614", "62615", "63160", "72019", "72020"), Quantity.LEVEL)
_USGS_CODES |= dict.fromkeys(("00010", "00045", "00054", "00095"), Quantity.OTHER)


def _usgs_quantity(label: str) -> Quantity | None:
    """By a parameter code, as in `69928_00060_00003`, `00060_2_Mean` and `USGS:01589330:00060:00003`."""
    found = _USGS.fullmatch(folded(label[:200]))
    if not found or not (found["code"] in _USGS_CODES or (found["statistic"] or "").startswith("000")):
        return None
    quantity = _USGS_CODES.get(found["code"], Quantity.OTHER)
    daily_or_instant = found["statistic"] in (None, "00003", "00000", "00011", "mean", "inst")
    return Quantity.STATISTIC if quantity is Quantity.FLOW and not daily_or_instant else quantity


def is_usgs_flow(label: str) -> bool:
    """Whether this is a parameter code that the USGS gives in cfs."""
    return _usgs_quantity(label) is Quantity.FLOW


def usgs_site(label: str) -> str | None:
    found = _USGS.fullmatch(folded(label[:200]))
    return found["site"] if found else None


def _spaced(text: str) -> str:
    return _NOT_MEASURED.sub(" ", folded(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)))


def is_statistic(label: str) -> bool:
    """Whether this names highest, lowest or monthly values."""
    return bool(_STATISTIC.search(_spaced(label[:300])) or re.fullmatch("0*[128]", label))


@lru_cache(maxsize=4096)
def quantity_of(label: str) -> Quantity | None:
    """What a column or a parameter of this name holds; None if the name does not say."""
    if coded := _usgs_quantity(label):
        return coded
    text, unit = _spaced(label[:300]), split_unit(label)[1]
    if flow_units_in(label) - {"mm/day", "in/day"}:  # whatever the name, as in "Snow Creek (cfs)"
        other = re.search("evap|precip|pump|error|uncertainty", text)
        return Quantity.OTHER if other else Quantity.STATISTIC if _STATISTIC.search(text) else Quantity.FLOW
    if _LEVEL.search(text):
        return Quantity.LEVEL
    if not unit and re.search(r"[a-z] (creek|river|brook|run|burn|beck|fork|branch)\b", text) and "temp" not in text:
        return Quantity.FLOW if re.search(r"\b(flow|discharge)\b", text) else None  # Snow Creek is a station
    if _OTHER.search(text) or "°" in unit or key(unit) in ("degc", "degf", "ms", "fts") or unit == "%":
        return Quantity.OTHER
    if _FLOW.search(text):
        if re.search(r"\b(area|width|depth|direction|error|uncertainty)\b", text.replace("_", " ")) and not unit:
            return Quantity.OTHER
        return Quantity.STATISTIC if _STATISTIC.search(text) else Quantity.FLOW
    if is_height(unit) or re.search(r"[_ ](c?m|ft|feet|masl|maod)$", text):
        return Quantity.LEVEL
    if re.search(r"\d{3}", text) or len(text.split()) > 3:  # W3401 is a station
        return None
    if _LEVEL_NAME.search(text) and not re.search(r"[a-z]\d", text):
        return Quantity.LEVEL
    if _OTHER_NAME.search(text) and not re.search(r"[a-z]\d", text):
        return Quantity.OTHER
    return Quantity.STATISTIC if _STATISTIC.search(text) and not _MEAN.search(text) else None


def quantity_in(line: str) -> Quantity | None:
    """What a line of a title speaks of. One that names both flows and levels may hold flows."""
    text = _spaced(line[:1000])
    if _FLOW.search(text) or flow_units_in(line) - {"mm/day", "in/day"}:
        return Quantity.FLOW
    return Quantity.LEVEL if _LEVEL.search(text) else Quantity.OTHER if _OTHER.search(text) else None
