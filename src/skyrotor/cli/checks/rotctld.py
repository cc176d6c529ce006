"""What `doctor` asks of a rotator behind rotctld, and how `--move` measures its speeds."""

import math
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from statistics import linear_regression

from skyrotor.cli.checks.computer import Finding
from skyrotor.cli.checks.move import WAYS, say, stop_requests
from skyrotor.config.model import Config
from skyrotor.config.rotctld_backend import rotctld_settings, wire_to
from skyrotor.drive.interface import Report, Setpoint, Steer
from skyrotor.drive.rotctld import client
from skyrotor.drive.rotctld.axis import SLACK_DEG, is_far_outside
from skyrotor.drive.rotctld.drive import RotctldDrive, travel_warning
from skyrotor.drive.settings import AxisName
from skyrotor.errors import SkyrotorError
from skyrotor.state.folder import locked_state
from skyrotor.state.pins import remember_pins

_TURN_DEG = 20.0  # enough to time in whole degrees
_LEAST_TURN_DEG = 8.0
_TICK_S = 0.05
_ALLOWED = 0.1  # the part by which a stated speed may be off


def check_rotctld(config: Config) -> Iterator[Finding]:
    """Only asks, so it is safe beside a running daemon."""
    assert config.driver
    wire = wire_to(config.driver.address)
    try:
        greeting, reading = client.converse(wire, client.READ)
        if isinstance(reading, client.Result):
            raise client.unreadable(wire.address, reading.code)
    except SkyrotorError as error:
        yield Finding("backend", "failed", str(error))
        return
    assert isinstance(reading, client.ReportedAngles)
    turning = [
        (name, axis, angle_deg)
        for (name, axis), angle_deg in zip(config.axes.items(), reading.angles_deg, strict=True)
        if not axis.is_fixed
    ]
    yield Finding("backend", "ok", f"rotctld answers at {wire.address}.")
    place = ", ".join(f"{name} {angle_deg:g}°" for name, _, angle_deg in turning)
    if all(a.min_deg - SLACK_DEG <= at_deg <= a.max_deg + SLACK_DEG for _, a, at_deg in turning):
        yield Finding("position", "ok", f"The rotator reports {place}.")
    else:
        text = f"The rotator reports {place}, which is outside the travel in the config."
        remedy = "Give min_deg and max_deg in the controller's own angles."
        far = any(is_far_outside(at_deg, a.min_deg, a.max_deg) for _, a, at_deg in turning)
        yield Finding("position", "failed" if far else "warning", text, remedy)
    if warning := travel_warning(greeting, rotctld_settings(config).motions):
        yield Finding("travel", "warning", warning)
    elif greeting.travel_deg is None:
        yield Finding("travel", "skipped", "This server does not say what travel it allows.")
    else:
        yield Finding("travel", "ok", "rotctld allows all the travel in the config.")


def measure_speeds(config: Config, config_path: Path) -> Iterator[Finding]:
    """Turn each axis and back, through the same drive and checks as the daemon's."""
    assert config.driver
    settings = replace(rotctld_settings(config), spares_line=False)
    drive = RotctldDrive(settings, wire_to(config.driver.address), time.monotonic)
    try:
        with locked_state(Path(config.state_dir)), stop_requests() as stops, closing(drive):
            remember_pins(config, config_path)
            drive.wait_ready()
            for index, name in enumerate(config.axes):
                if not config.axes[name].is_fixed:
                    yield _measure(config, drive, index, name, stops)
    except SkyrotorError as error:
        yield Finding("move", "failed", str(error))


def _measure(
    config: Config, drive: RotctldDrive, index: int, name: AxisName, stops: list[int]
) -> Finding:
    here = [axis.angle_deg for axis in _sound(drive.report()).axes]
    from_deg, axis, zones = here[index], config.axes[name], config.zones()
    spans = [(axis.min_deg, axis.max_deg)]
    if zones:
        spans = zones.free_spans(index, (here[1 - index], here[1 - index]))
    ends_deg = [
        min(max(from_deg + way * _TURN_DEG, low_deg), high_deg)
        for low_deg, high_deg in spans
        if low_deg - SLACK_DEG <= from_deg <= high_deg + SLACK_DEG
        for way in (1, -1)
    ]
    to_deg = max(ends_deg, key=lambda end_deg: round(abs(end_deg - from_deg)), default=from_deg)
    if abs(to_deg - from_deg) < _LEAST_TURN_DEG:
        text = f"At {from_deg:g}°, the {name} axis has no room to turn within its travel."
        return Finding(f"move_{name}", "warning", text, "Move it to the open, and try again.")
    turn = f"{abs(to_deg - from_deg):.0f}° {WAYS[name][to_deg < from_deg]}"
    say(f"Turning the {name} axis {turn}, at full speed, and back. Ctrl-C stops.")
    speeds = [_go(drive, index, angle_deg, stops) for angle_deg in (to_deg, from_deg)]
    seen = f"You should have seen the {name} axis turn {turn}, and come back."
    if not (measured := [speed for speed in speeds if speed]):
        return Finding(f"move_{name}", "warning", f"{seen} It gave too few readings to time.")
    speed_deg_s, stated_deg_s = min(measured), axis.max_speed_deg_s
    text = f"{seen} It turns at {speed_deg_s:.1f}°/s, and the config says {stated_deg_s:g}°/s."
    if abs(speed_deg_s - stated_deg_s) <= _ALLOWED * stated_deg_s:
        return Finding(f"move_{name}", "ok", text)
    remedy = f"Set {name}.max_speed_deg_s = {speed_deg_s:.2g}."
    return Finding(f"move_{name}", "warning", text, remedy)


def _go(drive: RotctldDrive, index: int, to_deg: float, stops: list[int]) -> float | None:
    """Return the speed over the middle of the move, which leaves out dead time and coasting."""
    from_deg = drive.report().axes[index].angle_deg
    readings: dict[float, float] = {}
    while not stops:
        point = Setpoint(time.monotonic(), to_deg)
        drive.send(Steer((None, point) if index else (point, None)))
        time.sleep(_TICK_S)
        report = _sound(drive.report())
        angle_deg = report.axes[index].angle_deg
        amid = min(from_deg, to_deg) + 1 < angle_deg < max(from_deg, to_deg) - 2
        if amid and math.isfinite(report.time_s):
            readings[report.time_s] = angle_deg
        if not report.axes[index].moving:
            if len(readings) < 2:
                return None
            return abs(linear_regression(list(readings), list(readings.values())).slope)
    raise SkyrotorError("The trial was interrupted, and the rotator was told to stop.")


def _sound(report: Report) -> Report:
    if report.fault:
        cause = report.fault.removesuffix(" Then `clear`.").removesuffix(" skyrotor keeps trying.")
        raise SkyrotorError(f"The trial was stopped. {cause}")
    return report
