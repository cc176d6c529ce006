"""One record of named values, as the JSON, CSV, XML and KVN readers all give it."""

import functools
import operator
import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

from skyrotor.catalog.formats.contents import (
    BadSetError,
    Contents,
    ElementSet,
    check_ephemeris_type,
    checked,
)
from skyrotor.catalog.formats.tle import catalogue_number, parse_lines, plain
from skyrotor.errors import quoted

Record = Mapping[str, str]  # keys as `field_name` gives them; values stripped

# In the order of MeanElements, each with the unit that it must be in.
UNITS = {
    "MEAN_MOTION": "rev/day",
    "ECCENTRICITY": "",
    "INCLINATION": "deg",
    "RA_OF_ASC_NODE": "deg",
    "ARG_OF_PERICENTER": "deg",
    "MEAN_ANOMALY": "deg",
    "BSTAR": "1/er",
}
NEEDED = ("NORAD_CAT_ID", "EPOCH", *UNITS)
_value_texts = operator.itemgetter(*UNITS)
_EXPECTED = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE"),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "CENTER_NAME": ("EARTH",),
}
_OTHER_THEORIES = {"BTERM": "SGP4-XP", "AGOM": "SGP4-XP", "REF_FRAME_EPOCH": "a frozen frame"}
KEYS_READ = frozenset(
    (*UNITS, *_EXPECTED, "NORAD_CAT_ID", "EPOCH", "EPHEMERIS_TYPE", "OBJECT_NAME", "AMSAT_NAME")
).union(("OBJECT_ID", "TLE_LINE0", "TLE_LINE1", "TLE_LINE2"), _OTHER_THEORIES)
_SYNONYMS = {"TLE0": "TLE_LINE0", "TLE1": "TLE_LINE1", "TLE2": "TLE_LINE2"}  # SatNOGS DB's
_DECIMAL = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*(?:\[(.*)\])?", re.ASCII)
_GROUPED = re.compile(r"\d{1,3}(?:[,.' ]\d{3})+", re.ASCII)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_EPOCH = re.compile(
    r"(?P<date>.{6,20}?)(?:T| +)"
    r"(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d):(?P<second>(?:[0-5]\d|60)(?:[.,]\d+)?)"
    r" ?(?:Z|UTC|(?P<sign>[+-])(?P<zone_hour>[01]\d):?(?P<zone_minute>[0-5]\d)?)?",
    re.ASCII | re.IGNORECASE,
)
_DATES = tuple(
    re.compile(pattern, re.ASCII | re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)",
        r"(?P<year>\d{4})-(?P<yearday>\d{3})",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
        rf"(?P<day>\d\d?)[ -](?P<month>{'|'.join(_MONTHS)})[ -](?P<year>\d{{4}})",
        r"(?P<either>\d\d?)[-/](?P<other>\d\d?)[-/](?P<year>\d{4})",
    )
)


@functools.lru_cache(maxsize=256)
def field_name(text: str) -> str:
    """Return a key or heading as the OMM standard spells it."""
    name = "_".join(plain(text[:100]).upper().replace("-", " ").split())
    return _SYNONYMS.get(name, name)


def add_record(contents: Contents, line: int, record: Record) -> bool:
    """Add the record's set to the contents, or a note of why not. Return whether it was good."""
    names = [record.get("OBJECT_NAME", ""), record.get("AMSAT_NAME", "")]
    names.append(record.get("TLE_LINE0", "").removeprefix("0 "))
    name = next(filter(None, names), "")
    line_1 = record.get("TLE_LINE1", "")
    try:
        _check_theory(record)
        if line_1 and not all(map(record.get, NEEDED)):
            elements = parse_lines(name, line_1, record.get("TLE_LINE2", ""))
            # SatNOGS DB files a new satellite under a temporary number, which stays as a name.
            if (filed_as := record.get("NORAD_CAT_ID", "")).lstrip("0") != str(elements[0]):
                names.append(filed_as)
        else:
            elements = _from_values(name, record)
        for kind in (_whole(record.get("EPHEMERIS_TYPE", "")), line_1[62:63].strip()):
            check_ephemeris_type(kind, elements[3])
    except BadSetError as cause:
        contents.skip(line, name, cause)
        return False
    others = [other for other in names if other and other != name]
    contents.add(elements, *others, designator=record.get("OBJECT_ID") or line_1[9:17])
    return True


