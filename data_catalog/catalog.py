"""The catalog: a TOML file that names a study's inputs and settings."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from data_catalog import limits
from data_catalog.errors import CatalogError
from data_catalog.fetch_section import FetchSection
from data_catalog.legends import LEGENDS
from data_catalog.section import AnyCase, File, Files, Month, Numbers, Positive, Section, Words, one_or_many, suggestion
from data_catalog.spelling import key
from data_catalog.tabular.text import read_text
from data_catalog.units import AREA_UNITS, FLOW_UNITS, area_factor, flow_unit

_OUTPUT_FIELD = re.compile(
    r"id|fid|status|message|method|warnings|order|node|geom(etry)?|watershed|downstream_id|(centroid_)?(lat|lon)"
    r"|area_km2|(length|perimeter)_km|snap_distance_m|slope_pct|lake_fraction|elevation_[a-z]+_m|flow_.*"
)
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")


def _attribute_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,59}", name):
        raise ValueError(f"{name!r} becomes a field name: start with a letter, and use letters, digits and _")
    return name


def _layer_names(layers: dict[str, Any]) -> dict[str, Any]:
    seen = set()
    for name in layers:
        if _OUTPUT_FIELD.fullmatch(_attribute_name(name).lower()) or name.lower() in seen:
            raise ValueError(f"{name!r} is already the name of a field in the outputs; give the layer another")
        seen.add(name.lower())
    return layers


class StudySection(Section):
    name: str = ""
    seed: int = Field(default=0, ge=0)
    credits: Words = ()
    synthetic: bool = False


class AnalysisSection(Section):
    indices: Words | None = None
    method: str = "default"
    start: Annotated[str, BeforeValidator(str)] | None = None
    end: Annotated[str, BeforeValidator(str)] | None = None
    year_start_month: Month = 4
    max_missing_days: int = Field(default=10, ge=0, le=180)
    min_years: int = Field(default=10, ge=1)
    summer_months: tuple[Month, ...] | None = None
    distribution: Annotated[str, AnyCase] | None = None


class TerrainSection(Section):
    dem: File | None = None
    flow_direction: File | None = None
    direction_codes: Annotated[Literal["esri", "taudem", "whitebox", "grass", "pcraster", "merit"], AnyCase] = "esri"
    rivers: File | None = None
    lakes: File | None = None
    dams: File | None = None
    places: File | None = None
    stream_area_km2: Positive | None = None
    engine: Annotated[Literal["numba", "pysheds"], AnyCase] = "numba"
    height_unit: Annotated[Literal["m", "ft", "us_ft", "dm", "cm"], AnyCase] | None = None
    nodata: Numbers = ()
    crs: str | None = None
    tile_size: int | None = Field(default=None, ge=16)
    max_snap_m: Positive | None = None
    max_breach_m: float = Field(default=100.0, ge=0)
    closed_hollow_depth_m: Positive | None = None

    @model_validator(mode="after")
    def _has_a_grid(self) -> Self:
        if self.dem is None and self.flow_direction is None:
            raise ValueError("needs `dem` or `flow_direction`")
        # ESRI's and Whitebox's codes are the same eight numbers, one step apart: no file can tell which it holds.
        if self.flow_direction is not None and "direction_codes" not in self.model_fields_set:
            raise ValueError(
                '`flow_direction` needs direction_codes = "esri", "taudem", "whitebox", "grass", "pcraster" or "merit"'
            )
        return self


class Columns(Section):
    """The user's names for the columns of the station table and, from `date` on, of the flow tables."""

    id: str | None = None
    name: str | None = None
    lat: str | None = None
    lon: str | None = None
    area_km2: str | None = None
    regulated: str | None = None
    years: str | None = None
    date: str | None = None
    flow: str | None = None


