"""The stored position, over stops, crashes and a failing disk."""

import errno
import json
import os
import random
from dataclasses import replace

import pytest

from skyrotor.drive.interface import LastingFault
from skyrotor.drive.settings import SimulatedAxis, Simulation
from skyrotor.errors import SkyrotorError
from skyrotor.jobs import InlineWorker
from skyrotor.state.position import load_starts
from skyrotor.state.storage import Storage
from tests.support.configs import FAST
from tests.support.rig import Rig, make_setup

VERSION_1 = """{"version": 1,
 "azimuth": {"angle_deg": 370.5, "trusted": true, "gearing": 1800.0, "memory": [0, 0]},
 "elevation": {"angle_deg": 12.25, "trusted": true, "gearing": 1800.0, "memory": [0, 0]}}"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "simulated-position.json"


def boot(path, true_deg=(0, 0), **azimuth):
    setup = make_setup(state_dir=str(path.parent), azimuth=FAST | azimuth, elevation=FAST)
    machine = Simulation(tuple(SimulatedAxis(angle, 0) for angle in true_deg))
    storage = Storage.open(setup.config, load_starts(setup.config), InlineWorker())
    return Rig(setup, machine=machine, storage=storage)


def test_at_a_stop_a_file_that_fails_is_named_and_the_rest_are_written(path):
    rig = boot(path)
    rig.say("goto 300 50")
    rig.run(1)
    (path.parent / "simulated-hold.json").mkdir()
    rig.say("hold")
    rig.close()
    fault = LastingFault(("The emergency stop was pressed.",), True, (0, 0))
    with pytest.raises(SkyrotorError, match=r"^The hold was not stored\. Cannot write"):
        rig.controller.storage.close(replace(rig.drive.report(), lasting_fault=fault))
    assert (path.parent / "simulated-fault.json").exists()
    (path.parent / "simulated-hold.json").rmdir()
    assert boot(path, rig.shafts).status.azimuth_deg == pytest.approx(rig.shafts[0])


def test_a_clean_stop_keeps_the_position_even_in_mid_move(path):
    rig = boot(path)
    rig.say("goto 300 50")
    rig.run(1)
    rig.close()
    rig.controller.storage.close(rig.drive.report())
    again = boot(path, rig.shafts)
    assert (again.status.azimuth_deg, again.status.elevation_deg) == pytest.approx(rig.shafts)
    assert again.status.mode == "idle"


def test_it_starts_from_the_stored_angles(path):
    path.write_text(VERSION_1)
    status = boot(path).status
    assert (status.azimuth_deg, status.elevation_deg, status.fault) == (370.5, 12.25, None)


def test_a_power_cut_at_any_tick_never_leaves_a_wrong_position_trusted(path):
    rig, dice, trusted = boot(path), random.Random(1), 0
    for _ in range(1500):
        if dice.random() < 0.02:
            rig.say(dice.choice(["jog az 0.025", "jog el 3", "goto 40 5", "stop", "park"]))
        rig.tick()
        for start, true_deg in zip(
            load_starts(rig.controller.setup.config), rig.shafts, strict=True
        ):
            if not start.doubt:
                trusted += 1
                assert start.angle_deg == pytest.approx(true_deg)
    assert 500 < trusted < 2500


def test_tracking_writes_once(path, monkeypatch):
    syncs = []
    monkeypatch.setattr(os, "fsync", syncs.append)
    rig = boot(path)
    # A start writes running.json, which must be on the card for a power cut to be noticed.
    assert [file.name for file in path.parent.glob("*.json")] == ["simulated-running.json"]
    assert len(syncs) == 2  # the file and its folder
    rig.say("track moon")
    rig.run(120)
    assert len(syncs) == 4  # and the position, marked as not to be trusted


def test_after_a_crash_a_switch_homes_and_no_switch_waits_to_be_told(path):
    rig = boot(path, home_pin=24)
    rig.run(5)
    rig.say("goto 300 80")
    rig.run(1)

    again = boot(path, rig.shafts, home_pin=24)
    again.run(30)
    assert again.shafts == pytest.approx((0, rig.shafts[1]), abs=0.05)
    assert again.status.mode == "fault"
    assert "`position el ANGLE`" in again.status.fault
    for line in ("goto 10 10", "jog el 1", "park", "track sun", "clear"):
        assert again.say(line).startswith("error")
    assert again.say(f"position el {rig.shafts[1]:.3f}").startswith("ok")
    assert again.say("goto 10 10").startswith("ok")
    again.run(3)
    assert again.shafts == pytest.approx((10, 10), abs=0.05)


@pytest.mark.parametrize("content", ["", "{", "[]", VERSION_1.replace("370.5", "NaN")])
def test_a_damaged_file_is_not_trusted(path, content):
    path.write_text(content)
    assert f"{path} is damaged" in boot(path).status.fault


def test_a_newer_file_is_left_alone(path):
    path.write_text(json.dumps({"version": 2}))
    with pytest.raises(SkyrotorError, match="newer skyrotor"):
        boot(path)


def test_a_count_made_with_other_gearing_is_not_trusted(path):
    path.write_text(VERSION_1)
    assert boot(path, microsteps=4).status.fault is None
    assert "gearing" in boot(path, invert_dir=True).status.fault


def test_after_new_gearing_an_axis_with_a_switch_homes_even_from_park(path):
    path.write_text(VERSION_1)
    changed = {"gear_ratio": 8, "park_deg": 370.5}
    assert boot(path, **changed).status.mode == "idle"
    assert boot(path, home_pin=24, **changed).status.mode == "homing"


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EROFS])
def test_nothing_moves_while_the_disk_cannot_be_written(path, monkeypatch, number):
    def refuse(_):
        raise OSError(number, os.strerror(number))

    path.write_text(VERSION_1)
    rig = boot(path, (370.5, 12.25))
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", refuse)
        rig.say("park")
        rig.run(2)
    assert rig.shafts == (370.5, 12.25)
    assert os.strerror(number) in rig.status.fault
    assert path.read_text() == VERSION_1
    assert [rig.say(line)[:2] for line in ("clear", "park")] == ["ok", "ok"]
    rig.run(8)
    assert rig.shafts == pytest.approx((0, 0))


@pytest.mark.parametrize("stopped", [False, True])
def test_the_schedule_resumes_once_the_disk_takes_writes_unless_stopped(path, monkeypatch, stopped):
    def refuse(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    tables = {"azimuth": FAST, "elevation": FAST, "schedule": {"targets": ["moon"]}}
    setup = make_setup(state_dir=str(path.parent), **tables)
    storage = Storage.open(setup.config, load_starts(setup.config), InlineWorker())
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", refuse)
        rig = Rig(setup, storage=storage)
        rig.run(70)
    assert "cannot be stored" in rig.status.fault
    assert rig.shafts == (0, 0)
    if stopped:
        rig.say("stop")
    rig.run(60)
    assert (rig.status.mode, rig.shafts == (0, 0)) == ("fault" if stopped else "tracking", stopped)
    assert stopped or not json.loads(path.read_text())["azimuth"]["trusted"]
