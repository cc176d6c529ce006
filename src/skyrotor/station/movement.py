"""Carries out the movement commands: checks each, and starts the activity that it asks for."""

import contextlib
import math
from collections.abc import Callable
from concurrent.futures import Future
from typing import TYPE_CHECKING, assert_never

from skyrotor.config.axis import AxisConfig
from skyrotor.drive.settings import AxisName
from skyrotor.errors import SkyrotorError
from skyrotor.jobs import run_job
from skyrotor.mount.reach import bearing, reach
from skyrotor.setup.setup import target_key
from skyrotor.sky.look import look
from skyrotor.station import commands
from skyrotor.station.activities.activity import Activity, Idle
from skyrotor.station.activities.manual import Goal, Manual, Parking
from skyrotor.station.activities.tracking import Tracking
from skyrotor.station.clients import Clients
from skyrotor.station.command_text import word_for
from skyrotor.station.commands import Answer, Movement, Sender
from skyrotor.station.controller import Controller
from skyrotor.station.events import Cause, InCharge, Why
from skyrotor.station.inhibits import Fault, Move, NoContact

if TYPE_CHECKING:
    from skyrotor.station.measuring.measuring import Measuring

_MOST_TRIM_DEG = {"azimuth": 180, "elevation": 45}
_PATIENCE_S = 2.0  # for the drive or the disk, before a command is answered
_POSITION_PATIENCE_S = 10.0  # the other axis may have to brake, and then there are two writes
_SETS_OFF = (
    commands.Jog,
    commands.Trim,
    commands.Goto,
    commands.GotoAxis,
    commands.Turn,
    commands.Track,
    commands.Calibrate,
    commands.FindTopSpeed,
    commands.Park,
    commands.Home,
    commands.Auto,
)


