"""The pin levels that turn one motor, for each kind of driver board."""

from skyrotor.drive.backends.pins import Pins
from skyrotor.drive.settings import AxisSettings, CoilWiring, StepDirWiring

# IN1 to IN4 at each half step. Odd rows have two coils on.
_UNIPOLAR: tuple[str, ...] = ("1000", "1100", "0100", "0110", "0010", "0011", "0001", "1001")
_BIPOLAR: tuple[str, ...] = ("1000", "1010", "0010", "0110", "0100", "0101", "0001", "1001")
_COILS_OFF = (False, False, False, False)
_COIL_SETTLE_S = 0.02  # for the rotor to line up with coils that were off


class StepDirOutput:
    phase = 0  # the driver chip keeps its own

    def __init__(self, pins: Pins, wiring: StepDirWiring, invert_dir: bool) -> None:
        self._write = pins.write
        self._wiring = wiring
        self._invert_dir = invert_dir
        self.pulse_s = wiring.pulse_s
        self.turn_s = wiring.dir_setup_s
        self.enable_s = 0.0 if wiring.enable_pin is None else wiring.enable_delay_s

    def power(self, on: bool) -> None:
        if self._wiring.enable_pin is not None:
            self._write(self._wiring.enable_pin, on == self._wiring.enable_active_high)

    def turn(self, direction: int) -> None:
        self._write(self._wiring.dir_pin, (direction > 0) != self._invert_dir)

    def step(self) -> None:
        self._write(self._wiring.step_pin, not self._wiring.invert_step)

    def end_pulse(self) -> None:
        self._write(self._wiring.step_pin, self._wiring.invert_step)


class CoilOutput:
    pulse_s = turn_s = 0.0
    enable_s = _COIL_SETTLE_S

    def __init__(self, pins: Pins, wiring: CoilWiring, invert_dir: bool) -> None:
        self._pins = pins
        self._numbers = wiring.pins
        rows = _BIPOLAR if wiring.bipolar else _UNIPOLAR
        if not wiring.half_step:
            rows = rows[1::2]
        self._rows = [tuple(level == "1" for level in row) for row in rows]
        self._sense = -1 if invert_dir else 1
        self._advance = 0
        self.phase = 0

    def power(self, on: bool) -> None:
        row = self._rows[self.phase % len(self._rows)]
        self._pins.write_group(self._numbers, row if on else _COILS_OFF)

    def turn(self, direction: int) -> None:
        self._advance = direction * self._sense

    def step(self) -> None:
        phase = (self.phase + self._advance) % len(self._rows)
        self._pins.write_group(self._numbers, self._rows[phase])
        self.phase = phase

    def end_pulse(self) -> None:
        """Coils hold their levels until the next step."""


def make_output(pins: Pins, axis: AxisSettings) -> StepDirOutput | CoilOutput:
    if isinstance(axis.wiring, CoilWiring):
        return CoilOutput(pins, axis.wiring, axis.invert_dir)
    return StepDirOutput(pins, axis.wiring, axis.invert_dir)
