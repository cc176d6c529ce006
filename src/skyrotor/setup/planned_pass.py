"""Finding a target's next pass and planning it. Slow, so it runs in a worker."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple

from skyrotor.errors import SkyrotorError
from skyrotor.mount.planning.plan import Plan, Shafts
from skyrotor.mount.planning.planner import plan_pass
from skyrotor.setup.pass_ids import first_rise_s
from skyrotor.setup.setup import Setup
from skyrotor.sky.arrays import Array
from skyrotor.sky.look import look
from skyrotor.sky.passes import Pass, find_passes, next_pass
from skyrotor.sky.target import Target
from skyrotor.sky.times import human_time

LONGEST_PLAN_S = 7200.0  # a longer pass is planned a piece at a time
_LEAST_S = 0.5  # less than this much of a pass is not worth a plan
_MOST_TRIES = 13  # of pieces or passes that prove to be out of reach: a day of the longest


class Window(NamedTuple):
    """The time that may be spent on a target."""

    start_s: float = -math.inf
    end_s: float = math.inf


class FollowedPass(NamedTuple):
    """The pass that the antenna follows or waits for, be it tracked or a client's."""

    target: Target
    first_rise_s: float | None  # which names the pass; None if it stays up
    starts_s: float
    ends_s: float
    peak_elevation_deg: float


@dataclass(frozen=True)
class PlannedPass:
    """A planned pass, or a planned piece of a long one."""

    target: Target
    sky_pass: Pass
    plan: Plan
    ends_s: float  # of the pass or the window; later than the plan's end if more is to come
    skipped_s: float | None  # the start of an earlier chance that was out of reach
    later: tuple[Pass, ...] = ()  # those that the plan goes on to, from behind the skyline
    first_rise_s: float | None = None  # which names the pass; None if it stays up

    @property
    def starts_s(self) -> float:
        rise_s = self.sky_pass.rise_s
        return self.plan.start_s if rise_s is None else max(self.plan.start_s, rise_s)

    @cached_property
    def followed(self) -> FollowedPass:
        peak_deg = self.sky_pass.peak_elevation_deg
        return FollowedPass(self.target, self.first_rise_s, self.starts_s, self.ends_s, peak_deg)

    def resumed(self, window: Window) -> "PlannedPass":
        """Return the same plan, for the first of the later passes."""
        sky_pass, later = self.later[0], self.later[1:]
        ends_s = _ends_s(sky_pass, window)
        return replace(self, sky_pass=sky_pass, ends_s=ends_s, skipped_s=None, later=later)

    def describe(self, now_s: float) -> str:
        sky_pass, name = self.sky_pass, self.target.name
        if sky_pass.rise_s is not None and sky_pass.rise_s > now_s:
            when = (
                f"{name} rises at {human_time(sky_pass.rise_s)} in azimuth "
                f"{sky_pass.rise_azimuth_deg:.0f}° and peaks at {sky_pass.peak_elevation_deg:.0f}°"
            )
        elif sky_pass.set_s is None:
            when = f"{name} stays up"
        else:
            when = f"{name} is up until {human_time(sky_pass.set_s)}"
        if self.skipped_s is not None:
            when += f" (it is out of reach within travel before {human_time(self.plan.start_s)})"
        if self.later:
            when += f", and is followed behind the skyline until {human_time(self.plan.end_s)}"
        return f"{when}: {self.plan.summary}"


def plan_next_pass(
    target: Target,
    setup: Setup,
    shafts: Shafts,
    window: Window = Window(),  # noqa: B008 immutable
    trim_deg: tuple[float, float] = (0.0, 0.0),
) -> PlannedPass:
    """Plan the first stretch of the window in which the target is up and within reach."""

    def direction(times_s: Array) -> tuple[Array, Array]:
        seen = look(target, setup.site, times_s)
        return (seen.azimuth_deg + trim_deg[0]) % 360, seen.elevation_deg + trim_deg[1]

    mask_deg = setup.config.station.min_elevation_deg
    from_s = max(shafts.time_s, window.start_s)
    refusal: tuple[float, SkyrotorError] | None = None
    for _ in range(_MOST_TRIES):
        sky_pass = next_pass(target, setup.site, from_s, mask_deg)
        if sky_pass is None:
            break
        start_s = from_s if sky_pass.rise_s is None else max(from_s, sky_pass.rise_s)
        if start_s >= window.end_s:
            break
        ends_s, most_s = _ends_s(sky_pass, window), min(window.end_s, start_s + LONGEST_PLAN_S)
        # One plan for them all, or the shafts might have to unwind behind a tree.
        later = _resumptions(target, setup, sky_pass, most_s) if ends_s < most_s else ()
        end_s = min(_ends_s((sky_pass, *later)[-1], window), most_s)
        if end_s - start_s >= _LEAST_S:
            try:
                plan = plan_pass(setup.mount, direction, start_s, end_s, shafts)
                skipped_s, rise_s = refusal and refusal[0], first_rise_s(target, setup, sky_pass)
                return PlannedPass(target, sky_pass, plan, ends_s, skipped_s, later, rise_s)
            except SkyrotorError as error:
                refusal = refusal or (start_s, error)
        from_s = end_s + 1
    if refusal:
        raise SkyrotorError(f"{target.name}: {refusal[1]}")
    mask = f"{mask_deg:g}°" + " and the skyline" * bool(setup.site.skyline)
    raise SkyrotorError(
        f"{target.name} does not rise above {mask} here. "
        "Choose another target, or check [station] in the config."
    )


def _ends_s(sky_pass: Pass, window: Window) -> float:
    return window.end_s if sky_pass.set_s is None else min(window.end_s, sky_pass.set_s)


def _resumptions(target: Target, setup: Setup, first: Pass, before_s: float) -> tuple[Pass, ...]:
    """Return the passes that only the skyline parts from the first."""
    if setup.site.skyline is None or first.set_s is None:
        return ()
    mask_deg = setup.config.station.min_elevation_deg
    found = find_passes(target, setup.site, first.set_s - 1, before_s, mask_deg)
    later = (one for one in found if one.rise_s is not None and one.rise_s > first.set_s)
    return tuple(takewhile(lambda one: one.resumes, later))
