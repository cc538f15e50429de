"""Imports make no circle, and keep heavy libraries off the paths that must start fast."""

import subprocess
import sys
from graphlib import CycleError, TopologicalSorter

import grimp
import pytest

HEAVY = {"dask", "geopandas", "matplotlib", "numba", "pydantic", "pyogrio", "rasterio", "scipy", "sklearn", "xarray"}
RUN = "import sys\nfrom regional.app.cli import main\ntry:\n main()\nfinally:\n print(*sys.modules, file=sys.stderr)"


def libraries_loaded(*arguments):
    result = subprocess.run([sys.executable, "-c", RUN, *map(str, arguments)], capture_output=True, check=True)
    return {name.partition(".")[0] for name in result.stderr.decode().split()}


def test_no_files_import_each_other_in_a_circle():
    # The graph holds imports inside functions and for types too. Import-linter compares only siblings, and would
    # miss a circle through a package's __init__.py.
    graph = grimp.build_graph("regional", "gis", "data_catalog", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert "regional.building.build" in imports["regional.study"]
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as circle:
        pytest.fail(" is imported by ".join(circle.args[1]))


def test_help_loads_no_library_of_numbers():
    loaded = libraries_loaded("--help")
    assert "typer" in loaded and not loaded & {*HEAVY, "numpy", "pandas"}


def test_a_query_loads_no_heavy_library(great_lakes_study):
    loaded = libraries_loaded("query", great_lakes_study.folder, "--lat", 43.3, "--lon", -80.62, "--json")
    # Typer itself loads pydantic, to convert the arguments.
    assert "pandas" in loaded and not loaded & (HEAVY - {"pydantic"})
