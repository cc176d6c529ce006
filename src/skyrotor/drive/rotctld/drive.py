"""The drive itself: takes the controller's orders, keeps in contact, and reports.

It has no thread and no process. Each call does what can be done at once, on the clock that it is
given, so the same code runs in the daemon and in `simulate`.

rotctld carries out one request at a time, and none can overtake another, even on a second
connection. So that a stop goes first, it is written at once, nothing else is ever queued, and a
slow serial line is left idle between readings.
"""

import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from skyrotor.drive import interface as orders
from skyrotor.drive.interface import AxisReport, LastingFault, Order, Report, Setpoint
from skyrotor.drive.rotctld import client
from skyrotor.drive.rotctld.aiming import Aiming
from skyrotor.drive.rotctld.axis import RemoteAxis, is_far_outside
from skyrotor.drive.rotctld.client import (
    Client,
    ContactError,
    Greeting,
    ReportedAngles,
    Result,
    Wire,
)
from skyrotor.drive.rotctld.waypoints import allowing_for_run_on, next_position
from skyrotor.drive.settings import Motion
from skyrotor.errors import SkyrotorError

if TYPE_CHECKING:
    from skyrotor.keep_out import KeepOut

log = logging.getLogger("skyrotor")

_RETRY_S = 2.0
_READ_MOVING_S, _READ_RESTING_S = 0.19, 0.95  # a little under whole ticks
_COASTING_S = 1.0
_MOST_REFUSALS = 3
_REPLIES_PER_READING = 3  # so a stop finds a slow line idle up to two times in three
_HICCUP_S = 1.0  # no sound reply takes longer: a Rot2Prog's slowest takes 0.7 s
_ANY_ELEVATION_DEG = (0.0, 180.0)  # where rotctld does not say what it allows


@dataclass(frozen=True)
class RotctldSettings:
    motions: tuple[Motion, Motion]
    park_deg: tuple[float, float]  # reported until the rotator has said where it is
    command_interval_s: float
    tolerance_deg: float
    zones: "KeepOut | None"
    spares_line: bool = True  # False to read as often as can be, as for timing a move


def travel_warning(greeting: Greeting, motions: tuple[Motion, Motion]) -> str | None:
    """Say so, if rotctld will refuse or misplace part of the travel in the config."""
    if greeting.travel_deg is None:
        return None
    texts = [
        f"rotctld allows {name} only from {low_deg:g}° to {high_deg:g}°, and the config has "
        f"{motion.min_deg:g}° to {motion.max_deg:g}°. Narrow [{name}], or, if the rotator does go "
        f"that far, start rotctld with -C min_{name[:2]}={motion.min_deg:g},"
        f"max_{name[:2]}={motion.max_deg:g}."
        for name, motion, (low_deg, high_deg) in zip(
            ("azimuth", "elevation"), motions, greeting.travel_deg, strict=True
        )
        if motion.min_deg < motion.max_deg
        and not (low_deg <= motion.min_deg and motion.max_deg <= high_deg)
    ]
    if greeting.south_zero:
        texts.append(
            "rotctld has south_zero set, so it may take the long way round at 180°. Start it "
            "without, and align the mount instead."
        )
    return " ".join(texts) or None


