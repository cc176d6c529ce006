"""Following the schedule: keeps the coming slots in hand, and says which is due."""

import logging
import math
from concurrent.futures import Future
from functools import partial

from skyrotor.errors import SkyrotorError
from skyrotor.sky.times import human_time
from skyrotor.station.notices import Notices
from skyrotor.station.schedule import LOOK_AHEAD_S, Slot, choose_slots, turnaround_s
from skyrotor.station.setup import Setup
from skyrotor.station.worker import Worker, result_of

log = logging.getLogger("skyrotor")

_PLANNING_S = 30.0  # generous, for the slowest Pi
_HOMING_GAP_S = 900.0
_RETRY_S = 60.0


class Autopilot:
    def __init__(self, searching: Worker, notices: Notices) -> None:
        self._searching = searching
        self._notices = notices
        self._slots: list[Slot] | None = None
        self._job: Future[tuple[list[Slot], list[str]]] | None = None
        self._setup: Setup | None = None
        self._renew_s = -math.inf
        self._lead_s = 0.0
        self._failed: list[Slot] = []
        self.passes_since_homing = 0

    @property
    def ready(self) -> bool:
        return self._slots is not None

    @property
    def next_slot(self) -> Slot | None:
        return self._slots[0] if self._slots else None

    def forget(self) -> None:
        if self._job:
            self._job.cancel()
        self._slots = self._job = self._setup = None

    def update(self, now_s: float, setup: Setup) -> None:
        if self._job is None and (setup is not self._setup or now_s >= self._renew_s):
            self._failed = [
                slot for slot in self._failed if setup is self._setup and slot.window.end_s > now_s
            ]
            self._setup, self._renew_s = setup, now_s + LOOK_AHEAD_S / 4
            self._lead_s = turnaround_s(setup) + _PLANNING_S
            search = partial(choose_slots, setup, now_s, self._failed[:])
            self._job = self._searching.submit(search)
        if self._job and self._job.done():
            job, self._job = self._job, None
            try:
                self._slots, problems = result_of(job, "choosing passes")
            except SkyrotorError as error:
                self._slots, problems = self._slots or [], [str(error)]
                self._renew_s = now_s + _RETRY_S
            more = f" ({len(problems) - 1} more targets are left out.)" * (len(problems) > 1)
            self._notices.set("schedule", f"Schedule: {problems[0]}{more}" if problems else None)
        while self._slots and self._slots[0].window.end_s < now_s:
            self._slots.pop(0)

    def due_slot(self, now_s: float, *, parked: bool) -> Slot | None:
        """Return the slot to be on, or to get ready for."""
        # In a short gap, going to park and straight back would only be wear.
        lead_s = self._lead_s * (1 if parked else 2)
        slot = self.next_slot
        return slot if slot and slot.window.start_s - now_s <= lead_s else None

    def give_up(self, reason: str) -> None:
        if self._slots:
            slot = self._slots.pop(0)
            self._failed.append(slot)
            self._renew_s = -math.inf
            log.warning("Leaving out the pass at %s. %s", human_time(slot.window.start_s), reason)

    def homing_is_due(self, now_s: float, after_passes: int) -> bool:
        slot = self.next_slot
        time_enough = slot is None or slot.window.start_s - now_s > _HOMING_GAP_S
        return time_enough and 0 < after_passes <= self.passes_since_homing
