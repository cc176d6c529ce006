"""The user's own programs, run as a scheduled or booked pass begins and ends.

A pass is *opened* when its `on_rise` is due: `lead_s` early, or else as it begins. It is *closed*,
with its `on_set`, when it ends, or when it turns out that it will not begin after all.
"""

import contextlib
import logging
import math
import signal
import subprocess
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

from skyrotor.catalog.formats.export import export
from skyrotor.errors import SkyrotorError
from skyrotor.files import write_atomically
from skyrotor.jobs import run_job
from skyrotor.programs import end_program, program_name, start_program
from skyrotor.setup.agenda.rows import Row
from skyrotor.setup.setup import target_key
from skyrotor.sky.constants import DAY_S
from skyrotor.sky.targets.satellite import Satellite
from skyrotor.sky.targets.shifted import unshifted
from skyrotor.sky.times import iso_time
from skyrotor.station.clock import Instant
from skyrotor.station.events import (
    ConfigChanged,
    Event,
    InCharge,
    PassBegan,
    PassEnded,
    ProgramEnded,
)
from skyrotor.station.feature import Feature, Host

log = logging.getLogger("skyrotor")

_When = Literal["rise", "set"]

_MOST_AT_ONCE = 8
_GRACE_S = 2.0
_HANDOVER_S = 3.0  # for one pass's recorder to let go of the receiver, before an early start
_WORTH_RECORDING_S = 30.0  # a recorder that ends with less of its pass left has done its work
_ELEMENTS_KEPT_S = 2 * DAY_S  # for a decoder that runs long after the pass
# How `on_set` usually ends a recorder. A shell gives 128 and the signal's number.
_ASKED_TO_END = -signal.SIGTERM, -signal.SIGINT, 128 + signal.SIGTERM, 128 + signal.SIGINT
_MAY_BE_EMPTY = "CHANNEL", "DOWNLINK_HZ", "UPLINK_HZ", "MODE", "ELEMENTS_FILE", "OUTCOME"


class ElementsFile(NamedTuple):
    path: Path
    text: str


class Ending(NamedTuple):
    exit_status: int | None  # None if it never ran, or skyrotor ended it
    failure: str | None = None


@dataclass
class _OpenPass:
    pass_id: str
    programs: dict[_When, Sequence[str]]  # as the config was when it was opened
    timeout_s: float
    start_s: float
    ends_s: float
    variables: dict[str, str]  # without their prefix
    elements: ElementsFile | None
    has_begun: bool
    rise_is_owed: bool = True

    def note_times(self, now_s: float) -> None:
        """They count from now once the pass is under way, or a late recorder would run over."""
        start_s = max(self.start_s, now_s)
        self.variables |= {
            "RISE": iso_time(start_s),
            "SET": iso_time(self.ends_s),
            "DURATION_S": f"{self.ends_s - start_s:.0f}",
        }


class _Run(NamedTuple):
    of: _OpenPass
    when: _When
    ending: Future[Ending]


