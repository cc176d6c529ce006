"""What goes to the broker and when, and what is done with a command that comes from it."""

import json
import math
import re
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Any, cast

from skyrotor.errors import printable
from skyrotor.features.mqtt.broker import MOST_COMMANDS, Broker, Order
from skyrotor.remote.protocols.console import MAX_LINE, Reply, answer
from skyrotor.sky.times import iso_time
from skyrotor.station.clock import Instant
from skyrotor.station.commands import Commandable, Sender
from skyrotor.station.events import Event, Why
from skyrotor.station.feature import Feature, Host
from skyrotor.station.status import Status, as_json

# Home Assistant stores every change, so a status that says nothing new is sent only this often.
_UNCHANGED_EVERY_S = 60.0
_AFTER_EVENT_S = 0.3  # so that a burst of events brings one status
# The fields of events that are moments, and not durations.
_TIMES = {"time_s", "start_s", "started_s", "end_s", "ends_s", "until_s", "due_s"}
_RETAINED = (
    "error A retained command is never obeyed, as the broker repeats it at every connection. "
    "Send it without the retain flag."
)


class Mqtt(Feature):
    def __init__(self, host: Host) -> None:
        config = host.setup.config.mqtt
        assert config
        self._host = host
        self._every_s = config.status_every_s
        self._sender = Sender("mqtt")
        self._sent: Status | None = None  # with its time set to 0
        self._look_s = self._repeat_s = -math.inf
        self._broker = Broker(config)

    def tick(self, now: Instant) -> None:
        self._host.warn("mqtt", self._broker.problem)
        for _ in range(min(len(self._broker.orders), MOST_COMMANDS)):
            self._carry_out(self._broker.orders.popleft())
        if now.monotonic_s >= self._look_s:
            self._look_s = now.monotonic_s + self._every_s
            self._send_status(now)

    def hear(self, event: Event) -> None:
        self._broker.publish("event", json.dumps(event_json(event)))
        self._look_s = min(self._look_s, self._host.now().monotonic_s + _AFTER_EVENT_S)

    def next_s(self, now: Instant) -> float:
        return now.monotonic_s if self._broker.orders else self._look_s

    def close(self) -> None:
        self._broker.close()

    def _send_status(self, now: Instant) -> None:
        status = self._host.status
        timeless = replace(status, time_s=0.0)
        if timeless != self._sent or now.monotonic_s >= self._repeat_s:
            self._sent, self._repeat_s = timeless, now.monotonic_s + _UNCHANGED_EVERY_S
            self._broker.publish_status(json.dumps(as_json(status)))

    def _carry_out(self, order: Order) -> None:
        line = order.payload.decode("utf-8-sig", errors="replace").strip()
        if order.retained:
            self._reply(line, Reply(False, _RETAINED))
            return
        # The console's words need only the part of a station that a host has too.
        reply = answer(cast(Commandable, self._host), self._sender, line)
        reply.add_done_callback(partial(self._reply_when_done, line))

    def _reply_when_done(self, line: str, reply: Future[Reply]) -> None:
        self._reply(line, reply.result())

    def _reply(self, line: str, reply: Reply) -> None:
        message = {"command": printable(line[:MAX_LINE]), "ok": reply.ok, "reply": reply.text}
        self._broker.publish("reply", json.dumps(message))


def event_json(event: Event) -> dict[str, Any]:
    """Return an event as plain data: `PassBegan` is "pass-began", and `ends_s` is "ends"."""
    data: dict[str, Any] = {"event": re.sub(r"\B(?=[A-Z])", "-", type(event).__name__).lower()}
    for name, value in vars(event).items():
        if name in _TIMES:
            known = value is not None and math.isfinite(value)
            data[name.removesuffix("_s")] = iso_time(value) if known else None
        else:
            data[name] = value._asdict() if isinstance(value, Why) else as_json(value)
    return data
