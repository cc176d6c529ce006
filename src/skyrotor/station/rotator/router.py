"""Leads the shafts round the keep-out zones. Every activity's setpoints pass through here.

Activities ask for angles, and the drive refuses to enter a zone but cannot find a way round one. So
in each tick `Router.lead` looks at the goal (the angles asked for), and does one of these:

- Direct: no zone is in the way, and the setpoints pass unchanged.
- Leaving: the boom is inside a zone, and is led out by the shortest way.
- Detour: the setpoints are replaced by the furthest waypoint that can be reached directly. The
  route comes from `KeepOut.route`, and is kept from tick to tick while it still serves.
- Stopping short: the goal is in a zone, or there is no route, or the route would move an axis that
  was told to stay. The shafts go as near as they can, and `at_last_stop` is set.
- Homing: the setpoints are ignored. One axis at a time is homed, from the starting places that
  `homing_order` chooses.

An axis is lost when its angle is unknown. The router only advises: the `Rotator` gives the orders.
The three thresholds below are judgements.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from skyrotor.config.model import Config
from skyrotor.drive.interface import Setpoint
from skyrotor.errors import SkyrotorError
from skyrotor.keep_out import KeepOut, Point, moved, spanned
from skyrotor.station.rotator.axis import BRAKE, HomingState, RotatorAxis, Setpoints
from skyrotor.station.rotator.homing_order import HomingOrder, HomingStep, Known

_NOWHERE: Point = math.inf, math.inf
_REST_TICKS = 3  # an axis that the drive kept waiting for the other sets off within this time
_STUCK_TICKS = 30  # warn after this long at rest short of a waypoint
_SAME_GOAL_DEG = 2.0  # a route is kept for a goal that moves less than this


class Lead(NamedTuple):
    """What the router advises for one tick."""

    setpoints: Setpoints
    may_home: RotatorAxis | None = None  # its search for the switch is now clear of the zones
    cannot_home: bool = False  # no search is clear, so homing must be given up


class Router:
    def __init__(self, config: Config, zones: KeepOut, axes: Sequence[RotatorAxis]) -> None:
        self.zones = zones
        self._axes = axes
        self._speeds = config.azimuth.max_speed_deg_s, config.elevation.max_speed_deg_s
        self._margins_deg = config.azimuth.encoder_margin_deg, config.elevation.encoder_margin_deg
        self._homing_order = HomingOrder(config, zones)
        self._way: list[Point] | None = None
        self._way_to = _NOWHERE
        self._homing_step: HomingStep | None = None
        self._detoured = False  # the last tick led to a waypoint, not to that step's start
        self._can_home: tuple[Known, bool] | None = None  # cached: the angles, and the answer
        self._ticks_at_rest = 0
        self._ticks_stuck = 0  # ticks at rest although there is a waypoint to go to
        self.at_last_stop = False  # the setpoints last given lead as near to the goal as can be

    @property
    def _here(self) -> Point:
        return self._axes[0].report.angle_deg, self._axes[1].report.angle_deg

    @property
    def _known(self) -> Known:
        azimuth, elevation = (
            a.report.angle_deg if a.report.referenced else None for a in self._axes
        )
        return azimuth, elevation

    @property
    def has_come_to_rest(self) -> bool:
        """Whether both axes have rested so long that neither can be waiting for the other."""
        return self._ticks_at_rest >= _REST_TICKS and all(axis.settled for axis in self._axes)

    def blocks(self, goal: Point) -> bool:
        """Whether a zone is in the direct way. With a lost axis, only the drive can tell."""
        return None not in self._known and self.zones.zone_between(self._here, goal) is not None

    def keeps_from(self, goal: Point) -> bool:
        """Whether a zone is in the direct way, other than when the boom is inside one."""
        return self.blocks(goal) and not self.zones.zone_at(self._here)

    def lead(self, setpoints: Setpoints, now_s: float) -> Lead:
        """Return the setpoints, or in their place the next waypoint on the way to them."""
        settled = all(axis.settled for axis in self._axes)
        self._ticks_at_rest = self._ticks_at_rest + 1 if settled else 0
        stuck, self._ticks_stuck = self._ticks_stuck, 0
        if any(axis.homing for axis in self._axes):
            return self._home(now_s)
        self._homing_step = None
        led = self._lead(setpoints, now_s) if any(setpoints) else setpoints
        if settled and led is not setpoints and not self.at_last_stop:
            self._ticks_stuck = stuck + 1
        return Lead(led)

    def require_way_to(self, goal: Point) -> None:
        place = f"azimuth {goal[0]:g}°, elevation {goal[1]:g}°"
        if name := self.zones.zone_at(goal):
            raise SkyrotorError(
                f'The shafts at {place} would be inside the keep-out zone "{name}". '
                "Choose a direction outside it."
            )
        if self.blocks(goal) and not self.zones.has_route(self._here, goal):
            raise SkyrotorError(
                f"There is no way to {place} within travel that keeps out of "
                f'"{self.zones.zone_between(self._here, goal)}". Choose a direction on this side.'
            )

    def stop_short(
        self, axis: int, start: Point, other_deg: float, to_deg: float
    ) -> tuple[float, str]:
        """Return how far a jog may go while the other axis goes on to `other_deg`, and why."""
        zones = self.zones
        if None not in self._known and (name := zones.zone_at(start)):
            outside = zones.way_out(start) or start
            way_deg, by_deg = outside[axis] - start[axis], to_deg - start[axis]
            if way_deg * by_deg <= 0:
                raise SkyrotorError(self._way_out(name, start, outside))
            if abs(by_deg) <= abs(way_deg):
                return to_deg, ""
            start = moved(start, axis, outside[axis])
            if zones.zone_at(start):
                return outside[axis], "; the rest of the way out is on the other axis"
        spans = spanned(start, moved(start, 1 - axis, other_deg))
        if self._axes[axis].report.referenced and not self._axes[1 - axis].report.referenced:
            spans = zones.wherever(spans, 1 - axis)
        stop_deg = zones.stop_short(spans, axis, to_deg)
        if stop_deg == to_deg:
            return to_deg, ""
        beyond_deg = stop_deg + math.copysign(1.01 * zones.clearance_deg[axis], to_deg - stop_deg)
        ahead = min(stop_deg, beyond_deg), max(stop_deg, beyond_deg)
        name = zones.touching((spans[0], ahead) if axis else (ahead, spans[1]))
        return stop_deg, f', short of the keep-out zone "{name}"'

    def warning(self) -> str | None:
        name = None if None in self._known else self.zones.zone_at(self._here)
        if not name and self._ticks_stuck >= _STUCK_TICKS:
            return (
                "The rotator stops too far short of its positions to get round a keep-out zone. "
                "Jog it past the corner, and narrow its controller's dead band."
            )
        return name and (
            f'The boom is inside the keep-out zone "{name}". The next move begins with the '
            "shortest way out. If it is not really there, correct the zone or use `position`."
        )

    def why_not_home(self) -> str | None:
        """Return the reason, if an axis is lost and its search might enter a zone."""
        known = self._known
        lost = [k for k, axis in enumerate(self._axes) if known[k] is None and axis.has_home_switch]
        if not lost:
            return None
        if self._can_home is None or self._can_home[0] != known:
            self._can_home = known, self._homing_order.find(lost, known) is not None
        if self._can_home[1]:
            return None
        name = self._axes[lost[0]].name
        return (
            f"The {name} shaft's angle is unknown, and homing might take the boom through a "
            f"keep-out zone. Look at the antenna, then declare the angle with `position {name[:2]} "
            "ANGLE`; or watch it while you `home`."
        )

    def promise_for_homing(self, names: Sequence[str]) -> str:
        """Return what to add to the answer to `home`, or refuse it."""
        wanted = [k for k, axis in enumerate(self._axes) if axis.name in names]
        if self._homing_order.find(wanted, self._known):
            return ", clear of the keep-out zones"
        if None not in self._known:
            raise SkyrotorError(
                "The home switches cannot be reached without entering a keep-out zone. Move the "
                "switch or the zone; or declare the angles with `position`."
            )
        return "; it may enter a keep-out zone, so watch it and be ready to `stop`"

    def _way_out(self, name: str, here: Point, outside: Point) -> str:
        jogs = [
            f"`jog {axis.name[:2]} {math.copysign(math.ceil(abs(by_deg) * 10) / 10, by_deg):+g}`"
            for axis, from_deg, to_deg in zip(self._axes, here, outside, strict=True)
            if (by_deg := to_deg - from_deg)
        ]
        return (
            f'The boom is inside the keep-out zone "{name}", and may take only the shortest way '
            f"out: {' and '.join(jogs)}."
        )

    def _lead(self, setpoints: Setpoints, now_s: float) -> Setpoints:
        here, zones = self._here, self.zones
        asked = [point.angle_deg if point else here[axis] for axis, point in enumerate(setpoints)]
        azimuth_deg, elevation_deg = (
            self._within_reach(axis, asked[axis]) if point else here[axis]
            for axis, point in enumerate(setpoints)
        )
        goal = azimuth_deg, elevation_deg
        self.at_last_stop = False
        if not self.blocks(goal):
            self._way_to = _NOWHERE
            # The goal was clipped to the travel. If a zone blocks the original, go no further.
            self.at_last_stop = list(goal) != asked and self.blocks((asked[0], asked[1]))
            return setpoints
        if zones.zone_at(here):
            place = zones.way_out(here) or here
            if None in setpoints:  # a jog may be for only a part of the way
                place = _clipped(goal, here, place)
                self.at_last_stop = True
        elif None not in setpoints and (waypoint := self._waypoint(here, goal)):
            place = waypoint
        else:  # an axis that was told to stay is never moved
            place = moved(here, 0, zones.stop_short(spanned(here, here), 0, goal[0]))
            place = moved(place, 1, zones.stop_short(spanned(here, place), 1, goal[1]))
            self.at_last_stop = True
        azimuth, elevation = (
            point
            and Setpoint(
                now_s, angle_deg, 0.0, point.speed_cap_deg_s if self.at_last_stop else None
            )
            for point, angle_deg in zip(setpoints, place, strict=True)
        )
        return azimuth, elevation

    def _within_reach(self, axis: int, angle_deg: float) -> float:
        """Return the nearest angle to which the drive will go."""
        low_deg, high_deg = self.zones.travel[axis]
        margin_deg = self._margins_deg[axis] if self._axes[axis].report.by_encoder else 0.0
        return min(max(angle_deg, low_deg + margin_deg), high_deg - margin_deg)

    def _waypoint(self, here: Point, goal: Point) -> Point | None:
        """Return the furthest waypoint in direct reach, or None if there is no route.

        A goal inside a zone is replaced by the nearest place outside it.
        """
        zones = self.zones
        if zones.zone_at(goal):
            goal = zones.way_out(goal) or here
            if not zones.zone_between(here, goal):
                self.at_last_stop = True
                return goal
        if math.dist(goal, self._way_to) < _SAME_GOAL_DEG:
            if self._way is None and goal == self._way_to:
                return None
            if self._way and not zones.zone_between(self._way[-1], goal):
                for waypoint in reversed(self._way):
                    if not zones.zone_between(here, waypoint):
                        return waypoint
        way = zones.route(here, goal, self._speeds) if zones.has_route(here, goal) else None
        self._way, self._way_to = way and way[:-1], goal
        return way[0] if way else None

    def _home(self, now_s: float) -> Lead:
        """Home one axis at a time, each from a place where its search is clear."""
        if any(axis.homing in (HomingState.WANTED, HomingState.RUNNING) for axis in self._axes):
            return Lead(BRAKE)
        fresh = self._homing_step is None
        if fresh and not all(axis.settled for axis in self._axes):
            return Lead(BRAKE)
        self._homing_step = step = self._homing_step or self._next_homing_step()
        if step is None:
            return Lead(BRAKE, cannot_home=True)
        if not fresh and not self._detoured and self.has_come_to_rest:
            self._homing_step = None
            return Lead(BRAKE, may_home=self._axes[step.axis])
        azimuth, elevation = (None if a is None else Setpoint(now_s, a) for a in step.start)
        setpoints = self._lead((azimuth, elevation), now_s)
        self._detoured = setpoints != (azimuth, elevation)
        return Lead(setpoints)

    def _next_homing_step(self) -> HomingStep | None:
        wanted, known = [k for k, axis in enumerate(self._axes) if axis.homing], self._known
        if steps := self._homing_order.find(wanted, known):
            return steps[0]
        return self._homing_order.likeliest(wanted, known, self._here) if None in known else None


def _clipped(point: Point, one: Point, other: Point) -> Point:
    (left_deg, right_deg), (low_deg, high_deg) = spanned(one, other)
    return min(max(point[0], left_deg), right_deg), min(max(point[1], low_deg), high_deg)
