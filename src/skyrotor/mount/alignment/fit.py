"""Finds a mount's alignment from sightings, fitting only what they determine.

The fit is weighted least squares, in up to three stages: the two offsets; then the tilt too; then
collimation and skew. A stage is taken only if the sightings are in enough places, spread widely
enough that their own errors are not much magnified elsewhere in the sky (`noise_gain`). One outlier
may be left out, if the others agree without it.

explanations.py then says what error to expect, and whether wrong gearing is the better explanation.
While that is only suspected, a tilt that may come from it is not fitted.

Everything here is pure, and takes some tens of milliseconds, so call it from a worker.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from skyrotor.errors import SkyrotorError
from skyrotor.mount.alignment.explanations import LOWEST_DEG, Explanations, Scale
from skyrotor.mount.alignment.least_squares import (
    first_guess,
    misses_deg,
    noise_gain,
    rms_miss_deg,
    sky_rows,
    solve,
)
from skyrotor.mount.alignment.model import Alignment
from skyrotor.mount.alignment.sighting import (
    BEST_UNCERTAINTY_DEG,
    UNCERTAINTY,
    Sighting,
    as_rows,
    count_places,
    typical_uncertainty_deg,
    weights,
)
from skyrotor.mount.geometry import separation_deg
from skyrotor.sky.arrays import Array

__all__ = ["TERMS", "Fit", "Sighting", "expected_error_deg", "fit_alignment"]

MAX_TILT_DEG = 15.0
MAX_SQUINT_DEG = 10.0  # collimation or skew
MIN_SPREAD_DEG = 10.0
MIN_FROM_ZENITH_DEG = 5.0
TERMS = tuple(field.name for field in fields(Alignment))
_SIGHTING_ELEVATIONS_DEG = (15.0, 30.0, 45.0, 60.0)
_BLAMING_ODDS = 5.0  # on top of the 50 to 1 with which a mount is presumed sound
_SUSPECTING_CHANCE = 0.15  # which about one sound mount in fifty reaches
# Many precise sightings also show a scale that is only sag, backlash or an eccentric gear. A scale
# that is out by less than this costs about half a degree at the ends of travel.
_LEAST_SCALE_ERROR = {"azimuth": 0.003, "elevation": 0.01}


class _Model(NamedTuple):
    """A gain is how many times over a sighting's own error may show elsewhere in the sky."""

    terms: int  # how many, from the front of TERMS
    places: int
    safe_gain: float
    most_gain: float  # between the two, the terms are fitted only if they are plainly needed


_MODELS = (_Model(4, 3, 4.0, 40.0), _Model(6, 8, 1.5, 6.0))
_COMPASS = ("north", "north-east", "east", "south-east",
            "south", "south-west", "west", "north-west")  # fmt: skip


class ContradictionError(SkyrotorError):
    """No mount with the configured gearing could have given all the sightings."""

    def __init__(self, worst_id: int, miss_deg: float, suspected: tuple[Scale, ...]) -> None:
        super().__init__(
            f"The sightings contradict each other: no mount within {MAX_TILT_DEG:g}° of level "
            f"fits them all. Sighting {worst_id} fits worst, {miss_deg:.1f}° off. Check that each "
            "had the right target and that the mount has not been moved; drop the bad ones and "
            "sight again."
        )
        self.suspected = suspected  # wrong gearing that would explain them, but is not certain


class GearingError(SkyrotorError):
    """The sightings show that an axis does not turn as far, or the way, that is counted."""

    def __init__(self, scales: tuple[Scale, ...]) -> None:
        super().__init__(
            f"The sightings contradict the configured gearing: they show that {in_words(scales)}. "
            "No alignment can make up for that."
        )
        self.scales = scales


