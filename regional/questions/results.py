"""How a result class states its JSON, once, for `--json`, the API's responses and their OpenAPI schemas.

A field of the dataclass is a field of the JSON unless it has `repr=False`. Its annotation is its schema, and its
entry under "Attributes" in the docstring its description. Where the two differ, `Annotated` gives the JSON's type:
a table is `Annotated[pd.DataFrame, list[Row]]`, with a dataclass `Row`. A `float` may be null; a `Finite` is never.
"""

from abc import ABC, abstractmethod
from dataclasses import fields
from html import escape
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from regional.plain import plain

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Finite = Annotated[float, "finite"]
_STAND_IN = "_json_"


class Shown(ABC):
    """A result that a notebook shows as a table with its warnings, and that can be plotted."""

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame":
        """Its main table."""

    @abstractmethod
    def plot(self) -> "Figure":
        """Its main chart."""

    @classmethod
    def of(cls, found: Any, **more: Any) -> Self:
        """From a dataclass of a lower layer, which this one extends."""
        return cls(**{each.name: getattr(found, each.name) for each in fields(found) if each.init}, **more)

    def _caption(self) -> str:
        return ""

    def _repr_html_(self) -> str:
        caption = f"<p>{escape(text)}</p>" if (text := self._caption()) else ""
        warnings = (f"<p><b>{each.label}:</b> {escape(each.message)}</p>" for each in getattr(self, "warnings", ()))
        return (
            caption + self.to_frame().to_html(float_format="{:,.4g}".format, na_rep="", max_rows=60) + "".join(warnings)
        )


class Result(Shown):
    """A dataclass that is given as JSON. A property `_json_NAME` adds the field NAME, or stands in for it."""

    # The fields that lead the JSON, in order. They may be properties, or have `repr=False`.
    _leading: ClassVar[tuple[str, ...]] = ()

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        return {name: plain(getattr(self, source)) for name, source in json_sources(type(self)).items()}


def json_sources(result: type) -> dict[str, str]:
    """Each field of a dataclass's JSON, and the attribute that holds it."""
    shown = [each.name for each in fields(result) if each.repr or not hasattr(result, "to_dict")]
    stand_ins = {name.removeprefix(_STAND_IN): name for name in vars(result) if name.startswith(_STAND_IN)}
    return {name: name for name in (*getattr(result, "_leading", ()), *shown)} | stand_ins
