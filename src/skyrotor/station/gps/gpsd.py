"""A client of gpsd that never waits: it takes what has arrived, so the tick can call it."""

import json
import math
import os
import socket
from contextlib import suppress
from typing import NamedTuple

from skyrotor.config.interfaces import split_address
from skyrotor.state.fix import is_on_earth
from skyrotor.typed import Position

_WATCH = b'?WATCH={"enable":true,"json":true};\n'
_READ_BYTES = 131_072  # more than a receiver at 25 Hz sends between two ticks
_LONGEST_LINE = 16_384  # gpsd's own limit is 10,240
_RETRY_S = 2.0
_SILENT_S = 30.0  # then the other end may have gone without a word
_WORST_ERROR_M = 200.0
_REPEAT_S = 1.0
_NOT_MEASURED = (5, 8)  # the `status` of dead reckoning, and of a simulation


class Fix(NamedTuple):
    latitude_deg: float
    longitude_deg: float
    altitude_m: float | None  # a 2D fix has none


class Gpsd:
    def __init__(self, address: str) -> None:
        self.address = address
        self.problem: str | None = None  # why it cannot be reached
        self._socket: socket.socket | None = None
        self._watching = False
        self._rest = b""
        self._retry_s = self._heard_s = -math.inf
        # The last fix's stamp and arrival, by mode: a second's 2D report must not hide its 3D one.
        self._last = dict.fromkeys((2, 3), ("", -math.inf))

    def poll(self, now_s: float) -> list[Fix]:
        """Return the good fixes that have come since the last call."""
        try:
            data = self._receive(now_s)
        except OSError as error:
            self.problem = os.strerror(error.errno) if error.errno else str(error)
            self.close()
            self._retry_s = now_s + _RETRY_S
            return []
        *lines, rest = (self._rest + data).split(b"\n")
        self._rest = rest if len(rest) <= _LONGEST_LINE else b""
        fixes = (self._fix(line, now_s) for line in lines if b'"TPV"' in line)
        return [fix for fix in fixes if fix]

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket, self._watching, self._rest = None, False, b""

    def _receive(self, now_s: float) -> bytes:
        if self._socket is None:
            if now_s < self._retry_s:
                return b""
            host, port = split_address(self.address)
            self._socket = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
            self._socket.setblocking(False)
            self._heard_s = now_s
            with suppress(BlockingIOError):
                self._socket.connect((host, port))
        try:
            if not self._watching:
                self._socket.send(_WATCH)  # this fails until the connection is made
                self._watching, self.problem = True, None
            if not (data := self._socket.recv(_READ_BYTES)):
                raise ConnectionError("it hung up")
        except BlockingIOError:
            if now_s - self._heard_s > _SILENT_S:
                if not self._watching:
                    raise TimeoutError("no answer") from None
                self.close()  # a gpsd with no receiver is silent too, so this is no problem yet
            return b""
        self._heard_s = now_s
        return data

    def _fix(self, line: bytes, now_s: float) -> Fix | None:
        with suppress(ValueError, KeyError, TypeError, AttributeError, RecursionError):
            report = json.loads(line)
            altitude_m = report.get("altMSL", report.get("altHAE", report.get("alt")))
            is_2d = report["mode"] == 2  # any altitude in it is old, or assumed
            fix = Position(report["lat"], report["lon"], 0.0 if is_2d else altitude_m)
            good = (
                report["class"] == "TPV"
                and report["mode"] in (2, 3)
                and report.get("status") not in _NOT_MEASURED
                and is_on_earth(fix)
                and max(map(abs, fix[:2])) > 1e-4  # some receivers say 0, 0 when they are lost
                and report.get("eph", 0) <= _WORST_ERROR_M
            )
            # One fix is reported again for each sentence that adds to it, and a receiver may make
            # 25 a second. Only one counts, so that the median spans seconds.
            stamp = report.get("time", "")[: len("2000-01-01T00:00:00")]
            repeat_s = _REPEAT_S if stamp else 0.0  # with no time in it, one to each poll
            last_stamp, last_s = self._last[report["mode"]]
            if good and (stamp > last_stamp or now_s > last_s + repeat_s):
                self._last[report["mode"]] = stamp, now_s
                return Fix(*fix[:2], None if is_2d else fix.altitude_m)
        return None