class RotctldDrive:
    alive = True  # there is no process to die

    def __init__(self, settings: RotctldSettings, wire: Wire, clock: Callable[[], float]) -> None:
        self._wire, self._clock = wire, clock
        self._interval_s = settings.command_interval_s
        self._axes = (
            RemoteAxis("azimuth", settings.motions[0], settings.park_deg[0]),
            RemoteAxis("elevation", settings.motions[1], settings.park_deg[1]),
        )
        self._aiming = Aiming(self._axes, self._interval_s, settings.tolerance_deg)
        self._zones = settings.zones
        self._spares_line = settings.spares_line
        self._reading_takes_s = 0.0
        self._client: Client | None = None
        self._greeting = Greeting(None)
        self._reading: ReportedAngles | None = None  # on this connection
        self._no_contact: str | None = f"rotctld at {wire.address} has not answered yet."
        self._fault: LastingFault | None = None
        self._travel_warning: str | None = None
        self._stop_warning: str | None = None
        self._orders_seen = self._refusals = 0
        self._to_go = (False, False)  # whether each axis has a goal that was not sent yet
        self._outside_zones = self._fixed_axis_doubted = False
        self._connect_s = self._position_due_s = self._sent_s = self._asked_s = -math.inf
        self._unread_since_s = math.inf

    def send(self, order: Order) -> None:
        self._orders_seen += 1
        try:
            self._obey(order, self._clock())
        except ContactError as error:
            self._lose_contact(error)

    def report(self) -> Report:
        try:
            self._listen(self._clock())
        except ContactError as error:
            self._lose_contact(error)
        azimuth, elevation = map(self._axis_report, (0, 1))
        turning = self._reading and (azimuth.rate_deg_s or elevation.rate_deg_s)
        return Report(
            self._orders_seen,
            (azimuth, elevation),
            " ".join(self._fault.texts) if self._fault else self._no_contact,
            " ".join(filter(None, (self._travel_warning, self._stop_warning))) or None,
            time_s=self._reading.time_s if turning and self._reading else math.inf,
            lasting_fault=self._fault,
            out_of_contact=bool(self._no_contact and not self._fault),
            counted=False,
        )

    def wait_ready(self) -> None:
        """Wait for the first attempt at contact. If it fails, that shows as a fault."""
        self.report()
        while self._no_contact and self._client:
            time.sleep(0.01)
            self.report()

    def close(self) -> Report:
        """Stop the rotator, and wait for rotctld to say that it has."""
        self.send(orders.Halt())
        report = self.report()
        try:
            while self._client and self._client.awaited:
                time.sleep(0.01)
                for reply in self._client.replies(self._clock()):
                    self._take(reply)
        except ContactError:
            self._client = None
        if self._client is None and self._connect_s < math.inf:
            self._wire.close()
            try:
                client.stop_rotator(self._wire)
            except SkyrotorError as error:
                log.error("%s", error)
        self._wire.close()
        self._client, self._connect_s = None, math.inf
        return report

    def _axis_report(self, index: int) -> AxisReport:
        axis = self._axes[index]
        return AxisReport(
            angle_deg=axis.angle_deg,
            rate_deg_s=axis.rate_deg_s,
            moving=axis.under_way or self._to_go[index] or bool(axis.rate_deg_s),
            referenced=True,
            homing=False,
            limit=0,
            lost_steps=None,
            memory=(0, 0),
            simulated_deg=self._simulated_deg(index),
        )

    def _simulated_deg(self, index: int) -> float | None:
        return None

    def _obey(self, order: Order, now_s: float) -> None:
        match order:
            case orders.Steer(setpoints):
                if not (self._fault or self._no_contact):
                    self._steer(setpoints, now_s)
                self._ask_position(now_s)
            case orders.Halt():
                self._stop(now_s)
            case orders.Retune(name, motion):
                self._axes[name == "elevation"].motion = motion
                self._check_travel()
                self._check_angles()
            case orders.Rezone(zones):
                self._zones, self._outside_zones = zones, False
            case orders.Clear():
                self._fault, self._refusals = None, 0
                self._check_angles()
            case orders.Restore(fault):
                self._fault = fault

    def _steer(self, setpoints: tuple[Setpoint | None, Setpoint | None], now_s: float) -> None:
        azimuth, elevation = self._axes
        points = setpoints[0], None if elevation.is_fixed else setpoints[1]
        self._to_go = (False, False)
        if (azimuth.under_way and not points[0]) or (elevation.under_way and not points[1]):
            self._stop(now_s)  # there is no stop for one axis, so the other is sent again
        goals = self._aiming.goals(points, now_s)
        if goals == [None, None]:
            return
        azimuth_deg, elevation_deg = (
            axis.within_travel(axis.commanded_deg) if goal is None else axis.sendable_deg(goal)
            for axis, goal in zip(self._axes, goals, strict=True)
        )
        free = points[0] is not None, points[1] is not None
        self._widen_margin()
        position_deg = next_position(
            self._axes, (azimuth_deg, elevation_deg), free, self._zones, now_s
        )
        self._to_go = news = (
            free[0] and azimuth.is_news(position_deg[0]),
            free[1] and elevation.is_news(position_deg[1]),
        )
        if any(news) and self._may_send(now_s):
            for axis, angle_deg, is_news in zip(self._axes, position_deg, news, strict=True):
                if is_news:
                    axis.send(axis.sendable_deg(angle_deg), now_s)
                elif not axis.is_fixed:
                    axis.stay()
            self._send_position(now_s)

    def _widen_margin(self) -> None:
        if self._zones and (wider := allowing_for_run_on(self._zones, self._axes)) != self._zones:
            self._zones = wider
            log.info(
                "The rotator runs on, so positions now stay %g° in azimuth and %g° in elevation "
                "from the keep-out zones",
                *wider.clearance_deg,
            )

    @property
    def _has_fresh_reading(self) -> bool:
        """Whether the rotator has been read since the last position or stop."""
        return self._reading is not None and self._reading.time_s >= self._sent_s

    def _may_send(self, now_s: float) -> bool:
        free = self._client is not None and not self._client.awaited
        due = now_s >= self._position_due_s - 1e-6
        return free and due and self._has_fresh_reading and not self._fault

    def _send_position(self, now_s: float) -> None:
        """Send each axis's commanded angle. All positions go through here, within travel."""
        assert self._client
        assert self._reading
        angles_deg = [axis.commanded_deg for axis in self._axes]
        if self._axes[1].is_fixed:  # so an elevation motor, if there is one, stays where it is
            angles_deg[1] = self._reading.angles_deg[1]
        for index, axis in enumerate(self._axes):
            # An axis may stand a little outside what rotctld takes, and must not spoil the command.
            if self._greeting.travel_deg and not axis.under_way:
                angles_deg[index] = _clamped(angles_deg[index], self._greeting.travel_deg[index])
            angles_deg[index] = _clamped(angles_deg[index], self._travel_deg(index))
        self._sent_s, self._position_due_s = now_s, now_s + self._interval_s
        self._client.ask(client.set_position(*angles_deg), now_s)

    def _travel_deg(self, index: int) -> client.Span:
        """The config says nothing of the controller's own elevation if the antenna's is fixed."""
        if not self._axes[index].is_fixed:
            return self._axes[index].travel_deg
        return self._greeting.travel_deg[index] if self._greeting.travel_deg else _ANY_ELEVATION_DEG

    def _impossible_angle(self) -> str | None:
        """Return the fault, if an axis reads far outside its travel."""
        if self._reading is None:
            return None
        for index, axis in enumerate(self._axes):
            angle_deg = self._reading.angles_deg[index] if axis.is_fixed else axis.angle_deg
            low_deg, high_deg = self._travel_deg(index)
            if low_deg < high_deg and is_far_outside(angle_deg, low_deg, high_deg):
                return (
                    f"The rotator reports {axis.name} {angle_deg:g}°, far outside its travel of "
                    f"{low_deg:g}° to {high_deg:g}°. Look at the antenna. If it is really there, "
                    "bring it back with the controller's own buttons, or correct the travel in "
                    f"[{axis.name}]. If not, check the position sensor and its cable. Then `clear`."
                )
        return None

    def _check_angles(self) -> None:
        # Only once: a stop at every reading would fight whoever brings it back by hand.
        if not self._fault and (fault := self._impossible_angle()):
            self._fail(fault)

    def _stop(self, now_s: float) -> None:
        for axis in self._axes:
            axis.stop(now_s, late_s=self._reading_takes_s / 2)
        self._sent_s = now_s
        self._to_go = (False, False)
        self._position_due_s = max(self._position_due_s, now_s + min(self._interval_s, _COASTING_S))
        if self._client and self._client.greeted:  # otherwise a stop follows the greeting
            awaited = self._client.awaited
            if not (awaited and awaited[-1][0] == client.STOP):
                self._client.ask(client.STOP, now_s)

    def _fail(self, text: str) -> None:
        self._fault = self._fault or LastingFault((text,), False, (0, 0))
        self._stop(self._clock())

    def _ask_position(self, now_s: float) -> None:
        if self._client is None or self._client.awaited:
            return
        busy = any(axis.under_way or axis.rate_deg_s for axis in self._axes) or any(self._to_go)
        every_s = _READ_MOVING_S if busy else _READ_RESTING_S
        if self._spares_line and (self._has_fresh_reading or not any(self._to_go)):
            spared_s = min(_REPLIES_PER_READING * self._reading_takes_s, _READ_RESTING_S)
            every_s = max(every_s, spared_s)
        if now_s - self._asked_s >= every_s:
            self._asked_s = now_s
            self._client.ask(client.READ, now_s)

    def _listen(self, now_s: float) -> None:
        if self._client is None:
            if now_s < self._connect_s:
                return
            self._client = Client(self._wire, now_s)
        if self._client.awaited:
            for reply in self._client.replies(now_s):
                self._take(reply)
        if self._no_contact:
            self._ask_position(now_s)

    def _take(self, reply: client.Reply) -> None:
        assert self._client
        now_s = self._clock()
        if self._client.reply_s > _HICCUP_S:
            for axis in self._axes:
                axis.extend_jam_timeout(self._client.reply_s - _HICCUP_S)
        match reply:
            case Greeting():
                self._greeting, self._asked_s = reply, -math.inf
                self._check_travel()
                self._stop(now_s)  # it may still be doing what it was told before
            case ReportedAngles():
                self._reading_takes_s = self._client.reply_s
                self._read(reply, now_s)
            case Result(client.READ, code):
                self._unread_since_s = min(self._unread_since_s, self._asked_s)
                if self._no_contact or now_s - self._unread_since_s > client.PATIENCE_S:
                    raise client.unreadable(self._wire.address, code)
            case Result(client.STOP, code):
                self._stopped(code, now_s)
            case Result(_, 0):
                self._refusals = 0
            case Result(request, code):
                self._refused(request, code, now_s)

    def _read(self, reading: ReportedAngles, now_s: float) -> None:
        if self._axes[1].is_fixed and not self._believes_fixed_axis(reading):
            return
        unread_s, self._unread_since_s = reading.time_s - self._unread_since_s, math.inf
        driven = any(axis.under_way for axis in self._axes)
        faults = []
        for axis, angle_deg in zip(self._axes, reading.angles_deg, strict=True):
            if not axis.is_fixed:
                axis.extend_jam_timeout(max(unread_s, 0))
                faults.append(axis.read(angle_deg, reading.time_s))
        if not all(axis.in_sight for axis in self._axes):  # the first reading was doubted
            return
        self._reading, self._no_contact = reading, None
        self._check_angles()
        for fault in filter(None, faults):
            self._fail(fault)
        if zones := self._zones:
            name = zones.zone_at((self._axes[0].angle_deg, self._axes[1].angle_deg))
            if name and driven and self._outside_zones:
                self._fail(
                    f'The rotator has strayed into the keep-out zone "{name}". Look at the '
                    "antenna, and make the zone wider than what it guards. Then `clear`."
                )
            self._outside_zones = not name
        if unread_s > 0 and any(axis.under_way for axis in self._axes):
            self._send_position(now_s)  # a controller that lost power has forgotten it

    def _believes_fixed_axis(self, reading: ReportedAngles) -> bool:
        """As with an axis that turns, one garbled reading is passed over."""
        far = is_far_outside(reading.angles_deg[1], *self._travel_deg(1))
        was_far, self._fixed_axis_doubted = self._fixed_axis_doubted, far
        return was_far or not far

    def _stopped(self, code: int, now_s: float) -> None:
        self._stop_warning = None
        if code and code not in client.NO_ROTATOR:
            self._stop_warning = (
                f"rotctld refuses to stop the rotator (Hamlib's error {code}), so it is sent to "
                "where it is instead. Check rotctld's model number."
            )
        if code and self._client and self._reading and not self._impossible_angle():
            self._send_position(now_s)

    def _refused(self, request: str, code: int, now_s: float) -> None:
        if not any(axis.under_way for axis in self._axes):  # it was overtaken by a stop
            return
        self._refusals += 1
        if self._refusals < _MOST_REFUSALS:
            to_go = self._axes[0].under_way, self._axes[1].under_way
            self._stop(now_s)
            self._to_go = to_go
            return
        _, azimuth, elevation = request.split()
        remedy = self._travel_warning or "Check the controller, and the travel in the config."
        self._fail(
            f"rotctld refuses azimuth {azimuth}°, elevation {elevation}° (Hamlib's error {code}). "
            f"{remedy} Then `clear`."
        )

    def _check_travel(self) -> None:
        motions = self._axes[0].motion, self._axes[1].motion
        self._travel_warning = travel_warning(self._greeting, motions)

    def _lose_contact(self, error: ContactError) -> None:
        now_s = self._clock()
        with suppress(ContactError):  # it may hear, though it does not answer
            self._stop(now_s)
        self._wire.close()
        if self._no_contact is None or self._connect_s == -math.inf:  # the first cause stands
            self._no_contact = f"{error} skyrotor keeps trying."
        self._client = self._reading = None
        self._connect_s, self._unread_since_s = now_s + _RETRY_S, math.inf
        self._refusals = 0  # those that came with the loss were no fault of the positions
        for axis in self._axes:
            axis.lose_sight()


def _clamped(angle_deg: float, span_deg: client.Span) -> float:
    return min(max(angle_deg, span_deg[0]), span_deg[1])
