"""One port for a person's console and for programs, told apart line by line.

A line that is exactly a position, or a question, is a program's whoever sent it. A line that a
slip of the finger could make, such as `D`, must also come as a program's does: in capitals and
in one burst. One letter starts a movement only in the midst of that same protocol.
"""

import re
from collections.abc import Iterator
from typing import Literal

from skyrotor.config.interfaces import Gs232Variant
from skyrotor.remote.protocols import easycomm, gs232
from skyrotor.remote.protocols.dialect import Goodbye, Output
from skyrotor.remote.protocols.lines import Line
from skyrotor.remote.protocols.peer import NUMBER, Peer
from skyrotor.remote.protocols.rotctld import Rotctld
from skyrotor.remote.protocols.terminal import Terminal, is_console_word, is_noise

Speaker = Literal["person", "easycomm", "gs232", "rotctld"]

_GS232_PLAIN = re.compile(r"C2|X[1-4]|P36|P45", re.IGNORECASE)
_GS232_LIST = re.compile(r"[MW][0-9 ]+")
_SET_POS = re.compile(rf"\\?P *{NUMBER} +{NUMBER}")
_ROTCTLD_PLAIN = re.compile(r"\+?\\[a-z_]{4,}( .*)?|\+p")
_ROTCTLD_JOG = re.compile(r"M [0-9A-Z_]+ -?[0-9]+")
_ROTCTLD_SHORT = re.compile(r"\+?[SKq_1]|R [0-9]+|[Vv] SPEED.*|P .*")
# The others' commands are one letter, or two and a value. Longer words are a person's.
_TERSE = re.compile(r"[+\\]?[A-Z]([^A-Z].*)?|[A-Z]{2}([0-9].*)?")


def _is_easycomm(word: str) -> bool:
    return easycomm.is_code(word) and word[2:3] != "+"  # only a person writes `AZ+5`


class AutoPort:
    def __init__(self, peer: Peer, terminal: Terminal, variant: Gs232Variant) -> None:
        self._terminal = terminal
        self._easycomm = easycomm.EasyComm(peer)
        self._gs232 = gs232.Gs232(peer, variant)
        self._rotctld = Rotctld(peer)
        self._last: Speaker | None = None
        self._owed: list[Output] = []  # for a PARK that may have been Hamlib's

    def feed(self, data: bytes, now_s: float) -> Iterator[Output | Goodbye]:
        yield from self._converse(data, now_s)
        if not data:
            yield from self._pay()

    def _converse(self, data: bytes, now_s: float) -> Iterator[Output | Goodbye]:
        echo = b""  # held back, in case these bytes turn out to be a program's
        for heard in self._terminal.reader.feed(data, now_s):
            if not isinstance(heard, Line):
                echo += self._terminal.press(heard)
                continue
            if self._is_a_program_s_stop(heard):
                self._terminal.fall_silent()
                echo = b""
                in_turn: Speaker = "rotctld" if self._last == "rotctld" else "gs232"
                yield from self._pass_on(heard._replace(text="S"), in_turn, now_s)
                continue
            speaker = self._speaker(heard)
            if speaker != "person" and not heard.typed:
                self._terminal.fall_silent()
            elif self._terminal.echo:
                yield echo if speaker == "person" else echo + b"\r\n"
            echo = b""
            if speaker == "person":
                yield from self._to_console(heard)
            elif speaker:
                if heard.text not in ("A", "E"):  # too little to let the next letter start a jog
                    self._last = speaker
                yield from self._pass_on(heard, speaker, now_s)
                yield from self._terminal.prompt()
        if echo:
            yield echo

    def _is_a_program_s_stop(self, line: Line) -> bool:
        """`S` stops in GS-232 and rotctld alike, and so says nothing of who sent it."""
        if line.typed or line.edited:
            return False
        if self._last in ("gs232", "rotctld"):
            return line.text == "S" or (line.text == "s" and not line.trimmed)
        return line.text == "S" and not line.trimmed

    def _pay(self) -> list[Output]:
        owed, self._owed = self._owed, []
        return owed

    def _to_console(self, line: Line) -> Iterator[Output]:
        if (
            line.text == "PARK"
            and line.ending == "\n"
            and not line.typed
            and self._last != "person"
        ):
            # Hamlib would take a prompt `ok` for the position that it asks for next, but it
            # discards what comes while it is not asking. So this reply waits for quiet.
            self._owed = list(self._terminal.respond(line))
            return
        yield from self._pay()
        if line.text and not is_noise(line):
            self._last = "person"
        # Whoever types `s` may well mean to stop, and that is the safe reading.
        yield from self._terminal.respond(
            line._replace(text="stop") if line.text in ("s", "S") and not line.noisy else line
        )

    def _pass_on(self, line: Line, speaker: Speaker, now_s: float) -> Iterator[bytes | Goodbye]:
        self._owed.clear()
        if speaker == "rotctld":
            yield from self._rotctld.feed(f"{line.text}\n".encode(), now_s)
        elif reply := (self._easycomm if speaker == "easycomm" else self._gs232).respond(line):
            yield reply

    def _speaker(self, line: Line) -> Speaker | None:
        """Return whose line this is, or None for one to be dropped in silence."""
        text = line.text.lstrip("; ")
        if not text and not line.typed:
            return None
        if line.edited or is_console_word(text):
            return "person"
        if speaker := self._by_shape(text) or self._by_manner(line, text):
            return speaker
        if self._last in (None, "person") or line.typed or text != text.upper():
            return "person"
        if not (_TERSE.fullmatch(text) or any(map(easycomm.is_code, easycomm.codes(text)[:1]))):
            return "person"
        # What is left is a GS-232 jog or a program's mistake, to which only GS-232 has a reply.
        return "gs232" if self._last == "gs232" and not line.noisy else None

    def _by_shape(self, text: str) -> Speaker | None:
        if gs232.GO_TO.fullmatch(text) or _GS232_PLAIN.fullmatch(text):
            return "gs232"
        if _SET_POS.fullmatch(text) or _ROTCTLD_PLAIN.fullmatch(text):
            return "rotctld"
        words = easycomm.codes(text)
        if words in (["AZ"], ["EL"]) and self._last == "easycomm":
            return "easycomm"
        # One word, such as `AZ5`, may be a person's half-remembered jog.
        if (
            len(words) > 1
            and all(map(_is_easycomm, words))
            and not any(map(easycomm.starts, words))
        ):
            return "easycomm"
        return None

    def _by_manner(self, line: Line, text: str) -> Speaker | None:
        if text == "p" and (self._last == "rotctld" or not line.typed):
            return "rotctld"
        if line.typed or line.trimmed:
            return None
        if _ROTCTLD_JOG.fullmatch(text):
            return "rotctld"
        if _GS232_LIST.fullmatch(text) or (text in ("C", "B", "A", "E") and not line.noisy):
            return "gs232"
        if self._last == "rotctld" and not line.noisy and _ROTCTLD_SHORT.fullmatch(text):
            return "rotctld"
        words = easycomm.codes(text)
        if text not in ("UP", "DN") and words and all(map(_is_easycomm, words)):
            return "easycomm"
        return None
