"""When a URL may be asked, and what becomes of its reply.

The rules are CelesTrak's usage policy, kept for every server: an address that asks too often, or
carries on after an error, is put in its firewall.
"""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from skyrotor.catalog.defaults import MAX_SOURCE_BYTES
from skyrotor.catalog.downloads.cache import Cache, DamagedRecordError, Request
from skyrotor.catalog.formats.contents import Contents
from skyrotor.catalog.formats.detect import read_elements
from skyrotor.errors import SkyrotorError, printable
from skyrotor.stored import boot_id

MIN_INTERVAL_S = 2 * 3600.0
ROUTINE_INTERVAL_S = 8 * 3600.0
OFFLINE_INTERVAL_S = 600.0  # the server saw nothing, and a Pi often starts before its network
_STALE_S = 3 * 86_400.0
# Any other query value may be a key or a token.
_PUBLIC_KEYS = {
    "catnr",
    "file",
    "format",
    "group",
    "intdes",
    "name",
    "norad_cat_id",
    "satellite__norad_cat_id",
    "source",
    "special",
    "status",
}


class Uptime(NamedTuple):
    """A clock that is never set, and that all processes share until the next boot."""

    boot_id: str
    seconds: float


def system_uptime() -> Uptime:
    clock = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
    return Uptime(boot_id() or "unknown", time.clock_gettime(clock))


@dataclass(frozen=True)
class Limits:
    silence_s: float = 30.0
    total_s: float = 300.0
    size_bytes: int = MAX_SOURCE_BYTES


class Outcome(NamedTuple):
    ok: bool  # false if the last request failed, whether it was made now or earlier
    message: str  # names the URL
    asked: bool = True  # false if it was too soon to make a request

    def log(self) -> None:
        level = logging.INFO if self.ok else logging.WARNING
        logging.getLogger("skyrotor").log(level, "%s", self.message)


