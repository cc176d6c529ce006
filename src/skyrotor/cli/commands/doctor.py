"""Runs the checks in order, and prints what they find."""

import json
import shutil
import textwrap
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from skyrotor.cli.checks.access import (
    check_devices,
    check_fault,
    check_file_access,
    check_position,
    check_state,
    daemon_holds,
    service_using,
)
from skyrotor.cli.checks.board import (
    check_backend,
    check_board,
    check_boot_levels,
    check_pins,
    check_priority,
    check_serial,
    check_step_rate,
)
from skyrotor.cli.checks.computer import Computer, Finding, User
from skyrotor.cli.checks.move import try_motors
from skyrotor.cli.checks.pointing import check_clock, check_elements
from skyrotor.cli.options import ConfigOption, JsonOption
from skyrotor.config.load import load_config
from skyrotor.config.locate import existing_config
from skyrotor.config.model import Config
from skyrotor.drive.process.step_rate import measure_step_rate
from skyrotor.errors import SkyrotorError, printable
from skyrotor.state.hold import Holds, load_holds
from skyrotor.station.clock import kernel_error_bound_s

_MEASURE_S = 2.7
_STOP_IT = "Stop it first, with `sudo systemctl stop skyrotor` if it is the service."


def command(
    config: ConfigOption = None,
    move: Annotated[
        bool, typer.Option("--move", help="Also turn each axis a little, to confirm the wiring.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    raise typer.Exit(0 if examine(config, move=move, as_json=as_json) else 1)


def examine(config: Path | None, *, move: bool, as_json: bool) -> bool:
    """Return whether nothing failed."""
    findings = []
    for finding in all_findings(Computer(), existing_config(config), move=move):
        findings.append(finding)
        if not as_json:
            print(_lines(finding), flush=True)
    failed, warned = (sum(f.status == kind for f in findings) for kind in ("failed", "warning"))
    if as_json:
        print(json.dumps({"ok": not failed, "findings": [f._asdict() for f in findings]}, indent=2))
    else:
        print(f"\nFailures: {failed}. Warnings: {warned}.")
    return not failed


def all_findings(computer: Computer, path: Path | None, *, move: bool) -> Iterator[Finding]:
    config, finding = _load(computer, path)
    yield finding
    remote = config is not None and config.through_rotctld
    real = config is not None and not config.simulated and not remote  # pins are driven
    running = config is not None and daemon_holds(Path(config.state_dir))
    service = service_using(computer, path)

    if config and remote:
        from skyrotor.cli.checks.rotctld import check_rotctld

        yield from check_rotctld(config)
    else:
        yield check_board(computer, real)
        yield check_backend(computer, config)
    if config:
        if real:
            yield check_pins(config)
            yield check_boot_levels(config)
        yield from check_devices(computer, config, [computer.user, *filter(None, [service])])
        yield from check_serial(computer, config.serial.port if config.serial else None)
        if config.has_encoders:
            from skyrotor.cli.checks.encoders import check_encoders

            yield from check_encoders(config)
        yield (state := check_state(computer, Path(config.state_dir), service))
        if not running and state.status != "failed":
            if not remote:
                yield check_position(config)
            yield from check_fault(config)
        if service:
            yield from check_file_access(computer, config, service)
        yield from check_elements(config, time.time())
    if config and config.radio:
        from skyrotor.cli.checks.radio import check_radio

        yield from check_radio(config, config.radio, running=running)
    yield from _check_reporting(config, path, service or computer.user)
    yield check_clock(kernel_error_bound_s(), config)
    if running and real:
        text = "A daemon is driving the motors, and measuring could make its pulses late."
        yield Finding("step_rate", "skipped", text, _STOP_IT)
    elif not remote:
        rate = measure_step_rate(_MEASURE_S)
        yield check_priority(rate, service is not None)
        yield check_step_rate(rate, config)
    if move:
        yield from _move(config, path, running)


def _check_reporting(config: Config | None, path: Path | None, user: User) -> Iterator[Finding]:
    """`user` is who runs the daemon."""
    if config and path and config.signal:
        from skyrotor.cli.checks.signal import check_signal

        yield from check_signal(config, path.parent, running=daemon_holds(Path(config.state_dir)))
    if config and path and config.alerts:
        from skyrotor.cli.checks.alerts import check_alerts

        yield from check_alerts(config.alerts, path.parent, user)
    if config and config.mqtt:
        from skyrotor.cli.checks.mqtt import check_mqtt

        yield check_mqtt(config.mqtt)


def _move(config: Config | None, path: Path | None, running: bool) -> Iterator[Finding]:
    if config is None or config.driver is None or path is None:
        remedy = "It needs a valid config with a [driver]."
        yield Finding("move", "failed", "Nothing was moved.", remedy)
    elif running:
        text = f"Nothing was moved, as a daemon is running on {config.state_dir}."
        yield Finding("move", "failed", text, _STOP_IT)
    elif fault := next(check_fault(config), None):
        yield Finding("move", "failed", "Nothing was moved, as a fault stands.", fault.remedy)
    elif _is_held(config):
        remedy = "If nobody is at the antenna, start the daemon, and give `skyrotor ctl release`."
        yield Finding("move", "failed", "Nothing was moved, as a hold or a stow stands.", remedy)
    elif config.through_rotctld:
        from skyrotor.cli.checks.rotctld import measure_speeds

        yield from measure_speeds(config, path)
    else:
        yield from try_motors(config, path)


def _is_held(config: Config) -> bool:
    try:
        return load_holds(config) != Holds()
    except SkyrotorError:  # a later release wrote it
        return True


def _load(computer: Computer, path: Path | None) -> tuple[Config | None, Finding]:
    if path is None:
        remedy = "Write one with `skyrotor init`, or name one with --config FILE."
        return None, Finding("config", "warning", "There is no config.", remedy)
    try:
        return load_config(path), Finding("config", "ok", f"{path} is valid.")
    except SkyrotorError as error:
        shut_out = isinstance(error.__cause__, PermissionError) and computer.service_user()
        join = "Run `sudo usermod -aG skyrotor $USER`, then log out and in again."
        return None, Finding("config", "failed", str(error), join if shut_out else None)


def _lines(finding: Finding) -> str:
    head = f"{finding.status.upper() if finding.status == 'failed' else finding.status:8}"
    head += f"{finding.check.replace('_', ' '):16}"
    width = max(shutil.get_terminal_size((100, 24)).columns - len(head) - 1, 30)
    lines = [
        line
        for part in (*finding.text.split("\n"), finding.remedy or "")
        for line in textwrap.wrap(
            printable(part), width, break_long_words=False, break_on_hyphens=False
        )
    ]
    return head + f"\n{' ' * len(head)}".join(lines)
