"""Shares the time out among passes that overlap.

Priorities are served in turn, and each gets only the time that those before it have left. Among
equals, the choice is the one of greatest *value*: each second tracked is worth 1 at the horizon
and 1 more for every 10° of elevation; a whole pass counts one and a half times; a part costs 50.

That is a longest path. Each pass has a cut point about every 22 s, at which tracking may start or
end. Going through them in order of time, the best value up to a start is that of the best end
from which the mount can get there in time. Afterwards each part is stretched from its cut points
until only the slew lies between it and its neighbours.
"""

import math
from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skyrotor.jobs import with_pauses
from skyrotor.setup.agenda.slews import Path, Place
from skyrotor.setup.planned_pass import Window

LEAST_PART_S = 60.0  # a shorter one is not worth the slew
# These three are judgements. A part costs less than its least length is worth, so that free time
# is always used.
_DEG_PER_WORTH, _WHOLE_FACTOR, _PART_COST = 10.0, 1.5, 50.0
_CUT_STEP_S, _MOST_CUTS = 22.0, 240  # a shorter step chooses a little better, and more slowly
_CLOSE_S = 0.5  # how exactly a part is stretched


class Chance(NamedTuple):
    """A time in which a pass may be tracked."""

    path: Path
    window: Window


@dataclass
class Entry:
    """A time in which it will be."""

    path: Path
    window: Window


class Timetable:
    def __init__(self, longest_slew_s: float) -> None:
        self.entries: list[Entry] = []  # in order of time
        self.longest_slew_s = longest_slew_s

    def near(self, window: Window) -> list[Entry]:
        """Return the entries that overlap a time, or may be less than a slew away from it."""
        from_s, to_s = window.start_s - self.longest_slew_s, window.end_s + self.longest_slew_s
        first = bisect_left(self.entries, from_s, key=lambda entry: entry.window.end_s)
        return self.entries[first : bisect_right(self.entries, to_s, key=_start_s)]

    def fill(self, equals: Sequence[Chance]) -> None:
        """Give the time that is still free to the best choice among these."""
        free = [piece for chance in with_pauses(equals) for piece in self._free_pieces(chance)]
        chosen = _longest_path(free, self.longest_slew_s)
        for entry, _ in chosen:
            insort(self.entries, entry, key=_start_s)
        # Where two parts meet, the time goes to the target that is higher.
        edges = [
            (entry.path.elevation_at(has_s), entry, most_s)
            for entry, chance in chosen
            for has_s, most_s in zip(entry.window, chance.window, strict=True)
            if has_s != most_s
        ]
        for _, entry, most_s in with_pauses(sorted(edges, key=lambda edge: -edge[0])):
            self._stretch(entry, most_s)
        if chosen:
            self._join()

    def _free_pieces(self, chance: Chance) -> Iterator[Chance]:
        for before, after in pairwise([None, *self.near(chance.window), None]):
            start_s = max(chance.window.start_s, before.window.end_s if before else -math.inf)
            end_s = min(chance.window.end_s, after.window.start_s if after else math.inf)
            if _is_worth_it(chance.path, start_s, end_s):
                start_s = _earliest_s(before, chance.path, start_s, end_s)
                end_s = _latest_s(chance.path, None, after, start_s, end_s)
                if _is_worth_it(chance.path, start_s, end_s):
                    yield Chance(chance.path, Window(start_s, end_s))

    def _stretch(self, entry: Entry, most_s: float) -> None:
        """Move an entry's start or end towards this time, as far as its neighbour allows."""
        start_s, end_s = entry.window
        k = bisect_left(self.entries, start_s, key=_start_s)
        if most_s < start_s:
            before = self.entries[k - 1] if k else None
            from_s = max(most_s, before.window.end_s if before else -math.inf)
            start_s = _earliest_s(before, entry.path, from_s, start_s)
        else:
            after = self.entries[k + 1] if k + 1 < len(self.entries) else None
            to_s = min(most_s, after.window.start_s if after else math.inf)
            end_s = _latest_s(entry.path, start_s, after, end_s, to_s)
        entry.window = Window(start_s, end_s)

    def _join(self) -> None:
        """Make one entry of two that go on with the same pass."""
        joined: list[Entry] = []
        for entry in self.entries:
            last = joined[-1] if joined else None
            if last and last.path is entry.path and entry.window.start_s <= last.window.end_s:
                last.window = Window(last.window.start_s, entry.window.end_s)
            else:
                joined.append(entry)
        self.entries = joined


