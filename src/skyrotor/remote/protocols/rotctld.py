"""Hamlib's rotctld protocol: its stream of characters cut into requests, and the replies."""

import logging
import re
import string
from collections.abc import Iterator
from typing import Literal, NamedTuple

from skyrotor import __version__
from skyrotor.config.interfaces import EasyCommConfig, Gs232Config
from skyrotor.remote.protocols.dialect import Goodbye
from skyrotor.remote.protocols.lines import NOISE_FADES_S, WHOLE_SET_POS
from skyrotor.remote.protocols.peer import (
    DOWN,
    LEFT,
    RIGHT,
    UP,
    Peer,
    Travel,
    advertised_travel,
    decimals,
    number,
)
from skyrotor.station.commands import Park, Stop
from skyrotor.station.status import Status

log = logging.getLogger("skyrotor")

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
# How other protocols' lines begin, as this one would read them: AZ, EL and C2.
_FOREIGN: dict[tuple[str | None, str], str] = {
    ("a_sp2a_lp", "Z"): "easycomm",
    ("dmmm2dec", "L"): "easycomm",
    ("set_conf", "2"): "gs232",
}
_SEPARATORS = set(string.punctuation) - set("\\_#")
_LONGEST_WORD = 64
_WHOLE_SET_POS = re.compile(WHOLE_SET_POS.decode())
# Nothing below -17, for which older clients have no text and SDRangel no bounds check.
_OK, _INVALID, _NOT_IMPLEMENTED, _REJECTED, _NOT_AVAILABLE = 0, -1, -4, -9, -11
_DEVICE_SUFFIXES = ("_func", "_parm", "_conf", "_level", "_cmd")
_DIRECTIONS = {
    name: ways
    for names, ways in (
        ("2 UP", [UP]),
        ("4 DOWN", [DOWN]),
        ("8 LEFT CCW", [LEFT]),
        ("16 RIGHT CW", [RIGHT]),
        ("32 UP_LEFT UP_CCW", [UP, LEFT]),
        ("64 UP_RIGHT UP_CW", [UP, RIGHT]),
        ("128 DOWN_LEFT DOWN_CCW", [DOWN, LEFT]),
        ("256 DOWN_RIGHT DOWN_CW", [DOWN, RIGHT]),
    )
    for name in names.split()
}
INFO = f"skyrotor {__version__}"
_MODEL = 2  # Hamlib's number for a rotator on the network
_LIMITS = ("Minimum Azimuth", "Maximum Azimuth", "Minimum Elevation", "Maximum Elevation")
_ABILITIES = ("set Position", "get Position", "Stop", "Park", "Reset", "Move", "get Info")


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
        elif not (self._word or self._arguments) and (
            table := _FOREIGN.get((self._name, character))
        ):
            self._skip("junk")
            yield Request("foreign", [table], None, complete=False)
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


