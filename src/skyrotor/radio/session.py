"""Keeps one radio on one channel: what to send it and when, and what to make of its answers.

Doppler shift moves a 435 MHz signal by up to 300 Hz a second, so the radio must be retuned often.
But it answers slowly, its operator may turn the dial or swap its VFOs, and while it transmits it
may show the uplink in place of the downlink. Sending the downlink then would put the transmitter on
the downlink. So the session looks before it sends. Each *cycle* does this:

1. Ask whether the radio is transmitting (`_Ptt`), except at the fast `_Pace`.
2. Make any *settings* that are still to be made: split, modes and tone.
3. Read the frequency, and decide which `_State` the radio is in. `dial` helps with that.
4. Retune the radio's own VFO, if that state allows it and the error is worth a retune.
5. In split, retune the transmit VFO too. That one is never read back.

The *own* VFO is the one that the radio shows: the receiver's, unless this is a second radio for the
uplink. A *step* is the error that is worth a retune in the present mode (`channel.step_hz`).

No real radio has been measured. A limit below that gives no source is a round figure, chosen for
the purpose that it states and tested against the simulated radio.
"""

import math
from collections import deque
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import partial

from skyrotor.radio.channel import LINKS, Link, Tuning, megahertz, step_hz
from skyrotor.radio.dial import SETTLED_S, DialDetector, Verdict
from skyrotor.radio.rigctl import NOT_AVAILABLE, REJECTED, RefusedError, Rig, Wire

# A cycle lasts as long as Doppler takes to drift by half a step, within these bounds.
_SHORTEST_CYCLE_S = 0.05  # Hamlib's dummy radio takes about 45 ms to set one frequency
_LONGEST_CYCLE_S = 0.25  # so that the dial and the PTT are still noticed promptly
_RATE_FRESH_S = 1.0  # the drift changes slowly, so its rate is worked out only this often
# Doppler drifts half a step per cycle. Waiting for a whole step would often mean retuning a cycle
# late, at one and a half, so the radio is retuned at this many steps.
_RETUNE_AT_STEPS = 0.75
# A new frequency takes effect at about this fraction of the wait for the answer. The rest of the
# wait is Hamlib reading the frequency back.
_TAKES_EFFECT_AT = 0.75
_LONGEST_DELAY_S = 2.0  # as `tcp.ANSWER_S`: a slower answer ends the connection

_RETRY_S = 0.5  # the pause after a refused frequency
# A radio may refuse a setting only for now, as while it transmits. So try for about half a minute.
_SETTING_RETRY_S = 3.0
_SETTING_TRIES = 10
_PATIENCE_S = 3.0  # trouble that passes sooner gives no warning
_NOTICE_S = 10.0  # how long a warning about a single event is shown

# For this long after a transmission, a strange frequency is not taken for the dial, nor a refusal
# for a fault. It outlasts Hamlib's cache of half a second, which may still show the uplink.
_AFTER_TRANSMITTING_S = 1.0
_TURNING_S = 0.4  # after the dial has moved, send nothing for this long, as it may still be turning
_SWAPPED_S = 1.0  # showing the uplink this long while receiving means swapped VFOs, not the cache
_SWAP_CHECK_S = 3.0  # between checks for a hidden swap, each of which costs a question

# A frequency is the uplink if it is this near to it, and this far from what we last sent. Both are
# well above any Doppler shift at 435 MHz (about 10 kHz), and far below the gap between two bands.
_NEAR_UPLINK_HZ = 50_000
_FAR_FROM_SENT_HZ = 100_000
_ASTRAY_HZ = 1000  # a radio that stays nearer than this to its frequency gives no warning
_LOWEST_HZ = 10_000  # less than this comes only of a converter's oscillator that does not fit


class _State(Enum):
    """What a cycle finds the own VFO doing. `Session._may_retune` says what follows from each."""

    UNTUNED = auto()  # nothing has been sent since the settings were made
    ON_FREQUENCY = auto()  # it shows what we sent, allowing for rounding and delay
    DIAL_TURNED = auto()  # the operator is tuning it
    SHOWS_UPLINK = auto()  # it is transmitting, or its VFOs have been swapped
    MAY_BE_TRANSMITTING = auto()  # it is off frequency, and a transmission could be why
    ASTRAY = auto()  # it is off frequency for some other reason, and is to be put back
    UNREADABLE = auto()  # it refuses to give its frequency


