"""Weighs what could have given the sightings, to find wrong gearing and the error to expect.

What a fit leaves over says little: with few sightings it is zero however wrong they are. So this
asks which mounts could have given them, by Bayes' rule.

An *explanation* says how each axis is geared: as configured, some per cent out, reversed, or out
by a power of two, as wrong microsteps are. Its *scale* is how far the shaft really turns for each
degree that is counted. Under each explanation, all six terms are fitted with loose priors. The
model is then linear enough to give exactly how likely the sightings are, and what is still
unknown, in each of a few hundred *cases*: a size of sighting error, a small or a large squint, and
a blunder in one place or in none.

- The gearing is blamed when wrong gearing is far likelier than any sound mount.
- The error to expect comes from drawing mounts from all the cases by their likelihood, and seeing
  how far a given alignment would point wrongly on each.

The priors below are judgements of home-made mounts. benchmarks/bench_alignment.py checks them.
"""

import itertools
import math
import random
from dataclasses import astuple
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from skyrotor.mount.alignment.least_squares import (
    first_guess,
    gauss_newton,
    sky_rows,
    slopes,
    vectors_deg,
)
from skyrotor.mount.alignment.model import Alignment
from skyrotor.mount.alignment.sighting import (
    BEST_UNCERTAINTY_DEG,
    DOUBT,
    PLACE,
    UNCERTAINTY,
    count_places,
    shares,
    typical_uncertainty_deg,
)
from skyrotor.sky.arrays import Array

LOWEST_DEG = 10.0  # the error is given for the sky above this
_ELEVATIONS_DEG = (LOWEST_DEG, 25.0, 45.0, 65.0, 85.0)
_CONFIDENCE = 0.95
_DRAWS = 600

# Priors: standard deviations, and chances.
_OFFSETS_DEG = (1000.0, 30.0)  # any heading, and an elevation that was zeroed badly
_TILT_DEG = 5.0  # each way, so 19 masts in 20 lean less than 12°
_SQUINTS = ((0.4, 0.92), (1.5, 0.08))  # collimation and skew, each with its chance
_BLUNDER_DEG, _BLUNDER_CHANCE = 4.0, 0.02  # for each place
_GEARING_PERCENT, _EXACT_PERCENT = 8.0, 0.001
_WRONG_GEARING_CHANCE = 0.02  # for each axis
_MOST_SUSPECTS = 5  # the worst-fitting places, which are each tried as a blunder
_ROUGH_SCALES = [sign * 2.0**power for power in range(-5, 6) for sign in (1, -1)]
# The sightings' true error is UNCERTAINTY * DOUBT ** step. The steps' chances are Student's t with
# four degrees of freedom, whose long tail lets a poor fit overrule a claimed uncertainty.
_STEPS = np.arange(-4.0, 8.1, 0.4)
_STEP_CHANCES = (1 + _STEPS**2 / 4) ** -2.5 / ((1 + _STEPS**2 / 4) ** -2.5).sum()


class Gearing(NamedTuple):
    """What one explanation supposes of one axis."""

    rough_scale: float = 1.0  # plus or minus a power of two
    exact: bool = True  # or some per cent from that

    @property
    def chance(self) -> float:
        if self.rough_scale == 1:
            return 1.0 if self.exact else _WRONG_GEARING_CHANCE
        reversal = 0.5 if self.rough_scale < 0 else 1.0
        microsteps = 0.1 ** (abs(self.rough_scale) != 1) / max(1, abs(self._octaves))
        return _WRONG_GEARING_CHANCE * reversal * microsteps * (1.0 if self.exact else 0.2)

    @property
    def _octaves(self) -> float:
        return math.log2(abs(self.rough_scale))


class Scale(NamedTuple):
    """How far a shaft really turns for each degree that is counted. Negative is reversed."""

    axis: str
    value: float
    uncertainty: float  # standard deviation; 0 if it is a reversal or a power of two exactly

    def describe(self) -> str:
        size = f"{abs(self.value):.3f}° for each degree that is counted"
        if self.value > 0:
            return f"the {self.axis} axis turns {size}"
        return f"the {self.axis} axis turns the wrong way" + f", and {size}" * (self.value != -1)


