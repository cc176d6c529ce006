"""`calibrate`, on simulated machines that differ from their config."""

from dataclasses import replace

import pytest

from skyrotor.config.drive_settings import parked_machine
from skyrotor.drive.settings import SimulatedAxis
from skyrotor.state.encoders import load_encoders
from tests.support.configs import FAST
from tests.support.encoder_rig import (
    chip,
    count_error_deg,
    encoder_setup,
    go,
    start_rig,
    uncalibrate,
)
from tests.support.rig import Rig, make_setup

QUICK = FAST | {"microsteps": 8}


def calibrate(rig, line="calibrate az"):
    """Return the least and the greatest true azimuth."""
    assert rig.say(line).startswith("ok")
    seen_deg = []
    while rig.status.mode == "manual":
        seen_deg += list(rig.run(1)[1])
    return min(seen_deg), max(seen_deg)


def test_it_learns_the_sensor_and_a_restart_uses_that(tmp_path):
    setup = encoder_setup(tmp_path, QUICK)
    uncalibrate(setup.config)
    rig = start_rig(setup)
    assert calibrate(rig, "calibrate") == (0, 448)
    assert (rig.status.warnings, rig.shafts) == ((), (0, 0))
    for name, axis in setup.config.axes.items():
        learnt, true = load_encoders(setup.config)[name].for_axis(axis), chip(rig, name).mounting
        for deg in range(int(axis.max_deg) + 1):
            assert learnt.shaft_deg(true.sensor_deg(deg), deg) == pytest.approx(deg, abs=0.08)
        assert learnt.flickers
    rig.say("goto 100 50")
    rig.run(1)
    again = start_rig(setup)
    assert (again.status.fault, count_error_deg(again) < 0.15) == (None, True)


@pytest.mark.parametrize(("configured_deg", "ratio"), [(0, 1), (1.5, 4)])
def test_it_measures_the_backlash_and_then_allows_for_it(configured_deg, ratio):
    axis = QUICK | {"backlash_deg": configured_deg, "max_deg": 90}
    setup = encoder_setup(None, axis, {"gear_ratio": ratio})
    rig = Rig(
        setup, machine=replace(parked_machine(setup.config), axes=(SimulatedAxis(0, 0.8),) * 2)
    )
    calibrate(rig)
    advice = rig.status.activity.partition("set backlash_deg = ")[2]
    assert float(advice.rstrip(")")) == pytest.approx(0.8, abs=0.06)
    for azimuth_deg in (40, 10, 80, 79, 81):
        go(rig, azimuth_deg)
        rig.run(2)
    assert rig.status.azimuth_axis.slips == 0


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (2, "microsteps should be 4,"),
        (8, "microsteps should be 1,"),
        (0.5, "microsteps should be 16,"),
        (0.99, "gear_ratio should be 9.09"),
    ],
)
def test_wrong_gearing_is_named_before_it_leaves_the_travel(tmp_path, factor, words):
    setup = encoder_setup(tmp_path, QUICK)
    uncalibrate(setup.config)
    rig = start_rig(setup)
    rig.machine.shafts[0]._scale /= factor
    low_deg, high_deg = calibrate(rig)
    assert 0 <= low_deg < high_deg <= 450
    assert (rig.shafts[0], rig.machine.lost_steps) == (0, (0, 0))
    assert words in " ".join(rig.status.warnings)
    assert load_encoders(setup.config)["azimuth"].for_axis(setup.config.azimuth) is None


def test_it_keeps_clear_of_a_zone():
    zone = {"name": "chimney", "azimuth_deg": [100, 140], "elevation_deg": [0, 30]}
    rig = Rig(encoder_setup(axis=QUICK, keep_out=[zone]))
    assert 95 < calibrate(rig)[1] < 99
    assert "is calibrated" in rig.status.activity
    go(rig, 250, 50)  # where the sweep never went, the fit is not relied on
    rig.run(3)
    assert (rig.status.azimuth_axis.slips, rig.status.fault) == (0, None)


def test_a_stop_a_bad_sensor_or_a_jam_ends_it_and_keeps_the_old_calibration():
    rig = Rig(encoder_setup(axis=QUICK))
    rig.say("calibrate az")
    rig.run(5)
    rig.say("stop")
    rig.run(2)
    assert (rig.status.mode, rig.status.warnings) == ("idle", ())
    chip(rig).has_magnet = False
    calibrate(rig)
    assert "calibration failed. Its encoder finds no magnet" in " ".join(rig.status.warnings)
    assert "no magnet" in rig.say("calibrate az")
    chip(rig).has_magnet = True
    rig.run(5)
    rig.machine.shafts[0].jams = 1
    calibrate(rig)
    assert "stalled" in rig.status.fault
    assert rig.controller.storage.encoders.value == {}


def test_refusals():
    assert "no encoder" in Rig(make_setup()).say("calibrate")
    assert "needs 30°" in Rig(encoder_setup(elevation={"max_deg": 20})).say("calibrate el")
    rig = Rig(encoder_setup())
    rig.say("hold")
    assert rig.say("calibrate").startswith("error Nothing may move")
