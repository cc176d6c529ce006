"""The station's radios: gives them the tracked target's channel, and carries out `tune`."""

import contextlib
import logging
import math
from dataclasses import replace

from skyrotor.config.radio import RadioConfig
from skyrotor.drive.interface import RESTING_TICK_S
from skyrotor.errors import SkyrotorError
from skyrotor.features.radio import choosing
from skyrotor.features.radio.channels import ChannelWatcher, radio_config
from skyrotor.features.radio.connections import Connections
from skyrotor.radio.channel import LINKS, Channel, Link, Tuning, megahertz
from skyrotor.radio.simulator import SimulatedRadio
from skyrotor.radio.tuner import Wish
from skyrotor.setup.setup import target_key
from skyrotor.sky.target import Target
from skyrotor.state.tuning import MOST_CORRECTION_HZ, Choices, open_choices
from skyrotor.state.value import StoredValue
from skyrotor.station import commands
from skyrotor.station.clock import Instant
from skyrotor.station.events import InCharge
from skyrotor.station.feature import Feature, Host
from skyrotor.station.status import ChannelStatus, RadioConnection, RadioStatus, Status

log = logging.getLogger("skyrotor")

_FOLLOW_FROM_S = 300.0  # before the rise; until then the radio rests
_STORE_PLACE_EVERY_S = 10.0  # at most, as the dial may move it many times a second


