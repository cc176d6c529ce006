"""The two troubles that can pass with nobody's help: a pause of the main process, and a bad disk.

Neither loses a step, and it is plain when their cause has gone. Every other fault ends at `clear`,
or when the drive says so.
"""

import math
from collections import deque

from skyrotor.errors import SkyrotorError
from skyrotor.station.inhibits import CannotStore, Inhibits
from skyrotor.station.rotator.rotator import Rotator

# After a longer pause, people may have taken the antenna for stopped, and gone up to it.
_LONGEST_PAUSE_S = 10.0
# More pauses than this mean an overloaded computer, which only its owner can mend.
_MOST_PAUSES, _PAUSES_WITHIN_S = 3, 600.0
_REPORT_LAG_S = 2.0  # the drive's word of a pause may come a few ticks after it
_DISK_RETRY_S = 60.0


class Pauses:
    """Measures the gaps between ticks, and says whether the work may go on after one."""

    def __init__(self, now_s: float) -> None:
        self.length_s = 0.0  # of the longest recent gap
        self._looked_s = self._ended_s = now_s
        self._allowed_s = deque([-math.inf] * _MOST_PAUSES, _MOST_PAUSES)

    def note(self, now_s: float) -> float:
        """Call this whenever the main process is running. Return the time since the last call."""
        gap_s, self._looked_s = now_s - self._looked_s, now_s
        if gap_s > self.length_s or now_s - self._ended_s > _REPORT_LAG_S:
            self.length_s, self._ended_s = gap_s, now_s
        return gap_s

    def allows_going_on(self, now_s: float) -> bool:
        """Count one pause that has braked the motors. Return False if it is a fault."""
        if self.length_s > _LONGEST_PAUSE_S or now_s - self._allowed_s[0] < _PAUSES_WITHIN_S:
            return False
        self._allowed_s.append(now_s)
        return True


class DiskRetry:
    """While a schedule waits on a disk that has failed, tries the disk again each minute."""

    def __init__(self, rotator: Rotator, inhibits: Inhibits) -> None:
        self._rotator = rotator
        self._inhibits = inhibits
        self._due_s = math.inf

    def update(self, now_s: float, *, scheduled: bool) -> None:
        if not (scheduled and self._inhibits.get(CannotStore)):
            self._due_s = now_s + _DISK_RETRY_S
        elif now_s >= self._due_s:
            try:
                if self._rotator.try_disk():
                    self._inhibits.set(CannotStore, None)
                    self._due_s = now_s + _DISK_RETRY_S
            except SkyrotorError:
                self._due_s = now_s + _DISK_RETRY_S
