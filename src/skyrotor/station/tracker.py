"""Following one target: keeps a plan in hand, and turns it into each tick's setpoints."""

import contextlib
import logging
from concurrent.futures import Future
from functools import partial
from typing import NamedTuple

from skyrotor.drive.messages import Setpoint
from skyrotor.errors import SkyrotorError
from skyrotor.mount.geometry import separation_deg
from skyrotor.sky.look import look
from skyrotor.sky.target import Target
from skyrotor.station.clock import Instant
from skyrotor.station.legs import HORIZON_S, Leg, Window, plan_leg, target_key
from skyrotor.station.rotator import HOLD, Rotator, Setpoints
from skyrotor.station.setup import Setup
from skyrotor.station.worker import Worker, result_of

log = logging.getLogger("skyrotor")

_STIR_S = 60.0  # motion is expected from this long before a pass
_CLOSING_S = 5.0  # this near the end, the plan in hand is seen through


class _Premises(NamedTuple):
    """What a plan was made from. When any of it changes, there is a new plan."""

    setup: Setup
    trim_deg: tuple[float, float]
    end_s: float


class Tracker:
    def __init__(self, target: Target, window: Window, rotator: Rotator, planning: Worker) -> None:
        self.target = target
        self.window = window
        self.jogged_deg = [0.0, 0.0]
        self.leg: Leg | None = None
        self._rotator = rotator
        self._planning = planning
        self._job: Future[Leg] | None = None
        self._premises: _Premises | None = None

    def follows(self, target: Target, window: Window) -> bool:
        overlap = window.start_s < self.window.end_s and self.window.start_s < window.end_s
        return overlap and target_key(target) == target_key(self.target)

    def trim_deg(self, offset_deg: list[float]) -> tuple[float, float]:
        return offset_deg[0] + self.jogged_deg[0], offset_deg[1] + self.jogged_deg[1]

    def forget_plan(self) -> None:
        """Brake until there is a new plan, as when the clock has jumped."""
        if self._job:
            self._job.cancel()
        self.leg = self._job = self._premises = None

    def update(self, now_s: float, setup: Setup, offset_deg: list[float]) -> None:
        """Ask for a plan when one is due, and take it up. Raises if there can be none."""
        premises = _Premises(setup, self.trim_deg(offset_deg), self.window.end_s)
        if self._job is None and self._plan_is_due(now_s, premises != self._premises):
            self._premises = premises
            # If its source has gone from the catalogue, the elements in hand still serve.
            with contextlib.suppress(SkyrotorError):
                self.target = setup.catalog.find(target_key(self.target), now_s)
            shafts = self._rotator.shafts(now_s)
            job = partial(plan_leg, self.target, setup, shafts, self.window, premises.trim_deg)
            self._job = self._planning.submit(job)
        if self._job and self._job.done():
            done, self._job = self._job, None
            before, self.leg = self.leg, result_of(done, "planning")
            if (
                before is None
                or now_s > before.ends_s
                or before.plan.summary != self.leg.plan.summary
            ):
                log.info("%s", self.leg.describe(now_s))

    def _plan_is_due(self, now_s: float, stale: bool) -> bool:
        if self.leg is None or now_s > self.leg.ends_s:
            return now_s < self.window.end_s - _CLOSING_S
        plan = self.leg.plan
        more_to_come = plan.end_s < self.leg.ends_s and now_s > plan.start_s + HORIZON_S / 4
        return more_to_come or (stale and now_s < self.leg.ends_s - _CLOSING_S)

    def is_over(self, now_s: float) -> bool:
        return now_s > self.window.end_s

    def is_up(self, now_s: float) -> bool:
        return self.leg is not None and self.leg.plan.start_s <= now_s <= self.leg.ends_s

    def expects_motion(self, now_s: float) -> bool:
        return self.leg is not None and now_s > self.leg.plan.start_s - _STIR_S

    def setpoints(self, now: Instant, tick_s: float) -> Setpoints:
        if self.leg is None:
            return HOLD
        # The chord to the next tick strays a quarter as far from the path as the tangent would.
        here = self.leg.plan.angles_at(now.utc_s)
        there = self.leg.plan.angles_at(now.utc_s + tick_s)
        return (
            Setpoint(now.monotonic_s, here[0], (there[0] - here[0]) / tick_s),
            Setpoint(now.monotonic_s, here[1], (there[1] - here[1]) / tick_s),
        )

    def error_deg(self, now_s: float, setup: Setup, offset_deg: list[float]) -> float:
        """Return the angle from the beam to the trimmed target, by the count."""
        seen, trim_deg = look(self.target, setup.site, now_s), self.trim_deg(offset_deg)
        beam = setup.alignment.to_sky(*self._rotator.angles_deg)
        return separation_deg(
            *beam, seen.azimuth_deg + trim_deg[0], seen.elevation_deg + trim_deg[1]
        )
