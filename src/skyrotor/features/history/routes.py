"""GET /api/history, its events and scans, and its CSV."""

import contextlib
import io
import json
import math
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from datetime import datetime
from functools import partial

from skyrotor.errors import SkyrotorError, quoted
from skyrotor.features.history import queries
from skyrotor.features.history.spreadsheet import rows_of, write_csv
from skyrotor.features.history.store import Database
from skyrotor.station.feature import Page, Route

Ask = Callable[[Callable[[Database], Page]], Future[Page]]

_USUAL_ROWS, _MOST_ROWS = 50, 500
# For each list: its query, and the key of a row that the next page is asked for by.
_LISTS = {
    "passes": (queries.passes, "id"),
    "events": (queries.events, "number"),
    "scans": (queries.scans, "id"),
}


def routes(ask: Ask) -> dict[str, Route]:
    return {
        "/api/history": partial(_answer, ask, "passes"),
        "/api/history/events": partial(_answer, ask, "events"),
        "/api/history/scans": partial(_answer, ask, "scans"),
        "/api/history.csv": partial(_answer_in_csv, ask),
    }


def _answer(ask: Ask, name: str, query: Mapping[str, str]) -> Future[Page]:
    if list(query) == ["id"] and name != "events":
        wanted = query["id"]
        return ask(lambda db: _json(queries.in_full(db, wanted)))
    if not set(query) <= {"limit", "before", "until"}:
        alone = "" if name == "events" else "; or ?id= alone"
        raise SkyrotorError(f"That route takes ?limit=, ?before= and ?until={alone}.")
    limit = query.get("limit", str(_USUAL_ROWS))
    if not (
        limit.isascii() and limit.isdigit() and len(limit) < 9 and 0 < int(limit) <= _MOST_ROWS
    ):
        raise SkyrotorError(f"The limit {quoted(limit)} is not a number from 1 to {_MOST_ROWS}.")
    until_s = _time_s(query["until"]) if query.get("until") else math.inf
    return ask(partial(_page, name, int(limit), query.get("before") or None, until_s))


def _time_s(text: str) -> float:
    with contextlib.suppress(ValueError):
        if (moment := datetime.fromisoformat(text)).tzinfo:
            return moment.timestamp()
    raise SkyrotorError(f"{quoted(text)} is not a time with its zone, as 2026-04-27T06:00Z is.")


def _page(name: str, limit: int, before: str | None, until_s: float, db: Database) -> Page:
    query, key = _LISTS[name]
    rows = query(db, limit + 1, before, until_s)
    return _json({name: rows[:limit], "next": rows[limit - 1][key] if rows[limit:] else None})


def _answer_in_csv(ask: Ask, query: Mapping[str, str]) -> Future[Page]:
    if not set(query) <= {"id"}:
        raise SkyrotorError("That route takes ?id=, or nothing.")
    return ask(partial(_csv, query.get("id")))


def _csv(wanted: str | None, db: Database) -> Page:
    rows = queries.every_pass(db) if wanted is None else rows_of(queries.in_full(db, wanted))
    write_csv(rows, text := io.StringIO())
    return Page("text/csv", text.getvalue())


def _json(value: object) -> Page:
    return Page("application/json", json.dumps(value, separators=(",", ":")))
