"""The mock back end: pins wired to simulated drivers, shafts and switches."""

from collections.abc import Callable, Mapping, Sequence
from math import atan2, inf, pi

from skyrotor.drive.gpio.pins import pin_error, safe_levels
from skyrotor.drive.settings import (
    AxisName,
    AxisSettings,
    CoilWiring,
    DriveSettings,
    Motion,
    StepDirWiring,
    Switch,
)
from skyrotor.drive.simulator.shaft import PHASE, Shaft, map_shafts
from skyrotor.drive.simulator.vcd import VcdWriter

_CHATTER_S = 0.0003
LIMIT_SWITCH_DEG = 1.0  # beyond travel, and beyond the home switch
_ROUNDING_S = 1e-8  # times are floats


class MockSwitch:
    """A switch that the simulated shaft presses, unless it is forced."""

    __slots__ = ("_changed_s", "_normally_closed", "_pressed", "_reached", "bounce_s", "forced")

    def __init__(self, switch: Switch, reached: Callable[[], bool]) -> None:
        # True: pressed by hand, or stuck. False: broken, so never pressed. None: up to the shaft.
        self.forced: bool | None = None
        self.bounce_s = 0.0  # how long it chatters after each change
        self._normally_closed = switch.normally_closed
        self._reached = reached
        self._pressed = False
        self._changed_s = -inf

    def level(self, now_s: float) -> bool:
        pressed = self._reached() if self.forced is None else self.forced
        if pressed != self._pressed:
            self._pressed, self._changed_s = pressed, now_s
        since_s = now_s - self._changed_s
        if since_s < self.bounce_s and int(since_s / _CHATTER_S) % 2:
            pressed = not pressed
        return pressed == self._normally_closed


class StepDirBoard:
    def __init__(self, wiring: StepDirWiring, shaft: Shaft, levels: Mapping[int, bool]) -> None:
        self._wiring = wiring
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
            self._made = 1 if self._levels[wiring.dir_pin] != self._shaft.invert_dir else -1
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
    def __init__(self, wiring: CoilWiring, shaft: Shaft, levels: Mapping[int, bool]) -> None:
        self._wiring = wiring
        self._shaft = shaft
        self._levels = levels

    @property
    def energised(self) -> bool:
        return any(self._levels[pin] for pin in self._wiring.pins)

    @property
    def invert_dir(self) -> bool:
        return self._shaft.invert_dir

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


