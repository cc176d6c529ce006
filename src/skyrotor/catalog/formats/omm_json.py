"""JSON from CelesTrak, Space-Track, AMSAT and SatNOGS DB, bare or in a wrapper.

Records are decoded one at a time. One call over a whole file would block every other thread, and
would lose all the records to one fault.
"""

import functools
import json
import re
from collections.abc import Iterable

from skyrotor.catalog.formats.contents import (
    MAX_FRUITLESS_LINES,
    MAX_RECORD_CHARS,
    Contents,
    Window,
)
from skyrotor.catalog.formats.omm import KEYS_READ, add_record, field_name
from skyrotor.catalog.formats.tle import plain

MAX_DEPTH = 20
_MARK = re.compile(r'[\[\]{}]|"')
_RECORD_END = re.compile("}")
_STRING = re.compile(r'"(?:[^"\\\n]|\\.){0,2000}"')
_TELLING_KEYS = frozenset(("MEAN_MOTION", "TLE_LINE1", "TLE_LINE2", "INCLINATION"))
_TOO_LONG = f"it has over {MAX_RECORD_CHARS:,} characters"
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)


def read_json(pieces: Iterable[str], contents: Contents) -> None:
    window = Window(piece.replace("\xa0", " ") for piece in pieces)
    depth = idle = 0
    while mark := window.seek(_MARK):
        if mark == "{" and _read_record(window, contents):
            continue
        depth += (mark in "[{") - (mark in "]}")
        if depth > MAX_DEPTH:
            raise contents.refusal(
                f"is nested more than {MAX_DEPTH} deep. Check that it is an element file."
            )
        idle += 1
        if idle > MAX_FRUITLESS_LINES + 20 * len(contents.sets):
            raise contents.refusal(
                "is JSON, but not of element sets. Check that it is the right file."
            )
        string = _STRING.match(window.text, window.at)
        if string and field_name(string[0][1:-1]) in ("MEAN_MOTION", "TLE_LINE2"):
            contents.skip(window.line, "", "it is not valid JSON (no opening brace)")
        window.step(len(string[0]) if string else 1)
    contents.cut_off |= depth > 0
    contents.closed = not contents.cut_off


def _read_record(window: Window, contents: Contents) -> bool:
    """Take the object at hand and move past it, unless it is a wrapper to be looked into."""
    try:
        value, end = _DECODER.raw_decode(window.text, window.at)
    except RecursionError:
        return False
    except json.JSONDecodeError as error:
        return _skip_damaged(window, contents, error.msg)
    keys, telling = _keys_read(tuple(value))
    if not telling:
        return False
    record = {key: plain(text) for given, key in keys if isinstance(text := value[given], str)}
    if end - window.at > MAX_RECORD_CHARS:
        contents.skip(window.line, record.get("OBJECT_NAME", ""), _TOO_LONG)
    else:
        add_record(contents, window.line, record)
    window.move_to(end)
    return True


@functools.lru_cache(maxsize=8)  # a file's records nearly all have the same keys
def _keys_read(given: tuple[str, ...]) -> tuple[list[tuple[str, str]], bool]:
    """Return the keys that matter, each with its standard name, and whether they make a set."""
    keys = [(each, key) for each in given if (key := field_name(each)) in KEYS_READ]
    return keys, any(key in _TELLING_KEYS for _, key in keys)


def _skip_damaged(window: Window, contents: Contents, fault: str) -> bool:
    following = window.text.find("{", window.at + 1)
    end = len(window.text) if following < 0 else following
    body = window.text[window.at : end]
    if body.rstrip().endswith(("[", ":")):
        return False  # a wrapper: too large for the window, or with a fault further in
    closing = body.find("}")
    if closing < 0 and len(body) >= MAX_RECORD_CHARS:
        contents.skip(window.line, "", _TOO_LONG)
        if window.seek(_RECORD_END):
            window.step(1)
        else:
            contents.cut_off = True
            window.move_to(len(window.text))
        return True
    contents.skip(window.line, "", f"it is not valid JSON ({fault.removesuffix(' at').lower()})")
    contents.cut_off |= following < 0 and closing < 0
    window.move_to(end if closing < 0 else window.at + closing + 1)
    return True
