"""The step engine: both axes, the orders they get, and the faults that stop them."""

from collections.abc import Callable
from contextlib import suppress
from math import inf
from typing import TYPE_CHECKING

from skyrotor.drive.engine.axis import ANYWHERE, EngineAxis
from skyrotor.drive.engine.contact import RESAMPLE_S, Contact
from skyrotor.drive.engine.trajectory import clamp
from skyrotor.drive.gpio.pins import PinError, Pins, force_safe
from skyrotor.drive.interface import (
    RESTING_TICK_S,
    Clear,
    Correct,
    Declare,
    Distrust,
    Halt,
    Home,
    LastingFault,
    Order,
    Regear,
    Report,
    Restore,
    Retune,
    Rezone,
    Steer,
    Trip,
)
from skyrotor.drive.settings import DriveSettings
from skyrotor.drive.simulator.machine import Machine

if TYPE_CHECKING:
    from skyrotor.drive.engine.zone_guard import ZoneGuard
    from skyrotor.keep_out import KeepOut

HEARTBEAT_S = 0.5
WARNING_S = 60.0  # how long a warning stays in the reports
_EMERGENCY = "The emergency stop was pressed. Make sure that all is safe, release it, then `clear`."
_PAUSED = (
    "The controller went silent in mid-move, so the motors were stopped. Look for what overloads "
    "or suspends the computer, then `clear`."
)


