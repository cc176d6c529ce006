"""The workers' threads."""

import queue
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from skyrotor.jobs import run_job

T = TypeVar("T")


def go_first() -> None:
    """Let the tick take the interpreter from a busy worker promptly.

    A thread asks for it only after waiting out the switch interval, and that wait starts again
    each time numpy lets go for an instant. With the usual 5 ms, planning could starve the tick.
    """
    sys.setswitchinterval(2e-4)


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
        while True:
            run_job(*self._jobs.get())
