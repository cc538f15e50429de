"""`regional inflow`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from regional.app.cli.terminal import figure, note, print_cautions, print_json, print_table
from regional.errors import InputError
from regional.figures.charts.saving import check_figure_name, save_figure

if TYPE_CHECKING:
    from regional.records.inflow.reconstruction import Inflow


def command(
    file: Annotated[Path, typer.Argument(help="A daily table: date, level_m or storage_hm3, release_m3s.")],
    lake_area_km2: Annotated[float | None, typer.Option(help="The lake's surface at its usual level.")] = None,
    bank_slope_deg: Annotated[float, typer.Option(help="Slope of its banks; 90 keeps the area constant.")] = 90.0,
    curve: Annotated[Path | None, typer.Option(help="A table of level_m and storage_hm3, instead of the area.")] = None,
    timing: Annotated[str, typer.Option(help="When in the day a level holds: start, end or mean.")] = "start",
    release_error: Annotated[float, typer.Option(help="Fraction by which releases may be out, for the band.")] = 0.05,
    reference: Annotated[Path | None, typer.Option(help="A flow file to guide the smoothing.")] = None,
    study: Annotated[Path | None, typer.Option(help="A study to transpose that series from instead.")] = None,
    weather: Annotated[Path | None, typer.Option(help="Or weather, to calibrate a runoff model to the stage.")] = None,
    area_km2: Annotated[float | None, typer.Option(help="The drainage area, with --weather.")] = None,
    lat: Annotated[float | None, typer.Option(help="Latitude of the dam, with --study or --weather.")] = None,
    lon: Annotated[float | None, typer.Option(help="Longitude of the dam, with --study.")] = None,
    gauged: Annotated[bool, typer.Option("--gauged", help="Some inflow was measured; changes the advice.")] = False,
    seed: Annotated[int, typer.Option(help="Seed of the searches.")] = 0,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write the daily inflow to a CSV file.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the result to a .png, .pdf or .svg file.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Natural daily inflow from a reservoir's levels or storage and its releases."""
    from regional.questions.record.inflow import reconstruct_inflow, write_inflow

    check_figure_name(plot)
    if (
        output
        and output.exists()
        and any(path.exists() and path.samefile(output) for path in (file, curve, reference, weather) if path)
    ):
        raise InputError(f"{output} is one of the inputs; write the inflow to another file")
    opened = None
    if study is not None:
        from regional.study import Study

        opened = Study.open(study)
    inflow = reconstruct_inflow(
        file,
        lake_area_km2=lake_area_km2,
        bank_slope_deg=bank_slope_deg,
        curve=curve,
        timing=timing,
        release_error=release_error,
        reference=reference,
        study=opened,
        lat=lat,
        lon=lon,
        gauged=gauged,
        seed=seed,
        weather=weather,
        area_km2=area_km2,
    )
    if output:
        write_inflow(inflow, output)
        note(f'Wrote {output}. As a gauge, list it under [gauges] flows, with reconstructed = ["{output.stem}"].')
    if plot:
        save_figure(inflow.plot(), plot)
    if as_json:
        print_json(inflow)
    else:
        _print(inflow)


def _print(inflow: "Inflow") -> None:
    days = inflow.daily["flow"].dropna().index
    print(
        f"{inflow.name}: {len(days):,} days from {days[0].date()} to {days[-1].date()}. One reading of storage errs by "
        f"about {figure(inflow.storage_noise_hm3, 2)} hm³. Reference series: {inflow.reference or 'none'}.\n"
    )
    print_table(
        "Reconstructions (flows in m³/s; the blend is the result)",
        ["Method", "Mean", "MAM7", "Negative days", "Volume against balance", "Smoothness"],
        [
            [row.method, row.mean, row.mam7, row.negative_days, f"{row.volume_error:+z.2%}", row.smoothness]
            for row in inflow.methods.itertuples()
        ],
    )
    print_table(
        "What the data allow",
        ["Method", "Allowed", "Why"],
        [[advice.method, "yes" if advice.allowed else "no", advice.reason] for advice in inflow.advice],
    )
    print("Smoothing clips peaks: do not use these flows for floods.")
    print_cautions(inflow.warnings)
