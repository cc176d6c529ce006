"""`hold`, `stow` and the wind switch, judged by the simulated shafts."""

import numpy as np
import pytest

from skyrotor.errors import SkyrotorError
from skyrotor.station.commands import Point, Sender, Stop
from tests.support.late_rig import LateRig
from tests.support.rig import make_setup

AXIS = {"gear_ratio": 0.9, "max_speed_deg_s": 60, "max_accel_deg_s2": 120}
MOVES = "goto 10 10", "jog az 1", "turn el 2", "track mast", "park", "auto"


def start(folder, shafts_deg=(0, 0), **azimuth):
    setup = make_setup(
        driver={"stow_pin": 26, "stow_calm_s": 20},
        azimuth=AXIS | {"stow_deg": 180} | azimuth,
        elevation=AXIS | {"stow_deg": 90},
        schedule={"targets": ["mast"]},
        targets={"mast": {"kind": "fixed", "azimuth_deg": 300, "elevation_deg": 10}},
    )
    rig = LateRig(setup, folder, ticks=2)
    for shaft, angle_deg in zip(rig.machine.shafts, shafts_deg, strict=True):
        shaft.slip(angle_deg)
    return rig


def assert_stays(rig, why, moves=MOVES):
    for line in moves:
        assert why in rig.say(line)
    with pytest.raises(SkyrotorError, match=why):
        rig.station.obey(Point(20, 20), Sender("client"))
    assert np.ptp(rig.run(5)[1:], axis=1).max() == 0
    assert why in rig.status.held


def test_a_hold_binds_everyone_over_a_power_cut_until_it_is_released(tmp_path):
    rig = start(tmp_path, home_pin=24)
    while rig.shafts[0] < 100:
        rig.tick()
    assert rig.say("hold") == "ok held: nothing moves until `release`"
    rig.run(0.8)
    assert 100 < rig.shafts[0] < 140
    rig = start(tmp_path, shafts_deg := rig.shafts, home_pin=24)  # it would home
    rig.say(f"position el {shafts_deg[1]}")
    assert_stays(rig, "held by test", [*MOVES, "home", "stow"])
    assert rig.shafts == shafts_deg

    assert rig.say("release").startswith("ok")
    rig.say("auto")
    rig.run(40)
    assert (rig.shafts, rig.status.held) == (pytest.approx((300, 10), abs=0.3), None)
    assert start(tmp_path, rig.shafts).status.held is None


def test_a_hold_ends_homing_and_an_old_move_does_not_resume(tmp_path):
    rig = start(tmp_path, (200, 0), home_pin=24)
    rig.say("goto 50 50")
    rig.run(2)
    rig.say("hold")
    rig.run(1)
    rig.say("release")
    assert np.ptp(rig.run(5)[1:], axis=1).max() == 0
    assert rig.shafts[0] > 100


def test_a_person_s_stow_lasts_and_then_the_schedule_goes_on(tmp_path):
    rig = start(tmp_path)
    rig.run(8)
    assert rig.say("stow").startswith("ok")
    rig.run(30)
    assert (rig.shafts, rig.status.activity) == ((180, 90), "stowed")
    rig = start(tmp_path, rig.shafts)
    assert_stays(rig, "stowed by test")
    assert rig.say("release") == "ok released; the schedule goes on"
    rig.run(8)
    assert rig.shafts == (300, 10)


def test_stop_halts_a_stow_and_stow_takes_it_up_again(tmp_path):
    rig = start(tmp_path)
    rig.say("stow")
    rig.run(1)
    rig.say("stop")
    rig.run(1)
    assert_stays(rig, "stowed")
    assert rig.shafts[0] < 170
    rig.say("stow")
    rig.run(5)
    assert rig.shafts == (180, 90)


def test_the_wind_switch_stows_until_a_whole_calm_has_passed(tmp_path):
    rig = start(tmp_path)
    wind = rig.machine.switches["stow"]
    for gust_s in (0.2, 3):
        wind.forced = True
        rig.run(gust_s)
        wind.forced = None
        rig.run(12)
        assert rig.shafts == (180, 90)
    assert_stays(rig, "wind switch")
    rig.run(12)
    assert (rig.shafts, rig.status.held) == ((300, 10), None)


def test_a_hold_outranks_the_wind_and_release_does_not(tmp_path):
    rig = start(tmp_path)
    rig.say("hold")
    rig.machine.switches["stow"].forced = True
    assert_stays(rig, "held by")
    assert "so it stows" in rig.say("release")
    rig.run(6)
    assert rig.shafts == (180, 90)
    assert rig.say("release").startswith("error The wind switch is on")


@pytest.mark.parametrize(
    "content", ["", '{"version": 1, "held": 5, "stowed": null, "wind": false}']
)
def test_a_damaged_record_holds(tmp_path, content):
    (tmp_path / "simulated-hold.json").write_text(content)
    assert_stays(start(tmp_path), "cannot be read")


def test_a_hold_that_cannot_be_stored_still_holds_and_says_so(tmp_path):
    rig = start(tmp_path / "missing")
    assert "a restart would end it" in rig.say("hold")
    assert "held by" in rig.status.held


@pytest.mark.parametrize(("stops", "stowed"), [(1, True), (2, False)])
def test_a_client_that_gives_up_does_not_halt_the_wind_s_stow_unless_it_insists(
    tmp_path, stops, stowed
):
    rig, client = start(tmp_path), Sender("Gpredict")
    rig.machine.switches["stow"].forced = True
    rig.run(1)
    with pytest.raises(SkyrotorError, match="wind switch"):
        rig.station.obey(Point(20, 20), client)
    with pytest.raises(SkyrotorError, match="stow goes on"):
        rig.station.obey(Stop(routine=True), client)
    for _ in range(stops - 1):
        rig.station.obey(Stop(routine=True), client)
    rig.run(5)
    assert (rig.shafts == (180, 90)) is stowed


def test_the_status_says_still_only_once_the_shafts_are(tmp_path):
    rig = start(tmp_path)
    rig.say("stow")
    rig.run(1.5)
    assert rig.status.hold_state == "stow"
    rig.say("hold")
    assert rig.status.hold_state == "stopping"
    assert "may still be moving" in rig.say("status")
    for _ in range(200):
        if rig.status.hold_state == "still":
            break
        rig.tick()
    shafts_deg = rig.shafts
    rig.run(1)
    assert (rig.status.hold_state, rig.shafts) == ("still", shafts_deg)
    assert "held still" in rig.say("status")
