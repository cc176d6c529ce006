"""Notices when a move has ended where it was sent, or the beam has reached its target."""

import contextlib
import math

from skyrotor.errors import SkyrotorError
from skyrotor.station.activities.following import Following
from skyrotor.station.activities.manual import Goal, Manual, Parking, Stowing, Sweeping
from skyrotor.station.activities.tracking import Tracking
from skyrotor.station.controller import Controller
from skyrotor.station.events import Arrived, Place

_LOOK_EVERY_S = 1.0  # spares the tick, as each look works out where the target is
_SHARE_OF_BEAM = 0.05  # a judgement: this far off the beam's middle costs 0.03 dB


class Arrivals:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._told_goals: list[Goal] = []
        self._told_tracking: Tracking | None = None  # until its target sets
        self._look_s = -math.inf

    def update(self) -> None:
        activity = self._controller.activity
        if self._controller.rotator.homing:
            return
        if isinstance(activity, Tracking):
            self._look_at_tracking(activity)
        # Another program's stream of positions would arrive every second, and so would a scan.
        elif isinstance(activity, Manual) and not isinstance(activity, Following | Sweeping):
            self._look_at_move(activity)

    def _look_at_move(self, move: Manual) -> None:
        if not (move.arrived and all(axis.shaft.settled for axis in move.axes.values())):
            return
        # A jog keeps the other axis's goal, which may have been reached and told of long ago.
        goals = [axis.goal for axis in move.axes.values() if axis.goal]
        if all(any(goal is told for told in self._told_goals) for goal in goals):
            return
        self._told_goals = goals
        if move.stopped_short:
            self._publish("short")
        elif isinstance(move, Parking):
            self._publish("park")
        else:
            self._publish("stow" if isinstance(move, Stowing) else "goal")

    def _look_at_tracking(self, tracking: Tracking) -> None:
        controller, now = self._controller, self._controller.clock.now()
        if not tracking.is_up(now.utc_s):
            self._told_tracking = None
        elif tracking is not self._told_tracking and now.monotonic_s >= self._look_s:
            self._look_s, config = now.monotonic_s + _LOOK_EVERY_S, controller.setup.config
            near_deg = _SHARE_OF_BEAM * config.antenna.beamwidth_deg + config.tolerance_deg
            with contextlib.suppress(SkyrotorError):  # decayed just now; the tick deals with that
                if tracking.error_deg(controller.measured_s()) <= near_deg:
                    self._told_tracking = tracking
                    self._publish("target")

    def _publish(self, place: Place) -> None:
        controller = self._controller
        now_s = controller.clock.now().utc_s
        controller.events.append(Arrived(now_s, place, *controller.rotator.angles_deg))
