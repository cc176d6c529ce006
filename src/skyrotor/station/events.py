"""What has happened. What is so now is in the status.

Events are queued, and delivered after the tick's setpoints have gone, so nothing that keeps the
antenna safe depends on hearing one. Times are UTC seconds. Code tells causes apart by their fixed
words, never by the sentences beside them.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal, NamedTuple

# A pass that loses less than this, by a late start or a break, still counts as completed. Giving
# `track` again for the same target makes such a break.
NO_BREAK_S = 10.0


class InCharge(StrEnum):
    """Who gave the last movement command. After most faults it is a person's turn."""

    SCHEDULE = "schedule"
    PERSON = "person"
    CLIENT = "client"


class Cause(StrEnum):
    """Why the activity changed."""

    COMMAND = "command"  # a person asked for something else
    CLIENT = "client"  # another program sent a position, or has left
    SCHEDULE = "schedule"
    STOP = "stop"
    HOLD = "hold"
    STOW = "stow"
    FAULT = "fault"
    PAUSE = "pause"  # of the main process
    FINISHED = "finished"  # the activity came to its own end
    NO_PLAN = "no-plan"  # the target can no longer be followed
    CLOCK = "clock"  # it jumped out of the pass
    SHUTDOWN = "shutdown"


class ErrorBasis(StrEnum):
    """How a pointing error is known."""

    COUNT = "count"  # from the steps sent, so it misses any that the motors lost
    ENCODERS = "encoders"  # from a count that calibrated encoders checked throughout
    ROTATOR = "rotator"  # from the angles that its own controller reported


class Why(NamedTuple):
    cause: Cause
    sentence: str  # for people
    sender: str | None = None  # who gave the command, if one was given


@dataclass(frozen=True)
class Event:
    time_s: float


@dataclass(frozen=True)
class Started(Event):
    """The first event of every run."""

    after_crash: bool  # the last run was killed, or lost its power


@dataclass(frozen=True)
class Commanded(Event):
    """Not sent for questions, and only for the first of a stream of positions or turns."""

    sender: str
    command: str  # its console word, such as "goto"
    arguments: str  # as a person would type them, such as "10 45"; empty if it has none
    refusal: str | None  # if it was refused at once


@dataclass(frozen=True)
class ClockJumped(Event):
    """`time_s` is by the clock as it is now."""

    by_s: float  # negative if it was put back


@dataclass(frozen=True)
class ConfigChanged(Event):
    keys: tuple[str, ...]  # such as "azimuth.max_deg"; never values, which may be secret


# Where a move has ended. "goal" is that of a jog or a goto, and "short" is a keep-out zone's edge.
Place = Literal["goal", "park", "stow", "target", "short"]


@dataclass(frozen=True)
class Arrived(Event):
    """Sent once for each move and each pass, and never for another program's positions."""

    place: Place
    azimuth_deg: float  # of the shafts
    elevation_deg: float


@dataclass(frozen=True)
class Homed(Event):
    axis: str
    lost_deg: float | None  # the count less the true angle; None if there was no count to check
    steps_were_lost: bool  # it was off by more than a switch's own scatter


@dataclass(frozen=True)
class Slipped(Event):
    """An encoder has corrected the count."""

    axis: str
    by_deg: float


@dataclass(frozen=True)
class SpeedSearchEnded(Event):
    """It came to its own end. Not sent for one that was stopped."""

    axis: str
    text: str  # what it suggests, or why it failed


@dataclass(frozen=True)
class ActivityChanged(Event):
    """Not sent for each of a stream of positions or repeats of a turn, but for the first."""

    activity: str  # its class's name in lower case, such as "tracking"
    in_charge: InCharge
    why: Why


@dataclass(frozen=True)
class InhibitChanged(Event):
    kind: str  # its class's name, such as "DriveFault" or "Stowed"
    is_fault: bool
    text: str | None  # None when it ends


@dataclass(frozen=True)
class WarningChanged(Event):
    topic: str
    text: str | None  # None when it ends


@dataclass(frozen=True)
class ScanFinished(Event):
    """`scan` has mapped the signal over a square of sky. `time_s` is when it ended."""

    scan_id: str  # such as "scan-20261225-113000", from the time at which it began
    target: str  # its name; or, for a fixed direction, that direction in words
    started_s: float
    azimuth_deg: float  # of the map's middle, when it ended
    elevation_deg: float
    across_deg: tuple[float, ...]  # each column's angle to the right of the middle, on the sky
    up_deg: tuple[float, ...]  # each row's angle above the middle, from the bottom row up
    levels_db: tuple[tuple[float | None, ...], ...]  # by row, then column; None if not measured


@dataclass(frozen=True)
class SignalResult(Event):
    """A `peak`, `scan` or `align` is over."""

    command: str
    text: str  # what it found, or why it ended
    failed: bool  # not so if a command or an inhibit ended it


@dataclass(frozen=True)
class PassEvent(Event):
    pass_id: str  # see setup/pass_ids.py
    target: str
    norad_id: int | None


@dataclass(frozen=True)
class PassBegan(PassEvent):
    """The tracked target is up, or one that a client is recognised to follow.

    After a gap behind the skyline it comes again, with the same id.
    """

    in_charge: InCharge
    ends_s: float  # as planned; infinite if it stays up
    peak_elevation_deg: float


@dataclass(frozen=True)
class PassEnded(PassEvent):
    """One follows each `PassBegan`, so also when the target goes behind the skyline for a while."""

    cut_short_by: Why | None  # None if it was tracked to its planned end
    worst_error_deg: float | None  # slewing included; None if the shafts' angles were unknown
    outside_beam_s: float
    error_basis: ErrorBasis
    until_s: float  # the event's time; or, if the clock jumped, the last time before that


@dataclass(frozen=True)
class PassLeftOut(PassEvent):
    """The schedule had chosen the pass, and then could not track it."""

    start_s: float
    end_s: float
    why: Why


@dataclass(frozen=True)
class PassHindered(PassEvent):
    """A scheduled or booked pass is due, and a hold, stow, fault or suspension keeps it waiting.

    It may yet be taken up. If no part of it ever is, `PassMissed` follows.
    """

    due_s: float  # when this part of it was to begin
    why: Why


@dataclass(frozen=True)
class PassMissed(PassEvent):
    """A hold, stow, fault or suspension has cost all of a scheduled or booked pass.

    It comes once, when the pass's time is over. One that had begun gets a `PassEnded` instead.
    """

    start_s: float
    end_s: float
    why: Why


@dataclass(frozen=True)
class ProgramEnded(Event):
    """A rise or set program has ended, or could not be started."""

    pass_id: str
    when: Literal["rise", "set"]
    program: str  # as the config names it, without its arguments
    exit_status: int | None  # None if it never ran, or skyrotor ended it
    failure: str | None  # in words; None if all went well
