"""Passes on a polar chart of the sky."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from skyrotor.plot import svg
from skyrotor.plot.dial import Dial
from skyrotor.sky.arrays import Array

_SIZE = 880, 580
_DIAL = Dial(266, 322, 210)
_LEFT = 540
_COLOURS = svg.AMBER, svg.BLUE, svg.GREEN, svg.PINK, "#f0e442", "#b9a3ff", "#ff7f50", svg.INK
MOST_PASSES = 12


class SkyPath(NamedTuple):
    name: str
    caption: str
    azimuths_deg: Array
    elevations_deg: Array


def pass_chart(title: str, subtitle: str, paths: Sequence[SkyPath]) -> str:
    """Draw up to MOST_PASSES. Each is numbered near its rise."""
    parts, badges = _DIAL.face(), []
    taken: list[tuple[float, float]] = []
    for n, path in enumerate(paths):
        colour, y = _COLOURS[n % len(_COLOURS)], 100 + 39 * n
        xs, ys = _DIAL.place(path.azimuths_deg, path.elevations_deg)
        parts += [
            svg.curve([(xs, ys)], colour, 2.5),
            svg.arrow(xs, ys, colour, 0.5),
            _badge(_LEFT + 9, y + 7, n + 1, colour),
            svg.text(_LEFT + 28, y, svg.shortened(path.name, 28), colour, font_weight="bold"),
            svg.text(_LEFT + 28, y + 16, path.caption, font_size=12),
        ]
        taken.append(_free_spot(xs, ys, taken))
        badges.append(_badge(*taken[-1], n + 1, colour))
    return svg.picture(_SIZE, title, subtitle, [*parts, *badges])


def _free_spot(xs: Array, ys: Array, taken: list[tuple[float, float]]) -> tuple[float, float]:
    """Return the first point of a path where a badge covers no other, or else its start."""
    spots = list(zip(xs.tolist(), ys.tolist(), strict=True))
    return next((s for s in spots if all(math.dist(s, other) > 20 for other in taken)), spots[0])


def _badge(x: float, y: float, number: int, colour: str) -> str:
    digits = svg.text(
        x, y - 0.5, str(number), svg.PAPER, "middle", font_size=11, font_weight="bold"
    )
    return svg.dot(x, y, colour, 9.5) + digits
