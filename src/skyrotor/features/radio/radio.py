"""The station's radios: gives them the tracked target's channel, and carries out `tune`."""

import contextlib
import logging
import math
from collections.abc import Coroutine
from dataclasses import replace
from typing import Protocol

from skyrotor.config.interfaces import split_address
from skyrotor.config.radio import MOCK, RadioConfig
from skyrotor.drive.interface import RESTING_TICK_S
from skyrotor.errors import SkyrotorError
from skyrotor.features.radio.channels import ChannelWatcher, radio_config
from skyrotor.radio.channel import LINKS, Channel, Link, Tuning, megahertz
from skyrotor.radio.rigctl import Wire
from skyrotor.radio.simulator import SimulatedRadio, SimulatedWire
from skyrotor.radio.tcp import TcpWire
from skyrotor.radio.tuner import Tuner
from skyrotor.setup.setup import target_key
from skyrotor.sky.target import Target
from skyrotor.state.tuning import MOST_CORRECTION_HZ, Choices, open_choices
from skyrotor.state.value import StoredValue
from skyrotor.station import commands
from skyrotor.station.clock import Instant
from skyrotor.station.events import InCharge
from skyrotor.station.feature import Feature, Host
from skyrotor.station.status import ChannelStatus, RadioStatus, Status

log = logging.getLogger("skyrotor")

_FOLLOW_FROM_S = 300.0  # before the rise; until then the radio rests


class _RunningWire(Wire, Protocol):
    def start(self, conversation: Coroutine[None, None, None]) -> None: ...

    def poll(self, now_s: float) -> None: ...

    def stop(self) -> None: ...


