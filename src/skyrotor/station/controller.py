"""What the antenna is doing, whether it may move, and who is in charge; and the tick."""

import logging
import math
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from skyrotor.drive.interface import Drive
from skyrotor.drive.settings import AxisName
from skyrotor.errors import SkyrotorError
from skyrotor.jobs import Workers
from skyrotor.mount.alignment.model import Alignment
from skyrotor.mount.geometry import Trim
from skyrotor.setup.planned_pass import Window
from skyrotor.setup.setup import Setup
from skyrotor.sky.target import Target
from skyrotor.sky.times import human_time
from skyrotor.state.position import Start
from skyrotor.state.storage import Storage
from skyrotor.station.activities.activity import Activity, Homing, Idle
from skyrotor.station.activities.manual import Parking
from skyrotor.station.activities.tracking import Tracking
from skyrotor.station.clock import Clock, ClockCheck, Instant
from skyrotor.station.context import Context
from skyrotor.station.count_errors import CountErrors
from skyrotor.station.events import (
    ActivityChanged,
    Cause,
    ClockJumped,
    Event,
    InCharge,
    InhibitChanged,
    Started,
    WarningChanged,
    Why,
)
from skyrotor.station.holding import Holding
from skyrotor.station.inhibits import Fault, Inhibit, Inhibits, InternalError, LongPause, Move
from skyrotor.station.preload import preload
from skyrotor.station.presses import Presses
from skyrotor.station.recovery import DiskRetry, Pauses
from skyrotor.station.rotator.axis import BRAKE
from skyrotor.station.rotator.encoder_gate import EncoderGate
from skyrotor.station.rotator.rotator import Rotator
from skyrotor.station.schedule.agenda_keeper import AgendaKeeper
from skyrotor.station.schedule.pass_log import PassLog
from skyrotor.station.schedule.scheduler import Scheduler
from skyrotor.station.setups import Setups
from skyrotor.station.status import Mode, Warnings

if TYPE_CHECKING:
    from skyrotor.station.encoders.encoder import Encoder
    from skyrotor.station.encoders.reader import Reader
    from skyrotor.station.gps.position import GpsPosition

log = logging.getLogger("skyrotor")

_OLDEST_S = 0.3  # with no newer report than this, the shafts are at rest
_TRACEBACK_EVERY_S = 60.0  # an error that comes back in every tick must not flood the log
_GAVE_UP = "Tracking has stopped, as the rotator was out of contact for over a minute."
_STILL_STOPPED = (
    "The schedule was stopped before the last run ended in a crash or a power cut, and stays so. "
    "`auto` resumes it."
)
# These end an activity, and leave alone a `track` that is being planned to follow it.
_MERE_ENDINGS = Cause.FINISHED, Cause.NO_PLAN, Cause.PAUSE


class _Candidate(NamedTuple):
    """A `track` that has no plan yet. The activity goes on until it has."""

    tracking: Tracking
    why: Why
    reply: Future[str]


