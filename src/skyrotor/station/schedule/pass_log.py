"""Marks the beginning and the end of each pass, with an event and a line in the log.

A pass is one that is being tracked, or one that a client is recognised to follow.
"""

import contextlib
import logging
from collections.abc import Callable
from dataclasses import dataclass

from skyrotor.errors import SkyrotorError
from skyrotor.setup.agenda.rows import Row
from skyrotor.setup.pass_ids import identify, remember
from skyrotor.setup.planned_pass import FollowedPass
from skyrotor.setup.setup import target_key
from skyrotor.sky.target import Target
from skyrotor.sky.times import human_time
from skyrotor.state.pass_ids import KnownPasses
from skyrotor.state.value import StoredValue
from skyrotor.station.activities.activity import Activity
from skyrotor.station.clock import Instant
from skyrotor.station.context import Context
from skyrotor.station.events import Cause, Event, InCharge, PassBegan, PassEnded, PassLeftOut, Why
from skyrotor.station.feature import OngoingPass
from skyrotor.station.inhibits import Inhibit
from skyrotor.station.schedule.pass_error import PassError

log = logging.getLogger("skyrotor")

_CATCH_UP_S = 2.0  # a plan arrives a moment after the shafts that it starts from were read
_STEP_S = 60.0  # a clock that is put back by more than this has left the pass
_CLOCK_JUMPED = Why(Cause.CLOCK, "The computer's clock jumped.")
_CLIENT_LEFT = Why(Cause.CLIENT, "The client no longer followed it.")


@dataclass
class _Record:
    pass_id: str
    followed: FollowedPass  # by the latest plan
    in_charge: InCharge
    peak_deg: float  # by the first plan
    began_s: float
    last_s: float  # when it was last being followed
    error: PassError
    hindrance: Why | None = None  # why it has not been followed since


class PassLog:
    def __init__(
        self,
        context: Context,
        known: StoredValue[KnownPasses],
        publish: Callable[[Event], None],
        encoders_check: Callable[[], bool],
    ) -> None:
        self._context = context
        self._known = known
        self._publish = publish
        self._encoders_check = encoders_check
        self._record: _Record | None = None
        self.count = 0  # of passes that have ended

    @property
    def ongoing(self) -> OngoingPass | None:
        if (record := self._record) is None:
            return None
        error = record.error
        errors = error.latest_deg, error.worst_deg, error.outside_beam_s, error.basis
        return OngoingPass(record.pass_id, record.followed.target, *errors)

    def update(
        self,
        activity: Activity,
        in_charge: InCharge,
        now: Instant,
        measured_s: float,
        inhibit: Inhibit | None,
    ) -> None:
        """Note one tick. While a new plan is being made, or a fault is waited out, it goes on."""
        now_s, followed = now.utc_s, activity.followed_pass
        if followed is None:
            self._wait(activity, now, measured_s, inhibit)
            return
        if (record := self._record) and _client_went_over(record, followed):
            self.end(now_s, _CLIENT_LEFT)
        record = self._record
        if not followed.starts_s <= now_s <= followed.ends_s:
            if not (record and _rise_has_moved(record, followed, now_s)):
                self.end(now_s)
            return
        if record is None:
            self._record = record = self._begin(followed, in_charge, now)
        record.followed, record.last_s, record.hindrance = followed, now_s, None
        record.error.note(lambda: activity.error_deg(measured_s), now)

    def clock_jumped(self, activity: Activity, now: Instant, measured_s: float) -> None:
        if (record := self._record) is None:
            return
        record.hindrance = _CLOCK_JUMPED
        if record.in_charge is not InCharge.CLIENT:  # which has steered by its own clock
            with contextlib.suppress(SkyrotorError):  # it has no position at the new time
                record.error.clock_jumped(activity.error_deg(measured_s), now)

    def _wait(
        self, activity: Activity, now: Instant, measured_s: float, inhibit: Inhibit | None
    ) -> None:
        if (record := self._record) is None:
            return
        if inhibit:
            record.hindrance = Why(inhibit.cause, inhibit.text)
        if record.in_charge is InCharge.CLIENT:
            self.end(now.utc_s, record.hindrance or _CLIENT_LEFT)
        elif record.hindrance is _CLOCK_JUMPED:
            pass  # the next plan tells whether the target is still up
        elif now.utc_s > record.followed.ends_s:
            self.end(now.utc_s)
        else:
            record.error.note(lambda: activity.error_deg(measured_s), now)

    def end(self, now_s: float, why: Why | None = None) -> None:
        """End the pass, if there is one. `why` is given when the activity changes."""
        record, self._record = self._record, None
        if record is None:
            return
        self.count += 1
        target, error = record.followed.target, record.error
        until_s = record.last_s if record.hindrance is _CLOCK_JUMPED else now_s
        cut_short_by = _cut_short_by(record, now_s, why)
        log.info(
            "Pass of %s from %s for %.0f s, peak %.0f°: %s%s",
            target.name,
            human_time(record.began_s),
            until_s - record.began_s,
            record.peak_deg,
            error.describe(),
            f". Cut short: {cut_short_by.sentence}" if cut_short_by else "",
        )
        names = record.pass_id, target.name, target.norad_id
        errors = error.worst_deg, error.outside_beam_s, error.basis
        self._publish(PassEnded(now_s, *names, cut_short_by, *errors, until_s))

    def leave_out(self, row: Row, why: Why, now_s: float) -> None:
        target, (start_s, end_s) = row.target, row.times
        log.warning("Leaving out the pass at %s. %s", human_time(start_s), why.sentence)
        self._publish(
            PassLeftOut(now_s, row.pass_id, target.name, target.norad_id, start_s, end_s, why)
        )

    def _begin(self, followed: FollowedPass, in_charge: InCharge, now: Instant) -> _Record:
        target, now_s, peak_deg = followed.target, now.utc_s, followed.peak_elevation_deg
        pass_id = self._give_id(target, followed.first_rise_s, now)
        self._publish(
            PassBegan(
                now_s, pass_id, target.name, target.norad_id, in_charge, followed.ends_s, peak_deg
            )
        )
        error = PassError(self._context, self._encoders_check, now)
        return _Record(pass_id, followed, in_charge, peak_deg, now_s, now_s, error)

    def _give_id(self, target: Target, rise_s: float | None, now: Instant) -> str:
        known = identify(target, rise_s, now.utc_s, self._context.setup, self._known.value)
        self._known.keep(remember(self._known.value, [known], now.utc_s), now.monotonic_s)
        return known.pass_id


def _cut_short_by(record: _Record, now_s: float, why: Why | None) -> Why | None:
    """A pass whose time ran out while it was hindered was cut short by the hindrance."""
    nearly_over_s = record.followed.ends_s - _CATCH_UP_S
    if record.hindrance and record.last_s < nearly_over_s:
        ran_out = why is None or why.cause in (Cause.FINISHED, Cause.SCHEDULE)
        return record.hindrance if ran_out else why
    return why if now_s < nearly_over_s else None


def _client_went_over(record: _Record, followed: FollowedPass) -> bool:
    """Only a client can go over to another target with no change of activity."""
    is_other = target_key(record.followed.target) != target_key(followed.target)
    return is_other and record.in_charge is InCharge.CLIENT


def _rise_has_moved(record: _Record, followed: FollowedPass, now_s: float) -> bool:
    """Whether a pass that has begun is yet to rise again: new elements have made it later, or the
    clock was put back a little."""
    is_same_pass = now_s < followed.starts_s < record.followed.ends_s
    return is_same_pass and record.began_s + _CATCH_UP_S < now_s + _STEP_S
