"""Where alerts wait until they can be sent: the queues, the retries and the rate limit.

Each destination has its own queue, so one that is down never makes another get a message twice.
Whatever has gathered in a queue goes as one message, so an outage does not end in a flood.

The rate limit allows a burst of `max_per_hour` messages, and then that many an hour. Each message
moves the queue's `rested_s` on by one period, and the next must wait while that time lies a whole
burst ahead. A few more are kept in reserve for faults.
"""

import logging
import math
from collections.abc import Callable, Mapping
from functools import partial

from skyrotor.config.alerts import AlertsConfig
from skyrotor.errors import SkyrotorError
from skyrotor.features.alerts.message import Message, compose
from skyrotor.features.alerts.sending import Failures, destinations, in_words
from skyrotor.jobs import Job, Worker
from skyrotor.state.alerts import Alert, Queue
from skyrotor.station.clock import Instant

log = logging.getLogger("skyrotor")

MOST_WAITING = 40  # for each destination; the oldest give way
_RESERVE = 3
_GATHER_S = 1.0  # so that what happens together, such as a crash and its fault, is one message
_FIRST_RETRY_S, _LONGEST_RETRY_S = 5.0, 300.0

Send = Callable[[AlertsConfig, Mapping[str, Message]], Failures]


class Outbox:
    def __init__(
        self, config: AlertsConfig, queues: Mapping[str, Queue], send: Send, worker: Worker
    ) -> None:
        self.queues = dict(queues)
        self._send = send
        self._job: Job[Failures] = Job(worker, "sending an alert")
        self._under_way: dict[str, Queue] = {}  # as each was when its message was composed
        self._failures: Failures = {}
        self._due_s: dict[str, float] = {}  # monotonic; the earliest time for the next try
        self._pause_s: dict[str, float] = {}
        self.configure(config)

    def configure(self, config: AlertsConfig) -> None:
        """What waits is tried at once, as the edit may have mended its destination."""
        self._config = config
        self.queues = {name: self.queues.get(name, Queue()) for name in destinations(config)}
        self._failures = {name: why for name, why in self._failures.items() if name in self.queues}
        self._due_s, self._pause_s = {}, {}

    @property
    def warning(self) -> str | None:
        if not self._failures:
            return None
        return (
            f"Alerts cannot be sent to {in_words(self._failures)}. They wait, and are tried again. "
            "Check the network and [alerts] in the config; `alert test` tries at once."
        )

    def add(self, alert: Alert, now: Instant) -> None:
        log.info("Alert: %s", alert.title)
        for name, queue in self.queues.items():
            alerts = (*queue.alerts, alert)
            dropped = queue.dropped + (len(alerts) > MOST_WAITING)
            changes = {"alerts": alerts[-MOST_WAITING:], "dropped": dropped}
            self.queues[name] = queue.model_copy(update=changes)
            # News cuts a long pause between tries short.
            soon_s = now.monotonic_s + (_FIRST_RETRY_S if name in self._failures else _GATHER_S)
            self._due_s[name] = min(self._due_s.get(name, 0.0), soon_s) if queue.alerts else soon_s

    def try_again(self, name: str) -> None:
        self._due_s.pop(name, None)

    def tick(self, now: Instant) -> None:
        if not self._job.is_started and self.next_s(now) <= now.monotonic_s:
            self._start(now)
        if self._job.is_done:
            self._finish(now)

    def next_s(self, now: Instant) -> float:
        if self._job.is_started:  # the ticks of a station at rest are soon enough for the result
            return math.inf
        return min((self._ready_s(name, now) for name in self.queues), default=math.inf)

    def close(self, now: Instant, most_s: float) -> None:
        """Give what is due a moment to go. The rest waits for the next start."""
        self._due_s = {name: at_s for name, at_s in self._due_s.items() if name in self._failures}
        self.tick(now)
        if self._job.wait(most_s):
            self._finish(now)

    @property
    def _period_s(self) -> float:
        return 3600 / self._config.max_per_hour

    def _ready_s(self, name: str, now: Instant) -> float:
        if not (queue := self.queues[name]).alerts:
            return math.inf
        has_fault = any(alert.level == "failure" for alert in queue.alerts)
        burst = self._config.max_per_hour + _RESERVE * has_fault
        wait_s = self._rested_s(queue, now) - (burst - 1) * self._period_s - now.utc_s
        # Without the millisecond, rounding could put off a message that is due this instant.
        return max(self._due_s.get(name, -math.inf), now.monotonic_s + wait_s - 1e-3)

    def _rested_s(self, queue: Queue, now: Instant) -> float:
        """If it lies further ahead than sending could have put it, the clock has gone back."""
        furthest_s = now.utc_s + (self._config.max_per_hour + _RESERVE + 1) * self._period_s
        return queue.rested_s if now.utc_s < queue.rested_s <= furthest_s else now.utc_s

    def _start(self, now: Instant) -> None:
        self._under_way = {}
        for name, queue in self.queues.items():
            if self._ready_s(name, now) > now.monotonic_s:
                continue
            alerts = tuple(one for one in queue.alerts if now.utc_s < (one.expires_s or math.inf))
            self.queues[name] = queue.model_copy(update={"alerts": alerts})
            if alerts:
                self._under_way[name] = self.queues[name]
            else:  # nothing is left to try with, so the old failure may no longer be true
                self._failures.pop(name, None)
        messages = {
            name: compose(self._config.name, queue.alerts, queue.dropped)
            for name, queue in self._under_way.items()
        }
        if messages:
            self._job.start(partial(self._send, self._config, messages))

    def _finish(self, now: Instant) -> None:
        try:
            failures = self._job.take()
        except SkyrotorError:  # it is in the log
            failures = dict.fromkeys(self._under_way, "skyrotor met an error of its own")
        for name, sent in self._under_way.items():
            if (queue := self.queues.get(name)) is None:  # it has left the config meanwhile
                continue
            if name in failures:
                self._failures[name] = failures[name]
                pause_s = self._pause_s.get(name, _FIRST_RETRY_S)
                self._due_s[name] = now.monotonic_s + pause_s
                self._pause_s[name] = min(2 * pause_s, _LONGEST_RETRY_S)
                continue
            self._failures.pop(name, None)
            self._pause_s.pop(name, None)
            self.queues[name] = Queue(
                alerts=tuple(alert for alert in queue.alerts if alert not in sent.alerts),
                rested_s=self._rested_s(queue, now) + self._period_s,
            )
