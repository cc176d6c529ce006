"""alignment.json: the alignment, the sightings that it came from, and where it was made.

Version 1 held only the six terms and each sighting's four angles. Its sightings get the ids 1, 2,
3 and so on, which are the numbers that they were listed under.
"""

from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from skyrotor.mount.alignment.fit import TERMS
from skyrotor.mount.alignment.model import Alignment
from skyrotor.mount.alignment.sighting import ANGLES, Sighting
from skyrotor.state.folder import make_folder
from skyrotor.stored import Format
from skyrotor.typed import Position

FILE_NAME = "alignment.json"
_FORMAT = Format(
    2, "Restore it from a backup, or delete it and align the mount again.", 2_000_000, oldest=1
)
_LARGEST_DEG = 3600
_LATEST_S = 250e9  # before the year 10000, which cannot be printed


class SavedAlignment(NamedTuple):
    alignment: Alignment = Alignment()
    sightings: tuple[Sighting, ...] = ()
    last_id: int = 0  # the highest that has been given, so that a dropped one is not used again
    site: Position | None = None
    steps_per_deg: tuple[float, ...] | None = None  # of each axis; negative with `invert_dir`
    practice: bool = False  # a sighting was taken on the simulated rotator


def load_alignment(state_dir: Path) -> SavedAlignment:
    """The saved alignment, or that of a perfect mount if there is none."""
    return _FORMAT.load(state_dir / FILE_NAME, _parse) or SavedAlignment()


def save_alignment(state_dir: Path, saved: SavedAlignment) -> None:
    make_folder(state_dir)
    content = saved._asdict() | {
        "alignment": asdict(saved.alignment),
        "sightings": [sighting._asdict() for sighting in saved.sightings],
        "site": saved.site and saved.site._asdict(),
    }
    _FORMAT.save(state_dir / FILE_NAME, content)


def _parse(content: dict[str, Any]) -> SavedAlignment:
    alignment = Alignment(*(_number(content["alignment"][term]) for term in TERMS))
    if max(alignment.tilt_deg, abs(alignment.collimation_deg), abs(alignment.skew_deg)) > 45:
        raise ValueError
    if content["version"] == 1:
        content = _from_version_1(content)
    sightings = tuple(map(_sighting, content["sightings"]))
    ids = [_id(one.id) for one in sightings]
    if len(set(ids)) < len(ids) or 0 in ids:
        raise ValueError
    site, steps = content["site"], content["steps_per_deg"]
    if steps is not None and len(steps) != 2:
        raise ValueError
    return SavedAlignment(
        alignment,
        sightings,
        max([_id(content["last_id"]), *ids]),
        None if site is None else Position(*(_number(site[key], 1e6) for key in Position._fields)),
        None if steps is None else tuple(_number(axis, 1e12) for axis in steps),
        content.get("practice") is True,
    )


def _from_version_1(content: dict[str, Any]) -> dict[str, Any]:
    unknown = {"uncertainty_deg": None, "target": None, "time_s": None}
    sightings = [{**one, **unknown, "id": n} for n, one in enumerate(content["sightings"], 1)]
    return {"sightings": sightings, "last_id": 0, "site": None, "steps_per_deg": None}


def _sighting(stored: Any) -> Sighting:
    sky_az_deg, sky_el_deg, shaft_az_deg, shaft_el_deg = (_number(stored[key]) for key in ANGLES)
    uncertainty_deg, target, time_s = stored["uncertainty_deg"], stored["target"], stored["time_s"]
    if not (target is None or isinstance(target, str)):
        raise TypeError
    return Sighting(
        sky_az_deg,
        sky_el_deg,
        shaft_az_deg,
        shaft_el_deg,
        None if uncertainty_deg is None else _number(uncertainty_deg),
        target and "".join(filter(str.isprintable, target)),
        None if time_s is None else max(_number(time_s, _LATEST_S), 0.0),
        stored["id"],
    )


def _number(value: Any, largest: float = _LARGEST_DEG) -> float:
    if type(value) not in (int, float) or not abs(value) <= largest:
        raise ValueError
    return float(value)


def _id(value: Any) -> int:
    if type(value) is not int or not 0 <= value < 10**9:
        raise ValueError
    return value
