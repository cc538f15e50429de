"""A gauge's analysis as tables, the same on the terminal and in its report."""

import datetime
import math
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from regional.app.cli.terminal import figure
from regional.questions.record.gauge import GaugeAnalysis
from regional.records.coverage import month_range
from regional.records.index import MONTHS
from regional.records.summary import Spells


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


def _p(value: float) -> str:
    return "–" if math.isnan(value) else "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def _cells(table: pd.DataFrame) -> list[list[object]]:
    return table.astype(object).where(table.notna(), None).to_numpy().tolist()


def describe_record(analysis: GaugeAnalysis) -> str:
    record, settings = analysis.record, analysis.settings
    return (
        f"{record.first_date} to {record.last_date}: {record.days:,} days with a value, {record.missing_days:,} "
        f"missing, {record.zero_days:,} dry; from {figure(record.lowest)} to {figure(record.highest)} m³/s, mean "
        f"{figure(record.mean)}. Years that count: {analysis.years} ({month_range(settings.months(None))}, at most "
        f"{settings.max_missing_days} days missing)."
    )


def _indices(analysis: GaugeAnalysis) -> Table:
    rows = [
        [name, value, *analysis.intervals[name].values()]
        for name, value in analysis.indices.items()
        if not math.isnan(value)
    ]
    fitted = "" if analysis.frequency is None else f"; 7-day minima by {analysis.frequency.title}"
    return Table(f"Indices, m³/s{fitted}", ["Index", "Flow", "Lower 90%", "Upper 90%"], rows)


def _around_step(analysis: GaugeAnalysis) -> Table:
    sides = analysis.around_step.to_dict("records")
    header = ["Index", *(f"{side['first_date'].year} to {side['last_date'].year}" for side in sides)]
    shown = analysis.around_step.filter(list(analysis.indices)).T.dropna(how="all")
    return Table("Each side of the step, m³/s; choose with --start or --end", header, _cells(shown.reset_index()))


def _seasons(analysis: GaugeAnalysis) -> Table:
    title = f"Seasons, m³/s; summer is {month_range(analysis.settings.summer_months)}"
    return Table(title, ["Season", "Years", *analysis.seasons.columns[2:]], _cells(analysis.seasons))


def _months(analysis: GaugeAnalysis) -> Table:
    shown = analysis.fdc.set_index("exceedance_pct").loc[[10, 50, 90, 95], list(MONTHS)].T.dropna()
    rows = _cells(shown.rename(index=str.title).reset_index())
    return Table("Months, m³/s", ["Month", "Q10", "Q50", "Q90", "Q95"], rows)


def _regime(analysis: GaugeAnalysis) -> Table:
    regime = analysis.regime
    rows: list[list[object]] = [
        ["Baseflow index, UK minima", regime.bfi],
        ["Baseflow index, Eckhardt", regime.bfi_eckhardt],
        ["Recession constant, days", regime.recession_days],
    ]
    if not math.isnan(regime.seasonality_day):
        day = datetime.date(2000, 12, 31) + datetime.timedelta(round(regime.seasonality_day))
        rows += [
            [f"Mean day of low flow ({day.day} {MONTHS[day.month - 1].title()})", regime.seasonality_day],
            ["Strength of seasonality, 0 to 1", regime.seasonality_strength],
            ["Summer Q95 over winter Q95", regime.seasonality_ratio],
        ]
    return Table("Regime", ["Measure", "Value"], [row for row in rows if pd.notna(row[1])])


