"""Leads a rotator that chooses its own path: by the right winding, and clear of the zones."""

import math
from typing import TYPE_CHECKING

from skyrotor.drive.rotctld.axis import RemoteAxis

if TYPE_CHECKING:
    from skyrotor.keep_out import KeepOut

Point = tuple[float, float]
Axes = tuple[RemoteAxis, RemoteAxis]
Free = tuple[bool, bool]

# Some controllers take the shortest way to a bearing, so no position is half a turn away.
_DIRECT_DEG = 135.0
_STRIDE_DEG = 90.0
_SPARE_DEG = 1.0  # beyond the run-on, which may have been read in whole degrees


def allowing_for_run_on(zones: "KeepOut", axes: Axes) -> "KeepOut":
    """Return the zones with a margin that covers what each axis has been seen to run on."""
    azimuth_deg, elevation_deg = (
        max(clearance_deg, math.ceil(axis.run_on.furthest_deg) + _SPARE_DEG)
        for axis, clearance_deg in zip(axes, zones.clearance_deg, strict=True)
    )
    return zones.with_clearance((azimuth_deg, elevation_deg))


def next_position(
    axes: Axes, goal: Point, free: Free, zones: "KeepOut | None", now_s: float
) -> Point:
    """Return what to send now, on the way to the goal. Only a `free` axis is given a new one."""
    azimuth_deg, elevation_deg = _short_of_zones(axes, goal, free, zones, now_s) if zones else goal
    azimuth = axes[0]
    if abs(far_deg := azimuth_deg - azimuth.angle_deg) > _DIRECT_DEG:
        way = math.copysign(1, far_deg)
        if _STRIDE_DEG / 2 < (azimuth.commanded_deg - azimuth.angle_deg) * way <= _DIRECT_DEG:
            return azimuth.commanded_deg, elevation_deg
        return round(azimuth.angle_deg + way * _STRIDE_DEG), elevation_deg
    return azimuth_deg, elevation_deg


def _short_of_zones(axes: Axes, goal: Point, free: Free, zones: "KeepOut", now_s: float) -> Point:
    """The controller leads round the zones. But aiming ahead, or coasting, could cut a corner."""
    here, goal = (axes[0].angle_deg, axes[1].angle_deg), _with_clearance(zones, goal, free)
    if zones.zone_at(here):  # on the way out
        return goal
    reach = axes[0].reach_deg(now_s), axes[1].reach_deg(now_s)
    for start in here, reach:  # it sets off from somewhere between the two
        azimuth_deg = _with_room_to_halt(zones, _spans(start), 0, goal[0])
        crossed = _spans(start, (azimuth_deg, start[1]))
        goal = azimuth_deg, _with_room_to_halt(zones, crossed, 1, goal[1])
    if zones.touching(_spans(here, reach, goal)):
        return axes[0].commanded_deg, axes[1].commanded_deg  # let it finish its present move
    return goal


def _with_room_to_halt(
    zones: "KeepOut", spans: tuple[Point, Point], axis: int, goal_deg: float
) -> float:
    """Return how far towards the goal an axis may be sent, with the whole margin still ahead."""
    if not (by_deg := goal_deg - spans[axis][0]):
        return goal_deg
    beyond_deg = goal_deg + math.copysign(zones.clearance_deg[axis], by_deg)
    short_deg = zones.stop_short(spans, axis, beyond_deg)
    return goal_deg if short_deg == beyond_deg else short_deg


def _spans(*points: Point) -> tuple[Point, Point]:
    azimuths_deg, elevations_deg = zip(*points, strict=True)
    return (min(azimuths_deg), max(azimuths_deg)), (min(elevations_deg), max(elevations_deg))


def _with_clearance(zones: "KeepOut", goal: Point, free: Free) -> Point:
    """Move a goal back from a zone that is so near that the rotator could coast into it."""
    angles_deg = list(goal)
    for axis in (0, 1):
        # A little less than all of it, so that a route's own corners are left as they are.
        margin_deg = 0.8 * zones.clearance_deg[1 - axis]
        across = angles_deg[1 - axis] - margin_deg, angles_deg[1 - axis] + margin_deg
        wanted_deg = angles_deg[axis]
        nearest = [min(max(wanted_deg, low), high) for low, high in zones.free_spans(axis, across)]
        best_deg = min(nearest, key=lambda one: abs(one - wanted_deg), default=wanted_deg)
        if free[axis] and abs(best_deg - wanted_deg) <= 2 * zones.clearance_deg[axis]:
            angles_deg[axis] = best_deg
    return angles_deg[0], angles_deg[1]
