"""Cuts bytes into lines, drops noise, and notes what hints at who sent each line."""

import re
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from skyrotor.remote.protocols.console import MAX_LINE

NOISE_FADES_S = 0.5
# No person puts every key of a line, Enter included, this close to the one before.
_BURST_GAP_S = 0.05
_BACKSPACE, _CANCEL, _END = b"\x08\x7f", b"\x03\x15", b"\r\n"
_ESCAPE = re.compile(rb"\x1b(\[[0-9;]{0,8}[A-Za-z~]|O[A-Z])$")  # arrow and function keys
_STRAY = re.compile(rb"^[^ -~]+")
# Positions that come with no line end, as Look4Sat's do, and that show that they are whole.
WHOLE_SET_POS = rb"(\\set_pos|\\?P) -?\d+\.\d+ -?\d+\.\d+"
_WHOLE = re.compile(WHOLE_SET_POS + rb"|W\d{3} \d{3}|AZ[-\d.,]* EL[-\d.,]* ")
_STOP = re.compile(rb"[SAE]|S[AE]( S[AE])? ?|stop|STOP")
_EASYCOMM_STOP = re.compile(rb"\bS[AE]\b")
_WORD_END = re.compile(rb"[A-Za-z]{3}$")


class Key(Enum):
    """A person's key that is no part of a line."""

    UP = auto()
    DOWN = auto()
    CANCEL = auto()  # the line has been thrown away
    ENTER = auto()  # on an empty line, or one that was dropped


_ARROWS = {b"\x1b[A": Key.UP, b"\x1bOA": Key.UP, b"\x1b[B": Key.DOWN, b"\x1bOB": Key.DOWN}


class Line(NamedTuple):
    text: str
    ending: str  # CR, LF, or nothing
    typed: bool  # it came key by key
    edited: bool
    noisy: bool  # it came on the heels of noise
    trimmed: bool  # stray bytes were taken off its front


def _is_clean(line: bytes | bytearray) -> bool:
    text = line.decode(errors="replace")
    return "\ufffd" not in text and text.replace("\t", " ").isprintable()


class LineReader:
    def __init__(self, *, for_people: bool, for_programs: bool) -> None:
        self._editing = for_people
        self._unterminated = for_programs
        self._line = bytearray()
        self._burst_from = 0  # where in the line the last pause was
        self._edited = self._overlong = self._noisy = False
        self._in_noise = False  # the last line was dropped, and there has been no pause since
        self._after_silence = False  # the last pause was a long one
        self._heard_s = 0.0
        self._last_byte = 0

    @property
    def unfinished(self) -> str:
        """The line so far, as far as it can be shown."""
        text = self._line.partition(b"\x1b")[0].decode(errors="ignore")
        return "".join(filter(str.isprintable, text.replace("\t", " ")))

    def replace(self, text: str) -> None:
        """Put another line in place of the unfinished one, as if a person had typed it."""
        self._clear()
        self._line += text.encode()
        self._burst_from, self._edited = len(self._line), bool(text)

    def feed(self, data: bytes, now_s: float) -> Iterator[Line | Key | bytes]:
        """Give each line that these bytes complete, and what a terminal would echo of them."""
        if not data:
            yield from self._end_if_whole()
            return
        self._notice_pause(now_s)
        if self._overlong and not any(byte in data for byte in _END + _CANCEL):
            return
        for byte in data:
            ends_crlf, self._last_byte = (self._last_byte, byte) == tuple(_END), byte
            if byte in _END:
                lines = list(self._end(chr(byte)))
                yield from lines
                if self._editing and not (lines or ends_crlf):
                    yield Key.ENTER
                continue
            if byte in b"PW\\":
                yield from self._end_if_whole()
            if echo := self._take(byte):
                yield echo

    def _notice_pause(self, now_s: float) -> None:
        pause_s, self._heard_s = now_s - self._heard_s, now_s
        if pause_s <= _BURST_GAP_S:
            return
        # What a burst of noise leaves unfinished is no part of the next command.
        if self._in_noise or not _is_clean(self._line):
            self._clear()
            self._noisy = True
        self._after_silence = pause_s > NOISE_FADES_S
        if self._after_silence:
            self._noisy = False
            if self._overlong:
                self._clear()
        self._in_noise = False
        self._burst_from = len(self._line)

    def _clear(self) -> None:
        self._line.clear()
        self._burst_from = 0
        self._edited = self._overlong = False

    def _take(self, byte: int) -> Key | bytes:
        if self._editing and byte in _CANCEL:
            was_empty = not self._line
            self._clear()
            self._noisy = True
            return b"" if was_empty else Key.CANCEL
        if self._editing and byte in _BACKSPACE:
            kept = self._line.decode(errors="surrogateescape")
            self._line[:] = kept[:-1].encode(errors="surrogateescape")
            self._edited = bool(self._line)
            return b"\x08 \x08" if kept else b""
        if len(self._line) >= MAX_LINE:
            self._overlong = True
            return b""
        self._line.append(byte)
        in_escape = 0x1B in self._line
        if self._editing and in_escape and (key := _ESCAPE.search(self._line)):
            arrow = _ARROWS.get(bytes(key[0]))
            del self._line[key.start() :]
            return arrow or b""
        return b"" if in_escape or byte < 0x20 else bytes([byte])

    def _end_if_whole(self) -> Iterator[Line]:
        if self._unterminated and _WHOLE.fullmatch(self._line, self._burst_from):
            self._drop_unfinished()
            yield from self._end("")

    def _drop_unfinished(self) -> None:
        """Whatever came before this burst was never finished."""
        del self._line[: self._burst_from]
        self._burst_from, self._edited = 0, False

    def _is_stop_after_scrap(self) -> bool:
        """A slow link also pauses in mid-line, as within `SA SE` or `track ISS`."""
        line, burst_from = self._line, self._burst_from
        if not (self._after_silence and burst_from and _STOP.fullmatch(line, burst_from)):
            return False
        if (first := _EASYCOMM_STOP.search(line)) and first.start() < burst_from:
            return False
        return len(line) > burst_from + 1 or not _WORD_END.search(line)

    def _end(self, ending: str) -> Iterator[Line]:
        if self._is_stop_after_scrap():
            self._drop_unfinished()
        raw, overlong = bytes(self._line), self._overlong
        typed, edited = self._burst_from > 0, self._edited
        self._clear()
        if not raw:
            return
        # Plugging in leaves a few stray bytes ahead of the first command. Noise anywhere else
        # may have changed a digit, so that line is dropped.
        line = raw if _is_clean(raw) else _STRAY.sub(b"", raw)
        self._in_noise = overlong or not (line and _is_clean(line))
        if self._in_noise:
            self._noisy = True
            return
        noisy, self._noisy = self._noisy or line != raw, False
        yield Line(line.decode().strip(), ending, typed, edited, noisy, line != raw)
