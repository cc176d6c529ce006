"""`doctor --move`: turns each axis a little and back, so that a person can check the wiring.

It never homes: until the direction is confirmed, a search could run the wrong way for a whole turn.
"""

import select
import signal
import sys
import time
from collections.abc import Container, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from time import monotonic, sleep
from typing import NamedTuple

from skyrotor.cli.checks.computer import Finding
from skyrotor.config.axis import AxisConfig
from skyrotor.config.drive_settings import drive_settings, parked_machine
from skyrotor.config.model import Config
from skyrotor.drive.engine.contact import Contact
from skyrotor.drive.engine.homing import BACK_OFF_DEG
from skyrotor.drive.gpio.choose import open_hardware, open_pins
from skyrotor.drive.gpio.claim import claim_motors
from skyrotor.drive.interface import Declare, Order, Report, Setpoint, Steer
from skyrotor.drive.process.parent import ProcessDrive
from skyrotor.drive.settings import AxisName, DriveSettings, Switch
from skyrotor.errors import SkyrotorError
from skyrotor.jobs import InlineWorker
from skyrotor.state.folder import SHAFT_FILE, locked_state
from skyrotor.state.pins import remember_pins
from skyrotor.state.position import Start, load_starts
from skyrotor.state.storage import Storage

TURN_DEG = 10.0
SPEED_DEG_S = 3.0
_LONGEST_TURN_S = 10.0
_TICK_S = 0.05
_PAUSE_S = 0.7  # to let the eye settle
_SETTLE_S = 0.15  # for the engine to have read the switches
WAYS = {
    "azimuth": ("clockwise, seen from above", "anticlockwise, seen from above"),
    "elevation": ("up from the front horizon", "down towards the front horizon"),
}
_POLL_S = 0.05


class Turn(NamedTuple):
    axis: AxisName
    from_deg: float
    by_deg: float
    speed_deg_s: float

    def __str__(self) -> str:
        return f"{abs(self.by_deg):.3g}° {WAYS[self.axis][self.by_deg < 0]}"


def plan_turn(name: AxisName, axis: AxisConfig, start: Start) -> Turn:
    speed_deg_s = min(SPEED_DEG_S, axis.max_speed_deg_s / 2)
    above_deg, below_deg = axis.max_deg - start.angle_deg, start.angle_deg - axis.min_deg
    if min(above_deg, below_deg) < -1 / axis.steps_per_deg:
        raise SkyrotorError(
            f"The {name} axis was left at {start.angle_deg:.1f}°, outside its travel. Start the "
            "daemon, and `park` it or declare its true angle with `position`."
        )
    size_deg = min(TURN_DEG, speed_deg_s * _LONGEST_TURN_S, max(above_deg, below_deg))
    upward = above_deg >= size_deg
    if axis.home_pin is not None and not axis.homes_downward:  # leave the switch, if there is room
        upward = below_deg < size_deg
    return Turn(name, start.angle_deg, size_deg if upward else -size_deg, speed_deg_s)


def try_motors(config: Config, config_path: Path) -> Iterator[Finding]:
    state_dir = Path(config.state_dir)
    try:
        with locked_state(state_dir):
            starts = load_starts(config)
            axes = zip(config.axes.items(), starts, strict=True)
            turns = [
                plan_turn(name, axis, start) for (name, axis), start in axes if not axis.is_fixed
            ]
            _require_clear(config, turns, starts)
            _announce(turns, starts)
            remember_pins(config, config_path)
            settings = _settings(config)
            seen_pressed: set[int] = set()
            yield show_switches(settings, seen_pressed)
            readings = _turn_all(settings, Storage.open(config, starts, InlineWorker()), turns)
    except SkyrotorError as error:
        yield Finding("move", "failed", str(error))
    except OSError as error:
        yield Finding("move", "failed", f"{error}.", "Check that file and its permissions.")
    else:
        yield from (_what_to_expect(turn, config.axes[turn.axis]) for turn in turns)
        yield from _judge_homes(settings, turns, readings, seen_pressed)


def _require_clear(config: Config, turns: list[Turn], starts: list[Start]) -> None:
    """Look both ways, as a miswired axis turns the other way."""
    zones, here = config.zones(), (starts[0].angle_deg, starts[1].angle_deg)
    for turn in turns:
        ends_deg = turn.from_deg - turn.by_deg, turn.from_deg + turn.by_deg
        one, other = ((a, here[1]) if turn.axis == "azimuth" else (here[0], a) for a in ends_deg)
        if zones and (name := zones.zone_between(one, other)):
            raise SkyrotorError(
                f'The keep-out zone "{name}" is within {abs(turn.by_deg):.3g}° in {turn.axis}, '
                "so the trial could enter it. Start the daemon, and move or declare the shafts "
                "further from it."
            )


