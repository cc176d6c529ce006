"""Tracking one target: keeps a plan in hand, and turns it into each tick's setpoints."""

import contextlib
import logging
import math
from functools import partial
from typing import NamedTuple

from skyrotor.drive.interface import Setpoint
from skyrotor.errors import SkyrotorError
from skyrotor.jobs import Job
from skyrotor.mount.geometry import Trim, separation_deg
from skyrotor.mount.planning.plan import Curve, Plan
from skyrotor.setup.planned_pass import (
    LONGEST_PLAN_S,
    FollowedPass,
    PlannedPass,
    Window,
    plan_next_pass,
)
from skyrotor.setup.setup import Setup, target_key
from skyrotor.setup.shifts import Shifts
from skyrotor.sky.look import look
from skyrotor.sky.target import Target
from skyrotor.station.activities.activity import Activity
from skyrotor.station.activities.scan_offset import ScanOffset
from skyrotor.station.clock import Instant
from skyrotor.station.context import Context
from skyrotor.station.inhibits import Move
from skyrotor.station.rotator.axis import BRAKE, Setpoints
from skyrotor.station.status import Mode

log = logging.getLogger("skyrotor")

RUN_UP_S = 60.0  # motion is expected from this long before a pass
_CLOSING_S = 5.0  # this near the end, the plan in hand is seen through
_RENEW_AFTER_S = LONGEST_PLAN_S / 4


class _PlanInputs(NamedTuple):
    """What a plan was made from. When any of it changes, there is a new plan."""

    setup: Setup
    trim: Trim
    end_s: float
    shifts: Shifts


def setpoints_along(plan: Plan, now: Instant, setup: Setup) -> Setpoints:
    # The chord to the next tick strays a quarter as far from the path as the tangent would.
    tick_s = setup.tick_s

    def setpoint(curve: Curve) -> Setpoint:
        def ahead(monotonic_s: float) -> float:
            utc_s = now.utc_s + (monotonic_s - now.monotonic_s)
            return curve.at(utc_s if utc_s < plan.end_s else plan.end_s)

        here_deg = ahead(now.monotonic_s)
        rate_deg_s = (ahead(now.monotonic_s + tick_s) - here_deg) / tick_s
        return Setpoint(now.monotonic_s, here_deg, rate_deg_s, ahead=ahead)

    return setpoint(plan.curves[0]), setpoint(plan.curves[1])


class Tracking(Activity):
    move = Move.TRACK

    def __init__(self, context: Context, target: Target, window: Window) -> None:
        super().__init__(context)
        self.target = target
        self.window = window
        self.jogged = Trim()
        self.scan_offset: ScanOffset | None = None  # set by station/scanner.py
        self.planned: PlannedPass | None = None
        self._planning: Job[PlannedPass] = Job(context.workers.planning, "planning")
        self._inputs: _PlanInputs | None = None

    @property
    def trim(self) -> Trim:
        offset, jogged = self._context.offset, self.jogged
        return Trim(
            offset.azimuth_deg + jogged.azimuth_deg, offset.elevation_deg + jogged.elevation_deg
        )

    @property
    def followed_pass(self) -> FollowedPass | None:
        return self.planned.followed if self.planned else None

    def follows(self, target: Target, window: Window) -> bool:
        overlap = window.start_s < self.window.end_s and self.window.start_s < window.end_s
        return overlap and target_key(target) == target_key(self.target)

    def describe(self, now_s: float) -> tuple[Mode, str]:
        if self.planned is None:
            return "tracking", f"planning for {self.target.name}"
        return "tracking", self.planned.describe(now_s)

    def steer(self, now: Instant) -> Setpoints:
        self.update_plan(now.utc_s)
        if self.planned is None:
            return BRAKE
        setup = self._context.setup
        azimuth, elevation = setpoints_along(self.planned.plan, now, setup)
        if (offset := self.scan_offset) and azimuth and elevation:
            azimuth = offset.added_to(azimuth, 0, setup.mount.azimuth, setup.tick_s)
            elevation = offset.added_to(elevation, 1, setup.mount.elevation, setup.tick_s)
        return azimuth, elevation

    def wait(self) -> None:
        """Forget the plan, which would no longer start from where the shafts are."""
        self._planning.cancel()
        self.planned = self._inputs = self.scan_offset = None

    def clock_jumped(self) -> None:
        self.wait()

    def goes_on_after_pause(self) -> bool:
        self.wait()
        return True

    def is_over(self, now_s: float) -> bool:
        return now_s > self.window.end_s

    def expects_motion(self, now: Instant) -> bool:
        return self.planned is not None and now.utc_s > self.planned.plan.start_s - RUN_UP_S

    def steady_until_s(self, now_s: float) -> float:
        if (planned := self.planned) is None or self._planning.is_started or self.scan_offset:
            return -math.inf
        start_s = planned.plan.start_s
        turns_s = start_s - RUN_UP_S, planned.starts_s, start_s + _RENEW_AFTER_S
        return min(planned.ends_s, self.window.end_s, *(s for s in turns_s if s >= now_s))

    def is_up(self, now_s: float) -> bool:
        planned = self.planned
        return planned is not None and planned.starts_s <= now_s <= planned.ends_s

    def error_deg(self, now_s: float) -> float:
        """Return the angle from the beam to the trimmed target, by the count."""
        setup, trim = self._context.setup, self.trim
        seen = look(self.target, setup.site, now_s)
        beam = setup.alignment.to_sky(*self._context.rotator.angles_deg)
        return separation_deg(
            *beam, seen.azimuth_deg + trim.azimuth_deg, seen.elevation_deg + trim.elevation_deg
        )

    def update_plan(self, now_s: float) -> None:
        """Ask for a plan when one is due, and take it up. Raises if there can be none."""
        setup = self._context.setup
        while self.planned and self.planned.later and now_s > self.planned.ends_s:
            self.planned = self.planned.resumed(self.window)
        inputs = _PlanInputs(setup, self.trim, self.window.end_s, self._context.shifts)
        if not self._planning.is_started and self._plan_is_due(now_s, inputs != self._inputs):
            self._inputs = inputs
            # If its source has gone from the catalogue, the elements in hand still serve.
            with contextlib.suppress(SkyrotorError):
                self.target = setup.catalog.find(target_key(self.target))
            self.target = inputs.shifts.apply(self.target)
            shafts = self._context.rotator.shafts(now_s)
            job = partial(plan_next_pass, self.target, setup, shafts, self.window, inputs.trim)
            self._planning.start(job)
        if self._planning.is_done:
            before, self.planned = self.planned, self._planning.take()
            if (
                before is None
                or now_s > before.ends_s
                or before.plan.summary != self.planned.plan.summary
            ):
                log.info("%s", self.planned.describe(now_s))

    def _plan_is_due(self, now_s: float, stale: bool) -> bool:
        if self.planned is None or now_s > self.planned.ends_s:
            return now_s < self.window.end_s - _CLOSING_S
        plan, ends_s = self.planned.plan, self.planned.ends_s
        more_to_come = plan.end_s < ends_s and now_s > plan.start_s + _RENEW_AFTER_S
        return more_to_come or (stale and now_s < ends_s - _CLOSING_S)
