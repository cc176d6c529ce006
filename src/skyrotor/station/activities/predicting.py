"""Following a client without lag, by predicting where it will point next.

Plain `Following` is always behind, and cannot know which winding a pass needs. This improves on it
in two ways. If `station/recognition` can tell which target the client follows, that target's pass
is planned and tracked. Failing that, an axis whose positions come at a steady rate runs on at that
rate until the next is due.

`Predicting` has four states:

- Unplanned: `_planned` is None, and the client's positions steer.
- Guessing: the plan is not `sure`. The positions still steer, but on the plan's winding.
- Tracking: the plan is `sure`, and it steers. The positions only confirm it.
- Awaiting the client: after a pause, recognition is suspended until the client is heard again.

The plan is dropped when a position contradicts it, when it runs out, and when the client falls
silent or leaves.

All the thresholds here are judgements.
"""

import contextlib
import logging
import math
from collections import deque
from functools import partial
from itertools import pairwise
from statistics import linear_regression
from typing import NamedTuple

import numpy as np

from skyrotor.config.axis import AxisConfig
from skyrotor.drive.interface import Setpoint
from skyrotor.drive.settings import AxisName
from skyrotor.errors import SkyrotorError
from skyrotor.jobs import Job
from skyrotor.mount.geometry import separation_deg
from skyrotor.mount.planning.plan import Plan
from skyrotor.mount.reach import bearing, reach
from skyrotor.setup.planned_pass import FollowedPass, PlannedPass
from skyrotor.setup.setup import Setup
from skyrotor.station.activities.activity import Activity
from skyrotor.station.activities.following import GAP_S, ClientAxis, Following
from skyrotor.station.activities.manual import Goal
from skyrotor.station.activities.tracking import RUN_UP_S, setpoints_along
from skyrotor.station.clock import Instant
from skyrotor.station.commands import Sender
from skyrotor.station.context import Context
from skyrotor.station.recognition.candidates import MatchPlan, plan_for_matches
from skyrotor.station.recognition.matching import Match, SentDirection
from skyrotor.station.recognition.recogniser import Recogniser
from skyrotor.station.rotator.axis import Setpoints
from skyrotor.station.status import Mode

log = logging.getLogger("skyrotor")

_STEADY_COUNT = 4  # this many positions on one straight line make a steady stream
# An axis may run this far beyond the next expected position, which can arrive a tick late.
_OVERRUN_DEG = 0.08
# A client has gone after 2.5 of its longest recent intervals of silence, within these limits.
_SILENT_S, _MOST_SILENT_S = 5.0, 30.0
_BRIEF_S = 1.0  # a connection that ends this soon after its first position was made just for it
_WORTH_A_PLAN_DEG = 0.04  # plan again if a refined match moves the direction by more than this
_OTHER_WINDING_DEG = 45.0  # shaft angles this far apart, for one direction, are different windings
_RENEW_S = 600.0  # a long pass is planned in pieces; the next is planned this long ahead
_REST_S = 3.0  # no search for this long after a match for which no plan could be made


class _Lead(NamedTuple):
    """One axis's run ahead of the client's last position."""

    line: Setpoint  # the straight line fitted to the last positions
    end_deg: float  # the furthest that it may go
    brakes_s: float  # when to start braking for `end_deg`
    ends_s: float  # when to give up, and return to the last position


