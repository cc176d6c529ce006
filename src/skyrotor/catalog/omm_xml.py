"""OMM as XML.

Each <omm> is parsed alone. One fault then costs one set, and the parser never sees a document
type, so there is no entity for it to expand or fetch.
"""

import re
from collections.abc import Iterable
from xml.etree.ElementTree import TreeBuilder
from xml.parsers import expat

from skyrotor.catalog.omm import KEYS_READ, add_record, field_name
from skyrotor.catalog.reading import MAX_FRUITLESS_LINES, MAX_RECORD_CHARS, Reading
from skyrotor.catalog.tle import plain
from skyrotor.catalog.validate import BadSetError
from skyrotor.catalog.window import Window

MAX_ELEMENTS = 500  # in one <omm>, which also bounds the nesting
_MARK = re.compile(r"<!--|<!DOCTYPE|<!ENTITY|</?(?:\w{1,20}:)?(?:omm|ndm)(?=[\s>])")
_OMM_TAG = re.compile(r"<(/?)(?:\w{1,20}:)?omm(?:\s[^<>]*)?>")
_COMMENT_END = re.compile("-->")


def read_xml(pieces: Iterable[str], reading: Reading) -> None:
    window = Window(piece.replace("\xa0", " ") for piece in pieces)
    open_lists = marks = 0
    while mark := window.seek(_MARK):
        marks += 1
        if marks > MAX_FRUITLESS_LINES + 20 * len(reading.sets):
            raise reading.refusal("is XML, but not OMM. Check that it is the right file.")
        if mark in ("<!DOCTYPE", "<!ENTITY"):
            raise reading.refusal(
                "declares a DOCTYPE or entities, which OMM never does. Fetch it from its provider."
            )
        if mark == "<!--":
            if not window.seek(_COMMENT_END):
                break
        elif mark.endswith("ndm"):
            open_lists += -1 if mark.startswith("</") else 1
        elif mark.startswith("</"):
            reading.skip(window.line, "", "its </omm> was never opened")
        else:
            _read_message(window, reading)
            continue
        window.step(1)
    reading.cut_off |= open_lists > 0
    reading.closed = not reading.cut_off


def _read_message(window: Window, reading: Reading) -> None:
    end = _OMM_TAG.search(window.text, window.at + 1, window.at + MAX_RECORD_CHARS)
    if end is None or not end[1]:
        reading.skip(window.line, "", "its <omm> is not closed")
        reading.cut_off |= end is None
        window.move_to(end.start() if end else min(window.at + MAX_RECORD_CHARS, len(window.text)))
        return
    try:
        add_record(reading, window.line, _values(window.text[window.at : end.end()]))
    except expat.ExpatError as error:
        cause = f"it is not valid XML ({expat.ErrorString(error.code)})"
        reading.skip(window.line + error.lineno - 1, "", cause)
    except BadSetError as cause:
        reading.skip(window.line, "", cause)
    window.move_to(end.end())


def _values(message: str) -> dict[str, str]:
    """Return the text of each element by its name, with any unit after it as KVN has it."""
    if message.count("<") > 2 * MAX_ELEMENTS:
        raise BadSetError(f"it has more than {MAX_ELEMENTS} XML elements")
    # Bare expat, because ElementTree's parser wants the prefixes that were declared outside.
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    parser.Parse(message, True)
    record: dict[str, str] = {}
    for element in builder.close().iter():
        if element.text and (key := field_name(element.tag.rpartition(":")[2])) in KEYS_READ:
            if key in record:
                raise BadSetError(f"it has {key} twice")
            value, unit = plain(element.text), element.get("units")
            record[key] = f"{value} [{unit}]" if unit else value
    return record
