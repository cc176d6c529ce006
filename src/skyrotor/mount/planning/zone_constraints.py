"""Turns a rough path round the keep-out zones into bounds on each axis alone.

A zone is a box of shaft angles. To be outside it is to be left of it, right of it, below it or
above it, and each of those is a constraint on just one axis. The rough path says which side of
each box the shafts are on, and about when they change sides at a corner. Each change is put off
until the shafts can make it. The constraints on an axis then merge into a lowest and a highest
angle at each point, and any two paths within those bounds miss every zone.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skyrotor.keep_out import KeepOut, Point
from skyrotor.mount.planning.motion import RateLimits
from skyrotor.mount.planning.start import AxisStart
from skyrotor.mount.planning.target_path import TargetPath
from skyrotor.mount.planning.zone_search import FLIPPED, RoughPath
from skyrotor.sky.arrays import Array, Indices

# Plans keep this much further from a zone than its clearance, which leaves the step engine room
# for its own corrections. A judgement.
LEEWAY_DEG = 0.03
# The furthest that the rough path may move between two choices of side. A judgement.
_FILL_DEG = 0.5


class _Constraint(NamedTuple):
    """From point `first` to point `last`, `sign` times an axis's angle is at least `least_deg`."""

    axis: int
    sign: int
    least_deg: float
    first: int = 0
    last: int = 0


