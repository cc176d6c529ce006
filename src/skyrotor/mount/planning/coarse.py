"""Finds roughly where one shaft should go, by dynamic programming on a grid of time and angle.

The grid has a row for each of some of the target's points, and a cell for each slice of the travel.
From one row to the next, a path may move as many cells as full speed covers (that row's `span`).
Acceleration is left to `refine`. As the cells cover the whole travel, this one search weighs every
winding, unwinding, flipping, going over the top and swinging early.

1. Tabulate the error in every row and cell.
2. Sweep the rows for the least worst error of any path.
3. If that is in the beam, forbid the cells with more error. If not, charge heavily for each second
   outside the beam.
4. Sweep again for the least total cost, and trace that path back.

A slow target skips steps 2 and 3, and is charged `slow_cost`. Costs are in degrees of error for
each second.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skyrotor.mount.geometry import AxisLimits
from skyrotor.mount.planning.motion import RateLimits
from skyrotor.mount.planning.plan import STEP_S
from skyrotor.mount.planning.target_path import TargetPath
from skyrotor.sky.arrays import Array, Indices

# Bounds time and memory, and so sets a cell's size: about 0.7° for 450° of travel. A judgement, and
# not a delicate one, because `refine` removes the grid's error: on 18 synthetic passes near the
# zenith, half or twice as many cells changed no worst error by 0.001°.
MOST_CELLS = 640
_ROWS_AT_ONCE = 32  # keeps the temporaries small
# What being outside the beam adds to the cost of a second. It is more than any error, which is at
# most 180°, so that time outside the beam counts first.
OUTSIDE_BEAM_COST = 500.0
# The same for a slow target: a second outside costs as much as a minute and a half at 1° off. A
# judgement.
SLOW_OUTSIDE_BEAM_COST = 90
# Paths within this factor and this angle of the least worst error count as equal, so that total
# error can choose among them. A judgement.
_EQUAL_FACTOR, _EQUAL_SLACK_DEG = 1.01, 0.02
# For each degree from the shaft to the path's start. A judgement: a full turn costs as much as 1°
# of error for 7 s, so it decides only between paths that are nearly equal.
_START_COST = 0.02


@dataclass(frozen=True)
class AxisTask:
    """One shaft's problem. `error_deg(at, angles)` accounts for where the other shaft is."""

    target: TargetPath
    limits: AxisLimits
    low_deg: Array  # travel, narrowed to what can be reached in time
    high_deg: Array
    error_deg: Callable[[Indices, Array], Array]
    ideals_deg: list[Array]  # angles of least error, one array for each pose; any winding
    slew_in_deg: Array  # where to be at first; falling short of it is not held against a path
    present_deg: float | None  # between equal paths, the one that starts nearest to this

    def ideal_near(self, path_deg: Array) -> Array:
        """For each point, the nearest ideal angle, as far as the shaft can get to it."""
        gaps_deg = (np.array(self.ideals_deg) - path_deg + 180) % 360 - 180
        nearest = np.abs(gaps_deg).argmin(axis=0)
        ideal_deg: Array = path_deg + gaps_deg[nearest, self.target.everywhere]
        ideal_deg[: len(self.slew_in_deg)] = self.slew_in_deg
        return np.clip(ideal_deg, self.low_deg, self.high_deg)


def slow_cost(error_deg: Array, half_beam_deg: float) -> Array:
    """What a second costs with a slow target.

    Seeking the least worst error would mean waiting for hours at the end of travel. One short loss
    of signal is better, so error is added up over time. The second term grows with the square of
    the error, as a beam's loss in decibels does, up to the edge of the beam.
    """
    cost: Array = error_deg + SLOW_OUTSIDE_BEAM_COST * np.minimum(error_deg / half_beam_deg, 1) ** 2
    return cost


def search_grid(task: AxisTask) -> tuple[Array, float]:
    """The best path on the grid, at each of the target's points, and the size of its cells."""
    limits, target = task.limits, task.target
    speed = RateLimits.of(limits).speed
    finest_deg = max(limits.max_deg - limits.min_deg, 1.0) / MOST_CELLS
    # Full speed must cross a whole number of cells between any two rows, or rounding would slow the
    # shaft. So rows lie a whole number of slots apart: a slot is the fewest points in which the
    # shaft can cross a cell.
    points_per_slot = math.ceil(finest_deg / speed)
    cells_per_slot = max(1, math.floor(speed * points_per_slot / finest_deg))
    cell_deg = speed * points_per_slot / cells_per_slot
    cells_deg = np.arange(limits.min_deg, limits.max_deg + cell_deg, cell_deg).clip(
        max=limits.max_deg
    )
    slots = _row_slots(target, points_per_slot)
    rows = np.minimum(slots * points_per_slot, target.count - 1)
    spans = (np.diff(slots) * cells_per_slot).clip(max=len(cells_deg)).tolist()

    cost = _cost(task, _errors_deg(task, rows, cells_deg, cell_deg), spans, cell_deg)
    cost *= np.gradient(rows)[:, None] * STEP_S
    if task.present_deg is not None:
        cost[0] += _START_COST * np.abs(cells_deg - task.present_deg)
    cells = _trace_back(_sweep(cost, spans, np.add), spans)
    knots, knots_deg = slots * points_per_slot, cells_deg[cells]
    if target.slow:
        # A slow target's rows are many seconds apart. A line between them would be slower than the
        # shaft, so the slew-in is copied point by point.
        first = slice(len(task.slew_in_deg))
        aim_deg = np.clip(task.slew_in_deg, task.low_deg[first], task.high_deg[first])
        later = knots >= len(aim_deg)
        knots = np.append(np.arange(len(aim_deg)), knots[later])
        knots_deg = np.append(aim_deg, knots_deg[later])
    path_deg = np.interp(target.everywhere, knots, knots_deg)
    return np.clip(path_deg, task.low_deg, task.high_deg), cell_deg


