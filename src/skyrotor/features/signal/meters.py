"""Where the signal level comes from. A real meter is read in a thread, so the tick never waits."""

import contextlib
import os
import re
import select
import socket
import subprocess
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from skyrotor.config.interfaces import split_address
from skyrotor.config.model import Config
from skyrotor.errors import SkyrotorError, quoted
from skyrotor.programs import end_program, program_name, start_program

SILENT_S = 10.0  # a meter that has given nothing for this long is taken to hang
_POLL_S = 0.1  # Gqrx renews its level this often
_IDLE_POLL_S = 0.5
_ANSWER_S = 2.0
_RETRY_S = 5.0
_LONGEST_LINE = 200
_MOST_LINES_A_SECOND = 200  # any faster, and the pipe fills with levels that are out of date
_LARGEST_DB = 300.0
_KEPT = 1000  # levels that the tick has not taken yet
_LEVEL = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?) ?(?:db[a-z]{0,2})?", re.ASCII)


class Level(NamedTuple):
    monotonic_s: float
    db: float


class Meter(Protocol):
    problem: str | None  # its cause and remedy, for as long as it lasts

    def take(self, *, often: bool) -> list[Level]:
        """Return the levels since the last call. `often` asks for as many as it can give."""
        ...

    def close(self) -> None: ...


def parse_level_db(line: bytes) -> float | None:
    """Read "-63.2", also with a decimal comma or a unit such as dBm. Anything else gives None."""
    text = line.decode("utf-8-sig", "replace").strip().lower().replace("−", "-")
    found = _LEVEL.fullmatch(text) if len(line) <= _LONGEST_LINE else None
    level_db = float(found[1].replace(",", ".")) if found else None
    return level_db if level_db is not None and abs(level_db) <= _LARGEST_DB else None


def open_meter(config: Config, folder: Path) -> Meter:
    """Start the real meter that `[signal]` names. A program runs in `folder`."""
    assert config.signal
    if config.signal.command:
        return ProgramMeter(config.signal.command, folder)
    address, radio = config.signal.source, config.radio
    assert address
    return StrengthMeter(address, shared=bool(radio and address in (radio.downlink, radio.uplink)))


class _ThreadMeter(ABC):
    def __init__(self, title: str) -> None:
        self.problem: str | None = None
        self._title = title
        self._levels: deque[Level] = deque(maxlen=_KEPT)
        self._poll_s = _IDLE_POLL_S
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_reading, name="meter", daemon=True)
        self._thread.start()

    def take(self, *, often: bool) -> list[Level]:
        self._poll_s = _POLL_S if often else _IDLE_POLL_S
        return [self._levels.popleft() for _ in range(len(self._levels))]

    def close(self) -> None:
        self._closing.set()
        self._thread.join(3 * _ANSWER_S)

    def _keep_reading(self) -> None:
        while not self._closing.is_set():
            try:
                self._read()
            except SkyrotorError as error:
                self.problem = f"{self._title} {error}"
                self._closing.wait(_RETRY_S)

    @abstractmethod
    def _read(self) -> None:
        """Read levels until closed. A SkyrotorError's text follows the meter's title."""


class StrengthMeter(_ThreadMeter):
    """Asks `l STRENGTH`, as rigctld and Gqrx understand it."""

    def __init__(self, address: str, *, shared: bool) -> None:
        self._address = split_address(address)
        self._shared = shared  # with [radio]
        self._short_connections = 0  # in a row
        super().__init__(f"The signal meter at {address}")

    def _read(self) -> None:
        remedy = "Start rigctld or Gqrx's remote control, or correct signal.source."
        try:
            connection = socket.create_connection(self._address, _ANSWER_S)
        except OSError as error:
            reason = (error.strerror or "no answer").lower()
            raise SkyrotorError(f"cannot be reached ({reason}). {remedy}") from None
        opened_s = time.monotonic()
        with connection:
            try:
                while not self._closing.is_set():
                    self._ask(connection)
            except TimeoutError:
                raise SkyrotorError(f"does not answer. {remedy}") from None
            except OSError:
                is_short = time.monotonic() - opened_s < 60
                self._short_connections = self._short_connections + 1 if is_short else 0
        # Gqrx drops one client for the next, so to go on would keep the radio from being tuned.
        if self._shared and self._short_connections >= 3:
            self._closing.set()
            raise SkyrotorError(
                "keeps hanging up, and is no longer asked. Gqrx serves one connection at a time, "
                "so [radio] and [signal] cannot both use it. Take one of them out, and restart."
            )
        if not self._closing.is_set():
            raise SkyrotorError(f"has hung up. {remedy}")

    def _ask(self, connection: socket.socket) -> None:
        asked_s, reply = time.monotonic(), b""
        connection.sendall(b"l STRENGTH\n")
        while not reply.endswith(b"\n") and len(reply) <= _LONGEST_LINE:
            if time.monotonic() > asked_s + _ANSWER_S:
                raise TimeoutError
            if not (more := connection.recv(_LONGEST_LINE + 1)):
                raise ConnectionError
            reply += more
        if (level_db := parse_level_db(reply)) is None:
            raise SkyrotorError(
                f"answers {_shown(reply)} to `l STRENGTH`, which is no level in dB. Use a radio "
                "that has an S-meter, or Gqrx; SDR++ gives no level."
            )
        now_s = time.monotonic()
        self._levels.append(Level((asked_s + now_s) / 2, level_db))
        self.problem = None
        self._closing.wait(asked_s + self._poll_s - now_s)


