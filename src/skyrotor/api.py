"""The public Python interface: load targets, look at them and find their passes.

from datetime import UTC, datetime
from skyrotor import api

iss = api.load_targets("amateur.tle").find("ISS")
print(api.look(iss, api.Site(40.316, -74.514), datetime.now(UTC)))
"""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Literal

from skyrotor.catalog.catalog import Catalog
from skyrotor.catalog.sources import Sources
from skyrotor.errors import SkyrotorError
from skyrotor.sky import look as _looks
from skyrotor.sky import passes as _passes
from skyrotor.sky.site import Site
from skyrotor.sky.skyline import Skyline
from skyrotor.sky.target import Target

__all__ = [
    "Look",
    "Pass",
    "Site",
    "SkyrotorError",
    "Target",
    "Targets",
    "find_passes",
    "load_skyline",
    "load_targets",
    "look",
]


@dataclass(frozen=True, slots=True)
class Look:
    """Where to point. A target that is only a direction has no range."""

    azimuth_deg: float
    elevation_deg: float
    range_km: float | None
    range_rate_km_s: float | None


@dataclass(frozen=True, slots=True)
class Pass:
    """One spell above the minimum elevation and the skyline. Rise or set may be out of reach."""

    rise: datetime | None
    peak: datetime
    set: datetime | None
    peak_elevation_deg: float
    rise_azimuth_deg: float | None
    peak_azimuth_deg: float
    set_azimuth_deg: float | None
    closest_range_km: float | None


class Targets:
    """What `load_targets` has read."""

    def __init__(self, catalog: Catalog, site: Site | None) -> None:
        self._catalog = catalog
        self.site = site  # the config's station
        self.notes = tuple(catalog.notes)  # what was skipped, and why

    def find(self, name: str | int, at: datetime | None = None) -> Target:
        """Return a target by name or number. It has all its sets, so `at` changes nothing."""
        if at is not None:
            _posix_s(at)
        return self._catalog.find(str(name))

    def satellites(self, at: datetime | None = None) -> list[Target]:
        """Return every satellite in the element files, in order of number."""
        if at is not None:
            _posix_s(at)
        return list(self._catalog.satellites()[0])


def load_targets(
    *files: str | os.PathLike[str], config: str | os.PathLike[str] | None = None
) -> Targets:
    """Read element files, a config, or both: then the files stand in for the config's sources.

    The Sun, the Moon and the planets are always there. Nothing is downloaded.
    """
    paths = tuple(map(_absolute, files))
    if config is None:
        return Targets(Sources(paths, Path()).load(strict=True), None)  # files use no cache

    from skyrotor.config.load import load_config  # pydantic is slow to import
    from skyrotor.setup.setup import element_sources, stored_fix

    settings = load_config(Path(config))
    if paths:
        elements = settings.elements.model_copy(update={"sources": paths})
        settings = settings.model_copy(update={"elements": elements})
    position = stored_fix(settings) or settings.station.position
    site = settings.station.site(position) if position else None
    return Targets(element_sources(settings).load(strict=True), site)


def load_skyline(
    source: str | os.PathLike[str] | Iterable[Sequence[float]],
    zero: Literal["north", "south"] | None = None,
) -> Skyline:
    """Read a horizon file, or pairs of azimuth and elevation, for `Site(..., skyline=)`.

    `zero` is where its azimuth 0 lies. If a file leaves that in doubt, `question` on it says so.
    """
    from skyrotor.config.horizon_file import counted_from, read_skyline

    if zero not in ("north", "south", None):
        raise SkyrotorError('`zero` must be "north" or "south". Give one, or leave it out.')
    if isinstance(source, str | os.PathLike):
        return read_skyline(Path(source), zero)
    try:
        points = [(float(azimuth), float(elevation)) for azimuth, elevation in source]
    except (TypeError, ValueError) as error:
        raise SkyrotorError(
            "A skyline must be a path, or pairs of azimuth and elevation. "
            "Write load_skyline([(0, 5), (90, 12), (180, 3)])."
        ) from error
    return counted_from(zero, points)


def look(target: Target, site: Site, at: datetime) -> Look:
    """Return where the target is seen from the site, refracted as the site says."""
    _check(target, site)
    seen = _looks.look(target, site, _posix_s(at))
    if math.isnan(seen.range_km):
        return Look(seen.azimuth_deg, seen.elevation_deg, None, None)
    return Look(seen.azimuth_deg, seen.elevation_deg, seen.range_km, seen.range_rate_km_s)


def find_passes(
    target: Target, site: Site, start: datetime, end: datetime, *, min_elevation_deg: float = 0.0
) -> list[Pass]:
    """Return every pass that overlaps the window, with its times in the zone of `start`."""
    _check(target, site)
    found = _passes.find_passes(target, site, _posix_s(start), _posix_s(end), min_elevation_deg)
    return [_dated(each, start.tzinfo) for each in found]


def _absolute(file: str | os.PathLike[str]) -> str:
    if not isinstance(file, str | os.PathLike):
        raise SkyrotorError(
            f"A file must be a path, not {type(file).__name__}. "
            'Give each on its own: load_targets("a.tle", "b.json").'
        )
    if "://" in str(file):
        raise SkyrotorError(
            "load_targets never downloads. Put the URL in the config's [elements] sources, "
            "run `skyrotor catalog --update`, and pass config=."
        )
    return str(Path(file).absolute())


def _dated(found: _passes.Pass, zone: tzinfo | None) -> Pass:
    return Pass(
        None if found.rise_s is None else datetime.fromtimestamp(found.rise_s, zone),
        datetime.fromtimestamp(found.peak_s, zone),
        None if found.set_s is None else datetime.fromtimestamp(found.set_s, zone),
        found.peak_elevation_deg,
        found.rise_azimuth_deg,
        found.peak_azimuth_deg,
        found.set_azimuth_deg,
        found.closest_range_km,
    )


def _posix_s(moment: datetime) -> float:
    if not isinstance(moment, datetime):
        raise SkyrotorError(
            f"A time must be a datetime, not {type(moment).__name__}. "
            "Write datetime(2026, 4, 27, 2, 49, tzinfo=UTC) or datetime.now(UTC)."
        )
    if moment.utcoffset() is None:
        raise SkyrotorError(
            f"{moment} has no time zone, so it could be any of many instants. "
            "Add .replace(tzinfo=UTC) if it is UTC, or .astimezone() if it is local time."
        )
    return moment.timestamp()


def _check(target: Target, site: Site) -> None:
    if not isinstance(target, Target):
        raise SkyrotorError(
            f"A target must be a Target, not {type(target).__name__}. "
            'Get one with load_targets("amateur.tle").find("ISS").'
        )
    if not isinstance(site, Site):
        raise SkyrotorError(
            f"A site must be a Site, not {type(site).__name__}. "
            "Make one with Site(latitude_deg, longitude_deg, altitude_m)."
        )
