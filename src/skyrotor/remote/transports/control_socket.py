"""The daemon's end of `ctl`: one line in, one JSON object out, over a Unix socket.

After `watch on` the connection stays open, and a line follows for each announcement. The object's
`watch` key is true then, false after `watch off`, and otherwise null.
"""

import asyncio
import contextlib
import json
import os
import socket
from collections.abc import AsyncIterator
from concurrent.futures import Future
from pathlib import Path
from typing import cast

from skyrotor.errors import SkyrotorError
from skyrotor.remote.protocols.announcements import Watcher
from skyrotor.remote.protocols.console import Reply, answer
from skyrotor.remote.transports.control_address import SOCKET_NAME, lookup_address, socket_address
from skyrotor.station.commands import Commandable, Sender
from skyrotor.station.status import as_json

_MAX_REQUEST = 4096
_PATIENCE_S = 5.0
_MOST_UNSENT = 16_384  # beyond the socket's own buffer


class _Exchange(asyncio.Protocol):
    """Not a stream, whose tasks would keep the event loop from the other clients for longer."""

    _transport: asyncio.Transport

    def __init__(self, station: Commandable) -> None:
        self._station = station
        self._loop = asyncio.get_running_loop()
        self._heard = b""
        self._watcher = Watcher(station, self._announce)
        self._watch: bool | None = None
        self._early: list[str] | None = []  # what is announced before the reply has gone

    def set_echo(self, on: bool) -> str:
        return "echo is for the serial line; here your own terminal shows what you type"

    def set_watch(self, on: bool) -> None:
        self._watcher.switch(on)
        self._watch = on

    def _announce(self, text: str) -> None:
        if self._early is not None:
            self._early.append(text)
        # If nobody reads, whole lines are dropped.
        elif self._transport.get_write_buffer_size() < _MOST_UNSENT:
            self._transport.write(f"{text}\n".encode())

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._deadline = self._loop.call_later(_PATIENCE_S, transport.close)

    def connection_lost(self, exc: Exception | None) -> None:
        self._deadline.cancel()
        self._watcher.switch(False)

    def data_received(self, data: bytes) -> None:
        if self._watch:
            return
        self._heard += data
        line, ending, _ = self._heard.partition(b"\n")
        if len(line) > _MAX_REQUEST:
            self._transport.close()
        elif ending:
            self._deadline.cancel()
            self._transport.pause_reading()
            reply = answer(self._station, Sender("ctl"), line.decode(errors="replace") + "\n", self)
            reply.add_done_callback(self._reply_soon)

    def _reply_soon(self, reply: Future[Reply]) -> None:
        """After the tick in which it comes, and after the clients that have waited for that."""
        self._loop.call_later(0, self._reply, reply.result())

    def _reply(self, reply: Reply) -> None:
        with contextlib.ExitStack() as unless_watching:
            unless_watching.callback(self._transport.close)
            status = as_json(self._station.status)
            result = {"ok": reply.ok, "reply": reply.text, "status": status, "watch": self._watch}
            self._transport.write(json.dumps(result).encode() + b"\n")
            if self._watch:
                early, self._early = self._early or [], None
                for text in early:
                    self._announce(text)
                self._transport.resume_reading()  # only so as to notice when the other end goes
                unless_watching.pop_all()


@contextlib.asynccontextmanager
async def control_socket(
    station: Commandable, state_dir: Path, config_path: Path
) -> AsyncIterator[None]:
    """Only the holder of the state folder's lock may call this."""

    def tell(_: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writer.write(os.fsencode(state_dir))
        writer.close()

    path = state_dir / SOCKET_NAME
    serve = asyncio.get_running_loop().create_unix_server
    servers = [await serve(lambda: _Exchange(station), sock=_bind(state_dir))]
    with contextlib.suppress(OSError, ValueError):  # only Linux has abstract sockets
        servers.append(await asyncio.start_unix_server(tell, lookup_address(config_path)))
    try:
        yield
    finally:
        for server in servers:
            server.close()
        with contextlib.suppress(OSError):
            path.unlink()


def _bind(state_dir: Path) -> socket.socket:
    path, listener = state_dir / SOCKET_NAME, socket.socket(socket.AF_UNIX)
    try:
        path.unlink(missing_ok=True)
        with socket_address(state_dir) as address:
            listener.bind(address)
        path.chmod(0o660)
    except OSError as error:
        listener.close()
        raise SkyrotorError(
            f"Cannot make the control socket {path}: {error.strerror}. "
            "Check that state_dir is writable and has free space."
        ) from error
    return listener
