"""Turns between the frame of date, the station's east, north and up, and J2000.

UTC stands in for UT1, and polar motion is ignored: both would need regular downloads.
"""

import math

import erfa
import numpy as np

from skyrotor.sky.arrays import Array, State, T, maths_for
from skyrotor.sky.constants import (
    DAY_S,
    EARTH_FLATTENING,
    EARTH_RADIUS_KM,
    EARTH_RATE_RAD_S,
    J2000_S,
    POSIX_EPOCH_JD,
    TimeScale,
)
from skyrotor.sky.site import Site

J2000_JD = 2451545.0
_TT_AHEAD_S = 32.184  # of atomic time


def sidereal_rad(time_s: T) -> T:
    """Return Greenwich mean sidereal time (IAU 1982, as SGP4 assumes), not reduced to one turn."""
    since_s = time_s - J2000_S
    centuries = since_s / (36525 * DAY_S)
    drift_s = centuries * (8640184.812866 + centuries * (0.093104 - 6.2e-6 * centuries))
    return (67310.54841 + since_s % DAY_S + drift_s) * (math.tau / DAY_S)


def sidereal_deg(time_s: T) -> T:
    return sidereal_rad(time_s) * (180 / math.pi) % 360


def _meridian_direction(site: Site, time_s: T) -> tuple[T, T]:
    maths = maths_for(time_s)
    angle = sidereal_rad(time_s) + math.radians(site.longitude_deg)
    return maths.cos(angle), maths.sin(angle)


def to_local(state: State[T], site: Site, time_s: T) -> State[T]:
    """Return east, north, up and their rates, as seen from the turning station."""
    x, y, z, vx, vy, vz = state
    cos, sin = _meridian_direction(site, time_s)
    sin_lat, cos_lat, axis_km, equator_km = site.meridian
    out, east = cos * x + sin * y, cos * y - sin * x
    out_rate = cos * vx + sin * vy + EARTH_RATE_RAD_S * east
    east_rate = cos * vy - sin * vx - EARTH_RATE_RAD_S * out
    out, z = out - axis_km, z - equator_km
    return (
        east,
        cos_lat * z - sin_lat * out,
        cos_lat * out + sin_lat * z,
        east_rate,
        cos_lat * vz - sin_lat * out_rate,
        cos_lat * out_rate + sin_lat * vz,
    )


def from_local(azimuth_deg: T, elevation_deg: T, site: Site, time_s: T) -> tuple[T, T, T]:
    """Return the unit vector, in the frame of date, of a direction at the station."""
    maths = maths_for(time_s)
    azimuth, elevation = maths.radians(azimuth_deg), maths.radians(elevation_deg)
    level, up = maths.cos(elevation), maths.sin(elevation)
    east, north = level * maths.sin(azimuth), level * maths.cos(azimuth)
    cos, sin = _meridian_direction(site, time_s)
    sin_lat, cos_lat, _, _ = site.meridian
    out = cos_lat * up - sin_lat * north
    return cos * out - sin * east, sin * out + cos * east, sin_lat * up + cos_lat * north


def site_state(site: Site, time_s: T) -> State[T]:
    cos, sin = _meridian_direction(site, time_s)
    _, _, axis_km, equator_km = site.meridian
    x, y, zero = axis_km * cos, axis_km * sin, 0 * cos
    return x, y, equator_km + zero, -EARTH_RATE_RAD_S * y, EARTH_RATE_RAD_S * x, zero


def geodetic(x: T, y: T, z: T) -> tuple[T, T]:
    """Return the WGS84 latitude in degrees and the height in km."""
    position_km = np.stack([x, y, z], axis=-1)
    with np.errstate(invalid="ignore"):  # a bare direction has NaN for a position
        _, latitude, height_km, _ = erfa.ufunc.gc2gde(
            EARTH_RADIUS_KM, EARTH_FLATTENING, position_km
        )
    # ERFA takes NaN for a pole.
    return maths_for(x).degrees(latitude) + 0 * x, like(x, height_km)


def like(example: T, value: Array) -> T:
    """Return a numpy result as a plain float where the question was one."""
    return value if isinstance(example, np.ndarray) else float(value)


def leap_seconds(time_s: float | Array) -> Array:
    """Return TAI less UTC.

    The raw ufuncs return a status where the wrappers would warn of a "dubious year". Outside the
    table of leap seconds its nearest end is used.
    """
    year, month, day, fraction, _ = erfa.ufunc.jd2cal(POSIX_EPOCH_JD, time_s / DAY_S)
    return np.asarray(erfa.ufunc.dat(year, month, day, fraction)[0])


def terrestrial_days(time_s: float | Array) -> Array:
    """Return days of Terrestrial Time since J2000."""
    return np.asarray((time_s - J2000_S + leap_seconds(time_s) + _TT_AHEAD_S) / DAY_S)


def utc_s(time_s: T, scale: TimeScale) -> T:
    """Return the instant at which a clock of that scale showed this time."""
    if scale in ("UTC", "UT1"):
        return time_s
    atomic_s = time_s - {"TAI": 0.0, "GPS": -19.0}.get(scale, _TT_AHEAD_S)
    if scale == "TDB":  # it runs fast and slow with the Earth's distance from the Sun
        atomic_s -= 0.001657 * maths_for(time_s).sin(6.24 + 1.990969e-7 * (time_s - J2000_S))
    return like(time_s, atomic_s - leap_seconds(atomic_s - leap_seconds(atomic_s)))


def j2000_to_date(time_s: float | Array) -> Array:
    """Return the rotation matrix, or one for each time, from J2000 to the frame of date."""
    days = terrestrial_days(time_s)
    nutation, _, obliquity, *_, to_true_equinox = erfa.ufunc.pn00b(J2000_JD, days)
    return np.asarray(erfa.ufunc.rz(nutation * np.cos(obliquity), to_true_equinox))


def state_from_j2000(state: State[float], time_s: float) -> State[float]:
    x, y, z, vx, vy, vz = (np.reshape(state, (2, 3)) @ j2000_to_date(time_s).T).ravel().tolist()
    return x, y, z, vx, vy, vz
