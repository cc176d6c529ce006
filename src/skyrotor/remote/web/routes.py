"""Every route and file, and what a request that fails is told."""

import asyncio
import gzip
import json
import logging
import zlib
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import cache, partial
from http import HTTPStatus
from importlib.resources import files
from pathlib import PurePath

from aiohttp import web
from aiohttp.http import HttpProcessingError

from skyrotor.errors import SkyrotorError, printable, quoted
from skyrotor.remote.protocols.console import MAX_LINE, answer
from skyrotor.remote.web.guard import Guard, RefusalError
from skyrotor.remote.web.questions import Questions, result_when_done
from skyrotor.remote.web.status_feed import StatusFeed, status_text
from skyrotor.station.commands import Sender
from skyrotor.station.feature import Route
from skyrotor.station.station import Station

_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}
log = logging.getLogger("skyrotor")

MOST_BODY_BYTES = 4096
_BODY_WAIT_S = 5.0
_HOW = 'Send JSON such as {"command": "jog az +5"}.'
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Server": "skyrotor",
}
_Handler = Callable[[web.BaseRequest], Awaitable[web.StreamResponse]]


@dataclass(frozen=True)
class Asset:
    content_type: str
    plain: bytes
    packed: bytes
    tag: str

    async def respond(self, request: web.BaseRequest) -> web.Response:
        headers = {"ETag": self.tag, "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}
        if request.headers.get("If-None-Match") == self.tag:
            return web.Response(status=HTTPStatus.NOT_MODIFIED, headers=headers)
        body = self.plain
        if "gzip" in request.headers.get("Accept-Encoding", ""):
            body, headers["Content-Encoding"] = self.packed, "gzip"
        return web.Response(
            body=body, content_type=self.content_type, charset="utf-8", headers=headers
        )


@cache
def load_assets() -> dict[str, Asset]:
    """Return each file by its path in a URL."""
    package, assets = files("skyrotor"), {}
    for file in (*(package / "remote/web/static").iterdir(), package / "plot/land.json"):
        if content_type := _TYPES.get(PurePath(file.name).suffix):
            data = file.read_bytes()
            path = "/" if file.name == "index.html" else f"/static/{file.name}"
            assets[path] = Asset(content_type, data, gzip.compress(data), f'W/"{zlib.crc32(data)}"')
    return assets


class Routes:
    def __init__(
        self, station: Station, guard: Guard, feed: StatusFeed, assets: dict[str, Asset]
    ) -> None:
        self._station = station
        self._guard = guard
        self._questions = Questions(station)
        self._table: dict[str, tuple[str, _Handler]] = {
            "/api/status": ("GET", self._status),
            "/api/stream": ("GET", feed.respond),
            "/api/command": ("POST", self._command),
            "/api/passes": ("GET", self._passes),
            "/api/schedule": ("GET", self._schedule),
            "/api/schedule.ics": ("GET", self._calendar),
            "/api/plan": ("GET", self._plan),
            "/api/sightings": ("GET", self._sightings),
        } | {path: ("GET", asset.respond) for path, asset in assets.items()}
        for path, route in station.routes.items():
            self._table[path] = "GET", partial(_of_a_feature, route)

    async def respond(self, request: web.BaseRequest) -> web.StreamResponse:
        try:
            response = await self._dispatch(request)
        except RefusalError as refusal:
            response = _failure(refusal.status, str(refusal))
            response.headers.update(refusal.headers)
        except SkyrotorError as error:
            response = _failure(HTTPStatus.BAD_REQUEST, str(error))
        except ConnectionError:
            raise  # nobody is left to tell
        except Exception:
            log.exception("A request for %s failed", quoted(request.path))
            text = "skyrotor failed to do that. Please report the log's last lines."
            response = _failure(HTTPStatus.INTERNAL_SERVER_ERROR, text)
        if not response.prepared:
            response.headers.update(_HEADERS)
            response.headers.setdefault("Cache-Control", "no-store")
        return response

    async def _dispatch(self, request: web.BaseRequest) -> web.StreamResponse:
        self._guard.check_source(request.headers, request.get_extra_info("sockname", ("",))[0])
        if request.path not in self._table:
            known = ", ".join(path for path in self._table if path.startswith("/api/"))
            text = f"There is no {quoted(request.path)}. The routes are {known}."
            raise RefusalError(HTTPStatus.NOT_FOUND, text)
        method, handler = self._table[request.path]
        if request.method != method and (request.method, method) != ("HEAD", "GET"):
            text = f"{request.path} takes {method}."
            raise RefusalError(HTTPStatus.METHOD_NOT_ALLOWED, text, Allow=method)
        return await handler(request)

    async def _status(self, _: web.BaseRequest) -> web.Response:
        return web.json_response(text=status_text(self._station.status))

    async def _command(self, request: web.BaseRequest) -> web.Response:
        self._guard.check_token(request.headers)
        line = _command_in(await _body(request))
        reply = await asyncio.wrap_future(answer(self._station, _sender(request), line))
        status = HTTPStatus.OK if reply.ok else HTTPStatus.BAD_REQUEST
        return web.json_response({"ok": reply.ok, "reply": reply.text}, status=status)

    async def _passes(self, request: web.BaseRequest) -> web.Response:
        return web.json_response(text=await self._questions.passes(_word(request, "search")))

    async def _schedule(self, _: web.BaseRequest) -> web.Response:
        return web.json_response(text=await self._questions.schedule())

    async def _calendar(self, _: web.BaseRequest) -> web.Response:
        return web.Response(text=await self._questions.calendar(), content_type="text/calendar")

    async def _plan(self, request: web.BaseRequest) -> web.Response:
        return web.json_response(text=await self._questions.plan(_word(request, "target")))

    async def _sightings(self, _: web.BaseRequest) -> web.Response:
        return web.json_response(text=await self._questions.sightings())


async def _of_a_feature(route: Route, request: web.BaseRequest) -> web.Response:
    page = await result_when_done(route(request.query))
    headers = {"Content-Type": f"{page.content_type}; charset=utf-8"}
    return web.Response(body=page.text.encode(errors="replace"), headers=headers)


def _sender(request: web.BaseRequest) -> Sender:
    """Name each device apart, or one's letting go of a button would count for another's."""
    return Sender("web" if request.remote in ("127.0.0.1", "::1") else f"web {request.remote}")


def _failure(status: HTTPStatus, text: str) -> web.Response:
    reply = f"error {printable(' '.join(text.split()))}"
    return web.json_response({"ok": False, "reply": reply}, status=status)


def _word(request: web.BaseRequest, name: str) -> str:
    """Return the route's one parameter, which may be left out."""
    word = request.query.get(name, "").strip()
    if len(word) > MAX_LINE or any(key != name for key in request.query):
        raise SkyrotorError(f"{request.path} takes ?{name}= and at most {MAX_LINE} characters.")
    return word


async def _body(request: web.BaseRequest) -> bytes:
    body = b""
    try:
        async with asyncio.timeout(_BODY_WAIT_S):
            while len(body) <= MOST_BODY_BYTES and (
                more := await request.content.read(MOST_BODY_BYTES)
            ):
                body += more
    except (OSError, HttpProcessingError, web.RequestPayloadError):  # a time-out is an OSError
        raise SkyrotorError(f"The request's body did not arrive whole. {_HOW}") from None
    if len(body) > MOST_BODY_BYTES:
        text = f"The request's body is over {MOST_BODY_BYTES} bytes. {_HOW}"
        raise RefusalError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, text)
    return body


def _command_in(body: bytes) -> str:
    try:
        data = json.loads(body)
    except (ValueError, RecursionError):
        raise SkyrotorError(f"The request's body is not JSON in UTF-8. {_HOW}") from None
    if not (isinstance(data, dict) and list(data) == ["command"]):
        raise SkyrotorError(f'The body must hold the one key "command". {_HOW}')
    if not isinstance(line := data["command"], str):
        raise SkyrotorError(f"The command must be text. {_HOW}")
    return line
