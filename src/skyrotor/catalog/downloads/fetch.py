"""One HTTP request, bounded in size and time. Imported only when one is to be made."""

import asyncio
import html
import http
import os
import re
import zlib
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import NamedTuple

import aiohttp

from skyrotor import __version__
from skyrotor.catalog.downloads.cache import DOWNLOADS_STOPPED
from skyrotor.errors import quoted

_MOST_QUOTED = 200
_LONGEST_WAIT_S = 7 * 86_400.0
_NOTHING_NEW = b"has not updated since"  # CelesTrak's words, which come with a 403
_MARKUP = re.compile(r"(?is)<(head|script|style)\b.*?(?:</\1>|$)|<[a-z/!?][^>]*(?:>|$)")
_HEADERS = {"User-Agent": f"skyrotor/{__version__}", "Accept-Encoding": "gzip"}
_STEP_BYTES = 65536
_REFUSAL_BYTES = 4096
_REFUSAL_S = 5.0


class Refusal(NamedTuple):
    status: int
    body: bytes  # only its start
    retry_after: str  # the header, if any

    def explain(self, asked_s: float, least_wait_s: float, may_quote: bool) -> str:
        text = f"the server answered {self.status}"
        with suppress(ValueError):
            text += f" {http.HTTPStatus(self.status).phrase}"
        if may_quote and (words := self._words()):
            text += f", saying {quoted(words, _MOST_QUOTED)}"
        wait_s = max(least_wait_s, min(self._wait_s(asked_s), _LONGEST_WAIT_S))
        when = datetime.fromtimestamp(asked_s + wait_s + 59, UTC)  # up to the whole minute
        return (
            f"{text}. {DOWNLOADS_STOPPED} {self._advice()} "
            f"Try again after {when:%Y-%m-%d %H:%M} UTC, with `skyrotor catalog --update`."
        )

    def _advice(self) -> str:
        if _NOTHING_NEW in b" ".join(self.body.split()):
            return "The URL is right, but a program on this network has already fetched this data."
        if self.status == http.HTTPStatus.TOO_MANY_REQUESTS:
            return "It has had too many requests from this network."
        if self.status >= http.HTTPStatus.INTERNAL_SERVER_ERROR:
            return "The trouble is at the server."
        return "Check the URL."

    def _words(self) -> str:
        return " ".join(html.unescape(_MARKUP.sub(" ", self.body.decode(errors="replace"))).split())

    def _wait_s(self, asked_s: float) -> float:
        """Retry-After is a number of seconds, or a date."""
        if self.retry_after.isdecimal():
            return float(self.retry_after)
        with suppress(ValueError, OverflowError):
            when = parsedate_to_datetime(self.retry_after)
            return when.replace(tzinfo=when.tzinfo or UTC).timestamp() - asked_s
        return 0.0


class Reply(NamedTuple):
    body: bytes
    framed: bool  # the server marked where the body ends, so none of it is missing


class FetchError(Exception):
    """The text is a clause, and never holds the URL or anything that the server wrote."""


class UnreachedError(FetchError):
    """No request was sent."""


class StatusError(Exception):
    """The reply was not 200."""

    def __init__(self, refusal: Refusal) -> None:
        self.refusal = refusal


def fetch(url: str, limit_bytes: int, silence_s: float, total_s: float) -> Reply:
    # Not asyncio.run, which would wait for a name look-up that is stuck.
    loop = asyncio.new_event_loop()
    try:
        return loop.run_until_complete(_fetch(url, limit_bytes, silence_s, total_s))
    finally:
        loop.close()


async def _fetch(url: str, limit_bytes: int, silence_s: float, total_s: float) -> Reply:
    connected = False

    async def before_connecting(*_: object) -> None:
        if connected:  # aiohttp asks a second time when a server hangs up
            raise FetchError("the server hung up without a reply")

    async def after_connecting(*_: object) -> None:
        nonlocal connected
        connected = True

    trace = aiohttp.TraceConfig()
    trace.on_connection_create_start.append(before_connecting)
    trace.on_connection_create_end.append(after_connecting)
    timeout = aiohttp.ClientTimeout(total=None, connect=silence_s, sock_read=silence_s)
    try:
        async with (
            asyncio.timeout(total_s) as deadline,
            aiohttp.ClientSession(
                headers=_HEADERS, timeout=timeout, auto_decompress=False, trace_configs=[trace]
            ) as session,
            session.get(url, allow_redirects=False) as response,
        ):
            if response.status != 200:
                deadline.reschedule(None)  # a slow body must not hide the status
                raise StatusError(await _read_refusal(response, min(total_s, _REFUSAL_S)))
            return await _read(response, limit_bytes)
    except (aiohttp.ClientError, OSError, ValueError, zlib.error) as error:
        kind = FetchError if connected else UnreachedError
        raise kind(_cause(error, connected)) from None


async def _read(response: aiohttp.ClientResponse, limit_bytes: int) -> Reply:
    too_large = FetchError(f"the reply is larger than the limit of {limit_bytes / 1e6:g} MB")
    if (response.content_length or 0) > limit_bytes:
        raise too_large
    # Unpacked here, because aiohttp takes a gzip stream that stops short for a whole one.
    packed = _is_packed(response)
    unpacker = zlib.decompressobj(zlib.MAX_WBITS | 16)
    pieces: list[bytes] = []
    received = size = 0
    async for piece in response.content.iter_chunked(_STEP_BYTES):
        received += len(piece)
        pieces.append(unpacker.decompress(piece, limit_bytes + 1 - size) if packed else piece)
        size += len(pieces[-1])
        if max(size, received) > limit_bytes:
            raise too_large
    if packed and (not unpacker.eof or unpacker.unused_data):
        raise FetchError("the reply was cut off")
    chunked = "chunked" in response.headers.get("Transfer-Encoding", "").lower()
    return Reply(b"".join(pieces), packed or chunked or response.content_length is not None)


async def _read_refusal(response: aiohttp.ClientResponse, total_s: float) -> Refusal:
    """Take as much of the body's start as arrives in time."""
    body = b""
    with suppress(aiohttp.ClientError, OSError):
        async with asyncio.timeout(total_s):
            while piece := await response.content.read(_REFUSAL_BYTES - len(body)):
                body += piece
    if _is_packed(response):
        try:
            body = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(body, _REFUSAL_BYTES)
        except zlib.error:
            body = b""
    return Refusal(response.status, body, response.headers.get("Retry-After", ""))


def _is_packed(response: aiohttp.ClientResponse) -> bool:
    return response.headers.get("Content-Encoding", "").lower() in ("gzip", "x-gzip")


def _cause(error: Exception, connected: bool) -> str:
    if isinstance(error, TimeoutError):
        return "the server took too long" if connected else "connecting took too long"
    if isinstance(error, aiohttp.ClientSSLError):
        return "the secure connection failed (check the clock and the certificates)"
    if isinstance(error, aiohttp.ClientConnectorError):
        number = error.os_error.errno or 0
        reason = os.strerror(number) if number > 0 else error.os_error.strerror
        return f"there is no connection ({reason or 'no route'})"
    if not connected:
        return "it is not a valid URL"
    if isinstance(error, aiohttp.ClientPayloadError):
        return "the reply was cut off"
    return "the reply was broken"
