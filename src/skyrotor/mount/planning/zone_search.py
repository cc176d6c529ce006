"""Finds which way round the keep-out zones a pass goes, and about when it turns each corner.

The free space between the zones is cut into cells, each a box of shaft angles in one pose. A cell
is about as wide as azimuth moves from one row of time to the next. Cells that touch are linked, and
a walk is one cell for each row, each linked to the one before. Dynamic programming finds the best
walk, as `coarse` does for one axis: first the least worst error, then the least total cost.

As there, elevation is taken to be anywhere in its cell at once, so the walk's error is a lower
bound. A change of pose must pass through a ZENITH cell, in which the beam points along the mast.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from skyrotor.errors import SkyrotorError
from skyrotor.keep_out import KeepOut, Point, Span, overlap
from skyrotor.mount.geometry import Mount
from skyrotor.mount.planning.coarse import OUTSIDE_BEAM_COST, slow_cost
from skyrotor.mount.planning.motion import RateLimits
from skyrotor.mount.planning.plan import STEP_S
from skyrotor.mount.planning.start import AxisStart
from skyrotor.mount.planning.target_path import TargetPath
from skyrotor.sky.arrays import Array, Indices, Mask

UPRIGHT, ZENITH, FLIPPED = range(3)
# These bound time and memory, by making rows longer and cells wider. Both are judgements.
_MOST_ROWS = 1000
_MOST_COLUMNS = 200
# Walks within this factor and this angle of the least worst error count as equal. A judgement.
_EQUAL_FACTOR, _EQUAL_SLACK_DEG = 1.005, 0.02
_ROWS_AT_ONCE = 64  # keeps the temporaries small


class _Cell(NamedTuple):
    azimuth_deg: Span
    elevation_deg: Span
    pose: int


class RoughPath(NamedTuple):
    """A rough path round the zones: a place for each row, joined by lines that miss every zone."""

    at: Indices  # the target's point, for each place
    azimuth_deg: Array
    elevation_deg: Array
    poses: Indices
    lower_bound_deg: float  # its worst error after any slew-in, if elevation could jump


class _Search(NamedTuple):
    cost: Array  # of a second, in each row and cell
    walk: Indices | None  # the cheapest, if it has been needed
    caught: int  # the row at which the slew-in is over
    limit_deg: float  # the least worst error of any walk, after the slew-in
    over_limit: Mask  # the cells in each row whose error is clearly more than that


class CellGraph:
    """The cells that the shafts can get to from `start`, and the error in each at each time.

    `rise` is the target's point at which the pass begins, if the walk must set off from `start`;
    or None, if there is time to get anywhere first.
    """

    def __init__(
        self,
        target: TargetPath,
        zones: KeepOut,
        elevation: AxisStart,
        start: Point | None,
        rise: int | None,
    ) -> None:
        self._target, self._elevation, self._from_shafts = target, elevation, rise is not None
        self._searches: dict[int | None, _Search] = {}
        limits = target.mount.azimuth
        speed = RateLimits.of(limits).speed
        self.points_per_row = max(
            math.ceil(target.count / _MOST_ROWS),
            math.ceil((limits.max_deg - limits.min_deg) / _MOST_COLUMNS / speed),
        )
        self._rows = np.append(
            np.arange(0, target.count - 1, self.points_per_row), target.count - 1
        )
        self._rise_row = int(np.searchsorted(self._rows, rise or 0))
        cells, links = _link(_columns(target.mount, zones, speed * self.points_per_row))
        if not cells:
            raise SkyrotorError("The keep-out zones leave no room to move. Make them smaller.")
        self._first_cost = np.zeros(len(cells))
        if start is not None:
            cells, links = _reached(cells, links, start)
            away_deg = np.array([_distance_deg(cell, start) for cell in cells])
            self._first_cost = 1e-4 * away_deg  # between equals, start near the shafts
            if self._from_shafts:
                self._first_cost[1:] = np.inf  # the shafts are in cell 0
        widest = max(map(len, links))
        self._links = links
        # The links as a rectangular array. Short lists are padded with the cell itself.
        self._before = np.array([one + one[:1] * (widest - len(one)) for one in links]).T.copy()
        self._left_deg, self._right_deg = np.array([cell.azimuth_deg for cell in cells]).T
        self._low_deg, self._high_deg = np.array([cell.elevation_deg for cell in cells]).T
        self._poses = np.array([cell.pose for cell in cells])
        self._exact_deg = np.array([target.exact_deg(flipped)[0] for flipped in (False, True)])
        blocks = np.split(self._rows, range(_ROWS_AT_ONCE, len(self._rows), _ROWS_AT_ONCE))
        self._errors_deg = np.vstack([self._errors_in(block[:, None]) for block in blocks])

    @property
    def nearest_deg(self) -> float:
        """The least error at any time."""
        return float(self._errors_deg.min())

    @property
    def limit_deg(self) -> float:
        """The least worst error, after any slew-in."""
        return self._search(None).limit_deg

    def _search(self, only_pose: int | None) -> _Search:
        """Work out the costs and the least worst error, once for each choice of pose."""
        if only_pose in self._searches:
            return self._searches[only_pose]
        errors_deg, target = self._errors_deg, self._target
        if only_pose is not None:
            errors_deg = errors_deg + 360.0 * (self._poses != only_pose)  # worse than any error
        half_beam_deg = target.mount.beamwidth_deg / 2
        if target.slow:
            cost = slow_cost(errors_deg, half_beam_deg)
        else:
            cost = errors_deg + OUTSIDE_BEAM_COST * (errors_deg > half_beam_deg)
        cost += 1e-3 * (self._poses == FLIPPED)  # between equals, do not flip
        cost[: self._rise_row] *= 1e-3  # there is no signal to lose yet
        walk = self._cheapest(cost) if self._from_shafts else None
        caught = 0 if walk is None else self._caught(errors_deg, walk)
        # Error during the slew-in cannot be helped, so it does not count as the worst.
        worst_deg = errors_deg.copy()
        worst_deg[:caught][np.isfinite(worst_deg[:caught])] = 0
        limit_deg = float(self._sweep(worst_deg, np.maximum)[-1].min())
        over = errors_deg > _EQUAL_FACTOR * limit_deg + _EQUAL_SLACK_DEG
        over[:caught] = False
        self._searches[only_pose] = _Search(cost, walk, caught, limit_deg, over)
        return self._searches[only_pose]

    def rough_path(self, only_pose: int | None, *, least_worst: bool) -> RoughPath | None:
        """The walk of least worst error; or else of fewest seconds outside the beam."""
        target = self._target
        cost, walk, caught, _, over = self._search(only_pose)
        if walk is None or (least_worst and over[np.arange(len(walk)), walk].any()):
            walk = self._cheapest(np.where(over, np.inf, cost) if least_worst else cost)
        if walk is None:
            return None
        azimuth_deg = self._best_azimuth_deg(self._rows, walk)
        low_deg, high_deg = self._low_deg[walk], self._high_deg[walk]
        everywhere_deg = np.interp(target.everywhere, self._rows, azimuth_deg)
        best_deg = target.best_elevation_deg(everywhere_deg, -90.0, 270.0)[self._rows]
        best_deg = best_deg.clip(*self._elevation_reach(self._rows)).clip(low_deg, high_deg)
        lower_bound_deg = self._errors_deg[np.arange(len(walk)), walk][caught:].max(initial=0.0)
        return RoughPath(
            self._rows, azimuth_deg, best_deg, self._poses[walk], float(lower_bound_deg)
        )

    def _elevation_reach(self, at: Indices) -> tuple[Array, Array]:
        return self._elevation.low_deg[at], self._elevation.high_deg[at]

    def _best_azimuth_deg(self, at: Indices, cells: Indices) -> Array:
        """The azimuth within each cell that is nearest to the target's."""
        left_deg, right_deg = self._left_deg[cells], self._right_deg[cells]
        exact_deg = self._exact_deg[(self._poses[cells] == FLIPPED).astype(np.intp), at]
        exact_deg -= 360 * np.rint((exact_deg - (left_deg + right_deg) / 2) / 360)
        best_deg: Array = np.minimum(np.maximum(exact_deg, left_deg), right_deg)
        return best_deg

    def _errors_in(self, at: Indices) -> Array:
        """The least error in each cell; infinite where elevation cannot be there yet."""
        azimuth_deg = self._best_azimuth_deg(at, np.arange(len(self._poses)))
        if not self._from_shafts:
            return self._target.error_deg(at, azimuth_deg, self._low_deg, self._high_deg)
        lowest_deg, highest_deg = self._elevation_reach(at)
        low_deg = np.maximum(self._low_deg, lowest_deg)
        high_deg = np.minimum(self._high_deg, highest_deg)
        errors_deg = self._target.error_deg(at, azimuth_deg, low_deg, high_deg)
        errors_deg[:, 1:][low_deg[:, 1:] > high_deg[:, 1:]] = np.inf
        return errors_deg

    def _caught(self, errors_deg: Array, walk: Indices) -> int:
        """The row at which the slew-in is over.

        By then the walk is within 1° of the best cell, and its error falls at less than half of
        elevation's speed. Both numbers are judgements.
        """
        walked_deg = errors_deg[np.arange(len(walk)), walk]
        closing_deg = RateLimits.of(self._elevation.limits).speed * self.points_per_row / 2
        over = walked_deg <= errors_deg.min(axis=1) + 1
        over &= np.diff(walked_deg, append=np.inf) > -closing_deg
        over[: self._rise_row] = False
        return int(over.argmax()) if over.any() else len(walk)

    def _sweep(self, table: Array, combine: np.ufunc) -> Array:
        """Combine each cell, in place, with the best cell of the row before that leads to it."""
        table[0] += self._first_cost
        least, before = np.minimum.reduce, self._before
        for earlier, row in itertools.pairwise(table):
            combine(row, least(earlier[before]), out=row)
        return table

    def _cheapest(self, cost: Array) -> Indices | None:
        """The walk of least total cost; None if every walk meets an infinite cost."""
        totals = self._sweep(cost * (self.points_per_row * STEP_S), np.add)
        walk = [int(totals[-1].argmin())]
        if not np.isfinite(totals[-1, walk[0]]):
            return None
        for row in totals[-2::-1]:
            walk.append(min(self._links[walk[-1]], key=row.item))
        return np.array(walk[::-1])


