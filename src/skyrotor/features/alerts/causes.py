"""What is worth an alert, and in which words.

Some things simply happen, as a crash does. Others are a **cause**, which stands for a while: it is
told once when it begins and once when it ends, also across a restart. A cause that often goes away
by itself is told only if it lasts.
"""

import math
from collections.abc import Callable, Mapping

from skyrotor.catalog.age import age_warning
from skyrotor.config.alerts import AlertsConfig
from skyrotor.errors import SkyrotorError, printable
from skyrotor.setup.agenda.rows import Row
from skyrotor.sky.times import human_time
from skyrotor.state.alerts import Alert, Level
from skyrotor.station import events
from skyrotor.station.clock import Instant
from skyrotor.station.feature import Host
from skyrotor.station.inhibits import CannotStore, NoContact
from skyrotor.station.status import SuspendedStatus

# How long a cause that may end by itself must last: half of the minute in which an alert is due.
_LASTS_S = 30.0
_PASSING_FAULTS = {NoContact.__name__, CannotStore.__name__}
_NOTICE_S = 300.0  # before the pass that a suspension would cost: time to reach for a phone
_REVIEW_EVERY_S = 20.0  # while something can change with no event, as the agenda does
_STARTING_S = 5.0  # until then, a cause from the last run may not have been noticed again
_MOST_TITLE, _MOST_TEXT = 120, 800


def alerts_table(host: Host) -> AlertsConfig:
    assert host.setup.config.alerts  # removing it waits for a restart
    return host.setup.config.alerts


