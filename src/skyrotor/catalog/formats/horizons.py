"""Vector tables from JPL Horizons: as text or CSV, with or without labels, bare or in JSON."""

import contextlib
import json
import math
import re
import zoneinfo
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime

from skyrotor.catalog.formats.contents import BadSetError, Contents
from skyrotor.catalog.formats.omm import decimal, parse_epoch
from skyrotor.catalog.formats.tables import Draft
from skyrotor.catalog.formats.tle import plain
from skyrotor.errors import quoted
from skyrotor.sky.constants import AU_KM, DAY_S, TimeScale
from skyrotor.sky.targets.bodies import BODIES
from skyrotor.sky.targets.table import Axes, Centre
from skyrotor.sky.times import from_julian_day

_ASK = 'Ask Horizons for a "Vector Table" of geometric states, centred on 500@399 (geocentric).'
_CENTRES: dict[str, Centre] = {
    "399": "earth",
    "301": "moon",
    "10": "sun",
    "3": "earth-moon barycentre",
    "0": "solar system barycentre",
}
_SCALES: dict[str, TimeScale] = {"JDTDB": "TDB", "JDCT": "TDB", "JDTT": "TT", "JDUT": "UTC"}
_UNITS = {"KM-S": (1.0, 1.0), "KM-D": (1.0, DAY_S), "AU-D": (AU_KM, DAY_S)}
_COLUMNS = "X", "Y", "Z", "VX", "VY", "VZ"
_KEYS = (
    *("target body name", "center body name", "center-site name", "output units", "output type"),
    *("reference frame", "coordinate systm"),
)
_MADE = re.compile(r" [A-Za-z]{3} ([A-Za-z]{3}) +(\d\d?) (\d\d:\d\d:\d\d) (\d{4})\b", re.ASCII)
_ROW = re.compile(r"(\d{7}\.\d+)\s*(?:[=,]|$)", re.ASCII)
_LABEL = re.compile(r"[A-Za-z_]+\s*=")
_DAY_CHARS = 17  # with nine decimals. A spreadsheet leaves three, which is 40 s out
_MOST_ROW_LINES = 12

Line = tuple[int, str]


def read_horizons_json(pieces: Iterable[str], contents: Contents) -> None:
    """The API wraps the same text, unless it is asked for format=text."""
    try:
        text = json.loads("".join(pieces))["result"]
    except (ValueError, KeyError, TypeError, RecursionError):
        text = None
    if not isinstance(text, str):
        raise contents.refusal("is not a whole reply from Horizons. Fetch it again.")
    read_horizons((text[at : at + 65536] for at in range(0, len(text), 65536)), contents)


def last_words(text: str) -> str:
    """Return the end of a reply that has no table, which is where Horizons says why."""
    with contextlib.suppress(ValueError, KeyError, AttributeError, RecursionError):
        reply = json.loads(text)
        text = str(reply.get("error") or reply["result"])
    return text.rstrip("* \t\n").rpartition("\n")[2].strip()


def read_horizons(pieces: Iterable[str], contents: Contents) -> None:
    lines = ((number, plain(line)) for number, line in contents.lines(pieces))
    keys: dict[str, str] = {}
    headings: list[str] = []
    for number, line in lines:
        label, _, value = line.partition(":")
        if label.strip().lower() in _KEYS:
            keys[label.strip().lower()] = value.partition("{")[0].strip()
        elif line.lstrip().startswith("Ephemeris /"):
            keys["made"] = line
        elif line.startswith("$$SOE"):
            _read_table(number, keys, headings, lines, contents)
            keys, headings = {}, []
        elif line.startswith("JD"):
            headings = [word.strip() for word in line.split(",")] if "," in line else line.split()
        elif headings and len(headings) < 100 and not line.startswith("*"):
            headings += line.split()
    contents.closed = not contents.cut_off


def _read_table(
    start: int,
    keys: Mapping[str, str],
    headings: list[str],
    lines: Iterator[Line],
    contents: Contents,
) -> None:
    try:
        draft = _draft(keys, headings, contents)
    except BadSetError as cause:
        contents.skip(start, keys.get("target body name", ""), cause)
        for _ in _rows(lines, contents):
            contents.rows += 1
        return
    wanted = _COLUMNS if "VX" in headings else _COLUMNS[:3]
    for number, row in _rows(lines, contents):
        if "," in row[0]:
            cells = dict(zip(headings, map(str.strip, row[0].split(",")), strict=False))
        else:
            numbers = _LABEL.sub(" ", " ".join(row[1:])).split()
            named = headings[headings.index("X") :]
            cells = dict(zip(named, numbers, strict=True)) if len(named) == len(numbers) else {}
        try:
            if not (day := _ROW.match(row[0])) or not all(map(cells.get, wanted)):
                raise BadSetError("it does not have the values that the heading names")
            if len(day[1]) < _DAY_CHARS:
                raise BadSetError("its Julian day was rounded", "Use the file as Horizons gave it.")
            values = [decimal(key, cells[key]) for key in wanted]
            draft.add(number, from_julian_day(float(day[1])), values)
        except BadSetError as cause:
            draft.skip(number, cause)
    draft.finish(start)


