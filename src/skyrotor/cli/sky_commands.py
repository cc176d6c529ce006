"""The arguments of the commands that compute. None of them moves anything."""

from pathlib import Path
from typing import Annotated

import typer

from skyrotor.cli.options import (
    TIME_HELP,
    ConfigOption,
    ElementsOption,
    JsonOption,
    PlotOption,
    SiteOption,
    TargetArgument,
)

app = typer.Typer()

FromOption = Annotated[str, typer.Option("--from", metavar="TIME", help=TIME_HELP)]
HoursOption = Annotated[
    float, typer.Option("--hours", metavar="HOURS", help="How long to search: up to a year.")
]
ZoneOption = Annotated[
    str,
    typer.Option(
        "--zone", metavar="ZONE", help="For the table's times: Europe/Berlin, say, or +02:00."
    ),
]


@app.command()
def where(
    target: TargetArgument,
    at: Annotated[str, typer.Option("--at", "--from", metavar="TIME", help=TIME_HELP)] = "now",
    to: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="Give a series, up to this time.")
    ] = None,
    step: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Between a series' rows. Default: 60.")
    ] = None,
    seen_from: Annotated[
        str | None, typer.Option(metavar="TARGET", help="Look from there, not from the station.")
    ] = None,
    frequency: Annotated[
        str | None,
        typer.Option(metavar="145.8MHz", help="Add the Doppler shift. In Hz, kHz, MHz or GHz."),
    ] = None,
    plot: PlotOption = None,
    config: ConfigOption = None,
    elements: ElementsOption = None,
    site: SiteOption = None,
    json: JsonOption = False,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    geojson: Annotated[bool, typer.Option("--geojson", help="Print the ground track.")] = False,
) -> None:
    """Show where a target is, at one time or over many."""
    from skyrotor.cli.inputs import load_setup
    from skyrotor.cli.quantities import parse_frequency_hz, parse_series_s
    from skyrotor.cli.where import Question, choose_format, show_where
    from skyrotor.config.locate import existing_config

    question = Question(
        target,
        parse_series_s(at, to, step),
        is_series=to is not None,
        observer=seen_from,
        frequency_hz=None if frequency is None else parse_frequency_hz(frequency),
        has_site=site is not None or existing_config(config) is not None,
    )
    form = choose_format(json=json, csv=csv, geojson=geojson)
    setup = load_setup(config, elements, site, needs_site=seen_from is None and not geojson)
    show_where(setup, question, form, plot)


@app.command()
def passes(
    targets: Annotated[
        list[str] | None,
        typer.Argument(metavar="[TARGET]...", help="Default: every satellite that is loaded."),
    ] = None,
    start: FromOption = "now",
    hours: HoursOption = 24,
    min_peak: Annotated[
        float | None, typer.Option(metavar="DEGREES", help="Leave out passes that peak lower.")
    ] = None,
    zone: ZoneOption = "UTC",
    plot: PlotOption = None,
    config: ConfigOption = None,
    elements: ElementsOption = None,
    site: SiteOption = None,
    json: JsonOption = False,
) -> None:
    """List when targets rise, peak and set."""
    from skyrotor.cli.inputs import load_setup
    from skyrotor.cli.passes import Question, show_passes
    from skyrotor.cli.quantities import parse_min_peak_deg, parse_window_s, parse_zone

    question = Question(
        targets or [], *parse_window_s(start, hours), parse_min_peak_deg(min_peak), parse_zone(zone)
    )
    show_passes(load_setup(config, elements, site), question, plot, json)


@app.command()
def plan(
    target: TargetArgument,
    start: FromOption = "now",
    plot: PlotOption = None,
    config: ConfigOption = None,
    elements: ElementsOption = None,
    site: SiteOption = None,
    json: JsonOption = False,
) -> None:
    """Show how the rotator would follow the next pass."""
    from skyrotor.cli.inputs import load_setup
    from skyrotor.cli.plan import show_plan
    from skyrotor.cli.quantities import parse_instant_s

    start_s = parse_instant_s(start)
    show_plan(load_setup(config, elements, site, aligned=True), target, start_s, plot, json)


@app.command()
def approaches(
    target: TargetArgument,
    start: FromOption = "now",
    hours: HoursOption = 24,
    zone: ZoneOption = "UTC",
    config: ConfigOption = None,
    elements: ElementsOption = None,
    site: SiteOption = None,
    json: JsonOption = False,
) -> None:
    """List when a target is nearest, up or not."""
    from skyrotor.cli.approaches import show_approaches
    from skyrotor.cli.inputs import load_setup
    from skyrotor.cli.quantities import parse_window_s, parse_zone

    window_s, table_zone = parse_window_s(start, hours), parse_zone(zone)
    show_approaches(load_setup(config, elements, site), target, window_s, table_zone, json)


@app.command()
def orbit(
    target: TargetArgument,
    at: Annotated[str, typer.Option("--at", metavar="TIME", help=TIME_HELP)] = "now",
    config: ConfigOption = None,
    elements: ElementsOption = None,
    site: SiteOption = None,
    json: JsonOption = False,
) -> None:
    """Show an Earth orbit's elements and state vector."""
    from skyrotor.cli.inputs import load_setup
    from skyrotor.cli.orbit import show_orbit
    from skyrotor.cli.quantities import parse_instant_s

    time_s = parse_instant_s(at)
    show_orbit(load_setup(config, elements, site, needs_site=False), target, time_s, json)


@app.command()
def catalog(
    word: Annotated[
        str | None, typer.Argument(metavar="[WORD]", help="A number, or part of a name.")
    ] = None,
    update: Annotated[
        bool, typer.Option("--update", help="First download the config's element URLs.")
    ] = False,
    config: ConfigOption = None,
    elements: ElementsOption = None,
    site: SiteOption = None,
    json: JsonOption = False,
) -> None:
    """List or search the satellites, or update them."""
    from skyrotor.cli.catalog import show_catalog, update_catalog
    from skyrotor.cli.inputs import gather_config, load_setup

    if update:
        update_catalog(gather_config(config, elements, site, needs_site=False))
    show_catalog(load_setup(config, elements, site, needs_site=False), word or "", json)


@app.command()
def calibrate(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE.csv",
            help="With the columns sky_az_deg, sky_el_deg, shaft_az_deg and shaft_el_deg.",
        ),
    ],
    config: ConfigOption = None,
    elements: ElementsOption = None,
    site: SiteOption = None,
    json: JsonOption = False,
) -> None:
    """Fit and save the mount's alignment from sightings."""
    from skyrotor.cli.calibrate import calibrate_from
    from skyrotor.cli.inputs import gather_config

    calibrate_from(gather_config(config, elements, site, needs_site=False), file, json)
