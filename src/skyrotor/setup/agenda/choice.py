"""Shares the time out among passes that overlap.

Priorities are served in turn, and each gets only the time that those before it have left. Among
equals, the choice is the one of greatest *value*: each second tracked is worth 1 at the horizon
and 1 more for every 10° of elevation; a whole pass counts one and a half times; a part costs 50.

That is a longest path. Each pass has a cut point about every 25 s, at which tracking may start or
end. Going through them in order of time, the best value up to a start is that of the best end
from which the mount can get there in time. Afterwards each part is stretched from its cut points
until only the slew lies between it and its neighbours.
"""

import math
from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from skyrotor.jobs import with_pauses
from skyrotor.setup.agenda.slews import Path, Place
from skyrotor.setup.planned_pass import Window

LEAST_PART_S = 60.0  # a shorter one is not worth the slew
# These three are judgements. A part costs less than its least length is worth, so that free time
# is always used.
_DEG_PER_WORTH, _WHOLE_FACTOR, _PART_COST = 10.0, 1.5, 50.0
_CUT_STEP_S, _MOST_CUTS = 25.0, 240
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
        for entry, chance in with_pauses(chosen):
            if entry.window != chance.window:
                self._stretch(entry, chance.window)
        self._join({id(entry) for entry, _ in chosen})

    def _free_pieces(self, chance: Chance) -> Iterator[Chance]:
        near: list[Entry | None] = [None, *self.near(chance.window), None]
        for before, after in zip(near, near[1:], strict=False):  # noqa: RUF007
            start_s = max(chance.window.start_s, before.window.end_s if before else -math.inf)
            end_s = min(chance.window.end_s, after.window.start_s if after else math.inf)
            if _is_worth_it(chance.path, start_s, end_s):
                start_s = _earliest_s(before, chance.path, start_s, end_s)
                end_s = _latest_s(chance.path, None, after, start_s, end_s)
                if _is_worth_it(chance.path, start_s, end_s):
                    yield Chance(chance.path, Window(start_s, end_s))

    def _stretch(self, entry: Entry, most: Window) -> None:
        k = bisect_left(self.entries, entry.window.start_s, key=_start_s)
        before = self.entries[k - 1] if k else None
        after = self.entries[k + 1] if k + 1 < len(self.entries) else None
        from_s = max(most.start_s, before.window.end_s if before else -math.inf)
        start_s = _earliest_s(before, entry.path, from_s, entry.window.start_s)
        to_s = min(most.end_s, after.window.start_s if after else math.inf)
        end_s = _latest_s(entry.path, start_s, after, entry.window.end_s, to_s)
        entry.window = Window(start_s, end_s)

    def _join(self, new: set[int]) -> None:
        """Make one entry of two that go on with the same pass."""
        joined: list[Entry] = []
        for entry in self.entries if new else ():
            last = joined[-1] if joined else None
            if last and last.path is entry.path and entry.window.start_s <= last.window.end_s:
                last.window = Window(last.window.start_s, entry.window.end_s)
            else:
                joined.append(entry)
        self.entries = joined or self.entries


def _start_s(entry: Entry) -> float:
    return entry.window.start_s


def _is_worth_it(path: Path, start_s: float, end_s: float) -> bool:
    return end_s - start_s >= LEAST_PART_S or ((start_s, end_s) == path.of.up and end_s > start_s)


def _in_time(one: Path, places: list[Place], end_s: float, other: Path, start_s: float) -> bool:
    """Whether the shafts can leave one pass from any of these places, and take up the other."""
    if one.of.known.target_key == other.of.known.target_key:  # they just go on following it
        return end_s <= start_s
    return end_s + other.reached_in_s(places, start_s) <= start_s


def _earliest_s(before: Entry | None, path: Path, from_s: float, to_s: float) -> float:
    if before is None:
        return from_s
    start_s, end_s = before.window
    places = before.path.ends_at(end_s, start_s)
    return _nearest_s(lambda s: _in_time(before.path, places, end_s, path, s), from_s, to_s)