class Radio(Feature):
    obeys = (commands.Tune,)

    def __init__(self, host: Host, *, simulated: bool = False) -> None:
        """With `simulated`, each address is one of `self.simulated`, and no list is fetched."""
        self.simulated = {link: SimulatedRadio() for link in LINKS}
        self._host = host
        self._connections = Connections(host.warn, self.simulated, all_simulated=simulated)
        self._stored = StoredValue(Choices())
        if host.state_dir:
            self._stored = open_choices(host.state_dir, host.worker("disk"))
        self._off = False
        self._store_place_s = -math.inf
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
        self._follow()
        self._connections.poll(now.monotonic_s)
        if now.monotonic_s >= self._store_place_s and self._store_place():
            self._store_place_s = now.monotonic_s + _STORE_PLACE_EVERY_S
        self._stored.keep(self._stored.value, now.monotonic_s)
        error = self._stored.error
        self._host.warn("tuning", error and f"The choice of channels is not stored. {error}")

    def next_s(self, now: Instant) -> float:
        is_busy = self._tuning or self._connections.is_putting_back
        return now.monotonic_s + RESTING_TICK_S if is_busy else math.inf

    def close(self) -> None:
        self._store_place()
        self._connections.close()
        if self._stored.is_writing:
            with contextlib.suppress(SkyrotorError, TimeoutError):
                self._stored.close(self._stored.value)

    def add_to_status(self, status: Status) -> Status:
        return replace(status, radio=self._status())

    def _status(self) -> RadioStatus:
        tuning = self._tuning
        tuners = self._connections.tuners
        set_hz = {link: hz for tuner in tuners for link, hz in tuner.set_hz.items()}
        corrections_hz = tuning.corrections_hz if tuning else {}
        return RadioStatus(
            channel=tuning.channel.name if tuning else None,
            downlink_hz=set_hz.get("downlink"),
            uplink_hz=set_hz.get("uplink"),
            connected=bool(tuners) and all(tuner.connected for tuner in tuners),
            activity=self._describe(),
            off=self._off,
            number=self._offered.index(tuning.channel) + 1 if tuning else None,
            place_hz=round(tuning.place_hz) if tuning else None,
            downlink_correction_hz=corrections_hz.get("downlink", 0),
            uplink_correction_hz=corrections_hz.get("uplink", 0),
            channels=self._offered_status,
            satellite_downlink_hz=_satellite_hz(tuning, "downlink"),
            satellite_uplink_hz=_satellite_hz(tuning, "uplink"),
            mode=tuning.mode("downlink") if tuning else None,
            uplink_mode=tuning.mode("uplink") if tuning else None,
            tone_hz=tuning.tone_hz if tuning and self._tunes_uplink(tuning) else None,
            radios=tuple(RadioConnection(t.role.link, t.name, t.connected) for t in tuners),
            uplink_confirmed=any(tuner.has_confirmed_uplink for tuner in tuners),
            transmit_warning=next(filter(None, (t.transmit_warning() for t in tuners)), None),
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

    def _tunes_uplink(self, tuning: Tuning) -> bool:
        return self._config.uplink is not None or tuning.channel.on_one_frequency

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
        wish = Wish.HAND_OVER if host.in_charge is InCharge.CLIENT else Wish.TUNE
        wish = Wish.PUT_BACK if self._off else wish
        self._connections.use(self._config, ready, wish, now.monotonic_s)

    def _choose(self, target: Target | None) -> None:
        self._store_place()
        before, config = self._tuning, self._config
        self._offered = self._watcher.channels.of(target) if target else []
        self._offered_status = tuple(map(_channel_status, self._offered))
        if target is None or (channel := self._chosen(target)) is None:
            self._tuning = None
            return
        site, corrections_hz = self._host.setup.site, self._corrections_hz(target, channel)
        if before and self._goes_on(before, target, channel):
            tuning = before  # so the place is kept, and the radio is not set up again
            corrections_hz = corrections_hz or before.corrections_hz
        else:
            tuning = Tuning(channel, target, site, self._stored_place_hz(target, channel))
            log.info("The radio's channel is %s", channel.describe())
        tuning.target, tuning.site, tuning.follows_dial = target, site, config.dial
        tuning.oscillators_hz = {"downlink": config.downlink_lo_hz, "uplink": config.uplink_lo_hz}
        tuning.corrections_hz = corrections_hz
        self._tuning = tuning

    def _goes_on(self, tuning: Tuning, target: Target, channel: Channel) -> bool:
        """Whether it is the same channel: of the same target, or one that names both targets."""
        same_target = target_key(tuning.target) == target_key(target)
        is_own = channel in self._watcher.channels.own.get(target_key(target), ())
        return tuning.channel == channel and (same_target or is_own)

    def _chosen(self, target: Target) -> Channel | None:
        # Whoever tries another candidate from a launch is listening for the same signal.
        tuning = self._tuning
        if tuning and tuning.channel in self._offered:
            other_target = target_key(tuning.target) != target_key(target)
            if other_target and self._goes_on(tuning, target, tuning.channel):
                self._keep(self._stored.value.with_channel(_stored_key(target), tuning.channel.key))
        last = self._stored.value.channels.get(_stored_key(target))
        remembered = next((channel for channel in self._offered if channel.key == last), None)
        can_transmit = self._config.uplink is not None
        return remembered or self._watcher.channels.first_choice(target, can_transmit=can_transmit)

    def _stored_place_hz(self, target: Target, channel: Channel) -> float:
        place_hz = self._stored.value.places_hz.get(_stored_key(target), {}).get(channel.key, 0)
        return place_hz if channel.downlink.holds(place_hz) else channel.downlink.centre_hz

    def _store_place(self) -> bool:
        """Return whether it had moved."""
        if (tuning := self._tuning) is None:
            return False
        place_hz, channel = round(tuning.place_hz), tuning.channel
        if moved := place_hz != round(self._stored_place_hz(tuning.target, channel)):
            key = _stored_key(tuning.target)
            self._keep(self._stored.value.with_place(key, channel.key, place_hz))
        return moved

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
            case commands.ChooseNamedChannel(name):
                self._choose_channel(choosing.channel_number(name, self._target(), self._offered))
            case commands.ChooseMode(word):
                self._choose_mode(word)
            case commands.ChooseTone(tone_hz):
                self._choose_tone(tone_hz)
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
        text = f"{tuning.channel.name}: {', '.join(parts)} at {tuning.target.name}"
        if tuning.chosen_mode:
            text += f", mode {tuning.chosen_mode}"
        if tuning.channel.uplink and not self._tunes_uplink(tuning):
            text += "; the uplink is not tuned, as [radio] has no `uplink`"
        elif tuning.tone_hz or tuning.chosen_tone_hz == 0:
            text += f", tone {tuning.tone_hz:.1f} Hz" if tuning.tone_hz else ", no tone"
        return text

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
        self._store_place()
        self._tuning = self._chosen_from = None  # so that the mode and the tone are set again

    def _choose_mode(self, word: str) -> None:
        target, name = self._target(), f"mode {word}"
        # Lists have names such as "Mode B", which are typed in the same way.
        if not choosing.is_mode(word) and choosing.numbers_called(name, self._offered):
            self._choose_channel(choosing.channel_number(name, target, self._offered))
        else:
            self._in_use().chosen_mode, self._off = choosing.mode(word), False

    def _choose_tone(self, tone_hz: float) -> None:
        tuning = self._in_use()
        choosing.check_tone(tone_hz, tuning)
        if not self._tunes_uplink(tuning):
            raise SkyrotorError('No radio has the uplink. Write uplink = "split" in [radio].')
        tuning.chosen_tone_hz, self._off = tone_hz, False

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
        channel.tone_hz,
    )
