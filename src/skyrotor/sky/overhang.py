"""Finds where an outline doubles back, as it does to draw a window, an eave or a tree's crown.

A skyline has one elevation for each azimuth, so sorting such an outline would turn open sky into a
wall. But points may also be listed in any order, so a step back proves nothing by itself. It counts
as drawn only if it has one of three shapes, which a list that is merely out of order rarely has:

- the line keeps climbing, or keeps falling, into it, along it and out of it, as round an eave;
- it goes back point by point over azimuths that are already given, as a traced curve does;
- in a list with vertical edges, it ends at an azimuth that already has another elevation.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

Points = Sequence[tuple[float, float]]  # azimuth and elevation, in degrees

# These are judgements.
_SLIP_DEG = 2.0  # a line traced from a photograph wanders this far by accident
_STEEP = 0.5  # degrees of elevation for each of azimuth; landmarks out of order lie flatter
_TRACED_STEPS = 3
_LONGEST_STEP_DEG = 25.0  # of a curve or an eave, on average; a longer one is a jump in the list


def find_overhang(points: Points) -> tuple[float, float] | None:
    """Return the azimuths from and to which it first doubles back. `points` run clockwise."""
    runs = list(_runs_back(points))
    if sum(points[first][0] - points[last][0] for first, last in runs) > 360:
        return None  # no outline goes back that much, so this list is in no order at all
    has_edges = any(a[0] == b[0] and a[1] != b[1] for a, b in pairwise(points))
    for first, last in runs:
        from_deg, (to_deg, elevation_deg) = points[first][0], points[last]
        if from_deg - to_deg <= _SLIP_DEG:
            continue
        passed = [point for point in points[:first] if to_deg <= point[0] < from_deg]
        # To come back to north is only to close the circle.
        clashes = to_deg != 0 and any(az == to_deg and el != elevation_deg for az, el in passed)
        is_traced = bool(passed) and last - first >= _TRACED_STEPS
        is_close = from_deg - to_deg <= _LONGEST_STEP_DEG * (last - first)
        after_edge = first > 0 and points[first - 1][0] == from_deg
        if (
            (is_close and is_traced)
            or ((is_close or after_edge) and _is_an_eave(points, first, last))
            or (has_edges and clashes)
        ):
            return from_deg, to_deg
    return None


def _runs_back(points: Points) -> Iterator[tuple[int, int]]:
    """Yield the indexes of the first and last point of each stretch that runs anticlockwise."""
    first = None
    for index, (a, b) in enumerate(pairwise(points)):
        if -180 < b[0] - a[0] < 0:  # a longer step is one forwards, across north
            first = index if first is None else first
        elif first is not None:
            yield first, index
            first = None
    if first is not None:
        yield first, len(points) - 1


def _is_an_eave(points: Points, first: int, last: int) -> bool:
    if first == 0 or last == len(points) - 1:
        return False
    steps = [(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(points[first - 1 : last + 2])]
    one_way = all(up >= 0 for _, up in steps) or all(up <= 0 for _, up in steps)
    ends = steps[0], steps[-1]
    return (
        one_way
        and all(abs(up) > _SLIP_DEG for _, up in ends)
        and any(abs(up) > _STEEP * abs(along) for along, up in ends)
    )
