"""What docs/api.md promises still holds: `released_surface.json` describes release 0.1.0, and is only added to."""

import json
from contextlib import closing
from dataclasses import fields, is_dataclass
from inspect import signature
from pathlib import Path

import pytest
import typer

import regional
from regional.app.cli import _application
from regional.app.service.application import create_application
from regional.app.service.dispatch import Dispatcher
from regional.records.hemisphere import settings_at

RELEASED = json.loads(Path(__file__).with_name("released_surface.json").read_text(encoding="utf-8"))


def parameters(function):
    """The names that may be given by position, in order, and the default of each name."""
    every = signature(function).parameters.values()
    return {
        "positional": [each.name for each in every if each.kind == each.POSITIONAL_OR_KEYWORD],
        "defaults": {each.name: "required" if each.default is each.empty else repr(each.default) for each in every},
    }


def commands(application):
    """For each command, each flag's default, and its arguments by their place."""
    found = {}
    for name, command in typer.main.get_command(application).commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        found[name] = {
            f"argument {arguments.index(each) + 1}" if each in arguments else flag: (
                "required" if each.required else str(each.default)
            )
            for each in command.params
            for flag in each.opts
        }
    return found


def routes(openapi):
    """For each route, whether each of its parameters is required, or else its default."""
    return {
        f"{verb.upper()} {path}": {
            each["name"]: "required" if each["required"] else repr(each["schema"].get("default"))
            for each in operation.get("parameters", ())
        }
        for path, operations in openapi["paths"].items()
        for verb, operation in operations.items()
    }


def assert_only_added_to(released, now):
    assert set(released) <= set(now)
    # What was required may become optional.
    assert all(now[name] == default for name, default in released.items() if default != "required")
    assert "required" not in [default for name, default in now.items() if name not in released]


def test_every_name_is_still_exported():
    assert set(RELEASED["names"]) <= set(regional.__all__)
    assert all(getattr(regional, name).__doc__ for name in regional.__all__)


@pytest.mark.parametrize("name", RELEASED["members"])
def test_a_class_keeps_its_members(name):
    kind = getattr(regional, name)
    own = [each.name for each in fields(kind)] if is_dataclass(kind) else []
    assert set(RELEASED["members"][name]) <= {*dir(kind), *own}


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_a_function_takes_what_it_took(name):
    function = regional
    for part in name.split("."):
        function = getattr(function, part)
    released, now = RELEASED["signatures"][name], parameters(function)
    assert now["positional"][: len(released["positional"])] == released["positional"]
    assert_only_added_to(released["defaults"], now["defaults"])


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_a_command_keeps_its_flags(name):
    now = commands(_application([name]))[name]
    if name == "gauge":
        # Unless given, these follow the hemisphere. They are as released in the north, and where it is not known.
        for latitude in (None, 45.0):
            settings = settings_at(latitude, {})[0]
            assert str(settings.year_start_month) == RELEASED["commands"][name]["--year-start-month"]
            assert ",".join(map(str, settings.summer_months)) == RELEASED["commands"][name]["--summer-months"]
        now |= {flag: RELEASED["commands"][name][flag] for flag in ("--year-start-month", "--summer-months")}
    assert_only_added_to(RELEASED["commands"][name], now)


def test_the_service_keeps_its_routes(demo_study):
    with closing(Dispatcher(demo_study.store, 1)) as dispatcher:
        now = routes(create_application(dispatcher, "http://127.0.0.1/{z}/{x}/{y}.png", local_only=True).openapi())
    for route, released in RELEASED["routes"].items():
        assert_only_added_to(released, now[route])
