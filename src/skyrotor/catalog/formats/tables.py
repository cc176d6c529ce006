"""What the readers of ephemeris tables share: the checks on a segment's rows."""

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from skyrotor.catalog.formats.contents import BadSetError, Contents, Table, clean_name
from skyrotor.errors import quoted
from skyrotor.sky.constants import TimeScale
from skyrotor.sky.frames import utc_s
from skyrotor.sky.targets.table import Axes, Centre, Rows, Segment, breaks
from skyrotor.sky.times import human_time

MAX_ROWS = 1_000_000
MAX_SEGMENTS = 5_000
_YEARS_S = (-2208988800.0, 7258118400.0)  # 1900 to 2200
_FASTEST_KM_S = 250.0  # a little over the quickest probe's
_FARTHEST_KM = 1e12
_UNDERGROUND_KM = 6200.0
_NOTED_ERROR_DEG = 0.03  # less than this is lost in the error of the best alignment


@dataclass
class Draft:
    """A segment as it is being read. Times are on its own scale."""

    contents: Contents
    name: str
    axes: Axes
    centre: Centre
    scale: TimeScale
    identifier: str = ""  # an international designator or a catalogue number, if it has one
    other_names: tuple[str, ...] = ()
    created_s: float = -math.inf
    useable_s: tuple[float, float] = (-math.inf, math.inf)
    km_per_unit: float = 1.0
    s_per_unit: float = 1.0
    times_s: "array[float]" = field(default_factory=lambda: array("d"))
    _values: "array[float]" = field(default_factory=lambda: array("d"))

    def add(self, line: int, time_s: float, values: Sequence[float]) -> None:
        """Take a position, with a velocity in every row or in none."""
        if not abs(sum(values)) < math.inf or not _YEARS_S[0] < time_s < _YEARS_S[1]:
            self.skip(line, "its time or a value is impossible")
        elif self.times_s and time_s < self.times_s[-1]:
            raise self.contents.refusal(
                f"goes back in time at line {line}. Use the original file, with its rows in order."
            )
        elif self.contents.rows >= MAX_ROWS:
            raise self.contents.refusal(f"holds more than {MAX_ROWS:,} rows. Use a shorter table.")
        else:
            self.contents.rows += 1
            self.times_s.append(time_s)
            self._values.extend(values)

    def skip(self, line: int, cause: object) -> None:
        self.contents.skip(line, "", cause, what="a row")

    def finish(self, line: int) -> None:
        """Add what can be interpolated to the contents. `line` is where the segment began."""
        try:
            segments = self._segments(self._rows())
        except BadSetError as cause:
            self.contents.skip(line, self.name, cause)
            return
        name, others = clean_name(self.name), tuple(map(clean_name, self.other_names))
        self.contents.tables += [
            Table(name, self.identifier, others, self.created_s, segment) for segment in segments
        ]

    def _rows(self) -> Rows:
        own_s = np.array(self.times_s)
        times_s = utc_s(own_s, self.scale)
        # POSIX time has no place for a row within a leap second. Its neighbours stand in for it.
        kept = utc_s(own_s + 1.001, self.scale) - times_s > 0.5
        if kept.sum() < 2:
            raise BadSetError("it has fewer than two rows", "Ask for a longer table.")
        states = np.array(self._values).reshape(len(self.times_s), -1)
        if np.abs(states).max() * self.km_per_unit > _FARTHEST_KM:
            raise BadSetError("it lies beyond the solar system", "Check its units.")
        states *= self.km_per_unit
        states[:, 3:] /= self.s_per_unit
        if np.linalg.norm(states[:, 3:], axis=1).max() > _FASTEST_KM_S:
            raise BadSetError(f"it moves at over {_FASTEST_KM_S:g} km/s", "Give km, not metres.")
        if self.centre == "earth" and np.linalg.norm(states[:, :3], axis=1).min() < _UNDERGROUND_KM:
            raise BadSetError("it goes underground", "Check its units and its centre.")
        if self.centre != "earth" and self.axes not in ("j2000", "ecliptic"):
            raise BadSetError("it has the Earth's axes and another centre", "Ask for EME2000.")
        return Rows(times_s[kept], states[kept], self.axes, self.centre)

    def _segments(self, rows: Rows) -> list[Segment]:
        gaps = breaks(rows)
        # A time that is given twice has the velocities before and after a burn.
        ends = np.union1d(gaps, np.flatnonzero(np.diff(rows.times_s) < 1e-4)) + 1
        runs = [
            run for run in pairwise([0, *ends.tolist(), len(rows.times_s)]) if run[1] > run[0] + 1
        ]
        if len(self.contents.tables) + len(runs) > MAX_SEGMENTS:
            raise self.contents.refusal(
                f"holds more than {MAX_SEGMENTS:,} segments. Use a shorter table."
            )
        first_s, last_s = (
            utc_s(time_s, self.scale) if _YEARS_S[0] < time_s < _YEARS_S[1] else time_s
            for time_s in self.useable_s
        )
        segments = []
        for part in (rows.part(*run) for run in runs):
            segment = Segment(clean_name(self.name), part, (first_s, last_s))
            if segment.first_s < segment.last_s:
                segments.append(segment)
                self._remark_on_error(segment, part)
        cause = "rows that are too far apart to interpolate, or that disagree with their velocities"
        if not segments and gaps.size:
            raise BadSetError(f"it has {cause}", "Ask for a shorter step.")
        if not segments:
            raise BadSetError("it has no rows in its useable time")
        if gaps.size:
            self.contents.remark(
                f"has {cause}, so {quoted(self.name)} has no position between them. The first is "
                f"at {human_time(rows.times_s[gaps[0]])}. Ask for a shorter step.",
                topic="gaps",
            )
        return segments

    def _remark_on_error(self, segment: Segment, rows: Rows) -> None:
        """Tell of the worst error of interpolation in the whole source, if it could show."""
        contents = self.contents
        if worst := segment.worst_error(rows, max(contents.table_error_deg, _NOTED_ERROR_DEG)):
            contents.table_error_deg, time_s = worst
            contents.remarks.pop("error", None)
            contents.remark(
                f"has rows so far apart that {quoted(self.name)} may be up to about "
                f"{contents.table_error_deg:.2f}° off between them, near {human_time(time_s)}. "
                "Ask for a shorter step.",
                topic="error",
            )