def _check_theory(record: Record) -> None:
    for key, allowed in _EXPECTED.items():
        if (value := record.get(key)) and value.upper() not in allowed:
            raise BadSetError(f"its {key} is {quoted(value)}, and only {allowed[0]} is supported")
    if record.get("EPHEMERIS_TYPE") == "4":  # now, as it has no BSTAR
        check_ephemeris_type("4", 0.0)
    for key, theory in _OTHER_THEORIES.items():
        if key in record and record[key].strip("0.+-eE"):
            raise BadSetError(
                f"its {key} is for {theory}, which is not supported", "Use ordinary SGP4 elements."
            )


def _from_values(name: str, record: Record) -> ElementSet:
    if not all(map(record.get, NEEDED)):
        if not any(map(record.get, UNITS)):
            raise BadSetError("it has no elements")
        raise BadSetError(f"it has no {', '.join(key for key in NEEDED if not record.get(key))}")
    values = _decimals(record)
    return checked(number(record["NORAD_CAT_ID"]), name, parse_epoch(record["EPOCH"]), *values)


def _decimals(record: Record) -> list[float]:
    texts = _value_texts(record)
    try:
        # The usual case, and much quicker. float alone would also take nan and 1_0.
        if not "".join(texts).strip("0123456789.+-eE"):
            return list(map(float, texts))
    except ValueError:
        pass
    return [decimal(key, record[key], unit) for key, unit in UNITS.items()]


def _whole(text: str) -> str:
    """Undo what spreadsheets do to a whole number: 25,544 and 25544.0."""
    if text.isdigit() or not text:
        return text
    return re.sub(r"\D", "", text) if _GROUPED.fullmatch(text) else re.sub(r"[.,]00?$", "", text)


def number(text: str) -> int:
    norad_id = catalogue_number(_whole(text))
    if norad_id is None:
        raise BadSetError(f"its catalogue number {quoted(text)} is not one to nine digits")
    return norad_id


def decimal(label: str, text: str, unit: str = "") -> float:
    match = _DECIMAL.fullmatch(text) if len(text) < 100 else None
    if match is None:
        raise BadSetError(f"its {label} {quoted(text)} is not a number")
    if match[2] and match[2].strip().lower() != unit:
        raise BadSetError(f"its {label} is in {quoted(match[2])} instead of {unit or 'no unit'}")
    return float(match[1].replace(",", "."))


def parse_epoch(text: str) -> float:
    match = _EPOCH.fullmatch(text)
    try:
        epoch_s = _midnight_s(match["date"]) if match else None
    except (ValueError, OverflowError):
        raise BadSetError(f"its EPOCH {quoted(text)} is not in the calendar") from None
    if match is None or epoch_s is None:
        raise BadSetError(
            f"its EPOCH {quoted(text)} is not a full time like 2026-05-20T08:56:33.249984 "
            "(a spreadsheet may have cut it short, so use the original file)"
        )
    epoch_s += 3600 * int(match["hour"]) + 60 * int(match["minute"])
    if match["sign"]:
        offset_s = 3600 * int(match["zone_hour"]) + 60 * int(match["zone_minute"] or 0)
        epoch_s -= offset_s if match["sign"] == "+" else -offset_s
    return epoch_s + float(match["second"].replace(",", "."))


@functools.lru_cache(maxsize=256)  # a file's epochs fall on a few days
def _midnight_s(text: str) -> float | None:
    date = next(filter(None, (form.fullmatch(text) for form in _DATES)), None)
    return _midnight(date.groupdict()).timestamp() if date else None


def _midnight(date: dict[str, str]) -> datetime:
    year = int(date["year"])
    if "yearday" in date:
        midnight = datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=int(date["yearday"]) - 1)
        if midnight.year != year:
            raise ValueError
        return midnight
    if "either" in date:
        month, day = sorted((int(date["either"]), int(date["other"])))
        if month != day <= 12:
            raise BadSetError(
                f"its EPOCH {date['either']}/{date['other']}/{year} could have the day or the "
                "month first (a spreadsheet writes it so; use the original file)"
            )
        return datetime(year, month, day, tzinfo=UTC)
    name = date["month"].lower()
    month = _MONTHS.index(name) + 1 if name in _MONTHS else int(name)
    return datetime(year, month, int(date["day"]), tzinfo=UTC)
