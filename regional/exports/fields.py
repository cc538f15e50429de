"""The unit and the meaning of each field of an output."""

import re
from collections.abc import Mapping

from regional.records.index import LowFlowIndex

FLOW = "m³/s"
# The parts of an estimate, and what each adds to the name of its index's field.
PARTS = {"value": "", "lower": "_lower", "upper": "_upper", "zero_chance": "_zero_chance"}
_FLOW_FIELD = re.compile(
    r"(?:(?P<regional>regional_)|(?P<present>present_))?flow_(?P<index>.+?)(?P<part>_lower|_upper|_zero_chance)?"
)
_FLOW_PARTS = {
    None: (FLOW, "{}"),
    "_lower": (FLOW, "{}: lower end of the 90% interval"),
    "_upper": (FLOW, "{}: upper end of the 90% interval"),
    "_zero_chance": ("probability", "{}: chance that it is zero"),
}
_FIELDS = {
    "id": ("", "identifier"),
    "status": ("", "ok, or why there is no answer"),
    "message": ("", "the status or warning in words"),
    "river": ("", "the river's name, where one is known"),
    "method": ("", "method of estimation"),
    "warnings": ("", "warning codes, with commas between"),
    "severity": ("", "do_not_rely or note; in a site's row, that of its gravest warning"),
    "scaled_area_km2": ("km²", "the known drainage area that the flows were scaled to"),
    "measurements_used": ("", "measurements that informed the estimates"),
    "regional_value": (FLOW, "estimate before the measurements"),
    "regional_lower": (FLOW, "lower end of the 90% interval before the measurements"),
    "regional_upper": (FLOW, "upper end of the 90% interval before the measurements"),
    "season_percentile": ("%", "share of days at that time of year with less flow than on percentile_date"),
    "percentile_date": ("", "the day of season_percentile"),
    "scenario": ("", "the changed climate that the flows are for"),
    "present_value": (FLOW, "estimate in the present climate"),
    "flow": (FLOW, "measured flow"),
    "expected": (FLOW, "regional estimate of the flow on such a day"),
    "reason": ("", "why a measurement was not used"),
    "position": ("", "at the site, upstream or downstream"),
    "placing": ("", "why the gauge is tied to no stream"),
    "position_doubtful": ("", "whether by position alone another stream could have been meant"),
    "position_area_error": ("fraction", "the area error when the gauge is snapped by position alone"),
    "lat": ("degrees", "latitude, WGS 84"),
    "lon": ("degrees", "longitude, WGS 84"),
    "snap_distance_m": ("m", "distance from the given point to its stream"),
    "area_km2": ("km²", "drainage area"),
    "downstream_id": ("", "the next reach; empty at an outlet"),
    "length_km": ("km", "length of the reach"),
    "region": ("", "the user's polygon, or else the Ward cluster, that holds it"),
    "order": ("", "Strahler order"),
    "value": (FLOW, "estimate"),
    "lower": (FLOW, "lower end of the 90% interval"),
    "upper": (FLOW, "upper end of the 90% interval"),
    "index_flow": (FLOW, "estimate by the index-flow method"),
    "zero_chance": ("probability", "chance that the flow is zero"),
    "validated_error": ("fraction", "median relative error at gauges left out of the fit"),
    "exceedance_pct": ("%", "share of days on which the flow is exceeded"),
    "weight": ("fraction", "the donor's share in the estimate"),
    "distance_km": ("km", "distance from the site"),
    "nested": ("", "on the same river as the site"),
    "years": ("years", "observed years that count"),
    "donor": ("", "whether the gauge donates"),
    "excluded": ("", "why the gauge does not donate"),
    "flags": ("", "screening flags, with commas between"),
    "delineated_area_km2": ("km²", "drainage area on the terrain"),
    "area_error": ("fraction", "delineated over published area, less 1"),
    "on_network": ("", "whether the two areas agree well enough to tie the record to its stream"),
}


def describe(units: Mapping[str, str], field: str) -> tuple[str, str]:
    if flow := _FLOW_FIELD.fullmatch(field):
        unit, meaning = _FLOW_PARTS[flow["part"]]
        name = re.sub(r"(?<=\d)_(?=\d)", ".", flow["index"])
        meaning += ", before the measurements" if flow["regional"] else ""
        meaning += ", in the present climate" if flow["present"] else ""
        return unit, meaning.format(re.sub(r"(mam|q)(?=\d)", lambda found: found[0].upper(), name))
    if field in _FIELDS:
        return _FIELDS[field]
    return (units[field], "watershed attribute") if field in units else ("", "")


def present_field(index: LowFlowIndex) -> str:
    """Under a scenario, the estimate in the climate of the records."""
    return f"present_{index.field}"


def regional_field(index: LowFlowIndex) -> str:
    """The field of an index's estimate from before the measurements."""
    return f"regional_{index.field}"
