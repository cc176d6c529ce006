"""The motion law: how a path gets on to a moving mark and stays there. Units are steps."""

from math import inf, sqrt
from typing import NamedTuple

from skyrotor.drive.path import Path


class Mark(NamedTuple):
    """A point that moves at a steady rate."""

    time_s: float
    where: float
    rate: float

    def at(self, time_s: float) -> float:
        return self.where + self.rate * (time_s - self.time_s)


def follow(path: Path, mark: Mark, top_speed: float) -> None:
    """Finish the path: catch the mark in the least time, without overshoot, and keep with it."""
    _catch(path, mark, top_speed, inf)
    if mark.rate and not path.done:
        path.rate = mark.rate  # sheds rounding error, which matters at a step a minute
        path.add(0.0, inf)
    path.brake()


def arrive(path: Path, mark: Mark, top_speed: float) -> None:
    """Extend the path to the mark's own time, ending as near as can be to its place and rate.

    Marks lie on chords of a curve. Catching each chord would spend on its corners the
    acceleration that the curve needs, and a lag that is taken to top speed is never made up.
    """
    half_s = (mark.time_s - path.time_s) / 2
    midway_rate = (mark.where - path.where) / half_s - (path.rate + mark.rate) / 2
    first, second = (midway_rate - path.rate) / half_s, (mark.rate - midway_rate) / half_s
    if abs(midway_rate) <= top_speed and max(abs(first), abs(second)) <= path.accel:
        path.add(first, half_s)
        path.add(second, half_s)
    else:
        _catch(path, mark, top_speed, mark.time_s)


def _catch(path: Path, mark: Mark, top_speed: float, until_s: float) -> None:
    """Speed up, cruise and slow down, all as seen from the mark."""
    accel = path.accel
    goal = mark.at(path.time_s)
    sign = 1 if path.stopping_place(mark.rate) <= goal else -1
    gap = sign * (goal - path.where)
    closing = sign * (path.rate - mark.rate)
    peak = sqrt(max(0.0, closing * closing / 2 + accel * gap))
    cruise_s = 0.0
    if peak > (most := top_speed - sign * mark.rate):
        peak = most
        gap -= ((closing + peak) * abs(peak - closing) + peak * peak) / (2 * accel)
        cruise_s = gap / peak if peak > 1e-9 else inf
    for push, duration_s in (
        (sign if peak >= closing else -sign, abs(peak - closing) / accel),
        (0, cruise_s),
        (-sign, peak / accel),
    ):
        path.add(push * accel, min(duration_s, until_s - path.time_s))
