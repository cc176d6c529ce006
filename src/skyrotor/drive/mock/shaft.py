"""One simulated motor with its gears: inertia, backlash and hard stops."""

from math import inf

from skyrotor.drive.mock.shaft_file import ANGLE, SLACK
from skyrotor.drive.settings import AxisSettings, Motion

HARD_STOP_DEG = 5.0  # beyond travel, or beyond a home switch that is outside travel
PULL_IN_RATE = 600.0  # steps/s that the rotor takes up from rest
SPARE_TORQUE = 4.0  # the rotor's acceleration, as a multiple of the configured limit
MOST_LAG = 8.0  # steps that the rotor can trail its field by before it slips
STOPPED_AFTER_S = 0.025


class Shaft:
    def __init__(self, axis: AxisSettings, backlash_deg: float, state: "memoryview[float]") -> None:
        self.state = state
        self.lost_steps = 0  # pulses that should have turned the motor and did not
        self._scale = axis.steps_per_deg
        self._backlash = round(backlash_deg * self._scale)
        self._slack = min(max(round(state[SLACK]), 0), self._backlash)
        self._origin_deg, self._steps = state[ANGLE], 0
        self.low_deg, self.high_deg = (axis.homing.angle_deg,) * 2 if axis.homing else (inf, -inf)
        self._accel = self._lag = 0.0
        self._speed = PULL_IN_RATE  # the most that the rotor could be doing
        self._direction, self._stepped_s = 0, -inf
        self.allow_for(axis.motion)

    @property
    def angle_deg(self) -> float:
        return self.state[ANGLE]

    def allow_for(self, motion: Motion) -> None:
        """Become a machine on which these settings are sound, as well as the earlier ones."""
        self.low_deg = min(self.low_deg, motion.min_deg)
        self.high_deg = max(self.high_deg, motion.max_deg)
        self._accel = max(self._accel, motion.max_accel_deg_s2 * self._scale)

    def slip(self, angle_deg: float) -> None:
        """Turn the shaft by force, as a gust would."""
        self._origin_deg += angle_deg
        self.state[ANGLE] = self._origin_deg + self._steps / self._scale

    def take_back(self, direction: int) -> None:
        """Lose a step that has been made."""
        self.lost_steps += 1
        self.slip(-direction / self._scale)

    def step(self, direction: int, now_s: float) -> None:
        if not self._keeps_up(direction, now_s):
            self.lost_steps += 1
        elif 0 <= self._slack + direction <= self._backlash:
            self.state[SLACK] = self._slack = self._slack + direction
        else:
            angle_deg = self._origin_deg + (self._steps + direction) / self._scale
            past_deg = angle_deg - self.high_deg if direction > 0 else self.low_deg - angle_deg
            if past_deg > HARD_STOP_DEG:
                self.lost_steps += 1
            else:
                self._steps += direction
                self.state[ANGLE] = angle_deg

    def _keeps_up(self, direction: int, now_s: float) -> bool:
        gap_s, self._stepped_s = now_s - self._stepped_s, now_s
        if gap_s > STOPPED_AFTER_S:
            self._direction, self._speed, self._lag = direction, PULL_IN_RATE, 0.0
            return True
        if direction != self._direction:
            self._speed -= SPARE_TORQUE * self._accel * gap_s
            if self._speed > PULL_IN_RATE:
                return False  # still spinning the other way
            self._direction, self._speed = direction, PULL_IN_RATE
        lag = self._lag + 1 - self._speed * gap_s
        if lag <= 0:
            self._lag = 0.0
            if self._speed > PULL_IN_RATE:
                self._speed = max(PULL_IN_RATE, 1 / gap_s, self._speed - self._accel * gap_s)
            return True
        self._speed += SPARE_TORQUE * self._accel * gap_s
        self._lag = lag if lag <= MOST_LAG else lag - 1
        return lag <= MOST_LAG