class Hooks(Feature):
    def __init__(self, host: Host, programs: "Programs") -> None:
        self._host = host
        self._programs = programs
        self._open: _OpenPass | None = None
        self._closed_s = -math.inf  # monotonic
        self._runs: list[_Run] = []
        self._untold: list[ProgramEnded] = []
        self._warned: set[str] = set()

    def tick(self, now: Instant) -> None:
        self._collect(now)
        if (open_pass := self._open) is None:
            row = self._awaited_row(now) if self._lead_s else None
            if row and self._opens_s(row, now) <= now.monotonic_s:
                self._open_pass(row.pass_id, row, None)
        elif not (open_pass.has_begun or self._is_coming(open_pass, now)):
            self._close_pass("missed")
        else:
            if open_pass.programs["set"] and self._host.setup.config.radio:
                self._note_channel(open_pass)  # once the pass has ended, the radio has left it
            if open_pass.rise_is_owed and now.utc_s < open_pass.ends_s - _WORTH_RECORDING_S:
                self._rise(open_pass)

    def hear(self, event: Event) -> None:
        match event:
            case PassBegan(in_charge=InCharge.SCHEDULE):
                self._begin(event)
            case PassEnded() if self._open and self._open.has_begun:
                self._close_pass("cut-short" if event.cut_short_by else "completed")
            case ConfigChanged() if any(key.startswith("schedule") for key in event.keys):
                # Only a success ends a program's warning, and it may never be run again.
                while self._warned:
                    self._host.warn(self._warned.pop(), None)

    def next_s(self, now: Instant) -> float:
        row = self._awaited_row(now) if self._lead_s and self._open is None else None
        return self._opens_s(row, now) if row else math.inf

    def close(self) -> None:
        self._close_pass("missed")
        self._programs.close()
        self._collect(self._host.now())

    # Starting early

    @property
    def _lead_s(self) -> float:
        schedule = self._host.setup.config.schedule
        return schedule.lead_s if schedule else 0.0

    def _tracked_row(self) -> Row | None:
        """Return the row that the schedule has turned the antenna to."""
        if (tracked := self._host.tracked) is None or self._host.in_charge is not InCharge.SCHEDULE:
            return None
        key = target_key(tracked.target)
        return next(
            (r for r in self._host.agenda if r.window and target_key(r.target) == key), None
        )

    def _awaited_row(self, now: Instant) -> Row | None:
        row = self._tracked_row()
        return row if row and now.utc_s < row.times.start_s else None

    def _opens_s(self, row: Row, now: Instant) -> float:
        due_s = now.monotonic_s + row.times.start_s - self._lead_s - now.utc_s
        return max(due_s, self._closed_s + _HANDOVER_S)

    def _is_coming(self, open_pass: _OpenPass, now: Instant) -> bool:
        row = self._tracked_row()
        return row is not None and row.pass_id == open_pass.pass_id and now.utc_s < row.times.end_s

    # Opening and closing

    def _begin(self, began: PassBegan) -> None:
        row = next((r for r in self._host.agenda if r.window and r.pass_id == began.pass_id), None)
        if row and row.times.start_s > began.ends_s:
            return  # a glimpse through the skyline, between two rows
        if (early := self._open) and early.pass_id == began.pass_id:
            early.has_begun, early.start_s, early.ends_s = True, began.time_s, began.ends_s
            early.note_times(began.time_s)
            return
        self._close_pass("missed")
        self._open_pass(began.pass_id, row, began)

    def _open_pass(self, pass_id: str, row: Row | None, began: PassBegan | None) -> None:
        if (schedule := self._host.setup.config.schedule) is None:
            return
        own = row.rules if row else None
        programs: dict[_When, Sequence[str]] = {
            "rise": own.on_rise if own and own.on_rise is not None else schedule.on_rise,
            "set": own.on_set if own and own.on_set is not None else schedule.on_set,
        }
        if began:
            name, norad_id, peak_deg = began.target, began.norad_id, began.peak_elevation_deg
            start_s, end_s = began.time_s, began.ends_s
        else:
            assert row
            name, norad_id, peak_deg = row.target.name, row.target.norad_id, row.peak_elevation_deg
            start_s, end_s = row.times
        variables = dict.fromkeys(_MAY_BE_EMPTY, "") | {
            "PASS_ID": pass_id,
            "TARGET": name,
            "NORAD_ID": str(norad_id or ""),
            "PEAK_ELEVATION_DEG": f"{peak_deg:.1f}",
            "LEAD_S": "0",
        }
        elements = self._elements(pass_id, start_s) if any(programs.values()) else None
        timeout_s = schedule.command_timeout_s
        self._open = _OpenPass(
            pass_id, programs, timeout_s, start_s, end_s, variables, elements, bool(began)
        )
        self._open.note_times(start_s)
        self._note_channel(self._open)
        self._rise(self._open)

    def _rise(self, open_pass: _OpenPass) -> None:
        """After `stop` and `auto`, the first recorder may still run. A second would find the
        receiver busy, so it is owed until the first has ended."""
        now_s = self._host.now().utc_s
        if not any(
            (run.when, run.of.pass_id) == ("rise", open_pass.pass_id) and run.of.ends_s > now_s
            for run in self._runs
        ):
            open_pass.rise_is_owed = False
            open_pass.note_times(now_s)
            open_pass.variables["LEAD_S"] = f"{max(open_pass.start_s - now_s, 0):.0f}"
            self._run(open_pass, "rise")

    def _close_pass(self, outcome: str) -> None:
        if open_pass := self._open:
            self._open, self._closed_s = None, self._host.now().monotonic_s
            open_pass.variables["OUTCOME"] = outcome
            self._run(open_pass, "set")

    def _elements(self, pass_id: str, start_s: float) -> ElementsFile | None:
        host = self._host
        if host.tracked is None or host.state_dir is None:
            return None
        source = unshifted(host.tracked.target).at_site(host.setup.site).source_at(start_s)
        if not isinstance(source, Satellite):
            return None
        suffix, text = export(source.elements)
        return ElementsFile(host.state_dir.absolute() / "pass-elements" / (pass_id + suffix), text)

    def _note_channel(self, open_pass: _OpenPass) -> None:
        status = self._host.status
        if (radio := status.radio) and status.target == open_pass.variables["TARGET"]:
            open_pass.variables |= {
                "CHANNEL": radio.channel or "",
                "DOWNLINK_HZ": str(radio.satellite_downlink_hz or ""),
                "UPLINK_HZ": str(radio.satellite_uplink_hz or ""),
                "MODE": radio.mode or "",
            }

    # The runs

    def _run(self, open_pass: _OpenPass, when: _When) -> None:
        if argv := open_pass.programs[when]:
            named = open_pass.variables | {"EVENT": when}
            variables = {f"SKYROTOR_{name}": value for name, value in named.items()}
            ending = self._programs.run(argv, variables, open_pass.timeout_s, open_pass.elements)
            self._runs.append(_Run(open_pass, when, ending))

    def _collect(self, now: Instant) -> None:
        for run in [run for run in self._runs if run.ending.done()]:
            self._runs.remove(run)
            status, failure = run.ending.result()
            if run.when == "rise" and run.of is not self._open and status in _ASKED_TO_END:
                failure = None
            pass_id, program = run.of.pass_id, program_name(run.of.programs[run.when])
            topic = f"program {run.when} {program}"
            self._warned.add(topic)
            what = f"The {run.when} program {program} failed in the pass {pass_id}"
            self._host.warn(topic, failure and f"{what}: {failure}")
            self._untold.append(
                ProgramEnded(now.utc_s, pass_id, run.when, program, status, failure)
            )
        # A program that started early may end before its pass begins. The history could not yet
        # file that under the pass, so the event waits.
        while self._untold and (self._open is None or self._open.has_begun):
            self._host.publish(self._untold.pop(0))


