"""Finds a mount's alignment from sightings, fitting only what they determine.

A sighting pairs a known direction in the sky with the shaft angles that pointed at it. The fit is
least squares, by Gauss-Newton, in up to three stages: the two offsets; then the tilt too; then
collimation and skew. A stage is taken only if there are enough sightings, spread widely enough that
their own errors are not much magnified elsewhere in the sky (`noise_gain`). One outlier may be left
out, if the others agree without it.

`rows` has a line for each sighting: sky azimuth and elevation, then those of the shafts.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields
from typing import NamedTuple

import numpy as np

from skyrotor.errors import SkyrotorError
from skyrotor.mount.alignment.model import Alignment, unit_vector
from skyrotor.mount.geometry import separation_deg
from skyrotor.sky.arrays import Array

MAX_SIGHTINGS = 1000
MAX_TILT_DEG = 15.0
MAX_SQUINT_DEG = 10.0  # collimation or skew
MIN_SPREAD_DEG = 10.0
MIN_FROM_ZENITH_DEG = 5.0
TERMS = tuple(field.name for field in fields(Alignment))
_SKY_AZ_DEG, _SKY_EL_DEG = (
    grid.ravel() for grid in np.meshgrid(np.arange(0.0, 360, 15), [15.0, 30.0, 45.0, 60.0])
)


class _Model(NamedTuple):
    """A gain is how many times over a sighting's own error may show elsewhere in the sky."""

    terms: int  # how many, from the front of TERMS
    sightings: int
    safe_gain: float
    most_gain: float  # between the two, the terms are fitted only if they are plainly needed


_MODELS = (_Model(4, 3, 4.0, 40.0), _Model(6, 8, 1.5, 6.0))
_COMPASS = ("north", "north-east", "east", "south-east",
            "south", "south-west", "west", "north-west")  # fmt: skip


class Sighting(NamedTuple):
    sky_az_deg: float
    sky_el_deg: float
    shaft_az_deg: float
    shaft_el_deg: float


@dataclass(frozen=True)
class Fit:
    alignment: Alignment
    rms_deg: float  # of the sightings used
    residuals_deg: tuple[float, ...]  # of every sighting, the outlier too
    outlier: int | None  # its index, from 0; people are shown numbers from 1
    terms: tuple[str, ...]  # the fields of Alignment that were fitted
    next_sky_deg: tuple[float, float]

    def describe(self) -> list[str]:
        found = self.alignment
        used = len(self.residuals_deg) - (self.outlier is not None)
        lines = [
            f"Fitted to {used} sighting{'s' * (used > 1)}; {self.rms_deg:.2f}° RMS left over.",
            f"Azimuth offset {found.azimuth_offset_deg:+.2f}°, "
            f"elevation offset {found.elevation_offset_deg:+.2f}°.",
        ]
        if "tilt_north_deg" in self.terms:
            toward_deg = math.degrees(math.atan2(found.tilt_east_deg, found.tilt_north_deg))
            lines.append(
                f"The mast leans {found.tilt_deg:.2f}° toward azimuth {round(toward_deg) % 360}°."
            )
        else:
            lines.append("Tilt is not fitted yet: it needs three sightings spread over the sky.")
        if "skew_deg" in self.terms:
            lines.append(f"Collimation {found.collimation_deg:+.2f}°, skew {found.skew_deg:+.2f}°.")
        if len(self.residuals_deg) > 1:
            ranked = sorted(enumerate(self.residuals_deg, 1), key=lambda pair: -pair[1])
            listed = ", ".join(f"#{n} {off:.2f}°" for n, off in sorted(ranked[:12]))
            lines.append(f"{'Residuals' if len(ranked) <= 12 else 'Largest residuals'}: {listed}.")
        if self.outlier is not None:
            lines.append(
                f"Sighting {self.outlier + 1} is an outlier, "
                f"{self.residuals_deg[self.outlier]:.1f}° from what the others say. It is left out."
            )
        azimuth_deg, elevation_deg = self.next_sky_deg
        lines.append(
            f"Sight next in the {_COMPASS[round(azimuth_deg / 45) % 8]}, "
            f"near azimuth {azimuth_deg:.0f}°, elevation {elevation_deg:.0f}°."
        )
        return lines


