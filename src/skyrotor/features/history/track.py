"""A pass's track: a few dozen points, however long it lasted, and their stored form."""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

# Seconds from the pass's start; five angles in 0.01°; the downlink in Hz; the level in 0.1 dB.
_PACKED = struct.Struct("<fHhHhhqh")
_UNKNOWN = -32768
MOST_POINTS = 80  # so that two tracks fit one of SQLite's pages, and a busy year takes under 50 MB


class DamagedTrackError(Exception):
    pass


class Point(NamedTuple):
    time_s: float
    azimuth_deg: float  # of the beam, on the sky
    elevation_deg: float
    target_azimuth_deg: float
    target_elevation_deg: float
    error_deg: float
    downlink_hz: int | None  # as set on the radio
    level_db: float | None


def thinned(points: Sequence[Point]) -> list[Point]:
    """Keep both ends, and the worse of each pair between, so that it never looks better."""
    inner = points[1:-1]
    pairs = (inner[at : at + 2] for at in range(0, len(inner), 2))
    return [points[0], *(max(pair, key=lambda one: one.error_deg) for pair in pairs), points[-1]]


def pack(points: Sequence[Point], start_s: float) -> bytes:
    while len(points) > MOST_POINTS:
        points = thinned(points)
    return b"".join(
        _PACKED.pack(
            point.time_s - start_s,
            round(point.azimuth_deg * 100) % 36_000,
            round(point.elevation_deg * 100),
            round(point.target_azimuth_deg * 100) % 36_000,
            round(point.target_elevation_deg * 100),
            math.ceil(round(point.error_deg * 100, 2)),
            point.downlink_hz or 0,
            _UNKNOWN if point.level_db is None else _tenths(point.level_db),
        )
        for point in points
    )


def _tenths(level_db: float) -> int:
    return round(min(max(level_db, -3000), 3000) * 10)


def unpack(packed: bytes, start_s: float) -> list[Point]:
    if len(packed) % _PACKED.size:
        raise DamagedTrackError
    points = []
    for after_s, *hundredths, downlink_hz, level in _PACKED.iter_unpack(packed):
        angles_deg = (angle / 100 for angle in hundredths)
        level_db = None if level == _UNKNOWN else level / 10
        points.append(Point._make((start_s + after_s, *angles_deg, downlink_hz or None, level_db)))
    return points
