"""A built study, and everything that can be asked of it."""

import threading
from collections.abc import Iterable
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gis.terrain import Terrain
from regional.errors import Caution, InputError
from regional.estimators.donors import Gauges
from regional.faults import input_errors
from regional.model.cross_validation import Progress
from regional.model.regional_model import STORED_METHODS, RegionalModel
from regional.questions.site.answer import Answer, Request, answer_at
from regional.questions.site.cautions import donor_cautions
from regional.questions.site.prediction import with_curve
from regional.questions.site.watershed import Watershed, delineate
from regional.records.index import LowFlowIndex, parse_indices
from regional.sites import Sites
from regional.store import files as store
from regional.store.manifest import FILE_NAME, Manifest, software
from regional.store.sites import sites_on_terrain

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure

    from regional.decisions.crash_test.summary import CrashTest
    from regional.decisions.drought.analysis import Drought
    from regional.decisions.permit import Permit
    from regional.questions.region.diagnostics import Diagnostics
    from regional.questions.region.regions import Regions
    from regional.questions.region.validate import Validation
    from regional.questions.site.curve import CurveAnswer
    from regional.questions.site.series import SeriesAnswer

IndexNames = str | Iterable[str | LowFlowIndex] | None

# A service may be asked for any number of indices and methods, and must not grow for ever.
_MOST_FITTED_MODELS = 32


