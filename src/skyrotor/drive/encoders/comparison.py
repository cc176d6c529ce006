"""Compares one encoder with the count at the same instant, and says what a difference means.

Readings and the drive's reports come at different times, so the motor's angle is interpolated to
the instant of each reading. The pair is a sample. It agrees if the difference is within the play
(backlash), the calibration's tolerance and the slop (the error of that interpolation).

One sample proves nothing. The last few together show one of these:

- A slip: the difference is steady. The shaft has moved against the count, and stopped doing so.
- A slide: the difference changes smoothly. The shaft is still slipping.
- A leap: a difference so large that it may be the sensor's, and must last to be believed.
- A jam: the motor is given steps and the shaft stands still. It is reported as a stall.
- Sensor trouble: the readings differ, and are frozen or scattered as no shaft could be.

Without a calibration, a rough model stands in, which catches only gross slips. The thresholds are
judgements.
"""

from collections import deque
from dataclasses import replace
from itertools import pairwise
from math import copysign, inf
from typing import NamedTuple

from skyrotor.drive.encoders.calibration import NOISE_DEG, STEEPEST_ERROR, Calibration
from skyrotor.drive.encoders.sensors import WILD, Reading, shows_life, signed_deg
from skyrotor.drive.interface import AxisReport

SAMPLES = 5  # that must agree before the count is touched
GROSS_DEG = 4.0  # the least slip that shows with no calibration
_DELAY_S = 0.002  # of the sensor's filter
_STILL_DEG = 0.25  # a shaft that stays within this...
_JAM_DEG = 1.5  # ...while the motor turns this far, beyond the play, is not following
_UNKNOWN_PLAY_DEG = 3.5  # allowed on top of the config's backlash until it has been measured
_LEARN_DEG = 10.0  # travel that shows which way an uncalibrated sensor counts
_SLIDING_S = 3.0  # a difference that lasts longer than this is not taken for a gust
_FASTEST_SLIDE_DEG = 15.0  # between two samples
# A faulty sensor can hold a wrong angle for a moment and otherwise seem sound. So a difference over
# `_LEAP_DEG` is believed only after `_LEAP_LASTS_S`. If it vanishes by itself, the sensor was
# wrong, and is distrusted for `_DISTRUST_S`.
_LEAP_DEG, _LEAP_LASTS_S, _DISTRUST_S = 12.0, 1.5, 60.0
_STUCK = "repeats one value. Switch its power off and on, and check its wires."


class _Moment(NamedTuple):
    """The motor at one instant. Angles are net travel, which correcting the count leaves alone."""

    time_s: float
    motor_deg: float
    driven_deg: float  # where the motor has pushed the shaft to, through the real play


class _Sample(NamedTuple):
    reading: Reading
    difference_deg: float  # the shaft by its encoder, less where it should be
    agrees: bool

    @property
    def leapt(self) -> bool:
        return not self.agrees and abs(self.difference_deg) > _LEAP_DEG


class _Standstill:
    """A run of samples in which the shaft has not moved."""

    def __init__(self, reading: Reading, motor_deg: float) -> None:
        self.first = reading
        self.samples = 0
        self.low_deg = self.high_deg = motor_deg
        self.slop_deg = 0.0  # the largest error of interpolation in those motor angles
        self.pulsed_s = reading.time_s  # when the motor last went farther

    def add(self, motor_deg: float, slop_deg: float, time_s: float) -> None:
        self.samples += 1
        if slop_deg < inf:
            self.slop_deg = max(self.slop_deg, slop_deg)
        if not self.low_deg <= motor_deg <= self.high_deg:
            self.pulsed_s = time_s
        self.low_deg, self.high_deg = min(self.low_deg, motor_deg), max(self.high_deg, motor_deg)


