"""Bounds the connections, in number and in idle time."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable

from aiohttp import web

MOST_CONNECTIONS = 128
IDLE_S = 60.0

# aiohttp reports each malformed request with a traceback. The client is told, which is enough.
_unheard = logging.getLogger("skyrotor.http")
_unheard.disabled = True


class Connections:
    """When there are too many the idlest goes, so that a `stop` always finds room."""

    def __init__(self) -> None:
        self._used_s: dict[asyncio.Transport, float] = {}  # the idlest first

    def admit(self, transport: asyncio.Transport) -> None:
        if len(self._used_s) >= MOST_CONNECTIONS:
            self._drop(next(iter(self._used_s)))
        self._used_s[transport] = time.monotonic()

    def touch(self, transport: asyncio.Transport | None) -> None:
        """Note real use. Bytes that trickle in and make no request do not count."""
        if transport is not None and self._used_s.pop(transport, None) is not None:
            self._used_s[transport] = time.monotonic()

    def forget(self, transport: asyncio.Transport | None) -> None:
        if transport is not None:
            self._used_s.pop(transport, None)

    def drop_idle(self, now_s: float) -> None:
        for transport, used_s in list(self._used_s.items()):
            if now_s - used_s > IDLE_S:
                self._drop(transport)

    async def sweep(self) -> None:
        while True:
            await asyncio.sleep(IDLE_S / 10)
            self.drop_idle(time.monotonic())

    def close(self) -> None:
        for transport in list(self._used_s):
            self._drop(transport)

    def _drop(self, transport: asyncio.Transport) -> None:
        del self._used_s[transport]
        transport.abort()


class BoundedServer(web.Server):
    def __init__(
        self,
        respond: Callable[[web.BaseRequest], Awaitable[web.StreamResponse]],
        connections: Connections,
    ) -> None:
        async def handle(request: web.BaseRequest) -> web.StreamResponse:
            connections.touch(request.transport)
            return await respond(request)

        super().__init__(handle, logger=_unheard, access_log=None, auto_decompress=False)
        self._bounds = connections
        self._transports: dict[web.RequestHandler, asyncio.Transport] = {}

    def connection_made(self, handler: web.RequestHandler, transport: asyncio.Transport) -> None:
        super().connection_made(handler, transport)
        self._transports[handler] = transport
        self._bounds.admit(transport)

    def connection_lost(
        self, handler: web.RequestHandler, exc: BaseException | None = None
    ) -> None:
        super().connection_lost(handler, exc)
        self._bounds.forget(self._transports.pop(handler, None))