def _settings(config: Config) -> DriveSettings:
    if not config.simulated:
        return drive_settings(config, None)
    shaft_file = str(Path(config.state_dir) / SHAFT_FILE)
    return drive_settings(config, replace(parked_machine(config), shaft_file=shaft_file))


def _announce(turns: list[Turn], starts: list[Start]) -> None:
    for turn, start in zip(turns, starts, strict=False):  # a fixed elevation has no turn
        say(f"The {turn.axis} axis will turn {turn}, at {turn.speed_deg_s:g}°/s, and back.")
        if start.doubt:
            say(f"  Its angle is unknown ({start.doubt}), so its travel cannot be enforced.")
    say("A miswired axis turns the other way, so leave room on both sides. Ctrl-C stops.")


def _turn_all(
    settings: DriveSettings, storage: Storage, turns: list[Turn]
) -> dict[AxisName, tuple[bool, bool]]:
    """Return whether each home switch read pressed before its axis turned, and at the far end."""
    readings = {}
    with (
        stop_requests() as stops,
        home_contacts(settings) as homes,
        closing(ProcessDrive(_without_homes(settings, homes))) as drive,
    ):
        drive.wait_ready()
        driver = _Driver(drive, stops)

        def at_home(index: int) -> bool:
            axis = settings.axes[index]
            if axis.name in homes:
                return homes[axis.name].touched()
            return bool(axis.homing and drive.report().axes[index].limit == axis.homing.direction)

        for axis, start in zip(settings.axes, storage.starts, strict=True):
            driver.send(Declare(axis.name, start.angle_deg, not start.doubt, start.memory))
        report = driver.hold((None, None), _SETTLE_S)
        if storage.position and not storage.position.allows_motion(report):
            raise SkyrotorError("The position cannot be stored, so nothing may move.")
        try:
            for index, turn in enumerate(turns):
                say(f"Turning the {turn.axis} axis {turn}...")
                before = at_home(index)
                driver.go(turn, turn.from_deg + turn.by_deg, _PAUSE_S)
                readings[turn.axis] = before, at_home(index)
                say("...and back.")
                driver.go(turn, turn.from_deg, 0.0)
        finally:
            storage.close(drive.close())
    return readings


def _without_homes(settings: DriveSettings, names: Container[AxisName]) -> DriveSettings:
    azimuth, elevation = (
        replace(axis, homing=None) if axis.name in names else axis for axis in settings.axes
    )
    return replace(settings, axes=(azimuth, elevation))


def _judge_homes(
    settings: DriveSettings,
    turns: list[Turn],
    readings: dict[AxisName, tuple[bool, bool]],
    seen_pressed: set[int],
) -> Iterator[Finding]:
    for axis, turn in zip(settings.axes, turns, strict=False):
        if axis.homing:
            switch, (before, after) = axis.homing.switch, readings[axis.name]
            homeward = turn.by_deg * axis.homing.direction > 0
            pressed = (after, before) if homeward else (before, after)
            by_hand = switch.pin in seen_pressed
            yield judge_home(axis.name, switch, pressed, abs(turn.by_deg), by_hand)


class _Driver:
    def __init__(self, drive: ProcessDrive, stops: list[int]) -> None:
        self._drive, self._stops = drive, stops
        self._sent = 0

    def send(self, order: Order) -> None:
        self._drive.send(order)
        self._sent += 1

    def go(self, turn: Turn, angle_deg: float, pause_s: float) -> None:
        point = Setpoint(time.monotonic(), angle_deg, 0.0, turn.speed_deg_s)
        self.hold((point, None) if turn.axis == "azimuth" else (None, point), pause_s)

    def hold(self, points: tuple[Setpoint | None, Setpoint | None], pause_s: float) -> Report:
        """Keep the heartbeat going until both axes have been at rest for `pause_s`."""
        first, busy_s = self._sent + 1, time.monotonic()
        while not self._stops:
            self.send(Steer(points))
            time.sleep(_TICK_S)
            report = self._drive.report()
            if report.fault:
                raise SkyrotorError(f"The trial was stopped. {report.fault}")
            if report.orders_seen < first or any(axis.moving for axis in report.axes):
                busy_s = time.monotonic()
            elif time.monotonic() - busy_s >= pause_s:
                return report
        raise SkyrotorError("The trial was interrupted. The motors were stopped where they were.")


