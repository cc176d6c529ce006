"""Serves the dashboard and its API until cancelled."""

import asyncio
import logging
import os
from collections.abc import Callable
from pathlib import Path

from skyrotor.config.interfaces import WebConfig, split_address
from skyrotor.errors import SkyrotorError
from skyrotor.remote.web.connections import BoundedServer, Connections
from skyrotor.remote.web.guard import Guard
from skyrotor.remote.web.routes import Routes, load_assets
from skyrotor.remote.web.status_feed import StatusFeed
from skyrotor.state.token import token_in_force
from skyrotor.station.station import Station

log = logging.getLogger("skyrotor")

_RETRY_S = 1.0


async def serve_web(table: WebConfig, station: Station, warn: Callable[[str | None], None]) -> None:
    while True:
        try:
            await _serve(table, station, warn)
        except SkyrotorError as error:
            warn(f"The dashboard is off. {error}")
        await asyncio.sleep(_RETRY_S)


async def _serve(table: WebConfig, station: Station, warn: Callable[[str | None], None]) -> None:
    token = await asyncio.to_thread(token_in_force, table, Path(station.setup.config.state_dir))
    assets = await asyncio.to_thread(load_assets)
    connections = Connections()
    feed = StatusFeed(station, connections)
    routes = Routes(station, Guard(token, table.hosts), feed, assets)
    server = BoundedServer(routes.respond, connections)
    listener = await _listen(server, table.listen)
    try:
        warn(None)
        log.info("The dashboard listens on %s; `skyrotor link` gives its address", table.listen)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(feed.publish())
            tasks.create_task(connections.sweep())
    finally:
        listener.close()
        connections.close()
        await server.shutdown(0.1)


async def _listen(server: BoundedServer, listen: str) -> asyncio.Server:
    try:
        return await asyncio.get_running_loop().create_server(server, *split_address(listen))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise SkyrotorError(
            f"Cannot listen on {listen}: {cause}. "
            "End the program that uses it, or change web.listen."
        ) from error