class Rotctld:
    def __init__(self, peer: Peer, dump_state_protocol: int = 1, full_circle: bool = False) -> None:
        self._peer = peer
        self._protocol = dump_state_protocol
        self._full_circle = full_circle
        self._reader = RequestReader()
        self._redirected = False

    def feed(self, data: bytes, now_s: float) -> Iterator[bytes | Goodbye]:
        for request in self._reader.feed(data, now_s):
            if request.name == "foreign" and not self._redirected:
                self._redirect(request.arguments[0])
            yield Goodbye() if request.name == "quit" else self._reply(request).encode()

    def _redirect(self, table: str) -> None:
        self._redirected, config = True, self._peer.station.setup.config
        name, served, default = (
            ("EasyComm", config.easycomm, EasyCommConfig())
            if table == "easycomm"
            else ("GS-232", config.gs232, Gs232Config())
        )
        log.warning(
            "%s speaks %s, on a port for rotctld. %s it to %s.",
            self._peer.sender.name,
            name,
            "Connect" if served else f"Add [{table}] to the config, and connect",
            (served or default).listen,
        )

    def _reply(self, request: Request) -> str:
        records = self._answer(request) if request.complete else []
        code = _OK if records else self._obey(request) if request.complete else _INVALID
        report = f"RPRT {code}\n"
        if request.separator:
            heading = " ".join([f"{request.name}:", *request.arguments])
            return request.separator.join([heading, *records, report])
        if records and request.name != "dump_caps":
            report = ""
        return "\n".join([*records, report])

    def _answer(self, request: Request) -> list[str]:
        """Return the records that a question asks for, or none if it is no question."""
        labelled = request.separator is not None
        match request.name, *request.arguments:
            case ["get_pos"]:
                azimuth, elevation = (decimals(a, 2) for a in self._peer.read_position_deg())
                values = {"Azimuth": azimuth, "Elevation": elevation}
            case ["get_info"]:
                values = {"Info": INFO}
            case ["get_status"]:
                values = {"Status flags": status_flags(self._peer.status)}
            case ["get_level", "SPEED"]:
                return [f"{self._peer.speed_percent:.0f}"]
            case ["get_level" | "set_level", "?"]:
                return ["SPEED "]
            case ["dump_state"]:
                return dump_state(self._travel(), self._protocol, labelled=labelled)
            case ["dump_caps"]:
                return dump_caps(self._travel())
            case _:
                return []
        return [f"{label}: {value}" if labelled else value for label, value in values.items()]

    def _travel(self) -> Travel:
        return advertised_travel(self._peer.status, full_circle=self._full_circle)

    def _obey(self, request: Request) -> int:
        match request.name, *request.arguments:
            case ["set_pos", azimuth, elevation]:
                return self._set_position(number(azimuth), number(elevation))
            case ["stop"]:
                return self._code(self._peer.order(Stop(routine=True)))
            case ["park"]:
                return self._code(self._peer.order(Park()))
            case ["reset", kind] if kind.isdigit():
                return self._code(self._peer.reset())
            case ["move", direction, speed]:
                return self._move(direction.upper(), speed)
            case ["set_level", "SPEED", speed]:
                return _OK if self._set_speed(speed) else _INVALID
            case ["set_pos" | "reset" | "move", *_]:
                return _INVALID
        # The rest are settings that this rotator lacks, and rotctld's own calculators.
        return _NOT_AVAILABLE if request.name.endswith(_DEVICE_SUFFIXES) else _NOT_IMPLEMENTED

    def _set_position(self, azimuth_deg: float | None, elevation_deg: float | None) -> int:
        if azimuth_deg is None or elevation_deg is None:
            return _INVALID
        if self._peer.point(azimuth_deg, elevation_deg):
            return _OK
        status = self._peer.status
        return _REJECTED if status.fault or status.held else _INVALID

    def _move(self, direction: str, speed: str) -> int:
        if direction not in _DIRECTIONS or not (speed == "-1" or self._set_speed(speed)):
            return _INVALID
        ways = _DIRECTIONS[direction]
        for count, way in enumerate(ways):
            if not self._peer.turn(way):
                if count:  # half a diagonal is not what was asked for
                    self._peer.order(Stop(ways[0][0]))
                return _REJECTED
        return _OK

    def _set_speed(self, text: str) -> bool:
        percent = number(text)
        if percent is None or not 1 <= percent <= 100:
            return False
        self._peer.speed_percent = percent
        return True

    @staticmethod
    def _code(obeyed: bool) -> int:
        return _OK if obeyed else _REJECTED


def dump_state(travel: Travel, protocol: int, *, labelled: bool) -> list[str]:
    limits = {key: decimals(deg, 6) for key, deg in travel._asdict().items()}
    ending = ["rot_type=AzEl", "done"]
    if labelled:
        head = [f"rotctld Protocol Ver: {protocol}", f"Rotor Model: {_MODEL}"]
        lines = [f"{label}: {deg}" for label, deg in zip(_LIMITS, limits.values(), strict=True)]
        return [*head, *lines, *(["South Zero: 0", *ending] if protocol else [])]
    lines = [str(protocol), str(_MODEL), *limits.values()]
    if protocol:
        # Hamlib 4.0 to 4.5.0 reads the bare limits and discards the rest; later ones skip them.
        lines += [*(f"{key}={deg}" for key, deg in limits.items()), "south_zero=0", *ending]
    return lines


def dump_caps(travel: Travel) -> list[str]:
    facts = {
        "Caps dump for model": str(_MODEL),
        "Model name": "skyrotor",
        "Mfg name": "skyrotor",
        "Backend version": __version__,
        "Rot type": "Az-El",
        "Get level": "SPEED(1..100/1)",
        "Set level": "SPEED(1..100/1)",
        "Min Azimuth": decimals(travel.min_az, 2),
        "Max Azimuth": decimals(travel.max_az, 2),
        "Min Elevation": decimals(travel.min_el, 2),
        "Max Elevation": decimals(travel.max_el, 2),
        **{f"Can {ability}": "Y" for ability in (*_ABILITIES, "get Status")},
    }
    lines = [f"{label}:" + "\t" * (2 if len(label) < 15 else 1) + v for label, v in facts.items()]
    return [*lines, "", "Overall backend warnings: 0"]


def status_flags(status: Status) -> str:
    azimuth, elevation = status.azimuth_axis, status.elevation_axis
    flags = {
        "BUSY": status.mode == "homing",
        "MOVING": azimuth.moving or elevation.moving,
        "MOVING_AZ": azimuth.moving,
        "MOVING_LEFT": azimuth.rate_deg_s < 0,
        "MOVING_RIGHT": azimuth.rate_deg_s > 0,
        "MOVING_EL": elevation.moving,
        "MOVING_UP": elevation.rate_deg_s > 0,
        "MOVING_DOWN": elevation.rate_deg_s < 0,
        "LIMIT_UP": elevation.limit_switch > 0,
        "LIMIT_DOWN": elevation.limit_switch < 0,
        "LIMIT_LEFT": azimuth.limit_switch < 0,
        "LIMIT_RIGHT": azimuth.limit_switch > 0,
        "OVERLAP_RIGHT": status.azimuth_deg > azimuth.min_deg + 360.1,
    }
    return "".join(f"{flag} " for flag, raised in flags.items() if raised)