def _latest_s(
    path: Path, start_s: float | None, after: Entry | None, from_s: float, to_s: float
) -> float:
    if after is None:
        return to_s

    def will_do(end_s: float) -> bool:
        return _in_time(path, path.ends_at(end_s, start_s), end_s, after.path, after.window.start_s)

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


@dataclass
class _Cuts:
    """One chance's cut points, and the best way found so far to start at each."""

    chance: Chance
    times_s: list[float]
    worth: list[float]  # from the pass's rise up to each
    arrivals: list[_End | None] = field(default_factory=list)
    usable: int = 0  # how many starts lie far enough back to make a part
    best: tuple[float, int] | None = None  # of those: the value, less `worth`; and which

    @classmethod
    def of(cls, chance: Chance) -> "_Cuts":
        (start_s, end_s), path = chance.window, chance.path
        steps = min(max(int((end_s - start_s) / _CUT_STEP_S), 1), _MOST_CUTS)
        times_s = [start_s + (end_s - start_s) * k / steps for k in range(steps)] + [end_s]
        rate = 1 + np.maximum(path.elevations_deg, 0) / _DEG_PER_WORTH
        worth = (rate.cumsum() - rate / 2) * (path.times_s[1] - path.times_s[0])
        return cls(chance, times_s, np.interp(times_s, path.times_s, worth).tolist())

    def end_at(self, k: int) -> _End | None:
        times_s, worth, found = self.times_s, self.worth, None
        while times_s[k] - times_s[self.usable] >= LEAST_PART_S - 1e-3:
            value = _value(self.arrivals[self.usable]) - worth[self.usable]
            if self.best is None or value > self.best[0]:
                self.best = value, self.usable
            self.usable += 1
        if self.best:
            found = self.best[0] + worth[k] - _PART_COST, self.best[1]
        if k == len(times_s) - 1 and self.chance.window == self.chance.path.of.up:
            whole = _value(self.arrivals[0]) + _WHOLE_FACTOR * (worth[k] - worth[0]), 0
            found = max(found or whole, whole)
        if found is None:
            return None
        return _End(found[0], self.chance, times_s[found[1]], times_s[k], self.arrivals[found[1]])


def _value(end: _End | None) -> float:
    return end.value if end else 0.0


def _longest_path(chances: list[Chance], longest_slew_s: float) -> list[tuple[Entry, Chance]]:
    alone, contested = _sort_out(chances, longest_slew_s)
    every = [_Cuts.of(chance) for chance in with_pauses(contested)]
    # At one instant, ends come before starts: a target that stays up goes on into its next day.
    points = sorted(
        (time_s, -k, n) for n, cuts in enumerate(every) for k, time_s in enumerate(cuts.times_s)
    )
    settled: _End | None = None  # the best end from which anything can be reached by now
    recent: list[tuple[_End, list[Place]]] = []  # later ends that beat it, the best first
    for time_s, minus_k, n in with_pauses(points):
        cuts, path, arrival = every[n], every[n].chance.path, settled
        for index, (end, places) in enumerate(recent):
            if end.end_s <= time_s - longest_slew_s:
                settled = arrival = end
                del recent[index:]
                break
            if not places:  # its start may yet be stretched back, by about one step
                places += end.chance.path.ends_at(end.end_s, end.start_s, _CUT_STEP_S)
            if end.end_s <= time_s and _in_time(end.chance.path, places, end.end_s, path, time_s):
                arrival = end
                break
        cuts.arrivals.append(arrival)
        if (new := cuts.end_at(-minus_k)) and new.value > _value(settled):
            insort(recent, (new, []), key=lambda pair: -pair[0].value)
    chosen, last = (
        [(Entry(*chance), chance) for chance in alone],
        recent[0][0] if recent else settled,
    )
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
