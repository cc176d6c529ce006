"""Whether each radio answers, and whether the channels can be read.

A radio that is to work split is set up for it, read back, and then put back as it was.
"""

import asyncio
import itertools
from collections.abc import Iterator

from skyrotor.catalog.catalog import Catalog
from skyrotor.cli.checks.computer import Finding
from skyrotor.cli.inputs import warn
from skyrotor.config.interfaces import split_address
from skyrotor.config.model import Config
from skyrotor.config.radio import MOCK, RadioConfig
from skyrotor.errors import SkyrotorError, quoted
from skyrotor.features.radio.channels import Channels, channel_lists, own_channel
from skyrotor.features.radio.connections import radio_roles
from skyrotor.radio.channel import LINKS, Channel, Link, megahertz
from skyrotor.radio.follower import OWN_OSCILLATOR
from skyrotor.radio.found import Found
from skyrotor.radio.models import UNKNOWN, in_one_band
from skyrotor.radio.rigctl import RadioError, Rig
from skyrotor.radio.session import Role
from skyrotor.radio.settings import Plan, Settings, Wanted
from skyrotor.radio.tcp import TcpWire
from skyrotor.setup.setup import element_sources

_MOST_NOTES = 10
# Split is tried on the ISS's repeater, as most satellite radios cover its bands.
_TRIAL_HZ: dict[Link, int] = {"downlink": 437_800_000, "uplink": 145_990_000}
_TRIAL_TONE_HZ = 67.0
_NO_CACHE = "Start rigctld with `-C cache_timeout=0`; from Hamlib 4.6, add `-C poll_interval=0`."


def check_radio(config: Config, radio: RadioConfig, *, running: bool) -> Iterator[Finding]:
    for role, address in radio_roles(radio):
        if address == MOCK:
            yield Finding("radio", "ok", f"The {role.link} radio is simulated.")
        else:
            yield from asyncio.run(_examine(radio, role, address, running))
    try:
        catalog = element_sources(config).load()
    except SkyrotorError:
        return  # the check of the elements has told of it
    channels = _gather_channels(config, radio, catalog)
    for warning in _channel_warnings(config, channels, catalog):
        yield Finding("channels", "warning", warning)
    yield Finding("channels", "ok", f"Channels: {_count_channels(channels)}.")


async def _examine(radio: RadioConfig, role: Role, address: str, running: bool) -> list[Finding]:
    title, findings = f"The {role.link} radio at {address}", []
    wire = TcpWire(*split_address(address))
    rig = Rig(wire)
    try:
        await wire.open()
        frequency_hz = await rig.greet()
        name = f" ({rig.name})" if rig.name else ""
        text = f"{title}{name} answers, and is on {megahertz(frequency_hz)} MHz."
        findings.append(Finding("radio", "ok", text))
        if rig.cache_ms and radio.dial and role is not Role.TRANSMITTER:
            text = f"Hamlib's cache hides a turn of the dial for {rig.cache_ms} ms."
            findings.append(Finding("radio", "warning", text, _NO_CACHE))
        if role is Role.SPLIT and running:
            text = "Split was not tried, as a daemon is running. It checks at every set-up."
            findings.append(Finding("split", "ok", text))
        elif role is Role.SPLIT:
            title = f"While split was being tried, the radio at {address}"
            findings += await _try_split(radio, rig)
    except RadioError as error:
        busy = " SDR++ serves one program at a time, and a daemon is running." * running
        left = " Then check its frequencies, split and tone." * bool(findings)
        remedy = error.remedy + busy + left
        findings.append(Finding("radio", "warning", f"{title} {error.cause}.", remedy))
    finally:
        wire.close()
    return findings


