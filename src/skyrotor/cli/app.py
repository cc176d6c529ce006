"""The list of commands. Only the one that is run is imported, so `--help` stays quick."""

from collections.abc import Collection
from importlib import import_module
from typing import Annotated

import typer

from skyrotor import __version__

# Each is the function `command` of the module of that name in commands/.
COMMANDS = {
    "demo": "Track a made-up satellite on the simulated rotator.",
    "init": "Write a commented first config.",
    "check": "Validate the config, and show what it means.",
    "run": "Run the daemon.",
    "ctl": "Open the running daemon's console, or send it one command.",
    "history": "List past passes or events, or show one pass in full.",
    "report": "Write one text to attach to a request for help.",
    "simulate": "Track on a virtual clock, and report the true error.",
    "doctor": "Examine this machine. Moves nothing unless asked.",
    "link": "Show the dashboard's address, as a QR code for a phone.",
    "safe-pins": "Turn the motors off after a crash. The service does this.",
    "where": "Show where a target is, at one time or over many.",
    "passes": "List when targets rise, peak and set.",
    "schedule": "List what the schedule will track, and why not the rest.",
    "plan": "Show how the rotator would follow the next pass.",
    "approaches": "List when a target is nearest, up or not.",
    "orbit": "Show an Earth orbit's elements and state vector.",
    "catalog": "List or search the satellites, or update them.",
    "calibrate": "Fit and save the mount's alignment from sightings.",
}


def make_app(wanted: Collection[str] = COMMANDS) -> typer.Typer:
    """The commands that are not `wanted` are only listed."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_skyrotor)
    for name, summary in COMMANDS.items():
        module = f"skyrotor.cli.commands.{name.replace('-', '_')}"
        command = import_module(module).command if name in wanted else lambda: None
        app.command(name, help=summary)(command)
    return app


def _show_version(asked: bool) -> None:
    if asked:
        print(f"skyrotor {__version__}")
        raise typer.Exit


def _skyrotor(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Point an az/el antenna at satellites, the Moon, the Sun and the planets.

    New here? Try `skyrotor demo`, then `skyrotor init`.
    """
