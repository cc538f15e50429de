"""The public front of a study. It hands each call on, and nothing below imports it.

A late import here keeps another question's modules and libraries off the path of a query.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Self

import pandas as pd

from regional.faults import input_errors
from regional.progress import Progress
from regional.questions.site.answer import Answer
from regional.questions.site.measurements import Source
from regional.questions.site.query import query
from regional.questions.site.scenarios import read_scenario
from regional.questions.site.watershed import Outline, Watershed, delineate
from regional.records.index import IndexNames
from regional.store.store import Store

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure

    from regional.questions.record.drought import DroughtAnswer
    from regional.questions.record.outlook import Outlook
    from regional.questions.region.crash_test import CrashTestAnswer
    from regional.questions.region.diagnostics import Diagnostics
    from regional.questions.region.regions import Regions
    from regional.questions.region.validate import Validation
    from regional.questions.site.curve import CurveAnswer
    from regional.questions.site.permit import PermitAnswer
    from regional.questions.site.series import SeriesAnswer
    from regional.records.period import Day


class Study:
    """A built study, and everything that can be asked of it. Get one from `Study.build` or `Study.open`.

    Flows are m³/s, areas km² and intervals 90%. Bad input raises `InputError`. One object serves many threads.
    The public members are those that docs/api.md lists; `store` serves this package.
    """

    def __init__(self, store: Store) -> None:
        self.store = store

    def __repr__(self) -> str:
        return f"<Study {self.name!r} in {self.folder}>"

    @property
    def name(self) -> str:
        """The name that the catalog gave."""
        return self.store.name

    @property
    def folder(self) -> Path:
        """Where the study lies, as an absolute path."""
        return self.store.folder

    @property
    def gauge_table(self) -> pd.DataFrame:
        """Every station by id: whether it donates or why not, its screening, and its own indices in m³/s."""
        return self.store.gauge_table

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
        """Do all the slow work of a catalog, and open the study.

        Parameters
        ----------
        catalog
            The TOML file that names the inputs.
        folder
            Where to write. A study already there is replaced once the new one is whole.
        workers, scheduler
            The number of local Dask processes to start, or the address of a scheduler to join.
        progress
            Called as `progress(stage, done, total)`.
        """
        from regional.building.build import build_study

        build_study(Path(catalog), Path(folder), workers, scheduler, progress)
        return cls.open(folder)

    @classmethod
    @input_errors()
    def open(cls, folder: str | Path) -> Self:
        """Open a study. Its parts are read when first needed.

        Parameters
        ----------
        folder
            What `Study.build` or `regional build` wrote.
        """
        return cls(Store.open(folder))

    @input_errors()
    def delineate(
        self,
        lat: float | None = None,
        lon: float | None = None,
        area_km2: float | None = None,
        *,
        watershed: Outline = None,
    ) -> Watershed:
        """The watershed of the stream at a point.

        Parameters
        ----------
        lat, lon
            The point, in decimal degrees.
        area_km2
            A known drainage area, which guides the snapping to a stream.
        watershed
            Your own outline: a file in any CRS, a GeoDataFrame, or a polygon in degrees. The point is then optional.

        Returns
        -------
        Watershed
            Its outlet, outline, attributes and warnings.
        """
        return delineate(self.store, lat, lon, area_km2, watershed)

    @input_errors()
    def query(
        self,
        lat: float | None = None,
        lon: float | None = None,
        area_km2: float | None = None,
        *,
        method: str | None = None,
        indices: IndexNames = None,
        measurements: Source = None,
        recent: Source = None,
        warming_c: float | None = None,
        precipitation_pct: float | None = None,
        scenario: Source = None,
        watershed: Outline = None,
        monthly: bool = False,
    ) -> Answer:
        """The low flows at a point.

        Parameters
        ----------
        lat, lon
            The point, in decimal degrees.
        area_km2
            A known drainage area, which guides the snapping to a stream.
        method
            A method other than the study's own.
        indices
            Indices to give as well as the study's, such as "30Q10".
        measurements
            Flows measured at the site, as a file or a table of `date` and `flow` with its unit.
        recent
            Provisional daily flows of the gauges, as a file or a table of `id`, `date` and `flow`.
        warming_c, precipitation_pct
            A changed climate: °C warmer, and per cent more precipitation, all year. The study needs weather.
        scenario
            In place of those, a file or a table of `month`, `warming_c`, `precipitation_pct` and optionally `model`.
        watershed
            Your own outline: a file in any CRS, a GeoDataFrame, or a polygon in degrees. The point is then optional.
        monthly
            Also give each month's 7Q20, Q95 and mean.

        Returns
        -------
        Answer
            Each index in m³/s with its 90% interval, the duration curve, the donors and the warnings.
        """
        changed = read_scenario(self.store, warming_c, precipitation_pct, scenario)
        return query(
            self.store,
            lat,
            lon,
            area_km2,
            method=method,
            indices=indices,
            measurements=measurements,
            recent=recent,
            scenario=changed,
            watershed=watershed,
            monthly=monthly,
        )

    @input_errors()
    def batch(
        self,
        points: pd.DataFrame | str | Path,
        *,
        method: str | None = None,
        indices: IndexNames = None,
        crs: str | None = None,
        measurements: Source = None,
        recent: Source = None,
        on: "Day" = None,
        warming_c: float | None = None,
        precipitation_pct: float | None = None,
        scenario: Source = None,
    ) -> "GeoDataFrame":
        """The low flows at many points.

        Parameters
        ----------
        points
            A table or file of `id`, `lat`, `lon` and optionally `area_km2`, or any point layer.
        method
            A method other than the study's own.
        indices
            Indices to give as well as the study's, such as "30Q10".
        crs
            The CRS of projected points, such as "EPSG:26917".
        measurements
            Flows measured at the site, as a file or a table of `date` and `flow` with its unit, and each point's `id`.
        recent
            Provisional daily flows of the gauges, as a file or a table of `id`, `date` and `flow`.
        on
            A day whose flow to add, as `season_percentile`.
        warming_c, precipitation_pct
            A changed climate: °C warmer, and per cent more precipitation, all year. The study needs weather.
        scenario
            In place of those, a file or a table of `month`, `warming_c`, `precipitation_pct` and optionally `model`.

        Returns
        -------
        GeoDataFrame
            A row per point, with flows in m³/s. A point that cannot be answered has a `status` that says why.
        """
        from regional.questions.site.batch import points_frame

        changed = read_scenario(self.store, warming_c, precipitation_pct, scenario)
        return points_frame(
            self.store, points, method, indices, crs, measurements=measurements, recent=recent, on=on, scenario=changed
        )

    @input_errors()
    def reaches(
        self,
        *,
        method: str | None = None,
        indices: IndexNames = None,
        on: "Day" = None,
        recent: Source = None,
        warming_c: float | None = None,
        precipitation_pct: float | None = None,
        scenario: Source = None,
    ) -> "GeoDataFrame":
        """The low flows on every reach, held in memory.

        Parameters
        ----------
        method
            A method other than the study's own.
        indices
            Indices to give as well as the study's, such as "30Q10".
        on, recent
            A day whose flow to add, as `season_percentile`, and provisional flows of the gauges.
        warming_c, precipitation_pct
            A changed climate: °C warmer, and per cent more precipitation, all year. The study needs weather.
        scenario
            In place of those, a file or a table of `month`, `warming_c`, `precipitation_pct` and optionally `model`.

        Returns
        -------
        GeoDataFrame
            A row per reach, with the flows at its lower end in m³/s.
        """
        from regional.questions.site.batch import reaches_frame

        changed = read_scenario(self.store, warming_c, precipitation_pct, scenario)
        return reaches_frame(self.store, method, indices, on, recent, scenario=changed)

    @input_errors()
    def validate(
        self,
        methods: str | Iterable[str] | None = None,
        indices: IndexNames = None,
        scheme: str = "loo",
        progress: Progress | None = None,
        *,
        visits: int | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> "Validation":
        """Score methods at gauges that they have not seen.

        Parameters
        ----------
        methods, indices
            What to score; by default every method that the data allow, on the study's indices.
        scheme
            How gauges are left out: loo, position, kfold, blocks, nested, wet-dry or dry-wet.
        progress
            Called as `progress(stage, done, total)`.
        visits
            Give each gauge left out this many simulated visits, drawn from its record with synthetic noise.
        workers, scheduler
            The number of local Dask processes to start, or the address of a scheduler to join.

        Returns
        -------
        Validation
            `rows` for each gauge, index and method, in m³/s, and `scores` for each index and method.
        """
        from regional.questions.region.validate import validate
        from regional.running.dask_cluster import dask_client

        with dask_client(workers, scheduler) as client:
            return validate(self.store, methods, indices, scheme, progress, visits, client)

    @input_errors()
    def diagnose(self, index: str | None = None, points: pd.DataFrame | str | Path | None = None) -> "Diagnostics":
        """Check the regressions of one index, and whether its estimates fit in among the gauges.

        Parameters
        ----------
        index
            By default 7Q10.
        points
            The sites whose estimates are checked, as `batch` takes them; by default a sample of reaches.

        Returns
        -------
        Diagnostics
            Coefficients, residual tests, attribute importance and the coherence check.
        """
        from regional.questions.region.diagnostics import diagnose

        return diagnose(self.store, index, points)

    @input_errors()
    def map(
        self,
        kind: str = "network",
        index: str | None = None,
        *,
        per_km2: bool = False,
        method: str | None = None,
        lat: float | None = None,
        lon: float | None = None,
        area_km2: float | None = None,
        bounds: Sequence[float] | None = None,
        title: str | None = None,
        on: "Day" = None,
        recent: Source = None,
        warming_c: float | None = None,
        precipitation_pct: float | None = None,
        scenario: Source = None,
    ) -> "Figure":
        """Draw a map.

        Parameters
        ----------
        kind
            network, isolines, regions, site, interval, visits, errors, trends or conditions.
        index
            By default 7Q10.
        per_km2
            Colour the network by L/s per km², and not by m³/s.
        method
            The method of estimation; for regions, the way of pooling.
        lat, lon, area_km2
            For a site: its position in decimal degrees, and a known drainage area.
        bounds
            West, south, east and north, in degrees.
        title
            In place of the usual one.
        on, recent
            For conditions: the day, by default the last with data, and provisional flows of the gauges.
        warming_c, precipitation_pct
            A changed climate: °C warmer, and per cent more precipitation, all year. The study needs weather.
        scenario
            In place of those, a file or a table of `month`, `warming_c`, `precipitation_pct` and optionally `model`.

        Returns
        -------
        Figure
            A matplotlib figure.
        """
        from regional.questions.region.map import draw_map

        changed = read_scenario(self.store, warming_c, precipitation_pct, scenario)
        return draw_map(
            self.store,
            kind,
            index,
            per_km2=per_km2,
            method=method,
            lat=lat,
            lon=lon,
            area_km2=area_km2,
            bounds=bounds,
            title=title,
            on=on,
            recent=recent,
            scenario=changed,
        )

    @input_errors()
    def form_regions(self, index: str | None = None, method: str | None = None) -> "Regions":
        """Share the donors out among fixed regions, and test each for homogeneity.

        Parameters
        ----------
        index
            By default 7Q10.
        method
            A way of pooling that gives each gauge one region; by default the catalog's polygons, or else ward.

        Returns
        -------
        Regions
            A `summary` row per region, a row of `gauges` per donor, and `plot()`.
        """
        from regional.questions.region.regions import form_regions

        return form_regions(self.store, index, method)

    @input_errors()
    def curve(
        self,
        lat: float | None = None,
        lon: float | None = None,
        area_km2: float | None = None,
        *,
        season: str = "annual",
        method: str | None = None,
        measurements: Source = None,
        recent: Source = None,
        watershed: Outline = None,
    ) -> "CurveAnswer":
        """The flow duration curve at a point.

        Parameters
        ----------
        lat, lon
            The point, in decimal degrees.
        area_km2
            A known drainage area, which guides the snapping to a stream.
        season
            annual, summer, winter, or a month: jan to dec.
        method
            A method other than the study's own.
        measurements
            Flows measured at the site, as a file or a table of `date` and `flow` with its unit.
        recent
            Provisional daily flows of the gauges, as a file or a table of `id`, `date` and `flow`.
        watershed
            Your own outline: a file in any CRS, a GeoDataFrame, or a polygon in degrees. The point is then optional.

        Returns
        -------
        CurveAnswer
            `fdc` has the flow in m³/s and its 90% interval at each `exceedance_pct`.
        """
        from regional.questions.site.curve import duration_curve

        return duration_curve(
            self.store,
            lat,
            lon,
            area_km2,
            season=season,
            method=method,
            measurements=measurements,
            recent=recent,
            watershed=watershed,
        )

    @input_errors()
    def series(
        self,
        lat: float | None = None,
        lon: float | None = None,
        area_km2: float | None = None,
        *,
        method: str = "default",
        start: "Day" = None,
        end: "Day" = None,
        threshold: float | str = "Q95",
        measurements: Source = None,
        recent: Source = None,
        watershed: Outline = None,
    ) -> "SeriesAnswer":
        """Daily flows at a point, and their spells of low flow.

        Parameters
        ----------
        lat, lon
            The point, in decimal degrees.
        area_km2
            A known drainage area, which guides the snapping to a stream.
        method
            default, which transfers by the duration curve; area_ratio; or runoff, from the study's weather alone.
        start, end
            The first and last day, or a year.
        threshold
            The flow under which spells are counted: m³/s, or an index.
        measurements
            Flows measured at the site, as a file or a table of `date` and `flow` with its unit.
        recent
            Provisional daily flows of the gauges, as a file or a table of `id`, `date` and `flow`.
        watershed
            Your own outline: a file in any CRS, a GeoDataFrame, or a polygon in degrees. The point is then optional.

        Returns
        -------
        SeriesAnswer
            `daily` has the `flow` in m³/s, with its 90% band, by date.
        """
        from regional.questions.site.series import daily_series

        return daily_series(
            self.store,
            lat,
            lon,
            area_km2,
            method=method,
            start=start,
            end=end,
            threshold=threshold,
            measurements=measurements,
            recent=recent,
            watershed=watershed,
        )

    @input_errors()
    def outlook(
        self,
        lat: float | None = None,
        lon: float | None = None,
        area_km2: float | None = None,
        *,
        on: "Day" = None,
        below: str | None = None,
        method: str = "default",
        measurements: Source = None,
        recent: Source = None,
        watershed: Outline = None,
    ) -> "Outlook":
        """The flow at a point, and its 7-day mean, 1 to 30 days ahead. It uses no weather forecast.

        Parameters
        ----------
        lat, lon
            The point, in decimal degrees.
        area_km2
            A known drainage area, which guides the snapping to a stream.
        on
            The day to issue it on; by default the last that has data.
        below
            A flow, "200 L/s", or a share of an index, "50% of 7Q10"; by default Q95.
        method
            One of the methods in docs/outlooks.md, or several joined by +.
        measurements
            Flows measured at the site, as a file or a table of `date` and `flow` with its unit.
        recent
            Provisional daily flows of the gauges, as a file or a table of `id`, `date` and `flow`.
        watershed
            Your own outline: a file in any CRS, a GeoDataFrame, or a polygon in degrees. The point is then optional.

        Returns
        -------
        Outlook
            `outlook` has a row for each `lead_days`, with flows in m³/s and the chances of falling `below`.
        """
        from regional.questions.site.outlook import outlook_at_point

        return outlook_at_point(
            self.store,
            lat,
            lon,
            area_km2,
            on=on,
            below=below,
            method=method,
            measurements=measurements,
            recent=recent,
            watershed=watershed,
        )

    @input_errors()
    def permit(
        self,
        lat: float | None = None,
        lon: float | None = None,
        *,
        withdrawal: str,
        limit: str,
        area_km2: float | None = None,
        confidence: float = 0.9,
        takings: pd.DataFrame | None = None,
        effluent: str | None = None,
        environmental_flow: str | None = None,
        method: str | None = None,
        measurements: Source = None,
        recent: Source = None,
        warming_c: float | None = None,
        precipitation_pct: float | None = None,
        scenario: Source = None,
        watershed: Outline = None,
        monthly: bool = False,
        indices: IndexNames = None,
    ) -> "PermitAnswer":
        """Judge a withdrawal against a limit.

        Parameters
        ----------
        lat, lon
            The point, in decimal degrees.
        area_km2
            A known drainage area, which guides the snapping to a stream.
        withdrawal
            The rate asked for, with its unit: "25 L/s", or by month, "jun-sep: 25 L/s; oct-may: 5 L/s".
        limit
            A share of an index, "10% of 7Q20" or "10% of monthly 7Q20"; or a rate. It too may be given by month.
        confidence
            How sure a verdict must be, as a fraction.
        takings
            Existing takings and discharges: `lat`, `lon` and `rate`, and optionally `id`, `unit`, `kind` and
            `area_km2`. The limit then applies to their sum, here and on every reach downstream.
        effluent
            A rate to dilute here: "5 L/s".
        environmental_flow
            A flow under which to count the days: "0.4 m3/s" or "30% of mean".
        method
            A method other than the study's own.
        measurements
            Flows measured at the site, as a file or a table of `date` and `flow` with its unit.
        recent
            Provisional daily flows of the gauges, as a file or a table of `id`, `date` and `flow`.
        warming_c, precipitation_pct
            A changed climate: °C warmer, and per cent more precipitation, all year. The study needs weather.
        scenario
            In place of those, a file or a table of `month`, `warming_c`, `precipitation_pct` and optionally `model`.
        watershed
            Your own outline: a file in any CRS, a GeoDataFrame, or a polygon in degrees. The point is then optional.
        monthly, indices
            For its report: each month's 7Q20, Q95 and mean; and further indices.

        Returns
        -------
        Permit
            The `verdict`, the `chance_over_limit`, and the `largest_withdrawal` in m³/s.
        """
        from regional.questions.site.permit import assess_permit

        changed = read_scenario(self.store, warming_c, precipitation_pct, scenario)
        return assess_permit(
            self.store,
            lat=lat,
            lon=lon,
            withdrawal=withdrawal,
            limit=limit,
            area_km2=area_km2,
            confidence=confidence,
            takings=takings,
            effluent=effluent,
            environmental_flow=environmental_flow,
            method=method,
            measurements=measurements,
            recent=recent,
            scenario=changed,
            watershed=watershed,
            monthly=monthly,
            indices=indices,
        )

    @input_errors()
    def drought(
        self,
        lat: float,
        lon: float,
        *,
        area_km2: float | None = None,
        generator: str = "monte_carlo",
        design_life: int = 50,
        durations: tuple[int, ...] = (1, 2, 5),
        demand: str | None = None,
        years: int = 50_000,
        seed: int = 0,
    ) -> "DroughtAnswer":
        """The droughts of a design life, and storage against yield, from a point's estimated daily flows.

        Parameters
        ----------
        lat, lon
            The point, in decimal degrees.
        area_km2
            A known drainage area, which guides the snapping to a stream.
        generator
            How months are generated: monte_carlo, thomas_fiering, thomas_fiering_gamma or bootstrap.
        design_life
            The years that the chances and reliabilities refer to.
        durations
            The lengths of the droughts, in years.
        demand
            One yield to store for: a rate with its unit, "200 L/s", or a share, "40% of mean".
        years, seed
            How many synthetic years to generate, and the seed of their random numbers.

        Returns
        -------
        Drought
            `droughts` has the driest spells in m³/s, and `storage` the hm³ that each yield needs.
        """
        from regional.decisions.drought.analysis import DroughtSettings
        from regional.questions.record.drought import drought_at_point

        settings = DroughtSettings(generator, design_life, durations, demand, years, seed)
        return drought_at_point(self.store, lat, lon, area_km2, settings)

    @input_errors()
    def crash_test(
        self,
        *,
        trials: int = 200,
        limit: str | None = None,
        methods: Sequence[str] | None = None,
        confidence: float = 0.9,
        seed: int | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> "CrashTestAnswer":
        """How often the whole procedure decides a permit wrongly, on synthetic truths and on the real gauges.

        Parameters
        ----------
        trials
            The number of synthetic trials; 0 tests on the real gauges alone.
        limit
            The rule to decide by; by default "10% of 7Q20".
        methods
            Those to compare; by default the study's own and a simpler one.
        confidence
            How sure a verdict must be, as a fraction.
        seed
            By default the study's.
        workers, scheduler
            The number of local Dask processes to start, or the address of a scheduler to join.
        progress
            Called as `progress(stage, done, total)`.

        Returns
        -------
        CrashTest
            `scores` for each world and method, and every decision in `cases`.
        """
        from regional.questions.region.crash_test import crash_test

        return crash_test(
            self.store,
            trials=trials,
            limit=limit,
            methods=methods,
            confidence=confidence,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
