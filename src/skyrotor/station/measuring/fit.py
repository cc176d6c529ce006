"""Finds an axis's true gearing and backlash from protractor readings.

A sample is the motor's net pulses, the way that it last turned, and the angle that a person read.
The first sample is the mark, whose angle is 0. They are fitted, by least squares, to

    angle = zero + pulses * degrees a pulse - backlash * (1 if it last turned forward, else 0)

Pulses are a fact whatever the config says, so samples stay good through edits of the config.
Samples that all came from one side say nothing of the backlash, and the configured one is assumed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

PROTRACTOR_DEG = 0.5  # each reading, the mark too, is taken to be good to this
_SPREAD_DEG = PROTRACTOR_DEG / 3**0.5  # the standard deviation of an error spread evenly so far
_USEFUL_BACKLASH_DEG = 2.5  # a backlash known no better than this is not worth giving
_CLEAR_OF_PLAY_DEG = 1.0  # a run must be so much longer than the backlash to have surely crossed it


class Sample(NamedTuple):
    pulses: int
    run_pulses: int  # since the motor last reversed, with their sign; 0 if it has not yet moved
    turned_deg: float


class Figure(NamedTuple):
    value: float
    within: float  # how far off it may be


class Fit(NamedTuple):
    deg_per_pulse: Figure  # negative if the axis needs `invert_dir = true`
    backlash_deg: Figure | None
    misfit_deg: float  # of the sample that fits worst
    doubts_mark: bool = False  # the motor's side of the play at the mark had to be guessed

    def has_crossed_play(self, sample: Sample, assumed_deg: float) -> bool:
        """Whether the sample's last run was long enough to take up all the backlash."""
        backlash_deg = self.backlash_deg.value if self.backlash_deg else assumed_deg
        run_deg = abs(sample.run_pulses * self.deg_per_pulse.value)
        return run_deg > backlash_deg + _CLEAR_OF_PLAY_DEG


def fit(samples: Sequence[Sample], assumed_deg: float) -> Fit:
    """`assumed_deg` is the configured backlash. At least two samples must differ in pulses."""
    mark, *readings = samples
    if mark.run_pulses:
        found = _solve(samples, assumed_deg)
        if found.has_crossed_play(mark, assumed_deg):
            return found
    # Nothing tells where in its play the motor stood at the mark. Do without the mark, if the
    # readings span enough by themselves; otherwise suppose that the first move crossed no play.
    if _span(readings) >= _span(samples) / 2:
        return _solve(readings, assumed_deg)
    guessed = mark._replace(run_pulses=readings[0].pulses - mark.pulses)
    return _solve([guessed, *readings], assumed_deg)._replace(doubts_mark=True)


def _span(samples: Sequence[Sample]) -> int:
    return max(one.pulses for one in samples) - min(one.pulses for one in samples)


def _solve(samples: Sequence[Sample], assumed_deg: float) -> Fit:
    pulses, runs, angles_deg = np.array(samples, dtype=float).T
    span = _span(samples)
    # Signed so that the play comes out positive, whichever way the motor is wired.
    sense = np.sign(np.dot(pulses - pulses.mean(), angles_deg))
    behind = -sense * (runs > 0)
    terms = np.column_stack([np.ones_like(pulses), (pulses - pulses.mean()) / span, behind])
    backlash = None
    if np.linalg.matrix_rank(terms) == 3:
        backlash = _figure(np.linalg.pinv(terms)[2], angles_deg)
    if backlash is None or backlash.within > _USEFUL_BACKLASH_DEG:
        backlash, terms, angles_deg = None, terms[:, :2], angles_deg - assumed_deg * behind
    weights = np.linalg.pinv(terms)
    misfit_deg = float(np.abs(terms @ weights @ angles_deg - angles_deg).max())
    return Fit(_figure(weights[1] / span, angles_deg), backlash, misfit_deg)


def _figure(weights: np.ndarray, angles_deg: np.ndarray) -> Figure:
    """Its error is the worst that the readings allow, or three standard deviations if less."""
    worst = PROTRACTOR_DEG * np.abs(weights).sum()
    within = min(worst, 3 * _SPREAD_DEG * np.linalg.norm(weights))
    return Figure(float(weights @ angles_deg), float(within))
