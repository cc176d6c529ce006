"""Solves one axis: takes the coarse search's path, and removes the error that its grid adds.

The coarse path settles which way round to go. Wherever it is within a cell of an ideal angle (one
of least error), the ideal angle replaces it. What remains are the hard stretches, in which the
shaft cannot follow the ideal angles. Each is solved alone:

1. At each point, the angles whose error is under some level form an interval. Over time these
   intervals make a corridor.
2. Bisection finds the least level whose corridor can be followed within the speed limit.
3. Corners are rounded to the acceleration limit. Where that adds error, the bisection is repeated
   with speed as part of the state (`SafeStates`).
"""

from collections.abc import Callable

import numpy as np

from skyrotor.mount.planning.coarse import AxisTask, search_grid
from skyrotor.mount.planning.motion import (
    TINY_DEG,
    RateLimits,
    closing_step,
    follow_within,
    highest_under,
    round_corners,
)
from skyrotor.mount.planning.plan import STEP_S
from skyrotor.sky.arrays import Array, Indices, Mask

# Offsets from the ideal angle at which error is tabulated. They are closest together near zero,
# where a corridor's edge usually lies.
_OFFSETS_DEG = 360 * np.linspace(0, 1, 40) ** 2
# Added to each end of a hard stretch, with one ramp, so that the shaft can leave the ideal angles
# early and rejoin them late. A judgement.
_MARGIN_S = 15.0
# A longer hard stretch keeps the coarse path. This bounds each table of errors at 2 MB.
_LONGEST_S = 1500.0
# The most points times ramp steps that `SafeStates` is given. This bounds its table at about 7 MB.
_MOST_STATES = 200_000
# Rounding may raise the error by this factor and this angle before a second search is worth its
# time. A judgement.
_ROUNDING_FACTOR, _ROUNDING_SLACK_DEG = 1.01, 0.02


def solve_axis(task: AxisTask) -> Array:
    """A path within the axis's limits: ideal where it can be, of least worst error elsewhere."""
    rates = RateLimits.of(task.limits)
    coarse_deg, cell_deg = search_grid(task)
    ideal_deg = task.ideal_near(coarse_deg)
    off_ideal = np.abs(coarse_deg - ideal_deg) > cell_deg
    path_deg = follow_within(
        ideal_deg,
        np.where(off_ideal, coarse_deg, task.low_deg),
        np.where(off_ideal, coarse_deg, task.high_deg),
        rates.speed,
    )
    if not task.target.slow:
        hard = np.abs(round_corners(path_deg, rates.accel) - ideal_deg) > 1e-3
        for at in _stretches(hard, round(_MARGIN_S / STEP_S) + rates.ramp_steps):
            if len(at) * STEP_S <= _LONGEST_S:
                path_deg[at] = _Stretch(task, at, ideal_deg[at], path_deg[at]).best_path_deg()
    return round_corners(path_deg, rates.accel)


def _stretches(hard: Mask, margin: int) -> list[Indices]:
    """Each run of hard points with a margin around it. Runs whose margins meet are one."""
    points = np.flatnonzero(hard)
    runs = np.split(points, np.flatnonzero(np.diff(points) > 2 * margin) + 1)
    return [
        np.arange(max(run[0] - margin, 0), min(run[-1] + margin + 1, len(hard)))
        for run in runs
        if len(run)
    ]


def _least(passable: Callable[[float], bool], low: float, high: float, within: float) -> float:
    """The least level that is passable, by bisection; `high` if no lower one is."""
    while high - low > within:
        middle = (low + high) / 2
        low, high = (low, middle) if passable(middle) else (middle, high)
    return high


