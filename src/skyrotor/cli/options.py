"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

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
        "--elements", metavar="FILE", help="Use this element file, not the config's. May repeat."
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
    typer.Option("--trace", metavar="FILE.vcd", help="Record the simulated rotator's pins."),
]
TargetArgument = Annotated[
    str,
    typer.Argument(
        metavar="TARGET",
        help="A satellite's name or number, sun, moon, a planet, or a name from [targets].",
    ),
]
TIME_HELP = "ISO 8601 (UTC if it names no zone), now, or JD2461158.5."