class _Ptt(Enum):
    RECEIVING = auto()
    TRANSMITTING = auto()
    UNKNOWN = auto()  # the radio does not tell, as SDR programs do not


class _Pace(Enum):
    NORMAL = auto()
    # Doppler runs so fast that every question costs accuracy, and nothing is amiss, so the PTT is
    # not asked. The frequency is still read, which shows both the dial and a transmission.
    FAST = auto()


class _Condition:
    """Something that is so or not, and that matters once it has lasted for a while."""

    def __init__(self) -> None:
        self._since_s = math.inf

    @property
    def present(self) -> bool:
        return self._since_s < math.inf

    def note(self, now_s: float) -> None:
        self._since_s = min(self._since_s, now_s)

    def clear(self) -> None:
        self._since_s = math.inf

    def has_lasted(self, seconds: float, now_s: float) -> bool:
        return now_s > self._since_s + seconds


class _Duration:
    """How long something usually takes: the median of the last five, so one delay is ignored."""

    def __init__(self, guess_s: float = 0.0) -> None:
        self.usual_s = guess_s
        self._latest_s = deque[float](maxlen=5)

    def add(self, seconds: float) -> None:
        self._latest_s.append(min(seconds, _LONGEST_DELAY_S))
        self.usual_s = sorted(self._latest_s)[len(self._latest_s) // 2]


@dataclass
class _Vfo:
    """What is known of one link on the radio."""

    link: Link
    split: bool  # it is the transmit side of a split, which cannot be read without a swap
    dial: DialDetector = field(default_factory=DialDetector)
    answer: _Duration = field(default_factory=_Duration)  # how long a new frequency takes
    sent_hz: int | None = None
    must_send: bool = True  # send at the next chance, however small the change
    paused_until_s: float = -math.inf  # send nothing before this
    refusing: _Condition = field(default_factory=_Condition)
    astray: _Condition = field(default_factory=_Condition)


class Session:
    """One channel on one connection."""

    def __init__(
        self,
        rig: Rig,
        wire: Wire,
        tuning: Tuning,
        link: Link,
        split_vfo: str | None,
        on_frequency: Callable[[Link, int], None],
    ) -> None:
        """`on_frequency` is told of each frequency that the radio accepts or the dial chooses."""
        self.tuning = tuning
        self._rig = rig
        self._wire = wire
        self._link = link
        self._split_vfo = split_vfo
        self._on_frequency = on_frequency
        self._troubles: dict[str, tuple[str, float]] = {}  # by topic: a warning, and when it lapses
        self._transmitted_s = -math.inf  # when it was last seen or suspected to transmit
        self._ptt = _Ptt.UNKNOWN  # as last asked
        self._cycle = _Duration(_SHORTEST_CYCLE_S)  # from start to start, less any swap check
        self._swap_check = _Duration()
        self._began_s: float | None = None  # None: this cycle is unusual, so do not time it
        self._stands_s = 0.0  # how long the frequencies sent in this cycle will stay in force
        self._period_s, self._period_ends_s = _LONGEST_CYCLE_S, -math.inf  # the cycle aimed for
        self._start_over()

    def trouble(self) -> str | None:
        now_s = self._wire.now_s()
        return next((text for text, ends_s in self._troubles.values() if ends_s > now_s), None)

    def _start_over(self) -> None:
        """Forget what the radio was sent, and list the settings that the channel needs."""
        channel = self.tuning.channel
        self._own = _Vfo(self._link, split=False)
        self._split: _Vfo | None = None  # once the radio has agreed to it
        self._swapped = _Condition()  # it shows the uplink, and is not known to be transmitting
        self._receiver_selected = True  # as far as is known
        self._swap_check_s = math.inf  # when the next check is due
        self._settings_s = -math.inf  # when the settings may next be tried
        self._tries_left = _SETTING_TRIES
        self._settings: dict[str, Callable[[], Awaitable[None]]] = {}
        split = self._split_vfo is not None and channel.uplink is not None
        if split:
            self._settings["split"] = self._set_split
        self._settings[f"the mode {self.tuning.mode(self._link)}"] = self._set_own_mode
        if split:
            self._settings[f"the mode {channel.uplink_mode} in split"] = self._set_split_mode
        if channel.tone_hz and (split or self._link == "uplink"):
            tone = partial(self._set_tone, channel.tone_hz)
            self._settings[f"the tone {channel.tone_hz:.1f} Hz"] = tone
        self._all_settings = set(self._settings)

    async def cycle(self) -> float:
        """Look at the radio, and retune it if need be. Return how long to pause."""
        began_s = self._wire.now_s()
        if self._began_s is not None:
            self._cycle.add(began_s - self._began_s)
        self._began_s = began_s
        pace = self._pace()
        self._rig.uses_selected_vfo = pace is _Pace.FAST and self._receiver_selected
        ptt = self._ptt if pace is _Pace.FAST else await self._ask_ptt()
        checks_swap = began_s >= self._swap_check_s and not self._has_just_transmitted()
        self._stands_s = self._cycle.usual_s + checks_swap * self._swap_check.usual_s
        if self._settings and ptt is not _Ptt.TRANSMITTING and began_s >= self._settings_s:
            await self._make_settings()
            self._began_s = None
        if self._may_retune(await self._look(ptt, pace), ptt, pace):
            await self._retune(self._own)
        # With the VFOs swapped, the uplink would be written over the downlink.
        if self._split and not (ptt is _Ptt.RECEIVING and self._swapped.present):
            await self._retune(self._split)
        self._rig.uses_selected_vfo = False
        if checks_swap and self._split and not self._has_just_transmitted():
            await self._check_for_unseen_swap()
        if began_s >= self._period_ends_s:
            self._period_s, self._period_ends_s = self._half_step_s(), began_s + _RATE_FRESH_S
        return max(began_s + self._period_s - self._wire.now_s(), 0.001)

    @staticmethod
    def _may_retune(state: _State, ptt: _Ptt, pace: _Pace) -> bool:
        match state:
            case _State.ON_FREQUENCY | _State.ASTRAY:
                return True
            case _State.DIAL_TURNED | _State.SHOWS_UPLINK | _State.MAY_BE_TRANSMITTING:
                return False
            case _State.UNTUNED:
                return ptt is not _Ptt.TRANSMITTING
            case _State.UNREADABLE:  # at the fast pace, nothing shows that it is not transmitting
                return ptt is not _Ptt.TRANSMITTING and pace is _Pace.NORMAL

    def _pace(self) -> _Pace:
        transmits = self._ptt is _Ptt.TRANSMITTING or self._has_just_transmitted()
        refuses = any(vfo.refusing.present for vfo in (self._own, self._split) if vfo)
        all_is_well = self._own.dial.confirmed and not (self._settings or transmits or refuses)
        return _Pace.FAST if all_is_well and self._period_s <= _SHORTEST_CYCLE_S else _Pace.NORMAL

    def _half_step_s(self) -> float:
        """Return the time in which the faster link drifts by half a step, within bounds."""
        now_s, period_s = self._wire.now_s(), _LONGEST_CYCLE_S
        for vfo in filter(None, (self._own, self._split)):
            here_hz, there_hz = (self.tuning.radio_hz(vfo.link, now_s + s) for s in (0, 1))
            if rate_hz_s := abs(there_hz - here_hz):
                period_s = min(period_s, step_hz(self.tuning.mode(vfo.link)) / 2 / rate_hz_s)
        return max(period_s, _SHORTEST_CYCLE_S)

    async def _ask_ptt(self) -> _Ptt:
        answers = {True: _Ptt.TRANSMITTING, False: _Ptt.RECEIVING, None: _Ptt.UNKNOWN}
        self._ptt = answers[await self._rig.is_transmitting()]
        if self._ptt is _Ptt.TRANSMITTING:
            self._transmitted_s, self._receiver_selected = self._wire.now_s(), True
        elif self._split and self._has_just_transmitted():
            # While it transmitted, it may have acknowledged a new uplink without taking it.
            self._split.must_send = True
        return self._ptt

    def _has_just_transmitted(self) -> bool:
        return self._wire.now_s() < self._transmitted_s + _AFTER_TRANSMITTING_S

    async def _make_settings(self) -> None:
        """Try each outstanding setting. One that is refused stays listed while there is hope."""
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
            self._split.must_send = True

    async def _set_split(self) -> None:
        assert self._split_vfo
        await self._rig.set_split(self._split_vfo)
        self._split = _Vfo("uplink", split=True)

    async def _set_own_mode(self) -> None:
        await self._set_mode(self._own)

    async def _set_split_mode(self) -> None:
        await self._set_mode(self._agreed_split())

    def _agreed_split(self) -> _Vfo:
        """Return the transmit VFO. Without one, refuse: for good, if split has been given up."""
        if self._split is None:
            raise RefusedError(REJECTED if "split" in self._settings else NOT_AVAILABLE)
        return self._split

    async def _set_mode(self, vfo: _Vfo) -> None:
        if mode := self.tuning.mode(vfo.link):
            # The frequency goes first, as a change of band recalls that band's last mode.
            await self._retune(vfo)
            await self._rig.set_mode(mode, split=vfo.split)

    async def _set_tone(self, tone_hz: float) -> None:
        await self._rig.set_tone(tone_hz)
        if self._split:
            await self._rig.set_split_tone(tone_hz)

    async def _look(self, ptt: _Ptt, pace: _Pace) -> _State:
        """Read the own VFO and return its state. On the way, follow the dial and give warnings."""
        vfo = self._own
        if vfo.sent_hz is None:
            return _State.UNTUNED
        if (shown_hz := await self._read()) is None:
            return _State.UNREADABLE
        now_s = self._wire.now_s()
        if self._shows_uplink(shown_hz):
            if pace is _Pace.FAST:  # the operator may have selected the transmit VFO
                self._receiver_selected = False
            self._wait_out_swap(ptt, now_s)
            return _State.SHOWS_UPLINK
        self._swapped.clear()
        self._troubles.pop("swapped", None)
        verdict = vfo.dial.judge(shown_hz, now_s)
        if verdict is Verdict.OURS:
            vfo.astray.clear()
            self._troubles.pop("astray", None)
            return _State.ON_FREQUENCY
        self._rig.uses_selected_vfo = False
        if verdict is not Verdict.STUCK and await self._follow_dial(shown_hz, verdict):
            return _State.DIAL_TURNED
        vfo.dial.confirmed, vfo.must_send = False, True
        if pace is _Pace.FAST:  # the PTT was not asked; the next cycle will be normal, and ask it
            return _State.MAY_BE_TRANSMITTING
        if self._has_just_transmitted():
            is_over = ptt is _Ptt.RECEIVING and self._transmitted_s < now_s
            return _State.ASTRAY if is_over else _State.MAY_BE_TRANSMITTING
        vfo.astray.note(now_s)
        far_off = abs(shown_hz - (vfo.sent_hz or 0)) > _ASTRAY_HZ
        if far_off and vfo.astray.has_lasted(_PATIENCE_S, now_s):
            self._warn("astray", _ASTRAY)
        return _State.ASTRAY

    async def _read(self) -> int | None:
        try:
            return await self._rig.frequency_hz()
        except RefusedError:
            self._own.dial.confirmed = False
            return None

    def _shows_uplink(self, shown_hz: int) -> bool:
        if self._own.link == "uplink" or self.tuning.channel.uplink is None:
            return False
        if abs(shown_hz - (self._own.sent_hz or 0)) < _FAR_FROM_SENT_HZ:
            return False
        uplink_hz = self.tuning.radio_hz("uplink", self._wire.now_s())
        return abs(shown_hz - uplink_hz) < _NEAR_UPLINK_HZ

    async def _check_for_unseen_swap(self) -> None:
        """Catch a swap of the VFOs that fell between our reading and our retune.

        The retune then put the downlink on what had been the transmit VFO, so the frequency looks
        right, but both VFOs are on the downlink and their modes are exchanged. So send the uplink
        again, and start over if the receiver is in the uplink's mode.
        """
        self._swap_check_s = math.inf
        self._agreed_split().must_send = True
        downlink_mode, uplink_mode = map(self.tuning.mode, LINKS)
        a_setting_failed = self._troubles.keys() & self._all_settings
        if not uplink_mode or uplink_mode == downlink_mode or a_setting_failed:
            return  # the mode would prove nothing
        asked_s, mode = self._wire.now_s(), await self._rig.mode()
        self._swap_check.add(took_s := self._wire.now_s() - asked_s)
        if self._began_s is not None:
            self._began_s += took_s
        # While it transmits, a radio may show the transmitter's mode.
        if mode == uplink_mode and await self._ask_ptt() is not _Ptt.TRANSMITTING:
            self._start_over()

    def _wait_out_swap(self, ptt: _Ptt, now_s: float) -> None:
        """The radio shows the uplink. Set it up afresh only if it is surely not transmitting."""
        self._own.dial.confirmed, self._own.must_send = False, True
        if ptt is not _Ptt.RECEIVING:
            self._transmitted_s = now_s
        if ptt is _Ptt.TRANSMITTING:
            self._swapped.clear()
        else:
            self._swapped.note(now_s)
        if ptt is _Ptt.RECEIVING and self._swapped.has_lasted(_SWAPPED_S, now_s):
            self._start_over()
        elif self._swapped.has_lasted(_PATIENCE_S, now_s):
            self._warn("swapped", _SWAPPED)

    async def _follow_dial(self, shown_hz: int, verdict: Verdict) -> bool:
        """Return whether the operator made this change. If so, move the channel's place to it."""
        vfo, tuning = self._own, self.tuning
        has_dial = tuning.follows_dial and tuning.channel.downlink.width_hz > 0
        if not (has_dial and vfo.link == "downlink" and vfo.dial.confirmed):
            return False
        # Ask the PTT and the frequency again: a short transmission can look like a turn.
        if await self._ask_ptt() is _Ptt.TRANSMITTING or self._has_just_transmitted():
            return False
        turned_s, again_hz = self._wire.now_s(), await self._read()
        if again_hz is None:
            return False
        if again_hz != shown_hz:
            if verdict is Verdict.MOVED and vfo.dial.is_rounding(again_hz):
                return True  # the dial may be passing a round number; the next cycle will tell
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
            vfo.sent_hz = again_hz
            self._on_frequency(vfo.link, again_hz)
            vfo.paused_until_s = self._wire.now_s() + _TURNING_S
        return True

    async def _is_own_step(self, shown_hz: int) -> bool:
        """Send the last frequency again, and see whether the radio rounds it to what it showed."""
        vfo = self._own
        assert vfo.sent_hz is not None
        if not await self._send(vfo, vfo.sent_hz):
            return True
        await self._wire.sleep(SETTLED_S + 0.05)
        self._began_s = None
        if (settled_hz := await self._read()) is None:
            return True
        vfo.dial.judge(settled_hz, self._wire.now_s())
        return settled_hz == shown_hz or vfo.dial.is_rounding(shown_hz)

    async def _retune(self, vfo: _Vfo) -> None:
        now_s = self._wire.now_s()
        if now_s < vfo.paused_until_s:
            return
        # Aim at the middle of the time for which this frequency will be in force. That halves the
        # worst error, compared with aiming at its start.
        ahead_s = _TAKES_EFFECT_AT * vfo.answer.usual_s + self._stands_s / 2
        wanted_hz = self.tuning.radio_hz(vfo.link, now_s + ahead_s)
        if wanted_hz < _LOWEST_HZ:
            self._warn(vfo.link, _BELOW_OSCILLATOR.format(vfo.link))
            return
        least_hz: float = step_hz(self.tuning.mode(vfo.link))
        if self._period_s < _LONGEST_CYCLE_S:
            least_hz *= _RETUNE_AT_STEPS
        near_enough = vfo.sent_hz is not None and abs(wanted_hz - vfo.sent_hz) < least_hz
        if near_enough and not vfo.must_send:
            return
        taken = await self._send(vfo, round(wanted_hz))
        # Read it back at once if need be, since the dial is followed only on a confirmed radio.
        unconfirmed = taken and not vfo.split and not vfo.dial.confirmed
        if unconfirmed and (shown_hz := await self._read()) is not None:
            vfo.dial.judge(shown_hz, self._wire.now_s())

    async def _send(self, vfo: _Vfo, frequency_hz: int) -> bool:
        """Return whether the radio accepted it."""
        began_s = self._wire.now_s()
        try:
            await self._rig.set_frequency(frequency_hz, split=vfo.split)
        except RefusedError as refusal:
            vfo.must_send, vfo.paused_until_s = True, self._wire.now_s() + _RETRY_S
            if self._has_just_transmitted():  # refusals are normal then, so the count starts anew
                vfo.refusing.clear()
            vfo.refusing.note(began_s)
            if vfo.refusing.has_lasted(_PATIENCE_S, began_s):
                band = megahertz(round(self.tuning.satellite_hz(vfo.link) or 0, -6))[:-4]
                self._warn(vfo.link, _REFUSED.format(vfo.link, band, refusal.code))
            return False
        now_s = self._wire.now_s()
        vfo.answer.add(now_s - began_s)
        vfo.dial.sent(frequency_hz, now_s)
        if self._split and not vfo.split:
            self._swap_check_s = min(self._swap_check_s, now_s + _SWAP_CHECK_S)
        vfo.sent_hz, vfo.must_send = frequency_hz, False
        vfo.refusing.clear()
        self._on_frequency(vfo.link, frequency_hz)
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
