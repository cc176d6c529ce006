"""Reads a list of transmitters: SatNOGS DB's JSON, Gpredict's .trsp or SatPC32's Doppler.SQF.

Each format is turned into entries with SatNOGS DB's keys, of which `entries` makes channels.
"""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from skyrotor.errors import SkyrotorError, quoted
from skyrotor.files import decode
from skyrotor.radio.channel import Channel
from skyrotor.radio.entries import UnusableError, catalogue_numbers, channel_of, plain_text

MAX_LIST_BYTES = 30_000_000  # all of SatNOGS DB is 4 MB
MAX_ENTRIES = 100_000
_MOST_NAME_CHARS = 100
_MOST_UNKNOWN_KEYS = 5  # of one file, that get a note
_TRSP_KEYS = {
    "UP_LOW": "uplink_low",
    "UP_HIGH": "uplink_high",
    "DOWN_LOW": "downlink_low",
    "DOWN_HIGH": "downlink_high",
    "INVERT": "invert",
    "INVERTING": "invert",
    "MODE": "mode",
    "PL": "tone",
    "CTCSS": "tone",
    "TONE": "tone",
    "BAUD": "baud",  # Gpredict writes it, and a radio has no use for it
}
_SQF_TRENDS = {"NOR": False, "REV": True}
_SQF_FLAW = "not in the form NAME,DOWN,UP,MODE,MODE,NOR,0,0 (with a point for decimals)"
# SatPC32 gives only a transponder's centre. This is the passband of RS-44, and of middling width.
_SQF_HALF_PASSBAND_HZ = 30_000
_SPACE = re.compile(r"\s*")
_GAP = re.compile(r"[\s,]*")
_WRAPPER = re.compile(r'"results"\s*:\s*(?=\[)')  # the API's answer, when it comes in pages
_DECODER = json.JSONDecoder(strict=False)


class EmptyListError(SkyrotorError):
    """The file is sound, and holds no channel."""


@dataclass
class ChannelList:
    label: str
    channels: dict[int, list[Channel]] = field(default_factory=dict)  # by catalogue number
    named: dict[str, list[Channel]] = field(default_factory=dict)  # by the satellite's name
    count: int = 0
    unknown_keys: list[str] = field(default_factory=list)
    skips: Counter[str] = field(default_factory=Counter)
    _examples: dict[str, str] = field(default_factory=dict)
    _seen: set[tuple[int | str, str]] = field(default_factory=set)

    @property
    def notes(self) -> list[str]:
        skipped = [
            f"{self.label}: skipped {count} {'entry' if count == 1 else 'entries'} "
            f"{why}{':' if count == 1 else ', such as'} {self._examples[why]}."
            for why, count in self.skips.items()
        ]
        keys = ", ".join(_TRSP_KEYS)
        ignored = (
            f"{self.label}: ignored the unknown key {quoted(key)}. The keys are {keys}."
            for key in self.unknown_keys
        )
        return [*skipped, *ignored]

    def add(self, entry: Any, *, by_name: bool = False) -> None:
        if self.count + self.skips.total() >= MAX_ENTRIES:
            raise SkyrotorError(
                f"{self.label} has over {MAX_ENTRIES:,} entries. Check that it is the right file."
            )
        entry = entry if isinstance(entry, dict) else {}
        name = plain_text(entry.get("description"))[:_MOST_NAME_CHARS] or "unnamed"
        satellite = plain_text(entry.get("satellite"))[:_MOST_NAME_CHARS] if by_name else ""
        try:
            if by_name and "flaw" in entry:
                raise UnusableError(entry["flaw"])
            numbers = [] if satellite else catalogue_numbers(entry)
            channel = channel_of(name, entry)
            if (seen := (satellite or numbers[0], channel.key)) in self._seen:
                raise UnusableError("repeating an earlier one")
        except UnusableError as why:
            self.skips[str(why)] += 1
            self._examples.setdefault(str(why), quoted(f"{satellite} {name}".strip()))
            return
        self._seen.add(seen)
        self.count += 1
        if satellite:
            self.named.setdefault(satellite, []).append(channel)
        for number in numbers:
            self.channels.setdefault(number, []).append(channel)


def read_list(data: bytes, label: str, file_name: str) -> ChannelList:
    """Raises SkyrotorError unless it is whole, and holds a channel."""
    text, guessed = decode(data)
    found = ChannelList(label)
    text, suffix = text.replace("\xa0", " "), file_name.lower().rpartition(".")[2]
    entries: Iterator[Any]
    if suffix == "trsp":
        entries = _trsp_entries(text, found, file_name)
    else:
        entries = _sqf_entries(text) if suffix == "sqf" else _json_entries(text, label)
    for entry in entries:
        found.add(entry, by_name=suffix == "sqf")
    if not found.count:
        why = "".join(f" It has entries {why}." for why, _ in found.skips.most_common(1))
        raise EmptyListError(
            f"{label} holds no usable channel.{why} Check that it is the right file."
        )
    if guessed:
        for channels in (*found.channels.values(), *found.named.values()):
            channels[:] = map(_with_guess_noted, channels)
    return found


