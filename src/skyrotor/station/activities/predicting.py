"""Following a client by foresight: a plan for the target that it follows, or else its own rate."""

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
from skyrotor.setup.setup import Setup
from skyrotor.station.activities.activity import Activity
from skyrotor.station.activities.following import GAP_S, ClientAxis, Following
from skyrotor.station.activities.manual import Goal
from skyrotor.station.activities.tracking import RUN_UP_S, setpoints_along
from skyrotor.station.clock import Instant
from skyrotor.station.commands import Sender
from skyrotor.station.context import Context
from skyrotor.station.recognition.candidates import Flight, plan_flight
from skyrotor.station.recognition.matching import Match, Position
from skyrotor.station.recognition.recogniser import Recogniser
from skyrotor.station.rotator.axis import Setpoints
from skyrotor.station.status import Mode

log = logging.getLogger("skyrotor")

_STEADY_COUNT = 4  # of positions on one line
_OVERRUN_DEG = 0.08  # beyond one interval's lead, as the next position waits for a tick
_SILENT_S, _MOST_SILENT_S = 5.0, 30.0
_BRIEF_S = 1.0  # from a position to the end of a connection that was made for it alone
_WORTH_A_PLAN_DEG = 0.04
_OTHER_WINDING_DEG = 45.0
_RENEW_S = 600.0  # before the end of one piece of a long pass
_REST_S = 3.0  # after a match that gave nothing to fly


class _Lead(NamedTuple):
    line: Setpoint
    end_deg: float
    brakes_s: float
    ends_s: float


class _LeadingAxis(ClientAxis):
    """Runs on at a steady stream's rate for one interval. If no more comes, it goes back."""

    _lead: _Lead | None = None
    _heard: tuple[tuple[float, float], ...] = ()

    def point(self, angle_deg: float, now_s: float, deadband_deg: float) -> None:
        self._lead = None
        super().point(angle_deg, now_s, deadband_deg)

    def lead(self, angle_deg: float, now_s: float, limits: AxisConfig, tick_s: float) -> None:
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


class _Premises(NamedTuple):
    setup: Setup
    matches: tuple[Match, ...]
    sure: bool


