"""OMM as CSV, also after a trip through a spreadsheet."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from skyrotor.catalog.formats.contents import MAX_NAME_CHARS, Contents
from skyrotor.catalog.formats.omm import NEEDED, UNITS, Record, add_record, field_name
from skyrotor.catalog.formats.tle import plain

# The decimals that providers give, less one for a value that happens to end in zero.
_DECIMALS = {
    "MEAN_MOTION": 7,
    "ECCENTRICITY": 6,
    "INCLINATION": 3,
    "RA_OF_ASC_NODE": 3,
    "ARG_OF_PERICENTER": 3,
    "MEAN_ANOMALY": 3,
    "EPOCH": 1,
}
_USELESS_MOTION_DECIMALS = 4  # 2 km a day along the track, and ten times that for each one less
_FRACTION = re.compile(r"[.,](\d*)(?:[eE]([+-]?\d{1,3}))?(?:Z|[+-][\d:]+)?$", re.ASCII)
_ROWS_JUDGED = 200


class _Heading(NamedTuple):
    delimiter: str
    keys: list[str]
    width: int  # without the empty columns that a spreadsheet adds


def read_csv(pieces: Iterable[str], contents: Contents) -> None:
    lines = contents.lines(pieces)
    delimiter, header, width = _find_heading(lines, contents)
    sample: list[Record] = []
    for number, line in _rows(lines):
        contents.cut_off = False
        if heading := _heading(line, contents):  # files were joined, and their columns may differ
            delimiter, header, width = heading
            continue
        cells = _cells(line, delimiter)
        if sum(map(bool, cells)) < 2 and sum(map(str.isdigit, line)) < 20:
            continue  # an empty row, or a remark
        record = dict(zip(header, cells, strict=False))
        if len(cells) < width or any(cells[width:]):
            cause = f"it has {len(cells)} columns where the heading has {width}"
            contents.skip(number, record.get("OBJECT_NAME", ""), cause)
            contents.cut_off = len(cells) < width
        elif add_record(contents, number, record) and len(sample) < _ROWS_JUDGED:
            sample.append(record)
    _judge_rounding([record for record in sample if not record.get("TLE_LINE1")], contents)


def _rows(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Join a quoted cell that spans two lines. No more, so a stray quote cannot swallow a file."""
    held: tuple[int, str] | None = None
    for number, line in lines:
        unclosed = line.count('"') % 2 == 1
        if held and unclosed and len(held[1]) < MAX_NAME_CHARS:
            yield held[0], f"{held[1]} {line}"
            held = None
            continue
        if held:
            yield held
        held = (number, line) if unclosed else None
        if not unclosed:
            yield number, line
    if held:
        yield held


def _cells(line: str, delimiter: str) -> list[str]:
    if line.isascii() and '"' not in line and "\0" not in line:  # the usual case, and much quicker
        return list(map(str.strip, line.split(delimiter)))
    try:
        return [
            plain(c) for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error:
        return [plain(cell) for cell in line.split(delimiter)]


def _find_heading(lines: Iterator[tuple[int, str]], contents: Contents) -> _Heading:
    for _, line in lines:
        if heading := _heading(line, contents):
            return heading
    raise contents.refusal("has no row of OMM headings such as MEAN_MOTION. Use the original file.")


def _heading(line: str, contents: Contents) -> _Heading | None:
    capitals = line.upper()
    for delimiter in ",;\t|" if "MEAN" in capitals or "TLE" in capitals else "":
        keys = [field_name(cell) for cell in _cells(line, delimiter)]
        if len({*UNITS, "TLE_LINE1", "TLE_LINE2"}.intersection(keys)) > 1:
            _check_header(keys, contents)
            return _Heading(delimiter, keys, max(i for i, key in enumerate(keys) if key) + 1)
    return None


def _check_header(header: list[str], contents: Contents) -> None:
    needed = ("TLE_LINE1", "TLE_LINE2") if "TLE_LINE1" in header else NEEDED
    for key in needed:
        if (count := header.count(key)) != 1:
            raise contents.refusal(
                f"has {count or 'no'} {key} column{'s' if count else ''}. Use the original file."
            )


def _decimals(text: str) -> int:
    match = _FRACTION.search(text)
    return len(match[1]) - int(match[2] or 0) if match else 0


def _judge_rounding(sample: list[Record], contents: Contents) -> None:
    """One short value is chance, but a whole column of them has been rounded."""
    if not sample:
        return
    most = {key: max(_decimals(record[key]) for record in sample) for key in _DECIMALS}
    chance = 1 if len(sample) < 3 else 0
    rounded = [key for key in _DECIMALS if most[key] < max(1, _DECIMALS[key] - chance)]
    several = len({record["MEAN_MOTION"] for record in sample}) > 1
    if several and most["MEAN_MOTION"] <= _USELESS_MOTION_DECIMALS:
        raise contents.refusal(
            f"has MEAN_MOTION rounded to {most['MEAN_MOTION']} decimals, which is too few to "
            "point by. A spreadsheet does that; use the original file."
        )
    if rounded:
        contents.remark(
            f"seems to have lost digits of {', '.join(rounded)}, which makes pointing less exact. "
            "A spreadsheet does that; use the original file."
        )
