"""A daily series at an ungauged point, with its spells, and how its statistics compare with the answer's."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import pandas as pd

from regional.decisions.quantities import Range
from regional.errors import Caution, InputError
from regional.estimators.base import donor_table
from regional.estimators.daily.transfer import (
    DonorRecords,
    Transfer,
    transfer_by_area,
    transfer_by_curve,
    transfer_by_runoff,
)
from regional.exports.series_files import SiteSeries, write_series
from regional.faults import input_errors
from regional.model.climate.response import LEAST_SCORE, POOR_FIT
from regional.model.site_evidence import Measurement
from regional.pooling.geography import distances, positions_km
from regional.questions.results import Finite, Result
from regional.questions.site.answer import Donor
from regional.questions.site.curve import curve_at, require_daily_flows
from regional.questions.site.measurements import Measurements, Source
from regional.questions.site.prediction import predict
from regional.questions.site.watershed import Outlet, Outline, Watershed, delineate
from regional.records.index import LowFlowIndex
from regional.records.inflow.quality import Quality, quality
from regional.records.period import Day, Period
from regional.records.spells import find_spells, spell_frequency
from regional.records.statistics import FlowStatistics
from regional.store.store import Store
from regional.store.weather_shares import FURTHEST_KM, weather_shares

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SERIES_METHODS = ("default", "area_ratio", "runoff")
LEAST_CORRELATION = 0.75
# A difference under this share of the mean flow, as between a trickle and nothing, is not worth a warning.
_TRICKLE_SHARE = 1e-4


@dataclass(frozen=True, eq=False)
class SeriesAnswer(Result):
    """Daily flows at one point, in m³/s. Its JSON has all but the days themselves.

    Attributes
    ----------
    daily
        `flow`, `lower`, `upper`, `donor_count` and `beyond_curve` by date, and NaN where no donor has data.
    statistics
        The series' own indices, beside the estimates of a query.
    spells
        The spells below `threshold`.
    plausibility
        Compares the series with a gauge that took no part in it. It is no measure of accuracy.
    regional_estimates
        With measurements: the estimates from before them.
    measurements
        What became of each row of the measurements.
    """

    watershed: Watershed = field(repr=False)
    method: str
    daily: pd.DataFrame = field(repr=False)
    donors: Annotated[pd.DataFrame, list[Donor]]
    statistics: pd.DataFrame
    threshold: float
    spells: pd.DataFrame = field(repr=False)
    spell_frequency: pd.DataFrame = field(repr=False)
    plausibility: Quality | None
    warnings: tuple[Caution, ...]
    regional_estimates: dict[str, Range] | None = None
    measurements: tuple[Measurement, ...] = ()

    _leading = (
        *("outlet", "area_km2", "method", "start", "end", "days"),
        *("donors", "statistics", "threshold", "spells", "spell_frequency"),
    )

    @property
    def outlet(self) -> Outlet:
        return self.watershed.outlet

    @property
    def flow(self) -> pd.Series:
        return self.daily["flow"]

    @property
    def _json_area_km2(self) -> Finite:
        return self.watershed.attributes["area_km2"]

    @property
    def _json_start(self) -> str:
        return self.daily.index[0].date().isoformat()

    @property
    def _json_end(self) -> str:
        return self.daily.index[-1].date().isoformat()

    @property
    def _json_days(self) -> int:
        """The days that have a flow."""
        return int(self.flow.count())

    @property
    def _json_spells(self) -> pd.DataFrame:
        return self.spells.assign(start=self.spells["start"].dt.date, end=self.spells["end"].dt.date)

    def to_frame(self) -> pd.DataFrame:
        return self.daily

    def plot(self) -> "Figure":
        """The daily flows with their 90% band, and the threshold of the spells."""
        from regional.figures.charts.series import series_figure

        return series_figure(self.daily, self.threshold, f"Estimated daily flows: {self.watershed.location}")

    @input_errors()
    def write(self, path: str | Path) -> None:
        """Write the days as CSV (.csv) or CF NetCDF (.nc)."""
        facts = {
            "source": f"regional series, {self.method} method",
            "donors": ", ".join(self.donors["id"]),
            "warnings": "\n".join(f"{each.code}: {each.message}" for each in self.warnings) or "none",
            **{name: fact for name, fact in self.watershed.store.provenance().items() if name != "units"},
        }
        area_km2 = self.watershed.attributes["area_km2"]
        write_series(SiteSeries(self.daily, self.outlet.lat, self.outlet.lon, area_km2, facts), Path(path))


def daily_series(
    store: Store,
    lat: float | None,
    lon: float | None,
    area_km2: float | None = None,
    *,
    watershed: Outline = None,
    method: str = "default",
    start: Day = None,
    end: Day = None,
    threshold: float | str = "Q95",
    measurements: Source = None,
    recent: Source = None,
) -> SeriesAnswer:
    """`start` and `end` cut the series and change none of its days. `threshold` is in m³/s, or an index."""
    require_daily_flows(store, "a daily series")
    watershed = delineate(store, lat, lon, area_km2, watershed)
    if method not in SERIES_METHODS:
        raise InputError(f"unknown method {method!r} for a series; choose {', '.join(SERIES_METHODS)}")
    site, gauges = watershed.sites, store.donors
    if measurements is not None and method == "area_ratio":
        raise InputError(f"measurements change the duration curve, which {method} does not use; leave out --method")
    measured = Measurements.at_point(store, measurements, recent, site, watershed.point)
    curve = curve_at(watershed, None, store.method, measured)
    records = DonorRecords(store.daily, store.filled, gauges.statistics.settings)
    doubts: list[Caution] = []
    if method == "runoff":
        transfer, doubts = _by_runoff(watershed, records, curve.fdc)
    elif method == "default":
        transfer = transfer_by_curve(site, gauges.sites, records, curve.fdc)
    else:
        transfer = transfer_by_area(site, gauges.sites, records)
    daily = transfer.daily[Period.of(start, end).within(transfer.daily["flow"], "no donor has flows")]
    if method == "default" and store.has_weather and daily["flow"].isna().any():
        daily, doubts = _gaps_filled(daily, *_by_runoff(watershed, records, curve.fdc))
    donors = donor_table(site, gauges, transfer.weights)
    donors.insert(1, "name", store.gauge_table.loc[donors["id"], "name"].to_numpy())

    own = FlowStatistics.from_daily(daily[["flow"]], gauges.statistics.settings)
    statistics = _beside_estimates(own, watershed, measured)
    level = _threshold_flow(threshold, watershed, measured)
    spells = find_spells(daily["flow"], level)
    years = own.annual_means().dropna().index
    frequency = spell_frequency(spells, years, own.settings.year_start_month) if len(years) else pd.DataFrame()
    plausibility = _plausibility(daily["flow"], watershed, transfer, records)
    warnings = (*curve.warnings, *doubts, *_series_cautions(daily, transfer, statistics))
    before = None
    if measured is not None:
        regional = _beside_estimates(own, watershed, None).drop(columns="series")
        before = {name: Range(*flows) for name, *flows in regional.itertuples(index=False)}
    return SeriesAnswer(
        watershed,
        method,
        daily,
        donors,
        statistics,
        level,
        spells,
        frequency,
        plausibility,
        warnings,
        before,
        curve.measurements,
    )


def _by_runoff(watershed: Watershed, records: DonorRecords, curve: pd.DataFrame) -> tuple[Transfer, list[Caution]]:
    store, site = watershed.store, watershed.sites
    store.require_weather("--method runoff")
    models = store.runoff
    shares, weights = weather_shares(models.weather, site, store.terrain), models.weights(site)[0]
    cautions = []
    if shares.distance_km > FURTHEST_KM:
        message = f"The watershed lies up to {shares.distance_km:,.0f} km from the nearest weather that the study has."
        cautions.append(Caution("distant_weather", message))
    if weights @ models.scores < LEAST_SCORE:
        cautions.append(
            Caution(POOR_FIT, "The runoff models of the gauges near this site follow their records poorly.")
        )
    of_donors = pd.Series(weights, models.sites.ids).reindex(store.donors.ids, fill_value=0).to_numpy()
    return transfer_by_runoff(models.simulated(shares, weights), records, curve, of_donors), cautions


def _gaps_filled(daily: pd.DataFrame, runoff: Transfer, cautions: list[Caution]) -> tuple[pd.DataFrame, list[Caution]]:
    """Where any donor has the day, the weather adds nothing to it."""
    days = daily.index[daily["flow"].isna()].intersection(runoff.daily.index)
    if days.empty:
        return daily, []
    filled = daily.copy()
    filled.loc[days] = runoff.daily.loc[days].assign(donor_count=0)
    message = f"No donor has a flow on {len(days):,} days, which come from the weather and are less sure."
    return filled, [Caution("series_from_weather", message), *cautions]


def _beside_estimates(own: FlowStatistics, watershed: Watershed, measured: Measurements | None) -> pd.DataFrame:
    store = watershed.store
    found = predict(store, watershed.sites, store.method, store.indices, measured)
    value, lower, upper = (table.iloc[0] for table in (found.value, found.lower, found.upper))
    rows = [(name, own.values(name)[0], value[name], lower[name], upper[name]) for name in map(str, store.indices)]
    return pd.DataFrame(rows, columns=["index", "series", "estimate", "lower", "upper"])


def _threshold_flow(threshold: float | str, watershed: Watershed, measured: Measurements | None) -> float:
    try:
        flow = float(threshold)
    except ValueError:
        store, index = watershed.store, LowFlowIndex.parse(str(threshold))
        return float(predict(store, watershed.sites, store.method, [index], measured).value[index.name].iloc[0])
    if not 0 <= flow < math.inf:
        raise InputError(f"a threshold of {threshold} is no flow; give zero or more m³/s, or an index such as Q90")
    return flow


def _plausibility(flow: pd.Series, watershed: Watershed, transfer: Transfer, records: DonorRecords) -> Quality | None:
    """Hosseinpour's indices against the area ratio of the nearest gauge that is no donor and overlaps for a year."""
    gauges = watershed.store.donors.sites
    series = flow.reindex(records.dates).to_numpy()
    for row in distances(positions_km(watershed.sites), positions_km(gauges))[0].argsort():
        other = records.flow(gauges.ids[row]) * watershed.sites.area_km2[0] / gauges.area_km2[row]
        both = ~np.isnan(series + other)
        if transfer.weights[row] == 0 and both.sum() >= 365:
            return quality(series[both], other[both], other[both])
    return None


def _series_cautions(daily: pd.DataFrame, transfer: Transfer, statistics: pd.DataFrame) -> list[Caution]:
    cautions = []
    if transfer.expected_correlation < LEAST_CORRELATION:
        message = "The donors are far off or unlike each other, so wet and dry days may come at the wrong times."
        cautions.append(Caution("distant_donors", message))
    if missing := int(daily["flow"].isna().sum()):
        cautions.append(Caution("series_gaps", f"No donor has a flow on {missing:,} days, which are left empty."))
    series, trickle = statistics["series"], _TRICKLE_SHARE * daily["flow"].mean()
    outside = statistics["index"][(series < statistics["lower"] - trickle) | (series > statistics["upper"] + trickle)]
    if len(outside):
        message = (
            f"The series gives {', '.join(outside)} outside the interval of the direct estimate. "
            "Quote the direct estimate, which is the one that was validated."
        )
        cautions.append(Caution("series_differs", message))
    return cautions
