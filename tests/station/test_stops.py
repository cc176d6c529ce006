"""A stop is never lost: not to a held button, a stow, a restart or a crash."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from skyrotor.state.stop import Stopped, load_stopped
from tests.support.late_rig import LateRig
from tests.support.rig import make_setup
from tests.support.wire import Wire

AXIS = {"gear_ratio": 0.9, "max_speed_deg_s": 30, "max_accel_deg_s2": 120}
MAST = {"mast": {"kind": "fixed", "azimuth_deg": 300, "elevation_deg": 10}}
SCHEDULE = {"targets": ["mast"]}


def start(folder, shafts_deg=(0, 0), windy=None, **tables):
    setup = make_setup(
        driver={"stow_pin": 26, "emergency_stop_pin": 19},
        azimuth=AXIS | {"stow_deg": 180},
        elevation=AXIS | {"stow_deg": 90},
        targets=MAST,
        **tables,
    )
    rig = LateRig(setup, folder, ticks=2)
    rig.machine.switches["stow"].forced = windy
    for shaft, angle_deg in zip(rig.machine.shafts, shafts_deg, strict=True):
        shaft.slip(angle_deg)
    return rig


def stays_still(rig, seconds=8):
    rig.run(1)  # to brake
    return np.ptp(rig.run(seconds)[1:], axis=1).max() == 0


def hold_button(rig, seconds):
    """Return the replies. Each repeat has a connection of its own, as with `ctl`."""
    replies = []
    for _ in range(round(seconds / 0.2)):
        replies.append(rig.say("turn az 10"))
        rig.run(0.2)
    return replies


@pytest.mark.parametrize("words", [["stop"], ["hold", "release"]])
@pytest.mark.parametrize("letting_go", ["turn az 0", "silence"])
def test_a_stop_ends_a_press_and_a_new_press_turns_again(tmp_path, words, letting_go):
    rig = start(tmp_path)
    hold_button(rig, 2)
    for word in words:
        assert rig.say(word).startswith("ok")
        hold_button(rig, 1)
    stopped_deg = rig.shafts[0]
    assert all("has been stopped" in reply for reply in hold_button(rig, 3))
    assert rig.shafts[0] == stopped_deg > 10
    rig.run(0.8) if letting_go == "silence" else rig.say(letting_go)
    hold_button(rig, 2)
    assert rig.shafts[0] > stopped_deg + 10


def test_another_program_s_stop_of_that_axis_ends_a_press(tmp_path):
    rig = start(tmp_path)
    hold_button(rig, 2)
    Wire("easycomm", rig).send(b"SA\n")
    hold_button(rig, 1)
    stopped_deg = rig.shafts[0]
    hold_button(rig, 2)
    assert rig.shafts[0] == stopped_deg


@pytest.mark.parametrize("windy", [True, None])
@pytest.mark.parametrize(
    ("protocol", "position", "stop"),
    [("easycomm", b"AZ10 EL10\n", b"SA SE\n"), ("gs232b", b"W010 010\r", b"S\r")],
)
def test_only_rotctld_has_a_parting_stop(tmp_path, windy, protocol, position, stop):
    rig = start(tmp_path, windy=windy)
    if not windy:
        rig.say("stow")
    rig.run(2)
    Wire(protocol, rig).send(position, stop)
    assert stays_still(rig)
    assert 0 < rig.shafts[0] < 100


def test_the_wind_s_stow_gets_there_past_a_client_that_connects_for_each_command(tmp_path):
    rig = start(tmp_path, windy=True)
    for _ in range(8):
        rig.run(1)
        Wire("rotctld", rig).send(b"P 10 10\n")
        assert Wire("rotctld", rig).send(b"S\n") == b"RPRT -9\n"
    assert rig.shafts == (180, 90)


@pytest.mark.parametrize("windy", [True, None])
def test_a_stow_that_was_stopped_stays_so_over_a_restart(tmp_path, windy):
    rig = start(tmp_path, windy=windy)
    if not windy:
        rig.say("stow")
    rig.run(2)
    assert rig.say("stop") == "ok stopping"
    assert stays_still(rig, 4)
    rig = start(tmp_path, shafts_deg := rig.shafts, windy)
    rig.run(10)
    assert rig.shafts == shafts_deg
    if windy:  # a new gust
        rig.machine.switches["stow"].forced = None
        rig.run(3)
        rig.machine.switches["stow"].forced = True
    else:
        rig.say("stow")
    rig.run(10)
    assert rig.shafts == (180, 90)


def test_a_stop_of_the_schedule_outlasts_crashes_but_not_a_deliberate_restart(tmp_path):
    rig = start(tmp_path, schedule=SCHEDULE)
    rig.run(3)
    rig.say("stop")
    assert load_stopped(rig.controller.setup.config).schedule  # as soon as it is answered
    rig.run(4)
    shafts_deg = rig.shafts
    for _ in range(2):
        rig = start(tmp_path, shafts_deg, schedule=SCHEDULE)
        rig.run(10)
        assert rig.shafts == shafts_deg
        assert "`auto` resumes" in rig.status.warnings[0]
    rig.controller.close()
    rig.run(1)
    rig = start(tmp_path, shafts_deg, schedule=SCHEDULE)
    rig.run(15)
    assert rig.shafts == pytest.approx((300, 10))


def test_after_auto_a_crash_resumes_the_schedule(tmp_path):
    rig = start(tmp_path, schedule=SCHEDULE)
    rig.say("stop")
    rig.say("auto")
    rig.run(1)
    assert load_stopped(rig.controller.setup.config) == Stopped()


def test_version_1_of_the_record_opens(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "stored/stop-1", tmp_path, dirs_exist_ok=True)
    assert load_stopped(start(tmp_path).controller.setup.config) == Stopped(True, True)


def test_a_damaged_record_of_stops_sets_nothing_off(tmp_path):
    (tmp_path / "simulated-stop.json").write_text('{"version": 1, "stow": 3}')
    assert stays_still(start(tmp_path, schedule=SCHEDULE))


@pytest.mark.parametrize("line", ["goto 100 10", "jog az 5", "park", "track mast"])
def test_a_move_is_refused_the_moment_the_emergency_stop_is_pressed(tmp_path, line):
    rig = start(tmp_path)
    rig.run(5)
    rig.machine.switches["emergency_stop"].forced = True
    reply = rig.say(line)
    assert reply.startswith("error")
    assert stays_still(rig)
