"""Least squares for an Alignment, and how well it is determined.

`rows` has a line for each sighting: sky azimuth and elevation, then those of the shafts.
"""

from dataclasses import astuple

import numpy as np

from skyrotor.mount.alignment import Alignment, unit_vector
from skyrotor.mount.geometry import separation_deg
from skyrotor.sky.arrays import Array

_SKY_AZ_DEG, _SKY_EL_DEG = (
    grid.ravel() for grid in np.meshgrid(np.arange(0.0, 360, 15), [15.0, 30.0, 45.0, 60.0])
)


def first_guess(rows: Array) -> Alignment:
    sky_az, sky_el, shaft_az, shaft_el = rows.T
    flipped = shaft_el > 90
    turned = np.exp(1j * np.radians(sky_az - shaft_az + 180 * flipped)) * np.cos(np.radians(sky_el))
    raised_deg = np.where(flipped, 180 - sky_el, sky_el) - shaft_el
    return Alignment(float(np.angle(turned.sum(), deg=True)), float(np.median(raised_deg)))


def solve(rows: Array, guess: Alignment, count: int, tilt_prior: float = 0.0) -> Alignment:
    """Gauss-Newton on the first `count` terms. `tilt_prior` pulls the tilt toward level."""
    values = np.array(astuple(guess))
    sky = np.degrees(np.stack(unit_vector(rows[:, 0], rows[:, 1]), axis=1))
    prior = tilt_prior * np.eye(6)[2:4, :count]
    for _ in range(30):
        alignment = Alignment(*values.tolist())
        slopes = np.vstack([_slopes(alignment, rows, count).reshape(-1, count), prior])
        misses = np.append(sky - _beam(alignment, rows), -prior @ values[:count])
        step = np.linalg.lstsq(slopes, misses, rcond=1e-6)[0]
        values[:count] += step / max(1.0, np.abs(step).max() / 20)
        if np.abs(step).max() < 1e-7:
            break
    values[0] = (values[0] + 180) % 360 - 180
    return Alignment(*values.tolist())


def _beam(alignment: Alignment, rows: Array) -> Array:
    """The beam's vector at each row's shaft angles, scaled so that differences are degrees."""
    return np.degrees(np.stack(unit_vector(*alignment.to_sky(rows[:, 2], rows[:, 3])), axis=1))


def _slopes(alignment: Alignment, rows: Array, count: int) -> Array:
    """How each term moves each beam vector: rows x 3 x terms."""
    nudge_deg = 1e-5
    nudged = np.array(astuple(alignment)) + nudge_deg * np.eye(6)[:count]
    beams = np.stack([_beam(Alignment(*values), rows) for values in nudged.tolist()], axis=2)
    return (beams - _beam(alignment, rows)[:, :, None]) / nudge_deg


def noise_gain(alignment: Alignment, rows: Array, count: int, at: Array | None = None) -> Array:
    """Pointing error over the sky (or `at` other rows) for each degree of sighting error."""
    if at is None:
        shafts = alignment.to_shaft(_SKY_AZ_DEG, _SKY_EL_DEG)
        at = np.stack([_SKY_AZ_DEG, _SKY_EL_DEG, *shafts], axis=1)
    seen = _slopes(alignment, rows, count).reshape(-1, count)
    covariance = np.linalg.inv(seen.T @ seen + 1e-6 * np.eye(count))
    slopes = _slopes(alignment, at, count)
    gain: Array = np.sqrt(((slopes @ covariance) * slopes).sum(axis=(1, 2)))
    return gain


def least_certain_deg(alignment: Alignment, rows: Array, count: int) -> tuple[float, float]:
    """Where the pointing is least certain, which is where a sighting teaches most."""
    best = noise_gain(alignment, rows, count).argmax()
    return float(_SKY_AZ_DEG[best]), float(_SKY_EL_DEG[best])


def misses_deg(alignment: Alignment, rows: Array) -> Array:
    return separation_deg(*alignment.to_sky(rows[:, 2], rows[:, 3]), rows[:, 0], rows[:, 1])


def rms_miss_deg(alignment: Alignment, rows: Array) -> float:
    return float(np.sqrt(np.mean(misses_deg(alignment, rows) ** 2)))