def _columns(mount: Mount, zones: KeepOut, cell_deg: float) -> list[list[_Cell]]:
    """The cells, in columns from the low end of azimuth.

    Each side of a zone gets a column of no width, with only the elevations that are free on both
    sides of it. A walk must pass through that column, so it cannot cut the zone's corner.
    """
    (first_deg, last_deg), aside_deg = zones.travel[0], zones.clearance_deg[0]
    sides_deg = {
        side_deg
        for _, ((left_deg, right_deg), heights) in zones.boxes
        for side_deg in (left_deg - aside_deg, right_deg + aside_deg)
        if first_deg < side_deg < last_deg and overlap(heights, zones.travel[1])
    }
    columns: list[list[_Cell]] = []
    before: list[Span] | None = None
    for left_deg, right_deg in itertools.pairwise([first_deg, *sorted(sides_deg), last_deg]):
        middle_deg = (left_deg + right_deg) / 2
        free = zones.free_spans(1, (middle_deg - aside_deg, middle_deg + aside_deg))
        if before is not None:
            shared = [
                (max(one[0], other[0]), min(one[1], other[1]))
                for one, other in itertools.product(before, free)
                if overlap(one, other)
            ]
            columns.append(_by_pose(mount, (left_deg, left_deg), shared))
        count = max(1, round((right_deg - left_deg) / cell_deg) - 1)
        edges_deg = np.linspace(left_deg, right_deg, count + 1).tolist()
        columns += [_by_pose(mount, span, free) for span in itertools.pairwise(edges_deg)]
        before = free
    return columns


