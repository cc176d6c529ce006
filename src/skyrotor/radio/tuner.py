"""Keeps one radio on a channel: what to send it and when, and what to make of its answers.

All time and all bytes come through the `Wire`, so the same code runs on the virtual clock.
"""

import contextlib
import logging
import math
from collections import Counter, deque
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from functools import partial

from skyrotor.radio.channel import LINKS, Link, Tuning, megahertz, step_hz
from skyrotor.radio.dial import SETTLED_S, DialDetector, Verdict
from skyrotor.radio.rigctl import RadioError, RefusedError, Rig, Wire
from skyrotor.sky.target import TargetError

log = logging.getLogger("skyrotor")

LOWEST_HZ = 10_000  # that a radio is ever sent
_RECONNECT_S = 1.0
_IDLE_S = 0.25
_PROBE_S = 2.0
_CYCLE_S = (0.05, 0.25)  # the shortest and the longest, if the radio answers at once
_RATE_FRESH_S = 1.0
_TAKEN_AFTER = 0.75  # of its answer's time: Hamlib reads a frequency back before it confirms it
_RETRY_S = 0.5
_SETTING_RETRY_S = 3.0
_SETTING_TRIES = 10
_PATIENCE_S = 3.0  # before a refusal is a warning
_AFTER_TRANSMITTING_S = 1.0
_TURNING_S = 0.4  # the receiver is left to the operator for this long after the dial has moved
_SWAPPED_S = 1.0
_SWAP_CHECK_S = 3.0
_NOTICE_S = 10.0


