"""CCSDS Orbit Ephemeris Messages, as KVN and as XML."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar, get_args
from xml.parsers import expat

from skyrotor.catalog.formats.contents import MAX_RECORD_CHARS, BadSetError, Contents
from skyrotor.catalog.formats.omm import decimal, field_name, parse_epoch
from skyrotor.catalog.formats.tables import Draft
from skyrotor.catalog.formats.tle import plain
from skyrotor.errors import quoted
from skyrotor.sky.constants import TimeScale
from skyrotor.sky.frames import leap_seconds
from skyrotor.sky.targets.table import Axes, Centre
from skyrotor.sky.times import human_time

T = TypeVar("T")

_AXES: dict[str, Axes] = {
    "EME2000": "j2000",
    "J2000": "j2000",
    "GCRF": "j2000",
    "ICRF": "j2000",
    "ECLIPJ2000": "ecliptic",
    "TEME": "teme",
    "TOD": "true-of-date",
    "ITRF": "earth-fixed",
}
_CENTRES: dict[str, Centre] = {
    "EARTH": "earth",
    "MOON": "moon",
    "SUN": "sun",
    "EARTH BARYCENTER": "earth-moon barycentre",
    "EARTH MOON BARYCENTER": "earth-moon barycentre",
    "SOLAR SYSTEM BARYCENTER": "solar system barycentre",
    "SSB": "solar system barycentre",
}
_SCALES: dict[str, TimeScale] = {scale: scale for scale in get_args(TimeScale)}
_UNITS = {"X": "km", "Y": "km", "Z": "km", "X_DOT": "km/s", "Y_DOT": "km/s", "Z_DOT": "km/s"}
_MARKS = ("META_START", "META_STOP", "COVARIANCE_START", "COVARIANCE_STOP")
_MAX_KEYS = 100
_MAX_DEPTH = 20


def _choice(keys: Mapping[str, str], key: str, known: Mapping[str, T]) -> T:
    if not (given := keys.get(key)):
        raise BadSetError(f"it has no {key}", "Use the original file.")
    word = " ".join(re.split(r"[-_ ]+", given.upper()))
    word = re.sub(r"^(ITRF|ICRF|GCRF) ?\d+$", r"\1", word)  # their editions differ by centimetres
    if word not in known:
        raise BadSetError(
            f"its {key} is {quoted(given)}, which is not supported",
            f"Ask for one of {', '.join(known)}.",
        )
    return known[word]


def _time_s(key: str, text: str) -> float:
    try:
        return parse_epoch(text.removesuffix("."))  # the schema allows a point with no fraction
    except BadSetError:
        raise BadSetError(
            f"its {key} {quoted(text)} is not a time like 2026-05-20T08:56:33 or 2026-140T08:56:33",
            "Ask for calendar times." if text.replace(".", "").isdigit() else "",
        ) from None


class _Message:
    """Turns the keys and rows of either form into segments."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._created_s = -math.inf
        self._keys: dict[str, str] = {}
        self._line = 0
        self._stop_s = -math.inf
        self._noted = False  # why the rows that follow are not read
        self._header = 0  # counts the messages of a combined file
        self._spans: dict[tuple[str, str, float], tuple[int, float, float]] = {}
        self.draft: Draft | None = None

    def open_metadata(self, line: int) -> None:
        self.close_segment()
        self._keys, self._line = {}, line

    def note(self, key: str, value: str) -> None:
        if key == "CREATION_DATE":
            self._header += 1
            try:
                self._created_s = _time_s(key, value)
            except BadSetError:  # it only decides between tables that overlap
                self._created_s = -math.inf
        elif len(self._keys) < _MAX_KEYS:
            self._keys[key] = value

    def close_metadata(self) -> None:
        keys = self._keys
        name = keys.get("OBJECT_NAME", "")
        if name.upper() in ("", "UNKNOWN"):  # the standard's word for a name that is withheld
            name = keys.get("OBJECT_ID") or name
        try:
            if not name:
                raise BadSetError("it has no OBJECT_NAME", "Use the original file.")
            axes = _choice(keys, "REF_FRAME", _AXES)
            if keys.get("REF_FRAME_EPOCH") and axes in ("teme", "true-of-date"):
                raise BadSetError("its frame is frozen at a REF_FRAME_EPOCH", "Ask for EME2000.")
            centre, scale = (
                _choice(keys, "CENTER_NAME", _CENTRES),
                _choice(keys, "TIME_SYSTEM", _SCALES),
            )
            first, last = (
                f"USEABLE_{key}" if keys.get(f"USEABLE_{key}") else key
                for key in ("START_TIME", "STOP_TIME")
            )
            self._stop_s = _time_s(last, keys[last]) if keys.get(last) else -math.inf
            useable_s = (
                _time_s(first, keys[first]) if keys.get(first) else -math.inf,
                self._stop_s if keys.get(last) else math.inf,
            )
        except BadSetError as cause:
            self._contents.skip(self._line, name, cause)
            self._noted = True
            return
        self.draft = Draft(self._contents, name, axes, centre, scale, keys.get("OBJECT_ID", ""))
        self.draft.created_s, self.draft.useable_s = self._created_s, useable_s
        self._note_alternatives(self.draft)

    def _note_alternatives(self, draft: Draft) -> None:
        """A combined file may hold one flight with a burn and without, and neither is newer."""
        key, (first_s, last_s) = (draft.name, draft.identifier, draft.created_s), draft.useable_s
        header, from_s, to_s = self._spans.get(key, (self._header, first_s, last_s))
        if header == self._header:
            self._spans[key] = header, min(first_s, from_s), max(last_s, to_s)
        elif min(last_s, to_s) - max(first_s, from_s) > 1:
            self._contents.remark(
                f"has messages for {quoted(draft.name)} that overlap and have the same "
                "CREATION_DATE, so either may be used. Keep only the one that you want.",
                topic="alternatives",
            )

    def add_row(self, line: int, epoch: str, texts: Sequence[str]) -> None:
        if self.draft is None:
            if not self._noted:
                lack = BadSetError("they have no metadata of their own", "Use the original file.")
                self._contents.skip(line, "", lack, what="rows")
                self._noted = True
            self._contents.rows += 1  # of a segment that was refused, with one note for them all
            return
        try:
            time_s = _time_s("EPOCH", epoch)
            # POSIX time has no place for a leap second. On other days, 60 is 59.9999 rounded.
            if "23:59:60" not in epoch or leap_seconds(time_s) == leap_seconds(time_s - 1):
                self.draft.add(line, time_s, _values(texts))
        except BadSetError as cause:
            self.draft.skip(line, cause)

    def close_segment(self) -> None:
        self._noted = False
        if (draft := self.draft) is None:
            return
        self.draft = None
        draft.finish(self._line)
        times_s = draft.times_s
        if len(times_s) > 1 and self._stop_s - times_s[-1] > times_s[-1] - times_s[-2] + 1:
            self._contents.remark(
                f"has rows for {quoted(draft.name)} only until {human_time(times_s[-1])}, which "
                "is before its STOP_TIME. If more are needed, fetch it again.",
                topic="short",
            )


