"""What the modules of the sky share. The Earth is WGS84's, and other constants are IAU 2012's."""

from typing import Literal

DAY_S = 86400.0
POSIX_EPOCH_JD = 2440587.5
J2000_S = 946728000.0
LIGHT_KM_S = 299792.458
AU_KM = 149597870.7
SUN_GM_KM3_S2 = 1.32712440041e11
SUN_RADIUS_KM = 695_700.0
MOON_GM_KM3_S2 = 4902.800066
EARTH_GM_KM3_S2 = 398600.4418
EARTH_RADIUS_KM = 6378.137
EARTH_FLATTENING = 1 / 298.257223563
EARTH_J2 = 1.08262668e-3
EARTH_RATE_RAD_S = 7.2921158553e-5  # of mean sidereal time

MOST_SKYLINE_POINTS = 10_000

TimeScale = Literal["UTC", "UT1", "TAI", "TT", "TDB", "GPS"]

# "of-date" is the true equator and mean equinox (TEME), as in SGP4. "j2000" has the ICRS axes.
Frame = Literal["of-date", "j2000"]
