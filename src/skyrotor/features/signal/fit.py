"""Fits a beam to the levels along some cuts through it, and refuses what is not one.

The fit is least squares in linear power, by Levenberg-Marquardt, to

    (source * Gaussian + background) * gain

A real main lobe's skirts fall faster than a Gaussian's, so that is fitted too.
The background slopes, and climbs towards the ground. The gain drifts with time. A reading belongs
to where the beam was a moment before, because of the meter's lag and the gears' play; both are
fitted too, which works since every cut is swept in both directions.

A sidelobe, a building, interference and an automatic gain all make the level rise somewhere. What
tells the source from them is its shape: about as wide as the beam, round, and the same on each
sweep. Inside this module, angles are in configured beamwidths and the background is about 1.
The thresholds are judgements, which benchmarks/bench_signal_hazards.py checks.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skyrotor.errors import SkyrotorError
from skyrotor.sky.arrays import Array

_BINS = 24  # to a sweep, which is about an eighth of a beamwidth each
_LEAST_READINGS = 6  # to a sweep
_SPIKE_DB = 1.5
_ROUGH_SIGNIFICANCE, _LEAST_SIGNIFICANCE = 3.0, 7.0  # standard deviations of the source's power
_LEAST_RISE_DB = 0.5  # a gain that wanders can give less
_WIDTHS = 0.65, 1.5  # of the configured width; a sidelobe is half as wide as the beam
_MOST_OVAL = 1.5  # a grid dish's beam is about 1.4 times as long as it is wide
_MOST_MISFIT = 0.07  # RMS, of the source's power; a real main lobe is within 0.03 of a Gaussian
# A background that changes by this share of the source's power must be fitted closely, as level
# ground is. A warm wall beside the source is not, and pulls the peak up to W/3 towards itself.
_MOST_UNEVENNESS, _MOST_MISFIT_IF_UNEVEN = 0.15, 0.015
_MOST_UNCERTAINTY = 1 / 25
_GROUND_SCALE = 0.3  # the ground's share falls by e for each such step upward

# The values that are fitted. The widths are logarithms, and the lag is in seconds.
_X, _Y, _WIDE, _HIGH, _SOURCE, _SKY, _SLOPE_X, _SLOPE_Y, _GROUND = range(9)
_DRIFT, _BEND, _LAG, _PLAY_X, _PLAY_Y, _SKIRT = range(9, 15)
# How far from zero each may well be. These matter only where the readings say nothing.
_PRIORS = np.array([3, 3, 0.3, 0.3, 1e6, 1e6, 0.1, 0.1, 1, 0.1, 0.05, 1, 0.05, 0.05, 0.4])
_ROUGH_WIDTH_PRIOR = 0.07


class NoPeakError(SkyrotorError):
    """The readings do not show one source in the beam. The text says what they do show."""


class Cut(NamedTuple):
    """One sweep's readings, with the beam's offset from the aim at each."""

    time_s: Array
    across_deg: Array
    up_deg: Array
    level_db: Array


class Beam(NamedTuple):
    offset_deg: tuple[float, float]  # of the strongest signal, across and up
    uncertainty_deg: float  # standard deviation, along the less certain of the two
    widths_deg: tuple[float, float]
    rise_db: float
    lag_s: float
    misfit: float  # what noise does not explain, as an RMS share of the source's power
    unevenness: float  # the background's range along the cuts, as a share of the source's power

    @property
    def width_deg(self) -> float:
        return math.sqrt(self.widths_deg[0] * self.widths_deg[1])


class _Bins(NamedTuple):
    time: Array  # from -1 to 1
    x: Array
    y: Array
    x_rate: Array
    y_rate: Array
    power: Array


def without_spikes(levels_db: Array) -> Array:
    """Replace any one or two readings that leap from their neighbours, as at a spark."""
    if len(levels_db) < 5:
        return levels_db
    usual_db = np.median(sliding_window_view(np.pad(levels_db, 2, "reflect"), 5), axis=1)
    # At the top of a thinly sampled beam the level is also above its neighbours'.
    step_db = np.median(np.abs(np.diff(levels_db)))
    return np.where(np.abs(levels_db - usual_db) > _SPIKE_DB + 4 * step_db, usual_db, levels_db)


def refuse_if_stuck(levels_db: Array) -> None:
    if len(levels_db) and np.ptp(levels_db) == 0:
        raise NoPeakError(
            f"The level stayed at exactly {levels_db[0]:g} dB. The meter is stuck, or hears "
            "nothing. Check that the receiver is running, with its automatic gain off."
        )


def fit_beam(cuts: Sequence[Cut], beamwidth_deg: float, *, is_rough: bool = False) -> Beam:
    """Return the best fit, or raise if nothing stands out. `check_shape` says if it is a beam.

    Rough cuts may have missed too much of the beam to tell its width, so that is taken as known.
    """
    if min(len(cut.time_s) for cut in cuts) < _LEAST_READINGS:
        raise NoPeakError(
            "Too few levels came during a sweep. The meter should give one a second or more, and "
            "the antenna needs room to move on both axes."
        )
    levels_db = np.concatenate([cut.level_db for cut in cuts])
    refuse_if_stuck(levels_db)
    bins = _binned(cuts, beamwidth_deg, float(np.quantile(levels_db, 0.2)))
    priors = _PRIORS.copy()
    if is_rough:
        priors[[_WIDE, _HIGH, _SKIRT]] = _ROUGH_WIDTH_PRIOR
    values, covariance = _solve(bins, _first_guess(bins), priors)
    errors = np.sqrt(np.abs(np.diag(covariance)))
    source, sky = values[_SOURCE], _background(values, values[_X], values[_Y], bins.y.min())
    # Round a very strong source even the lowest readings are its own sidelobes.
    rise_db = 10 * math.log10(1 + max(source, 0) / max(sky, bins.power.min()))
    significance = _ROUGH_SIGNIFICANCE if is_rough else _LEAST_SIGNIFICANCE
    if not (source > significance * errors[_SOURCE] and rise_db > _LEAST_RISE_DB):
        low_db, high_db = 10 * np.log10(np.quantile(bins.power, [0, 1]))
        raise NoPeakError(
            f"The level varied by {high_db - low_db:.1f} dB, with no peak that was the same on "
            "each sweep. The source may be too weak or too far off; or that was a sidelobe, "
            "interference or an automatic gain."
        )
    misses = bins.power - _model(values, bins)
    return Beam(
        (float(values[_X]) * beamwidth_deg, float(values[_Y]) * beamwidth_deg),
        float(errors[[_X, _Y]].max()) * beamwidth_deg,
        (math.exp(values[_WIDE]) * beamwidth_deg, math.exp(values[_HIGH]) * beamwidth_deg),
        rise_db,
        float(values[_LAG]),
        math.sqrt(_variances(misses)[1]) / float(source),
        float(np.ptp(_background(values, bins.x, bins.y, bins.y.min())) / source),
    )


def check_shape(beam: Beam, beamwidth_deg: float) -> None:
    """Raise unless it is one source, seen through the main lobe."""
    wide_deg, high_deg = beam.widths_deg
    saw = f"The level rose by {beam.rise_db:.1f} dB"
    if beam.misfit > _MOST_MISFIT:
        raise NoPeakError(
            f"{saw}, but not in the shape of a beam, or not alike on each sweep. That may be a "
            "sidelobe, interference, a building, fading or an automatic gain."
        )
    if beam.unevenness > _MOST_UNEVENNESS and beam.misfit > _MOST_MISFIT_IF_UNEVEN:
        raise NoPeakError(
            f"{saw}, but the background is much higher on one side, which would pull the peak "
            "that way. Try again when the source is clear of buildings, trees and the ground."
        )
    if max(wide_deg, high_deg) > _MOST_OVAL * min(wide_deg, high_deg):
        raise NoPeakError(
            f"{saw} over a patch {wide_deg:.1f}° wide and {high_deg:.1f}° high, which is not "
            "round. That may be a sidelobe, a building or a tree."
        )
    if not _WIDTHS[0] <= beam.width_deg / beamwidth_deg <= _WIDTHS[1]:
        other = "a sidelobe" if beam.width_deg < beamwidth_deg else "a building or a tree"
        raise NoPeakError(
            f"{saw} over a width of {beam.width_deg:.1f}°, but antenna.beamwidth_deg is "
            f"{beamwidth_deg:g}. Correct that if it is wrong; otherwise this was {other}."
        )
    if beam.uncertainty_deg > _MOST_UNCERTAINTY * beamwidth_deg:
        raise NoPeakError(
            f"{saw}, but its peak is uncertain by {beam.uncertainty_deg:.2f}°. The source is too "
            "weak, or too near the ground, a keep-out zone or an end of travel."
        )


def _binned(cuts: Sequence[Cut], beamwidth_deg: float, low_db: float) -> _Bins:
    """Average neighbouring readings. A meter may repeat itself, so bins judge the noise better."""
    parts = []
    for cut in cuts:
        x, y = cut.across_deg / beamwidth_deg, cut.up_deg / beamwidth_deg
        power = 10 ** ((without_spikes(cut.level_db) - low_db) / 10)
        starts = np.unique(np.linspace(0, len(x), _BINS, endpoint=False).astype(int))
        sums = np.add.reduceat([cut.time_s - cuts[0].time_s[0], x, y, power], starts, axis=1)
        time_s, x, y, power = sums / np.diff(starts, append=len(x))
        step_s = np.maximum(np.gradient(time_s), 1e-3)
        parts.append([time_s, x, y, np.gradient(x) / step_s, np.gradient(y) / step_s, power])
    time_s, *rest = np.concatenate(parts, axis=1)
    return _Bins(2 * time_s / time_s[-1] - 1, *rest)


def _background(v: Array, x: Array, y: Array, lowest: float) -> Array:
    ground = np.exp(np.minimum((lowest - y) / _GROUND_SCALE, 2))
    power: Array = v[_SKY] + v[_SLOPE_X] * x + v[_SLOPE_Y] * y + v[_GROUND] * ground
    return power


def _gaussian(x: Array, y: Array, skirt: Array | float = 0.0) -> Array:
    squared = x * x + y * y
    return np.asarray(np.exp(-4 * math.log(2) * squared * (1 + skirt * (squared - 0.25))))


def _model(v: Array, bins: _Bins) -> Array:
    """`v` is the fitted values; or, with two more dimensions, several sets of them."""
    x = bins.x - v[_LAG] * bins.x_rate - v[_PLAY_X] * np.tanh(bins.x_rate / 0.02)
    y = bins.y - v[_LAG] * bins.y_rate - v[_PLAY_Y] * np.tanh(bins.y_rate / 0.02)
    beam = _gaussian((x - v[_X]) * np.exp(-v[_WIDE]), (y - v[_Y]) * np.exp(-v[_HIGH]), v[_SKIRT])
    gain = 1 + bins.time * (v[_DRIFT] + v[_BEND] * bins.time)
    power: Array = (v[_SOURCE] * beam + _background(v, x, y, bins.y.min())) * gain
    return power


def _first_guess(bins: _Bins) -> Array:
    """Try a beam at each place of a grid. The highest level will not do: it may be the ground."""
    ground = np.exp((bins.y.min() - bins.y) / _GROUND_SCALE)
    plain, _ = np.linalg.qr(np.column_stack([np.ones_like(ground), bins.y, ground]))
    grid = np.meshgrid(*(np.linspace(one.min(), one.max(), 13) for one in (bins.x, bins.y)))
    x, y = (one.reshape(-1, 1) for one in grid)
    beams = _gaussian(bins.x - x, bins.y - y)
    beams -= beams @ plain @ plain.T
    sizes = (beams * beams).sum(axis=1) + 0.1  # a place that no cut came near explains nothing
    sources = beams @ bins.power / sizes
    best = np.argmax(sources * np.sqrt(sizes))
    values = np.zeros(len(_PRIORS))
    values[[_X, _Y, _SOURCE, _SKY]] = x[best, 0], y[best, 0], max(sources[best], 0.01), 1.0
    return values


def _variances(misses: Array) -> tuple[float, float]:
    """Split what a fit leaves over into noise, and a misfit that neighbouring bins share."""
    noise = float(np.mean(np.diff(misses, 2) ** 2)) / 6
    return noise, max(float(np.mean(misses**2)) - noise, 0.0)


def _solve(bins: _Bins, values: Array, priors: Array) -> tuple[Array, Array]:
    """Return the best values, and their covariance."""
    # Noise is a share of the power. The floor keeps a strong source's sidelobes from ruling.
    scale = _model(values, bins) + 0.3 * values[_SOURCE]
    sizes = np.ones(len(values))
    sizes[_SOURCE : _GROUND + 1] = 1 + 0.1 * values[_SOURCE]
    nudges = np.diag(1e-6 * sizes)[:, :, None]
    damping, prior = 1e-3, 1 / (priors * sizes) ** 2
    for _ in range(30):
        fitted = _model(values, bins)
        misses = (bins.power - fitted) / scale
        noise, misfit = _variances(misses)
        variance = noise + 4 * misfit + 1e-8  # a misfit does not average out as noise does
        slopes = (_model(values[:, None, None] + nudges, bins) - fitted) / scale
        slopes /= 1e-6 * sizes[:, None]
        normal = slopes @ slopes.T / variance + np.diag(prior)
        pull = slopes @ misses / variance - prior * values
        tried = values + np.linalg.solve(normal + damping * np.diag(np.diag(normal)), pull)
        tried[[_WIDE, _HIGH]] = np.clip(tried[[_WIDE, _HIGH]], -2, 2)
        tried[_SKIRT] = np.clip(tried[_SKIRT], 0, 1)
        gained = (
            prior @ (values**2 - tried**2)
            + (misses @ misses - np.sum(((bins.power - _model(tried, bins)) / scale) ** 2))
            / variance
        )
        values, damping = (tried, damping / 5) if gained > 0 else (values, damping * 10)
        if 0 <= gained < 0.02:
            break
    return values, np.linalg.inv(normal)
