"""Keep-out zones as boxes of shaft angles: what is inside, the way out, and the way round.

- Zone: directions that the boom must not point in, as the owner wrote them.
- Box: the shaft angles that point into a zone. A zone has one for each winding, upright and
  flipped.
- Clear move: one that cannot enter a box. The two axes move independently, so the whole rectangle
  between the move's ends must miss every box, not only the straight line.
- Clearance: how far from a box a route or a stop stays, to allow for whole steps.
- Corner: a box's corner, moved outward by the clearance. Routes turn only at corners.

A route is found by A* search over the corners, with clear moves as the edges and time as the cost.
`survey` groups the corners into connected regions, after which `has_route` needs no search.

This is plain Python, without numpy, because the step process uses it too.
"""

import heapq
import itertools
import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

Point = tuple[float, float]  # shaft angles: azimuth, elevation
Span = tuple[float, float]  # of one axis: low, high

# Boxes are kept this far outside travel, because a shaft can be there: at a home switch, or where
# `position` declared it. The size is a judgement.
_BEYOND_DEG = 45.0
_ROUNDING_DEG = _ROUNDING_S = 1e-9  # allows for floating-point rounding


class Zone(NamedTuple):
    """Directions in the mount's own frame. The edges belong to it."""

    name: str
    azimuth_deg: Span  # clockwise from the first to the second
    elevation_deg: Span

    @property
    def width_deg(self) -> float:
        first_deg, last_deg = self.azimuth_deg
        return (last_deg - first_deg) % 360 or 360.0


class Box(NamedTuple):
    """A zone on one winding, upright or flipped."""

    name: str
    spans: tuple[Span, Span]


def spanned(one: Point, other: Point) -> tuple[Span, Span]:
    """Return the rectangle that has these two points as opposite corners."""
    return (
        (min(one[0], other[0]), max(one[0], other[0])),
        (min(one[1], other[1]), max(one[1], other[1])),
    )


def overlap(one: Span, other: Span) -> bool:
    return one[0] <= other[1] and other[0] <= one[1]


def moved(point: Point, axis: int, angle_deg: float) -> Point:
    """Return the point with one axis's angle replaced."""
    return (point[0], angle_deg) if axis else (angle_deg, point[1])


def _boxes(zone: Zone, travel: Span) -> Iterator[Box]:
    """A zone's box on each winding near the azimuth travel, upright and then flipped."""
    low_deg, high_deg = zone.elevation_deg
    if low_deg <= 0:  # what reaches down to the horizon stands on the ground
        low_deg = -360.0
    low_deg, high_deg = low_deg - _ROUNDING_DEG, high_deg + _ROUNDING_DEG
    for half_turn_deg, heights in (
        (0, (low_deg, high_deg)),
        (180, (180 - high_deg, 180 - low_deg)),
    ):
        if zone.width_deg == 360:
            yield Box(zone.name, ((-1e4, 1e4), heights))
            continue
        first_deg = zone.azimuth_deg[0] + half_turn_deg
        turns = math.ceil((travel[0] - _BEYOND_DEG - zone.width_deg - first_deg) / 360)
        while (left_deg := first_deg + 360 * turns) <= travel[1] + _BEYOND_DEG:
            sides = left_deg - _ROUNDING_DEG, left_deg + zone.width_deg + _ROUNDING_DEG
            yield Box(zone.name, (sides, heights))
            turns += 1


