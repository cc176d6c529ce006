"""Carries out `schedule`, `book`, `skip` and `unskip`. They change the agenda, and move nothing."""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple, TypeVar

from skyrotor.errors import SkyrotorError, quoted
from skyrotor.jobs import result_of, run_job
from skyrotor.setup.agenda import booking, text
from skyrotor.setup.agenda.agenda import Circumstances
from skyrotor.setup.agenda.rows import Row
from skyrotor.setup.planned_pass import Window
from skyrotor.setup.setup import Setup
from skyrotor.sky.times import human_time
from skyrotor.state.bookings import MOST_MARKS, Mark
from skyrotor.station import commands
from skyrotor.station.controller import Controller
from skyrotor.station.inhibits import Move

log = logging.getLogger("skyrotor")

T = TypeVar("T")
_PATIENCE_S = 20.0  # for the disk and a new agenda, which for 500 targets on a Pi is slow


class _Change(NamedTuple):
    mark: Mark
    answer: str


class Bookings:
    def __init__(
        self, controller: Controller, ask: Callable[[Callable[[], _Change]], Future[_Change]]
    ) -> None:
        self._controller = controller
        self._scheduler = controller.scheduler
        self._marks = controller.storage.marks
        self._ask = ask
        self._waiting: list[tuple[float, Callable[[], Any], Future[Any]]] = []

    def rows(self) -> Future[Sequence[Row]]:
        """Return the agenda, once it takes account of every change."""
        self._require_agenda()
        return self._when_settled(lambda: self._scheduler.agenda.rows, Future())

    def obey(self, command: commands.Scheduling, sender: commands.Sender) -> Future[str]:
        self._require_agenda()
        controller, reply = self._controller, Future[str]()
        if isinstance(command, commands.ShowSchedule):
            return self._when_settled(self._listing, reply)
        if isinstance(command, commands.Unskip):
            answer = self._unskip(command.pass_id)
            log.info("%s: %s", sender.name, answer)
            return self._when_settled(lambda: answer + self._unless_stored(), reply)
        given = controller.setup, self._scheduler.agenda.circumstances, controller.clock.now().utc_s
        if isinstance(command, commands.Book):
            finding = self._ask(partial(_book, *given, command.words))
        else:
            finding = self._ask(partial(_skip, *given, command.pass_id))
        finding.add_done_callback(partial(self._apply, sender, reply))
        return reply

    def poll(self) -> None:
        controller = self._controller
        now_s, error = controller.clock.now().monotonic_s, self._marks.error
        self._marks.keep(self._marks.value, now_s)
        lost = error and f"A restart would not know what is booked or skipped. {error}"
        controller.warnings.set("bookings", lost or controller.storage.marks_damage)
        for waiting in self._waiting[:]:
            due_s, answer, reply = waiting
            if self._is_settled or now_s > due_s:
                self._waiting.remove(waiting)
                run_job(answer, reply)

    @property
    def _is_settled(self) -> bool:
        return self._scheduler.agenda.is_fresh and not self._marks.is_writing

    def _when_settled(self, answer: Callable[[], T], reply: Future[T]) -> Future[T]:
        if self._is_settled:
            run_job(answer, reply)
        else:
            due_s = self._controller.clock.now().monotonic_s + _PATIENCE_S
            self._waiting.append((due_s, answer, reply))
        return reply

    def _require_agenda(self) -> None:
        if why_not := self._scheduler.cannot_plan:
            raise SkyrotorError(why_not)

    def _listing(self) -> str:
        rows = self._scheduler.agenda.rows
        if not rows and self._controller.setup.config.schedule is None:
            return "nothing is scheduled: `book ISS` books a pass, and [schedule] runs them all"
        suspended = self._scheduler.suspended_status(self._controller.clock.now())
        return text.listing(rows) + "; but it is suspended: see `status`" * bool(suspended)

    def _apply(self, sender: commands.Sender, reply: Future[str], found: Future[_Change]) -> None:
        try:
            mark, answer = result_of(found, "looking for that pass")
            self._replace(mark.known.pass_id, mark)
        except SkyrotorError as error:
            if reply.set_running_or_notify_cancel():
                reply.set_exception(error)
            return
        log.info("%s: %s", sender.name, answer)
        if mark.booked:
            self._scheduler.taken_over = None
            self._controller.store_any_stop()
        self._when_settled(
            lambda: answer + self._obstacle() * mark.booked + self._unless_stored(), reply
        )

    def _unskip(self, pass_id: str) -> str:
        for mark in self._marks.value:
            if mark.known.pass_id == pass_id.lower():
                self._replace(mark.known.pass_id, None)
                return (
                    f"{mark.known.pass_id} is no longer {'booked' if mark.booked else 'skipped'}."
                )
        raise SkyrotorError(
            f"No pass with the id {quoted(pass_id)} is skipped or booked. `schedule` lists the ids."
        )

    def _replace(self, pass_id: str, new: Mark | None) -> None:
        marks = [mark for mark in self._marks.value if mark.known.pass_id != pass_id]
        if new and len(marks) >= MOST_MARKS:
            raise SkyrotorError(
                f"{MOST_MARKS:,} passes are booked or skipped already, which is the limit. "
                "Give the targets rules in [schedule] instead."
            )
        self._controller.storage.marks_damage = None
        now_s = self._controller.clock.now().monotonic_s
        self._marks.keep((*marks, new) if new else tuple(marks), now_s)

    def _obstacle(self) -> str:
        if inhibit := self._controller.inhibits.against(Move.TRACK):
            return f" But it cannot run as things stand. {inhibit.text}"
        if self._scheduler.suspension.is_firm:
            return " But after a stop or a fault, it runs only if you give `auto`."
        return ""

    def _unless_stored(self) -> str:
        unsure = self._marks.is_writing or self._marks.error
        return " That is not stored, so a restart would forget it." * bool(unsure)


def _book(setup: Setup, given: Circumstances, now_s: float, words: str) -> _Change:
    found = booking.find_by_words(setup, given, words, now_s)
    first, during = found[0], Window(max(found[0].up.start_s, now_s), found[-1].up.end_s)
    mark = Mark(known=first.known, booked=True, until_s=during.end_s)
    peak_deg = max(one.sky_pass.peak_elevation_deg for one in found)
    what = f"{first.target.name} at {human_time(during.start_s)}, peak {peak_deg:.0f}°"
    sentences = booking.consequences(setup, given, mark, during)
    return _Change(mark, " ".join([f"booked {first.pass_id}: {what}.", *sentences]))


def _skip(setup: Setup, given: Circumstances, now_s: float, pass_id: str) -> _Change:
    found = booking.find_by_id(setup, given, pass_id, now_s)
    first = found[0]
    is_marked = any(mark.known.pass_id == first.pass_id for mark in given.marks)
    if not (is_marked or booking.is_scheduled(setup, first.target)):
        raise SkyrotorError(
            f"{first.target.name} is not on the schedule, so nothing needs skipping."
        )
    mark = Mark(known=first.known, booked=False, until_s=found[-1].up.end_s)
    what = f"{first.target.name} at {human_time(first.up.start_s)}"
    return _Change(mark, f"skipping {first.pass_id}: {what}.")
