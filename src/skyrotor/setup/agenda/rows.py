"""The agenda as everyone reads it: a row for each pass, or for each tracked part of one."""

from dataclasses import dataclass
from typing import Literal

from skyrotor.setup.planned_pass import Window
from skyrotor.sky.target import Target

State = Literal["whole", "part", "left-out"]


@dataclass(frozen=True)
class Row:
    pass_id: str
    target: Target
    rise_s: float | None  # None if it stays up
    set_s: float | None
    peak_elevation_deg: float
    window: Window | None  # the time for which it is tracked; None if it is left out
    state: State
    reason: str | None  # why it is not whole
    booked: bool = False