@dataclass(frozen=True)
class Fit:
    alignment: Alignment
    error_deg: float  # the worst error above 10° of elevation is under this, 19 times in 20
    rms_deg: float  # left over at the sightings used; no measure of how well the mount points
    residuals_deg: tuple[float, ...]  # of every sighting, the outlier too
    ids: tuple[int, ...]  # of every sighting; one that has none is numbered by its place, from 1
    outlier: int | None  # its index, from 0
    places: int  # how many different parts of the sky the sightings used are in
    terms: tuple[str, ...]  # the fields of Alignment that were fitted
    suspected: tuple[Scale, ...]  # wrong gearing that is likely, but not yet certain
    next_sky_deg: tuple[float, float]

    @property
    def outlier_id(self) -> int | None:
        return None if self.outlier is None else self.ids[self.outlier]

    def describe(self) -> list[str]:
        found = self.alignment
        used = len(self.residuals_deg) - (self.outlier is not None)
        repeats = f" in {self.places} place{'s' * (self.places > 1)}" * (self.places < used)
        lines = [
            f"Fitted to {used} sighting{'s' * (used > 1)}{repeats}. Expect an error of up to "
            f"{_rounded_up(self.error_deg)}° over the sky above {LOWEST_DEG:g}°.",
            f"Azimuth offset {found.azimuth_offset_deg:+z.2f}°, "
            f"elevation offset {found.elevation_offset_deg:+z.2f}°.",
        ]
        if self.suspected:
            lines.append(
                f"The gearing may be wrong: the sightings fit better if {in_words(self.suspected)}"
                ". Another sighting, far from these, will tell that from a leaning mast; so "
                "will `measure`."
            )
        elif "tilt_north_deg" in self.terms:
            toward_deg = math.degrees(math.atan2(found.tilt_east_deg, found.tilt_north_deg))
            lines.append(
                f"The mast leans {found.tilt_deg:.2f}° toward azimuth {round(toward_deg) % 360}°."
            )
        else:
            lines.append(
                "Tilt is not fitted yet: it needs sightings in three places spread over the sky. "
                "Until then, that error allows for a mast that is far from upright."
            )
        if "skew_deg" in self.terms:
            lines.append(f"Collimation {found.collimation_deg:+.2f}°, skew {found.skew_deg:+.2f}°.")
        if len(self.residuals_deg) > 1:
            ranked = sorted(zip(self.ids, self.residuals_deg, strict=True), key=lambda p: -p[1])
            listed = ", ".join(f"#{n} {off:.2f}°" for n, off in sorted(ranked[:12]))
            lines.append(f"{'Residuals' if len(ranked) <= 12 else 'Largest residuals'}: {listed}.")
        if self.outlier is not None:
            lines.append(
                f"Sighting {self.outlier_id} is an outlier, "
                f"{self.residuals_deg[self.outlier]:.1f}° from what the others say. It is left out."
            )
        azimuth_deg, elevation_deg = self.next_sky_deg
        lines.append(
            f"Sight next in the {_COMPASS[round(azimuth_deg / 45) % 8]}, "
            f"near azimuth {azimuth_deg:.0f}°, elevation {elevation_deg:.0f}°."
        )
        return lines


def fit_alignment(
    sightings: Sequence[Sighting], beamwidth_deg: float, *, need_spread: bool = True
) -> Fit:
    """Fit the terms that the sightings determine, leaving out one outlier if there is one.

    Raises GearingError, ContradictionError, or a plain SkyrotorError for sightings that say too
    little. Without `need_spread`, several that are all close together are fitted as one would be.
    """
    rows = as_rows(sightings, beamwidth_deg)
    ids = tuple(one.id or number for number, one in enumerate(sightings, 1))
    # Nobody finds the peak of a beam to better than a fraction of its width.
    tolerance_deg = min(max(beamwidth_deg / 10, 1.0), 4.0)
    explanations = Explanations(rows)
    _check_gearing(explanations, tolerance_deg)
    outlier = _find_outlier(rows, tolerance_deg)
    used = rows
    if outlier is not None:
        used = np.delete(rows, outlier, axis=0)
        explanations = Explanations(used)
        _check_gearing(explanations, tolerance_deg)
    suspected = _suspected(explanations, tolerance_deg)
    alignment, count = _best_model(used)
    if not _credible(used, alignment, count, tolerance_deg):
        off_deg = misses_deg(alignment, rows)
        raise ContradictionError(ids[off_deg.argmax()], float(off_deg.max()), suspected)
    if suspected and _is_false_tilt(alignment, explanations.likeliest_fault.alignment):
        alignment, count = solve(used, first_guess(used), 2), 2
    next_sky_deg = _least_certain_deg(alignment, used)
    _check_spread(used, next_sky_deg, need_spread)
    return Fit(
        alignment,
        explanations.error_deg(alignment),
        rms_miss_deg(alignment, used),
        tuple(misses_deg(alignment, rows).tolist()),
        ids,
        outlier,
        count_places(used),
        TERMS[:count],
        suspected,
        next_sky_deg,
    )