class Comparison:
    """Give it every report with `note`, and each reading with `add` once a report `covers` it."""

    def __init__(self, ratio: float, steps_per_deg: float, backlash_deg: float) -> None:
        self._steps_per_deg = steps_per_deg
        # Until there is a calibration: its zero follows the count, and its direction is learnt.
        self._rough = Calibration(
            ratio, 0.0, (0, 0, 0, 0), backlash_deg, GROSS_DEG / min(ratio, 1), (-inf, inf), False
        )
        self._rough_at: tuple[float, float] | None = None  # the reading and the travel
        self._knows_direction = False
        self._calibration: Calibration | None = None
        self._moments: deque[_Moment] = deque(maxlen=30)
        self._offset_deg = 0.0  # from net travel to the count's numbering
        self._samples: deque[_Sample] = deque(maxlen=SAMPLES)
        self._standstill: _Standstill | None = None
        self._differs_since_s = inf
        self._frozen = 0  # samples in a row that did not flicker
        self._distrusted_until_s = -inf
        self._distrusted = False
        self.difference_deg: float | None = None  # the latest

    @property
    def calibration(self) -> Calibration | None:
        return self._calibration

    def use(self, calibration: Calibration | None) -> None:
        """Start afresh, with this calibration or with none."""
        self._calibration, self._rough_at, self._standstill = calibration, None, None
        self.forget()

    def forget(self) -> None:
        self._samples.clear()
        self._differs_since_s = inf

    @property
    def _model(self) -> Calibration:
        return self._calibration or self._rough

    def note(self, report: AxisReport, time_s: float) -> None:
        motor_deg, slack_deg = report.motor_deg, report.memory[0] / self._steps_per_deg
        offset_deg = report.angle_deg + slack_deg - motor_deg
        if abs(shift_deg := offset_deg - self._offset_deg) > 1e-6:  # the count was renumbered
            self._offset_deg = offset_deg
            if self.difference_deg is not None:
                self.difference_deg -= shift_deg
            self.forget()
        last = self._moments[-1] if self._moments else _Moment(-inf, 0, motor_deg - slack_deg)
        if last.time_s < time_s < inf:
            driven_deg = min(max(last.driven_deg, motor_deg - self._model.backlash_deg), motor_deg)
            self._moments.append(_Moment(time_s, motor_deg, driven_deg))

    def covers(self, reading: Reading) -> bool:
        return bool(self._moments) and reading.time_s - _DELAY_S <= self._moments[-1].time_s

    def add(self, reading: Reading, accel_deg_s2: float) -> None:
        moment, slop_deg = self._moment_of(reading, accel_deg_s2)
        expected_deg = moment.driven_deg + self._offset_deg
        if self._calibration is None:
            self._adjust_rough(reading.sensor_deg, moment.driven_deg, expected_deg)
        model = self._model
        difference_deg = model.shaft_deg(reading.sensor_deg, expected_deg) - expected_deg
        # The wind may push the shaft anywhere within its play.
        ahead_deg = moment.motor_deg - moment.driven_deg
        beyond_deg = max(
            difference_deg - ahead_deg, ahead_deg - model.backlash_deg - difference_deg
        )
        unsure_deg = max(
            map(model.unswept_error_deg, (expected_deg, expected_deg + difference_deg))
        )
        agrees = beyond_deg <= model.tolerance_deg + slop_deg + unsure_deg
        agrees |= self._calibration is None and not self._knows_direction
        if agrees and self._had_leapt():
            self._distrusted_until_s = reading.time_s + _DISTRUST_S
        self._distrusted = reading.time_s < self._distrusted_until_s
        self._samples.append(_Sample(reading, difference_deg, agrees))
        self._differs_since_s = inf if agrees else min(self._differs_since_s, reading.time_s)
        self._frozen = 0 if reading.flickered else self._frozen + 1
        self._watch_standstill(reading, moment.motor_deg, slop_deg, agrees)
        self.difference_deg = difference_deg

    @property
    def differs(self) -> bool:
        return self._differs_since_s < inf

    @property
    def shows_leap(self) -> bool:
        return self.differs and self._samples[-1].leapt and self.steady_deg() is not None

    def is_jammed(self) -> bool:
        """Whether the motor has turned, and the shaft has not."""
        still, model = self._standstill, self._model
        if still is None or still.samples < 4 or (model.flickers and self._frozen >= 3):
            return False
        play_deg = (
            model.backlash_deg if self._calibration else model.backlash_deg + _UNKNOWN_PLAY_DEG
        )
        least_deg = max(_JAM_DEG, 4 * _STILL_DEG / abs(model.ratio), 4 / self._steps_per_deg)
        return still.high_deg - still.low_deg > least_deg + play_deg + still.slop_deg

    def steady_deg(self) -> float | None:
        """Return the difference, if a live sensor has given the same one several times."""
        differences = self._live_differences()
        if not differences or max(differences) - min(differences) > self._noise_deg():
            return None
        return sum(differences) / SAMPLES

    def slip_deg(self) -> float | None:
        """Return how far the shaft has slipped, once it has stopped slipping."""
        samples, still = self._samples, self._standstill
        if still is None or not samples or any(sample.agrees for sample in samples):
            return None
        is_new = samples[-1].reading.time_s - still.first.time_s < _LEAP_LASTS_S
        if samples[-1].leapt and still.samples >= SAMPLES and is_new:
            return None
        return self.steady_deg()

    def sliding_deg(self) -> float | None:
        """Return the latest difference, if it is growing or shrinking smoothly."""
        differences = self._live_differences()
        if not differences or any(sample.agrees for sample in self._samples):
            return None
        way = copysign(1, differences[-1] - differences[0])
        steps = [(after - before) * way for before, after in pairwise(differences)]
        least_deg = (differences[-1] - differences[0]) * way / (4 * SAMPLES)
        smooth = all(least_deg < step < _FASTEST_SLIDE_DEG for step in steps)
        return differences[-1] if smooth else None

    def has_differed_long(self) -> bool:
        since_s = self._differs_since_s
        return self.differs and self._samples[-1].reading.time_s - since_s > _SLIDING_S

    def sensor_trouble(self) -> str | None:
        """Say what is wrong with a sensor that differs in a way that no shaft could."""
        if self._distrusted:
            return WILD
        if not self.differs or len(self._samples) < SAMPLES:
            return None
        if not self._live_differences():
            return _STUCK
        scattered = self.steady_deg() is None and self.sliding_deg() is None
        return WILD if scattered and self.has_differed_long() else None

    def _had_leapt(self) -> bool:
        """Whether the samples before this one showed a leap that was more than a single glitch."""
        samples = self._samples
        if not (samples and samples[-1].leapt):
            return False
        return self._distrusted or (bool(self._live_differences()) and samples[-2].leapt)

    def _noise_deg(self) -> float:
        return max(NOISE_DEG, NOISE_DEG / abs(self._model.ratio), self._model.tolerance_deg / 4)

    def _live_differences(self) -> list[float]:
        """Return the last few differences, or none if the sensor may be frozen or is distrusted."""
        samples = self._samples
        if len(samples) < SAMPLES or not shows_life([sample.reading for sample in samples]):
            return []
        if self._distrusted or (self._model.flickers and self._frozen >= 3):
            return []
        return [sample.difference_deg for sample in samples]

    def _moment_of(self, reading: Reading, accel_deg_s2: float) -> tuple[_Moment, float]:
        """Return where the motor was as the sensor was read, and by how much that may be wrong."""
        time_s, after = reading.time_s - _DELAY_S, self._moments[-1]
        for before in reversed(self._moments):
            if before.time_s < time_s:
                break
            after = before
        else:  # older than every report
            return after, inf if after.motor_deg != self._moments[-1].motor_deg else 0.0
        gap_s = after.time_s - before.time_s
        part = (time_s - before.time_s) / gap_s
        moved_deg = after.motor_deg - before.motor_deg
        driven_deg = before.driven_deg + part * (after.driven_deg - before.driven_deg)
        bend_deg = accel_deg_s2 * gap_s**2 * part * (1 - part) / 2 if moved_deg else 0.0
        blur_deg = abs(moved_deg) / gap_s * (reading.took_s / 2 + _DELAY_S)
        moment = _Moment(time_s, before.motor_deg + part * moved_deg, driven_deg)
        return moment, bend_deg + blur_deg + 1 / self._steps_per_deg

    def _watch_standstill(
        self, reading: Reading, motor_deg: float, slop_deg: float, agrees: bool
    ) -> None:
        still, ratio = self._standstill, abs(self._model.ratio)
        if (
            still is None
            or abs(signed_deg(reading.sensor_deg - still.first.sensor_deg))
            > _STILL_DEG * max(ratio, 1)
            # Start again after a quiet minute, or small corrected slips would add up to a jam.
            or (agrees and reading.time_s - still.pulsed_s > 60)
        ):
            self._standstill = still = _Standstill(reading, motor_deg)
        still.add(motor_deg, slop_deg, reading.time_s)

    def _adjust_rough(self, sensor_deg: float, driven_deg: float, expected_deg: float) -> None:
        """Let the zero follow the count as fast as an off-centre magnet could explain."""
        rough = self._rough
        before_deg, travel_deg = self._rough_at or (sensor_deg, driven_deg)
        ideal_deg = (driven_deg - travel_deg) * rough.ratio
        most_deg = STEEPEST_ERROR * abs(ideal_deg) if self._rough_at else inf
        if self._rough_at and not self._knows_direction:
            if abs(driven_deg - travel_deg) < _LEARN_DEG:
                return
            turned, most_deg = signed_deg(sensor_deg - before_deg) / ideal_deg, inf
            if 0.7 < abs(turned) < 1.3:
                self._knows_direction = True
                rough = replace(rough, ratio=rough.ratio * copysign(1, turned))
        off_deg = signed_deg(sensor_deg - rough.sensor_deg(expected_deg))
        zero_deg = rough.zero_deg + min(max(off_deg, -most_deg), most_deg)
        self._rough, self._rough_at = replace(rough, zero_deg=zero_deg), (sensor_deg, driven_deg)
