"""The limit: the least worst sky error that a level mount's travel and azimuth speed allow.

Plain dynamic programming on a fine grid. It shares no code with the planner.
"""

import numpy as np
from scipy.ndimage import minimum_filter1d


def _errors_deg(shaft_az_deg, azimuth_deg, elevation_deg, el_travel_deg):
    """For each azimuth shaft angle, the error with the best elevation within travel."""
    elevation = np.radians(elevation_deg)
    ahead = np.cos(elevation) * np.cos(np.radians(azimuth_deg - shaft_az_deg))
    up = np.sin(elevation)
    low, high = np.radians(el_travel_deg)
    cosine = np.maximum(*(ahead * np.cos(end) + up * np.sin(end) for end in (low, high)))
    free = (np.arctan2(up, ahead) - low) % (2 * np.pi) <= high - low
    return np.degrees(np.arccos(np.minimum(np.where(free, np.hypot(ahead, up), cosine), 1)))


def _best_path(
    cost_of, combine, times_s, look, az_travel_deg, el_travel_deg, speed_deg_s, cell_deg
):
    step_deg = speed_deg_s * (times_s[1] - times_s[0])
    reach = int(np.ceil(step_deg / cell_deg))
    shaft_az_deg = np.append(np.arange(*az_travel_deg, step_deg / reach), az_travel_deg[1])
    best = np.zeros(len(shaft_az_deg))
    for azimuth_deg, elevation_deg in zip(*look, strict=True):
        errors_deg = _errors_deg(shaft_az_deg, azimuth_deg, elevation_deg, el_travel_deg)
        best = combine(cost_of(errors_deg), minimum_filter1d(best, 2 * reach + 1, mode="nearest"))
    return float(best.min())


def limit_deg(times_s, look, az_travel_deg, el_travel_deg, speed_deg_s, cell_deg=0.1):
    """`look` is azimuths and elevations at the even `times_s`. High by up to half a cell."""
    mount = az_travel_deg, el_travel_deg, speed_deg_s
    return _best_path(lambda errors: errors, np.maximum, times_s, look, *mount, cell_deg)


def least_outside_s(times_s, look, az_travel_deg, el_travel_deg, speed_deg_s, beamwidth_deg):
    """The fewest seconds that any path spends outside the beam."""
    mount = az_travel_deg, el_travel_deg, speed_deg_s
    samples = _best_path(
        lambda errors: errors > beamwidth_deg / 2, np.add, times_s, look, *mount, 0.25
    )
    return samples * (times_s[1] - times_s[0])
