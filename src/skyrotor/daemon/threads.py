"""The workers' threads. The tick takes the interpreter from a busy one at once; not the reverse.

A thread asks for the interpreter only after waiting out the switch interval, and that wait starts
again each time numpy lets go for an instant, which can starve it for milliseconds. So the interval
is made short, and the kernel's timer slack stretches it again for the workers alone. Much shorter,
and the waiting thread would crowd the other off a core that they share.
"""

import contextlib
import ctypes
import os
import queue
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from skyrotor.jobs import run_job

T = TypeVar("T")

_PR_SET_TIMERSLACK = 29


def go_first() -> None:
    """Call this in the tick's thread."""
    sys.setswitchinterval(5e-5 if _set_timer_slack_ns(1) else 2e-4)


class ThreadWorker:
    """Runs jobs in order. Unlike a ThreadPoolExecutor, it never keeps the daemon from exiting."""

    def __init__(self, name: str) -> None:
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = queue.SimpleQueue()
        threading.Thread(target=self._work, name=name, daemon=True).start()

    def submit(self, job: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        self._jobs.put((job, future))
        return future

    def _work(self) -> None:
        _set_timer_slack_ns(500_000)
        _keep_off_first_core()
        while True:
            run_job(*self._jobs.get())


def _keep_off_first_core() -> None:
    """Or the kernel wakes this thread on the tick's core, which then waits out a time slice."""
    with contextlib.suppress(AttributeError, OSError):  # the first: not Linux
        if others := sorted(os.sched_getaffinity(0))[1:]:
            os.sched_setaffinity(0, others)


def _set_timer_slack_ns(slack_ns: int) -> bool:
    prctl = getattr(ctypes.CDLL(None), "prctl", None)  # only Linux has it
    arguments = map(ctypes.c_ulong, (slack_ns, 0, 0, 0))
    return prctl is not None and bool(prctl(_PR_SET_TIMERSLACK, *arguments) == 0)