class KeepOut:
    """The zones of one mount. Routes and stops stay `clearance_deg` away from them."""

    def __init__(
        self,
        zones: Iterable[Zone],
        travel: tuple[Span, Span],
        clearance_deg: Point,
        steps_per_deg: Point | None = None,
    ):
        self.zones = tuple(zones)
        self.travel = travel
        self.clearance_deg = clearance_deg
        self._steps_per_deg = steps_per_deg
        heights = travel[1][0] - _BEYOND_DEG, travel[1][1] + _BEYOND_DEG
        self.boxes = tuple(
            box
            for zone in self.zones
            for box in _boxes(zone, travel[0])
            if overlap(box.spans[1], heights)
        )
        self._neighbours: dict[Point, list[Point]] = {}
        self._regions: dict[Point, Point] | None = None

    def __reduce__(self) -> tuple[object, ...]:
        """The step process needs none of what has been worked out about routes."""
        return KeepOut, (self.zones, self.travel, self.clearance_deg, self._steps_per_deg)

    def with_clearance(self, clearance_deg: Point) -> "KeepOut":
        if clearance_deg == self.clearance_deg:
            return self
        return KeepOut(self.zones, self.travel, clearance_deg, self._steps_per_deg)

    def touching(self, spans: tuple[Span, Span]) -> str | None:
        """Return the name of a zone that reaches into these spans."""
        (left, right), (low, high) = spans
        for name, ((its_left, its_right), (its_low, its_high)) in self.boxes:
            if its_left <= right and left <= its_right and its_low <= high and low <= its_high:
                return name
        return None

    def zone_at(self, point: Point) -> str | None:
        return self.zone_between(point, point)

    def zone_between(self, one: Point, other: Point) -> str | None:
        """Return the name of a zone that a direct move could enter."""
        return self.touching(spanned(one, other))

    def wherever(self, spans: tuple[Span, Span], axis: int) -> tuple[Span, Span]:
        """Widen the spans for an axis whose angle is unknown."""
        return (spans[0], self.travel[1]) if axis else (self.travel[0], spans[1])

    def free_spans(self, axis: int, across: Span) -> list[Span]:
        """Return where one axis may be, with clearance, while the other is anywhere in `across`."""
        clearance_deg = self.clearance_deg[axis]
        from_deg, end_deg = self.travel[axis]
        free = []
        for low_deg, high_deg in sorted(
            box.spans[axis] for box in self.boxes if overlap(box.spans[1 - axis], across)
        ):
            if from_deg <= (to_deg := min(low_deg - clearance_deg, end_deg)):
                free.append((from_deg, to_deg))
            from_deg = max(from_deg, high_deg + clearance_deg)
        return [*free, (from_deg, end_deg)] if from_deg <= end_deg else free

    def stop_short(self, spans: tuple[Span, Span], axis: int, goal_deg: float) -> float:
        """Return how far towards the goal one axis may go from these spans, which are clear."""
        low_deg, high_deg = spans[axis]
        clearance_deg = self.clearance_deg[axis]
        for box in self.boxes:
            if overlap(box.spans[1 - axis], spans[1 - axis]):
                near_deg, far_deg = box.spans[axis]
                if high_deg < near_deg <= goal_deg:
                    goal_deg = max(high_deg, near_deg - clearance_deg)
                elif goal_deg <= far_deg < low_deg:
                    goal_deg = min(low_deg, far_deg + clearance_deg)
        return goal_deg

    def way_out(self, point: Point) -> Point | None:
        """Return the nearest place outside every zone; None if they cover all the travel."""
        best, best_deg = None, math.inf
        (first_deg, last_deg), clearance_deg = self.travel[0], self.clearance_deg[0]
        sides_deg = [
            side_deg
            for _, ((left_deg, right_deg), _) in self.boxes
            for side_deg in (left_deg - clearance_deg, right_deg + clearance_deg)
            if first_deg <= side_deg <= last_deg
        ]
        sides_deg.append(min(max(point[0], first_deg), last_deg))
        for azimuth_deg in sorted(sides_deg, key=lambda side_deg: abs(side_deg - point[0])):
            if abs(azimuth_deg - point[0]) >= best_deg:
                break
            for low_deg, high_deg in self.free_spans(1, (azimuth_deg, azimuth_deg)):
                place = azimuth_deg, min(max(point[1], low_deg), high_deg)
                if (distance_deg := math.dist(point, place)) < best_deg:
                    best, best_deg = place, distance_deg
        return best

    def route(self, start: Point, goal: Point, speeds: Point = (1.0, 1.0)) -> list[Point] | None:
        """Return the quickest waypoints to the goal, which is the last; None if there is no way.

        Each is a clear move from the one before. From inside a zone, the first is the way out.
        """
        if self.zone_at(goal):
            return None
        way: list[Point] = []
        if self.zone_at(start):
            if (outside := self.way_out(start)) is None:
                return None
            way, start = [outside], outside

        def time_s(one: Point, other: Point) -> float:
            # The axes move together, so the slower sets the time. A hundredth of the other's is
            # added so that, between equally quick routes, the one with less movement wins.
            aside_s, up_s = abs(one[0] - other[0]) / speeds[0], abs(one[1] - other[1]) / speeds[1]
            return aside_s + 0.01 * up_s if aside_s > up_s else up_s + 0.01 * aside_s

        # Each item: estimated total time, time so far, place, and the waypoints that lead there.
        queue = [(0.0, 0.0, start, way)]
        least_s = {start: 0.0}
        while queue:
            _, spent_s, here, way = heapq.heappop(queue)
            if spent_s > least_s[here]:
                continue
            if not self.zone_between(here, goal):
                return [*way, goal]
            for corner in self._corners_from(here):
                then_s = spent_s + time_s(here, corner)
                if then_s < least_s.get(corner, math.inf) - _ROUNDING_S:
                    least_s[corner], estimate_s = then_s, then_s + time_s(corner, goal)
                    heapq.heappush(queue, (estimate_s, then_s, corner, [*way, corner]))
        return None

    def has_route(self, start: Point, goal: Point) -> bool:
        """Whether `route` would find one. After a `survey`, this takes no search."""
        if self.zone_at(goal):
            return False
        if self.zone_at(start):
            if (outside := self.way_out(start)) is None:
                return False
            start = outside
        if not self.zone_between(start, goal):
            return True
        regions = self.survey()
        near = {regions[corner] for corner in self._corners_from(start)}
        return any(regions[corner] in near for corner in self._corners_from(goal))

    def survey(self) -> dict[Point, Point]:
        """Return each corner's region, named by one of its corners. Slow, but only once."""
        if self._regions is None:
            regions: dict[Point, Point] = {}
            for first in self._corners:
                waiting = [first]
                while waiting:
                    if (corner := waiting.pop()) not in regions:
                        regions[corner] = first
                        self._neighbours[corner] = self._corners_from(corner)
                        waiting += self._neighbours[corner]
            self._regions = regions
        return self._regions

    def cut_off_from(self, start: Point) -> Point | None:
        """Return a place outside the zones to which there is no way, if there is one."""
        (first_deg, last_deg), clearance_deg = self.travel[0], self.clearance_deg[0]
        rights_deg = [box.spans[0][1] + clearance_deg for box in self.boxes]
        for azimuth_deg in sorted({first_deg, *rights_deg}):
            if first_deg <= azimuth_deg <= last_deg:
                for low_deg, _ in self.free_spans(1, (azimuth_deg, azimuth_deg)):
                    place = azimuth_deg, low_deg
                    if not self.has_route(start, place):
                        return place
        return None

    def _corners_from(self, here: Point) -> list[Point]:
        if here in self._neighbours:
            return self._neighbours[here]
        return [
            corner
            for ways in itertools.product((-1, 1), repeat=2)
            for corner in self._corners_towards(here, *ways)
        ]

    def _corners_towards(self, here: Point, across: int, up: int) -> Iterator[Point]:
        """The corners in one quadrant that a clear move reaches. `across` and `up` are its signs.

        A box rules out every place that is beyond its nearest point in both axes. So the height
        that can be reached only falls with distance in azimuth, like a staircase. `stairs_deg`
        holds that height after each box.
        """
        azimuth_deg, elevation_deg = here
        nearest = sorted(
            (across * (sides[across < 0] - azimuth_deg), up * (heights[up < 0] - elevation_deg))
            for _, (sides, heights) in self.boxes
            if across * (sides[across > 0] - azimuth_deg) >= 0
            and up * (heights[up > 0] - elevation_deg) >= 0
        )
        aside_deg = [one for one, _ in nearest]
        stairs_deg = list(itertools.accumulate((one for _, one in nearest), min, initial=math.inf))
        corners = self._corners
        if across > 0:
            corners = corners[bisect_left(corners, (azimuth_deg, -math.inf)) :]
        else:
            corners = corners[: bisect_right(corners, (azimuth_deg, math.inf))][::-1]
        for corner in corners:
            stair_deg = stairs_deg[bisect_right(aside_deg, across * (corner[0] - azimuth_deg))]
            if stair_deg <= 0:
                return
            if 0 <= up * (corner[1] - elevation_deg) < stair_deg:
                yield corner

    @cached_property
    def _corners(self) -> list[Point]:
        """The places at which a route may turn, in order of azimuth."""
        (first_deg, last_deg), (lowest_deg, highest_deg) = self.travel
        aside_deg, above_deg = self.clearance_deg
        corners = {
            (azimuth_deg, elevation_deg)
            for _, ((left_deg, right_deg), (low_deg, high_deg)) in self.boxes
            for azimuth_deg in (left_deg - aside_deg, right_deg + aside_deg)
            for elevation_deg in (low_deg - above_deg, high_deg + above_deg)
            if first_deg <= azimuth_deg <= last_deg and lowest_deg <= elevation_deg <= highest_deg
        }
        # Drop corners that are within another box's clearance. With the full clearance, each corner
        # would touch its own box.
        aside_deg, above_deg = 0.99 * aside_deg, 0.99 * above_deg
        clear = {
            self._nearest_step((az, el))
            for az, el in corners
            if not self.zone_between(
                (az - aside_deg, el - above_deg), (az + aside_deg, el + above_deg)
            )
        }
        return sorted(clear)

    def _nearest_step(self, point: Point) -> Point:
        """Where the shafts really stop. The next leg must be clear from there."""
        if self._steps_per_deg is None:
            return point
        across, up = self._steps_per_deg
        return round(point[0] * across) / across, round(point[1] * up) / up


@lru_cache(maxsize=2)
def shared_keep_out(
    zones: tuple[Zone, ...],
    travel: tuple[Span, Span],
    clearance_deg: Point,
    steps_per_deg: Point | None,
) -> KeepOut:
    """Return one object for equal zones, so that all its users gain from one survey."""
    return KeepOut(zones, travel, clearance_deg, steps_per_deg)
