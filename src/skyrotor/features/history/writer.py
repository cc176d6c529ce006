"""Collects changes in the tick, and has a worker write them in batches, to spare the card."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

from skyrotor.errors import SkyrotorError
from skyrotor.features.history.store import Change, Database, Store
from skyrotor.jobs import Job, Worker

T = TypeVar("T")

_RETRY_S = 30.0
_HUNG_AFTER_S = 30.0  # a healthy card can stall for some seconds
_LAST_WRITE_S = 3.0
_HUNG = "Its disk does not answer. Check the disk."
# While the disk fails, this many wait in memory: some days of passes, in a few MB.
_MOST_WAITING, _MOST_WITH_EVENTS = 2000, 1000
_MOST_READERS = 16


class Writer:
    def __init__(self, store: Store, worker: Worker) -> None:
        self._store = store
        self._worker = worker
        self._job: Job[None] = Job(worker, "writing the history")
        self._waiting: list[Change] = []
        self._writing: list[Change] = []
        self._readers: list[Future[Any]] = []
        self._due_s = math.inf
        self._retry_s = -math.inf
        self._hung_s = math.inf  # when the write that is under way counts as hung
        self.error: str | None = None
        self.has_dropped = False

    @property
    def next_s(self) -> float:
        return math.inf if self._job.is_started else max(self._due_s, self._retry_s)

    def add(self, change: Change, due_s: float, *, is_event: bool = False) -> None:
        """Have it written by the monotonic time `due_s`. Events leave room for passes."""
        self.hurry(due_s)
        if len(self._waiting) + len(self._writing) < (
            _MOST_WITH_EVENTS if is_event else _MOST_WAITING
        ):
            self._waiting.append(change)
        else:
            self.has_dropped = True

    def hurry(self, due_s: float) -> None:
        self._due_s = min(self._due_s, due_s)

    def tick(self, now_s: float, progress: Callable[[], list[Change]]) -> None:
        """`progress` gives what goes along with any batch, and is not kept if that fails."""
        self._collect(now_s)
        if now_s >= self.next_s:
            self._start(progress())
            self._hung_s = now_s + _HUNG_AFTER_S
            self._collect(now_s)
        if self._job.is_started and now_s >= self._hung_s:
            self.error = _HUNG

    def ask(self, question: Callable[[Database], T], progress: list[Change]) -> Future[T]:
        """The future is finished in the worker's thread."""
        self._readers = [reader for reader in self._readers if not reader.done()]
        if len(self._readers) >= _MOST_READERS:
            raise SkyrotorError("The history's disk is slow to answer. Ask again in a moment.")
        unwritten = [*self._waiting, *progress]
        answer = self._worker.submit(partial(self._store.read, question, unwritten))
        self._readers.append(answer)
        return answer

    def close(self) -> None:
        if self._job.is_started and self._job.wait(_LAST_WRITE_S):
            self._collect(0.0)
        if self._waiting and not self._job.is_started:
            self._start([])
            self._job.wait(_LAST_WRITE_S)
            self._collect(0.0)
        if self._job.is_started:
            self.error = _HUNG

    def _start(self, progress: list[Change]) -> None:
        self._writing, self._waiting, self._due_s = self._waiting, [], math.inf
        self._job.start(partial(self._store.write, [*self._writing, *progress]))

    def _collect(self, now_s: float) -> None:
        if not self._job.is_done:
            return
        batch, self._writing = self._writing, []
        try:
            self._job.take()
        except SkyrotorError as error:
            self.error, self._waiting = str(error), batch + self._waiting
            self._due_s = self._retry_s = now_s + _RETRY_S
        else:
            self.error = None
