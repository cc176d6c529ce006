"""Keeps one client's positions, decides when to search for its target, and checks each new one.

The terms are those of `matching` and `candidates`. There are three states:

- Unmatched: `matches` is empty.
- Guessing: there are `matches`, from where the client waits for a rise, but `sure` is False.
- Sure: there are `matches`, and `sure` is True.

A search that finds something leads to Guessing or Sure. Each new position is checked in the tick,
and removes the matches that it contradicts. When none is left, or on `let_go`, the state is
Unmatched again. Searches go on in every state, one at a time in a worker, to refine the match.

All the thresholds here are judgements.
"""

import math
from collections.abc import Callable
from functools import partial

from skyrotor.errors import SkyrotorError
from skyrotor.jobs import Job, Worker
from skyrotor.mount.geometry import separation_deg
from skyrotor.setup.setup import Setup
from skyrotor.station.recognition.candidates import (
    SURE_OF_FORMER,
    SURE_OF_SUSPECT,
    WAIT_S,
    Findings,
    Orbits,
    Trial,
    by_path,
    by_rise,
)
from skyrotor.station.recognition.matching import (
    LATELY_S,
    STALE_S,
    Match,
    SentDirection,
    resolution_deg,
)

# The history that a search is given: how many positions, how close in time, and how old.
_MOST_KEPT = 24
_KEPT_APART_S = 0.45
_KEPT_FOR_S = 1800.0
_LONGEST_REST_S = 10.0  # between two searches
# How long the client must stay at a position on the horizon before we look for a rise there. It is
# longer if it came by a small step soon after the last, as it may be scanning the horizon.
_STANDS_S, _STANDS_IN_SCAN_S, _SCAN_STEP_DEG = 2.0, 60.0, 20.0


class Recogniser:
    def __init__(self, worker: Worker) -> None:
        self.matches: tuple[Match, ...] = ()
        self.sure = False
        self.newest: SentDirection | None = None
        self._positions: list[SentDirection] = []
        self._suspects: list[Trial] = []
        self._orbits: Orbits | None = None
        self._searching: Job[Findings] = Job(worker, "recognising a target")
        self._checked: SentDirection | None = None
        self._searched: SentDirection | None = None
        self._changed_s = self._rests_until_s = self._first_rise_s = -math.inf
        self._rise_search_s = self._rise_search_ends_s = math.inf

    def hear(self, sent: SentDirection) -> None:
        """Keep a position. After a jump, or a move that ends a long rest, search again at once."""
        before, self.newest, kept = self.newest, sent, self._positions
        if before is None or before[1:3] != sent[1:3]:
            recent = before is not None and sent.time_s - before.time_s < _STANDS_IN_SCAN_S / 2
            near = before is not None and separation_deg(*before[1:3], *sent[1:3]) < _SCAN_STEP_DEG
            if not (recent and near):
                self._changed_s, self._rests_until_s = sent.time_s, -math.inf
            self._expect_rise(sent, _STANDS_IN_SCAN_S if recent and near else _STANDS_S)
        if not kept or sent.time_s - kept[-1].time_s >= _KEPT_APART_S:
            kept[:] = [one for one in kept if sent.time_s - one.time_s < _KEPT_FOR_S] + [sent]
        if len(kept) > _MOST_KEPT:  # drop the one that leaves the smallest gap for its age

            def gap(k: int) -> float:
                return (kept[k + 1].time_s - kept[k - 1].time_s) / (sent.time_s - kept[k].time_s)

            del kept[min(range(1, len(kept) - 1), key=gap)]

    def _expect_rise(self, sent: SentDirection, stands_s: float) -> None:
        """Schedule a search by rise, if the client seems to be waiting for one."""
        # A multiple of 5° is more likely a park position, or typed, than a computed rise.
        waits = abs(sent.elevation_deg) <= 0.05 and sent.azimuth_deg % 5 != 0
        self._rise_search_s = sent.time_s + stands_s if waits else math.inf
        # Search only once at a whole degree: sooner or later, something would rise there by chance.
        once = resolution_deg([sent]) == 1
        self._rise_search_ends_s = self._rise_search_s + WAIT_S / 8 if once else math.inf

    def update(self, setup: Setup, now_s: float) -> None:
        """Check the newest position, start a search if one is due, and take a finished one."""
        if self.newest is not self._checked:
            self._checked = self.newest
            fitting = self._admitted(setup, self.matches)
            if self.matches and not fitting:
                self._suspects = [(target, SURE_OF_FORMER) for target, _ in self._suspects]
                self._changed_s, self._rests_until_s = now_s, -math.inf
                if self._rise_search_s < math.inf:  # it may be waiting for a later rise
                    self._rise_search_s = min(self._rise_search_s, now_s + _STANDS_S)
            if len(fitting) < len(self.matches):
                self.matches = fitting
        if not self._searching.is_started and (search := self._due_search(setup, now_s)):
            self._searching.start(search)
        if self._searching.is_done:
            try:
                found, sure, self._orbits = self._searching.take()
            except SkyrotorError:  # there is no site yet
                return
            if found := self._admitted(setup, found):
                self.matches, self.sure = found, sure
                self._first_rise_s = found[0].rises_s or -math.inf
                self._suspects = [(match.target, SURE_OF_SUSPECT) for match in found]

    def let_go(self, now_s: float, rest_s: float = 0.0) -> None:
        """Give up the matches, and do not search for `rest_s`. Their targets stay suspects."""
        self._searching.cancel()
        if self.sure and any((match.rises_s or math.inf) < now_s for match in self.matches):
            self._rise_search_ends_s = now_s  # the pass that it waited for has come
        self.matches, self._rests_until_s = (), now_s + rest_s
        self._searched = self._positions[-1] if self._positions else None

    def _admitted(self, setup: Setup, matches: tuple[Match, ...]) -> tuple[Match, ...]:
        """Return those of the matches that the newest position fits."""
        if not matches or self.newest is None:
            return ()
        sent, step_deg = self.newest, resolution_deg(self._positions)
        lately = [one for one in self._positions if 0 < sent.time_s - one.time_s < LATELY_S]
        try:
            return tuple(
                match for match in matches if match.admits([*lately, sent], setup.site, step_deg)
            )
        except SkyrotorError:  # it has decayed
            return ()

    def _due_search(self, setup: Setup, now_s: float) -> Callable[[], Findings] | None:
        if self.newest is None or now_s < self._rests_until_s:
            return None
        if not self.matches and self._rise_search_s <= now_s < self._rise_search_ends_s:
            self._rise_search_s = now_s + WAIT_S / 4
            return partial(by_rise, setup, self.newest, now_s)
        if self._positions[-1] is self._searched or self._rise_search_s < math.inf:
            return None
        self._searched = self._positions[-1]
        # Search less often the longer the client has gone on in the same way.
        self._rests_until_s = now_s + min((now_s - self._changed_s) / 8, _LONGEST_REST_S)
        # A guessed target gets a suspect's easier test only once its time of rise has come.
        early = not self.sure and now_s < self._first_rise_s - STALE_S
        suspects = [] if early else self._suspects
        return partial(by_path, setup, tuple(self._positions), suspects, self._orbits)