class Machine:
    """Wires and switches have names such as az_step, el_home, az_max and emergency_stop."""

    def __init__(self, settings: DriveSettings, clock: Callable[[], float]) -> None:
        simulation = settings.simulation
        if simulation is None:
            raise ValueError("the mock back end needs a simulation")
        self._clock = clock
        self.levels = dict(safe_levels(settings))
        self.broken_pins: set[int] = set()  # any use of these is a GPIO error
        self.switches: dict[str, MockSwitch] = {}
        self._inputs: dict[int, MockSwitch] = {}
        self._wires: dict[int, str] = {}
        self._listeners: dict[int, Callable[[bool, float], None]] = {}
        self._coils: dict[str, CoilBoard] = {}
        states = map_shafts(simulation.shaft_file, [axis.start_deg for axis in simulation.axes])
        self.shafts = [
            Shaft(axis, simulated, state)
            for axis, simulated, state in zip(settings.axes, simulation.axes, states, strict=True)
        ]
        self._boards = [self._wire(*pair) for pair in zip(settings.axes, self.shafts, strict=True)]
        self._fit("emergency_stop", settings.emergency_stop, lambda: False)
        self._fit("stow", settings.stow_input, lambda: False)
        self._origin_s = simulation.trace_origin_s
        self._mishaps = sorted(simulation.mishaps, key=lambda mishap: mishap.at_s)[::-1]
        self._trace = None
        if simulation.trace_file is not None:
            wires = {f"{axis}_{wire}": False for axis in ("az", "el") for wire in ("step", "dir")}
            wires |= {name: self.levels[pin] for pin, name in self._wires.items()}
            self._trace = VcdWriter(simulation.trace_file, simulation.trace_origin_s, wires)

    @property
    def angles_deg(self) -> tuple[float, float]:
        """The true angles. Every report asks, and so lets the mishaps that are due happen."""
        while self._mishaps and self._origin_s + self._mishaps[-1].at_s <= self._clock():
            mishap = self._mishaps.pop()
            shaft = self.shafts[mishap.axis == "elevation"]
            shaft.jams += mishap.jams
            shaft.power_cuts += mishap.power_cuts
            shaft.slip(mishap.slip_deg)
        return self.shafts[0].angle_deg, self.shafts[1].angle_deg

    @property
    def next_mishap_s(self) -> float:
        return self._origin_s + self._mishaps[-1].at_s if self._mishaps else inf

    @property
    def lost_steps(self) -> tuple[int, int]:
        return self.shafts[0].lost_steps, self.shafts[1].lost_steps

    @property
    def energised(self) -> tuple[bool, bool]:
        azimuth, elevation = (bool(board and board.energised) for board in self._boards)
        return azimuth, elevation

    def allow_for(self, axis: AxisName, motion: Motion) -> None:
        self.shafts[axis == "elevation"].allow_for(motion)

    def write(self, pin: int, level: bool) -> None:
        if pin in self.broken_pins:
            raise pin_error(pin, OSError("simulated error"))
        if self.levels[pin] != level:
            now_s = self._clock()
            if self._trace:
                self._trace.record(now_s, self._wires[pin], level)
            self.levels[pin] = level
            if listener := self._listeners.get(pin):
                listener(level, now_s)

    def write_group(self, pins: Sequence[int], levels: Sequence[bool]) -> None:
        for pin, level in zip(pins, levels, strict=True):
            self.write(pin, level)
        now_s = self._clock()
        for name, board in self._coils.items():
            steps = board.settle(now_s)
            if self._trace:  # coils are also shown as STEP and DIR, so that all traces read alike
                for _ in range(abs(steps)):
                    self._trace.record(now_s, f"{name}_dir", (steps > 0) != board.invert_dir)
                    self._trace.record(now_s, f"{name}_step", True, later_us=1)
                    self._trace.record(now_s, f"{name}_step", False, later_us=1)

    def read(self, pin: int) -> bool:
        if pin in self.broken_pins:
            raise pin_error(pin, OSError("simulated error"))
        return self._inputs[pin].level(self._clock())

    def close(self) -> None:
        trace, self._trace = self._trace, None
        if trace:
            trace.close(self._clock())

    def _wire(self, axis: AxisSettings, shaft: Shaft) -> StepDirBoard | CoilBoard | None:
        name, wiring = axis.name[:2], axis.wiring
        if wiring is None:
            return None
        if home := axis.homing:
            trip_deg = home.angle_deg * home.direction - 1e-9
            self._fit(
                f"{name}_home", home.switch, lambda: shaft.angle_deg * home.direction >= trip_deg
            )
        beyond = LIMIT_SWITCH_DEG
        self._fit(f"{name}_min", axis.min_limit, lambda: shaft.angle_deg <= shaft.low_deg - beyond)
        self._fit(f"{name}_max", axis.max_limit, lambda: shaft.angle_deg >= shaft.high_deg + beyond)
        if isinstance(wiring, CoilWiring):
            self._wires |= {pin: f"{name}_in{n}" for n, pin in enumerate(wiring.pins, 1)}
            self._coils[name] = CoilBoard(wiring, shaft, self.levels)
            return self._coils[name]
        board = StepDirBoard(wiring, shaft, self.levels)
        for pin, wire, listener in (
            (wiring.step_pin, "step", board.on_step),
            (wiring.dir_pin, "dir", board.on_dir),
            (wiring.enable_pin, "enable", board.on_enable),
        ):
            if pin is not None:
                self._wires[pin], self._listeners[pin] = f"{name}_{wire}", listener
        return board

    def _fit(self, name: str, switch: Switch | None, reached: Callable[[], bool]) -> None:
        if switch:  # a limit on the home switch's pin is that same switch
            self.switches[name] = self._inputs.setdefault(switch.pin, MockSwitch(switch, reached))
