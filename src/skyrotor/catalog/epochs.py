"""An OMM's EPOCH, as the standard writes it and as spreadsheets rewrite it."""

import functools
import re
from datetime import UTC, datetime, timedelta

from skyrotor.catalog.validate import BadSetError
from skyrotor.errors import quoted

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_EPOCH = re.compile(
    r"(?P<date>.{6,20}?)(?:T| +)"
    r"(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d):(?P<second>(?:[0-5]\d|60)(?:[.,]\d+)?)"
    r" ?(?:Z|UTC|(?P<sign>[+-])(?P<zone_hour>[01]\d):?(?P<zone_minute>[0-5]\d)?)?",
    re.ASCII | re.IGNORECASE,
)
_DATES = tuple(
    re.compile(pattern, re.ASCII | re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)",
        r"(?P<year>\d{4})-(?P<yearday>\d{3})",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
        rf"(?P<day>\d\d?)[ -](?P<month>{'|'.join(_MONTHS)})[ -](?P<year>\d{{4}})",
        r"(?P<either>\d\d?)[-/](?P<other>\d\d?)[-/](?P<year>\d{4})",
    )
)


def parse_epoch(text: str) -> float:
    match = _EPOCH.fullmatch(text)
    try:
        epoch_s = _midnight_s(match["date"]) if match else None
    except (ValueError, OverflowError):
        raise BadSetError(f"its EPOCH {quoted(text)} is not in the calendar") from None
    if match is None or epoch_s is None:
        raise BadSetError(
            f"its EPOCH {quoted(text)} is not a full time like 2026-05-20T08:56:33.249984 "
            "(a spreadsheet may have cut it short, so use the original file)"
        )
    epoch_s += 3600 * int(match["hour"]) + 60 * int(match["minute"])
    if match["sign"]:
        offset_s = 3600 * int(match["zone_hour"]) + 60 * int(match["zone_minute"] or 0)
        epoch_s -= offset_s if match["sign"] == "+" else -offset_s
    return epoch_s + float(match["second"].replace(",", "."))


@functools.lru_cache(maxsize=256)  # a file's epochs fall on a few days
def _midnight_s(text: str) -> float | None:
    date = next(filter(None, (form.fullmatch(text) for form in _DATES)), None)
    return _midnight(date.groupdict()).timestamp() if date else None


def _midnight(date: dict[str, str]) -> datetime:
    year = int(date["year"])
    if "yearday" in date:
        midnight = datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=int(date["yearday"]) - 1)
        if midnight.year != year:
            raise ValueError
        return midnight
    if "either" in date:
        month, day = sorted((int(date["either"]), int(date["other"])))
        if month != day <= 12:
            raise BadSetError(
                f"its EPOCH {date['either']}/{date['other']}/{year} could have the day or the "
                "month first (a spreadsheet writes it so; use the original file)"
            )
        return datetime(year, month, day, tzinfo=UTC)
    name = date["month"].lower()
    month = _MONTHS.index(name) + 1 if name in _MONTHS else int(name)
    return datetime(year, month, int(date["day"]), tzinfo=UTC)
