"""The two ways in which a radio that has the downlink also follows the uplink during a pass."""

import math
from contextlib import suppress
from functools import partial

from skyrotor.radio.dial import Verdict
from skyrotor.radio.follower import Context, Follower
from skyrotor.radio.models import Reach, Split
from skyrotor.radio.rigctl import RefusedError, Rig
from skyrotor.radio.settings import Settings
from skyrotor.radio.troubles import Problem
from skyrotor.radio.vfos import StrandedError

# A look at the transmit VFO's tone interrupts reception for a moment. So it is looked at after the
# first retune, and then only this often; but after each retune for as long as it is found off.
_TONE_CHECK_S = 30.0

_STRANDED = (
    "was keyed while its VFOs were being changed, and is sending on the downlink. "
    "Let go of the PTT, and it is set up again."
)
_FIXED_WHILE_KEYED = (
    "takes no new frequency while it transmits, so its uplink is not corrected. "
    'Write uplink = "split" in [radio], or give the uplink a second radio.'
)


class SplitUplink:
    """On the transmit VFO."""

    def __init__(self, context: Context, rig: Rig, settings: Settings, way: Split) -> None:
        self.way = way
        self.follower = Follower(context, "uplink", self._set_frequency, way.uplink_every_s)
        self.is_stranded = False  # on the transmit VFO, so it must be set up afresh
        self._context, self._rig, self._settings = context, rig, settings
        self._tone_check_s = -math.inf

    @property
    def needs_ptt(self) -> bool:
        """Whether a retune, or the check of the tone after it, changes the VFO it would send on."""
        way = self.way
        checks_tone = bool(self._context.tuning.tone_hz) and way.reach is not Reach.SPLIT_COMMANDS
        return (way.retunes_by_reach or checks_tone) and not way.satellite_mode

    async def follow(self, *, transmitting: bool, at_rest: bool) -> None:
        """`at_rest` says that the receiver is on its frequency, and that its dial is still."""
        # While the transmit VFO is selected, the dial would turn that one.
        if self.way.retunes_by_reach and (not at_rest or (transmitting and self.needs_ptt)):
            return
        if await self.follower.retune() and not transmitting:
            await self._check_tone()

    async def _set_frequency(self, frequency_hz: int) -> None:
        if not self.way.retunes_by_reach:
            await self._rig.set_frequency(frequency_hz, split=True)
            return
        tone_hz, troubles = self._context.tuning.tone_hz, self._context.troubles
        try:
            problem = await self._settings.retune_uplink(self.way, frequency_hz, tone_hz)
        except StrandedError:
            self.is_stranded, problem = True, Problem(_STRANDED, unsafe=True)
        troubles.set("uplink's check", problem)

    async def _check_tone(self) -> None:
        context, way = self._context, self.way
        if (tone_hz := context.tuning.tone_hz) is None or way.retunes_by_reach:
            return  # in the latter case, the retune has seen to it
        # Selecting would end a Kenwood's split. An unknown radio is disturbed only for cause.
        if self._rig.model.settle_s:
            return
        is_due = way.reach is not Reach.SPLIT_COMMANDS and context.now_s() >= self._tone_check_s
        if is_due or self._settings.dropped_tone:
            self._settings.dropped_tone = False
            self._tone_check_s = context.now_s() + _TONE_CHECK_S
            with suppress(RefusedError):  # the set-up has warned, if there is no way to it
                keep = partial(self._settings.keep_tone, tone_hz)
                problem = await self._settings.vfos.at_transmitter(way, keep)
                context.troubles.set("uplink's check", problem)


class KeyedUplink:
    """On the radio's only VFO, for as long as it transmits."""

    def __init__(self, context: Context, rig: Rig) -> None:
        self._context, self._rig = context, rig
        self._follower: Follower | None = None  # while it transmits

    async def follow(self, transmitting: bool) -> bool:
        """Return whether the uplink has the VFO."""
        if not transmitting:
            self._follower = None
        elif self._follower:
            await self._follower.retune()
        else:
            self._follower = Follower(self._context, "uplink", self._rig.set_frequency)
            await self._follower.retune()
            taken = await self._shows(self._follower)
            # It may have been only a short burst, which was over before the frequency arrived.
            if taken or await self._rig.is_transmitting():
                problem = None if taken else Problem(_FIXED_WHILE_KEYED, unsafe=True)
                self._context.troubles.set("uplink's check", problem)
        return transmitting

    async def _shows(self, follower: Follower) -> bool:
        try:
            shown_hz = await self._rig.frequency_hz()
        except RefusedError:
            return False
        sent = follower.sent_hz is not None
        return sent and follower.dial.judge(shown_hz, self._context.now_s()) is Verdict.OURS
