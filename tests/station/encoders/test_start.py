"""Starting from the encoders, with no home switch. The benchmarks have the long run."""

import random
import shutil
from pathlib import Path

import pytest

from skyrotor.state.encoders import load_encoders
from skyrotor.state.position import load_turns
from tests.support.configs import FAST
from tests.support.daemon import Daemon, wait_for
from tests.support.encoder_rig import (
    count_error_deg,
    encoder_setup,
    go,
    run_until,
    start_rig,
    uncalibrate,
)
from tests.support.late_rig import LateWorker

QUICK = FAST | {"microsteps": 2}


def test_killed_at_random_it_resumes_on_the_right_turn(tmp_path):
    setup, dice, beyond = encoder_setup(tmp_path, QUICK), random.Random(1), 0
    for _ in range(25):
        rig = start_rig(setup, disk := LateWorker(2))
        assert rig.status.fault is None
        assert count_error_deg(rig) < 0.35
        beyond += rig.shafts[0] > 360
        rig.say(f"jog az {dice.choice([5, 445, 445]) - rig.status.azimuth_deg:.1f}")
        for _ in range(dice.randrange(70)):
            rig.tick()
            disk.tick()
    assert beyond >= 3


def test_a_whole_sweep_takes_few_writes_and_a_dead_disk_stops_it_short(tmp_path):
    rig, writes = start_rig(encoder_setup(tmp_path, QUICK), disk := LateWorker(1)), []
    submit = disk.submit
    disk.submit = lambda job: writes.append(job) or submit(job)
    rig.say("jog az 450")
    for _ in range(120):
        rig.tick()
        disk.tick()
    assert rig.shafts[0] == 450
    assert len(writes) <= 9

    rig.say("jog az -450")
    for _ in range(3):
        rig.tick()
        disk.tick()
    rig.run(40)
    assert "cannot be stored" in rig.status.fault
    assert 290 < rig.shafts[0] < 340
    again = start_rig(encoder_setup(tmp_path, QUICK))
    assert not again.status.azimuth_axis.referenced or count_error_deg(again) < 0.2


@pytest.mark.parametrize(
    ("azimuth_deg", "blown_deg", "lose_file", "known"),
    [
        (400, -40, False, True),
        (400, -170, False, False),
        (400, 0, True, False),
        (200, 0, True, True),
    ],
)
def test_a_turn_in_doubt_is_not_guessed(tmp_path, azimuth_deg, blown_deg, lose_file, known):
    setup = encoder_setup(tmp_path, QUICK)
    rig = start_rig(setup)
    rig.say("jog az 450")
    run_until(rig, lambda: rig.shafts[0] > azimuth_deg)
    rig.machine.shafts[0].slip(blown_deg)
    if lose_file:
        (tmp_path / "simulated-position.json").write_text("{")
    again = start_rig(setup)
    again.run(10)
    assert again.status.azimuth_axis.referenced == known
    assert count_error_deg(again) < 0.15 if known else "unknown" in again.status.fault


def test_a_shaft_that_was_turned_while_off_is_found_and_a_home_switch_is_not_needed(tmp_path):
    setup = encoder_setup(tmp_path, QUICK, azimuth={"home_pin": 24})
    rig = start_rig(setup)
    go(rig, 100, 40)
    rig.run(3)
    rig.machine.shafts[0].slip(50)
    again = start_rig(setup)
    assert count_error_deg(again) < 0.15
    again.say("goto 20 40")
    again.run(1)
    assert start_rig(setup).status.mode == "idle"


def test_narrowed_travel_is_no_reason_to_doubt(tmp_path):
    rig = start_rig(encoder_setup(tmp_path, QUICK))
    go(rig, 100)
    rig.run(3)
    status = start_rig(encoder_setup(tmp_path, QUICK | {"max_deg": 50})).status
    assert (status.fault, status.warnings, status.azimuth_deg) == (None, (), 100)


