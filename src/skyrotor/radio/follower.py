"""Keeps one VFO on one link's frequency: when a retune is worth it, and what to aim at.

A frequency stays in force until the next one is sent. So it is aimed at the middle of that time,
which halves the worst error, compared with aiming at its start. A *step* is the error that is worth
a retune in the present mode (`channel.step_hz`).
"""

import math
from collections import deque
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from skyrotor.radio.channel import Link, Tuning, step_hz
from skyrotor.radio.dial import DialDetector
from skyrotor.radio.rigctl import RefusedError
from skyrotor.radio.settings import COVERS, LOWEST_HZ
from skyrotor.radio.troubles import PATIENCE_S, Condition, Problem, Troubles

# Doppler drifts half a step per cycle. Waiting for a whole step would often mean retuning a cycle
# late, at one and a half, so the radio is retuned at this many steps.
_RETUNE_AT_STEPS = 0.75
# A new frequency takes effect at about this fraction of the wait for the answer. The rest of the
# wait is Hamlib reading the frequency back.
_TAKES_EFFECT_AT = 0.75
_LONGEST_DELAY_S = 2.0  # as `tcp.ANSWER_S`: a slower answer ends the connection
_RETRY_S = 0.5  # the pause after a refused frequency
# For a VFO that is spared, as each retune interrupts reception. Both are round figures.
_SPARED_STEP_HZ = 50  # a voice this far off is still clear
_DIAL_RESTS_S = 1.0  # the operator has then finished tuning, and may be about to call

OWN_OSCILLATOR = (
    "Give the channel its own {0}_lo_hz: 0 for no converter, or the oscillator of one that lies "
    "above the signal."
)
_BELOW_OSCILLATOR = "cannot reach this {0}, which is below radio.{0}_lo_hz. " + OWN_OSCILLATOR


class Duration:
    """How long something usually takes: the median of the last five, so one delay is ignored."""

    def __init__(self, guess_s: float = 0.0) -> None:
        self.usual_s = guess_s
        self._latest_s = deque[float](maxlen=5)

    def add(self, seconds: float) -> None:
        self._latest_s.append(min(seconds, _LONGEST_DELAY_S))
        self.usual_s = sorted(self._latest_s)[len(self._latest_s) // 2]


@dataclass
class Context:
    """What the followers of one radio share with its session."""

    tuning: Tuning
    now_s: Callable[[], float]
    troubles: Troubles
    on_frequency: Callable[[Link, int], None]
    has_just_transmitted: Callable[[], bool]
    stands_s: float = 0.0  # how long the frequencies sent in this cycle will stay in force
    keeps_pace: bool = False  # a cycle lasts only as long as Doppler takes to drift half a step


class Follower:
    def __init__(
        self,
        context: Context,
        link: Link,
        set_frequency: Callable[[int], Awaitable[None]],
        every_s: float = 0.0,
    ) -> None:
        """With `every_s`, the VFO is spared: Doppler retunes it no more often than that."""
        self.link = link
        self.dial = DialDetector()
        self.sent_hz: int | None = None
        self.must_send = True  # send at the next chance, however small the change
        self.paused_until_s = -math.inf  # send nothing before this
        self.refusing = Condition()
        self._context, self._set_frequency, self._every_s = context, set_frequency, every_s
        self._answer = Duration()  # how long a new frequency takes
        self._tried_s = -math.inf
        self._satellite_hz = context.tuning.satellite_hz(link)
        self._moved_s: float | None = None  # when that last changed, if it has not been sent since

    def wanted_hz(self) -> int:
        """Return what to send now. If that is out of the radio's reach, warn as well."""
        context = self._context
        ahead_s = _TAKES_EFFECT_AT * self._answer.usual_s + max(context.stands_s, self._every_s) / 2
        wanted_hz = round(context.tuning.radio_hz(self.link, context.now_s() + ahead_s))
        if wanted_hz < LOWEST_HZ:
            self._warn(_BELOW_OSCILLATOR.format(self.link))
        return wanted_hz

    async def retune(self) -> bool:
        """Return whether a new frequency was due, and the radio accepted it."""
        context = self._context
        if context.now_s() < self.paused_until_s or self._is_resting():
            return False
        if (wanted_hz := self.wanted_hz()) < LOWEST_HZ:
            return False
        least_hz: float = step_hz(context.tuning.mode(self.link))
        if self._every_s:
            least_hz, self.must_send = max(least_hz, _SPARED_STEP_HZ), False
        elif context.keeps_pace:
            least_hz *= _RETUNE_AT_STEPS
        near_enough = self.sent_hz is not None and abs(wanted_hz - self.sent_hz) < least_hz
        return (self.must_send or not near_enough) and await self.send(wanted_hz)

    def _is_resting(self) -> bool:
        """A spared VFO waits its time, unless the operator has moved in the passband."""
        if not self._every_s:
            return False
        now_s, satellite_hz = self._context.now_s(), self._context.tuning.satellite_hz(self.link)
        if satellite_hz != self._satellite_hz:
            self._satellite_hz, self._moved_s = satellite_hz, now_s
        if self._moved_s is not None:
            return now_s < self._moved_s + _DIAL_RESTS_S
        return now_s < self._tried_s + self._every_s

    async def send(self, frequency_hz: int) -> bool:
        """Return whether the radio accepted it."""
        context = self._context
        began_s = self._tried_s = context.now_s()
        self._moved_s = None
        try:
            await self._set_frequency(frequency_hz)
        except RefusedError as refusal:
            self.must_send, self.paused_until_s = True, context.now_s() + _RETRY_S
            if context.has_just_transmitted():  # refusals are normal then, so the count starts anew
                self.refusing.clear()
            self.refusing.note(began_s)
            if self.refusing.has_lasted(PATIENCE_S, began_s):
                satellite_hz = context.tuning.satellite_hz(self.link) or 0
                what = f"the {self.link} near {satellite_hz / 1e6:.0f} MHz"
                self._warn(f"refuses {what} (error {refusal.code}). {COVERS}")
            return False
        self._answer.add(context.now_s() - began_s)
        self.note_sent(frequency_hz)
        self.must_send = False
        return True

    def note_sent(self, frequency_hz: int) -> None:
        now_s = self._tried_s = self._context.now_s()
        self.dial.sent(frequency_hz, now_s)
        self.sent_hz = frequency_hz
        self.refusing.clear()
        self._context.on_frequency(self.link, frequency_hz)
        self._context.troubles.set(self.link, None)

    def _warn(self, text: str) -> None:
        self._context.troubles.set(self.link, Problem(text, unsafe=self.link == "uplink"))
