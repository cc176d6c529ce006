"""The whole station on a virtual clock, with the simulated rotator."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from skyrotor.config.drive_settings import drive_settings, mishaps
from skyrotor.config.model import Config
from skyrotor.daemon.assemble import assemble
from skyrotor.drive.interface import Report
from skyrotor.drive.settings import Simulation
from skyrotor.drive.simulator.virtual import VirtualDrive
from skyrotor.errors import SkyrotorError
from skyrotor.jobs import InlineWorker, Workers
from skyrotor.setup.setup import Setup
from skyrotor.state.position import parked
from skyrotor.state.storage import Storage
from skyrotor.station.clock import Instant
from skyrotor.station.feature import MakeFeature
from skyrotor.station.rotator.rotator import REST_BEFORE_SAVING_S

if TYPE_CHECKING:
    from skyrotor.drive.simulator.relay import VirtualRotctldDrive

_WAKE_TICKS = 4  # ahead of anything, for the engine to be back on the very same trajectory


def _virtual_drive(config: Config, simulation: Simulation) -> "VirtualDrive | VirtualRotctldDrive":
    if not config.through_rotctld:
        return VirtualDrive(drive_settings(config, simulation))
    from skyrotor.config.rotctld_backend import rotctld_settings
    from skyrotor.drive.simulator.relay import VirtualRotctldDrive

    if simulation.trace_file:
        raise SkyrotorError('backend = "rotctld" has no pins to trace. Leave --trace out.')
    azimuth, elevation = simulation.axes
    return VirtualRotctldDrive(
        rotctld_settings(config),
        (azimuth.start_deg, elevation.start_deg),
        mishaps(config.simulator) if config.simulator else (),
    )


class VirtualClock:
    def __init__(self, drive: "VirtualDrive | VirtualRotctldDrive", start_utc_s: float) -> None:
        self._drive = drive
        self.start_utc_s = start_utc_s
        self.bound_s = 0.0

    def now(self) -> Instant:
        return Instant(self._drive.now_s, self.start_utc_s + self._drive.now_s)

    def error_bound_s(self) -> float:
        return self.bound_s


class VirtualStation:
    """With no `storage`, it starts homed at park. Time passes only in `tick` and `advance`."""

    def __init__(
        self,
        setup: Setup,
        start_utc_s: float,
        simulation: Simulation,
        storage: Storage | None = None,
        features: Mapping[str, MakeFeature] | None = None,
    ) -> None:
        self.drive = _virtual_drive(setup.config, simulation)
        self.clock = VirtualClock(self.drive, start_utc_s)
        self.station, self.controller = assemble(
            setup,
            self.clock,
            self.drive,
            Workers(lambda _: InlineWorker()),
            storage or Storage(parked(setup.config)),
            features or {},
            lambda: self.drive.machine.angles_deg,
        )
        self._state: object = None
        self._changed_s = 0.0

    @property
    def shafts_deg(self) -> tuple[float | None, ...]:
        """The true angles."""
        if isinstance(self.drive, VirtualDrive):
            return self.drive.machine.angles_deg
        return tuple(axis.simulated_deg for axis in self.drive.report().axes)

    def tick(self) -> None:
        self.station.tick()
        self.drive.run_until(self.drive.now_s + self.controller.setup.tick_s)

    def advance(self, most_ticks: int) -> int:
        """Tick, then skip the ticks in which nothing can happen. Return how many have passed.

        The pulses are those that `tick` alone would give, but that an encoder's noise differs.
        Whatever is to be done to the station from outside must wait for `most_ticks`.
        """
        drive, began = self.drive, self.clock.now()
        self.tick()
        tick_s = self.controller.setup.tick_s
        until_s = self._quiet_until_s(began, drive.now_s + (most_ticks + _WAKE_TICKS) * tick_s)
        quiet_ticks = math.floor(max(until_s - drive.now_s, 0) / tick_s) - _WAKE_TICKS
        if (skipped := min(quiet_ticks, most_ticks - 1)) <= 0:
            return 1
        for _ in range(skipped):  # one by one, so that the sum is rounded alike
            drive.now_s += tick_s
        return 1 + skipped

    def _quiet_until_s(self, began: Instant, most_s: float) -> float:
        """Judge by the tick that `began`. Return the monotonic time of the next event."""
        controller, drive, now_s = self.controller, self.drive, began.monotonic_s
        # Someone else's rotator and gpsd are conversations, which go on by themselves.
        if not isinstance(drive, VirtualDrive) or controller.setup.config.station.gpsd:
            return now_s
        if (
            drive.engine.due_s < drive.now_s + controller.setup.tick_s / 2
        ):  # amid pulses, so look no further
            self._state = None
            return now_s
        activity, seen = controller.activity, controller.rotator.report
        before, self._state = self._state, (activity, controller.setup, _outward(seen))
        if self._state != before:
            self._changed_s = now_s
            return now_s
        resting = not activity.expects_motion(began)
        if resting and now_s < self._changed_s + REST_BEFORE_SAVING_S + 1:
            return now_s
        if not all(one.agrees_since(self._changed_s) for one in controller.encoders.values()):
            return now_s
        most_s = min(most_s, self.station.features_next_s(began))
        until_s = min(most_s, now_s + controller.steady_until_s(began.utc_s) - began.utc_s)
        until_s = drive.still_until_s(until_s)
        if until_s < drive.now_s + _WAKE_TICKS * controller.setup.tick_s:
            return now_s
        return until_s if _outward(drive.report()) == _outward(seen) else now_s

    def close(self) -> None:
        self.controller.close()
        self.station.close()
        self.drive.close()


def _outward(report: Report) -> object:
    """Return the part of a report that changes only when something happens."""
    axes = [
        (axis.motor_deg, axis.angle_deg, axis.simulated_deg, axis.limit) for axis in report.axes
    ]
    return axes, report.fault, report.stow_input
