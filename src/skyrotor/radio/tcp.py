"""A real radio's connection, on the event loop. Only `run_until` blocks."""

import asyncio
import os
import time
from collections.abc import Callable, Coroutine

from skyrotor.radio.rigctl import RadioError, nonsense, silence

ANSWER_S = 2.0
_LONGEST_LINE = 16_000  # Hamlib 4.6 lists a radio's capabilities in lines of up to 1,500 bytes
_START_IT = "Start rigctld, or the remote control of Gqrx or SDR++, or correct [radio]."


class TcpWire:
    def __init__(self, host: str, port: int) -> None:
        self._host, self._port = host, port
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None
        self._task: asyncio.Task[None] | None = None

    def start(self, conversation: Coroutine[None, None, None]) -> None:
        self._task = asyncio.create_task(conversation)

    def poll(self, now_s: float) -> None:
        """The event loop runs the conversation."""

    def run_until(self, done: Callable[[], bool], until_s: float) -> None:
        """Let the conversation go on, after the daemon's event loop has stopped. This blocks."""

        async def wait() -> None:
            while not done() and self.now_s() < until_s:
                await asyncio.sleep(0.02)

        loop = self._task and self._task.get_loop()
        if loop and not (loop.is_running() or loop.is_closed()):
            loop.run_until_complete(wait())

    def stop(self) -> None:
        if self._task:
            self._task.cancel()

    def now_s(self) -> float:
        return time.monotonic()

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def open(self) -> None:
        try:
            async with asyncio.timeout(ANSWER_S):
                self._streams = await asyncio.open_connection(
                    self._host, self._port, limit=_LONGEST_LINE
                )
        except OSError as error:
            reason = os.strerror(error.errno).lower() if error.errno else "no answer"
            raise RadioError(f"cannot be reached ({reason})", _START_IT) from None

    async def ask(self, line: str) -> str:
        assert self._streams
        self._streams[1].write(f"{line}\n".encode())
        return await self.next_line()

    async def next_line(self) -> str:
        assert self._streams
        reader, writer = self._streams
        try:
            async with asyncio.timeout(ANSWER_S):
                await writer.drain()  # a server may answer and never read
                reply = await reader.readuntil(b"\n")
        except TimeoutError:
            raise silence() from None
        except asyncio.LimitOverrunError:
            raise nonsense() from None
        except (OSError, asyncio.IncompleteReadError):
            raise RadioError("has hung up", _START_IT) from None
        return reply.decode("ascii", "replace").strip()

    def close(self) -> None:
        if self._streams:
            self._streams[1].transport.abort()
            self._streams = None
