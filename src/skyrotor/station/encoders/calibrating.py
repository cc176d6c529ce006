"""Calibrating encoders: sweeps each axis both ways, and reads its sensor at every stop.

A sweep is a series of short moves, called hops. After each the axis rests, and the count and the
sensor's mean angle make one `SweepPoint`. Going both ways shows the backlash. `fit` turns the
points into a calibration, and the axis returns to where it began.

The steps are generators that yield one tick's setpoints at a time, so that they read in order and
yet never block the tick. The thresholds are judgements.
"""

import logging
from collections.abc import Generator
from functools import partial
from math import ceil, copysign
from typing import TypeVar

from skyrotor.drive.encoders.calibration import Calibration
from skyrotor.drive.encoders.sensors import Reading, mean_deg, signed_deg
from skyrotor.drive.interface import Setpoint
from skyrotor.errors import SkyrotorError
from skyrotor.jobs import Job
from skyrotor.station.activities.activity import Activity
from skyrotor.station.clock import Instant
from skyrotor.station.context import Context
from skyrotor.station.encoders.encoder import Encoder
from skyrotor.station.encoders.fit import SweepPoint, check_gearing, fit
from skyrotor.station.rotator.axis import BRAKE, Setpoints
from skyrotor.station.status import Mode, Warnings

log = logging.getLogger("skyrotor")

T = TypeVar("T")
Ticks = Generator[Setpoints, None, T]

_LEAST_ROOM_DEG = 30.0
_MARGIN_DEG = 2.0  # from the ends of travel and from keep-out zones
_SHORTEST_HOP_DEG = 5.0  # as large as the most backlash that `fit` allows for
_LONGEST_HOP_DEG = 15.0  # in degrees of the sensor: 24 points to its turn
_SETTLE_S = 0.3  # for the antenna to stop swaying before it is read
_READINGS = 6  # averaged at each stop
_PATIENCE_S = 10.0  # the longest wait for them


