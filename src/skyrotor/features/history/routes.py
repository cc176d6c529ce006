"""GET /api/history, and its events and scans."""

import json
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from functools import partial

from skyrotor.errors import SkyrotorError, quoted
from skyrotor.features.history import queries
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
    }


def _answer(ask: Ask, name: str, query: Mapping[str, str]) -> Future[Page]:
    if list(query) == ["id"] and name != "events":
        wanted = query["id"]
        return ask(lambda db: _json(queries.in_full(db, wanted)))
    if not set(query) <= {"limit", "before"}:
        alone = "" if name == "events" else "; or ?id= alone"
        raise SkyrotorError(f"That route takes ?limit= and ?before={alone}.")
    limit = query.get("limit", str(_USUAL_ROWS))
    if not (
        limit.isascii() and limit.isdigit() and len(limit) < 9 and 0 < int(limit) <= _MOST_ROWS
    ):
        raise SkyrotorError(f"The limit {quoted(limit)} is not a number from 1 to {_MOST_ROWS}.")
    return ask(partial(_page, name, int(limit), query.get("before") or None))


def _page(name: str, limit: int, before: str | None, db: Database) -> Page:
    rows_of, key = _LISTS[name]
    rows = rows_of(db, limit + 1, before)
    return _json({name: rows[:limit], "next": rows[limit - 1][key] if rows[limit:] else None})


def _json(value: object) -> Page:
    return Page("application/json", json.dumps(value, separators=(",", ":")))
