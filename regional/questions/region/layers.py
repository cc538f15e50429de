"""The layers that go beside a batch: the gauges and the regions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely

from gis.geopackage import GEOMETRY, VectorLayer
from regional.exports.layers import point_layer, table_layer
from regional.questions.region.regions import fixed_regions
from regional.store.store import Store


def context_layers(store: Store, *, regions: bool) -> Iterator[VectorLayer]:
    """The gauges, and on request the regions with their homogeneity tests."""
    gauges = store.gauge_table.drop(columns="node", errors="ignore")
    formed = fixed_regions(store) if regions else None
    if formed is not None:
        gauges = gauges.assign(region=formed.gauges["region"].reindex(gauges.index))
    if len(gauges):
        yield point_layer("gauges", gauges.reset_index())
    shapes = store.regions if formed is None or store.regions is not None else _gauged_land(store, formed.gauges)
    if regions and shapes is not None:
        table = shapes if formed is None else shapes.join(formed.summary, on="region")
        parts = [shapely.multipolygons(shapely.get_parts(shape)) for shape in table[GEOMETRY]]
        yield table_layer("regions", table.assign(geometry=np.array(parts, dtype=object)), "MultiPolygon")


def _gauged_land(store: Store, donors: pd.DataFrame) -> pd.DataFrame:
    """A cluster has no border, so it is drawn as the watersheds of its gauges, to the detail of a map of them all."""
    terrain = store.require_terrain()
    west, south, east, north = terrain.bounds
    tolerance = max(east - west, north - south) / 5000

    def land(nodes: pd.Series) -> shapely.Geometry:
        outlines = [shapely.simplify(terrain.outline(node), tolerance, preserve_topology=False) for node in nodes]
        return shapely.union_all(shapely.make_valid(outlines, method="structure", keep_collapsed=False))

    nodes = store.gauge_table.loc[donors.index, "node"].groupby(donors["region"])
    return pd.DataFrame([(region, land(members)) for region, members in nodes], columns=["region", GEOMETRY])