class _Duration:
    """How long something usually takes. One stall does not move it, as it would a mean."""

    def __init__(self, guess_s: float = 0.0) -> None:
        self.usual_s = guess_s
        self._latest_s = deque[float](maxlen=5)

    def add(self, seconds: float) -> None:
        self._latest_s.append(min(seconds, 2.0))
        self.usual_s = sorted(self._latest_s)[len(self._latest_s) // 2]


@dataclass
class _Vfo:
    """What is known of one link on the radio."""

    link: Link
    split: bool  # it is the transmit side of a split, which cannot be read without a swap
    dial: DialDetector = field(default_factory=DialDetector)
    answer: _Duration = field(default_factory=_Duration)  # to a new frequency
    sent_hz: int | None = None
    due: bool = True  # to be sent, however small the change
    left_until_s: float = -math.inf
    refused_s: float = math.inf  # since when
    astray_s: float = math.inf


class Tuner:
    """One radio. The station calls `use` and sets `released`; it runs by itself in between."""

    def __init__(
        self, wire: Wire, address: str | None, link: Link, split_vfo: str | None = None
    ) -> None:
        self.tuning: Tuning | None = None
        self.released = False  # hang up, as SDR++ serves only one program at a time
        self.connected = False
        self.set_hz: dict[Link, int] = {}
        self.wire = wire
        radio = "uplink radio" if link == "uplink" else "radio"
        self.title = f"The {radio} at {address}" if address else f"The simulated {radio}"
        self.link = link
        self.split_vfo = split_vfo
        self._trouble: str | None = None
        self._unanswered = Counter[str]()
        self._session: _Session | None = None

    def use(self, tuning: Tuning | None) -> None:
        """Keep the radio on this, if it has the radio's link. None leaves the radio where it is."""
        if tuning and tuning is not self.tuning:
            self.set_hz = {}
            self._unanswered.clear()
        self.tuning = tuning if tuning and tuning.satellite_hz(self.link) else None

    def warning(self) -> str | None:
        trouble = self._trouble or (self._session and self._session.trouble())
        return f"{self.title} {trouble}" if trouble else None

    async def run(self) -> None:
        """Connect, and connect again after any failure, until cancelled."""
        while True:
            if self.released:
                self._trouble = None
                await self.wire.sleep(_IDLE_S)
                continue
            try:
                await self._converse()
                continue
            except RadioError as error:
                self._trouble = str(error)
            except Exception:  # a bug must cost neither the antenna nor the next pass
                if self._trouble != _BUG:
                    log.exception("Failed while tuning")
                self._trouble = _BUG
            await self.wire.sleep(_RECONNECT_S)

    async def _converse(self) -> None:
        try:
            await self.wire.open()
            rig = Rig(self.wire, self._unanswered)
            await rig.greet()
            probed_s = self.wire.now_s()
            while not self.released:
                if self.tuning is None:
                    self._session = None
                    self._answers()
                    await self.wire.sleep(_IDLE_S)
                    if self.wire.now_s() >= probed_s + _PROBE_S:
                        with contextlib.suppress(RefusedError):
                            await rig.frequency_hz()
                        probed_s = self.wire.now_s()
                    continue
                if self._session is None or self._session.tuning is not self.tuning:
                    self._session = _Session(self, rig, self.tuning)
                try:
                    pause_s = await self._session.cycle()
                except TargetError:  # it has decayed, and the tick is about to give it up
                    pause_s = _IDLE_S
                self._answers()
                await self.wire.sleep(pause_s)
        finally:
            self.connected, self._session = False, None
            self.wire.close()

    def _answers(self) -> None:
        if not self.connected:
            log.info("%s answers", self.title)
        self.connected, self._trouble = True, None


_BUG = "is not tuned, as skyrotor has failed. Please report the log's last lines."


class _Session:
    """One channel on one connection."""

    def __init__(self, tuner: Tuner, rig: Rig, tuning: Tuning) -> None:
        self.tuning = tuning
        self._tuner = tuner
        self._rig = rig
        self._wire = tuner.wire
        self._troubles: dict[str, tuple[str, float]] = {}  # each with the time that it lapses
        self._transmitted_s = -math.inf
        self._transmitting: bool | None = None  # as last asked
        self._cycle = _Duration(_CYCLE_S[0])  # from one start to the next, but for a swap check
        self._swap_check = _Duration()
        self._began_s: float | None = None
        self._stands_s = 0.0  # for how long the frequencies of this cycle will stand
        self._period_s, self._period_ends_s = _CYCLE_S[1], -math.inf
        self._start_over()

    def trouble(self) -> str | None:
        now_s = self._wire.now_s()
        return next((text for text, ends_s in self._troubles.values() if ends_s > now_s), None)

    def _start_over(self) -> None:
        tuner, channel = self._tuner, self.tuning.channel
        self._own = _Vfo(tuner.link, split=False)
        self._split: _Vfo | None = None  # once the radio has agreed to it
        self._swapped_s = math.inf
        self._receiver_selected = True  # as far as is known
        self._swap_check_s = math.inf
        self._settings_s = -math.inf
        self._tries_left = _SETTING_TRIES
        self._settings: dict[str, Callable[[], Awaitable[None]]] = {}
        split = tuner.split_vfo is not None and channel.uplink is not None
        if split:
            self._settings["split"] = self._set_split
        self._settings[f"the mode {self.tuning.mode(tuner.link)}"] = self._set_own_mode
        if split:
            self._settings[f"the mode {channel.uplink_mode} in split"] = self._set_split_mode
        if channel.tone_hz and (split or tuner.link == "uplink"):
            tone = partial(self._set_tone, channel.tone_hz)
            self._settings[f"the tone {channel.tone_hz:.1f} Hz"] = tone
        self._all_settings = set(self._settings)

    async def cycle(self) -> float:
        """Look at the radio, and retune it if need be. Return how long to pause."""
        began_s = self._wire.now_s()
        if self._began_s is not None:
            self._cycle.add(began_s - self._began_s)
        self._began_s = began_s
        hasty = self._is_hasty()
        self._rig.in_haste = hasty and self._receiver_selected
        transmitting = self._transmitting if hasty else await self._is_transmitting()
        checks_swap = began_s >= self._swap_check_s and not self._has_just_transmitted()
        self._stands_s = self._cycle.usual_s + checks_swap * self._swap_check.usual_s
        if self._settings and not transmitting and began_s >= self._settings_s:
            await self._make_settings()
            self._began_s = None
        if self._own.sent_hz is None:
            if not transmitting:
                await self._retune(self._own)
        elif await self._look(transmitting, hasty):
            await self._retune(self._own)
        if self._split and (transmitting is not False or self._swapped_s == math.inf):
            await self._retune(self._split)
        self._rig.in_haste = False
        if checks_swap and self._split and not self._has_just_transmitted():
            await self._check_for_unseen_swap()
        if began_s >= self._period_ends_s:
            self._period_s, self._period_ends_s = self._half_step_s(), began_s + _RATE_FRESH_S
        return max(began_s + self._period_s - self._wire.now_s(), 0.001)

    def _is_hasty(self) -> bool:
        """Return whether the shift runs so fast, and all is so well, that the PTT goes unasked.

        The frequency is still read. That keeps the dial, and the downlink off the transmitter.
        """
        return (
            self._period_s <= _CYCLE_S[0]
            and self._own.dial.following
            and not (self._settings or self._transmitting or self._has_just_transmitted())
            and all(vfo.refused_s == math.inf for vfo in (self._own, self._split) if vfo)
        )

    def _half_step_s(self) -> float:
        """Return the time in which a link drifts by half a step."""
        now_s, (shortest_s, period_s) = self._wire.now_s(), _CYCLE_S
        for vfo in filter(None, (self._own, self._split)):
            here_hz, there_hz = (self.tuning.radio_hz(vfo.link, now_s + s) for s in (0, 1))
            if rate_hz_s := abs(there_hz - here_hz):
                period_s = min(period_s, step_hz(self.tuning.mode(vfo.link)) / 2 / rate_hz_s)
        return max(period_s, shortest_s)

    async def _is_transmitting(self) -> bool | None:
        transmitting = self._transmitting = await self._rig.is_transmitting()
        if transmitting:
            self._transmitted_s, self._receiver_selected = self._wire.now_s(), True
        elif self._split and self._has_just_transmitted():
            self._split.due = True  # it may have said yes, and done nothing
        return transmitting

    def _has_just_transmitted(self) -> bool:
        return self._wire.now_s() < self._transmitted_s + _AFTER_TRANSMITTING_S

    async def _make_settings(self) -> None:
        self._tries_left -= 1
        for name, make in list(self._settings.items()):
            try:
                await make()
                self._troubles.pop(name, None)
            except RefusedError as refusal:
                remedy = _NO_SPLIT if "split" in name else "Set it on the radio itself."
                self._warn(name, f"refuses {name} (error {refusal.code}). {remedy}")
                if self._tries_left and not refusal.for_good:
                    continue
            del self._settings[name]
        self._settings_s = self._wire.now_s() + _SETTING_RETRY_S
        # A new mode may have moved the frequency, and may have another step.
        self._own.dial, self._own.sent_hz = DialDetector(), None
        if self._split:
            self._split.due = True

    async def _set_split(self) -> None:
        assert self._tuner.split_vfo
        await self._rig.set_split(self._tuner.split_vfo)
        self._split = _Vfo("uplink", split=True)

    async def _set_own_mode(self) -> None:
        await self._set_mode(self._own)

    async def _set_split_mode(self) -> None:
        await self._set_mode(self._agreed_split())

    def _agreed_split(self) -> _Vfo:
        if self._split is None:
            raise RefusedError(-9 if "split" in self._settings else -11)
        return self._split

    async def _set_mode(self, vfo: _Vfo) -> None:
        if mode := self.tuning.mode(vfo.link):
            await self._retune(vfo)  # first, as a change of band recalls that band's last mode
            await self._rig.set_mode(mode, split=vfo.split)

    async def _set_tone(self, tone_hz: float) -> None:
        await self._rig.set_tone(tone_hz)
        if self._split:
            await self._rig.set_split_tone(tone_hz)

    async def _look(self, transmitting: bool | None, hasty: bool) -> bool:
        """Read the radio's frequency, and act on that. Return whether it may be set."""
        vfo = self._own
        if (reading_hz := await self._read()) is None:
            return not (transmitting or hasty)
        now_s = self._wire.now_s()
        if self._shows_uplink(reading_hz):
            self._receiver_selected &= not hasty
            self._wait_out_swap(transmitting, now_s)
            return False  # or the transmitter would be put on the downlink
        self._swapped_s = math.inf
        self._troubles.pop("swapped", None)
        verdict = vfo.dial.judge(reading_hz, now_s)
        if verdict is Verdict.OURS:
            vfo.astray_s = math.inf
            self._troubles.pop("astray", None)
            return True
        self._rig.in_haste = False
        if verdict is not Verdict.STUCK and await self._follow_dial(reading_hz, verdict):
            return False
        vfo.dial.following, vfo.due = False, True
        if hasty:
            return False  # it may be transmitting, which the next cycle asks
        if self._has_just_transmitted():
            return self._transmitted_s < now_s and transmitting is False
        vfo.astray_s = min(vfo.astray_s, now_s)
        if now_s > vfo.astray_s + _PATIENCE_S and abs(reading_hz - (vfo.sent_hz or 0)) > 1000:
            self._warn("astray", _ASTRAY)
        return True

    async def _read(self) -> int | None:
        try:
            return await self._rig.frequency_hz()
        except RefusedError:
            self._own.dial.following = False
            return None

    def _shows_uplink(self, reading_hz: int) -> bool:
        if self._own.link == "uplink" or self.tuning.channel.uplink is None:
            return False
        if abs(reading_hz - (self._own.sent_hz or 0)) < 100_000:
            return False
        return abs(reading_hz - self.tuning.radio_hz("uplink", self._wire.now_s())) < 50_000

    async def _check_for_unseen_swap(self) -> None:
        """A swap just before a retune leaves the downlink on both VFOs, and the modes crossed."""
        self._swap_check_s = math.inf
        self._agreed_split().due = True
        downlink_mode, uplink_mode = map(self.tuning.mode, LINKS)
        crossable = downlink_mode != uplink_mode and not self._troubles.keys() & self._all_settings
        if not (crossable and uplink_mode):
            return
        asked_s, mode = self._wire.now_s(), await self._rig.mode()
        self._swap_check.add(took_s := self._wire.now_s() - asked_s)
        if self._began_s is not None:
            self._began_s += took_s
        # While it transmits, a radio may show the transmitter's mode.
        if mode == uplink_mode and not await self._is_transmitting():
            self._start_over()

    def _wait_out_swap(self, transmitting: bool | None, now_s: float) -> None:
        self._own.dial.following, self._own.due = False, True
        if transmitting is not False:
            self._transmitted_s = now_s
        self._swapped_s = math.inf if transmitting else min(self._swapped_s, now_s)
        if transmitting is False and now_s > self._swapped_s + _SWAPPED_S:
            self._start_over()
        elif now_s > self._swapped_s + _PATIENCE_S:
            self._warn("swapped", _SWAPPED)

    async def _follow_dial(self, reading_hz: int, verdict: Verdict) -> bool:
        """Return whether it was the operator, whose frequency is then taken up."""
        vfo, tuning = self._own, self.tuning
        has_dial = tuning.follows_dial and tuning.channel.downlink.width_hz > 0
        if not (has_dial and vfo.link == "downlink" and vfo.dial.following):
            return False
        # Asked again, as a short transmission may have come and gone since.
        if await self._is_transmitting() or self._has_just_transmitted():
            return False
        turned_s, again_hz = self._wire.now_s(), await self._read()
        if again_hz is None:
            return False
        if again_hz != reading_hz:
            if verdict is Verdict.MOVED and vfo.dial.is_rounding(again_hz):
                return True  # it may be passing a round number: the next reading will tell
            verdict = vfo.dial.judge(again_hz, turned_s)
        if verdict is Verdict.OURS:
            return False
        if verdict is Verdict.DOUBTFUL and await self._is_own_step(again_hz):
            return False
        if not tuning.turn_to(again_hz, turned_s):
            if not self._shows_uplink(again_hz):
                self._warn("outside", _OUTSIDE.format(tuning.channel.downlink), _NOTICE_S)
            return False
        if verdict is Verdict.MOVED:
            vfo.dial.adopt(again_hz)
            vfo.sent_hz = self._tuner.set_hz[vfo.link] = again_hz
            vfo.left_until_s = self._wire.now_s() + _TURNING_S
        return True

    async def _is_own_step(self, reading_hz: int) -> bool:
        """Send the last frequency again, and see whether the radio rounds it to that reading."""
        vfo = self._own
        assert vfo.sent_hz is not None
        if not await self._send(vfo, vfo.sent_hz):
            return True
        await self._wire.sleep(SETTLED_S + 0.05)
        self._began_s = None
        if (settled_hz := await self._read()) is None:
            return True
        vfo.dial.judge(settled_hz, self._wire.now_s())
        return settled_hz == reading_hz or vfo.dial.is_rounding(reading_hz)

    async def _retune(self, vfo: _Vfo) -> None:
        now_s = self._wire.now_s()
        if now_s < vfo.left_until_s:
            return
        # For the middle of the time that the frequency will stand, which halves the worst error.
        ahead_s = _TAKEN_AFTER * vfo.answer.usual_s + self._stands_s / 2
        wanted_hz = self.tuning.radio_hz(vfo.link, now_s + ahead_s)
        if wanted_hz < LOWEST_HZ:
            self._warn(vfo.link, _BELOW_OSCILLATOR.format(vfo.link))
            return
        least_hz: float = step_hz(self.tuning.mode(vfo.link))
        if self._period_s < _CYCLE_S[1]:
            least_hz *= 0.75  # a cycle is half a step, so a whole would often become one and a half
        if vfo.sent_hz is not None and not vfo.due and abs(wanted_hz - vfo.sent_hz) < least_hz:
            return
        taken = await self._send(vfo, round(wanted_hz))
        unconfirmed = taken and not vfo.split and not vfo.dial.following
        if unconfirmed and (reading_hz := await self._read()) is not None:
            vfo.dial.judge(reading_hz, self._wire.now_s())

    async def _send(self, vfo: _Vfo, frequency_hz: int) -> bool:
        began_s = self._wire.now_s()
        try:
            await self._rig.set_frequency(frequency_hz, split=vfo.split)
        except RefusedError as refusal:
            vfo.due, vfo.left_until_s = True, self._wire.now_s() + _RETRY_S
            vfo.refused_s = began_s if self._has_just_transmitted() else min(vfo.refused_s, began_s)
            if began_s > vfo.refused_s + _PATIENCE_S:
                band = megahertz(round(self.tuning.satellite_hz(vfo.link) or 0, -6))[:-4]
                self._warn(vfo.link, _REFUSED.format(vfo.link, band, refusal.code))
            return False
        now_s = self._wire.now_s()
        vfo.answer.add(now_s - began_s)
        vfo.dial.sent(frequency_hz, now_s)
        if self._split and not vfo.split:
            self._swap_check_s = min(self._swap_check_s, now_s + _SWAP_CHECK_S)
        vfo.sent_hz, vfo.due, vfo.refused_s = frequency_hz, False, math.inf
        if self._tuner.tuning is self.tuning:  # it may have changed while the radio answered
            self._tuner.set_hz[vfo.link] = frequency_hz
        self._troubles.pop(vfo.link, None)
        return True

    def _warn(self, topic: str, text: str, lasts_s: float = math.inf) -> None:
        self._troubles[topic] = text, self._wire.now_s() + lasts_s


_NO_SPLIT = "Check radio.split_vfo. If it cannot work split, give radio.uplink a second radio."
_ASTRAY = (
    "does not stay where it is tuned. End any other program that tunes it; in SDR++, tick Tuning."
)
_SWAPPED = (
    "shows the uplink, so its downlink is not corrected. "
    "Unless it is transmitting, swap its VFOs back."
)
_OUTSIDE = "was put back, as it had left the passband of {} MHz. `tune off` frees the dial."
_BELOW_OSCILLATOR = (
    "cannot reach this {0}, which is below the converter's oscillator. "
    "Choose another channel, or change radio.{0}_lo_hz."
)
_REFUSED = (
    "refuses the {} near {} MHz (error {}). Check that it covers that band, is out of memory "
    "mode, and can work split if it is asked to."
)
