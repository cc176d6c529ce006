"""What every activity has in common, and the two that send no setpoints."""

import math
from abc import ABC, abstractmethod

from skyrotor.drive.settings import AxisName
from skyrotor.setup.planned_pass import FollowedPass, PlannedPass
from skyrotor.station.clock import Instant
from skyrotor.station.commands import Sender
from skyrotor.station.context import Context
from skyrotor.station.inhibits import Move
from skyrotor.station.rotator.axis import BRAKE, Setpoints
from skyrotor.station.status import Mode


class Activity(ABC):
    move = Move.POINT  # what the inhibits are asked for; at rest, whether it could move
    calibrates: AxisName | None = None  # whose count its encoder must leave alone
    homes_first = False  # even if the angles are known
    # For an activity that risks losing steps on purpose:
    may_stall: AxisName | None = None  # in the move under way, which its encoder must not judge
    unchecked: AxisName | None = None  # whose count is distrusted, if the activity ends now
    wants_homing: AxisName | None = None

    def __init__(self, context: Context) -> None:
        self._context = context

    @property
    def excludes_moves(self) -> bool:
        """Whether another move must wait for `stop`, as the count may be wrong."""
        return False

    @abstractmethod
    def describe(self, now_s: float) -> tuple[Mode, str]:
        """Return the status's mode and sentence."""

    @property
    def followed_pass(self) -> FollowedPass | None:
        return None

    @property
    def recognised_pass(self) -> PlannedPass | None:
        """The plan for the target that a client is taken to follow."""
        return None

    def error_deg(self, now_s: float) -> float:
        """Return the angle from the beam to where it should be. Only asked of one with a pass."""
        raise NotImplementedError

    def steer(self, now: Instant) -> Setpoints:
        """Do one tick's work. A SkyrotorError ends the activity."""
        return BRAKE

    def wait(self) -> None:  # noqa: B027 optional
        """Called in place of `steer` during homing, or while an inhibit stands against it."""

    def rejoin(self, name: AxisName) -> None:  # noqa: B027 optional
        """Called when a shaft that should have stood fast has slipped."""

    def clock_jumped(self) -> None:  # noqa: B027 optional
        """Called when UTC has jumped."""

    def goes_on_after_pause(self) -> bool:
        """Called when a pause of the main process has braked the motors. False ends it."""
        return False

    def is_over(self, now_s: float) -> bool:
        return False

    def expects_motion(self, now: Instant) -> bool:
        """Whether to leave the stored position withdrawn, and so spare the SD card."""
        return False

    def steady_until_s(self, now_s: float) -> float:
        """Return the UTC time before which it will only go on along the setpoints last given."""
        return -math.inf

    def hang_up(self, sender: Sender) -> None:  # noqa: B027 optional
        """Called when a connection ends."""


class Idle(Activity):
    def describe(self, now_s: float) -> tuple[Mode, str]:
        if all(axis.report.referenced for axis in self._context.rotator.axes.values()):
            return "idle", "waiting for a command"
        return "idle", "not homed; `home` finds the switches"


class Homing(Activity):
    """The drive looks for the switches by itself."""

    move = Move.HOME

    def describe(self, now_s: float) -> tuple[Mode, str]:
        return "homing", "looking for the home switches"
