"""Options that several commands share."""

import os
from pathlib import Path
from typing import Annotated

import typer

from skyrotor.errors import SkyrotorError


def _spare_other_files(trace: Path | None) -> Path | None:
    if trace and trace.suffix.lower() != ".vcd" and os.path.isfile(trace):  # noqa: PTH113
        raise SkyrotorError(f"{trace} exists and is no trace. Give a name that ends in .vcd.")
    return trace


ConfigOption = Annotated[
    Path | None,
    typer.Option(
        "--config",
        metavar="FILE",
        help="Default: $SKYROTOR_CONFIG, or config.toml in ~/.config/skyrotor or /etc/skyrotor.",
    ),
]
ElementsOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--elements",
        metavar="FILE",
        help="Use this element file or folder, not the config's. May repeat.",
    ),
]
SiteOption = Annotated[
    str | None,
    typer.Option(
        "--site", metavar="LAT,LON[,M]", help="Use this position or locator, not the config's."
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON value.")]
PlotOption = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE.svg", help="Draw a picture too.")
]
TraceOption = Annotated[
    Path | None,
    typer.Option(
        "--trace",
        metavar="FILE.vcd",
        callback=_spare_other_files,
        help="Record the simulated rotator's pins.",
    ),
]
_TARGET_HELP = (
    "A satellite's name or number, sun, moon, a planet, a name from [targets], or coordinates: "
    "'ra 23h23m dec 58.8', 'galactic 120 0', 'geo 25.9E', FN31pr or 48.1,11.5,30000."
)
# Several words, so that a name with a space needs no quotes.
TargetArgument = Annotated[list[str], typer.Argument(metavar="TARGET", help=_TARGET_HELP)]
TIME_HELP = "ISO 8601 (UTC if it names no zone), now, 5:42, tomorrow, +2h or JD2461158.5."
FromOption = Annotated[str, typer.Option("--from", metavar="TIME", help=TIME_HELP)]
HoursOption = Annotated[
    str,
    typer.Option("--hours", metavar="HOURS", help="How long to search, as 48 or 3d: up to a year."),
]
ZoneOption = Annotated[
    str,
    typer.Option(
        "--zone", metavar="ZONE", help="For the table's times: local, Europe/Berlin or UTC+2."
    ),
]
