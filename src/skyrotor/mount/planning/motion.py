"""Makes a shaft's points obey speed and acceleration, changing as few of them as it can.

Here a speed is degrees per STEP_S, and an acceleration is degrees per STEP_S squared. So they are
simply the first and second differences of the points, and a "step" is the move from one point to
the next, not a motor's step.
"""

import math
from typing import NamedTuple

import numpy as np

from skyrotor.mount.geometry import AxisLimits
from skyrotor.mount.planning.plan import STEP_S
from skyrotor.sky.arrays import Array

# Allows for floating-point rounding in comparisons.
TINY_DEG = 1e-7


class RateLimits(NamedTuple):
    """An axis's greatest speed and acceleration, in this module's units."""

    speed: float
    accel: float

    @classmethod
    def of(cls, limits: AxisLimits) -> "RateLimits":
        # The step engine needs some of each in reserve, to catch up when it falls behind the plan.
        # The shares are a judgement.
        return cls(
            0.997 * limits.max_speed_deg_s * STEP_S, 0.98 * limits.max_accel_deg_s2 * STEP_S**2
        )

    @property
    def ramp_steps(self) -> int:
        """How many points it takes to get from rest to full speed."""
        return math.ceil(self.speed / self.accel)


def keeps_to(points: Array, speed: float) -> bool:
    """Whether a path stays within this speed."""
    return bool(np.abs(np.diff(points)).max() <= speed + TINY_DEG)


def highest_under(high: Array, speed: float) -> Array:
    """The highest path within `speed` that never goes above `high`."""
    ramp = speed * np.arange(len(high))
    forward = np.minimum.accumulate(high - ramp) + ramp
    path: Array = np.minimum.accumulate((forward + ramp)[::-1])[::-1] - ramp
    return path


def follow_within(wanted: Array, low: Array, high: Array, speed: float) -> Array:
    """A path within `speed` from `low` to `high` that leaves `wanted` only where it must."""
    clipped = np.clip(wanted, -highest_under(-low, speed), highest_under(high, speed))
    points = clipped.tolist()
    k = 0
    for jump in np.flatnonzero(np.abs(np.diff(clipped)) > speed + TINY_DEG).tolist():
        k = max(k, jump + 1)
        while k < len(points) and abs(gap := points[k] - points[k - 1]) > speed:
            points[k] = points[k - 1] + math.copysign(speed, gap)
            k += 1
    return np.array(points)


def round_corners(points: Array, accel: float) -> Array:
    """Cut each corner that is sharper than `accel` with a parabola. Speed and travel are kept."""
    return -_round_crests(-_round_crests(points, accel), accel)


def _round_crests(points: Array, accel: float) -> Array:
    """The highest path below `points` that never brakes harder than `accel`.

    Its speeds plus accel x step never fall, so they are the isotonic regression of those of
    `points`, found by pooling adjacent violators.
    """
    before = np.diff(points) + accel * np.arange(len(points) - 1)
    falls = np.flatnonzero(np.diff(before) < -TINY_DEG).tolist()
    if not falls:
        return points
    pooled = before.tolist()
    last = 0
    for fall in falls:
        if fall < last:
            continue
        first, last, total = fall, fall, pooled[fall]
        while True:
            mean = total / (last - first + 1)
            if first > 0 and pooled[first - 1] > mean:
                first -= 1
                total += pooled[first]
            elif last + 1 < len(pooled) and pooled[last + 1] < mean:
                last += 1
                total += pooled[last]
            else:
                break
        pooled[first : last + 1] = [mean] * (last - first + 1)
    rounded: Array = points + np.append(0.0, np.cumsum(np.array(pooled) - before))
    return rounded


def first_points(angle_deg: float, rate_deg_s: float, limits: AxisLimits) -> tuple[float, float]:
    """The two points that start a curve at this angle and rate."""
    speed = RateLimits.of(limits).speed
    half = min(max(rate_deg_s * STEP_S, -speed), speed) / 2
    angle_deg = min(max(angle_deg, limits.min_deg), limits.max_deg)
    return angle_deg - half, angle_deg + half


def reachable(start: tuple[float, float], limits: AxisLimits, count: int) -> tuple[Array, Array]:
    """The lowest and highest that each of `count` points can be, after the two of `start`."""
    speed, accel = RateLimits.of(limits)
    gained = accel * np.arange(count - 1)
    low, high = (
        start[0] + np.append(0.0, np.cumsum(np.clip(start[1] - start[0] + change, -speed, speed)))
        for change in (-gained, gained)
    )
    return low.clip(limits.min_deg, limits.max_deg), high.clip(limits.min_deg, limits.max_deg)


def with_run_up(points: Array, limits: AxisLimits, count: int) -> Array:
    """Put `count` points in front, which start from rest and come up to speed in time."""
    speed = points[1] - points[0]
    slowing = np.maximum(abs(speed) - RateLimits.of(limits).accel * np.arange(1, count + 1), 0.0)
    run_up = points[0] - math.copysign(1, speed) * np.cumsum(slowing)[::-1]
    return np.append(run_up, points).clip(limits.min_deg, limits.max_deg)


def join(start: tuple[float, float], path: Array, limits: AxisLimits) -> Array:
    """Begin with the two points of `start`, and merge with `path` as soon as can be."""
    top_speed, accel = RateLimits.of(limits)
    wanted = path.tolist()
    points = list(start)
    for k in range(1, len(wanted) - 1):
        here, speed = points[k], points[k] - points[k - 1]
        gap = wanted[k] - here
        if abs(gap) < TINY_DEG and abs(wanted[k - 1] - points[k - 1]) < TINY_DEG:
            break
        step = wanted[k + 1] - wanted[k]
        # Just before the path itself brakes hard, speed gained on it could not be shed again.
        braking = (np.diff(path[k - 1 : k + 4], 2) * math.copysign(1, gap)).min() < -accel / 2
        if not (braking and abs(gap) < accel):
            step += closing_step(gap, accel)
        step = min(step, top_speed, _stoppable(limits.max_deg - here, accel))
        step = max(step, -top_speed, -_stoppable(here - limits.min_deg, accel))
        points.append(here + min(max(step, speed - accel), speed + accel))
    return np.append(points, path[len(points) :])


def closing_step(gap: float, accel: float) -> float:
    """How much faster than a path to go, to close a gap to it soon and not overshoot."""
    # A tenth of the acceleration is left for the path's own changes of speed: a judgement.
    return math.copysign(_stoppable(abs(gap), 0.9 * accel), gap)


def _stoppable(distance: float, accel: float) -> float:
    """The longest step that, with the ever shorter ones after it, covers just `distance`."""
    distance = max(distance, 0.0)
    more = math.floor(math.sqrt(0.25 + 2 * distance / accel) - 0.5)
    return distance / (more + 1) + accel * more / 2
