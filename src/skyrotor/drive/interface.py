"""What passes between the controller and a drive. Times are monotonic seconds."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import TYPE_CHECKING, NamedTuple, Protocol

from skyrotor.drive.settings import AxisName, Gearing, Motion

if TYPE_CHECKING:
    from skyrotor.keep_out import KeepOut

RESTING_TICK_S = 0.5  # the longest that a `Steer` may put off the next
MOST_TRIAL_SPEED, MOST_TRIAL_ACCEL = 4.0, 8.0  # as multiples of the configured limits


class Pace(NamedTuple):
    speed_deg_s: float
    accel_deg_s2: float


@dataclass(frozen=True, slots=True)
class Setpoint:
    """Be at `angle_deg` at `time_s`, and go on at `rate_deg_s` until told otherwise."""

    time_s: float
    angle_deg: float
    rate_deg_s: float = 0.0
    speed_cap_deg_s: float | None = None  # move no faster than this, if it is below the limit
    # The angle at any later time, where a plan says, for a drive that must aim ahead.
    ahead: Callable[[float], float] | None = field(default=None, compare=False, repr=False)
    # Try this pace in place of the configured one. It lasts only while each setpoint repeats it,
    # and travel and zones bind as ever.
    trial: Pace | None = None

    def __reduce__(self) -> tuple[object, ...]:
        """The plan stays in this process."""
        course = self.time_s, self.angle_deg, self.rate_deg_s, self.speed_cap_deg_s
        return Setpoint, (*course, None, self.trial) if self.trial else course


@dataclass(frozen=True, slots=True)
class Steer:
    """Sent every tick, so it is also the heartbeat. An axis given None brakes and stands.

    An axis that is homing ignores it.
    """

    setpoints: tuple[Setpoint | None, Setpoint | None]
    # When the next tick is due. No report is needed much before; and while nothing moves, the
    # heartbeat is not missed until after.
    next_s: float = -inf

    def __reduce__(self) -> tuple[object, ...]:
        return Steer, (self.setpoints, self.next_s)


@dataclass(frozen=True, slots=True)
class Halt:
    """Brake both axes, and abandon any homing."""


@dataclass(frozen=True, slots=True)
class Home:
    axis: AxisName


@dataclass(frozen=True, slots=True)
class Declare:
    """Set the count of an axis at rest. Until the first one, an axis refuses to move."""

    axis: AxisName
    angle_deg: float
    referenced: bool  # False for a guess
    # From the AxisReport of the last run, so that a restart costs no backlash or coil phase.
    memory: tuple[int, int] = (0, 0)
    by_encoder: bool = False


@dataclass(frozen=True, slots=True)
class Correct:
    """The shaft has slipped: add this to its count, even in mid-move. Ignored while homing."""

    axis: AxisName
    by_deg: float


@dataclass(frozen=True, slots=True)
class Trip:
    """The shaft does not follow its motor: stop that axis dead, and raise this lasting fault."""

    axis: AxisName
    fault: str


@dataclass(frozen=True, slots=True)
class Retune:
    """New travel and speeds, which take effect once the axis is at rest."""

    axis: AxisName
    motion: Motion


@dataclass(frozen=True, slots=True)
class Regear:
    """New gearing and motion for an axis at rest, and its count in the new steps."""

    gearing: Gearing
    motion: Motion
    count: Declare  # which names the axis; its memory gives the slack
    rebuilds_mock: bool = False  # the simulated axis is built as the config says, so it follows


@dataclass(frozen=True, slots=True)
class Distrust:
    """The motor may have lost steps, so its count is only a guess until it is homed."""

    axis: AxisName


@dataclass(frozen=True, slots=True)
class Rezone:
    """New keep-out zones, which take effect at once."""

    zones: "KeepOut | None"


@dataclass(frozen=True, slots=True)
class Clear:
    """Forget the fault, unless its cause is still there."""


@dataclass(frozen=True, slots=True)
class LastingFault:
    """What only a person may clear, and so what a restart must not."""

    texts: tuple[str, ...]
    cut_off: bool  # the motors stay off
    tripped_ends: tuple[int, int]  # -1 or +1 for an axis whose limit switch was hit, else 0


@dataclass(frozen=True, slots=True)
class Restore:
    """Take up the fault that stood when the last run ended."""

    fault: LastingFault


Order = (
    Steer
    | Halt
    | Home
    | Declare
    | Correct
    | Trip
    | Retune
    | Regear
    | Distrust
    | Rezone
    | Clear
    | Restore
)


class AxisReport(NamedTuple):  # which is quicker than a dataclass to make and to pickle
    angle_deg: float  # from the count
    rate_deg_s: float
    moving: bool  # False only when no pulse will come without a new order
    referenced: bool  # the count is known to match the shaft
    homing: bool
    limit: int  # -1 or +1 while that end's limit switch is pressed, else 0
    lost_steps: int | None  # how far off the last homing found a referenced count
    memory: tuple[int, int]  # steps of slack taken up, and coil phase
    simulated_deg: float | None  # the mock's true shaft angle
    motor_deg: float = 0.0  # the net travel of all pulses, however the count was renumbered
    by_encoder: bool = False  # one has set the count, so it keeps off the ends of travel
    switches: tuple[bool, bool, bool] = (False, False, False)  # pressed: home, min limit, max limit
    pulses: int = 0  # net, in the direction that the angle grows when invert_dir is false
    run_steps: int = 0  # since the motor last reversed, with their sign; 0 until it first moves


@dataclass(frozen=True, slots=True)
class Report:
    orders_seen: int  # how many orders the engine had acted on when it made this report
    axes: tuple[AxisReport, AxisReport]
    # Cause and remedy. While it stands, neither axis moves, except that an axis whose limit
    # switch is or was pressed follows setpoints that lead away from it.
    fault: str | None
    warning: str | None  # such as real-time priority refused, or late pulses
    time_s: float = field(default=inf, compare=False)  # when it was made
    lasting_fault: LastingFault | None = None
    stow_input: bool = False  # the wind switch is on, or was a moment ago
    out_of_contact: bool = False  # that is the fault, and it ends by itself
    counted: bool = True  # False where the angles are read, so that none can be declared or lost
    paused: bool = False  # the only fault is that the ticks stopped in mid-move
    faults_raised: int = 0  # so far, so that a second one shows while the first stands
    stop_button: bool = False  # the emergency stop is pressed now

    def __reduce__(self) -> tuple[object, ...]:
        """As for `Steer`: a frozen dataclass's own way looks up its fields anew every time."""
        return Report, tuple(getattr(self, name) for name in Report.__match_args__)


class Drive(Protocol):
    """The controller's end of whatever moves the shafts. Neither method waits or raises."""

    def send(self, order: Order) -> None: ...

    def report(self) -> Report:
        """Return the latest report. A dead or frozen engine shows as a fault in it."""
        ...


class RunningDrive(Drive, Protocol):
    """A drive in real time, as the daemon starts and ends it."""

    alive: bool  # False once only a restart can help

    def wait_ready(self) -> None: ...

    def close(self) -> Report:
        """Stop the motors, wait for that, and return the last report."""
        ...
