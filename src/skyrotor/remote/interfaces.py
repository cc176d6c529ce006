"""Runs each interface that the config switches on, and restarts one whose table is edited."""

import asyncio
import contextlib
import importlib
import logging
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from skyrotor.config.interfaces import SerialConfig, WebConfig
from skyrotor.config.model import Config
from skyrotor.remote.transports.serial_port import serve_serial, wait_for_port
from skyrotor.remote.transports.tcp import serve_easycomm, serve_gs232, serve_rotctld
from skyrotor.station.station import Station

log = logging.getLogger("skyrotor")

# Each serves until it is cancelled. It is given its table, the station, and a function to call
# with None once it listens, or with a warning while it cannot.
Serve = Callable[[Any, Station, Callable[[str | None], None]], Awaitable[None]]
_START_S = 20.0
_NEXT_SERIAL = "new serial port"  # a warning's topic


async def _serve_web(
    table: WebConfig, station: Station, warn: Callable[[str | None], None]
) -> None:
    # aiohttp takes long to import, so that is done only if need be, and away from the tick.
    await asyncio.to_thread(importlib.import_module, "skyrotor.remote.web.server")
    from skyrotor.remote.web.server import serve_web

    await serve_web(table, station, warn)


_SERVERS: dict[str, Serve] = {
    "serial": serve_serial,
    "rotctld": serve_rotctld,
    "easycomm": serve_easycomm,
    "gs232": serve_gs232,
    "web": _serve_web,
}


class Interfaces:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._running: dict[str, tuple[object, asyncio.Task[None]]] = {}
        self._tried = {name: asyncio.Event() for name in _SERVERS}
        # A server that was cancelled keeps its port until it has closed.
        self._in_use = {name: asyncio.Lock() for name in _SERVERS}
        self._listening: set[str] = set()
        self._next_serial: tuple[SerialConfig, asyncio.Task[None]] | None = None

    async def start(self, config: Config) -> None:
        """Return once each interface listens or has said why not."""
        self.configure(config)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_START_S):
                for name in self._running:
                    await self._tried[name].wait()

    def configure(self, config: Config) -> None:
        for name in _SERVERS:
            if name == "serial":
                self._configure_serial(config.serial)
            else:
                self._restart_if_changed(name, getattr(config, name))

    def _restart_if_changed(self, name: str, table: object) -> None:
        before, old = self._running.get(name, (None, None))
        if table != before:
            if old:
                old.cancel()
            self._listening.discard(name)
            self._running[name] = table, asyncio.create_task(self._serve(name, table))

    def _configure_serial(self, table: SerialConfig | None) -> None:
        """A port that works is kept until its successor opens: it may be the only way in."""
        if self._next_serial and self._next_serial[0] == table:
            return
        self._forget_next_serial()
        old = self._running["serial"][0] if "serial" in self._listening else None
        if table and isinstance(old, SerialConfig) and table.port != old.port:
            self._next_serial = table, asyncio.create_task(self._move_serial(table, old.port))
        else:
            self._restart_if_changed("serial", table)

    async def _move_serial(self, table: SerialConfig, in_use: str) -> None:
        await wait_for_port(table, in_use, partial(self._station.warn, _NEXT_SERIAL))
        self._next_serial = None
        self._station.warn(_NEXT_SERIAL, None)
        self._restart_if_changed("serial", table)

    def _forget_next_serial(self) -> None:
        if self._next_serial:
            self._next_serial[1].cancel()
            self._next_serial = None
            self._station.warn(_NEXT_SERIAL, None)

    async def aclose(self) -> None:
        self._forget_next_serial()
        for name, (_, task) in self._running.items():
            task.cancel()
            async with self._in_use[name]:
                pass

    async def _serve(self, name: str, table: object) -> None:
        def warn(text: str | None) -> None:
            self._station.warn(name, text)
            self._tried[name].set()
            (self._listening.discard if text else self._listening.add)(name)

        try:
            async with self._in_use[name]:
                if table is None:
                    warn(None)
                else:
                    await _SERVERS[name](table, self._station, warn)
        except Exception:
            log.exception("[%s] has failed", name)
            warn(f"[{name}] has failed. Restart skyrotor, and please report the log's last lines.")
