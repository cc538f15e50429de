"""Recognises column names whatever their case, accents, language or attached unit."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from data_catalog.spelling import folded, key


def words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# Each tuple is in order of preference, and holds names as `key` spells them.
STATION = words(
    "id stationid stationnumber stationno siteno sitenumber siteid gaugeid gageid staid monitoringlocationid "
    "monitoringlocationnumber grdcno stationcode numerodestation numerodelastation nostation idstation codestation "
    "codesite codigoestacion stationsnummer identifiant pointid station site gauge gage"
)
NAME = words(
    "name stationname stationnm sitename gaugename gagename staname monitoringlocationname nom nomdelastation "
    "nomstation"
)
LATITUDE = words("lat latitude latitud declatva latgage gaugelat latdd latitudedd latdeg")
LONGITUDE = words("lon longitude longitud long lng declongva lnggage gaugelon londd longdd longitudedd londeg")
EASTING = ("x", "easting", "east", "xcoord", "pointx")
NORTHING = ("y", "northing", "north", "ycoord", "pointy")
AREA = words(
    "area drainagearea drainageareagross grossdrainagearea drainareava drain catchmentarea basinarea watershedarea "
    "superficie superficiedubassin superficiedubassinversant airededrainage bassinversant aire da"
)
REGULATED = words(
    "regulated reg regulation regulationtype isregulated regulationstatus regularise regularisee regularisation "
    "typederegularisation regule regimedecoulement"
)
RECORD_YEARS = ("years", "nyears", "recordyears", "recordlength", "yearsofrecord", "annees")
NATURAL = ("natural", "isnatural", "unregulated", "naturel")
DATE = words(
    "date datetime time timestamp yyyymmdd obsdate dateheure datetimeutc dateandtime measurementdt datum datumtid "
    "zeitstempel fecha day jour"
)
YEAR = ("year", "yyyy", "yr", "annee", "an", "jahr", "ano", "agno")
MONTH = ("month", "mm", "mo", "mnth", "mois", "monat", "mes")
DAY = ("day", "dd", "dy", "jour", "jj", "tag", "dia")
DAY_OF_YEAR = ("dayofyear", "doy", "julianday", "jourjulien")
HOUR = ("hour", "hr", "hh", "heure", "hora", "stunde")
MINUTE = ("minute", "mn")
TIME = (*words("time hhmm timeofday uhrzeit zeit tid"), *HOUR, "datetime", "timestamp")
ZONE = words("timezoneoffset utcoffset tzcd timezone tz")
FLOW = words(
    "flow discharge streamflow debit q dailyflow dailydischarge meanflow flowmean meandischarge dailymeanflow "
    "dailymeandischarge debitjournalier debitmoyen dischargevol qobs runoff abfluss caudal"
)
# These leave it to the rest of the file to say what was measured.
VALUE = words(
    "value valeur val wert valor valore waarde arvo measvalue result mean dailymean mittelwert tagesmittelwert"
)
SYMBOL = words(
    "dischargesymbol dischargesymbolen flowsymbol sym symbol symbole flag flags flowflag flowcd qualifier qualifiers "
    "qualificatif quality qualite remarque approvalstatus approval approbation qualitycode qualitycodename qual qa qc "
    "dataflag status primarystatus grade kvalitet prufstatus libellequalification libellestatut completeness"
)
PARAMETER = words(
    "param parameter parametercode parametercd parmcd parametre variable parametername sensortype activitytype "
    "analysis grandeurhydroelab grandeurhydro"
)
STATISTIC = ("statisticid", "statcd", "statistic")
UNIT = ("unit", "units", "unitofmeasure", "unite", "einheit", "parametereinheit", "unitcode", "measunit", "uom")

HEADER_WORDS = frozenset(
    STATION + NAME + LATITUDE + LONGITUDE + EASTING + NORTHING + AREA + REGULATED + DATE + YEAR + MONTH + DAY + FLOW
).union(VALUE, SYMBOL, PARAMETER, UNIT)

_BRACKETED = re.compile(r"[(\[]([^()\[\]]{0,60})[)\]]")
_UNIT_SUFFIX = re.compile(
    r"(?:[\s_,.-]+(?:in[\s_]|en[\s_])?|(?<=^q)|(?<=flow)|(?<=discharge)|(?<=debit)|(?<=area))"
    r"((?:m\^?3|ft\^?3|pi3|l|ml|mm|in)[\s_/]?(?:per[\s_])?(?:s|sec|d|day|j|jour)(?:-1)?|cms|cfs|cumecs?|[mk]gd|gp[mdh]|afd|m3[\s_/]?hr?|kcfs|lps|mm"
    r"|(?:km|mi|m)\^?2|sq[\s_.]*(?:km|mi|miles)|ha|acres?)$"
)


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, str]:
    """`Flow (m³/s)` and `flow_m3s` as the name and the unit, both folded. The unit is "" where there is none."""
    text = folded(header[:200])
    if bracketed := _BRACKETED.findall(text):  # in `Sub36 (observed) [m3/s]` the unit is the one with a stroke
        return _BRACKETED.sub(" ", text).strip(), max(bracketed, key=lambda unit: "/" in unit).strip()
    # The second spelling parts the words of AreaSqMi.
    for spelled in (text, folded(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", header[:200]))):
        if found := _UNIT_SUFFIX.search(spelled):
            return spelled[: found.start()], found[1]
    return text, ""


@lru_cache(maxsize=4096)
def spellings(header: str) -> frozenset[str]:
    """The keys that a header answers to: whole, without its unit, and each half of a bilingual `Value/Valeur`."""
    name, _ = split_unit(header)
    return frozenset({key(header[:200]), key(name), *map(key, name.split("/"))} - {""})


def matching_columns(columns: Sequence[str], aliases: Iterable[str]) -> list[int]:
    """The positions of the columns that answer to the first alias that any column answers to."""
    spelled = [spellings(str(column)) for column in columns]
    present = frozenset().union(*spelled)
    alias = next((alias for alias in map(key, aliases) if alias in present), None)
    return [position for position, names in enumerate(spelled) if alias in names]


def find_column(columns: Iterable[str], aliases: Iterable[str]) -> str | None:
    columns = list(columns)
    found = matching_columns(columns, aliases)
    return columns[found[0]] if found else None


def and_more(count: int, shown: int) -> str:
    """What ends a list of `count` items that was cut to `shown`; "" if none was cut."""
    return f"and {count - shown:,} more" if count > shown else ""


def listed(items: Iterable[object], most: int = 8) -> str:
    """The first few items, for a message."""
    words = [str(item)[:60] for item in items]
    return " ".join(filter(None, (", ".join(words[:most]), and_more(len(words), most))))
