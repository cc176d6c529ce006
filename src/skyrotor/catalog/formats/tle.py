"""Two-line element sets, with or without names, amid any prose."""

import functools
import re
from collections.abc import Iterable
from datetime import UTC, datetime

from skyrotor.catalog.formats.contents import (
    MAX_NAME_CHARS,
    BadSetError,
    Contents,
    ElementSet,
    check_ephemeris_type,
    checked,
)
from skyrotor.errors import quoted

_ALPHA5 = "ABCDEFGHJKLMNPQRSTUVWXYZ"  # 10 to 33
_NUMBER = r"[A-HJ-NP-Z\d]\d{4}| \d{4}|  \d{3}|   \d\d|    \d"
_UP_TO_999 = r"(?:\d{3}| \d\d|  \d)"
_ANGLE = _UP_TO_999 + r"\.\d{4}"
_EXPONENTIAL = r"[ +-]\d{5}[ +-]\d|\d{5}-\d\d| {8}"

# Each field's name, width and pattern. The width includes the space in front of it, if any.
_FIELDS = {
    "1": (
        ("line number", 1, "1"),
        ("catalogue number", 6, f" ({_NUMBER})"),
        ("classification", 1, "[A-Z ]"),
        ("designator", 9, " [ -~]{8}"),
        ("epoch", 15, rf" (\d\d)({_UP_TO_999}\.\d{{8}})"),
        ("decay rate", 11, r" [ +\d-]\.\d{8}"),
        ("second derivative", 9, f" (?:{_EXPONENTIAL})"),
        ("BSTAR", 9, f" ({_EXPONENTIAL})"),
        ("ephemeris type", 2, r" ([ \d])"),
        ("set number", 5, r" [ \d]{4}"),
        ("checksum", 1, r"\d"),
    ),
    "2": (
        ("line number", 1, "2"),
        ("catalogue number", 6, f" ({_NUMBER})"),
        ("inclination", 9, f" ({_ANGLE})"),
        ("node", 9, f" ({_ANGLE})"),
        ("eccentricity", 8, r" (\d{7})"),
        ("argument of perigee", 9, f" ({_ANGLE})"),
        ("mean anomaly", 9, f" ({_ANGLE})"),
        ("mean motion", 12, r" ([ \d]\d\.\d{8})"),
        ("revolution number", 5, r"[ \d]{5}"),
        ("checksum", 1, r"\d"),
    ),
}
_LINES = {
    which: re.compile("".join(pattern for _, _, pattern in fields) + r"(?:\s|$)", re.ASCII)
    for which, fields in _FIELDS.items()
}
_FAR_SET = re.compile(rf"1 ({_NUMBER}).{{11}}(\d\d)(\d{{3}}\.\d{{8}}).{{30}}[2H]", re.ASCII)
_WORTH = bytes(int(chr(c)) if chr(c) in "0123456789" else int(chr(c) == "-") for c in range(256))
# What word processors and web pages put in place of spaces, minus signs and digits.
_PLAIN = str.maketrans(
    dict.fromkeys("\xa0\u2002\u2003\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-")
    | dict.fromkeys("\xad\u200b\u200e\u200f\u2060", "")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width
)
# Loose, so that a damaged line is reported. AAAAA is in the legend of AMSAT's older bulletins.
_ELEMENT_LINE = re.compile(r"[12]\s+(?:\w\d{4}|\w?\d.{20}|(?!AAAAA)\S{5}.{50})")


def plain(text: str) -> str:
    """Return pasted text with ordinary spaces and minus signs, and none around it."""
    return (text if text.isascii() else text.translate(_PLAIN)).strip("\0").strip()


def digit_sum(text: str) -> int:
    """Add up the digits, with 1 for each minus sign."""
    return sum(text.encode("ascii", "replace").translate(_WORTH))


def catalogue_number(text: str) -> int | None:
    """Read up to nine digits, or Alpha-5."""
    if text.isascii():
        if text.isdigit() and len(text) <= 9:
            return int(text)
        if len(text) == 5 and text[0] in _ALPHA5 and text[1:].isdigit():
            return (_ALPHA5.index(text[0]) + 10) * 10000 + int(text[1:])
    return None


def five_columns(norad_id: int) -> str:
    """Write a catalogue number, in Alpha-5 if it has six digits."""
    head, tail = divmod(norad_id, 10000)
    if head >= 10 + len(_ALPHA5):
        raise BadSetError("its catalogue number is too long for a TLE")
    return f"{head if head < 10 else _ALPHA5[head - 10]}{tail:04}"


def day_of_year_epoch_s(two_digit_year: str, day: str) -> float:
    year = 1957 + (int(two_digit_year) - 57) % 100
    epoch_s = _new_year_s(year) + (float(day) - 1) * 86400
    # Sets made around New Year are sometimes dated day 0, or one day past the old year's end.
    if epoch_s >= _new_year_s(year + 1) + 86400:
        raise BadSetError(f"its epoch is day {day.strip()}, which {year} does not have")
    return epoch_s


@functools.cache
def _new_year_s(year: int) -> float:
    return datetime(year, 1, 1, tzinfo=UTC).timestamp()


