"""Searching the whole catalogue for what a client follows, and planning for it. For workers.

There are two searches. `by_rise` is for a client that waits at one azimuth on the horizon, and
finds the satellites that will soon rise there. `by_path` is for a client that moves. Exact
positions for every satellite would be too slow, so both first pick a few by rough orbits
(`Orbits`), and test only those exactly.

Besides the terms of `matching`:

- A result is sure if an accident is unlikely enough. One that is not sure is a guess.
- A suspect is a target that has matched before. It is tried first, and needs less evidence.
- A rival is another target that fits too well to be ruled out.
- Twins are matches that share one path, such as a space station and the craft docked to it.

`plan_for_matches` plans for the best match, and says for how long its rivals agree with it.

All the thresholds here are judgements. They lean towards no match, since the antenna then still
follows the client's own positions.
"""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from skyrotor.catalog.catalog import Catalog
from skyrotor.errors import SkyrotorError
from skyrotor.jobs import with_pauses
from skyrotor.mount.alignment.model import unit_vector
from skyrotor.mount.geometry import separation_deg
from skyrotor.mount.planning.plan import Plan, Shafts
from skyrotor.mount.planning.planner import plan_pass
from skyrotor.setup.pass_ids import first_rise_s
from skyrotor.setup.planned_pass import LONGEST_PLAN_S, PlannedPass
from skyrotor.setup.setup import Setup
from skyrotor.sky import frames
from skyrotor.sky.arrays import Array, as_state
from skyrotor.sky.constants import EARTH_GM_KM3_S2
from skyrotor.sky.look import local_look, look
from skyrotor.sky.passes import find_all_passes, find_passes, next_pass
from skyrotor.sky.site import Site
from skyrotor.sky.target import Target
from skyrotor.sky.targets.bodies import BODIES
from skyrotor.sky.targets.satellite import Satellite, rough_state
from skyrotor.station.recognition.matching import (
    MOST_HOP_DEG,
    MOST_LEAD_S,
    STALE_S,
    Match,
    SentDirection,
    fit,
    resolution_deg,
)

WAIT_S = 1200.0  # how far ahead a rise is sought
# The highest odds of an accident at which a match is sure. For a new target, `_SURE` is shared
# among all the satellites that are up, as each is another chance of an accident.
_SURE = 1e-6
SURE_OF_SUSPECT = 3e-3  # for a suspect that has fitted until now
SURE_OF_FORMER = 1e-4  # for one that stopped fitting, perhaps as the user changed an offset
_SURE_OF_RISE = 0.04  # how many satellites may be expected to rise at that azimuth by accident
_RIVAL = 100  # a target whose odds are within this factor of being sure is a rival
_RISE_DEG = 0.15  # how far the client's azimuth of rise may be from ours, besides its rounding
_MOST_FITTED = 12  # candidates that one search keeps; this bounds the time taken
_MOST_PLANNED = 4  # rivals that are planned too, to compare their windings
_FRESH_S = 120.0  # for how long one set of rough orbits is used again
_STEP_S = 20.0  # the time step in which rough orbits are advanced
_BATCH = 8  # satellites whose passes are sought before the worker lets other threads run
_AGREED_DEG = 0.5  # while all matches are this close, one plan serves for them all
_TWINS_DEG = 0.1  # matches that stay this close for the whole plan are twins
_SUN_AND_MOON = BODIES["sun"], BODIES["moon"]

Trial = tuple[Target, float]  # a target to try, and the highest odds at which it is sure


class Orbits:
    """Rough orbits: every satellite's state at one time, advanced by central gravity alone."""

    def __init__(self, catalog: Catalog, time_s: float) -> None:
        self.catalog, self.time_s = catalog, time_s
        states, numbers = np.full((6, len(catalog)), np.nan), np.zeros(len(catalog), int)
        for k, elements in enumerate(with_pauses(catalog.each_set(time_s))):
            states[:, k], numbers[k] = rough_state(elements, time_s), elements.norad_id
        sound = np.isfinite(states[0])
        self._numbers = numbers[sound]
        self._states = states[:, sound]

    def serves(self, catalog: Catalog, time_s: float) -> bool:
        return catalog is self.catalog and 0 <= time_s - self.time_s < _FRESH_S

    def locals_until(self, site: Site, end_s: float) -> Iterator[Array]:
        """Yield east, north, up and their rates, a step at a time until `end_s`."""
        steps = max(math.ceil((end_s - self.time_s) / _STEP_S), 1)
        step_s, place, speed = (end_s - self.time_s) / steps, self._states[:3], self._states[3:]
        for step in with_pauses(range(1, steps + 1)):
            place = place + speed * (step_s / 2)
            speed = speed - place * (EARTH_GM_KM3_S2 * step_s / np.linalg.norm(place, axis=0) ** 3)
            place = place + speed * (step_s / 2)
            times_s = np.array([self.time_s + step * step_s])
            yield np.array(frames.to_local(as_state(np.vstack([place, speed])), site, times_s))

    def satellites(self, which: Array) -> list[Satellite]:
        found = (self.catalog.search(str(number), self.time_s) for number in self._numbers[which])
        wanted = set(self._numbers[which].tolist())
        return [Satellite(one) for sets in found for one in sets if one.norad_id in wanted]


