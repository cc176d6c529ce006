"""Skyfield, the outside authority on where satellites are."""

import functools

import numpy as np
from skyfield.api import EarthSatellite, load, wgs84
from skyfield.nutationlib import iau2000b_radians

from tests.support.data import data_file

SITE = (40.316, -74.514, 30.0)


@functools.cache
def timescale():
    return load.timescale(builtin=True)


def skyfield_time(unix_s):
    days, seconds = np.divmod(unix_s, 86400.0)
    return timescale().utc(1970, 1, 1 + days, 0, 0, seconds)


def quick_time(unix_s):
    """With the short nutation series, which is good to a milliarcsecond."""
    time = skyfield_time(unix_s)
    time._nutation_angles_radians = iau2000b_radians(time)  # as Skyfield's own almanac does
    return time


@functools.cache
def read_satellites(path):
    lines = path.read_text().splitlines()
    satellites = [
        EarthSatellite(lines[i + 1], lines[i + 2], lines[i].strip(), timescale())
        for i in range(0, len(lines), 3)
    ]
    return {satellite.model.satnum: satellite for satellite in satellites}


def amateur_satellites():
    """The real amateur group, by catalogue number."""
    return read_satellites(data_file("celestrak-amateur.tle"))


def skyfield_look(satellite, unix_s, site=SITE):
    """Airless azimuth and elevation, in degrees."""
    seen = (satellite - wgs84.latlon(*site)).at(quick_time(unix_s))
    elevation, azimuth, _ = seen.altaz()
    return azimuth.degrees, elevation.degrees


def separation_deg(azimuth_1, elevation_1, azimuth_2, elevation_2):
    """The great-circle angle. Elevations beyond 90 are allowed."""

    def unit(azimuth, elevation):
        a, e = np.broadcast_arrays(np.radians(azimuth), np.radians(elevation))
        return np.stack([np.cos(e) * np.sin(a), np.cos(e) * np.cos(a), np.sin(e)], axis=-1)

    chord = np.linalg.norm(unit(azimuth_1, elevation_1) - unit(azimuth_2, elevation_2), axis=-1)
    return np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1)))
