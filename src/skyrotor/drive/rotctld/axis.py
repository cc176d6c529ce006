"""One axis of someone else's rotator: what it reports, and whether it does as it was told."""

import math
from collections import deque

from skyrotor.drive.rotctld.run_on import RunOn
from skyrotor.drive.settings import AxisName, Motion

SLACK_DEG = 5.0  # the widest dead band that a controller is forgiven
FAR_OUTSIDE_DEG = 10.0  # beyond travel: more than coasting and a poor calibration can explain
_HEEDS_S = 1.0  # a new position has taken effect by then
_WRONG_WAY_DEG = 3.0
_FLICKER_DEG = 1.5  # of a potentiometer that is read in whole degrees
_STUCK_S = 5.0  # some release a brake first
_REVERSING_S = 2.0
_RATE_OVER_S = 0.9
_LEARNING = 0.3  # the weight of the newest move


def is_far_outside(angle_deg: float, low_deg: float, high_deg: float) -> bool:
    return not low_deg - FAR_OUTSIDE_DEG <= angle_deg <= high_deg + FAR_OUTSIDE_DEG


class RemoteAxis:
    """Learns from each move how late the axis starts, how far it coasts, and its resolution."""

    def __init__(self, name: AxisName, motion: Motion, angle_deg: float) -> None:
        self.name = name
        self.motion = motion
        self.angle_deg = angle_deg
        self.rate_deg_s = 0.0
        self.sent_deg: float | None = None  # what the controller is aiming for
        self.under_way = False  # to `sent_deg`
        self.dead_time_s = 0.2
        self.overrun_deg = 0.0  # negative if it stops short
        self.run_on = RunOn()
        self._whole_readings = 0.0  # that differed from the one before; -inf after a fraction
        self._readings: deque[tuple[float, float]] = deque()
        self._doubted = False
        self._way = 0.0
        self._furthest_deg = self._rest_deg = angle_deg
        self._sent_s = self._progress_s = self._reversing_until_s = -math.inf
        self._from_deg: float | None = None  # where it stood when sent, until it is seen to move
        self._has_moved = False
        self._read_s = -math.inf

    @property
    def is_fixed(self) -> bool:
        return self.motion.min_deg == self.motion.max_deg

    @property
    def in_sight(self) -> bool:
        """Whether a reading has been believed since contact was made."""
        return self.is_fixed or bool(self._readings)

    @property
    def travel_deg(self) -> tuple[float, float]:
        """The travel, narrowed to the hundredths of a degree in which positions are written."""
        low_deg, high_deg = self.motion.min_deg, self.motion.max_deg
        return math.ceil(round(low_deg * 100, 6)) / 100, math.floor(round(high_deg * 100, 6)) / 100

    @property
    def _whole(self) -> bool:
        return self._whole_readings >= 3

    @property
    def step_deg(self) -> float:
        return 1.0 if self._whole else 0.01

    @property
    def commanded_deg(self) -> float:
        """What the controller is aiming for, or else where the axis stands."""
        return self.angle_deg if self.sent_deg is None else self.sent_deg

    @property
    def ends_at_deg(self) -> float:
        """Where it will stand if it is sent nothing more."""
        return (
            self.commanded_deg + self._way * self.overrun_deg if self.under_way else self.angle_deg
        )

    def reach_deg(self, now_s: float) -> float:
        """Return how far it may get before it heeds a position that is sent now."""
        limit_deg = self.run_on.limit_deg(now_s)
        if limit_deg is None:
            return self.angle_deg
        most_deg = self.motion.max_speed_deg_s * self._unheeded_s(now_s) + self.run_on.furthest_deg
        return self.angle_deg + min(max(limit_deg - self.angle_deg, -most_deg), most_deg)

    def within_travel(self, angle_deg: float) -> float:
        low_deg, high_deg = self.travel_deg
        return min(max(angle_deg, low_deg), high_deg)

    def sendable_deg(self, angle_deg: float) -> float:
        """Return the nearest angle within travel that the controller can tell from the next."""
        low_deg, high_deg = self.travel_deg
        if self._whole:
            return min(max(round(angle_deg), math.ceil(low_deg)), math.floor(high_deg))
        return self.within_travel(round(angle_deg, 2))

    def is_news(self, angle_deg: float) -> bool:
        return abs(self.sendable_deg(angle_deg) - self.commanded_deg) > self.step_deg * 0.51

    def send(self, angle_deg: float, now_s: float) -> None:
        way = math.copysign(1, angle_deg - self.angle_deg)
        self._from_deg = None if self.under_way or self.rate_deg_s else self.angle_deg
        # A stream of positions must not keep a jammed axis from being noticed.
        if not (self.under_way and way == self._way and self._gap_deg > SLACK_DEG):
            self._set_out(way, now_s)
        # A turning axis may pass a near position before it hears of it, and then turn back.
        # That is neither run-on nor the wrong way.
        unheeded_deg = min(self.motion.max_speed_deg_s * self._unheeded_s(now_s), self._gap_deg)
        ahead_deg = abs(angle_deg - self.angle_deg)
        if self.under_way and unheeded_deg > ahead_deg:
            ahead_deg, self._reversing_until_s = unheeded_deg, now_s + _HEEDS_S + _REVERSING_S
        self.run_on.expect_halt(self.angle_deg + way * ahead_deg, way)
        self.sent_deg, self._sent_s, self.under_way = angle_deg, now_s, True

    def stay(self) -> None:
        """A position names both axes, and this one is to start nothing new."""
        self.sent_deg = self.within_travel(self.commanded_deg)

    def extend_jam_timeout(self, for_s: float) -> None:
        """Leave out of the wait for movement a time in which the controller was out of reach."""
        self._progress_s += for_s

    def stop(self, now_s: float, late_s: float) -> None:
        """It is told to stop. Each reading was taken `late_s` after it was asked for."""
        if self.under_way:
            unseen_deg = self.motion.max_speed_deg_s * max(now_s - self._read_s - late_s, 0)
            self.run_on.stopped(self.angle_deg + self._way * unseen_deg, now_s)
        self.sent_deg, self.under_way = None, False

    def lose_sight(self) -> None:
        self.sent_deg, self.under_way = None, False
        self.run_on.end()
        self._readings.clear()
        self.rate_deg_s = 0.0

    def read(self, angle_deg: float, time_s: float) -> str | None:
        """Take a reading. Return a fault, if it shows one."""
        angle_deg = self._unwrapped(angle_deg)
        if self._is_glitch(angle_deg, time_s):
            return None
        self._whole_readings += -math.inf if angle_deg % 1 else angle_deg != self.angle_deg
        if self._read_s <= self._reversing_until_s - _REVERSING_S:
            # However late it comes, the first reading after a reversal may show the old way.
            self._reversing_until_s = max(self._reversing_until_s, time_s + 1e-6)
        self.angle_deg, self._read_s, readings = angle_deg, time_s, self._readings
        self.run_on.read(angle_deg, time_s)
        readings.append((time_s, angle_deg))
        while len(readings) > 2 and time_s - readings[1][0] >= _RATE_OVER_S:
            readings.popleft()
        fault = self._judge(time_s) if self.under_way else None
        if not self.under_way and abs(angle_deg - self._rest_deg) > _FLICKER_DEG:
            self.sent_deg, self._rest_deg = None, angle_deg  # turned by hand, or by the wind
        then_s, then_deg = readings[0]
        turns = self.under_way or abs(angle_deg - then_deg) > _FLICKER_DEG
        rate_deg_s = (angle_deg - then_deg) / (time_s - then_s) if turns and time_s > then_s else 0
        top_deg_s = self.motion.max_speed_deg_s
        self.rate_deg_s = min(max(float(rate_deg_s), -top_deg_s), top_deg_s)
        return fault

    @property
    def _gap_deg(self) -> float:
        return (self.commanded_deg - self.angle_deg) * self._way

    def _unheeded_s(self, now_s: float) -> float:
        """The time from the latest reading until a position that is sent now takes effect."""
        return (now_s - self._read_s if self._readings else 0) + max(_HEEDS_S, self.dead_time_s)

    def _set_out(self, way: float, now_s: float) -> None:
        if self.rate_deg_s * way < 0 or (self.under_way and way != self._way):
            self._reversing_until_s = max(self._reversing_until_s, now_s + _REVERSING_S)
        self._way, self._furthest_deg, self._progress_s = way, self.angle_deg, now_s
        self._has_moved = False

    def _unwrapped(self, angle_deg: float) -> float:
        """Some report a bearing, which jumps by a turn on entering the overlap."""
        near_deg = angle_deg + 360 * round((self.angle_deg - angle_deg) / 360)
        inside = self.motion.min_deg - SLACK_DEG <= near_deg <= self.motion.max_deg + SLACK_DEG
        follows = self._read_s > -math.inf and abs(near_deg - self.angle_deg) < 45
        return near_deg if inside and follows else angle_deg

    def _is_glitch(self, angle_deg: float, time_s: float) -> bool:
        """An angle that no motor could have reached is believed only if the next is far off too."""
        most_deg = SLACK_DEG + 2 * self.motion.max_speed_deg_s * (time_s - self._read_s)
        leaps = bool(self._readings) and abs(angle_deg - self.angle_deg) > most_deg
        leaves = is_far_outside(angle_deg, *self.travel_deg) and not (
            self._readings and is_far_outside(self.angle_deg, *self.travel_deg)
        )
        self._doubted = not self._doubted and (leaps or leaves)
        return self._doubted

    def _judge(self, time_s: float) -> str | None:
        gained_deg = (self.angle_deg - self._furthest_deg) * self._way
        if gained_deg > 0.05:
            self._furthest_deg, self._progress_s, self._has_moved = self.angle_deg, time_s, True
            self._learn_dead_time(time_s)
        elif time_s < self._reversing_until_s and gained_deg < 0:
            self._furthest_deg = self.angle_deg
        gap_deg, degree_s = self._gap_deg, 1 / self.motion.max_speed_deg_s
        if gap_deg < -SLACK_DEG:  # it ran past, and must now come back
            self._set_out(-self._way, time_s)
        elif gap_deg <= SLACK_DEG:
            settling_s = 0.8 if abs(gap_deg) <= 1 and self._has_moved else 2 + degree_s
            if time_s - max(self._progress_s, self._sent_s) >= settling_s:
                self._arrive()
        elif gained_deg < -_WRONG_WAY_DEG and time_s >= self._reversing_until_s:
            return (
                f"The {self.name} axis went the wrong way: it was sent to {self.commanded_deg:g}°, "
                f"and turned away to {self.angle_deg:g}°. Look at its cable. "
                "Check the motor's wiring, "
                f"that min_deg and max_deg in [{self.name}] are the controller's own, and that "
                "nothing else steers it. Then `clear`."
            )
        elif time_s - self._progress_s > _STUCK_S + 2 * degree_s:
            return (
                f"The {self.name} axis does not move: it was sent to {self.commanded_deg:g}°, "
                f"and stays at {self.angle_deg:g}°. Check the controller's power and remote "
                f"switch, look for a jam, and check the travel in [{self.name}]. Then `clear`."
            )
        return None

    def _learn_dead_time(self, time_s: float) -> None:
        if self._from_deg is None:
            return
        running_s = abs(self.angle_deg - self._from_deg) / self.motion.max_speed_deg_s
        dead_s, self._from_deg = min(max(time_s - self._sent_s - running_s, 0), 2), None
        # A move that is over already shows only that it was no later than this.
        if self._gap_deg > self.step_deg or dead_s < self.dead_time_s:
            self.dead_time_s += _LEARNING * (dead_s - self.dead_time_s)

    def _arrive(self) -> None:
        if self._has_moved:
            self.overrun_deg += _LEARNING * (min(max(-self._gap_deg, -2), 2) - self.overrun_deg)
        self.under_way, self._rest_deg = False, self.angle_deg
        self.run_on.end()
