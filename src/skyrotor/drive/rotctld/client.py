"""Our side of rotctld's protocol, and the connection that carries it. Only `converse` waits."""

import errno
import os
import re
import socket
import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import NamedTuple, Protocol

from skyrotor.errors import SkyrotorError

GREET, READ, STOP = "\\dump_state", "p", "S"
PATIENCE_S = 4.0  # Hamlib itself tries a serial rotator several times before it gives up
NO_ROTATOR = (-5, -6)  # Hamlib's time-out and I/O error: rotctld is there, and its rotator is not
# Hamlib 3 does not mark the end of its greeting, and home-made servers may give none.
_GREETING_S = 1.5
_MOST_BYTES = 4096
_MOST_LINES = 40
_REPORT = re.compile(r"RPRT (-?[0-9]{1,4})")
_ANGLE = re.compile(r"[-+]?[0-9]{1,3}([.,][0-9]*)?")

Span = tuple[float, float]


class ContactError(SkyrotorError):
    """The connection is of no more use."""


class Greeting(NamedTuple):
    travel_deg: tuple[Span, Span] | None  # as advertised
    south_zero: bool = False  # Hamlib adds half a turn, so the rotator's stop lies at our 180°


class ReportedAngles(NamedTuple):
    """Where the rotator's controller says that it points."""

    time_s: float  # when it was asked
    angles_deg: tuple[float, float]


class Result(NamedTuple):
    request: str
    code: int  # 0, or Hamlib's error


Reply = Greeting | ReportedAngles | Result


class Wire(Protocol):
    """The way to one rotctld. No method waits, and any but `close` may raise OSError."""

    address: str

    def open(self) -> None: ...

    def write(self, data: bytes) -> None: ...

    def read(self) -> bytes: ...

    def close(self) -> None: ...


class TcpWire:
    def __init__(self, host: str, port: int) -> None:
        self.address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        self._peer = host, port
        self._socket: socket.socket | None = None
        self._unsent = b""

    def open(self) -> None:
        self._socket = socket.socket(socket.AF_INET6 if ":" in self._peer[0] else socket.AF_INET)
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if (code := self._socket.connect_ex(self._peer)) not in (0, errno.EINPROGRESS):
            raise OSError(code, os.strerror(code))

    def write(self, data: bytes) -> None:
        assert self._socket
        self._unsent += data
        with suppress(BlockingIOError):  # as while it connects
            self._unsent = self._unsent[self._socket.send(self._unsent) :]

    def read(self) -> bytes:
        assert self._socket
        if self._unsent:
            self.write(b"")
        try:
            data = self._socket.recv(_MOST_BYTES)
        except BlockingIOError:
            return b""
        if not data:
            raise OSError(errno.ECONNRESET, "It closed the connection")
        return data

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket, self._unsent = None, b""


def set_position(azimuth_deg: float, elevation_deg: float) -> str:
    return f"P {azimuth_deg + 0.0:.2f} {elevation_deg + 0.0:.2f}"


def unreadable(address: str, code: int | None = None) -> ContactError:
    """The error for a position that did not come, with Hamlib's code if there was one."""
    cause = "does not answer"
    if code is not None and code not in NO_ROTATOR:
        cause = f"does not give its position (Hamlib's error {code})"
    return ContactError(
        f"The rotator at {address} {cause}. Check its power and cable, and that rotctld has its "
        "model, port and speed. After plugging in a USB cable, restart rotctld."
    )


