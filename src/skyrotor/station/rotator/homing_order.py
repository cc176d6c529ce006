"""An order of homing that keeps out of the keep-out zones, wherever a lost axis may be.

Homing turns an axis until it meets its switch; that is its search. A lost axis, one whose angle is
unknown, may start anywhere in its travel, so its search could sweep through a zone. Whether it does
depends on where the other axis stands.

`find` tries each order of the axes, elevation first. For each axis it looks for a lane: an angle of
the other axis at which the whole search is clear, and which can itself be reached safely. The lanes
tried are where the other axis is now, and just outside each side of each zone. Once an axis is
homed its angle is known, which gives the next one more choice.

All that is assumed is that the boom starts outside the zones, and that the switches work.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from skyrotor.config.model import Config
from skyrotor.keep_out import KeepOut, Point, Span, moved, overlap, spanned

Known = tuple[float | None, float | None]  # None for an axis whose angle is unknown
_AROUND_SWITCH_DEG = 3.0  # a judgement: room to brake beyond the switch, and to back off it


class HomingStep(NamedTuple):
    axis: int
    start: Known  # where the shafts go first


class HomingOrder:
    def __init__(self, config: Config, zones: KeepOut) -> None:
        self._zones = zones
        self._axes = list(config.axes.values())

    def find(self, wanted: Sequence[int], known: Known) -> list[HomingStep] | None:
        """Return steps that are sure to keep clear; None if there are none."""
        for order in itertools.permutations(sorted(wanted, reverse=True)):
            steps, then = [], known
            for axis in order:
                if (start := next(self._starts(axis, then), None)) is None:
                    break
                steps.append(HomingStep(axis, start))
                then = _with(start, axis, self._within_travel(axis, self._axes[axis].homes_at_deg))
            else:
                return steps
        return None

    def likeliest(self, wanted: Sequence[int], known: Known, guess: Point) -> HomingStep:
        """With no sure order, return the step that is clear if the last known angles still hold."""

        def blocked(axis: int) -> bool:
            home = moved(guess, axis, self._axes[axis].homes_at_deg)
            return self._zones.zone_between(guess, home) is not None

        axis = min(sorted(wanted, reverse=True), key=blocked)
        return HomingStep(axis, next(self._starts(axis, known), known))

    def _starts(self, axis: int, known: Known) -> Iterator[Known]:
        """Yield the places, nearest first, from which the search for a switch is clear."""
        zones, other = self._zones, 1 - axis
        own_deg, other_deg = known[axis], known[other]
        if other_deg is None:
            if self._search_is_clear(axis, own_deg, zones.travel[other]):
                yield known
            return
        for across_deg in self._lanes_deg(other, other_deg):
            start = _with(known, other, across_deg)
            if own_deg is None:
                spans = zones.wherever(spanned((other_deg,) * 2, (other_deg,) * 2), axis)
                gets_there = zones.stop_short(spans, other, across_deg) == across_deg
                if gets_there and self._search_is_clear(axis, None, (across_deg, across_deg)):
                    yield start
                continue
            here = moved((other_deg, other_deg), axis, own_deg)
            near_deg = self._around_switch(axis)[self._axes[axis].homes_downward]
            for from_deg in (own_deg, self._within_travel(axis, near_deg)):
                place = moved((across_deg, across_deg), axis, from_deg)
                ends = (moved(place, axis, end_deg) for end_deg in self._around_switch(axis))
                clear = not any(zones.zone_between(place, end) for end in ends)
                if clear and zones.has_route(here, place):
                    yield place

    def _lanes_deg(self, axis: int, from_deg: float) -> list[float]:
        """Return where an axis is, and then the angles just outside each zone, nearest first."""
        clearance_deg, travel = self._zones.clearance_deg[axis], self._zones.travel[axis]
        sides_deg = {
            side_deg
            for box in self._zones.boxes
            for side_deg in (box.spans[axis][0] - clearance_deg, box.spans[axis][1] + clearance_deg)
            if travel[0] <= side_deg <= travel[1]
        }
        return [from_deg, *sorted(sides_deg, key=lambda side_deg: abs(side_deg - from_deg))]

    def _search_is_clear(self, axis: int, from_deg: float | None, across: Span) -> bool:
        """Whether a search stays out of every zone while the other axis is somewhere in `across`.

        A lost axis is taken to start at the end of travel furthest from its switch. A zone whose
        span on this axis holds the start is no obstacle: the boom starts outside it, so the other
        axis must be clear of it. The exception is a zone with an edge near the switch, which the
        axis might leave and then back into.
        """
        if from_deg is None:
            from_deg = self._zones.travel[axis][self._axes[axis].homes_downward]
        around = self._around_switch(axis)
        swept = min(from_deg, around[0]), max(from_deg, around[1])
        for box in self._zones.boxes:
            low_deg, high_deg = span = box.spans[axis]
            if overlap(box.spans[1 - axis], across) and overlap(span, swept):
                backs_into = any(around[0] < side_deg < around[1] for side_deg in span)
                if backs_into or not low_deg <= from_deg <= high_deg:
                    return False
        return True

    def _around_switch(self, axis: int) -> Span:
        home_deg = self._axes[axis].homes_at_deg
        return home_deg - _AROUND_SWITCH_DEG, home_deg + _AROUND_SWITCH_DEG

    def _within_travel(self, axis: int, angle_deg: float) -> float:
        low_deg, high_deg = self._zones.travel[axis]
        return min(max(angle_deg, low_deg), high_deg)


def _with(known: Known, axis: int, angle_deg: float) -> Known:
    return (known[0], angle_deg) if axis else (angle_deg, known[1])
