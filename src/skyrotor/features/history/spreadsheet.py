"""The history as CSV: for `skyrotor history --csv` and the dashboard alike."""

import csv
from collections.abc import Iterable, Iterator
from typing import TextIO

from skyrotor.errors import SkyrotorError, printable
from skyrotor.features.history.queries import Record


def write_csv(rows: Iterable[Record], file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    for number, row in enumerate(rows):
        if number == 0:
            writer.writerow(row)
        writer.writerow(map(_cell, row.values()))


def rows_of(one: Record) -> list[Record]:
    """Return the points of a pass's track, or the cells of a scan's map."""
    rows = list(one["track"] if "track" in one else _cells(one))
    if not rows:
        raise SkyrotorError(f"That pass has no track: it is {one['outcome']}. Choose another.")
    return rows


def _cells(scan: Record) -> Iterator[Record]:
    for up_deg, levels_db in zip(scan["up_deg"], scan["levels_db"], strict=True):
        for across_deg, level_db in zip(scan["across_deg"], levels_db, strict=True):
            yield {"across_deg": across_deg, "up_deg": up_deg, "level_db": level_db}


def _cell(value: object) -> object:
    if isinstance(value, list):  # a pass's programs
        value = "; ".join(f"{run['when']}: {run['failure'] or 'ended well'}" for run in value)
    if not isinstance(value, str):
        return value
    # A spreadsheet would run a name that begins so as a formula.
    return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)
