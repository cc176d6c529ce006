"""The search for the top speed, judged by simulated shafts whose motors really stall."""

import re

import numpy as np
import pytest

from skyrotor.drive.interface import Pace, Setpoint, Steer
from skyrotor.state.position import load_starts
from tests.station.test_regearing import edit
from tests.support.encoder_rig import run_until, start_rig
from tests.support.rig import Rig, make_setup
from tests.support.speed_search import ENCODER, SWITCH, search, stalling_setup

ZONE = {"name": "mast", "azimuth_deg": [100, 140], "elevation_deg": [-5, 90]}


@pytest.mark.parametrize("check", [SWITCH, ENCODER], ids=["switch", "encoder"])
def test_it_stalls_the_motor_clear_of_a_zone_and_suggests_a_pace_that_holds(check):
    rig = Rig(stalling_setup(check, 45, keep_out=[ZONE]))
    found = search(rig)
    assert rig.machine.lost_steps[0] > 20
    assert -2 <= found.low_deg < found.high_deg < 100  # homing runs a little past its switch
    assert 45 * 0.45 < found.speed_deg_s < 45 * 0.75
    assert rig.status.azimuth_deg == pytest.approx(rig.shafts[0], abs=0.25)
    assert (rig.status.mode, rig.status.warnings) == ("idle", ())
    assert top_speed_of(rig, "goto 45 0", "goto 0 0") == pytest.approx(30, rel=0.05)


def top_speed_of(rig, *lines):
    fastest_deg_s = 0
    for line in lines:
        assert rig.say(line).startswith("ok")
        fastest_deg_s = max(fastest_deg_s, np.abs(np.diff(rig.run(4)[1])).max() * 10)
    return fastest_deg_s


def in_mid_stall(check=SWITCH, folder=None):
    """The first move on trial, at 15°/s, stalls the motor."""
    setup = stalling_setup(check, 9, **({"state_dir": str(folder)} if folder else {}))
    rig = start_rig(setup) if folder else Rig(setup)
    run_until(rig, lambda: rig.status.mode == "idle")
    assert rig.say("measure az speed").endswith("`stop` ends it")
    run_until(rig, lambda: rig.machine.lost_steps[0] > 5)
    return rig


@pytest.mark.parametrize("end", ["stop", "hold", "stow", "emergency stop"])
def test_however_it_ends_the_pace_comes_back_and_the_count_is_not_trusted(end):
    rig = in_mid_stall()
    assert "`stop` it" in rig.say("jog az +5")
    if end == "emergency stop":
        rig.machine.switches["emergency_stop"].forced = True
        rig.run(0.2)
    else:
        assert rig.say(end).startswith("ok")
    assert not rig.status.azimuth_axis.referenced
    rig.run(8)
    motor = rig.drive.engine.axes[0].motor
    assert (motor.top_speed, motor.accel) == (30 * 10, 60 * 10)
    assert "top speed" not in rig.status.activity
    if end == "stow":  # it has homed first
        assert rig.shafts[0] == pytest.approx(0, abs=0.15)


def test_after_a_stop_the_encoder_finds_the_shaft():
    rig = in_mid_stall(ENCODER)
    rig.say("stop")
    rig.run(4)
    assert rig.status.mode == "idle"
    assert rig.status.azimuth_deg == pytest.approx(rig.shafts[0], abs=0.25)


def test_a_shutdown_in_mid_stall_stores_no_trusted_angle(tmp_path):
    rig = in_mid_stall(folder=tmp_path)
    rig.close()
    rig.controller.storage.close(rig.drive.report())
    assert load_starts(rig.station.setup.config)[0].doubt == "a trial of speed was cut short"


def test_a_motor_that_stalls_at_once_gets_no_suggestion():
    rig = in_mid_stall()
    run_until(rig, lambda: rig.status.mode == "idle")
    assert re.search("failed. Even at 15°/s .* lost steps", rig.status.activity)
    assert rig.status.azimuth_deg == pytest.approx(rig.shafts[0], abs=0.15)


def test_a_pace_that_passed_and_then_lost_steps_is_not_called_sound():
    rig = Rig(stalling_setup(ENCODER, 200))
    rig.say("measure az speed")
    run_until(rig, lambda: "trying 23.4°/s" in rig.status.activity)
    rig.machine.shafts[0].slip(3)  # on the way to the start, at 18.8°/s
    run_until(rig, lambda: rig.status.mode == "idle")
    assert re.search("kept its steps at 15°/s .*; at 18.8°/s .* lost steps", rig.status.activity)


def test_nothing_moves_until_it_has_given_notice_and_an_edit_ends_it():
    rig = Rig(stalling_setup(SWITCH, 45))
    rig.say("measure az speed")
    assert not rig.run(4.5)[1].any()
    edit(rig, max_deg=20)
    run_until(rig, lambda: rig.status.mode == "idle")
    assert "edited meanwhile" in rig.status.activity


@pytest.mark.parametrize(
    ("tables", "refusal"),
    [
        ({}, "no home switch or encoder"),
        ({"azimuth": SWITCH | {"max_deg": 9}}, "too little room"),
        ({"azimuth": SWITCH | {"park_deg": 170}, "keep_out": [ZONE]}, "keep-out zone"),
    ],
)
def test_it_refuses_where_it_cannot_be_safe(tables, refusal):
    assert refusal in Rig(make_setup(**tables)).say("measure az speed")


def steer(rig, angle_deg, pace, seconds):
    """Send the drive setpoints, past the controller. Return the shaft's angles."""
    angles_deg = []
    for _ in range(seconds * 10):
        rig.drive.send(Steer((Setpoint(rig.drive.now_s, angle_deg, trial=pace), None)))
        rig.drive.run_until(rig.drive.now_s + 0.1)
        angles_deg.append(rig.shafts[0])
    return np.array(angles_deg)


@pytest.mark.parametrize(("figure", "end_deg"), [(np.inf, 100), (np.nan, 0), (-1, 0)])
def test_the_drive_keeps_its_limits_whatever_the_trial(figure, end_deg):
    axis = {"gear_ratio": 1, "max_speed_deg_s": 5}
    angles_deg = steer(Rig(make_setup(azimuth=axis, keep_out=[ZONE])), 999, Pace(figure, figure), 7)
    assert end_deg - 0.5 < angles_deg.max() <= end_deg
    assert np.diff(angles_deg).max() * 10 < 4 * 5 + 2.5  # a step in a tick is 2.25°/s


def test_the_drive_stops_a_trial_at_the_home_switch():
    rig = Rig(stalling_setup(SWITCH, 45))
    steer(rig, 30, None, 2)
    rig.machine.shafts[0].slip(-20)
    assert steer(rig, 5, Pace(30, 60), 2).min() > -0.3
    assert "met its home switch" in rig.drive.report().fault