def test_the_real_daemon_resumes_after_a_kill_and_corrects_a_gust(tmp_path):
    axis = FAST | {"max_speed_deg_s": 6, "encoder": {"sensor": "as5600"}}
    daemon = Daemon(tmp_path, patient=True, azimuth=axis).start()
    try:
        daemon.say("goto 170 0")
        wait_for(lambda: daemon.shafts()[0] > 2)
    finally:
        daemon.stop(9)
    gust = {"slips": [{"at_s": 0, "axis": "azimuth", "by_deg": 4}]}
    with Daemon(tmp_path, patient=True, azimuth=axis, simulator=gust) as daemon:
        assert daemon.status()["azimuth_axis"]["referenced"]
        wait_for(lambda: abs(daemon.status()["azimuth_deg"] - daemon.shafts()[0]) < 0.2)
        assert daemon.status()["elevation_axis"]["encoder_deg"] is None


def test_the_first_stored_calibration_and_turn_still_open(tmp_path):
    shutil.copytree(Path(__file__).parents[2] / "stored" / "encoders-1", tmp_path / "state")
    config = encoder_setup(tmp_path / "state").config
    calibration = load_encoders(config)["azimuth"].for_axis(config.azimuth)
    assert calibration.shaft_deg(90 + 1.5 - 0.25, 0) == pytest.approx(20, abs=1e-3)
    assert (calibration.backlash_deg, load_turns(config)) == (0.4, {"azimuth"})


@pytest.mark.parametrize("blown_deg", [50, 170])
def test_an_angle_that_the_encoder_overruled_is_not_believed_after_a_kill(tmp_path, blown_deg):
    setup = encoder_setup(tmp_path, QUICK)
    rig = start_rig(setup)
    go(rig, 100)
    rig.run(3)
    rig.machine.shafts[0].slip(blown_deg)
    start_rig(setup).run(3)
    uncalibrate(setup.config)  # so that only the stored position speaks
    again = start_rig(setup)
    assert count_error_deg(again) < 0.15 if blown_deg < 90 else "unknown" in again.status.fault


def test_a_shaft_seen_far_away_is_not_taken_for_back_when_it_has_gone_on_round(tmp_path):
    setup = encoder_setup(tmp_path, QUICK)
    rig = start_rig(setup)
    rig.say("jog az 80")
    run_until(rig, lambda: rig.shafts[0] > 40)
    rig.machine.shafts[0].slip(170)
    again = start_rig(setup)
    again.run(8)
    again.machine.shafts[0].slip(170)
    again.run(8)
    assert not again.status.azimuth_axis.referenced
    assert not start_rig(setup).status.azimuth_axis.referenced
    again.say("position az 380")
    again.run(4)
    assert (count_error_deg(again) < 0.15, again.status.warnings) == (True, ())


@pytest.mark.parametrize("then", ["goes on", "restarts", "homes"])
@pytest.mark.parametrize("by_deg", [-5.13, -5.29, 4.87, 4.71])
def test_a_count_from_the_encoder_keeps_the_true_shaft_within_travel(tmp_path, by_deg, then):
    coarse = FAST | {"gear_ratio": 4.5, "microsteps": 1, "max_deg": 90}
    setup = encoder_setup(tmp_path, coarse, azimuth={"step_pin": 17, "dir_pin": 27, "home_pin": 24})
    rig = start_rig(setup)
    go(rig, 40, 40)
    rig.machine.shafts[0].slip(by_deg)
    rig.run(10)
    if then == "restarts":
        rig = start_rig(setup)
    elif then == "homes":
        assert rig.say("home").startswith("ok")
        rig.run(30)
    for end_deg in 0, 90:
        go(rig, end_deg, 40)
        assert 0 <= rig.shafts[0] <= 90
        assert rig.shafts[0] == pytest.approx(end_deg, abs=0.8)  # two steps
    rig.say(f"position az {rig.shafts[0]}")
    go(rig, 0, 40)
    assert rig.status.azimuth_deg == 0


def test_gearing_may_be_changed_at_park_though_a_corrected_count_stops_short_of_it(tmp_path):
    rig = start_rig(encoder_setup(tmp_path, FAST))
    go(rig, 10, 10)
    rig.machine.shafts[1].slip(1)
    rig.run(5)
    rig.say("park")
    rig.run(6)
    assert 0.05 < rig.shafts[1] < 0.3
    regeared = encoder_setup(tmp_path, FAST, elevation={"gear_ratio": 12})
    uncalibrate(regeared.config)
    rig = start_rig(regeared)
    rig.run(1)
    assert rig.status.fault is None
