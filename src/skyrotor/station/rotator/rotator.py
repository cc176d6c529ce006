"""The controller's view of the drive: where each shaft is, and which orders are on their way."""

import logging
import math
from dataclasses import replace
from typing import TYPE_CHECKING

from skyrotor.config.drive_settings import gearing_of, motion, simulated_build
from skyrotor.config.model import Config
from skyrotor.drive import interface as orders
from skyrotor.drive.interface import RESTING_TICK_S, Drive, Order, Report
from skyrotor.drive.settings import AxisName, Motion
from skyrotor.errors import SkyrotorError
from skyrotor.mount.planning.plan import Shafts
from skyrotor.state.position import Datum, Start
from skyrotor.state.storage import Storage
from skyrotor.station.inhibits import (
    CannotStore,
    DriveFault,
    Inhibits,
    LongPause,
    NoContact,
    UnknownPosition,
)
from skyrotor.station.rotator.axis import (
    BRAKE,
    STOPPED_ABRUPTLY,
    HomingState,
    RotatorAxis,
    Setpoints,
)
from skyrotor.station.rotator.encoder_gate import EncoderGate
from skyrotor.station.rotator.regearing import kept, rework, side_of_play

if TYPE_CHECKING:
    from skyrotor.station.rotator.router import Router

log = logging.getLogger("skyrotor")

REST_BEFORE_SAVING_S = 2.0
_DISK_PATIENCE_S = 30.0
_NEAR_END_DEG = 30.0  # an encoder puts a slip right before a shaft can have gone so far
_SLEWING_DEG_S = 0.2  # any slower, and a second between encoder readings does no harm


