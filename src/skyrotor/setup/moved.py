"""When the station counts as having moved."""

import math

from skyrotor.sky.constants import EARTH_RADIUS_KM
from skyrotor.typed import Position

MOVED_M = 100.0  # 0.01° on a satellite at 500 km


def distance_m(a: Position, b: Position) -> float:
    """Exact enough for places that are near each other. GPS heights are twice as noisy."""
    east_deg = (a.longitude_deg - b.longitude_deg + 180) % 360 - 180
    east_deg *= math.cos(math.radians(a.latitude_deg))
    level_rad = math.radians(math.hypot(east_deg, a.latitude_deg - b.latitude_deg))
    return math.hypot(level_rad * EARTH_RADIUS_KM * 1000, (a.altitude_m - b.altitude_m) / 2)