class Findings(NamedTuple):
    matches: tuple[Match, ...]  # the likeliest first
    sure: bool  # if not, they are a guess, which is used only to choose the winding
    orbits: Orbits | None  # for the next search to use again


def by_rise(setup: Setup, waiting: SentDirection, now_s: float) -> Findings:
    """Find the satellites that are about to rise where the client waits."""
    site, orbits = (
        replace(setup.site, refraction="none", skyline=None),
        Orbits(setup.catalog, now_s),
    )
    near, rises, before = np.empty(0, int), 0, None
    for local in orbits.locals_until(site, now_s + WAIT_S):
        # In the first step, one that has only just risen will do.
        was_down = local[2] - 2 * _STEP_S * local[5] < 0 if before is None else before[2] < 0
        rising, before = np.flatnonzero(was_down & (local[2] >= 0)), local
        azimuth_deg = local_look(as_state(local[:, rising])).azimuth_deg
        apart_deg = separation_deg(azimuth_deg, 0 * azimuth_deg, waiting.azimuth_deg, 0.0)
        near, rises = np.union1d(near, rising[apart_deg < 10]), rises + len(rising)
    step_deg = resolution_deg([waiting])
    allowed_deg = _RISE_DEG + step_deg / 2
    matches = [
        Match(target, hop_deg=MOST_HOP_DEG, rises_s=first.rise_s)
        for k in with_pauses(range(0, len(near), _BATCH))
        for target, passes, _ in find_all_passes(
            orbits.satellites(near[k : k + _BATCH]), site, now_s, now_s + WAIT_S
        )
        for first in passes[:1]
        if first.rise_s and first.rise_s > now_s and first.rise_azimuth_deg is not None
        if abs(math.remainder(first.rise_azimuth_deg - waiting.azimuth_deg, 360)) <= allowed_deg
    ]
    matches.sort(key=lambda match: match.rises_s or 0.0)
    # A whole degree is never sure: a person may have typed it, and left the antenna there.
    sure = step_deg < 1 and rises * allowed_deg / 180 <= _SURE_OF_RISE
    return Findings(tuple(matches[:_MOST_FITTED]), sure, orbits)


def by_path(
    setup: Setup,
    positions: Sequence[SentDirection],
    suspects: Sequence[Trial],
    orbits: Orbits | None,
) -> Findings:
    """Find the targets that the positions follow. Suspects come first, and need less evidence."""
    site, now_s = setup.site, positions[-1].time_s
    matches = _fitting(site, positions, suspects)
    if matches or positions[0][1:3] == positions[-1][1:3]:
        return Findings(matches, True, orbits)
    if orbits is None or not orbits.serves(setup.catalog, now_s):
        orbits = Orbits(setup.catalog, now_s)
    *_, local = orbits.locals_until(site, now_s)
    sure = _SURE / max(int((local[2] > 0).sum()), 2)
    trials: list[Trial] = [
        (satellite, sure) for satellite in orbits.satellites(_nearest(local, positions))
    ]
    for body in _SUN_AND_MOON:
        seen = look(body, site, now_s)
        if separation_deg(seen.azimuth_deg, seen.elevation_deg, *positions[-1][1:3]) < MOST_HOP_DEG:
            trials.append((body, _SURE / 2))
    return Findings(_fitting(site, positions, trials), True, orbits)


def _nearest(local: Array, positions: Sequence[SentDirection]) -> Array:
    """Return the indices of the few satellites near the newest position that go the same way."""
    ranges_km = np.linalg.norm(local[:3], axis=0)
    towards, motion = local[:3] / ranges_km, local[3:] / ranges_km
    motion -= towards * (towards * motion).sum(0)
    rates = np.linalg.norm(motion, axis=0) + 1e-12
    sent = np.array(unit_vector(*np.array(positions)[:, 1:3].T))
    apart = sent[:, -1:] - towards
    distances, along = np.linalg.norm(apart, axis=0), (apart * motion).sum(0) / rates
    near = distances < math.radians(MOST_HOP_DEG) + MOST_LEAD_S * rates
    steps = sent[:, -1:] - sent
    clear = np.linalg.norm(steps, axis=0) > math.radians(3 * resolution_deg(positions))
    if clear.any():
        step = steps[:, np.flatnonzero(clear)[-1]]
        near &= step @ motion > 0.6 * rates * np.linalg.norm(step)
    # Being ahead or behind is more usual than being off to one side.
    scores = np.sqrt(np.maximum(distances**2 - along**2, 0)) + 0.1 * abs(along)
    found = np.flatnonzero(near)
    nearest: Array = found[scores[found].argsort()[:_MOST_FITTED]]
    return nearest


