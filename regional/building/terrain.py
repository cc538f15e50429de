"""The terrain of a build: hands the catalog's grids and layers to `gis`."""

import json
import shutil
from dataclasses import fields
from pathlib import Path

from data_catalog.catalog import Catalog
from data_catalog.spatial.layers import prepare_layers
from data_catalog.spatial.terrain import prepare_terrain
from gis.atomic import written_aside
from gis.build import build_terrain
from gis.inputs import Layer, TerrainInputs
from regional.building.names import write_river_names
from regional.tasks import Tasks


def write_terrain(catalog: Catalog, work: Path, folder: Path, tasks: Tasks) -> list[str]:
    """Returns the notes for the manifest."""
    finished = work / "terrain_notes.json"
    if finished.exists() and folder.exists():
        return json.loads(finished.read_bytes())
    spec = catalog.terrain
    assert spec is not None
    (work / "layers").mkdir(exist_ok=True)
    folder.parent.mkdir(exist_ok=True)
    grids, layers = prepare_terrain(catalog, work / "layers"), prepare_layers(catalog, work / "layers")
    inputs = TerrainInputs(
        dem=grids.dem,
        height_scale=grids.height_scale,
        height_offset=grids.height_offset,
        nodata=grids.nodata,
        flow_direction=grids.flow_direction,
        direction_codes=grids.direction_codes,
        rivers=grids.rivers,
        lakes=grids.lakes,
        dams=grids.dams,
        max_breach_m=spec.max_breach_m,
        closed_hollow_depth_m=spec.closed_hollow_depth_m,
        stream_area_km2=spec.stream_area_km2,
        engine=spec.engine,
        tile_size=spec.tile_size,
    )
    rasters = [Layer(**{field.name: getattr(layer, field.name) for field in fields(Layer)}) for layer in layers]
    routed = build_terrain(inputs, rasters, folder, work=work / "routing", client=tasks.client, progress=tasks.progress)
    write_river_names(grids.rivers, folder)
    notes = [*grids.notes, *(note for layer in layers for note in layer.notes), *routed]
    with written_aside(finished) as aside:
        aside.write_text(json.dumps(notes), encoding="utf-8")
    shutil.rmtree(work / "routing", ignore_errors=True)
    return notes
