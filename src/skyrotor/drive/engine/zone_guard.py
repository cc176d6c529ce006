"""Keeps the boom out of the keep-out zones, whatever the step engine is sent.

This is a safeguard, and finds no routes: a demand that leads into a zone just stops short of it.

At each tick, each axis is given a room: a range of counts that it may move in. The rectangle that
the two rooms make is clear of every zone. A trajectory always ends within its room, so the boom
stays out however late either axis runs. A room begins as what the axis needs to brake, and is then
widened towards its demand for as long as the rectangle stays clear.
"""

from skyrotor.drive.engine.axis import EngineAxis
from skyrotor.drive.engine.homing import OVERRUN_DEG
from skyrotor.drive.engine.trajectory import Demand
from skyrotor.keep_out import KeepOut, Point, Span

# Near a zone's corner, room for one axis denies it to the other. So rooms are widened in two
# rounds: both axes get a little over one tick (0.1 s by default) before either gets more. The
# second round is longer than the 0.5 s after which the engine gives up waiting for a tick.
_ROUNDS = ((0.12, 0), (0.6, 1))  # seconds ahead, and steps to spare
_ANYWHERE_DEG = (-1e4, 1e4)  # goals beyond any travel, to find how far an axis may go


class ZoneGuard:
    def __init__(self, zones: KeepOut, axes: tuple[EngineAxis, EngineAxis]) -> None:
        self._zones, self._axes = zones, axes
        self._scales = axes[0].settings.steps_per_deg, axes[1].settings.steps_per_deg

    def confine(self, now_s: float) -> None:
        """Share out the room: first what braking takes, then what the setpoints ask for."""
        rooms = [axis.motor.braking_counts(now_s) for axis in self._axes]
        known = all(axis.referenced for axis in self._axes)
        if any(axis.homing for axis in self._axes):
            pass  # the other axis stands still
        elif known and self._zones.touching(self._spans(rooms)):
            self._let_out(rooms)
        else:
            for extent in _ROUNDS:
                for k, axis in enumerate(self._axes):
                    if axis.demand:
                        rooms[k] = self._widened(rooms, k, axis.demand, now_s, extent)
        for axis, room in zip(self._axes, rooms, strict=True):
            axis.confine(room, now_s)

    def against_homing(self, axis: EngineAxis, now_s: float) -> str | None:
        """Return why this axis may not look for its switch now."""
        k, homing = self._axes.index(axis), axis.settings.homing
        other = self._axes[1 - k]
        if homing is None or axis.homing:
            return None
        if other.homing or other.motor.moving:
            return "Among keep-out zones, one axis rests while the other homes. `clear` and `home`."
        spans = self._spans([one.motor.braking_counts(now_s) for one in self._axes])
        ends_deg = (*spans[k], *(homing.angle_deg + side * OVERRUN_DEG for side in (-1, 1)))
        swept = min(ends_deg), max(ends_deg)
        name = self._zones.touching((spans[0], swept) if k else (swept, spans[1]))
        if name and axis.referenced and other.referenced:
            return (
                f'Homing the {axis.settings.name} axis would enter the keep-out zone "{name}". '
                "`clear`, then move nearer to the switch."
            )
        return None

    def _here(self) -> Point:
        azimuth, elevation = self._axes
        return azimuth.motor.count / self._scales[0], elevation.motor.count / self._scales[1]

    def _spans(self, rooms: list[tuple[int, int]]) -> tuple[Span, Span]:
        azimuth, elevation = (
            (low / scale, high / scale)
            for (low, high), scale in zip(rooms, self._scales, strict=True)
        )
        return azimuth, elevation

    def _let_out(self, rooms: list[tuple[int, int]]) -> None:
        """From inside a zone, allow only the shortest way out.

        If the boom is still outside, and only its braking reaches a zone, it gets no more room.
        """
        here = self._here()
        if self._zones.zone_at(here) and (outside := self._zones.way_out(here)):
            for k, (low, high) in enumerate(rooms):
                count = round(outside[k] * self._scales[k])
                rooms[k] = min(low, count), max(high, count)

    def _widened(
        self,
        rooms: list[tuple[int, int]],
        k: int,
        demand: Demand,
        now_s: float,
        extent: tuple[float, int],
    ) -> tuple[int, int]:
        """Add what a demand runs through within the horizon, and would then brake in."""
        horizon_s, spare = extent
        axis, spans = self._axes[k], self._spans(rooms)
        if axis.referenced and not self._axes[1 - k].referenced:
            # The other axis's angle is unknown, so assume that it could be anywhere.
            spans = self._zones.wherever(spans, 1 - k)
        lowest, highest = (
            round(self._zones.stop_short(spans, k, end_deg) * self._scales[k])
            for end_deg in _ANYWHERE_DEG
        )
        braking_s = abs(demand.rate) / (2 * axis.motor.accel)
        asked = demand.at(now_s), demand.at(now_s + horizon_s + braking_s)
        low, high = rooms[k]
        return (
            round(min(low, max(lowest, min(asked) - spare))),
            round(max(high, min(highest, max(asked) + spare))),
        )
