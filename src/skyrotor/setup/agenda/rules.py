"""When in a pass a target's own rules let it be tracked."""

import math
from collections.abc import Iterator
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skyrotor.config.schedule import Hours, TargetRules, parse_hours
from skyrotor.setup.agenda.named_passes import NamedPass
from skyrotor.setup.planned_pass import Window
from skyrotor.sky.arrays import Array, Mask
from skyrotor.sky.constants import DAY_S
from skyrotor.sky.look import look
from skyrotor.sky.site import Site
from skyrotor.sky.targets.bodies import BODIES

_STEP_S = 10.0  # a rule's edge is found to within this, on the side where the rule holds
_SUN_STEP_S = 600.0  # the Sun is slow to compute, and its path is nearly straight over this
_EARTH_RADIUS_KM = 6371.0
_ZONE_STEP_S = 900.0  # clocks change only on a quarter of an hour


class Barred(NamedTuple):
    """A time in which a pass may not be tracked."""

    window: Window
    why: str


class Sunlight:
    """The Sun over the agenda's time. It is worked out only if a rule asks."""

    def __init__(self, site: Site, within: Window) -> None:
        self._site = site
        self._times_s = np.arange(within.start_s, within.end_s + _SUN_STEP_S, _SUN_STEP_S)

    @cached_property
    def _elevations_deg(self) -> Array:
        return look(BODIES["sun"], self._site, self._times_s).elevation_deg

    @cached_property
    def _directions(self) -> Array:
        place_km = np.array(BODIES["sun"].state(self._times_s)[:3])
        directions: Array = place_km / np.linalg.norm(place_km, axis=0)
        return directions

    def is_up(self, times_s: Array) -> Mask:
        return np.interp(times_s, self._times_s, self._elevations_deg) > 0

    def shines_on(self, one: NamedPass, times_s: Array) -> Mask:
        """The Earth's shadow is taken as a cylinder, which is right to some seconds."""
        if one.target.fixed_look(self._site) or not one.target.has_range:
            return np.ones(times_s.size, bool)
        place_km = np.array(one.target.at_site(self._site).state(times_s)[:3])
        sunward = np.array([np.interp(times_s, self._times_s, row) for row in self._directions])
        along_km = (place_km * sunward).sum(axis=0)
        lit: Mask = (along_km > 0) | ((place_km**2).sum(axis=0) - along_km**2 > _EARTH_RADIUS_KM**2)
        return lit


def barred_by(rules: TargetRules, one: NamedPass, sunlight: Sunlight) -> list[Barred]:
    peak_deg, least_deg = one.sky_pass.peak_elevation_deg, rules.min_peak_deg or 0
    if peak_deg < least_deg:
        # Rounding must not give "peaks at 20°, under 20°".
        shown_deg = (
            math.floor(peak_deg * 10) / 10 if round(peak_deg) >= least_deg else round(peak_deg)
        )
        return [Barred(one.up, f"peaks at {shown_deg:g}°, under {least_deg:g}°")]
    if rules.sun is None and rules.sunlit is None and rules.hours is None:
        return []
    times_s = np.linspace(*one.up, 2 + int((one.up.end_s - one.up.start_s) / _STEP_S))
    barred: list[Barred] = []
    if rules.hours:
        outside = ~_within(parse_hours(rules.hours), times_s)
        barred += _stretches(times_s, outside, f"outside its hours, {rules.hours}")
    if rules.sun:
        why = f"the Sun is {'down' if rules.sun == 'up' else 'up'}"
        barred += _stretches(times_s, sunlight.is_up(times_s) != (rules.sun == "up"), why)
    if rules.sunlit is not None:
        why = "in the Earth's shadow" if rules.sunlit else "in sunlight"
        barred += _stretches(times_s, sunlight.shines_on(one, times_s) != rules.sunlit, why)
    return barred


def _within(hours: Hours, times_s: Array) -> Mask:
    quarters, which = np.unique(times_s // _ZONE_STEP_S, return_inverse=True)
    offsets = (datetime.fromtimestamp(k * _ZONE_STEP_S, hours.zone).utcoffset() for k in quarters)
    offsets_s = np.array([offset.total_seconds() if offset else 0.0 for offset in offsets])
    length_s = (hours.to_s - hours.from_s) % DAY_S or DAY_S
    inside: Mask = (times_s + offsets_s[which] - hours.from_s) % DAY_S < length_s
    return inside


def _stretches(times_s: Array, fails: Mask, why: str) -> Iterator[Barred]:
    edges = np.flatnonzero(np.diff(fails, prepend=False, append=False))
    for first, after in edges.reshape(-1, 2):
        ends_s = times_s[max(first - 1, 0)], times_s[min(after, times_s.size - 1)]
        yield Barred(Window(*map(float, ends_s)), why)
