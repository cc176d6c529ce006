"""Starts the drive for the daemon, and sees that it always ends safely."""

import contextlib
import signal
import time
from pathlib import Path
from typing import TYPE_CHECKING

from skyrotor.config.drive_settings import drive_settings
from skyrotor.config.load import load_config
from skyrotor.config.model import Config
from skyrotor.drive.interface import RunningDrive
from skyrotor.drive.process.parent import ProcessDrive
from skyrotor.drive.settings import SimulatedAxis, Simulation
from skyrotor.errors import SkyrotorError
from skyrotor.sky.times import parse_time
from skyrotor.state.folder import SHAFT_FILE, locked_state
from skyrotor.state.pins import remember_pins
from skyrotor.state.position import Start, load_starts
from skyrotor.station.clock import SetClock, SystemClock

if TYPE_CHECKING:
    from skyrotor.daemon.loop import Companion


def run_daemon(
    config_path: Path,
    start_time: str | None = None,
    trace: Path | None = None,
    companion: "Companion | None" = None,
) -> None:
    # Nothing has moved yet, so until the daemon takes these over, a stop is simply an exit.
    signal.signal(signal.SIGTERM, _exit)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    config = load_config(config_path)
    if config.driver is None:
        raise SkyrotorError(
            f'{config_path}: [driver] is missing. Add it, with backend = "mock" for the '
            'simulated rotator or "gpiozero" for a real one.'
        )
    if not config.simulated and (start_time or trace):
        raise SkyrotorError('--start-time and --trace need backend = "mock". Leave them out.')
    clock = SystemClock() if start_time is None else SetClock(parse_time(start_time, time.time()))
    origin = clock.start if isinstance(clock, SetClock) else clock.now()
    state_dir = Path(config.state_dir)

    with locked_state(state_dir):
        starts = load_starts(config)
        remember_pins(config, config_path)
        simulation = _simulation(config, starts, trace, origin.monotonic_s)
        with contextlib.closing(_drive(config, simulation)) as drive:
            # Imported only now, so that numpy loads while the step process boots.
            from skyrotor.daemon.loop import Daemon

            Daemon(config_path, config, clock, drive, starts).run(companion)


def _drive(config: Config, simulation: Simulation | None) -> RunningDrive:
    if config.driver and config.through_rotctld:
        from skyrotor.config.rotctld_backend import rotctld_settings, wire_to
        from skyrotor.drive.rotctld.drive import RotctldDrive

        wire = wire_to(config.driver.address)
        return RotctldDrive(rotctld_settings(config), wire, time.monotonic)
    return ProcessDrive(drive_settings(config, simulation))


def _exit(*_: object) -> None:
    raise SystemExit(0)


def _simulation(
    config: Config, starts: list[Start], trace: Path | None, origin_s: float
) -> Simulation | None:
    if not config.simulated:
        return None
    azimuth, elevation = (
        SimulatedAxis(start.angle_deg, axis.backlash_deg)
        for start, axis in zip(starts, config.axes.values(), strict=True)
    )
    shaft_file = str(Path(config.state_dir) / SHAFT_FILE)
    return Simulation((azimuth, elevation), shaft_file, str(trace) if trace else None, origin_s)
