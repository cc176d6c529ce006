"""Satellites with TLE or OMM elements, through SGP4."""

import math
import threading
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from sgp4.api import WGS72, Satrec

from skyrotor.errors import printable
from skyrotor.sky import kepler
from skyrotor.sky.arrays import Array, State
from skyrotor.sky.constants import DAY_S
from skyrotor.sky.lifetime import Lifetime, propagate
from skyrotor.sky.target import Target, TargetError
from skyrotor.sky.times import human_time

_SGP4_DAY_ZERO_S = -631238400.0  # 1949-12-31
_TIMES_PER_CALL = 1000  # sgp4 holds the GIL


class MeanElements(NamedTuple):
    """One validated SGP4 element set."""

    norad_id: int
    name: str
    epoch_s: float
    mean_motion_rev_day: float
    eccentricity: float
    inclination_deg: float
    raan_deg: float
    arg_perigee_deg: float
    mean_anomaly_deg: float
    bstar: float


def _sgp4_model(elements: MeanElements) -> Any:
    model = Satrec()
    model.sgp4init(
        WGS72,
        "i",
        0,  # the number plays no part in the orbit, and sgp4 refuses those over 339999
        (elements.epoch_s - _SGP4_DAY_ZERO_S) / DAY_S,
        elements.bstar,
        0.0,  # nor do the derivatives of the mean motion
        0.0,
        elements.eccentricity,
        math.radians(elements.arg_perigee_deg),
        math.radians(elements.inclination_deg),
        math.radians(elements.mean_anomaly_deg),
        elements.mean_motion_rev_day * math.tau / 1440,
        math.radians(elements.raan_deg),
    )
    return model


class Satellite(Target):
    epoch_s: float

    def __init__(self, elements: MeanElements) -> None:
        self.elements = elements
        self.name = elements.name
        self.norad_id = elements.norad_id
        self.epoch_s = elements.epoch_s
        motion_rad_s = elements.mean_motion_rev_day * math.tau / DAY_S
        self.scan_step_s = kepler.scan_step_s(motion_rad_s, elements.eccentricity)
        self._of_thread = threading.local()

    @property
    def _model(self) -> Any:
        """One for each thread, since sgp4's pure-Python form keeps its working in the model."""
        try:
            return self._of_thread.model
        except AttributeError:
            self._of_thread.model = _sgp4_model(self.elements)
            return self._of_thread.model

    @cached_property
    def _lifetimes(self) -> tuple[Lifetime, Lifetime]:
        """Before the epoch and after it."""
        return (
            Lifetime(lambda: _sgp4_model(self.elements), -1),
            Lifetime(lambda: _sgp4_model(self.elements), +1),
        )

    def span_s(self, start_s: float, end_s: float) -> tuple[float, float]:
        before, after = self._lifetimes
        first_s = self.epoch_s - before.limit_s(self.epoch_s - start_s)
        last_s = self.epoch_s + after.limit_s(end_s - self.epoch_s)
        return max(start_s, first_s), min(end_s, last_s)

    def _why_not(self, too_late: bool) -> str:
        lifetime = self._lifetimes[too_late]
        epoch = human_time(self.epoch_s)
        if lifetime.end_s < 0:
            return f"has decayed: its elements of {epoch} give no orbit. Choose another target."
        limit = human_time(self.epoch_s + lifetime.sign * lifetime.end_s)
        if not too_late:
            return (
                f"has no believable orbit before {limit}, by its elements of {epoch}. "
                "Check the time, or load elements from nearer to it."
            )
        fate = "has decayed" if lifetime.falls else "has decayed or been moved"
        return (
            f"{fate}: its elements of {epoch} give no orbit after {limit}. "
            "If it still flies, load newer elements."
        )

    def _state(self, time_s: float) -> State[float]:
        error, position, velocity = self._model.sgp4_tsince((time_s - self.epoch_s) / 60)
        if error:
            raise self._failure(time_s)
        state: State[float] = position + velocity
        return state

    def state_rows(self, times_s: Array) -> Array:
        if times_s.size > _TIMES_PER_CALL:
            parts = np.array_split(times_s, math.ceil(times_s.size / _TIMES_PER_CALL))
            return np.hstack([self.state_rows(part) for part in parts])
        errors, positions, velocities = propagate(self._model, times_s - self.epoch_s)
        if np.count_nonzero(errors):
            raise self._failure(float(times_s[errors != 0][0]))
        return np.concatenate((positions.T, velocities.T))

    def _failure(self, time_s: float) -> TargetError:
        return TargetError(
            f"{printable(self.name)} has decayed: its elements give no orbit at "
            f"{human_time(time_s)}. If it still flies, load newer elements."
        )
