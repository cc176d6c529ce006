"""Why the schedule is not in charge, and when it will be again.

Anyone's move suspends it. Bookings then still run, and `resume_after_s` can end the suspension.
After a stop or a fault it is *firm*: nothing sets off by itself until `auto`.
"""

import math

from skyrotor.config.schedule import ScheduleConfig
from skyrotor.setup.agenda.rows import Row
from skyrotor.sky.times import human_time
from skyrotor.station.clock import Instant
from skyrotor.station.events import Cause, InCharge, Why

_FIRM = Cause.STOP, Cause.FAULT


class Suspension:
    def __init__(self) -> None:
        self.why: Why | None = None  # None while it is not suspended
        self.since_s = 0.0
        self._moved_s = math.inf  # monotonic; infinite after a hold, until the next move

    @property
    def is_firm(self) -> bool:
        return self.why is not None and self.why.cause in _FIRM

    def note(self, in_charge: InCharge, why: Why, now: Instant) -> None:
        """Take each change of the activity, or of who is in charge."""
        if why.cause is Cause.HOLD or (why.cause is Cause.STOW and why.sender):
            self._moved_s = math.inf
        elif in_charge is not InCharge.SCHEDULE:
            if self.why is None:
                self.why, self.since_s = why, now.utc_s
            elif why.cause in _FIRM and not self.is_firm:
                self.why = why
            if why.cause in (Cause.COMMAND, Cause.CLIENT):
                self._moved_s = now.monotonic_s

    def note_command(self, now: Instant) -> None:
        """A trim, a scan or one more position from a client also shows that work goes on."""
        self._moved_s = max(self._moved_s, now.monotonic_s)

    def end(self) -> None:
        self.why = None

    def resumes_s(self, schedule: ScheduleConfig | None, now: Instant) -> float:
        """Return the UTC time at which it ends by itself; infinity if it waits for `auto`."""
        if self.why is None or self.is_firm or not (schedule and schedule.resume_after_s):
            return math.inf
        return now.utc_s + self._moved_s + schedule.resume_after_s - now.monotonic_s

    def warning(self, schedule: ScheduleConfig | None, now: Instant, lost: Row | None) -> str:
        """It gives no time for resuming: that changes with every move, and would flood the log."""
        assert self.why
        what = "The schedule is" if schedule else "Bookings are"
        cost, end = "", "`auto` ends that."
        if lost and lost.times.start_s <= now.utc_s:
            cost = f" It is costing the pass of {lost.target.name}, which is up now."
        elif lost:
            at = human_time(lost.times.start_s)
            cost = f" The next pass that it would cost is {lost.target.name} at {at}."
        if schedule and math.isfinite(self.resumes_s(schedule, now)):
            end = f"It resumes {schedule.resume_after_s:g} s after the last move, or at `auto`."
        cause = "There was a fault." if self.why.cause is Cause.FAULT else self.why.sentence
        return f"{what} suspended since {human_time(self.since_s)}. {cause}{cost} {end}"
