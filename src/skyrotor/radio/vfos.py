"""Switches a radio's split on and off, and gets commands to its transmit VFO.

It follows the radio's `Split`, from the table in `models`. Hamlib does not pass on a change that it
believes is made already, even if the operator has since undone it at the radio. So split is always
turned off before it is turned on.
"""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TypeVar

from skyrotor.radio.models import UNKNOWN, Reach, Split
from skyrotor.radio.rigctl import NOT_AVAILABLE, REJECTED, RefusedError, Rig

T = TypeVar("T")


class StrandedError(RefusedError):
    """The transmit VFO is still selected, so in split the radio would send on the downlink."""


class Vfos:
    """Of one radio, on one connection. Each method may raise RefusedError."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig

    async def end_split(self) -> None:
        """Leave split and satellite mode, so that the radio transmits on the VFO that it shows."""
        rig, model = self._rig, self._rig.model
        if model.has_satellite_switch:
            await rig.set_function("SATMODE", False)
            await rig.select("MainA")  # outside satellite mode, only the Main band transmits
        # A radio that is not in the table is told nothing needless, as it may be a mere receiver.
        if await rig.is_split() or model is not UNKNOWN:
            split = model.within_band or model.across_bands
            await self._set_split(split, False)

    async def open_split(self, split: Split) -> None:
        """Select the receive VFO, with the transmit VFO ready to be reached."""
        rig = self._rig
        if self._is_by_satellite_switch(split):
            await rig.set_function("SATMODE", True)
            await self.select(split, split.receive_vfo)
        elif split.reach is Reach.SPLIT_COMMANDS:
            if rig.model.has_satellite_switch:
                await rig.set_function("SATMODE", False)
            rig.vfo = split.receive_vfo
            if not rig.names_vfos and await rig.is_selected(split.transmit_vfo):
                await rig.select(split.receive_vfo)
            await self._split_afresh(split)
        elif split.reach is Reach.NAME:
            await self._split_afresh(split)
        else:
            # Selecting is slow on a radio that must settle, so ask that one first.
            is_selected = rig.model.settle_s and await rig.is_selected(split.receive_vfo)
            await self.end_split()
            if not is_selected:
                await self.select(split, split.receive_vfo)

    async def close_split(self, split: Split) -> None:
        """Turn split on, where `open_split` has left that until both VFOs are set."""
        if split.reach in (Reach.SELECT, Reach.EXCHANGE) and not split.satellite_mode:
            await self._set_split(split, True)

    async def is_in_split(self, split: Split) -> bool | None:
        """Return None if it does not tell, or cannot be asked without harm."""
        if self._is_by_satellite_switch(split):
            return await self._rig.function("SATMODE")
        return None if split.reach is Reach.SPLIT_COMMANDS else await self._rig.is_split()

    async def at_transmitter(self, split: Split, action: Callable[[], Awaitable[T]]) -> T:
        """Run `action`, whose plain commands then go to the transmit VFO."""
        leave = await self._go_to_transmitter(split)
        # Not `finally`: if the connection has failed, nothing more can be sent.
        try:
            result = await action()
        except RefusedError:
            await leave()
            raise
        await leave()
        return result

    async def _go_to_transmitter(self, split: Split) -> Callable[[], Awaitable[None]]:
        """Return the way back."""
        rig = self._rig
        if split.reach is Reach.EXCHANGE:
            await rig.exchange_vfos()
            return rig.exchange_vfos
        if split.reach is Reach.NAME or (split.reach is Reach.SPLIT_COMMANDS and rig.names_vfos):
            return await self._name_transmitter(split)
        if split.reach is Reach.SPLIT_COMMANDS and not await rig.is_selected(split.receive_vfo):
            raise RefusedError(NOT_AVAILABLE)  # we could not be sure to select it again after

        async def select_receiver() -> None:
            await self.select(split, split.receive_vfo)
            if split.reach is Reach.SPLIT_COMMANDS:  # on some radios, selecting ends the split
                await self._split_afresh(split)
            # An FT-817 that was keyed meanwhile ignores the change, and does not say so.
            if split.uplink_every_s and await rig.is_selected(split.receive_vfo) is False:
                raise StrandedError(REJECTED)

        await self.select(split, split.transmit_vfo)
        return select_receiver

    async def _name_transmitter(self, split: Split) -> Callable[[], Awaitable[None]]:
        rig = self._rig
        named_before, vfo_before = rig.names_vfos, rig.vfo
        if not named_before:
            await rig.name_vfos(True)
        rig.vfo = split.transmit_vfo

        async def as_before() -> None:
            rig.vfo = vfo_before
            if not named_before:
                await rig.name_vfos(False)

        return as_before

    def _is_by_satellite_switch(self, split: Split) -> bool:
        return split.satellite_mode and self._rig.model.has_satellite_switch

    async def _split_afresh(self, split: Split) -> None:
        with suppress(RefusedError):
            await self._set_split(split, False)
        await self._set_split(split, True)

    async def _set_split(self, split: Split, on: bool) -> None:
        await self._rig.set_split(on, split.transmit_vfo if on else split.receive_vfo)

    async def select(self, split: Split, vfo: str) -> None:
        await self._rig.select(vfo + split.vfo_suffix)