def _row_slots(target: TargetPath, points_per_slot: int) -> Indices:
    """The slots at which the grid has a row, spaced as `target.detail_s` asks."""
    due = np.flatnonzero(np.diff(np.floor(np.cumsum(STEP_S / target.detail_s))))
    points = np.concatenate([[0], due, [target.count - 1]])
    slots: Indices = -(-points // points_per_slot)
    return slots.compress(np.diff(slots, prepend=-1) > 0)


def _errors_deg(task: AxisTask, rows: Indices, cells_deg: Array, cell_deg: float) -> Array:
    """The error in each row and cell; infinite where the shaft cannot be."""
    table = np.empty((len(rows), len(cells_deg)))
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        block = slice(first, first + _ROWS_AT_ONCE)
        table[block] = task.error_deg(rows[block, None], cells_deg[None, :])

    def cell_of(angle_deg: Array) -> Indices:
        cell: Indices = np.rint((angle_deg - cells_deg[0]) / cell_deg).astype(np.intp)
        return cell

    # A cell that holds an ideal angle is as good as that angle: the grid adds no error there.
    low_deg, high_deg, each = task.low_deg[rows], task.high_deg[rows], np.arange(len(rows))
    for ideal_deg in task.ideals_deg:
        for turn in range(math.floor(cells_deg[0] / 360), math.floor(cells_deg[-1] / 360) + 1):
            angle_deg = np.clip(ideal_deg[rows] % 360 + 360 * turn, low_deg, high_deg)
            held = each, cell_of(angle_deg)
            table[held] = np.minimum(table[held], task.error_deg(rows, angle_deg))

    cells = np.arange(len(cells_deg))
    table[(cells < cell_of(low_deg)[:, None]) | (cells > cell_of(high_deg)[:, None])] = np.inf
    # During the slew-in, being as near to the entry as the shaft can get is free. A cell over a
    # quarter of a turn from there is charged the greatest possible error, which holds the path to
    # the entry's winding and pose.
    early = each[rows < len(task.slew_in_deg)]
    aim_deg = np.clip(task.slew_in_deg[rows[early]], low_deg[early], high_deg[early])
    table[early] += 180 * (np.abs(cells_deg - aim_deg[:, None]) > 90)
    table[early, cell_of(aim_deg)] = 0
    return table


def _cost(task: AxisTask, errors_deg: Array, spans: list[int], cell_deg: float) -> Array:
    """The cost of a second in each row and cell, in degrees."""
    half_beam_deg = task.target.mount.beamwidth_deg / 2
    if task.target.slow:
        return slow_cost(errors_deg, half_beam_deg)
    limit_deg = _sweep(errors_deg.copy(), spans, np.maximum)[-1].min()
    if limit_deg <= half_beam_deg:
        return np.where(
            errors_deg <= _EQUAL_FACTOR * limit_deg + _EQUAL_SLACK_DEG, errors_deg, np.inf
        )
    # The edge is drawn a little inside the beam, so that a path that grazes it really is inside.
    edge_deg = half_beam_deg - min(cell_deg / 2, half_beam_deg / 10)
    cost: Array = (
        errors_deg
        + OUTSIDE_BEAM_COST * (errors_deg > edge_deg)
        + OUTSIDE_BEAM_COST * (errors_deg > half_beam_deg)
    )
    return cost


def _sweep(table: Array, spans: list[int], combine: np.ufunc) -> Array:
    """Combine each cell, in place, with the best cell of the row before that can reach it."""
    cells, margin = table.shape[1], max(spans)
    padded = np.full(cells + 2 * margin, np.inf)
    for k, span in enumerate(spans):
        padded[margin:-margin] = table[k]
        best = padded[margin - span : margin + cells + span]
        covered = 1
        while covered <= 2 * span:  # a sliding minimum, by doubling
            shift = min(covered, 2 * span + 1 - covered)
            best = np.minimum(best[:-shift], best[shift:])
            covered += shift
        combine(table[k + 1], best, out=table[k + 1])
    return table


def _trace_back(totals: Array, spans: list[int]) -> list[int]:
    """The cell in each row of the cheapest path, from the totals that `_sweep` left."""
    count = totals.shape[1]
    move_cost = 1e-5 * np.abs(np.arange(-count, count + 1))  # between equals, stay put
    cells = [int(totals[-1].argmin())]
    for k in range(len(spans) - 1, -1, -1):
        here = cells[-1]
        first, stop = max(here - spans[k], 0), min(here + spans[k] + 1, count)
        choices = totals[k, first:stop] + move_cost[count + first - here : count + stop - here]
        cells.append(first + int(choices.argmin()))
    return cells[::-1]
