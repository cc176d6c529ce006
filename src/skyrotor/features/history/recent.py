"""The history's part of `skyrotor report`."""

from skyrotor.config.model import Config
from skyrotor.errors import SkyrotorError
from skyrotor.features.history import queries, wording
from skyrotor.features.history.store import Database, history_path, read

_PASSES, _EVENTS = 10, 40


def recent_lines(config: Config) -> list[str]:
    try:
        return read(history_path(config), _lines)
    except SkyrotorError as error:
        return [str(error)]


def _lines(db: Database) -> list[str]:
    passes, events = queries.passes(db, _PASSES), queries.events(db, _EVENTS)
    return [
        *(wording.pass_lines(passes) if passes else ["No pass has been recorded."]),
        "",
        *map(wording.event_line, reversed(events)),
    ]
