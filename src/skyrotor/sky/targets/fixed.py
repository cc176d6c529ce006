"""Targets that stay put, such as beacons."""

import math

import numpy as np

from skyrotor.sky import frames
from skyrotor.sky.arrays import Array, State, T, maths_for
from skyrotor.sky.constants import EARTH_GM_KM3_S2, EARTH_RATE_RAD_S
from skyrotor.sky.look import local_look
from skyrotor.sky.site import Site
from skyrotor.sky.target import Target

_GEOSTATIONARY_KM: float = (EARTH_GM_KM3_S2 / EARTH_RATE_RAD_S**2) ** (1 / 3)  # from the centre


class Direction(Target):
    """An azimuth and elevation, pointed at just as given."""

    has_range = False

    def __init__(self, name: str, azimuth_deg: float, elevation_deg: float) -> None:
        self.name = name
        self._look = azimuth_deg % 360, elevation_deg, math.nan

    def fixed_look(self, site: Site) -> tuple[float, float, float]:
        return self._look

    def _state(self, time_s: float) -> State[float]:
        return (math.nan,) * 6

    def state_rows(self, times_s: Array) -> Array:
        return np.full((6, times_s.size), math.nan)


class Place(Target):
    """A place on the Earth. One beyond the horizon is pointed at along the horizon."""

    def __init__(self, name: str, place: Site, elevation_deg: float | None = None) -> None:
        self.name = name
        self._place = place
        self._elevation_deg = elevation_deg

    def fixed_look(self, site: Site) -> tuple[float, float, float]:
        seen = local_look(frames.to_local(self._state(0.0), site, 0.0))
        if self._elevation_deg is not None:
            return seen.azimuth_deg, self._elevation_deg, seen.range_km
        return seen.azimuth_deg, max(seen.elevation_deg, 0.0), seen.range_km

    def _state(self, time_s: float) -> State[float]:
        return frames.site_state(self._place, time_s)

    def state_rows(self, times_s: Array) -> Array:
        return np.array(frames.site_state(self._place, times_s))


class Geostationary(Target):
    """A satellite that stays exactly over one point of the equator."""

    def __init__(self, name: str, longitude_deg: float) -> None:
        self.name = name
        self._longitude_rad = math.radians(longitude_deg)

    def _state(self, time_s: T) -> State[T]:
        maths, angle = maths_for(time_s), frames.sidereal_rad(time_s) + self._longitude_rad
        x, y = _GEOSTATIONARY_KM * maths.cos(angle), _GEOSTATIONARY_KM * maths.sin(angle)
        return x, y, 0 * x, -EARTH_RATE_RAD_S * y, EARTH_RATE_RAD_S * x, 0 * x

    def state_rows(self, times_s: Array) -> Array:
        return np.array(self._state(times_s))
