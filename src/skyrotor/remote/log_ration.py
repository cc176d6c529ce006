"""Keeps a client that floods us with commands from flooding the log as well."""

import logging
import time
from collections.abc import Callable

_BURST = 30
_THEN_EVERY_S = 20.0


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
