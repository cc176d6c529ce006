"""How long the mount needs from one pass to the next, and whether it can follow a pass well.

Planning every pass would be far too slow, so this foresees what the planner will do. A *way* is
one pose and one winding. If some ways stay within travel, speed and the zones for a whole pass,
the planner takes one of those, and one that it can reach in time. Otherwise it may take any. So a
handover is given the slew from the worst place at which the first pass may end, to the nearest
clean way of the second; or, if that has none, to its furthest way.
"""

import math
from bisect import bisect_left, bisect_right
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skyrotor.mount.geometry import AxisLimits, Mount, separation_deg
from skyrotor.setup.agenda.named_passes import NamedPass
from skyrotor.setup.planned_pass import Window
from skyrotor.setup.setup import Setup
from skyrotor.sky.look import look

Place = tuple[float, float]  # of the two shafts

_STEP_S, _MOST_STEPS = 15.0, 240  # between samples of a pass
_PLANNING_S = 2.0  # the next pass is planned once this one is over
# In a pass through the zenith, the least worst error is this share of the arc that the target
# crosses while azimuth swings half a turn: the greatest x·cos(πx) for x up to a half.
_KEYHOLE_SHARE = 0.18


class _Way(NamedTuple):
    azimuth_deg: list[float]
    elevation_deg: list[float]
    faults: list[int]  # the samples at which it is outside travel, too fast, or in a zone


class Path:
    """One pass, sampled in the sky and on every way."""

    def __init__(self, one: NamedPass, setup: Setup, *, in_stretches: bool) -> None:
        self.of, self._mount = one, setup.mount
        self._in_stretches = in_stretches  # one plan covers them all, so its way is not known
        start_s, end_s = one.up
        steps = min(max(math.ceil((end_s - start_s) / _STEP_S), 2), _MOST_STEPS)
        times_s = np.linspace(start_s, end_s, steps + 1)
        self._step_s = (end_s - start_s) / steps or 1.0
        self._seen = look(one.target, setup.site, times_s)
        self.times_s: list[float] = times_s.tolist()
        self.elevations_deg = self._seen.elevation_deg

    @cached_property
    def _ways(self) -> list[_Way]:
        mount, ways = self._mount, []
        low_deg, high_deg = mount.azimuth.min_deg, mount.azimuth.max_deg
        for flipped in (False, True) if mount.can_flip else (False,):
            bearing_deg, tilt_deg = mount.alignment.to_shaft(
                self._seen.azimuth_deg, self.elevations_deg, flipped
            )
            turns_deg = (np.diff(bearing_deg, prepend=bearing_deg[0]) + 180) % 360 - 180
            bearing_deg = bearing_deg[0] + turns_deg.cumsum()
            # Near the zenith the rate peaks between two samples, at up to twice their mean.
            fast = 2 * np.abs(turns_deg) > mount.azimuth.max_speed_deg_s * self._step_s
            tilts_deg = tilt_deg.clip(mount.elevation.min_deg, mount.elevation.max_deg).tolist()
            first = math.ceil((low_deg - bearing_deg.max()) / 360)
            last = math.floor((high_deg - bearing_deg.min()) / 360)
            for turn in range(min(first, last), max(first, last) + 1):
                wound_deg = bearing_deg + 360 * turn
                bad = fast | (wound_deg < low_deg) | (wound_deg > high_deg)
                wound = wound_deg.tolist()
                if zones := mount.zones:
                    moves = pairwise(zip(wound, tilts_deg, strict=True))
                    bad[1:] |= [bool(zones.zone_between(*move)) for move in moves]
                ways.append(_Way(wound, tilts_deg, np.flatnonzero(bad).tolist()))
        return ways

    @cached_property
    def _clean(self) -> list[_Way]:
        return self._clean_in(self.of.up)

    def _clean_in(self, window: Window) -> list[_Way]:
        if self._in_stretches:
            return []
        first, last = self._samples(window)
        return [
            w for w in self._ways if bisect_left(w.faults, first) == bisect_right(w.faults, last)
        ]

    def _samples(self, window: Window) -> tuple[int, int]:
        first, last = ((time_s - self.times_s[0]) / self._step_s for time_s in window)
        return max(math.floor(first), 0), min(math.ceil(last), len(self.times_s) - 1)

    def _places(self, ways: list[_Way], time_s: float) -> list[Place]:
        steps = (time_s - self.times_s[0]) / self._step_s
        k = min(max(int(steps), 0), len(self.times_s) - 2)
        u = min(max(steps - k, 0.0), 1.0)
        low_deg, high_deg = self._mount.azimuth.min_deg, self._mount.azimuth.max_deg
        # Just outside travel, the planner may rather wait at the stop than go round.
        slack_deg, near, far = self._mount.beamwidth_deg / 2, [], []
        for azimuths, elevations, _ in ways:
            azimuth_deg = azimuths[k] + u * (azimuths[k + 1] - azimuths[k])
            inside_deg = min(max(azimuth_deg, low_deg), high_deg)
            place = inside_deg, elevations[k] + u * (elevations[k + 1] - elevations[k])
            far.append(place)
            if abs(inside_deg - azimuth_deg) <= slack_deg:
                near.append(place)
        return near or far

    def ends_at(self, end_s: float, start_s: float | None = None) -> list[Place]:
        """Return where the shafts may be then. Knowing when tracking started narrows that."""
        clean = [] if start_s is None else self._clean_in(Window(start_s, end_s))
        return self._places(clean or self._ways, end_s)

    def reached_in_s(self, from_places: list[Place], start_s: float) -> float:
        """Return the time needed to take it up at `start_s`, from the worst of those places."""
        mount, clean = self._mount, self._clean
        goals, pick = self._places(clean or self._ways, start_s), min if clean else max
        return _PLANNING_S + max(pick([_slew_s(mount, a, b) for b in goals]) for a in from_places)

    def caution(self, window: Window) -> str | None:
        """Say why the beam is likely to lose the target in that time, if it is."""
        mount, (first, last) = self._mount, self._samples(window)
        part, half_beam_deg = slice(first, last + 1), mount.beamwidth_deg / 2
        sky = self._seen.azimuth_deg[part], self.elevations_deg[part]
        if not self._clean_in(window):
            strays = np.array([self._strays(way, part) for way in self._ways])
            if strays.all(axis=0).any():
                where = " or in a keep-out zone" * bool(mount.zones)
                return f"for a time it is beyond the mount's travel{where}"
            if strays.any(axis=1).all():
                return "the mount must swing round in mid-pass, and loses it meanwhile"
            if not mount.can_flip and not mount.azimuth_only and last > first:
                steps_deg = separation_deg(sky[0][1:], sky[1][1:], sky[0][:-1], sky[1][:-1])
                share = float(steps_deg.max()) / self._step_s / mount.azimuth.max_speed_deg_s
                # Azimuth keeps up with a pass that misses the zenith by `share` radians.
                miss = math.radians(90 - self.of.sky_pass.peak_elevation_deg)
                error_deg = _KEYHOLE_SHARE * 180 * (share - miss)
                if error_deg > half_beam_deg:
                    return f"too near the zenith for azimuth's speed: about {error_deg:.0f}° off"
        lowest_deg = mount.elevation.min_deg + mount.alignment.elevation_offset_deg
        highest_deg = mount.elevation.max_deg + mount.alignment.elevation_offset_deg
        beyond_deg = max(lowest_deg - sky[1].min(), sky[1].max() - highest_deg)
        if beyond_deg > half_beam_deg and not mount.azimuth_only:
            return "for a time it is beyond the mount's travel in elevation"
        return None

    def _strays(self, way: _Way, part: slice) -> list[bool]:
        axis, zones = self._mount.azimuth, self._mount.zones
        return [
            max(axis.min_deg - azimuth, azimuth - axis.max_deg) * math.cos(math.radians(sky))
            > self._mount.beamwidth_deg / 2
            or bool(zones and zones.zone_at((azimuth, elevation)))
            for azimuth, elevation, sky in zip(
                way.azimuth_deg[part],
                way.elevation_deg[part],
                self.elevations_deg[part],
                strict=True,
            )
        ]


