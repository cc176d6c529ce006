"""Following the schedule: keeps the coming slots in hand, and chooses the activity."""

import math
from functools import partial

from skyrotor.errors import SkyrotorError
from skyrotor.jobs import Job
from skyrotor.setup.agenda.rows import Row, State
from skyrotor.setup.pass_ids import identify
from skyrotor.setup.setup import Setup
from skyrotor.setup.slots import LOOK_AHEAD_S, Slot, choose_slots, turnaround_s
from skyrotor.sky.times import human_time
from skyrotor.station.activities.activity import Activity, Idle
from skyrotor.station.activities.manual import Parking, Sweeping
from skyrotor.station.activities.tracking import Tracking
from skyrotor.station.context import Context
from skyrotor.station.events import Why
from skyrotor.station.schedule.pass_log import PassLog
from skyrotor.station.status import Warnings

_PLANNING_S = 30.0  # generous, for the slowest Pi
_HOMING_GAP_S = 900.0
_RETRY_S = 60.0
_SMALL_STEP_S = 600.0  # of the clock: about as long as a low satellite's pass


class Scheduler:
    def __init__(self, context: Context, pass_log: PassLog, warnings: Warnings) -> None:
        self._context = context
        self._pass_log = pass_log
        self._warnings = warnings
        self._slots: list[Slot] | None = None
        self._choosing = Job[tuple[list[Slot], list[str]]](
            context.workers.scheduling, "choosing passes"
        )
        self._setup: Setup | None = None
        self._shifts = context.shifts
        self._renew_s = -math.inf
        self._lead_s = 0.0
        self._failed: list[Slot] = []
        self._homed_at = 0  # the count of passes

    @property
    def rows(self) -> list[Row]:
        rows = []
        for slot in self._slots or ():
            one, setup = slot.sky_pass, self._context.setup
            pass_id = identify(slot.target, slot.first_rise_s, slot.window.start_s, setup).pass_id
            facts = one.rise_s, one.set_s, one.peak_elevation_deg, slot.window
            state: State = "whole" if slot.window == (one.rise_s, one.set_s) else "part"
            rows.append(Row(pass_id, slot.target, *facts, state, None))
        return rows

    def choose(self, activity: Activity, now_s: float) -> Activity:
        """Return what the antenna should be doing, which may be what it is doing."""
        context = self._context
        self._update(now_s, context.setup)
        if self._slots is None:
            return Idle(context) if isinstance(activity, Tracking) else activity
        parking = activity if isinstance(activity, Parking) and not activity.outdated else None
        slot = self._slots[0] if self._slots else None
        ahead_s = slot.window.start_s - now_s if slot else math.inf
        # In a short gap, going to park and straight back would only be wear.
        soon = ahead_s <= self._lead_s * (1 if parking else 2)
        if slot and (soon or (context.setup.site.skyline and _is_hidden(activity, slot, now_s))):
            if isinstance(activity, Tracking) and activity.follows(slot.target, slot.window):
                activity.window = slot.window
                return activity
            return Tracking(context, slot.target, slot.window)
        if isinstance(activity, Sweeping):
            return activity
        if parking and parking.arrived and ahead_s > _HOMING_GAP_S and self._homing_is_due():
            self._homed_at = self._pass_log.count
            return Parking(context, homes_first=True)
        return parking or Parking(context)

    def steady_until_s(self, now_s: float) -> float:
        """Return the UTC time before which `choose` will not change its mind."""
        if self._slots is None or self._choosing.is_started:
            return -math.inf
        if not self._slots:
            return self._renew_s
        start_s, end_s = self._slots[0].window
        turns_s = start_s - 2 * self._lead_s, start_s - self._lead_s
        return min(self._renew_s, end_s, *(s for s in turns_s if s >= now_s))

    def describe_next(self) -> str:
        if not self._slots:
            return "the schedule has no pass in the next day"
        slot = self._slots[0]
        return f"next is {slot.target.name} at {human_time(slot.window.start_s)}"

    def clock_jumped(self, by_s: float) -> None:
        """Choose anew. After a small step the slots in hand serve meanwhile, so a pass goes on."""
        slots = self._slots
        self.forget()
        if abs(by_s) <= _SMALL_STEP_S:
            self._slots = slots

    def forget(self) -> None:
        self._choosing.cancel()
        self._slots = self._setup = None

    def _update(self, now_s: float, setup: Setup) -> None:
        if self._context.shifts is not self._shifts:
            self._shifts, self._renew_s = self._context.shifts, -math.inf
        if not self._choosing.is_started and (setup is not self._setup or now_s >= self._renew_s):
            self._failed = [
                slot for slot in self._failed if setup is self._setup and slot.window.end_s > now_s
            ]
            self._setup, self._renew_s = setup, now_s + LOOK_AHEAD_S / 4
            self._lead_s = turnaround_s(setup) + _PLANNING_S
            search = partial(choose_slots, setup, now_s, self._failed[:], self._shifts)
            self._choosing.start(search)
        if self._choosing.is_done:
            try:
                self._slots, problems = self._choosing.take()
            except SkyrotorError as error:
                self._slots, problems = self._slots or [], [str(error)]
                self._renew_s = now_s + _RETRY_S
            more = f" ({len(problems) - 1} more targets are left out.)" * (len(problems) > 1)
            self._warnings.set("schedule", f"Schedule: {problems[0]}{more}" if problems else None)
        while self._slots and self._slots[0].window.end_s < now_s:
            self._slots.pop(0)

    def give_up(self, why: Why, now_s: float) -> None:
        if self._slots:
            slot = self._slots.pop(0)
            self._failed.append(slot)
            self._renew_s = -math.inf
            self._pass_log.leave_out(slot, why, now_s)

    def _homing_is_due(self) -> bool:
        schedule, passes = self._context.setup.config.schedule, self._pass_log.count
        return schedule is not None and 0 < schedule.rehome_after_passes <= passes - self._homed_at


def _is_hidden(activity: Activity, slot: Slot, now_s: float) -> bool:
    """Whether the slot was chosen anew while its target is being followed behind the skyline."""
    return (
        isinstance(activity, Tracking)
        and activity.follows(slot.target, slot.window)
        and not activity.is_up(now_s)
    )
