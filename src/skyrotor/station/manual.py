"""Moving by hand, or at another program's word: a goal for each axis."""

import math
from dataclasses import dataclass

from skyrotor.drive.messages import Setpoint
from skyrotor.station.commands import Sender
from skyrotor.station.rotator import Rotator, Setpoints
from skyrotor.station.stream import Stream

# A program that has just sent a position will send another: spare the SD card meanwhile.
_STREAM_ECHO_S = 30.0


@dataclass
class _Goal:
    angle_deg: float
    speed_deg_s: float | None = None
    turner: Sender | None = None  # who began this endless turn
    lapses_s: float = math.inf
    sent: bool = False
    reached: bool = False


class Manual:
    def __init__(self, rotator: Rotator, *, parking: bool = False) -> None:
        self._rotator = rotator
        self.parking = parking
        self._goals: list[_Goal | None] = [None, None]
        self._streams = [Stream(circular=True), Stream(circular=False)]

    @property
    def arrived(self) -> bool:
        return all(goal is None or goal.reached for goal in self._goals)

    @property
    def commanded_deg(self) -> tuple[float, float]:
        """Where each axis was last sent; or where it is, after a stop or in an endless turn."""
        azimuth, elevation = (
            angle_deg if goal is None or goal.turner else goal.angle_deg
            for goal, angle_deg in zip(self._goals, self._rotator.angles_deg, strict=True)
        )
        return azimuth, elevation

    def go(self, index: int, angle_deg: float) -> None:
        self._replace(index, _Goal(angle_deg))

    def turn(
        self, index: int, end_deg: float, speed_deg_s: float | None, sender: Sender, lapses_s: float
    ) -> None:
        self._replace(index, _Goal(end_deg, speed_deg_s, sender, lapses_s))

    def stop(self, index: int) -> None:
        self._replace(index, None)

    def hang_up(self, sender: Sender) -> None:
        for index, goal in enumerate(self._goals):
            if goal and goal.turner is sender:
                self.stop(index)

    def _replace(self, index: int, goal: _Goal | None) -> None:
        self._goals[index] = goal
        self._streams[index] = Stream(circular=index == 0)

    def point(self, index: int, angle_deg: float, now_s: float, deadband_deg: float) -> None:
        goal, stream = self._goals[index], self._streams[index]
        accepted = stream.accepts(angle_deg, self.commanded_deg[index], now_s, deadband_deg)
        if accepted or goal is None or goal.turner:
            distance_deg = abs(angle_deg - self._rotator.angles_deg[index])
            self._goals[index] = _Goal(angle_deg, stream.pace_deg_s(distance_deg))

    def expects_motion(self, now_s: float) -> bool:
        return any(now_s - stream.heard_s < _STREAM_ECHO_S for stream in self._streams)

    def setpoints(self, now_s: float) -> Setpoints:
        return self._setpoint(0, now_s), self._setpoint(1, now_s)

    def _setpoint(self, index: int, now_s: float) -> Setpoint | None:
        goal = self._goals[index]
        if goal is None or now_s >= goal.lapses_s:
            self._goals[index] = None
            return None
        if (angle_deg := self._streams[index].confirmed(goal.angle_deg, now_s)) is not None:
            goal = self._goals[index] = _Goal(angle_deg)
        goal.reached |= goal.sent and self._rotator.settled(index)
        goal.sent = not self._rotator.homing
        # A goal that was reached is let go, so that a later change of travel moves nothing.
        return None if goal.reached else Setpoint(now_s, goal.angle_deg, 0.0, goal.speed_deg_s)
