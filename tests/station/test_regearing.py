"""Gearing, direction and backlash are edited while it runs. The simulated shafts are the judge."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from skyrotor.state.position import load_starts
from tests.support.encoder_rig import encoder_setup, run_until, start_rig
from tests.support.rig import Rig, make_setup

QUICK = {"gear_ratio": 9, "microsteps": 2, "max_speed_deg_s": 30, "max_accel_deg_s2": 60}
AZIMUTH = QUICK | {"min_deg": -200, "max_deg": 200}
STEP_DEG = 0.12


def built(truth, folder=None, **azimuth):
    tables = {"state_dir": str(folder)} if folder else {}
    return make_setup(azimuth=AZIMUTH | azimuth, simulator={"azimuth": truth}, **tables)


def edit(rig, **azimuth):
    config = rig.controller.setups.wanted.config
    config = config.model_copy(update={"azimuth": config.azimuth.model_copy(update=azimuth)})
    rig.station.offer_setup(replace(rig.station.setup, config=config))
    rig.run(0.3)


def move(rig, *lines):
    for line in lines:
        assert rig.say(line).splitlines()[-1].startswith("ok")
        rig.run(0.3)
        run_until(rig, lambda: all(axis.settled for axis in rig.controller.rotator.axes.values()))


def error_deg(rig):
    return abs(rig.status.azimuth_deg - rig.shafts[0])


ALL_WRONG = {"gear_ratio": 8.3, "microsteps": 4, "invert_dir": True, "backlash_deg": 1.5}


@pytest.mark.parametrize(
    ("truth", "last_jog"),
    [({"backlash_deg": 2}, "-20"), (ALL_WRONG, "+20"), (ALL_WRONG, "-20")],
)
def test_the_angle_is_worked_out_again_from_the_steps(truth, last_jog):
    rig = Rig(built(truth))
    move(rig, "jog az +15")
    move(rig, f"position az {rig.shafts[0]}", "jog az +60", f"jog az {last_jog}")
    before = rig.shafts
    edit(rig, **truth)
    assert rig.shafts == before
    assert error_deg(rig) < STEP_DEG
    for line in "jog az +100", "jog az -150":
        move(rig, line)
        assert error_deg(rig) < STEP_DEG


def test_an_edit_waits_for_rest_and_then_says_what_it_did():
    rig = Rig(built({"gear_ratio": 10}))
    rig.say("jog az +100")
    rig.run(1)
    edit(rig, gear_ratio=10)
    assert "once both axes have come to rest" in " ".join(rig.status.warnings)
    rig.run(6)
    assert rig.shafts[0] == pytest.approx(90)  # it does not set off for the old goal
    assert "is at 90.00°, and not at 100.00°" in " ".join(rig.status.warnings)
    move(rig, "jog az +1")
    assert "gearing" not in " ".join(rig.status.warnings)


def test_a_home_switch_is_the_datum():
    rig = Rig(built({"gear_ratio": 10}, home_pin=5, min_deg=-20))
    move(rig, "home", "jog az +100")
    edit(rig, gear_ratio=10)
    assert error_deg(rig) < STEP_DEG


def test_an_impossible_angle_is_unknown():
    rig = Rig(built({"gear_ratio": 9}))
    move(rig, "jog az +100")
    edit(rig, gear_ratio=0.9)
    assert rig.status.mode == "fault"
    assert "it would be at 1000°" in rig.say("jog az +1")


def test_the_datum_outlives_a_restart_and_the_new_angle_is_stored(tmp_path):
    rig = start_rig(built({"gear_ratio": 10}, tmp_path))
    move(rig, "jog az +100")
    rig.run(3)
    rig = start_rig(built({"gear_ratio": 10}, tmp_path))
    edit(rig, gear_ratio=10)
    rig.run(3)
    rig = start_rig(built({"gear_ratio": 10}, tmp_path, gear_ratio=10))
    assert rig.status.azimuth_axis.referenced
    assert error_deg(rig) < STEP_DEG


def test_a_position_of_the_first_release_opens_but_cannot_be_worked_out_again(tmp_path):
    released = Path(__file__).parents[1] / "stored/version-1/state/position.json"
    shutil.copy(released, tmp_path / "simulated-position.json")
    saved = json.loads(released.read_text())
    tables = {
        name: {"gear_ratio": abs(axis["gearing"]) / 200, "invert_dir": axis["gearing"] < 0}
        for name, axis in saved.items()
        if name in ("azimuth", "elevation")
    }
    rig = start_rig(make_setup(state_dir=str(tmp_path), simulator={"azimuth": {}}, **tables))
    assert rig.status.azimuth_axis.referenced
    assert rig.status.azimuth_deg == pytest.approx(saved["azimuth"]["angle_deg"], abs=0.01)
    edit(rig, gear_ratio=77)
    assert not rig.status.azimuth_axis.referenced
    assert "not on record" in " ".join(rig.status.warnings)


def test_a_mock_that_follows_its_config_keeps_its_angle_and_its_encoder(tmp_path):
    rig = start_rig(encoder_setup(tmp_path, QUICK))
    move(rig, "jog az +40")
    edit(rig, gear_ratio=12, invert_dir=True)
    move(rig, "jog az +40")
    rig.run(3)
    assert rig.shafts[0] == pytest.approx(80, abs=STEP_DEG)
    assert rig.controller.encoders["azimuth"].checks_finely
    assert rig.controller.encoders["azimuth"].slips == 0


def test_a_run_that_never_knew_the_angle_is_not_taken_for_a_crash(tmp_path):
    setup = built({}, tmp_path, home_pin=5)
    rig = start_rig(setup)
    rig.say("stop")
    rig.run(4)
    rig.controller.storage.close(rig.drive.report())
    assert (tmp_path / "simulated-position.json").exists()
    assert "crash" not in load_starts(setup.config)[0].doubt
