"""The two times that the station runs on: monotonic for motion, UTC for the sky."""

import ctypes
import logging
import math
import time
from typing import NamedTuple, Protocol

from skyrotor.config.model import Config
from skyrotor.state.value import StoredValue
from skyrotor.station.inhibits import ClockNotSet, Inhibits
from skyrotor.station.status import Warnings

log = logging.getLogger("skyrotor")

UNSYNCHRONISED_S = 16.0  # systemd's rule, on the kernel's bound for the error
# One second, and a little: the bound grows by 1.024 s between two polls of a healthy timesyncd.
DOUBTFUL_S = 1.1
DOUBTFUL_WARNING = (
    "The clock may be over a second out, which is a degree on an overhead pass. Check the network "
    "or the GPS time source; if chrony is still catching up, `sudo chronyc makestep` ends that."
)
_NOT_SET = (
    "The clock is not synchronised, so tracking waits; jogging works. Connect to a network or a "
    "GPS time source, or set controller.wait_for_clock = false if the time is right."
)
_JUMP_S = 0.5


class Instant(NamedTuple):
    monotonic_s: float
    utc_s: float


class Clock(Protocol):
    def now(self) -> Instant: ...

    def error_bound_s(self) -> float:
        """Return the most by which UTC may be wrong."""
        ...


class SystemClock:
    def now(self) -> Instant:
        return Instant(time.monotonic(), time.time())

    def error_bound_s(self) -> float:
        return kernel_error_bound_s()


class SetClock:
    """Reads `start_utc_s` when it is made, and runs on from there."""

    def __init__(self, start_utc_s: float) -> None:
        self.start = Instant(time.monotonic(), start_utc_s)

    def now(self) -> Instant:
        now_s = time.monotonic()
        return Instant(now_s, self.start.utc_s + (now_s - self.start.monotonic_s))

    def error_bound_s(self) -> float:
        return 0.0


class _Timex(ctypes.Structure):
    """The head of the kernel's struct timex, and room for the rest."""

    _fields_ = (
        ("modes", ctypes.c_uint),
        ("offset", ctypes.c_long),
        ("freq", ctypes.c_long),
        ("maxerror", ctypes.c_long),
        ("rest", ctypes.c_char * 256),
    )


_adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)  # only Linux has it


def kernel_error_bound_s() -> float:
    state = _Timex()  # modes 0 only reads
    if _adjtimex is None or _adjtimex(ctypes.byref(state)) < 0:
        return math.inf
    return float(state.maxerror / 1e6)


class ClockCheck:
    """Says when the clock is not set, is in doubt, or has jumped."""

    def __init__(
        self, clock: Clock, was_set: StoredValue[bool], inhibits: Inhibits, warnings: Warnings
    ) -> None:
        self._clock = clock
        self._was_set = was_set
        self._inhibits = inhibits
        self._warnings = warnings
        self._last = clock.now()

    def update(self, config: Config, now: Instant) -> float:
        """Return by how many seconds it has jumped, which is 0 if it has not."""
        bound_s = 0.0
        if config.controller.wait_for_clock and not config.simulated:
            bound_s = self._clock.error_bound_s()
            # The kernel's bound lapses after hours offline, long before the drift matters.
            self._was_set.keep(self._was_set.value or bound_s < UNSYNCHRONISED_S, now.monotonic_s)
        not_set = _NOT_SET if bound_s >= UNSYNCHRONISED_S and not self._was_set.value else None
        self._inhibits.set(ClockNotSet, not_set)
        self._warnings.set("clock", not_set or (DOUBTFUL_WARNING if bound_s > DOUBTFUL_S else None))

        last, self._last = self._last, now
        jump_s = (now.utc_s - last.utc_s) - (now.monotonic_s - last.monotonic_s)
        if abs(jump_s) <= _JUMP_S:
            return 0.0
        log.warning("The clock jumped by %+.1f s; planning anew", jump_s)
        return jump_s