async def _try_split(radio: RadioConfig, rig: Rig) -> list[Finding]:
    if await rig.is_transmitting():
        text = "Split was not tried, as the radio is transmitting."
        return [Finding("split", "warning", text, "Run `skyrotor doctor` again afterwards.")]
    tried_hz = _trial_frequencies_hz(radio)
    split = rig.model.split(in_one_band(*tried_hz.values()), radio.split_vfo)
    if split is None:
        text = "The radio cannot be put in split within one band."
        return [Finding("split", "warning", text, "Give radio.uplink a second radio.")]
    found = Found(with_frequencies=True)
    settings = Settings(rig, found)

    def wanted(link: Link, mode: str) -> Wanted:
        return Wanted(link, lambda: tried_hz[link], mode)

    # The modes differ, which shows up a radio that gives one VFO the other's.
    plan = Plan(wanted("downlink", "USB"), wanted("uplink", "FM"), split, _TRIAL_TONE_HZ)
    problems = (await settings.make(plan)).problems
    findings = []
    for problem in problems:
        cause, _, remedy = problem.text.partition(". ")
        findings.append(Finding("split", "warning", f"In a trial, the radio {cause}.", remedy))
    caveat = found.caveat
    if not await found.put_back(rig, settings.vfos):
        text = "The radio could not be put back as it was."
        return [*findings, Finding("split", "warning", text, "Check its VFOs, split and tone.")]
    how = "Hamlib's own split commands" if rig.model is UNKNOWN else "this model's own steps"
    result = "was tried" if problems else "works, and its uplink, mode and tone read back right"
    put_back = f"The radio has been put back{caveat}."
    text = f"Split on {split.transmit_vfo}, by {how}, {result}. {put_back}"
    return [*findings, Finding("split", "ok", text)]


def _trial_frequencies_hz(radio: RadioConfig) -> dict[Link, int]:
    """Prefer a channel of the config's own, as the radio may work through converters."""
    for channel in map(own_channel, radio.channels):
        if channel.uplink and not channel.on_one_frequency:
            return {link: round(abs(_converted_hz(radio, channel, link))) for link in LINKS}
    return _TRIAL_HZ


def _converted_hz(radio: RadioConfig, channel: Channel, link: Link) -> float:
    """Return the middle of a link less its oscillator, or 0 if the channel has no such link."""
    band = channel.downlink if link == "downlink" else channel.uplink
    if (oscillator_hz := channel.oscillator_hz(link)) is None:
        oscillator_hz = radio.downlink_lo_hz if link == "downlink" else radio.uplink_lo_hz
    return band.centre_hz - oscillator_hz if band else 0.0


def describe_radio(config: Config, radio: RadioConfig, catalog: Catalog) -> str:
    """For `check`, which connects to nothing. It prints the warnings."""
    channels = _gather_channels(config, radio, catalog)
    for warning in _channel_warnings(config, channels, catalog):
        warn(warning)
    links = f"downlink {radio.downlink}, uplink {radio.uplink or 'none'}"
    return f"{links}; channels: {_count_channels(channels)}"


def _gather_channels(config: Config, radio: RadioConfig, catalog: Catalog) -> Channels:
    return Channels.gather(radio, channel_lists(config).load(), catalog)


def _count_channels(channels: Channels) -> str:
    own = sum(map(len, channels.own.values()))
    listed = sum(each.count for each in channels.listed.lists)
    return f"{own} of your own and {listed} from lists"


def _channel_warnings(config: Config, channels: Channels, catalog: Catalog) -> list[str]:
    warnings = [*channels.problems, *channels.notes[:_MOST_NOTES]]
    assert config.radio
    for channel, link in itertools.product(map(own_channel, config.radio.channels), LINKS):
        if channel.oscillator_hz(link) is None and _converted_hz(config.radio, channel, link) < 0:
            warnings.append(
                f"The {link} of the channel {quoted(channel.name)} is below radio.{link}_lo_hz, so "
                f"it will not be tuned. {OWN_OSCILLATOR.format(link)}"
            )
    for word in config.schedule.names if config.schedule else ():
        try:
            target = catalog.find(word)
        except SkyrotorError:
            continue  # the schedule's own problem
        if not any(channel.alive for channel in channels.of(target)):
            warnings.append(
                f"{target.name} is on the schedule with no live channel, so the radio will be "
                "left alone. Add one in [[radio.channels]]."
            )
    return warnings
