"""Writes a fetched vector layer."""

from pathlib import Path

import pandas as pd
from numpy.typing import ArrayLike

from data_catalog.errors import CatalogError
from data_catalog.fetch.source import Delivery, Job


def deliver_layer(job: Job, name: str, fields: pd.DataFrame, shapes: ArrayLike, inputs: list[Path]) -> Delivery:
    """`name` is the layer's key under [terrain]."""
    import geopandas as gpd
    from pyogrio.errors import DataLayerError, DataSourceError

    target = job.data / f"{name}.gpkg"
    if fields.empty:
        return Delivery([], inputs, notes=[f"No {name} are mapped in the box; remove `{name}` under [terrain]"])
    try:
        with job.own.writing(target) as hidden:
            gpd.GeoDataFrame(fields.reset_index(drop=True), geometry=shapes, crs=4326).to_file(hidden, layer=name)
    except (DataLayerError, DataSourceError) as error:
        raise CatalogError(f"{target}: cannot be written ({error}); check that the disk is not full") from error
    return Delivery([target], inputs, notes=[f"{name.capitalize()}: {len(fields):,}"])
