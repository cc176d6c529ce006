"""The serial port. It may be absent, or unplugged and plugged in again."""

import asyncio
import contextlib
import errno
import logging
import os
import termios
from collections.abc import Callable

import serial

from skyrotor.config.interfaces import SerialConfig
from skyrotor.errors import SkyrotorError
from skyrotor.remote.protocols.auto_port import AutoPort
from skyrotor.remote.protocols.dialect import Dialect
from skyrotor.remote.protocols.easycomm import EasyComm
from skyrotor.remote.protocols.gs232 import Gs232
from skyrotor.remote.protocols.peer import Peer
from skyrotor.remote.protocols.rotctld import Rotctld
from skyrotor.remote.protocols.terminal import Terminal
from skyrotor.remote.transports.conversation import Conversation, Turns
from skyrotor.station.commands import Commandable, Sender

log = logging.getLogger("skyrotor")

_RETRY_S = 1.0


async def serve_serial(
    config: SerialConfig, station: Commandable, warn: Callable[[str | None], None]
) -> None:
    while True:
        try:
            # Opening a USB or Bluetooth adapter can take a while.
            port = await asyncio.to_thread(_open, config)
            warn(None)
            log.info("Listening on %s at %d baud", config.port, config.baud)
            try:
                peer = Peer(station, Sender(f"serial {config.port}"))
                dialect = serial_dialect(config, peer)
                await Conversation(port.fileno(), dialect, peer, Turns(), can_close=False).hold()
                raise OSError("it was unplugged")
            finally:
                # Otherwise closing waits for unsent bytes, for up to half a minute.
                with contextlib.suppress(OSError, termios.error):
                    port.reset_output_buffer()
                port.close()
        except (OSError, ValueError, termios.error) as error:
            warn(_complaint(config.port, error))
        await asyncio.sleep(_RETRY_S)


async def wait_for_port(config: SerialConfig, in_use: str, warn: Callable[[str], None]) -> None:
    """Return once the port can be opened, or proves to be the one in use under another name."""

    def try_it() -> None:
        if os.path.realpath(config.port) != os.path.realpath(in_use):
            _open(config).close()

    while True:
        try:
            return await asyncio.to_thread(try_it)
        except (OSError, ValueError, termios.error) as error:
            warn(f"{_complaint(config.port, error)} Until then, {in_use} stays in use.")
        await asyncio.sleep(_RETRY_S)


def _complaint(port: str, error: Exception) -> str:
    number = getattr(error, "errno", None)
    cause = os.strerror(number) if number else str(error)
    remedy = "Check the cable, the name, and that this user is in the dialout group."
    if number in (errno.EWOULDBLOCK, errno.EBUSY):  # its lock, or the kernel's exclusive mode
        cause, remedy = "another program has it", "Close that program."
    return f"The serial port {port} is not available ({cause}). It is tried every second. {remedy}"


def _open(config: SerialConfig) -> serial.Serial:
    return serial.Serial(config.port, config.baud, timeout=0, write_timeout=0, exclusive=True)


def serial_dialect(config: SerialConfig, peer: Peer) -> Dialect:
    match config.protocol:
        case "auto" | "console":
            is_shared = config.protocol == "auto"
            terminal = Terminal(peer, shared_with_programs=is_shared)
            terminal.set_echo(config.echo)
            with contextlib.suppress(SkyrotorError):  # too many watch already; `watch on` says so
                terminal.set_watch(config.watch)
            return AutoPort(peer, terminal, config.gs232_variant) if is_shared else terminal
        case "easycomm":
            return EasyComm(peer)
        case "gs232a":
            return Gs232(peer, "a")
        case "gs232b":
            return Gs232(peer, "b")
        case "rotctld":
            return Rotctld(peer)
