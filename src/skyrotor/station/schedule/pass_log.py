"""Marks the beginning and end of each tracked pass: one log line, and the schedule's programs."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass

from skyrotor.config.sections import ScheduleConfig
from skyrotor.sky.target import Target
from skyrotor.sky.times import human_time, iso_time
from skyrotor.station.activities.activity import Activity
from skyrotor.station.activities.tracking import Tracking
from skyrotor.station.planned_pass import PlannedPass
from skyrotor.station.schedule.hooks import Hooks

log = logging.getLogger("skyrotor")

_CATCH_UP_S = 2.0  # a plan arrives a moment after the shafts that it starts from were read
_STEP_S = 60.0
_SLIGHT_DEG, _SLIGHT_FOR_S = 0.05, 1.0  # so small an error is not worked out anew every tick


@dataclass
class _Record:
    tracking: Tracking
    planned: PlannedPass
    schedule: ScheduleConfig | None  # None for a pass that a person asked for
    began_s: float
    last_s: float
    worst_deg: float | None = None
    look_s: float = -math.inf


class PassLog:
    def __init__(self, hooks: Hooks | None) -> None:
        self._hooks = hooks
        self._record: _Record | None = None
        self.count = 0  # of passes that have ended
        self.more_variables: Callable[[Target], dict[str, str]] = lambda target: {}

    def update(
        self, activity: Activity, now_s: float, measured_s: float, schedule: ScheduleConfig | None
    ) -> None:
        """Note one tick."""
        if not isinstance(activity, Tracking):
            self.end()
            return
        if activity.planned is None:
            return
        if not activity.is_up(now_s):
            # A clock that is stepped back just after the rise does not end the pass.
            began_s = self._record.began_s if self._record else math.inf
            if not now_s < activity.planned.starts_s <= began_s + _CATCH_UP_S < now_s + _STEP_S:
                self.end()
            return
        record = self._record
        if record and record.tracking is activity and record.last_s <= now_s < record.look_s:
            record.last_s = now_s
            return
        error_deg = activity.error_deg(measured_s)
        if self._record is None or self._record.tracking is not activity:
            self.end()
            self._record = _Record(activity, activity.planned, schedule, now_s, now_s)
            self._run_hook("rise", self._record)
        record, plan = self._record, activity.planned.plan
        record.last_s = now_s
        record.look_s = now_s + _SLIGHT_FOR_S if error_deg < _SLIGHT_DEG else now_s
        if not plan.slew_in_s or now_s >= plan.start_s + plan.slew_in_s + _CATCH_UP_S:
            record.worst_deg = max(record.worst_deg or 0.0, error_deg)

    def end(self) -> None:
        record, self._record = self._record, None
        if record is None:
            return
        self.count += 1
        worst_deg = record.worst_deg
        log.info(
            "Pass of %s from %s for %.0f s, peak %.0f°: %s",
            record.planned.target.name,
            human_time(record.began_s),
            record.last_s - record.began_s,
            record.planned.sky_pass.peak_elevation_deg,
            "ended while slewing in" if worst_deg is None else f"worst error {worst_deg:.2f}°",
        )
        self._run_hook("set", record)

    def _run_hook(self, event: str, record: _Record) -> None:
        schedule, planned = record.schedule, record.planned
        if self._hooks is None or schedule is None:
            return
        if argv := (schedule.on_rise if event == "rise" else schedule.on_set):
            variables = {
                "SKYROTOR_EVENT": event,
                "SKYROTOR_TARGET": planned.target.name,
                "SKYROTOR_NORAD_ID": str(planned.target.norad_id or ""),
                "SKYROTOR_RISE": iso_time(record.began_s),
                "SKYROTOR_SET": iso_time(planned.ends_s),
                "SKYROTOR_DURATION_S": f"{planned.ends_s - record.began_s:.0f}",
                "SKYROTOR_PEAK_ELEVATION_DEG": f"{planned.sky_pass.peak_elevation_deg:.1f}",
            }
            variables |= self.more_variables(planned.target)
            self._hooks.run(argv, variables, schedule.command_timeout_s)
