"""Searching the whole catalogue for what a client follows, and planning for it. For workers."""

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
from skyrotor.setup.planned_pass import LONGEST_PLAN_S
from skyrotor.setup.setup import Setup
from skyrotor.sky import frames
from skyrotor.sky.arrays import Array, as_state
from skyrotor.sky.constants import EARTH_GM_KM3_S2
from skyrotor.sky.look import local_look, look
from skyrotor.sky.passes import find_all_passes, next_pass
from skyrotor.sky.site import Site
from skyrotor.sky.target import Target
from skyrotor.sky.targets.bodies import BODIES
from skyrotor.sky.targets.satellite import Satellite, rough_state
from skyrotor.station.recognition.matching import (
    MOST_HOP_DEG,
    MOST_LEAD_S,
    STALE_S,
    Match,
    Position,
    fit,
    resolution_deg,
)

WAIT_S = 1200.0  # how far ahead a rise is sought
_SURE = 1e-6  # accidental matches to be expected among all that are up
SURE_OF_SUSPECT = 3e-3  # one that has fitted until now
SURE_OF_FORMER = 1e-4  # one that stopped fitting, perhaps for a new offset
_SURE_OF_RISE = 0.04
_RIVAL = 100  # one whose odds are within this factor of enough cannot be ruled out
_RISE_DEG = 0.15
_MOST_FITTED = 12
_MOST_PLANNED = 4
_FRESH_S = 120.0
_STEP_S = 20.0
_BATCH = 8  # of satellites whose passes are sought in one stretch
_AGREED_DEG = 0.5
_TWINS_DEG = 0.1  # such as a station and the craft that are docked to it
_SUN_AND_MOON = BODIES["sun"], BODIES["moon"]

Trial = tuple[Target, float]  # and the odds of an accident that are low enough for it


class Orbits:
    """Every satellite at one time, to be carried some minutes on by gravity alone."""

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
    sure: bool  # if not, they may choose the winding, and no more
    orbits: Orbits | None


def by_rise(setup: Setup, waiting: Position, now_s: float) -> Findings:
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
    # People send whole degrees, and leave the antenna there for hours.
    sure = step_deg < 1 and rises * allowed_deg / 180 <= _SURE_OF_RISE
    return Findings(tuple(matches[:_MOST_FITTED]), sure, orbits)


def by_path(
    setup: Setup, positions: Sequence[Position], suspects: Sequence[Trial], orbits: Orbits | None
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


def _nearest(local: Array, positions: Sequence[Position]) -> Array:
    """Pick out the few that are near the newest position, and going the same way."""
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
    site: Site, positions: Sequence[Position], trials: Sequence[Trial]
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


class Flight(NamedTuple):
    """A plan for the likeliest match, and how much of it the others agree with."""

    plan: Plan
    until_s: float
    more_to_come: bool  # the pass outlasts the plan
    name: str | None  # if it is sure, and the others are its twins
    sure: bool  # if not, only the plan's winding is used


def plan_flight(setup: Setup, matches: Sequence[Match], sure: bool, shafts: Shafts) -> Flight:
    """Raises if there is no pass to fly, or nothing that the matches agree on."""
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
    return Flight(plan, until_s, more_to_come, first.target.name if twins else None, sure)


def _wound_alike(one: Plan, other: Plan) -> bool:
    starts_deg = (plan.angles_at(plan.start_s + plan.slew_in_s) for plan in (one, other))
    return math.dist(*starts_deg) < 45
