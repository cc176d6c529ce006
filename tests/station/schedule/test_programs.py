"""The programs at rise and set."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest

from skyrotor.catalog.formats.export import export
from skyrotor.features.hooks import ElementsFile, Ending, Programs
from skyrotor.state.position import parked
from skyrotor.state.storage import Storage
from skyrotor.station.events import PassBegan, ProgramEnded
from tests.support import made_up
from tests.support.alerts import Phone
from tests.support.daemon import is_running, wait_for
from tests.support.programs import NotedPrograms
from tests.support.radio import high_pass
from tests.support.reference import read_satellites, skyfield_look
from tests.support.rig import make_setup
from tests.support.scheduled import cheap_setup, night, wait, wait_until

BOTH = {"targets": ["OVERHEAD"], "on_rise": ["record"], "on_set": ["decode"]}


def noted(from_rise_s, **schedule):
    programs, at_s = NotedPrograms(), high_pass().rise_s + from_rise_s
    return night(at_s, hooks=programs, schedule=BOTH | schedule), programs


def test_they_run_with_no_shell_and_get_every_variable(tmp_path):
    note = (
        "import json, os, sys; json.dump([dict(os.environ), sys.argv[2]], open(sys.argv[1], 'w'))"
    )
    schedule = {f"on_{e}": [sys.executable, "-c", note, e, "$HOME; x"] for e in ("rise", "set")}
    hooks, storage = Programs(tmp_path), Storage(parked(cheap_setup().config), folder=tmp_path)
    rig = night(high_pass().rise_s - 8, storage=storage, hooks=hooks, schedule=BOTH | schedule)
    rig.run(5)
    assert not list(tmp_path.iterdir())
    rig.run(5)
    rig.say("stop")
    rig.tick()
    wait_for(lambda: rig.tick() or len(rig.heard(ProgramEnded)) == 2)
    hooks.close()
    for event, outcome in (("rise", ""), ("set", "cut-short")):
        variables, argument = json.loads((tmp_path / event).read_text())
        given = {key.removeprefix("SKYROTOR_"): value for key, value in variables.items()}
        assert argument == "$HOME; x"
        assert (given["EVENT"], given["NORAD_ID"], given["OUTCOME"]) == (event, "90007", outcome)
        assert given["PASS_ID"] == rig.station.agenda[0].pass_id
        assert [given[key] for key in ("CHANNEL", "DOWNLINK_HZ", "UPLINK_HZ", "MODE")] == [""] * 4
    times_s = high_pass().rise_s + np.arange(0, 400, 50)
    written = read_satellites(Path(given["ELEMENTS_FILE"]))[90007]
    assert np.array(skyfield_look(written, times_s)) == pytest.approx(
        np.array(skyfield_look(made_up.satellites()[90007], times_s))
    )


@pytest.mark.parametrize(
    ("change", "suffix"),
    [
        ({"norad_id": 7, "bstar": -9.99999e-5, "raan_deg": 359.99999}, ".tle"),
        ({"norad_id": 339_999, "bstar": 1e-14}, ".tle"),
        ({"norad_id": 340_000}, ".json"),
        ({"epoch_s": 2.8e9}, ".json"),  # in 2058
    ],
)
def test_the_elements_are_a_tle_if_that_can_hold_them(tmp_path, change, suffix):
    elements = cheap_setup().catalog.find("OVERHEAD").elements._replace(**change)
    kind, text = export(elements)
    assert kind == suffix
    (path := tmp_path / f"one{kind}").write_text(text)
    read = make_setup(elements={"sources": [str(path)]}).catalog.find("OVERHEAD").elements
    assert read[:2] == elements[:2]
    expected = elements._replace(raan_deg=round(elements.raan_deg, 4) % 360)
    assert read[2:] == pytest.approx(expected[2:], rel=1e-12, abs=1e-9)


def test_old_element_files_go_and_a_full_disk_does_not_cost_the_recording(tmp_path):
    (old := tmp_path / "kept" / "old.tle").parent.mkdir()
    old.touch()
    os.utime(old, (0, 0))
    hooks = Programs(tmp_path)
    for path, check in ((old.with_name("new.tle"), "-s"), (tmp_path / "no" / "such" / "x", "-z")):
        argv = ["sh", "-c", f'test {check} "$SKYROTOR_ELEMENTS_FILE"']
        ending = hooks.run(argv, {}, 20, ElementsFile(path, "text"))
        assert ending.result(20) == Ending(0)
    assert not old.exists()


def test_a_lead_starts_the_recorder_once_and_a_target_may_have_its_own():
    own = {"name": "OVERHEAD", "on_rise": ["own"], "on_set": []}
    rig, programs = noted(-200, lead_s=90, targets=[own])
    wait_until(rig, high_pass().rise_s - 91)
    assert programs == []
    wait(rig, 2)
    assert programs[0]["SKYROTOR_LEAD_S"] == "90"
    wait(rig, 100)
    assert programs[0]["SKYROTOR_PASS_ID"] == rig.heard(PassBegan)[0].pass_id
    rig.say("stop")
    rig.run(1)
    assert programs.argvs == [["own"]]


@pytest.mark.parametrize("word", ["stop", "hold", "track OVERHEAD", "skip {}"])
def test_a_recorder_that_started_early_hears_that_the_pass_is_off(word):
    rig, programs = noted(-15, lead_s=20)
    rig.say(word.format(rig.station.agenda[0].pass_id))
    rig.run(20)
    assert [run["SKYROTOR_OUTCOME"] for run in programs] == ["", "missed"]


def test_a_pass_that_is_seen_through_is_completed():
    rig, programs = noted(high_pass().set_s - high_pass().rise_s - 15)
    rig.run(17)
    assert [run["SKYROTOR_OUTCOME"] for run in programs] == ["", "completed"]


def test_new_elements_that_delay_a_pass_just_begun_do_not_complete_it(tmp_path):
    rig, programs = noted(2)
    rig.run(1)
    records = json.loads(made_up.made_up_file("group.json").read_text())
    (record,) = (one for one in records if one["OBJECT_NAME"] == "OVERHEAD")
    record["MEAN_ANOMALY"] -= 1
    (path := tmp_path / "new.json").write_text(json.dumps([record]))
    rig.station.offer_setup(cheap_setup(schedule=BOTH, elements={"sources": [str(path)]}))
    rig.run(20)
    assert rig.station.agenda[0].rise_s > high_pass().rise_s + 10
    assert (programs.events, len(rig.heard(PassBegan))) == (["rise"], 1)


def test_stop_and_auto_never_leave_two_recorders():
    rig, programs = noted(5)
    for word in ("stop", "auto"):
        rig.say(word)
        rig.run(2)
    assert programs.events == ["rise", "set"]
    programs.endings[0].set_result(Ending(-15, "it ended by signal 15."))  # at `on_set`'s asking
    rig.run(1)
    assert programs.events == ["rise", "set", "rise"]
    assert rig.status.warnings == ()


def test_a_recorder_that_had_to_wait_is_given_only_the_time_that_is_left():
    rig, programs = noted(-5, lead_s=5)
    for word in ("stop", "auto"):
        rig.say(word)
        rig.run(1)
    wait(rig, 30)
    programs.endings[0].set_result(Ending(0))
    rig.tick()
    left_s = high_pass().set_s - rig.clock.now().utc_s
    assert programs.events == ["rise", "set", "rise"]
    assert programs[-1]["SKYROTOR_LEAD_S"] == "0"
    assert int(programs[-1]["SKYROTOR_DURATION_S"]) == pytest.approx(left_s, abs=2)


def test_a_failure_is_a_warning_and_an_alert_until_it_next_works():
    phone, programs = Phone(), NotedPrograms()
    schedule = BOTH | {"lead_s": 5, "on_rise": ["record --key hush"]}
    tables = {"schedule": schedule, "alerts": {"urls": ["json://127.0.0.1:1"]}}
    rig = night(high_pass().rise_s - 4, hooks=programs, features=phone.features, **tables)
    programs.endings[0].set_result(Ending(1, "it ended with status 1."))
    rig.run(1)
    (warning,) = rig.status.warnings
    assert "record ... failed" in warning
    rig.run(10)
    assert rig.heard(ProgramEnded)[0].time_s < rig.heard(PassBegan)[0].time_s
    for word in ("stop", "auto"):
        rig.say(word)
        rig.run(1)
    programs.endings[-1].set_result(Ending(0))
    rig.run(10)
    assert phone.told() == [("program", "warning"), ("program", "success")]
    assert "hush" not in repr((phone.got, rig.heard(ProgramEnded)))
    assert rig.status.warnings == ()


def test_each_way_to_fail_is_told_and_a_time_limit_ends_the_children_too(tmp_path):
    hooks, pid_file = Programs(tmp_path), tmp_path / "pid"
    argvs = ["sh", "-c", "sleep 100 & echo $! > pid; wait"], ["no-such"], ["sh", "-c", "exit 3"]
    slow, absent, failing = (hooks.run(argv, {}, 1.0) for argv in argvs)
    pid = int(wait_for(lambda: pid_file.exists() and pid_file.read_text()))
    wait_for(lambda: not is_running(pid))
    hooks.close()
    assert "command_timeout_s has passed" in slow.result().failure
    assert "cannot be run" in absent.result().failure
    assert failing.result().exit_status == 3
