"""Simulated driver boards, which turn a shaft when their pins say so."""

from collections.abc import Mapping
from math import atan2, inf, pi

from skyrotor.drive.mock.shaft import Shaft
from skyrotor.drive.mock.shaft_file import PHASE
from skyrotor.drive.settings import CoilWiring, StepDirWiring

_ROUNDING_S = 1e-8  # times are floats


class StepDirBoard:
    def __init__(
        self, wiring: StepDirWiring, invert_dir: bool, shaft: Shaft, levels: Mapping[int, bool]
    ) -> None:
        self._wiring = wiring
        self._invert_dir = invert_dir
        self._shaft = shaft
        self._levels = levels
        self._edge_s = self._turned_s = -inf
        self._enabled_s = -inf if wiring.enable_pin is None else inf
        self._made = 0  # the direction of the step that the last pulse made, if it made one

    @property
    def energised(self) -> bool:
        pin = self._wiring.enable_pin
        return pin is None or self._levels[pin] == self._wiring.enable_active_high

    def on_enable(self, level: bool, now_s: float) -> None:
        self._enabled_s = now_s if level == self._wiring.enable_active_high else inf

    def on_dir(self, _level: bool, now_s: float) -> None:
        self._turned_s = now_s
        if now_s + _ROUNDING_S < self._edge_s + self._wiring.dir_setup_s:
            self._spoil()

    def on_step(self, level: bool, now_s: float) -> None:
        wiring, time_s = self._wiring, now_s + _ROUNDING_S
        in_time, self._edge_s = time_s >= self._edge_s + wiring.pulse_s, now_s
        if level == wiring.invert_step:
            if not in_time:
                self._spoil()
        elif (
            in_time
            and time_s >= self._turned_s + wiring.dir_setup_s
            and time_s >= self._enabled_s + wiring.enable_delay_s
        ):
            self._made = 1 if self._levels[wiring.dir_pin] != self._invert_dir else -1
            self._shaft.step(self._made, now_s)
        else:
            self._made = 0
            self._shaft.lost_steps += 1

    def _spoil(self) -> None:
        """The last pulse turns out to have been too short for the chip to see."""
        if self._made:
            self._shaft.take_back(self._made)
            self._made = 0


class CoilBoard:
    def __init__(
        self, wiring: CoilWiring, invert_dir: bool, shaft: Shaft, levels: Mapping[int, bool]
    ) -> None:
        self._wiring = wiring
        self.invert_dir = invert_dir
        self._shaft = shaft
        self._levels = levels

    @property
    def energised(self) -> bool:
        return any(self._levels[pin] for pin in self._wiring.pins)

    def settle(self, now_s: float) -> int:
        """Let the rotor line up with the field. Return the steps that the field has turned."""
        wiring, state = self._wiring, self._shaft.state
        a, b, c, d = (self._levels[pin] for pin in wiring.pins)
        x, y = (a - b, c - d) if wiring.bipolar else (a - c, b - d)
        if not (x or y):
            return 0
        eighths = atan2(y, x) * 4 / pi
        phases = 8 if wiring.half_step else 4
        phase = round(eighths) if wiring.half_step else round(eighths) // 2
        steps = (phase - round(state[PHASE]) + phases // 2) % phases - phases // 2
        if steps == -phases // 2:  # pulled both ways alike
            self._shaft.lost_steps += 1
            return 0
        state[PHASE] = phase
        steps *= -1 if self.invert_dir else 1
        for _ in range(abs(steps)):
            self._shaft.step(1 if steps > 0 else -1, now_s)
        return steps
