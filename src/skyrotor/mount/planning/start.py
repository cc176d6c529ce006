"""Where the shafts start from, and the entries by which they can get onto the target.

`spare_steps` decides whether a plan must begin at the shafts. If it must, `AxisStart` narrows each
axis's travel to what the shaft can reach by each point, so no search can propose a start that is
impossible. `entries` then lists every pose and winding, with the time that it takes to get there.
"""

import math
from typing import NamedTuple

import numpy as np

from skyrotor.mount.geometry import AxisLimits, Mount
from skyrotor.mount.planning import motion
from skyrotor.mount.planning.plan import STEP_S, Curve, Shafts
from skyrotor.mount.planning.target_path import TargetPath
from skyrotor.sky.arrays import Array

# Shafts this near to the target count as tracking it even outside a narrow beam, so that a jog does
# not make the planner choose a winding afresh. A judgement of how far people jog.
_JOG_DEG = 12.0


class Entry(NamedTuple):
    """One pose and winding on which to take up the target."""

    flipped: bool
    azimuth_deg: Array  # straight at the target for the whole pass, regardless of travel
    elevation_deg: Array  # likewise, but within travel
    caught: int  # the first point at which both shafts can be there
    lost_s: float  # seconds outside the beam until then


def spare_steps(mount: Mount, shafts: Shafts | None, start_s: float) -> int | None:
    """Whole STEP_S from the shafts' time to the start; None if there is time to get anywhere.

    That is time to cross the whole travel, and for four ramps: to brake, set off, stop and run up.
    The further 2 s are a judgement.
    """
    ample_s = max(
        (axis.max_deg - axis.min_deg) / axis.max_speed_deg_s
        + 4 * axis.max_speed_deg_s / axis.max_accel_deg_s2
        for axis in (mount.azimuth, mount.elevation)
    )
    if shafts is None or start_s - shafts.time_s > ample_s + 2:
        return None
    return max(0, math.floor((start_s - shafts.time_s) / STEP_S))


def is_tracking(target: TargetPath, shafts: Shafts) -> bool:
    """Whether the target is up and was being tracked: in the beam, or only a jog away from it."""
    azimuth_deg, elevation_deg = (np.array([angle_deg]) for angle_deg in shafts.angles_deg)
    error_deg = target.error_deg(target.everywhere[:1], azimuth_deg, elevation_deg, elevation_deg)
    near = error_deg[0] <= max(target.mount.beamwidth_deg / 2, _JOG_DEG)
    return shafts.time_s >= target.origin_s and bool(near)


class AxisStart:
    """What one shaft can reach at each point of a target's path, and how its curve begins.

    `low_deg` and `high_deg` bound it at each point. With `spare` None, they are just the travel.
    """

    def __init__(
        self, target: TargetPath, axis: int, shafts: Shafts | None, spare: int | None
    ) -> None:
        self.limits: AxisLimits = (target.mount.azimuth, target.mount.elevation)[axis]
        self.present_deg = None if shafts is None else shafts.angles_deg[axis]
        self._origin_s, self._spare = target.origin_s, spare
        self._start: tuple[float, float] | None = None
        self.low_deg = np.full(target.count, float(self.limits.min_deg))
        self.high_deg = np.full(target.count, float(self.limits.max_deg))
        if shafts is not None and spare is not None:
            self._start = motion.first_points(
                shafts.angles_deg[axis], shafts.rates_deg_s[axis], self.limits
            )
            low_deg, high_deg = motion.reachable(self._start, self.limits, spare + target.count)
            self.low_deg, self.high_deg = low_deg[spare:], high_deg[spare:]

    def nearest_deg(self, path_deg: Array) -> Array:
        """The nearest angles to a path that the shaft can have reached by each point."""
        return np.clip(path_deg, self.low_deg, self.high_deg)

    def within_travel_deg(self, path_deg: Array) -> Array:
        return np.clip(path_deg, self.limits.min_deg, self.limits.max_deg)

    def curve(self, path_deg: Array, bounds: tuple[Array, Array] | None = None) -> Curve:
        """The curve through a path that keeps to travel and speed, made to keep acceleration."""
        rates = motion.RateLimits.of(self.limits)
        # A spline runs inside its points by an eighth of their bend, so move them out by as much.
        bend_deg = np.pad(np.diff(path_deg, 2), 1, mode="edge").clip(-rates.accel, rates.accel)
        points_deg = self.within_travel_deg(path_deg - bend_deg / 8)
        if bounds:
            points_deg = points_deg.clip(*bounds)
        if not motion.keeps_to(points_deg, rates.speed):
            points_deg = motion.highest_under(points_deg, rates.speed)
        # Points before the target's first: room for the run-up, and for any wait before it.
        ahead = 2 * rates.ramp_steps + 4 + (self._spare or 0)
        points_deg = motion.with_run_up(points_deg, self.limits, ahead)
        points_deg = motion.round_corners(points_deg, rates.accel)
        if self._start is not None and self._spare is not None:
            points_deg = motion.join(self._start, points_deg[ahead - self._spare :], self.limits)
            ahead = self._spare
        return Curve(self._origin_s - ahead * STEP_S, points_deg, self.limits)


def entries(target: TargetPath, azimuth: AxisStart, elevation: AxisStart) -> list[Entry]:
    """Every pose and winding that comes near the shafts' travel, the quickest first."""
    mount = target.mount
    found = []
    for flipped in (False, True) if mount.can_flip else (False,):
        exact_az_deg, exact_el_deg = target.exact_deg(flipped)
        el_deg = elevation.within_travel_deg(exact_el_deg)
        # A winding may start up to half a turn outside travel: the target can come in later.
        first = math.ceil((mount.azimuth.min_deg - 180 - exact_az_deg[0]) / 360)
        last = math.floor((mount.azimuth.max_deg + 180 - exact_az_deg[0]) / 360)
        for turn in range(first, last + 1):
            az_deg = exact_az_deg + 360 * turn
            near_az_deg, near_el_deg = azimuth.nearest_deg(az_deg), elevation.nearest_deg(el_deg)
            there = (near_az_deg == azimuth.within_travel_deg(az_deg)) & (near_el_deg == el_deg)
            caught = int(there.argmax()) if there.any() else target.count
            early = target.everywhere[:caught]
            errors_deg = target.error_deg(
                early, near_az_deg[early], near_el_deg[early], near_el_deg[early]
            )
            lost_s = STEP_S * int((errors_deg[1:] > mount.beamwidth_deg / 2).sum())
            found.append(Entry(flipped, az_deg, el_deg, caught, lost_s))
    return sorted(found, key=lambda entry: (entry.lost_s, entry.caught))
