"""Reads sightings from a CSV file, as spreadsheets save it."""

import csv
import io
import math
import re
from pathlib import Path

from skyrotor.errors import SkyrotorError, quoted
from skyrotor.files import decode, read_bytes
from skyrotor.mount.alignment.sighting import ANGLES, MAX_SIGHTINGS, Sighting

LIMIT_BYTES = 1_000_000
COLUMNS = ANGLES
_RANGES_DEG = ((-360, 720), (-90, 90), (-1080, 1080), (-90, 270))
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_SUMMARY = re.compile(
    r"((grand |sub-?)?totale?s?|sum|summe|gesamt|average|avg|mean|median|count|st\w*dev):?",
    re.IGNORECASE,
)
_EXTREME = re.compile(r"(min|max)(imum)?:?", re.IGNORECASE)  # or a note: the top of a pass
_ROUNDING_DEG = 0.11

Line = tuple[int, list[str]]
Angles = tuple[float, ...]


def read_sightings(path: Path) -> list[Sighting]:
    """Read the four named columns, in any order; other columns and lines above them are ignored."""
    data = read_bytes(path, LIMIT_BYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise SkyrotorError(f"{path} is a workbook. Save it as CSV and give that file.")
    header, lines = _table(path, decode(data)[0])
    if repeated := [name for name in COLUMNS if header.count(name) > 1]:
        raise SkyrotorError(f"{path} has two columns called {repeated[0]}. Remove one.")
    width = max(index for index, name in enumerate(header, 1) if name)
    sightings, places = [], []
    for number, cells in lines:
        if not any(cells) or _is_comment(cells) or _names(cells) == header:
            continue
        place = f"{path}, line {number}"
        if any(cells[len(header) :]) or any(_NUMBER.fullmatch(cell) for cell in cells[width:]):
            raise SkyrotorError(
                f"{place} has more values than the header has names. If it uses decimal commas, "
                "save it with semicolons between the columns."
            )
        if label := next(filter(_SUMMARY.fullmatch, cells), None):
            raise _summary_row(place, f"is labelled {quoted(label)}")
        places.append(place)
        named = dict(zip(header, cells, strict=False))
        sightings.append(tuple(_angle(place, name, named.get(name, "")) for name in COLUMNS))
        if (label := next(filter(_EXTREME.fullmatch, cells), None)) and _is_extreme(sightings):
            raise _summary_row(place, f"is labelled {quoted(label)}")
    if not 1 <= len(sightings) <= MAX_SIGHTINGS:
        raise SkyrotorError(
            f"{path} holds {len(sightings)} sightings. "
            f"Give from 1 to {MAX_SIGHTINGS}, one a line below the header."
        )
    _check_for_totals(sightings, places)
    return [Sighting(row[0], row[1], row[2], row[3]) for row in sightings]


def _is_extreme(sightings: list[Angles]) -> bool:
    """Whether the last row only repeats the least or the greatest of each column above it."""
    columns = list(zip(*sightings[:-1], strict=True))
    return any(tuple(map(pick, columns)) == sightings[-1] for pick in (min, max))


def _check_for_totals(sightings: list[Angles], places: list[str]) -> None:
    """A spreadsheet's total or average may have no label, or one in any language."""
    others = len(sightings) - 1
    totals = [sum(column) for column in zip(*sightings, strict=True)]
    for index, row in enumerate(sightings if others > 1 else ()):
        pairs = [(value, total - value) for value, total in zip(row, totals, strict=True)]
        if any(row) and all(abs(value - rest) < _ROUNDING_DEG for value, rest in pairs):
            raise _summary_row(places[index], "is the sum of the other rows")
        is_mean = all(abs(value - rest / others) < _ROUNDING_DEG for value, rest in pairs)
        if is_mean and index in (0, others) and math.dist(row, sightings[1]) > 1:
            raise _summary_row(places[index], "is the average of the other rows")
    if others > 2:  # with both at the foot, each hides the other from the checks above
        sums = [sum(column) for column in zip(*sightings[:-2], strict=True)]
        means = [total / (others - 1) for total in sums]
        for total, mean in ((-2, -1), (-1, -2)):
            pairs = list(zip((*sightings[total], *sightings[mean]), sums + means, strict=True))
            if any(sums) and all(abs(value - due) < _ROUNDING_DEG for value, due in pairs):
                raise _summary_row(places[total], "is the sum of the sightings above")


def _summary_row(place: str, cause: str) -> SkyrotorError:
    return SkyrotorError(f"{place} {cause}, so it is a total and no sighting. Remove that line.")


def _table(path: Path, text: str) -> tuple[list[str], list[Line]]:
    """The header and the lines below it, split at whichever separator gives all four names."""
    missing = list(COLUMNS)
    trouble = ""
    for separator in ",;\t| ":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error:
            trouble = f" Line {reader.line_num} is not CSV."
            continue
        for index, (_, cells) in enumerate(lines[:100]):
            header = _names(cells)
            absent = [name for name in COLUMNS if name not in header]
            if not absent:
                return header, lines[index + 1 :]
            missing = min(missing, absent, key=len)
    raise SkyrotorError(
        f"{path} has no column called {' or '.join(missing)}.{trouble} "
        f"Begin the file with the line {','.join(COLUMNS)}"
    )


def _is_comment(cells: list[str]) -> bool:
    """A spreadsheet's #DIV/0! or #N/A at the start of a sighting is not one."""
    return cells[0].startswith("# " if any(cells[1:]) else "#")


def _names(cells: list[str]) -> list[str]:
    return [re.sub(r"[\W_]+", "_", cell.lower()).strip("_") for cell in cells]


def _angle(place: str, name: str, cell: str) -> float:
    # No angle here reaches a thousand, so a comma can only be a decimal comma.
    text = cell.lstrip("'").rstrip("°º ").replace("−", "-").replace(",", ".")
    if not _NUMBER.fullmatch(text):
        raise SkyrotorError(
            f"{place}: {name} is {quoted(cell) if cell else 'empty'}. "
            "Give a number of degrees, such as 123.4, or remove the line."
        )
    low_deg, high_deg = _RANGES_DEG[COLUMNS.index(name)]
    if not low_deg <= float(text) <= high_deg:
        raise SkyrotorError(
            f"{place}: {name} is {quoted(cell)}. Give degrees from {low_deg} to {high_deg}, "
            "and check that the columns are under the right names."
        )
    return float(text)
