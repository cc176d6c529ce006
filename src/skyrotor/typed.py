"""One reader for each kind of value that people type, for options, config and console alike.

Instants are read by `sky.times.parse_time`. Each reader raises SkyrotorError with a text that
begins with the quoted value, so a caller can put the name of its option or key in front.
"""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple

from skyrotor.errors import SkyrotorError, quoted

MAX_CHARS = 200

# What word processors, map programs and web pages put in place of the plain characters.
_PLAIN = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-")
    | dict.fromkeys("\xba\u02da", "°")
    | dict.fromkeys("\u2032\u2018\u2019\xb4", "'")
    | dict.fromkeys("\u2033\u201c\u201d", '"')
    | dict.fromkeys("\xad\u200b\u200e\u200f\u2060\ufeff", "")
)
_N = r"(?:[0-9]{1,12}(?:[.,][0-9]+|\.)?|[.,][0-9]+)"
_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,12}(?:[.,][0-9]*)?|[.,][0-9]+)(?:E[-+]?[0-9]{1,2})?")
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_THOUSANDS = re.compile(r"[0-9]{1,3}([.,' ])[0-9]{3}(?:\1[0-9]{3})+")
_SEXAGESIMAL = re.compile(
    rf"""([-+]?)([0-9]{{1,9}}[.,]|{_N})(?: ?[°D]|[: ](?=[0-9])|$)"""
    rf"""(?: ?({_N})(?: ?['M]|[: ](?=[0-9])|$)(?: ?({_N}) ?["S]?)?)?"""
)
_UNITS_HZ = {"HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9}
_UNITS_S = {
    word: seconds
    for words, seconds in (
        ("MS", 0.001),
        ("S SEC SECS SECOND SECONDS", 1.0),
        ("M MIN MINS MINUTE MINUTES", 60.0),
        ("H HR HRS HOUR HOURS", 3600.0),
        ("D DAY DAYS", 86400.0),
        ("W WEEK WEEKS", 604800.0),
    )
    for word in words.split()
}

# Unicode's control characters, its line and paragraph separators, and the two marks that force
# the direction of text. Other invisible characters stay allowed, as some scripts need them.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202d\u202e]")


def check_name(name: str) -> None:
    """Refuse a name that could forge a line of the log, or send a terminal an escape sequence."""
    if found := _CONTROL.search(name):
        raise SkyrotorError(
            f"{quoted(name)} holds a control character (U+{ord(found[0]):04X}) at position "
            f"{found.start() + 1}. Type it again as one line of plain text."
        )


def tidy(text: str) -> str:
    """Return typed or pasted text in capitals, with plain marks and single spaces."""
    if len(text) > MAX_CHARS:
        raise SkyrotorError(f"{quoted(text)} is too long. Give at most {MAX_CHARS} characters.")
    return " ".join(text.translate(_PLAIN).replace("''", '"').upper().split())


def _decimal(word: str) -> float:
    return float(word.replace(",", "."))


def parse_number(text: str) -> float:
    """Read a number with a decimal point or a decimal comma."""
    word = tidy(text)
    if not _NUMBER.fullmatch(word):
        raise SkyrotorError(f"{quoted(text)} is not a number. Write it as 12.5 or -0,5.")
    if _MAY_BE_THOUSANDS.fullmatch(word):
        raise SkyrotorError(
            f"{quoted(text)} is ambiguous: the comma may mark decimals or thousands. "
            f"Write {word.replace(',', '.')} or {word.replace(',', '')}."
        )
    return _decimal(word)


def _sexagesimal(word: str) -> float | None:
    """Read whole units, minutes and seconds. Only the last that is given may have a fraction."""
    if (match := _SEXAGESIMAL.fullmatch(word)) is None:
        return None
    parts = [part for part in match.groups()[1:] if part]
    values = list(map(_decimal, parts))
    if not all(map(str.isdigit, parts[:-1])) or any(value >= 60 for value in values[1:]):
        return None
    size: float = sum(value / 60**place for place, value in enumerate(values))
    return -size if match[1] == "-" else size


def parse_angle_deg(text: str, hemispheres: str = "") -> float:
    """Read 12.5, -0,5° or 52°30'15". With `hemispheres` of "NS" or "EW", those letters too."""
    word, sign = tidy(text), 1
    lettered = re.fullmatch(r"([NSEW]) ?([0-9].*)|([0-9].*?) ?([NSEW])", word)
    # In 52d30m15s the last letter stands for seconds.
    if lettered and (letter := lettered[1] or lettered[4]) in hemispheres and "M" not in word:
        word, sign = lettered[2] or lettered[3], -1 if letter in "SW" else 1
    angle_deg = _sexagesimal(word) if "M" in word or not word.endswith("S") else None
    if angle_deg is None:
        example = f" or 52°30'15\"{hemispheres[0]}" if hemispheres else " or -0,5"
        raise SkyrotorError(
            f"{quoted(text)} is not a number of degrees. Write it as 12.5{example}."
        )
    return sign * angle_deg


def parse_right_ascension_deg(text: str, *, in_hours: bool = False) -> float:
    """Read 5h34m32s or 83.63°. What has no unit is in degrees, unless `in_hours`."""
    word = tidy(text).translate(str.maketrans("\u02b0\u1d50\u02e2", "HMS"))
    if "H" in word or (in_hours and not re.search("[°D]", word)):
        hours = _sexagesimal(word.replace("H", "°"))
        if hours is None or not 0 <= hours <= 24:
            raise SkyrotorError(
                f"{quoted(text)} is not a right ascension. Give 0 to 24 hours, as in 5h34m32s."
            )
        return 15 * hours
    if re.fullmatch(r"[0-9]+[: ][0-9].*", word):
        raise SkyrotorError(
            f"{quoted(text)} is ambiguous: it may be in hours or degrees. Write it like 5h34m32s."
        )
    return parse_angle_deg(text)


class Position(NamedTuple):
    latitude_deg: float
    longitude_deg: float
    altitude_m: float


_POINTED = r"[-+]?[0-9]{1,4}(?:\.[0-9]+)?"
_COMMA_OR_SPACE = r"( ?, ?| )"
_LISTED_POSITION = re.compile(
    rf"({_POINTED}°?[NS]?){_COMMA_OR_SPACE}({_POINTED}°?[EW]?)"
    rf"(?:{_COMMA_OR_SPACE}([-+]?[0-9]{{1,6}}(?:\.[0-9]+)?) ?(M?))?"
)
_MARKED = rf"""[-+]?{_N}(?: ?°(?: ?{_N} ?'(?: ?{_N} ?")?)?)?"""
_LOOSE = r"""[0-9][0-9.,:°'" ]*?"""
_GAP = r"(?: ?[;/] ?| ?, | |(?<![0-9]),|,(?=[NSEW]))"
_POSITIONS = tuple(
    re.compile(rf"({angle}){gap}({angle})(?:{_GAP}([-+]?{_N}) ?{metres})?")
    for angle, gap, metres in (
        (_MARKED, _GAP, "M?"),
        (f"{_LOOSE}[NSEW]", f"{_GAP}?", "M?"),
        (f"[NSEW] ?{_LOOSE}", f"{_GAP}?", "M"),  # a bare number there would be minutes
    )
)


def parse_position(text: str) -> Position:
    """Read latitude, longitude and perhaps metres, as people and map programs write them."""
    word = tidy(text).removeprefix("GEO:").strip("()[] ")
    if listed := _LISTED_POSITION.fullmatch(word):
        first, gap, second, other_gap, height, metres = listed.groups()
        mixed = other_gap and (gap == ",") != (other_gap == ",")
        # 52,5 could be one number, but 52.5,13 and 52,13.4 could not.
        if mixed and not metres and re.search(r"(?<![0-9.])[0-9]+,[0-9]+(?![0-9.])", word):
            raise SkyrotorError(
                f"{quoted(text)} is ambiguous: a comma may mark decimals or divide two numbers. "
                "Write decimals with a point, as in 52.5,13.4, or add letters: 52,5N 13,4E."
            )
    elif found := next(filter(None, (form.fullmatch(word) for form in _POSITIONS)), None):
        first, second, height = found.groups()
    else:
        raise SkyrotorError(
            f"{quoted(text)} is not a place on Earth. Give latitude, longitude and optionally "
            "metres, as in 40.316,-74.514,30 or 40°18'58\"N 74°30'50\"W, or a locator: FN20rh."
        )
    if re.search("[EW]", first):
        first, second = second, first
    try:
        latitude_deg, longitude_deg = parse_angle_deg(first, "NS"), parse_angle_deg(second, "EW")
    except SkyrotorError as error:
        raise SkyrotorError(f"{quoted(text)} is not a place on Earth: {error}") from error
    if abs(latitude_deg) > 90 or abs(longitude_deg) > 180:
        raise SkyrotorError(
            f"{quoted(text)} is not a place on Earth. Give latitude (-90 to 90) and then longitude "
            "(-180 to 180), as in 40.316,-74.514, or a locator: FN20rh."
        )
    return Position(latitude_deg, longitude_deg, parse_number(height or "0"))


def parse_duration_s(text: str, unit: str = "s") -> float:
    """Read 48h, 1h30m, -2,5 s or 3 days. A bare number is in `unit`."""
    word = tidy(text)
    if _NUMBER.fullmatch(word):
        return parse_number(text) * _UNITS_S[unit.upper()]
    parts = re.findall(rf"({_N}) ?([A-Z]+)", word)
    if not re.fullmatch(rf"[-+]?(?: ?{_N} ?[A-Z]+)+", word) or any(
        name not in _UNITS_S for _, name in parts
    ):
        raise SkyrotorError(
            f"{quoted(text)} is not a length of time. Write it like 90s, 48h or 3d."
        )
    total_s = sum(parse_number(number) * _UNITS_S[name] for number, name in parts)
    return -total_s if word.startswith("-") else total_s


def parse_frequency_hz(text: str, unit: str = "") -> float:
    """Read 145.8MHz, 145,8 or 437800000. A bare number is in `unit`, if that is given."""
    found = re.fullmatch(r"([0-9][0-9.,' E+]*?) ?([KMG]?HZ)?", tidy(text))
    digits, unit = (found[1], found[2] or unit.upper()) if found else ("", "")
    if grouped := _THOUSANDS.fullmatch(digits):
        digits = digits.replace(grouped[1], "")
    if not _NUMBER.fullmatch(digits):
        raise SkyrotorError(
            f"{quoted(text)} is not a frequency. Write it like 145.8MHz or 437800000Hz."
        )
    # Nobody means 145 GHz by 145,800 MHz, but 10,489 MHz may well be 10 GHz.
    if _MAY_BE_THOUSANDS.fullmatch(digits) and not (unit == "MHZ" and digits[3] == ","):
        raise SkyrotorError(
            f"{quoted(text)} is ambiguous, so not a frequency: the comma may mark decimals or "
            "thousands. Write it with a point or with no comma, and a unit, like 145.8MHz."
        )
    number = _decimal(digits)
    # 145800 or 29400 may be kHz, as on a radio's dial, so only either end is taken bare.
    if not unit and 25_000 <= number < 20e6:
        raise SkyrotorError(
            f"{quoted(text)} could be in Hz, kHz or MHz. Add the unit: {digits}kHz."
        )
    frequency_hz = number * _UNITS_HZ[unit or ("MHZ" if number < 25_000 else "HZ")]
    if not 1e3 <= frequency_hz <= 1e15:
        raise SkyrotorError(f"{quoted(text)} is out of range. Give 1kHz to 1000000GHz.")
    return round(frequency_hz, 3)


class _LocalZone(tzinfo):
    """This machine's zone, with its summer time. datetime itself knows only the present offset."""

    def fromutc(self, moment: datetime) -> datetime:
        return moment.replace(tzinfo=UTC).astimezone()

    def utcoffset(self, moment: datetime | None) -> timedelta | None:
        return moment.replace(tzinfo=None).astimezone().utcoffset() if moment else None

    def tzname(self, moment: datetime | None) -> str | None:
        return moment.replace(tzinfo=None).astimezone().tzname() if moment else None

    def dst(self, moment: datetime | None) -> None:
        return None


def parse_zone(text: str) -> tzinfo:
    """Read UTC, UTC+2, +02:00, local, or a name such as Europe/Berlin."""
    word = tidy(text)
    if word in ("UTC", "UT", "Z"):
        return UTC
    offset = re.fullmatch(
        r"(?:UTC|GMT)? ?([-+])([01]?[0-9]|2[0-3])(?::?([0-5][0-9])(?::00)?)?", word
    )
    if offset:
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(size if offset[1] == "+" else -size)
    if word == "LOCAL":
        return _LocalZone()
    import zoneinfo

    try:
        return zoneinfo.ZoneInfo(text.strip())
    except (KeyError, ValueError, OSError) as error:
        for name in zoneinfo.available_timezones():
            if name.upper() == word.replace(" ", "_"):
                return zoneinfo.ZoneInfo(name)
        raise SkyrotorError(
            f"{quoted(text)} is not a time zone that this machine knows. Give local, a name such "
            "as Europe/Berlin (`timedatectl list-timezones` has them all), or an offset: UTC+2."
        ) from error