def fit_alignment(sightings: Sequence[Sighting], beamwidth_deg: float) -> Fit:
    """Fit the terms that the sightings determine, leaving out one outlier if there is one."""
    rows = _checked(sightings)
    # Nobody finds the peak of a beam to better than a fraction of its width.
    tolerance_deg = min(max(beamwidth_deg / 10, 1.0), 4.0)
    outlier = _find_outlier(rows, tolerance_deg)
    used = rows if outlier is None else np.delete(rows, outlier, axis=0)
    alignment, count = _best_model(used)
    if not _credible(used, alignment, count, tolerance_deg):
        residuals_deg = misses_deg(alignment, rows)
        raise SkyrotorError(
            "The sightings contradict each other: no mount within "
            f"{MAX_TILT_DEG:g}° of level fits them all. Sighting {residuals_deg.argmax() + 1} "
            f"fits worst, {residuals_deg.max():.1f}° off. Check that each had the right target "
            "and that the mount has not been moved; drop the bad ones and sight again."
        )
    next_sky_deg = least_certain_deg(alignment, used, 4 if len(used) < 5 else 6)
    if len(used) > 1 and _spread_deg(used) < MIN_SPREAD_DEG:
        raise SkyrotorError(
            f"The sightings lie too close together: all within {_spread_deg(used):.1f}° of each "
            "other, so they say no more than one would. Sight in another part of the sky, "
            f"such as azimuth {next_sky_deg[0]:.0f}°, elevation {next_sky_deg[1]:.0f}°."
        )
    if np.cos(np.radians(used[:, 1])).max() < math.sin(math.radians(MIN_FROM_ZENITH_DEG)):
        raise SkyrotorError(
            "A sighting so near the zenith cannot tell where north is. Sight something lower."
        )
    residuals = tuple(misses_deg(alignment, rows).tolist())
    return Fit(
        alignment, rms_miss_deg(alignment, used), residuals, outlier, TERMS[:count], next_sky_deg
    )


def _checked(sightings: Sequence[Sighting]) -> Array:
    if not 1 <= len(sightings) <= MAX_SIGHTINGS:
        raise SkyrotorError(
            f"An alignment takes from 1 to {MAX_SIGHTINGS} sightings, not {len(sightings)}."
        )
    rows = np.array(sightings, float)
    if not np.isfinite(rows).all():
        raise SkyrotorError("A sighting holds something that is not a number. Drop it.")
    return rows


def _best_model(rows: Array) -> tuple[Alignment, int]:
    alignment, count = solve(rows, first_guess(rows), 2), 2
    for model in _MODELS:
        gain = noise_gain(alignment, rows, model.terms).max()
        if len(rows) < model.sightings or gain > model.most_gain:
            break
        fuller = solve(rows, alignment, model.terms)
        gained = rms_miss_deg(alignment, rows) ** 2 - rms_miss_deg(fuller, rows) ** 2
        needed = math.sqrt(max(gained, 0) * len(rows)) > _chance_deg(fuller, rows, model.terms, 20)
        if gain > model.safe_gain and not needed:
            break
        alignment, count = fuller, model.terms
    return alignment, count


def _scatter_deg(alignment: Alignment, rows: Array, count: int) -> float:
    """The error of one sighting along one axis, judged by what the fit leaves over."""
    return rms_miss_deg(alignment, rows) * math.sqrt(len(rows) / (2 * len(rows) - count))


def _chance_deg(alignment: Alignment, rows: Array, count: int, odds: float) -> float:
    """The miss that scatter alone gives once in `odds` times: an F test for two more terms."""
    freedom = 2 * len(rows) - count
    scatter_deg = max(_scatter_deg(alignment, rows, count), 0.02)
    return scatter_deg * math.sqrt(freedom * (odds ** (2 / freedom) - 1))


def _credible(rows: Array, alignment: Alignment, count: int, tolerance_deg: float) -> bool:
    """Whether some real mount could have given these sightings."""
    if count == 2 and len(rows) > 1:
        # A tilt that they do not yet determine may still explain their differences.
        alignment = solve(rows, alignment, 4, tilt_prior=tolerance_deg / (4 * MAX_TILT_DEG))
    return (
        rms_miss_deg(alignment, rows) <= tolerance_deg
        and alignment.tilt_deg <= MAX_TILT_DEG
        and max(abs(alignment.collimation_deg), abs(alignment.skew_deg)) <= MAX_SQUINT_DEG
    )


def _find_outlier(rows: Array, tolerance_deg: float) -> int | None:
    """The sighting that is far from what the others, agreeing among themselves, predict."""
    if len(rows) < 4:
        return None
    everything, _ = _best_model(rows)
    trials = []
    for index in np.argsort(-misses_deg(everything, rows))[:6].tolist():
        others = np.delete(rows, index, axis=0)
        alignment, count = _best_model(others)
        if count > 2 and _credible(others, alignment, count, tolerance_deg):
            trials.append((_scatter_deg(alignment, others, count), index, alignment, count))
    if not trials:
        return None
    _, index, alignment, count = min(trials, key=lambda trial: trial[0])
    row, others = rows[index : index + 1], np.delete(rows, index, axis=0)
    gain = noise_gain(alignment, others, count, row)[0]
    miss_deg = misses_deg(alignment, row)[0] / math.sqrt(1 + gain**2 / 2)
    chance_deg = _chance_deg(alignment, others, count, 100 * len(rows))
    return int(index) if miss_deg > min(max(chance_deg, 0.5), 2 * tolerance_deg) else None


def _spread_deg(rows: Array) -> float:
    """The widest angle between two sightings."""
    return max(float(separation_deg(rows[:, 0], rows[:, 1], *row[:2]).max()) for row in rows)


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
