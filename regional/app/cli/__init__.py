"""The `regional` command: finds the subcommands, and turns a user's mistake into one message and exit 2."""

import atexit
import gc
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from regional.app.cli.help_text import PlainCommand, PlainGroup
from regional.errors import InputError
from regional.faults import input_errors
from regional.running.inputs import keeping_arguments

# Each folder of commands, and its heading in the help.
_GROUPS = {
    "setup": "Make a study",
    "site": "Estimate at a site",
    "region": "Map, serve and test a study",
    "record": "Analyse a record",
}


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("regional-flows"))
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Low flows at ungauged streams. Start with `regional demo`."""


def _application(arguments: Sequence[str]) -> typer.Typer:
    """Import only the command that was asked for, so that it starts fast."""
    modules = {
        module.name.replace("_", "-"): (group, module.name)
        for group in _GROUPS
        for module in pkgutil.iter_modules([str(Path(__file__).parent / group)])
    }
    names = [arguments[0]] if arguments and arguments[0] in modules else list(modules)
    application = typer.Typer(
        cls=PlainGroup, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    application.callback()(_root)
    for name in names:
        group, module = modules[name]
        command = import_module(f"{__package__}.{group}.{module}").command
        application.command(name, cls=PlainCommand, rich_help_panel=_GROUPS[group])(command)
    return application


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:
        # A fifth of a query's time would go to searching the imported modules for garbage, as they load and at exit.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    # Our matrices are small, and our own threads and workers fill the cores. This must precede NumPy's import.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe has a legacy code page, which lacks some of the signs that we print.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        with input_errors(), keeping_arguments(arguments):
            _application(arguments)(arguments, prog_name="regional")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
