"""What a peak, a search and a scan are written against: an antenna that sweeps and gives readings.

Each of them is a generator of `Steps`, so that it reads as the plain sequence that it is, and yet
never holds up the tick. live.py is the antenna of a station; the benchmarks have a lighter one.
"""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self, TypeVar

import numpy as np

from skyrotor.errors import SkyrotorError
from skyrotor.mount.alignment.model import Alignment, unit_vector
from skyrotor.mount.geometry import Mount, Trim
from skyrotor.setup.setup import Setup
from skyrotor.sky.arrays import Array
from skyrotor.sky.look import look
from skyrotor.sky.site import Site
from skyrotor.sky.target import Target

T = TypeVar("T")
N = TypeVar("N", float, Array)
Angles = tuple[float, float]  # azimuth and elevation in degrees, of the shafts or in the sky
Steps = Generator[float, None, T]  # each yield gives the seconds for which it needs no tick


class InterruptedSweepError(SkyrotorError):
    """The antenna or the meter was lost for now, as to a scheduled pass. It may be tried again."""


class Readings(NamedTuple):
    """Levels in order of time, each with where the shafts were at that time."""

    time_s: Array
    azimuth_deg: Array
    elevation_deg: Array
    level_db: Array

    @classmethod
    def joined(cls, parts: Sequence["Readings"]) -> Self:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Antenna(Protocol):
    @property
    def setup(self) -> Setup: ...

    @property
    def now_s(self) -> float:
        """UTC."""
        ...

    @property
    def shafts_deg(self) -> Angles: ...

    @property
    def readings_per_s(self) -> float: ...

    def sweep(self, to_deg: Angles, seconds: float = 0.0) -> Steps[Readings]:
        """Go straight to these shaft angles, in no less time. Raises InterruptedSweepError."""
        ...

    def wait(self, seconds: float) -> Steps[None]:
        """Stay where it is."""
        ...

    def work(self, job: Callable[[], T]) -> Steps[T]:
        """Do something slow, away from the tick."""
        ...


@dataclass(frozen=True)
class Aim:
    """The middle of a scan, which moves with its target.

    An *offset* from it is two angles on the sky: across, to the right, and up.
    """

    target: Target
    site: Site
    alignment: Alignment  # how the mount is taken to stand
    near_deg: Angles  # shaft angles that choose the winding, and whether it is flipped
    trim: Trim = Trim()  # noqa: RUF009 immutable

    @property
    def is_flipped(self) -> bool:
        return self.near_deg[1] + self.alignment.elevation_offset_deg > 90

    def sky_deg(self, time_s: N) -> tuple[N, N]:
        seen = look(self.target, self.site, time_s)
        return seen.azimuth_deg + self.trim[0], seen.elevation_deg + self.trim[1]

    def sky_deg_at(self, time_s: float, offset_deg: Angles) -> Angles:
        """Return the direction at an offset from the middle."""
        ahead, right, up = _frame(*self.sky_deg(time_s))
        across, above = np.radians(offset_deg)
        angle = math.hypot(across, above)
        sideways = (across * right + above * up) * np.sinc(angle / math.pi)
        east, north, high = ahead * math.cos(angle) + sideways
        level = math.hypot(east, north)
        return math.degrees(math.atan2(east, north)) % 360, math.degrees(math.atan2(high, level))

    def shafts_for(self, sky_deg: Angles) -> Angles:
        azimuth_deg, elevation_deg = self.alignment.to_shaft(*sky_deg, self.is_flipped)
        return self.near_deg[0] + (azimuth_deg - self.near_deg[0] + 180) % 360 - 180, elevation_deg

    def shafts_deg(self, time_s: float, offset_deg: Angles = (0.0, 0.0)) -> Angles:
        return self.shafts_for(self.sky_deg_at(time_s, offset_deg))

    def offsets_deg(self, readings: Readings) -> tuple[Array, Array]:
        """Return the beam's offset at each reading. The inverse of `sky_deg_at`."""
        beam_deg = self.alignment.to_sky(readings.azimuth_deg, readings.elevation_deg)
        beam = np.array(unit_vector(*beam_deg))
        ahead, right, up = ((beam * v).sum(axis=0) for v in _frame(*self.sky_deg(readings.time_s)))
        stretch = 1 / np.maximum(np.sinc(np.arccos(np.clip(ahead, -1, 1)) / math.pi), 1e-9)
        return np.degrees(right * stretch), np.degrees(up * stretch)


def _frame(azimuth_deg: N, elevation_deg: N) -> tuple[Array, Array, Array]:
    """Return unit vectors along a direction, to its right, and upward from it."""
    return (
        np.array(unit_vector(azimuth_deg, elevation_deg)),
        np.array(unit_vector(azimuth_deg + 90, 0 * elevation_deg)),
        np.array(unit_vector(azimuth_deg, elevation_deg + 90)),
    )


def azimuth_turn_deg(across_deg: float, shaft_el_deg: float, alignment: Alignment) -> float:
    """Return the turn of the azimuth shaft that moves the beam so far to the right."""
    level = math.cos(math.radians(shaft_el_deg + alignment.elevation_offset_deg))
    return across_deg / math.copysign(max(abs(level), 0.05), level)


def within_reach(mount: Mount, from_deg: Angles, to_deg: Angles) -> Angles:
    """Return how far a sweep can go that way: within travel, and with no detour round a zone."""
    for share in (1.0, 0.8, 0.6, 0.4, 0.2):
        azimuth_deg, elevation_deg = (
            min(max(start + (end - start) * share, axis.min_deg), axis.max_deg)
            for start, end, axis in zip(
                from_deg, to_deg, (mount.azimuth, mount.elevation), strict=True
            )
        )
        if not (mount.zones and mount.zones.zone_between(from_deg, (azimuth_deg, elevation_deg))):
            return azimuth_deg, elevation_deg
    return from_deg
