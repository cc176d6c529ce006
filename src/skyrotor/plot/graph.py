"""A small graph of angles against time."""

import math
from typing import NamedTuple

import numpy as np

from skyrotor.plot import svg
from skyrotor.sky.arrays import Array


def round_step(least: float) -> float:
    """Return the smallest of 1, 2, 5, 10, 20 and so on, either way, that is at least this."""
    power: float = 10.0 ** math.floor(math.log10(least))
    return next(power * digit for digit in (1, 2, 5, 10) if power * digit >= least)


class Graph(NamedTuple):
    left: float
    top: float
    width: float
    height: float
    most_time: float  # both scales start at 0
    most_deg: float

    def place(self, times: Array, angles_deg: Array) -> tuple[Array, Array]:
        return (
            self.left + self.width * times / self.most_time,
            self.top + self.height * (1 - angles_deg / self.most_deg),
        )

    def level(self, angle_deg: float) -> float:
        return self.top + self.height * (1 - angle_deg / self.most_deg)

    def face(self, heading: str, step_deg: float) -> list[str]:
        left, top, width, height = self[:4]
        parts = [
            svg.text(left, top - 14, heading, svg.INK),
            svg.tag("rect", x=left, y=top, width=width, height=height, fill=svg.PANEL),
        ]
        for angle_deg in np.arange(0, self.most_deg * 1.001, step_deg).tolist():
            y = self.level(angle_deg)
            parts.append(svg.rule(left, y, left + width, y))
            parts.append(svg.text(left - 7, y, f"{angle_deg:g}°", anchor="end", font_size=11))
        for time in np.arange(0, self.most_time * 1.001, round_step(self.most_time / 8)).tolist():
            x = left + width * time / self.most_time
            parts.append(svg.rule(x, top, x, top + height))
            parts.append(svg.text(x, top + height + 12, f"{time:g}", anchor="middle", font_size=11))
        return parts
