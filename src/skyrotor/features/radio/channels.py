"""Every target's channels: the config's own, then those of the lists."""

import contextlib
import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from skyrotor.catalog.catalog import Catalog
from skyrotor.config.model import Config
from skyrotor.config.radio import ChannelConfig, RadioConfig
from skyrotor.errors import SkyrotorError, printable, quoted
from skyrotor.jobs import Job, Worker
from skyrotor.radio.channel import Band, Channel, uplink_mode_for
from skyrotor.radio.lists import Listed, Lists
from skyrotor.setup.setup import Setup, target_key
from skyrotor.sky.target import Target
from skyrotor.station.clock import Instant

log = logging.getLogger("skyrotor")

MOST_CHANNELS = 200  # of one target; the ISS has about fifty
_READ_EVERY_S = 5.0
_DOWNLOAD_EVERY_S = 60.0
_MOST_NOTES = 10


def radio_config(setup: Setup) -> RadioConfig:
    assert setup.config.radio  # the table comes and goes only with a restart
    return setup.config.radio


def channel_lists(config: Config) -> Lists:
    sources = config.radio.transmitters if config.radio else ()
    return Lists(sources, Path(config.state_dir) / "transmitters")


@dataclass(frozen=True, eq=False)
class Channels:
    own: dict[str, list[Channel]]  # by target
    listed: Listed
    problems: tuple[str, ...]
    listed_names: dict[str, list[str]]  # by target: what lists without numbers call it
    notes: tuple[str, ...]  # what was left out of the lists

    @classmethod
    def gather(cls, radio: RadioConfig, listed: Listed, catalog: Catalog) -> "Channels":
        """Slow if a name is unknown, so it runs in a worker."""
        own: dict[str, list[Channel]] = {}
        problems = []
        for written in radio.channels:
            channel = own_channel(written)
            for word in written.targets:
                try:
                    of_target = own.setdefault(target_key(catalog.find(word)), [])
                except SkyrotorError as error:
                    problems.append(f"radio.channels: {error}")
                else:
                    of_target += [channel] * (channel not in of_target)
        names, notes = _match_names(listed, catalog)
        told = (*listed.faults, *dict.fromkeys(problems))
        return cls(own, listed, told, names, (*listed.notes, *notes))

    def of(self, target: Target) -> list[Channel]:
        key = target_key(target)
        listed = self.listed.channels(target.norad_id, self.listed_names.get(key, ()))
        return [*self.own.get(key, []), *listed][:MOST_CHANNELS]

    def first_choice(self, target: Target, *, can_transmit: bool) -> Channel | None:
        """Return the channel to use until one is chosen. The config's own come before any other."""
        live = self.own.get(target_key(target)) or [each for each in self.of(target) if each.alive]
        # Not a channel on one frequency, which in a list is most often the owner's command link.
        relays = [each for each in live if each.uplink and not each.on_one_frequency]
        return next(iter(relays if relays and can_transmit else live), None)


def _match_names(listed: Listed, catalog: Catalog) -> tuple[dict[str, list[str]], list[str]]:
    """Return each target's names in the lists, and notes of the names that fit no one target."""
    names: dict[str, list[str]] = {}
    notes = []
    for each in listed.lists:
        unmatched = set(each.named)
        for name in filter(catalog.knows, each.named):
            with contextlib.suppress(SkyrotorError):
                names.setdefault(target_key(catalog.find(name)), []).append(name)
                unmatched.remove(name)
        if unmatched:
            notes.append(
                f"{each.label}: {len(unmatched)} of its {len(each.named)} satellites are not in "
                f"the elements under that name, such as {quoted(min(unmatched))}. To use one, give "
                "that name its catalogue number in [aliases]."
            )
    return names, notes


class ChannelWatcher:
    """Keeps `channels` up to date, away from the tick. With no worker, it downloads nothing."""

    def __init__(
        self,
        setup: Setup,
        warn: Callable[[str, str | None], None],
        reading: Worker,
        downloading: Worker | None,
    ) -> None:
        self._setup = setup
        self._warn = warn
        self._lists = channel_lists(setup.config)
        self._reading: Job[Channels] = Job(reading, "reading the channels")
        self._downloading = downloading and Job[None](downloading, "downloading channels")
        self._read_s = self._download_s = -math.inf
        self.channels = _read(self._lists, setup, None)
        self._announce(None)

    def poll(self, setup: Setup, now: Instant) -> None:
        try:
            self._keep_reading(setup, now)
            if self._downloading:
                self._keep_downloading(self._downloading, now.monotonic_s)
        except SkyrotorError as error:
            self._warn("channels", str(error))
            self._read_s = now.monotonic_s + _DOWNLOAD_EVERY_S  # so as not to flood the log

    def _keep_reading(self, setup: Setup, now: Instant) -> None:
        is_due = setup is not self._setup or now.monotonic_s >= self._read_s
        if is_due and not self._reading.is_started:
            if radio_config(setup).transmitters != self._lists.sources:
                self._lists, self._download_s = channel_lists(setup.config), -math.inf
            known = self.channels if setup is self._setup else None
            self._setup, self._read_s = setup, now.monotonic_s + _READ_EVERY_S
            self._reading.start(partial(_read, self._lists, setup, known))
        if self._reading.is_done:
            before, self.channels = self.channels, self._reading.take()
            if self.channels is not before:
                self._announce(before.listed)

    def _keep_downloading(self, downloading: Job[None], now_s: float) -> None:
        if not downloading.is_started and now_s >= self._download_s:
            self._download_s = now_s + _DOWNLOAD_EVERY_S
            downloading.start(partial(_download, self._lists))
        if downloading.is_done:
            self._read_s = now_s
            downloading.take()

    def _announce(self, before: Listed | None) -> None:
        problems = self.channels.problems
        more = f" (`skyrotor check` shows {len(problems) - 1} more.)" * (len(problems) > 1)
        self._warn("channels", problems[0] + more if problems else None)
        if self.channels.listed is not before:
            for note in self.channels.notes[:_MOST_NOTES]:
                log.info("%s", note)


def _read(lists: Lists, setup: Setup, known: Channels | None) -> Channels:
    listed = lists.load()
    if known and known.listed is listed:
        return known
    return Channels.gather(radio_config(setup), listed, setup.catalog)


def _download(lists: Lists) -> None:
    for outcome in lists.update(time.time()):  # the servers' rules count the real time
        outcome.log()


def _band(written: float | tuple[float, float]) -> Band:
    return Band(*written) if isinstance(written, tuple) else Band(written, written)


def own_channel(written: ChannelConfig) -> Channel:
    downlink = _band(written.downlink_hz)
    uplink = None if written.uplink_hz is None else _band(written.uplink_hz)
    kind = "transponder" if downlink.width_hz else "repeater" if uplink else "beacon"
    name = printable(written.name.strip()) or kind
    uplink_mode = written.uplink_mode or uplink_mode_for(written.mode, written.inverting)
    tone = f" | {written.tone_hz}" if written.tone_hz else ""
    return Channel(
        f"own: {name} | {downlink} | {uplink or ''} | {written.mode or ''}{tone}",
        name,
        downlink,
        uplink,
        written.inverting,
        written.mode,
        uplink_mode if uplink else None,
        written.tone_hz,
        downlink_lo_hz=written.downlink_lo_hz,
        uplink_lo_hz=written.uplink_lo_hz,
    )