class Explanation:
    """The mounts with one kind of gearing that could have given the sightings.

    A mount is eight values: the six terms of Alignment, and the per cent by which each axis turns
    further than its rough scale says.
    """

    def __init__(self, rows: Array, gearing: tuple[Gearing, Gearing] = (Gearing(),) * 2) -> None:
        self.gearing = gearing
        self._rough = np.array([axis.rough_scale for axis in gearing])
        self._counted_middle_deg = rows[:, 2:4].mean(axis=0)
        self._middle_deg = self._counted_middle_deg.copy()
        if self._rough[1] != 1:  # then the count does not even tell whether the mount is flipped
            self._middle_deg[1] = rows[:, 1].mean()
        rescaled = np.column_stack([rows[:, :2], self._shafts_deg(rows, np.zeros(2))])
        guess = np.array([*astuple(first_guess(rescaled)), 0, 0])
        pulls = typical_uncertainty_deg(rows) / 2 / self._prior(_SQUINTS[0][0])
        self._values = gauss_newton(partial(self._beams, rows), rows, guess, pulls, 0.01)
        misses = vectors_deg(rows[:, 0], rows[:, 1]) - self._beams(rows, self._values)
        self.misses_deg: Array = np.linalg.norm(misses, axis=1)
        self._weigh_cases(rows, misses)

    @property
    def is_sound(self) -> bool:
        return self.gearing == (Gearing(), Gearing())

    @property
    def alignment(self) -> Alignment:
        return Alignment(*self._values[:6].tolist())

    def scales(self) -> tuple[Scale, ...]:
        """Return the scale of each axis that is not geared as configured."""
        percent = self._chances @ self._means[:, 6:]
        within = np.linalg.inv(self._precisions)[:, [6, 7], [6, 7]]
        spread = np.sqrt(self._chances @ (within + (self._means[:, 6:] - percent) ** 2))
        return tuple(
            Scale(name, rough, 0.0)
            if exact
            else Scale(name, rough * (1 + float(off) / 100), abs(rough) * float(unsure) / 100)
            for name, (rough, exact), off, unsure in zip(
                ("azimuth", "elevation"), self.gearing, percent, spread, strict=True
            )
            if (rough, exact) != Gearing()
        )

    def draw_errors_deg(self, at: Array, normals: Array) -> Array:
        """Draw a mount for each row of `normals`, and return its worst miss over the rows `at`."""
        evenly = (np.arange(len(normals)) + 0.5) / len(normals)
        cases = np.searchsorted(np.cumsum(self._chances), evenly)
        roots = np.linalg.cholesky(self._precisions[cases]).transpose(0, 2, 1)
        mounts = self._means[cases] + np.linalg.solve(roots, normals[:, :, None])[:, :, 0]
        beams = partial(self._beams, at)
        misses = beams(self._values) - vectors_deg(at[:, 0], at[:, 1])
        drawn = misses[:, :, None] + slopes(beams, self._values, 8) @ (mounts - self._values).T
        worst: Array = np.linalg.norm(drawn, axis=1).max(axis=0)
        return worst

    def _shafts_deg(self, rows: Array, percent: Array) -> Array:
        scales = self._rough * (1 + percent / 100)
        shafts_deg: Array = self._middle_deg + (rows[:, 2:4] - self._counted_middle_deg) * scales
        return shafts_deg

    def _beams(self, rows: Array, values: Array) -> Array:
        shafts_deg = self._shafts_deg(rows, values[6:])
        alignment = Alignment(*values[:6].tolist())
        return vectors_deg(*alignment.to_sky(shafts_deg[:, 0], shafts_deg[:, 1]))

    def _prior(self, squint_deg: float) -> Array:
        percent = [_EXACT_PERCENT if axis.exact else _GEARING_PERCENT for axis in self.gearing]
        return np.array([*_OFFSETS_DEG, _TILT_DEG, _TILT_DEG, squint_deg, squint_deg, *percent])

    def _weigh_cases(self, rows: Array, misses: Array) -> None:
        """Solve the linear model for every case at once. The first index of an array is a case."""
        variances, chances = _sighting_errors(rows, self.misses_deg)
        priors = np.repeat([self._prior(deg) for deg, _ in _SQUINTS], len(chances), axis=0)
        chances = np.outer([chance for _, chance in _SQUINTS], chances).ravel()
        variances = np.tile(variances, (len(_SQUINTS), 1))
        share = shares(rows)
        weights = share / variances
        seen = slopes(partial(self._beams, rows), self._values, 8)
        products = (seen.transpose(0, 2, 1) @ seen).reshape(len(rows), -1)
        self._precisions = (weights @ products).reshape(-1, 8, 8) + np.eye(8) / priors[:, None] ** 2
        pulls = weights @ (seen * misses[:, :, None]).sum(axis=1) - self._values / priors**2
        steps = np.linalg.solve(self._precisions, pulls[:, :, None])[:, :, 0]
        self._means = self._values + steps
        chi_squared = (
            weights @ self.misses_deg**2
            + ((self._values / priors) ** 2).sum(axis=1)
            - (pulls * steps).sum(axis=1)
        )
        logs = (
            np.log(chances)
            - (chi_squared + np.linalg.slogdet(self._precisions)[1]) / 2
            - np.log(priors).sum(axis=1)
            - np.log(2 * math.pi * variances) @ share
        )
        total = float(np.logaddexp.reduce(logs))
        self._chances = np.exp(logs - total)
        self.log_weight = total + sum(math.log(axis.chance) for axis in self.gearing)


