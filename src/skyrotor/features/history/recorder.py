"""Follows the pass that is going on, and samples its track."""

import contextlib

from skyrotor.errors import SkyrotorError
from skyrotor.features.history.changes import Stretch
from skyrotor.features.history.track import MOST_POINTS, Point, thinned
from skyrotor.sky.look import look
from skyrotor.sky.targets.shifted import ahead_s, unshifted
from skyrotor.station.clock import Instant
from skyrotor.station.events import PassBegan, PassEnded
from skyrotor.station.feature import Host, OngoingPass

_FIRST_EVERY_S = 1.0  # it doubles each time that the track is thinned
_WORSE_DEG = 0.05  # a new worst error gets a point, if it is more than rounding to steps


class Recorder:
    def __init__(self, host: Host, began: PassBegan) -> None:
        self._host = host
        self._began = began
        self._every_s = _FIRST_EVERY_S
        self._points: list[Point] = []
        self._worst_deg = 0.0  # of those points
        self._channel: str | None = None
        self._epoch_s: float | None = None
        self._shift_s: float | None = None
        self.next_s = host.now().monotonic_s

    @property
    def _ongoing(self) -> OngoingPass | None:
        """None once this pass has ended, which is a moment before its end is heard."""
        ongoing = self._host.ongoing_pass
        return ongoing if ongoing and ongoing.pass_id == self._began.pass_id else None

    def tick(self, now: Instant) -> None:
        if (ongoing := self._ongoing) is None:
            return
        if now.monotonic_s >= self.next_s:
            self.next_s = now.monotonic_s + self._every_s
            self._note_elements(ongoing, now)
            self._sample(ongoing, keep=len(self._points))
        elif (ongoing.error_deg or 0) > self._worst_deg + _WORSE_DEG:
            self._sample(ongoing, keep=max(len(self._points) - 1, 1))

    def so_far(self) -> Stretch | None:
        ongoing = self._ongoing
        return self.stretch(ongoing, self._host.now().utc_s) if ongoing else None

    def stretch(self, errors: OngoingPass | PassEnded, until_s: float) -> Stretch:
        return Stretch(
            self._began.pass_id,
            self._began.time_s,
            until_s,
            errors.worst_error_deg,
            errors.outside_beam_s,
            errors.error_basis,
            self._epoch_s,
            self._shift_s,
            self._channel,
            tuple(self._points),
        )

    def _note_elements(self, ongoing: OngoingPass, now: Instant) -> None:
        with contextlib.suppress(SkyrotorError):  # it has no position at this time
            self._epoch_s = unshifted(ongoing.target).source_at(now.utc_s).epoch_s
        self._shift_s = ahead_s(ongoing.target) or None

    def _sample(self, ongoing: OngoingPass, keep: int) -> None:
        """Add a point after the first `keep`."""
        status, downlink_hz = self._host.status, None
        if (radio := status.radio) and radio.connected and not radio.off:
            self._channel, downlink_hz = radio.channel or self._channel, radio.downlink_hz
        # With the clock put back, or a shaft's angle unknown, a point would mislead.
        if ongoing.error_deg is None or (self._points and status.time_s < self._points[-1].time_s):
            return
        try:
            seen = look(ongoing.target, self._host.setup.site, status.time_s)
        except SkyrotorError:
            return
        self._worst_deg = max(self._worst_deg, ongoing.error_deg)
        self._points[keep:] = [
            Point(
                status.time_s,
                status.sky_azimuth_deg,
                status.sky_elevation_deg,
                seen.azimuth_deg,
                seen.elevation_deg,
                ongoing.error_deg,
                downlink_hz,
                status.signal.level_db if status.signal else None,
            )
        ]
        if len(self._points) > MOST_POINTS:
            self._points, self._every_s = thinned(self._points), self._every_s * 2
