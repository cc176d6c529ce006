"""Lets a feature sweep the beam to measure it, until anyone else wants the antenna.

A `Scanner` is lent for one peak, scan or alignment. Any movement command, hold, stow or fault ends
it for good. The core sees to that, so a stop never depends on a feature having heard of it.

It sweeps in one of two ways. Round a tracked target it sets the `ScanOffset` of that `Tracking`,
and the pass goes on. Otherwise it starts a `Sweeping`, which a schedule lets be until a pass.
Either way the setpoints go through the router and the drive's limits, like all others.
"""

from skyrotor.errors import SkyrotorError
from skyrotor.station.activities.activity import Idle
from skyrotor.station.activities.manual import Goal, Sweeping
from skyrotor.station.activities.scan_offset import Angles, ScanOffset
from skyrotor.station.activities.tracking import Tracking
from skyrotor.station.controller import Controller
from skyrotor.station.events import Cause, InCharge, Why
from skyrotor.station.inhibits import Move

_LEAST_SPEED_DEG_S = 0.01


class StationScanner:
    """The `Scanner` of station/feature.py, which says what each method does."""

    def __init__(self, controller: Controller, why: Why, *, round_target: bool) -> None:
        controller.catch_up()
        controller.inhibits.require(Move.TRACK)
        self._controller = controller
        self._why = why
        self._tracking = controller.tracking if round_target else None
        self._sweeping: Sweeping | None = None
        self._arrives_s = 0.0
        self.ended_by: str | None = None
        self.is_at_work = True  # false from `let_go` until the next sweep

    @property
    def shafts(self) -> tuple[float, float, float]:
        return self._controller.measured_s(), *self._controller.rotator.angles_deg

    @property
    def is_free(self) -> bool:
        controller = self._controller
        if self.ended_by:
            return False
        if tracking := self._tracking:
            return controller.activity is tracking and tracking.is_up(controller.clock.now().utc_s)
        in_a_pass = isinstance(controller.activity, Tracking)
        return not (in_a_pass and controller.in_charge is InCharge.SCHEDULE)

    @property
    def has_antenna(self) -> bool:
        if self._tracking:
            return self.is_free and self._tracking.scan_offset is not None
        return self._controller.activity is self._sweeping

    @property
    def has_arrived(self) -> bool:
        if self._sweeping:
            return self._sweeping.arrived
        return self._controller.clock.now().monotonic_s >= self._arrives_s

    def sweep(self, to_deg: Angles, seconds: float) -> None:
        if not self.is_free:
            raise SkyrotorError(self.ended_by or "The antenna is in use.")
        controller, self.is_at_work = self._controller, True
        axes = controller.setup.config.axes
        azimuth_deg, elevation_deg = (
            min(max(angle_deg, axis.min_deg), axis.max_deg)
            for angle_deg, axis in zip(to_deg, axes.values(), strict=True)
        )
        to_deg = azimuth_deg, elevation_deg
        apart_deg = [abs(a - b) for a, b in zip(to_deg, controller.rotator.angles_deg, strict=True)]
        if self._tracking:
            self._offset_to(self._tracking, to_deg, apart_deg, seconds)
            return
        self._sweeping = sweeping = Sweeping(controller.context)
        for name, angle_deg, by_deg in zip(axes, to_deg, apart_deg, strict=True):
            speed_deg_s = max(by_deg / seconds, _LEAST_SPEED_DEG_S) if seconds else None
            sweeping.go(name, Goal(angle_deg, speed_deg_s))
        in_charge = InCharge.SCHEDULE if controller.auto else InCharge.PERSON
        controller.start(sweeping, in_charge, self._why)
        controller.home(only_if_lost=True)

    def _offset_to(
        self, tracking: Tracking, to_deg: Angles, apart_deg: list[float], seconds: float
    ) -> None:
        assert tracking.planned
        now, axes = self._controller.clock.now(), self._controller.setup.config.axes.values()
        pairs = list(zip(apart_deg, axes, strict=True))
        seconds = max(seconds, *(by_deg / axis.max_speed_deg_s for by_deg, axis in pairs), 0.1)
        before, planned_deg = tracking.scan_offset, tracking.planned.plan.angles_at(now.utc_s)
        tracking.scan_offset = ScanOffset(
            before.at(now.monotonic_s) if before else (0.0, 0.0),
            (to_deg[0] - planned_deg[0], to_deg[1] - planned_deg[1]),
            now.monotonic_s,
            now.monotonic_s + seconds,
        )
        # The shafts cannot start and stop at once, as the offset does.
        late_s = max(by_deg / seconds / axis.max_accel_deg_s2 for by_deg, axis in pairs)
        self._arrives_s = now.monotonic_s + seconds + late_s

    def let_go(self) -> None:
        controller, self.is_at_work = self._controller, False
        if self._tracking:
            self._tracking.scan_offset = None
        elif controller.activity is self._sweeping:
            why = Why(Cause.FINISHED, "The sweep is over.")
            controller.start(Idle(controller.context), controller.in_charge, why)

    def end(self, sentence: str) -> None:
        if not self.ended_by:
            self.ended_by = sentence
            self.let_go()
