"""The one way in for what is optional: a `Feature`, and the `Host` that it is given.

The core decides what the antenna does. A feature watches it, tells the outside world, or gives it
the commands that a person could. features/table.py lists them.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import ClassVar, NamedTuple, Protocol, TypeVar

from skyrotor.jobs import Worker
from skyrotor.setup.agenda.rows import Row
from skyrotor.setup.planned_pass import PlannedPass
from skyrotor.setup.setup import Setup
from skyrotor.sky.target import Target
from skyrotor.station.clock import Instant
from skyrotor.station.commands import Answer, Command, FeatureCommand, Sender
from skyrotor.station.events import ErrorBasis, Event, InCharge
from skyrotor.station.status import Status

T = TypeVar("T")


class Tracked(NamedTuple):
    target: Target
    planned: PlannedPass | None  # None while a plan is being made


class OngoingPass(NamedTuple):
    """A pass between its `PassBegan` and its `PassEnded`, with its errors so far."""

    pass_id: str
    target: Target
    error_deg: float | None  # None while a shaft's angle is unknown
    worst_error_deg: float | None
    outside_beam_s: float
    error_basis: ErrorBasis


class Page(NamedTuple):
    content_type: str
    text: str


# Answers a GET, given its query. It runs in the tick's thread, so slow work goes to `Host.ask`.
Route = Callable[[Mapping[str, str]], Future[Page]]


class Scanner(Protocol):
    """The loan of the antenna, to sweep the beam and measure it. See station/scanner.py."""

    ended_by: str | None  # a sentence, once a command, a hold, a stow or a fault has ended it

    @property
    def shafts(self) -> tuple[float, float, float]:
        """A UTC time, and the azimuth and elevation shafts' angles at that time."""
        ...

    @property
    def is_free(self) -> bool:
        """Whether it may sweep: its target is still tracked; or, with none, no pass is due."""
        ...

    @property
    def has_antenna(self) -> bool:
        """Whether the last sweep is still in force."""
        ...

    @property
    def has_arrived(self) -> bool: ...

    def sweep(self, to_deg: tuple[float, float], seconds: float) -> None:
        """Go to these shaft angles in no less time. Round a target, they then move on with it."""
        ...

    def let_go(self) -> None:
        """Go back to the tracked target, or else brake. It may sweep again later."""
        ...

    def end(self, sentence: str) -> None:
        """Let go for good."""
        ...


class Host(Protocol):
    """The station, as a feature sees it. To be used only from the tick's thread."""

    @property
    def status(self) -> Status: ...

    @property
    def setup(self) -> Setup: ...

    @property
    def tracked(self) -> Tracked | None: ...

    @property
    def ongoing_pass(self) -> OngoingPass | None: ...

    @property
    def in_charge(self) -> InCharge: ...

    @property
    def state_dir(self) -> Path | None:
        """Where a feature keeps its files, with `StoredValue`. None if nothing is to be stored."""
        ...

    @property
    def agenda(self) -> Sequence[Row]:
        """The passes that are not over yet, in order of time. Also while it is suspended."""
        ...

    def now(self) -> Instant: ...

    def publish(self, event: Event) -> None:
        """Queue an event for every feature to hear."""
        ...

    def obey(self, command: Command, sender: Sender) -> Answer:
        """Act at once, or raise a SkyrotorError and change nothing."""
        ...

    def scanner(self, sender: Sender, word: str, *, round_target: bool) -> Scanner:
        """Lend the antenna for the command `word`, or raise. It ends any earlier loan."""
        ...

    def warn(self, topic: str, text: str | None) -> None:
        """Raise a standing warning, or end it with None."""
        ...

    def ask(self, question: Callable[[], T]) -> Future[T]:
        """Work out an answer away from the tick. The future is finished in the tick's thread."""
        ...

    def worker(self, name: str) -> Worker:
        """Return the worker of that name, for a `Job`. "disk" is for small files."""
        ...


class Feature:
    """Each method is called in the tick's thread, must never wait, and does nothing by default.

    An unexpected error in one is logged and becomes a warning. The antenna and the others go on.
    """

    obeys: ClassVar[tuple[type[FeatureCommand], ...]] = ()

    def tick(self, now: Instant) -> None:
        """Called once the tick's setpoints have gone, and before its events are heard."""

    def hear(self, event: Event) -> None:
        pass

    def obey(self, command: FeatureCommand, sender: Sender) -> Answer:
        """Called for the commands in `obeys`."""
        raise NotImplementedError

    def next_s(self, now: Instant) -> float:
        """Return the monotonic time until which it needs no tick.

        At rest the daemon ticks twice a second, and a virtual clock skips as far as it can.
        """
        return math.inf

    def add_to_status(self, status: Status) -> Status:
        """Return the status with this feature's part filled in. Do not ask the host for it."""
        return status

    def routes(self) -> Mapping[str, Route]:
        """Return read-only HTTP routes, by path."""
        return {}

    def close(self) -> None:
        """Called at the end, after the last events. This one may wait for a few seconds."""


MakeFeature = Callable[[Host], Feature]
