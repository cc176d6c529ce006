"""Turns gpsd's fixes into one position that holds still, and says when there is none."""

import logging
import math
from collections import deque
from statistics import median

from skyrotor.setup.moved import MOVED_M, distance_m
from skyrotor.setup.setup import Setup
from skyrotor.state.fix import SavedFix
from skyrotor.state.value import StoredValue
from skyrotor.station.gps.gpsd import Gpsd
from skyrotor.station.inhibits import Inhibits, UnknownSite
from skyrotor.station.status import Warnings
from skyrotor.typed import Position

log = logging.getLogger("skyrotor")

_POLL_S = 0.5
_LEAST_FIXES, _MOST_FIXES = 5, 15  # in the median
_LOST_S = 10.0
_WRITTEN_ERROR_M = 5000.0  # a written position may be only a locator
_UNDER_WAY_S = 60.0  # between new positions while it travels, to spare the planner and the card
_MOVED = (
    "The station has moved, so its alignment is stale, and so is any skyline. "
    "Use `sight drop all`, and align the mount again."
)


class GpsPosition:
    def __init__(
        self, stored: StoredValue[SavedFix | None], inhibits: Inhibits, warnings: Warnings
    ) -> None:
        self._stored = stored
        self._inhibits = inhibits
        self._warnings = warnings
        self._gpsd: Gpsd | None = None
        self._saved = stored.value
        self._confirmed = False  # by a fix, since the daemon started
        self._fixes: deque[Position] = deque(maxlen=_MOST_FIXES)
        self._poll_s = self._fix_s = self._taken_s = -math.inf
        self._setup: Setup | None = None
        self._fix: Position | None = None

    def update(self, setup: Setup, now_s: float) -> Position | None:
        """Return the fix that should be in force."""
        if setup is self._setup and now_s < self._poll_s:
            return self._fix
        self._setup, self._poll_s = setup, now_s + _POLL_S
        station = setup.config.station
        if station.gpsd != (self._gpsd and self._gpsd.address):
            self.close()
            self._gpsd = Gpsd(station.gpsd) if station.gpsd else None
        if self._gpsd:
            self._listen(self._gpsd, setup, now_s)
        if self._saved and self._saved.stale_alignment != setup.alignment:
            self.realigned()
        self._stored.keep(self._saved, now_s)
        in_force = self._gpsd and (self._confirmed or station.position is None)
        self._fix = self._saved.position if self._saved and in_force else None
        self._report(self._fix or station.position)
        return self._fix

    def realigned(self) -> None:
        if self._saved:
            self._saved = SavedFix(self._saved.position)

    def close(self) -> None:
        if self._gpsd:
            self._gpsd.close()

    def _listen(self, gpsd: Gpsd, setup: Setup, now_s: float) -> None:
        if now_s - self._fix_s > _LOST_S:
            self._fixes.clear()
        if not (fixes := gpsd.poll(now_s)):
            return
        self._fixes.extend(fixes)
        self._fix_s = now_s
        if len(self._fixes) < _LEAST_FIXES:
            return
        here, saved = _median(list(self._fixes)), self._saved
        self._confirmed = True
        if saved and distance_m(here, saved.position) <= MOVED_M:
            return
        at_rest = median(distance_m(here, fix) for fix in self._fixes) < MOVED_M / 4
        if at_rest or now_s >= self._taken_s + _UNDER_WAY_S:
            written = setup.config.station.position
            moved = saved or (written and distance_m(here, written) > _WRITTEN_ERROR_M)
            self._saved, self._taken_s = SavedFix(here, setup.alignment if moved else None), now_s
            log.info("gpsd puts the station at %.5f°, %.5f°, %.0f m", *here)

    def _report(self, position: Position | None) -> None:
        gpsd, lost, error = self._gpsd, None, self._stored.error
        if gpsd and len(self._fixes) < _LEAST_FIXES:
            instead = "the position is not known and tracking waits; jogging works"
            if position:
                instead = f"the {'last stored' if self._fix else 'written'} position is used"
            lost = f"There is no GPS fix, so {instead}. " + (
                f"gpsd cannot be reached at {gpsd.address} ({gpsd.problem}): start it."
                if gpsd.problem
                else "Check that gpsd has a receiver, and that it can see the sky."
            )
        self._inhibits.set(UnknownSite, None if position else lost)
        self._warnings.set("gps", lost)
        moved = gpsd and self._saved and self._saved.stale_alignment
        self._warnings.set("moved", _MOVED if moved else None)
        self._warnings.set("gps file", error and f"The GPS position is not stored. {error}")


def _median(fixes: list[Position]) -> Position:
    fixes = fixes[1 - len(fixes) % 2 :]  # an odd number, so that it never lies between two places
    latitudes_deg, longitudes_deg, altitudes_m = zip(*fixes, strict=True)
    if max(longitudes_deg) - min(longitudes_deg) > 180 and median(map(abs, longitudes_deg)) > 90:
        longitudes_deg = tuple(deg % 360 for deg in longitudes_deg)  # across the date line
    longitude_deg = median(longitudes_deg)
    longitude_deg -= 360 * (longitude_deg > 180)
    return Position(median(latitudes_deg), longitude_deg, median(altitudes_m))
