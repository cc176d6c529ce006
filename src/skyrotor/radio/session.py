"""Keeps one radio on one channel: what to send it and when, and what to make of its answers.

Doppler shift moves a 435 MHz signal by up to 300 Hz a second, so the radio must be retuned often.
But it answers slowly, its operator may turn the dial or swap its VFOs, and while it transmits it
may show the uplink in place of the downlink. Sending the downlink then would put the transmitter on
the downlink. So the session looks before it sends. Each *cycle* does this:

1. Ask whether the radio is transmitting (`_Ptt`), except at the fast `_Pace`.
2. Set it up, if that is still to be done: `settings` sets split, modes and tone, and reads them.
3. Read the frequency, and decide which `_State` the radio is in. `dial` helps with that.
4. Retune the radio's own VFO, if that state allows it and its `Follower` finds it worth while.
5. Retune the uplink too, if this radio has one of those in `uplinks`.
6. Every few seconds, check that the set-up still stands.

The *own* VFO is the one that the radio shows: the receiver's, unless this is a second radio for the
uplink. A *step* is the error that is worth a retune in the present mode (`channel.step_hz`).

No real radio has been measured. A limit below that gives no source is a round figure, chosen for
the purpose that it states and tested against the simulated radio.
"""

import math
from collections.abc import Callable
from enum import Enum, auto

from skyrotor.radio.channel import LINKS, Link, Tuning, step_hz
from skyrotor.radio.dial import SETTLED_S, Verdict
from skyrotor.radio.follower import Context, Duration, Follower
from skyrotor.radio.models import Reach, in_one_band
from skyrotor.radio.rigctl import RefusedError, Rig, Wire
from skyrotor.radio.settings import Plan, Settings, Wanted
from skyrotor.radio.troubles import PATIENCE_S, Condition, Problem, Troubles, worst
from skyrotor.radio.uplinks import KeyedUplink, SplitUplink

# A cycle lasts as long as Doppler takes to drift by half a step, within these bounds.
_SHORTEST_CYCLE_S = 0.05  # Hamlib's dummy radio takes about 45 ms to set one frequency
_LONGEST_CYCLE_S = 0.25  # so that the dial and the PTT are still noticed promptly
_RATE_FRESH_S = 1.0  # the drift changes slowly, so its rate is worked out only this often

# A set-up may fail only for now, as when the radio is keyed meanwhile. These are the pauses before
# each further try. They grow, since every try interrupts reception.
_SET_UP_AGAIN_S = (3.0, 6.0, 12.0, 24.0)
_NOTICE_S = 10.0  # how long a warning about a single event is shown

# For this long after a transmission, a strange frequency is not taken for the dial, nor a refusal
# for a fault. It outlasts Hamlib's cache of half a second, which may still show the uplink.
_AFTER_TRANSMITTING_S = 1.0
_TURNING_S = 0.4  # after the dial has moved, send nothing for this long, as it may still be turning
_SWAPPED_S = 1.0  # showing the uplink this long while receiving means swapped VFOs, not the cache
_CHECK_S = 3.0  # between checks of the set-up, each of which costs a question or two

# A frequency is the uplink if it is this near to it, and this far from what we last sent. Both are
# well above any Doppler shift at 435 MHz (about 10 kHz), and far below the gap between two bands.
_NEAR_UPLINK_HZ = 50_000
_FAR_FROM_SENT_HZ = 100_000
_ASTRAY_HZ = 1000  # a radio that stays nearer than this to its frequency gives no warning


class Role(Enum):
    """What one radio is for."""

    RECEIVER = auto()  # another radio has the uplink
    TRANSMITTER = auto()  # it is that other radio
    SPLIT = auto()  # both links, each on its VFO
    ALONE = auto()  # the downlink, and an uplink only if that is on the same frequency

    @property
    def link(self) -> Link:
        """Of its own VFO."""
        return "uplink" if self is Role.TRANSMITTER else "downlink"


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


