"""The console for a person at a serial terminal.

The port is silent until spoken to, as programs share it. `echo on` adds what a person expects: the
typing shown, a prompt, and earlier lines on the arrow keys. `watch on` adds announcements. A line
is redrawn with spaces and carriage returns alone, which every terminal understands.
"""

import re
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future

from skyrotor.remote.protocols.announcements import Watcher
from skyrotor.remote.protocols.console import VERBS, Reply, answer, then
from skyrotor.remote.protocols.dialect import Output
from skyrotor.remote.protocols.lines import Key, Line, LineReader
from skyrotor.remote.protocols.peer import Peer

PROMPT = b"> "
_REMEMBERED_LINES = 50
_WORD = re.compile(r"[A-Za-z]{3,}( |$)")


def is_console_word(text: str) -> bool:
    return bool(text) and text.split()[0].lower() in (*VERBS, "?")


def is_noise(line: Line) -> bool:
    """Whether this is more likely a clean scrap of noise than a person's mistake."""
    if is_console_word(line.text) or _WORD.match(line.text):
        return False
    return line.trimmed or (line.noisy and len(line.text) < 4)


class Terminal:
    def __init__(self, peer: Peer, *, shared_with_programs: bool = False) -> None:
        self._peer = peer
        self._watcher = Watcher(peer.station, self._announce)
        self._earlier: deque[str] = deque(maxlen=_REMEMBERED_LINES)  # the newest first
        self._recalled = -1  # which of those is on the line; -1 for what was being typed
        self._draft = ""
        self.reader = LineReader(for_people=True, for_programs=shared_with_programs)
        self.echo = False
        peer.on_hang_up = self.fall_silent

    def set_echo(self, on: bool) -> str:
        self.echo = on
        return "echo on" if on else "echo off"

    def set_watch(self, on: bool) -> None:
        self._watcher.switch(on)

    def fall_silent(self) -> None:
        """A program has spoken, and would take anything unasked for its reply."""
        self.echo = False
        self._watcher.switch(False)

    def feed(self, data: bytes, now_s: float) -> Iterator[Output]:
        for heard in self.reader.feed(data, now_s):
            if isinstance(heard, Line):
                yield from self.respond(heard)
            elif shown := self.press(heard):
                yield shown

    def press(self, key: bytes | Key) -> bytes:
        """Return what to show for a key that completes no command."""
        if not self.echo:  # nor is a line recalled: unseen, it might move the antenna by surprise
            return b""
        if isinstance(key, bytes):
            return key
        if key in (Key.UP, Key.DOWN):
            return self._recall(self._recalled + (1 if key is Key.UP else -1))
        self._recalled = -1
        return (b"^C\r\n" if key is Key.CANCEL else b"\r\n") + PROMPT

    def respond(self, line: Line) -> Iterator[Output]:
        if self.echo:
            yield b"\r\n"
        if line.text and not is_noise(line):
            if line.text in self._earlier:
                self._earlier.remove(line.text)
            self._earlier.appendleft(line.text)
            reply = answer(self._peer.station, self._peer.sender, line.text, self)
            yield then(reply, _on_the_wire)
        yield from self.prompt()

    def prompt(self) -> Iterator[bytes]:
        self._recalled = -1
        if self.echo:
            yield PROMPT

    def _recall(self, index: int) -> bytes:
        if not -1 <= index < len(self._earlier):
            return b""
        if self._recalled == -1:
            self._draft = self.reader.unfinished
        self._recalled, rubbed_out = index, self._rub_out()
        self.reader.replace(self._draft if index == -1 else self._earlier[index])
        return rubbed_out + PROMPT + self.reader.unfinished.encode()

    def _rub_out(self) -> bytes:
        return b"\r" + b" " * (len(PROMPT) + len(self.reader.unfinished)) + b"\r"

    def _announce(self, text: str) -> None:
        """It goes above the line that is being typed."""
        line = text.encode() + b"\r\n"
        if self.echo:
            line = self._rub_out() + line + PROMPT + self.reader.unfinished.encode()
        self._peer.send_unasked(line)


def _on_the_wire(reply: Future[Reply]) -> bytes:
    return (reply.result().text.replace("\n", "\r\n") + "\r\n").encode()
