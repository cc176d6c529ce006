"""history.db: its tables, and how it is opened, written and read. All of this waits for the disk.

A batch of changes is one transaction, so a power cut leaves all of it or none. It uses a rollback
journal, not a write-ahead log, so that another user can read it without making files beside it.
"""

import contextlib
import itertools
import json
import os
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from skyrotor.config.model import Config
from skyrotor.errors import SkyrotorError, printable
from skyrotor.features.history.track import DamagedTrackError
from skyrotor.state.folder import rotator_file
from skyrotor.stored import DamagedFileError, Format

T = TypeVar("T")
Database = sqlite3.Connection
Change = Callable[[Database], None]

_FORMAT = Format(1, "Move that file away, and a new history begins.")
_TABLES = (
    """CREATE TABLE passes (
        id TEXT PRIMARY KEY, target TEXT NOT NULL, norad_id INTEGER,
        start_s REAL NOT NULL, end_s REAL,
        outcome TEXT NOT NULL, cause TEXT, reason TEXT, in_charge TEXT NOT NULL,
        peak_elevation_deg REAL, beamwidth_deg REAL,
        max_error_deg REAL, error_basis TEXT, outside_beam_s REAL,
        outside_before_s REAL NOT NULL DEFAULT 0, -- the part of that before it was last resumed
        breaks INTEGER NOT NULL DEFAULT 0, -- how often it was cut short, interrupted or begun late
        broken_s REAL, -- when the break began, until it is resumed
        elements_epoch_s REAL, shift_s REAL, channel TEXT,
        programs TEXT NOT NULL DEFAULT '[]', -- JSON
        doubt_deg REAL, -- how far off a later homing found the count
        unchecked INTEGER NOT NULL DEFAULT 0 -- not homed since: 1 for azimuth + 2 for elevation
    )""",
    "CREATE INDEX passes_by_time ON passes (start_s, id)",
    "CREATE TABLE tracks (id TEXT PRIMARY KEY, points BLOB NOT NULL)",
    """CREATE TABLE events (
        number INTEGER PRIMARY KEY, time_s REAL NOT NULL,
        kind TEXT NOT NULL, text TEXT NOT NULL, sender TEXT
    )""",
    """CREATE TABLE scans (
        id TEXT PRIMARY KEY, target TEXT NOT NULL, start_s REAL NOT NULL, end_s REAL NOT NULL,
        azimuth_deg REAL NOT NULL, elevation_deg REAL NOT NULL, map TEXT NOT NULL -- JSON
    )""",
)
# The last is what a missing table or column gives.
_DAMAGE = sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR


def history_path(config: Config) -> Path:
    return rotator_file(config, "history.db")


def read(path: Path, question: Callable[[Database], T]) -> T:
    """Answer from the file, and change nothing. With no file, the history is empty."""
    with _explained(path, "read"):
        if _exists(path):
            # Not "ro", which could not undo a write that a power cut broke off.
            with _opened(path, "rw") as db:
                db.execute("BEGIN")
                if _has_tables(db, path):
                    return question(db)
        with contextlib.closing(sqlite3.connect(":memory:")) as db:
            db.row_factory = sqlite3.Row
            _make_tables(db)
            return question(db)


class Store:
    """The daemon's way to the file, for one worker. A damaged file is set aside."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.set_aside_as: Path | None = None

    def check(self) -> None:
        """Look for damage, also in parts that no write would come upon."""
        if not self.read(_is_sound, []):
            self._set_aside()

    def write(self, changes: Sequence[Change]) -> None:
        self._despite_damage(lambda: self._apply(changes, Database.commit))

    def read(self, question: Callable[[Database], T], unwritten: Sequence[Change]) -> T:
        """The answer includes changes that still wait. They are undone, to spare the card."""
        if unwritten:
            with contextlib.suppress(SkyrotorError):  # a read-only disk can still be read
                return self._apply(unwritten, question)
        return self._despite_damage(lambda: read(self._path, question))

    def _apply(self, changes: Sequence[Change], finish: Callable[[Database], T]) -> T:
        with _explained(self._path, "write"), _opened(self._path, "rwc") as db:
            has_tables = _has_tables(db, self._path)
            if finish is Database.commit:
                db.execute("PRAGMA journal_mode = TRUNCATE")
                db.execute("PRAGMA synchronous = FULL")
            else:  # it will be undone, so none of it may reach the disk
                db.execute("PRAGMA journal_mode = MEMORY")
                db.execute("PRAGMA cache_spill = OFF")
            db.execute("BEGIN IMMEDIATE")
            if not has_tables:
                _make_tables(db)
            for change in changes:
                change(db)
            return finish(db)

    def _despite_damage(self, work: Callable[[], T]) -> T:
        try:
            return work()
        except DamagedFileError:
            self._set_aside()
            return work()

    def _set_aside(self) -> None:
        endings = (f"damaged-{n}" if n > 1 else "damaged" for n in itertools.count(1))
        names = (Path(f"{self._path}.{ending}") for ending in endings)
        kept = next(name for name in names if not os.path.lexists(name))
        with _explained(self._path, "write"):
            with contextlib.suppress(FileNotFoundError):
                Path(f"{self._path}-journal").rename(f"{kept}-journal")
            self._path.rename(kept)
        self.set_aside_as = kept


def _exists(path: Path) -> bool:
    try:
        path.lstat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    return True


@contextlib.contextmanager
def _opened(path: Path, mode: str) -> Iterator[Database]:
    """Closing it undoes whatever was not committed."""
    if _exists(path) and not path.is_file():  # opening a pipe would wait for ever
        raise SkyrotorError(f"{path} is not a regular file. Move it away.")
    address = f"{path.absolute().as_uri()}?mode={mode}"
    with contextlib.closing(sqlite3.connect(address, uri=True, isolation_level=None)) as db:
        db.row_factory = sqlite3.Row
        yield db


def _has_tables(db: Database, path: Path) -> bool:
    (version,) = db.execute("PRAGMA user_version").fetchone()
    _FORMAT.refuse_newer(path, version)
    if version != _FORMAT.version and db.execute("SELECT 1 FROM sqlite_master").fetchone():
        raise _damaged(path)  # it is some other program's
    return bool(version == _FORMAT.version)


def _make_tables(db: Database) -> None:
    for statement in _TABLES:
        db.execute(statement)
    db.execute(f"PRAGMA user_version = {_FORMAT.version}")


def _damaged(path: Path) -> DamagedFileError:
    return DamagedFileError(
        f"{path} is damaged. Restart skyrotor: it keeps that file under another name, and begins "
        "a new history."
    )


@contextlib.contextmanager
def _explained(path: Path, verb: str) -> Iterator[None]:
    try:
        yield
    except (sqlite3.OperationalError, OSError) as error:
        # Python's own complaint, about text that is not UTF-8, has no code.
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT)
        if isinstance(error, sqlite3.Error) and code & 0xFF in _DAMAGE:
            raise _damaged(path) from error
        remedy = "Check that the folder is writable and has free space."
        if verb == "read":
            remedy = "Check that you may read it; after a power cut, start the daemon first."
        cause = getattr(error, "strerror", None) or printable(str(error))
        raise SkyrotorError(f"Cannot {verb} {path}: {cause}. {remedy}") from error
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF not in _DAMAGE:
            raise  # a bug of ours, for which the file must not be blamed
        raise _damaged(path) from error
    except (DamagedTrackError, json.JSONDecodeError) as error:
        raise _damaged(path) from error


def _is_sound(db: Database) -> bool:
    return bool(db.execute("PRAGMA quick_check(1)").fetchone()[0] == "ok")
