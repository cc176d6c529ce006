"""The feature: turns what it hears into changes, decides when they are written, and answers.

An ordinary pass costs three commits: as it begins, as it ends, and when its set program has ended.
Whatever else happens in it waits, to go along with one of those if it can.
"""

import logging
import math
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from functools import partial
from typing import TypeVar

from skyrotor.errors import SkyrotorError, printable
from skyrotor.features.history import changes, queries, wording
from skyrotor.features.history.entries import Entries, Entry
from skyrotor.features.history.recorder import Recorder
from skyrotor.features.history.routes import routes
from skyrotor.features.history.store import Change, Database, Store, history_path
from skyrotor.features.history.writer import Writer
from skyrotor.sky.constants import DAY_S
from skyrotor.station import events
from skyrotor.station.clock import Instant
from skyrotor.station.commands import FeatureCommand, Sender, ShowHistory, ShowLog
from skyrotor.station.feature import Feature, Host, Route

log = logging.getLogger("skyrotor")

T = TypeVar("T")

# How long an event may wait for others to share its commit. Some are worth one of their own.
_EVENT_WAITS_S, _IN_A_PASS_S = 5.0, 60.0
_AT_ONCE = "start", "fault", "hold", "stow"
_PROGRESS_EVERY_S = 1200.0  # longer than a low satellite's pass; a crash loses this of the Moon's
_STARTING_S = 120.0  # time to get the clock, and to home
_LONGEST_TEXT = 1000
_LAST_PASSES, _LAST_EVENTS = 10, 20
_PATIENCE_S = 10.0


