"""Where slow work runs, so that the tick never waits for it."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from typing import Any, Generic, Protocol, TypeVar

from skyrotor.errors import SkyrotorError

log = logging.getLogger("skyrotor")

T = TypeVar("T")
U = TypeVar("U")

_STRETCH_S, _PAUSE_S = 1e-3, 1e-4


class Worker(Protocol):
    def submit(self, job: Callable[[], T]) -> Future[T]: ...


class Workers:
    """One worker for each kind of work, so that a long search never holds up a plan or a write."""

    def __init__(self, make: Callable[[str], Worker]) -> None:
        self._make = make
        self._made: dict[str, Worker] = {}
        self.planning = self.named("planning")
        self.scheduling = self.named("scheduling")
        self.questions = self.named("questions")
        self.disk = self.named("disk")

    def named(self, name: str) -> Worker:
        if name not in self._made:
            self._made[name] = self._make(name)
        return self._made[name]

    def __iter__(self) -> Iterator[Worker]:
        return iter(self._made.values())


class InlineWorker:
    """Runs each job at once: on a virtual clock, work takes no time."""

    def submit(self, job: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        run_job(job, future)
        return future


def run_job(job: Callable[[], T], future: Future[T]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(job())
        except Exception as error:  # whoever asks for the result deals with it
            future.set_exception(error)


def with_pauses(items: Iterable[T]) -> Iterator[T]:
    """Let go of the interpreter after each stretch of work.

    On a busy machine, a thread that never rests is put aside while it holds the interpreter, and
    the tick then waits with it.
    """
    due_s = time.perf_counter() + _STRETCH_S
    for item in items:
        if time.perf_counter() >= due_s:
            time.sleep(_PAUSE_S)
            due_s = time.perf_counter() + _STRETCH_S
        yield item


def result_of(job: Future[T], doing: str) -> T:
    """Return a finished job's result. A bug in it is logged, and costs that job alone."""
    failure = job.exception()
    if failure is None or isinstance(failure, SkyrotorError):
        return job.result()
    log.error("Failed while %s", doing, exc_info=failure)
    raise SkyrotorError(f"skyrotor failed while {doing}. Please report the log's last lines.")


class Job(Generic[T]):
    """Slow work that is done again and again, one run at a time: `start` it, and later `take` it.

    Look at `is_done` in the same tick as the start, since on a virtual clock work takes no time.
    """

    def __init__(self, worker: Worker, doing: str) -> None:
        self._worker = worker
        self._doing = doing  # completes "skyrotor failed while ..."
        self._run: Future[T] | None = None

    @property
    def is_started(self) -> bool:
        """Whether there is a run whose result has not been taken."""
        return self._run is not None

    @property
    def is_done(self) -> bool:
        return self._run is not None and self._run.done()

    def start(self, work: Callable[[], T]) -> None:
        """An earlier run is left to finish, and its result is dropped."""
        self._run = self._worker.submit(work)

    def take(self) -> T:
        """Return the result of a run that is done. Any failure is raised as a SkyrotorError."""
        run, self._run = self._run, None
        assert run
        return result_of(run, self._doing)

    def cancel(self) -> None:
        if self._run:
            self._run.cancel()
        self._run = None

    def wait(self, most_s: float) -> bool:
        """Block, and return whether it is done. For the start and the end; never for the tick."""
        if self._run:
            wait([self._run], most_s)
        return self.is_done


class PendingJobs:
    """Answers to questions: each is finished in the tick's thread, where the station may change."""

    def __init__(self) -> None:
        self._open: list[tuple[Future[Any], Callable[[Any], Any], Future[Any]]] = []

    def __len__(self) -> int:
        return len(self._open)

    def add(self, job: Future[T], finish: Callable[[T], U]) -> Future[U]:
        result: Future[U] = Future()
        self._open.append((job, finish, result))
        return result

    def poll(self) -> None:
        for pending in [pending for pending in self._open if pending[0].done()]:
            self._open.remove(pending)
            job, finish, result = pending
            run_job(lambda: finish(job.result()), result)  # noqa: B023 called at once
