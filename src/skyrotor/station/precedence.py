"""Lets the tick's thread take the interpreter from a busy worker at once, but not the reverse.

A thread asks for the interpreter only after waiting out the switch interval, and that wait starts
again each time numpy lets go for an instant, which can starve it for milliseconds. So the interval
is made short, and the kernel's timer slack stretches it again for the workers alone. Much shorter,
and the waiting thread would crowd the other off a core that they share.
"""

import ctypes
import sys

_PR_SET_TIMERSLACK = 29


def go_first() -> None:
    """Call this in the tick's thread."""
    sys.setswitchinterval(5e-5 if _set_timer_slack_ns(1) else 2e-4)


def give_way() -> None:
    """Call this in a worker's thread."""
    _set_timer_slack_ns(500_000)


def _set_timer_slack_ns(slack_ns: int) -> bool:
    prctl = getattr(ctypes.CDLL(None), "prctl", None)  # only Linux has it
    arguments = map(ctypes.c_ulong, (slack_ns, 0, 0, 0))
    return prctl is not None and bool(prctl(_PR_SET_TIMERSLACK, *arguments) == 0)