def expected_error_deg(
    alignment: Alignment, sightings: Sequence[Sighting], beamwidth_deg: float
) -> float:
    """Return `Fit.error_deg` for any alignment, such as an older one, judged by these sightings."""
    return Explanations(as_rows(sightings, beamwidth_deg)).error_deg(alignment)


def _rounded_up(error_deg: float) -> str:
    decimals = 2 if error_deg < 1 else 1 if error_deg < 10 else 0
    return f"{math.ceil(error_deg * 10**decimals) / 10**decimals:.{decimals}f}"


def in_words(scales: tuple[Scale, ...]) -> str:
    return ", and ".join(scale.describe() for scale in scales)


def _suspected(explanations: Explanations, tolerance_deg: float) -> tuple[Scale, ...]:
    """Return the wrong gearing that is likely, provided that it really fits the sightings."""
    fault = explanations.likeliest_fault
    fits = _is_a_real_mount(fault.alignment, math.sqrt(np.mean(fault.misses_deg**2)), tolerance_deg)
    if not fits or explanations.chance_of_fault <= _SUSPECTING_CHANCE:
        return ()
    scales = fault.scales()
    matters = any(abs(one.value - 1) > _LEAST_SCALE_ERROR[one.axis] for one in scales)
    return scales if matters else ()


def _is_false_tilt(fitted: Alignment, regeared: Alignment) -> bool:
    """Whether a level mast is nearer than the fitted tilt to what the suspected gearing leaves."""
    north_deg = fitted.tilt_north_deg - regeared.tilt_north_deg
    return math.hypot(north_deg, fitted.tilt_east_deg - regeared.tilt_east_deg) > regeared.tilt_deg


def _check_gearing(explanations: Explanations, tolerance_deg: float) -> None:
    scales = _suspected(explanations, tolerance_deg)
    if scales and explanations.fault_beats(_BLAMING_ODDS):
        raise GearingError(scales)


def _check_spread(rows: Array, next_sky_deg: tuple[float, float], need_spread: bool) -> None:
    if need_spread and len(rows) > 1 and _spread_deg(rows) < MIN_SPREAD_DEG:
        raise SkyrotorError(
            f"The sightings lie too close together: all within {_spread_deg(rows):.1f}° of each "
            "other, so they say no more than one would. Sight in another part of the sky, "
            f"such as azimuth {next_sky_deg[0]:.0f}°, elevation {next_sky_deg[1]:.0f}°."
        )
    if np.cos(np.radians(rows[:, 1])).max() < math.sin(math.radians(MIN_FROM_ZENITH_DEG)):
        raise SkyrotorError(
            "A sighting so near the zenith cannot tell where north is. Sight something lower."
        )


def _best_model(rows: Array) -> tuple[Alignment, int]:
    alignment, count = solve(rows, first_guess(rows), 2), 2
    for model in _MODELS:
        sky = sky_rows(alignment, _SIGHTING_ELEVATIONS_DEG)
        gain = noise_gain(alignment, rows, model.terms, sky).max()
        if count_places(rows) < model.places or gain > model.most_gain:
            break
        fuller = solve(rows, alignment, model.terms)
        gained = _sum_of_squares(alignment, rows) - _sum_of_squares(fuller, rows)
        needed = math.sqrt(max(gained, 0)) > _chance_deg(fuller, rows, model.terms, 20)
        if gain > model.safe_gain and not needed:
            break
        alignment, count = fuller, model.terms
    return alignment, count


