"""Held jog buttons, so that a stop is not undone by the button's next repeat.

A press is a run of `turn` commands that lapse unless they are repeated. Once a stop has ended a
press, its repeats are refused until its sender lets go, or is silent for as long as a turn lasts.
"""

import math
from dataclasses import dataclass

from skyrotor.drive.settings import AxisName
from skyrotor.errors import SkyrotorError
from skyrotor.station.commands import Sender, Turn


@dataclass
class _Press:
    heard_s: float
    lapse_s: float
    ended: bool = False

    def is_held_at(self, time_s: float) -> bool:
        return time_s < self.heard_s + self.lapse_s


class Presses:
    def __init__(self) -> None:
        # By the sender's name, since `ctl` makes a new connection for each repeat.
        self._presses: dict[tuple[str, AxisName, int], _Press] = {}

    def hear(self, turn: Turn, sender: Sender, now_s: float) -> None:
        """Remember a press, or refuse the repeat of one that was ended.

        One that cannot be obeyed yet, as during homing, is remembered too: a stop must end it.
        """
        self._presses = {key: one for key, one in self._presses.items() if one.is_held_at(now_s)}
        key = sender.name, turn.axis, turn.direction
        if (press := self._presses.get(key)) and press.ended:
            press.heard_s = now_s
            raise SkyrotorError(
                "That turn has been stopped. Let go, or send "
                f"`turn {turn.axis[:2]} 0`, and then press again."
            )
        if math.isfinite(turn.lapse_s):
            self._presses[key] = _Press(now_s, turn.lapse_s)

    def let_go(self, axis: AxisName, sender: Sender) -> None:
        for direction in (-1, 1):
            self._presses.pop((sender.name, axis, direction), None)

    def allow_for_pause(self, length_s: float) -> None:
        """Time in which the daemon was paused, and so deaf to repeats, is not silence."""
        for press in self._presses.values():
            press.heard_s += length_s

    def end(self, now_s: float, axis: AxisName | None = None) -> None:
        """End the presses on one axis, or on both."""
        for (_, name, _), press in self._presses.items():
            if axis in (None, name) and press.is_held_at(now_s):
                press.ended, press.heard_s = True, now_s
