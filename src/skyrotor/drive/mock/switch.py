"""A simulated switch, with the ways in which real ones misbehave."""

from collections.abc import Callable
from math import inf

from skyrotor.drive.settings import Switch

_CHATTER_S = 0.0003


class MockSwitch:
    def __init__(self, switch: Switch, reached: Callable[[], bool]) -> None:
        self.held: bool | None = None  # pressed by hand or stuck, broken, or left to the shaft
        self.bounce_s = 0.0  # how long it chatters after each change
        self._normally_closed = switch.normally_closed
        self._reached = reached
        self._pressed = False
        self._changed_s = -inf

    def level(self, now_s: float) -> bool:
        pressed = self._reached() if self.held is None else self.held
        if pressed != self._pressed:
            self._pressed, self._changed_s = pressed, now_s
        since_s = now_s - self._changed_s
        if since_s < self.bounce_s and int(since_s / _CHATTER_S) % 2:
            pressed = not pressed
        return pressed == self._normally_closed
