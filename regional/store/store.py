"""A study folder, opened."""

import threading
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gis.terrain import Terrain
from regional.errors import Caution, InputError
from regional.estimators.donors import Donors
from regional.estimators.registry import check_method
from regional.faults import input_errors
from regional.model.climate.donor_models import DonorModels
from regional.model.climate.response import Responses
from regional.model.cross_validation import Calibration, CrossValidation, check_enough
from regional.model.regional_model import STORED_METHODS, RegionalModel, with_curve
from regional.records.index import IndexNames, LowFlowIndex, parse_indices
from regional.records.statistics import FlowStatistics
from regional.running.inputs import keep_study
from regional.sites import Sites
from regional.store import files, fit_cache
from regional.store.manifest import FILE_NAME, Manifest, software
from regional.store.river_names import RiverNames, runs_from_gauges
from regional.store.sites import TerrainNetwork, sites_on_terrain
from regional.wording import gauges_named

# A service may be asked for any number of indices and methods, and must not grow for ever.
_MOST_FITTED_MODELS = 32


class Store:
    """What a build wrote. Its parts are read when first needed; one object serves many threads."""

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
        keep_study(folder, files.PARTS, manifest.inputs)

    def __repr__(self) -> str:
        return f"<Store {self.name!r} in {self.folder}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """A store travels to a Dask worker as its address, and is opened there once."""
        return _opened_on_worker, (self.folder, self.manifest.id)

    @classmethod
    @input_errors()
    def open(cls, folder: str | Path) -> Self:
        manifest = Manifest.read(Path(folder))
        return cls(Path(folder).resolve(), manifest)

    @cached_property
    def gauge_table(self) -> pd.DataFrame:
        """Every station of the catalog, by id: whether it donates or why not, its screening and its own indices."""
        if self.manifest.settings["gauges"] is None:
            flags = dict.fromkeys(("regulated", "regulation_known", "reconstructed", "donor", "on_network"), bool)
            kinds = {"name": str, "lat": float, "lon": float, "area_km2": float, "node": int, "excluded": str, **flags}
            return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in kinds.items()}).rename_axis("id")
        return files.read_table(self.folder / files.GAUGES)

    @cached_property
    def terrain(self) -> Terrain | None:
        with input_errors():
            return None if self.manifest.settings["terrain"] is None else Terrain.open(self.folder / files.TERRAIN)

    @cached_property
    def donors(self) -> Donors:
        self.require_flows()
        # The models of format 1 were fitted and scored without the network, and answer as they did.
        conserving = self.terrain is not None and self.manifest.format_version >= 2
        return files.read_donors(
            self.folder, TerrainNetwork(self.require_terrain(), self.regions) if conserving else None
        )

    @cached_property
    def daily(self) -> pd.DataFrame | None:
        """The daily flows of every station, with the days that `filled` marks."""
        return None if self.manifest.last_date is None else files.read_table(self.folder / files.FLOWS)

    @cached_property
    def usual(self) -> FlowStatistics | None:
        """Every station's `USUAL_INDICES`, which the donors know too once this has been read."""
        if self.manifest.last_date is None or self.manifest.format_version < 3:
            return None
        self.donors.statistics.learn(usual := files.read_usual(self.folder))
        return usual

    @cached_property
    def filled(self) -> pd.DataFrame | None:
        return files.read_table(path) if (path := self.folder / files.FILLED).exists() else None

    @property
    def has_weather(self) -> bool:
        return self.manifest.settings.get("weather") is not None

    @cached_property
    def runoff(self) -> DonorModels:
        """The weather, and the runoff model of each donor."""
        self.require_weather("a runoff model")
        return files.read_donor_models(self.folder, self.donors)

    @cached_property
    def responses(self) -> Responses:
        return Responses(self.runoff)

    @cached_property
    def regions(self) -> pd.DataFrame | None:
        """The user's polygons: `region` and `geometry`."""
        if self.manifest.settings["regions"] is None:
            return None
        import shapely

        table = files.read_table(self.folder / files.REGIONS)
        return table.assign(geometry=shapely.from_wkb(table["geometry"]))

    @cached_property
    def river_names(self) -> RiverNames:
        runs = [runs_from_gauges(self.require_terrain(), self.gauge_table)]
        if (mapped := self.folder / files.TERRAIN / files.RIVER_NAMES).exists():
            runs.append(files.read_table(mapped))
        return RiverNames(pd.concat(runs))

    @cached_property
    def stored_towns(self) -> pd.DataFrame:
        """`name`, `lat`, `lon` and `population`, the largest first."""
        if (path := self.folder / files.TOWNS).exists():
            return files.read_table(path)
        return pd.DataFrame({"name": pd.Series(dtype=str), "lat": [], "lon": [], "population": []})

    @cached_property
    def towns(self) -> pd.DataFrame:
        """The same, but from the gazetteer where an earlier format stored none. That is too slow for a query."""
        if self.terrain is None or self.manifest.synthetic or self.manifest.format_version >= 3:
            return self.stored_towns
        from data_catalog.places.names import gazetteer_towns

        return gazetteer_towns(self.terrain.bounds).sort_values("population", ascending=False, ignore_index=True)

    @cached_property
    def regulated(self) -> Sites:
        """The regulated gauges on the terrain, with their delineated areas."""
        table, terrain = self.gauge_table, self.require_terrain()
        nodes = table.loc[table["regulated"] & (table["node"] >= 0), "node"]
        return Sites(pd.DataFrame({"area_km2": terrain.area_km2(nodes)}, index=nodes.index), terrain.span(nodes))

    @cached_property
    def donor_cautions(self) -> tuple[Caution, ...]:
        """What holds for every estimate of a study, since every donor helps to fit its models."""
        donors = self.gauge_table[self.gauge_table["donor"]]
        cautions = []
        if len(unknown := donors.index[~donors["regulation_known"]]):
            message = (
                f"The study does not say whether {len(unknown)} of its {len(donors)} donors are regulated. "
                "They are taken as natural, and a dam above them gives no warning."
            )
            cautions.append(Caution("regulation_unknown", message))
        if len(rebuilt := donors.index[donors["reconstructed"]]):
            cautions.append(
                Caution("reconstructed_donor", f"The flows of {gauges_named(rebuilt)} are reconstructed, not measured.")
            )
        if self.manifest.format_version < 2:
            message = (
                "An earlier release built this study. Build it again for flows that add up down the rivers, "
                "gauges placed together, dry streams foreseen, and the watershed's own error in the intervals."
            )
            cautions.append(Caution("old_study", message))
        return tuple(cautions)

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

    def require_weather(self, purpose: str) -> None:
        if not self.has_weather:
            raise InputError(
                f"{self.folder.name} has no daily weather, which {purpose} needs; add [weather] to the catalog and "
                "build again"
            )

    def method_named(self, method: str | None) -> str:
        """`default` is always the study's own method. Where that is another, `blend` names the usual one."""
        name = "default" if method is None else check_method(method)
        return self.method if name == "default" else name

    def indices_with(self, others: IndexNames) -> tuple[LowFlowIndex, ...]:
        return parse_indices([*self.indices, *parse_indices(others or ())])

    def snap(self, lat: ArrayLike, lon: ArrayLike, area_km2: ArrayLike = np.nan) -> pd.DataFrame:
        return self.require_terrain().snap(lat, lon, area_km2, self.manifest.settings["terrain"]["max_snap_m"])

    def sites(self, nodes: ArrayLike) -> Sites:
        return sites_on_terrain(self.require_terrain(), nodes, self.regions)

    def model(self, method: str | None = None, indices: IndexNames = None) -> RegionalModel:
        """A model of the study's indices and these others: the stored one where it serves, else one fitted now."""
        method = self.method_named(method)
        method = "default" if method == "blend" else method
        own = self._modelled_indices
        others = tuple(index for index in parse_indices(indices or ()) if index not in own)
        if method in STORED_METHODS and not others:
            if method not in self._stored:
                self._stored[method] = RegionalModel.from_state(files.read_model(method, self.folder), self.donors)
            return self._stored[method]
        if (model := self._fitted.get((method, others))) is None:
            base = self.model("blend" if method == "default" else method) if others else None
            with self._fitting:
                _ = self.usual
                if (model := self._fitted.get((method, others))) is None:
                    if base is None:
                        model = RegionalModel.fit(self.donors, own, method, self.seed, self._calibration(method, own))
                    else:
                        model = base.with_indices(others, self._calibration(method, others))
                    if len(self._fitted) >= _MOST_FITTED_MODELS:
                        del self._fitted[next(iter(self._fitted))]
                    self._fitted[method, others] = model
        return model

    def _calibration(self, method: str, indices: tuple[LowFlowIndex, ...]) -> Calibration:
        """This is most of the work of a fit, so it is done once and then read from the cache."""
        folder = fit_cache.place([self.manifest.id, self.manifest.built, method, *(index.name for index in indices)])
        if (state := fit_cache.recall(folder)) is not None:
            return Calibration(**state)
        check_enough(self.donors, indices)
        stored = method in STORED_METHODS and self.manifest.format_version >= 3
        tuned = files.read_folds(method, self.folder) if stored else ()
        calibration = CrossValidation(self.donors, indices, method, self.seed).calibration(tuned)
        fit_cache.keep(vars(calibration), folder)
        return calibration

    @cached_property
    def _modelled_indices(self) -> tuple[LowFlowIndex, ...]:
        return with_curve(self.indices, self.donors)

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


class HasStore(Protocol):
    """The public `Study`, as the functions below it see it."""

    @property
    def store(self) -> Store: ...


def _stamp(folder: Path) -> int | None:
    path = folder / FILE_NAME
    return path.stat().st_mtime_ns if path.exists() else None


@lru_cache(maxsize=2)
def _opened_on_worker(folder: Path, identity: str) -> Store:
    """Reads nothing yet but the manifest. `identity` keeps a rebuilt study apart from the one before it."""
    return Store.open(folder)
