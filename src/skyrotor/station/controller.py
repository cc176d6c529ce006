"""What the antenna is doing, whether it may move, and who is in charge; and the tick."""

import logging
import math
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from typing import TYPE_CHECKING

from skyrotor.config.drive_settings import motion
from skyrotor.config.model import Config
from skyrotor.drive.interface import Drive
from skyrotor.drive.settings import AxisName
from skyrotor.errors import SkyrotorError
from skyrotor.mount.alignment.model import Alignment
from skyrotor.mount.geometry import Trim
from skyrotor.sky.target import Target
from skyrotor.sky.times import human_time
from skyrotor.station.activities.activity import Activity, Homing, Idle
from skyrotor.station.activities.manual import Parking
from skyrotor.station.activities.tracking import Tracking
from skyrotor.station.clock import Clock, ClockCheck, Instant
from skyrotor.station.holding import Holding
from skyrotor.station.inhibits import (
    ControllerStall,
    Fault,
    Inhibit,
    Inhibits,
    InternalError,
    Move,
    UnknownPosition,
)
from skyrotor.station.planned_pass import Window
from skyrotor.station.preload import preload
from skyrotor.station.presses import Presses
from skyrotor.station.recovery import DiskRetry, Pauses
from skyrotor.station.rotator import BRAKE, Rotator
from skyrotor.station.schedule.hooks import Hooks
from skyrotor.station.schedule.pass_log import PassLog
from skyrotor.station.schedule.scheduler import Scheduler
from skyrotor.station.setup import Setup
from skyrotor.station.shifts import Shifts
from skyrotor.station.status import Mode, Warnings
from skyrotor.station.storage.storage import Storage
from skyrotor.station.workers import Workers

if TYPE_CHECKING:
    from skyrotor.station.encoders.encoder import Encoder
    from skyrotor.station.encoders.reader import Reader
    from skyrotor.station.gps.position import GpsPosition

log = logging.getLogger("skyrotor")

_OLDEST_S = 0.3  # with no newer report than this, the shafts are at rest
_GAVE_UP = "Tracking has stopped, as the rotator was out of contact for over a minute."
_TRACEBACK_EVERY_S = 60.0  # an error that comes back in every tick must not flood the log


class InCharge(Enum):
    """Who gave the last movement command. After most faults it is a person's turn."""

    SCHEDULE = auto()
    PERSON = auto()
    CLIENT = auto()