class Causes:
    def __init__(self, host: Host, told: Mapping[str, str], post: Callable[[Alert], None]) -> None:
        self._host = host
        self._post = post
        self.told = dict(told)  # the causes that the owner knows of, each with its subject
        self._seen_s: dict[str, float] = {}  # since when those that are not told yet have stood
        self._faults: set[str] = set()
        self._stale: tuple[str, str] | None = None  # the warning, and whose elements it is about
        self._downloads_stopped: str | None = None  # the warning
        self._announced: dict[str, float] = {}  # each pass, and when it may be forgotten
        self._started_s = host.now().monotonic_s + _STARTING_S
        self.next_s = -math.inf  # monotonic; when `review` is due

    @property
    def _config(self) -> AlertsConfig:
        return alerts_table(self._host)

    def hear(self, event: events.Event) -> None:
        self.next_s = -math.inf
        match event:
            case events.Started(after_crash=True):
                text = "The last run did not end properly: it lost its power, or was killed."
                self._tell("crash", "warning", "Started again after a crash", text)
            case events.InhibitChanged(is_fault=True):
                (self._faults.add if event.text else self._faults.discard)(event.kind)
            case events.WarningChanged(topic="age"):
                tracked = self._host.tracked
                subject = str(tracked.target.norad_id or tracked.target.name) if tracked else ""
                self._stale = (event.text, subject) if event.text else None
            case events.WarningChanged(topic="downloads stopped"):
                self._downloads_stopped = event.text
            case events.Homed(steps_were_lost=True, lost_deg=float(lost_deg)):
                text = (
                    f"Homing found the {event.axis} shaft {abs(lost_deg):.1f}° from its count, so "
                    "recent passes may have been that far off. The count is right again. Look for "
                    "ice, a snagged cable or a weak motor supply."
                )
                self._tell("lost-steps", "warning", f"Steps were lost in {event.axis}", text)
            case events.PassMissed() | events.PassLeftOut():
                self._note_missed(event)
            case events.PassBegan(in_charge=events.InCharge.SCHEDULE) if "missed" in self.told:
                text = f"{event.target} is up. Passes missed in a row: {self.told['missed']}."
                self._end("missed", "Passes are being tracked again", text)
            case events.ProgramEnded():
                self._note_program(event)

    def review(self, now: Instant) -> None:
        """Compare the causes that stand now with those that have been told."""
        told = self.told.keys() - {"missed"}
        watching = told or self._host.status.suspended or self._config.before_pass_s
        self.next_s = now.monotonic_s + _REVIEW_EVERY_S if watching else math.inf
        if now.monotonic_s < self._started_s:
            self.next_s = self._started_s
            if self.told:
                return
        self._review_fault(now)
        self._review_wind()
        self._review_suspension(now)
        self._review_downloads()
        self._review_elements(now)
        self._announce_passes(now)

    # Each kind

    def _review_fault(self, now: Instant) -> None:
        """Several faults at once, such as a dead drive and a lost position, are one cause."""
        status = self._host.status
        if status.fault is None:
            waits = " The schedule is still suspended: `auto` resumes it." * bool(status.suspended)
            text = status.held or "The antenna can move again."
            self._end("fault", "The fault has ended", text + waits)
        elif not self._faults <= _PASSING_FAULTS or self._has_lasted("fault", now):
            self._begin("fault", "failure", "Stopped by a fault", status.fault)

    def _review_wind(self) -> None:
        if self._host.status.wind_stow:
            text = "The wind switch has come on. Nothing is tracked until it has been calm a while."
            self._begin("wind", "warning", "Stowing for the wind", text)
        else:
            text = f"The wind switch is off. {self._host.status.held or ''}"
            self._end("wind", "The wind stow has ended", text)

    def _review_suspension(self, now: Instant) -> None:
        status = self._host.status
        if (suspended := status.suspended) is None:
            if self._host.setup.config.schedule is None:
                self.told.pop("suspended", None)
            elif status.auto:
                self._end("suspended", "The schedule has resumed", "It is in charge again.")
            return
        if self.told.keys() & {"fault", "suspended"}:  # the owner has been called already
            return
        for row, start_s in self._coming(now):
            if _is_lost(row, start_s, suspended) and self._is_within(_NOTICE_S, start_s, now):
                text = (
                    f"{row.target.name} is due at {human_time(start_s)}, and will be lost unless "
                    f"you give `auto`. {suspended.reason}"
                )
                self._begin("suspended", "warning", "The schedule is suspended", text)

    def _review_downloads(self) -> None:
        if self._downloads_stopped:
            self._begin("downloads", "warning", "Downloads have stopped", self._downloads_stopped)
        else:
            self._end("downloads", "Downloads have resumed", "New elements will come as usual.")

    def _review_elements(self, now: Instant) -> None:
        if self._stale:
            if self._has_lasted("stale-elements", now):  # a download may be on its way
                self._begin("stale-elements", "warning", "The elements are stale", *self._stale)
            return
        # The warning also ends when the pass of a stale satellite does, so look at that one again.
        if "stale-elements" not in self.told or self._are_renewed(now):
            text = "Newer ones are loaded, or the config no longer counts the old ones as stale."
            self._end("stale-elements", "The warning of stale elements has ended", text)

    def _are_renewed(self, now: Instant) -> bool:
        setup, subject = self._host.setup, self.told["stale-elements"]
        try:
            target = setup.catalog.find(subject) if subject else setup.typical
        except SkyrotorError:  # it is no longer listed
            return True
        max_age_days = setup.config.elements.max_age_days
        return target is None or age_warning(target, now.utc_s, max_age_days) is None

    def _announce_passes(self, now: Instant) -> None:
        before_s, status = self._config.before_pass_s, self._host.status
        if before_s is None or status.fault or status.held:
            return
        self._announced = {key: at_s for key, at_s in self._announced.items() if at_s > now.utc_s}
        for row, start_s in self._coming(now):
            if row.pass_id in self._announced or _is_lost(row, start_s, status.suspended):
                continue
            if self._is_within(before_s, start_s, now):
                self._announced[row.pass_id] = start_s + 86_400  # its second part is no news
                text = (
                    f"Tracking begins at {human_time(start_s)}. It peaks at "
                    f"{row.peak_elevation_deg:.0f}°."
                )
                self._tell("pass", "info", f"{row.target.name} is coming", text, expires_s=start_s)

    def _note_missed(self, event: events.PassMissed | events.PassLeftOut) -> None:
        """Only the first of a row is told: the cause is most likely the same."""
        text = (
            f"Its pass at {human_time(event.start_s)} was not tracked. {event.why.sentence} "
            "Any more are counted, and told once a pass is tracked again."
        )
        count = self.told.get("missed", "")
        self._begin("missed", "warning", f"{event.target} was missed", text)
        if "missed" in self.told:
            self.told["missed"] = str(int(count) + 1 if count.isdecimal() else 1)

    def _note_program(self, event: events.ProgramEnded) -> None:
        cause = f"program {event.when} {event.program}"
        what = f"The {event.when} program {event.program}"
        if event.failure:
            text = f"In the pass {event.pass_id}: {event.failure}"
            self._begin(cause, "warning", f"{what} has failed", text)
        elif event.exit_status == 0:
            self._end(cause, f"{what} works again", f"It ran in the pass {event.pass_id}.")

    # What they share

    def _coming(self, now: Instant) -> list[tuple[Row, float]]:
        """Return the passes that the agenda means to begin, and when."""
        tracked = ((row, row.window.start_s) for row in self._host.agenda if row.window)
        return [(row, start_s) for row, start_s in tracked if start_s > now.utc_s]

    def _is_within(self, lead_s: float, time_s: float, now: Instant) -> bool:
        """Whether a UTC time is that near. If not, the next review comes when it is."""
        if (wait_s := time_s - lead_s - now.utc_s) > 0:
            self.next_s = min(self.next_s, now.monotonic_s + wait_s)
        return wait_s <= 0

    def _has_lasted(self, cause: str, now: Instant) -> bool:
        due_s = self._seen_s.setdefault(cause, now.monotonic_s) + _LASTS_S
        if now.monotonic_s < due_s:
            self.next_s = min(self.next_s, due_s)
        return now.monotonic_s >= due_s

    def _begin(self, cause: str, level: Level, title: str, text: str, subject: str = "") -> None:
        """A cause is named by its kind of alert, and more words if that kind has several."""
        if cause not in self.told and self._tell(cause.split(" ")[0], level, title, text):
            self.told[cause] = subject

    def _end(self, cause: str, title: str, text: str) -> None:
        self._seen_s.pop(cause, None)
        if self.told.pop(cause, None) is not None:
            self._tell(cause.split(" ")[0], "success", title, text)

    def _tell(
        self, kind: str, level: Level, title: str, text: str, expires_s: float | None = None
    ) -> bool:
        """Return whether the owner wants this kind."""
        if kind in self._config.leave_out:
            return False
        alert = Alert(
            time_s=self._host.now().utc_s,
            kind=kind,
            level=level,
            title=printable(title[:_MOST_TITLE]),
            text=printable(" ".join(text[:_MOST_TEXT].split())),
            expires_s=expires_s,
        )
        self._post(alert)
        return True


def _is_lost(row: Row, start_s: float, suspended: SuspendedStatus | None) -> bool:
    """Whether a suspension keeps the antenna from the beginning of that pass."""
    if suspended is None or (row.booked and suspended.bookings_go_on):
        return False
    return suspended.resumes_s is None or start_s < suspended.resumes_s
