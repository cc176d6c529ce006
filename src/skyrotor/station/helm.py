"""Checks each movement command against the state of the rotator, and carries it out."""

import contextlib
import math
from concurrent.futures import Future
from typing import assert_never

from skyrotor.config.axis import Axis
from skyrotor.drive.settings import AxisName
from skyrotor.errors import SkyrotorError
from skyrotor.mount.reach import bearing, reach
from skyrotor.sky.look import look
from skyrotor.station import commands
from skyrotor.station.commands import Answer, Movement, Sender
from skyrotor.station.controller import Controller
from skyrotor.station.manual import Manual
from skyrotor.station.rotator import AXES
from skyrotor.station.tracker import Tracker

_MOST_TRIM_DEG = {"azimuth": 180, "elevation": 45}
_CLEAR_WAIT_S = 2.0


class Helm:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._rotator = controller.rotator
        self._clearing: list[tuple[float, Future[str]]] = []

    def obey(self, command: Movement, sender: Sender) -> Answer:  # noqa: C901 one flat table
        if any(isinstance(v, float) and math.isnan(v) for v in vars(command).values()):
            raise SkyrotorError("NaN is not an angle. Give a number.")
        match command:
            case commands.Stop(axis):
                return self._stop(axis)
            case commands.Jog(axis, by_deg):
                return self._jog(axis, by_deg)
            case commands.Goto(azimuth_deg, elevation_deg):
                return self._goto(azimuth_deg, elevation_deg)
            case commands.Point():
                return self._point(command)
            case commands.Turn():
                return self._turn(command, sender)
            case commands.Track(word):
                self._refuse_in_fault()
                now_s = self._controller.clock.now().utc_s
                return self._controller.track(self._controller.setup.catalog.find(word, now_s))
            case commands.Offset(axis, angle_deg):
                return self._offset(axis, angle_deg)
            case commands.Position(axis, angle_deg):
                return self._position(axis, angle_deg)
            case commands.Park():
                self._refuse_in_fault()
                self._controller.take_over(self._controller.parking())
                self._rotator.home(only_if_lost=True)
                return "parking"
            case commands.Home():
                return self._home()
            case commands.Auto():
                return self._auto()
            case commands.Clear():
                return self._clear()
        assert_never(command)

    def poll(self) -> None:
        """Answer `clear`, once the step engine has."""
        now_s = self._controller.clock.now().monotonic_s
        while self._clearing and (self._rotator.caught_up or now_s > self._clearing[0][0]):
            _, reply = self._clearing.pop(0)
            if fault := self._rotator.fault:
                reply.set_exception(SkyrotorError(f"The fault stands. {fault}"))
            else:
                resume = "; `auto` resumes the schedule" * bool(
                    self._controller.setup.config.schedule
                )
                reply.set_result(f"cleared{resume}")

    def _axis(self, name: AxisName) -> Axis:
        return self._controller.setup.config.axes[name]

    def _refuse_in_fault(self) -> None:
        if fault := self._rotator.fault:
            raise SkyrotorError(f"Nothing moves in a fault. {fault}")

    def _refuse_relative_move(self, name: AxisName, direction: float) -> None:
        index = AXES.index(name)
        if self._rotator.homing:
            raise SkyrotorError("The rotator is homing. Wait for that, or `stop` it.")
        if self._rotator.backs_off(index, direction):
            return
        self._refuse_in_fault()
        if not self._rotator.report.axes[index].referenced:
            raise SkyrotorError(
                f"The {name} shaft's angle is unknown, so its travel cannot be kept. "
                f"Use `home`, or declare it with `position {name[:2]} ANGLE`."
            )
        if self._rotator.report.axes[index].limit * direction > 0:
            raise SkyrotorError(f"The {name} limit switch is pressed. Jog the other way.")

    def _manual(self) -> Manual:
        activity = self._controller.activity
        return activity if isinstance(activity, Manual) else Manual(self._rotator)

    def _hand_over(self, manual: Manual) -> None:
        manual.parking = False
        self._controller.take_over(manual)

    def _stop(self, name: AxisName | None) -> str:
        activity = self._controller.activity
        if name and isinstance(activity, Manual) and not self._rotator.homing:
            activity.stop(AXES.index(name))
            self._hand_over(activity)
            return f"{name} stopping"
        self._controller.take_over(None)
        self._rotator.halt()
        return "stopping"

    def _jog(self, name: AxisName, by_deg: float) -> str:
        index = AXES.index(name)
        if (tracker := self._controller.tracker) and self._controller.clock_trusted:
            total_deg = tracker.trim_deg(self._controller.offset_deg)[index] + by_deg
            self._check_trim(tracker, name, total_deg)
            tracker.jogged_deg[index] += by_deg
            return f"{name} trim {total_deg:+g}°; tracking goes on"
        self._refuse_relative_move(name, by_deg)
        manual, axis = self._manual(), self._axis(name)
        from_deg = manual.commanded_deg[index]
        to_deg = round(from_deg + by_deg, 9)
        # From outside, as after travel was narrowed, any move inward is allowed.
        if not min(axis.min_deg, from_deg) <= to_deg <= max(axis.max_deg, from_deg):
            raise SkyrotorError(
                f"That would take {name} to {to_deg:g}°, outside its travel of "
                f"{axis.min_deg:g}° to {axis.max_deg:g}°. Jog less, or the other way."
            )
        if by_deg:
            to_deg = min(max(to_deg, axis.min_deg), axis.max_deg)
            manual.go(index, to_deg)
        self._hand_over(manual)
        return f"{name} to {to_deg:g}°"

    def _offset(self, name: AxisName, angle_deg: float) -> str:
        index, tracker = AXES.index(name), self._controller.tracker
        self._check_trim(tracker, name, angle_deg)
        self._controller.offset_deg[index] = angle_deg
        if tracker:
            tracker.jogged_deg[index] = 0.0
        return f"{name} offset {angle_deg:+g}° while tracking"

    def _check_trim(self, tracker: Tracker | None, name: AxisName, total_deg: float) -> None:
        if abs(total_deg) > _MOST_TRIM_DEG[name]:
            raise SkyrotorError(
                f"A trim of {total_deg:g}° is more than the {_MOST_TRIM_DEG[name]}° allowed in "
                f"{name}. To move that far, `stop` first and then jog."
            )
        setup, now_s = self._controller.setup, self._controller.clock.now().utc_s
        if tracker is None or not tracker.is_up(now_s):
            return
        seen = look(tracker.target, setup.site, now_s)
        old_deg = tracker.trim_deg(self._controller.offset_deg)
        new_deg = (total_deg, old_deg[1]) if name == "azimuth" else (old_deg[0], total_deg)
        reachable = []
        for trim in (old_deg, new_deg):
            with contextlib.suppress(SkyrotorError):
                aim = (seen.azimuth_deg + trim[0]) % 360, min(seen.elevation_deg + trim[1], 90)
                reach(setup.mount, *aim, self._rotator.angles_deg, any_winding=True)
                reachable.append(trim)
        if reachable and new_deg not in reachable:
            raise SkyrotorError("That trim would point outside the travel. Trim the other way.")

    def _goto(self, azimuth_deg: float, elevation_deg: float) -> str:
        self._refuse_in_fault()
        mount = self._controller.setup.mount
        shafts_deg = reach(mount, azimuth_deg, elevation_deg, self._rotator.angles_deg)
        manual = Manual(self._rotator)
        manual.go(0, shafts_deg[0])
        manual.go(1, shafts_deg[1])
        self._hand_over(manual)
        self._rotator.home(only_if_lost=True)
        return f"shafts to azimuth {shafts_deg[0]:.2f}°, elevation {shafts_deg[1]:.2f}°"

    def _point(self, point: commands.Point) -> str:
        self._refuse_in_fault()
        setup, manual = self._controller.setup, self._manual()
        asked = point.azimuth_deg, point.elevation_deg
        azimuth_deg, elevation_deg = (
            kept if angle is None else angle
            for angle, kept in zip(asked, bearing(setup.mount, manual.commanded_deg), strict=True)
        )
        from_deg = self._rotator.angles_deg
        shafts_deg = reach(setup.mount, azimuth_deg, elevation_deg, from_deg, any_winding=True)
        now_s = self._controller.clock.now().monotonic_s
        for index in (0, 1):
            # An axis that was not named is left alone, unless the alignment needs it to move.
            if (
                asked[index] is not None
                or abs(shafts_deg[index] - manual.commanded_deg[index]) > 0.01
            ):
                manual.point(index, shafts_deg[index], now_s, setup.config.controller.deadband_deg)
        self._hand_over(manual)
        self._rotator.home(only_if_lost=True)
        return "pointing"

    def _turn(self, turn: commands.Turn, sender: Sender) -> str:
        self._refuse_relative_move(turn.axis, turn.direction)
        manual, axis, index = self._manual(), self._axis(turn.axis), AXES.index(turn.axis)
        end_deg = axis.max_deg if turn.direction > 0 else axis.min_deg
        if (end_deg - self._rotator.angles_deg[index]) * turn.direction > 0:
            lapses_s = self._controller.clock.now().monotonic_s + turn.lapse_s
            manual.turn(index, end_deg, turn.speed_deg_s, sender, lapses_s)
        else:
            manual.stop(index)
        self._hand_over(manual)
        return f"{turn.axis} turning towards {end_deg:g}°"

    def _position(self, name: AxisName, angle_deg: float) -> str:
        axis, index = self._axis(name), AXES.index(name)
        if not axis.min_deg - 10 <= angle_deg <= axis.max_deg + 10:
            raise SkyrotorError(
                f"{angle_deg:g}° is outside the {name} travel of {axis.min_deg:g}° to "
                f"{axis.max_deg:g}°. Give the shaft's angle, counting any turn of the cable."
            )
        if self._rotator.homing or self._rotator.may_be_moving(index):
            raise SkyrotorError(f"The {name} axis is moving. `stop` it first.")
        self._controller.take_over(None)
        self._rotator.declare(index, angle_deg)
        return f"the {name} shaft is at {angle_deg:g}°"

    def _home(self) -> str:
        names = [name for name, has in zip(AXES, self._rotator.switched, strict=True) if has]
        if not names:
            raise SkyrotorError(
                "Neither axis has a home_pin. Use `park`, or declare where a shaft points "
                "with `position az ANGLE`."
            )
        if self._rotator.latched_fault:
            self._refuse_in_fault()
        self._controller.take_over(None)
        self._rotator.home()
        return f"homing {' and '.join(names)}"

    def _auto(self) -> str:
        controller = self._controller
        if controller.setup.config.schedule is None:
            raise SkyrotorError('There is no schedule. Add [schedule] with targets = ["ISS"].')
        self._refuse_in_fault()
        controller.resume_schedule()
        return "following the schedule"

    def _clear(self) -> Answer:
        if not self._rotator.fault:
            return "there is no fault"
        self._controller.clear()
        reply: Future[str] = Future()
        self._clearing.append((self._controller.clock.now().monotonic_s + _CLEAR_WAIT_S, reply))
        return reply
