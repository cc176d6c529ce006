"""The sky as a disc: the zenith in the middle, north at the top and east on the right."""

from typing import NamedTuple

import numpy as np

from skyrotor.plot import svg
from skyrotor.sky.arrays import Array, T

_LOWEST_DEG = -4.0  # anything lower is drawn here, just outside the horizon
_COMPASS = {0: "N", 90: "E", 180: "S", 270: "W"}


class Dial(NamedTuple):
    x: float
    y: float
    radius: float

    def place(self, azimuth_deg: T, elevation_deg: T) -> tuple[Array, Array]:
        out = self.radius * (1 - np.maximum(elevation_deg, _LOWEST_DEG) / 90)
        turn = np.radians(azimuth_deg)
        return self.x + out * np.sin(turn), self.y - out * np.cos(turn)

    def face(self) -> list[str]:
        x, y, radius = self
        parts = [svg.tag("circle", cx=x, cy=y, r=radius, fill=svg.PANEL, stroke=svg.FAINT)]
        outside = self._replace(radius=radius + 18)
        for azimuth_deg in range(0, 360, 30):
            rim_x, rim_y = map(float, self.place(azimuth_deg, 0))
            parts.append(svg.rule(x, y, rim_x, rim_y))
            text_x, text_y = map(float, outside.place(azimuth_deg, 0))
            if letter := _COMPASS.get(azimuth_deg):
                parts.append(
                    svg.text(text_x, text_y, letter, svg.INK, "middle", font_weight="bold")
                )
            else:
                parts.append(
                    svg.text(text_x, text_y, f"{azimuth_deg}°", anchor="middle", font_size=11)
                )
        for elevation_deg in (30, 60):
            out = radius * (1 - elevation_deg / 90)
            parts.append(svg.tag("circle", cx=x, cy=y, r=out, fill="none", stroke=svg.GRID))
            parts.append(svg.text(x + 4, y - out - 8, f"{elevation_deg}°", font_size=11))
        return parts
