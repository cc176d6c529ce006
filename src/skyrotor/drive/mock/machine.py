"""The mock back end: pins wired to simulated drivers, shafts and switches."""

from collections.abc import Callable, Sequence

from skyrotor.drive.backends.pins import pin_error, safe_levels
from skyrotor.drive.mock.boards import CoilBoard, StepDirBoard
from skyrotor.drive.mock.shaft import Shaft
from skyrotor.drive.mock.shaft_file import map_shafts
from skyrotor.drive.mock.switch import MockSwitch
from skyrotor.drive.mock.vcd import VcdWriter
from skyrotor.drive.settings import (
    AxisName,
    AxisSettings,
    CoilWiring,
    DriveSettings,
    Motion,
    Switch,
)

LIMIT_SWITCH_DEG = 1.0  # beyond travel, and beyond the home switch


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
            Shaft(axis, simulated.backlash_deg, state)
            for axis, simulated, state in zip(settings.axes, simulation.axes, states, strict=True)
        ]
        self._boards = [self._wire(*pair) for pair in zip(settings.axes, self.shafts, strict=True)]
        self._fit("emergency_stop", settings.emergency_stop, lambda: False)
        self._trace = None
        if simulation.trace_file is not None:
            wires = {f"{axis}_{wire}": False for axis in ("az", "el") for wire in ("step", "dir")}
            wires |= {name: self.levels[pin] for pin, name in self._wires.items()}
            self._trace = VcdWriter(simulation.trace_file, simulation.trace_origin_s, wires)

    @property
    def angles_deg(self) -> tuple[float, float]:
        return self.shafts[0].angle_deg, self.shafts[1].angle_deg

    @property
    def lost_steps(self) -> tuple[int, int]:
        return self.shafts[0].lost_steps, self.shafts[1].lost_steps

    @property
    def energised(self) -> tuple[bool, bool]:
        return self._boards[0].energised, self._boards[1].energised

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

    def _wire(self, axis: AxisSettings, shaft: Shaft) -> StepDirBoard | CoilBoard:
        name, wiring = axis.name[:2], axis.wiring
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
            self._coils[name] = CoilBoard(wiring, axis.invert_dir, shaft, self.levels)
            return self._coils[name]
        board = StepDirBoard(wiring, axis.invert_dir, shaft, self.levels)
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
