"""alignment.json: the alignment, and the sightings that it came from."""

from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from skyrotor.mount.alignment.fit import TERMS, Sighting
from skyrotor.mount.alignment.model import Alignment
from skyrotor.state.folder import make_folder
from skyrotor.stored import Format

FILE_NAME = "alignment.json"
_FORMAT = Format(1, "Restore it from a backup, or delete it and align the mount again.", 1_000_000)
_LARGEST_DEG = 3600


class SavedAlignment(NamedTuple):
    alignment: Alignment
    sightings: tuple[Sighting, ...]


def load_alignment(state_dir: Path) -> SavedAlignment:
    """The saved alignment, or that of a perfect mount if there is none."""
    return _FORMAT.load(state_dir / FILE_NAME, _parse) or SavedAlignment(Alignment(), ())


def save_alignment(state_dir: Path, saved: SavedAlignment) -> None:
    make_folder(state_dir)
    sightings = [sighting._asdict() for sighting in saved.sightings]
    content = {"alignment": asdict(saved.alignment), "sightings": sightings}
    _FORMAT.save(state_dir / FILE_NAME, content)


def _parse(content: dict[str, Any]) -> SavedAlignment:
    alignment = Alignment(*_angles(content["alignment"], TERMS))
    if max(alignment.tilt_deg, abs(alignment.collimation_deg), abs(alignment.skew_deg)) > 45:
        raise ValueError
    sightings = (Sighting(*_angles(one, Sighting._fields)) for one in content["sightings"])
    return SavedAlignment(alignment, tuple(sightings))


def _angles(stored: Any, names: tuple[str, ...]) -> list[float]:
    values = [stored[name] for name in names]
    if not all(type(value) in (int, float) and abs(value) <= _LARGEST_DEG for value in values):
        raise ValueError
    return [float(value) for value in values]
