"""The names that a build stores beside its terrain."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from data_catalog.catalog import Catalog
from data_catalog.places.names import feature_names, gazetteer_towns, read_towns
from gis.naming import named_runs
from gis.terrain import Terrain
from regional.store import files

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def write_river_names(rivers: "GeoDataFrame | None", folder: Path) -> None:
    """`folder` is that of the terrain."""
    if rivers is not None and (names := feature_names(rivers)) is not None:
        files.write_table(named_runs(Terrain.open(folder), rivers.geometry, names), folder / files.RIVER_NAMES)


def own_towns(catalog: Catalog) -> pd.DataFrame | None:
    return read_towns(catalog.terrain.places) if catalog.terrain and catalog.terrain.places else None


def write_towns(towns: pd.DataFrame | None, catalog: Catalog, staged: Path) -> None:
    """The user's own, or else the gazetteer's. No real town lies in a synthetic place."""
    if towns is None and not catalog.study.synthetic:
        towns = gazetteer_towns(Terrain.open(staged / files.TERRAIN).bounds)
    if towns is not None:
        largest_first = towns.sort_values("population", ascending=False, kind="stable", ignore_index=True)
        files.write_table(largest_first, staged / files.TOWNS)
