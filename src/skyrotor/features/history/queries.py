"""What can be asked of the history. The answers are plain JSON data, newest first."""

import json
import math
from collections.abc import Iterator
from sqlite3 import Row
from typing import Any

from skyrotor.errors import SkyrotorError, printable, quoted
from skyrotor.features.history.store import Database
from skyrotor.features.history.track import unpack
from skyrotor.sky.times import iso_time

Record = dict[str, Any]

_TIMES = "time_s", "start_s", "end_s", "elements_epoch_s"
_PRIVATE = "outside_before_s", "breaks", "broken_s", "unchecked", "points", "map"


def passes(
    db: Database, limit: int, before: str | None = None, until_s: float = math.inf
) -> list[Record]:
    """`before` is the id of the last pass of the page before. Only those that began before
    `until_s` are given.
    """
    return [_pass(row) for row in _page(db, "passes", limit, before, until_s)]


def every_pass(db: Database) -> Iterator[Record]:
    return map(_pass, db.execute("SELECT * FROM passes ORDER BY start_s DESC, id DESC"))


def scans(
    db: Database, limit: int, before: str | None = None, until_s: float = math.inf
) -> list[Record]:
    return [_record(row) for row in _page(db, "scans", limit, before, until_s)]


def events(
    db: Database, limit: int, before: str | None = None, until_s: float = math.inf
) -> list[Record]:
    """They are in the order in which they happened, whatever the clock did meanwhile."""
    if before is not None and not (before.isascii() and before.isdigit() and len(before) < 19):
        raise SkyrotorError(f"{quoted(before)} is not the number of an event.")
    rows = db.execute(
        "SELECT * FROM events WHERE number < ? AND time_s < ? ORDER BY number DESC LIMIT ?",
        [2**62 if before is None else int(before), until_s, limit],
    )
    return [_record(row) for row in rows]


def in_full(db: Database, wanted: str) -> Record:
    """Return a pass with its `track`, or a scan with its `levels_db`."""
    key = [printable(wanted).strip().lower()]
    if row := db.execute("SELECT * FROM scans WHERE id = ?", key).fetchone():
        return _record(row) | dict(json.loads(row["map"]))
    row = db.execute(
        "SELECT * FROM passes LEFT JOIN tracks USING (id) WHERE id = ?", key
    ).fetchone()
    if row is None:
        raise _unknown(wanted)
    points = unpack(row["points"] or b"", row["start_s"])
    return _pass(row) | {"track": [_plain(point._asdict()) for point in points]}


def _page(db: Database, table: str, limit: int, before: str | None, until_s: float) -> list[Row]:
    order = "ORDER BY start_s DESC, id DESC LIMIT ?"
    if before is None:
        return db.execute(
            f"SELECT * FROM {table} WHERE start_s < ? {order}", [until_s, limit]
        ).fetchall()
    last = db.execute(f"SELECT start_s, id FROM {table} WHERE id = ?", [printable(before)])
    if (place := last.fetchone()) is None:
        raise _unknown(before)
    query = f"SELECT * FROM {table} WHERE (start_s, id) < (?, ?) {order}"
    # One bound, so that the index is entered at the right place.
    return db.execute(query, [*min(tuple(place), (until_s, "")), limit]).fetchall()


def _unknown(wanted: str) -> SkyrotorError:
    return SkyrotorError(
        f"The history has no pass or scan {quoted(wanted)}. `skyrotor history` lists the ids."
    )


def _pass(row: Row) -> Record:
    record = _record(row) | {"programs": json.loads(row["programs"])}
    if row["outcome"] == "running":  # what is stored of these is about an earlier stretch
        record |= {"end": None, "cause": None, "reason": None}
    return record


def _record(row: Row) -> Record:
    return _plain({key: value for key, value in dict(row).items() if key not in _PRIVATE})


def _plain(values: Record) -> Record:
    plain: Record = {}
    for key, value in values.items():
        if key in _TIMES:
            plain[key.removesuffix("_s")] = None if value is None else iso_time(value)
        else:
            plain[key] = round(value, 3) if isinstance(value, float) else value
    return plain
