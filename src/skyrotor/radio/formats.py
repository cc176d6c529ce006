"""Reads a list of transmitters: SatNOGS DB's JSON, or one of Gpredict's .trsp files."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from skyrotor.errors import SkyrotorError, printable, quoted
from skyrotor.files import decode
from skyrotor.radio.channel import Band, Channel, uplink_mode_for

MAX_LIST_BYTES = 30_000_000  # all of SatNOGS DB is 4 MB
MAX_ENTRIES = 100_000
_MOST_NAME_CHARS = 100
_LOWEST_HZ, _HIGHEST_HZ = 1e6, 1e12
_MOST_DRIFT_PPB = 1e6
_LEAST_LINEAR_HZ = 20_000  # a narrower passband that is marked FM may well be FM
_HAMLIB_MODES = {"FM", "WFM", "AM", "USB", "LSB", "CW"}
# The first that is found in any other mode's name gives the mode in which it is received.
_NEAREST_MODES = (
    (re.compile(r"^CW"), "CW"),
    (re.compile(r"SSB|USB|PSK|RTTY|OFDM|FT[48]|WSJT|JT[0-9]|MFSK|DSB"), "USB"),
    (re.compile(r"FM|FSK|MSK|SSTV|APT|APRS|DUV|D-?STAR|DMR|AX\.?25|DOKA"), "FM"),
)
_TONE = re.compile(
    r"(?i)(?:ctcss|\bpl\b|tone)\W{0,3}([0-9]{2,3}(?:\.[0-9])?)(?![0-9]|\.[0-9])"
    r"|(?<![0-9.])([0-9]{2,3}(?:\.[0-9])?) ?(?:hz)? ?(?:ctcss|pl\b|tone)"
)
_TRSP_KEYS = {
    "UP_LOW": "uplink_low",
    "UP_HIGH": "uplink_high",
    "DOWN_LOW": "downlink_low",
    "DOWN_HIGH": "downlink_high",
    "INVERT": "invert",
    "MODE": "mode",
}
_TRUTHS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}
_SPACE = re.compile(r"\s*")
_GAP = re.compile(r"[\s,]*")
_WRAPPER = re.compile(r'"results"\s*:\s*(?=\[)')  # the API's answer, when it comes in pages
_DECODER = json.JSONDecoder(strict=False)


class EmptyListError(SkyrotorError):
    """The file is sound, and holds no channel."""


class _UnusableError(Exception):
    """The text says why an entry is skipped, and is the same for all of its kind."""


@dataclass
class ChannelList:
    label: str
    channels: dict[int, list[Channel]] = field(default_factory=dict)  # by catalogue number
    count: int = 0
    skips: Counter[str] = field(default_factory=Counter)
    _examples: dict[str, str] = field(default_factory=dict)
    _seen: set[tuple[int, str]] = field(default_factory=set)

    @property
    def notes(self) -> list[str]:
        return [
            f"{self.label}: skipped {count} {'entry' if count == 1 else 'entries'} "
            f"{why}{':' if count == 1 else ', such as'} {self._examples[why]}."
            for why, count in self.skips.items()
        ]

    def add(self, entry: Any) -> None:
        if self.count + self.skips.total() >= MAX_ENTRIES:
            raise SkyrotorError(
                f"{self.label} has over {MAX_ENTRIES:,} entries. Check that it is the right file."
            )
        entry = entry if isinstance(entry, dict) else {}
        name = _text(entry.get("description"))[:_MOST_NAME_CHARS] or "unnamed"
        try:
            numbers = _catalogue_numbers(entry)
            channel = _channel(name, entry)
            if (numbers[0], channel.key) in self._seen:
                raise _UnusableError("repeating an earlier one")
        except _UnusableError as why:
            self.skips[str(why)] += 1
            self._examples.setdefault(str(why), quoted(name))
            return
        self._seen.add((numbers[0], channel.key))
        self.count += 1
        for number in numbers:
            self.channels.setdefault(number, []).append(channel)


def read_list(data: bytes, label: str, file_name: str) -> ChannelList:
    """Raises SkyrotorError unless it is whole, and holds a channel."""
    text, guessed = decode(data)
    found = ChannelList(label)
    is_trsp = file_name.lower().endswith(".trsp")
    text = text.replace("\xa0", " ")
    entries = _trsp_entries(text, label, file_name) if is_trsp else _json_entries(text, label)
    for entry in entries:
        found.add(entry)
    if not found.count:
        why = "".join(f" It has entries {why}." for why, _ in found.skips.most_common(1))
        raise EmptyListError(
            f"{label} holds no usable channel.{why} Check that it is the right file."
        )
    if guessed:
        for channels in found.channels.values():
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
            f"{label} is not a list of transmitters. Give SatNOGS DB's JSON, or a Gpredict file "
            "that is named for its satellite, such as 7530.trsp."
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


def _trsp_entries(text: str, label: str, file_name: str) -> Iterator[dict[str, Any]]:
    """Not by configparser, which would merge or refuse two sections of one name."""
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
    if entry:
        yield entry


def _text(value: Any) -> str:
    return printable(" ".join(value[:1000].split())) if isinstance(value, str) else ""


def _number(value: Any) -> float | None:
    """Return None for a null, and NaN for anything that is no number."""
    if value is None or value == "":
        return None
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _truth(entry: Mapping[str, Any], key: str, default: bool) -> bool:
    if (value := entry.get(key)) in (None, ""):
        return default
    if (truth := _TRUTHS.get(str(value).strip().lower())) is None:
        raise _UnusableError(f"whose `{key}` is neither true nor false")
    return truth


def _catalogue_numbers(entry: Mapping[str, Any]) -> list[int]:
    """A new satellite has a made-up number, and follows a real one."""
    given = (_number(entry.get(key)) for key in ("norad_cat_id", "norad_follow_id"))
    if numbers := [int(n) for n in dict.fromkeys(given) if n and 0 < n < 1e9 and n.is_integer()]:
        return numbers
    raise _UnusableError("with no catalogue number")


def _band(entry: Mapping[str, Any], link: str) -> Band | None:
    edges_hz = [hz for end in ("low", "high") if (hz := _number(entry.get(f"{link}_{end}")))]
    if any(0 < hz < _LOWEST_HZ for hz in edges_hz):
        raise _UnusableError("with a frequency in MHz or kHz where Hz is meant")
    if not all(_LOWEST_HZ <= hz <= _HIGHEST_HZ for hz in edges_hz):
        raise _UnusableError("with a frequency that is no plain number of Hz")
    if edges_hz and max(edges_hz) > 1.5 * min(edges_hz):
        raise _UnusableError("whose passband is too wide to be true")
    return Band(min(edges_hz), max(edges_hz)) if edges_hz else None


def _drifted(band: Band, entry: Mapping[str, Any], link: str, notes: list[str]) -> Band:
    drift_ppb = _number(entry.get(f"{link}_drift")) or 0.0
    if not abs(drift_ppb) <= _MOST_DRIFT_PPB:
        notes.append(f"the {link}'s drift is not believed")
        return band
    drift_hz = round(band.centre_hz * drift_ppb / 1e9)
    if drift_hz:
        notes.append(f"with the {link}'s listed drift of {drift_hz:+} Hz")
    return Band(band.low_hz + drift_hz, band.high_hz + drift_hz)


def _mode(listed: str, linear: bool, notes: list[str]) -> str | None:
    mode = listed if listed in _HAMLIB_MODES else None
    mode = mode or next((near for sign, near in _NEAREST_MODES if sign.search(listed)), None)
    if linear and mode in (None, "FM"):
        mode = "USB"
    if mode is None:
        notes.append(f"{listed or 'no mode is listed, which'} leaves the radio's mode as it is")
    elif mode != listed:
        notes.append(f"listed as {listed}" if listed else "no mode is listed")
    return mode


def _tone_hz(name: str) -> float | None:
    found = _TONE.search(name)
    tone_hz = float(found[1] or found[2]) if found else 0.0
    return tone_hz if 60 <= tone_hz <= 260 else None


def _channel(name: str, entry: Mapping[str, Any]) -> Channel:
    downlink, uplink = _band(entry, "downlink"), _band(entry, "uplink")
    if downlink is None:
        raise _UnusableError("with no downlink")
    listed = _text(entry.get("mode")).upper()[:20]
    key = f"{name} | {downlink} | {uplink or ''} | {listed}"
    status = _text(entry.get("status")).lower()[:20] or "active"
    alive = _truth(entry, "alive", True) and status == "active"
    notes = [] if alive else [f"listed as {'dead' if status == 'active' else status}"]
    if downlink.width_hz and uplink is None:
        notes.append("no uplink is listed")
    transponder = bool(uplink and uplink.width_hz and downlink.width_hz)
    inverting = _truth(entry, "invert", False) and transponder
    linear = transponder and downlink.width_hz >= _LEAST_LINEAR_HZ
    mode = _mode(listed, linear, notes)
    uplink_mode = uplink_mode_for(mode, inverting) if uplink else None
    # Through a transponder, the uplink's sideband follows from the downlink's.
    if uplink and not transponder and (up := _text(entry.get("uplink_mode")).upper()[:20]):
        uplink_mode = _mode(up, False, [] if up == listed else notes)
    return Channel(
        key,
        name,
        _drifted(downlink, entry, "downlink", notes),
        uplink and _drifted(uplink, entry, "uplink", notes),
        inverting,
        mode,
        uplink_mode,
        _tone_hz(name) if uplink_mode == "FM" else None,
        alive,
        "; ".join(notes),
    )