class _LeadingAxis(ClientAxis):
    """Runs on at a steady stream's rate for one interval. If no more comes, it goes back."""

    _lead: _Lead | None = None
    _heard: tuple[tuple[float, float], ...] = ()

    def point(self, angle_deg: float, now_s: float, deadband_deg: float) -> None:
        self._lead = None
        super().point(angle_deg, now_s, deadband_deg)

    def lead(self, angle_deg: float, now_s: float, limits: AxisConfig, tick_s: float) -> None:
        """Note a position. If the last few lie on a line, run on along it for one interval."""
        self._heard = (*self._heard[1 - _STEADY_COUNT :], (now_s, angle_deg))
        times_s, angles_deg = zip(*((t - now_s, a) for t, a in self._heard), strict=True)
        intervals_s = [later - earlier for earlier, later in pairwise(times_s)]
        if len(times_s) < _STEADY_COUNT or not 0 < min(intervals_s) <= max(intervals_s) <= GAP_S:
            return
        rate_deg_s, here_deg = linear_regression(times_s, angles_deg)
        interval_s, speed_deg_s = sum(intervals_s) / len(intervals_s), abs(rate_deg_s)
        strays_deg = max(abs(here_deg + rate_deg_s * (t - now_s) - a) for t, a in self._heard)
        onward = all((b - a) * rate_deg_s > 0 for a, b in pairwise(angles_deg))
        steady = onward and strays_deg <= 0.01 + speed_deg_s * max(0.1 * interval_s, 0.03)
        if not steady or speed_deg_s > limits.max_speed_deg_s:
            return
        overrun_s = min(tick_s, _OVERRUN_DEG / speed_deg_s)
        end_deg = angle_deg + rate_deg_s * (interval_s + overrun_s)
        # A fast stream is followed a little behind, or the shaft would slow before each position,
        # and run far past where the stream turns back.
        braking_s = speed_deg_s / (2 * limits.max_accel_deg_s2)
        behind_s = min(max(2 * (braking_s - overrun_s), 0.0), interval_s)
        self._lead = _Lead(
            Setpoint(now_s + behind_s, here_deg, rate_deg_s),
            min(max(end_deg, limits.min_deg), limits.max_deg),
            now_s + interval_s + overrun_s + behind_s - braking_s - tick_s,
            now_s + interval_s + behind_s + 2 * tick_s,
        )

    def setpoint(self, now_s: float) -> Setpoint | None:
        if self._lead is None or self.goal is None:
            return super().setpoint(now_s)
        line, end_deg, brakes_s, ends_s = self._lead
        if now_s >= ends_s:
            self._lead, self.goal = None, Goal(self._heard[-1][1])
            return super().setpoint(now_s)
        self.goal.sent = True
        angle_deg = line.angle_deg + line.rate_deg_s * (now_s - line.time_s)
        if now_s < brakes_s and (end_deg - angle_deg) * line.rate_deg_s > 0:
            return Setpoint(now_s, angle_deg, line.rate_deg_s)
        on_time = abs(angle_deg - self.shaft.report.angle_deg) < 0.1 + abs(line.rate_deg_s) / 2
        return Setpoint(now_s, end_deg, 0.0, abs(line.rate_deg_s) if on_time else None)


class _PlanInputs(NamedTuple):
    """What a plan was made from. A change in these may call for a new plan."""

    setup: Setup
    matches: tuple[Match, ...]
    sure: bool


