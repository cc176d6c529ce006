"""Going to an angle on each axis: by hand, to park or to stow.

Each axis has at most one `Goal`, which is new, then sent, then reached. An axis at rest has arrived
only if its goal was sent before. So wherever rest may have another cause, such as homing or a
waypoint round a keep-out zone, `sent` is cleared and the goal counts as new again.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from skyrotor.drive.interface import Setpoint
from skyrotor.drive.settings import AxisName
from skyrotor.station.activities.activity import Activity
from skyrotor.station.clock import Instant
from skyrotor.station.commands import Sender
from skyrotor.station.context import Context
from skyrotor.station.inhibits import Move
from skyrotor.station.rotator.axis import RotatorAxis, Setpoints
from skyrotor.station.status import AT_REST, Mode

if TYPE_CHECKING:
    from skyrotor.station.rotator.router import Router


@dataclass
class Goal:
    angle_deg: float
    speed_deg_s: float | None = None
    turner: Sender | None = None  # set for a turn that goes on until stopped: who began it
    lapses_s: float = math.inf  # when it is dropped, reached or not
    sent: bool = False
    reached: bool = False
    diverted: bool = False  # the router has had to find a way to it


class ManualAxis:
    def __init__(self, shaft: RotatorAxis, goal: Goal | None) -> None:
        self.shaft = shaft
        self.goal = goal

    @property
    def commanded_deg(self) -> float:
        """Where it was last sent; or where it is, after a stop or in an endless turn."""
        goal = self.goal
        return self.shaft.report.angle_deg if goal is None or goal.turner else goal.angle_deg

    def expects_motion(self, now_s: float) -> bool:
        return False

    def setpoint(self, now_s: float) -> Setpoint | None:
        goal = self.goal
        if goal is None or now_s >= goal.lapses_s:
            self.goal = None
            return None
        goal.reached |= goal.sent and self.shaft.settled
        goal.sent = True
        # Stop sending a goal once reached, so that a later change of travel moves nothing.
        return None if goal.reached else Setpoint(now_s, goal.angle_deg, 0.0, goal.speed_deg_s)


class Manual(Activity):
    """An axis that is given no new goal keeps the one that it had in the `previous` activity."""

    detours_on_both_axes = False  # whether a detour may move an axis that has no goal

    def __init__(self, context: Context, previous: Activity | None = None) -> None:
        super().__init__(context)
        self.axes: dict[AxisName, ManualAxis] = (
            dict(previous.axes)
            if isinstance(previous, Manual) and not isinstance(previous, Sweeping)
            else {name: ManualAxis(shaft, None) for name, shaft in context.rotator.axes.items()}
        )

    @property
    def arrived(self) -> bool:
        return all(axis.goal is None or axis.goal.reached for axis in self.axes.values())

    @property
    def commanded_deg(self) -> tuple[float, float]:
        return self.axes["azimuth"].commanded_deg, self.axes["elevation"].commanded_deg

    @property
    def stopped_short(self) -> bool:
        router = self._context.rotator.router
        return bool(router and self.arrived and router.keeps_from(self.commanded_deg))

    def go(self, name: AxisName, goal: Goal | None) -> None:
        """With no goal, the axis stops."""
        self.axes[name] = ManualAxis(self.axes[name].shaft, goal)

    def describe(self, now_s: float) -> tuple[Mode, str]:
        if self.stopped_short:
            return "manual", "stopped short by a keep-out zone"
        azimuth_deg, elevation_deg = self.commanded_deg
        going = f"going to azimuth {azimuth_deg:.1f}°, elevation {elevation_deg:.1f}°"
        return "manual", AT_REST if self.arrived else going

    def steer(self, now: Instant) -> Setpoints:
        router = self._context.rotator.router
        if router and not self.arrived:
            if router.blocks(self.commanded_deg):
                return self._detour(router, now)
            for axis in self.axes.values():
                # The drive may keep one axis waiting until the other has cleared a corner.
                if axis.goal and not router.has_come_to_rest:
                    axis.goal.sent = False
        return self._setpoints(now)

    def _detour(self, router: "Router", now: Instant) -> Setpoints:
        """Keep sending the goals during a detour: resting at a waypoint is not arriving."""
        axes = self.axes.values()
        for axis in axes:
            if axis.goal is None and self.detours_on_both_axes:
                axis.goal = Goal(axis.commanded_deg)
        goals = [axis.goal for axis in axes if axis.goal]
        done = router.at_last_stop and router.has_come_to_rest and all(g.diverted for g in goals)
        for goal in goals:
            goal.sent, goal.reached, goal.diverted = False, done, not done
        setpoints = self._setpoints(now)
        for goal in goals:
            goal.sent = False
        return setpoints

    def _setpoints(self, now: Instant) -> Setpoints:
        azimuth, elevation = self.axes.values()
        return azimuth.setpoint(now.monotonic_s), elevation.setpoint(now.monotonic_s)

    def wait(self) -> None:
        for axis in self.axes.values():
            if axis.goal:
                axis.goal.sent = False

    def expects_motion(self, now: Instant) -> bool:
        return any(axis.expects_motion(now.monotonic_s) for axis in self.axes.values())

    def _take_up_goals(self) -> bool:
        """After a pause, set off again for each goal, but end any turn that goes until stopped."""
        self.wait()
        for name, axis in self.axes.items():
            if axis.goal and axis.goal.turner:
                self.go(name, None)
        return True

    def rejoin(self, name: AxisName) -> None:
        if goal := self.axes[name].goal:
            goal.sent = goal.reached = False

    def hang_up(self, sender: Sender) -> None:
        for name, axis in self.axes.items():
            if axis.goal and axis.goal.turner is sender:
                self.go(name, None)


class Sweeping(Manual):
    """A feature moves the beam to measure it. A schedule takes the antenna back only for a pass.

    Its goals end with it, or a jog or a stop of one axis would leave the other sweeping on.
    """

    def describe(self, now_s: float) -> tuple[Mode, str]:
        return "manual", "measuring the signal"

    def steady_until_s(self, now_s: float) -> float:
        return math.inf if self.arrived else -math.inf


class Parking(Manual):
    def __init__(self, context: Context, *, homes_first: bool = False) -> None:
        super().__init__(context)
        self.homes_first = homes_first
        for name, axis in context.setup.config.axes.items():
            self.go(name, Goal(axis.parks_at_deg))

    @property
    def outdated(self) -> bool:
        """Whether the config's park position has changed since. The antenna does not follow it."""
        return self.commanded_deg != self._context.setup.config.park_deg

    def describe(self, now_s: float) -> tuple[Mode, str]:
        if self.outdated or self.stopped_short:
            return super().describe(now_s)
        return ("parked", "parked") if self.arrived else ("manual", "parking")

    def goes_on_after_pause(self) -> bool:
        return self._take_up_goals()

    def steady_until_s(self, now_s: float) -> float:
        return math.inf if self.arrived else -math.inf


class Stowing(Manual):
    move = Move.STOW

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        for name, axis in context.setup.config.axes.items():
            self.go(name, Goal(axis.stows_at_deg))

    def describe(self, now_s: float) -> tuple[Mode, str]:
        if self.stopped_short:
            return super().describe(now_s)
        return "manual", "stowed" if self.arrived else "stowing"

    def goes_on_after_pause(self) -> bool:
        return self._take_up_goals()
