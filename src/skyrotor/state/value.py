"""Keeps a small file equal to a value of the station's, without making the tick wait."""

import json
import math
from collections.abc import Callable
from functools import partial
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

from skyrotor.errors import SkyrotorError
from skyrotor.jobs import InlineWorker, Job, Worker

T = TypeVar("T")
M = TypeVar("M", bound=BaseModel)
_RETRY_S = 10.0
_FINAL_WRITE_S = 10.0


class StoredValue(Generic[T]):
    def __init__(
        self, value: T, save: Callable[[T], None] = lambda _: None, disk: Worker | None = None
    ) -> None:
        self.value = value  # as it was loaded, or last kept
        self.error: str | None = None  # why the file is behind
        self._save = save
        self._writing: Job[None] = Job(disk or InlineWorker(), "storing a file")
        self._retry_s = math.inf

    @property
    def is_writing(self) -> bool:
        return self._writing.is_started

    def keep(self, value: T, now_s: float) -> None:
        """Call this every tick. It writes on a change, and again after a failure."""
        if (value is not self.value and value != self.value) or now_s >= self._retry_s:
            self._write(value)
        if self._writing.is_done:
            try:
                self._writing.take()
                self.error, self._retry_s = None, math.inf
            except SkyrotorError as error:
                self.error, self._retry_s = str(error), now_s + _RETRY_S

    def close(self, value: T) -> None:
        """Wait until the file holds the value. Raises if it cannot."""
        if value != self.value or self.error:
            self._write(value)
        if self._writing.is_started:
            finish_writing(self._writing)

    def _write(self, value: T) -> None:
        self.value, self._retry_s = value, math.inf
        self._writing.start(partial(self._save, value))


def finish_writing(writing: Job[None]) -> None:
    """Wait for a last write, as the daemon ends. Raises TimeoutError if the disk has hung."""
    if not writing.wait(_FINAL_WRITE_S):
        raise TimeoutError
    writing.take()


def strictly(model: type[M]) -> Callable[[dict[str, Any]], M]:
    """Return a parser for `Format.load`. Only as JSON is an array strictly a tuple."""
    return lambda content: model.model_validate_json(json.dumps(content), strict=True)