class Predicting(Following):
    """Lasts for as long as one client stays in charge, on one connection or one a command."""

    _axis_kind = _LeadingAxis

    def __init__(self, context: Context, previous: Activity, sender: Sender) -> None:
        super().__init__(context, previous)
        self._sender = sender
        self._joined_s = math.inf  # when this connection sent its first position
        self._left_s: float | None = None  # when the connection ended, if it was a brief one
        self._reconnects = False  # the client has been seen to connect anew for each command
        self._recogniser = Recogniser(context.workers.scheduling)
        self._planned: MatchPlan | None = None
        self._planning: Job[MatchPlan] = Job(context.workers.planning, "planning")
        self._plan_inputs: _PlanInputs | None = None
        self._compared_matches: tuple[Match, ...] = ()
        self._heard_s: deque[float] = deque(maxlen=5)
        self._now = Instant(0.0, 0.0)
        self._awaits_client = False  # after a pause
        self._new_position = False

    @property
    def recognised(self) -> str | None:
        return self._planned.name if self._planned else None

    @property
    def recognised_pass(self) -> PlannedPass | None:
        return self._planned.planned if self._planned else None

    @property
    def followed_pass(self) -> FollowedPass | None:
        planned = self.recognised_pass  # a client that runs ahead starts before our rise
        return planned.followed._replace(starts_s=planned.plan.start_s) if planned else None

    def error_deg(self, now_s: float) -> float:
        """Return the angle from the beam to the target, with the client's own lead and offset."""
        assert self._planned
        setup = self._context.setup
        wanted_deg = self._planned.match.direction(setup.site, np.array([now_s]))
        beam_deg = setup.alignment.to_sky(*self._context.rotator.angles_deg)
        return separation_deg(*beam_deg, *(float(angle[0]) for angle in wanted_deg))

    def goes_on_with(self, sender: Sender) -> bool:
        """Return whether this is the same client. If it has reconnected, adopt its connection."""
        if sender is self._sender:
            return True
        now_s = self._now.monotonic_s
        lately_left = self._left_s is not None and now_s - self._left_s <= _MOST_SILENT_S
        if not lately_left or sender.name != self._sender.name:
            return False
        self._sender, self._reconnects = sender, True
        self._joined_s, self._left_s = math.inf, None
        return True

    def point(self, name: AxisName, angle_deg: float, now_s: float) -> None:
        super().point(name, angle_deg, now_s)
        axis, setup = self.axes[name], self._context.setup
        assert isinstance(axis, _LeadingAxis)
        axis.lead(angle_deg, now_s, setup.config.axes[name], setup.tick_s)

    def hear(self, azimuth_deg: float, elevation_deg: float, now: Instant) -> None:
        """Note the direction that the client sent."""
        self.polled(now)
        self._joined_s = min(self._joined_s, now.monotonic_s)
        read_deg = bearing(self._context.setup.mount, self._context.rotator.angles_deg)
        gap_deg = read_deg[0] - azimuth_deg, read_deg[1] - elevation_deg
        if elevation_deg > 90:
            azimuth_deg, elevation_deg = azimuth_deg + 180, 180 - elevation_deg
            gap_deg = gap_deg[0], -gap_deg[1]
        self._recogniser.hear(SentDirection(now.utc_s, azimuth_deg % 360, elevation_deg, *gap_deg))
        self._new_position = True

    def polled(self, now: Instant) -> None:
        self._now = now
        self._heard_s.append(now.monotonic_s)
        self._awaits_client = False

    def describe(self, now_s: float) -> tuple[Mode, str]:
        if (planned := self._planned) is None:
            return super().describe(now_s)
        doing = "following" if now_s >= planned.plan.start_s else "waiting for"
        name = planned.name or "what may be one of several satellites"
        return "manual", f"{doing} {name} with the client: {planned.plan.summary}"

    def steer(self, now: Instant) -> Setpoints:
        self._now = now
        switched_off = self._context.setup.config.clients.follow != "predict"
        if switched_off or self._is_silent(now.monotonic_s):
            self._let_go()
        elif not self._awaits_client:
            self._recogniser.update(self._context.setup, now.utc_s)
            before = self._planned
            self._update_plan(now.utc_s)
            planned = self._planned
            if planned and not planned.sure and (self._new_position or planned is not before):
                self._take_winding(planned.plan)
        self._new_position = False
        if self._planned is None or not self._planned.sure:
            return super().steer(now)
        for axis in self.axes.values():  # or the end of the plan would return to an old goal
            axis.goal = None
        return setpoints_along(self._planned.plan, now, self._context.setup)

    def wait(self) -> None:
        super().wait()
        self._drop_plan()

    def goes_on_after_pause(self) -> bool:
        self._awaits_client = True
        return super().goes_on_after_pause()

    def expects_motion(self, now: Instant) -> bool:
        soon = self._planned is not None and now.utc_s > self._planned.plan.start_s - RUN_UP_S
        return soon or super().expects_motion(now)

    def hang_up(self, sender: Sender) -> None:
        super().hang_up(sender)
        if sender is not self._sender:
            return
        now_s = self._now.monotonic_s
        self._left_s = now_s if now_s - self._joined_s <= _BRIEF_S else None
        # Keep the match for a client that reconnects for each command: only silence ends that.
        if self._left_s is None or not self._reconnects:
            self._heard_s.clear()
            self._let_go()

    def clock_jumped(self) -> None:
        self._drop_plan()
        self._recogniser = Recogniser(self._context.workers.scheduling)

    def _is_silent(self, now_s: float) -> bool:
        if not self._heard_s:
            return True
        usual_s = max((later - earlier for earlier, later in pairwise(self._heard_s)), default=0)
        return now_s - self._heard_s[-1] > min(max(2.5 * usual_s, _SILENT_S), _MOST_SILENT_S)

    def _update_plan(self, now_s: float) -> None:
        matches, planned = self._recogniser.matches, self._planned
        if not matches:
            self._end_plan()
            return
        if planned and now_s > planned.until_s:
            self._let_go()
            return
        inputs = _PlanInputs(self._context.setup, matches, self._recogniser.sure)
        try:
            if not self._planning.is_started and self._plan_is_due(inputs, now_s):
                self._plan_inputs, shafts = inputs, self._context.rotator.shafts(now_s)
                self._planning.start(partial(plan_for_matches, *inputs, shafts))
            if self._planning.is_done:
                before, self._planned = self.recognised, self._planning.take()
                if self.recognised not in (None, before):
                    log.info("Now %s", self.describe(now_s)[1])
        except SkyrotorError:  # go on by the client's own positions
            self._let_go(_REST_S)

    def _take_winding(self, plan: Plan) -> None:
        """Point where the client says, but on the plan's winding. A guess decides nothing else."""
        sent = self._recogniser.newest
        assert sent is not None
        mount, start_deg = self._context.setup.mount, plan.angles_at(plan.start_s)
        asked_deg = sent.azimuth_deg, sent.elevation_deg
        if start_deg[1] > 90:
            asked_deg = (sent.azimuth_deg + 180) % 360, 180 - sent.elevation_deg
        with contextlib.suppress(SkyrotorError):  # the client's own goal stands
            place_deg = reach(mount, *asked_deg, start_deg, any_winding=True)
            if math.dist(place_deg, self.commanded_deg) > _OTHER_WINDING_DEG:
                for name, angle_deg in zip(self.axes, place_deg, strict=True):
                    self.go(name, Goal(angle_deg))

    def _plan_is_due(self, new: _PlanInputs, now_s: float) -> bool:
        old, planned = self._plan_inputs, self._planned
        if old is None or planned is None or old.setup is not new.setup:
            return True
        if planned.more_to_come and now_s > planned.until_s - _RENEW_S:
            return True
        if new.matches is self._compared_matches:
            return False
        self._compared_matches, times_s = new.matches, now_s + np.array([0.0, 15.0])
        if (new.sure, len(new.matches)) != (old.sure, len(old.matches)):
            return True
        was, now = (one.matches[0].direction(new.setup.site, times_s) for one in (old, new))
        return bool(separation_deg(*was, *now).max() > _WORTH_A_PLAN_DEG)

    def _let_go(self, rest_s: float = 0.0) -> None:
        self._end_plan()
        self._recogniser.let_go(self._now.utc_s, rest_s)

    def _end_plan(self) -> None:
        """Drop the plan, and leave the axes with a sensible goal.

        A position that has just come is obeyed. Otherwise they brake, unless the pass has not
        begun: then they go on to its start.
        """
        planned = self._planned
        waits = planned is not None and planned.sure and self._now.utc_s < planned.plan.start_s
        if planned and waits and not self._new_position:
            place_deg = planned.plan.angles_at(planned.plan.start_s)
            for name, angle_deg in zip(self.axes, place_deg, strict=True):
                self.go(name, Goal(angle_deg))
        if self.recognised:
            log.info("No longer following %s", self.recognised)
        self._drop_plan()

    def _drop_plan(self) -> None:
        self._planning.cancel()
        self._planned = self._plan_inputs = None
