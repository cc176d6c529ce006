"""How far from its epoch an SGP4 orbit can be believed.

SGP4's drag is a polynomial in time. It brings a satellite down, takes it through the Earth and
then out to any distance, reporting success again. So a time is judged by the way there: the mean
orbit is tested on a ladder of times from the epoch, and the first bad rung ends it for good. The
rungs are fixed, so the answer does not depend on what was asked before.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from skyrotor.sky.arrays import Array
from skyrotor.sky.constants import DAY_S

_LOWEST_PERIGEE_KM = 50.0
_MOST_GROWTH = 1.1  # of the semi-major axis, as negative drag or a step back in time gives
_LONGEST_S = 50 * 365.25 * DAY_S
_FIRST_RUNG_S = 3600.0
_RUNG_RATIO = 1.5  # the way through the Earth takes longer than the way down, so none can skip it
_TRUSTED_PART = 0.6  # of the way to a good rung: the rest may yet be lost to flicker


def propagate(model: Any, ages_s: Array) -> tuple[Array, Array, Array]:
    """Return SGP4's error codes, positions and velocities, for times from its epoch."""
    whole_days = np.empty(ages_s.size)
    whole_days.fill(model.jdsatepoch)  # quicker than np.full, and this is the search's inner loop
    errors, positions, velocities = model.sgp4_array(whole_days, model.jdsatepochF + ages_s / DAY_S)
    return errors, positions, velocities


class Lifetime:
    """One direction in time, sign -1 or +1, explored only as far as it is asked about."""

    def __init__(self, new_model: Callable[[], Any], sign: int) -> None:
        self.sign = sign
        self.end_s = math.inf  # from the epoch, once found; negative if there is no orbit at all
        self.falls = False
        self._new_model = new_model
        self._sound_s = -math.inf

    def limit_s(self, age_s: float) -> float:
        """Return how far from the epoch it lasts, or infinity if that is well beyond age_s."""
        if age_s > self._sound_s and self.end_s == math.inf:
            self._explore(age_s)
        return self.end_s

    def _explore(self, age_s: float) -> None:
        # SGP4 leaves its mean orbit in the model, so no other thread may share this one.
        model = self._new_model()
        if not self._is_sound(model, 0.0):
            self.end_s = -_LONGEST_S
            return
        good_s = 0.0
        while good_s * _TRUSTED_PART <= max(age_s, 0.0):
            rung_s = max(good_s * _RUNG_RATIO, _FIRST_RUNG_S)
            if not self._is_sound(model, rung_s):
                end_s = self._find_end(model, good_s, rung_s)
                self.end_s = self._before_flicker(model, end_s, good_s * _TRUSTED_PART)
                return
            good_s = rung_s
        self._sound_s = good_s * _TRUSTED_PART

    def _is_sound(self, model: Any, age_s: float) -> bool:
        if age_s > _LONGEST_S:
            return False
        error, position, _ = model.sgp4_tsince(self.sign * age_s / 60)
        perigee_km = (model.am * (1 - model.em) - 1) * model.radiusearthkm
        return bool(
            not error
            and math.isfinite(position[0])
            and perigee_km > _LOWEST_PERIGEE_KM
            and model.am < _MOST_GROWTH * model.a
        )

    def _find_end(self, model: Any, good_s: float, bad_s: float) -> float:
        while bad_s - good_s > 1:
            middle_s = (good_s + bad_s) / 2
            good_s, bad_s = (
                (middle_s, bad_s) if self._is_sound(model, middle_s) else (good_s, middle_s)
            )
        model.sgp4_tsince(self.sign * good_s / 60)
        self.falls = model.am < model.a and bad_s < _LONGEST_S
        return good_s

    def _before_flicker(self, model: Any, end_s: float, least_s: float) -> float:
        """SGP4's errors come and go with each orbit before they stay. Back away from them all."""
        period_s = math.tau / model.no_kozai * 60
        while end_s > least_s:
            ages_s = np.linspace(max(end_s - 3 * period_s, 0.0), end_s, 200)
            errors, _, _ = propagate(model, self.sign * ages_s)
            if not errors.any():
                return end_s
            # One too brief to be sampled may have come an orbit sooner.
            end_s = float(ages_s[errors != 0][0]) - 1.5 * period_s
        return least_s
