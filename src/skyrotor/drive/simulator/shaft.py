"""One simulated motor with its gears. Its state is mapped to a file, to outlive even a SIGKILL."""

import mmap
import struct
from collections.abc import Sequence
from dataclasses import replace
from math import inf, isfinite
from pathlib import Path

from skyrotor.drive.settings import AxisSettings, Gearing, Motion, SimulatedAxis
from skyrotor.errors import SkyrotorError, printable

VERSION = 1
_MAGIC = b"skyshaft"
# The magic, the version, then each axis's angle, slack and coil phase. Each number is one aligned
# store, so that a reader never sees half of it.
_LAYOUT = struct.Struct("=8sq6d")
ANGLE, SLACK, PHASE = range(3)
HARD_STOP_DEG = 5.0  # beyond travel, or beyond a home switch that is outside travel
PULL_IN_RATE = 600.0  # steps/s that the rotor takes up from rest
SPARE_TORQUE = 4.0  # the rotor's acceleration, as a multiple of the configured limit
MOST_LAG = 8.0  # steps that the rotor can trail its field by before it slips
STOPPED_AFTER_S = 0.025


def map_shafts(path: str | None, start_deg: Sequence[float]) -> "list[memoryview[float]]":
    """Return three live numbers for each axis. With no path they are kept in memory."""
    fresh = _LAYOUT.pack(_MAGIC, VERSION, start_deg[0], 0, 0, start_deg[1], 0, 0)
    store = bytearray(fresh) if path is None else _map(Path(path), fresh)
    numbers = memoryview(store).cast("d")
    return [numbers[2:5], numbers[5:8]]


def read_shaft_angles(path: str | Path) -> tuple[float, float]:
    """Return the true angles, from outside the step process, whether it runs or not."""
    with Path(path).open("rb") as file:
        numbers: Sequence[float] = _LAYOUT.unpack(file.read(_LAYOUT.size))[2:]
    return numbers[ANGLE], numbers[3 + ANGLE]


def _map(path: Path, fresh: bytes) -> mmap.mmap:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a+b") as file:
            file.seek(0)
            if not _is_whole(path, file.read(_LAYOUT.size + 1)):
                file.truncate(0)
                file.write(fresh)
                file.flush()
            return mmap.mmap(file.fileno(), _LAYOUT.size)
    except OSError as error:
        raise SkyrotorError(
            f"Cannot keep the simulated rotator's angles in {printable(str(path))}: "
            f"{error.strerror}. Set state_dir to a writable folder with room to spare."
        ) from None


def _is_whole(path: Path, content: bytes) -> bool:
    _, version, *numbers = _LAYOUT.unpack(content.ljust(_LAYOUT.size, b"\0")[: _LAYOUT.size])
    ours = content.startswith(_MAGIC)
    if ours and version > VERSION:
        raise SkyrotorError(
            f"{printable(str(path))} was written by a newer skyrotor. Upgrade, or delete it to "
            "start the simulated rotator afresh."
        )
    return ours and len(content) == _LAYOUT.size and all(map(isfinite, numbers))


class Shaft:
    def __init__(
        self, axis: AxisSettings, built: SimulatedAxis, state: "memoryview[float]"
    ) -> None:
        self.state = state
        self.lost_steps = 0  # pulses that should have turned the motor and did not
        self.jams = 0  # while there is one, neither the motor nor the wind turns it
        self.power_cuts = 0  # while there is one, only the wind does
        self._built = built
        gearing = built.gearing or replace(axis.gearing, backlash_deg=built.backlash_deg)
        self.fit_gears(gearing, round(state[SLACK]))
        self.low_deg, self.high_deg = (axis.homing.angle_deg,) * 2 if axis.homing else (inf, -inf)
        self._accel = self._lag = 0.0
        self._can_stall = bool(built.stall_speed_deg_s or built.stall_accel_deg_s2)
        self._stalled = False
        self._speed = PULL_IN_RATE  # the most that the rotor could be doing
        self._direction, self._stepped_s = 0, -inf
        self.allow_for(axis.motion)

    @property
    def angle_deg(self) -> float:
        return self.state[ANGLE]

    def fit_gears(self, gearing: Gearing, slack: int) -> None:
        """The shaft stays where it is. `slack` is the steps of play that are taken up."""
        self.invert_dir = gearing.invert_dir
        self._scale = gearing.steps_per_deg
        self._backlash = gearing.backlash_steps
        self._slack = min(max(slack, 0), self._backlash)
        self._origin_deg, self._steps = self.state[ANGLE], 0
        self._top_rate = (self._built.stall_speed_deg_s or inf) * self._scale

    def allow_for(self, motion: Motion) -> None:
        """Become a machine on which these settings are sound, as well as the earlier ones."""
        self.low_deg = min(self.low_deg, motion.min_deg)
        self.high_deg = max(self.high_deg, motion.max_deg)
        self._accel = max(self._accel, motion.max_accel_deg_s2 * self._scale)
        if self._built.stall_accel_deg_s2:
            self._accel = self._built.stall_accel_deg_s2 * self._scale / SPARE_TORQUE

    def slip(self, angle_deg: float) -> None:
        """Turn the shaft by force, as a gust would."""
        if self.jams:
            return
        self._origin_deg += angle_deg
        self.state[ANGLE] = self._origin_deg + self._steps / self._scale

    def take_back(self, direction: int) -> None:
        """Lose a step that has been made."""
        self.lost_steps += 1
        self.slip(-direction / self._scale)

    def step(self, direction: int, now_s: float) -> None:
        if self.jams or self.power_cuts or not self._keeps_up(direction, now_s):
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
        # A stalled rotor stands and buzzes until the pulses are slow enough to start it again.
        if self._stalled and gap_s * min(PULL_IN_RATE, self._top_rate / 2) < 1:
            return False
        if gap_s > STOPPED_AFTER_S or self._stalled:
            self._direction, self._speed, self._lag = direction, PULL_IN_RATE, 0.0
            self._stalled = False
            return True
        if direction != self._direction:
            self._speed -= SPARE_TORQUE * self._accel * gap_s
            if self._speed > PULL_IN_RATE:
                return False  # still spinning the other way
            self._direction, self._speed = direction, PULL_IN_RATE
        if self._speed > self._top_rate:
            self._speed = self._top_rate
        lag = self._lag + 1 - self._speed * gap_s
        if lag <= 0:
            self._lag = 0.0
            if self._speed > PULL_IN_RATE:
                self._speed = max(PULL_IN_RATE, 1 / gap_s, self._speed - self._accel * gap_s)
            return True
        self._speed += SPARE_TORQUE * self._accel * gap_s
        self._lag = lag if lag <= MOST_LAG else lag - 1
        self._stalled = self._can_stall and lag > MOST_LAG
        return lag <= MOST_LAG
