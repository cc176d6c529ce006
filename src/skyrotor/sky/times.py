"""Instants, which are POSIX seconds of UTC throughout: reading, writing and Julian days."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from skyrotor.errors import SkyrotorError, quoted
from skyrotor.sky.constants import DAY_S, J2000_S, POSIX_EPOCH_JD, TimeScale
from skyrotor.typed import parse_duration_s, parse_zone, tidy

_POSIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FIRST_S = datetime(1000, 1, 1, tzinfo=UTC).timestamp()
_LAST_S = datetime(3000, 1, 1, tzinfo=UTC).timestamp()
_JULIAN_DAY = re.compile(r"(?:JD ?|(?=2[0-9]{6}\.[0-9]))([0-9]{1,12}(?:\.[0-9]*)?)")
# fromisoformat alone takes any character for the T, and reads 12:30.5 as half a second past.
_ISO = re.compile(r"[0-9W-]+(?:[T ]\d\d(?::?\d\d(?::?\d\d(?:[.,]\d+)?)?)?(?:Z|[+-][0-9:]+)?)?")
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905
_DAYS_AHEAD = {"YESTERDAY": -1, "TODAY": 0, "TOMORROW": 1}
_RELATIVE = re.compile(
    rf"(?=.)({'|'.join(_DAYS_AHEAD)})?"
    r"(?:(?:^| )([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?"
    r" ?(Z|(?:UTC)?[-+][0-9:]+)?)?"
)
_SCALES: dict[str, TimeScale] = {"TAI": "TAI", "TT": "TT", "TDB": "TDB", "GPS": "GPS"}
# Only those with one meaning. CST, IST, BST and PST each have several.
_ZONE_HOURS = {
    **{"UT": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "MSK": 3},
    **{"SAST": 2, "JST": 9, "KST": 9, "AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11},
    **{"NZST": 12, "NZDT": 13, "EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PDT": -7, "HST": -10},
    **{"UTC": 0, "AKST": -9, "AKDT": -8},
}


def parse_time(text: str, now_s: float, zone: tzinfo = UTC, after_s: float | None = None) -> float:
    """Read a date and time (UTC if it names no zone), a Julian day, or a time relative to now.

    5:42 and tomorrow are in `zone`. For the end of a window give its start as `after_s`: +2h and
    5:42 then follow that.
    """
    word = tidy(text).removeprefix("A.D. ")
    word = re.sub(r"(?<=[0-9]) (?=Z$)", "", re.sub(r"GMT(?=[-+][0-9])", "UTC", word))
    word = re.sub(rf"^([0-9:]+) ({'|'.join(_DAYS_AHEAD)})$", r"\2 \1", word)
    word, _, suffix = word.rpartition(" ")
    if not (word and suffix.isalpha()):
        word, suffix = f"{word} {suffix}".strip(), ""
    if word == "NOW" and not suffix:
        time_s = now_s
    elif re.match(r"(?:NOW ?)?[-+] ?[0-9.,]+ ?[A-Z]", f"{word} {suffix}"):
        from_s = now_s if after_s is None or word.startswith("NOW") else after_s
        time_s = from_s + parse_duration_s(f"{word.removeprefix('NOW')} {suffix}")
    else:
        time_s = _on_a_clock_s(text, word, suffix, now_s, zone, after_s)
    if not _FIRST_S <= time_s < _LAST_S:
        raise SkyrotorError(f"{quoted(text)} is too far off. Give a time in the years 1000-2999.")
    return time_s


def is_relative(text: str) -> bool:
    """Whether a time that `parse_time` reads depends on when it is read."""
    return parse_time(text, J2000_S) != parse_time(text, J2000_S + 10 * DAY_S)


def _on_a_clock_s(
    text: str, word: str, suffix: str, now_s: float, zone: tzinfo, after_s: float | None
) -> float:
    """`suffix` is a time scale, the short name of a zone, or empty."""
    if suffix == "LOCAL":
        zone = parse_zone(suffix)
    elif suffix in _ZONE_HOURS:
        zone = timezone(timedelta(hours=_ZONE_HOURS[suffix]), suffix)
    moment = _iso_moment(word)
    if match := _JULIAN_DAY.fullmatch(word):
        time_s, suffix_fits = from_julian_day(float(match[1])), suffix in ("UT", "UTC", *_SCALES)
    elif moment and moment.tzinfo:
        time_s, suffix_fits = moment.timestamp(), False
    elif moment and suffix in ("", *_SCALES):
        time_s, suffix_fits = from_datetime(moment), True
    elif moment:
        # In the hour that comes twice, the name tells which is meant.
        both = [moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1) if 1 < moment.year < 9999]
        named = [each.timestamp() for each in both if suffix in (each.tzname(), "LOCAL")]
        time_s, suffix_fits = (named[0], True) if named else (0.0, False)
    elif match := _RELATIVE.fullmatch(word):
        time_s = _relative_s(match, now_s, parse_zone(match[5]) if match[5] else zone, after_s)
        suffix_fits = suffix in ("LOCAL", *_ZONE_HOURS) and not match[5]
    else:
        unclear = re.match(r"(0?[1-9]|1[0-2])[-/](0?[1-9]|1[0-2])[-/][0-9]{2,4}\b", word)
        raise SkyrotorError(
            f"{quoted(text)} is not a time"
            f"{': it is ambiguous whether the day or the month is first' if unclear else ''}. "
            "Write it like 2026-04-27T02:49:10Z, 2026-04-27T04:49+02:00 or JD2461157.6175"
            "; or now, 5:42, tomorrow or +2h."
        )
    if suffix and not suffix_fits:
        raise SkyrotorError(
            f"{quoted(text)} is not a time: {quoted(suffix)} is unknown or ambiguous there. "
            "Use the 24-hour clock and an offset, as in 2026-04-27 16:49+02:00."
        )
    if suffix in _SCALES and _FIRST_S <= time_s < _LAST_S:
        from skyrotor.sky.frames import utc_s  # the leap seconds come with numpy, which is slow

        return utc_s(time_s, _SCALES[suffix])
    return time_s


def _relative_s(match: re.Match[str], now_s: float, zone: tzinfo, after_s: float | None) -> float:
    hour, minute, second = (int(part or 0) for part in match.groups()[1:4])
    follows = after_s is not None and not match[1]
    from_s = after_s if after_s is not None and follows else now_s
    day = datetime.fromtimestamp(from_s, zone).date() + timedelta(_DAYS_AHEAD.get(match[1], 0))
    moment = datetime(day.year, day.month, day.day, hour, minute, second, tzinfo=zone)
    return (moment + timedelta(follows and moment.timestamp() < from_s)).timestamp()


def _iso_moment(word: str) -> datetime | None:
    word = re.sub(r"(?<=[0-9])UTC$", "Z", word)
    word = re.sub(r"(:[\d.,]+) (?:UTC)?([+-][\d:]+)$", r"\1\2", word)
    word = re.sub(r"(?<=[T +-])(?=[0-9]:[0-9]{2})|(?<=:[0-9]{2}[+-])(?=[0-9]$)", "0", word)
    try:
        # Horizons names the month, and CCSDS may count the days of the year.
        if named := re.match(rf"([0-9]{{4}})-({'|'.join(_MONTHS)})-", word):
            word = f"{named[1]}-{_MONTHS.index(named[2]) + 1:02}-{word[named.end() :]}"
        elif counted := re.match(r"([0-9]{4})-([0-9]{3})(?=[T ]|$)", word):
            day = datetime(int(counted[1]), 1, 1, tzinfo=UTC) + timedelta(int(counted[2]) - 1)
            word = f"{day:%Y-%m-%d}{word[8:]}" if day.year == int(counted[1]) else ""
        return datetime.fromisoformat(word) if _ISO.fullmatch(word) else None
    except (ValueError, OverflowError):
        return None


def from_datetime(moment: datetime) -> float:
    """Return the instant, taking a datetime with no zone as UTC."""
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def iso_time(time_s: float) -> str:
    moment = _POSIX_EPOCH + timedelta(milliseconds=round(time_s * 1000))
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def human_time(time_s: float, zone: tzinfo = UTC) -> str:
    moment = _POSIX_EPOCH + timedelta(seconds=round(time_s))
    return moment.astimezone(zone).strftime("%Y-%m-%d %H:%M:%S %Z")


def from_julian_day(day: float) -> float:
    return (day - POSIX_EPOCH_JD) * DAY_S