def _values(texts: Sequence[str]) -> list[float]:
    try:
        if not "".join(texts).strip("0123456789.+-eE"):  # the usual case, and much quicker
            return list(map(float, texts))
    except ValueError:
        pass
    return [
        decimal(key, text, unit) for (key, unit), text in zip(_UNITS.items(), texts, strict=True)
    ]


def read_oem_kvn(pieces: Iterable[str], contents: Contents) -> None:
    message, part, decimals = _Message(contents), "HEADER", 0
    for number, raw in contents.lines(pieces):
        line = plain(raw)
        if not line or line[:7].upper() == "COMMENT":
            continue
        if line[0].isdigit() and part not in ("HEADER", "COVARIANCE_START"):
            epoch, *texts = line.split()
            before, decimals = decimals, len(line) - line.rfind(".")
            contents.cut_off = contents.at_end and (len(texts) < 6 or decimals < before)
            if len(texts) in (6, 9) and not contents.cut_off:
                message.add_row(number, epoch, texts[:6])
            elif not contents.cut_off:
                contents.skip(number, "", f"it has {len(texts)} values, not 6 or 9", what="a row")
        elif (word := line.upper()) in _MARKS:
            if word == "META_START":
                message.open_metadata(number)
            elif word == "META_STOP" and part == "META_START":
                message.close_metadata()
            else:
                message.close_segment()
            part = word
        elif "=" in line and (part != "COVARIANCE_START" or "CREATION_DATE" in word):
            key, _, value = line.partition("=")
            message.note(field_name(key), value.strip())
    contents.cut_off |= part.endswith("_START")
    message.close_segment()


class _XmlReader:
    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._path: list[str] = []
        self._text = self._unit = ""
        self._row: dict[str, str] = {}
        self.message = _Message(contents)
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._characters
        self.parser.StartDoctypeDeclHandler = self._doctype

    def _doctype(self, *_: object) -> None:
        raise self._contents.refusal(
            "declares a DOCTYPE or entities, which OEM never does. Fetch it from its provider."
        )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._path.append(key := field_name(tag.rpartition(":")[2]))
        self._text, self._unit = "", attributes.get("units", "")
        if len(self._path) > _MAX_DEPTH:
            raise self._contents.refusal(f"is nested more than {_MAX_DEPTH} deep. Check the file.")
        if key == "METADATA" and "OEM" in self._path:
            self.message.open_metadata(self.parser.CurrentLineNumber)
        elif key == "STATEVECTOR":
            self._row = {}

    def _characters(self, text: str) -> None:
        self._text += text
        if len(self._text) > MAX_RECORD_CHARS:
            raise self._contents.too_long()

    def _end(self, _: str) -> None:
        key, text, self._text = self._path.pop(), self._text, ""
        if "OEM" not in self._path or key == "SEGMENT":
            self.message.close_segment()
        elif self._path[-1] == "STATEVECTOR":
            if key in _UNITS or key == "EPOCH":
                self._row[key] = plain(text) + (f" [{self._unit}]" if self._unit else "")
        elif self._path[-1] in ("METADATA", "HEADER"):
            self.message.note(key, plain(text))
        elif key == "METADATA":
            self.message.close_metadata()
        elif key == "STATEVECTOR":
            texts = [self._row.get(each, "") for each in _UNITS]
            self.message.add_row(self.parser.CurrentLineNumber, self._row.get("EPOCH", ""), texts)


def read_oem_xml(pieces: Iterable[str], contents: Contents) -> None:
    reader, begun = _XmlReader(contents), False
    try:
        for piece in pieces:
            reader.parser.Parse(piece.replace("\xa0", " ") if begun else piece.lstrip(), False)
            begun = True
    except expat.ExpatError as error:
        raise contents.refusal(
            f"is not valid XML at line {error.lineno} ({expat.ErrorString(error.code)}). "
            "Fetch a fresh copy."
        ) from error
    try:
        reader.parser.Parse("", True)
    except expat.ExpatError:
        contents.cut_off = True
    contents.closed = not contents.cut_off
    reader.message.close_segment()