def _with_guess_noted(channel: Channel) -> Channel:
    if channel.name.isascii():
        return channel
    note = "; ".join(
        filter(None, [channel.note, "its letters are guessed: save the list as UTF-8"])
    )
    return replace(channel, note=note)


def _json_entries(text: str, label: str) -> Iterator[Any]:
    """One at a time, as a single call over the whole file would delay the tick."""
    at = _skip(_SPACE, text, 0)
    if text.startswith("{", at) and (wrapper := _WRAPPER.search(text, at, at + 2000)):
        at = wrapper.end()
    elif not text.startswith(("[", "{"), at) or re.match(r"\[ *[A-Za-z]", text[at : at + 20]):
        raise SkyrotorError(
            f"{label} is not a list of transmitters. Give SatNOGS DB's JSON, SatPC32's "
            "Doppler.SQF, or a Gpredict file that is named for its satellite, such as 7530.trsp."
        )
    else:
        wrapper = None
    while at < len(text):  # files may have been joined
        in_array = text[at] == "["
        at = _skip(_GAP, text, at + in_array)
        while not (in_array and text.startswith("]", at)):
            try:
                entry, at = _DECODER.raw_decode(text, at)
            except (ValueError, RecursionError) as error:
                line = text.count("\n", 0, getattr(error, "pos", at)) + 1
                raise SkyrotorError(
                    f"{label} is cut off or damaged at line {line}. Correct it, or fetch it again."
                ) from None
            yield entry
            at = _skip(_GAP, text, at)
            if not in_array:
                break
        at = len(text) if wrapper else _skip(_GAP, text, at + in_array)


def _skip(gap: re.Pattern[str], text: str, at: int) -> int:
    found = gap.match(text, at)
    return found.end() if found else at


def _trsp_entries(text: str, found: ChannelList, file_name: str) -> Iterator[dict[str, Any]]:
    """Not by configparser, which would merge or refuse two sections of one name."""
    label = found.label
    if not (number := re.match(r"[0-9]{1,9}(?![0-9A-Za-z])", file_name)):
        raise SkyrotorError(
            f"{label} does not say whose it is. Name it for the catalogue number, as in 7530.trsp."
        )
    entry: dict[str, Any] | None = None
    for line_number, line in enumerate(map(str.strip, text.split("\n")), 1):
        key, equals, value = line.partition("=")
        if line.startswith("[") and line.endswith("]"):
            if entry:
                yield entry
            entry = {"description": line[1:-1], "norad_cat_id": number[0]}
        elif not line or line.startswith(("#", ";")):
            continue
        elif entry is None or not equals:
            raise SkyrotorError(
                f"{label}, line {line_number}: {quoted(line)} is neither a [name] nor a KEY=value "
                "below one. Correct it, or put # before it."
            )
        elif name := _TRSP_KEYS.get(key.strip().upper()):
            entry[name] = re.split(r"\s[#;]", value)[0].strip().strip("\"'")
        else:
            key = plain_text(key)[:_MOST_NAME_CHARS]
            entry["remark"] = f"its key {quoted(key)} is unknown"
            if key not in found.unknown_keys and len(found.unknown_keys) < _MOST_UNKNOWN_KEYS:
                found.unknown_keys.append(key)
    if entry:
        yield entry


def _sqf_entries(text: str) -> Iterator[dict[str, Any]]:
    """Each line is: satellite, downlink and uplink in kHz, their modes, NOR or REV, the offsets of
    two converters in kHz, and perhaps a comment.
    """
    for line in map(str.strip, text.split("\n")):
        if not line.strip(",") or line.lstrip('"').startswith((";", "#")):
            continue
        fields = [field.strip().strip('"') for field in line.split(",", 8)]
        satellite, down, up, mode, uplink_mode, trend, down_lo, up_lo, comment = (
            *fields,
            *[""] * (9 - len(fields)),
        )
        inverting = _SQF_TRENDS.get(trend.upper())
        comment = comment.strip('," ')
        if inverting is None:  # also shows that no decimal comma has shifted the fields
            yield {"description": line, "flaw": _SQF_FLAW}
            continue
        down_hz, up_hz, down_lo_hz, up_lo_hz = map(_from_khz, (down, up, down_lo, up_lo))
        linear = bool(up_hz) and {mode.upper(), uplink_mode.upper()} <= {"USB", "LSB"}
        half_hz = _SQF_HALF_PASSBAND_HZ * linear
        yield {
            "description": comment or f"{down} kHz {mode}",
            "satellite": satellite,
            "downlink_low": down_hz and down_hz - half_hz,
            "downlink_high": down_hz and down_hz + half_hz,
            "uplink_low": up_hz - half_hz,
            "uplink_high": up_hz + half_hz,
            "mode": mode,
            "uplink_mode": uplink_mode,
            "invert": inverting,
            "downlink_oscillator": down_lo_hz,
            "uplink_oscillator": up_lo_hz if up_hz else 0,
            "remark": "the passband's width is assumed" * linear,
        }


def _from_khz(text: str) -> float:
    try:
        return round(float(text or 0) * 1000, 3)
    except ValueError:
        return math.nan