def _sighting_errors(rows: Array, misses_deg: Array) -> tuple[Array, Array]:
    """Return the variance of each sighting in each case, and each case's chance."""
    errors_deg = rows[:, UNCERTAINTY] * rows[:, DOUBT] ** _STEPS[:, None]
    variances = np.maximum(errors_deg, BEST_UNCERTAINTY_DEG) ** 2
    worst_first = dict.fromkeys(rows[np.argsort(-misses_deg), PLACE].tolist())
    suspects = list(worst_first)[:_MOST_SUSPECTS]
    blunders = [variances + _BLUNDER_DEG**2 * (rows[:, PLACE] == place) for place in suspects]
    chances = np.outer([1.0] + [_BLUNDER_CHANCE] * len(suspects), _STEP_CHANCES)
    return np.vstack([variances, *blunders]), chances.ravel()


class Explanations:
    """Every explanation that is worth trying for these sightings, with its chance."""

    def __init__(self, rows: Array) -> None:
        self._rows = rows
        gearings = itertools.product(_gearings(rows, 0), _gearings(rows, 1))
        self._all = [Explanation(rows, gearing) for gearing in gearings]
        logs = np.array([one.log_weight for one in self._all])
        self._chances = np.exp(logs - np.logaddexp.reduce(logs))
        self._sound = self._all[0]
        self.likeliest_fault = max(self._all[1:], key=lambda one: one.log_weight)

    @property
    def chance_of_fault(self) -> float:
        return 1 - float(self._chances[0])

    def fault_beats(self, odds: float) -> bool:
        """Whether wrong gearing is this much likelier than a sound mount, even with a bad sighting.

        The cases allow for a blunder of a few degrees. One of any size is beyond the linear model,
        so here each suspect is left out, and its miss is given a Cauchy distribution.
        """
        rows, bar = self._rows, self.likeliest_fault.log_weight - math.log(odds)
        if count_places(rows) < 3 or self._sound.log_weight > bar:
            return False
        for index in np.argsort(-self._sound.misses_deg)[:_MOST_SUSPECTS]:
            suspect = rows[:, PLACE] == rows[index, PLACE]
            others = Explanation(rows[~suspect])
            sky_deg = vectors_deg(rows[suspect, 0], rows[suspect, 1])
            beam_deg = vectors_deg(*others.alignment.to_sky(rows[suspect, 2], rows[suspect, 3]))
            miss_deg = float(np.linalg.norm(sky_deg - beam_deg, axis=1).max())
            density = _BLUNDER_DEG / (2 * math.pi * math.hypot(_BLUNDER_DEG, miss_deg) ** 3)
            if others.log_weight + math.log(_BLUNDER_CHANCE * density) > bar:
                return False
        return True

    def error_deg(self, alignment: Alignment) -> float:
        """Return what the worst error over the sky stays under, 19 times in 20."""
        at = sky_rows(alignment, _ELEVATIONS_DEG)
        # On the turn of the cable that was sighted, since wrong gearing tells the turns apart.
        middle_deg = self._rows[:, 2].mean()
        at[:, 2] = (at[:, 2] - middle_deg + 180) % 360 - 180 + middle_deg
        counts = np.round(self._chances * _DRAWS).astype(int)
        errors_deg = [
            one.draw_errors_deg(at, _normals()[:count])
            for one, count in zip(self._all, counts, strict=True)
            if count
        ]
        ranked_deg = np.sort(np.concatenate(errors_deg))
        return min(float(ranked_deg[int(_CONFIDENCE * len(ranked_deg))]), 180.0)


def _gearings(rows: Array, axis: int) -> list[Gearing]:
    """Return the configured gearing first, and then the wrong ones that are worth a fit."""

    def misfit_deg(scale: float) -> float:
        """How far this axis alone is from explaining the sightings, with no tilt."""
        sky_deg, shaft_deg, flipped = rows[:, axis], rows[:, 2 + axis], rows[:, 3] > 90
        if axis == 1:
            sky_deg = np.where(flipped & (scale == 1), 180 - sky_deg, sky_deg)
            return float(np.std(sky_deg - scale * shaft_deg))
        # Past 90° is a flip, unless the elevation's gearing is wrong too. So try both.
        turns = np.exp(1j * np.radians(sky_deg - scale * shaft_deg))
        agreement = max(abs(turns.mean()), abs(np.where(flipped, -turns, turns).mean()))
        return math.degrees(math.acos(min(agreement, 1.0)))

    # Evenly spaced bearings fit several scales equally well, so the likelier one gets a small lead.
    best = min(_ROUGH_SCALES, key=lambda one: misfit_deg(one) - math.log(Gearing(one).chance) / 8)
    scales = dict.fromkeys([1.0, best])
    return [Gearing(scale, exact) for scale in scales for exact in (True, False)]


@cache
def _normals() -> Array:
    """The same draws each time, so that the same sightings always give the same answer."""
    source = random.Random(0)
    return np.array([[source.gauss() for _ in range(8)] for _ in range(_DRAWS)])
