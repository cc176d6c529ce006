"""`run`: the daemon."""

from typing import Annotated

import typer

from skyrotor.cli.options import TIME_HELP, ConfigOption, TraceOption
from skyrotor.config.locate import find_config
from skyrotor.daemon.launch import run_daemon
from skyrotor.daemon.log import start_logging
from skyrotor.daemon.memory import share_one_heap


def command(
    config: ConfigOption = None,
    start_time: Annotated[
        str | None, typer.Option(metavar="TIME", help=f"Set the mock's clock. {TIME_HELP}")
    ] = None,
    trace: TraceOption = None,
) -> None:
    share_one_heap()
    with start_logging():
        run_daemon(find_config(config), start_time, trace)
