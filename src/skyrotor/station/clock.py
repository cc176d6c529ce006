"""The two times that the station runs on: monotonic for motion, UTC for the sky."""

import ctypes
import time
from typing import NamedTuple, Protocol

# systemd's rule: the kernel's bound on the error is under 16 s.
_UNSYNCHRONISED_US = 16_000_000


class Instant(NamedTuple):
    monotonic_s: float
    utc_s: float


class Clock(Protocol):
    def now(self) -> Instant: ...

    def synchronised(self) -> bool: ...


class SystemClock:
    def now(self) -> Instant:
        return Instant(time.monotonic(), time.time())

    def synchronised(self) -> bool:
        return kernel_clock_synchronised()


class SetClock:
    """Reads `start_utc_s` when it is made, and runs on from there."""

    def __init__(self, start_utc_s: float) -> None:
        self.start = Instant(time.monotonic(), start_utc_s)

    def now(self) -> Instant:
        now_s = time.monotonic()
        return Instant(now_s, self.start.utc_s + (now_s - self.start.monotonic_s))

    def synchronised(self) -> bool:
        return True


class _Timex(ctypes.Structure):
    """The head of the kernel's struct timex, and room for the rest."""

    _fields_ = (
        ("modes", ctypes.c_uint),
        ("offset", ctypes.c_long),
        ("freq", ctypes.c_long),
        ("maxerror", ctypes.c_long),
        ("rest", ctypes.c_char * 256),
    )


def kernel_clock_synchronised() -> bool:
    state = _Timex()  # modes 0 only reads
    adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)
    if adjtimex is None or adjtimex(ctypes.byref(state)) < 0:
        return False
    return bool(state.maxerror < _UNSYNCHRONISED_US)
