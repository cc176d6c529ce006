"""Plans the path of both shafts over a whole pass."""

import math
from collections.abc import Callable

import numpy as np

from skyrotor.mount.geometry import Mount, separation_deg
from skyrotor.mount.plan import STEP_S, Curve, Plan, Shafts
from skyrotor.sky.arrays import Array


def plan_pass(
    mount: Mount,
    direction: Callable[[Array], tuple[Array, Array]],
    start_s: float,
    end_s: float,
    shafts: Shafts | None,
) -> Plan:
    """Follow the target on the winding and flip where travel cuts least off its path."""
    times_s = start_s + (np.arange(math.ceil((end_s - start_s) / STEP_S) + 3) - 0.5) * STEP_S
    sky = direction(times_s)
    az, el = mount.azimuth, mount.elevation
    options = []
    for flipped in (False, True) if mount.can_flip else (False,):
        azimuth, elevation = mount.alignment.to_shaft(*sky, flipped)
        for turn in range(-2, 3):
            a = np.clip(np.unwrap(azimuth, period=360) + 360 * turn, az.min_deg, az.max_deg)
            e = np.clip(elevation, el.min_deg, el.max_deg)
            worst = round(float(separation_deg(*mount.alignment.to_sky(a, e), *sky).max()), 1)
            options.append(
                (worst, flipped, abs(a[0] - shafts.angles_deg[0]) if shafts else 0, a, e)
            )
    worst, flipped, _, a, e = min(options, key=lambda option: option[:3])
    curves = Curve(start_s, a, az), Curve(start_s, e, el)
    summary = f"{'flipped' if flipped else 'direct'}; worst error {worst:.1f}°"
    return Plan(start_s, end_s, curves, 0.0, worst, 0.0, flipped, summary)
