"""`regional drought`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from regional.app.cli.terminal import figure, print_cautions, print_json, print_table
from regional.errors import InputError
from regional.figures.charts.saving import check_figure_name, save_figure

if TYPE_CHECKING:
    from regional.decisions.drought.analysis import Drought

_GENERATORS = "monte_carlo, thomas_fiering, thomas_fiering_gamma or bootstrap."


def command(
    source: Annotated[Path, typer.Argument(help="A daily flow file, or a study with --lat and --lon.")],
    lat: Annotated[float | None, typer.Option(help="Latitude of an ungauged point.")] = None,
    lon: Annotated[float | None, typer.Option(help="Longitude; west is negative.")] = None,
    area_km2: Annotated[
        float | None, typer.Option(help="Known drainage area: guides snapping, converts mm/day.")
    ] = None,
    station: Annotated[str | None, typer.Option(help="The station, in a file that holds several.")] = None,
    unit: Annotated[str | None, typer.Option(help="The file's unit of flow, if it names none.")] = None,
    column: Annotated[str | None, typer.Option(help="The file's column of flows.")] = None,
    date_format: Annotated[str | None, typer.Option(help="How its dates are written, such as %d/%m/%Y.")] = None,
    decimal: Annotated[str | None, typer.Option(help="Its decimal mark.")] = None,
    demand: Annotated[str | None, typer.Option(help='One yield to store for: "200 L/s" or "40% of mean".')] = None,
    design_life: Annotated[int, typer.Option(help="Years that the chances and reliabilities refer to.")] = 50,
    duration: Annotated[
        list[int] | None, typer.Option(help="A drought's length in years; repeatable.", show_default="1, 2, 5")
    ] = None,
    generator: Annotated[str, typer.Option(help=_GENERATORS)] = "monte_carlo",
    years: Annotated[int, typer.Option(help="Synthetic years to generate.")] = 50_000,
    seed: Annotated[int, typer.Option(help="Seed of the synthetic flows.")] = 0,
    plot: Annotated[Path | None, typer.Option(help="Draw the result to a .png, .pdf or .svg file.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Droughts of a design life, and storage against yield, from synthetic monthly flows."""
    from regional.questions.record.drought import drought_of_record

    check_figure_name(plot)
    settings: dict[str, Any] = {
        "generator": generator,
        "design_life": design_life,
        "demand": demand,
        "years": years,
        "seed": seed,
    }
    settings["durations"] = tuple(duration or (length for length in (1, 2, 5) if length <= design_life))
    if lat is not None and lon is not None:
        from regional.study import Study

        drought = Study.open(source).drought(lat, lon, area_km2=area_km2, **settings)
    elif source.is_dir() or lat is not None or lon is not None:
        raise InputError(f"{source}: give a study with both --lat and --lon, or a flow file with neither")
    else:
        settings |= {"column": column, "date_format": date_format, "decimal": decimal}
        drought = drought_of_record(source, station=station, unit=unit, area_km2=area_km2, **settings)
    if plot:
        save_figure(drought.plot(), plot)
    if as_json:
        print_json(drought)
    else:
        _print(drought)


def _print(drought: "Drought") -> None:
    settings, mean = drought.settings, drought.mean_flow
    print(
        f"{drought.name}: mean flow {figure(mean.value)} m³/s (90% interval {figure(mean.lower)} to "
        f"{figure(mean.upper)}) over {drought.record_years:.0f} years.\n"
        f"{settings.years:,} synthetic years by {settings.generator}; design life {settings.design_life} years.\n"
    )
    print_table(
        "Mean flow of the driest spell in a design life (m³/s), by the chance of a drier one",
        ["Years", *(f"{chance:.0%}" for chance in drought.droughts["chance"].unique()), "On record"],
        [
            [int(years), *rows["mean_flow"], rows["driest_on_record"].iloc[0]]
            for years, rows in drought.droughts.groupby("duration_years")
        ],
    )
    print_table(
        "Storage (hm³), by the chance of no shortfall in a design life",
        ["Yield m³/s", "Of mean", *(f"{share:.0%}" for share in drought.storage["reliability"].unique()), "On record"],
        [
            [flow, f"{rows['share_of_mean'].iloc[0]:.0%}", *rows["storage_hm3"], rows["storage_on_record_hm3"].iloc[0]]
            for flow, rows in drought.storage.groupby("yield_flow")
        ],
    )
    print("Storage is live storage that starts full. Evaporation and flow left for the stream are part of the yield.")
    print_cautions(drought.warnings)
