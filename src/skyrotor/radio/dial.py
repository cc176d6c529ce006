"""Tells what a radio has made of our own frequencies from what someone else did. No I/O.

A radio rounds to its tuning step, and may answer from a cache or with an earlier frequency.
Taking any of that for the dial makes the frequency creep.
"""

import math
from enum import Enum, auto
from typing import NamedTuple

SETTLED_S = 0.6  # Hamlib's cache lasts for half a second
_LAG_S = 1.0
_EXACT_HZ = 2
_STEPS_HZ = (5, 10, 20, 25, 50, 100, 125, 200, 250, 500, 1000, 2000, 2500, 5000, 6250, 10_000,
             12_500, 20_000, 25_000)  # fmt: skip


class Verdict(Enum):
    OURS = auto()
    DOUBTFUL = auto()  # a round number: a coarse step that a cache had hidden, or the dial
    STUCK = auto()  # as it was before, whatever we have sent
    MOVED = auto()


class _Rounding(NamedTuple):
    step_hz: int
    least: float  # the error, in steps
    most: float

    def gives(self, sent_hz: int, reading_hz: int) -> bool:
        error = (reading_hz - sent_hz) / self.step_hz
        on_step = reading_hz % self.step_hz == 0
        return on_step and self.least <= error <= self.most and abs(error) < 1


_ROUNDINGS = tuple(_Rounding(s, low, low + 1) for s in _STEPS_HZ for low in (-1, -0.5, 0))


class DialDetector:
    """Of one VFO, on one connection and in one mode."""

    def __init__(self) -> None:
        self.following = False  # only from a radio seen to be where we put it is a move believed
        self._sent: list[tuple[float, int]] = []
        self._roundings = _ROUNDINGS  # those that the radio may still have
        self._step_known = False
        self._last_hz: int | None = None
        self._was_exact = False

    def sent(self, frequency_hz: int, now_s: float) -> None:
        self._sent.append((now_s, frequency_hz))
        self._forget(now_s)

    def adopt(self, reading_hz: int) -> None:
        """Take the operator's frequency for our own."""
        self._sent, self._last_hz, self.following = [(-math.inf, reading_hz)], reading_hz, True

    def judge(self, reading_hz: int, now_s: float) -> Verdict:
        self._forget(now_s)
        last_hz, self._last_hz = self._last_hz, reading_hz
        exact = any(abs(reading_hz - sent_hz) <= _EXACT_HZ for _, sent_hz in self._sent)
        was_exact, self._was_exact = self._was_exact, exact
        if exact:
            if not self._step_known and now_s - self._sent[-1][0] >= SETTLED_S:
                self._roundings, self._step_known = self._fitting(reading_hz), True
        elif not (fitting := self._fitting(reading_hz)):
            return Verdict.STUCK if reading_hz == last_hz else Verdict.MOVED
        elif was_exact and not self._step_known:
            self._was_exact = False
            return Verdict.DOUBTFUL
        else:
            self._roundings, self._step_known = fitting, True
        self.following = True
        return Verdict.OURS

    def is_rounding(self, reading_hz: int) -> bool:
        return bool(self._fitting(reading_hz))

    def _fitting(self, reading_hz: int) -> tuple[_Rounding, ...]:
        return tuple(
            rounding
            for rounding in self._roundings
            if any(rounding.gives(sent_hz, reading_hz) for _, sent_hz in self._sent)
        )

    def _forget(self, now_s: float) -> None:
        while len(self._sent) > 1 and self._sent[1][0] < now_s - _LAG_S:
            del self._sent[0]