class Session:
    """One channel on one connection."""

    def __init__(
        self,
        rig: Rig,
        wire: Wire,
        settings: Settings,
        tuning: Tuning,
        role: Role,
        split_vfo: str | None,
        on_frequency: Callable[[Link, int], None],
    ) -> None:
        """`on_frequency` is told of each frequency that the radio accepts or the dial chooses."""
        self.tuning = tuning
        self.troubles = Troubles(wire.now_s)
        self._rig, self._wire, self._settings = rig, wire, settings
        self._role, self._split_vfo = role, split_vfo
        self._context = Context(
            tuning, wire.now_s, self.troubles, on_frequency, self._has_just_transmitted
        )
        self._transmitted_s = -math.inf  # when it was last seen or suspected to transmit
        self._ptt = _Ptt.UNKNOWN  # as last asked
        self._cycle = Duration(_SHORTEST_CYCLE_S)  # from start to start, less any check
        self._check = Duration()
        self._began_s: float | None = None  # None: this cycle is unusual, so do not time it
        self._period_s, self._period_ends_s = _LONGEST_CYCLE_S, -math.inf  # the cycle aimed for
        self._start_over()

    @property
    def has_set_uplink(self) -> bool:
        """Whether the set-up of an uplink is complete. `troubles` says if it can be trusted."""
        plan, is_current = self._plan, self._set_up_for == self._wishes()
        return plan is not None and is_current and (plan.own_transmits or self._split is not None)

    def _wishes(self) -> object:
        """When any of this changes, the radio is set up afresh."""
        tuning = self.tuning
        return tuning.tone_hz, [(tuning.radio_mode(k), tuning.oscillator_hz(k)) for k in LINKS]

    def _start_over(self) -> None:
        """Forget what the radio was sent, so that it is set up at the next chance."""
        self._own = Follower(self._context, self._role.link, self._rig.set_frequency)
        self._split: SplitUplink | None = None  # once the radio has taken the uplink
        self._keyed: KeyedUplink | None = None
        self._plan: Plan | None = None  # once it has been carried out
        self._set_up_for = self._wishes()
        self._set_up_s = -math.inf  # when the set-up is next due
        self._set_up_failed = False  # in a way that another try might mend
        self._pauses_s = iter(_SET_UP_AGAIN_S)
        self._swapped = Condition()  # it shows the uplink, and is not known to be transmitting
        self._astray = Condition()
        self._receiver_selected = True  # as far as is known
        self._check_s = math.inf  # when the next check is due

    async def cycle(self) -> float:
        """Look at the radio, and retune it if need be. Return how long to pause."""
        began_s = self._wire.now_s()
        if self._began_s is not None:
            self._cycle.add(began_s - self._began_s)
        self._began_s = began_s
        if self._set_up_for != self._wishes() or (self._split and self._split.is_stranded):
            self._start_over()
        pace = self._pace()
        self._rig.uses_selected_vfo = pace is _Pace.FAST and self._receiver_selected
        ptt = self._ptt if pace is _Pace.FAST else await self._ask_ptt()
        if began_s >= self._set_up_s and ptt is not _Ptt.TRANSMITTING:
            await self._set_up()
            self._began_s = None
        checks = began_s >= self._check_s and not self._has_just_transmitted()
        self._context.stands_s = self._cycle.usual_s + checks * self._check.usual_s
        if self._keyed and await self._keyed.follow(ptt is _Ptt.TRANSMITTING):
            self._own.dial.confirmed, self._own.must_send = False, True
        else:
            await self._follow(ptt, pace)
        self._rig.uses_selected_vfo = False
        if checks and not self._has_just_transmitted():
            await self._check_set_up()
        if began_s >= self._period_ends_s:
            self._period_s, self._period_ends_s = self._half_step_s(), began_s + _RATE_FRESH_S
            self._context.keeps_pace = self._period_s < _LONGEST_CYCLE_S
        # A packet lasts less than a second, so the PTT must be seen at once.
        period_s = _SHORTEST_CYCLE_S if self._keyed else self._period_s
        return max(began_s + period_s - self._wire.now_s(), 0.001)

    async def _follow(self, ptt: _Ptt, pace: _Pace) -> None:
        state = await self._look(ptt, pace)
        if self._may_retune(state, ptt, pace):
            await self._retune_own()
        # With the VFOs swapped, the uplink would be written over the downlink.
        if self._split and not (ptt is _Ptt.RECEIVING and self._swapped.present):
            turning = self._wire.now_s() < self._own.paused_until_s
            at_rest = state is _State.ON_FREQUENCY and not turning
            await self._split.follow(transmitting=ptt is _Ptt.TRANSMITTING, at_rest=at_rest)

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
        refuses = any(vfo.refusing.present for vfo in self._followers())
        is_set_up = self._set_up_s == math.inf
        all_is_well = self._own.dial.confirmed and is_set_up and not (transmits or refuses)
        needs_ptt = self._keyed or (self._split and self._split.needs_ptt)
        is_pressed = self._period_s <= _SHORTEST_CYCLE_S
        return _Pace.FAST if all_is_well and is_pressed and not needs_ptt else _Pace.NORMAL

    def _followers(self) -> list[Follower]:
        return [self._own, self._split.follower] if self._split else [self._own]

    def _half_step_s(self) -> float:
        """Return the time in which the faster link drifts by half a step, within bounds."""
        now_s, period_s = self._wire.now_s(), _LONGEST_CYCLE_S
        for vfo in self._followers():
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
            self._split.follower.must_send = True
        return self._ptt

    def _has_just_transmitted(self) -> bool:
        return self._wire.now_s() < self._transmitted_s + _AFTER_TRANSMITTING_S

    # The set-up

    async def _set_up(self) -> None:
        context, tuning = self._context, self.tuning
        # A new mode may move the frequency, and may have another step, so each VFO starts anew.
        self._own = Follower(context, self._role.link, self._rig.set_frequency)
        self._split = self._keyed = self._plan = None
        plan, split, problems = self._make_plan()
        outcome = await self._settings.make(plan)
        for topic in ("uplink's check", "tone"):
            self.troubles.set(topic, None)
        self.troubles.set("set-up", worst(problems + outcome.problems))
        if own_hz := outcome.sent_hz.get(self._own.link):
            self._own.note_sent(own_hz)
        # An uplink that was refused is not sent again in each cycle: Hamlib would answer every
        # refusal by exchanging an Icom's bands.
        if split and (uplink_hz := outcome.sent_hz.get("uplink")):
            split.follower.note_sent(uplink_hz)
            self._split = split
        if plan.own_transmits and self._role is not Role.TRANSMITTER:
            self._keyed = KeyedUplink(context, self._rig)
        self._plan, now_s = plan, self._wire.now_s()
        self._set_up_failed = any(problem.may_pass for problem in outcome.problems)
        self._set_up_s = now_s + next(self._pauses_s, math.inf) if self._set_up_failed else math.inf
        self._check_s = now_s + _CHECK_S if self._split or tuning.tone_hz else math.inf

    def _make_plan(self) -> tuple[Plan, SplitUplink | None, list[Problem]]:
        """Decide how this radio works this channel. The problems are those known beforehand."""
        tuning, role, channel = self.tuning, self._role, self.tuning.channel
        own = Wanted(role.link, self._own.wanted_hz, tuning.radio_mode(role.link))
        if role is Role.TRANSMITTER:
            return Plan(own, tone_hz=tuning.tone_hz, own_transmits=True), None, []
        if role is Role.SPLIT and channel.uplink:
            links_hz = (tuning.radio_hz(link, self._wire.now_s()) for link in LINKS)
            if way := self._rig.model.split(in_one_band(*links_hz), self._split_vfo):
                split = SplitUplink(self._context, self._rig, self._settings, way)
                uplink = Wanted("uplink", split.follower.wanted_hz, tuning.radio_mode("uplink"))
                return Plan(own, uplink, way, tuning.tone_hz), split, []
        one_vfo_will_do = channel.on_one_frequency and own.mode == tuning.radio_mode("uplink")
        problems = []
        if one_vfo_will_do and role is not Role.RECEIVER:
            if self._ptt is not _Ptt.UNKNOWN:
                return Plan(own, tone_hz=tuning.tone_hz, own_transmits=True), None, []
            if self._rig.name:  # an SDR program never transmits
                problems.append(Problem(_NO_PTT, unsafe=True))
        elif role is Role.SPLIT and channel.uplink:
            problems.append(Problem(_ONE_BAND, unsafe=True))
        sets_everything = role is Role.SPLIT or self._settings.has_changed_radio
        return Plan(own, sets_everything=sets_everything), None, problems

    async def _check_set_up(self) -> None:
        asked_s = self._wire.now_s()
        await self._keep_own_tone()
        stands = self._split is None or await self._split_stands(self._split)
        self._check.add(took_s := self._wire.now_s() - asked_s)
        if self._began_s is not None:
            self._began_s += took_s
        self._check_s = self._wire.now_s() + _CHECK_S
        # While it transmits, a radio may show the transmitter's mode.
        if not stands and await self._ask_ptt() is not _Ptt.TRANSMITTING:
            self._start_over()

    async def _split_stands(self, split: SplitUplink) -> bool:
        """Catch a split that was ended by hand, and a swap of the VFOs that went unseen.

        A swap can fall between our reading and our retune. The retune then puts the downlink on
        what had been the transmit VFO, so the frequency looks right, but both VFOs are on the
        downlink and their modes are exchanged. So send the uplink again, and look at the mode.
        """
        split.follower.must_send = True
        if self._set_up_failed:
            return True  # it is being tried again, or has been tried enough
        if await self._settings.vfos.is_in_split(split.way) is False:
            return False
        downlink_mode, uplink_mode = map(self.tuning.radio_mode, LINKS)
        if not uplink_mode or uplink_mode == downlink_mode or self.troubles.has("set-up"):
            return True  # the mode would prove nothing
        shown = await self._rig.mode()
        return shown is None or shown.name != uplink_mode

    async def _keep_own_tone(self) -> None:
        """With Hamlib's own split commands, the tone is set on the receiver as well."""
        if (plan := self._plan) and plan.tone_hz:
            by_split_commands = plan.split and plan.split.reach is Reach.SPLIT_COMMANDS
            if plan.own_transmits or by_split_commands:
                self.troubles.set("tone", await self._settings.keep_tone(plan.tone_hz))

    # The own VFO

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
        self.troubles.set("swapped", None)
        verdict = vfo.dial.judge(shown_hz, now_s)
        if verdict is Verdict.OURS:
            self._astray.clear()
            self.troubles.set("astray", None)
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
        self._astray.note(now_s)
        far_off = abs(shown_hz - (vfo.sent_hz or 0)) > _ASTRAY_HZ
        if far_off and self._astray.has_lasted(PATIENCE_S, now_s):
            self.troubles.set("astray", Problem(_ASTRAY, unsafe=vfo.link == "uplink"))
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
        elif self._swapped.has_lasted(PATIENCE_S, now_s):
            self.troubles.set("swapped", Problem(_SWAPPED))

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
                outside = Problem(_OUTSIDE.format(tuning.channel.downlink))
                self.troubles.set("outside", outside, _NOTICE_S)
            return False
        if verdict is Verdict.MOVED:
            vfo.dial.adopt(again_hz)
            vfo.sent_hz = again_hz
            self._context.on_frequency(vfo.link, again_hz)
            vfo.paused_until_s = self._wire.now_s() + _TURNING_S
        return True

    async def _is_own_step(self, shown_hz: int) -> bool:
        """Send the last frequency again, and see whether the radio rounds it to what it showed."""
        vfo = self._own
        assert vfo.sent_hz is not None
        if not await vfo.send(vfo.sent_hz):
            return True
        await self._wire.sleep(SETTLED_S + 0.05)
        self._began_s = None
        if (settled_hz := await self._read()) is None:
            return True
        vfo.dial.judge(settled_hz, self._wire.now_s())
        return settled_hz == shown_hz or vfo.dial.is_rounding(shown_hz)

    async def _retune_own(self) -> None:
        vfo = self._own
        if not await vfo.retune():
            return
        # Read it back at once if need be, since the dial is followed only on a confirmed radio.
        if not vfo.dial.confirmed and (shown_hz := await self._read()) is not None:
            vfo.dial.judge(shown_hz, self._wire.now_s())
        await self._keep_own_tone()


_ASTRAY = (
    "does not stay where it is tuned. End any other program that tunes it; in SDR++, tick Tuning."
)
_SWAPPED = (
    "shows the uplink, so its downlink is not corrected. "
    "Unless it is transmitting, swap its VFOs back."
)
_OUTSIDE = "was put back, as it had left the passband of {} MHz. `tune off` frees the dial."
_NO_PTT = (
    "does not tell when it transmits, so its uplink is not corrected. "
    'Write uplink = "split" in [radio], or give the uplink a second radio.'
)
_ONE_BAND = (
    "cannot be put in split within one band, so its uplink is not tuned. "
    "Set that on the radio itself, or give radio.uplink a second radio."
)