class History(Feature):
    obeys = ShowHistory, ShowLog

    def __init__(self, host: Host) -> None:
        assert host.state_dir
        self._host = host
        self._store = Store(host.state_dir / history_path(host.setup.config).name)
        self._writer = Writer(self._store, host.worker("history"))
        self._entries = Entries()
        self._recorder: Recorder | None = None
        self._hindered: dict[str, events.PassHindered] = {}  # the passes that are kept waiting
        self._progress_s = math.inf
        self._forget_s = -math.inf
        self._just_started_s = host.now().monotonic_s + _STARTING_S  # until its first pass
        self._add(changes.interrupt_passes)
        host.worker("history").submit(self._store.check)

    def tick(self, now: Instant) -> None:
        if self._recorder:
            self._recorder.tick(now)
        if now.monotonic_s >= self._progress_s:
            self._progress_s = now.monotonic_s + _PROGRESS_EVERY_S
            self._writer.hurry(now.monotonic_s)
        if now.monotonic_s >= self._forget_s:
            self._forget_s = now.monotonic_s + DAY_S
            keep_s = self._host.setup.config.history.keep_days * DAY_S
            self._add(partial(changes.forget, now.utc_s, keep_s), DAY_S)
        self._writer.tick(now.monotonic_s, self._progress)
        self._warn()

    def hear(self, event: events.Event) -> None:
        match event:
            case events.PassBegan():
                self._begin(event)
            case events.PassEnded() if self._recorder:
                stretch = self._recorder.stretch(event, event.until_s)
                self._recorder, self._progress_s = None, math.inf
                self._add(partial(changes.note_stretch, stretch))
                self._add(partial(changes.end_pass, event))
                # Not even a tick later: until it is stored, a crash would call it interrupted.
                self._writer.tick(self._host.now().monotonic_s, self._progress)
            case events.PassHindered():
                recent = (one for one in self._hindered.values() if one.due_s > event.due_s - DAY_S)
                self._hindered = {event.pass_id: event} | {one.pass_id: one for one in recent}
                self._add(partial(changes.hinder_pass, event), _IN_A_PASS_S)
            case events.PassMissed() | events.PassLeftOut():
                self._add(partial(changes.miss_pass, event))
            case events.ProgramEnded():
                wait_s = _PROGRESS_EVERY_S if self._recorder else _EVENT_WAITS_S
                self._add(partial(changes.note_program, event), wait_s)
            case events.Homed():
                wait_s = 0.0 if event.steps_were_lost else _EVENT_WAITS_S
                self._add(partial(changes.note_homing, event), wait_s)
            case events.ScanFinished():
                self._add(partial(changes.add_scan, event))
        if entry := self._entries.of(event):
            self._note(event.time_s, entry)

    def obey(self, command: FeatureCommand, sender: Sender) -> Future[str]:
        wanted = command.pass_id if isinstance(command, ShowHistory) else None
        words = _last_events if isinstance(command, ShowLog) else partial(_passes, wanted)
        # Through the host, as a reply must be finished in the tick's thread.
        return self._host.ask(partial(_awaited, self._ask(words)))

    def next_s(self, now: Instant) -> float:
        sample_s = self._recorder.next_s if self._recorder else math.inf
        return min(self._writer.next_s, sample_s, self._progress_s)

    def routes(self) -> Mapping[str, Route]:
        return routes(self._ask)

    def close(self) -> None:
        self._note(self._host.now().utc_s, Entry("shutdown", "skyrotor stopped."))
        self._writer.close()
        if self._writer.error:
            log.error("The end of the history was not stored. %s", self._writer.error)

    def _begin(self, began: events.PassBegan) -> None:
        now = self._host.now()
        self._recorder = Recorder(self._host, began)
        self._recorder.tick(now)
        self._progress_s = now.monotonic_s + _PROGRESS_EVERY_S
        if began.in_charge is events.InCharge.SCHEDULE and now.monotonic_s < self._just_started_s:
            self._add(partial(changes.note_downtime, began.pass_id))
        self._just_started_s = -math.inf
        hindered = self._hindered.pop(began.pass_id, None)
        beamwidth_deg = self._host.setup.config.antenna.beamwidth_deg
        self._add(partial(changes.begin_pass, began, beamwidth_deg, hindered=hindered))

    def _add(self, change: Change, wait_s: float = 0.0) -> None:
        self._writer.add(change, self._host.now().monotonic_s + wait_s)

    def _note(self, time_s: float, entry: Entry) -> None:
        wait_s = _IN_A_PASS_S if self._recorder else _EVENT_WAITS_S
        due_s = self._host.now().monotonic_s + (0.0 if entry.kind in _AT_ONCE else wait_s)
        text = printable(" ".join(entry.text.split())[:_LONGEST_TEXT])
        change = partial(changes.add_event, time_s, entry.kind, text, entry.sender)
        self._writer.add(change, due_s, is_event=True)

    def _progress(self) -> list[Change]:
        stretch = self._recorder.so_far() if self._recorder else None
        return [partial(changes.note_stretch, stretch)] if stretch else []

    def _ask(self, question: Callable[[Database], T]) -> Future[T]:
        return self._writer.ask(question, self._progress())

    def _warn(self) -> None:
        error, kept = self._writer.error, self._store.set_aside_as
        self._host.warn("history", error and f"The history is not being stored. {error}")
        if kept:
            text = (
                f"The history was damaged, so a new one has begun. The old one is kept as {kept}."
            )
            self._host.warn("damaged history", text)
        if self._writer.has_dropped:
            text = "The history has a gap, as more happened than could wait to be stored."
            self._host.warn("history gap", text)


def _awaited(answer: Future[str]) -> str:
    try:
        return answer.result(_PATIENCE_S)
    except TimeoutError:
        raise SkyrotorError("The history's disk does not answer. Check the disk.") from None


def _passes(wanted: str | None, db: Database) -> str:
    if wanted:
        one = queries.in_full(db, wanted)
        lines = wording.one_pass_lines(one) if "track" in one else [wording.scan_line(one)]
        return "\n".join(
            [*lines, f"in a shell, `skyrotor history {one['id']} --plot FILE.svg` draws it"]
        )
    if not (passes := queries.passes(db, _LAST_PASSES)):
        return "no pass has been recorded yet"
    return "\n".join([*wording.pass_lines(passes), "newest first; `history ID` shows one in full"])


def _last_events(db: Database) -> str:
    lines = map(wording.event_line, reversed(queries.events(db, _LAST_EVENTS)))
    return "\n".join([*lines, "the last events, oldest first; times are UTC"])