def parse_lines(name: str, line_1: str, line_2: str) -> ElementSet:
    if line_1[62:63] == "H" and len(line_1) == 69:  # its other columns mean something else
        check_ephemeris_type("H", 0.0)
    number, year, day, bstar, kind = _fields("1", line_1)
    number_2, inclination, node, eccentricity, perigee, anomaly, motion = _fields("2", line_2)
    norad_id = catalogue_number(number.lstrip())
    if norad_id is None or norad_id != catalogue_number(number_2.lstrip()):
        raise BadSetError(f"its lines belong to different objects, {number} and {number_2}")
    check_ephemeris_type(kind.strip(), float(motion))
    return checked(
        norad_id,
        name.removeprefix("0 "),
        day_of_year_epoch_s(year, day),
        float(motion),
        float("." + eccentricity),
        float(inclination),
        float(node),
        float(perigee),
        float(anomaly),
        _exponential(bstar),
    )


def _fields(which: str, line: str) -> tuple[str, ...]:
    match = _LINES[which].match(line)
    if match is None:
        if wide := re.match(r"[12] (\d{6,9})[A-Z ]", line):
            raise BadSetError(
                f"its line {which} has the catalogue number {wide[1]}, and a TLE has room for only "
                "five digits",
                "Use OMM (JSON or CSV), or a TLE with an Alpha-5 number: A0001 is 100001.",
            )
        raise BadSetError(f"its line {which} {_layout_fault(which, line)}")
    if (total := _checksum(line[:68])) != line[68]:
        raise BadSetError(
            f"its line {which} has the checksum {line[68]} but adds up to {total}, "
            "so a character has changed"
        )
    return match.groups()


def _checksum(text: str) -> str:
    return str(digit_sum(text) % 10)


def _layout_fault(which: str, line: str) -> str:
    start = 0
    for label, width, pattern in _FIELDS[which] if len(line) == 69 else ():
        text = line[start : start + width]
        if not re.fullmatch(pattern, text, re.ASCII):
            return f"has {quoted(text)} for the {label} in columns {start + 1}-{start + width}"
        start += width
    lost = " (it is cut short, or spaces or the checksum were lost)" if len(line) < 69 else ""
    if lost and "  " not in line and len(line.split()) >= 8 and line[-1:] == _checksum(line[:-1]):
        lost = " (runs of spaces were collapsed, as a web page does, so use the plain text file)"
    return f"has {len(line)} columns instead of 69{lost}"


def _exponential(text: str) -> float:
    """Read a field such as "-11606-4", which is -0.11606e-4."""
    if text.isspace():
        return 0.0
    if text[0].isdigit():  # a two-digit exponent pushes the sign out
        return float(f".{text[:5]}e{text[5:]}")
    return float(f"{text[0]}.{text[1:6]}e{text[6:].strip()}")


def read_tle(pieces: Iterable[str], contents: Contents) -> None:
    name, line_1, start = "", "", 0
    damaged_at = number = 0
    for number, raw in contents.lines(pieces):
        line = plain(plain(raw).lstrip(">"))  # ">" as quoted in an e-mail
        if not line or line[0] == "#":
            if not (name or line_1) and line[1:2].isalnum() and len(line) <= 25:
                name = line[1:]  # as some lists mark a name
            continue
        which = line[0] if _ELEMENT_LINE.match(line) else ""
        if line_1 and which != "2":
            contents.skip(start, name, "its line 2 is missing or unreadable")
            name, line_1, damaged_at = "", "", number
        if which == "1":
            line_1, start = line, number
        elif which == "2":
            try:
                if not line_1:
                    start = number
                    raise BadSetError("its line 1 is missing or unreadable")
                _add_set(contents, name, line_1, line)
            except BadSetError as cause:
                contents.skip(start, name, cause)
                damaged_at = number
            name = line_1 = ""
        else:
            name = line if _could_be_name(line) else ""
    if line_1:
        contents.skip(start, name, "its line 2 is missing")
    contents.cut_off = bool(line_1) or damaged_at == number
    _demote_title(contents)


def _add_set(contents: Contents, name: str, line_1: str, line_2: str) -> None:
    if unsigned := len(line_1) == len(line_2) == 68:
        line_1, line_2 = line_1 + _checksum(line_1), line_2 + _checksum(line_2)
    try:
        contents.add(parse_lines(name, line_1, line_2), designator=line_1[9:17])
    except BadSetError as cause:
        # Lists for lunar flights turn to these types for the days when ordinary sets fail.
        if cause.remedy and (far := _FAR_SET.match(line_1)):
            number = catalogue_number(far[1].lstrip()) or 0
            contents.voids.append((number, day_of_year_epoch_s(far[2], far[3])))
        raise
    if unsigned:
        contents.remark("has sets with no checksums, so a changed digit would go unnoticed.")


def _could_be_name(line: str) -> bool:
    """Tell a name from prose and from the wreck of an element line."""
    return len(line) <= 26 or (len(line) <= MAX_NAME_CHARS and sum(map(str.isdigit, line)) < 20)


def _demote_title(contents: Contents) -> None:
    """Where only the first set has a name it may be a title, so it is kept as an alias only."""
    sets = contents.sets
    if len(sets) > 1 and all(elements[1] == str(elements[0]) for elements in sets[1:]):
        first = sets[0]
        sets[0] = (first[0], str(first[0]), *first[2:])
        contents.other_names.append((first[1], sets[0]))
