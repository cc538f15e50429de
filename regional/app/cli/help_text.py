"""Help that says what to type after an option, where Typer would show a Python type such as <list[str]>."""

import re
from typing import Any

from typer.core import TyperCommand, TyperGroup

_WORDS = {"bool": "", "str": "TEXT", "int": "INTEGER", "float": "NUMBER"}


def _plainly(shown: str) -> str:
    name = re.sub(r"^<(list\[)?|( range)?\]?>$", "", shown).split(",")[0]
    return name if "|" in name else _WORDS.get(name, name.upper())


def _relabelled(parameters: list[Any], context: Any) -> list[Any]:
    for parameter in parameters:
        # Releases of Typer without this method show no Python types.
        if hasattr(parameter, "display_type"):
            label = _plainly(type(parameter).display_type(parameter, context))
            parameter.display_type = lambda ctx, label=label: label
    return parameters


class PlainCommand(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _relabelled(super().get_params(ctx), ctx)


class PlainGroup(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _relabelled(super().get_params(ctx), ctx)
