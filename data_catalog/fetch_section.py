"""The [fetch] section of a catalog."""

from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    Field,
)

from data_catalog.section import AnyCase, File, Many, Positive, Section

Source = Literal["hydat", "usgs", "dem", "land_cover", "climate", "water", "soil", "dams", "weather"]
DemSource = Literal["copernicus", "3dep", "mrdem"]


def check_bbox(box: tuple[float, ...]) -> tuple[float, ...]:
    west, south, east, north = box
    if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
        raise ValueError("should be west, south, east, north in degrees, with western longitudes negative")
    return box


class FetchSection(Section):
    """What `regional fetch` downloads, and from where."""

    bbox: Annotated[tuple[float, float, float, float], AfterValidator(check_bbox)]
    boundary: File | None = None
    sources: Annotated[tuple[Source, ...], Many] = ("hydat", "usgs", "dem", "land_cover", "climate")
    dem_source: Annotated[DemSource, AnyCase] = "copernicus"
    dem_resolution_m: Literal[30, 90] = 90
    cache: File | None = None
    hydat_url: str = "https://collaboration.cmc.ec.gc.ca/cmc/hydrometrics/www/"
    usgs_url: str = "https://api.waterdata.usgs.gov/ogcapi/v1/"
    dem_url: str | None = None
    land_cover_url: str = "https://esa-worldcover.s3.eu-central-1.amazonaws.com/v200/2021/map/"
    climate_url: str = "https://thredds.northwestknowledge.net/thredds/fileServer/TERRACLIMATE_ALL/climatology/"
    water_url: str = "https://overturemaps-us-west-2.s3.us-west-2.amazonaws.com/"
    soil_url: str = "https://files.isric.org/soilgrids/latest/data_aggregated/1000m/"
    dams_url: str = "https://ndownloader.figshare.com/files/47913754"
    weather_url: str = "https://power.larc.nasa.gov/api/temporal/daily/regional"
    weather_years: tuple[int, int] | None = None
    real_time_url: str = "https://wateroffice.ec.gc.ca/services/real_time_data/csv/inline"
    timeout_s: Positive = 60
    retries: int = Field(default=5, ge=0, le=20)
