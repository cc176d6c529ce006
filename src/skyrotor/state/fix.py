"""gps-fix.json: where gpsd last put the station."""

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from skyrotor.errors import SkyrotorError
from skyrotor.mount.alignment.model import Alignment
from skyrotor.stored import Format
from skyrotor.typed import Position

_FILE_NAME = "gps-fix.json"
_FORMAT = Format(1, "Delete that file; the next GPS fix writes it anew.")


class SavedFix(NamedTuple):
    position: Position
    stale_alignment: Alignment | None = None  # the one that was in force when the station moved


def is_on_earth(position: Position) -> bool:
    latitude_deg, longitude_deg, altitude_m = position
    return (
        all(type(value) in (int, float) for value in position)
        and abs(latitude_deg) <= 90
        and abs(longitude_deg) <= 180
        and -500 <= altitude_m <= 9000
    )


def load_fix(state_dir: Path) -> SavedFix | None:
    return _FORMAT.load(state_dir / _FILE_NAME, _parse)


def usable_fix(state_dir: Path) -> SavedFix | None:
    """For the daemon, which can wait for the next one."""
    with suppress(SkyrotorError):
        return load_fix(state_dir)
    return None


def save_fix(state_dir: Path, saved: SavedFix | None) -> None:
    if saved:
        stale = saved.stale_alignment and asdict(saved.stale_alignment)
        _FORMAT.save(state_dir / _FILE_NAME, saved.position._asdict() | {"stale_alignment": stale})


def _parse(content: dict[str, Any]) -> SavedFix:
    position = Position(*(content[name] for name in Position._fields))
    if not is_on_earth(position):
        raise ValueError
    stale = content["stale_alignment"]
    return SavedFix(position, None if stale is None else Alignment(**stale))
