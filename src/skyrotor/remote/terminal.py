"""The console for a person at a serial terminal: line editing, and echo on request."""

import re
from collections.abc import Iterator
from concurrent.futures import Future

from skyrotor.remote.console import Reply, answer, then
from skyrotor.remote.dialect import Output
from skyrotor.remote.words import MAX_LINE, VERBS
from skyrotor.station.commands import Obeys, Sender

_ESCAPE = re.compile(rb"\x1b(\[[0-9;]{0,8}[A-Za-z~]|O[A-Z])$")  # arrow and function keys
_NOISE_FADES_S = 0.5
_BACKSPACE, _CANCEL, _END = b"\x08\x7f", b"\x03\x15", b"\r\n"


def _is_clean(line: bytes | bytearray) -> bool:
    text = line.decode(errors="replace")
    return "\ufffd" not in text and text.replace("\t", " ").isprintable()


class Terminal:
    def __init__(self, station: Obeys, sender: Sender) -> None:
        self._station = station
        self._sender = sender
        self._line = bytearray()
        self._overlong = False
        self._heard_s = 0.0
        self._echo = False

    def feed(self, data: bytes, now_s: float) -> Iterator[Output]:
        if now_s - self._heard_s > _NOISE_FADES_S and (self._overlong or not _is_clean(self._line)):
            self._take_line()
        self._heard_s = now_s
        for byte in data:
            if byte in _END:
                yield from self._finish(self._take_line())
            elif (echo := self._edit(byte)) and self._echo:
                yield echo

    def _take_line(self) -> bytes:
        line = b"" if self._overlong else bytes(self._line)
        self._line.clear()
        self._overlong = False
        return line

    def _edit(self, byte: int) -> bytes:
        """Take one typed byte, and return its echo."""
        if byte in _CANCEL:
            return b"^C\r\n" if self._take_line() else b""
        if byte in _BACKSPACE:
            kept = self._line.decode(errors="surrogateescape")
            self._line[:] = kept[:-1].encode(errors="surrogateescape")
            return b"\x08 \x08" if kept else b""
        if len(self._line) >= MAX_LINE:
            self._overlong = True
            return b""
        self._line.append(byte)
        in_escape = 0x1B in self._line
        if in_escape and (key := _ESCAPE.search(self._line)):
            del self._line[key.start() :]
        return b"" if in_escape or byte < 0x20 else bytes([byte])

    def _finish(self, line: bytes) -> Iterator[Output]:
        if line and self._echo:
            yield b"\r\n"
        if not _is_clean(line):
            # Plugging in leaves a few stray bytes ahead of the first command. Noise anywhere
            # else may have changed a digit, so that line is dropped.
            line = re.sub(rb"^[^ -~]+", b"", line)
            first = line.decode(errors="replace").lower().split()[:1]
            if not (_is_clean(line) and first and first[0] in VERBS):
                return
        words = line.decode().lower().split()
        if words in (["echo"], ["echo", "on"], ["echo", "off"]):
            self._echo = words[-1] != "off"
            yield b"ok echo on\r\n" if self._echo else b"ok echo off\r\n"
        elif words:
            yield then(answer(self._station, self._sender, line.decode()), _on_the_wire)


def _on_the_wire(reply: Future[Reply]) -> bytes:
    return (reply.result().text.replace("\n", "\r\n") + "\r\n").encode()
