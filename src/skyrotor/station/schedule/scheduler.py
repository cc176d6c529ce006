"""Carries the agenda out: chooses the activity, for the whole schedule or for bookings alone."""

import math
from itertools import pairwise

from skyrotor.setup.agenda.rows import Row
from skyrotor.setup.agenda.slews import longest_slew_s
from skyrotor.setup.planned_pass import Window
from skyrotor.setup.setup import Setup
from skyrotor.sky.times import human_time
from skyrotor.station.activities.activity import Activity, Idle
from skyrotor.station.activities.manual import Parking, Sweeping
from skyrotor.station.activities.tracking import Tracking
from skyrotor.station.clock import Instant
from skyrotor.station.context import Context
from skyrotor.station.events import Cause, InCharge, Why
from skyrotor.station.inhibits import ClockNotSet, Inhibits, Move, UnknownSite
from skyrotor.station.schedule.agenda_keeper import AgendaKeeper
from skyrotor.station.schedule.pass_log import PassLog
from skyrotor.station.schedule.suspension import Suspension
from skyrotor.station.status import NextPassStatus, SuspendedStatus, Warnings

_PLANNING_S = 30.0  # generous, for the slowest Pi
_HOMING_GAP_S = 900.0


class Scheduler:
    def __init__(
        self,
        context: Context,
        agenda: AgendaKeeper,
        pass_log: PassLog,
        inhibits: Inhibits,
        warnings: Warnings,
    ) -> None:
        self._context = context
        self.agenda = agenda
        self.suspension = Suspension()
        self.taken_over: str | None = None  # the id of a booked pass that someone has interrupted
        self._pass_log = pass_log
        self._inhibits = inhibits
        self._warnings = warnings
        self._tracking: Tracking | None = None  # the last that it asked for
        self._homed_at = 0  # the count of passes
        self._set_off: tuple[Setup | None, float] = None, 0.0  # worked out once for each setup

    @property
    def _set_off_s(self) -> float:
        """How long before a pass the antenna sets off."""
        if self._set_off[0] is not (setup := self._context.setup):
            programs_s = setup.config.schedule.lead_s + 1 if setup.config.schedule else 0.0
            self._set_off = setup, max(longest_slew_s(setup.mount) + _PLANNING_S, programs_s)
        return self._set_off[1]

    @property
    def has_bookings(self) -> bool:
        return any(row.booked for row in self.agenda.tracked)

    @property
    def cannot_plan(self) -> str | None:
        """Why there can be no agenda yet, if that is so."""
        inhibit = self._inhibits.get(ClockNotSet) or self._inhibits.get(UnknownSite)
        return f"There is no agenda until {inhibit.until}." if inhibit else None

    def update(self, now: Instant) -> None:
        """Called in every tick, whoever is in charge."""
        if not self.cannot_plan:
            ongoing = self._pass_log.ongoing
            self.agenda.note(now.utc_s, ongoing.pass_id if ongoing else None, self._hindrance())
            self.agenda.update(now)
        schedule, text = self._context.setup.config.schedule, None
        if self._is_suspended:
            text = self.suspension.warning(schedule, now, self._next_lost(now))
        self._warnings.set("suspended", text)

    def note_start(self, activity: Activity, in_charge: InCharge, why: Why, now: Instant) -> None:
        self.suspension.note(in_charge, why, now)
        if activity is not self._tracking:
            running, self.agenda.running = self.agenda.running, None
            if running and running.booked and why.cause in (Cause.COMMAND, Cause.CLIENT):
                self.taken_over = running.pass_id

    def resume(self) -> None:
        if self.suspension.why:
            self.agenda.try_again()
        self.suspension.end()
        self.taken_over = None

    # The suspension

    @property
    def _is_suspended(self) -> bool:
        """With no [schedule], only a suspension that costs a booking is worth telling of."""
        if self.suspension.why is None:
            return False
        has_schedule = self._context.setup.config.schedule is not None
        return has_schedule or (self.suspension.is_firm and self.has_bookings)

    def _runs_anyway(self, row: Row) -> bool:
        return row.booked and not self.suspension.is_firm and row.pass_id != self.taken_over

    def _hindrance(self) -> Why | None:
        if not (tracked := self.agenda.tracked):
            return None
        if inhibit := self._inhibits.against(Move.TRACK):
            return Why(inhibit.cause, inhibit.text)
        return None if self._runs_anyway(tracked[0]) else self.suspension.why

    def _next_lost(self, now: Instant) -> Row | None:
        row = next((row for row in self.agenda.tracked if not self._runs_anyway(row)), None)
        return row if row and row.times.start_s < self.resumes_s(now) else None

    def resumes_s(self, now: Instant) -> float:
        return self.suspension.resumes_s(self._context.setup.config.schedule, now)

    def next_pass_status(self, now: Instant) -> NextPassStatus | None:
        resumes_s = self.resumes_s(now) if self.suspension.why else -math.inf
        for row in self.agenda.tracked:
            start_s = row.times.start_s
            if start_s > now.utc_s and (start_s >= resumes_s or self._runs_anyway(row)):
                return NextPassStatus(row.target.name, start_s)
        return None

    def suspended_status(self, now: Instant) -> SuspendedStatus | None:
        if (why := self.suspension.why) is None or not self._is_suspended:
            return None
        resumes_s, lost = self.resumes_s(now), self._next_lost(now)
        return SuspendedStatus(
            by=why.sender,
            cause=why.cause.value,
            reason=why.sentence,
            since_s=self.suspension.since_s,
            resumes_s=resumes_s if math.isfinite(resumes_s) else None,
            bookings_go_on=not self.suspension.is_firm,
            next_lost=lost.pass_id if lost else None,
        )

    # The activity

    def choose(self, activity: Activity, now_s: float) -> Activity:
        """Return what the antenna should be doing, which may be what it is doing."""
        context = self._context
        if not self.agenda.is_known:
            return Idle(context) if isinstance(activity, Tracking) else activity
        parking = activity if isinstance(activity, Parking) and not activity.outdated else None
        row = self.agenda.tracked[0] if self.agenda.tracked else None
        ahead_s = row.times.start_s - now_s if row else math.inf
        # In a short gap, going to park and straight back would only be wear.
        soon = ahead_s <= self._set_off_s * (1 if parking else 2)
        if row and (soon or self._already_follows(activity, row)):
            return self._track(activity, row)
        if isinstance(activity, Sweeping):
            return activity
        if parking and parking.arrived and ahead_s > _HOMING_GAP_S and self._homing_is_due():
            self._homed_at = self._pass_log.count
            return Parking(context, homes_first=True)
        return parking or Parking(context)

    def choose_booking(self, activity: Activity, now_s: float) -> Activity:
        """The same while the schedule is suspended, or there is none: only a booking moves it."""
        row = self._next_booking()
        if row and (
            row.times.start_s - now_s <= self._set_off_s or self._already_follows(activity, row)
        ):
            return self._track(activity, row)
        if activity is self._tracking and (running := self.agenda.running):
            # Once [schedule] is taken out, a pass that has begun is finished, and no other starts.
            is_unwanted = self._context.setup.config.schedule is None and not self._pass_log.ongoing
            is_called_off = running.booked or is_unwanted
            return Parking(self._context) if is_called_off else activity
        return activity

    def _next_booking(self) -> Row | None:
        return next(filter(self._runs_anyway, self.agenda.tracked), None)

    def _track(self, activity: Activity, row: Row) -> Tracking:
        window, running = self._window(row), self.agenda.running
        if activity is self._tracking and self._tracking.follows(row.target, window):
            # A target that stays up has a pass for each day, and each needs its own activity.
            is_next_day = running and running.pass_id != row.pass_id and row.set_s is None
            if not is_next_day:
                self._tracking.window, self.agenda.running = window, row
                return self._tracking
        self._tracking, self.agenda.running = Tracking(self._context, row.target, window), row
        return self._tracking

    def _window(self, row: Row) -> Window:
        """Stay with a target while it is behind the skyline, unless another has that time."""
        start_s, end_s = row.times
        if self._context.setup.site.skyline:
            tracked = self.agenda.tracked
            for before, later in pairwise(tracked[tracked.index(row) :]):
                is_cut = before.times.end_s < before.up.end_s or later.times[0] > later.up[0]
                if is_cut or later.pass_id != row.pass_id:
                    break
                end_s = later.times.end_s
        return Window(start_s, end_s)

    def _already_follows(self, activity: Activity, row: Row) -> bool:
        """Whether the activity covers this row already, as it does from behind the skyline."""
        return activity is self._tracking and self._tracking.follows(row.target, row.times)

    def steady_until_s(self, now: Instant, *, auto: bool) -> float:
        """Return the UTC time before which it will not change its mind."""
        row = next(iter(self.agenda.tracked), None) if auto else self._next_booking()
        start_s = row.times.start_s if row else math.inf
        turns_s = start_s - 2 * self._set_off_s, start_s - self._set_off_s
        until_s = min(self.agenda.steady_until_s, self.resumes_s(now))
        return min([until_s, *(s for s in turns_s if s >= now.utc_s)])

    def describe_next(self) -> str:
        if not self.agenda.tracked:
            return "the schedule has no pass in the next day"
        row = self.agenda.tracked[0]
        return f"next is {row.target.name} at {human_time(row.times.start_s)}"

    def give_up(self, row: Row, why: Why, now_s: float) -> None:
        self.agenda.give_up(row)
        self._pass_log.leave_out(row, why, now_s)

    def _homing_is_due(self) -> bool:
        schedule, passes = self._context.setup.config.schedule, self._pass_log.count
        return schedule is not None and 0 < schedule.rehome_after_passes <= passes - self._homed_at
