"""The features that are switched on, each called so that its errors harm nothing else."""

import logging
import math
from collections.abc import Callable, Iterable
from typing import TypeVar

from skyrotor.errors import SkyrotorError
from skyrotor.station.clock import Clock, Instant
from skyrotor.station.commands import Answer, FeatureCommand, Sender
from skyrotor.station.events import Event
from skyrotor.station.feature import Feature, Route
from skyrotor.station.status import Status, Warnings

log = logging.getLogger("skyrotor")

T = TypeVar("T")
_TRACEBACK_EVERY_S = 600.0  # an error that comes back in every tick must not flood the log


class RunningFeatures:
    def __init__(self, clock: Clock, warnings: Warnings) -> None:
        self._clock = clock
        self._warnings = warnings
        self._features: dict[str, Feature] = {}
        self._traceback_due_s: dict[str, float] = {}
        self.routes: dict[str, Route] = {}

    def add(self, name: str, make: Callable[[], Feature]) -> None:
        try:
            feature = make()
            self.routes |= feature.routes()
        except Exception as error:
            self._note_failure(name, error)
        else:
            self._features[name] = feature

    def tick(self, now: Instant) -> None:
        for name, feature in self._features.items():
            self._call(name, feature.tick, now)

    def deliver(self, events: Iterable[Event]) -> None:
        for event in events:
            for name, feature in self._features.items():
                self._call(name, feature.hear, event)

    def obey(self, command: FeatureCommand, sender: Sender) -> Answer:
        for feature in self._features.values():
            if isinstance(command, feature.obeys):
                return feature.obey(command, sender)
        raise SkyrotorError(command.if_switched_off)

    def next_s(self, now: Instant) -> float:
        times_s = (self._call(name, one.next_s, now) for name, one in self._features.items())
        return min((time_s for time_s in times_s if time_s is not None), default=math.inf)

    def add_to_status(self, status: Status) -> Status:
        for name, feature in self._features.items():
            status = self._call(name, feature.add_to_status, status) or status
        return status

    def close(self) -> None:
        for name, feature in self._features.items():
            self._call(name, feature.close)

    def _call(self, name: str, method: Callable[..., T], *arguments: object) -> T | None:
        try:
            return method(*arguments)
        except Exception as error:
            self._note_failure(name, error)
            return None

    def _note_failure(self, name: str, error: Exception) -> None:
        if isinstance(error, SkyrotorError):  # it gives its own cause and remedy
            self._warnings.set(f"{name} feature", f"{name}: {error}")
            return
        now_s = self._clock.now().monotonic_s
        if now_s >= self._traceback_due_s.get(name, -math.inf):
            self._traceback_due_s[name] = now_s + _TRACEBACK_EVERY_S
            log.error("The %s feature failed", name, exc_info=error)
        self._warnings.set(
            f"{name} feature",
            f"The {name} feature met an error of its own, and may not be working. The antenna is "
            "not affected. Please report the log's last lines, and restart skyrotor.",
        )