class Programs:
    """Each program is started and awaited in a thread of its own, so the tick never waits."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._threads: list[threading.Thread] = []
        self._closing = threading.Event()

    def run(
        self,
        argv: Sequence[str],
        variables: dict[str, str],
        timeout_s: float,
        elements: ElementsFile | None = None,
    ) -> Future[Ending]:
        ending = Future[Ending]()
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        if len(self._threads) >= _MOST_AT_ONCE:
            failure = (
                f"it was not started, as {_MOST_AT_ONCE} such programs still run. "
                "Lower schedule.command_timeout_s."
            )
            ending.set_result(Ending(None, failure))
            return ending
        job = partial(self._see_through, argv, variables, timeout_s, elements)
        self._threads.append(threading.Thread(target=run_job, args=(job, ending)))
        self._threads[-1].start()
        return ending

    def close(self) -> None:
        """Give what still runs a moment to finish, then end it."""
        self._closing.set()
        for thread in self._threads:
            thread.join()

    def _see_through(
        self,
        argv: Sequence[str],
        variables: dict[str, str],
        limit_s: float,
        elements: ElementsFile | None,
    ) -> Ending:
        if elements:
            variables = variables | {"SKYROTOR_ELEMENTS_FILE": _store(elements)}
        try:
            process = start_program(argv, self._folder, variables, stdout=2)
        except OSError as error:
            return Ending(None, f"it cannot be run ({error.strerror}). Check [schedule].")
        left_s = limit_s
        while left_s > 0 and not self._closing.is_set() and not _ends(process, min(left_s, 0.5)):
            left_s -= 0.5
        if _ends(process, _GRACE_S if left_s > 0 else 0):
            status = process.returncode
            how = f"with status {status}" if status > 0 else f"by signal {-status}"
            return Ending(status, f"it ended {how}. Its output is in the log." if status else None)
        end_program(process, _GRACE_S)
        if left_s <= 0:
            return Ending(None, "it was ended, as schedule.command_timeout_s has passed.")
        log.warning("Ended %s, as skyrotor is stopping.", program_name(argv))
        return Ending(None)


def _store(elements: ElementsFile) -> str:
    """Return the file's path, or "" if it cannot be written: a recording may not need it."""
    path, data = elements.path, elements.text.encode()
    with contextlib.suppress(OSError):
        if path.read_bytes() == data:
            return str(path)
    with contextlib.suppress(OSError):  # if it matters, the write says so
        path.parent.mkdir(exist_ok=True)
        for old in path.parent.iterdir():
            if old.stat().st_mtime < time.time() - _ELEMENTS_KEPT_S:
                old.unlink()
    try:
        write_atomically(path, data)
    except SkyrotorError as error:
        log.warning("SKYROTOR_ELEMENTS_FILE is empty for this pass. %s", error)
        return ""
    return str(path)


def _ends(process: subprocess.Popen[bytes], within_s: float) -> bool:
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(within_s)
    return process.returncode is not None
