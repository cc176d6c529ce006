"""Finds passes together with their ids."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from skyrotor.setup.pass_ids import SAME_RISE_S, identify, naming_rise_s
from skyrotor.setup.planned_pass import Window
from skyrotor.setup.setup import Setup
from skyrotor.sky.constants import DAY_S
from skyrotor.sky.passes import Pass, find_all_passes
from skyrotor.sky.target import Target, TargetError
from skyrotor.state.pass_ids import KnownPass

_GLIMPSE_S = 10.0  # too brief for a receiver to start and lock on


class NamedPass(NamedTuple):
    """A pass; or one stretch of it between obstacles; or one UTC day of a target that stays up."""

    known: KnownPass
    target: Target
    sky_pass: Pass
    up: Window

    @property
    def pass_id(self) -> str:
        return self.known.pass_id


def find_named_passes(
    setup: Setup, targets: Sequence[Target], within: Window, known: Iterable[KnownPass]
) -> Iterator[tuple[list[NamedPass], TargetError | None]]:
    """Yield the passes of each target in turn, or why it has none."""
    mask_deg = setup.config.station.min_elevation_deg
    by_rise = sorted(known, key=lambda one: one.rise_s)
    rises_s = [one.rise_s for one in by_rise]

    def name(target: Target, rise_s: float | None, at_s: float) -> KnownPass:
        about_s = at_s if rise_s is None else rise_s
        from_s = about_s - SAME_RISE_S - DAY_S * (rise_s is None)
        near = by_rise[bisect_left(rises_s, from_s) : bisect_left(rises_s, about_s + SAME_RISE_S)]
        return identify(target, rise_s, at_s, setup, tuple(near))

    # A pass is named by its rise over an open horizon.
    site = setup.site
    over_open = find_all_passes(targets, replace(site, skyline=None), *within, mask_deg)
    for target, passes, error in find_all_passes(targets, site, *within, mask_deg):
        wholes = next(over_open).passes if site.skyline else []
        found = []
        for one in _without_glimpses(passes):
            whole = next((each for each in wholes if _holds(each, one.peak_s)), one)
            rise_s, (start_s, end_s) = naming_rise_s(whole), _bounds(one)
            if rise_s is not None and math.isfinite(end_s - start_s):
                spans = [Window(start_s, end_s)]
            else:
                spans = _days(max(start_s, within.start_s), end_s, within.end_s)
            found += [NamedPass(name(target, rise_s, up.start_s), target, one, up) for up in spans]
        yield found, error


def _without_glimpses(passes: list[Pass]) -> Iterator[Pass]:
    """A finely drawn tree cuts a pass into hundreds of stretches. Its longest is always kept."""
    arcs: list[list[Pass]] = []
    for one in passes:
        if not (one.resumes and arcs):
            arcs.append([])
        arcs[-1].append(one)
    for arc in arcs:
        yield from [one for one in arc if _length_s(one) >= _GLIMPSE_S] or [max(arc, key=_length_s)]


def _length_s(one: Pass) -> float:
    start_s, end_s = _bounds(one)
    return end_s - start_s


def _bounds(one: Pass) -> Window:
    return Window(
        -math.inf if one.rise_s is None else one.rise_s,
        math.inf if one.set_s is None else one.set_s,
    )


def _holds(one: Pass, time_s: float) -> bool:
    start_s, end_s = _bounds(one)
    return start_s - 1 <= time_s <= end_s + 1


def _days(start_s: float, end_s: float, last_start_s: float) -> list[Window]:
    days = []
    while start_s < min(end_s, last_start_s):
        days.append(Window(start_s, min(end_s, (start_s // DAY_S + 1) * DAY_S)))
        start_s = days[-1].end_s
    return days
