"""The connections that have asked to hear events."""

import logging
from collections.abc import Callable, Iterable

from skyrotor.errors import SkyrotorError
from skyrotor.station.events import Event

log = logging.getLogger("skyrotor")

# It is called in the tick, so it must never wait. What its peer does not read, it must drop.
Listener = Callable[[Event], None]
MOST_LISTENERS = 32


class Listeners:
    def __init__(self) -> None:
        self._all: list[Listener] = []

    def add(self, listener: Listener) -> None:
        if len(self._all) >= MOST_LISTENERS:
            raise SkyrotorError(
                f"{MOST_LISTENERS} connections are watching already. Close one, and try again."
            )
        self._all.append(listener)

    def remove(self, listener: Listener) -> None:
        if listener in self._all:
            self._all.remove(listener)

    def deliver(self, events: Iterable[Event]) -> None:
        for event in events:
            for listener in self._all[:]:
                try:
                    listener(event)
                except Exception:  # it must harm neither the tick nor the other listeners
                    log.exception("A watching connection failed, and is told no more")
                    self.remove(listener)
