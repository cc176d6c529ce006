"""Keeps the agenda in hand and up to date, whoever is in charge, and tells of missed passes."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from skyrotor.errors import SkyrotorError
from skyrotor.jobs import Job
from skyrotor.setup.agenda.agenda import OUT_OF_REACH, Agenda, Circumstances, make_agenda
from skyrotor.setup.agenda.rows import Row
from skyrotor.setup.pass_ids import SAME_RISE_S, remember
from skyrotor.setup.planned_pass import Window
from skyrotor.sky.constants import DAY_S
from skyrotor.state.storage import Storage
from skyrotor.station.clock import Instant
from skyrotor.station.context import Context
from skyrotor.station.events import Event, PassHindered, PassMissed, Why
from skyrotor.station.status import Warnings

_RENEW_S = DAY_S / 4
_LOOK_AHEAD_S = DAY_S + _RENEW_S  # so that a whole day is always in sight
_RETRY_S = 60.0
_ALL_BUT_OVER_S = 10.0  # a pass tracked by hand may end a moment before its row does
_SMALL_STEP_S = 600.0  # of the clock: about as long as a low satellite's pass


class AgendaKeeper:
    def __init__(
        self,
        context: Context,
        storage: Storage,
        warnings: Warnings,
        publish: Callable[[Event], None],
    ) -> None:
        self._context = context
        self._storage = storage
        self._warnings = warnings
        self._publish = publish
        self._making = Job[Agenda](context.workers.scheduling, "choosing passes")
        self.rows: list[Row] = []  # those that are not over
        self.tracked: list[Row] = []  # those of them that have a window
        self.is_known = False  # false until the first agenda, and after a leap of the clock
        self.running: Row | None = None  # the one that the scheduler has turned the antenna to
        self._made_from: tuple[object, object, object] = None, None, None  # setup, shifts, marks
        self._is_outdated = True
        self._renew_s = -math.inf
        self._first_end_s = math.inf
        self._failed: list[Row] = []  # the planner found no way to follow these
        self._begun: set[str] = set()  # the ids of passes of which some part was tracked
        self._hindered: dict[str, Why] = {}  # by id: why a pass that is due is not being tracked

    @property
    def circumstances(self) -> Circumstances:
        marks, known = self._storage.marks.value, self._storage.passes.value
        return Circumstances(marks, known, self._context.shifts, self.running, self._failed[:])

    @property
    def is_fresh(self) -> bool:
        """Whether the rows take account of the present setup, bookings and skips."""
        return self._is_current() and not self._making.is_started

    @property
    def steady_until_s(self) -> float:
        return min(self._renew_s, self._first_end_s) if self.is_fresh else -math.inf

    def _is_current(self) -> bool:
        setup, shifts, marks = self._made_from
        context = self._context
        return (
            not self._is_outdated
            and setup is context.setup
            and shifts is context.shifts
            and marks is self._storage.marks.value
        )

    def update(self, now: Instant) -> None:
        now_s, context, marks = now.utc_s, self._context, self._storage.marks
        if not self._making.is_started and (now_s >= self._renew_s or not self._is_current()):
            # Old marks go once one is a day old, so that the file is seldom written.
            if any(mark.until_s + SAME_RISE_S < now_s - DAY_S for mark in marks.value):
                recent = (mark for mark in marks.value if mark.until_s + SAME_RISE_S > now_s)
                marks.keep(tuple(recent), now.monotonic_s)
            same_setup = self._made_from[0] is context.setup
            self._failed = [row for row in self._failed if same_setup and row.times.end_s > now_s]
            self._made_from = context.setup, context.shifts, marks.value
            self._renew_s, self._is_outdated = now_s + _RENEW_S, False
            if context.setup.config.schedule or marks.value:
                within = Window(now_s, now_s + _LOOK_AHEAD_S)
                self._making.start(partial(make_agenda, context.setup, within, self.circumstances))
            else:
                self._take(Agenda([], [], ()), now)
        if self._making.is_done:
            try:
                self._take(self._making.take(), now)
            except SkyrotorError as error:
                self._take(Agenda(self.rows, [str(error)], ()), now)
                self._renew_s = now_s + _RETRY_S

    def _take(self, agenda: Agenda, now: Instant) -> None:
        rows, problems, given = agenda
        self._set_rows([row for row in rows if row.times.end_s >= now.utc_s])
        self.is_known = True
        self._begun &= {row.pass_id for row in rows}
        known = self._storage.passes
        known.keep(remember(known.value, given, now.utc_s), now.monotonic_s)
        more = f" ({len(problems) - 1} more targets are left out.)" * (len(problems) > 1)
        self._warnings.set("schedule", f"Schedule: {problems[0]}{more}" if problems else None)

    def _set_rows(self, rows: list[Row]) -> None:
        self.rows, self.tracked = rows, [row for row in rows if row.window]
        self._first_end_s = min((row.times.end_s for row in rows), default=math.inf)

    def note(self, now_s: float, ongoing_id: str | None, hindrance: Why | None) -> None:
        """Take one tick, and drop the rows that are over. `hindrance` is against the first row."""
        if ongoing_id:
            self._begun.add(ongoing_id)
            self._hindered.pop(ongoing_id, None)
        if hindrance and self.tracked and now_s >= self.tracked[0].times.start_s:
            self._hinder(self.tracked[0], hindrance, now_s, ongoing_id)
        if now_s <= self._first_end_s:
            return
        over = [row for row in self.tracked if row.times.end_s < now_s]
        self._set_rows([row for row in self.rows if row.times.end_s >= now_s])
        for row in over:
            if all(row.pass_id != other.pass_id for other in self.tracked):
                why = self._hindered.pop(row.pass_id, None)
                if why and row.pass_id not in self._begun:
                    names = row.pass_id, row.target.name, row.target.norad_id
                    self._publish(PassMissed(now_s, *names, *row.times, why))

    def _hinder(self, row: Row, why: Why, now_s: float, ongoing_id: str | None) -> None:
        if row.pass_id == ongoing_id:
            return
        is_all_but_over = row.pass_id in self._begun and row.times.end_s < now_s + _ALL_BUT_OVER_S
        if row.pass_id not in self._hindered and not is_all_but_over:
            names = row.pass_id, row.target.name, row.target.norad_id
            self._publish(PassHindered(now_s, *names, row.times.start_s, why))
        self._hindered[row.pass_id] = why

    def give_up(self, row: Row) -> None:
        """Leave this row's time to other targets."""
        self._failed.append(row)
        left_out = replace(row, window=None, state="left-out", reason=OUT_OF_REACH)
        self._set_rows([left_out if other is row else other for other in self.rows])
        self.running = None
        self.renew()

    def try_again(self) -> None:
        """What was out of reach may not be so from where the shafts are now."""
        self._failed = []
        self.renew()

    def clock_jumped(self, by_s: float) -> None:
        """After a small step the rows in hand serve until there are new ones, so a pass goes on."""
        self.renew()
        if abs(by_s) > _SMALL_STEP_S:
            self._set_rows([])
            self.is_known, self.running = False, None

    def renew(self) -> None:
        self._making.cancel()
        self._is_outdated = True