class GaugesSection(Section):
    stations: File
    flows: Files = ()
    measurements: Files = ()
    unit: str | None = None
    area_unit: str | None = None
    crs: str | None = None
    date_format: str | None = None
    decimal: Literal[".", ","] | None = None
    missing: Words = ()
    columns: Columns = Columns()
    indices: dict[str, str] = Field(default_factory=dict)
    attributes: Words = ()
    unknown_regulation: Annotated[Literal["natural", "regulated"], AnyCase] = "natural"
    exclude: dict[str, str] = Field(default_factory=dict)
    exclude_flagged: Words | None = None
    extend: Annotated[str, AnyCase] | None = None
    max_area_error: Positive | None = None
    reconstructed: Words = ()

    @field_validator("unit")
    @classmethod
    def _known_flow_unit(cls, unit: str) -> str:
        if (name := flow_unit(unit)) is None:
            raise ValueError(f"{unit!r} is not a known unit of flow; use one of {FLOW_UNITS}")
        return name

    @field_validator("area_unit")
    @classmethod
    def _known_area_unit(cls, unit: str) -> str:
        if area_factor(unit) is None:
            raise ValueError(f"{unit!r} is not a known unit of area; use one of {AREA_UNITS}")
        return unit


class GridSource(Section):
    path: File
    variable: str | None = None
    unit: str | None = None
    scale: float | None = None
    offset: float | None = None
    nodata: Numbers = ()
    crs: str | None = None


class LayerSection(GridSource):
    legend: str | dict[str, tuple[int | str, ...]] | None = None
    band: int | str | None = None
    over_time: Annotated[Literal["mean", "sum"], AnyCase] | None = None
    field: str | None = None
    layer: str | None = None
    resolution_m: Positive | None = None

    @field_validator("legend", mode="plain")
    @classmethod
    def _known_legend(cls, legend: Any) -> str | dict[str, tuple[int | str, ...]]:
        if isinstance(legend, str):
            name = key(legend).removeprefix("esa")
            if name not in LEGENDS:
                raise ValueError(f"{legend!r} is not a built-in legend; {suggestion(name, list(LEGENDS))}")
            return name
        if not isinstance(legend, dict) or not legend:
            raise ValueError("should be a built-in name, or a table such as { forest = [1, 2], water = [9] }")
        classes = {_attribute_name(name): tuple(one_or_many(codes)) for name, codes in legend.items()}
        codes = [code for group in classes.values() for code in group]
        if not all(isinstance(code, int | str) for code in codes):
            raise ValueError("codes should be whole numbers or, for polygons, text")
        return classes


class ClimateSection(Section):
    """Monthly or daily grids, from which the climate attributes are derived."""

    precipitation: GridSource | None = None
    temperature: GridSource | None = None
    min_temperature: GridSource | None = None
    max_temperature: GridSource | None = None

    @model_validator(mode="after")
    def _has_a_grid(self) -> Self:
        if (self.min_temperature is None) != (self.max_temperature is None):
            raise ValueError("give both `min_temperature` and `max_temperature`, or neither")
        if not self.model_fields_set:
            raise ValueError("needs `precipitation` or `temperature`")
        return self


class WeatherSection(Section):
    """Daily weather, and how the runoff model of each donor is calibrated to it."""

    path: Annotated[Files, Field(min_length=1)]
    precipitation_unit: str | None = None
    temperature_unit: str | None = None
    evaporation_unit: str | None = None
    model: Annotated[str, AnyCase] | None = None
    objective: Annotated[str, AnyCase] | None = None
    search: Annotated[str, AnyCase] | None = None
    runs: int | None = None


class RegionsSection(Section):
    path: File
    field: str


