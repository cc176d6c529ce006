"""One axis's encoder, which checks the count and puts it right.

docs/reference/encoders.md has its rules.

In each tick `update` asks the `Reader` for a reading if one is due, and gives finished readings to
the `Comparison`. What is done with a difference depends on the state:

- Sweeping or homing: only a stall is looked for, since the count is about to be replaced or the
  calibration is being made.
- On trial: the motor is being driven until it stalls, so nothing is judged until the move is over.
- Lost: the count is unknown. A steady, calibrated reading supplies the angle.
- Verifying: a switch or a person has just set the count, so it is the encoder that is tested. If it
  differs, its calibration is disputed.
- Watching, the usual state: a slip corrects the count. A stall, repeated slips or a slip too large
  to believe raise a fault.

The thresholds are judgements.
"""

import logging
from collections import deque
from math import inf

from skyrotor.config.axis import AxisConfig
from skyrotor.config.drive_settings import simulated_build
from skyrotor.drive.encoders.calibration import Calibration
from skyrotor.drive.encoders.comparison import SAMPLES, Comparison
from skyrotor.drive.encoders.sensors import Reading
from skyrotor.drive.engine.stepper import RELEASE_AFTER_S
from skyrotor.drive.settings import AxisName
from skyrotor.state.storage import Storage
from skyrotor.station.activities.activity import Activity
from skyrotor.station.context import Context
from skyrotor.station.encoders.calibrations import StoredCalibration
from skyrotor.station.encoders.reader import Reader
from skyrotor.station.rotator.axis import RotatorAxis
from skyrotor.station.rotator.rotator import Rotator
from skyrotor.station.status import Warnings

log = logging.getLogger("skyrotor")

# The longest time between readings, at rest and in slow motion. The first is just under a second,
# to allow for a tick's jitter. A faster shaft is read every `_READ_EVERY_DEG`, at most once a tick.
_RESTING_S, _CREEPING_S = 0.95, 0.4
_READ_EVERY_DEG = 0.1
_MOST_SLIPS, _SLIPS_WITHIN_S = 4, 60.0  # one more slip within this time counts as a stall
_LARGEST_SLIP_DEG = 30.0  # of a running motor; at rest, a quarter of the sensor's turn
_BY_EYE_DEG = 10.0  # how well a person declares an angle
_BY_SWITCH_DEG = 0.5  # how well a home switch sets it
_CAUSES = (
    "Look for ice, a snagged cable or a loose coupling; check the motor's supply, its driver's "
    "current and the encoder's magnet; then `clear`."
)


