"""Notes how a radio was set before skyrotor changed it, and puts it back so.

The daemon puts back split, satellite mode and the tones, and leaves the frequencies and modes where
the pass left them. `doctor` puts back those too. What a radio cannot report counts as off.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from skyrotor.radio.models import Reach, Split
from skyrotor.radio.rigctl import Mode, RefusedError, Rig
from skyrotor.radio.vfos import Vfos


class _Tone(NamedTuple):
    on: bool | None  # None: the radio does not tell
    tone_hz: float | None


class _Dial(NamedTuple):
    frequency_hz: int
    mode: Mode | None


@dataclass
class _Pair:
    """A receive VFO and, once a split has used it, its transmit VFO. True keys the latter."""

    split: Split | None = None
    tones: dict[bool, _Tone] = field(default_factory=dict)
    dials: dict[bool, _Dial] = field(default_factory=dict)


class Found:
    """Of one radio. It outlasts channels and connections, until the radio is put back."""

    def __init__(self, *, with_frequencies: bool = False) -> None:
        self._with_frequencies = with_frequencies
        self._switches: tuple[bool, bool] | None = None  # split, and satellite mode
        self._was_on_second_vfo = False
        self._pairs: dict[bool, _Pair] = {}  # True keys the VFOs of the satellite mode

    @property
    def is_changed(self) -> bool:
        return self._switches is not None

    @property
    def caveat(self) -> str:
        """Return what to add to "put back as it was", if that would be more than is known."""
        tones = [tone for pair in self._pairs.values() for tone in pair.tones.values()]
        if any(tone.on is None for tone in tones):
            return ", except that its tone is now off: it cannot report how that was set"
        if any(tone.tone_hz is None for tone in tones):
            return ", except perhaps for its tone's frequency, which it did not report"
        return ""

    def forget(self) -> None:
        self._switches, self._pairs = None, {}

    # Each of these notes only the first time, which is before the first change.

    async def note_switches(self, rig: Rig) -> None:
        if self._switches is None:
            in_satellite_mode = rig.model.has_satellite_switch and await rig.function("SATMODE")
            self._was_on_second_vfo = bool(await rig.is_selected("VFOB"))
            self._switches = bool(await rig.is_split()), bool(in_satellite_mode)

    def has_noted(self, split: Split | None, *, transmitter: bool) -> bool:
        return transmitter in self._pair(split).tones

    async def note_vfo(self, rig: Rig, split: Split | None, *, transmitter: bool) -> None:
        """Note the VFO that plain commands now reach."""
        if self.has_noted(split, transmitter=transmitter):
            return
        pair = self._pair(split)
        pair.tones[transmitter] = _Tone(await rig.function("TONE"), await rig.tone_hz())
        if self._with_frequencies and transmitter not in pair.dials:
            pair.dials[transmitter] = _Dial(await rig.frequency_hz(), await rig.mode())

    async def note_by_split_commands(self, rig: Rig, split: Split) -> None:
        """Note a transmit VFO that plain commands may never reach."""
        if self._with_frequencies and True not in (dials := self._pair(split).dials):
            dials[True] = _Dial(await rig.frequency_hz(split=True), await rig.mode(split=True))

    def _pair(self, split: Split | None) -> _Pair:
        pair = self._pairs.setdefault(bool(split and split.satellite_mode), _Pair())
        pair.split = split or pair.split
        return pair

    async def put_back(self, rig: Rig, vfos: Vfos) -> bool:
        """Return False if the radio refused some of it."""
        assert self._switches
        steps = [partial(_put_back_pair, rig, vfos, pair) for pair in self._pairs.values()]
        whole = True
        for step in (*steps, partial(self._put_back_switches, rig, vfos, *self._switches)):
            try:
                await step()
            except RefusedError:
                whole = False
        self.forget()
        return whole

    async def _put_back_switches(
        self, rig: Rig, vfos: Vfos, was_split: bool, was_in_satellite_mode: bool
    ) -> None:
        model = rig.model
        if was_in_satellite_mode:
            await vfos.open_split(model.across_bands)
            return
        await vfos.end_split()
        split = model.within_band or model.across_bands
        if self._with_frequencies and self._was_on_second_vfo:
            split = model.split(True, "VFOA") or split
            await vfos.select(split, "VFOB")
        if was_split:
            await vfos.open_split(split)
            await vfos.close_split(split)


async def _put_back_pair(rig: Rig, vfos: Vfos, pair: _Pair) -> None:
    async def put_back(transmitter: bool, with_dial: bool = True) -> None:
        if with_dial and transmitter in pair.dials:
            await _put_back_dial(rig, pair.dials[transmitter], split=False)
        if transmitter in pair.tones:
            await _put_back_tone(rig, pair.tones[transmitter])

    split = pair.split
    await (vfos.open_split(split) if split else vfos.end_split())
    await put_back(False)
    by_split_commands = split is not None and split.reach is Reach.SPLIT_COMMANDS
    if by_split_commands and True in pair.dials:
        await _put_back_dial(rig, pair.dials[True], split=True)
    if split and True in pair.tones:
        await vfos.at_transmitter(split, partial(put_back, True, not by_split_commands))


async def _put_back_dial(rig: Rig, dial: _Dial, *, split: bool) -> None:
    await rig.set_frequency(dial.frequency_hz, split=split)
    if dial.mode and await rig.mode(split=split) != dial.mode:
        await rig.set_mode(dial.mode._replace(filter_hz=-1), split=split)
        # A radio recalls the filter of each mode, so this is seldom needed.
        if await rig.mode(split=split) != dial.mode:
            await rig.set_mode(dial.mode, split=split)


async def _put_back_tone(rig: Rig, tone: _Tone) -> None:
    # The switch goes last, as some radios turn the tone on when they are given its frequency.
    if tone.tone_hz and await rig.tone_hz() != tone.tone_hz:
        await rig.set_tone_hz(tone.tone_hz)
    was_on = bool(tone.on)
    if (is_on := await rig.function("TONE")) is None:
        with suppress(RefusedError):  # it may have no tone at all
            await rig.set_function("TONE", was_on)
    elif is_on != was_on:
        await rig.set_function("TONE", was_on)
