"""The list of commands. Each imports its work only when it runs, so `--help` stays quick."""

from typing import Annotated

import typer

from skyrotor import __version__
from skyrotor.cli import sky_commands, station_commands

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.add_typer(station_commands.app)
app.add_typer(sky_commands.app)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"skyrotor {__version__}")
        raise typer.Exit


@app.callback()
def skyrotor(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Point an az/el antenna at satellites, the Moon, the Sun and the planets.

    New here? Try `skyrotor demo`, then `skyrotor init`.
    """
