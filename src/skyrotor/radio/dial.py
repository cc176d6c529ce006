"""Tells a turn of the dial from the radio's own handling of the frequencies that we send. No I/O.

A radio seldom shows exactly what it was just sent. It rounds to its tuning step, and Hamlib may
answer from a cache or with an earlier frequency. If such a difference were taken for the operator's
tuning, it would be followed in every cycle, and the frequency would creep away.

So the detector keeps the frequencies sent in the last second, and the *roundings* that the radio
might be using: each common tuning step, rounded down, to the nearest or up. A frequency is ours if
some rounding of something sent gives it. Each such frequency rules out the roundings that do not
fit it, so the test grows stricter as the radio's real step is learnt.
"""

import math
from enum import Enum, auto
from typing import NamedTuple

SETTLED_S = 0.6  # Hamlib's cache lasts for half a second; after this, the radio itself answers
_LAG_S = 1.0  # how long a replaced frequency may still be shown: the cache, plus a slow answer
_EXACT_HZ = 2  # this near counts as exact; it is under half of the finest step below
_STEPS_HZ = (5, 10, 20, 25, 50, 100, 125, 200, 250, 500, 1000, 2000, 2500, 5000, 6250, 10_000,
             12_500, 20_000, 25_000)  # fmt: skip


class Verdict(Enum):
    """Who caused the frequency that the radio shows."""

    OURS = auto()  # it is one that we sent, exactly or rounded
    # It was exact, and is now rounded. Either a cache had hidden the radio's coarse step, or the
    # operator has tuned to a round number.
    DOUBTFUL = auto()
    STUCK = auto()  # not ours, and the same as last time: the radio ignores what we send
    MOVED = auto()  # not ours, and changed: the dial, or another program


class _Rounding(NamedTuple):
    step_hz: int
    # The range of shown minus sent, in steps: -1 to 0 rounds down, and 0 to 1 rounds up.
    least: float
    most: float

    def gives(self, sent_hz: int, shown_hz: int) -> bool:
        error = (shown_hz - sent_hz) / self.step_hz
        on_step = shown_hz % self.step_hz == 0
        return on_step and self.least <= error <= self.most and abs(error) < 1


_ROUNDINGS = tuple(_Rounding(s, low, low + 1) for s in _STEPS_HZ for low in (-1, -0.5, 0))


class DialDetector:
    """Of one VFO, on one connection and in one mode."""

    def __init__(self) -> None:
        # A change counts as the operator's only after the radio has reported our frequency.
        self.confirmed = False
        self._sent: list[tuple[float, int]] = []  # times and frequencies, oldest first
        self._roundings = _ROUNDINGS  # those that the radio may still have
        self._step_known = False
        self._last_hz: int | None = None
        self._was_exact = False

    def sent(self, frequency_hz: int, now_s: float) -> None:
        self._sent.append((now_s, frequency_hz))
        self._forget(now_s)

    def adopt(self, shown_hz: int) -> None:
        """Treat the operator's frequency as if we had sent it."""
        self._sent, self._last_hz, self.confirmed = [(-math.inf, shown_hz)], shown_hz, True

    def judge(self, shown_hz: int, now_s: float) -> Verdict:
        self._forget(now_s)
        last_hz, self._last_hz = self._last_hz, shown_hz
        exact = any(abs(shown_hz - sent_hz) <= _EXACT_HZ for _, sent_hz in self._sent)
        was_exact, self._was_exact = self._was_exact, exact
        if exact:
            # An exact answer may be only the cache's echo, so learn from it once that has expired.
            if not self._step_known and now_s - self._sent[-1][0] >= SETTLED_S:
                self._roundings, self._step_known = self._fitting(shown_hz), True
        elif not (fitting := self._fitting(shown_hz)):
            return Verdict.STUCK if shown_hz == last_hz else Verdict.MOVED
        elif was_exact and not self._step_known:
            self._was_exact = False
            return Verdict.DOUBTFUL
        else:
            self._roundings, self._step_known = fitting, True
        self.confirmed = True
        return Verdict.OURS

    def is_rounding(self, shown_hz: int) -> bool:
        return bool(self._fitting(shown_hz))

    def _fitting(self, shown_hz: int) -> tuple[_Rounding, ...]:
        return tuple(
            rounding
            for rounding in self._roundings
            if any(rounding.gives(sent_hz, shown_hz) for _, sent_hz in self._sent)
        )

    def _forget(self, now_s: float) -> None:
        """Drop the frequencies that were replaced too long ago to be shown any more."""
        while len(self._sent) > 1 and self._sent[1][0] < now_s - _LAG_S:
            del self._sent[0]