@contextmanager
def stop_requests() -> Iterator[list[int]]:
    """Collect signals, so that not even a second Ctrl-C cuts braking or saving short."""
    stops: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: stops.append(number))
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    }
    try:
        yield stops
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _what_to_expect(turn: Turn, axis: AxisConfig) -> Finding:
    name = turn.axis
    wiring = "the order of coil_pins" if axis.coil_pins else "the coil pairs and enable_active"
    return Finding(
        f"move_{name}",
        "ok",
        f"You should have seen the {name} axis turn {turn}, and come back.",
        f"The other way: set {name}.invert_dir = {str(not axis.invert_dir).lower()}. "
        "Another angle: check microsteps against the driver, then steps_per_rev and gear_ratio. "
        f"The other axis: swap their pins. A buzz or nothing: check the motor supply, {wiring}.",
    )


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def show_switches(settings: DriveSettings, seen_pressed: set[int]) -> Finding:
    """At a terminal, go on showing changes until Enter. Adds pins to `seen_pressed`."""
    with claim_motors(settings), closing(open_pins(settings, monotonic)) as pins:
        contacts = {
            f"{name} (GPIO {switch.pin})": (switch.pin, Contact(pins, switch))
            for name, switch in _switches(settings)
            if switch
        }
        states: dict[str, str] = {}
        _look(contacts, states, seen_pressed)
        if sys.stdin and sys.stdin.isatty():
            if contacts:
                say("Work each switch by hand, and see it change here.")
            say("Press Enter to start the motors, or Ctrl-C to leave.")
            while not select.select([sys.stdin], [], [], _POLL_S)[0]:
                _look(contacts, states, seen_pressed)
            if not sys.stdin.readline():
                raise KeyboardInterrupt  # Ctrl-D is no consent
    if not states:
        return Finding("switches", "skipped", "No switch is configured.")
    return Finding(
        "switches",
        "ok",
        f"The {'; '.join(f'{name} is {state}' for name, state in states.items())}.",
        "If one reads the wrong way round, change home_switch, limit_switch or "
        "emergency_stop_switch. If one never changes, check its pin and its wire to ground.",
    )


@contextmanager
def home_contacts(settings: DriveSettings) -> Iterator[dict[AxisName, Contact]]:
    """Hold the home switches' pins, and no others, beside a step process that does not home.

    One that is also a limit is left to that process, which needs it.
    """
    switches = {
        axis.name: axis.homing.switch
        for axis in settings.axes
        if axis.homing and axis.homing.switch not in (axis.min_limit, axis.max_limit)
    }
    if not switches:
        yield {}
        return
    if settings.simulation:
        pins = open_pins(settings, monotonic)
    else:
        pins = open_hardware(settings.backend, {}, [switch.pin for switch in switches.values()])
    with closing(pins):
        sleep(_POLL_S)  # for the pull-ups to charge the cables
        yield {name: Contact(pins, switch) for name, switch in switches.items()}


def judge_home(
    name: AxisName, switch: Switch, pressed: tuple[bool, bool], apart_deg: float, by_hand: bool
) -> Finding:
    """`pressed` holds the readings at the two ends of a turn, the one nearer home first.

    One reading proves nothing: on its cam, a switch of the wrong sense reads free.
    """
    check, what = f"home_{name}", f"The {name} home switch (GPIO {switch.pin})"
    other = "normally-open" if switch.normally_closed else "normally-closed"
    sense = f'set {name}.home_switch = "{other}"'
    again = "Keep the service stopped, as it homes at once, until `doctor --move` passes."
    near, far = pressed
    if far and not near:
        return Finding(
            check,
            "failed",
            f"{what} reads free towards home and pressed away from it, so homing would drive "
            "into the hard stop.",
            f"If the axis turned the wrong way, change invert_dir; if not, {sense}. {again}",
        )
    if far:
        wire = "a cut wire" if switch.normally_closed else "a short to ground"
        return Finding(
            check,
            "failed" if apart_deg >= BACK_OFF_DEG else "warning",
            f"{what} reads pressed at both ends of a {apart_deg:.3g}° turn.",
            f"If the axis turned as announced and left the cam, look for {wire} or a stuck "
            f"switch, or {sense}. {again}",
        )
    if near or by_hand:
        return Finding(check, "ok", f"{what} was seen both pressed and free, the right way round.")
    if switch.normally_closed:
        return Finding(check, "ok", f"{what} is free and closed, so its wires are whole.")
    return Finding(
        check,
        "warning",
        f"{what} never read pressed. It is normally open, so a cut wire would read the same, "
        "and homing would drive into the hard stop.",
        "Run `doctor --move` at a terminal, and press the switch by hand when asked.",
    )


def _look(
    contacts: dict[str, tuple[int, Contact]], states: dict[str, str], seen_pressed: set[int]
) -> None:
    for name, (pin, contact) in contacts.items():
        state = "pressed" if contact.touched() else "free"
        if state == "pressed":
            seen_pressed.add(pin)
        if states.get(name) != state:
            states[name] = state
            say(f"  {name}: {state}")


def _switches(settings: DriveSettings) -> Iterator[tuple[str, Switch | None]]:
    for axis in settings.axes:
        yield f"{axis.name} home switch", axis.homing.switch if axis.homing else None
        yield f"{axis.name} min limit", axis.min_limit
        yield f"{axis.name} max limit", axis.max_limit
    yield "emergency stop", settings.emergency_stop
    yield "wind switch", settings.stow_input
