"""Makes the agenda: every pass of the schedule's targets and every booking, with its fate.

The daemon, the console, the web and `skyrotor schedule` all use `make_agenda`. It reads no clock
and no file. It is slow, so the daemon runs it in a worker.
"""

import contextlib
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from skyrotor.config.schedule import TargetRules
from skyrotor.errors import SkyrotorError
from skyrotor.jobs import with_pauses
from skyrotor.setup.agenda.choice import Chance, Entry, Timetable
from skyrotor.setup.agenda.named_passes import NamedPass, find_named_passes
from skyrotor.setup.agenda.rows import Row, State
from skyrotor.setup.agenda.rules import Barred, Sunlight, barred_by
from skyrotor.setup.agenda.slews import Path, longest_slew_s
from skyrotor.setup.pass_ids import SAME_RISE_S
from skyrotor.setup.planned_pass import Window
from skyrotor.setup.setup import Setup, target_key
from skyrotor.setup.shifts import Shifts
from skyrotor.sky.target import Target
from skyrotor.state.bookings import Mark, Marks
from skyrotor.state.pass_ids import KnownPass, KnownPasses

OUT_OF_REACH = "the mount cannot reach it"
_BEYOND_S = 1800.0  # a pass at the very end still has rivals, which rise later


@dataclass(frozen=True)
class Circumstances:
    """What the agenda depends on, besides the setup and the time."""

    marks: Marks = ()
    known: KnownPasses = ()
    shifts: Shifts = field(default_factory=Shifts)
    running: Row | None = None  # it keeps its time against its equals
    failed: Sequence[Row] = ()  # the planner found no way to follow these

    @property
    def named(self) -> KnownPasses:
        """Every pass that has been given an id, which it must keep."""
        return (*(mark.known for mark in self.marks), *self.known)


class Agenda(NamedTuple):
    rows: list[Row]  # in order of time. Bookings are among them however far ahead they lie
    problems: list[str]  # why a target or a booking is missing
    given: KnownPasses  # the rows' ids, to be remembered


@dataclass
class _Wanted:
    one: NamedPass
    rank: int  # the priority; bookings are below 0, the newest lowest
    rules: TargetRules | None
    barred: list[Barred]
    skipped: bool = False
    path: Path | None = None

    @property
    def is_booked(self) -> bool:
        return self.rank < 0


def make_agenda(setup: Setup, within: Window, given: Circumstances | None = None) -> Agenda:
    given, problems = given or Circumstances(), list[str]()
    wanted = _gather(setup, within, given, problems)
    stretches = Counter(each.one.pass_id for each in wanted)
    timetable = Timetable(longest_slew_s(setup.mount))
    for _, equals in groupby(sorted(wanted, key=lambda w: w.rank), key=lambda w: w.rank):
        chances = []
        for each in with_pauses(equals):
            if windows := _allowed(each):
                with contextlib.suppress(SkyrotorError):  # its orbit ends in mid-pass
                    each.path = Path(each.one, setup, in_stretches=stretches[each.one.pass_id] > 1)
                    chances += [Chance(each.path, window) for window in windows]
        if kept := [part for chance in chances if (part := _under_way(chance, given.running))]:
            timetable.fill(kept)
            # No equal may go before the running pass: the antenna is on its way there already.
            chances = [_from(chance, kept[0].window.start_s) for chance in chances]
        timetable.fill(chances)
    entries = defaultdict(list)
    for entry in timetable.entries:
        entries[entry.path].append(entry)
    rows = [
        row
        for each in with_pauses(wanted)
        if each.one.up.start_s < within.end_s or each.is_booked
        for row in _rows(each, entries[each.path] if each.path else [], timetable, within.start_s)
    ]
    known = tuple(dict.fromkeys(each.one.known for each in wanted))
    return Agenda(sorted(rows, key=lambda row: row.times), list(dict.fromkeys(problems)), known)


