"""Weighted least squares on the mount's model, by Gauss-Newton. `rows` are as in sighting.py."""

from collections.abc import Callable
from dataclasses import astuple
from functools import partial

import numpy as np

from skyrotor.mount.alignment.model import Alignment, unit_vector
from skyrotor.mount.alignment.sighting import weights
from skyrotor.mount.geometry import separation_deg
from skyrotor.sky.arrays import Array

Beams = Callable[[Array], Array]  # from a model's values to the beam's vector at each row


def vectors_deg(azimuth_deg: Array, elevation_deg: Array) -> Array:
    """Return unit vectors, scaled so that a small difference between two is in degrees."""
    return np.degrees(np.stack(unit_vector(azimuth_deg, elevation_deg), axis=1))


def beams_at(rows: Array, terms: Array) -> Array:
    return vectors_deg(*Alignment(*terms.tolist()).to_sky(rows[:, 2], rows[:, 3]))


def slopes(beams: Beams, values: Array, count: int) -> Array:
    """Return how each of the first `count` values moves each beam vector: rows x 3 x count."""
    nudge = 1e-5
    nudged = values + nudge * np.eye(len(values))[:count]
    return (np.stack([beams(one) for one in nudged], axis=2) - beams(values)[:, :, None]) / nudge


def gauss_newton(beams: Beams, rows: Array, guess: Array, pulls: Array, within: float) -> Array:
    """Fit as many values as there are `pulls`, each of which draws its value toward zero."""
    values, count = guess.copy(), len(pulls)
    sky = vectors_deg(rows[:, 0], rows[:, 1])
    root = np.sqrt(weights(rows))[:, None]
    for _ in range(30):
        seen = (slopes(beams, values, count) * root[:, :, None]).reshape(-1, count)
        misses = np.append((sky - beams(values)) * root, -pulls * values[:count])
        step = np.linalg.lstsq(np.vstack([seen, np.diag(pulls)]), misses, rcond=1e-6)[0]
        values[:count] += step / max(1.0, np.abs(step).max() / 20)
        if np.abs(step).max() < within:
            break
    values[0] = (values[0] + 180) % 360 - 180
    return values


def first_guess(rows: Array) -> Alignment:
    sky_az, sky_el, shaft_az, shaft_el = rows[:, :4].T
    flipped = shaft_el > 90
    turned = np.exp(1j * np.radians(sky_az - shaft_az + 180 * flipped)) * np.cos(np.radians(sky_el))
    raised_deg = np.where(flipped, 180 - sky_el, sky_el) - shaft_el
    return Alignment(float(np.angle(turned.sum(), deg=True)), float(np.median(raised_deg)))


def solve(rows: Array, guess: Alignment, count: int, tilt_prior: float = 0.0) -> Alignment:
    """Fit the first `count` terms. `tilt_prior` pulls the tilt toward level."""
    pulls = np.array([0, 0, tilt_prior, tilt_prior, 0, 0])[:count]
    values = gauss_newton(partial(beams_at, rows), rows, np.array(astuple(guess)), pulls, 1e-7)
    return Alignment(*values.tolist())


def noise_gain(alignment: Alignment, rows: Array, count: int, at: Array) -> Array:
    """Return the pointing error `at` other rows, for each degree of error in a sighting."""
    terms = np.array(astuple(alignment))
    root = np.sqrt(weights(rows))[:, None, None]
    seen = (slopes(partial(beams_at, rows), terms, count) * root).reshape(-1, count)
    covariance = np.linalg.inv(seen.T @ seen + 1e-6 * np.eye(count))
    there = slopes(partial(beams_at, at), terms, count)
    gain: Array = np.sqrt(((there @ covariance) * there).sum(axis=(1, 2)))
    return gain


def sky_rows(alignment: Alignment, elevations_deg: tuple[float, ...]) -> Array:
    """Return directions all round the sky, with the shaft angles that `alignment` gives them."""
    sky = [grid.ravel() for grid in np.meshgrid(np.arange(0.0, 360, 15), elevations_deg)]
    return np.stack([*sky, *alignment.to_shaft(sky[0], sky[1])], axis=1)


def misses_deg(alignment: Alignment, rows: Array) -> Array:
    return separation_deg(*alignment.to_sky(rows[:, 2], rows[:, 3]), rows[:, 0], rows[:, 1])


def rms_miss_deg(alignment: Alignment, rows: Array) -> float:
    return float(np.sqrt(np.mean(misses_deg(alignment, rows) ** 2)))
