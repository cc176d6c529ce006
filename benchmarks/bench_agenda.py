"""How good the agenda's choice is, whether the mount can keep it, and how long it takes to make.

The *value* is the one that the manual states: each second tracked is worth 1, and 1 more for every
10° of elevation; a whole pass counts one and a half times; a part lasts a minute, and costs 50.

The optimum shares no code with the agenda. It takes the sky from SGP4 and Skyfield every 4 s, may
start or end a part at any of those times, and knows each slew exactly, as a mount with one turn of
travel has only one place for each direction. It is given no time for planning, and loses nothing
by unwinding. The two models take whole passes only, with the same slews.
"""

import math
import time
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from sgp4.propagation import gstime
from skyfield.api import wgs84

from benchmarks.table import Row
from skyrotor.setup.agenda.agenda import make_agenda
from skyrotor.setup.planned_pass import Window
from skyrotor.sky.times import iso_time
from tests.support import made_up
from tests.support.reference import SITE, separation_deg, skyfield_look
from tests.support.rig import Rig, make_setup, utc

START_S, DAY_S, STEP_S = utc("2026-04-27"), 86_400, 4.0
SPEED_DEG_S = ACCEL_DEG_S2 = 6.0
AXIS = {"gear_ratio": 0.9, "max_speed_deg_s": SPEED_DEG_S, "max_accel_deg_s2": ACCEL_DEG_S2}
ONE_TURN = AXIS | {"max_deg": 360}
HALF_BEAM_DEG = 20.0  # the default
CHIMNEY = {"name": "chimney", "azimuth_deg": [100, 140], "elevation_deg": [0, 30]}
MOUNTS = {
    "360/90": {},
    "450/180": {"azimuth": AXIS, "elevation": AXIS | {"max_deg": 180}},
    "450/90 with a keep-out zone": {"azimuth": AXIS, "keep_out": [CHIMNEY]},
}


def run() -> list[Row]:
    return [*map(choice, (6, 20, 60)), *map(flown, MOUNTS), *speed()]


def equals(count, **tables):
    targets = [{"name": f"CUBE {k + 1}", "priority": 1} for k in range(count)]
    usual = {"elements": made_up.group(), "azimuth": ONE_TURN, "elevation": AXIS}
    return make_setup(**usual | {"schedule": {"targets": targets}} | tables)


def slew_s(by_deg):
    """From rest to rest."""
    ramps_deg = SPEED_DEG_S**2 / ACCEL_DEG_S2
    long_s = by_deg / SPEED_DEG_S + SPEED_DEG_S / ACCEL_DEG_S2
    return np.where(by_deg > ramps_deg, long_s, 2 * np.sqrt(by_deg / ACCEL_DEG_S2))


# The choice


class Pass(NamedTuple):
    number: int
    first: int  # its first step
    places: np.ndarray  # azimuth and elevation at each step
    worth: np.ndarray  # from its rise up to each step
    before: float  # the share of a step from its rise to its first step
    after: float  # and from its last step to its set

    @property
    def last(self):
        return self.first + len(self.worth) - 1


def passes_of(number, times_s):
    """Skyfield's own look would take minutes, so the Earth is turned here by sidereal time."""
    days = times_s / DAY_S
    model, site = made_up.satellites()[number].model, wgs84.latlon(*SITE)
    _, teme_km, _ = model.sgp4_array(np.full(len(days), 2440587.5), days)
    turn = gstime(2440587.5 + days[0]) + (days - days[0]) * math.tau * 1.00273790935
    flat = (teme_km[:, 0] + 1j * teme_km[:, 1]) * np.exp(-1j * turn)
    flat = (flat - complex(*site.itrs_xyz.km[:2])) * np.exp(-1j * site.longitude.radians)
    tilted = flat.real + 1j * (teme_km[:, 2] - site.itrs_xyz.km[2])
    tilted *= np.exp(-1j * site.latitude.radians)
    up, north, east = tilted.real, tilted.imag, flat.imag
    places = np.degrees([np.arctan2(east, north) % math.tau, np.arctan2(up, np.hypot(east, north))])
    edges = np.flatnonzero(np.diff(up > 0, prepend=False, append=False))
    for first, after in edges.reshape(-1, 2):
        rate = 1 + places[1, first:after] / 10
        worth = (rate.cumsum() - rate / 2 - rate[0] / 2) * STEP_S
        before = up[first] / (up[first] - up[first - 1]) if first else 0.0
        beyond = up[after - 1] / (up[after - 1] - up[after]) if after < len(up) else 0.0
        yield Pass(number, int(first), places[:, first:after].T, worth, before, beyond)


