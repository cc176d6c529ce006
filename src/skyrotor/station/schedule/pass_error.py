"""How far the beam was from its target during one pass, slewing included, and how that is known."""

import math
from collections.abc import Callable

from skyrotor.station.clock import Instant
from skyrotor.station.context import Context
from skyrotor.station.events import ErrorBasis

_SLIGHT_DEG, _SLIGHT_FOR_S = 0.05, 1.0  # so small an error is not worked out anew every tick
_IN_WORDS = {
    ErrorBasis.COUNT: "by step count",
    ErrorBasis.ENCODERS: "by the encoders",
    ErrorBasis.ROTATOR: "by the rotator's own readings",
}


class PassError:
    def __init__(self, context: Context, encoders_check: Callable[[], bool], now: Instant) -> None:
        self._context = context
        self._encoders_check = encoders_check
        self._began_s = self._noted_s = now.monotonic_s
        self._look_s = -math.inf  # when the error is next worked out
        self.latest_deg: float | None = None  # None while a shaft's angle is unknown
        self.worst_deg: float | None = None
        self.outside_beam_s = 0.0
        self.basis = ErrorBasis.ENCODERS if context.rotator.report.counted else ErrorBasis.ROTATOR

    def note(self, error_deg: Callable[[], float], now: Instant) -> None:
        """Take one tick. Time in which nobody knows where it points counts as outside the beam."""
        elapsed_s, self._noted_s = now.monotonic_s - self._noted_s, now.monotonic_s
        if now.monotonic_s < self._look_s:
            return
        if self.basis is ErrorBasis.ENCODERS and not self._encoders_check():
            self.basis = ErrorBasis.COUNT  # for good: the basis holds for the whole pass
        if not all(axis.referenced for axis in self._context.rotator.report.axes):
            self.latest_deg = None
            self.outside_beam_s += elapsed_s
            return
        self.latest_deg = latest_deg = error_deg()
        self.worst_deg = max(self.worst_deg or 0.0, latest_deg)
        if self._is_outside(latest_deg):
            self.outside_beam_s += elapsed_s
        elif latest_deg < _SLIGHT_DEG:
            self._look_s = now.monotonic_s + _SLIGHT_FOR_S

    def clock_jumped(self, error_deg: float, now: Instant) -> None:
        """Take the error by the new time. If that alone puts the target outside the beam, the pass
        was tracked by a clock that was too wrong. Nobody knows since when, so all of it counts."""
        if self._is_outside(error_deg) and not self._is_outside(self.latest_deg or 0.0):
            self.outside_beam_s, self._noted_s = now.monotonic_s - self._began_s, now.monotonic_s

    def _is_outside(self, error_deg: float) -> bool:
        return error_deg > self._context.setup.config.antenna.beamwidth_deg / 2

    def describe(self) -> str:
        if self.worst_deg is None:
            return "its error is not known"
        return (
            f"worst error {self.worst_deg:.2f}° {_IN_WORDS[self.basis]}, "
            f"and {self.outside_beam_s:.0f} s outside the beam"
        )
