"""How well the antenna follows a target: both paths across the sky, and the error."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skyrotor.mount.geometry import separation_deg
from skyrotor.plot import svg
from skyrotor.plot.obstacles import NO_OBSTACLES, Obstacles
from skyrotor.plot.sky_chart import Dial
from skyrotor.sky.arrays import Array
from skyrotor.sky.times import human_time

_SIZE = 960, 540
_DIAL = Dial(240, 296, 186)
_LEFT, _WIDTH, _HEIGHT = 530, 400, 150
_TARGET, _ANTENNA = (svg.BLUE, 6.0), (svg.AMBER, 2.0)
_LEAST_SCALE_DEG = 0.05  # so that rounding to steps does not look like a mountain range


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


def pointing_chart(
    title: str,
    times_s: Array,
    target_deg: tuple[Array, Array],
    beam_deg: tuple[Array, Array],
    beamwidth_deg: float,
    obstacles: Obstacles = NO_OBSTACLES,
    errors_deg: Array | None = None,
) -> str:
    """Both paths are sky directions. Gaps between passes are left out of the time axis.

    Unless it is given, the error is the angle between the two paths.
    """
    if errors_deg is None:
        errors_deg = separation_deg(*target_deg, *beam_deg)
    steps_s = np.diff(times_s)
    gaps = steps_s > 4 * np.median(steps_s) if steps_s.size else steps_s > 0
    elapsed_s = np.append(0, np.cumsum(np.where(gaps, 0, steps_s)))
    unit, unit_s = ("Hours", 3600) if elapsed_s[-1] > 3 * 3600 else ("Minutes", 60)
    times, passes = elapsed_s / unit_s, _runs(gaps)
    frame = Graph(_LEFT, 104, _WIDTH, _HEIGHT, max(times[-1], 0.01), 360)

    parts = [*_DIAL.face(obstacles), *frame.face("Azimuth", 90)]
    for (azimuths_deg, elevations_deg), style in (target_deg, _TARGET), (beam_deg, _ANTENNA):
        xs, ys = _DIAL.place(azimuths_deg, elevations_deg)
        parts.append(svg.curve(((xs[run], ys[run]) for run in passes), *style))
        xs, ys = frame.place(times, azimuths_deg)
        unbroken = _runs(gaps | (np.abs(np.diff(azimuths_deg)) > 180))
        parts.append(svg.curve(((xs[run], ys[run]) for run in unbroken), *style))
    xs, ys = _DIAL.place(*target_deg)
    parts += [svg.arrow(xs[run], ys[run], svg.INK) for run in passes]
    parts += _error_graph(frame._replace(top=316), times, errors_deg, passes, beamwidth_deg)

    axis = f"{unit} from {human_time(times_s[0])}"
    if len(passes) > 1:
        axis = f"{unit} in view: {len(passes)} passes, end to end"
    parts += [
        svg.text(_LEFT + _WIDTH / 2, 504, axis, anchor="middle"),
        svg.key(_LEFT + 200, 90, "Target", *_TARGET),
        svg.key(_LEFT + 312, 90, "Antenna", *_ANTENNA),
    ]
    subtitle = (
        f"{human_time(times_s[0])} to {human_time(times_s[-1])}; "
        f"the beam is {beamwidth_deg:g}° wide"
    )
    return svg.picture(_SIZE, title, subtitle, parts)


def _runs(breaks: np.ndarray) -> list[slice]:
    """Return the runs of samples, given whether there is a break after each."""
    cuts = [0, *(np.flatnonzero(breaks) + 1).tolist(), breaks.size + 1]
    return [slice(*ends) for ends in pairwise(cuts)]


def _error_graph(
    frame: Graph, times: Array, errors_deg: Array, passes: list[slice], beamwidth_deg: float
) -> list[str]:
    worst_deg, edge_deg = float(errors_deg.max()), beamwidth_deg / 2
    # The beam's edge is shown unless that would flatten the curve.
    needed_deg = max(worst_deg, _LEAST_SCALE_DEG, edge_deg if edge_deg < 4 * worst_deg else 0)
    step_deg = round_step(needed_deg * 1.1 / 5)
    graph = frame._replace(most_deg=step_deg * math.ceil(needed_deg * 1.1 / step_deg))
    parts = graph.face("Pointing error", step_deg)
    right = graph.left + graph.width
    if edge_deg < graph.most_deg:
        y = graph.level(edge_deg)
        parts.append(svg.rule(graph.left, y, right, y, svg.FAINT, stroke_dasharray="5 5"))
        parts.append(svg.label(right - 6, y + 11, "edge of the beam", svg.FAINT, "end"))
    xs, ys = graph.place(times, errors_deg)
    parts.append(svg.curve(((xs[run], ys[run]) for run in passes), svg.PINK))
    worst = f"worst {worst_deg:.{1 if worst_deg >= 1 else 3}f}°"
    at = errors_deg.argmax()
    return [
        *parts,
        svg.dot(xs[at], ys[at], svg.PINK),
        svg.text(right, graph.top - 14, worst, svg.PINK, "end"),
    ]
