"""Duration curves, daily series and their scores as a terminal shows them."""

from regional.app.cli.measurement_tables import print_measurements
from regional.app.cli.site_tables import print_outlet
from regional.app.cli.terminal import figure, percent, print_cautions, print_table
from regional.questions.region.curve_scores import CurveScores, SeriesScores
from regional.questions.site.curve import CurveAnswer
from regional.questions.site.series import SeriesAnswer

_SEGMENTS = {"bias_high": "Top 2%", "bias_middle": "Q20–Q70", "bias_low": "Below Q70", "bias_lowest": "Below Q90"}
_EFFICIENCIES = {"nse": "NSE", "log_nse": "Log NSE", "kge": "KGE"}


def print_curve(curve: CurveAnswer) -> None:
    print_outlet(curve.watershed)
    print_table(
        f"{curve.season.capitalize()} duration curve in m³/s by the {curve.method} method, with 90% intervals",
        ["Point", "Flow", "Lower", "Upper"],
        ((f"Q{percent:g}", *flows) for percent, *flows in curve.fdc.itertuples(index=False)),
    )
    print_measurements(curve.measurements)
    print_cautions(curve.warnings)


def print_series(series: SeriesAnswer) -> None:
    print_outlet(series.watershed)
    days = series.flow.dropna().index
    print(f"{len(days):,} days from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d} by the {series.method} method\n")
    donors = series.donors[["id", "name", "weight", "area_km2", "distance_km"]]
    print_table("Donors", ["Gauge", "Name", "Weight", "Area km²", "Distance km"], donors.itertuples(index=False))
    print_table(
        "The series' own indices in m³/s, beside the direct estimates and their 90% intervals",
        ["Index", "Series", "Estimate", "Lower", "Upper"],
        series.statistics.itertuples(index=False),
    )
    spells = series.spells
    below = f"below {figure(series.threshold)} m³/s" if series.threshold > 0 else "with no flow"
    longest = f"; the longest lasts {spells['duration_days'].max()} days" if len(spells) else ""
    print(f"Spells {below}: {len(spells):,}{longest}\n")
    if len(series.spell_frequency):
        print_table(
            "The worst spell of a year",
            ["Once in (years)", "Days", "Deficit m³", "Intensity m³/s"],
            series.spell_frequency.itertuples(index=False),
        )
    else:
        print("The period has too few whole years for indices and the frequency of spells.")
    if series.plausibility is not None:
        print(
            f"Plausibility beside a gauge that is no donor: {series.plausibility.mean:.2f} of 1. This is not accuracy."
        )
    print_measurements(series.measurements)
    print_cautions(series.warnings)


def print_curve_scores(scores: CurveScores) -> None:
    print_table(
        "Duration curves at gauges left out: mean log error at the 17 points, then medians over the gauges",
        ["Method", "Gauges", "Log error", "Of baseline", "In band", *_EFFICIENCIES.values(), *_SEGMENTS.values()],
        (
            (row["method"], row["gauges"], row["log_error"], row["of_baseline"], *_skill(row))
            for row in scores.summary.to_dict("records")
        ),
    )
    print("The baseline is the flow per km² of the nearest gauge. The last four columns are biases of volume.")


def print_series_scores(scores: SeriesScores) -> None:
    methods = scores.summary.to_dict("records")
    print_table(
        "Daily series at gauges left out: medians over the gauges",
        ["Method", "Gauges", "In band", *_EFFICIENCIES.values(), *_SEGMENTS.values(), "Signatures of 12"],
        ((row["method"], row["gauges"], *_skill(row), row["consistency"]) for row in methods),
    )
    default, baseline, *_ = methods
    print(
        f"On the days that both have, the default's log NSE is higher at {percent(default['beats_area_ratio'])} of "
        f"gauges: a median of {figure(default['log_nse_shared'])} against {figure(baseline['log_nse_shared'])}.\n"
    )
    print_table(
        "Signatures of the default series",
        ["Signature", "Median bias", "Median error"],
        ((name, percent(bias, "+"), percent(error)) for name, bias, error in scores.signatures.itertuples(index=False)),
    )
    print_table(
        "Where the default series fails the functional t-test at 5%",
        ["Month", "Gauges failing", "Median bias"],
        ((month, percent(share), percent(bias, "+")) for month, share, bias in scores.months.itertuples(index=False)),
    )


def _skill(row: dict[str, float]) -> list[object]:
    biases = (percent(row[name], "+") for name in _SEGMENTS)
    return [percent(row["coverage"]), *(row[name] for name in _EFFICIENCIES), *biases]
