"""Turns another program's stream of positions into one smooth movement of an axis."""

import math
from collections import deque
from itertools import pairwise

_GAP_S = 5.0  # positions further apart than this are separate commands
_STANDS_S = 2.5  # a position that is not taken back within this time is no jitter
# Arriving a little after the next position is due keeps the axis moving, and never overshoots.
_STRETCH = 1.3


class Stream:
    def __init__(self, *, circular: bool) -> None:
        self._circular = circular
        self.heard_s = -math.inf
        self._changes_s: deque[float] = deque(maxlen=4)
        self._direction = 0.0
        self._doubtful: tuple[float, float] | None = None  # an angle, and when it was first heard

    def accepts(self, angle_deg: float, goal_deg: float, now_s: float, deadband_deg: float) -> bool:
        """Return whether a position should replace the goal."""
        streaming, self.heard_s = now_s - self.heard_s <= _GAP_S, now_s
        change = angle_deg - goal_deg
        apart = abs(math.remainder(change, 360) if self._circular else change)
        onward = change * self._direction > 0 and abs(change) < 180
        if abs(change) < 1e-6:
            self._doubtful = None
            return False
        if streaming and apart <= deadband_deg and not onward:
            if self._doubtful is None or self._doubtful[0] != angle_deg:
                self._doubtful = (angle_deg, now_s)
            return False
        if self._changes_s and now_s - self._changes_s[-1] > _GAP_S:
            self._changes_s.clear()
        self._changes_s.append(now_s)
        self._direction, self._doubtful = change, None
        return True

    def confirmed(self, goal_deg: float, now_s: float) -> float | None:
        """Return, once, a position that was taken for jitter but has stood."""
        if self._doubtful is None or now_s - self._doubtful[1] < _STANDS_S:
            return None
        (angle_deg, _), self._doubtful = self._doubtful, None
        self._direction = 0.0
        # Never a full turn for the sake of a bearing that is as good as the one we have.
        return angle_deg if abs(angle_deg - goal_deg) < 180 else None

    def pace_deg_s(self, distance_deg: float) -> float | None:
        """Return the speed that covers the distance just after the next position should come."""
        if len(self._changes_s) < 3:
            return None
        longest_s = max(later - earlier for earlier, later in pairwise(self._changes_s))
        return max(distance_deg / (_STRETCH * max(longest_s, 0.2)), 0.02)
