"""TerraClimate's monthly normals for 1991 to 2020, on a global grid of about 4 km."""

import numpy as np

from data_catalog.catalog import GridSource
from data_catalog.fetch.damage import dropped_if_damaged
from data_catalog.fetch.source import Delivery, Download, Job, Plan, Progress, Publisher
from data_catalog.fetch.web import joined
from data_catalog.spatial.grids import open_grid
from data_catalog.spatial.rasters import write_grid

TERRACLIMATE = Publisher("TerraClimate normals, 1991-2020", "CC0", "Climate: TerraClimate (Abatzoglou et al. 2018)")
VARIABLES = {"precipitation": "ppt", "min_temperature": "tmin", "max_temperature": "tmax"}


def _deliver(job: Job, downloads: list[Download], progress: Progress) -> Delivery:
    files = []
    for (name, variable), download in zip(VARIABLES.items(), downloads, strict=True):
        source = GridSource(path=download.file, variable=variable)
        with dropped_if_damaged(download.file), open_grid(source, job.area.bounds) as grid:
            months = np.array([grid.step(month) for month in range(len(grid.titles))])
        files.append(job.data / "climate" / f"{name}.tif")
        with job.own.writing(files[-1]) as hidden:
            write_grid(hidden, months, grid.transform, grid.crs)
        progress("Clipping climate", len(files), len(downloads))
    return Delivery(files, [download.file for download in downloads])


def plan_climate(job: Job) -> Plan:
    base = job.settings.climate_url
    urls = [joined(base, f"TerraClimate_19912020_{variable}.nc") for variable in VARIABLES.values()]
    downloads = [download for url in urls if (download := job.download_of(url))]
    return Plan(TERRACLIMATE, base, "3 global grids", downloads, lambda progress: _deliver(job, downloads, progress))
