"""OMM as XML.

Each <omm> is parsed alone. One fault then costs one set, and the parser never sees a document
type, so there is no entity for it to expand or fetch.
"""

import functools
import html
import re
from collections.abc import Callable, Iterable
from xml.parsers import expat

from skyrotor.catalog.formats.contents import (
    MAX_FRUITLESS_LINES,
    MAX_RECORD_CHARS,
    BadSetError,
    Contents,
    Window,
)
from skyrotor.catalog.formats.omm import KEYS_READ, add_record, field_name
from skyrotor.catalog.formats.tle import plain

MAX_ELEMENTS = 500  # in one <omm>, which also bounds the nesting
_MARK = re.compile(r"<!--|<!DOCTYPE|<!ENTITY|</?(?:\w{1,20}:)?(?:omm|ndm)(?=[\s>])")
_OMM_TAG_END = re.compile(r"omm(?<=[</:]omm)(?:\s[^<>]*)?>")  # a fixed start is quick to find
_COMMENT_END = re.compile("-->")
_ASIDE = re.compile(r"<!--.*?-->|<\?.*?\?>|<!\[CDATA\[(.*?)]]>", re.DOTALL)
_TAG = re.compile(r"""<((?:[^>"']++|"[^"]*+"|'[^']*+')*+)>""")
_UNIT = re.compile(r"""\sunits\s*=\s*["']([^"']+)""")


def read_xml(pieces: Iterable[str], contents: Contents) -> None:
    window = Window(piece.replace("\xa0", " ") for piece in pieces)
    open_lists = marks = 0
    while mark := window.seek(_MARK):
        marks += 1
        if marks > MAX_FRUITLESS_LINES + 20 * len(contents.sets):
            raise contents.refusal("is XML, but not OMM. Check that it is the right file.")
        if mark in ("<!DOCTYPE", "<!ENTITY"):
            raise contents.refusal(
                "declares a DOCTYPE or entities, which OMM never does. Fetch it from its provider."
            )
        if mark == "<!--":
            if not window.seek(_COMMENT_END):
                break
        elif mark.endswith("ndm"):
            open_lists += -1 if mark.startswith("</") else 1
        elif mark.startswith("</"):
            contents.skip(window.line, "", "its </omm> was never opened")
        else:
            _read_message(window, contents)
            continue
        window.step(1)
    contents.cut_off |= open_lists > 0
    contents.closed = not contents.cut_off


def _read_message(window: Window, contents: Contents) -> None:
    text, inside = window.text, window.text.index("omm", window.at) + 1
    end = _OMM_TAG_END.search(text, inside, window.at + MAX_RECORD_CHARS)
    tag_at = max(text.rfind("<", inside, end.start()), inside) if end else 0
    if end is None or not text.startswith("</", tag_at):
        too_long = end is None and len(text) - window.at >= MAX_RECORD_CHARS
        within = f" within {MAX_RECORD_CHARS:,} characters" if too_long else ""
        contents.skip(window.line, "", f"its <omm> is not closed{within}")
        contents.cut_off |= end is None and not too_long
        window.move_to(tag_at if end else min(window.at + MAX_RECORD_CHARS, len(text)))
        return
    try:
        add_record(contents, window.line, _values(text[window.at : end.end()]))
    except expat.ExpatError as error:
        cause = f"it is not valid XML ({expat.ErrorString(error.code)})"
        contents.skip(window.line + error.lineno - 1, "", cause)
    except BadSetError as cause:
        contents.skip(window.line, "", cause)
    window.move_to(end.end())


def _values(message: str) -> dict[str, str]:
    """Return the text of each element by its name, with any unit after it as KVN has it."""
    if (tag_count := message.count("<")) > 2 * MAX_ELEMENTS:
        raise BadSetError(f"it has more than {MAX_ELEMENTS} XML elements")
    # A file's sets share their tags, so where the text is plain they are parsed only once.
    parts = message.replace(">", "<").split("<")
    clean: Callable[[str], str] = str.strip
    is_plain = message.isascii() and not any(map(message.__contains__, "&!?"))
    if not (is_plain and len(parts) == 2 * tag_count + 1 and _layout(tuple(parts[1::2]))):
        expat.ParserCreate().Parse(message, True)
        message = _ASIDE.sub(lambda aside: html.escape(aside[1] or ""), message)
        parts, clean = _TAG.split(message), _unescaped
    record: dict[str, str] = {}
    for index, key, unit in _layout(tuple(parts[1::2])):
        if text := parts[index]:
            if key in record:
                raise BadSetError(f"it has {key} twice")
            record[key] = clean(text) + unit
    return record


def _unescaped(text: str) -> str:
    return plain(html.unescape(text))


@functools.lru_cache(maxsize=16)
def _layout(tags: tuple[str, ...]) -> list[tuple[int, str, str]]:
    """Return each value's place among tags and texts, its key and its unit; none if ill-formed."""
    try:
        expat.ParserCreate().Parse(f"<{'><'.join(tags)}>", True)
    except expat.ExpatError:
        return []
    layout = []
    for number, tag in enumerate(tags, 1):
        key = field_name(tag.split()[0].rpartition(":")[2])
        if key in KEYS_READ and "/" not in (tag[0], tag[-1]):
            unit = _UNIT.search(tag)
            layout.append((2 * number, key, f" [{unit[1]}]" if unit else ""))
    return layout
