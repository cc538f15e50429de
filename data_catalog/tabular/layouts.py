"""What agencies' files do not say of themselves. The rest is found in the file, so most agencies need no entry."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Layout:
    """Patterns are of folded text: the lines above the table, and then its column names joined by commas.

    mark: what only this layout holds.
    states: patterns whose named groups are facts: station, parameter, statistic, unit, missing, hours or columns.
    flow_unit: the unit of flows where the file states none.
    values: the columns of values, best first; each fills the gaps of the one before.
    codes: qualifiers, in plain words.
    missing: numbers that stand for a gap.
    order: the order of day, month and year.
    sigmas: how many standard errors a stated uncertainty is.
    """

    mark: str
    states: tuple[str, ...] = ()
    flow_unit: str | None = None
    values: tuple[str, ...] = ()
    codes: Mapping[str, str] = field(default_factory=dict)
    missing: tuple[float, ...] = ()
    decimal: str | None = None
    order: str = ""
    sigmas: int = 1
    note: str = ""


LAYOUTS = {
    "Water Survey of Canada, field visits": Layout(r"activity type/type d.activite", flow_unit="m3/s", sigmas=2),
    "Water Survey of Canada": Layout(
        r"\bid,param,|parameter/parametre|discharge_symbol_en|flow_symbol1|(?:^|,)station_number,.*symbol|,sym$",
        flow_unit="m3/s",
        codes={"a": "partial", "d": "dry"},
    ),
    "USGS, field measurements": Layout(r"\bdischarge_va\b", flow_unit="cfs", values=("discharge_va",)),
    "USGS, WaterML 2": Layout(
        r"obs\.usgs\.\d", (r"obs\.usgs\.(?P<station>\d+)\.(?P<parameter>\d{5})\.\d+\.(?P<statistic>\d{5})",)
    ),
    "CAMELS-US": Layout(
        r"\A\nid,year,month,day,value(,flag)?\n\d{8,15} \d{4} \d\d? \d\d? -?\d+\.\d\d\b", flow_unit="cfs"
    ),
    "Caravan": Layout(r"total_precipitation_sum.*,streamflow|streamflow,.*total_precipitation_sum", flow_unit="mm/day"),
    "CAMELS-GB and its kin": Layout(r"discharge_spec", flow_unit="m3/s", values=("discharge_vol", "discharge_vol_obs")),
    "GRDC": Layout(
        r"grdc-no",
        flow_unit="m3/s",
        values=("calculated", "original"),
        codes={"99": "not recommended", "1": "estimated"},
        decimal=".",
    ),
    "Hub'Eau": Layout(r"resultat_obs", flow_unit="L/s", values=("resultat_obs_elab", "resultat_obs")),
    "Quebec": Layout(r"(?m)^station,date,debit.*,remarque$", codes={"r": "ice", "z": "estimated"}),
    "Czech Hydrometeorological Institute": Layout(r"tsconid", (r"tsconid: (?P<parameter>\w+)",), flow_unit="m3/s"),
    "Norway, VARDAT": Layout(
        r"^#dcha ", (r"#dcha (?P<station>\d+\.\d+\.\d+)\.(?:1001\b|(?P<parameter>\d+))",), flow_unit="m3/s"
    ),
    "eHYD": Layout(r"hzb-nummer|(?m:^werte:$)", order="dmy"),
    "National River Flow Archive": Layout(r"(?m)^datatype,|data-type id", codes={"m": "missing"}),
    "Environment Agency": Layout(r"measure,datetime,date,value|environment\.data\.gov\.uk", flow_unit="m3/s"),
    "ZRXP": Layout(
        r"\|\*\|",
        (
            r"[#|]sanr(?P<station>[^|\n]+)",
            r"[#|]cname(?P<parameter>[^|\n*]+)",
            r"[#|]cunit(?P<unit>[^|\n*]+)",
            r"[#|]rinval(?P<missing>[^|\n]+)",
            r"[#|]layout\((?P<columns>[^)\n]+)",
        ),
        missing=(-777,),
    ),
    "HEC-DSS": Layout(
        r"(?m)^a[,;\t].*\nb[,;\t].*\nc[,;\t]",
        (r"(?m)^c[,;\t]+(?P<parameter>[^,;\t\n]+)[,;\t]*$",),
        missing=(-901, -902),
    ),
    "Raven, observations": Layout(
        r":(irregular)?observation(s|data)\b",
        (r":\w*observation\w+[ \t]+(?P<parameter>\w+)[ \t]+(?P<station>\w+)(?:[ \t]+(?P<unit>[^\s#]+))?",),
        flow_unit="m3/s",
        missing=(-1.2345,),
    ),
    "Raven, hydrographs": Layout(
        r"(?m)^time,date,hour,precip",
        missing=(-1.2345,),
        note="Raven dates a mean flow by the end of its time step; the dates were kept as written",
    ),
}
_PLAIN = Layout("")
_MARKS = [(re.compile(layout.mark, re.MULTILINE), layout) for layout in LAYOUTS.values()]


def layout_of(head: str) -> Layout:
    return next((layout for mark, layout in _MARKS if mark.search(head)), _PLAIN)