def _gather(
    setup: Setup, within: Window, given: Circumstances, problems: list[str]
) -> list[_Wanted]:
    listed: dict[str, tuple[Target, list[TargetRules]]] = {}
    for rules in setup.config.schedule.rules() if setup.config.schedule else ():
        try:
            target = given.shifts.apply(setup.catalog.find(str(rules.name)))
            listed.setdefault(target_key(target), (target, []))[1].append(rules)
        except SkyrotorError as error:
            problems.append(str(error))
    targets = [target for target, _ in listed.values()]
    passes = _passes(setup, targets, within, given.named, problems)
    wanted, marked = [], {mark.known.pass_id: mark for mark in given.marks}
    for age, mark in enumerate(given.marks, 1):
        if mark.booked and mark.until_s + SAME_RISE_S > within.start_s:
            try:
                for one in _booked(setup, mark, within.start_s, given.shifts):
                    own = listed.get(target_key(one.target))
                    wanted.append(_Wanted(one, -age, own[1][0] if own else None, []))
            except SkyrotorError as error:
                problems.append(f"The booking {mark.known.pass_id} cannot be kept. {error}")
    ends_s = [time_s for one in passes for time_s in one.up] or within
    sunlight = Sunlight(setup.site, Window(min(ends_s), max(ends_s)))
    for one in with_pauses(passes):
        if one.pass_id not in marked or not marked[one.pass_id].booked:
            tables = listed[target_key(one.target)][1]
            wanted.append(_judge(one, tables, sunlight, skipped=one.pass_id in marked))
    for row in given.failed:
        for each in wanted:
            if each.one.pass_id == row.pass_id:
                each.barred.append(Barred(row.times, OUT_OF_REACH))
    return wanted


def _passes(
    setup: Setup, targets: list[Target], within: Window, known: KnownPasses, problems: list[str]
) -> list[NamedPass]:
    """Search on until the last pass that rises in time has set, so that its rivals are known."""
    found: list[NamedPass] = []
    first = Window(within.start_s, within.end_s + _BEYOND_S)
    for passes, error in find_named_passes(setup, targets, first, known):
        found += passes
        problems += [str(error)] if error else []
    last_s = max((one.up.end_s for one in found if one.up.start_s < within.end_s), default=0.0)
    if last_s > first.end_s:
        for passes, _ in find_named_passes(setup, targets, Window(first.end_s, last_s), known):
            found += [one for one in passes if one.up.start_s > first.end_s]
    return found


def find_marked(setup: Setup, known: KnownPass) -> Target:
    try:
        return setup.catalog.find(known.target_key)
    except SkyrotorError:
        with contextlib.suppress(SkyrotorError):  # a new satellite may have got its real number
            return setup.catalog.find(known.target_name)
        raise


def _booked(setup: Setup, mark: Mark, now_s: float, shifts: Shifts) -> list[NamedPass]:
    target = shifts.apply(find_marked(setup, mark.known))
    around = Window(max(now_s, mark.known.rise_s - SAME_RISE_S), mark.until_s + SAME_RISE_S)
    ((passes, error),) = find_named_passes(setup, [target], around, [mark.known])
    found = [one for one in passes if one.pass_id == mark.known.pass_id]
    if not found and now_s < mark.known.rise_s:
        raise error or SkyrotorError(f"{target.name} no longer rises then. `unskip` drops it.")
    return found


def _judge(one: NamedPass, tables: list[TargetRules], sun: Sunlight, *, skipped: bool) -> _Wanted:
    """A target may be listed more than once. The first table that allows the pass is used."""
    if skipped:
        return _Wanted(one, 0, tables[0], [Barred(one.up, "skipped")], skipped=True)
    judged = [_Wanted(one, each.priority or 0, each, barred_by(each, one, sun)) for each in tables]
    return next((each for each in judged if _allowed(each)), judged[0])