class Study:
    """A folder that `Study.build` wrote. Its parts are read when first needed; one object serves many threads.

    The public members are those that docs/api.md lists; the rest serve this package.
    """

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.folder = folder
        self.manifest = manifest
        self.name = manifest.name
        self.method = manifest.method
        self.seed = manifest.seed
        self.indices = parse_indices(manifest.indices)
        self._stored: dict[str, RegionalModel] = {}
        self._fitted: dict[tuple[str, tuple[LowFlowIndex, ...]], RegionalModel] = {}
        self._fitting = threading.Lock()
        self._stamp = _stamp(folder)

    def __repr__(self) -> str:
        return f"<Study {self.name!r} in {self.folder}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """A study travels to a Dask worker as its address, and is opened there once."""
        return _opened_on_worker, (self.folder, self.manifest.id)

    @classmethod
    @input_errors()
    def build(
        cls,
        catalog: str | Path,
        folder: str | Path,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> Self:
        """Do all the slow work of a catalog. A study already in `folder` is replaced once the new one is whole."""
        from regional.building.build import build_study

        build_study(Path(catalog), Path(folder), workers, scheduler, progress)
        return cls.open(folder)

    @classmethod
    @input_errors()
    def open(cls, folder: str | Path) -> Self:
        manifest = Manifest.read(Path(folder))
        return cls(Path(folder).resolve(), manifest)

    @input_errors()
    def delineate(self, lat: float, lon: float, area_km2: float | None = None) -> Watershed:
        """The watershed of the stream at this point. A known drainage area guides the snapping."""
        self.check_unchanged()
        return delineate(self, lat, lon, area_km2)

    @input_errors()
    def query(
        self,
        lat: float,
        lon: float,
        area_km2: float | None = None,
        *,
        method: str | None = None,
        indices: IndexNames = None,
    ) -> Answer:
        """The low flows at this point: the study's indices, and any others named in `indices`."""
        self.require_flows()
        request = Request(lat, lon, area_km2, method, tuple(index.name for index in parse_indices(indices or ())))
        watershed = self.delineate(lat, lon, area_km2)
        return answer_at(watershed, self.method_named(method), self.indices_with(indices), request)

    @input_errors()
    def batch(
        self,
        points: pd.DataFrame | str | Path,
        *,
        method: str | None = None,
        indices: IndexNames = None,
        crs: str | None = None,
    ) -> "GeoDataFrame":
        """A row per point of a table or file. A point that cannot be answered gets a `status` that says why."""
        from regional.questions.site.batch import points_frame

        return points_frame(self, points, method, indices, crs)

    @input_errors()
    def reaches(self, *, method: str | None = None, indices: IndexNames = None) -> "GeoDataFrame":
        """A row per reach, with the estimates at its lower end."""
        from regional.questions.site.batch import reaches_frame

        return reaches_frame(self, method, indices)

    @input_errors()
    def validate(
        self,
        methods: str | Iterable[str] | None = None,
        indices: IndexNames = None,
        scheme: str = "loo",
        progress: Progress | None = None,
    ) -> "Validation":
        """Cross-validate the methods, as `regional validate` does."""
        from regional.questions.region.validate import validate

        return validate(self, methods, indices, scheme, progress)

    @input_errors()
    def diagnose(self, index: str | None = None, points: pd.DataFrame | str | Path | None = None) -> "Diagnostics":
        """Coefficients, residual tests, attribute importance and the coherence check."""
        from regional.questions.region.diagnostics import diagnose

        return diagnose(self, index, points)

    @input_errors()
    def map(self, kind: str = "network", index: str | None = None, **options: Any) -> "Figure":
        """Draw a map, as `regional map` does."""
        from regional.figures.maps.drawing import draw_map

        return draw_map(self, kind, index, **options)

    @input_errors()
    def form_regions(self, index: str | None = None, method: str | None = None) -> "Regions":
        """Cluster the donors and test each cluster for homogeneity."""
        from regional.questions.region.regions import form_regions

        return form_regions(self, index, method)

    @input_errors()
    def curve(self, lat: float, lon: float, area_km2: float | None = None, **options: Any) -> "CurveAnswer":
        """A duration curve for the year, a season or a month, as `regional curve` gives."""
        from regional.questions.site.curve import duration_curve

        return duration_curve(self, lat, lon, area_km2, **options)

    @input_errors()
    def series(self, lat: float, lon: float, area_km2: float | None = None, **options: Any) -> "SeriesAnswer":
        """Daily flows at this point, as `regional series` gives."""
        from regional.questions.site.series import daily_series

        return daily_series(self, lat, lon, area_km2, **options)

    @input_errors()
    def permit(self, lat: float, lon: float, **options: Any) -> "Permit":
        """The chance that a withdrawal breaks a limit, as `regional permit` gives."""
        from regional.questions.site.permit import assess_permit

        return assess_permit(self, lat=lat, lon=lon, **options)

    @input_errors()
    def drought(self, lat: float, lon: float, **options: Any) -> "Drought":
        """Droughts and storage at this point, as `regional drought` gives."""
        from regional.questions.record.drought import drought_at_point

        return drought_at_point(self, lat=lat, lon=lon, **options)

    @input_errors()
    def crash_test(self, **options: Any) -> "CrashTest":
        """How often the procedure decides a permit wrongly, as `regional crash-test` gives."""
        from regional.questions.region.crash_test import crash_test

        return crash_test(self, **options)

    @cached_property
    def gauge_table(self) -> pd.DataFrame:
        """Every station of the catalog, by id: whether it donates or why not, its screening and its own indices."""
        if self.manifest.settings["gauges"] is None:
            flags = dict.fromkeys(("regulated", "regulation_known", "reconstructed", "donor", "on_network"), bool)
            kinds = {"name": str, "lat": float, "lon": float, "area_km2": float, "node": int, "excluded": str, **flags}
            return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in kinds.items()}).rename_axis("id")
        return store.read_table(self.folder / store.GAUGES)

    @cached_property
    def terrain(self) -> Terrain | None:
        with input_errors():
            return None if self.manifest.settings["terrain"] is None else Terrain.open(self.folder / store.TERRAIN)

    @cached_property
    def gauges(self) -> Gauges:
        """The donors."""
        self.require_flows()
        return store.read_donors(self.folder)

    @cached_property
    def daily(self) -> pd.DataFrame | None:
        """The daily flows of every station, with the days that `filled` marks."""
        return None if self.manifest.last_date is None else store.read_table(self.folder / store.FLOWS)

    @cached_property
    def filled(self) -> pd.DataFrame | None:
        return store.read_table(path) if (path := self.folder / store.FILLED).exists() else None

    @cached_property
    def regions(self) -> pd.DataFrame | None:
        """The user's polygons: `region` and `geometry`."""
        if self.manifest.settings["regions"] is None:
            return None
        import shapely

        table = store.read_table(self.folder / store.REGIONS)
        return table.assign(geometry=shapely.from_wkb(table["geometry"]))

    @cached_property
    def regulated(self) -> Sites:
        """The regulated gauges on the terrain, with their delineated areas."""
        table, terrain = self.gauge_table, self.require_terrain()
        nodes = table.loc[table["regulated"] & (table["node"] >= 0), "node"]
        return Sites(pd.DataFrame({"area_km2": terrain.area_km2(nodes)}, index=nodes.index), terrain.span(nodes))

    @cached_property
    def donor_cautions(self) -> tuple[Caution, ...]:
        return donor_cautions(self.gauge_table)

    @cached_property
    def fixed_regions(self) -> "Regions | None":
        """The regions that a batch of reaches reports; None without gauges."""
        return self.form_regions() if self.indices else None

    def check_unchanged(self) -> None:
        """Parts are read late, so a build that replaced the folder would mix two studies in one answer."""
        stamp = _stamp(self.folder)
        if stamp != self._stamp and Manifest.read(self.folder).id != self.manifest.id:
            raise InputError(f"{self.folder.name} was built again after it was opened; open it again")
        self._stamp = stamp

    def require_terrain(self) -> Terrain:
        if self.terrain is None:
            raise InputError(
                f"{self.folder.name} has no terrain; give `regional batch --points` a table of sites with the "
                "gauges' attributes, or add [terrain] to the catalog and build again"
            )
        return self.terrain

    def require_flows(self) -> None:
        if not self.indices:
            raise InputError(
                f"{self.folder.name} has no gauges, so it gives watersheds but no flows; use `regional delineate`, "
                "or add [gauges] to the catalog and build again"
            )

    def method_named(self, method: str | None) -> str:
        if method is None or method in STORED_METHODS:
            return method or self.method
        from regional.estimators.registry import check_method

        return check_method(method)

    def indices_with(self, others: IndexNames) -> tuple[LowFlowIndex, ...]:
        return parse_indices([*self.indices, *parse_indices(others or ())])

    def snap(self, lat: ArrayLike, lon: ArrayLike, area_km2: ArrayLike = np.nan) -> pd.DataFrame:
        return self.require_terrain().snap(lat, lon, area_km2, self.manifest.settings["terrain"]["max_snap_m"])

    def sites(self, nodes: ArrayLike) -> Sites:
        return sites_on_terrain(self.require_terrain(), nodes, self.regions)

    def model(self, method: str | None = None, indices: IndexNames = None) -> RegionalModel:
        """A model of the study's indices and these others: the stored one where it serves, else one fitted now."""
        method = self.method_named(method)
        own = self._modelled_indices
        others = tuple(index for index in parse_indices(indices or ()) if index not in own)
        if method in STORED_METHODS and not others:
            if method not in self._stored:
                self._stored[method] = RegionalModel.from_state(store.read_model(method, self.folder), self.gauges)
            return self._stored[method]
        if (model := self._fitted.get((method, others))) is None:
            with self._fitting:
                if (model := self._fitted.get((method, others))) is None:
                    model = RegionalModel.fit(self.gauges, (*own, *others), method, self.seed)
                    if len(self._fitted) >= _MOST_FITTED_MODELS:
                        del self._fitted[next(iter(self._fitted))]
                    self._fitted[method, others] = model
        return model

    @cached_property
    def _modelled_indices(self) -> tuple[LowFlowIndex, ...]:
        return with_curve(self.indices, self.gauges)

    def provenance(self) -> dict[str, str]:
        """What an output says of where its numbers came from."""
        manifest = self.manifest
        facts = {
            "study": manifest.name,
            "study_id": manifest.id,
            "synthetic": "yes: the data are synthetic" if manifest.synthetic else "no",
            "built": manifest.built,
            "built_with": manifest.software,
            "written_with": software(),
            "first_date": manifest.first_date,
            "last_date": manifest.last_date,
            "seed": str(manifest.seed),
            "credits": "; ".join(manifest.credits),
            "units": "flows in m³/s, areas in km²; intervals are 90%",
        }
        return {key: value for key, value in facts.items() if value}


def _stamp(folder: Path) -> int | None:
    path = folder / FILE_NAME
    return path.stat().st_mtime_ns if path.exists() else None


@lru_cache(maxsize=2)
def _opened_on_worker(folder: Path, identity: str) -> Study:
    """Reads nothing yet but the manifest. `identity` keeps a rebuilt study apart from the one before it."""
    return Study.open(folder)
