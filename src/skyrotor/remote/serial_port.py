"""The serial port. It may be absent, or unplugged and plugged in again."""

import asyncio
import contextlib
import logging
import os
import termios
from collections.abc import Callable

import serial

from skyrotor.config.interfaces import Serial
from skyrotor.remote.dialect import Outbox
from skyrotor.remote.terminal import Terminal
from skyrotor.station.commands import Obeys, Sender

log = logging.getLogger("skyrotor")

_RETRY_S = 1.0
_MOST_UNSENT = 16_384


async def serve_serial(config: Serial, station: Obeys, warn: Callable[[str | None], None]) -> None:
    while True:
        try:
            # Opening a USB or Bluetooth adapter can take a while.
            port = await asyncio.to_thread(_open, config)
            warn(None)
            log.info("Listening on %s at %d baud", config.port, config.baud)
            try:
                await _Conversation(port.fileno(), station, Sender(f"serial {config.port}")).ended()
            finally:
                # Otherwise closing waits for unsent bytes, for up to half a minute.
                with contextlib.suppress(OSError, termios.error):
                    port.reset_output_buffer()
                port.close()
        except (OSError, ValueError, termios.error) as error:
            number = getattr(error, "errno", None)
            cause = os.strerror(number) if number else str(error)
            warn(
                f"The serial port {config.port} is not available ({cause}). It is tried every "
                "second. Check the cable, the name, and that this user is in the dialout group."
            )
        await asyncio.sleep(_RETRY_S)


def _open(config: Serial) -> serial.Serial:
    return serial.Serial(config.port, config.baud, timeout=0, write_timeout=0, exclusive=True)


class _Conversation:
    def __init__(self, descriptor: int, station: Obeys, sender: Sender) -> None:
        self._descriptor = descriptor
        self._station = station
        self._sender = sender
        self._dialect = Terminal(station, sender)
        self._outbox = Outbox(self._send)
        self._unsent = bytearray()
        self._loop = asyncio.get_running_loop()
        self._lost: asyncio.Future[None] = self._loop.create_future()

    async def ended(self) -> None:
        self._loop.add_reader(self._descriptor, self._receive)
        try:
            await self._lost
        finally:
            self._loop.remove_reader(self._descriptor)
            self._loop.remove_writer(self._descriptor)
            self._station.hang_up(self._sender)

    def _receive(self) -> None:
        try:
            data = os.read(self._descriptor, 256)
            if not data:
                raise OSError("it was unplugged")
        except BlockingIOError:
            return
        except OSError as error:
            self._lose(error)
            return
        for output in self._dialect.feed(data, self._loop.time()):
            self._outbox.put(output)

    def _send(self, data: bytes) -> None:
        # If nobody reads, whole replies are dropped.
        if len(self._unsent) < _MOST_UNSENT and not self._lost.done():
            self._unsent += data
            self._transmit()

    def _transmit(self) -> None:
        try:
            with contextlib.suppress(BlockingIOError):
                del self._unsent[: os.write(self._descriptor, self._unsent)]
        except OSError as error:
            self._lose(error)
        if self._unsent:
            self._loop.add_writer(self._descriptor, self._transmit)
        else:
            self._loop.remove_writer(self._descriptor)

    def _lose(self, error: OSError) -> None:
        if not self._lost.done():
            self._lost.set_exception(error)
