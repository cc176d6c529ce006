"""The station's antenna and meter, as a peak, a search and a scan see them (antenna.py)."""

import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import TypeVar

import numpy as np

from skyrotor.errors import SkyrotorError
from skyrotor.features.signal.antenna import Angles, InterruptedSweepError, Readings, Steps
from skyrotor.features.signal.meters import SILENT_S, Level
from skyrotor.jobs import result_of
from skyrotor.mount.alignment.sighting import Sighting
from skyrotor.setup.setup import Setup
from skyrotor.setup.sightings import Review, Sightings, why_stale
from skyrotor.station import commands
from skyrotor.station.commands import Sender
from skyrotor.station.feature import Host

T = TypeVar("T")

_LISTEN_S = 2.0
_CLOCK_STEP_S = 2.0  # in which the Sun moves by 0.01°
_LONGEST_SLEW_S = 600.0  # on top of a sweep's own time; a detour or homing takes far less
_PASS_LEAD_S = 120.0  # about how long before a pass the schedule takes the antenna
_MOST_LEVELS = 100_000  # in one sweep


class LiveAntenna:
    def __init__(self, host: Host, sender: Sender, word: str, *, round_target: bool) -> None:
        self._host = host
        self._sender = Sender(word)
        self._lend = partial(host.scanner, sender, word, round_target=round_target)
        self.scanner = self._lend()
        self._round_target = round_target
        self._levels: deque[Level] = deque(maxlen=_MOST_LEVELS)
        self._heard_s = host.now().monotonic_s
        self.readings_per_s = 1.0
        self.is_listening = False

    def hear(self, levels: list[Level]) -> None:
        """Take this tick's levels."""
        if levels:
            self._heard_s = self._host.now().monotonic_s
            if self.is_listening:
                self._levels += levels

    @property
    def setup(self) -> Setup:
        return self._host.setup

    @property
    def now_s(self) -> float:
        return self._host.now().utc_s

    @property
    def shafts_deg(self) -> Angles:
        return self.scanner.shafts[1:]

    @property
    def _is_silent(self) -> bool:
        return self._host.now().monotonic_s - self._heard_s > SILENT_S

    def listen(self) -> Steps[None]:
        began_s, self.is_listening = self._host.now().monotonic_s, True
        self._levels.clear()
        while len(self._levels) < 3 or self._host.now().monotonic_s < began_s + _LISTEN_S:
            self._require_meter()
            yield 0
        gaps_s = np.diff([level.monotonic_s for level in self._levels])
        # The first gap may be one of a meter that was being asked less often.
        self.readings_per_s = 1 / max(float(gaps_s[1:].mean()), 0.01)

    def sweep(self, to_deg: Angles, seconds: float = 0.0) -> Steps[Readings]:
        scanner, began = self.scanner, self._host.now()
        utc_ahead_s, alignment = began.utc_s - began.monotonic_s, self.setup.alignment
        self._require_antenna(scanner.is_free)
        scanner.sweep(to_deg, seconds)
        self._levels.clear()
        self.is_listening, path = True, [scanner.shafts]
        while len(path) == 1 or not scanner.has_arrived:
            yield 0
            now = self._host.now()
            self._require_antenna(scanner.has_antenna)
            self._require_meter()
            if abs(now.utc_s - now.monotonic_s - utc_ahead_s) > _CLOCK_STEP_S:
                raise InterruptedSweepError("The computer's clock jumped.")
            if self.setup.alignment != alignment:
                raise InterruptedSweepError("The alignment was changed.")
            if now.monotonic_s > began.monotonic_s + seconds + _LONGEST_SLEW_S:
                raise SkyrotorError("The antenna does not get to where it is sent.")
            path.append(scanner.shafts)
        times_s, levels_db = np.array(self._levels).reshape(-1, 2).T
        path_s, *angles_deg = np.array(path).T
        times_s = times_s + utc_ahead_s
        shafts_deg = np.array([np.interp(times_s, path_s, one) for one in angles_deg])
        return Readings(times_s, shafts_deg[0], shafts_deg[1], levels_db)

    def _require_antenna(self, has_it: bool) -> None:
        if not has_it:
            raise InterruptedSweepError(
                "The tracking was broken off, or the target has set."
                if self._round_target
                else "The antenna was needed for a pass, or the daemon was held up."
            )

    def _require_meter(self) -> None:
        if self._is_silent:
            raise InterruptedSweepError("The meter stopped giving levels.")

    def work(self, job: Callable[[], T]) -> Steps[T]:
        return _result(self._host.worker("signal").submit(job))

    def wait(self, seconds: float) -> Steps[None]:
        self.is_listening, until_s = False, self._host.now().monotonic_s + seconds
        while (left_s := until_s - self._host.now().monotonic_s) > 0:
            yield left_s

    # For `peak` and `scan`

    def settle(self, within_deg: float, most_s: float) -> Steps[bool]:
        """Wait until the beam is on the tracked target. Return whether it got there."""
        until_s = self._host.now().monotonic_s + most_s
        within_deg += self.setup.config.tolerance_deg
        while (tracking := self._host.status.tracking) and tracking.up:
            if tracking.error_deg <= within_deg:
                return True
            if self._host.now().monotonic_s > until_s:
                break
            yield 0
        return False

    def trim(self, by_deg: Angles) -> None:
        """Jog both axes, or neither."""
        host, azimuth_deg = self._host, round(by_deg[0], 3)
        host.obey(commands.Jog("azimuth", azimuth_deg), self._sender)
        try:
            host.obey(commands.Jog("elevation", round(by_deg[1], 3)), self._sender)
        except SkyrotorError:
            host.obey(commands.Jog("azimuth", -azimuth_deg), self._sender)
            raise
        self.scanner = self._lend()  # a jog ends a loan, whoever gives it

    # For `align`

    def hindrance(self, seconds: float) -> str | None:
        if self._is_silent:
            return "the meter to give a level"
        status, now_s = self._host.status, self.now_s
        bookings_go_on = status.suspended is None or status.suspended.bookings_go_on
        next_s = min(
            (
                row.window.start_s
                for row in self._host.agenda
                if row.window and row.window.end_s > now_s
                if status.auto or (row.booked and bookings_go_on)
            ),
            default=math.inf,
        )
        is_free = self.scanner.is_free and next_s > now_s + seconds + _PASS_LEAD_S
        return None if is_free else "a gap in the schedule"

    def rest(self, seconds: float) -> Steps[None]:
        self.scanner.let_go()
        return self.wait(seconds)

    def review(self) -> Steps[Review]:
        setup = self.setup

        def read() -> Review:
            review = Sightings(setup.config, setup.position).review()
            if stale := why_stale(review.saved, setup.config):
                raise SkyrotorError(stale)
            if review.saved.sightings and review.fit is None:
                raise SkyrotorError(f"{' '.join(review.summary)} `sight drop all` starts afresh.")
            if review.fit is None and not review.saved.alignment.is_perfect:
                raise SkyrotorError(
                    "The alignment in force has no sightings to add to, so new ones would replace "
                    "it. If that is what you want, give `sight drop all` first."
                )
            return review

        return _result(self._host.worker("disk").submit(read))  # in order with every `sight`

    def sight(self, sighting: Sighting) -> Steps[None]:
        answer = self._host.obey(commands.Sight(sighting), self._sender)
        if isinstance(answer, Future):
            yield from _result(answer)
        yield 0  # the new alignment is in force by the next tick


def _result(job: Future[T]) -> Steps[T]:
    while not job.done():
        yield 0
    return result_of(job, "measuring the signal")
