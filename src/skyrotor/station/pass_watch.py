"""Marks the beginning and end of each tracked pass: one log line, and the schedule's programs."""

import logging
from dataclasses import dataclass

from skyrotor.config.sections import Schedule
from skyrotor.sky.times import human_time, iso_time
from skyrotor.station.hooks import Hooks
from skyrotor.station.legs import Leg
from skyrotor.station.tracker import Tracker

log = logging.getLogger("skyrotor")

_CATCH_UP_S = 2.0  # a plan arrives a moment after the shafts that it starts from were read


@dataclass
class _Record:
    tracker: Tracker
    leg: Leg
    schedule: Schedule | None  # None for a pass that a person asked for
    began_s: float
    last_s: float
    worst_deg: float | None = None


class PassWatch:
    def __init__(self, hooks: Hooks | None) -> None:
        self._hooks = hooks
        self._record: _Record | None = None

    def observe(
        self, tracker: Tracker, now_s: float, error_deg: float, schedule: Schedule | None
    ) -> None:
        """Note one tick of a target that is up."""
        if tracker.leg is None:
            return
        if self._record is None or self._record.tracker is not tracker:
            self.end()
            self._record = _Record(tracker, tracker.leg, schedule, now_s, now_s)
            self._run_hook("rise", self._record)
        record, plan = self._record, tracker.leg.plan
        record.last_s = now_s
        if not plan.slew_in_s or now_s >= plan.start_s + plan.slew_in_s + _CATCH_UP_S:
            record.worst_deg = max(record.worst_deg or 0.0, error_deg)

    def end(self) -> bool:
        """Close the pass in progress, and return whether there was one."""
        record, self._record = self._record, None
        if record is None:
            return False
        worst_deg = record.worst_deg
        log.info(
            "Pass of %s from %s for %.0f s, peak %.0f°: %s",
            record.leg.target.name,
            human_time(record.began_s),
            record.last_s - record.began_s,
            record.leg.sky_pass.peak_elevation_deg,
            "ended while slewing in" if worst_deg is None else f"worst error {worst_deg:.2f}°",
        )
        self._run_hook("set", record)
        return True

    def _run_hook(self, event: str, record: _Record) -> None:
        schedule, leg = record.schedule, record.leg
        if self._hooks is None or schedule is None:
            return
        if argv := (schedule.on_rise if event == "rise" else schedule.on_set):
            variables = {
                "SKYROTOR_EVENT": event,
                "SKYROTOR_TARGET": leg.target.name,
                "SKYROTOR_NORAD_ID": str(leg.target.norad_id or ""),
                "SKYROTOR_RISE": iso_time(record.began_s),
                "SKYROTOR_SET": iso_time(leg.ends_s),
                "SKYROTOR_DURATION_S": f"{leg.ends_s - record.began_s:.0f}",
                "SKYROTOR_PEAK_ELEVATION_DEG": f"{leg.sky_pass.peak_elevation_deg:.1f}",
            }
            self._hooks.run(argv, variables, schedule.command_timeout_s)