class Radio(Feature):
    obeys = (commands.Tune,)

    def __init__(self, host: Host, *, simulated: bool = False) -> None:
        """With `simulated`, each address is one of `self.simulated`, and no list is fetched."""
        self.simulated = {link: SimulatedRadio() for link in LINKS}
        self._host = host
        self._all_simulated = simulated
        self._stored = StoredValue(Choices())
        if host.state_dir:
            self._stored = open_choices(host.state_dir, host.worker("disk"))
        self._off = False
        self._tuners: list[tuple[Tuner, _RunningWire]] = []
        self._addresses: object = None
        self._tuning: Tuning | None = None
        self._ready: Tuning | None = None
        self._offered: list[Channel] = []  # the tracked target's
        self._offered_status: tuple[ChannelStatus, ...] = ()
        self._chosen_from: object = None  # when any of this changes, the channel is chosen anew
        downloading = None if simulated else host.worker("downloading")
        self._watcher = ChannelWatcher(host.setup, host.warn, host.worker("reading"), downloading)

    @property
    def _config(self) -> RadioConfig:
        return radio_config(self._host.setup)

    def tick(self, now: Instant) -> None:
        self._watcher.poll(self._host.setup, now)
        self._connect(now.monotonic_s)
        self._follow()
        for tuner, wire in self._tuners:
            wire.poll(now.monotonic_s)
            self._host.warn(tuner.link, tuner.warning())
        self._stored.keep(self._stored.value, now.monotonic_s)
        error = self._stored.error
        self._host.warn("tuning", error and f"The choice of channels is not stored. {error}")

    def next_s(self, now: Instant) -> float:
        return now.monotonic_s + RESTING_TICK_S if self._tuning else math.inf

    def close(self) -> None:
        self._disconnect()
        if self._stored.is_writing:
            with contextlib.suppress(SkyrotorError, TimeoutError):
                self._stored.close(self._stored.value)

    def _disconnect(self) -> None:
        for tuner, wire in self._tuners:
            wire.stop()
            self._host.warn(tuner.link, None)
        self._tuners = []

    def add_to_status(self, status: Status) -> Status:
        return replace(status, radio=self._status())

    def _status(self) -> RadioStatus:
        tuning = self._tuning
        set_hz = {link: hz for tuner, _ in self._tuners for link, hz in tuner.set_hz.items()}
        corrections_hz = tuning.corrections_hz if tuning else {}
        return RadioStatus(
            channel=tuning.channel.name if tuning else None,
            downlink_hz=set_hz.get("downlink"),
            uplink_hz=set_hz.get("uplink"),
            connected=bool(self._tuners) and all(tuner.connected for tuner, _ in self._tuners),
            activity=self._describe(),
            off=self._off,
            number=self._offered.index(tuning.channel) + 1 if tuning else None,
            place_hz=round(tuning.place_hz) if tuning else None,
            downlink_correction_hz=corrections_hz.get("downlink", 0),
            uplink_correction_hz=corrections_hz.get("uplink", 0),
            channels=self._offered_status,
            satellite_downlink_hz=_satellite_hz(tuning, "downlink"),
            satellite_uplink_hz=_satellite_hz(tuning, "uplink"),
            mode=tuning.channel.mode if tuning else None,
        )

    def _describe(self) -> str:
        if self._off:
            return "left alone until `tune on`"
        if self._host.in_charge is InCharge.CLIENT:
            return "left to the program that moves the antenna"
        if (tracking := self._host.tracked) is None:
            return "waiting for a target"
        if self._host.setup.position is None:
            return "waiting for a GPS fix"
        if self._tuning is None:
            return f"left alone, as {tracking.target.name} has no live channel"
        return f"on {self._tuning.channel.name}"

    # The connections

    def _connect(self, now_s: float) -> None:
        config = self._config
        if (addresses := (config.downlink, config.uplink, config.split_vfo)) == self._addresses:
            return
        self._disconnect()
        self._addresses = addresses
        if config.uplink == "split":
            self._add_tuner("downlink", config.downlink, config.split_vfo, now_s)
            return
        self._add_tuner("downlink", config.downlink, None, now_s)
        if config.uplink:
            self._add_tuner("uplink", config.uplink, None, now_s)

    def _add_tuner(self, link: Link, address: str, split_vfo: str | None, now_s: float) -> None:
        wire: _RunningWire
        if self._all_simulated or address == MOCK:
            wire = SimulatedWire(self.simulated[link], now_s)
        else:
            wire = TcpWire(*split_address(address))
        tuner = Tuner(wire, None if address == MOCK else address, link, split_vfo)
        wire.start(tuner.run())
        self._tuners.append((tuner, wire))

    # The channel in use

    def _follow(self) -> None:
        """Bring the tuning up to date with what is tracked, and hand it to the tuners."""
        host, tracking = self._host, self._host.tracked
        target = tracking.target if tracking and host.setup.position else None
        chosen_from = (target, host.setup, self._watcher.channels, self._stored.value)
        if chosen_from != self._chosen_from:
            self._chosen_from = chosen_from
            self._choose(target)
        tuning, now = self._tuning, host.now()
        if tuning and tracking and tracking.planned:
            rise_s = tracking.planned.sky_pass.rise_s
            tuning.not_before_s = -math.inf if rise_s is None else rise_s - _FOLLOW_FROM_S
            tuning.utc_offset_s, self._ready = now.utc_s - now.monotonic_s, tuning
        # Not before the first plan: the clock may be unset, or there may be no pass at all.
        ready = self._ready = tuning if tuning is self._ready else None
        for tuner, _ in self._tuners:
            tuner.released = self._off or host.in_charge is InCharge.CLIENT
            tuner.use(ready)

    def _choose(self, target: Target | None) -> None:
        before, config = self._tuning, self._config
        self._offered = self._watcher.channels.of(target) if target else []
        self._offered_status = tuple(map(_channel_status, self._offered))
        if target is None or (channel := self._chosen(target, self._offered)) is None:
            self._tuning = None
            return
        site = self._host.setup.site
        if before and (target_key(before.target), before.channel) == (target_key(target), channel):
            tuning = before  # so the place is kept, and the mode is not set again
        else:
            tuning = Tuning(channel, target, site, channel.downlink.centre_hz)
            log.info("The radio's channel is %s", channel.describe())
        tuning.target, tuning.site, tuning.follows_dial = target, site, config.dial
        tuning.oscillators_hz = {"downlink": config.downlink_lo_hz, "uplink": config.uplink_lo_hz}
        tuning.corrections_hz = self._corrections_hz(target, channel)
        self._tuning = tuning

    def _chosen(self, target: Target, offered: list[Channel]) -> Channel | None:
        last = self._stored.value.channels.get(_stored_key(target))
        remembered = (channel for channel in offered if channel.key == last)
        return next(remembered, None) or next((each for each in offered if each.alive), None)

    def _corrections_hz(self, target: Target, channel: Channel) -> dict[Link, int]:
        return self._stored.value.corrections_hz.get(_stored_key(target), {}).get(channel.key, {})

    # `tune`

    def obey(self, command: commands.FeatureCommand, sender: commands.Sender) -> str:
        self._follow()
        match command:
            case commands.ListChannels():
                return self._list()
            case commands.SwitchTuning(on):
                self._off = not on
            case commands.ChooseChannel(number):
                self._choose_channel(number)
            case commands.ChoosePlace(frequency_hz):
                self._choose_place(frequency_hz)
            case commands.CorrectLink(link, by_hz):
                self._correct(link, by_hz)
        self._follow()
        return self._summary()

    def _summary(self) -> str:
        if (tuning := self._tuning) is None or self._off:
            return f"the radio is {self._describe()}"
        parts = []
        for link in LINKS:
            if frequency_hz := tuning.satellite_hz(link):
                by_hz = tuning.corrections_hz.get(link)
                corrected = f" (corrected by {by_hz:+} Hz)" if by_hz else ""
                parts.append(f"{link} {megahertz(frequency_hz)} MHz{corrected}")
        return f"{tuning.channel.name}: {', '.join(parts)} at {tuning.target.name}"

    def _target(self) -> Target:
        if (tracking := self._host.tracked) is None:
            raise SkyrotorError("Nothing is being tracked. `track` a target, then `tune`.")
        if self._host.setup.position is None:
            raise SkyrotorError("Doppler needs the station's position. Wait for a GPS fix.")
        if not self._offered:
            raise SkyrotorError(
                f"{tracking.target.name} has no channel. Add one in [[radio.channels]], or name "
                "a list that has it in radio.transmitters."
            )
        return tracking.target

    def _in_use(self) -> Tuning:
        target = self._target()
        if self._tuning is None:
            raise SkyrotorError(f"{target.name} has no live channel. Choose one, as in `tune 1`.")
        return self._tuning

    def _list(self) -> str:
        self._target()
        chosen = self._tuning and self._tuning.channel
        lines = [
            f"{'*' if channel == chosen else ' '}{number:2}  {channel.describe()}"
            for number, channel in enumerate(self._offered, 1)
        ]
        return "\n".join([*lines, self._summary()])

    def _choose_channel(self, number: int) -> None:
        target = self._target()
        if not 1 <= number <= len(self._offered):
            raise SkyrotorError(
                f"{target.name} has no channel {number}. `tune` lists its {len(self._offered)}; "
                "a frequency needs decimals, as in `tune 435.640`."
            )
        key = self._offered[number - 1].key
        self._keep(self._stored.value.with_channel(_stored_key(target), key))
        self._off = False
        self._tuning = self._chosen_from = None  # so that the mode and the tone are set again

    def _choose_place(self, frequency_hz: float) -> None:
        tuning = self._in_use()
        frequency_hz, band = round(frequency_hz), tuning.channel.downlink
        if not band.holds(frequency_hz):
            holders = (n for n, c in enumerate(self._offered, 1) if c.downlink.holds(frequency_hz))
            remedy = "`tune` lists the channels."
            if number := next(holders, None):
                remedy = f"It is on another channel: `tune {number}` first."
            raise SkyrotorError(
                f"{megahertz(frequency_hz)} MHz is outside the downlink of "
                f"{tuning.channel.name}, {band} MHz. {remedy}"
            )
        tuning.place_hz, self._off = frequency_hz, False

    def _correct(self, link: Link, by_hz: float) -> None:
        tuning = self._in_use()
        if tuning.satellite_hz(link) is None:
            raise SkyrotorError(f"{tuning.channel.name} has no uplink. `tune` lists the channels.")
        if abs(by_hz) > MOST_CORRECTION_HZ or 0 < abs(by_hz) < 1:
            raise SkyrotorError(
                f"A correction is in Hz, up to {MOST_CORRECTION_HZ}, as in `tune {link} +300`."
            )
        corrections_hz = tuning.corrections_hz | {link: round(by_hz)}
        keys = _stored_key(tuning.target), tuning.channel.key
        self._keep(self._stored.value.with_corrections(*keys, corrections_hz))

    def _keep(self, choices: Choices) -> None:
        self._stored.keep(choices, self._host.now().monotonic_s)


def _satellite_hz(tuning: Tuning | None, link: Link) -> int | None:
    frequency_hz = tuning.satellite_hz(link) if tuning else None
    return round(frequency_hz) if frequency_hz else None


def _stored_key(target: Target) -> str:
    """Not `target_key`, which may change with the name that a newer list gives a satellite."""
    return str(target.norad_id or target.name)


def _channel_status(channel: Channel) -> ChannelStatus:
    return ChannelStatus(
        channel.name,
        (round(channel.downlink.low_hz), round(channel.downlink.high_hz)),
        channel.uplink is not None,
        channel.mode,
        channel.alive,
    )
