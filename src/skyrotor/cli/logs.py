"""The daemon's log: standard error, written by a thread so that a slow reader stalls no tick."""

import contextlib
import logging
import os
import queue
import sys
import threading
import time
from collections.abc import Iterator

_MOST_WAITING = 1000
_SYSLOG_PRIORITY = {logging.ERROR: 3, logging.WARNING: 4}


class _Formatter(logging.Formatter):
    def __init__(self, *, journal: bool) -> None:
        super().__init__()
        self._journal = journal

    def format(self, record: logging.LogRecord) -> str:
        text = super().format(record)
        if self._journal:  # it adds the time, and takes the level from this prefix
            return f"<{_SYSLOG_PRIORITY.get(record.levelno, 6)}>{text}"
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        return (
            f"{time.strftime('%Y-%m-%d %H:%M:%S', time.gmtime(record.created))} UTC {level}{text}"
        )


class _Enqueue(logging.Handler):
    def __init__(self, lines: queue.Queue[str | None]) -> None:
        super().__init__()
        self._lines = lines

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(self.format(record))


def _goes_to_journal() -> bool:
    stream = os.fstat(sys.stderr.fileno())
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"


@contextlib.contextmanager
def start_logging() -> Iterator[None]:
    lines: queue.Queue[str | None] = queue.Queue(_MOST_WAITING)

    def write() -> None:
        while (line := lines.get()) is not None:
            with contextlib.suppress(OSError):
                os.write(sys.stderr.fileno(), f"{line}\n".encode(errors="replace"))

    handler = _Enqueue(lines)
    handler.setFormatter(_Formatter(journal=_goes_to_journal()))
    logging.getLogger().addHandler(handler)
    logging.getLogger("skyrotor").setLevel(logging.INFO)
    writer = threading.Thread(target=write, name="log", daemon=True)
    writer.start()
    try:
        yield
    finally:
        with contextlib.suppress(queue.Full):
            lines.put(None, timeout=1)
        writer.join(1)