def _allowed(wanted: _Wanted) -> list[Window]:
    (from_s, end_s), free = wanted.one.up, []
    for (bar_start_s, bar_end_s), _ in sorted(wanted.barred):
        free.append(Window(from_s, min(bar_start_s, end_s)))
        from_s = max(from_s, bar_end_s)
    return [window for window in (*free, Window(from_s, end_s)) if window.end_s > window.start_s]


def _under_way(chance: Chance, running: Row | None) -> Chance | None:
    """Return the part of a chance that is being tracked. New elements move its rise and set."""
    if running is None or running.pass_id != chance.path.of.pass_id:
        return None
    (was_start_s, was_end_s), (start_s, end_s) = running.times, chance.window
    if was_end_s <= start_s or end_s <= was_start_s:
        return None
    start_s = start_s if was_start_s == running.up.start_s else max(start_s, was_start_s)
    end_s = end_s if was_end_s == running.up.end_s else min(end_s, was_end_s)
    return Chance(chance.path, Window(start_s, end_s))


def _from(chance: Chance, from_s: float) -> Chance:
    return Chance(chance.path, Window(max(chance.window.start_s, from_s), chance.window.end_s))


def _rows(
    wanted: _Wanted, entries: list[Entry], timetable: Timetable, now_s: float
) -> Iterator[Row]:
    one, sky_pass = wanted.one, wanted.one.sky_pass

    def row(window: Window | None, state: State, reason: str | None, caution: str | None) -> Row:
        return Row(
            one.pass_id,
            one.target,
            sky_pass.rise_s,
            sky_pass.set_s,
            sky_pass.peak_elevation_deg,
            window,
            state,
            reason,
            booked=wanted.is_booked,
            skipped=wanted.skipped,
            caution=caution,
            rules=wanted.rules,
            up=one.up,
        )

    coming = [entry for entry in entries if entry.window.end_s > now_s]
    for entry in coming:
        reason = "; ".join(_why_cut(wanted, entry, timetable)) or None
        yield row(
            entry.window, "part" if reason else "whole", reason, entry.path.caution(entry.window)
        )
    if not coming:
        yield row(None, "left-out", _why_left_out(wanted, timetable), None)


def _why_cut(wanted: _Wanted, entry: Entry, timetable: Timetable) -> Iterator[str]:
    (start_s, end_s), up = entry.window, wanted.one.up
    rules_after = {bar.window.end_s: bar.why for bar in wanted.barred}
    rules_before = {bar.window.start_s: bar.why for bar in wanted.barred}
    near = timetable.near(entry.window)
    before = [each.path.of.target.name for each in near if each.window.end_s <= start_s]
    after = [each.path.of.target.name for each in near if each.window.start_s >= end_s]
    if start_s in rules_after and start_s > up.start_s:
        yield f"not until {_clock(start_s)}: {rules_after[start_s]}"
    elif start_s > up.start_s and not entry.path.can_start_at(max(start_s - 1, up.start_s)):
        yield f"not until {_clock(start_s)}: it is beyond the end of azimuth travel"
    elif start_s > up.start_s:
        yield f"from {_clock(start_s)}, after {before[-1] if before else 'an earlier pass'}"
    if end_s in rules_before and end_s < up.end_s:
        yield f"cut at {_clock(end_s)}: {rules_before[end_s]}"
    elif end_s < up.end_s:
        yield f"cut at {_clock(end_s)} for {after[0] if after else 'a later pass'}"


def _why_left_out(wanted: _Wanted, timetable: Timetable) -> str:
    reasons = list(dict.fromkeys(bar.why for bar in wanted.barred))
    rivals = [
        entry.path.of.target.name
        for window in _allowed(wanted)
        for entry in timetable.near(window)
        if entry.path.of.known.target_key != wanted.one.known.target_key
    ]
    if names := list(dict.fromkeys(rivals)):
        reasons.append(f"gives way to {', '.join(names[:3])}{' and others' * (len(names) > 3)}")
    return "; ".join(reasons) or "too little of it is left"


def _clock(time_s: float) -> str:
    return time.strftime("%H:%M UTC", time.gmtime(time_s))