class Calibrating(Activity):
    def __init__(self, context: Context, encoders: list[Encoder], warnings: Warnings) -> None:
        super().__init__(context)
        self._warnings = warnings
        for encoder in encoders:
            if trouble := encoder.reader.trouble:
                raise SkyrotorError(f"The {encoder.name} encoder {trouble}")
            self._room_deg(encoder)
        self._now_s = 0.0
        self._done = 0.0  # the fraction of the present sweep that is done
        self._results: list[str] = []
        self.calibrates = encoders[0].name
        self._ticks = self._calibrate_all(encoders)

    def describe(self, now_s: float) -> tuple[Mode, str]:
        if self.calibrates:
            return "manual", f"calibrating the {self.calibrates} encoder: {self._done:.0%}"
        return "idle", "; ".join(self._results)

    def steer(self, now: Instant) -> Setpoints:
        self._now_s = now.monotonic_s
        return next(self._ticks, BRAKE)

    def expects_motion(self, now: Instant) -> bool:
        return self.calibrates is not None

    def _calibrate_all(self, encoders: list[Encoder]) -> Ticks[None]:
        rotator, warnings = self._context.rotator, self._warnings
        for encoder in encoders:
            name = self.calibrates = encoder.name
            warnings.set(f"{name} calibration", None)
            while not all(axis.settled for axis in rotator.axes.values()):
                yield BRAKE
            start_deg = rotator.axes[name].report.angle_deg
            try:
                calibration, text = yield from self._calibrate(encoder, start_deg)
            except SkyrotorError as error:
                warnings.set(f"{name} calibration", f"The {name} calibration failed. {error}")
                self._results.append(f"the {name} calibration failed")
            else:
                encoder.calibrated(calibration, self._now_s)
                log.info("The %s encoder is calibrated: %s", name, text)
                self._results.append(f"the {name} encoder is calibrated: {text}")
            # Back at the start the count is right again, even if the gearing is not.
            yield from self._go(encoder, start_deg)
        self.calibrates = None

    def _calibrate(self, encoder: Encoder, start_deg: float) -> Ticks[tuple[Calibration, str]]:
        self._done = 0.0
        goals_deg = self._plan_stops(encoder, start_deg)
        readings = yield from self._read(encoder)
        stops = [SweepPoint(start_deg, goals_deg[0] < start_deg, mean_deg(readings)[0], True)]
        for number, goal_deg in enumerate(goals_deg, 1):
            low_deg, high_deg = self._room_deg(encoder, _MARGIN_DEG / 2)
            if not low_deg <= goal_deg <= high_deg:
                raise SkyrotorError("The travel or a keep-out zone changed. Calibrate again.")
            yield from self._go(encoder, goal_deg)
            readings = yield from self._read(encoder)
            last, count_deg = stops[-1], self._context.rotator.axes[encoder.name].report.angle_deg
            sensor_deg = last.sensor_deg + signed_deg(mean_deg(readings)[0] - last.sensor_deg)
            flickers = sum(reading.flickered for reading in readings) > _READINGS / 2
            stops.append(SweepPoint(count_deg, count_deg > last.count_deg, sensor_deg, flickers))
            # The backlash at the start is unknown, so later stops are compared with the second.
            check_gearing(encoder.config, stops[number > 1], stops[-1])
            self._done = number / (len(goals_deg) + 1)
        job = Job[tuple[Calibration, str]](self._context.workers.planning, "fitting a calibration")
        job.start(partial(fit, encoder.config, stops[1:]))
        while not job.is_done:
            yield BRAKE
        return job.take()

    def _room_deg(self, encoder: Encoder, margin_deg: float = _MARGIN_DEG) -> tuple[float, float]:
        """Return how far the axis may sweep, with the other one standing where it is."""
        axis, angles_deg = encoder.config, self._context.rotator.angles_deg
        low_deg, high_deg = axis.min_deg, axis.max_deg
        if zones := self._context.setup.config.zones():
            if name := zones.zone_at(angles_deg):
                raise SkyrotorError(f'The antenna is in the keep-out zone "{name}". `park` first.')
            here = (angles_deg[0], angles_deg[0]), (angles_deg[1], angles_deg[1])
            index = int(encoder.name == "elevation")
            low_deg, high_deg = (zones.stop_short(here, index, end) for end in (low_deg, high_deg))
        if high_deg - low_deg < _LEAST_ROOM_DEG:
            raise SkyrotorError(
                f"The {encoder.name} axis has {high_deg - low_deg:.0f}° of room here, and needs "
                f"{_LEAST_ROOM_DEG:.0f}°. Move the antenna to where it has more."
            )
        return low_deg + margin_deg, high_deg - margin_deg

    def _plan_stops(self, encoder: Encoder, start_deg: float) -> list[float]:
        """To the far end, to the near end, and back.

        With room ahead and a short first hop, wrong gearing shows before it can do harm.
        """
        assert encoder.config.encoder
        low_deg, high_deg = self._room_deg(encoder)
        near_deg, far_deg = sorted((low_deg, high_deg), key=lambda end: abs(end - start_deg))
        longest_deg = _LONGEST_HOP_DEG / max(encoder.config.encoder.gear_ratio, 1)
        hop_deg = max(min(longest_deg, (high_deg - low_deg) / 12), _SHORTEST_HOP_DEG)
        first_deg = start_deg + copysign(_SHORTEST_HOP_DEG, far_deg - start_deg)
        goals_deg = [min(max(first_deg, low_deg), high_deg)]
        for end_deg in far_deg, near_deg, goals_deg[0]:
            from_deg = goals_deg[-1]
            hops = ceil(abs(end_deg - from_deg) / hop_deg - 0.5)
            goals_deg += [from_deg + (end_deg - from_deg) * n / hops for n in range(1, hops + 1)]
        return goals_deg

    def _go(self, encoder: Encoder, angle_deg: float) -> Ticks[None]:
        while True:
            setpoint = Setpoint(self._now_s, angle_deg)
            yield (setpoint, None) if encoder.name == "azimuth" else (None, setpoint)
            if self._context.rotator.axes[encoder.name].settled:
                return

    def _read(self, encoder: Encoder) -> Ticks[list[Reading]]:
        readings: list[Reading] = []
        from_s = self._now_s + _SETTLE_S
        while len(readings) < _READINGS:
            if self._now_s > from_s + _PATIENCE_S:
                trouble = encoder.reader.trouble or "is too slow. Check its wires."
                raise SkyrotorError(f"Its encoder {trouble}")
            yield BRAKE
            latest = encoder.latest
            if latest and latest.time_s >= from_s and latest not in readings:
                readings.append(latest)
        return readings
