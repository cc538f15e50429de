"""Low flows at ungauged streams.

The public interface is what `__all__` names, as docs/api.md describes it. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from regional.app.reports.site import write_report
    from regional.errors import InputError
    from regional.questions.record.drought import drought_of_record
    from regional.questions.record.gauge import analyse_gauge
    from regional.questions.record.inflow import reconstruct_inflow
    from regional.questions.record.outlook import hindcast_record, outlook_of_record
    from regional.questions.record.runoff import calibrate_runoff
    from regional.questions.record.travel_time import travel_times
    from regional.questions.site.answer import Answer, Estimate
    from regional.questions.site.projected import lat_lon
    from regional.questions.site.watershed import Watershed
    from regional.records.settings import RecordSettings
    from regional.setup.demo_province import write_province
    from regional.study import Study

__all__ = [
    "Answer",
    "Estimate",
    "InputError",
    "RecordSettings",
    "Study",
    "Watershed",
    "analyse_gauge",
    "calibrate_runoff",
    "drought_of_record",
    "hindcast_record",
    "lat_lon",
    "outlook_of_record",
    "reconstruct_inflow",
    "travel_times",
    "write_province",
    "write_report",
]

# Imported on first use, so that `regional --help` does not wait for pandas.
_HOMES = {
    "Answer": "regional.questions.site.answer",
    "Estimate": "regional.questions.site.answer",
    "InputError": "regional.errors",
    "RecordSettings": "regional.records.settings",
    "Study": "regional.study",
    "Watershed": "regional.questions.site.watershed",
    "analyse_gauge": "regional.questions.record.gauge",
    "calibrate_runoff": "regional.questions.record.runoff",
    "drought_of_record": "regional.questions.record.drought",
    "hindcast_record": "regional.questions.record.outlook",
    "lat_lon": "regional.questions.site.projected",
    "outlook_of_record": "regional.questions.record.outlook",
    "reconstruct_inflow": "regional.questions.record.inflow",
    "travel_times": "regional.questions.record.travel_time",
    "write_province": "regional.setup.demo_province",
    "write_report": "regional.app.reports.site",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'regional' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