class Catalog(Section):
    path: Path = Field(default=Path(), exclude=True)
    study: StudySection = StudySection()
    analysis: AnalysisSection = AnalysisSection()
    terrain: TerrainSection | None = None
    gauges: GaugesSection | None = None
    layers: Annotated[dict[str, LayerSection], AfterValidator(_layer_names)] = Field(default_factory=dict)
    climate: ClimateSection | None = None
    weather: WeatherSection | None = None
    regions: RegionsSection | None = None
    fetch: FetchSection | None = None

    @model_validator(mode="after")
    def _makes_a_study(self) -> Self:
        if self.terrain is None and self.gauges is None:
            raise ValueError("a catalog needs a [terrain] section, a [gauges] section or both")
        if self.terrain is None and self.gauges and not (self.gauges.flows or self.gauges.indices):
            raise ValueError("[gauges] needs `flows` (daily records) or `indices` (columns of the station table)")
        if self.terrain is None and (self.layers or self.climate):
            raise ValueError("[layers] and [climate] are averaged over watersheds, so they need a [terrain] section")
        if self.weather and not (self.gauges and self.gauges.flows):
            raise ValueError("[weather] is for calibrating runoff models, so it needs daily `flows` under [gauges]")
        return self

    def named_paths(self) -> list[tuple[str, Path]]:
        """Each input with the setting that names it."""
        sections: dict[str, Section | None] = {"terrain": self.terrain, "gauges": self.gauges, "regions": self.regions}
        sections["weather"] = self.weather
        sections |= {f"layers.{name}": layer for name, layer in self.layers.items()}
        sections |= {f"climate.{name}": source for name, source in self.climate or ()}
        return [
            (f"[{title}] {name}", path)
            for title, section in sections.items()
            for name, value in section or ()
            for path in one_or_many(value)
            if isinstance(path, Path)
        ]

    def missing_files(self) -> list[str]:
        """A message for each input that is not there."""
        mend = "run `regional fetch`, or correct the path" if self.fetch else "paths are relative to the catalog"
        return [
            f"{self.path}: {setting}: {path} does not exist; {mend}"
            for setting, path in self.named_paths()
            if not path.exists()
        ]

    def input_files(self) -> list[Path]:
        """Every file that a build reads, but for the catalog itself."""
        files: list[Path] = []
        for _, path in self.named_paths():
            files += files_under(path)
            if path.suffix.lower() == ".shp":
                files += [path.with_suffix(part) for part in _SHAPEFILE_PARTS]
            elif path.suffix.lower() == ".vrt" and path.is_file():
                from data_catalog.raster_file import files_behind  # rasterio is slow to import

                files += files_behind(path)
        return [path for path in dict.fromkeys(files) if path.is_file()]


def files_under(path: Path) -> list[Path]:
    """The file itself, or the files in a folder and below it, less hidden files and the lock files of Office."""
    if not path.is_dir():
        return [path]
    return [
        file
        for file in sorted(path.rglob("*"))
        if file.is_file() and not any(part.startswith((".", "~$", "__MACOSX")) for part in file.relative_to(path).parts)
    ]


def _described(fault: Any) -> str:
    names = [str(part) for part in fault["loc"] if isinstance(part, str) and not part.startswith("[")]
    message = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if fault["type"] == "missing":
        message = "is needed, and missing"
    elif fault["type"] in ("model_type", "dict_type"):
        message = "should be a table of keys and values"
    elif fault["type"] != "value_error":
        message += f", not {fault['input']!r:.60}"
    if not names:
        return message
    if len(names) == 1 or (isinstance(fault["input"], dict) and fault["type"] == "value_error"):
        return f"[{'.'.join(names)}]: {message}"
    return f"[{'.'.join(names[:-1])}] {names[-1]}: {message}"


def load_catalog(path: str | Path, *, files_needed: bool = True) -> Catalog:
    """Read and validate a catalog. Its paths come back absolute and, unless told otherwise, are known to exist."""
    path = Path(path)
    try:
        values = tomllib.loads(read_text(path, [], limits.CATALOG_BYTES))
        catalog = Catalog.model_validate(values, context={"folder": path.parent})
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        mend = "put text in straight quotes, and write Windows paths with / or in 'single quotes'"
        raise CatalogError(f"{path}: not valid TOML: {error}; {mend}") from error
    except ValidationError as error:
        raise CatalogError("\n".join(f"{path}: {_described(fault)}" for fault in error.errors())) from error
    study = catalog.study.model_copy(update={"name": catalog.study.name or path.stem})
    catalog = catalog.model_copy(update={"path": path, "study": study})
    if files_needed and (missing := catalog.missing_files()):
        raise CatalogError("\n".join(missing))
    return catalog