class ZoneConstraints:
    """`start` is where the shafts can stop, if the plan is from the shafts; otherwise None."""

    def __init__(
        self,
        target: TargetPath,
        zones: KeepOut,
        axes: list[AxisStart],
        start: Point | None,
        points_per_row: int,
    ) -> None:
        self._target, self._zones, self._axes = target, zones, axes
        self._start, self._points_per_row = start, points_per_row
        self._rate_limits = [RateLimits.of(axis.limits) for axis in axes]
        # How far each axis gets from rest in so many points.
        self._runs_deg = [
            np.cumsum(np.minimum(rates.accel * target.everywhere, rates.speed))
            for rates in self._rate_limits
        ]

    def bounds(self, rough_path: RoughPath, *, retimed: bool) -> list[tuple[Array, Array]]:
        """The lowest and highest angles of each axis. They cross if the path cannot be driven.

        With `retimed`, each corner is turned at the nearby point of least error, rather than at
        the search's own row.
        """
        constraints = list(self._constraints(rough_path, retimed))
        return [self._bounds(axis, constraints) for axis in (0, 1)]

    def _sides(self, rough_path: RoughPath) -> tuple[list[list[_Constraint]], Indices, Indices]:
        """Which side of each zone's box the rough path is on, as it goes along.

        Returns each box's four constraints; for each box and place, the one that leaves most room;
        and the target's point for each place.
        """
        places_deg = np.array([rough_path.azimuth_deg, rough_path.elevation_deg])
        if self._start is not None:
            places_deg[:, 0] = self._start
        # Fill in long moves, so that the path never seems to jump to a box's opposite side.
        parts = np.abs(np.diff(places_deg)).max(axis=0) // _FILL_DEG + 1
        ends = np.append(0, np.cumsum(parts))
        steps = np.arange(ends[-1] + 1)
        filled_deg = [np.interp(steps, ends, path_deg) for path_deg in places_deg]
        constraints, chosen = [], []
        for box in self._zones.boxes:
            four = [
                _Constraint(axis, sign, sign * box.spans[axis][sign > 0] + clearance_deg)
                for axis, clearance_deg in enumerate(self._zones.clearance_deg)
                for sign in (-1, 1)
            ]
            room_deg = [one.sign * filled_deg[one.axis] - one.least_deg for one in four]
            constraints.append(four)
            chosen.append(np.argmax(room_deg, axis=0))
        at = np.rint(np.interp(steps, ends, rough_path.at)).astype(np.intp)
        return constraints, np.array(chosen).reshape(len(constraints), len(at)), at

    def _constraints(self, rough_path: RoughPath, retimed: bool) -> Iterator[_Constraint]:
        """Change sides as the rough path does, but never sooner than the shafts can."""
        fours, chosen, at = self._sides(rough_path)
        in_force = [four[sides[0]] for four, sides in zip(fours, chosen, strict=True)]
        ended: list[_Constraint] = []
        for step, box in np.argwhere(np.diff(chosen).T).tolist():
            old, new = in_force[box], fours[box][chosen[box, step + 1]]
            first = int(at[step + 1])
            if retimed and old.axis != new.axis:
                first = self._best_turn(rough_path, first, old, new)
            first = max(first, old.first, self._soonest(new, [*ended, old._replace(last=first)]))
            # Two points in common keep the spline itself out of the corner.
            ended.append(old._replace(last=first + 1))
            in_force[box] = new._replace(first=first)
        yield from ended
        yield from (constraint._replace(last=self._target.count) for constraint in in_force)

    def _best_turn(self, rough_path: RoughPath, about: int, *constraints: _Constraint) -> int:
        """The point near `about` at which being at the corner of two constraints costs least."""
        target, within = self._target, 2 * self._points_per_row + 2
        at = target.everywhere[max(about - within, 0) : about + within + 1]
        row = min(int(np.searchsorted(rough_path.at, about)), len(rough_path.at) - 1)
        azimuth_deg = target.exact_deg(bool(rough_path.poses[row] == FLIPPED))[0][at]
        azimuth_deg = azimuth_deg - 360 * np.rint((azimuth_deg - rough_path.azimuth_deg[row]) / 360)
        spans = [list(span) for span in self._zones.travel]
        for constraint in constraints:
            spans[constraint.axis][constraint.sign < 0] = constraint.sign * constraint.least_deg
        errors_deg = target.error_deg(at, azimuth_deg.clip(*spans[0]), *spans[1])
        errors_deg = np.maximum(errors_deg, np.append(errors_deg[1:], errors_deg[-1]))
        return int(at[(errors_deg + 1e-4 * np.abs(at - about)).argmin()])

    def _soonest(self, new: _Constraint, ended: list[_Constraint]) -> int:
        """The first point at which an axis can meet a constraint, after those that came before."""
        run_deg, axis = self._runs_deg[new.axis], self._axes[new.axis]
        soonest = 0
        for old in ended:
            gap_deg = old.least_deg + new.least_deg
            if old.axis == new.axis and old.sign != new.sign and gap_deg > 0:
                # From rest to rest: half of the gap speeding up, and half of it braking.
                soonest = max(soonest, old.last + 2 * int(np.searchsorted(run_deg, gap_deg / 2)))
        furthest_deg = axis.high_deg if new.sign > 0 else -axis.low_deg
        # The shaft must also get there from its start, and then have time to brake.
        if (short := np.flatnonzero(furthest_deg < new.least_deg - LEEWAY_DEG * 1.01)).size:
            soonest = max(soonest, int(short[-1]) + self._rate_limits[new.axis].ramp_steps + 2)
        return soonest

    def _bounds(self, axis: int, constraints: list[_Constraint]) -> tuple[Array, Array]:
        """The lowest and highest paths that meet the constraints.

        Before and after its own points, a constraint recedes as fast as the shaft can move from
        rest.
        """
        limits, points = self._axes[axis].limits, self._target.everywhere
        least_deg = {
            1: np.full(len(points), float(limits.min_deg)),
            -1: np.full(len(points), -float(limits.max_deg)),
        }
        for constraint in constraints:
            if constraint.axis == axis and constraint.first < len(points):
                away = np.maximum(constraint.first - points, points - constraint.last).clip(0)
                bound_deg = constraint.least_deg - self._runs_deg[axis][away]
                np.maximum(least_deg[constraint.sign], bound_deg, out=least_deg[constraint.sign])
        return least_deg[1], -least_deg[-1]
