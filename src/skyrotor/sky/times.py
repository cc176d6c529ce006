"""Instants, which are POSIX seconds of UTC throughout: reading, writing and Julian days."""

import re
from datetime import UTC, datetime, timedelta, tzinfo

from skyrotor.errors import SkyrotorError, quoted
from skyrotor.sky.constants import DAY_S

POSIX_EPOCH_JD = 2440587.5
J2000_S = 946728000.0

_POSIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FIRST_S = datetime(1000, 1, 1, tzinfo=UTC).timestamp()
_LAST_S = datetime(3000, 1, 1, tzinfo=UTC).timestamp()
_JULIAN_DAY = re.compile(r"JD ?([0-9]{1,12}(?:\.[0-9]*)?)")
# fromisoformat alone takes any character for the T, and reads 12:30.5 as half a second past.
_ISO = re.compile(r"[0-9W-]+(?:[T ]\d\d(?::?\d\d(?::?\d\d(?:[.,]\d+)?)?)?(?:Z|[+-][0-9:]+)?)?")


def parse_time(text: str, now_s: float) -> float:
    """Read ISO 8601 (UTC if it names no zone), "now", or a Julian day such as JD2437716.11642."""
    word = " ".join(text.upper().split())
    if word == "NOW":
        return now_s
    if match := _JULIAN_DAY.fullmatch(word):
        time_s = from_julian_day(float(match[1]))
    elif (moment := _iso_moment(word)) is not None:
        time_s = from_datetime(moment)
    else:
        raise SkyrotorError(
            f"{quoted(text)} is not a time. Write it like 2026-04-27T02:49:10Z, "
            "2026-04-27T04:49+02:00, now or JD2461157.6175."
        )
    if not _FIRST_S <= time_s < _LAST_S:
        raise SkyrotorError(f"{quoted(text)} is too far off. Give a time in the years 1000-2999.")
    return time_s


def _iso_moment(word: str) -> datetime | None:
    word = re.sub(r" ?UTC$", "Z", word)  # as human_time writes it
    word = re.sub(r"(:[\d.,]+) (?:UTC)?([+-][\d:]+)$", r"\1\2", word)
    try:
        return datetime.fromisoformat(word) if _ISO.fullmatch(word) else None
    except ValueError:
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


def julian_day(time_s: float) -> float:
    return POSIX_EPOCH_JD + time_s / DAY_S


def from_julian_day(day: float) -> float:
    return (day - POSIX_EPOCH_JD) * DAY_S