class Client:
    """One connection, which begins with a greeting. Every method but `close` may lose it."""

    def __init__(self, wire: Wire, now_s: float) -> None:
        self._wire = wire
        self.awaited: deque[tuple[str, float]] = deque()  # each request, and when it was made
        self.greeted = False
        # How long the latest reply was seen to be missing. A pause of our own adds nothing to it.
        self.reply_s = 0.0
        self._missing_s = 0.0
        self._partial = b""
        self._lines: list[str] = []
        try:
            wire.open()
        except OSError as error:
            raise self._unreachable(error) from error
        self.ask(GREET, now_s)

    def ask(self, request: str, now_s: float) -> None:
        self.awaited.append((request, now_s))
        try:
            self._wire.write(f"{request}\n".encode())
        except OSError as error:
            raise self._unreachable(error) from error

    def replies(self, now_s: float) -> Iterator[Reply]:
        try:
            data = self._wire.read()
        except OSError as error:
            raise self._unreachable(error) from error
        *lines, self._partial = (self._partial + data).split(b"\n")
        for line in lines:
            if (text := line.decode("latin-1").strip()) and (reply := self._take(text)):
                yield reply
        if len(self._partial) > _MOST_BYTES:
            raise self._nonsense()
        if self.awaited:
            self._missing_s = waited_s = now_s - self.awaited[0][1]
            if not self.greeted and waited_s > _GREETING_S:
                yield self._finish(self._greeting())
            elif waited_s > PATIENCE_S:
                raise unreadable(self._wire.address)

    def _take(self, line: str) -> Reply | None:
        if not self.awaited:
            raise self._nonsense()
        (request, asked_s), report = self.awaited[0], _REPORT.fullmatch(line)
        if request == GREET:
            if report or line == "done":
                return self._finish(self._greeting())
            self._lines.append(line)
            # A radio's greeting has bit masks, and to rigctld our requests would mean other things.
            if not self._lines[0].isdecimal() or "0x" in line or len(self._lines) > _MOST_LINES:
                raise self._nonsense()
            return None
        if report:
            return self._finish(Result(request, int(report[1])))
        if request != READ or not _ANGLE.fullmatch(line):
            raise self._nonsense()
        self._lines.append(line)
        if len(self._lines) < 2:
            return None
        azimuth_deg, elevation_deg = map(_angle, self._lines)
        return self._finish(ReportedAngles(asked_s, (azimuth_deg, elevation_deg)))

    def _greeting(self) -> Greeting:
        self.greeted = True
        limits = [line.rpartition("=")[2] for line in self._lines[2:6]]
        if len(limits) < 4 or not all(map(_ANGLE.fullmatch, limits)):
            return Greeting(None)
        left_deg, right_deg, low_deg, high_deg = map(_angle, limits)
        travel_deg = (left_deg, right_deg), (low_deg, high_deg)
        return Greeting(travel_deg, "south_zero=1" in self._lines)

    def _finish(self, reply: Reply) -> Reply:
        self.awaited.popleft()
        self._lines, self.reply_s, self._missing_s = [], self._missing_s, 0.0
        return reply

    def _unreachable(self, error: OSError) -> ContactError:
        # Newer ones hang up, with no reply, on an error of the serial port.
        if self.greeted and error.errno in (errno.ECONNRESET, errno.EPIPE):
            return ContactError(
                f"The connection to rotctld at {self._wire.address} was lost: {error.strerror}. "
                "Check the rotator's cable, and restart rotctld."
            )
        return ContactError(
            f"Cannot reach rotctld at {self._wire.address}: {error.strerror}. Start it, or "
            "correct driver.address."
        )

    def _nonsense(self) -> ContactError:
        return ContactError(
            f"What answers at {self._wire.address} does not talk like rotctld. Correct "
            "driver.address."
        )


def _angle(text: str) -> float:
    return float(text.replace(",", "."))


def converse(wire: Wire, request: str) -> tuple[Greeting, Reply]:
    """Make one request on a connection of its own, and wait for the reply."""
    with closing(wire):
        client = Client(wire, time.monotonic())
        greeting = _await_reply(client)
        assert isinstance(greeting, Greeting)
        client.ask(request, time.monotonic())
        return greeting, _await_reply(client)


def _await_reply(client: Client) -> Reply:
    while not (replies := list(client.replies(time.monotonic()))):
        time.sleep(0.01)
    return replies[0]


def stop_rotator(wire: Wire) -> None:
    """Return once rotctld has taken a stop, or raise."""
    try:
        _, reply = converse(wire, STOP)
    except ContactError as error:
        raise SkyrotorError(f"The rotator could not be told to stop. {error}") from error
    assert isinstance(reply, Result)
    if reply.code:
        raise SkyrotorError(
            f"rotctld at {wire.address} answered a stop with Hamlib's error {reply.code}. If the "
            "rotator is turning, switch it off."
        )
