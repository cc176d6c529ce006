"""Where slow work runs, so that the tick never waits for it."""

import logging
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple, Protocol, TypeVar

from skyrotor.errors import SkyrotorError
from skyrotor.station.precedence import give_way

log = logging.getLogger("skyrotor")

T = TypeVar("T")
U = TypeVar("U")


class Worker(Protocol):
    def submit(self, job: Callable[[], T]) -> Future[T]: ...


class Workers(NamedTuple):
    """Apart, so that a long search never holds up a plan, nor a plan a write."""

    planning: Worker
    scheduling: Worker
    disk: Worker
    questions: Worker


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
        give_way()
        while True:
            _run(*self._jobs.get())


class InlineWorker:
    """Runs each job at once: on a virtual clock, work takes no time."""

    def submit(self, job: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        _run(job, future)
        return future


def _run(job: Callable[[], T], future: Future[T]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(job())
        except Exception as error:  # whoever asks for the result deals with it
            future.set_exception(error)


def result_of(job: Future[T], doing: str) -> T:
    """Return a finished job's result. A bug in it is logged, and costs that job alone."""
    failure = job.exception()
    if failure is None or isinstance(failure, SkyrotorError):
        return job.result()
    log.error("Failed while %s", doing, exc_info=failure)
    raise SkyrotorError(f"skyrotor failed while {doing}. Please report the log's last lines.")


class Errands:
    """Finishes the workers' jobs in the tick's thread, where the station may be changed."""

    def __init__(self) -> None:
        self._open: list[tuple[Future[Any], Callable[[Any], Any], Future[Any]]] = []

    def __len__(self) -> int:
        return len(self._open)

    def add(self, job: Future[T], finish: Callable[[T], U]) -> Future[U]:
        result: Future[U] = Future()
        self._open.append((job, finish, result))
        return result

    def poll(self) -> None:
        for errand in [errand for errand in self._open if errand[0].done()]:
            self._open.remove(errand)
            job, finish, result = errand
            _run(lambda: finish(job.result()), result)  # noqa: B023 called at once
