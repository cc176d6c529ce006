"""Reads a skyline's points from lines of text: by their headings, or else azimuth first."""

import csv
import re
from collections.abc import Iterator
from itertools import groupby, islice
from typing import NamedTuple

from skyrotor.errors import SkyrotorError, quoted
from skyrotor.sky.skyline import Points

NUMBER = re.compile(r"[-+]?(?:[0-9]{1,9}(?:[.,][0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")

_PLAIN = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-") | dict.fromkeys('"°\xba\u200b;|`', " ")
)
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A).*")  # but not a spreadsheet's #REF!
_WORD = re.compile(r"(?i)(?<!#)\b(?!nan\b|inf\b)[^\W\d]{2}")
_HEADINGS = re.compile(r"(?i)\W*az")
_ELEVATION_FIRST = re.compile(r"(?i)\W*(?:alt|el)[a-z_]*(?:\W+deg\w*)?\W+az")
_PVGIS_LEGEND = re.compile(r"\W*(?:[AH](?:_\w+(?:\(\w\))?)?:|PVGIS\b)")  # below its table

# What a column may be called, the surest name first.
_AZIMUTH_NAMES = (r"^compass heading\b", r"\baz(i|im|imuth?)?\b", r"\bbearing\b", r"^a$")
_ELEVATION_NAMES = (r"^h ?hor\b", r"\b(alt|altitude|el|elev|elevation)\b", r"\b(height|horizon)\b")
_NO_ANGLE = re.compile(r"\b(m|km|ft|feet|met(er|re)s|a?msl|asl|sun)\b")
_DIVIDERS = "\t;,| "
_MOST_TITLE_LINES = 200
_ROWS_TRIED = 5  # under a heading, so that one spoilt row does not hide it


class Listed(NamedTuple):
    points: Points
    azimuth_name: str  # its column's heading, if it has one
    elevation_name: str


class _Columns(NamedTuple):
    divider: str
    names: list[str]
    azimuth: int
    elevation: int

    @property
    def are_the_first_two(self) -> bool:
        return (self.azimuth, self.elevation) == (0, 1)

    def point(self, line: str) -> tuple[float, float] | None:
        cells, needed = _cells(line, self.divider), max(self.azimuth, self.elevation) + 1
        if self.divider == " ":
            cells = list(_with_labels_joined(cells))
            needed = max(needed, len(self.names) - 1)  # an empty cell would shift the others
        # More numbers than names: decimal commas have been taken for dividers.
        if len(cells) < needed or any(map(NUMBER.fullmatch, cells[len(self.names) :])):
            return None
        azimuth, elevation = cells[self.azimuth], cells[self.elevation]
        if NUMBER.fullmatch(azimuth) and NUMBER.fullmatch(elevation):
            return _number(azimuth), _number(elevation)
        return None


def read_list(text: str) -> Listed:
    lines = ["" if _PVGIS_LEGEND.match(line) else line for line in text.split("\n")]
    found = _find_headings(lines)
    if found is None:
        return Listed(_azimuth_first(lines), "", "")
    index, columns = found
    names = columns.names[columns.azimuth], columns.names[columns.elevation]
    rows = [(n, line) for n, line in enumerate(lines[index + 1 :], index + 2) if _has_text(line)]
    points = []
    for number, line in rows:
        if point := columns.point(line):
            points.append(point)
        elif columns.are_the_first_two:  # such a list need not keep to one divider
            return Listed(_azimuth_first(lines, below=index + 1), *names)
        elif points or re.search("[0-9]", line):  # else it is a row of units, or a table's rule
            raise SkyrotorError(
                f"line {number}, {quoted(' '.join(line.split()))}, does not have one number under "
                f"{quoted(names[0])} and one under {quoted(names[1])}. Correct it, or start it "
                "with #."
            )
    return Listed(points, *names)


def _find_headings(lines: list[str]) -> tuple[int, _Columns] | None:
    """Return the last line above the points that names both columns, and fits the rows below."""
    found = None
    for index, line in enumerate(lines[:_MOST_TITLE_LINES]):
        if (found and found[1].point(line)) or _count_numbers(_fields(line)[0]) >= 2:
            break
        for divider in _DIVIDERS:
            names = _names(line, divider)
            azimuths, elevations = _called(names, _AZIMUTH_NAMES), _called(names, _ELEVATION_NAMES)
            if not (azimuths and elevations) or azimuths[0] == elevations[0]:
                continue
            columns = _Columns(divider, names, azimuths[0], elevations[0])
            rows = filter(_has_text, lines[index + 1 : _MOST_TITLE_LINES + _ROWS_TRIED])
            if any(map(columns.point, islice(rows, _ROWS_TRIED))):
                if not columns.are_the_first_two:
                    _refuse_twins(names, azimuths, elevations)
                found = index, columns
                break
    return found


def _refuse_twins(names: list[str], azimuths: list[int], elevations: list[int]) -> None:
    for what, columns in (("azimuth", azimuths), ("elevation", elevations)):
        if len(columns) > 1:
            raise SkyrotorError(
                f"both {quoted(names[columns[0]])} and {quoted(names[columns[1]])} could be the "
                f"{what} in degrees. Delete or rename the one that is not."
            )


def _names(line: str, divider: str) -> list[str]:
    line = line.lstrip("# ")
    if divider == " ":  # a unit stays with its name
        return re.findall(r"\S+(?:\s+(?:\([^()]*\)|\[[^\[\]]*\]|deg\w*|°))?", line)
    return _split(line, divider)


def _called(names: list[str], patterns: tuple[str, ...]) -> list[int]:
    words = [" ".join(re.findall(r"[a-z]+", name.lower())) for name in names]
    angles = {index: text for index, text in enumerate(words) if not _NO_ANGLE.search(text)}
    for pattern in patterns:
        if columns := [index for index, text in angles.items() if re.search(pattern, text)]:
            return columns
    return []


def _split(line: str, divider: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line.rstrip()], delimiter=divider), [])]
    except csv.Error:
        return []


def _cells(line: str, divider: str) -> list[str]:
    if divider == " ":
        return [cell.rstrip(",") for cell in _content(line).split()]
    return [_content(cell).strip() for cell in _split(line, divider)]


def _with_labels_joined(cells: list[str]) -> Iterator[str]:
    for is_number, group in groupby(cells, lambda cell: bool(NUMBER.fullmatch(cell))):
        run = list(group)
        yield from run if is_number else [" ".join(run)]


def _content(line: str) -> str:
    return _COMMENT.sub("", line).translate(_PLAIN)


def _has_text(line: str) -> bool:
    return bool(_content(line).replace(",", " ").strip())


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _fields(line: str) -> tuple[list[str], bool]:
    """Return a line's fields, and whether a comma is all that divides the first two."""
    fields = [field.strip(",") for field in _content(line).split() if field.strip(",")]
    divides = bool(fields) and "," in fields[0] and _count_numbers(fields) < 2
    if divides:
        fields[:1] = fields[0].split(",")
    return fields, divides


def _azimuth_first(lines: list[str], below: int = 0) -> Points:
    """`below` is the number of the line of headings, if one has been found."""
    points: list[tuple[float, float]] = []
    commas: dict[bool, int] = {}  # a line where one divides, and one where it marks decimals
    headed, titles_with_numbers = below > 0, 0
    for number, line in enumerate(lines[below:], below + 1):
        content, (fields, divides) = _content(line), _fields(line)
        count = _count_numbers(fields)
        where = f"line {number}, {quoted(' '.join(line.split()))}"
        if count == 2:
            points.append((_number(fields[0]), _number(fields[1])))
            if divides or "," in fields[0] + fields[1]:
                commas.setdefault(divides, number)
        elif count > 2:
            raise SkyrotorError(
                f"{where}, has {count} numbers. Give only an azimuth and an elevation, or head "
                "their columns with those words. With decimal commas, put a space or a semicolon "
                "between the two."
            )
        elif not points and _ELEVATION_FIRST.match(content):
            raise SkyrotorError(f"{where}: the columns are swapped. Put the azimuth first.")
        elif not points and _HEADINGS.match(content):
            headed = True
        elif fields and (points or _is_a_spoilt_point(content, headed)):
            raise SkyrotorError(
                f"{where}, is not an azimuth and an elevation. Write two numbers, as in 90 12.5, "
                "or start a comment with #."
            )
        else:
            titles_with_numbers += _has_number(content)
    if len(commas) > 1:
        raise SkyrotorError(
            f"a comma marks decimals in line {commas[False]}, but is all that divides line "
            f"{commas[True]}. Put a space between each azimuth and its elevation."
        )
    if titles_with_numbers > 1 and not points:
        raise SkyrotorError(
            "no line begins with an azimuth and an elevation. Put each landmark's name last, or "
            "add a first line that names the columns, such as name,azimuth,elevation."
        )
    return points


def _has_number(content: str) -> bool:
    return any(map(NUMBER.fullmatch, re.split(r"[\s,]+", content)))


def _is_a_spoilt_point(content: str, headed: bool) -> bool:
    """Tell a first point with a mistake in it from a title, which may hold numbers too."""
    return _has_number(content) and (headed or not _WORD.search(content))


def _count_numbers(fields: list[str]) -> int:
    """Count those that lead the line. What follows them is a label."""
    return next((n for n, field in enumerate(fields) if not NUMBER.fullmatch(field)), len(fields))