def longest_slew_s(mount: Mount) -> float:
    """Return the time in which both axes can get from any motion to any place, and settle."""
    direct_s = [
        (axis.max_deg - axis.min_deg) / axis.max_speed_deg_s
        + 3 * axis.max_speed_deg_s / axis.max_accel_deg_s2
        for axis in (mount.azimuth, mount.elevation)
    ]
    # Round a zone, elevation may have to go up before azimuth turns, and come down after.
    return 5 + (direct_s[0] + 2 * direct_s[1] if mount.zones else max(direct_s))


def _slew_s(mount: Mount, start: Place, goal: Place) -> float:
    if (zones := mount.zones) is None or not zones.zone_between(start, goal):
        return _leg_s(mount, start, goal)
    speeds = mount.azimuth.max_speed_deg_s, mount.elevation.max_speed_deg_s
    outside = zones.way_out(goal) if zones.zone_at(goal) else goal
    most_s = longest_slew_s(mount) - _PLANNING_S
    if outside is None or not zones.has_route(start, outside):
        return most_s
    waypoints = [start, *(zones.route(start, outside, speeds) or ())]
    return min(sum(_leg_s(mount, *leg) for leg in pairwise(waypoints)), most_s)


def _leg_s(mount: Mount, start: Place, goal: Place) -> float:
    return max(
        _turn_s(mount.azimuth, goal[0] - start[0]), _turn_s(mount.elevation, goal[1] - start[1])
    )


def _turn_s(axis: AxisLimits, by_deg: float) -> float:
    """The two ramps cost one ramp's time. Half as much again allows for the targets' own motion."""
    return abs(by_deg) / axis.max_speed_deg_s + 1.5 * axis.max_speed_deg_s / axis.max_accel_deg_s2
