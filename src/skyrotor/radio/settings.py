"""Sets a radio up for a channel: split, frequencies, modes and tone. Then it reads them back.

Hamlib reports success for much that never reaches the radio, so nothing about the uplink is
believed until the radio has shown it. Whatever is refused, shown differently or not shown at all
becomes a `Problem`, and the rest of the set-up goes on.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from skyrotor.radio.channel import Link, megahertz
from skyrotor.radio.found import Found
from skyrotor.radio.models import UNKNOWN, Reach, Split, in_one_band
from skyrotor.radio.rigctl import Mode, RefusedError, Rig
from skyrotor.radio.troubles import Problem
from skyrotor.radio.vfos import Vfos

LOWEST_HZ = 10_000  # less than this comes only of a converter's oscillator that does not fit
_CONFIRMS_WITHIN_HZ = 2500  # a radio may round to its tuning step, which in FM is often 5 kHz

_BY_HAND = "Set it on the radio itself."
_NO_SPLIT = "Check radio.split_vfo. If it cannot work split, give radio.uplink a second radio."
COVERS = "Check that it covers that band, and is out of memory mode."


class Wanted(NamedTuple):
    """What one VFO is to be set to."""

    link: Link
    frequency_hz: Callable[[], int]  # asked at the last moment, as a set-up can take seconds
    mode: str | None  # None leaves it as it is


@dataclass(frozen=True)
class Plan:
    own: Wanted  # the VFO that the radio shows
    uplink: Wanted | None = None  # the transmit VFO, in split
    split: Split | None = None
    tone_hz: float | None = None
    # False leaves split and tone alone, for a radio that only ever receives.
    sets_everything: bool = True
    own_transmits: bool = False


@dataclass
class Outcome:
    problems: list[Problem] = field(default_factory=list)
    sent_hz: dict[Link, int] = field(default_factory=dict)  # what the radio accepted


class Settings:
    """Of one radio, on one connection."""

    def __init__(self, rig: Rig, found: Found) -> None:
        self.vfos = Vfos(rig)
        self.dropped_tone = False  # set by `keep_tone`, and cleared by whoever acts on it
        self._took_tone = False  # in the last set-up
        self._rig, self._found = rig, found
        self._outcome = Outcome()

    @property
    def has_changed_radio(self) -> bool:
        """Whether its split or tone has been touched since it was last put back."""
        return self._found.is_changed

    async def make(self, plan: Plan) -> Outcome:
        rig, self._outcome, self._took_tone = self._rig, Outcome(), False
        # Hamlib's cache would only repeat what it was sent.
        cache_ms = rig.cache_ms if plan.sets_everything else 0
        await self._set_cache(0, cache_ms)
        if plan.sets_everything:
            await self._found.note_switches(rig)
        if plan.split and plan.uplink:
            await self._make_split(plan, plan.split, plan.uplink)
        else:
            await self._make_one_vfo(plan)
        await self._set_cache(cache_ms, cache_ms)
        return self._outcome

    async def _set_cache(self, to_ms: int, usual_ms: int) -> None:
        if usual_ms:
            with suppress(RefusedError):
                await self._rig.set_cache(to_ms)

    async def _make_one_vfo(self, plan: Plan) -> None:
        transmits = plan.own_transmits
        if plan.sets_everything:
            with self._trying("to leave split", _BY_HAND, unsafe=transmits):
                await self.vfos.end_split()
            with suppress(RefusedError):
                await self._found.note_vfo(self._rig, None, transmitter=False)
        await self._set_vfo(plan.own, transmits=transmits)
        if plan.sets_everything:
            await self._set_tone(plan.tone_hz, confirm=transmits)
        if transmits:
            await self._confirm_vfo(plan.own)
        elif self._rig.model is not UNKNOWN:  # SDR programs have names of their own for modes
            await self._confirm_receiver(plan.own, unsafe=False)

    async def _make_split(self, plan: Plan, split: Split, uplink: Wanted) -> None:
        self._check_bands(split, plan.own, uplink)
        opened = False
        with self._trying("split", _NO_SPLIT):
            await self.vfos.open_split(split)
            opened = True
            await self._note_vfos(split)
        # The receiver goes first. An Icom's two sides never share a band, so Hamlib may exchange
        # them to reach the downlink, which would undo a transmitter that was set before.
        in_the_way = opened and self._rig.model.skips_same_mode and plan.own.mode == uplink.mode
        meanwhile = plan.own._replace(mode="USB" if uplink.mode == "FM" else "FM")
        await self._set_vfo(meanwhile if in_the_way and uplink.mode else plan.own, transmits=False)
        if not opened:
            return
        with self._trying("split", _NO_SPLIT):
            if split.reach is Reach.SPLIT_COMMANDS:
                await self._set_by_split_commands(split, uplink, plan.tone_hz)
            else:
                action = partial(self._set_transmitter, split, uplink, plan.tone_hz)
                await self.vfos.at_transmitter(split, action)
            if in_the_way:
                await self._set_vfo(plan.own, transmits=False)
            await self.vfos.close_split(split)
            if await self.vfos.is_in_split(split) is False:
                self._add(f"does not stay in split. {_NO_SPLIT}", may_pass=True)
        # A wrong mode here may mean that the uplink's mode went to the wrong VFO.
        await self._confirm_receiver(plan.own, unsafe=True)

    async def _note_vfos(self, split: Split) -> None:
        found, rig = self._found, self._rig
        with suppress(RefusedError):
            await found.note_vfo(rig, split, transmitter=False)
            if split.reach is Reach.SPLIT_COMMANDS:
                await found.note_by_split_commands(rig, split)
        # Other transmit VFOs are noted when they are set, which saves a change of VFO.
        may_be_exchanged = split.satellite_mode and rig.model.has_satellite_switch
        if may_be_exchanged and not found.has_noted(split, transmitter=True):
            note = partial(found.note_vfo, rig, split, transmitter=True)
            await self.vfos.at_transmitter(split, note)

    async def _set_transmitter(self, split: Split, uplink: Wanted, tone_hz: float | None) -> None:
        await self._found.note_vfo(self._rig, split, transmitter=True)
        await self._set_vfo(uplink, transmits=True)
        await self._set_tone(tone_hz, confirm=True)
        await self._confirm_vfo(uplink)

    async def _set_by_split_commands(
        self, split: Split, uplink: Wanted, tone_hz: float | None
    ) -> None:
        async def set_its_tone() -> None:
            await self._found.note_vfo(self._rig, split, transmitter=True)
            await self._set_tone(tone_hz, confirm=True)

        await self._set_vfo(uplink, transmits=True, split=True)
        # Some radios have one tone, and most have one for each VFO. So set both, if that can be.
        try:
            await self.vfos.at_transmitter(split, set_its_tone)
        except RefusedError:
            if tone_hz:
                self._add(f"gives no way to its transmitter's tone. {_check_tone(tone_hz)}")
        await self._set_tone(tone_hz, confirm=False)
        await self._confirm_vfo(uplink, split=True)

    async def _set_vfo(self, wanted: Wanted, *, transmits: bool, split: bool = False) -> None:
        # The frequency goes first, as a change of band recalls that band's last mode.
        if (frequency_hz := wanted.frequency_hz()) >= LOWEST_HZ:
            what = f"the {wanted.link} near {frequency_hz / 1e6:.0f} MHz"
            # A receiver is asked again in every cycle, and warned of only if it goes on refusing.
            remedy = f"{COVERS} {_NO_SPLIT}" if split else COVERS
            with self._trying(what, remedy) if transmits else suppress(RefusedError):
                await self._rig.set_frequency(frequency_hz, split=split)
                self._outcome.sent_hz[wanted.link] = frequency_hz
        if wanted.mode:
            with self._trying(f"the mode {wanted.mode}", _BY_HAND, unsafe=transmits):
                await self._set_mode(wanted.mode, split)

    async def _set_mode(self, name: str, split: bool) -> None:
        """Leave the operator's filter alone, which setting the same mode again would not."""
        rig = self._rig
        if rig.model is not UNKNOWN:  # Hamlib compares the modes itself, given a filter of -1
            await rig.set_mode(Mode(name, -1), split=split)
        elif (shown := await rig.mode(split=split)) is None or shown.name != name:
            # An SDR program has no filter for each mode to recall, so ask for the usual one.
            await rig.set_mode(Mode(name, 0), split=split)

    async def _set_tone(self, tone_hz: float | None, *, confirm: bool) -> None:
        rig = self._rig
        if tone_hz is None:
            with suppress(RefusedError):  # it may have no tone at all; if one stays on, that shows
                await rig.set_function("TONE", False)
            if confirm and await rig.function("TONE"):
                self._add("keeps its tone on. Turn it off on the radio itself.")
            return
        with self._trying(f"the tone {tone_hz:.1f} Hz", _BY_HAND):
            await rig.set_tone_hz(tone_hz)
            await rig.set_function("TONE", True)
            self._took_tone = True
            if confirm:
                await self._confirm_tone(tone_hz)

    async def _confirm_tone(self, tone_hz: float) -> None:
        is_on, shown_hz = await self._rig.function("TONE"), await self._rig.tone_hz()
        if is_on is False:
            self._add(f"does not turn its tone on. {_check_tone(tone_hz)}", may_pass=True)
        elif is_on is None or shown_hz is None:
            self._add(f"cannot report its tone. {_check_tone(tone_hz)}")
        elif round(shown_hz * 10) != round(tone_hz * 10):
            self._add(f"reports a tone of {shown_hz:.1f} Hz. {_check_tone(tone_hz)}")

    async def _confirm_vfo(self, wanted: Wanted, *, split: bool = False) -> None:
        if sent_hz := self._outcome.sent_hz.get(wanted.link):
            try:
                shown_hz = await self._rig.frequency_hz(split=split)
            except RefusedError:
                self._add("cannot report its uplink. Check that on the radio itself.")
            else:
                self._outcome.problems += filter(None, [_wrong_uplink(sent_hz, shown_hz)])
        if not wanted.mode:
            return
        if (shown := await self._rig.mode(split=split)) is None:
            self._add(f"cannot report its uplink's mode. Check that it is {wanted.mode}.")
        elif not _is_mode(shown, wanted.mode):
            self._add_wrong_mode(f"would send in {shown.name}, not {wanted.mode}", unsafe=True)

    async def _confirm_receiver(self, wanted: Wanted, *, unsafe: bool) -> None:
        if wanted.mode and (shown := await self._rig.mode()) and not _is_mode(shown, wanted.mode):
            self._add_wrong_mode(f"receives in {shown.name}, not {wanted.mode}", unsafe=unsafe)

    def _add_wrong_mode(self, what: str, *, unsafe: bool) -> None:
        text = " ".join(filter(None, [f"{what}.", self._rig.model.mode_fault, _BY_HAND]))
        self._outcome.problems.append(Problem(text, unsafe, may_pass=True))

    def _check_bands(self, split: Split, own: Wanted, uplink: Wanted) -> None:
        """No question shows this: the radio may hold the uplink, and will not transmit on it."""
        usual = self._rig.model.across_bands
        across_bands = not in_one_band(own.frequency_hz(), uplink.frequency_hz())
        if across_bands and usual.satellite_mode and not split.satellite_mode:
            self._add(
                f"transmits on another band only in satellite mode, on {usual.transmit_vfo}. "
                "Take radio.split_vfo out of the config."
            )

    async def retune_uplink(
        self, split: Split, frequency_hz: int, tone_hz: float | None
    ) -> Problem | None:
        """Go to the transmit VFO, retune it, and check on it while there. Raises RefusedError."""

        async def retune() -> Problem | None:
            await self._rig.set_frequency(frequency_hz)
            lost_tone = await self.keep_tone(tone_hz) if tone_hz else None
            return _wrong_uplink(frequency_hz, await self._rig.frequency_hz()) or lost_tone

        return await self.vfos.at_transmitter(split, retune)

    async def keep_tone(self, tone_hz: float) -> Problem | None:
        """Turn the tone on again, unless it is known to be on.

        Some radios, such as the IC-705, drop their tone when they are retuned.
        """
        if not self._took_tone:  # turning it on would send some other tone
            return None
        if is_on := await self._rig.function("TONE"):
            return None
        with suppress(RefusedError):  # as while it transmits; reading back tells what came of it
            await self._rig.set_function("TONE", True)
        if is_on is None:
            return None  # the set-up has warned that the tone cannot be confirmed
        self.dropped_tone = True
        if await self._rig.function("TONE"):
            return None
        return Problem(f"has dropped its tone. {_check_tone(tone_hz)}", unsafe=True)

    @contextmanager
    def _trying(self, what: str, remedy: str, *, unsafe: bool = True) -> Iterator[None]:
        try:
            yield
        except RefusedError as refusal:
            text = f"refuses {what} (error {refusal.code}). {remedy}"
            self._outcome.problems.append(Problem(text, unsafe, not refusal.for_good))

    def _add(self, text: str, *, may_pass: bool = False) -> None:
        self._outcome.problems.append(Problem(text, True, may_pass))


def _is_mode(shown: Mode, wanted: str) -> bool:
    return shown.name == wanted or (shown.name, wanted) == ("FMN", "FM")  # a narrower filter


def _check_tone(tone_hz: float) -> str:
    return f"Check on the radio itself that it sends {tone_hz:.1f} Hz."


def _wrong_uplink(sent_hz: int, shown_hz: int) -> Problem | None:
    if abs(shown_hz - sent_hz) <= _CONFIRMS_WITHIN_HZ:
        return None
    text = f"would send on {megahertz(shown_hz)} MHz, not {megahertz(sent_hz)}. {COVERS}"
    return Problem(text, unsafe=True, may_pass=True)
