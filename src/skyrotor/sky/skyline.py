"""The hills, roofs and trees round a station, as an elevation for each azimuth."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, pairwise
from operator import itemgetter

import numpy as np

from skyrotor.errors import SkyrotorError
from skyrotor.sky.arrays import Array
from skyrotor.sky.constants import MOST_SKYLINE_POINTS
from skyrotor.sky.overhang import Points, find_overhang

__all__ = ["Points", "Skyline"]

_WALL_DEG = 1e-6  # the width given to a vertical edge


@dataclass(frozen=True, repr=False)
class Skyline:
    """Straight in azimuth and elevation from each point to the next, and closed across north."""

    points: tuple[tuple[float, float], ...]  # clockwise from north
    question: str | None = field(default=None, compare=False)  # if its file could mean two things

    @classmethod
    def through(cls, points: Points) -> "Skyline":
        """Take points in any order. An azimuth that is given twice running is a vertical edge."""
        _check(points)
        turns = [(b[0] - a[0] + 180) % 360 - 180 for a, b in pairwise(points)]
        if sum(-180 < turn < 0 for turn in turns) > sum(turn > 0 for turn in turns):
            points = points[::-1]  # which side of an edge is the high one depends on the way round
        if overhang := find_overhang(points):
            raise SkyrotorError(
                f"The skyline doubles back, from azimuth {overhang[0]:g}° to {overhang[1]:g}°, as "
                "an outline does round a window or an overhang. A skyline has one elevation for "
                "each azimuth, and all above it is open. List the points in order of azimuth: for "
                "a window, its sill, with walls of 90° on both sides."
            )
        sides: dict[float, tuple[float, float]] = {}
        for azimuth_deg, run in groupby(points, itemgetter(0)):
            elevations_deg = [elevation_deg for _, elevation_deg in run]
            sides[azimuth_deg + 360 * (azimuth_deg < 0)] = elevations_deg[0], elevations_deg[-1]
        if west_of_north := sides.pop(360, None):
            sides[0] = west_of_north[0], sides.get(0, west_of_north)[1]
        corners: dict[float, float] = {}
        for azimuth_deg, (before_deg, after_deg) in sides.items():
            corners[azimuth_deg] = after_deg
            if before_deg != after_deg:
                corners[(azimuth_deg - _WALL_DEG) % 360] = before_deg
        return cls(tuple(sorted((float(az), float(el)) for az, el in corners.items())))

    def __repr__(self) -> str:
        return f"<Skyline of {len(self.points)} points>"

    def elevation_deg(self, azimuth_deg: float | Array) -> Array:
        return np.asarray(np.interp(azimuth_deg % 360, *self._two_turns))

    def bounds_deg(self, from_deg: Array, width_deg: Array) -> tuple[Array, Array]:
        """Return its lowest and highest elevations over each stretch of azimuth, clockwise."""
        from_deg = from_deg % 360
        ends_deg = np.array([from_deg, from_deg + np.minimum(width_deg, 360)])
        at_ends = np.interp(ends_deg, *self._two_turns)
        first, stop = np.searchsorted(self._two_turns[0], ends_deg)
        # Two runs of a power of two, which may overlap, cover the points between the ends.
        level = np.frexp(np.maximum(stop - first, 1))[1] - 1
        runs = np.array([first, stop - (1 << level)])
        lowest, highest = (
            np.where(stop > first, pick(table[level, runs], axis=0), at_ends[0])
            for pick, table in zip((np.min, np.max), self._run_extremes, strict=True)
        )
        return np.minimum(lowest, at_ends.min(axis=0)), np.maximum(highest, at_ends.max(axis=0))

    @cached_property
    def _two_turns(self) -> tuple[Array, Array]:
        """Azimuths that enclose 0° to 720°, and their elevations."""
        azimuths_deg, elevations_deg = np.transpose(self.points)
        return (
            np.r_[azimuths_deg[-1] - 360, azimuths_deg, azimuths_deg + 360, azimuths_deg[0] + 720],
            np.r_[elevations_deg[-1], elevations_deg, elevations_deg, elevations_deg[0]],
        )

    @cached_property
    def _run_extremes(self) -> tuple[Array, Array]:
        """Row k holds the lowest, or the highest, of the 2**k points from each one on."""
        lowest, highest = [self._two_turns[1]], [self._two_turns[1]]
        for level in range(lowest[0].size.bit_length() - 1):
            lowest.append(np.minimum(lowest[-1], np.roll(lowest[-1], -(1 << level))))
            highest.append(np.maximum(highest[-1], np.roll(highest[-1], -(1 << level))))
        return np.array(lowest), np.array(highest)


def _check(points: Points) -> None:
    if len(points) > MOST_SKYLINE_POINTS:
        raise SkyrotorError(
            f"The skyline has {len(points):,} points, over the limit of {MOST_SKYLINE_POINTS:,}. "
            "Thin it out: one for each tenth of a degree is plenty."
        )
    if len(points) < 2:
        raise SkyrotorError(
            f"The skyline has {'only one point' if points else 'no points'}. Give at least two, "
            "each an azimuth and an elevation; for a level one, set min_elevation_deg instead."
        )
    azimuths, elevations = zip(*points, strict=True)
    widest = max(map(abs, azimuths))
    climbs = all(a < b for a, b in pairwise(elevations)) and elevations[-1] > max(widest, 60)
    if widest <= 90 and (max(elevations) > 90 or climbs):
        raise SkyrotorError(
            f"The skyline's columns look swapped: its azimuths reach only {widest:g}°, and its "
            f"elevations {max(elevations):g}°. Put the azimuth first."
        )
    for azimuth_deg, elevation_deg in points:
        if not (-360 <= azimuth_deg <= 360 and -90 <= elevation_deg <= 90):
            raise SkyrotorError(
                f"The skyline's point {azimuth_deg:g}, {elevation_deg:g} is out of range. Give an "
                "azimuth of 0 to 360, then an elevation of -90 to 90."
            )
    if len(set(azimuths)) < 2:
        raise SkyrotorError(
            f"The skyline has only one point, at azimuth {azimuths[0]:g}°. Give at least two."
        )
    if widest < math.tau + 0.02:
        raise SkyrotorError(
            f"The skyline looks to be in radians: its azimuths reach only {widest:g}. "
            "Give degrees, 0 to 360: multiply both columns by 57.296."
        )
