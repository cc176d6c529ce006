"""What can go wrong only because workers and the step process take their time."""

from dataclasses import replace

import pytest

from skyrotor.remote.protocols.console import answer
from skyrotor.state.position import load_starts
from skyrotor.station.activities import tracking
from skyrotor.station.commands import Sender
from tests.support.late_rig import LateRig
from tests.support.rig import make_setup

AXIS = {"gear_ratio": 0.9, "max_speed_deg_s": 60, "max_accel_deg_s2": 120}  # 4 steps a degree
MAST = {"mast": {"kind": "fixed", "azimuth_deg": 300, "elevation_deg": 10}}


def late_rig(folder, azimuth=None, ticks=3, **tables):
    setup = make_setup(azimuth=AXIS | (azimuth or {}), elevation=AXIS, targets=MAST, **tables)
    return LateRig(setup, folder, "2026-04-27T15:00", ticks)


def run_until(rig, condition):
    end_s = rig.drive.now_s + 30
    while not condition():
        assert rig.drive.now_s < end_s
        rig.tick()


def stored(rig):
    return load_starts(rig.controller.setup.config)


@pytest.mark.parametrize("line", ["home", "goto 100 0"])
def test_homing_that_was_stopped_a_moment_ago_begins_again(tmp_path, line):
    rig = late_rig(tmp_path, {"home_pin": 24})
    rig.machine.shafts[0].slip(200)
    rig.run(2)
    rig.say("stop")
    assert rig.say(line).startswith("ok")
    rig.run(40)
    assert rig.status.azimuth_axis.referenced
    assert rig.shafts[0] == pytest.approx(rig.status.azimuth_deg, abs=0.3)


def test_position_is_refused_when_a_move_has_begun_but_is_not_yet_reported(tmp_path):
    rig = late_rig(tmp_path)
    rig.say("goto 300 0")
    run_until(rig, lambda: rig.drive.report().axes[0].moving)
    assert "moving" in rig.say("position az 90")


def test_a_position_declared_during_a_write_is_stored(tmp_path):
    rig = late_rig(tmp_path, ticks=10)
    rig.say("goto 10 0")
    rig.run(3.9)  # withdrawn, moved, at rest, and now being saved
    assert stored(rig)[0].doubt
    rig.say("position az 90")
    rig.run(8)
    assert stored(rig)[0][:2] == (90, None)


def test_a_disk_that_hangs_is_a_fault_and_the_move_does_not_begin_long_after(tmp_path):
    rig = late_rig(tmp_path, ticks=400)
    rig.say("goto 100 0")
    rig.run(45)
    assert "disk" in rig.status.fault
    assert rig.shafts == (0, 0)


def test_auto_overrules_a_track_that_is_still_being_planned(tmp_path):
    rig = late_rig(tmp_path, schedule={"targets": ["mast"]})
    reply = answer(rig.station, Sender("test"), "track sun")
    rig.say("auto")
    rig.run(10)
    assert (reply.result().ok, rig.status.target, rig.status.auto) == (False, "mast", True)


def test_a_long_search_for_the_schedule_holds_up_no_plan(tmp_path):
    rig = late_rig(tmp_path, schedule={"targets": ["mast"]})
    rig.workers.scheduling.ticks = 1000
    assert rig.say("track sun").startswith("ok")
    assert rig.drive.now_s < 1


def test_a_bug_in_the_planner_ends_the_tracking_and_not_the_daemon(tmp_path, monkeypatch, caplog):
    rig = late_rig(tmp_path)
    rig.say("track sun")
    monkeypatch.setattr(tracking, "plan_next_pass", lambda *_: 1 / 0)
    rig.say("jog az 1")
    rig.run(2)
    assert (rig.status.mode, "Tracking has stopped" in rig.status.warnings[0]) == ("idle", True)
    assert rig.say("track sun").startswith("error")
    assert "ZeroDivisionError" in caplog.text


def test_a_bug_in_the_search_is_told_and_tried_again(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("skyrotor.station.schedule.agenda_keeper.make_agenda", lambda *_: 1 / 0)
        rig = late_rig(tmp_path, schedule={"targets": ["mast"]})
        rig.run(2)
    assert "Schedule" in rig.status.warnings[0]
    rig.run(70)
    assert (rig.status.target, rig.status.warnings) == ("mast", ())


def test_when_the_schedule_is_removed_the_pass_in_hand_is_the_last(tmp_path):
    rig = late_rig(tmp_path, schedule={"targets": ["mast"]})
    rig.run(10)
    setup = rig.controller.setup
    rig.station.offer_setup(
        replace(setup, config=setup.config.model_copy(update={"schedule": None}))
    )
    rig.run(1)
    assert rig.status.mode == "tracking"
    rig.clock.start_utc_s += 86_400
    rig.run(4)
    assert (rig.status.mode, stored(rig)[0].doubt) == ("idle", None)
