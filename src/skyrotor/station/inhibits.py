"""The reasons not to move. docs/reference/unattended.md lists them, row for row.

To add one, write its class, name it in `_BY_RANK`, and `set` it where the event is noticed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Flag, auto
from typing import ClassVar

from skyrotor.errors import SkyrotorError
from skyrotor.station.events import Cause
from skyrotor.station.status import Mode


class Move(Flag):
    """The kinds of movement, by which an inhibit says what it still allows."""

    NONE = 0
    BACK_OFF = auto()  # a jog away from a limit switch that was hit
    HOME = auto()
    POINT = auto()  # to an angle: a jog, `goto`, `park` or a client's position
    TRACK = auto()
    STOW = auto()


@dataclass(frozen=True)
class Inhibit:
    text: str  # the cause and the remedy
    number: int = 0  # tells one of its kind from the next, where a second can come on top

    allows: ClassVar[Move] = Move.NONE
    ends_at_clear: ClassVar[bool] = False
    is_waited_out: ClassVar[bool] = False  # otherwise an activity that it forbids is dropped
    ends_by_itself: ClassVar[bool] = False  # a fault that `clear` does nothing for
    keeps_schedule: ClassVar[bool] = False  # a fault that leaves a schedule in charge
    tracking_waits_s: ClassVar[float] = 0.0  # for a fault to end, before the target is dropped
    cause: ClassVar[Cause] = Cause.HOLD  # given when it ends an activity
    mode: ClassVar[Mode] = "idle"
    sentence: ClassVar[str]  # for the status
    until: ClassVar[str]  # what ends one that is waited out

    def refusal(self) -> str:
        return self.text

    def is_same_as(self, other: "Inhibit") -> bool:
        """The text may change meanwhile, as an unknown position's follows the count."""
        return (type(self), self.number) == (type(other), other.number)


class Fault(Inhibit):
    """Something is wrong. It drops the activity, and suspends the schedule."""

    allows = Move.BACK_OFF
    cause = Cause.FAULT
    mode = "fault"
    sentence = "stopped by a fault"

    def refusal(self) -> str:
        return f"Nothing moves in a fault. {self.text}"


class DriveFault(Fault):
    """A switch, homing, GPIO or the step process. The drive ends it, if `clear` finds it gone."""


class NoContact(Fault):
    """The rotator's own controller does not answer. It ends when it does."""

    allows = Move.NONE
    ends_by_itself = keeps_schedule = True
    tracking_waits_s = 60.0


class LongPause(Fault):
    """The main process paused in mid-move, for too long or too often. It ends at `clear`."""


class InternalError(Fault):
    """A tick raised an error that nobody foresaw."""

    allows = Move.NONE
    ends_at_clear = True


class CannotStore(Fault):
    """The disk does not take the position, so a move could leave a wrong one that is believed.

    Under a schedule it also ends when the disk takes a write again.
    """

    allows = Move.NONE
    ends_at_clear = keeps_schedule = True


class DamagedAlignment(Fault):
    ends_at_clear = True


class UnknownPosition(Fault):
    """An axis with no home switch has lost its count. It ends at `position`."""

    allows = Move.BACK_OFF | Move.HOME


class Held(Inhibit):
    """Someone may be on the mast. It ends at `release`."""

    sentence = "held still until `release`"

    def refusal(self) -> str:
        return f"Nothing may move. {self.text}"


class Stowed(Held):
    """It ends at `release`; the wind switch's, also after a calm."""

    allows = Move.STOW | Move.HOME | Move.BACK_OFF
    cause = Cause.STOW
    sentence = "stopped during a stow; `stow` takes it up, and `release` ends it"


class ClockNotSet(Inhibit):
    """It ends once the kernel reports a synchronised clock."""

    allows = ~Move.TRACK
    is_waited_out = True
    sentence = "waiting for the clock to be synchronised"
    until = "the clock is synchronised"


class UnknownSite(Inhibit):
    """The position is to come from gpsd, and none is written or stored. It ends at a fix."""

    allows = ~Move.TRACK
    is_waited_out = True
    sentence = "waiting for a GPS fix"
    until = "there is a GPS fix"


# Of several, the first is the one that people are told of.
_BY_RANK = (
    DriveFault,
    NoContact,
    LongPause,
    InternalError,
    CannotStore,
    DamagedAlignment,
    UnknownPosition,
    Held,
    Stowed,
    ClockNotSet,
    UnknownSite,
)


class Inhibits:
    """Those that stand now: the one place that says whether the antenna may move."""

    def __init__(self, on_change: Callable[[type[Inhibit], str | None], None]) -> None:
        self._on_change = on_change
        self._standing: dict[type[Inhibit], Inhibit] = {}

    def set(self, kind: type[Inhibit], text: str | None, number: int = 0) -> None:
        """Raise an inhibit, or end it with None."""
        before = self._standing.get(kind)
        if text is None:
            if self._standing.pop(kind, None):
                self._on_change(kind, None)
            return
        standing = self._standing | {kind: kind(text, number)}
        self._standing = {k: standing[k] for k in sorted(standing, key=_BY_RANK.index)}
        if before is None or before.number != number:
            self._on_change(kind, text)

    def end_at_clear(self) -> None:
        for kind in [kind for kind in self._standing if kind.ends_at_clear]:
            self.set(kind, None)

    def get(self, kind: type[Inhibit]) -> Inhibit | None:
        """Return the first of this kind, or of a kind derived from it."""
        for inhibit in self._standing.values():
            if isinstance(inhibit, kind):
                return inhibit
        return None

    def is_only_fault(self, kind: type[Fault]) -> bool:
        return [one for one in self._standing if issubclass(one, Fault)] == [kind]

    def against(self, move: Move) -> Inhibit | None:
        for inhibit in self._standing.values():
            if move not in inhibit.allows:
                return inhibit
        return None

    def require(self, move: Move) -> None:
        """Refuse a command that asks for such a move, if anything stands against it."""
        if inhibit := self.against(move):
            raise SkyrotorError(inhibit.refusal())
