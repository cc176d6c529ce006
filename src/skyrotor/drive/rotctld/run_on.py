"""Learns how far an axis goes on past the place where it should have halted.

That place is the position it was sent, or where it was when a stop was given. It runs on because
it coasts, and because a stop takes time to reach the controller. The furthest ever seen is kept:
the keep-out zones' margin must cover the worst case, not the usual one.
"""

import math

_MOST_DEG = 10.0  # more than this is a gust, or someone at the controller's buttons
_OVER_AFTER_S = 4.0  # a Rot2Prog heeds a stop within 1 s; the rest is for coasting and a reading


class RunOn:
    def __init__(self) -> None:
        self.furthest_deg = 0.0
        self._halt_deg = self._way = 0.0
        self._until_s = -math.inf

    def expect_halt(self, at_deg: float, way: float) -> None:
        """The axis is turning this way (+1 or -1), and should go no further than `at_deg`."""
        self._halt_deg, self._way, self._until_s = at_deg, way, math.inf

    def stopped(self, at_deg: float, now_s: float) -> None:
        if (at_deg - self._halt_deg) * self._way < 0:
            self._halt_deg = at_deg
        self._until_s = now_s + _OVER_AFTER_S

    def end(self) -> None:
        """What the axis does from now on is not run-on."""
        self._until_s = -math.inf

    def read(self, angle_deg: float, time_s: float) -> None:
        past_deg = (angle_deg - self._halt_deg) * self._way
        if time_s <= self._until_s and past_deg <= _MOST_DEG:
            self.furthest_deg = max(self.furthest_deg, past_deg)

    def limit_deg(self, now_s: float) -> float | None:
        """Return the furthest angle that the axis may yet run on to; None if that is over."""
        return self._halt_deg + self._way * self.furthest_deg if now_s <= self._until_s else None
