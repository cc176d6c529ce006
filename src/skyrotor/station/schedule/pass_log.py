"""Marks the beginning and the end of each tracked pass, with an event and a line in the log."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass

from skyrotor.setup.pass_ids import identify, remember
from skyrotor.setup.planned_pass import PlannedPass
from skyrotor.setup.slots import Slot
from skyrotor.sky.target import Target
from skyrotor.sky.times import human_time
from skyrotor.state.pass_ids import KnownPasses
from skyrotor.state.value import StoredValue
from skyrotor.station.activities.activity import Activity
from skyrotor.station.activities.tracking import Tracking
from skyrotor.station.clock import Instant
from skyrotor.station.context import Context
from skyrotor.station.events import Event, InCharge, PassBegan, PassEnded, PassLeftOut, Why

log = logging.getLogger("skyrotor")

_CATCH_UP_S = 2.0  # a plan arrives a moment after the shafts that it starts from were read
_STEP_S = 60.0  # a clock that is put back by more than this has left the pass
_SLIGHT_DEG, _SLIGHT_FOR_S = 0.05, 1.0  # so small an error is not worked out anew every tick


@dataclass
class _Record:
    pass_id: str
    planned: PlannedPass  # the first plan
    began_s: float
    last_s: float
    ends_s: float  # by the latest plan
    worst_deg: float | None = None
    look_s: float = -math.inf  # when the error is next worked out


class PassLog:
    def __init__(
        self, context: Context, known: StoredValue[KnownPasses], publish: Callable[[Event], None]
    ) -> None:
        self._context = context
        self._known = known
        self._publish = publish
        self._record: _Record | None = None
        self.count = 0  # of passes that have ended

    def update(
        self, activity: Activity, in_charge: InCharge, now: Instant, measured_s: float
    ) -> None:
        """Note one tick. While a new plan is being made, the pass goes on."""
        if not isinstance(activity, Tracking) or (planned := activity.planned) is None:
            return
        record, now_s = self._record, now.utc_s
        if not activity.is_up(now_s):
            if not (record and _was_stepped_before_rise(record, planned, now_s)):
                self.end(now_s)
            return
        if record is None:
            self._record = record = self._begin(planned, in_charge, now)
        elif record.last_s <= now_s < record.look_s:
            record.last_s, record.ends_s = now_s, planned.ends_s
            return
        error_deg, plan = activity.error_deg(measured_s), planned.plan
        record.last_s, record.ends_s = now_s, planned.ends_s
        record.look_s = now_s + _SLIGHT_FOR_S if error_deg < _SLIGHT_DEG else now_s
        if not plan.slew_in_s or now_s >= plan.start_s + plan.slew_in_s + _CATCH_UP_S:
            record.worst_deg = max(record.worst_deg or 0.0, error_deg)

    def end(self, now_s: float, why: Why | None = None) -> None:
        """End the pass, if there is one. `why` is given when the activity changes."""
        record, self._record = self._record, None
        if record is None:
            return
        self.count += 1
        target, worst_deg = record.planned.target, record.worst_deg
        log.info(
            "Pass of %s from %s for %.0f s, peak %.0f°: %s",
            target.name,
            human_time(record.began_s),
            record.last_s - record.began_s,
            record.planned.sky_pass.peak_elevation_deg,
            "ended while slewing in" if worst_deg is None else f"worst error {worst_deg:.2f}°",
        )
        cut_short_by = why if now_s < record.ends_s - _CATCH_UP_S else None
        self._publish(
            PassEnded(now_s, record.pass_id, target.name, target.norad_id, cut_short_by, worst_deg)
        )

    def leave_out(self, slot: Slot, why: Why, now_s: float) -> None:
        target, (start_s, end_s) = slot.target, slot.window
        log.warning("Leaving out the pass at %s. %s", human_time(start_s), why.sentence)
        setup, known = self._context.setup, self._known.value
        pass_id = identify(target, slot.first_rise_s, start_s, setup, known).pass_id
        self._publish(
            PassLeftOut(now_s, pass_id, target.name, target.norad_id, start_s, end_s, why)
        )

    def _begin(self, planned: PlannedPass, in_charge: InCharge, now: Instant) -> _Record:
        target, now_s = planned.target, now.utc_s
        pass_id = self._give_id(target, planned.first_rise_s, now)
        peak_deg = planned.sky_pass.peak_elevation_deg
        self._publish(
            PassBegan(
                now_s, pass_id, target.name, target.norad_id, in_charge, planned.ends_s, peak_deg
            )
        )
        return _Record(pass_id, planned, now_s, now_s, planned.ends_s)

    def _give_id(self, target: Target, rise_s: float | None, now: Instant) -> str:
        known = identify(target, rise_s, now.utc_s, self._context.setup, self._known.value)
        self._known.keep(remember(self._known.value, [known], now.utc_s), now.monotonic_s)
        return known.pass_id


def _was_stepped_before_rise(record: _Record, planned: PlannedPass, now_s: float) -> bool:
    """Whether the target seems down only because the clock was put back just after its rise."""
    return now_s < planned.starts_s <= record.began_s + _CATCH_UP_S < now_s + _STEP_S
