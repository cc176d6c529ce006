"""Makes a channel of one entry in a list, whose keys are those of SatNOGS DB. No I/O."""

import math
import re
from collections.abc import Mapping
from typing import Any

from skyrotor.errors import printable, quoted
from skyrotor.radio.channel import TONES_HZ, Band, Channel, uplink_mode_for

_LOWEST_HZ, _HIGHEST_HZ = 1e6, 1e12
_MOST_DRIFT_PPB = 1e6
_LEAST_LINEAR_HZ = 20_000  # a narrower passband that is marked FM may well be FM
_HAMLIB_MODES = {"FM", "WFM", "AM", "USB", "LSB", "CW"}
# The first that is found in any other mode's name gives the mode in which it is received.
_NEAREST_MODES = (
    (re.compile(r"^CW"), "CW"),
    (re.compile(r"SSB|USB|PSK|RTTY|OFDM|FT[48]|WSJT|JT[0-9]|MFSK|DSB"), "USB"),
    (re.compile(r"FM|FSK|MSK|SSTV|APT|APRS|DUV|D-?STAR|DMR|AX\.?25|PKT|DOKA"), "FM"),
)
# A number is a tone if it has one of these words beside it, or is a standard tone in Hz.
_TONE_WORD = r"(?:ctcss|(?<![a-z])pl(?![a-z])|tone)"
_TONE_NUMBER = r"(?<![0-9.])(?<![0-9],)([0-9]{2,3}(?:[.,][0-9]0?)?)(?![0-9]|[.,][0-9])"
_NAMED_TONE = re.compile(
    rf"(?i){_TONE_WORD}(?: of)?[\W_]{{0,3}}{_TONE_NUMBER}"
    rf"|(?<![a-z]-){_TONE_NUMBER} ?(?:hz)?[ (]{{0,2}}(?:sub-? ?(?:audible )?)?{_TONE_WORD}"
)
_BARE_TONE = re.compile(rf"(?i){_TONE_NUMBER} ?hz")
_TRUTHS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


class UnusableError(Exception):
    """The text says why an entry is skipped, and is the same for all of its kind."""


def plain_text(value: Any) -> str:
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
        raise UnusableError(f"whose `{key}` is neither true nor false")
    return truth


def catalogue_numbers(entry: Mapping[str, Any]) -> list[int]:
    """A new satellite has a made-up number, and follows a real one."""
    given = (_number(entry.get(key)) for key in ("norad_cat_id", "norad_follow_id"))
    if numbers := [int(n) for n in dict.fromkeys(given) if n and 0 < n < 1e9 and n.is_integer()]:
        return numbers
    raise UnusableError("with no catalogue number")


def _band(entry: Mapping[str, Any], link: str) -> Band | None:
    edges_hz = [hz for end in ("low", "high") if (hz := _number(entry.get(f"{link}_{end}")))]
    if any(0 < hz < _LOWEST_HZ for hz in edges_hz):
        raise UnusableError("with a frequency in MHz or kHz where Hz is meant")
    if not all(_LOWEST_HZ <= hz <= _HIGHEST_HZ for hz in edges_hz):
        raise UnusableError("with a frequency that is no plain number of Hz")
    if edges_hz and max(edges_hz) > 1.5 * min(edges_hz):
        raise UnusableError("whose passband is too wide to be true")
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


def _tone_hz(name: str, entry: Mapping[str, Any], notes: list[str]) -> float | None:
    """Look in Gpredict's `PL=`, then in the name and the mode."""
    written = plain_text(entry.get("tone"))
    if written.lower() in ("0", "0.0", "no", "none", "off"):
        return None
    for text in (f"tone {written}", name, plain_text(entry.get("mode"))):
        named = (_decimal(found[1] or found[2]) for found in _NAMED_TONE.finditer(text))
        bare = (hz for hz in map(_decimal, _BARE_TONE.findall(text)) if hz in TONES_HZ)
        if tone_hz := next((hz for hz in (*named, *bare) if 60 <= hz <= 260), None):
            return tone_hz
    if written:
        notes.append(f"{quoted(written)} is no CTCSS tone")
    return None


def _decimal(text: str) -> float:
    return float(text.replace(",", "."))


def _oscillator_hz(entry: Mapping[str, Any], link: str, band: Band | None) -> float | None:
    """SatPC32 lists one for each channel. Its 0 leaves that to the radio's settings."""
    oscillator_hz = _number(entry.get(f"{link}_oscillator"))
    if not (band and oscillator_hz):
        return None
    if not abs(oscillator_hz) < band.low_hz:
        raise UnusableError("with a converter's offset that is no number below the frequency")
    return oscillator_hz


def channel_of(name: str, entry: Mapping[str, Any]) -> Channel:
    downlink, uplink = _band(entry, "downlink"), _band(entry, "uplink")
    if downlink is None:
        raise UnusableError("with no downlink")
    listed = plain_text(entry.get("mode")).upper()[:20]
    key = f"{name} | {downlink} | {uplink or ''} | {listed}"
    status = plain_text(entry.get("status")).lower()[:20] or "active"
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
    if uplink and not transponder and (up := plain_text(entry.get("uplink_mode")).upper()[:20]):
        uplink_mode = _mode(up, False, [] if up == listed else notes)
    tone_hz = _tone_hz(name, entry, notes) if uplink and uplink_mode in (None, "FM") else None
    notes += filter(None, [plain_text(entry.get("remark"))[:200]])
    return Channel(
        key,
        name,
        _drifted(downlink, entry, "downlink", notes),
        uplink and _drifted(uplink, entry, "uplink", notes),
        inverting,
        mode,
        uplink_mode,
        tone_hz,
        alive,
        "; ".join(notes),
        _oscillator_hz(entry, "downlink", downlink),
        _oscillator_hz(entry, "uplink", uplink),
    )
