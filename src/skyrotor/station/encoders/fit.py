"""From the points of a sweep to a calibration, or to what is wrong with the machine.

The sensor should read the count times the gear ratio. Linear least squares explains the rest as a
zero, the backlash (or play), and a periodic error once and twice in each turn of the sensor, such
as an off-centre magnet gives. A result beyond the limits below is refused, with its likely cause.
Those limits are judgements.
"""

from math import log2
from typing import NamedTuple

import numpy as np

from skyrotor.config.axis import AxisConfig
from skyrotor.drive.encoders.calibration import NOISE_DEG, Calibration
from skyrotor.errors import SkyrotorError
from skyrotor.sky.arrays import Array

_LARGEST_ERROR_DEG = 4.0  # the most periodic error accepted, in degrees of the sensor
_LARGEST_PLAY_DEG = 5.0
_WORST_RESIDUAL_DEG = 0.5  # the furthest that a point may be from the fitted curve
_GEARING_ERROR = 0.002  # the largest relative error accepted in the gear ratio
# A sweep of part of a turn cannot tell the harmonics apart, so the fit pulls each towards zero
# (ridge regression). Each weight is the noise divided by that harmonic's usual size.
_RESTRAINT = (0.015, 0.015, 0.05, 0.05)


class SweepPoint(NamedTuple):
    """What was measured at one stop of a sweep."""

    count_deg: float
    rising: bool  # the count was increasing on the way here
    sensor_deg: float  # not wrapped at 360
    flickers: bool  # most readings here showed noise in their last bits


def check_gearing(axis: AxisConfig, origin: SweepPoint, stop: SweepPoint) -> None:
    """Raise as soon as the shaft is plainly not where the count says, while it is still near."""
    assert axis.encoder
    ratio = axis.encoder.gear_ratio
    counted_deg = abs(stop.count_deg - origin.count_deg)
    turned_deg = abs(stop.sensor_deg - origin.sensor_deg) / ratio
    play_deg = _LARGEST_PLAY_DEG * (stop.rising != origin.rising)
    if abs(turned_deg - counted_deg) > 2 * _LARGEST_ERROR_DEG / ratio + play_deg:
        raise _wrong_gearing(axis, turned_deg / max(counted_deg, 1), rough=True)


def fit(axis: AxisConfig, stops: list[SweepPoint]) -> tuple[Calibration, str]:
    """Return the calibration, and what was found, in words."""
    assert axis.encoder
    counts_deg, rising, sensors_deg, flickers = np.array(stops, dtype=float).T
    slope = float(np.polyfit(counts_deg, sensors_deg, 1)[0])
    ratio = float(np.copysign(axis.encoder.gear_ratio, slope))
    swept_deg = float(counts_deg.min()), float(counts_deg.max())
    whole_turn = np.ptp(counts_deg) > 0.9 * axis.encoder.turn_deg
    if whole_turn:  # over less, a wrong ratio cannot be told from the periodic error
        terms, _ = _solve(ratio, counts_deg, rising, sensors_deg, free_ratio=True)
        if abs(terms[-1] / ratio) > _GEARING_ERROR:
            raise _wrong_gearing(axis, 1 + terms[-1] / ratio, rough=False)
    terms, residuals_deg = _solve(ratio, counts_deg, rising, sensors_deg, free_ratio=False)
    sine, cosine, sine_2, cosine_2, zero_deg, extra_play_deg = map(float, terms)
    if np.hypot(sine, cosine) + np.hypot(sine_2, cosine_2) > _LARGEST_ERROR_DEG:
        if whole_turn:
            raise SkyrotorError("Its magnet is too far off centre. Centre it on the chip.")
        raise _wrong_gearing(axis, slope / ratio, rough=True)
    worst_deg, coarseness = float(np.abs(residuals_deg / ratio).max()), max(1, 1 / abs(ratio))
    if worst_deg > _WORST_RESIDUAL_DEG * coarseness:
        raise SkyrotorError(
            f"The readings stray by {worst_deg:.1f}° from any smooth curve. Look for a loose "
            "magnet or lost steps, check gear_ratio, and choose a calm day."
        )
    calibration = Calibration(
        ratio,
        round(zero_deg % 360, 4),
        (round(sine, 4), round(cosine, 4), round(sine_2, 4), round(cosine_2, 4)),
        round(max(axis.backlash_deg + extra_play_deg, 0), 3),
        round(max(NOISE_DEG * coarseness, 2 * worst_deg), 3),
        swept_deg,
        bool(flickers.all()),
    )
    errors_deg = (sensors_deg - ratio * counts_deg)[rising == 0] / ratio
    text = (
        f"its error of ±{np.ptp(errors_deg) / 2:.1f}° is now ±{worst_deg:.2f}°, the backlash is "
        f"{calibration.backlash_deg:.2f}°, and the gearing is right"
    )
    if not whole_turn:
        text += " to within about a tenth"
    if abs(extra_play_deg) > 0.1:
        text += f" (set backlash_deg = {calibration.backlash_deg:.2f})"
    return calibration, text


def _solve(
    ratio: float, counts_deg: Array, rising: Array, sensors_deg: Array, *, free_ratio: bool
) -> tuple[Array, Array]:
    """Return the four harmonics, the zero, the play beyond the config's and any error of ratio."""
    excess_deg = sensors_deg - ratio * counts_deg
    ideal_deg = ratio * counts_deg + excess_deg.mean()
    for _ in range(6):  # the harmonics' phase depends a little on the zero
        once, twice = np.radians(ideal_deg), np.radians(2 * ideal_deg)
        columns = [np.sin(once), np.cos(once), np.sin(twice), np.cos(twice)]
        columns += [np.ones_like(once), -ratio * rising, *[counts_deg] * free_ratio]
        design = np.array(columns).T
        restraint = np.eye(4, len(columns)) * np.array(_RESTRAINT)[:, None]
        wanted_deg = np.concatenate([excess_deg, np.zeros(4)])
        terms = np.linalg.lstsq(np.vstack([design, restraint]), wanted_deg)[0]
        ideal_deg = ratio * counts_deg + design[:, 4:] @ terms[4:]
    return terms, excess_deg - design @ terms


def _wrong_gearing(axis: AxisConfig, factor: float, *, rough: bool) -> SkyrotorError:
    """`factor` is how far the shaft turns for each degree of the count."""
    if factor < 0.004:
        return SkyrotorError("The shaft did not turn. Check the motor, and the encoder's magnet.")
    about, digits = ("about ", 2) if rough else ("", 4)
    remedy = f"gear_ratio should be {about}{float(f'{axis.gear_ratio / factor:.{digits}g}'):g}"
    doublings = round(log2(factor))
    microsteps = axis.steps_per_full_step / 2**doublings
    if doublings and abs(log2(factor) - doublings) < 0.25 and 1 <= microsteps <= 256:
        remedy = f"microsteps should be {microsteps:g}, or {remedy}"
    return SkyrotorError(
        f"The shaft turns {about}{factor:.{digits}g}° for each degree of the count, so {remedy}. "
        "If the sensor is geared, check encoder.gear_ratio first."
    )