class Rotator:
    """Passes orders to the drive, and raises the inhibits that the drive and the disk give."""

    report: Report

    def __init__(
        self,
        drive: Drive,
        config: Config,
        storage: Storage,
        inhibits: Inhibits,
        starts: list[Start],
    ) -> None:
        self._drive = drive
        self._storage = storage
        self._inhibits = inhibits
        self.axes = {
            name: RotatorAxis(name, axis.home_pin is not None, start)
            for (name, axis), start in zip(config.axes.items(), starts, strict=True)
        }
        self.azimuth, self.elevation = self.axes.values()
        self._travel_deg = {name: (one.min_deg, one.max_deg) for name, one in config.axes.items()}
        self._geared = dict(config.axes)  # each axis's config, as of its last new gearing
        self.router = self._router_for(config)
        self._sent = self._cleared_at = self._resumed_at = 0
        self._must_store = False  # a declared angle
        self.is_saving = False  # the angle that a person has declared
        self.save_error: str | None = None  # why that angle could not be stored
        self.resting = False  # the drive expects no tick for RESTING_TICK_S
        self._sound = False  # the last report gave no reason for an inhibit
        self._held_since_s = math.inf
        self._busy_s = -REST_BEFORE_SAVING_S
        if fault := storage.fault.value:  # first, so that motors that were cut off stay so
            self._send(orders.Restore(fault))
            self.azimuth.last_limit, self.elevation.last_limit = fault.tripped_ends
        for axis in self.axes.values():
            self._declare(axis, axis.start)
        self._read()

    def refresh(self) -> None:
        self._read()
        for axis in self.axes.values():
            in_fault = axis.last_limit and (self.report.fault or axis.why_lost())
            axis.last_limit = axis.report.limit or (axis.last_limit if in_fault else 0)
            if axis.homing == HomingState.RUNNING and axis.settled:
                axis.homing, lost_steps = None, axis.report.lost_steps
                if axis.report.referenced and not self.report.fault:
                    axis.times_homed += 1
                    config = self._geared[axis.name]
                    side = 0.0 if config.homes_downward else 1.0
                    self._set_datum(axis, Datum(config.homes_at_deg, side))
                    lost = "" if lost_steps is None else f"; {lost_steps} steps were lost"
                    log.info("The %s axis is homed%s", axis.name, lost)

    def _read(self) -> None:
        """Take the drive's report, with the orders that are still on their way filled in."""
        report, azimuth, elevation = self._drive.report(), self.azimuth, self.elevation
        azimuth.take(report.axes[0], report.orders_seen)
        elevation.take(report.axes[1], report.orders_seen)
        if report.orders_seen < max(
            azimuth.declared_at,
            elevation.declared_at,
            azimuth.distrusted_at,
            elevation.distrusted_at,
        ):
            report = replace(report, axes=(azimuth.report, elevation.report))
            if not report.orders_seen and (fault := self._storage.fault.value):
                report = replace(report, fault=" ".join(fault.texts), lasting_fault=fault)
        self.report = report
        was_sound = self._sound
        self._sound = not report.fault and azimuth.report.referenced and elevation.report.referenced
        if not (self._sound and was_sound):
            self._raise_inhibits()

    def _raise_inhibits(self) -> None:
        report, azimuth, elevation = self.report, self.azimuth, self.elevation
        resuming = report.orders_seen < self._resumed_at
        self._inhibits.set(LongPause, report.fault if report.paused and not resuming else None)
        self._inhibits.set(NoContact, report.fault if report.out_of_contact else None)
        other = None if report.paused or report.out_of_contact else report.fault
        self._inhibits.set(DriveFault, other, report.faults_raised)
        lost = azimuth.why_lost() or elevation.why_lost()
        if self.router and not (lost or self.homing):
            lost = self.router.why_not_home()
        self._inhibits.set(UnknownPosition, lost)

    def _router_for(self, config: Config) -> "Router | None":
        if (zones := config.zones()) is None:
            return None
        from skyrotor.station.rotator.router import Router

        return Router(config, zones, (self.azimuth, self.elevation))

    def rezone(self, config: Config) -> None:
        """Take up a new config's keep-out zones, or its travel among them."""
        if self.router or config.keep_out:
            if config.keep_out and not (self.router and self.router.zones == config.zones()):
                for axis in self.axes.values():
                    # The way to its switch may no longer be clear.
                    if axis.homing in (HomingState.WANTED, HomingState.RUNNING):
                        axis.homing, axis.ordered_at = HomingState.QUEUED, self._send(orders.Halt())
            self.router = self._router_for(config)
            self._send(orders.Rezone(self.router.zones if self.router else None))
        for axis in self.axes.values():
            if axis.homing == HomingState.QUEUED and not self.router:
                axis.homing = HomingState.WANTED

    @property
    def angles_deg(self) -> tuple[float, float]:
        return self.azimuth.report.angle_deg, self.elevation.report.angle_deg

    def shafts(self, time_s: float) -> Shafts:
        rates_deg_s = self.azimuth.report.rate_deg_s, self.elevation.report.rate_deg_s
        return Shafts(time_s, self.angles_deg, rates_deg_s)

    @property
    def homing(self) -> bool:
        return bool(self.azimuth.homing or self.elevation.homing)

    @property
    def slews_among_zones(self) -> bool:
        rates_deg_s = self.azimuth.report.rate_deg_s, self.elevation.report.rate_deg_s
        return self.router is not None and max(map(abs, rates_deg_s)) > _SLEWING_DEG_S

    @property
    def would_home_after_crash(self) -> bool:
        """Whether an axis with a home switch has no trusted angle on the disk."""
        store = self._storage.position
        return store is not None and any(
            axis.has_home_switch and not (axis.report.referenced and store.is_up_to_date)
            for axis in self.axes.values()
        )

    @property
    def orders_sent(self) -> int:
        return self._sent

    @property
    def caught_up(self) -> bool:
        """Whether the drive has answered the last `clear`."""
        return self.report.orders_seen >= self._cleared_at

    def clear(self) -> None:
        self._cleared_at = self._send(orders.Clear())

    def go_on_after_pause(self) -> None:
        """Clear that fault, and take it for gone already, so that no command is refused."""
        self.halt()
        self._resumed_at = self._send(orders.Clear())
        self._inhibits.set(LongPause, None)

    def halt(self) -> None:
        sent_at = self._send(orders.Halt())
        for axis in self.axes.values():
            axis.homing, axis.course, axis.ordered_at = None, None, sent_at

    def home(self, *, only_if_lost: bool = False, only: AxisName | None = None) -> None:
        if only_if_lost and self.router and self.router.why_not_home():
            return
        for axis in [self.axes[only]] if only else self.axes.values():
            if axis.has_home_switch and not (only_if_lost and axis.report.referenced):
                axis.homing = axis.homing or (
                    HomingState.QUEUED if self.router else HomingState.WANTED
                )

    def store_afresh(self) -> None:
        """The stored angle is now known to be wrong, so it is withdrawn and then saved anew."""
        if self._storage.position:
            self._storage.position.note_wrong()
        self._must_store = not self._withdraw_position()

    def declare(self, axis: RotatorAxis, angle_deg: float, *, by_encoder: bool = False) -> None:
        if self._storage.position and not by_encoder:
            self.is_saving, self.save_error = True, None
        self.store_afresh()
        datum = self._datum_here(axis, angle_deg)
        self._declare(axis, Start(angle_deg, None, axis.report.memory, by_encoder, datum))
        self._read()

    def _declare(self, axis: RotatorAxis, start: Start) -> None:
        self._renumber(axis, start, _declaration(axis, start))

    def _renumber(self, axis: RotatorAxis, start: Start, order: Order) -> None:
        axis.ordered_at = axis.declared_at = self._send(order)
        axis.start, axis.course = start, None
        self._set_datum(axis, start.datum, start.doubt)

    def _datum_here(self, axis: RotatorAxis, angle_deg: float) -> Datum:
        return Datum(angle_deg, side_of_play(axis.report, gearing_of(self._geared[axis.name])))

    def _set_datum(self, axis: RotatorAxis, datum: Datum | None, doubt: str | None = None) -> None:
        axis.datum = datum
        if self._storage.position:
            self._storage.position.note_datum(int(axis is self.elevation), datum, doubt)

    def regear(self, axis: RotatorAxis, config: Config) -> None:
        """Take up an axis's new gearing and motion. Both axes must be at rest."""
        before, after = self._geared[axis.name], config.axes[axis.name]
        gearings = gearing_of(before), gearing_of(after)
        # Such a mock is always built as the config says, so its old count was right.
        rebuilds_mock = config.simulated and simulated_build(config, axis.name) is None
        if not axis.report.referenced:
            start = kept(axis.report, *gearings, axis.start.doubt or STOPPED_ABRUPTLY)
        elif rebuilds_mock:
            start = kept(axis.report, *gearings, None)
        else:
            start = rework(axis.report, axis.datum, before, after)
        self.store_afresh()
        self._geared[axis.name] = after
        self._travel_deg[axis.name] = after.min_deg, after.max_deg
        if self._storage.position:
            self._storage.position.note_gearing(int(axis is self.elevation), after)
        count = _declaration(axis, start)
        self._renumber(axis, start, orders.Regear(gearings[1], motion(after), count, rebuilds_mock))
        axis.times_regeared += 1
        self._read()

    def distrust(self, axis: RotatorAxis, doubt: str) -> None:
        self.store_afresh()
        axis.ordered_at = axis.distrusted_at = self._send(orders.Distrust(axis.name))
        axis.start = axis.start._replace(doubt=doubt)
        self._set_datum(axis, None, doubt)
        self._read()

    def correct(self, axis: RotatorAxis, by_deg: float, *, calibrated: bool) -> None:
        """An uncalibrated encoder takes its zero from the count, so its word is no datum."""
        self.store_afresh()
        axis.ordered_at = axis.corrected_at = self._send(orders.Correct(axis.name, by_deg))
        datum = self._datum_here(axis, axis.report.angle_deg + by_deg)
        self._set_datum(axis, datum if calibrated else None)

    def trip(self, axis: RotatorAxis, fault: str) -> None:
        self.store_afresh()
        axis.ordered_at = axis.corrected_at = self._send(orders.Trip(axis.name, fault))

    def retune(self, axis: RotatorAxis, motion: Motion) -> None:
        self._travel_deg[axis.name] = motion.min_deg, motion.max_deg
        self._send(orders.Retune(axis.name, motion))

    def steer(
        self,
        setpoints: Setpoints,
        now_s: float,
        tick_s: float,
        gate: EncoderGate | None,
        *,
        expect_motion: bool,
    ) -> None:
        """Pass on the tick's setpoints, once the stored position has been withdrawn."""
        if self.router:
            setpoints, may_home, cannot_home = self.router.lead(setpoints, now_s)
            if may_home:
                may_home.homing = HomingState.WANTED
            if cannot_home:
                self.azimuth.homing = self.elevation.homing = None
        courses = [
            (axis, (point.angle_deg, point.rate_deg_s) if point else None)
            for axis, point in zip(self.axes.values(), setpoints, strict=True)
        ]
        setting_off = [
            a for a, new in courses if a.homing == HomingState.WANTED or (new and new != a.course)
        ]
        if self._must_hold_back(now_s, moves=bool(setting_off) or expect_motion):
            self.resting = False
            self._wait_for_disk(now_s)
            return
        self._held_since_s = math.inf
        if gate and self._awaits_encoders(gate, now_s, setpoints, sets_off=bool(setting_off)):
            self.resting = False
            self._brake_and_wait()
            return
        # A drive that reads its angles does its own work in the tick.
        answers = self.report.counted and self.report.orders_seen == self._sent
        self.resting = answers and now_s - self._busy_s > REST_BEFORE_SAVING_S
        next_s = now_s + (RESTING_TICK_S if self.resting else tick_s)
        sent_at = self._send(orders.Steer(setpoints, next_s))
        for axis, course in courses:
            axis.course = course
        for axis in setting_off:
            if axis.homing == HomingState.WANTED:
                axis.homing, sent_at = HomingState.RUNNING, self._send(orders.Home(axis.name))
                # A search that is cut short may have reset the count.
                self._set_datum(axis, None, None if axis.report.referenced else axis.start.doubt)
            axis.ordered_at = axis.set_off_at = sent_at

    def _awaits_encoders(
        self, gate: EncoderGate, now_s: float, setpoints: Setpoints, *, sets_off: bool
    ) -> bool:
        axes = self.axes.values()
        from_rest = sets_off and not any(axis.may_be_moving for axis in axes)
        at_stake = self.router is not None or (from_rest and self._nears_an_end(setpoints))
        shut = gate.is_shut(now_s, sets_off_from_rest=from_rest and at_stake) and at_stake
        if not (shut and (any(setpoints) or self.homing)):
            return False
        for axis in axes:
            axis.held_back = True
            # A search ignores setpoints, so it must begin again.
            if axis.homing == HomingState.RUNNING:
                axis.homing, axis.ordered_at = HomingState.QUEUED, self._send(orders.Halt())
        return True

    def _nears_an_end(self, setpoints: Setpoints) -> bool:
        """Whether a move leads so near to an end of travel that a slip could take it beyond."""
        for axis, point in zip(self.axes.values(), setpoints, strict=True):
            if point and not self.homing and point.angle_deg != axis.report.angle_deg:
                end_deg = self._travel_deg[axis.name][point.angle_deg > axis.report.angle_deg]
                if abs(end_deg - point.angle_deg) < _NEAR_END_DEG:
                    return True
        return False

    def _must_hold_back(self, now_s: float, *, moves: bool) -> bool:
        """Withdraw the stored position before motion, and store it again after a rest."""
        azimuth, elevation = self.azimuth, self.elevation
        azimuth.held_back = elevation.held_back = held_back = False
        if moves or (self._must_store and not self._inhibits.get(CannotStore)):
            self._busy_s = now_s
            azimuth.held_back = elevation.held_back = held_back = not self._withdraw_position()
            self._must_store &= held_back
            self.is_saving &= held_back or not moves  # in a move there is no angle to store
        elif not (azimuth.settled and elevation.settled):
            self._busy_s = now_s
        elif (store := self._storage.position) and (
            self.is_saving or now_s - self._busy_s >= REST_BEFORE_SAVING_S
        ):
            try:
                store.rest(self.report)
                self.is_saving &= not store.is_up_to_date
            except SkyrotorError as error:
                self._cannot_store(str(error))
        if not (held_back or self._turn_is_stored()):
            azimuth.held_back = elevation.held_back = held_back = True
        return held_back

    def _turn_is_stored(self) -> bool:
        store = self._storage.position
        try:
            return store is None or store.follows_turns(self.report)
        except SkyrotorError as error:
            self._cannot_store(str(error))
            return False

    def _withdraw_position(self) -> bool:
        try:
            store = self._storage.position
            return store is None or store.allows_motion(self.report)
        except SkyrotorError as error:
            self._cannot_store(str(error))
            return False

    def _brake_and_wait(self) -> None:
        self.azimuth.course = self.elevation.course = None
        self._send(orders.Steer(BRAKE))

    def _wait_for_disk(self, now_s: float) -> None:
        self._brake_and_wait()
        self._held_since_s = min(self._held_since_s, now_s)
        # A move that set off minutes after its command would take people by surprise.
        if now_s - self._held_since_s > _DISK_PATIENCE_S:
            self._cannot_store("The disk does not answer. Check it.")

    def try_disk(self) -> bool:
        """Return whether the disk has taken a write again. Raises if it has refused one."""
        store = self._storage.position
        return store is None or (store.allows_motion(self.report) and not store.is_writing)

    def _cannot_store(self, cause: str) -> None:
        text = f"The position cannot be stored, so nothing may move. {cause} Then `clear`."
        self._inhibits.set(CannotStore, text)
        if self.is_saving:
            self.is_saving, self.save_error = False, cause
        self.halt()

    def _send(self, order: Order) -> int:
        self._drive.send(order)
        self._sent += 1
        return self._sent


def _declaration(axis: RotatorAxis, start: Start) -> orders.Declare:
    return orders.Declare(
        axis.name, start.angle_deg, not start.doubt, start.memory, start.by_encoder
    )
