"""The agenda as everyone reads it: a row for each pass, or for each tracked part of one."""

from dataclasses import dataclass
from typing import Literal

from skyrotor.config.schedule import TargetRules
from skyrotor.setup.planned_pass import Window
from skyrotor.sky.target import Target
from skyrotor.sky.times import iso_time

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
    skipped: bool = False
    caution: str | None = None  # why the mount cannot follow it well
    rules: TargetRules | None = None  # None for a booked target that is not on the schedule
    up: Window = Window()  # noqa: RUF009 rise to set; or one UTC day, if it stays up

    @property
    def times(self) -> Window:
        return self.window or self.up


def row_json(row: Row) -> dict[str, object]:
    start_s, end_s = row.window or (None, None)
    times_s = {"rise": row.rise_s, "set": row.set_s, "start": start_s, "end": end_s}
    return {
        "id": row.pass_id,
        "target": row.target.name,
        "norad_id": row.target.norad_id,
        **{name: None if at_s is None else iso_time(at_s) for name, at_s in times_s.items()},
        "peak_elevation_deg": round(row.peak_elevation_deg, 2),
        "state": row.state,
        "reason": row.reason,
        "booked": row.booked,
        "skipped": row.skipped,
        "caution": row.caution,
    }
