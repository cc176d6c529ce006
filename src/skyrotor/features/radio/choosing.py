"""Reads the channel's name, the mode or the tone that someone has given to `tune`."""

from collections.abc import Sequence
from typing import get_args

from skyrotor.config.radio import RadioMode
from skyrotor.errors import SkyrotorError, quoted
from skyrotor.radio.channel import TONES_HZ, Channel, Tuning
from skyrotor.sky.target import Target

_MODES: dict[str, str] = {name: name for name in get_args(RadioMode)} | {"SSB": "USB"}
_MOST_SUGGESTED = 5


def numbers_called(name: str, offered: Sequence[Channel]) -> list[int]:
    """Return the channels of that name; failing that, those with it as a part of theirs."""
    wanted = _plain(name)
    names = {number: _plain(channel.name) for number, channel in enumerate(offered, 1)}
    exact = [number for number, each in names.items() if each == wanted]
    return exact or [number for number, each in names.items() if wanted and wanted in each]


def _plain(name: str) -> str:
    return " ".join(name.casefold().split())


def channel_number(name: str, target: Target, offered: Sequence[Channel]) -> int:
    numbers = numbers_called(name, offered)
    if not numbers:
        raise SkyrotorError(
            f"{target.name} has no channel called {quoted(name)}. `tune` lists them, and "
            "`help tune` says what else it takes."
        )
    if len(numbers) > 1:
        some = "; ".join(f"{n} {offered[n - 1].name}" for n in numbers[:_MOST_SUGGESTED])
        raise SkyrotorError(
            f"{quoted(name)} could be any of {len(numbers)} channels: {some}. "
            f"Give the number, as in `tune {numbers[0]}`."
        )
    return numbers[0]


def is_mode(word: str) -> bool:
    return word.upper() in _MODES


def mode(word: str) -> str:
    if not is_mode(word):
        raise SkyrotorError(f"{quoted(word)} is no mode. Give one of {', '.join(_MODES)}.")
    return _MODES[word.upper()]


def check_tone(tone_hz: float, tuning: Tuning) -> None:
    name = tuning.channel.name
    if tuning.channel.uplink is None:
        raise SkyrotorError(f"{name} has no uplink to send a tone on. `tune` lists the channels.")
    if tone_hz and not tuning.takes_tone:
        raise SkyrotorError(
            f"A tone is sent only in FM, and the uplink of {name} is in {tuning.mode('uplink')}. "
            "Choose another channel, or `tune mode FM`."
        )
    if tone_hz and tone_hz not in TONES_HZ:
        nearest_hz = min(TONES_HZ, key=lambda each_hz: abs(each_hz - tone_hz))
        raise SkyrotorError(
            f"{tone_hz:g} Hz is no CTCSS tone. The nearest is `tune tone {nearest_hz:.1f}`."
        )