def _rows(lines: Iterator[Line], contents: Contents) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's lines, up to the end mark. Without one, the last row may be cut short."""
    start = 0
    row: list[str] = []
    for number, line in lines:
        ends = line.startswith("$$EOE")
        if row and (ends or "," in line or _ROW.match(line)):
            yield start, row
            row = []
        if ends:
            return
        if line and len(row) < _MOST_ROW_LINES:
            start = start if row else number
            row.append(line)
    contents.cut_off = True


def _draft(keys: Mapping[str, str], headings: list[str], contents: Contents) -> Draft:
    kind = keys.get("output type", "")
    if "target body name" not in keys:
        raise BadSetError("it lacks the header that names its target and frame", "Save it whole.")
    if not kind:
        raise BadSetError("it is a Horizons observer table, which is not supported", _ASK)
    if not kind.upper().startswith("GEOMETRIC CARTESIAN"):
        raise BadSetError(f"it is a Horizons table of {quoted(kind)}, which is not supported", _ASK)
    if "X" not in headings or headings[0] not in _SCALES:
        raise BadSetError("it has no columns of Julian days and of X, Y and Z", _ASK)
    if (units := keys.get("output units", "").upper()) not in _UNITS:
        raise BadSetError(f"its units are {quoted(units)}", "Ask for km and seconds.")
    name, identifier, other_names = _names(keys["target body name"])
    draft = Draft(contents, name, _axes(keys), _centre(keys), _SCALES[headings[0]], identifier)
    draft.other_names, (draft.km_per_unit, draft.s_per_unit) = other_names, _UNITS[units]
    draft.created_s = _created_s(keys.get("made", ""))
    return draft


def _created_s(line: str) -> float:
    """Read "Ephemeris / WWW_USER Sat Apr 11 08:05:46 2026 Pasadena, USA", in Pacific time."""
    found = _MADE.search(line)
    try:
        clock_s = parse_epoch(found.expand(r"\2 \1 \4 \3") if found else "")
        clock = datetime.fromtimestamp(clock_s, UTC)
    except (BadSetError, ValueError):
        return -math.inf
    try:
        return clock.replace(tzinfo=zoneinfo.ZoneInfo("America/Los_Angeles")).timestamp()
    except zoneinfo.ZoneInfoNotFoundError:  # no tzdata, so an hour late in summer
        return clock_s + 8 * 3600


def _names(full: str) -> tuple[str, str, tuple[str, ...]]:
    """Return the name to show, any catalogue number, and the other names."""
    name = re.sub(r"\s*\((?:spacecraft\)?|-?\d+\))", "", full)
    number = re.search(r"\(-1(\d{5})\)$", full)  # how Horizons numbers an Earth satellite
    others = [full, *re.findall(r"^\d+ ([^(]+)", name)]  # 433 Eros (A898 PA) is Eros too
    if not name or name.lower() in BODIES:
        name = full
    return name, number[1] if number else "", tuple(others)


def _centre(keys: Mapping[str, str]) -> Centre:
    body, site = keys.get("center body name", ""), keys.get("center-site name", "")
    number = re.search(r"\((\d+)\)$", body)
    if number is None or number[1] not in _CENTRES:
        raise BadSetError(f"its centre is {quoted(body)}, which is not supported", _ASK)
    if site.upper() not in ("BODY CENTER", "GEOCENTRIC"):
        raise BadSetError(f"it is centred on the site {quoted(site)}, which is not supported", _ASK)
    return _CENTRES[number[1]]


def _axes(keys: Mapping[str, str]) -> Axes:
    """Older tables name the plane on a line of its own."""
    frame, plane = keys.get("reference frame", ""), keys.get("coordinate systm", "")
    words = frame.upper(), plane.upper().removesuffix(" AND EQUINOX OF REFERENCE EPOCH")
    if words in (("ICRF", ""), ("ICRF/J2000.0", "EARTH MEAN EQUATOR")):
        return "j2000"
    if words in (
        ("ECLIPTIC OF J2000.0", ""),
        ("ICRF/J2000.0", "ECLIPTIC AND MEAN EQUINOX OF REFERENCE EPOCH"),
    ):
        return "ecliptic"
    raise BadSetError(
        f"its frame is {quoted(f'{frame} {plane}'.strip(), 100)}, which is not supported",
        "Ask for the ICRF, on the ecliptic or the frame's own x-y plane.",
    )
