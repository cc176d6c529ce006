"""Carries out one console line, and words the reply. Serial, `ctl` and the web share it."""

import logging
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple, TypeVar

from skyrotor.errors import SkyrotorError, printable
from skyrotor.remote.words import VERBS, ShowHelp, ShowStatus, parse
from skyrotor.station.commands import Obeys, Sender
from skyrotor.station.status import Status

log = logging.getLogger("skyrotor")

T = TypeVar("T")
U = TypeVar("U")


class Reply(NamedTuple):
    ok: bool
    text: str  # its last line begins with ok or error


def answer(station: Obeys, sender: Sender, line: str) -> Future[Reply]:
    """The future is already done, unless the command needs a moment's work."""
    outcome: Future[str] = Future()
    try:
        request = parse(line)
        if isinstance(request, ShowStatus):
            outcome.set_result(describe(station.status))
        elif isinstance(request, ShowHelp):
            lines = [f"{verb.example:15} {verb.does}" for verb in VERBS.values()]
            outcome.set_result("\n".join([*lines, "on a serial line, `echo on` shows your typing"]))
        elif isinstance(given := station.obey(request, sender), str):
            outcome.set_result(given)
        else:
            outcome = given
    except Exception as error:  # even a bug gets its one `error` line
        outcome.set_exception(error)
    return then(outcome, _worded)


def then(future: Future[T], convert: Callable[[Future[T]], U]) -> Future[U]:
    converted: Future[U] = Future()
    # Running, so that a client that gives up waiting cannot cancel it.
    converted.set_running_or_notify_cancel()
    future.add_done_callback(lambda done: converted.set_result(convert(done)))
    return converted


def _worded(outcome: Future[str]) -> Reply:
    failure = outcome.exception()
    if failure is None:
        *lines, last = map(printable, outcome.result().split("\n"))
        return Reply(True, "\n".join([*(f"  {line}" for line in lines), f"ok {last}"]))
    if not isinstance(failure, SkyrotorError):
        log.error("A command failed", exc_info=failure)
        return Reply(False, "error skyrotor failed to do that. Please report the log's last lines.")
    return Reply(False, f"error {printable(' '.join(str(failure).split()))}")


def _direction(azimuth_deg: float, elevation_deg: float) -> str:
    return f"azimuth {azimuth_deg:.2f}°, elevation {elevation_deg:.2f}°"


def describe(status: Status) -> str:
    lines = [status.activity]
    if seen := status.tracking:
        error = f", error {seen.error_deg:.2f}°" if seen.up else ""
        lines.append(f"target at {_direction(seen.azimuth_deg, seen.elevation_deg)}{error}")
    if status.bearing_deg != (status.azimuth_deg, status.elevation_deg):
        lines.append(f"beam at {_direction(status.sky_azimuth_deg, status.sky_elevation_deg)}")
    for name, axis in (("azimuth", status.azimuth_axis), ("elevation", status.elevation_axis)):
        if axis.trim_deg:
            lines.append(f"{name} trim {axis.trim_deg:+g}°")
        if axis.lost_steps:
            lines.append(f"the last homing found {name} {axis.lost_steps} steps off")
    if status.simulated:
        error_deg = status.simulated.error_deg if seen and seen.up else None
        lines.append(
            "simulated rotator" + ("" if error_deg is None else f", truly {error_deg:.2f}° off")
        )
    if status.commanded_by:
        lines.append(f"last command from {status.commanded_by}")
    lines += [f"warning: {warning}" for warning in status.warnings]
    if status.fault:
        lines.append(f"fault: {status.fault}")
    mode = " ".join(filter(None, [status.mode, status.target, "(auto)" * status.auto]))
    return "\n".join([*lines, f"{mode} az {status.azimuth_deg:.2f} el {status.elevation_deg:.2f}"])
