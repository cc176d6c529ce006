"""Holds a move back, among keep-out zones or near an end of travel, until its encoders agree.

Travel and zones are kept by the count. A gust that turns a shaft makes the count wrong until the
encoder has put it right, which takes up to two seconds, and a move in that time could cross either.
"""

from collections.abc import Collection
from typing import Protocol


class _Encoder(Protocol):
    @property
    def disagrees(self) -> bool: ...

    def has_read_since(self, time_s: float) -> bool: ...


class EncoderGate:
    def __init__(self, encoders: Collection[_Encoder]) -> None:
        self._encoders = encoders
        self._waiting_since_s: float | None = None  # for a fresh reading, before setting off

    @property
    def disagrees(self) -> bool:
        return any(encoder.disagrees for encoder in self._encoders)

    def is_shut(self, now_s: float, *, sets_off_from_rest: bool) -> bool:
        """Call this in each tick in which the shafts could move."""
        if self.disagrees or not sets_off_from_rest:
            self._waiting_since_s = None
            return self.disagrees
        since_s = now_s if self._waiting_since_s is None else self._waiting_since_s
        is_fresh = all([encoder.has_read_since(since_s) for encoder in self._encoders])  # noqa: C419 asks each
        self._waiting_since_s = None if is_fresh else since_s
        return not is_fresh
