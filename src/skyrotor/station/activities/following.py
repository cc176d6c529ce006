"""Following a client: its stream of positions becomes one smooth movement of each axis.

Going to each position at full speed would start and stop the motors all the time, and follow every
wobble in the client's numbers. So each axis has a `Stream`, which does two things.

It filters jitter: a change within the dead band that does not continue the movement. Such a
position is held back, and obeyed only if the client then stays with it. A stream is shaky if it has
lately turned back twice or more, and is then filtered harder.

It also sets the pace: the speed at which the axis arrives just after the next position is due. A
jump, which is a change too large to be the stream's next step, is taken at full speed.

All the thresholds here are judgements.
"""

import math
from collections import deque
from itertools import pairwise

from skyrotor.drive.interface import Setpoint
from skyrotor.drive.settings import AxisName
from skyrotor.station.activities.manual import Goal, Manual, ManualAxis
from skyrotor.station.clock import Instant

GAP_S = 5.0  # positions further apart than this are separate commands
_STANDS_S = 2.5  # a position that was held back is obeyed once it has stood for this long
_SHAKY_FACTOR = 4  # multiplies the dead band and that time, for a shaky stream
_JUMP_DEG = 2.0  # the smallest jump; in the direction of travel, three last steps are added
# Arriving a little after the next position is due keeps the axis moving, and never overshoots.
_STRETCH = 1.3
# Motion is expected for this long after a position. Meanwhile the count is not stored, which spares
# the SD card a write between every two positions.
_ECHO_S = 30.0


class Stream:
    """One axis's positions from a client: tells jitter from movement, and sets the pace."""

    def __init__(self, *, circular: bool) -> None:
        self._circular = circular
        self.heard_s = -math.inf
        self._heard_deg = 0.0
        self._interval_s = 0.0
        self._rising: deque[bool] = deque(maxlen=6)  # whether each recent change was upward
        self._changes_s: deque[float] = deque(maxlen=4)  # when the goal was moved
        self._change_deg = 0.0  # and how far, last time
        self._doubted_s: float | None = None  # since when the last position has been held back

    def accepts(self, angle_deg: float, goal_deg: float, now_s: float, deadband_deg: float) -> bool:
        """Return whether a position should replace the goal."""
        streaming = self._hear(angle_deg, now_s)
        change_deg = angle_deg - goal_deg
        if abs(change_deg) < 1e-6:
            self._doubted_s = None
            return False
        if streaming and self._may_be_jitter(change_deg, deadband_deg):
            self._doubted_s = now_s if self._doubted_s is None else self._doubted_s
            return False
        if self._changes_s and (now_s - self._changes_s[-1] > GAP_S or self._jumps(change_deg)):
            self._changes_s.clear()
        self._changes_s.append(now_s)
        self._change_deg, self._doubted_s = change_deg, None
        return True

    def confirmed(self, goal_deg: float, now_s: float) -> float | None:
        """Return, once, a position that was held back as jitter but that the client has kept to."""
        if self._doubted_s is None:
            return None
        # Jitter may repeat a value, so a shaky stream must fall silent, or repeat it for longer.
        since_s = self.heard_s if self._shaky else self._doubted_s
        stands_s = max(_STANDS_S, _STRETCH * self._interval_s)
        if now_s - since_s < stands_s and now_s - self._doubted_s < _SHAKY_FACTOR * stands_s:
            return None
        self._change_deg, self._doubted_s = 0.0, None
        # Across the end of travel, this tiny change would cost a full turn, so it is ignored.
        return self._heard_deg if abs(self._heard_deg - goal_deg) < 180 else None

    def pace_deg_s(self, distance_deg: float) -> float | None:
        """Return the speed that covers the distance just after the next position should come."""
        if len(self._changes_s) < 3:
            return None
        longest_s = max(later - earlier for earlier, later in pairwise(self._changes_s))
        return max(distance_deg / (_STRETCH * max(longest_s, 0.2)), 0.02)

    def _hear(self, angle_deg: float, now_s: float) -> bool:
        """Note a position, and return whether it continues a stream."""
        step_deg, self._interval_s = self._apart(angle_deg - self._heard_deg), now_s - self.heard_s
        self._heard_deg, self.heard_s = angle_deg, now_s
        if self._interval_s > GAP_S:
            self._rising.clear()
            return False
        if abs(step_deg) > 1e-6:
            self._rising.append(step_deg > 0)
            self._doubted_s = None
        return True

    def _apart(self, change_deg: float) -> float:
        return math.remainder(change_deg, 360) if self._circular else change_deg

    @property
    def _shaky(self) -> bool:
        return sum(one != other for one, other in pairwise(self._rising)) >= 2

    def _may_be_jitter(self, change_deg: float, deadband_deg: float) -> bool:
        if abs(change_deg) > 180:  # across the end of travel, which costs a full turn
            return abs(self._apart(change_deg)) <= _SHAKY_FACTOR * deadband_deg
        onward = change_deg * self._change_deg > 0
        creeping = self._rising.count(change_deg > 0) == self._rising.maxlen
        band_deg = deadband_deg * (_SHAKY_FACTOR if self._shaky else 1)
        return abs(change_deg) <= band_deg and not (onward or creeping)

    def _jumps(self, change_deg: float) -> bool:
        """Whether this is a new target, to be reached at full speed, and not the next step."""
        onward = change_deg * self._change_deg > 0
        return abs(change_deg) > _JUMP_DEG + (3 * abs(self._change_deg) if onward else 0)


class ClientAxis(ManualAxis):
    def __init__(self, before: ManualAxis, *, circular: bool) -> None:
        super().__init__(before.shaft, before.goal)
        self._stream = Stream(circular=circular)

    def point(self, angle_deg: float, now_s: float, deadband_deg: float) -> None:
        accepted = self._stream.accepts(angle_deg, self.commanded_deg, now_s, deadband_deg)
        if accepted or self.goal is None or self.goal.turner:
            distance_deg = abs(angle_deg - self.shaft.report.angle_deg)
            self.goal = Goal(angle_deg, self._stream.pace_deg_s(distance_deg))

    def expects_motion(self, now_s: float) -> bool:
        return now_s - self._stream.heard_s < _ECHO_S

    def setpoint(self, now_s: float) -> Setpoint | None:
        if self.goal and (stood := self._stream.confirmed(self.goal.angle_deg, now_s)) is not None:
            self.goal = Goal(stood)
        return super().setpoint(now_s)


class Following(Manual):
    _axis_kind = ClientAxis
    detours_on_both_axes = True

    @property
    def recognised(self) -> str | None:
        """The name of the target that the client is taken to follow."""
        return None

    def hear(self, azimuth_deg: float, elevation_deg: float, now: Instant) -> None:
        """Called with each direction as it was sent, after `point`."""

    def polled(self, now: Instant) -> None:
        """Called when the client reads the position."""

    def point(self, name: AxisName, angle_deg: float, now_s: float) -> None:
        axis, config = self.axes[name], self._context.setup.config
        if not isinstance(axis, self._axis_kind):
            circular = name == "azimuth" and config.clients.winding == "nearest"
            axis = self.axes[name] = self._axis_kind(axis, circular=circular)
        axis.point(angle_deg, now_s, config.controller.deadband_deg)

    def goes_on_after_pause(self) -> bool:
        return self._take_up_goals()
