"""How long the mount needs from one pass to the next, and whether it can follow a pass well.

Planning every pass would be far too slow, so this foresees what the planner will do. A *way* is
one pose and one winding. It is *clean* for a time in which it stays within travel, speed and the
zones, and *held* if it leaves travel by no more than the beam can cover from the stop.

The planner takes a clean way that it can reach in time; failing that a held one; failing that, any.
So a handover is given the slew from the worst place at which the first pass may end, to the nearest
clean way of the second; or, if that has none, to the furthest that it may take.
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
_WELL_INSIDE = 0.99  # of the beam: the rest allows for the path between two samples


class _Way(NamedTuple):
    azimuth_deg: list[float]
    elevation_deg: list[float]
    faults: list[int]  # the samples at which it is outside travel, too fast, or in a zone
    losses: list[int]  # the same, less those at which the beam still holds it from the stop


class _Start(NamedTuple):
    time_s: float
    places: list[Place]
    is_clean: bool


class Path:
    """One pass, sampled in the sky and on every way."""

    def __init__(self, one: NamedPass, setup: Setup, *, in_stretches: bool) -> None:
        self.of, self._mount = one, setup.mount
        self._in_stretches = in_stretches  # one plan covers them all, so its way is not known
        start_s, end_s = one.up
        steps = min(max(math.ceil((end_s - start_s) / _STEP_S), 2), _MOST_STEPS)
        times_s = np.linspace(start_s, end_s, steps + 1)
        self._step_s = (end_s - start_s) / steps or 1.0
        self._unwinding_steps = math.ceil(360 / setup.mount.azimuth.max_speed_deg_s / self._step_s)
        self._seen = look(one.target, setup.site, times_s)
        self.times_s: list[float] = times_s.tolist()
        self.elevations_deg = self._seen.elevation_deg
        self._start = _Start(math.nan, [], is_clean=False)  # the last that was asked about

    @cached_property
    def _ways(self) -> list[_Way]:
        mount, ways = self._mount, []
        low_deg, high_deg = mount.azimuth.min_deg, mount.azimuth.max_deg
        # Any further beyond a stop, and unwinding near the zenith could be the lesser error.
        held_deg = min(mount.beamwidth_deg / 2, 90 - self.of.sky_pass.peak_elevation_deg)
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
                beyond_deg = np.maximum(low_deg - wound_deg, wound_deg - high_deg)
                bad, wound = fast.copy(), wound_deg.tolist()
                if zones := mount.zones:
                    moves = pairwise(zip(wound, tilts_deg, strict=True))
                    bad[1:] |= [bool(zones.zone_between(*move)) for move in moves]
                faults, losses = (
                    (bad | (beyond_deg > slack_deg)).nonzero()[0].tolist()
                    for slack_deg in (0, held_deg)
                )
                ways.append(_Way(wound, tilts_deg, faults, losses))
        return ways

    @cached_property
    def _waits(self) -> list[Window]:
        """The times at which a start would find the shafts waiting at a stop, off the target.

        The planner waits if the target will soon come into the beam there, as taking it up on
        another winding would lose it for longer, in unwinding. So tracking starts after the wait.
        """
        mount, axis = self._mount, self._mount.azimuth
        if len(self._ways) == 1 or any(not way.losses for way in self._ways):
            return []
        wound_deg = np.array([way.azimuth_deg for way in self._ways])
        beyond_deg = np.maximum(axis.min_deg - wound_deg, wound_deg - axis.max_deg).clip(0, 90)
        sines = np.sin(np.radians(beyond_deg)) * np.cos(np.radians(self.elevations_deg))
        outside_deg = np.degrees(np.arcsin(sines)) - _WELL_INSIDE * mount.beamwidth_deg / 2
        outside = outside_deg > 0
        unwinding_s = _turn_s(axis, 360 - mount.beamwidth_deg)
        waits = []
        for way, k in zip(*(outside[:, :-1] & ~outside[:, 1:]).nonzero(), strict=True):
            others = outside[~outside[:, k], k:]  # the ways on which it is in the beam already
            if len(others) and others.any(axis=1).all():
                before_deg, after_deg = outside_deg[way, k : k + 2].tolist()
                enters_s = self.times_s[k] + self._step_s * before_deg / (before_deg - after_deg)
                waits.append(Window(enters_s - unwinding_s, enters_s))
        return waits

    def elevation_at(self, time_s: float) -> float:
        return float(np.interp(time_s, self.times_s, self.elevations_deg))

    def can_start_at(self, time_s: float) -> bool:
        return not (self._waits and any(from_s < time_s < to_s for from_s, to_s in self._waits))

    def _clean_in(self, window: Window) -> list[_Way]:
        if self._in_stretches:
            return []
        first, last = self._samples(window)
        return [way for way in self._ways if _has_none(way.faults, first, last)]

    def _likely_in(self, window: Window) -> list[_Way]:
        """With no clean way: those that keep it in the beam from a stop; or else any."""
        first, last = self._samples(window)
        held = [way for way in self._ways if _has_none(way.losses, first, last)]
        return held if held and not self._in_stretches else self._ways

    def _samples(self, window: Window) -> tuple[int, int]:
        """Return the last sample before a time within the pass, and the first after it."""
        rise_s, step_s = self.times_s[0], self._step_s
        last = math.ceil((window.end_s - rise_s) / step_s)
        return max(int((window.start_s - rise_s) / step_s), 0), min(last, len(self.times_s) - 1)

    def _places(self, ways: list[_Way], time_s: float, *, is_end: bool) -> list[Place]:
        """Return where the shafts would be on each way, leaving out any that is far off."""
        steps, last = (time_s - self.times_s[0]) / self._step_s, len(self.times_s) - 2
        k = int(steps) if steps < last else last
        share, axis = steps - k, self._mount.azimuth
        low_deg, high_deg, places, near = axis.min_deg, axis.max_deg, [], []
        for azimuths, elevations, _, _ in ways:
            azimuth_deg = azimuths[k] + share * (azimuths[k + 1] - azimuths[k])
            elevation_deg = elevations[k] + share * (elevations[k + 1] - elevations[k])
            if low_deg <= azimuth_deg <= high_deg:
                place = azimuth_deg, elevation_deg
                near.append(place)
            else:
                place = low_deg if azimuth_deg < low_deg else high_deg, elevation_deg
                # The planner waits at the stop while the beam holds the target from there. At a
                # pass's end it stays on, for about as long as unwinding would lose it.
                held_deg = azimuths[max(k - self._unwinding_steps, 0) if is_end else k + 1]
                inward = 1 if azimuth_deg < low_deg else -1
                beyond_deg = min(inward * (place[0] - azimuth_deg), inward * (place[0] - held_deg))
                if beyond_deg <= self._mount.beamwidth_deg / 2:
                    near.append(place)
            places.append(place)
        return near or places

    def ends_at(
        self, end_s: float, start_s: float | None = None, early_s: float = 0
    ) -> list[Place]:
        """Return where the shafts may be then. Knowing when tracking started narrows that, even
        if it may have been up to `early_s` sooner."""
        ways = self._ways
        if start_s is not None and len(ways) > 1:
            # If some way is surely good, the planner may take any that is possibly as good.
            surely = Window(start_s - early_s, end_s)
            from_s = min(start_s + self._step_s * (start_s > self.of.up.start_s), end_s)
            possibly = Window(
                from_s, max(from_s, end_s - self._step_s * (end_s < self.of.up.end_s))
            )
            if self._clean_in(surely):
                ways = self._clean_in(possibly)
            elif self._likely_in(surely) is not ways:
                ways = self._likely_in(possibly)
        return self._places(ways, end_s, is_end=True)

    def reached_in_s(self, from_places: list[Place], start_s: float) -> float:
        """Return the time needed to take it up at `start_s`, from the worst of those places."""
        if start_s != self._start.time_s:  # one start is tried after many ends
            rest = Window(start_s, self.of.up.end_s)
            clean = self._clean_in(rest) if len(self._ways) > 1 else self._ways  # no choice
            goals = self._places(clean or self._likely_in(rest), start_s, is_end=False)
            self._start = _Start(start_s, goals, is_clean=bool(clean))
        mount, (_, goals, is_clean), worst_s = self._mount, self._start, 0.0
        for place in from_places:
            if len(goals) == 1:  # the usual case, and this is the agenda's inner loop
                slew_s = _slew_s(mount, place, goals[0])
            else:
                slew_s = (min if is_clean else max)(_slew_s(mount, place, goal) for goal in goals)
            worst_s = slew_s if slew_s > worst_s else worst_s
        return _PLANNING_S + worst_s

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


def _has_none(samples: list[int], first: int, last: int) -> bool:
    return not samples or bisect_left(samples, first) == bisect_right(samples, last)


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
    azimuth_s = _turn_s(mount.azimuth, goal[0] - start[0])
    elevation_s = _turn_s(mount.elevation, goal[1] - start[1])
    return azimuth_s if azimuth_s > elevation_s else elevation_s


def _turn_s(axis: AxisLimits, by_deg: float) -> float:
    """The two ramps cost one ramp's time. Half as much again allows for the targets' own motion."""
    return abs(by_deg) / axis.max_speed_deg_s + 1.5 * axis.max_speed_deg_s / axis.max_accel_deg_s2
