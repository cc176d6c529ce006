"""Whether each radio answers, and whether the channels can be read. Nothing is tuned."""

import asyncio
from collections.abc import Iterator

from skyrotor.catalog.catalog import Catalog
from skyrotor.cli.checks.computer import Finding
from skyrotor.cli.inputs import warn
from skyrotor.config.interfaces import split_address
from skyrotor.config.model import Config
from skyrotor.config.radio import MOCK, RadioConfig
from skyrotor.errors import SkyrotorError
from skyrotor.features.radio.channels import Channels, channel_lists
from skyrotor.radio.channel import megahertz
from skyrotor.radio.rigctl import RadioError, Rig
from skyrotor.radio.tcp import TcpWire
from skyrotor.setup.setup import element_sources

_MOST_NOTES = 10


def check_radio(config: Config, radio: RadioConfig, *, running: bool) -> Iterator[Finding]:
    for link, address in ("downlink", radio.downlink), ("uplink", radio.uplink):
        if address == MOCK:
            yield Finding("radio", "ok", f"The {link} radio is simulated.")
        elif address and address != "split":
            yield asyncio.run(_greet(f"The {link} radio at {address}", address, running))
    try:
        catalog = element_sources(config).load()
    except SkyrotorError:
        return  # the check of the elements has told of it
    channels = _gather_channels(config, radio, catalog)
    for warning in _channel_warnings(config, channels, catalog):
        yield Finding("channels", "warning", warning)
    yield Finding("channels", "ok", f"Channels: {_count_channels(channels)}.")


async def _greet(title: str, address: str, running: bool) -> Finding:
    wire = TcpWire(*split_address(address))
    try:
        await wire.open()
        frequency_hz = await Rig(wire).greet()
    except RadioError as error:
        busy = " SDR++ serves one program at a time, and a daemon is running." * running
        return Finding("radio", "warning", f"{title} {error.cause}.", error.remedy + busy)
    finally:
        wire.close()
    return Finding("radio", "ok", f"{title} answers, and is on {megahertz(frequency_hz)} MHz.")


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
    warnings = [*channels.problems, *channels.listed.notes[:_MOST_NOTES]]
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