def _by_pose(mount: Mount, azimuth_deg: Span, free: list[Span]) -> list[_Cell]:
    """A column's cells: its free spans of elevation, cut where the pose changes."""
    upright_deg = max(mount.upright_deg, mount.elevation.min_deg)
    cells = []
    for low_deg, high_deg in free:
        if low_deg <= upright_deg:
            cells.append(_Cell(azimuth_deg, (low_deg, min(high_deg, upright_deg)), UPRIGHT))
        if mount.can_flip and high_deg > upright_deg:
            if low_deg <= upright_deg:
                cells.append(_Cell(azimuth_deg, (upright_deg, upright_deg), ZENITH))
            cells.append(_Cell(azimuth_deg, (max(low_deg, upright_deg), high_deg), FLIPPED))
    return cells


def _link(columns: list[list[_Cell]]) -> tuple[list[_Cell], list[list[int]]]:
    """Return the cells and, for each, itself and then those that it touches."""
    cells = [cell for column in columns for cell in column]
    starts = [0, *itertools.accumulate(map(len, columns))]
    links = []
    for k, column in enumerate(columns):
        near = range(starts[max(k - 1, 0)], starts[min(k + 2, len(columns))])
        for own, cell in enumerate(column, starts[k]):
            touched = (
                other
                for other in near
                if other != own
                and abs(cells[other].pose - cell.pose) <= 1
                and overlap(cells[other].elevation_deg, cell.elevation_deg)
            )
            links.append([own, *touched])
    return cells, links


def _reached(
    cells: list[_Cell], links: list[list[int]], start: Point
) -> tuple[list[_Cell], list[list[int]]]:
    """Keep the cells to which there is a way from `start`. Its own comes first."""
    order = [min(range(len(cells)), key=lambda k: _distance_deg(cells[k], start))]
    numbers = {order[0]: 0}
    for cell in order:
        for other in links[cell]:
            if other not in numbers:
                numbers[other] = len(order)
                order.append(other)
    return [cells[k] for k in order], [[numbers[other] for other in links[k]] for k in order]


def _distance_deg(cell: _Cell, point: Point) -> float:
    return sum(
        max(low_deg - angle_deg, angle_deg - high_deg, 0.0)
        for (low_deg, high_deg), angle_deg in zip(cell[:2], point, strict=True)
    )
