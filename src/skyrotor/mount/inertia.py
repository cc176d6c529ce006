"""Drives through a corridor when acceleration, not speed, is what makes it hard.

Working backward gives, for each point and each speed on a grid, the span of angles from which
the rest of the corridor can still be driven. Those states form a convex set, so angles and speeds
between the grid's are safe too.
"""

import numpy as np

from skyrotor.mount.motion import Stride, closing_step
from skyrotor.sky.arrays import Array


class SafeStates:
    def __init__(self, low_deg: Array, high_deg: Array, stride: Stride) -> None:
        self._stride = stride
        self._speeds = np.linspace(-stride.speed, stride.speed, 2 * stride.ramp_steps + 1)
        # Only the grid's own speeds could follow a corridor of no width.
        slack_deg = np.maximum(stride.accel - (high_deg - low_deg), 0) / 2
        # Lowest angles and negated highest ones, so that one minimum serves both.
        walls = np.stack([low_deg - slack_deg, -high_deg - slack_deg], axis=1)[:, :, None]
        moves = np.stack([self._speeds, -self._speeds])
        self._spans = np.empty((len(low_deg), *moves.shape))
        self._spans[-1] = walls[-1]
        before = np.full((2, len(self._speeds) + 2), np.inf)
        for k in range(len(low_deg) - 2, -1, -1):
            before[:, 1:-1] = self._spans[k + 1] - moves
            widest = np.minimum(np.minimum(before[:, :-2], before[:, 2:]), before[:, 1:-1])
            span = np.maximum(widest, walls[k])
            self._spans[k] = np.where(span[0] + span[1] > 0, np.inf, span)

    @property
    def passable(self) -> bool:
        return bool(np.isfinite(self._spans[0]).any())

    def drive(self, wanted_deg: Array) -> Array:
        """Keep to `wanted_deg`, leaving it only to stay among the safe states."""
        top_speed, accel = self._stride
        wanted = wanted_deg.tolist()
        points = wanted[:2]
        changes = np.linspace(-accel, accel, 17)
        for k in range(1, len(wanted) - 1):
            here, speed = points[k], points[k] - points[k - 1]
            wish = wanted[k + 1] - wanted[k] + closing_step(wanted[k] - here, accel)
            wish = min(max(wish, speed - accel), speed + accel)
            safe = np.isfinite(self._spans[k + 1, 0])
            speeds, (lowest, minus_highest) = self._speeds[safe], self._spans[k + 1][:, safe]
            steps = np.append(speed + changes, wish).clip(-top_speed, top_speed)
            danger = np.maximum(
                np.interp(steps, speeds, lowest) - (here + steps),
                np.interp(steps, speeds, minus_highest) + (here + steps),
            ).clip(0) + np.abs(steps - steps.clip(speeds[0], speeds[-1]))
            points.append(here + steps[(1e3 * danger + np.abs(steps - wish)).argmin()])
        return np.array(points)
