"""A planned pass: where both shafts are to be at any time, and how good that is."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skyrotor.mount.geometry import AxisLimits
from skyrotor.sky.arrays import Array

# The time between two points of a path. A judgement: planning time and memory grow as it shrinks.
STEP_S = 0.25


class Shafts(NamedTuple):
    """Where the azimuth and elevation shafts are at some time, and how fast they turn."""

    time_s: float
    angles_deg: tuple[float, float]
    rates_deg_s: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Curve:
    """One shaft's path, as a quadratic B-spline with a point every STEP_S.

    Point k belongs to the time origin_s + (k - 1/2) STEP_S. The curve's speed and acceleration
    never exceed the points' first and second differences, so limits kept there hold everywhere.
    """

    origin_s: float
    points_deg: Array
    limits: AxisLimits

    def at(self, time_s: float) -> float:
        """Called by every tick, so it does without numpy, `min` and `max`."""
        points, limits = self._points, self.limits
        last, steps = len(points) - 2, (time_s - self.origin_s) / STEP_S
        steps = 0.0 if steps < 0 else last if steps > last else steps
        k = int(steps) if steps < last else last - 1
        a, b, c, u = points[k], points[k + 1], points[k + 2], steps - k
        angle_deg = (a + b) / 2 + u * (b - a + u * (a - 2 * b + c) / 2)
        if limits.min_deg <= angle_deg <= limits.max_deg:
            return angle_deg
        return limits.min_deg if angle_deg < limits.min_deg else limits.max_deg

    @cached_property
    def _points(self) -> "memoryview[float]":
        return np.ascontiguousarray(self.points_deg).data.cast("B").cast("d")

    def sample(self, times_s: Array) -> Array:
        last = len(self.points_deg) - 2
        steps = np.clip((times_s - self.origin_s) / STEP_S, 0.0, last)
        k = np.minimum(steps.astype(int), last - 1)
        a, b, c = (self.points_deg[k + i] for i in range(3))
        u = steps - k
        angles_deg: Array = (a + b) / 2 + u * (b - a + u * (a - 2 * b + c) / 2)
        return np.clip(angles_deg, self.limits.min_deg, self.limits.max_deg)


@dataclass(frozen=True, eq=False)
class Plan:
    start_s: float
    end_s: float
    curves: tuple[Curve, Curve]
    slew_in_s: float  # how long after start_s the shafts catch the target; 0 if they wait for it
    worst_error_deg: float  # after the slew-in
    outside_beam_s: float  # after the slew-in
    flipped: bool
    summary: str

    def angles_at(self, time_s: float) -> tuple[float, float]:
        """Before start_s: the way to the start, and the run-up. After end_s: the last angles."""
        time_s = min(time_s, self.end_s)
        return self.curves[0].at(time_s), self.curves[1].at(time_s)

    def sample(self, times_s: Array) -> tuple[Array, Array]:
        times_s = np.minimum(times_s, self.end_s)
        return self.curves[0].sample(times_s), self.curves[1].sample(times_s)
