"""`regional runoff`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from regional.app.cli.options import Json
from regional.app.cli.terminal import note, percent, print_cautions, print_json, print_table
from regional.errors import InputError
from regional.figures.charts.saving import check_figure_name, save_figure

if TYPE_CHECKING:
    from regional.questions.record.runoff import Runoff

_OBJECTIVES = (
    "low_flow (the default), nse, sqrt_nse, log_nse, inverse_nse, kge, sqrt_kge, inverse_kge, functional, "
    "functional_mean, functional_volume or signatures."
)
_MODELS = "gr4j_adjusted (the default), gr6j_adjusted, gr6j, gr4j or stores."
_SEARCHES = "cma_es (the default), dds, monte_carlo, tabu or monte_carlo_tabu."


def command(
    flows: Annotated[Path, typer.Argument(help="A daily flow file.")],
    weather: Annotated[Path, typer.Option(help="Daily precipitation and temperature: a table, or a folder of them.")],
    lat: Annotated[float, typer.Option(help="Latitude of the basin; south is negative.")],
    area_km2: Annotated[float | None, typer.Option(help="The drainage area.")] = None,
    basins: Annotated[Path | None, typer.Option(help="Or sub-basins: id, area_km2, into and channel_km.")] = None,
    lon: Annotated[float | None, typer.Option(help="Its longitude, to weight weather stations.")] = None,
    station: Annotated[str | None, typer.Option(help="The gauge, in files that hold several.")] = None,
    unit: Annotated[str | None, typer.Option(help="The flow file's unit, if it names none.")] = None,
    column: Annotated[str | None, typer.Option(help="Its column of flows.")] = None,
    date_format: Annotated[str | None, typer.Option(help="How its dates are written, such as %d/%m/%Y.")] = None,
    decimal: Annotated[str | None, typer.Option(help="Its decimal mark.")] = None,
    model: Annotated[str | None, typer.Option(help=_MODELS)] = None,
    objective: Annotated[str | None, typer.Option(help=_OBJECTIVES)] = None,
    search: Annotated[str | None, typer.Option(help=_SEARCHES)] = None,
    procedure: Annotated[str, typer.Option(help="all_at_once, screened or process_wise.")] = "all_at_once",
    split: Annotated[str, typer.Option(help="Days to fit and to test: halves, wet-dry, dry-wet or none.")] = "halves",
    runs: Annotated[int | None, typer.Option(help="The budget of simulations.")] = None,
    seed: Annotated[int, typer.Option(help="Seed of the search.")] = 0,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write the daily flows to a CSV file.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the result to a .png, .pdf or .svg file.")] = None,
    as_json: Json = False,
) -> None:
    """Calibrate a rainfall-runoff model to one record or a river's gauges, and test it on other years."""
    from regional.questions.record.runoff import calibrate_runoff, write_runoff

    check_figure_name(plot)
    if output and output.suffix.lower() != ".csv":
        raise InputError(f"{output}: the flows are written as CSV; end the name with .csv")
    if output and output.exists() and any(p and p.exists() and p.samefile(output) for p in (flows, weather, basins)):
        raise InputError(f"{output} is one of the inputs; write the flows to another file")
    chosen: dict[str, Any] = {"model": model, "objective": objective, "search": search, "runs": runs}
    settings = {name: value for name, value in chosen.items() if value is not None}
    settings |= {"station": station, "unit": unit, "column": column, "date_format": date_format, "decimal": decimal}
    settings |= {"procedure": procedure, "split": split, "seed": seed, "basins": basins}
    runoff = calibrate_runoff(flows, weather, area_km2=area_km2, lat=lat, lon=lon, **settings)
    if output:
        write_runoff(runoff, output)
        note(f"Wrote {output}.")
    if plot:
        save_figure(runoff.plot(), plot)
    if as_json:
        print_json(runoff)
    else:
        _print(runoff)


def _print(runoff: "Runoff") -> None:
    method, days = runoff.method, runoff.daily["observed"].dropna().index
    fitted = "each process in turn" if runoff.procedure == "process_wise" else method.objective
    scores = {f"{gauge}, {name}": of for gauge, found in runoff.gauges.items() for name, of in found.items()}
    print(
        f"{runoff.id}: {method.model}, fitted to {fitted} by {method.search} in {method.runs:,} runs. "
        f"Flows from {days[0].date()} to {days[-1].date()}; split: {runoff.split}.\n"
    )
    print_table(
        "Scores (Q95 in m³/s)",
        ["Period", "Days", "NSE", "Log NSE", "KGE", "Bias", "Q95 observed", "Q95 simulated"],
        [
            [name, of.days, of.nse, of.log_nse, of.kge, percent(of.bias, "+"), of.q95_observed, of.q95_simulated]
            for name, of in (scores or runoff.scores).items()
        ],
    )
    print_table(
        "Parameters",
        ["Name", "Meaning", "Value", "Sensitivity of Q95"],
        [[row.name, row.meaning, row.value, percent(row.q95_sensitivity)] for row in runoff.parameters.itertuples()],
    )
    print_cautions(runoff.warnings)
