"""Makes the pydantic model of a result class's JSON, by the rules in `regional.questions.results`."""

import inspect
import re
from dataclasses import is_dataclass
from functools import cache, reduce
from operator import or_
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints

import pandas as pd
from pydantic import BaseModel, Field, create_model

from regional.questions.results import json_sources


@cache
def model_of(result: type) -> type[BaseModel]:
    """The model has the class's name, and takes its descriptions from the class's docstring."""
    hints = get_type_hints(result, include_extras=True)
    described = {name: text for base in result.__mro__[::-1] for name, text in _documentation(base)[1].items()}
    fields: dict[str, Any] = {}
    for name, source in json_sources(result).items():
        hint, description = hints.get(source), described.get(name)
        if hint is None:
            getter = getattr(result, source).fget
            hint, description = get_type_hints(getter, include_extras=True)["return"], getter.__doc__ or description
        fields[name] = (_json_type(hint), Field(description=description))
    return create_model(result.__name__, __doc__=_documentation(result)[0], **fields)


def _json_type(hint: Any) -> Any:
    """The type of what `plain` makes of a value."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return float if parts[1] == "finite" else _json_type(parts[1])
    if origin in (Union, UnionType):
        return reduce(or_, map(_json_type, parts))
    if origin is tuple and parts[-1] is Ellipsis:
        origin, parts = list, parts[:1]
    if origin in (list, tuple, dict):
        return origin[tuple(map(_json_type, parts))]
    if hint is float:
        return float | None
    if hint is pd.DataFrame:
        return list[dict[str, Any]]
    return model_of(hint) if isinstance(hint, type) and is_dataclass(hint) else hint


def _documentation(result: type) -> tuple[str | None, dict[str, str]]:
    """The docstring's opening, and what its section "Attributes" says of each name."""
    opening, _, section = inspect.cleandoc(result.__doc__ or "").partition("\n\nAttributes\n----------\n")
    entries = re.findall(r"^(\w[\w, ]*)\n((?: +.*\n?)+)", section, re.MULTILINE)
    described = {name: " ".join(text.split()) for names, text in entries for name in names.split(", ")}
    # A dataclass with no docstring is given its signature as one.
    return None if opening.startswith(f"{result.__name__}(") else opening, described
