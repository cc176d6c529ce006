"""The formats with one labelled value to a line: OMM as KVN, AMSAT's verbose form, Gpredict's."""

import functools
import re
from collections.abc import Container, Iterable, Iterator

from skyrotor.catalog.formats.contents import BadSetError, Contents, ElementSet, checked
from skyrotor.catalog.formats.omm import KEYS_READ, Record, add_record, decimal, field_name, number
from skyrotor.catalog.formats.tle import day_of_year_epoch_s, digit_sum, plain
from skyrotor.errors import quoted

_KVN_KEYS = KEYS_READ | {"CCSDS_OMM_VERS", "MEAN_MOTION_DOT"}
_GPREDICT_KEYS = {"VERSION", "NAME", "NICKNAME", "TLE_LINE1", "TLE_LINE2"}
_VERBOSE_VALUES = (  # in the order of MeanElements
    *("MEAN_MOTION", "ECCENTRICITY", "INCLINATION"),
    *("RA_OF_NODE", "ARG_OF_PERIGEE", "MEAN_ANOMALY"),
)
_VERBOSE_NEEDED = ("CATALOG_NUMBER", "EPOCH_TIME", *_VERBOSE_VALUES)
_VERBOSE_KEYS = {
    *_VERBOSE_NEEDED,
    "SATELLITE",
    "ELEMENT_SET",
    "DECAY_RATE",
    "EPOCH_REV",
    "CHECKSUM",
}


def _records(
    lines: Iterable[tuple[int, str]], separator: str, opener: str, keys: Container[str]
) -> Iterator[tuple[int, Record]]:
    """Group lines into records. The opening key starts a new one, as does any repeated key."""
    record: dict[str, str] = {}
    start = 0

    @functools.lru_cache(maxsize=256)
    def key_of(label: str) -> str:
        return key if (key := field_name(label.lstrip("> "))) in keys else ""

    for line_number, line in lines:
        label, found, value = line.partition(separator)
        if not found or not (key := key_of(label)):
            continue
        if record and (key == opener or key in record):
            yield start, record
            record = {}
        if not record:
            start = line_number
        record[key] = plain(value)
    if record:
        yield start, record


def read_kvn(pieces: Iterable[str], contents: Contents) -> None:
    for line, record in _records(contents.lines(pieces), "=", "CCSDS_OMM_VERS", _KVN_KEYS):
        # MEAN_MOTION_DOT follows BSTAR. Without it, BSTAR may have lost its exponent.
        contents.cut_off = "MEAN_MOTION_DOT" not in record
        if contents.cut_off and record.get("BSTAR"):
            contents.skip(line, record.get("OBJECT_NAME", ""), "it ends before MEAN_MOTION_DOT")
        else:
            add_record(contents, line, record)


def read_gpredict(pieces: Iterable[str], contents: Contents) -> None:
    for line, record in _records(contents.lines(pieces), "=", "VERSION", _GPREDICT_KEYS):
        names = {"OBJECT_NAME": record.get("NAME", ""), "AMSAT_NAME": record.get("NICKNAME", "")}
        add_record(contents, line, {**record, **names})


def read_verbose(pieces: Iterable[str], contents: Contents) -> None:
    for line, record in _records(contents.lines(pieces), ":", "SATELLITE", _VERBOSE_KEYS):
        try:
            contents.add(_verbose_set(record))
            contents.cut_off = False
        except BadSetError as cause:
            contents.skip(line, record.get("SATELLITE", ""), cause)
            contents.cut_off = "CHECKSUM" not in record
    contents.remark(
        "is in AMSAT's verbose form, which has no BSTAR, so drag is left out. "
        "For low orbits use TLE or OMM."
    )


def _verbose_set(record: Record) -> ElementSet:
    if missing := [key for key in _VERBOSE_NEEDED if not record.get(key)]:
        raise BadSetError(f"it has no {', '.join(map(_spoken, missing))}")
    if "CHECKSUM" in record:
        total = sum(digit_sum(value) for key, value in record.items() if key != "CHECKSUM")
        if record["CHECKSUM"].lstrip("0") != str(total):
            raise BadSetError(
                f"it has the checksum {quoted(record['CHECKSUM'])} but adds up to {total}, "
                "so a character has changed"
            )
    elif "DECAY_RATE" not in record:
        raise BadSetError("it ends before its decay rate")
    epoch = re.fullmatch(r"(\d\d)(\d{3}\.\d{1,12})", record["EPOCH_TIME"])
    if epoch is None:
        raise BadSetError(f"its epoch time {quoted(record['EPOCH_TIME'])} is not YYDDD.fraction")
    values = [
        decimal(_spoken(key), re.sub(r" ?(deg|rev/day)$", "", record[key]).strip())
        for key in _VERBOSE_VALUES
    ]
    norad_id, name = number(record["CATALOG_NUMBER"]), record.get("SATELLITE", "")
    return checked(norad_id, name, day_of_year_epoch_s(epoch[1], epoch[2]), *values, 0.0)


def _spoken(key: str) -> str:
    return key.lower().replace("_", " ")