class Predicting(Following):
    """Lasts for as long as one client stays in charge, on one connection or one a command."""

    _axis_kind = _LeadingAxis

    def __init__(self, context: Context, previous: Activity, sender: Sender) -> None:
        super().__init__(context, previous)
        self._sender = sender
        self._joined_s = math.inf  # this connection's first position
        self._left_s: float | None = None  # when it ended, if it was brief
        self._reconnects = False
        self._recogniser = Recogniser(context.workers.scheduling)
        self._flight: Flight | None = None
        self._planning: Job[Flight] = Job(context.workers.planning, "planning")
        self._premises: _Premises | None = None
        self._weighed: tuple[Match, ...] = ()
        self._heard_s: deque[float] = deque(maxlen=5)
        self._now = Instant(0.0, 0.0)
        self._awaits_word = False  # after a pause
        self._new_position = False

    @property
    def recognised(self) -> str | None:
        return self._flight.name if self._flight else None

    def goes_on_with(self, sender: Sender) -> bool:
        """Return whether this is the same client, and if it has connected anew, take that up."""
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
        self._recogniser.hear(Position(now.utc_s, azimuth_deg % 360, elevation_deg, *gap_deg))
        self._new_position = True

    def polled(self, now: Instant) -> None:
        self._now = now
        self._heard_s.append(now.monotonic_s)
        self._awaits_word = False

    def describe(self, now_s: float) -> tuple[Mode, str]:
        if (flight := self._flight) is None:
            return super().describe(now_s)
        doing = "following" if now_s >= flight.plan.start_s else "waiting for"
        name = flight.name or "what may be one of several satellites"
        return "manual", f"{doing} {name} with the client: {flight.plan.summary}"

    def steer(self, now: Instant) -> Setpoints:
        self._now = now
        switched_off = self._context.setup.config.clients.follow != "predict"
        if switched_off or self._is_silent(now.monotonic_s):
            self._let_go()
        elif not self._awaits_word:
            self._recogniser.update(self._context.setup, now.utc_s)
            before = self._flight
            self._update_flight(now.utc_s)
            flight = self._flight
            if flight and not flight.sure and (self._new_position or flight is not before):
                self._take_winding(flight.plan)
        self._new_position = False
        if self._flight is None or not self._flight.sure:
            return super().steer(now)
        for axis in self.axes.values():  # so that nothing leads back to a position long past
            axis.goal = None
        return setpoints_along(self._flight.plan, now, self._context.setup)

    def wait(self) -> None:
        super().wait()
        self._drop_flight()

    def goes_on_after_pause(self) -> bool:
        self._awaits_word = True
        return super().goes_on_after_pause()

    def expects_motion(self, now: Instant) -> bool:
        soon = self._flight is not None and now.utc_s > self._flight.plan.start_s - RUN_UP_S
        return soon or super().expects_motion(now)

    def hang_up(self, sender: Sender) -> None:
        super().hang_up(sender)
        if sender is not self._sender:
            return
        now_s = self._now.monotonic_s
        self._left_s = now_s if now_s - self._joined_s <= _BRIEF_S else None
        # Of a client that hangs up after every command, only silence says that it has gone.
        if self._left_s is None or not self._reconnects:
            self._heard_s.clear()
            self._let_go()

    def clock_jumped(self) -> None:
        self._drop_flight()
        self._recogniser = Recogniser(self._context.workers.scheduling)

    def _is_silent(self, now_s: float) -> bool:
        if not self._heard_s:
            return True
        usual_s = max((later - earlier for earlier, later in pairwise(self._heard_s)), default=0)
        return now_s - self._heard_s[-1] > min(max(2.5 * usual_s, _SILENT_S), _MOST_SILENT_S)

    def _update_flight(self, now_s: float) -> None:
        matches, flight = self._recogniser.matches, self._flight
        if not matches:
            self._end_flight()
            return
        if flight and now_s > flight.until_s:
            self._let_go()
            return
        premises = _Premises(self._context.setup, matches, self._recogniser.sure)
        try:
            if not self._planning.is_started and self._plan_is_due(premises, now_s):
                self._premises, shafts = premises, self._context.rotator.shafts(now_s)
                self._planning.start(partial(plan_flight, *premises, shafts))
            if self._planning.is_done:
                before, self._flight = self.recognised, self._planning.take()
                if self.recognised not in (None, before):
                    log.info("Now %s", self.describe(now_s)[1])
        except SkyrotorError:  # the client's own positions still serve
            self._let_go(_REST_S)

    def _take_winding(self, plan: Plan) -> None:
        """Stand where the client says, on the plan's winding: a guess is good for no more."""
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

    def _plan_is_due(self, new: _Premises, now_s: float) -> bool:
        old, flight = self._premises, self._flight
        if old is None or flight is None or old.setup is not new.setup:
            return True
        if flight.more_to_come and now_s > flight.until_s - _RENEW_S:
            return True
        if new.matches is self._weighed:
            return False
        self._weighed, times_s = new.matches, now_s + np.array([0.0, 15.0])
        if (new.sure, len(new.matches)) != (old.sure, len(old.matches)):
            return True
        was, now = (one.matches[0].direction(new.setup.site, times_s) for one in (old, new))
        return bool(separation_deg(*was, *now).max() > _WORTH_A_PLAN_DEG)

    def _let_go(self, rest_s: float = 0.0) -> None:
        self._end_flight()
        self._recogniser.let_go(self._now.utc_s, rest_s)

    def _end_flight(self) -> None:
        """Obey the position that has just come; or else brake, unless the pass is yet to begin."""
        flight = self._flight
        waits = flight is not None and flight.sure and self._now.utc_s < flight.plan.start_s
        if flight and waits and not self._new_position:
            place_deg = flight.plan.angles_at(flight.plan.start_s)
            for name, angle_deg in zip(self.axes, place_deg, strict=True):
                self.go(name, Goal(angle_deg))
        if self.recognised:
            log.info("No longer following %s", self.recognised)
        self._drop_flight()

    def _drop_flight(self) -> None:
        self._planning.cancel()
        self._flight = self._premises = None
