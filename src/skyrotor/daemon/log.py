"""The daemon's log: standard error, written by a thread so that a slow reader holds up no tick."""

import contextlib
import logging
import os
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator

_MOST_WAITING = 1000
_SYSLOG_PRIORITY = {logging.ERROR: 3, logging.WARNING: 4}
_BURST = 30
_THEN_EVERY_S = 20.0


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
    logging.getLogger("skyrotor").addFilter(LogRation())
    writer = threading.Thread(target=write, name="log", daemon=True)
    writer.start()
    try:
        yield
    finally:
        with contextlib.suppress(queue.Full):
            lines.put(None, timeout=1)
        writer.join(1)


class LogRation(logging.Filter):
    """Passes a burst of each kind of informative line, and then only one now and again."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._clock = clock
        # For each line of code that logs: when its ration is whole again, and what was left out.
        self._kinds: dict[tuple[str, int], tuple[float, int]] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno > logging.INFO:
            return True
        kind, now_s = (record.pathname, record.lineno), self._clock()
        whole_s, left_out = self._kinds.get(kind, (now_s, 0))
        if whole_s - now_s > (_BURST - 1) * _THEN_EVERY_S:
            self._kinds[kind] = whole_s, left_out + 1
            return False
        self._kinds[kind] = max(whole_s, now_s) + _THEN_EVERY_S, 0
        if left_out:
            record.msg = f"{record.msg} ({left_out} such lines were left out)"
        return True
