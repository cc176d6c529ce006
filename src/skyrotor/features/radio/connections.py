"""A tuner for each radio that the config names, each running on its wire."""

import logging
from collections.abc import Callable, Coroutine, Mapping
from functools import partial
from typing import Protocol

from skyrotor.config.interfaces import split_address
from skyrotor.config.radio import MOCK, RadioConfig
from skyrotor.radio.channel import Link, Tuning
from skyrotor.radio.rigctl import Wire
from skyrotor.radio.session import Role
from skyrotor.radio.simulator import SimulatedRadio, SimulatedWire
from skyrotor.radio.tcp import TcpWire
from skyrotor.radio.tuner import Tuner, Wish

log = logging.getLogger("skyrotor")

# At exit. The slowest model, an FT-847, may need 6 s to finish a set-up and 3 s to undo it.
_PUT_BACK_WITHIN_S = 10.0


class _RunningWire(Wire, Protocol):
    def start(self, conversation: Coroutine[None, None, None]) -> None: ...

    def poll(self, now_s: float) -> None: ...

    def run_until(self, done: Callable[[], bool], until_s: float) -> None: ...

    def stop(self) -> None: ...


def radio_roles(config: RadioConfig) -> list[tuple[Role, str]]:
    """Return each radio's role and address."""
    if config.uplink is None:
        return [(Role.ALONE, config.downlink)]
    if config.uplink == "split":
        return [(Role.SPLIT, config.downlink)]
    return [(Role.RECEIVER, config.downlink), (Role.TRANSMITTER, config.uplink)]


class Connections:
    def __init__(
        self,
        warn: Callable[[str, str | None], None],
        simulated: Mapping[Link, SimulatedRadio],
        *,
        all_simulated: bool,
    ) -> None:
        self._warn, self._simulated, self._all_simulated = warn, simulated, all_simulated
        self._wires: dict[Tuner, _RunningWire] = {}
        self._made_for: object = None

    @property
    def tuners(self) -> list[Tuner]:
        return list(self._wires)

    @property
    def is_putting_back(self) -> bool:
        return any(tuner.is_putting_back for tuner in self._wires)

    def use(self, config: RadioConfig, tuning: Tuning | None, wish: Wish, now_s: float) -> None:
        if (made_for := (config.downlink, config.uplink, config.split_vfo)) != self._made_for:
            self._put_back()
            if self.is_putting_back:  # the new config may name the same radio, so it must wait
                return
            self._stop()
            self._made_for = made_for
            for role, address in radio_roles(config):
                self._start(role, address, config.split_vfo, now_s)
        for tuner in self._wires:
            tuner.wish = wish
            tuner.use(tuning)

    def poll(self, now_s: float) -> None:
        for tuner, wire in self._wires.items():
            wire.poll(now_s)
            self._warn(tuner.role.link, tuner.warning())

    def close(self) -> None:
        """Put the radios back, which may take a few seconds, and hang up."""
        self._put_back()
        for tuner, wire in self._wires.items():
            wire.run_until(partial(_is_done, tuner), wire.now_s() + _PUT_BACK_WITHIN_S)
            if tuner.is_putting_back or tuner.was_not_put_back:
                log.warning("%s is not back as it was. Check its split and tone.", tuner.title)
        self._stop()

    def _put_back(self) -> None:
        for tuner in self._wires:
            if tuner.wish is Wish.TUNE:  # one that was handed over belongs to another program
                tuner.wish = Wish.PUT_BACK

    def _start(self, role: Role, address: str, split_vfo: str | None, now_s: float) -> None:
        wire: _RunningWire
        if self._all_simulated or address == MOCK:
            wire = SimulatedWire(self._simulated[role.link], now_s)
        else:
            wire = TcpWire(*split_address(address))
        tuner = Tuner(wire, None if address == MOCK else address, role, split_vfo)
        wire.start(tuner.run())
        self._wires[tuner] = wire

    def _stop(self) -> None:
        for tuner, wire in self._wires.items():
            wire.stop()
            self._warn(tuner.role.link, None)
        self._wires = {}


def _is_done(tuner: Tuner) -> bool:
    return not tuner.is_putting_back
