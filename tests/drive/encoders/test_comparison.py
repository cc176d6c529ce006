"""The comparison of an encoder with the count, where reports of the count are few."""

import pytest

from skyrotor.drive.encoders.calibration import Calibration
from skyrotor.drive.encoders.comparison import Comparison
from skyrotor.drive.encoders.sensors import Reading
from skyrotor.drive.interface import AxisReport


@pytest.mark.parametrize(("shaft_deg", "is_jammed"), [(38.0, False), (48.0, True)])
def test_hard_braking_between_two_reports_is_no_jam(shaft_deg, is_jammed):
    comparison = Comparison(ratio=1, steps_per_deg=4, backlash_deg=0)
    comparison.use(Calibration(1, 0, (0, 0, 0, 0), 0, 0.2, (0, 360), False))
    for time_s, motor_deg in (0.0, 48.0), (0.3, 42.5), (0.6, 38.0), (0.9, 38.0):
        report = AxisReport(motor_deg, 0, False, True, False, 0, None, (0, 0), None, motor_deg)
        comparison.note(report, time_s)
    # A shaft that follows is at rest from 0.5 s; one that is jammed, from the start.
    for tenth in range(1 if is_jammed else 5, 10):
        comparison.add(Reading(tenth / 10, 0.0, shaft_deg, True, False), accel_deg_s2=120)
    assert comparison.is_jammed() == is_jammed
