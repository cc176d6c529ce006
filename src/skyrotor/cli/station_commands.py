"""The arguments of the commands that set up, run or simulate a station."""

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
    TraceOption,
)

app = typer.Typer()


@app.command()
def demo(
    seconds: Annotated[
        float | None, typer.Option(min=0, help="Stop after this long, instead of at Ctrl-C.")
    ] = None,
) -> None:
    """Track a made-up satellite on the simulated rotator."""
    from skyrotor.cli.demo import run_demo

    run_demo(seconds)


@app.command()
def init(config: ConfigOption = None, site: SiteOption = None) -> None:
    """Write a commented first config."""
    from skyrotor.cli.first_config import write_first_config

    write_first_config(config, site)


@app.command()
def check(config: ConfigOption = None, json: JsonOption = False) -> None:
    """Validate the config, and show what it means."""
    from skyrotor.cli.check import check_config

    check_config(config, json)


@app.command()
def run(
    config: ConfigOption = None,
    start_time: Annotated[
        str | None, typer.Option(metavar="TIME", help=f"Set the mock's clock. {TIME_HELP}")
    ] = None,
    trace: TraceOption = None,
) -> None:
    """Run the daemon."""
    from skyrotor.cli.launch import run_daemon
    from skyrotor.cli.logs import start_logging
    from skyrotor.config.locate import find_config

    with start_logging():
        run_daemon(find_config(config), start_time, trace)


@app.command()
def ctl(words: list[str]) -> None:
    """Send one console command to the running daemon."""
    from skyrotor.cli.ctl import ctl

    raise typer.Exit(ctl(words))


@app.command()
def simulate(
    target: TargetArgument,
    start: Annotated[str, typer.Option("--from", metavar="TIME", help=TIME_HELP)],
    end: Annotated[str, typer.Option("--to", metavar="TIME", help="At most 31 days later.")],
    trace: TraceOption = None,
    plot: PlotOption = None,
    config: ConfigOption = None,
    elements: ElementsOption = None,
    site: SiteOption = None,
    json: JsonOption = False,
) -> None:
    """Track on a virtual clock, and report the true error."""
    from skyrotor.cli.inputs import load_setup
    from skyrotor.cli.simulate import run_simulation

    setup = load_setup(config, elements, site, aligned=True)
    run_simulation(setup, target, (start, end), trace, plot, json)


@app.command()
def doctor(
    config: ConfigOption = None,
    move: Annotated[
        bool, typer.Option("--move", help="Also turn each axis a little, to confirm the wiring.")
    ] = False,
    json: JsonOption = False,
) -> None:
    """Examine this machine. Moves nothing unless asked."""
    from skyrotor.cli.doctor.report import examine

    raise typer.Exit(0 if examine(config, move=move, as_json=json) else 1)


@app.command()
def link(config: ConfigOption = None) -> None:
    """Show the dashboard's address, as a QR code for a phone."""
    from skyrotor.cli.link import show_link

    show_link(config)


@app.command("safe-pins")
def safe_pins(config: ConfigOption = None) -> None:
    """Turn the motors off after a crash. The service does this."""
    from skyrotor.cli.safe_pins import make_pins_safe

    make_pins_safe(config)
