"""Low flows at ungauged streams.

The public interface is what `__all__` names, as docs/api.md describes it. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from regional.errors import InputError
    from regional.records.settings import RecordSettings
    from regional.study.answer import Answer, Estimate
    from regional.study.demo import write_province
    from regional.study.drought import drought_of_record
    from regional.study.gauge import analyse_gauge
    from regional.study.inflow import reconstruct_inflow
    from regional.study.study import Study
    from regional.study.watershed import Watershed

__all__ = [
    "Answer",
    "Estimate",
    "InputError",
    "RecordSettings",
    "Study",
    "Watershed",
    "analyse_gauge",
    "drought_of_record",
    "reconstruct_inflow",
    "write_province",
]

# Imported on first use, so that `regional --help` does not wait for pandas.
_HOMES = {
    "Answer": "regional.study.answer",
    "Estimate": "regional.study.answer",
    "InputError": "regional.errors",
    "RecordSettings": "regional.records.settings",
    "Study": "regional.study.study",
    "Watershed": "regional.study.watershed",
    "analyse_gauge": "regional.study.gauge",
    "drought_of_record": "regional.study.drought",
    "reconstruct_inflow": "regional.study.inflow",
    "write_province": "regional.study.demo",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'regional' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
