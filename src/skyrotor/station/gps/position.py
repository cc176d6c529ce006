"""Turns gpsd's fixes into one position that holds still, and says when there is none.

A 2D fix has no height, and is less exact. It serves only while there are no 3D ones.
"""

import logging
import math
from collections import deque
from statistics import median
from typing import Literal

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
_2D_ERROR_M = 1000.0  # a judgement: a receiver that assumes a wrong height is off sideways too
_UNDER_WAY_S = 60.0  # between new positions while it travels, to spare the planner and the card
_MOVED = (
    "The station has moved, so its alignment is stale, and so is any skyline. "
    "Use `sight drop all`, and align the mount again."
)


class _Recent:
    """The latest fixes of one kind."""

    def __init__(self) -> None:
        self.fixes: deque[Position] = deque(maxlen=_MOST_FIXES)
        self._heard_s = -math.inf

    @property
    def are_enough(self) -> bool:
        return len(self.fixes) >= _LEAST_FIXES

    def add(self, fixes: list[Position], now_s: float) -> None:
        if now_s - self._heard_s > _LOST_S:
            self.fixes.clear()
        if fixes:
            self.fixes.extend(fixes)
            self._heard_s = now_s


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
        self._recent_3d, self._recent_2d = _Recent(), _Recent()
        self._basis: Literal["stored", "2D", "3D"] = "stored"  # of the saved position
        self._poll_s = self._taken_s = -math.inf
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
        fixes = gpsd.poll(now_s)
        self._recent_3d.add([Position(a, b, up) for a, b, up in fixes if up is not None], now_s)
        self._recent_2d.add([Position(a, b, 0.0) for a, b, up in fixes if up is None], now_s)
        is_3d = self._recent_3d.are_enough
        recent = self._recent_3d if is_3d else self._recent_2d
        if not (fixes and recent.are_enough):
            return
        here = _median(list(recent.fixes))
        at_rest = median(distance_m(here, fix) for fix in recent.fixes) < MOVED_M / 4
        self._confirmed = True
        if not is_3d:
            here = here._replace(altitude_m=setup.config.station.altitude_m)
        if self._is_news(here, is_3d):
            if at_rest or now_s >= self._taken_s + _UNDER_WAY_S:
                self._take(here, is_3d, setup, now_s)
        elif is_3d:
            self._basis = "3D"

    def _is_news(self, here: Position, is_3d: bool) -> bool:
        if self._saved is None:
            return True
        saved = self._saved.position
        if is_3d:
            return self._basis == "2D" or distance_m(here, saved) > MOVED_M
        if self._basis == "3D":
            return _level_distance_m(here, saved) > _2D_ERROR_M
        return here.altitude_m != saved.altitude_m or distance_m(here, saved) > MOVED_M

    def _take(self, here: Position, is_3d: bool, setup: Setup, now_s: float) -> None:
        saved, written = self._saved, setup.config.station.position
        if saved:
            # Neither a height nor a change between 2D and 3D shows that the station has moved.
            alike = is_3d != (self._basis == "2D")
            moved = _level_distance_m(here, saved.position) > (MOVED_M if alike else _2D_ERROR_M)
        else:
            moved = written is not None and distance_m(here, written) > _WRITTEN_ERROR_M
        stale = setup.alignment if moved else saved.stale_alignment if saved else None
        self._saved, self._taken_s = SavedFix(here, stale), now_s
        self._basis = "3D" if is_3d else "2D"
        log.info("gpsd puts the station at %.5f°, %.5f°, %.0f m, by a %s fix", *here, self._basis)

    def _only_2d(self) -> str | None:
        if self._recent_3d.are_enough or not (self._recent_2d.are_enough and self._fix):
            return None
        height = f"{self._fix.altitude_m:.0f} m"
        used = f"it is used with the written altitude_m, {height}"
        if self._basis == "3D":
            used = f"the last 3D position stands, with its height of {height}"
        return f"The GPS fix is only 2D, so {used}. A 3D fix needs a wider view of the sky."

    def _report(self, position: Position | None) -> None:
        gpsd, lost, error = self._gpsd, None, self._stored.error
        if gpsd and not (self._recent_3d.are_enough or self._recent_2d.are_enough):
            instead = "the position is not known and tracking waits; jogging works"
            if position:
                instead = f"the {'last stored' if self._fix else 'written'} position is used"
            lost = f"There is no GPS fix, so {instead}. " + (
                f"gpsd cannot be reached at {gpsd.address} ({gpsd.problem}): start it."
                if gpsd.problem
                else "Check that gpsd has a receiver, and that it can see the sky."
            )
        self._inhibits.set(UnknownSite, None if position else lost)
        self._warnings.set("gps", lost or self._only_2d())
        moved = gpsd and self._saved and self._saved.stale_alignment
        self._warnings.set("moved", _MOVED if moved else None)
        self._warnings.set("gps file", error and f"The GPS position is not stored. {error}")


def _level_distance_m(a: Position, b: Position) -> float:
    return distance_m(a, b._replace(altitude_m=a.altitude_m))


def _median(fixes: list[Position]) -> Position:
    fixes = fixes[1 - len(fixes) % 2 :]  # an odd number, so that it never lies between two places
    latitudes_deg, longitudes_deg, altitudes_m = zip(*fixes, strict=True)
    if max(longitudes_deg) - min(longitudes_deg) > 180 and median(map(abs, longitudes_deg)) > 90:
        longitudes_deg = tuple(deg % 360 for deg in longitudes_deg)  # across the date line
    longitude_deg = median(longitudes_deg)
    longitude_deg -= 360 * (longitude_deg > 180)
    return Position(median(latitudes_deg), longitude_deg, median(altitudes_m))
