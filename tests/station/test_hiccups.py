"""A pause, a clock step, lost contact or a bug ends no more of the work than it must."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from skyrotor.features.hooks import Hooks
from skyrotor.sky.times import iso_time
from skyrotor.state.position import load_starts
from skyrotor.station.activities.tracking import Tracking
from tests.support import made_up
from tests.support.late_rig import LateRig
from tests.support.programs import NotedPrograms
from tests.support.radio import REPEATER_TABLE, high_pass
from tests.support.rig import Rig, make_setup
from tests.support.rotctld import g5500
from tests.support.wire import Wire
from tests.support.zones import CHIMNEY

AXIS = {"gear_ratio": 0.9, "max_speed_deg_s": 12, "max_accel_deg_s2": 60}
MAST = {"mast": {"kind": "fixed", "azimuth_deg": 300, "elevation_deg": 10}}
WORK = "track", "schedule", "client", "stow", "park"


def start(folder, azimuth=None, **tables):
    setup = make_setup(
        driver={"emergency_stop_pin": 26},
        azimuth=AXIS | {"stow_deg": 300} | (azimuth or {}),
        elevation=AXIS | {"stow_deg": 10},
        targets=MAST,
        **tables,
    )
    return LateRig(setup, folder)


def at_work(folder, work):
    """Return a station that is on its way to azimuth 300."""
    if work == "schedule":
        return start(folder, schedule={"targets": ["mast"]})
    rig = start(folder, {"park_deg": 300} if work == "park" else None)
    if work == "client":
        Wire("rotctld", rig).send(b"P 300 10\n")
    elif work == "park":
        rig.machine.shafts[0].slip(-300)
        rig.say("position az 0")
        rig.say("park")
    else:
        rig.say({"track": "track mast", "stow": "stow"}[work])
    return rig


def pause(rig, seconds):
    rig.run(2.5)
    assert rig.status.azimuth_axis.rate_deg_s > 4
    rig.pause(seconds)
    rig.run(0.5)


def stays_still(rig):
    rig.run(1)
    return np.ptp(rig.run(30)[1:], axis=1).max() == 0


@pytest.mark.usefixtures("short_plans")
@pytest.mark.parametrize("work", WORK)
def test_the_work_goes_on_after_three_pauses(tmp_path, work):
    rig = at_work(tmp_path, work)
    for seconds in 2, 0.8, 9:
        pause(rig, seconds)
    rig.run(30)
    assert rig.shafts[0] == pytest.approx(300)
    assert rig.status.fault is None
    assert "paused at 2026-04-27 00:00" in rig.status.warnings[0]


@pytest.mark.usefixtures("short_plans")
@pytest.mark.parametrize("pauses_s", [[11], [2, 2, 2, 2]])
@pytest.mark.parametrize("work", WORK)
def test_a_long_pause_or_a_fourth_is_a_fault_but_a_stow_always_resumes(tmp_path, work, pauses_s):
    rig = at_work(tmp_path, work)
    for seconds in pauses_s:
        pause(rig, seconds)
    if work == "stow":
        rig.run(30)
        assert (rig.shafts, rig.status.fault) == ((300, 10), None)
    else:
        assert stays_still(rig)
        assert ("silent" in rig.status.fault, rig.status.auto) == (True, False)
        assert rig.say("clear").startswith("ok")
        assert stays_still(rig)


def test_a_stow_that_was_homing_first_resumes(tmp_path):
    rig = start(tmp_path, {"home_pin": 24})
    rig.machine.shafts[0].slip(60)
    rig.say("stow")
    rig.run(1.5)
    rig.pause(2)
    rig.run(90)
    assert rig.shafts == pytest.approx((300, 10), abs=0.3)


@pytest.mark.parametrize("move", ["jog az 200", "goto 200 0", "endless turn"])
def test_a_move_by_hand_ends_at_a_pause(tmp_path, move):
    rig = start(tmp_path)
    wire = Wire("rotctld", rig)
    wire.send(b"M 16 100\n") if move == "endless turn" else rig.say(move)
    pause(rig, 2)
    assert stays_still(rig)
    assert (rig.status.fault, len(rig.status.warnings)) == (None, 1)


def test_repeats_that_waited_through_a_pause_do_not_turn_it_again(tmp_path):
    rig = start(tmp_path)
    for _ in range(10):
        rig.say("turn az 10")
        rig.run(0.2)
    rig.pause(2)
    rig.run(0.3)
    assert "has been stopped" in rig.say("turn az 10")


@pytest.mark.usefixtures("short_plans")
@pytest.mark.parametrize("event", ["stop", "button"])
def test_nothing_goes_on_against_a_stop_or_a_fault_in_the_pause(tmp_path, event):
    rig = at_work(tmp_path, "schedule")
    rig.run(3)
    rig.machine.switches["emergency_stop"].forced = event == "button" or None
    rig.pause(2)
    if event == "stop":
        rig.say("stop")
    assert stays_still(rig)
    assert (rig.status.auto, rig.status.fault is None) == (False, event == "stop")


@pytest.mark.parametrize("after_s", [0.3, 280])  # just risen, and sinking
@pytest.mark.parametrize("hiccup", [0.6, -0.6, -5, "pause"])
def test_a_scheduled_pass_stays_one(tmp_path, hiccup, after_s):
    sky_pass, axis = high_pass(), AXIS | {"max_speed_deg_s": 120, "max_accel_deg_s2": 240}
    schedule = {"targets": [REPEATER_TABLE["target"]], "on_rise": ["a"], "on_set": ["b"]}
    setup = make_setup(
        elements=made_up.group(),
        azimuth=axis,
        elevation=axis,
        schedule=schedule | {"min_peak_deg": 60},
    )
    rig = LateRig(setup, tmp_path, iso_time(sky_pass.rise_s + after_s - 6))
    programs = NotedPrograms()
    rig.station.add_feature("hooks", partial(Hooks, programs=programs))
    rig.run(6)
    if hiccup == "pause":
        rig.pause(2)
    else:
        rig.clock.start_utc_s += hiccup
    rig.run(10)
    assert programs.events == ["rise"]
    assert rig.status.simulated.error_deg < 0.4


@pytest.mark.parametrize(("lost_s", "goes_on"), [(10, True), (55, True), (70, False)])
def test_tracking_and_doppler_outlast_lost_contact(lost_s, goes_on):
    setup = make_setup(**g5500(elements=made_up.group(), radio={"channels": [REPEATER_TABLE]}))
    rig = Rig(setup, iso_time(high_pass().peak_s - 20))
    rig.run(2)
    rig.say(f"track {REPEATER_TABLE['target']}")
    rig.run(40)
    rig.machine.plugged_in = False
    rig.run(6)
    tuned_hz = rig.status.radio.downlink_hz
    rig.run(lost_s - 6)
    assert rig.status.fault
    assert rig.status.radio.downlink_hz < tuned_hz
    rig.machine.plugged_in = True
    rig.run(40)
    assert rig.status.fault is None
    if goes_on:
        assert rig.status.simulated.error_deg < 3
    else:
        assert "out of contact" in rig.status.warnings[0]
        assert stays_still(rig)


def test_it_lives_through_homing_again_and_again_with_no_motor_supply(tmp_path):
    rig = start(tmp_path, {"home_pin": 24, "max_speed_deg_s": 120, "max_accel_deg_s2": 240})
    rig.machine.shafts[0].slip(100)
    rig.machine.switches["az_home"].forced = False  # never reached
    for _ in range(4):
        while not rig.status.fault:
            rig.tick()
        rig.run(3)
        assert "error of its own" not in rig.status.fault
        rig.say("clear")
        rig.say("home")
    assert rig.status.azimuth_deg < -1000
    assert load_starts(rig.controller.setup.config)[0].doubt


@pytest.mark.usefixtures("short_plans")
@pytest.mark.parametrize(
    "where",
    [
        "skyrotor.station.activities.tracking.Tracking.steer",
        "skyrotor.station.holding.Holding.update",
        "skyrotor.station.rotator.rotator.Rotator.steer",
        "skyrotor.station.clients.Clients.park_when_left",
    ],
)
def test_an_error_in_a_tick_brakes_and_is_a_fault(tmp_path, monkeypatch, caplog, where):
    rig = at_work(tmp_path, "track")
    rig.run(3)
    with monkeypatch.context() as patch:
        patch.setattr(where, lambda *_, **__: 1 / 0)
        assert stays_still(rig)
    assert not isinstance(rig.controller.activity, Tracking)
    assert "ZeroDivisionError" in rig.status.fault
    assert len([record for record in caplog.records if record.exc_info]) == 1
    assert rig.say("clear").startswith("ok")
    rig.say("goto 10 5")
    rig.run(10)
    assert rig.shafts == (10, 5)


def test_homing_finishes_when_the_zones_are_removed(tmp_path):
    rig = start(tmp_path, {"home_pin": 24}, keep_out=[CHIMNEY])
    rig.say("position az 0")
    rig.say("goto 40 0")
    rig.run(3)
    rig.say("home")
    setup = rig.controller.setup
    rig.station.offer_setup(replace(setup, config=setup.config.model_copy(update={"keep_out": ()})))
    rig.run(60)
    assert (rig.status.mode, rig.shafts[0]) == ("idle", pytest.approx(0, abs=0.5))
