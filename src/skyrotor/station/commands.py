"""The one set of commands, into which every protocol translates."""

import math
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Literal, Protocol

from skyrotor.drive.settings import AxisName
from skyrotor.station.setup import Setup
from skyrotor.station.status import Status


@dataclass(frozen=True, eq=False)
class Sender:
    """One connection, named for the status and the log."""

    name: str


@dataclass(frozen=True)
class Jog:
    """Trim the pointing while tracking; otherwise move from the last commanded angle."""

    axis: AxisName
    by_deg: float


@dataclass(frozen=True)
class Goto:
    azimuth_deg: float
    elevation_deg: float


@dataclass(frozen=True)
class Point:
    """Another program's position, perhaps one of a stream. None leaves that axis as it is."""

    azimuth_deg: float | None
    elevation_deg: float | None


@dataclass(frozen=True)
class Turn:
    """Turn until the end of travel, a stop, the sender hanging up, or `lapse_s` has passed."""

    axis: AxisName
    direction: Literal[-1, 1]
    speed_deg_s: float | None = None  # None, or anything above it, is top speed
    lapse_s: float = math.inf


@dataclass(frozen=True)
class Stop:
    """Stop everything; or just one axis, if the antenna is being moved by hand."""

    axis: AxisName | None = None
    routine: bool = False  # rotctld's `S`, which trackers also send whenever they leave


@dataclass(frozen=True)
class Track:
    target: str


@dataclass(frozen=True)
class Offset:
    """Set what is added to every tracked direction."""

    axis: AxisName
    angle_deg: float


@dataclass(frozen=True)
class Shift:
    """Say how far the tracked satellite runs ahead of its elements."""

    ahead_s: float


@dataclass(frozen=True)
class Position:
    """Declare where a shaft really points."""

    axis: AxisName
    angle_deg: float


@dataclass(frozen=True)
class Calibrate:
    """Sweep an axis to calibrate its encoder; or, with None, each axis that has one."""

    axis: AxisName | None = None


@dataclass(frozen=True)
class Park: ...


@dataclass(frozen=True)
class Home: ...


@dataclass(frozen=True)
class Auto: ...


@dataclass(frozen=True)
class Clear: ...


@dataclass(frozen=True)
class Hold: ...


@dataclass(frozen=True)
class Stow: ...


@dataclass(frozen=True)
class Release: ...


@dataclass(frozen=True)
class Reload: ...


@dataclass(frozen=True)
class Sight: ...


@dataclass(frozen=True)
class ListSightings: ...


@dataclass(frozen=True)
class DropSighting:
    number: int | None  # counted from 1; None drops them all


@dataclass(frozen=True)
class ListPasses:
    target: str | None


@dataclass(frozen=True)
class ExplainPlan:
    target: str | None


@dataclass(frozen=True)
class ListChannels: ...


@dataclass(frozen=True)
class ChooseChannel:
    number: int  # counted from 1


@dataclass(frozen=True)
class ChoosePlace:
    frequency_hz: float  # in the downlink, at the satellite


@dataclass(frozen=True)
class CorrectLink:
    link: Literal["downlink", "uplink"]
    by_hz: float


@dataclass(frozen=True)
class SwitchTuning:
    on: bool


Movement = (
    Jog
    | Goto
    | Point
    | Turn
    | Stop
    | Track
    | Offset
    | Shift
    | Position
    | Calibrate
    | Park
    | Home
    | Auto
    | Clear
    | Hold
    | Stow
    | Release
)
Aligning = Sight | ListSightings | DropSighting
Question = ListPasses | ExplainPlan
Tune = ListChannels | ChooseChannel | ChoosePlace | CorrectLink | SwitchTuning
Command = Movement | Aligning | Question | Tune | Reload

# Lines for a person, the last of which sums up. Work that takes a moment gives a future, which
# may fail with a SkyrotorError. No answer ever waits for motion.
Answer = str | Future[str]


class Commandable(Protocol):
    """The station, as every way in sees it. To be used only from the tick's thread."""

    @property
    def status(self) -> Status: ...

    @property
    def shafts_deg(self) -> tuple[float, float]:
        """The status's angles, at none of its cost."""
        ...

    @property
    def setup(self) -> Setup: ...

    def obey(self, command: Command, sender: Sender) -> Answer:
        """Act at once, or raise a SkyrotorError and change nothing."""
        ...

    def polled(self, sender: Sender) -> None:
        """Note that a client has read the position, and so is still there."""
        ...

    def hang_up(self, sender: Sender) -> None:
        """End the sender's endless turns."""
        ...
