"""What a scan adds to the shaft angles of a tracked target. It needs no new plan."""

from typing import NamedTuple

from skyrotor.drive.interface import Setpoint
from skyrotor.mount.geometry import AxisLimits

Angles = tuple[float, float]  # of the azimuth and elevation shafts, in degrees


class ScanOffset(NamedTuple):
    """It changes steadily from one value to another, and then stays. Times are monotonic."""

    from_deg: Angles
    to_deg: Angles
    start_s: float
    end_s: float

    def at(self, time_s: float) -> Angles:
        if time_s >= self.end_s:
            return self.to_deg
        done = max(time_s - self.start_s, 0) / (self.end_s - self.start_s)
        azimuth, elevation = (
            a + (b - a) * done for a, b in zip(self.from_deg, self.to_deg, strict=True)
        )
        return azimuth, elevation

    def added_to(self, point: Setpoint, axis: int, limits: AxisLimits, tick_s: float) -> Setpoint:
        def ahead(time_s: float) -> float:
            assert point.ahead
            angle_deg = point.ahead(time_s) + self.at(time_s)[axis]
            return min(max(angle_deg, limits.min_deg), limits.max_deg)

        here_deg = ahead(point.time_s)
        rate_deg_s = (ahead(point.time_s + tick_s) - here_deg) / tick_s
        return Setpoint(point.time_s, here_deg, rate_deg_s, ahead=ahead)