class Engine:
    """Never waits, so any clock will do: its host calls `work` whenever `due_s` is reached."""

    def __init__(self, settings: DriveSettings, pins: Pins, clock: Callable[[], float]) -> None:
        self._settings, self._pins, self._clock = settings, pins, clock
        self._machine = pins if isinstance(pins, Machine) else None
        self.axes = (
            EngineAxis(settings.axes[0], pins, clock),
            EngineAxis(settings.axes[1], pins, clock),
        )
        self._named = {axis.settings.name: axis for axis in self.axes}
        self._zone_guard: ZoneGuard | None = None
        self._rezone(settings.zones, clock())
        button = settings.emergency_stop
        self._stop_button = Contact(pins, button) if button else None
        self._contacts = [contact for axis in self.axes for contact in axis.contacts]
        self._stow_input = Contact(pins, settings.stow_input) if settings.stow_input else None
        self._contacts += filter(None, [self._stow_input])
        self._stow_until_s = -inf
        self.has_switches = bool(self._contacts or self._stop_button)
        self._orders_seen = 0
        self._faults: list[str] = []  # those that last until Clear, even over a restart
        self._faults_raised = 0
        self._paused = False  # also a fault, but a restart is its very remedy
        self._button_seen = False  # the emergency stop, since the last Clear
        self._button_is_down = False
        self._warning, self._warning_ends_s = "", -inf
        self._cut_off = False  # by the emergency stop or a GPIO error, until Clear
        self._standing_down = False  # braking, then switching off, until the next Steer
        self._closing = False
        self._silent_s = inf  # when the heartbeat lapses
        self._attend_s = self.due_s = -inf

    def obey(self, order: Order) -> None:
        self._orders_seen += 1
        if not self._closing:
            self._guarded(order)

    def poll(self) -> None:
        """Look at the switches, as every order and every step also does."""
        self._guarded(None)

    def work(self) -> None:
        """Do the one thing that is most due."""
        now_s = self._clock()
        first, second = self.axes
        axis = first if first.motor.due_s <= second.motor.due_s else second
        motor = axis.motor
        try:
            if self._attend_s <= now_s or (
                self.has_switches and motor.steps_next and self._switch_ahead(axis)
            ):
                self._attend(now_s)
            if motor.due_s <= now_s:
                motor.act()
                if motor.step_s == inf:
                    self._attend_s = now_s
        except PinError as error:
            self._fail(error)
        due_s = first.motor.due_s if first.motor.due_s < second.motor.due_s else second.motor.due_s
        self.due_s = due_s if due_s < self._attend_s else self._attend_s

    def shut_down(self) -> None:
        """Brake and switch off for good. The host goes on calling `work` until `finished`."""
        self._closing = True
        self._stand_down(self._clock())
        self.poll()

    @property
    def finished(self) -> bool:
        return self._closing and all(axis.is_off for axis in self.axes)

    @property
    def moving(self) -> bool:
        first, second = self.axes
        return bool(first.motor.moving or second.motor.moving or first.homing or second.homing)

    def warn(self, text: str) -> None:
        self._warning, self._warning_ends_s = text, self._clock() + WARNING_S

    def report(self) -> Report:
        now_s, machine = self._clock(), self._machine
        true_deg = machine.angles_deg if machine else (None, None)
        return Report(
            self._orders_seen,
            (self.axes[0].report(now_s, true_deg[0]), self.axes[1].report(now_s, true_deg[1])),
            " ".join([*self._faults, _PAUSED] if self._paused else self._faults) or None,
            self._warning if now_s < self._warning_ends_s else None,
            now_s,
            self._lasting_fault() if self._faults else None,
            # While no orders come, the switch is not read. That must not pass for a lull.
            now_s < self._stow_until_s or bool(self._stow_input and self._stow_input.pressed),
            paused=self._paused and not self._faults,
            faults_raised=self._faults_raised,
            stop_button=self._button_is_down,
        )

    def _lasting_fault(self) -> LastingFault:
        ends = self.axes[0].tripped_end, self.axes[1].tripped_end
        return LastingFault(tuple(self._faults), self._cut_off, ends)

    @property
    def _in_fault(self) -> bool:
        return self._paused or bool(self._faults)

    def _guarded(self, order: Order | None) -> None:
        now_s = self._clock()
        try:
            if order is not None:
                self._apply(order, now_s)
                if self._zone_guard:
                    self._zone_guard.confine(now_s)
                if now_s + HEARTBEAT_S < self._silent_s < inf and self.moving:
                    self._silent_s = now_s + HEARTBEAT_S
            self._attend(now_s)
        except PinError as error:
            self._fail(error)
        self.due_s = min(self.axes[0].motor.due_s, self.axes[1].motor.due_s, self._attend_s)

    def _apply(self, order: Order, now_s: float) -> None:  # noqa: C901 one flat table
        match order:
            case Steer():
                next_s = clamp(order.next_s, now_s, now_s + RESTING_TICK_S)
                self._silent_s, self._standing_down = next_s + HEARTBEAT_S, False
                self._power_on(now_s)
                for axis, setpoint in zip(self.axes, order.setpoints, strict=True):
                    axis.steer(None if self._cut_off else setpoint, now_s, self._in_fault)
            case Halt():
                self._brake(now_s)
            case Home() if not self._in_fault:
                self._home(self._named[order.axis], now_s)
            case Declare():
                if not self._named[order.axis].declare(order):
                    self.warn(f"The {order.axis} angle was not set: `stop`, then give it again.")
                self._power_on(now_s)
            case Correct():
                self._named[order.axis].correct(order.by_deg, now_s)
            case Trip():
                self._named[order.axis].halt(now_s)
                self._named[order.axis].referenced = False
                self._latch(order.fault, now_s)
            case Retune():
                self._named[order.axis].retune(order.motion)
                if self._machine:
                    self._machine.allow_for(order.axis, order.motion)
            case Regear():
                self._regear(order, now_s)
            case Distrust():
                self._named[order.axis].referenced = False
            case Rezone(zones):
                self._rezone(zones, now_s)
            case Clear():
                self._clear(now_s)
            case Restore(fault):
                self._restore(fault)

    def _home(self, axis: EngineAxis, now_s: float) -> None:
        if self._zone_guard and (fault := self._zone_guard.against_homing(axis, now_s)):
            self._latch(fault, now_s)
            return
        self._resume(now_s)
        axis.start_homing()

    def _regear(self, order: Regear, now_s: float) -> None:
        name = order.count.axis
        self._named[name].regear(order, now_s)
        self._rezone(self._zones, now_s)  # the guard works in steps
        if self._machine:
            if order.rebuilds_mock:
                shaft = self._machine.shafts[name == "elevation"]
                shaft.fit_gears(order.gearing, order.count.memory[0])
            self._machine.allow_for(name, order.motion)

    def _rezone(self, zones: "KeepOut | None", now_s: float) -> None:
        self._zones, self._zone_guard = zones, None
        if zones:
            from skyrotor.drive.engine.zone_guard import ZoneGuard

            self._zone_guard = ZoneGuard(zones, self.axes)
        for axis in self.axes:
            axis.confine(ANYWHERE, now_s)

    def _restore(self, fault: LastingFault) -> None:
        self._faults = list(dict.fromkeys([*fault.texts, *self._faults]))
        self._cut_off |= fault.cut_off
        for axis, end in zip(self.axes, fault.tripped_ends, strict=True):
            axis.tripped_end = axis.tripped_end or end

    def _resume(self, now_s: float) -> None:
        if self._standing_down:
            self._silent_s, self._standing_down = now_s + HEARTBEAT_S, False
        self._power_on(now_s)

    def _power_on(self, now_s: float) -> None:
        if not (self._cut_off or self._standing_down):
            for axis in self.axes:
                axis.power_on(now_s)

    def _clear(self, now_s: float) -> None:
        if self._stop_button and self._stop_button.touched():
            return
        self._faults.clear()
        self._cut_off = self._paused = self._button_seen = False
        for axis in self.axes:
            axis.tripped_end = 0
        self._power_on(now_s)

    def _switch_ahead(self, axis: EngineAxis) -> bool:
        for contact in axis.watched():
            if contact.pressed or contact.touched():
                return True
        return self._stop_button is not None and self._stop_button.touched()

    def _attend(self, now_s: float) -> None:
        """Do all that is not a pulse: switches, homing, the heartbeat."""
        if now_s >= self._silent_s:
            self._miss_heartbeat(now_s)
        self._attend_s = self._silent_s
        if self.has_switches:
            self._sample(now_s)
        for axis in self.axes:
            if fault := axis.attend(now_s):
                self._latch(fault, now_s)
            if axis.motor.worst_delay_s:
                self.warn(
                    f"Pulses were up to {axis.motor.worst_delay_s * 1000:.0f} ms late, so the "
                    "motors slowed down. Lighten the computer's load, or lower max_speed_deg_s."
                )
                axis.motor.worst_delay_s = 0.0
            if axis.homing and not axis.motor.moving:
                self._attend_s = min(self._attend_s, now_s + RESAMPLE_S)
            if self._standing_down and not (axis.motor.moving or axis.motor.in_pulse):
                axis.power_off()

    def _sample(self, now_s: float) -> None:
        button = self._stop_button
        # Three reads in a row pass over a spike without letting another step through.
        self._button_is_down = button is not None and all(button.touched() for _ in range(3))
        if self._button_is_down and not self._button_seen:
            self._button_seen = True
            self._cut(_EMERGENCY, now_s)
        for contact in self._contacts:
            contact.sample(now_s)
            if contact.settling:
                self._attend_s = min(self._attend_s, now_s + RESAMPLE_S)
        if self._stow_input and self._stow_input.pressed:  # for long enough that a tick sees it
            self._stow_until_s = now_s + 2 * RESTING_TICK_S

    def _miss_heartbeat(self, now_s: float) -> None:
        if now_s > self._silent_s + HEARTBEAT_S / 5:
            # It is this process that was away, and the heartbeat may be waiting to be read.
            self._silent_s = now_s + HEARTBEAT_S / 4
            return
        self._paused |= self.moving
        self._stand_down(now_s)

    def _stand_down(self, now_s: float) -> None:
        self._silent_s, self._standing_down = inf, True
        self._brake(now_s)

    def _brake(self, now_s: float) -> None:
        for axis in self.axes:
            axis.brake(now_s)

    def _latch(self, fault: str, now_s: float) -> None:
        if fault not in self._faults:
            self._faults.append(fault)
            self._faults_raised += 1
        self._brake(now_s)

    def _cut(self, fault: str, now_s: float) -> None:
        """End all pulses at once, and switch off whatever still answers."""
        self._cut_off = True
        for axis in self.axes:
            axis.halt(now_s)
            with suppress(PinError):
                axis.power_off()
        self._latch(fault, now_s)

    def _fail(self, error: PinError) -> None:
        self._attend_s = inf
        for axis in self.axes:  # nobody knows whether a write that failed made a step
            axis.referenced &= not (axis.motor.moving or axis.motor.in_pulse)
        self._cut(str(error), self._clock())
        force_safe(self._pins, self._settings)