def optimum(passes):
    """Step through time, with the best value that ends in each pass at each recent step."""
    memory, least = math.ceil(slew_s(np.array(360.0)) / STEP_S) + 3, round(60 / STEP_S)
    values, places = np.zeros((memory, 20)), np.zeros((memory, 20, 2))
    steps, settled = np.zeros((memory, 20)), 0.0
    coming, up = sorted(passes, key=lambda one: -one.first), []
    for now in sorted({k for one in passes for k in range(one.first, one.last + 1)}):
        while coming and coming[-1].first == now:
            up.append((coming.pop(), [], [-math.inf]))
        row = now % memory
        settled = max(settled, values[row].max())
        values[row], steps[row] = 0.0, now
        here = np.array([one.places[now - one.first] for one, _, _ in up])
        recent = np.nonzero(values > settled)
        apart_deg = np.abs(here[:, None] - places[recent]).max(axis=2)
        starts_at = np.array([[now - one.before * (now == one.first)] for one, _, _ in up])
        # Rounded to the nearest step, so that the steps neither help nor hinder.
        in_time = slew_s(apart_deg) <= (starts_at - steps[recent] + 0.5) * STEP_S
        arrivals = (in_time * values[recent]).max(axis=1, initial=settled)
        for slot, (one, starts, best) in enumerate(up):
            k = now - one.first
            starts.append(arrivals[slot] - one.worth[k])
            if k >= least:
                best[0] = max(best[0], starts[k - least])
            whole = starts[0] + 1.5 * one.worth[k] if now == one.last else 0.0
            steps[row, slot] += one.after * (now == one.last)
            values[row, slot] = max(best[0] + one.worth[k] - 50, whole)
        places[row, : len(up)] = here
        up = [each for each in up if each[0].last > now]
    return max(settled, values.max())


def greedy(passes):
    """Take each whole pass in turn, if it fits among those taken."""

    def fit(one, other):
        one, other = sorted((one, other), key=lambda each: each.first)
        if not 0 < (gap_s := (other.first - one.last) * STEP_S) < 70:
            return gap_s > 0
        return slew_s(np.abs(one.places[-1] - other.places[0]).max()) <= gap_s

    taken = []
    for one in passes:
        if all(fit(one, other) for other in taken if abs(one.first - other.first) < 500):
            taken.append(one)
    return 1.5 * sum(one.worth[-1] for one in taken)


def value_of(rows, passes):
    value = 0.0
    for one in passes:
        steps = np.arange(one.first, one.last + 1)
        for row in rows[one.number]:
            start, end = ((time_s - START_S) / STEP_S for time_s in row.window)
            if start < one.last and one.first < end:
                worth = np.ptp(np.interp([start, end], steps, one.worth))
                value += 1.5 * worth if row.state == "whole" else worth - 50
    return value