def _start_s(entry: Entry) -> float:
    return entry.window.start_s


def _is_worth_it(path: Path, start_s: float, end_s: float) -> bool:
    return end_s - start_s >= LEAST_PART_S or ((start_s, end_s) == path.of.up and end_s > start_s)


def _spare_s(one: Path, places: list[Place], end_s: float, other: Path, start_s: float) -> float:
    """Return the time left over when the shafts leave one pass, from any of these places, and take
    up the other. It is negative if they would be late."""
    if one.of.known.target_key == other.of.known.target_key:  # they just go on following it
        return start_s - end_s
    return start_s - end_s - other.reached_in_s(places, start_s)


def _earliest_s(before: Entry | None, path: Path, from_s: float, to_s: float) -> float:
    if before is None:
        return _nearest_s(path.can_start_at, from_s, to_s)
    end_s = before.window.end_s
    places = before.path.ends_at(end_s, before.window.start_s)

    def will_do(start_s: float) -> bool:
        spare_s = _spare_s(before.path, places, end_s, path, start_s)
        return spare_s >= 0 and path.can_start_at(start_s)

    return _nearest_s(will_do, from_s, to_s)


def _latest_s(
    path: Path, start_s: float | None, after: Entry | None, from_s: float, to_s: float
) -> float:
    if after is None:
        return to_s

    def will_do(end_s: float) -> bool:
        places = path.ends_at(end_s, start_s)
        return _spare_s(path, places, end_s, after.path, after.window.start_s) >= 0

    return _nearest_s(will_do, to_s, from_s)


def _nearest_s(will_do: Callable[[float], bool], wanted_s: float, last_resort_s: float) -> float:
    """Return a time that will do, near to the wanted one: by growing steps, then by halving."""
    bad_s = good_s = wanted_s
    step_s = math.copysign(16.0, last_resort_s - wanted_s)
    while not will_do(good_s):
        bad_s, good_s = good_s, good_s + step_s
        if (last_resort_s - good_s) * step_s <= 0:
            good_s = last_resort_s
            break
    while abs(good_s - bad_s) > _CLOSE_S:
        middle_s = (good_s + bad_s) / 2
        good_s, bad_s = (middle_s, bad_s) if will_do(middle_s) else (good_s, middle_s)
    return good_s


class _End(NamedTuple):
    """The best choice that ends with this part."""

    value: float
    chance: Chance
    start_s: float
    end_s: float
    before: "_End | None"
    rate: float  # what each further second would be worth; 0 if it can go no further


class _Start(NamedTuple):
    """The best choice that starts a part at this cut point."""

    value: float  # less the worth of the pass up to here, so that its starts can be compared
    time_s: float
    before: _End | None


class _Cuts:
    """One chance's cut points, and the starts at them that beat all earlier ones."""

    def __init__(self, chance: Chance) -> None:
        (start_s, end_s), path = chance.window, chance.path
        steps = min(max(int((end_s - start_s) / _CUT_STEP_S), 1), _MOST_CUTS)
        self.chance = chance
        self.times_s = [start_s + (end_s - start_s) * k / steps for k in range(steps)] + [end_s]
        rate = 1 + np.maximum(path.elevations_deg, 0) / _DEG_PER_WORTH
        from_rise = (rate.cumsum() - rate / 2) * (path.times_s[1] - path.times_s[0])
        worth = np.interp(self.times_s, path.times_s, from_rise)
        self._worth: list[float] = worth.tolist()
        # What a second is worth just before each cut point, and after the last.
        self._rates = [0.0, *(np.diff(worth) * steps / (end_s - start_s)).tolist(), 0.0]
        self._starts: list[_Start] = []
        self._usable = 0  # how many of those lie far enough back to make a part

    def start_at(self, k: int, ends: "_Ends") -> None:
        time_s, worth, path = self.times_s[k], self._worth[k], self.chance.path
        if (k and self.times_s[-1] - time_s < LEAST_PART_S) or not path.can_start_at(time_s):
            return
        to_beat = self._starts[-1].value + worth if self._starts else -math.inf
        value, before = ends.best_before(path, time_s, self._rates[k], to_beat)
        if value > to_beat:
            self._starts.append(_Start(value - worth, time_s, before))

    def end_at(self, k: int, to_beat: float) -> _End | None:
        time_s, worth, starts = self.times_s[k], self._worth[k], self._starts
        last_start_s = time_s - LEAST_PART_S + 1e-3
        while self._usable < len(starts) and starts[self._usable].time_s <= last_start_s:
            self._usable += 1
        value, start = -math.inf, None
        if self._usable:
            start = starts[self._usable - 1]
            value = start.value + worth - _PART_COST
        if starts and (starts[0].time_s, time_s) == self.chance.path.of.up:
            whole = starts[0].value + worth + (_WHOLE_FACTOR - 1) * (worth - self._worth[0])
            if whole > value:
                value, start = whole, starts[0]
        if start is None or value <= to_beat:
            return None
        return _End(value, self.chance, start.time_s, time_s, start.before, self._rates[k + 1])