class Encoder:
    def __init__(
        self,
        name: AxisName,
        reader: Reader,
        context: Context,
        rotator: Rotator,
        storage: Storage,
        warnings: Warnings,
    ) -> None:
        self.name = name
        self.reader = reader
        self.latest: Reading | None = None
        self.slips = 0
        self.last_slip_deg = 0.0
        self._context = context
        self._rotator = rotator
        self._warnings = warnings
        self._stored = StoredCalibration(name, self.config, storage.encoders, reader.built_in)
        self._comparison = self._new_comparison()
        self._times_regeared = 0
        self._waiting: deque[Reading] = deque(maxlen=SAMPLES)  # until a later report comes
        self._slips_s = deque([-inf] * _MOST_SLIPS, _MOST_SLIPS)
        self._trouble: str | None = None
        # Whether the count is near enough to tell the sensor's turn, even if it is not referenced.
        self._knows_turn = name in storage.turns
        # Set if, at start, the encoder contradicted a stored angle that was marked as trusted.
        stored, start = storage.starts[list(rotator.axes).index(name)], self._axis.start
        self._overruled = start if start != stored and not stored.doubt else None
        # A switch or a person has just set the count, and the encoder must agree to within this.
        self._must_agree_deg: float | None = None
        self._now_s = 0.0
        self._was_swept = self._is_on_trial = False
        self._times_homed = 0
        self._declared_at: int | None = None
        self._read_at_deg = self._slipped_at_deg = 0.0  # the motor's travel
        self._noted_deg = inf
        self._moved_s = self._worded_s = -inf
        self._compared_s = self._wanted_s = -inf  # of the last reading used, and the next wanted

    @property
    def config(self) -> AxisConfig:
        return self._context.setup.config.axes[self.name]

    @property
    def _axis(self) -> RotatorAxis:
        return self._rotator.axes[self.name]

    @property
    def angle_deg(self) -> float | None:
        """The shaft's angle by the encoder, brought forward to the instant of the count."""
        difference_deg = self._comparison.difference_deg
        if difference_deg is None or self.reader.trouble or self._trouble:
            return None
        report = self._axis.report
        has_zero = report.referenced or self._comparison.calibration
        return report.angle_deg + difference_deg if has_zero else None

    @property
    def in_doubt(self) -> bool:
        """Whether more readings are needed to settle the sensor's health or a difference."""
        return self.reader.unsure or self._must_agree_deg is not None or self._comparison.differs

    @property
    def _can_check(self) -> bool:
        return self._axis.report.referenced and not (self.reader.trouble or self._trouble)

    @property
    def checks_finely(self) -> bool:
        return self._can_check and self._comparison.calibration is not None

    @property
    def disagrees(self) -> bool:
        """Whether it has found the count wrong, and that is not yet put right."""
        return self._can_check and (self._comparison.differs or self._axis.renumbering)

    @property
    def has_leapt(self) -> bool:
        """Whether it shows a large slip, which must last a while before the count is corrected."""
        return self._can_check and self._comparison.shows_leap

    def has_read_since(self, time_s: float) -> bool:
        """Ask for a reading from after this time. Return True once it is in, or cannot be had."""
        self._wanted_s = time_s
        return self._compared_s >= time_s or not self._can_check

    def agrees_since(self, time_s: float) -> bool:
        return self.reader.asked_s >= time_s and not (self._waiting or self.in_doubt)

    def calibrated(self, calibration: Calibration, now_s: float) -> None:
        self._stored.replace(self.config, calibration, now_s)

    def _new_comparison(self) -> Comparison:
        axis = self.config
        assert axis.encoder
        comparison = Comparison(axis.encoder.gear_ratio, axis.steps_per_deg, axis.backlash_deg)
        comparison.use(self._calibration())
        return comparison

    def _take_up_gearing(self) -> None:
        """A calibration is used only with the gearing that it was made for."""
        axis, built_in = self._axis, self.reader.built_in
        if built_in and simulated_build(self._context.setup.config, self.name) is None:
            # This mock follows the config, so its encoder comes calibrated for any gearing.
            self._stored.build_in(self.config, built_in)
        self._comparison = self._new_comparison()
        # The new count is nobody's word on where the shaft is, so it does not test the encoder.
        self._times_regeared, self._declared_at = axis.times_regeared, axis.declared_at
        self._must_agree_deg = None
        self._knows_turn &= axis.report.referenced

    def update(self, now_s: float, activity: Activity) -> None:
        if self._axis.times_regeared != self._times_regeared:
            self._take_up_gearing()
        axis, comparison, self._now_s = self._axis, self._comparison, now_s
        if self._overruled:  # withdraw the stored angle first, or a crash would leave it trusted
            self._rotator.store_afresh()
            if self._overruled.doubt:
                self._dispute()
            self._overruled = None
        swept = activity.calibrates == self.name
        self._note_changes(axis, swept)
        self._note_trial(activity.may_stall == self.name)
        if axis.report.moving:
            self._moved_s = now_s
        self._collect(now_s)
        if swept or self._is_due(axis, now_s):
            self._read_at_deg = axis.report.motor_deg
            self.reader.ask(now_s)
            self._collect(now_s)
        changed, self._noted_deg = axis.report.angle_deg != self._noted_deg, axis.report.angle_deg
        if changed or axis.report.moving or self._waiting or now_s == self.reader.asked_s:
            comparison.note(axis.report, self._rotator.report.time_s)
        while self._waiting and comparison.covers(self._waiting[0]):
            self._compared_s = self._waiting[0].time_s
            comparison.add(self._waiting.popleft(), self.config.max_accel_deg_s2)
            if axis.renumbering or self._is_on_trial:
                comparison.forget()
            elif comparison.is_jammed():
                self._trip(f"The {self.name} motor has stalled: its shaft does not turn. {_CAUSES}")
            elif swept or axis.is_finding_its_angle:
                comparison.forget()
            else:
                self._judge(axis, now_s, activity)
        if now_s - self._worded_s >= _CREEPING_S:
            self._worded_s = now_s
            self._stored.retry_failed_write(now_s)
            self._warnings.set(f"{self.name} encoder", self._warning(swept))

    def _note_changes(self, axis: RotatorAxis, swept: bool) -> None:
        if swept != self._was_swept:
            self._comparison.use(None if swept else self._calibration())
            self._trouble = None
        if self._declared_at not in (None, axis.declared_at):
            self._trust_count(_BY_EYE_DEG)
        elif axis.times_homed != self._times_homed:
            self._trust_count(_BY_SWITCH_DEG)
        self._was_swept, self._times_homed = swept, axis.times_homed
        self._declared_at = axis.declared_at
        self._knows_turn |= axis.report.referenced

    def _note_trial(self, is_on_trial: bool) -> None:
        report = self._axis.report
        is_on_trial |= self._is_on_trial and report.moving and not report.homing  # still braking
        if self._is_on_trial and not is_on_trial:  # a stall in that move is no jam
            self._comparison.use(self._comparison.calibration)
        self._is_on_trial = is_on_trial

    def _trust_count(self, within_deg: float) -> None:
        """A switch or a person has set the count, so an encoder that differs is wrong."""
        calibration = self._calibration(even_disputed=True)
        self._comparison.use(calibration)
        if calibration:
            within_deg += calibration.unswept_error_deg(self._axis.report.angle_deg)
            self._must_agree_deg = within_deg + calibration.tolerance_deg + calibration.backlash_deg

    def _is_due(self, axis: RotatorAxis, now_s: float) -> bool:
        since_s, report = now_s - self.reader.asked_s, axis.report
        if since_s >= (_CREEPING_S if report.moving else _RESTING_S) or self.reader.unsure:
            return True
        if abs(report.motor_deg - self._read_at_deg) >= _READ_EVERY_DEG:
            return True
        if self._trouble or self.reader.trouble:
            return False
        if not report.referenced:
            return now_s - self._moved_s < RELEASE_AFTER_S
        if self._compared_s < self._wanted_s or self._rotator.slews_among_zones:
            return True
        return self._comparison.differs or self._must_agree_deg is not None

    def _collect(self, now_s: float) -> None:
        if reading := self.reader.collect(now_s):
            self.latest = reading
            self._waiting.append(reading)
        elif self.reader.trouble:
            self._comparison.forget()

    def _judge(self, axis: RotatorAxis, now_s: float, activity: Activity) -> None:
        comparison = self._comparison
        self._trouble = comparison.sensor_trouble()
        if not axis.report.referenced:
            self._find_shaft(axis)
        elif self._must_agree_deg is not None:
            self._check_calibration(self._must_agree_deg)
        elif (slip_deg := comparison.slip_deg()) is not None:
            self._correct(axis, slip_deg, now_s, activity)
        elif (sliding_deg := comparison.sliding_deg()) is not None:
            if not axis.report.moving:
                self._correct(axis, sliding_deg, now_s, activity)
            elif comparison.has_differed_long():
                self._trip_slipping()

    def _find_shaft(self, axis: RotatorAxis) -> None:
        """Declare a lost shaft's angle from the encoder, if the reading leaves no doubt of it."""
        calibration, off_deg = self._comparison.calibration, self._comparison.steady_deg()
        if calibration is None or off_deg is None or not axis.settled:
            return
        count_deg, travel_deg = axis.report.angle_deg, (self.config.min_deg, self.config.max_deg)
        sensor_deg = calibration.sensor_deg(count_deg + off_deg)
        found_deg = calibration.locate(
            sensor_deg, travel_deg, count_deg if self._knows_turn else None
        )
        if found_deg is None and self._knows_turn:
            self._dispute()  # otherwise, blown round a whole turn, it would seem to be back
        if found_deg is None or not calibration.is_precise_at(found_deg):
            return
        log.info("The %s shaft is at %.2f°, by its encoder", self.name, found_deg)
        self._rotator.declare(axis, found_deg, by_encoder=True)
        self._declared_at = axis.declared_at

    def _check_calibration(self, allowed_deg: float) -> None:
        if (off_deg := self._comparison.steady_deg()) is None:
            return
        self._must_agree_deg = None
        if abs(off_deg) > allowed_deg:
            self._dispute()
        else:
            self._stored.mark(self._now_s, disputed=False)

    def _correct(self, axis: RotatorAxis, by_deg: float, now_s: float, activity: Activity) -> None:
        assert self.config.encoder
        report, largest_deg = axis.report, self.config.encoder.turn_deg / 4
        too_far = abs(by_deg) > (
            min(largest_deg, _LARGEST_SLIP_DEG) if report.moving else largest_deg
        )
        # The count itself may be outside, after the travel was narrowed.
        could_be = self.config.could_be_at
        if too_far or (could_be(report.angle_deg) and not could_be(report.angle_deg + by_deg)):
            self._trip(
                f"The {self.name} shaft is {abs(by_deg):.0f}° from its count, by its encoder: "
                "too far to believe either. Look at the antenna, its cables and the encoder's "
                "magnet; then `clear`."
            )
            self._dispute()
            return
        if report.motor_deg != self._slipped_at_deg:  # the wind may turn an idle shaft all day
            if now_s - self._slips_s[0] < _SLIPS_WITHIN_S:
                self._trip_slipping()
                return
            self._slips_s.append(now_s)
        self._slipped_at_deg = report.motor_deg
        self.slips += 1
        self.last_slip_deg = by_deg
        log.warning("The %s shaft slipped by %+.2f°; its count is corrected", self.name, by_deg)
        self._rotator.correct(axis, by_deg, calibrated=self._comparison.calibration is not None)
        self._comparison.forget()
        if not self.config.release_at_rest or now_s - self._moved_s < RELEASE_AFTER_S:
            activity.rejoin(self.name)

    def _trip_slipping(self) -> None:
        self._trip(f"The {self.name} motor has stalled: its shaft slips again and again. {_CAUSES}")

    def _trip(self, fault: str) -> None:
        self._rotator.trip(self._axis, fault)
        self._comparison.use(self._comparison.calibration)
        self._slips_s.extend([-inf] * _MOST_SLIPS)

    def _calibration(self, *, even_disputed: bool = False) -> Calibration | None:
        return self._stored.usable_on(self.config, even_disputed=even_disputed)

    def _dispute(self) -> None:
        if self._comparison.calibration:
            self._stored.mark(self._now_s, disputed=True)
        self._comparison.use(None)

    def _warning(self, swept: bool) -> str | None:
        if trouble := self.reader.trouble or self._trouble:
            return f"The {self.name} encoder {trouble} Until then the count alone is used."
        if self._stored.error:
            return f"The {self.name} encoder's calibration is not stored. {self._stored.error}"
        if swept or self._comparison.calibration:
            return None
        calibrate = f"`calibrate {self.name[:2]}`"
        if self._calibration(even_disputed=True):
            return (
                f"The {self.name} encoder disagrees with the count, so it catches only gross "
                "slips. Make sure of the angle, with `home` or `position`; if this warning stays, "
                f"run {calibrate}."
            )
        return (
            f"The {self.name} encoder is not calibrated for this gearing, so it catches only gross "
            f"slips. Run {calibrate}."
        )
