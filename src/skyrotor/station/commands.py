"""The one set of commands, into which every protocol translates."""

import math
from concurrent.futures import Future
from dataclasses import dataclass
from typing import ClassVar, Literal, Protocol

from skyrotor.drive.settings import AxisName
from skyrotor.mount.alignment.sighting import Sighting
from skyrotor.setup.setup import Setup
from skyrotor.station.listeners import Listener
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
class Trim:
    """A jog that is refused unless tracking, so that a late one cannot undo a stop."""

    axis: AxisName
    by_deg: float


@dataclass(frozen=True)
class Goto:
    azimuth_deg: float
    elevation_deg: float


@dataclass(frozen=True)
class GotoAxis:
    """Point at an azimuth or an elevation in the sky, and leave the other as it is."""

    axis: AxisName
    angle_deg: float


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
    target: str | None  # None is the one that was tracked last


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
class DeclareAngle:
    """Declare where a shaft really points."""

    axis: AxisName
    angle_deg: float


@dataclass(frozen=True)
class Calibrate:
    """Sweep an axis to calibrate its encoder; or, with None, each axis that has one."""

    axis: AxisName | None = None


@dataclass(frozen=True)
class Measure:
    """Say how far a shaft has really turned since its mark; or, with None, mark its place."""

    axis: AxisName
    turned_deg: float | None = None


@dataclass(frozen=True)
class FindTopSpeed:
    axis: AxisName


@dataclass(frozen=True)
class Park: ...


@dataclass(frozen=True)
class Home:
    axis: AxisName | None = None  # None is each axis that has a switch


@dataclass(frozen=True)
class Auto: ...


@dataclass(frozen=True)
class Clear: ...


@dataclass(frozen=True)
class Hold:
    """Brake, and let nobody move it until `Release`: someone may be on the mast."""


@dataclass(frozen=True)
class Stow:
    """Go to the stow position, and stay there until `Release`."""


@dataclass(frozen=True)
class Release: ...


@dataclass(frozen=True)
class Sight:
    measured: Sighting | None = None  # by `align`; otherwise, of the tracked target as it is now


@dataclass(frozen=True)
class ListSightings: ...


@dataclass(frozen=True)
class DropSighting:
    number: int | None  # the sighting's id; None drops them all


@dataclass(frozen=True)
class ListPasses:
    target: str | None


@dataclass(frozen=True)
class ExplainPlan:
    target: str | None


@dataclass(frozen=True)
class ShowWhere:
    target: str | None  # None asks where the antenna points


@dataclass(frozen=True)
class ListCatalog:
    word: str  # a number or part of a name; empty for everything


@dataclass(frozen=True)
class ListSwitches: ...


@dataclass(frozen=True)
class ShowTime: ...


@dataclass(frozen=True)
class ShowSchedule: ...


@dataclass(frozen=True)
class Book:
    words: str  # a pass's id; or a target, and perhaps a time


@dataclass(frozen=True)
class Skip:
    pass_id: str


@dataclass(frozen=True)
class Unskip:
    """Take a skip or a booking back."""

    pass_id: str


class FeatureCommand:
    """A command that a feature carries out, and not the core."""

    if_switched_off: ClassVar[str]  # the refusal
    only_asks: ClassVar[bool] = False  # it changes nothing, so no `Commanded` event tells of it


@dataclass(frozen=True)
class Reload(FeatureCommand):
    if_switched_off = "This station has no config file to reload."


@dataclass(frozen=True)
class UpdateCatalog(FeatureCommand):
    if_switched_off = "This station downloads nothing."


@dataclass(frozen=True)
class TryAlerts(FeatureCommand):
    if_switched_off = "Alerts are off. Add [alerts] to the config, and restart."


class AskHistory(FeatureCommand):
    if_switched_off = "The history is off. Set keep_days in [history] above 0, and restart."
    only_asks = True


@dataclass(frozen=True)
class ShowHistory(AskHistory):
    pass_id: str | None = None  # None asks for the last passes


@dataclass(frozen=True)
class ShowLog(AskHistory): ...


class Tune(FeatureCommand):
    if_switched_off = "There is no radio. Add [radio] to the config, and restart."


@dataclass(frozen=True)
class ListChannels(Tune):
    only_asks = True


@dataclass(frozen=True)
class ChooseChannel(Tune):
    number: int  # counted from 1


@dataclass(frozen=True)
class ChooseNamedChannel(Tune):
    name: str  # or a part of it


@dataclass(frozen=True)
class ChooseMode(Tune):
    mode: str


@dataclass(frozen=True)
class ChooseTone(Tune):
    tone_hz: float  # 0 turns it off


@dataclass(frozen=True)
class ChoosePlace(Tune):
    frequency_hz: float  # in the downlink, at the satellite


@dataclass(frozen=True)
class CorrectLink(Tune):
    link: Literal["downlink", "uplink"]
    by_hz: float


@dataclass(frozen=True)
class SwitchTuning(Tune):
    on: bool


class UseSignal(FeatureCommand):
    if_switched_off = "There is no signal level. Add [signal] to the config, and restart."


@dataclass(frozen=True)
class Peak(UseSignal):
    """Scan round the tracked target, and trim to the strongest signal."""


@dataclass(frozen=True)
class Align(UseSignal):
    """Find a source, and take sightings of it unaided."""

    target: str | None  # None ends that


@dataclass(frozen=True)
class Scan(UseSignal):
    """Map the signal over a square of sky."""

    width_deg: float


Movement = (
    Jog
    | Trim
    | Goto
    | GotoAxis
    | Point
    | Turn
    | Stop
    | Track
    | Offset
    | Shift
    | DeclareAngle
    | Calibrate
    | Measure
    | FindTopSpeed
    | Park
    | Home
    | Auto
    | Clear
    | Hold
    | Stow
    | Release
)
Aligning = Sight | ListSightings | DropSighting
Lookup = ShowWhere | ListCatalog | ListSwitches | ShowTime
Question = Lookup | ListPasses | ExplainPlan
Scheduling = ShowSchedule | Book | Skip | Unskip
Command = Movement | Scheduling | Aligning | Question | FeatureCommand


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

    def listen(self, listener: Listener) -> None:
        """Give it every event from now on. Raises a SkyrotorError if too many listen already."""
        ...

    def stop_listening(self, listener: Listener) -> None: ...

    def hang_up(self, sender: Sender) -> None:
        """End the sender's endless turns."""
        ...
