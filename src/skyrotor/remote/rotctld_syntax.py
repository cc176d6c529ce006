"""Cuts rotctld's stream of characters into requests. It is not a protocol of lines."""

import re
import string
from collections.abc import Iterator
from typing import Literal, NamedTuple

from skyrotor.remote.lines import NOISE_FADES_S, WHOLE_SET_POS

# Each command's long name, its letter if it has one, and the number of its arguments.
_TABLE = """
    set_pos P 2     get_pos p 0     stop S 0        park K 0        reset R 1       move M 2
    get_info _ 0    get_status s 0  set_level V 2   get_level v 1   dump_caps 1 0   dump_state - 0
    quit q 0        set_func U 2    get_func u 1    set_parm X 2    get_parm x 1    set_conf C 2
    get_conf - 1    dump_conf 3 0   send_cmd w 1    pause - 1       lonlat2loc L 3  loc2lonlat l 1
    dms2dec D 4     dec2dms d 1     dmmm2dec E 3    dec2dmmm e 1    qrb B 4         a_sp2a_lp A 1
    d_sp2d_lp a 1
"""
_COMMANDS = re.findall(r"(\S+) (\S) (\d)", _TABLE)
_ARGUMENTS = {name: int(count) for name, _, count in _COMMANDS}
_BY_LETTER = {letter: name for name, letter, _ in _COMMANDS if letter != "-"} | {"Q": "quit"}
# Harmless, and so carried out with no terminator. Other letters must stand alone, lest a stray
# word that starts with K should park the antenna.
_AT_ONCE = "pSs_"
_SEPARATORS = set(string.punctuation) - set("\\_#")
_LONGEST_WORD = 64
_WHOLE_SET_POS = re.compile(WHOLE_SET_POS.decode())


class Request(NamedTuple):
    name: str
    arguments: list[str]
    separator: str | None  # between the records of an extended reply
    complete: bool


class RequestReader:
    def __init__(self) -> None:
        self._skipping: Literal["junk", "rest", None] = None  # to the end of the line
        self._heard_s = 0.0
        self._reset()

    def _reset(self) -> None:
        self._separator: str | None = None
        self._name: str | None = None
        self._arguments: list[str] = []
        self._word = ""
        self._new_line = False  # since the last word

    def feed(self, data: bytes, now_s: float) -> Iterator[Request]:
        if not data:
            if (self._word in _BY_LETTER and not self._name) or self._is_whole_position():
                yield from self._end_word()
            return
        if self._skipping == "junk" and now_s - self._heard_s > NOISE_FADES_S:
            self._skipping = None
        self._heard_s = now_s
        if self._skipping and b"\n" not in data and b"\r" not in data:
            return
        for character in data.decode("latin-1"):
            if not self._skipping:
                yield from self._take(character)
            if character in "\r\n":
                self._skipping, self._new_line = None, True

    def _take(self, character: str) -> Iterator[Request]:
        if character in " \t\r\n":
            yield from self._end_word()
            return
        # Look4Sat may send its next position with nothing in between.
        if character in "P\\" and self._is_whole_position():
            yield from self._end_word()
        # Numbers may follow on lines of their own. Anything else there is the next command.
        if self._name and self._new_line and character not in "+-.0123456789":
            yield self._finish(complete=False)
        self._new_line = False
        if not "!" <= character <= "~":
            self._skip("junk")
        elif len(self._word) >= _LONGEST_WORD:
            if self._name:
                yield self._finish(complete=False)
            self._skip("junk")
        elif self._name or self._word:
            self._word += character
        else:
            yield from self._begin(character)

    def _begin(self, character: str) -> Iterator[Request]:
        name = _BY_LETTER.get(character)
        if name and (_ARGUMENTS[name] or character in _AT_ONCE):
            yield from self._named(name)
        elif name or character == "\\":
            self._word = character
        elif character in _SEPARATORS and not self._separator:
            self._separator = "\n" if character == "+" else character
        else:
            self._skip("rest" if character == "#" else "junk")

    def _named(self, name: str) -> Iterator[Request]:
        self._name = name
        if not _ARGUMENTS[name]:
            yield self._finish(complete=True)

    def _end_word(self) -> Iterator[Request]:
        word, self._word = self._word, ""
        if not self._name:
            # Look4Sat 3.1.4 to 4.1 puts a backslash before the letter.
            name = _BY_LETTER.get(word.removeprefix("\\"), word[1:] if word[:1] == "\\" else "")
            if name in _ARGUMENTS:
                yield from self._named(name)
            else:
                self._skip("junk" if word else None)
        elif word:
            self._arguments.append(word)
            if len(self._arguments) == _ARGUMENTS[self._name] or self._arguments == ["?"]:
                self._skipping = "rest" if self._name == "send_cmd" else None
                yield self._finish(complete=True)

    def _is_whole_position(self) -> bool:
        text = " ".join(["P", *self._arguments, self._word])
        return self._name == "set_pos" and bool(_WHOLE_SET_POS.fullmatch(text))

    def _finish(self, *, complete: bool) -> Request:
        assert self._name
        request = Request(self._name, self._arguments, self._separator, complete)
        self._reset()
        return request

    def _skip(self, what: Literal["junk", "rest", None]) -> None:
        self._reset()
        self._skipping = what