class ProgramMeter(_ThreadMeter):
    """Runs a program that prints a level on each line, and starts it again when it ends."""

    def __init__(self, argv: Sequence[str], folder: Path) -> None:
        self._argv = argv
        self._folder = folder
        self._wrong_s = -SILENT_S  # when it last printed something else
        super().__init__(f"The signal meter {program_name(argv)}")

    def _read(self) -> None:
        try:
            process = start_program(self._argv, self._folder, {}, stdout=subprocess.PIPE)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or str(error)
            raise SkyrotorError(f"cannot be run: {reason}. Correct signal.command.") from None
        assert process.stdout
        with process.stdout:
            try:
                count = self._read_lines(process.stdout.fileno())
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(0 if self._closing.is_set() else _ANSWER_S)
            finally:
                status = process.poll()
                end_program(process, _ANSWER_S)
        if status == 0 and count:  # one that prints a level and ends is simply run again
            self._closing.wait(self._poll_s)
        elif not self._closing.wait(_POLL_S):
            how = "has closed its output" if status is None else f"has ended with status {status}"
            raise SkyrotorError(f"{how}. Run it by hand to see why. It will be started again.")

    def _read_lines(self, pipe: int) -> int:
        """Return how many lines there were, once the output ends."""
        rest, count = b"", 0
        printed_s = second_s = time.monotonic()
        before = 0  # the count at `second_s`
        while not self._closing.wait(_POLL_S / 10):
            is_ready, now_s = select.select([pipe], [], [], _POLL_S)[0], time.monotonic()
            if is_ready and not (more := os.read(pipe, 4096)):
                return count + self._note([rest] if rest else [], now_s)
            if is_ready:
                *lines, rest = (rest + more).replace(b"\r", b"\n").split(b"\n")
                if len(rest) > _LONGEST_LINE:
                    raise SkyrotorError(f"prints {_shown(rest)}, with no end of line. {_ONE_LEVEL}")
                if now_s > second_s + 1:
                    second_s, before = now_s, count
                if count + len(lines) - before > _MOST_LINES_A_SECOND:
                    raise SkyrotorError(
                        f"prints more than {_MOST_LINES_A_SECOND} lines a second. Make it print "
                        "about ten, and flush its output after each."
                    )
                if noted := self._note(lines, now_s):
                    count, printed_s = count + noted, now_s
            if now_s - printed_s > 3 * SILENT_S:  # by then the feature has long warned of it
                raise SkyrotorError("prints nothing. Make it flush its output after each line.")
        return count

    def _note(self, lines: list[bytes], now_s: float) -> int:
        lines = [line for line in lines if line.strip()]
        for line in lines:
            if (level_db := parse_level_db(line)) is None:
                # The first wrong line is kept, or each would be a new warning.
                if now_s - self._wrong_s > SILENT_S:
                    self.problem = f"{self._title} prints {_shown(line)}. {_ONE_LEVEL}"
                self._wrong_s = now_s
            else:
                self._levels.append(Level(now_s, level_db))
                if now_s - self._wrong_s > SILENT_S:
                    self.problem = None
        return len(lines)


_ONE_LEVEL = "It must print one level in dB on each line, and nothing else."


def _shown(line: bytes) -> str:
    return quoted(line[:40].decode("utf-8", "replace").strip())