def choice(count) -> Row:
    times_s = START_S + np.arange(0, 7 * DAY_S, STEP_S)
    numbers = range(90101, 90101 + count)
    passes = [one for number in numbers for one in passes_of(number, times_s)]
    rows = make_agenda(equals(count), Window(START_S, times_s[-1])).rows
    by_number = {n: [r for r in rows if r.window and r.target.norad_id == n] for n in numbers}
    best = optimum(passes)
    share = value_of(by_number, passes) / best
    first = greedy(sorted(passes, key=lambda one: one.first)) / best
    highest = greedy(sorted(passes, key=lambda one: -one.places[:, 1].max())) / best
    return Row(
        f"Share of the optimum's value, {count} equal satellites for a week ({len(passes)} passes)",
        f"{share:.1%}",
        f"First come {first:.1%}; highest peak first {highest:.1%}",
        "99%",
        share >= 0.99,
    )


# In flight


def flown(mount, count=60, hours=4) -> Row:
    setup = equals(count, controller={"tick_hz": 5}, **MOUNTS[mount])
    rig = Rig(setup, iso_time(START_S))
    within = Window(START_S + 200, START_S + hours * 3600)
    rows = [r for r in rig.station.agenda if r.window and within[0] < r.times[0] < within[1] - 10]
    times_s, *shafts = rig.run(hours * 3600)

    def shafts_at(time_s):
        return np.array([np.interp(time_s, times_s, each) for each in shafts])

    late, errors_deg = [], []
    for row in rows:
        satellite = made_up.satellites()[row.target.norad_id]
        sky = skyfield_look(satellite, np.array([row.times.start_s]))
        # No mount may point into a zone, or its margin.
        in_zone = "keep_out" in MOUNTS[mount] and 98 < sky[0][0] < 142 and sky[1][0] < 32
        if not in_zone:
            errors_deg.append(separation_deg(*shafts_at(row.times.start_s), *sky)[0])
            if errors_deg[-1] > HALF_BEAM_DEG:
                late.append(row)
    idle_s = [
        after.times.start_s
        - before.times.end_s
        - slew_s(np.abs(shafts_at(after.times.start_s) - shafts_at(before.times.end_s)).max())
        for before, after in pairwise(rows)
        if before.times.end_s < before.up.end_s or after.times.start_s > after.up.start_s
    ]
    marked = sum(row.caution is not None for row in late)
    return Row(
        f"Flown for {hours} h, {count} equal satellites, {mount}",
        f"{len(errors_deg) - len(late)} of {len(errors_deg)} in the beam at their start "
        f"(worst {max(errors_deg):.1f}°{f'; {marked} of the rest were marked' * bool(late)}); "
        f"{len(idle_s)} handovers idle for a median of {np.median(idle_s):.1f} s",
        target="All; 10 s",
        met=not late and np.median(idle_s) < 10,
    )


# Speed


def seconds_for_a_day(setup):
    def once():
        began_s = time.process_time()
        make_agenda(setup, Window(START_S, START_S + DAY_S))
        return time.process_time() - began_s

    return min(once(), once())


def speed() -> list[Row]:
    names = [*made_up.satellites(), "moon", "sun", "venus", "mars"]
    lists = names, [{"name": name, "priority": 1} for name in names]
    ranked_s, equal_s = (seconds_for_a_day(equals(0, schedule={"targets": one})) for one in lists)
    with_points_s = []
    for points in (1000, 10_000):
        heights_deg = np.random.default_rng(1).uniform(2, 12, points)
        skyline = [[360 * k / points, float(height)] for k, height in enumerate(heights_deg)]
        with_points_s.append(seconds_for_a_day(equals(20, station={"horizon": skyline})))
    few_s, many_s = with_points_s
    return [
        Row(
            "A day's agenda for 100 targets, in CPU time",
            f"{ranked_s:.2f} s as a plain list; {equal_s:.2f} s as equals",
            target="1 s",
            met=max(ranked_s, equal_s) < 1,
        ),
        Row(
            "The same for 20, behind a skyline whose every point is at random from 2° to 12°",
            f"{few_s:.2f} s with 1,000 points; {many_s:.2f} s with 10,000",
            target="Linear",
            met=many_s <= 10 * few_s,
        ),
    ]
