"""Hamlib's rotctld protocol: what each request does, and its plain or extended reply."""

from collections.abc import Iterator

from skyrotor.remote.dialect import Goodbye
from skyrotor.remote.peer import (
    DOWN,
    LEFT,
    RIGHT,
    UP,
    Peer,
    Travel,
    advertised_travel,
    decimals,
    number,
    position_deg,
)
from skyrotor.remote.rotctld_reports import INFO, dump_caps, dump_state, status_flags
from skyrotor.remote.rotctld_syntax import Request, RequestReader
from skyrotor.station.commands import Park, Stop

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


class Rotctld:
    def __init__(self, peer: Peer, dump_state_protocol: int = 1, full_circle: bool = False) -> None:
        self._peer = peer
        self._protocol = dump_state_protocol
        self._full_circle = full_circle
        self._reader = RequestReader()

    def feed(self, data: bytes, now_s: float) -> Iterator[bytes | Goodbye]:
        for request in self._reader.feed(data, now_s):
            yield Goodbye() if request.name == "quit" else self._reply(request).encode()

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
                azimuth, elevation = (decimals(a, 2) for a in position_deg(self._peer.status))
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
                return self._code(self._peer.order(Stop()))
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
        return _REJECTED if self._peer.status.fault else _INVALID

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
