"""How much the air lifts a target."""

import functools
import math

from skyrotor.sky.arrays import T, maths_for
from skyrotor.sky.site import Site

# Both formulas fail below the horizon, so between these the lift fades to nothing.
_LOWEST_DEG = -1.0
_NO_LIFT_DEG = -6.0


def _radio_lift_deg(elevation_deg: T, height_km: float) -> T:
    """ITU-R P.834, for a standard atmosphere."""
    t, h = elevation_deg, height_km
    return 1 / (
        (1.728 + h * (0.1815 + h * 0.01727))
        + t * (0.5411 + h * (0.06272 + h * 0.008288))
        + t * t * (0.03723 + h * 0.01138)
    )


def _optical_lift_deg(elevation_deg: T, height_km: float) -> T:
    """Saemundsson's formula, for 10 °C and 1010 mbar at sea level."""
    maths = maths_for(elevation_deg)
    tangent: T = maths.tan(maths.radians(elevation_deg + 10.3 / (elevation_deg + 5.11)))
    return 1.02 / 60 * math.exp(-height_km / 9.1) / tangent


def refract(elevation_deg: T, site: Site) -> T:
    """Return the elevation at which a target is seen. It is continuous and always increasing."""
    if site.refraction == "none":
        return elevation_deg
    maths = maths_for(elevation_deg)
    formula = _radio_lift_deg if site.refraction == "radio" else _optical_lift_deg
    height_km = max(site.altitude_m, 0.0) / 1000
    held_deg: T = maths.maximum(elevation_deg, _LOWEST_DEG)
    # The fits leave a trace at the zenith, which would lift a target beyond 90°.
    lift_deg = formula(held_deg, height_km) - formula(90.0, height_km) * (held_deg / 90)
    fade: T = maths.maximum(1 - (held_deg - elevation_deg) / (_LOWEST_DEG - _NO_LIFT_DEG), 0.0)
    return elevation_deg + lift_deg * fade


@functools.lru_cache(maxsize=32)
def unrefract(elevation_deg: float, site: Site) -> float:
    """Return the airless elevation of a target that is seen at this one."""
    airless_deg = elevation_deg
    for _ in range(30):  # the lift changes less than half as fast as the elevation
        airless_deg -= refract(airless_deg, site) - elevation_deg
    return airless_deg
