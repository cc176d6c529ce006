"""When to send a position, and which. No I/O, and time is an argument.

A relay rotator has one speed and wears with each start. So an axis rests until the beam would be
off by the tolerance, and is then sent to where it can rest longest.
"""

import math
from collections.abc import Callable, Sequence

from skyrotor.drive.interface import Setpoint
from skyrotor.drive.rotctld.axis import RemoteAxis

Path = Callable[[float], float]

# Of the tolerance. Less than all, because the other axis is seldom without an error of its own.
_LEAD = 0.8
_LEAST_WEIGHT = 0.2  # of azimuth, even at the zenith
_STREAM_PAUSE_S = 2.0  # a stream that waits for its next position is no goal to turn back to
_HORIZON_S = 3600.0
_FIRST_STEP_S = 0.25


class Aiming:
    def __init__(self, axes: Sequence[RemoteAxis], interval_s: float, tolerance_deg: float) -> None:
        self._axes = axes
        self._interval_s = interval_s
        self._tolerance_deg = tolerance_deg
        self._stream_ends_s = -math.inf

    def goals(self, setpoints: Sequence[Setpoint | None], now_s: float) -> list[float | None]:
        """Return where each axis should now be sent; None leaves it to what it is doing."""
        given = [point for point in setpoints if point]
        if any(point.rate_deg_s and not point.ahead for point in given):
            self._stream_ends_s = now_s + _STREAM_PAUSE_S
        # A plan, or a client's paced stream, is followed within the tolerance. A goal is exact.
        moving = any(point.ahead or point.speed_cap_deg_s is not None for point in given)
        if moving or (given and now_s < self._stream_ends_s):
            return self._along(list(map(_path, self._axes, setpoints)), now_s)
        return [point.angle_deg if point else None for point in setpoints]

    def _along(self, paths: list[Path], now_s: float) -> list[float | None]:
        def weight(index: int, time_s: float) -> float:
            """Degrees of sky for one of the shaft."""
            if index:
                return 1.0
            return max(abs(math.cos(math.radians(paths[1](time_s)))), _LEAST_WEIGHT)

        def error_deg(index: int, later_s: float) -> float:
            axis = self._axes[index]
            time_s = now_s + axis.dead_time_s + later_s
            return abs(paths[index](time_s) - axis.ends_at_deg) * weight(index, time_s)

        errors_deg = error_deg(0, 0), error_deg(1, 0)
        if math.hypot(*errors_deg) <= self._tolerance_deg:
            return [None, None]
        # The worse axis goes. So does the other, if it could not wait for the next command.
        goals: list[float | None] = [None, None]
        for index in sorted((0, 1), key=lambda index: -errors_deg[index]):
            share = _LEAD if any(goal is not None for goal in goals) else math.sqrt(0.5)
            if error_deg(index, self._interval_s) >= share * self._tolerance_deg:
                goals[index] = self._ahead(index, paths[index], weight, now_s)
        return goals

    def _ahead(
        self, index: int, path: Path, weight: Callable[[int, float], float], now_s: float
    ) -> float | None:
        axis = self._axes[index]
        start_s = now_s + axis.dead_time_s

        def room_deg(time_s: float) -> float:
            return _LEAD * self._tolerance_deg / weight(index, time_s)

        aim_deg = path(start_s)
        for _ in range(2):  # the way there takes time, which depends on where that is
            there_s = _arrival_s(axis, path, start_s, aim_deg)
            aim_deg = _longest_rest(path, room_deg, there_s, start_s + self._interval_s)
        by_deg = aim_deg - axis.ends_at_deg
        # Having coasted too far is no reason to turn back: the target is on its way.
        coming = by_deg * (path(start_s + 1) - path(start_s)) < 0
        if abs(by_deg) <= room_deg(start_s) / 2 + coming * (abs(axis.overrun_deg) + axis.step_deg):
            return None
        aim_deg -= math.copysign(1, by_deg) * min(axis.overrun_deg, abs(by_deg) / 2)
        # Within its dead band a controller does nothing, however often it is asked.
        return aim_deg if abs(aim_deg - axis.commanded_deg) > room_deg(start_s) / 4 else None


def _path(axis: RemoteAxis, point: Setpoint | None) -> Path:
    if point is None:
        return lambda _: axis.ends_at_deg
    return point.ahead or (lambda at_s: point.angle_deg + point.rate_deg_s * (at_s - point.time_s))


def _arrival_s(axis: RemoteAxis, path: Path, start_s: float, aim_deg: float) -> float:
    """Return when the axis can be at the aim, and have caught up with the path."""
    speed_deg_s = axis.motion.max_speed_deg_s
    from_deg = axis.angle_deg + axis.rate_deg_s * axis.dead_time_s * axis.under_way
    taken_s = abs(aim_deg - from_deg) / speed_deg_s
    while (
        taken_s < _HORIZON_S
        and abs(path(start_s + taken_s) - from_deg) > speed_deg_s * taken_s + 0.01
    ):
        taken_s += max(_FIRST_STEP_S, taken_s / 20)
    return start_s + taken_s


def _longest_rest(path: Path, room_deg: Path, from_s: float, at_least_to_s: float) -> float:
    """Return the angle that stays within the room for longest, or else strays least from it."""
    low_deg, high_deg = -math.inf, math.inf
    time_s, step_s = from_s, _FIRST_STEP_S
    while time_s < from_s + _HORIZON_S:
        angle_deg, room = path(time_s), room_deg(time_s)
        narrowed = max(low_deg, angle_deg - room), min(high_deg, angle_deg + room)
        if narrowed[0] > narrowed[1] and time_s > max(at_least_to_s, from_s):
            if low_deg > high_deg:
                break
            return min(max(angle_deg, low_deg), high_deg)
        low_deg, high_deg = narrowed
        time_s = min(time_s + step_s, at_least_to_s if time_s < at_least_to_s else math.inf)
        step_s *= 1.2
    return (low_deg + high_deg) / 2
