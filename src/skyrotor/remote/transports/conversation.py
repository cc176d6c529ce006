"""Carries a dialect over a file descriptor, be it a serial port or a socket."""

import asyncio
import logging
import os
from collections import deque
from collections.abc import Callable

from skyrotor.remote.protocols.dialect import QUIET_S, Dialect, Goodbye, Outbox
from skyrotor.remote.protocols.peer import Peer

log = logging.getLogger("skyrotor")
# A logger of its own, as the daemon's leaves out lines that come often.
_transcript = logging.getLogger("skyrotor.conversation")

_READ_BYTES = 4096
_MOST_UNSENT = 16_384
_AT_ONCE_BYTES = 40  # holds any one command; more than this waits its turn
_SLICE_BYTES = 8  # of a backlog, where every byte may be a command
_TURN_S = 0.0005
_MOST_LOGGED_BYTES = 300


class Turns:
    """Lets those with a backlog work one at a time, each turn followed by as long a rest."""

    def __init__(self) -> None:
        self._waiting: deque[Callable[[], None]] = deque()
        self._loop = asyncio.get_running_loop()

    def join(self, work: Callable[[], None]) -> None:
        if not self._waiting:
            self._loop.call_soon(self._next)
        self._waiting.append(work)

    def _next(self) -> None:
        began_s = self._loop.time()
        self._waiting[0]()  # still in the queue, so that joining again starts no second round
        self._waiting.popleft()
        if self._waiting:
            self._loop.call_later(self._loop.time() - began_s, self._next)


class Conversation:
    def __init__(
        self, descriptor: int, dialect: Dialect, peer: Peer, turns: Turns, *, can_close: bool
    ) -> None:
        self._descriptor = descriptor
        self._dialect = dialect
        self._peer = peer
        self._turns = turns
        self._can_close = can_close
        self._outbox = Outbox(self._send)
        peer.send_unasked = self._outbox.put
        self._backlog = bytearray()
        self._unsent = bytearray()
        self._loop = asyncio.get_running_loop()
        self._ended: asyncio.Future[None] = self._loop.create_future()
        self._timer: asyncio.TimerHandle | None = None
        self._reading = self._flooding = self._gone = self._over = False
        self.heard_s: float | None = None

    async def hold(self) -> None:
        """Return when either side ends it. Raises an OSError if the line fails."""
        self._listen(True)
        try:
            await self._ended
        finally:
            self.end()
            self._peer.hang_up()

    def end(self, error: Exception | None = None) -> None:
        if self._over:  # the descriptor may be someone else's by now
            return
        self._over = True
        self._listen(False)
        self._loop.remove_writer(self._descriptor)
        if self._timer:
            self._timer.cancel()
        if self._ended.cancelled():
            return
        if error:
            self._ended.set_exception(error)
        else:
            self._ended.set_result(None)

    def _listen(self, reading: bool) -> None:
        if reading and not (self._reading or self._over):
            self._loop.add_reader(self._descriptor, self._receive)
        elif self._reading and not reading:
            self._loop.remove_reader(self._descriptor)
        self._reading = reading

    def _receive(self) -> None:
        try:
            self._backlog += os.read(self._descriptor, _READ_BYTES)
        except BlockingIOError:
            return
        except OSError as error:
            self.end(error)
            return
        self._flooding = len(self._backlog) == _READ_BYTES
        if not self._backlog:
            self.end()
            return
        self._log("from", self._backlog)
        if self._timer:
            self._timer.cancel()
        self.heard_s = self._loop.time()
        if len(self._backlog) <= _AT_ONCE_BYTES:
            self._work(_AT_ONCE_BYTES)
        else:
            self._listen(False)
            self._turns.join(self._work)

    def _work(self, slice_bytes: int = _SLICE_BYTES) -> None:
        """Take one turn at the backlog. No more is read until it is gone."""
        # The last words of a peer that has gone are obeyed, but not the rest of its flood.
        if self._gone and self._flooding:
            self.end()
        began_s = now_s = self._loop.time()
        while self._backlog and now_s - began_s < _TURN_S and not self._over:
            data = bytes(self._backlog[:slice_bytes])
            del self._backlog[:slice_bytes]
            # The time of arrival, so that waiting for a turn never looks like a pause in typing.
            self._feed(data, self.heard_s or now_s)
            now_s = self._loop.time()
        if self._over:
            return
        if self._backlog:
            self._turns.join(self._work)
        else:
            self._listen(True)
            self._timer = self._loop.call_at(now_s + QUIET_S, self._feed, b"", now_s + QUIET_S)

    def _feed(self, data: bytes, now_s: float) -> None:
        try:
            self._translate(data, now_s)
        except Exception:  # ending it also ends its endless jog
            log.exception("A command from %s failed", self._peer.sender.name)
            self.end()

    def _translate(self, data: bytes, now_s: float) -> None:
        for output in self._dialect.feed(data, now_s):
            if not isinstance(output, Goodbye):
                self._outbox.put(output)
            elif self._can_close:
                self.end()
                return
            else:
                self._peer.hang_up()

    def _send(self, data: bytes) -> None:
        # If nobody reads, whole replies are dropped, and commands go on being obeyed.
        if len(self._unsent) < _MOST_UNSENT and not self._over:
            self._log("to", data)
            waiting = bool(self._unsent)
            self._unsent += data
            if not waiting and not self._transmit():
                self._loop.add_writer(self._descriptor, self._drain)

    def _log(self, way: str, data: bytes | bytearray) -> None:
        if not (data and self._peer.station.setup.config.clients.log_conversation):
            return
        shown = repr(bytes(data[:_MOST_LOGGED_BYTES]))[1:] + "..." * (
            len(data) > _MOST_LOGGED_BYTES
        )
        if b" HTTP/" in data or b"bearer" in data.lower():
            shown = "a web request, which is not shown as it may hold the token"
        _transcript.info("%s %s: %s", way, self._peer.sender.name, shown)

    def _drain(self) -> None:
        if self._transmit():
            self._loop.remove_writer(self._descriptor)

    def _transmit(self) -> bool:
        """Return whether nothing is left to send."""
        try:
            del self._unsent[: os.write(self._descriptor, self._unsent)]
        except BlockingIOError:
            pass
        except OSError:
            self._unsent.clear()
            self._gone = True
        return not self._unsent