class Download:
    holds = "element set"

    def __init__(
        self, url: str, cache_dir: Path, limits: Limits, uptime: Callable[[], Uptime]
    ) -> None:
        self._url = url
        self._limits = limits
        self._uptime = uptime
        self._unrecorded: tuple[float, str] | None = None  # uptime and cause of a failure to store
        self.label = printable(shown_url(url))
        # An error page may repeat the credentials that it was asked with.
        self._may_quote = "***" not in self.label
        self.cache = Cache(cache_dir, url)

    def read(self) -> Contents:
        """Parse the stored copy."""
        return self._parse(self.cache.read_body())

    def _parse(self, body: bytes) -> Contents:
        return read_elements(body, self.label, may_quote=self._may_quote)

    @property
    def storage_trouble(self) -> str:
        return unrecorded[1] if (unrecorded := self._unrecorded) else ""

    def trouble(self) -> str:
        """What went wrong last time, if anything."""
        try:
            last = self._last_request()
        except SkyrotorError as error:
            return str(error)
        return self.storage_trouble or (last.trouble if last else "")

    def due(self, now_s: float) -> bool:
        unrecorded = self._unrecorded
        if unrecorded and self._uptime().seconds - unrecorded[0] < MIN_INTERVAL_S:
            return False
        try:
            last = self._last_request()
        except SkyrotorError:
            return False
        return last is None or (not last.stopped and self._wait_s(last, now_s, False) <= 0)

    def update(self, now_s: float, by_hand: bool) -> Outcome:
        try:
            with self.cache.locked():
                last = self._last_request()
                if last and (held := self._held_back(last, now_s, by_hand)):
                    return held
                # Recorded first, so that neither a crash nor a full disk can repeat the request.
                request = Request(float(now_s), *self._uptime(), wait_s=MIN_INTERVAL_S)
                self.cache.write_record(request)
            request, message = self._ask(request)
            self.cache.write_record(request)
        except SkyrotorError as error:
            message = f"Cannot update {self.label}. {error}"
            self._unrecorded = self._uptime().seconds, message
            return Outcome(False, message)
        self._unrecorded = None
        return Outcome(not request.trouble, message)

    def _last_request(self) -> Request | None:
        self.cache.check_body_version()
        try:
            return self.cache.read_record()
        except DamagedRecordError as damaged:
            return Request(damaged.written_s, "", 0.0, MIN_INTERVAL_S)

    def _wait_s(self, last: Request, now_s: float, by_hand: bool) -> float:
        """How much longer the server must be left alone."""
        least_s = MIN_INTERVAL_S if last.reached else 0.0
        interval_s = least_s if by_hand else max(least_s, min(last.wait_s, ROUTINE_INTERVAL_S))
        uptime = self._uptime()
        if uptime.boot_id == last.boot_id and uptime.seconds >= last.uptime_s:
            return interval_s - (uptime.seconds - last.uptime_s)  # whatever UTC has done since
        if now_s < last.asked_s - 60:  # one of the two dates is wrong; only the uptime is certain
            return min(interval_s, MIN_INTERVAL_S) - uptime.seconds
        return interval_s - max(now_s - last.asked_s, uptime.seconds if last.boot_id else 0.0)

    def _held_back(self, last: Request, now_s: float, by_hand: bool) -> Outcome | None:
        if last.stopped and not by_hand:
            return Outcome(False, last.trouble, asked=False)
        if (wait_s := self._wait_s(last, now_s, by_hand)) <= 0:
            return None
        hours, minutes = divmod(int(-(-wait_s // 60)), 60)
        message = (
            f"{self.label} was asked recently, and servers allow one request in two hours. "
            f"The next can be made in {hours} h {minutes} min. {last.trouble}"
        )
        return Outcome(not last.trouble, message.strip(), asked=False)

    def _ask(self, request: Request) -> tuple[Request, str]:
        """Make the request. Return its record and what to tell a person."""
        from skyrotor.catalog.downloads import fetch  # aiohttp is slow to import

        limits = self._limits
        failed = f"Cannot download {self.label}:"
        try:
            reply = fetch.fetch(self._url, limits.size_bytes, limits.silence_s, limits.total_s)
            count = self._store(reply.body, reply.framed, request.asked_s)
        except fetch.StatusError as error:
            explanation = error.refusal.explain(request.asked_s, MIN_INTERVAL_S, self._may_quote)
            trouble = f"{failed} {explanation}"
            request = request._replace(stopped=True)
        except fetch.FetchError as error:
            trouble = f"{failed} {error}. It will be tried again later."
            if isinstance(error, fetch.UnreachedError):
                request = request._replace(reached=False, wait_s=OFFLINE_INTERVAL_S)
        except SkyrotorError as error:
            trouble = f"A download was not used. {error}"
            request = request._replace(wait_s=ROUTINE_INTERVAL_S)
        else:
            message = f"Downloaded {count:,} {self.holds}{'s' * (count != 1)} from {self.label}."
            return request._replace(wait_s=ROUTINE_INTERVAL_S), message
        return request._replace(trouble=trouble), trouble

    def _store(self, body: bytes, framed: bool, now_s: float) -> int:
        contents = self._parse(body)
        if contents.cut_off:
            raise contents.refusal("is cut off. It will be tried again later.")
        stored_count, stored_epoch_s = self._stored()
        fewer = contents.count < stored_count
        if fewer and contents.skipped > contents.count:
            raise contents.refusal("is mostly damaged. It will be tried again later.")
        # A stored copy from the future is itself the wrong one.
        if _typical_epoch_s(contents) + _STALE_S < stored_epoch_s < now_s + _STALE_S:
            raise contents.refusal(
                "has much older sets than before, as from a stale mirror. If they are the ones "
                f"that you want, delete {self.cache.body_path}."
            )
        if fewer and not (framed or contents.closed):
            raise contents.refusal(
                "may be cut off: it has fewer sets than before, and the server does not mark "
                f"its end. If the list has really shrunk, delete {self.cache.body_path}."
            )
        self.cache.write_body(body)
        self.holds = "table row" if contents.rows else Download.holds
        return contents.count

    def _stored(self) -> tuple[int, float]:
        """Return the count and the typical epoch of the stored copy."""
        try:
            stored = self.read()
        except SkyrotorError:
            return 0, math.inf
        return stored.count, _typical_epoch_s(stored)


def _typical_epoch_s(contents: Contents) -> float:
    sample = contents.sets[:: len(contents.sets) // 1000 + 1]  # a long sort would hold up the tick
    return sorted(one[2] for one in sample)[len(sample) // 2] if sample else math.inf


def is_url(source: str) -> bool:
    return source.lower().startswith(("http://", "https://"))


def shown_url(url: str) -> str:
    scheme, _, rest = url.partition("://")
    # Up to the last @, because a password may hold any character unescaped.
    _, at, rest = rest.rpartition("@")
    place, mark, query = rest.partition("#")[0].partition("?")
    if at and "?" in url.rpartition("@")[0]:
        return f"{scheme}://***"  # the @ may be inside the query, and the rest part of a token
    fields = [_shown_field(field) for field in query.split("&")] if query else []
    return f"{scheme}://{'***@' if at else ''}{place}{mark}{'&'.join(fields)}"


def _shown_field(field: str) -> str:
    key, equals, _ = field.partition("=")
    if key.lower() in _PUBLIC_KEYS:
        return field
    return f"{key}=***" if equals else "***"