class _Ends:
    """The ends that a later part may yet follow. It is asked in order of time."""

    def __init__(self, longest_slew_s: float) -> None:
        self._longest_slew_s = longest_slew_s
        self._settled: _End | None = None  # the best from which anything can be reached by now
        self._recent: list[tuple[_End, list[Place]]] = []  # later ones that beat it, best first
        self.settled_value = 0.0

    @property
    def best(self) -> _End | None:
        return self._recent[0][0] if self._recent else self._settled

    def add(self, end: _End) -> None:
        insort(self._recent, (end, []), key=lambda pair: -pair[0].value)

    def best_before(
        self, path: Path, start_s: float, rate: float, to_beat: float
    ) -> tuple[float, _End | None]:
        """Return the best end from which that start can be reached, and its value then.

        Time to spare will go to whichever of the two parts can be stretched, so it is counted.
        `rate` is what a second before the start would be worth.
        """
        for index, (end, places) in enumerate(self._recent):
            if end.end_s <= start_s - self._longest_slew_s:
                self._settled, self.settled_value = end, end.value
                del self._recent[index:]
                break
            best_rate = max(end.rate, rate)
            if end.value + best_rate * min(start_s - end.end_s, _CUT_STEP_S) <= to_beat:
                continue  # not worth working out its slew
            if not places:  # its start may yet be stretched back, by about one step
                places += end.chance.path.ends_at(end.end_s, end.start_s, _CUT_STEP_S)
            if (spare_s := _spare_s(end.chance.path, places, end.end_s, path, start_s)) >= 0:
                return end.value + best_rate * min(spare_s, _CUT_STEP_S), end
        return self.settled_value, self._settled


def _longest_path(chances: list[Chance], longest_slew_s: float) -> list[tuple[Entry, Chance]]:
    alone, contested = _sort_out(chances, longest_slew_s)
    every = [_Cuts(chance) for chance in with_pauses(contested)]
    # At one instant, ends come before starts: a target that stays up goes on into its next day.
    points = sorted(
        (time_s, -k, n) for n, cuts in enumerate(every) for k, time_s in enumerate(cuts.times_s)
    )
    ends = _Ends(longest_slew_s)
    for _, minus_k, n in with_pauses(points):
        every[n].start_at(-minus_k, ends)
        if end := every[n].end_at(-minus_k, ends.settled_value):
            ends.add(end)
    chosen, last = [(Entry(*chance), chance) for chance in alone], ends.best
    while last:
        chosen.append((Entry(last.chance.path, Window(last.start_s, last.end_s)), last.chance))
        last = last.before
    return sorted(chosen, key=lambda pair: pair[0].window)


def _sort_out(chances: list[Chance], slew_s: float) -> tuple[list[Chance], list[Chance]]:
    """Return the chances that have no rival, and the rest."""
    ordered, busy_s = sorted(chances, key=lambda chance: chance.window), -math.inf
    alone: list[Chance] = []
    contested: list[Chance] = []
    for k, chance in enumerate(ordered):
        start_s, end_s = chance.window
        next_s = ordered[k + 1].window.start_s if k + 1 < len(ordered) else math.inf
        is_alone = busy_s + slew_s < start_s and end_s + slew_s < next_s
        (alone if is_alone else contested).append(chance)
        busy_s = max(busy_s, end_s)
    return alone, contested