def _sum_of_squares(alignment: Alignment, rows: Array) -> float:
    return float(weights(rows) @ misses_deg(alignment, rows) ** 2)


def _scatter_deg(alignment: Alignment, rows: Array, count: int) -> float:
    """The error of a typical sighting along one axis, judged by what the fit leaves over."""
    return math.sqrt(_sum_of_squares(alignment, rows) / (2 * count_places(rows) - count))


def _chance_deg(alignment: Alignment, rows: Array, count: int, odds: float) -> float:
    """The miss that scatter alone gives once in `odds` times: an F test for two more terms."""
    freedom = 2 * count_places(rows) - count
    scatter_deg = max(_scatter_deg(alignment, rows, count), BEST_UNCERTAINTY_DEG)
    return scatter_deg * math.sqrt(freedom * (odds ** (2 / freedom) - 1))


def _credible(rows: Array, alignment: Alignment, count: int, tolerance_deg: float) -> bool:
    """Whether some real mount could have given these sightings."""
    if count == 2 and len(rows) > 1:
        # A tilt that they do not yet determine may still explain their differences.
        alignment = solve(rows, alignment, 4, tilt_prior=tolerance_deg / (4 * MAX_TILT_DEG))
    return _is_a_real_mount(alignment, rms_miss_deg(alignment, rows), tolerance_deg)


def _is_a_real_mount(alignment: Alignment, rms_deg: float, tolerance_deg: float) -> bool:
    return (
        rms_deg <= tolerance_deg
        and alignment.tilt_deg <= MAX_TILT_DEG
        and max(abs(alignment.collimation_deg), abs(alignment.skew_deg)) <= MAX_SQUINT_DEG
    )


def _find_outlier(rows: Array, tolerance_deg: float) -> int | None:
    """The sighting that is far from what the others, agreeing among themselves, predict."""
    if len(rows) < 4:
        return None
    everything, _ = _best_model(rows)
    trials = []
    for index in np.argsort(-misses_deg(everything, rows) / rows[:, UNCERTAINTY])[:6].tolist():
        others = np.delete(rows, index, axis=0)
        alignment, count = _best_model(others)
        if count > 2 and _credible(others, alignment, count, tolerance_deg):
            scatter = _scatter_deg(alignment, others, count) / typical_uncertainty_deg(others)
            trials.append((scatter, index, alignment, count))
    if not trials:
        return None
    _, index, alignment, count = min(trials, key=lambda trial: trial[0])
    row, others = rows[index : index + 1], np.delete(rows, index, axis=0)
    # It is allowed its own error, and that of the others' prediction, in units of a typical error.
    own = max(row[0, UNCERTAINTY] / typical_uncertainty_deg(others), 1.0)
    gain = noise_gain(alignment, others, count, row)[0]
    miss_deg = misses_deg(alignment, row)[0] / math.sqrt(own**2 + gain**2 / 2)
    chance_deg = _chance_deg(alignment, others, count, 100 * len(rows))
    return int(index) if miss_deg > min(max(chance_deg, 0.5), 2 * tolerance_deg) else None


def _spread_deg(rows: Array) -> float:
    """The widest angle between two sightings."""
    return max(float(separation_deg(rows[:, 0], rows[:, 1], *row[:2]).max()) for row in rows)


def _least_certain_deg(alignment: Alignment, rows: Array) -> tuple[float, float]:
    """Where the pointing is least certain, which is where a sighting teaches most."""
    sky = sky_rows(alignment, _SIGHTING_ELEVATIONS_DEG)
    best = noise_gain(alignment, rows, 4 if count_places(rows) < 5 else 6, sky).argmax()
    return float(sky[best, 0]), float(sky[best, 1])
