"""Publishes a `Commanded` for each command, but only one for a stream of them."""

import contextlib
import math
from collections import deque
from collections.abc import Iterator

from skyrotor.errors import SkyrotorError, printable
from skyrotor.station import commands
from skyrotor.station.clock import Instant
from skyrotor.station.command_text import arguments_of, word_for
from skyrotor.station.commands import Command, Sender
from skyrotor.station.events import Commanded, Event

_STREAM_GAP_S = 30.0  # trackers with a wide tolerance send positions this far apart
_LONGEST_ARGUMENTS = 200


class CommandEvents:
    def __init__(self, events: deque[Event]) -> None:
        self._events = events
        self._stream: object = None
        self._streamed_s = -math.inf

    @contextlib.contextmanager
    def noting(self, command: Command, sender: Sender, now: Instant) -> Iterator[None]:
        """Obey the command within this. Its event goes ahead of the events that it causes."""
        place, refusal = len(self._events), None
        try:
            yield
        except SkyrotorError as error:
            refusal = str(error)
            raise
        finally:
            if not (_only_asks(command) or self._repeats(command, sender, bool(refusal), now)):
                arguments = printable(arguments_of(command)[:_LONGEST_ARGUMENTS])
                event = Commanded(now.utc_s, sender.name, word_for(command), arguments, refusal)
                self._events.insert(place, event)

    def _repeats(self, command: Command, sender: Sender, refused: bool, now: Instant) -> bool:
        """Whether it goes on with a client's positions, or with a button that is held down."""
        before, before_s = self._stream, self._streamed_s
        self._stream, self._streamed_s = None, now.monotonic_s
        if isinstance(command, commands.Point):
            self._stream = sender.name, refused
        elif isinstance(command, commands.Turn | commands.Stop):
            self._stream = sender.name, refused, command
        is_same = self._stream is not None and self._stream == before
        return is_same and now.monotonic_s - before_s < _STREAM_GAP_S


def _only_asks(command: Command) -> bool:
    if isinstance(command, commands.FeatureCommand):
        return command.only_asks
    return isinstance(command, commands.Question | commands.ShowSchedule | commands.ListSightings)