class _Stretch:
    """One hard stretch, with its own level: a large error in one must not loosen another."""

    def __init__(self, task: AxisTask, at: Indices, ideal_deg: Array, coarse_deg: Array) -> None:
        self._task, self._at, self._ideal_deg, self._coarse_deg = task, at, ideal_deg, coarse_deg
        self._rates = RateLimits.of(task.limits)
        self._low_deg, self._high_deg = task.low_deg[at], task.high_deg[at]
        for end in (0, -1):
            if 0 < at[end] < task.target.count - 1:  # it must meet the rest of the path
                self._low_deg[end] = self._high_deg[end] = coarse_deg[end]
        # The worst error on the way out to each offset, below the ideal and above it.
        self._errors_out_deg = [
            np.maximum.accumulate(
                task.error_deg(at[:, None], ideal_deg[:, None] + sign * _OFFSETS_DEG), axis=1
            )
            for sign in (-1, 1)
        ]

    def best_path_deg(self) -> Array:
        speed = self._rates.speed

        def passable(level_deg: float) -> bool:
            low_deg, high_deg = self._corridor(level_deg)
            return bool((highest_under(high_deg, speed) >= low_deg - TINY_DEG).all())

        half_beam_deg = self._task.target.mount.beamwidth_deg / 2
        if not passable(half_beam_deg):
            return self._coarse_deg  # the search has already made the loss short
        level_deg = _least(passable, 0.0, half_beam_deg, 0.001)
        return self._within_acceleration(
            follow_within(self._ideal_deg, *self._corridor(level_deg), speed), level_deg
        )

    def _within_acceleration(self, path_deg: Array, level_deg: float) -> Array:
        """Round the corners. Where that raises the worst error, find a better way through."""
        rates = self._rates
        sharp_errors_deg = self._task.error_deg(self._at, path_deg)
        path_deg = round_corners(path_deg, rates.accel)
        errors_deg = self._task.error_deg(self._at, path_deg)
        worsened = (
            errors_deg
            > _ROUNDING_FACTOR * np.maximum(sharp_errors_deg, level_deg) + _ROUNDING_SLACK_DEG
        )
        # The margin of three ramps and 2 s leaves room to change speed early. A judgement.
        for part in _stretches(worsened, 3 * rates.ramp_steps + 8):
            if len(part) * rates.ramp_steps <= _MOST_STATES:
                worst_deg = errors_deg[part][worsened[part]].max()
                path_deg[part] = self._solve_with_acceleration(
                    part, path_deg[part], level_deg, worst_deg
                )
        return follow_within(path_deg, self._low_deg, self._high_deg, rates.speed)

    def _solve_with_acceleration(
        self, part: Indices, path_deg: Array, lower_bound_deg: float, worst_deg: float
    ) -> Array:
        """Solve part of the stretch again within acceleration, keeping the better of the two paths.

        Its level lies between the one that speed alone allows and the one that rounding gave.
        """

        def states(level_deg: float) -> SafeStates:
            low_deg, high_deg = (side[part] for side in self._corridor(level_deg))
            # Two points at each end fix both angle and speed, so the part joins on smoothly.
            low_deg[:2] = high_deg[:2] = path_deg[:2]
            low_deg[-2:] = high_deg[-2:] = path_deg[-2:]
            return SafeStates(low_deg, high_deg, self._rates)

        within_deg = 0.01 * worst_deg + 0.01
        level_deg = _least(
            lambda level: states(level).passable, lower_bound_deg, worst_deg, within_deg
        )
        if level_deg == worst_deg:
            return path_deg
        paths_deg = path_deg, states(level_deg).drive(path_deg)
        return min(paths_deg, key=lambda path: self._task.error_deg(self._at[part], path).max())

    def _corridor(self, level_deg: float) -> tuple[Array, Array]:
        """The lowest and highest angle at each point whose error is within the level.

        Where even the ideal angle is above the level, the corridor is that angle alone.
        """
        each = np.arange(len(self._at))
        sides = []
        for sign, errors_deg in zip((-1, 1), self._errors_out_deg, strict=True):
            outer = (errors_deg <= level_deg).sum(axis=1).clip(1, len(_OFFSETS_DEG) - 1)
            near_deg, far_deg = errors_deg[each, outer - 1], errors_deg[each, outer]
            part = ((level_deg - near_deg) / np.maximum(far_deg - near_deg, 1e-12)).clip(0, 1)
            width_deg = _OFFSETS_DEG[outer - 1] * (1 - part) + _OFFSETS_DEG[outer] * part
            sides.append((self._ideal_deg + sign * width_deg).clip(self._low_deg, self._high_deg))
        return sides[0], sides[1]


class SafeStates:
    """Drives through a corridor when acceleration, not speed, is what makes it hard.

    Working backward gives, for each point and each speed on a grid, the span of angles from which
    the rest of the corridor can still be driven. Those states form a convex set, so angles and
    speeds between the grid's are safe too.
    """

    def __init__(self, low_deg: Array, high_deg: Array, rates: RateLimits) -> None:
        self._rates = rates
        self._speeds = np.linspace(-rates.speed, rates.speed, 2 * rates.ramp_steps + 1)
        # Widen the corridor where it is narrower than one step of the speed grid. Otherwise it
        # could be followed only at exactly one of the grid's speeds.
        slack_deg = np.maximum(rates.accel - (high_deg - low_deg), 0) / 2
        # Lowest angles and negated highest ones, so that one minimum serves both.
        edges = np.stack([low_deg - slack_deg, -high_deg - slack_deg], axis=1)[:, :, None]
        moves = np.stack([self._speeds, -self._speeds])
        self._spans = np.empty((len(low_deg), *moves.shape))
        self._spans[-1] = edges[-1]
        before = np.full((2, len(self._speeds) + 2), np.inf)
        for k in range(len(low_deg) - 2, -1, -1):
            before[:, 1:-1] = self._spans[k + 1] - moves
            widest = np.minimum(np.minimum(before[:, :-2], before[:, 2:]), before[:, 1:-1])
            span = np.maximum(widest, edges[k])
            self._spans[k] = np.where(span[0] + span[1] > 0, np.inf, span)

    @property
    def passable(self) -> bool:
        return bool(np.isfinite(self._spans[0]).any())

    def drive(self, wanted_deg: Array) -> Array:
        """Keep to `wanted_deg`, leaving it only to stay among the safe states."""
        top_speed, accel = self._rates
        wanted = wanted_deg.tolist()
        points = wanted[:2]
        changes = np.linspace(-accel, accel, 17)
        for k in range(1, len(wanted) - 1):
            here, speed = points[k], points[k] - points[k - 1]
            wanted_step = wanted[k + 1] - wanted[k] + closing_step(wanted[k] - here, accel)
            wanted_step = min(max(wanted_step, speed - accel), speed + accel)
            safe = np.isfinite(self._spans[k + 1, 0])
            speeds, (lowest, minus_highest) = self._speeds[safe], self._spans[k + 1][:, safe]
            steps = np.append(speed + changes, wanted_step).clip(-top_speed, top_speed)
            violation = np.maximum(
                np.interp(steps, speeds, lowest) - (here + steps),
                np.interp(steps, speeds, minus_highest) + (here + steps),
            ).clip(0) + np.abs(steps - steps.clip(speeds[0], speeds[-1]))
            # Staying among the safe states comes first; nearness to the wanted step breaks ties.
            points.append(here + steps[(1e3 * violation + np.abs(steps - wanted_step)).argmin()])
        return np.array(points)