def _fitting(
    site: Site, positions: Sequence[SentDirection], trials: Sequence[Trial]
) -> tuple[Match, ...]:
    """Return the sure match that assumes least, and its rivals; or none."""
    sure, likely = [], []
    for target, enough in with_pauses(trials):
        with contextlib.suppress(SkyrotorError):  # it has decayed
            if (match := fit(target, site, positions)) and match.odds <= enough * _RIVAL:
                likely.append(match)
                sure += [match] * (match.odds <= enough)
    if not sure:
        return ()
    best = min(sure, key=lambda match: (match.terms, match.odds))
    return best, *(match for match in likely if match is not best and match.terms <= best.terms)


class MatchPlan(NamedTuple):
    """A plan for the likeliest match, and for how long it may be used."""

    plan: Plan
    until_s: float  # when the plan ends, the rivals part from it, or a guess runs out
    more_to_come: bool  # the pass outlasts the plan
    name: str | None  # given only if the match is sure, and any rivals are its twins
    sure: bool  # if not, only the plan's winding is used
    match: Match
    planned: PlannedPass | None  # given with the name


def plan_for_matches(
    setup: Setup, matches: Sequence[Match], sure: bool, shafts: Shafts
) -> MatchPlan:
    """Plan the first match's pass. Raises if it has none, or the matches already disagree.

    If a rival would need another winding, only the part that they agree on is planned.
    """
    site, best = replace(setup.site, skyline=None), matches[0]

    def span_s(match: Match) -> tuple[float, float]:
        # From horizon to horizon: where to begin and end is for the client to say.
        found = next_pass(match.target, site, shafts.time_s + match.lead_s)
        if found is None or (found.rise_s or 0) > shafts.time_s + WAIT_S:
            raise SkyrotorError("It has set.")
        start_s = max(shafts.time_s, (found.rise_s or -math.inf) - match.lead_s)
        return start_s, (found.set_s or math.inf) - match.lead_s

    def plan_for(match: Match, until_s: float = math.inf) -> Plan:
        start_s, end_s = span_s(match)
        if (end_s := min(end_s, until_s, start_s + LONGEST_PLAN_S)) < start_s + 1:
            raise SkyrotorError("Nothing is left of the pass.")
        return plan_pass(setup.mount, partial(match.direction, site), start_s, end_s, shafts)

    plan = plan_for(best)
    times_s = np.linspace(plan.start_s, plan.end_s, 400)
    ways = [match.direction(site, times_s) for match in matches]
    spread_deg = np.max([separation_deg(*way, *ways[0]) for way in ways], axis=0)
    agreed = int(np.append(spread_deg <= _AGREED_DEG, False).argmin())
    until_s = float(times_s[max(agreed - 1, 0)])
    if not sure and best.rises_s:  # the client's first hop may confirm it
        until_s = min(until_s, best.rises_s + STALE_S)
    if spread_deg.max() > _AGREED_DEG:
        others = matches[: 0 : -math.ceil(len(matches) / _MOST_PLANNED)]
        if until_s < shafts.time_s + 1:
            raise SkyrotorError("They are apart already.")
        if not all(_wound_alike(plan, plan_for(other)) for other in others):
            plan = plan_for(best, until_s)
    twins = sure and spread_deg.max() <= _TWINS_DEG
    first = min(matches, key=lambda match: match.target.norad_id or 0)
    more_to_come = until_s >= plan.start_s + LONGEST_PLAN_S - 1
    if not twins:
        return MatchPlan(plan, until_s, more_to_come, None, sure, best, None)
    planned = _named_pass(setup, first, plan)
    return MatchPlan(plan, until_s, more_to_come, first.target.name, sure, best, planned)


def _named_pass(setup: Setup, match: Match, plan: Plan) -> PlannedPass | None:
    """Return the pass from horizon to horizon, but named as the schedule would name it."""
    target, site = match.target, replace(setup.site, skyline=None)
    if (whole := next_pass(target, site, plan.start_s + match.lead_s)) is None:
        return None
    mask_deg = setup.config.station.min_elevation_deg
    named = next(iter(find_passes(target, site, whole.peak_s, whole.peak_s + 1, mask_deg)), whole)
    ends_s = (whole.set_s or math.inf) - match.lead_s
    rise_s = first_rise_s(target, setup, named)
    return PlannedPass(target, whole, plan, ends_s, None, first_rise_s=rise_s)


def _wound_alike(one: Plan, other: Plan) -> bool:
    """Whether two plans begin on the same winding. Other windings are far more than 45° away."""
    starts_deg = (plan.angles_at(plan.start_s + plan.slew_in_s) for plan in (one, other))
    return math.dist(*starts_deg) < 45
