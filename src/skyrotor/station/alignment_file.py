"""Keeps the alignment, and the sightings it came from, over restarts."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from skyrotor.errors import SkyrotorError
from skyrotor.files import decode, read_bytes, write_atomically
from skyrotor.mount.alignment import Alignment
from skyrotor.mount.fit import TERMS, Sighting

FILE_NAME = "alignment.json"
VERSION = 1
LIMIT_BYTES = 1_000_000
LARGEST_DEG = 3600


class SavedAlignment(NamedTuple):
    alignment: Alignment
    sightings: tuple[Sighting, ...]


def load_alignment(state_dir: Path) -> SavedAlignment:
    """The saved alignment, or that of a perfect mount if there is none."""
    path = state_dir / FILE_NAME
    stored = _read(path)
    if stored is None:
        return SavedAlignment(Alignment(), ())
    try:
        if stored["version"] != VERSION:
            raise ValueError
        alignment = Alignment(*_angles(stored["alignment"], TERMS))
        if max(alignment.tilt_deg, abs(alignment.collimation_deg), abs(alignment.skew_deg)) > 45:
            raise ValueError
        sightings = (Sighting(*_angles(one, Sighting._fields)) for one in stored["sightings"])
        return SavedAlignment(alignment, tuple(sightings))
    except (KeyError, TypeError, ValueError):
        raise SkyrotorError(
            f"{path} is damaged. Restore it from a backup, or delete it and align the mount again."
        ) from None


def save_alignment(state_dir: Path, saved: SavedAlignment) -> None:
    path = state_dir / FILE_NAME
    _read(path)  # refuses a newer version's file
    stored = {
        "version": VERSION,
        "alignment": asdict(saved.alignment),
        "sightings": [sighting._asdict() for sighting in saved.sightings],
    }
    try:
        state_dir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SkyrotorError(
            f"Cannot create {state_dir}: {error.strerror}. Check state_dir in the config."
        ) from error
    write_atomically(path, (json.dumps(stored, indent=2) + "\n").encode())


def _read(path: Path) -> dict[str, Any] | None:
    """The file's object: None if there is no file, and empty if it holds something else."""
    try:
        path.lstat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError:
        pass  # reading it says why
    text, _ = decode(read_bytes(path, LIMIT_BYTES))
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    if not isinstance(stored, dict):
        return {}
    version = stored.get("version")
    if isinstance(version, int) and version > VERSION:
        raise SkyrotorError(
            f"{path} was written by a newer skyrotor (format {version}; this one knows "
            f"{VERSION}). Upgrade skyrotor, or move the file away and align the mount again."
        )
    return stored


def _angles(stored: Any, names: tuple[str, ...]) -> list[float]:
    values = [stored[name] for name in names]
    if not all(type(value) in (int, float) and abs(value) <= LARGEST_DEG for value in values):
        raise ValueError
    return [float(value) for value in values]