def _screening(analysis: GaugeAnalysis) -> Table:
    found = analysis.screening
    marked = f"{found.ice_pct:.1f}% ice, {found.estimated_pct:.1f}% estimated, {found.provisional_pct:.1f}% provisional"
    checks = [
        ("Gaps", f"{found.missing_pct:.1f}% of days; longest {found.longest_gap_days:,} days", "gaps seasonal"),
        (
            "Marked days",
            marked if found.ice_pct or found.estimated_pct or found.provisional_pct else "none",
            "ice estimated",
        ),
        ("Longest flat run", f"{found.longest_flat_days} days", "flat_run constant"),
        ("One-day dropouts", f"{found.dropout_days}", "dropout"),
    ]
    if found.tested:
        kpss = {0.1: "p ≥ 0.1", 0.01: "p ≤ 0.01"}.get(found.kpss_p, _p(found.kpss_p))
        trend = f"{figure(found.trend_slope)} m³/s a year, {_p(found.trend_p)}"
        seasonal = f"{figure(found.seasonal_trend_slope)} m³/s a year, {_p(found.seasonal_trend_p)}"
        checks += [
            (
                "Outliers (Grubbs-Beck)",
                f"{found.low_outliers} low, {found.high_outliers} high",
                "low_outlier high_outlier",
            ),
            ("Trend (Mann-Kendall, Sen)", f"{trend} (uncorrected {_p(found.trend_uncorrected_p)})", "trend"),
            ("Seasonal trend of monthly means", seasonal, ""),
            ("Step (Pettitt)", f"in {found.step_year}, {_p(found.step_p)}", "step"),
            ("Step (Mann-Whitney)", f"in {found.mann_whitney_year}, {_p(found.mann_whitney_p)}", ""),
            (
                "Independence (Ljung-Box)",
                f"lag-1 correlation {found.lag1:.2f}, {_p(found.ljung_box_p)}",
                "autocorrelation",
            ),
            ("Stationarity", f"KPSS {kpss}; Dickey-Fuller {_p(found.adf_p)}", "nonstationary"),
        ]
    raised = found.flags.split(",")
    rows = [
        [name, result, ", ".join(code for code in raised if code in codes.split())] for name, result, codes in checks
    ]
    title = f"Screening; tests are of the {found.tested} 7-day minima" if found.tested else "Screening"
    return Table(title, ["Check", "Result", "Flag"], rows)


def _spells(spells: Spells) -> dict[str, Table]:
    kind = f"Spells below {figure(spells.threshold)} m³/s" if spells.threshold else "Dry spells"
    # A dry spell has a length, and no deficit.
    measures = {"duration_days": "Days"}
    if spells.threshold:
        measures |= {"deficit_m3": "Deficit, m³", "intensity_m3s": "Intensity, m³/s"}
    title = f"{kind}: {figure(spells.per_year, 2)} a year"
    frequency, longest = spells.frequency[["return_period", *measures]], spells.longest[["start", *measures]].head(5)
    return {
        "spells": Table(title, ["Once in (years)", *measures.values()], _cells(frequency)),
        "longest": Table("Longest spells", ["Start", *measures.values()], _cells(longest)),
    }


def gauge_tables(analysis: GaugeAnalysis) -> dict[str, Table]:
    """The tables that have something in them, by topic."""
    tables = {
        "indices": _indices(analysis),
        "step": _around_step(analysis),
        "seasons": _seasons(analysis),
        "months": _months(analysis),
        "regime": _regime(analysis),
    }
    if (spells := analysis.spells) is not None:
        tables |= _spells(spells)
    tables["screening"] = _screening(analysis)
    if (memory := analysis.long_memory) is not None:
        rows = [
            ["Phillips-Perron Z(t)", memory.phillips_perron, _p(memory.phillips_perron_p)],
            ["Hurst, aggregated variance", memory.hurst_aggregated_variance, ""],
            ["Hurst, regression residuals", memory.hurst_residuals, ""],
            ["Hurst, rescaled range", memory.hurst_rescaled_range, ""],
            ["Lo's V", memory.lo_v, _p(memory.lo_p)],
            ["Geweke and Porter-Hudak's d", memory.gph_d, _p(memory.gph_p)],
        ]
        tables["memory"] = Table(f"Long memory, over {memory.months} monthly anomalies", ["Test", "Value", ""], rows)
    if (filling := analysis.filling) is not None:
        title = f"Filled by {filling.method}: {filling.days:,} days, which complete {filling.years} more years"
        donors = filling.donors[["id", "correlation", "overlap_days", "filled_days"]]
        tables["filling"] = Table(title, ["Donor", "Correlation", "Days in common", "Days given"], _cells(donors))
    return {topic: table for topic, table in tables.items() if table.rows}