class Controller:
    def __init__(
        self,
        setup: Setup,
        clock: Clock,
        drive: Drive,
        workers: Workers,
        storage: Storage,
        hooks: Hooks | None = None,
        readers: "Mapping[AxisName, Reader] | None" = None,
    ) -> None:
        self.setup = setup  # in force; `wanted` differs while new limits wait for an axis to rest
        self.wanted = setup
        self.clock = clock
        self.workers = workers
        self.storage = storage
        self.offset = Trim()
        self.shifts = Shifts()
        self.warnings = Warnings()

        self.activity: Activity = Idle(self)  # it waits while the rotator is homing
        self.inhibits = Inhibits()
        self.in_charge = InCharge.SCHEDULE
        self.presses = Presses()
        if storage.stopped.value.schedule and setup.config.schedule:
            self.in_charge = InCharge.PERSON
            self.warnings.set(
                "stopped",
                "The schedule was stopped before the last run ended in a crash or a power cut, "
                "and stays so. `auto` resumes it.",
            )
        preload(setup.config)

        gate = None
        self.encoders: dict[AxisName, Encoder] = {}
        if readers:  # first, as they may know where the shafts are
            from skyrotor.station.encoders.encoder import start_encoders
            from skyrotor.station.encoders.gate import EncoderGate

            self.encoders = start_encoders(self, readers)
            gate = EncoderGate(self.encoders.values())
        self.rotator = Rotator(drive, setup.config, storage, self.inhibits, gate)
        self.holding = Holding(
            self, storage.holds, storage.stopped, self.inhibits, self.warnings, clock.now()
        )
        self.pass_log = PassLog(hooks)
        self._scheduler = Scheduler(self, self.pass_log, self.warnings)
        self._pauses = Pauses(clock.now().monotonic_s)
        self._disk_retry = DiskRetry(self.rotator, self.inhibits)
        self._clock_check = ClockCheck(clock, storage.clock_was_set, self.inhibits, self.warnings)
        self._candidate: tuple[Tracking, Future[str]] | None = None  # until it has a plan
        self._fault: Inhibit | None = None  # as last acted on
        self._fault_since_s = self._traceback_s = -math.inf
        self._survey: tuple[Config, Future[None]] | None = None  # of a config not yet in force
        self._gps: GpsPosition | None = None
        # Each tick, in this order. They raise and end inhibits and warnings, and move nothing.
        self._checks: tuple[Callable[[Instant], None], ...] = (
            self._check_encoders,
            self._check_clock,
            self._check_gps,
            self._act_on_faults,
            self._recover,
        )
        self._check_gps(clock.now())
        self.setup = self.wanted
        if not storage.stopped.value.homing:
            self.home(only_if_lost=True)
        for axis in self.rotator.axes.values():
            if axis.homing:
                log.info("Homing the %s axis, because %s", axis.name, axis.start.doubt)

    @property
    def auto(self) -> bool:
        return self.in_charge is InCharge.SCHEDULE and self.setup.config.schedule is not None

    @property
    def tracking(self) -> Tracking | None:
        """The tracking that is going on, or is about to."""
        if self._candidate:
            return self._candidate[0]
        return self.activity if isinstance(self.activity, Tracking) else None

    def describe(self, now_s: float) -> tuple[Mode, str]:
        """Derive the mode, and its sentence."""
        activity = Homing(self) if self.rotator.homing else self.tracking or self.activity
        move = Move.TRACK if self.auto and isinstance(activity, Idle | Parking) else activity.move
        if inhibit := self.inhibits.get(Fault) or self.inhibits.against(move):
            return inhibit.mode, inhibit.sentence
        mode, sentence = activity.describe(now_s)
        if self.auto and isinstance(activity, Parking):
            sentence += f"; {self._scheduler.describe_next()}"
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
        until_s = self.activity.steady_until_s(now_s)
        return min(until_s, self._scheduler.steady_until_s(now_s)) if self.auto else until_s

    def start(self, activity: Activity, in_charge: InCharge = InCharge.PERSON) -> None:
        """Drop whatever was going on. Every command that changes the activity comes here."""
        self._reject(SkyrotorError("A later command or a fault took its place."))
        self.activity, self.in_charge = activity, in_charge
        self.warnings.set("tracking", None)
        if in_charge is InCharge.PERSON:
            self.warnings.set("pause", None)

    def stop(self) -> None:
        now = self.clock.now()
        self.start(Idle(self))
        self.rotator.halt()
        self.presses.end(now.monotonic_s)
        self.holding.stay(now)
        # One write for both, and none where a restart would not set off anyway.
        self._keep_stopped(
            schedule=self.setup.config.schedule is not None or self.storage.stopped.value.schedule,
            homing=self.rotator.would_home_after_crash or self.storage.stopped.value.homing,
        )

    def _keep_stopped(self, **parts: bool) -> None:
        stored = self.storage.stopped
        stored.keep(replace(stored.value, **parts), self.clock.now().monotonic_s)

    def catch_up(self) -> None:
        """Take in what the drive has reported since the last tick, before a command is judged."""
        self.rotator.refresh()
        self._act_on_faults(self.clock.now())

    def guarded(self, work: Callable[[], None]) -> None:
        """Do a part of the tick. An error in it brakes and is a fault, but the daemon lives."""
        try:
            work()
        except Exception as error:
            now_s = self.clock.now().monotonic_s
            if not self.inhibits.get(InternalError) or now_s >= self._traceback_s:
                self._traceback_s = now_s + _TRACEBACK_EVERY_S
                log.exception("A tick failed")
            self.inhibits.set(
                InternalError,
                f"skyrotor met an error of its own ({type(error).__name__}), and has stopped the "
                "motors. Please report the log's last lines; then `clear`.",
            )
            self.start(Idle(self))
            self.rotator.halt()

    def home(self, *, only_if_lost: bool) -> None:
        if not self.inhibits.against(Move.HOME):
            if self.storage.stopped.value.homing:
                self._keep_stopped(homing=False)
            self.rotator.home(only_if_lost=only_if_lost)

    def track(self, target: Target) -> Future[str]:
        """Begin to track once there is a plan. Until then, and if there is none, carry on."""
        self._reject(SkyrotorError("A later `track` took its place."))
        reply: Future[str] = Future()
        self._candidate = Tracking(self, target, Window()), reply
        self._await_plan(self.clock.now().utc_s)
        return reply

    def resume_schedule(self) -> None:
        if not self.auto:
            self._scheduler.forget()
        self.start(self.activity if self.auto else Idle(self), InCharge.SCHEDULE)
        self._keep_stopped(schedule=False, homing=False)
        self.warnings.set("stopped", None)
        self.home(only_if_lost=True)

    def clear(self) -> None:
        """Clear the fault so that nothing sets off. A jog away from a limit switch goes on."""
        self._act_on_faults(self.clock.now())
        if self._fault and self._fault.ends_by_itself:
            return
        self.start(self.activity)
        self.holding.stay(self.clock.now())
        self.inhibits.end_at_clear()
        self.rotator.clear()

    def realign(self, alignment: Alignment, *, absorbs_trim: bool) -> None:
        self.wanted = replace(self.wanted, alignment=alignment)
        if self._gps:
            self._gps.realigned()
        if absorbs_trim:
            self.offset = Trim()
            if self.tracking:
                self.tracking.jogged = Trim()

    def tick(self) -> None:
        self.guarded(self._tick)

    def _tick(self) -> None:
        now = self.clock.now()
        self.rotator.refresh()
        for check in self._checks:
            check(now)
        if self.wanted is not self.setup:
            self._take_up_setup()
        self.activity = self.holding.update(self.activity, now)
        if self._candidate:
            self._await_plan(now.utc_s)
        elif self.auto and not self.inhibits.against(Move.TRACK):
            self.home(only_if_lost=True)
            self.activity = self._scheduler.choose(self.activity, now.utc_s)
        self._steer(now)

    def close(self, *, deliberately: bool = True) -> None:
        self.start(Idle(self))
        if deliberately:  # a restart is one of the two ways to resume the schedule
            stopped = self.storage.stopped.value  # a halted stow stays still, even if it is lost
            self._keep_stopped(schedule=False, homing=stopped.homing and stopped.stow)
        self.pass_log.end()
        if self._gps:
            self._gps.close()

    def _check_encoders(self, now: Instant) -> None:
        for encoder in self.encoders.values():
            encoder.update(now.monotonic_s)

    def _check_gps(self, now: Instant) -> None:
        if self._gps is None and self.wanted.config.station.gpsd:
            from skyrotor.station.gps.position import GpsPosition

            self._gps = GpsPosition(self.storage.fix, self.inhibits, self.warnings)
        if self._gps:
            self.wanted = self._gps.update(self.wanted, now.monotonic_s)

    def _check_clock(self, now: Instant) -> None:
        if jump_s := self._clock_check.update(self.setup.config, now):
            self._scheduler.clock_jumped(jump_s)
            for activity in filter(None, (self.activity, self.tracking)):
                activity.clock_jumped()

    def _recover(self, now: Instant) -> None:
        self._disk_retry.update(now.monotonic_s, scheduled=self.auto)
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
        if self.inhibits.is_only_fault(ControllerStall) and self._fault is None:
            self._go_on_after_pause(now)
        before, self._fault = self._fault, self.inhibits.get(Fault)
        # An unknown position's text follows the count, and is no new fault for that.
        same = isinstance(self._fault, UnknownPosition) and isinstance(before, UnknownPosition)
        if self._fault and self._fault != before and not same:
            log.error("Fault: %s", self._fault.text)
            self._fault_since_s = self._fault_since_s if before else now.monotonic_s
            self.presses.end(now.monotonic_s)
            if not self._waits_out(self._fault, now):
                resumes = self.auto and self._fault.keeps_schedule
                self.start(Idle(self), InCharge.SCHEDULE if resumes else InCharge.PERSON)
            if self.inhibits.against(Move.HOME):  # at once, or homing could outlast `clear`
                self.rotator.halt()
        elif before and not self._fault:
            log.info("The fault is cleared")

    def _go_on_after_pause(self, now: Instant) -> None:
        """The drive has braked, as the ticks had stopped. If this does nothing, that is a fault."""
        stows = self.holding.must_stow or self.rotator.report.stow_input
        if not (stows or self._pauses.allows_going_on(now.monotonic_s)):
            return
        self.rotator.go_on_after_pause()
        self.presses.end(now.monotonic_s)
        if goes_on := self.activity.goes_on_after_pause():
            self.home(only_if_lost=True)
        else:
            self.activity = Idle(self)
        self.warnings.set(
            "pause",
            f"The daemon stalled at {human_time(now.utc_s)} for {self._pauses.length_s:.1f} s, so "
            "the motors braked. No step was lost, and "
            f"{'the work goes on' if goes_on or self.auto else 'the move has ended'}. "
            "Look for what overloads the computer.",
        )

    def _take_up_setup(self) -> None:
        """Put `wanted` in force, but for the travel and speed of an axis that is moving."""
        old, new = self.setup.config, self.wanted.config
        changed = [
            axis for name, axis in self.rotator.axes.items() if old.axes[name] != new.axes[name]
        ]
        busy = [axis.name for axis in changed if self.rotator.homing or not axis.settled]
        kept: dict[str, object] = {name: old.axes[name] for name in busy}
        setup = replace(self.wanted, config=new.model_copy(update=kept)) if kept else self.wanted
        if kept and new.keep_out and not self._has_surveyed(setup.config):
            return
        for axis in changed:
            if axis.name not in busy:
                self.rotator.retune(axis, motion(new.axes[axis.name]))
        waiting = f"New limits apply once {' and '.join(kept)} has come to rest." if kept else None
        self.warnings.set("limits", waiting)
        if not kept or setup != self.setup:
            self.setup = setup
            if setup.config is not old:
                self.rotator.rezone(setup.config)

    def _has_surveyed(self, config: Config) -> bool:
        """New zones within an old travel have routes of their own, too slow to find in a tick."""
        if self._survey is None or self._survey[0] != config:
            self._survey = config, self.workers.planning.submit(partial(preload, config))
        return self._survey[1].done()

    def _await_plan(self, now_s: float) -> None:
        assert self._candidate
        tracking, reply = self._candidate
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
        self.start(tracking)
        self.home(only_if_lost=True)
        reply.set_result(text)

    def _reject(self, error: SkyrotorError) -> None:
        if self._candidate:
            (_, reply), self._candidate = self._candidate, None
            reply.set_exception(error)

    def _waits_out(self, inhibit: Inhibit, now: Instant) -> bool:
        """Whether the activity is kept, to go on when the inhibit ends."""
        if not (inhibit.tracking_waits_s and isinstance(self.activity, Tracking)):
            return inhibit.is_waited_out
        # A schedule resumes after any time, so its pass need never be given up.
        return self.auto or now.monotonic_s - self._fault_since_s <= inhibit.tracking_waits_s

    def _steer(self, now: Instant) -> None:
        if self.rotator.homing and self.inhibits.against(Move.HOME):
            self.rotator.halt()
        inhibit = self.inhibits.against(self.activity.move)
        # A move that set off long after its command would take people by surprise.
        if self.activity.is_over(now.utc_s) or (inhibit and not self._waits_out(inhibit, now)):
            if inhibit and inhibit.tracking_waits_s and isinstance(self.activity, Tracking):
                self.warnings.set("tracking", None if self.auto else _GAVE_UP)
            self.activity = Idle(self)
        setpoints = BRAKE
        try:
            if self.rotator.homing or inhibit:
                self.activity.wait()
            else:
                setpoints = self.activity.steer(now)
            schedule = self.setup.config.schedule if self.auto else None
            self.pass_log.update(self.activity, now.utc_s, self.measured_s(), schedule)
        except SkyrotorError as error:
            self.activity, setpoints = Idle(self), BRAKE
            if self.auto:
                self._scheduler.give_up(str(error))
            else:
                self.warnings.set("tracking", f"Tracking has stopped. {error}")
        # A leap is a motion too: the stored position is withdrawn without waiting for the verdict.
        leapt = any(encoder.has_leapt for encoder in self.encoders.values())
        expect_motion = leapt or self.activity.expects_motion(now)
        self.rotator.steer(
            setpoints, now.monotonic_s, self.setup.tick_s, expect_motion=expect_motion
        )
