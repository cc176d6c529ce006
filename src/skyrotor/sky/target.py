"""What every kind of target has in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from skyrotor.errors import SkyrotorError, printable
from skyrotor.sky.arrays import Array, State, T, as_state
from skyrotor.sky.site import Site


class TargetError(SkyrotorError):
    """The target has no position at that time: it has decayed, for instance."""


class Target(ABC):
    """Something to point at. Every target may be used from several threads at once."""

    name: str
    norad_id: int | None = None
    epoch_s: float | None = None  # of its elements, for Earth orbits only
    key: str | None = None  # the word that finds it again, where number or name would not
    caveat: str | None = None  # why its path may be wrong, for whoever asks for it
    has_range = True
    bounded = False  # its path begins and ends, as a table or a flight does, and so its passes do
    scan_step_s = 3600.0  # short enough never to span both a peak and a trough of elevation

    def state(self, time_s: T) -> State[T]:
        """Return position and velocity from the Earth's centre, in the frame of date."""
        if isinstance(time_s, np.ndarray):
            if not time_s.size:
                return time_s, time_s, time_s, time_s, time_s, time_s
            self.require(float(time_s.min()), float(time_s.max()))
            return as_state(self.state_rows(time_s.ravel()).reshape(6, *time_s.shape))
        self.require(time_s, time_s)
        return self._state(time_s)

    def require(self, start_s: float, end_s: float) -> None:
        """Raise TargetError unless it has a position from start_s to end_s."""
        if not math.isfinite(end_s - start_s):
            raise TargetError(f"{printable(self.name)} was asked for at no time. Give a number.")
        first_s, last_s = self.span_s(start_s, end_s)
        if start_s < first_s or end_s > last_s:
            raise TargetError(f"{printable(self.name)} {self._why_not(end_s > last_s)}")

    def span_s(self, start_s: float, end_s: float) -> tuple[float, float]:
        """Cut an interval to the times when it has a position. If none, the ends cross."""
        return start_s, end_s

    def stretches(self, start_s: float, end_s: float) -> Sequence["Target"]:
        """Return it as targets that have no gap in that time. span_s gives only the first."""
        return (self,)

    def jumps_s(self, start_s: float, end_s: float) -> Sequence[float]:
        """Return the times at which another element set or segment takes over."""
        return ()

    def source_at(self, time_s: float) -> "Target":
        """Return the one element set or segment that gives its position then."""
        return self

    def at_site(self, site: Site) -> "Target":
        """Return it as that station should follow it: with one element set for a whole pass."""
        return self

    def fixed_look(self, site: Site) -> tuple[float, float, float] | None:
        """Return azimuth, elevation and range if they never change."""
        return None

    def highest_elevation_deg(self, site: Site) -> float:
        """Return an airless elevation that it cannot exceed, to spare a costly search."""
        return 90.0

    def _why_not(self, too_late: bool) -> str:
        """Finish the sentence that refuses a time outside span_s."""
        return "has no position at that time. Ask for another."

    @abstractmethod
    def _state(self, time_s: float) -> State[float]: ...

    @abstractmethod
    def state_rows(self, times_s: Array) -> Array:
        """Return the state as six rows, for a row of times known to be within span_s."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}>"
