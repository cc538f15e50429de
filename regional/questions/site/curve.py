"""The duration curve at an ungauged point, for the year, a season or a month."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from gis.maps.figures import SUFFIXES, save_figure
from regional.errors import Caution, InputError, ranked
from regional.estimators.curves.base import curve_indices
from regional.estimators.curves.methods import CURVE_ESTIMATORS
from regional.estimators.curves.percentiles import EXCEEDANCES_PCT
from regional.exports.spreadsheet import write_csv
from regional.faults import input_errors
from regional.model.regional_model import STORED_METHODS, RegionalModel
from regional.model.site_evidence import Measurement
from regional.plain import plain
from regional.questions.outputs import backdrop_of
from regional.questions.results import Shown
from regional.questions.site.answer import measured_layers
from regional.questions.site.measurements import Measurements, Source
from regional.questions.site.river_records import river_records
from regional.questions.site.watershed import Outlet, Outline, Watershed, delineate
from regional.records.index import SEASONS
from regional.store.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure


ANNUAL = "annual"
_NAMED_POINTS_PCT = (50, 90, 95)


@dataclass(frozen=True, eq=False)
class CurveAnswer(Shown):
    """`fdc` has exceedance_pct, and the value, lower and upper of the flow in m³/s; the band is a 90% interval.

    With measurements, `regional_fdc` is the curve from before them, and `measurements` says what became of each.
    """

    watershed: Watershed = field(repr=False)
    season: str
    method: str
    fdc: pd.DataFrame
    donors: pd.DataFrame
    warnings: tuple[Caution, ...]
    regional_fdc: pd.DataFrame | None = None
    measurements: tuple[Measurement, ...] = ()

    @property
    def outlet(self) -> Outlet:
        return self.watershed.outlet

    @property
    def estimates(self) -> pd.DataFrame:
        """Q50, Q90 and Q95 of the season, which are points of the curve."""
        return self._named_points(self.fdc)

    def _named_points(self, fdc: pd.DataFrame) -> pd.DataFrame:
        points = fdc.set_axis([index.name for index in curve_indices(season_named(self.season))])
        return points[points["exceedance_pct"].isin(_NAMED_POINTS_PCT)].drop(columns="exceedance_pct")

    def to_dict(self) -> dict[str, Any]:
        """What `regional curve --json` prints."""
        before = self.regional_fdc
        return plain(
            {
                "outlet": self.outlet,
                "area_km2": self.watershed.attributes["area_km2"],
                "season": self.season,
                "method": self.method,
                "estimates": self.estimates.to_dict("index"),
                "fdc": self.fdc,
                "donors": self.donors,
                "warnings": self.warnings,
                "regional_estimates": None if before is None else self._named_points(before).to_dict("index"),
                "regional_fdc": before,
                "measurements": self.measurements,
            }
        )

    def to_frame(self) -> pd.DataFrame:
        return self.fdc.set_index("exceedance_pct")

    def plot(self) -> "Figure":
        from regional.figures.charts.curve import curve_figure

        title = f"{self.season.capitalize()} duration curve at {self.outlet.lat:.4f}, {self.outlet.lon:.4f}"
        # A visit's place on the axis is among the days of the whole year.
        measured = measured_layers(self.regional_fdc, self.measurements)
        if measured is not None and self.season != ANNUAL:
            measured = replace(measured, visits=measured.visits.head(0))
        return curve_figure(
            self.fdc, f"{title}\n{backdrop_of(self.watershed.store).label}, {self.method} method", measured
        )

    @input_errors()
    def write(self, path: str | Path) -> None:
        """Write the points as CSV, or the plot as PNG, PDF or SVG."""

        suffix = Path(path).suffix.lower()
        if suffix == ".csv":
            write_csv(self.fdc, path)
        elif suffix in SUFFIXES:
            save_figure(self.plot(), path)
        else:
            raise InputError(f"{path}: a curve is written as .csv, .png, .pdf or .svg; end the name with one of them")


def duration_curve(
    store: Store,
    lat: float | None,
    lon: float | None,
    area_km2: float | None = None,
    *,
    watershed: Outline = None,
    season: str = ANNUAL,
    method: str | None = None,
    measurements: Source = None,
    recent: Source = None,
) -> CurveAnswer:
    """With neither `season` nor `method`, this is the curve that a query gives."""
    require_daily_flows(store, "a duration curve")
    watershed = delineate(store, lat, lon, area_km2, watershed)
    measured = Measurements.at_point(store, measurements, recent, watershed.sites, watershed.point)
    return curve_at(watershed, season_named(season), store.method_named(method), measured)


def curve_at(
    watershed: Watershed, season: str | None, method: str, measured: Measurements | None = None
) -> CurveAnswer:
    store, site = watershed.store, watershed.sites
    stored = season is None and method in (*STORED_METHODS, "blend")
    if measured is not None and season is not None and _is_curve_method(method):
        raise InputError(
            f"{method} fits one season's curve alone, and measurements need the year's too; leave out --method"
        )
    model = (
        _curve_model(store, season, method) if _is_curve_method(method) else store.model(method, curve_indices(season))
    )
    evidence, names = model.explain(site), [index.name for index in curve_indices(season)]

    def curve(model: RegionalModel) -> pd.DataFrame:
        found = model.predict(site)
        band = {part: getattr(found, part)[names].to_numpy()[0] for part in ("value", "lower", "upper")}
        return pd.DataFrame({"exceedance_pct": EXCEEDANCES_PCT, **band})

    rows, cautions = ((), []) if measured is None else measured.at(model, site)
    fdc, before = (curve(model), None) if measured is None else (curve(measured.on(model)), curve(model))
    if season is None and stored:
        final = model if measured is None else measured.on(model)
        cautions += river_records(store).cautions(site, watershed.point, model, final.predict(site))
    warnings = ranked([*watershed.warnings, *cautions, *evidence.cautions, *store.donor_cautions])
    return CurveAnswer(watershed, season or ANNUAL, method, fdc, evidence.donors, warnings, before, rows)


def _is_curve_method(method: str) -> bool:
    return method.partition(":")[0] in CURVE_ESTIMATORS


@lru_cache(maxsize=16)
def _curve_model(store: Store, season: str | None, method: str) -> RegionalModel:
    """Such a method fits one whole curve, and no other index."""
    return RegionalModel.fit(store.donors, curve_indices(season), method, store.seed)


def season_named(season: str) -> str | None:
    """The season as an index spells it; None for the whole year."""
    name = season.strip().lower()
    if name not in (ANNUAL, *SEASONS):
        raise InputError(f"unknown season {season!r}; choose one of {ANNUAL}, {', '.join(SEASONS)}")
    return None if name == ANNUAL else name


def require_daily_flows(store: Store, product: str) -> None:
    store.require_flows()
    if not store.donors.statistics.has_daily:
        raise InputError(
            f"{product} needs daily flows, and the gauges of {store.folder.name} have only a table of indices; "
            "add flows to [gauges] and build again"
        )