class Controller:
    def __init__(
        self,
        setup: Setup,
        clock: Clock,
        drive: Drive,
        workers: Workers,
        storage: Storage,
        readers: "Mapping[AxisName, Reader]",
    ) -> None:
        preload(setup.config)
        self.clock = clock
        self.storage = storage
        self.events: deque[Event] = deque()  # until the station delivers them
        self.events.append(Started(clock.now().utc_s, after_crash=storage.running.value))
        self.warnings = Warnings(self._publish_warning)
        self.inhibits = Inhibits(self._publish_inhibit)
        starts = _starts(setup, storage, readers)
        self.rotator = Rotator(drive, setup.config, storage, self.inhibits, starts)
        self.context = context = Context(setup, self.rotator, workers)
        self.setups = Setups(context, self.rotator, self.warnings, self._renumbered)
        self.encoders = _encoders(readers, context, self.rotator, storage, self.warnings)
        self.holding = Holding(
            context, storage.holds, storage.stopped, self.inhibits, self.warnings, clock.now()
        )
        self.presses = Presses()
        self.count_errors = CountErrors(context, self.encoders, self.warnings, self.events.append)
        self._gate = EncoderGate(self.encoders.values()) if readers else None
        self.pass_log = PassLog(
            context, storage.passes, self.events.append, self.count_errors.encoders_check
        )
        agenda = AgendaKeeper(context, storage, self.warnings, self.events.append)
        self.scheduler = Scheduler(context, agenda, self.pass_log, self.inhibits, self.warnings)
        self._pauses = Pauses(clock.now().monotonic_s)
        self._disk_retry = DiskRetry(self.rotator, self.inhibits)
        self._clock_check = ClockCheck(clock, storage.clock_was_set, self.inhibits, self.warnings)
        self._gps: GpsPosition | None = None

        self._activity: Activity = Idle(context)  # it waits while the rotator is homing
        self._in_charge = InCharge.SCHEDULE
        self._announced: object = None  # the last change of activity that was published
        self._candidate: _Candidate | None = None
        self._fault: Inhibit | None = None  # as last acted on
        self._fault_since_s = self._traceback_s = -math.inf
        if storage.stopped.value.schedule and self._could_set_off:
            self.start(Idle(context), InCharge.PERSON, Why(Cause.STOP, "It was stopped."))
            self.warnings.set("stopped", _STILL_STOPPED)
        self._check_gps(clock.now())
        self.setups.take_up()
        if not storage.stopped.value.homing:
            self.home(only_if_lost=True)
        for axis in self.rotator.axes.values():
            if axis.homing:
                log.info("Homing the %s axis, because %s", axis.name, axis.start.doubt)

    # What is so now

    @property
    def setup(self) -> Setup:
        return self.context.setup

    @property
    def activity(self) -> Activity:
        return self._activity

    @property
    def in_charge(self) -> InCharge:
        return self._in_charge

    @property
    def auto(self) -> bool:
        """Whether the whole schedule is being followed. A booking may run without that."""
        return self.scheduler.suspension.why is None and self.setup.config.schedule is not None

    @property
    def _could_set_off(self) -> bool:
        """Whether there is anything that would move the antenna unasked."""
        has_bookings = any(mark.booked for mark in self.storage.marks.value)
        return self.setup.config.schedule is not None or has_bookings

    @property
    def tracking(self) -> Tracking | None:
        """The tracking that is going on, or is about to."""
        if self._candidate:
            return self._candidate.tracking
        return self._activity if isinstance(self._activity, Tracking) else None

    def describe(self, now_s: float) -> tuple[Mode, str]:
        """Derive the mode, and its sentence."""
        is_homing = self.rotator.homing and not self._activity.wants_homing
        activity = Homing(self.context) if is_homing else self.tracking or self._activity
        move = Move.TRACK if self.auto and isinstance(activity, Idle | Parking) else activity.move
        if inhibit := self.inhibits.get(Fault) or self.inhibits.against(move):
            return inhibit.mode, inhibit.sentence
        mode, sentence = activity.describe(now_s)
        if self.auto and isinstance(activity, Parking):
            sentence += f"; {self.scheduler.describe_next()}"
        return mode, sentence

    def measured_s(self) -> float:
        """Return the UTC time of the shaft angles. A satellite has moved on since."""
        now = self.clock.now()
        age_s = now.monotonic_s - self.rotator.report.time_s
        if age_s <= 0 or self.rotator.resting:
            return now.utc_s
        return now.utc_s - (age_s if age_s < _OLDEST_S else _OLDEST_S)

    def steady_until_s(self, now_s: float) -> float:
        """Return the UTC time before which, left alone, it will decide nothing new."""
        busy = self._candidate or self.rotator.homing
        if busy or self.inhibits.against(Move.TRACK):
            return now_s
        until_s = self._activity.steady_until_s(now_s)
        now = self.clock.now()
        now = Instant(now.monotonic_s + now_s - now.utc_s, now_s)
        return min(until_s, self.scheduler.steady_until_s(now, auto=self.auto))

    # What commands ask for

    def start(self, activity: Activity, in_charge: InCharge, why: Why) -> None:
        """The only place where the activity, or who is in charge, changes."""
        now_s, is_new = self.clock.now().utc_s, activity is not self._activity
        if why.cause not in _MERE_ENDINGS:
            self._reject(SkyrotorError("A later command or a fault took its place."))
            self.warnings.set("tracking", None)
        if why.cause in (Cause.COMMAND, Cause.STOP):  # someone is there, and has seen it
            self.warnings.set("pause", None)
        if is_new:
            self.pass_log.end(now_s, why)
            if name := self._activity.unchecked:
                self.rotator.distrust(self.rotator.axes[name], "a trial of speed was cut short")
        self._activity, self._in_charge = activity, in_charge
        self.scheduler.note_start(activity, in_charge, why, self.clock.now())
        if is_new and activity.homes_first:
            self.home(only_if_lost=False)
        change = type(activity).__name__.lower(), in_charge, why
        if change != self._announced or (is_new and isinstance(activity, Tracking)):
            self._announced = change
            self.events.append(ActivityChanged(now_s, *change))

    def stop(self, why: Why) -> None:
        now = self.clock.now()
        self.start(Idle(self.context), InCharge.PERSON, why)
        self.rotator.halt()
        self.presses.end(now.monotonic_s)
        self.holding.stay(now)
        # One write for both, and none where a restart would not set off anyway.
        stopped = self.storage.stopped.value
        self._keep_stopped(
            schedule=self._could_set_off or stopped.schedule,
            homing=self.rotator.would_home_after_crash or stopped.homing,
        )

    def store_any_stop(self) -> None:
        """A stop is not stored while nothing could set off. A first booking changes that."""
        if self.scheduler.suspension.is_firm:
            self._keep_stopped(schedule=True)

    def home(self, *, only_if_lost: bool, only: AxisName | None = None) -> None:
        if not self.inhibits.against(Move.HOME):
            if self.storage.stopped.value.homing:
                self._keep_stopped(homing=False)
            self.rotator.home(only_if_lost=only_if_lost, only=only)

    def track(self, target: Target, why: Why) -> Future[str]:
        """Begin to track once there is a plan. Until then, and if there is none, carry on."""
        self._reject(SkyrotorError("A later `track` took its place."))
        reply: Future[str] = Future()
        self._candidate = _Candidate(Tracking(self.context, target, Window()), why, reply)
        self._await_plan(self.clock.now().utc_s)
        return reply

    def resume_schedule(self, why: Why) -> None:
        goes_on = self._in_charge is InCharge.SCHEDULE
        self.start(self._activity if goes_on else Idle(self.context), InCharge.SCHEDULE, why)
        self.scheduler.resume()
        self._keep_stopped(schedule=False, homing=False)
        self.warnings.set("stopped", None)
        self.home(only_if_lost=True)

    def clear(self, why: Why) -> None:
        """Clear the fault so that nothing sets off. A jog away from a limit switch goes on."""
        if self._fault and self._fault.ends_by_itself:
            return
        self.start(self._activity, InCharge.PERSON, why)
        self.holding.stay(self.clock.now())
        self.inhibits.end_at_clear()
        self.rotator.clear()

    def realign(self, alignment: Alignment, *, absorbs_trim: bool) -> None:
        self.setups.set_alignment(alignment)
        if self._gps:
            self._gps.realigned()
        if absorbs_trim:
            self.context.offset = Trim()
            if self.tracking:
                self.tracking.jogged = Trim()

    def catch_up(self) -> None:
        """Take in what the drive has reported since the last tick, before a command is judged."""
        self.rotator.refresh()
        self._act_on_faults(self.clock.now())

    def close(self, *, deliberately: bool = True) -> None:
        self.start(Idle(self.context), self._in_charge, Why(Cause.SHUTDOWN, "skyrotor stopped."))
        if deliberately:  # a restart is one of the two ways to resume the schedule
            stopped = self.storage.stopped.value  # a halted stow stays still, even if it is lost
            self._keep_stopped(schedule=False, homing=stopped.homing and stopped.stow)
            self.storage.running.keep(False, self.clock.now().monotonic_s)
        if self._gps:
            self._gps.close()

    # The tick

    def tick(self) -> None:
        self.guarded(self._tick)

    def guarded(self, work: Callable[[], None]) -> None:
        """Do a part of the tick. An error in it brakes and is a fault, but the daemon lives."""
        try:
            work()
        except Exception as error:
            self.rotator.halt()
            now_s = self.clock.now().monotonic_s
            if not self.inhibits.get(InternalError) or now_s >= self._traceback_s:
                self._traceback_s = now_s + _TRACEBACK_EVERY_S
                log.exception("A tick failed")
            text = (
                f"skyrotor met an error of its own ({type(error).__name__}), and has stopped the "
                "motors. Please report the log's last lines; then `clear`."
            )
            self.inhibits.set(InternalError, text)
            self.start(Idle(self.context), InCharge.PERSON, Why(Cause.FAULT, text))

    def _tick(self) -> None:
        now = self.clock.now()
        self.rotator.refresh()
        # These raise and end inhibits and warnings, and move nothing.
        for encoder in self.encoders.values():
            encoder.update(now.monotonic_s, self._activity)
        self.count_errors.update(now.utc_s, self._activity)
        self._check_clock(now)
        self._check_gps(now)
        self._act_on_faults(now)
        self._check_disk(now)
        self.setups.take_up()
        self.scheduler.update(now)
        self._choose_activity(now)
        self._steer(now)

    def _check_gps(self, now: Instant) -> None:
        wanted = self.setups.wanted
        if self._gps is None and wanted.config.station.gpsd:
            from skyrotor.station.gps.position import GpsPosition

            self._gps = GpsPosition(self.storage.fix, self.inhibits, self.warnings)
        if self._gps:
            self.setups.set_fix(self._gps.update(wanted, now.monotonic_s))

    def _check_clock(self, now: Instant) -> None:
        if jump_s := self._clock_check.update(self.setup.config, now):
            self.scheduler.agenda.clock_jumped(jump_s)
            self.pass_log.clock_jumped(self._activity, now, self.measured_s())
            self.events.append(ClockJumped(now.utc_s, jump_s))
            for activity in filter(None, (self._activity, self.tracking)):
                activity.clock_jumped()

    def _check_disk(self, now: Instant) -> None:
        self._disk_retry.update(now.monotonic_s, scheduled=self.auto)
        self.storage.running.keep(True, now.monotonic_s)
        stopped = self.storage.stopped
        stopped.keep(stopped.value, now.monotonic_s)  # tries a failed write again
        error = stopped.error
        self.warnings.set("stop", error and f"A restart would not know of the last stop. {error}")

    def _act_on_faults(self, now: Instant) -> None:
        self.warnings.set("drive", self.rotator.report.warning)
        self.warnings.set("zones", self.rotator.router.warning() if self.rotator.router else None)
        self.warnings.set("storage", self.storage.keep_fault(self.rotator.report, now.monotonic_s))
        if (gap_s := self._pauses.note(now.monotonic_s)) > 2 * self.setup.tick_s:
            self.presses.allow_for_pause(gap_s - self.setup.tick_s)
        if self.inhibits.is_only_fault(LongPause) and self._fault is None:
            self._go_on_after_pause(now)
        before, self._fault = self._fault, self.inhibits.get(Fault)
        if (fault := self._fault) and not (before and fault.is_same_as(before)):
            log.error("Fault: %s", fault.text)
            self._fault_since_s = self._fault_since_s if before else now.monotonic_s
            self.presses.end(now.monotonic_s)
            if not self._waits_out(fault, now):
                resumes = self._in_charge is InCharge.SCHEDULE and fault.keeps_schedule
                in_charge = InCharge.SCHEDULE if resumes else InCharge.PERSON
                self.start(Idle(self.context), in_charge, Why(Cause.FAULT, fault.text))
            if self.inhibits.against(Move.HOME):  # at once, or homing could outlast `clear`
                self.rotator.halt()
        elif before and not fault:
            log.info("The fault is cleared")

    def _go_on_after_pause(self, now: Instant) -> None:
        """The drive has braked, as the ticks had stopped. If this does nothing, that is a fault."""
        stows = self.holding.must_stow or self.rotator.report.stow_input
        if not (stows or self._pauses.allows_going_on(now.monotonic_s)):
            return
        self.rotator.go_on_after_pause()
        self.presses.end(now.monotonic_s)
        what = f"The daemon paused at {human_time(now.utc_s)} for {self._pauses.length_s:.1f} s"
        if goes_on := self._activity.goes_on_after_pause():
            self.home(only_if_lost=True)
        else:
            self._end_activity(Why(Cause.PAUSE, f"{what}."))
        self.warnings.set(
            "pause",
            f"{what}, so the motors braked. No step was lost, and "
            f"{'the work goes on' if goes_on or self.auto else 'the move has ended'}. "
            "Look for what overloads the computer.",
        )

    def _choose_activity(self, now: Instant) -> None:
        if (activity := self.holding.update(self._activity, now)) is not self._activity:
            stowed = self.inhibits.against(Move.POINT)
            why = Why(Cause.STOW, stowed.text) if stowed else Why(Cause.FINISHED, "The stow ended.")
            self.start(activity, self._in_charge, why)
            if activity.move is Move.STOW:
                self.home(only_if_lost=True)
        if self._candidate:
            self._await_plan(now.utc_s)
        elif not self.inhibits.against(Move.TRACK):
            self._follow_agenda(now)

    def _follow_agenda(self, now: Instant) -> None:
        scheduler = self.scheduler
        if self._activity.excludes_moves or self._activity.calibrates:  # the count is in doubt
            scheduler.suspension.note_command(now)
            return
        if now.utc_s >= scheduler.resumes_s(now) and not self.rotator.homing:
            log.info("The schedule resumes, as schedule.resume_after_s has passed")
            self.resume_schedule(Why(Cause.SCHEDULE, "The schedule resumed by itself."))
        if self.auto:
            self.home(only_if_lost=True)
        choose = scheduler.choose if self.auto else scheduler.choose_booking
        if (activity := choose(self._activity, now.utc_s)) is not self._activity:
            self.start(activity, InCharge.SCHEDULE, Why(Cause.SCHEDULE, "The schedule moved on."))
            if not self.auto:
                self.home(only_if_lost=True)

    def _await_plan(self, now_s: float) -> None:
        assert self._candidate
        tracking, why, reply = self._candidate
        inhibit = self.inhibits.against(Move.TRACK)
        if inhibit and not inhibit.is_waited_out:
            self._reject(SkyrotorError(inhibit.refusal()))
            return
        if inhibit:
            text = f"{tracking.target.name} will be tracked once {inhibit.until}"
        else:
            try:
                tracking.update_plan(now_s)
            except SkyrotorError as error:
                self._reject(error)
                return
            if tracking.planned is None:
                return
            text = tracking.planned.describe(now_s)
        self._candidate = None
        self.start(tracking, InCharge.PERSON, why)
        self.home(only_if_lost=True)
        reply.set_result(text)

    def _reject(self, error: SkyrotorError) -> None:
        if self._candidate:
            reply, self._candidate = self._candidate.reply, None
            reply.set_exception(error)

    def _waits_out(self, inhibit: Inhibit, now: Instant) -> bool:
        """Whether the activity is kept, to go on when the inhibit ends."""
        if not (inhibit.tracking_waits_s and isinstance(self._activity, Tracking)):
            return inhibit.is_waited_out
        # A schedule resumes after any time, so its pass need never be given up.
        return self.auto or now.monotonic_s - self._fault_since_s <= inhibit.tracking_waits_s

    def _steer(self, now: Instant) -> None:
        if self.rotator.homing and self.inhibits.against(Move.HOME):
            self.rotator.halt()
        inhibit = self.inhibits.against(self._activity.move)
        if self._activity.is_over(now.utc_s):
            self._end_activity(Why(Cause.FINISHED, "Its time is over."))
        # A move that set off long after its command would take people by surprise.
        elif inhibit and not isinstance(self._activity, Idle) and not self._waits_out(inhibit, now):
            has_waited = inhibit.tracking_waits_s and isinstance(self._activity, Tracking)
            self._end_activity(Why(inhibit.cause, inhibit.text))
            self.warnings.set("tracking", _GAVE_UP if has_waited else None)
        setpoints = BRAKE
        try:
            if self.rotator.homing or inhibit:
                self._activity.wait()
            else:
                setpoints = self._activity.steer(now)
                if self._activity.wants_homing:
                    self.home(only_if_lost=False, only=self._activity.wants_homing)
            self.pass_log.update(self._activity, self._in_charge, now, self.measured_s(), inhibit)
        except SkyrotorError as error:
            setpoints, why = BRAKE, Why(Cause.NO_PLAN, str(error))
            row = self.scheduler.agenda.running
            self._end_activity(why)
            if row:
                self.scheduler.give_up(row, why, now.utc_s)
            elif not self.auto:
                self.warnings.set("tracking", f"Tracking has stopped. {error}")
        # A leap is a motion too: the stored position is withdrawn without waiting for the verdict.
        leapt = any(encoder.has_leapt for encoder in self.encoders.values())
        moves = leapt or self._activity.expects_motion(now)
        self.rotator.steer(
            setpoints, now.monotonic_s, self.setup.tick_s, self._gate, expect_motion=moves
        )

    def _renumbered(self, sentence: str) -> None:
        """Goals in the old count mean nothing now. A target in the sky is still where it was."""
        known = all(axis.report.referenced for axis in self.rotator.axes.values())
        if not (known and isinstance(self._activity, Tracking)):
            self._end_activity(Why(Cause.COMMAND, sentence))

    def _end_activity(self, why: Why) -> None:
        self.start(Idle(self.context), self._in_charge, why)

    def _keep_stopped(self, **parts: bool) -> None:
        stored = self.storage.stopped
        stored.keep(replace(stored.value, **parts), self.clock.now().monotonic_s)

    def _publish_warning(self, topic: str, text: str | None) -> None:
        self.events.append(WarningChanged(self.clock.now().utc_s, topic, text))

    def _publish_inhibit(self, kind: type[Inhibit], text: str | None) -> None:
        now_s = self.clock.now().utc_s
        self.events.append(InhibitChanged(now_s, kind.__name__, issubclass(kind, Fault), text))


def _starts(setup: Setup, storage: Storage, readers: "Mapping[AxisName, Reader]") -> list[Start]:
    """Return where each shaft is: as stored, unless its encoder knows better."""
    if not readers:
        return storage.starts
    from skyrotor.station.encoders.start import find_start

    return [
        find_start(name, axis, start, readers[name], storage) if name in readers else start
        for (name, axis), start in zip(setup.config.axes.items(), storage.starts, strict=True)
    ]


def _encoders(
    readers: "Mapping[AxisName, Reader]",
    context: Context,
    rotator: Rotator,
    storage: Storage,
    warnings: Warnings,
) -> "dict[AxisName, Encoder]":
    if not readers:
        return {}
    from skyrotor.station.encoders.encoder import Encoder

    return {
        name: Encoder(name, reader, context, rotator, storage, warnings)
        for name, reader in readers.items()
    }