class MovementCommands:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._context = controller.context
        self._rotator = controller.rotator
        self._inhibits = controller.inhibits
        self.clients = Clients(controller)
        self._measuring: Measuring | None = None
        self._order = "", ""  # who gave the command in hand, and its word
        self._last_target: str | None = None  # the word that finds it
        self._waiting: list[tuple[float, Callable[[], bool], Callable[[], str], Future[str]]] = []

    def obey(self, command: Movement, sender: Sender) -> Answer:
        self._order = sender.name, word_for(command)
        self._note_target()
        answer = self._carry_out(command, sender)
        return self._unless_emergency_stop(answer) if isinstance(command, _SETS_OFF) else answer

    def _unless_emergency_stop(self, answer: Answer) -> Answer:
        """At rest the button is read only now and then. So let the drive read it once more."""
        driver, rotator = self._controller.setup.config.driver, self._rotator
        if driver is None or driver.emergency_stop_pin is None or self._inhibits.get(Fault):
            return answer
        moving = any(axis.report.moving for axis in rotator.axes.values())
        if moving or not (isinstance(answer, str) or answer.done()):
            return answer
        sent = rotator.orders_sent

        def confirmed() -> str:
            if fault := self._inhibits.get(Fault):
                raise SkyrotorError(fault.refusal())
            return answer if isinstance(answer, str) else answer.result()

        return self._answer_when(lambda: rotator.report.orders_seen > sent, confirmed)

    def _carry_out(self, command: Movement, sender: Sender) -> Answer:  # noqa: C901 one flat table
        if any(isinstance(v, float) and math.isnan(v) for v in vars(command).values()):
            raise SkyrotorError("NaN is not an angle. Give a number.")
        name = getattr(command, "axis", None)
        if name and self._config(name).is_fixed and not isinstance(command, commands.Stop):
            raise SkyrotorError(
                "This rotator turns only in azimuth. If the antenna has been tilted, change "
                "elevation.fixed_deg."
            )
        moves = isinstance(command, (*_SETS_OFF, commands.Point, commands.DeclareAngle))
        if moves and self._controller.activity.excludes_moves:
            raise SkyrotorError("The top speed is being found. Wait for that, or `stop` it.")
        match command:
            case commands.Stop(axis, routine):
                if routine:
                    self.clients.refuse_routine_stop(sender)
                before, answer = self._controller.activity, self._stop(axis, sender)
                self.clients.stopped(sender, before)
                return answer
            case commands.Jog(axis, by_deg):
                return self._jog(axis, by_deg)
            case commands.Trim(axis, by_deg):
                return self._trim(axis, by_deg)
            case commands.Goto(azimuth_deg, elevation_deg):
                return self._goto(azimuth_deg, elevation_deg)
            case commands.GotoAxis(axis, angle_deg):
                return self._goto_axis(axis, angle_deg)
            case commands.Point():
                self.clients.point(command, sender)
                return "pointing"
            case commands.Turn():
                return self._turn(command, sender)
            case commands.Track(word):
                return self._track(word)
            case commands.Offset(axis, angle_deg):
                return self._offset(axis, angle_deg)
            case commands.Shift(ahead_s):
                return self._shift(ahead_s)
            case commands.DeclareAngle(axis, angle_deg):
                return self._position(axis, angle_deg)
            case commands.Calibrate(axis):
                return self._calibrate(axis)
            case commands.Measure() | commands.FindTopSpeed():
                return self._measure(command)
            case commands.Park():
                return self._park()
            case commands.Home(axis):
                return self._home(axis)
            case commands.Auto():
                return self._auto()
            case commands.Clear():
                return self._clear()
            case commands.Hold() | commands.Stow() | commands.Release():
                return self._hold(command, sender)
        assert_never(command)

    def poll(self) -> None:
        """Finish what commands left open: a park, and answers that wait for the drive or disk."""
        self.clients.park_when_left()
        self._note_target()
        for waiting in self._waiting[:]:
            due_s, ready, answer, reply = waiting
            if ready() or self._now_s > due_s:
                self._waiting.remove(waiting)
                run_job(answer, reply)

    @property
    def _now_s(self) -> float:
        return self._controller.clock.now().monotonic_s

    def _answer_when(
        self, ready: Callable[[], bool], answer: Callable[[], str], patience_s: float = _PATIENCE_S
    ) -> Future[str]:
        reply: Future[str] = Future()
        due_s = self._now_s + patience_s
        self._waiting.append((due_s, ready, answer, reply))
        return reply

    def _config(self, name: AxisName) -> AxisConfig:
        return self._controller.setup.config.axes[name]

    def _why(self, cause: Cause = Cause.COMMAND) -> Why:
        sender, word = self._order
        return Why(cause, f"{sender} gave `{word}`.", sender)

    def _start(self, activity: Activity) -> None:
        self._controller.start(activity, InCharge.PERSON, self._why())

    def _set_off(self, activity: Activity) -> None:
        """Start a move to somewhere, which needs the shafts' angles to be known."""
        self._start(activity)
        self._controller.home(only_if_lost=True)

    def _relative_move(self, name: AxisName, direction: float) -> Manual:
        """Return the activity for a move from where the axis is, or refuse it."""
        axis = self._rotator.axes[name]
        if self._rotator.homing:
            raise SkyrotorError("The rotator is homing. Wait for that, or `stop` it.")
        manual = Manual(self._context, self._controller.activity)
        if self._rotator.router and self._rotator.router.blocks(manual.commanded_deg):
            manual = Manual(self._context)  # a detour ends here
        manual.move = Move.BACK_OFF if axis.backs_off(direction) else Move.POINT
        self._inhibits.require(manual.move)
        if manual.move is Move.POINT and not axis.report.referenced:
            raise SkyrotorError(
                f"The {name} shaft's angle is unknown, so its travel cannot be kept. "
                f"Use `home`, or declare it with `position {name[:2]} ANGLE`."
            )
        if manual.move is Move.POINT and axis.report.limit * direction > 0:
            raise SkyrotorError(f"The {name} limit switch is pressed. Jog the other way.")
        return manual

    def _short_of_zones(self, manual: Manual, name: AxisName, to_deg: float) -> tuple[float, str]:
        """Return how far a jog or a turn may go, and what to add to the answer."""
        if (router := self._rotator.router) is None:
            return to_deg, ""
        other = manual.axes["elevation" if name == "azimuth" else "azimuth"]
        other_deg = other.goal.angle_deg if other.goal else other.commanded_deg
        return router.stop_short(int(name == "elevation"), manual.commanded_deg, other_deg, to_deg)

    def _require_way_to(self, shafts_deg: tuple[float, float]) -> None:
        if self._rotator.router:
            self._rotator.router.require_way_to(shafts_deg)

    def _stop(self, name: AxisName | None, sender: Sender) -> Answer:
        before, stored = self._controller.activity, self._controller.storage.stopped
        if name:
            self._controller.presses.let_go(name, sender)
            self._controller.presses.end(self._now_s, name)
        by_hand = isinstance(before, Manual) and before.move is not Move.STOW
        if name and by_hand and not self._rotator.homing:
            manual = Manual(self._context, before)
            manual.move = before.move
            manual.go(name, None)
            self._start(manual)
            return f"{name} stopping"
        self._controller.stop(self._why(Cause.STOP))

        def answer() -> str:
            unsure = stored.is_writing or stored.error
            return "stopping" + ", but that is not stored, so a restart may set off" * bool(unsure)

        if stored.is_writing:
            return self._answer_when(lambda: not stored.is_writing, answer)
        return answer()

    def _trim(self, name: AxisName, by_deg: float) -> str:
        self._inhibits.require(Move.TRACK)
        if (tracking := self._controller.tracking) is None:
            raise SkyrotorError("Nothing is being tracked, so there is nothing to trim.")
        self._check_trim(tracking, name, tracking.trim.on(name) + by_deg)
        tracking.jogged = tracking.jogged.set_on(name, tracking.jogged.on(name) + by_deg)
        offset_deg = self._context.offset.on(name)
        beside = f", beside an offset of {offset_deg:+g}°" * bool(offset_deg)
        return f"{name} trim {tracking.jogged.on(name):+g}°{beside}; tracking goes on"

    def _jog(self, name: AxisName, by_deg: float) -> str:
        if self._controller.tracking and not self._inhibits.against(Move.TRACK):
            return self._trim(name, by_deg)
        manual, axis = self._relative_move(name, by_deg), self._config(name)
        from_deg = manual.axes[name].commanded_deg
        to_deg = round(from_deg + by_deg, 9)
        # From outside, as after travel was narrowed, any move inward is allowed.
        if not min(axis.min_deg, from_deg) <= to_deg <= max(axis.max_deg, from_deg):
            raise SkyrotorError(
                f"That would take {name} to {to_deg:g}°, outside its travel of "
                f"{axis.min_deg:g}° to {axis.max_deg:g}°. Jog less, or the other way."
            )
        short = ""
        if by_deg:
            to_deg = min(max(to_deg, axis.min_deg), axis.max_deg)
            to_deg, short = self._short_of_zones(manual, name, to_deg)
            manual.go(name, Goal(to_deg))
        self._start(manual)
        return f"{name} to {to_deg:g}°{short}"

    def _turn(self, turn: commands.Turn, sender: Sender) -> str:
        self._controller.presses.hear(turn, sender, self._now_s)
        manual, axis = self._relative_move(turn.axis, turn.direction), self._config(turn.axis)
        end_deg = axis.max_deg if turn.direction > 0 else axis.min_deg
        manual.go(turn.axis, None)
        end_deg, short = self._short_of_zones(manual, turn.axis, end_deg)
        room = (end_deg - self._rotator.axes[turn.axis].report.angle_deg) * turn.direction > 0
        lapses_s = self._now_s + turn.lapse_s
        manual.go(turn.axis, Goal(end_deg, turn.speed_deg_s, sender, lapses_s) if room else None)
        self._start(manual)
        return f"{turn.axis} turning towards {end_deg:g}°{short}"

    def _offset(self, name: AxisName, angle_deg: float) -> str:
        tracking = self._controller.tracking
        self._check_trim(tracking, name, angle_deg)
        self._context.offset = self._context.offset.set_on(name, angle_deg)
        if tracking:
            tracking.jogged = tracking.jogged.set_on(name, 0.0)
        return f"{name} offset {angle_deg:+g}° while tracking"

    def _shift(self, ahead_s: float) -> str:
        controller = self._controller
        if (tracking := controller.tracking) is None:
            raise SkyrotorError("Nothing is being tracked. `track` a satellite, then `shift`.")
        self._context.shifts = self._context.shifts.with_shift(tracking.target, ahead_s)
        if not ahead_s:
            return f"{tracking.target.name} runs as its elements say"
        way = "ahead of" if ahead_s > 0 else "behind"
        return f"{tracking.target.name} runs {abs(ahead_s):g} s {way} its elements, until new ones"

    def _check_trim(self, tracking: Tracking | None, name: AxisName, total_deg: float) -> None:
        if abs(total_deg) > _MOST_TRIM_DEG[name]:
            raise SkyrotorError(
                f"A trim of {total_deg:g}° is more than the {_MOST_TRIM_DEG[name]}° allowed in "
                f"{name}. To move that far, `stop` first and then jog."
            )
        setup, now_s = self._controller.setup, self._controller.clock.now().utc_s
        if tracking is None or not tracking.is_up(now_s):
            return
        seen, new = look(tracking.target, setup.site, now_s), tracking.trim.set_on(name, total_deg)
        reachable = []
        for trim in (tracking.trim, new):
            azimuth_deg = (seen.azimuth_deg + trim.azimuth_deg) % 360
            elevation_deg = min(seen.elevation_deg + trim.elevation_deg, 90)
            with contextlib.suppress(SkyrotorError):
                from_deg = self._rotator.angles_deg
                reach(setup.mount, azimuth_deg, elevation_deg, from_deg, any_winding=True)
                reachable.append(trim)
        if reachable and new not in reachable:
            raise SkyrotorError("That trim would point outside the travel. Trim the other way.")

    def _goto(self, azimuth_deg: float, elevation_deg: float) -> str:
        self._inhibits.require(Move.POINT)
        mount = self._controller.setup.mount
        shafts_deg = reach(mount, azimuth_deg, elevation_deg, self._rotator.angles_deg)
        self._require_way_to(shafts_deg)
        manual = Manual(self._context)
        for name, angle_deg in zip(self._rotator.axes, shafts_deg, strict=True):
            manual.go(name, Goal(angle_deg))
        self._set_off(manual)
        return f"shafts to azimuth {shafts_deg[0]:.2f}°, elevation {shafts_deg[1]:.2f}°"

    def _goto_axis(self, name: AxisName, angle_deg: float) -> str:
        """The other shaft stays, or goes on to where it was sent, unless the boom flips."""
        self._inhibits.require(Move.POINT)
        mount = self._controller.setup.mount
        manual = Manual(self._context, self._controller.activity)
        from_deg = manual.commanded_deg
        azimuth_deg, elevation_deg = bearing(mount, from_deg)
        if from_deg[1] > mount.upright_deg and not (name == "elevation" and angle_deg > 90):
            # Flipped, the beam points opposite to the azimuth shaft. Keep its place in the sky.
            if name == "elevation":
                return self._goto((azimuth_deg + 180) % 360, angle_deg)
            return self._goto(angle_deg, min(180 - elevation_deg, 90))
        if name == "elevation":
            to_deg = from_deg[0], reach(mount, azimuth_deg % 360, angle_deg, from_deg)[1]
            flips = to_deg[1] > mount.upright_deg and angle_deg <= 90
            sky_deg = (azimuth_deg % 360, angle_deg)
        else:
            # Forgiving, as the elevation is not being asked for, and may be just outside travel.
            forgiving = 0 <= angle_deg <= 360
            shafts_deg = reach(mount, angle_deg, elevation_deg, from_deg, any_winding=forgiving)
            to_deg = shafts_deg[0], from_deg[1]
            flips = shafts_deg[1] > mount.upright_deg
            sky_deg = (angle_deg, elevation_deg)
        if flips:
            return self._goto(*sky_deg)
        self._require_way_to(to_deg)
        for (other, axis), shaft_deg in zip(manual.axes.items(), to_deg, strict=True):
            # A way round a keep-out zone needs a goal on both axes.
            if other == name or (self._rotator.router and axis.goal is None):
                manual.go(other, Goal(shaft_deg))
        self._set_off(manual)
        return f"{name} shaft to {to_deg[name == 'elevation']:.2f}°"

    def _note_target(self) -> None:
        """Remember it for `track` alone, whether a person or the schedule chose it."""
        if isinstance(activity := self._controller.activity, Tracking):
            self._last_target = target_key(activity.target)

    def _track(self, word: str | None) -> Answer:
        if word is None and (word := self._last_target) is None:
            raise SkyrotorError(
                "Nothing has been tracked since skyrotor started. Name a target: `track ISS`."
            )
        self._inhibits.require(Move.POINT)  # what stands against tracking alone is waited out
        target = self._controller.setup.catalog.find_typed(word)
        reply = self._controller.track(target, self._why())
        return _with_warning(reply, target.caveat) if target.caveat else reply

    def _park(self) -> str:
        self._inhibits.require(Move.POINT)
        parking = Parking(self._context)
        self._require_way_to(parking.commanded_deg)
        self._set_off(parking)
        return "parking"

    def _position(self, name: AxisName, angle_deg: float) -> Answer:
        self._require_count()
        config, axis = self._config(name), self._rotator.axes[name]
        if not config.could_be_at(angle_deg):
            raise SkyrotorError(
                f"{angle_deg:g}° is outside the {name} travel of {config.min_deg:g}° to "
                f"{config.max_deg:g}°. Give the shaft's angle, counting any turn of the cable."
            )
        if self._rotator.homing or axis.may_be_moving:
            raise SkyrotorError(f"The {name} axis is moving. `stop` it first.")
        self._start(Idle(self._context))
        self._rotator.declare(axis, angle_deg)
        rotator = self._rotator

        def answer() -> str:
            if rotator.is_saving or rotator.save_error:
                raise SkyrotorError(
                    f"The {name} shaft is taken to be at {angle_deg:g}°, but that is not stored. "
                    f"{rotator.save_error or 'The disk does not answer. Check it.'} "
                    "Then give `position` again."
                )
            return f"the {name} shaft is at {angle_deg:g}°"

        if rotator.is_saving:
            return self._answer_when(lambda: not rotator.is_saving, answer, _POSITION_PATIENCE_S)
        return answer()

    def _calibrate(self, name: AxisName | None) -> str:
        encoders = [one for one in self._controller.encoders.values() if name in (None, one.name)]
        if not encoders:
            raise SkyrotorError(
                f"There is no encoder to calibrate. Add [{name or 'azimuth'}.encoder] to the "
                "config, and restart. To align the mount on the sky, use `sight`."
            )
        from skyrotor.station.encoders.calibrating import Calibrating

        self._inhibits.require(Move.POINT)
        if self._rotator.homing or not all(
            a.report.referenced for a in self._rotator.axes.values()
        ):
            raise SkyrotorError("The shafts' angles must be known first. Use `home`, and wait.")
        self._start(Calibrating(self._context, encoders, self._controller.warnings))
        names = " and then ".join(encoder.name for encoder in encoders)
        return f"sweeping {names} both ways, for some minutes; `status` gives the result"

    def _measure(self, command: commands.Measure | commands.FindTopSpeed) -> str:
        if self._measuring is None:
            from skyrotor.station.measuring.measuring import Measuring

            self._measuring = Measuring(self._controller)
        if isinstance(command, commands.Measure):
            return self._measuring.gearing(command.axis, command.turned_deg)
        search = self._measuring.speed_search(command.axis)
        self._start(search)
        return search.promise()

    def _require_count(self) -> None:
        if not self._rotator.report.counted:
            raise SkyrotorError(
                "This rotator reports its own position, so there is none to find or declare. If it "
                "points wrongly, calibrate its controller, or align it with `sight`."
            )

    def _home(self, only: AxisName | None) -> str:
        self._require_count()
        if only and not self._rotator.axes[only].has_home_switch:
            raise SkyrotorError(
                f"The {only} axis has no home_pin. Declare where its shaft points with "
                f"`position {only[:2]} ANGLE`."
            )
        axes = self._rotator.axes
        names = [only] if only else [name for name in axes if axes[name].has_home_switch]
        if not names:
            raise SkyrotorError(
                "Neither axis has a home_pin. Use `park`, or declare where a shaft points "
                "with `position az ANGLE`."
            )
        self._inhibits.require(Move.HOME)
        promise = self._rotator.router.promise_for_homing(names) if self._rotator.router else ""
        self._start(Idle(self._context))
        self._controller.home(only_if_lost=False, only=only)
        return f"homing {' and '.join(names)}{promise}"

    def _auto(self) -> str:
        has_schedule = self._controller.setup.config.schedule is not None
        if not (has_schedule or self._controller.scheduler.has_bookings):
            raise SkyrotorError('There is no schedule. Add [schedule] with targets = ["ISS"].')
        self._inhibits.require(Move.POINT)
        self._controller.resume_schedule(self._why())
        return "following the schedule" if has_schedule else "the bookings will run"

    def _clear(self) -> Answer:
        if not self._inhibits.get(Fault):
            return "there is no fault"
        self._controller.clear(self._why())
        return self._answer_when(lambda: self._rotator.caught_up, self._cleared)

    def _cleared(self) -> str:
        if fault := self._inhibits.get(Fault):
            raise SkyrotorError(f"The fault stands. {fault.text}")
        resume = "; `auto` resumes the schedule" * bool(self._controller.setup.config.schedule)
        return f"cleared{resume}"

    def _hold(
        self, command: commands.Hold | commands.Stow | commands.Release, sender: Sender
    ) -> Answer:
        controller, stored = self._controller, self._controller.storage.holds
        now = controller.clock.now()
        if isinstance(command, commands.Release):
            text = controller.holding.release(now)
            goes_on = controller.auto and not self._inhibits.against(Move.TRACK)
            return text + "; the schedule goes on" * goes_on
        if isinstance(command, commands.Hold):
            controller.holding.hold(sender.name, now)
            controller.start(Idle(self._context), controller.in_charge, self._why(Cause.HOLD))
            self._rotator.halt()
            controller.presses.end(now.monotonic_s)
            text = "held: nothing moves until `release`"
            if self._inhibits.get(NoContact):
                text = "held, but the rotator is out of contact, and may finish its last move"
        else:
            controller.holding.stow(sender.name, now)
            # An earlier stow has let go of its goal, and the shafts or stow_deg may have moved.
            controller.start(Idle(self._context), controller.in_charge, self._why(Cause.STOW))
            text = "stowing, and staying there until `release`"

        def answer() -> str:
            unsure = stored.is_writing or stored.error
            return text + ", but it is not stored, so a restart would end it" * bool(unsure)

        return self._answer_when(lambda: not stored.is_writing, answer)


def _with_warning(reply: Future[str], warning: str) -> Future[str]:
    warned: Future[str] = Future()
    reply.add_done_callback(
        lambda _: run_job(lambda: f"warning: {warning}\n{reply.result()}", warned)
    )
    return warned
