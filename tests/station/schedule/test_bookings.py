"""Skips, bookings and suspensions, judged by the simulated shafts and by the events."""

import json

import pytest

from skyrotor.sky.times import iso_time
from skyrotor.station.events import Cause, PassBegan, PassEnded, PassMissed
from tests.support import made_up, signal
from tests.support.alerts import Phone
from tests.support.late_rig import LateRig
from tests.support.radio import high_pass
from tests.support.rig import Rig, utc
from tests.support.scheduled import cheap_setup, night, wait, wait_until
from tests.support.speed_search import SWITCH, stalling_setup

OVERHEAD = {"targets": ["OVERHEAD"]}
MAST = {"mast": {"kind": "fixed", "azimuth_deg": 40, "elevation_deg": 20}}


def before_rise(seconds, **tables):
    return night(high_pass().rise_s - seconds, **tables)


def late(folder, seconds, **tables):
    rig = LateRig(cheap_setup(**tables), folder, iso_time(high_pass().rise_s - seconds))
    rig.say("position 0 0")
    rig.run(2)
    return rig


def test_a_booking_needs_no_schedule_and_parks_afterwards():
    rig = night(high_pass().set_s - 20)
    pass_id = rig.say("book OVERHEAD").split()[2].rstrip(":")
    rig.run(10)
    assert rig.status.simulated.error_deg < 0.5
    rig.run(20)
    (ended,) = rig.heard(PassEnded)
    assert (ended.pass_id, ended.cut_short_by) == (pass_id, None)
    assert (rig.shafts, rig.status.warnings) == (pytest.approx((0, 0)), ())


def test_a_booking_says_what_it_displaces_and_a_skip_gives_its_time_away():
    rig = before_rise(15, targets=MAST, schedule={"targets": ["mast"]})
    rig.run(3)
    assert "It displaces part of mast" in rig.say(
        f"book OVERHEAD at {iso_time(high_pass().peak_s)}"
    )
    rig.run(20)
    assert rig.status.target == "OVERHEAD"
    (booked,) = (row for row in rig.station.agenda if row.booked)
    assert "booked" in rig.say("schedule")
    assert "no longer booked" in rig.say(f"unskip {booked.pass_id}")
    rig.run(5)
    assert rig.shafts == pytest.approx((40, 20))
    rig.say(f"skip {rig.station.agenda[0].pass_id}")
    rig.run(5)
    assert rig.shafts == pytest.approx((0, 0))


@pytest.mark.parametrize("word", ["stop", "hold", "stow"])
@pytest.mark.parametrize("first", [True, False])
def test_a_booking_never_undoes_a_stop_a_hold_or_a_stow(word, first):
    rig = night(high_pass().set_s - 15)
    lines = [word, "book OVERHEAD"]
    replies = [rig.say(line) for line in (lines if first else reversed(lines))]
    assert ("But" in replies[1]) == first
    rig.run(5)
    shafts = rig.shafts
    rig.run(15)
    assert rig.shafts == shafts
    if first:
        assert [event.why.cause for event in rig.heard(PassMissed)] == [Cause(word)]


def test_a_stop_before_the_first_booking_outlasts_a_crash(tmp_path):
    rig = late(tmp_path, 60)
    rig.say("stop")
    rig.say("book OVERHEAD")
    rig.run(3)
    rig = LateRig(cheap_setup(), tmp_path, iso_time(high_pass().rise_s))
    rig.run(5)
    assert rig.shafts == (0, 0)
    assert rig.say("auto") == "ok the bookings will run"
    rig.run(8)
    assert rig.status.simulated.error_deg < 0.5


def test_a_skip_outlasts_a_restart_with_new_elements(tmp_path):
    rig = late(tmp_path, 600, schedule=OVERHEAD)
    old = rig.station.agenda[0]
    assert rig.say(f"skip {old.pass_id}").startswith("ok skipping")
    records = json.loads(made_up.made_up_file("group.json").read_text())
    (record,) = (one for one in records if one["OBJECT_NAME"] == "OVERHEAD")
    record["MEAN_ANOMALY"] += 4
    (path := tmp_path / "new.json").write_text(json.dumps([record]))
    rig = late(tmp_path, 500, schedule=OVERHEAD, elements={"sources": [str(path)]})
    new = rig.station.agenda[0]
    assert abs(new.rise_s - old.rise_s) > 30
    assert (new.pass_id, new.skipped, new.window) == (old.pass_id, True, None)


def test_a_schedule_that_is_taken_out_of_the_config_does_not_fly_its_next_pass():
    rig = before_rise(5, schedule=OVERHEAD)
    rig.run(2)
    rig.station.offer_setup(cheap_setup())
    rig.run(6)
    assert (rig.shafts, rig.heard(PassBegan)) == (pytest.approx((0, 0)), [])


def test_damaged_bookings_are_kept_and_told_of(tmp_path):
    (tmp_path / "bookings.json").write_text('{"version": 1, "marks": [3]}')
    assert "bookings.json.damaged" in late(tmp_path, 600).status.warnings[0]
    assert (tmp_path / "bookings.json.damaged").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("skip nonsense", "No pass has the id"),
        ("skip 90007-261399-25", "No pass has the id"),
        ("unskip 90007-260427-03", "is skipped or booked"),
        ("book moon-250101-03", "past"),
        ("book OVERHEAD 2026-04-26T10:00", "past"),
        ("book OVERHEAD 2026-06-01", "16 days ahead"),
        ("book below", "does not rise"),
        ("book nonesuch", "No target"),
    ],
)
def test_a_refusal_gives_its_cause(line, cause):
    below = {"below": {"kind": "radec", "ra_deg": 0, "dec_deg": -89}}
    rig = before_rise(600, targets=below)
    assert (reply := rig.say(line)).startswith("error")
    assert cause in reply
    assert rig.station.agenda == []


def test_a_target_that_stays_up_does_not_give_way_to_itself():
    targets = MAST | {"tower": MAST["mast"] | {"azimuth_deg": 80}}
    rig = before_rise(0, targets=targets, schedule={"targets": ["mast"]})
    rig.say("book tower")
    assert [row.reason for row in rig.station.agenda if not row.window] == ["gives way to tower"]


def test_the_events_have_the_rows_ids_also_for_a_target_that_never_sets():
    rig = night(utc("2026-04-27T23:59:50"), targets=MAST, schedule={"targets": ["mast"]})
    ids = [row.pass_id for row in rig.station.agenda if row.window]
    rig.run(20)
    assert [event.pass_id for event in rig.heard(PassBegan)] == ids[:2]
    assert ids[:2] == ["mast-260427", "mast-260428"]


def test_a_suspension_says_who_and_what_it_costs_and_calls_the_owner():
    phone, alerts = Phone(), {"urls": ["json://127.0.0.1:1"]}
    rig = before_rise(30, schedule=OVERHEAD, alerts=alerts, features=phone.features)
    pass_id = rig.station.agenda[0].pass_id
    rig.say("park")
    rig.run(10)
    suspended, (warning,) = rig.status.suspended, rig.status.warnings
    assert (suspended.by, suspended.next_lost, suspended.resumes_s) == ("test", pass_id, None)
    assert "OVERHEAD at" in warning
    assert warning in rig.say("status")
    wait_until(rig, high_pass().set_s + 20)
    assert [event.pass_id for event in rig.heard(PassMissed)] == [pass_id]
    assert phone.told() == [("suspended", "warning"), ("missed", "warning")]


@pytest.mark.parametrize(
    ("lines", "resumes"),
    [
        (["goto 10 10"], True),
        (["stop"], False),
        (["stop", "goto 10 10"], False),
        (["goto 10 10", "hold", "release"], False),
        (["goto 10 10", "stow", "release"], False),
        (["goto 10 10", "FAULT", "clear"], False),
    ],
)
def test_it_resumes_by_itself_only_after_a_move(lines, resumes):
    schedule = {"targets": ["mast"], "resume_after_s": 10}
    rig = before_rise(0, targets=MAST, schedule=schedule, driver={"emergency_stop_pin": 26})
    for line in lines:
        if line == "FAULT":
            rig.machine.switches["emergency_stop"].forced = True
            rig.run(1)
            rig.machine.switches["emergency_stop"].forced = None
        else:
            assert rig.say(line).startswith("ok")
        rig.run(2)
    rig.run(7)
    assert not rig.status.auto
    wait(rig, 10)
    assert (rig.shafts == pytest.approx((40, 20))) == rig.status.auto == resumes


@pytest.mark.parametrize("booked", [False, True])
def test_nothing_takes_the_antenna_from_a_speed_search(booked):
    schedule = {"targets": ["mast"], "resume_after_s": 4}
    rig = Rig(stalling_setup(SWITCH, 50, targets=MAST, schedule=schedule))
    rig.say("park")
    rig.run(2)
    assert rig.say("measure az speed").endswith("`stop` ends it")
    if booked:
        rig.say("book mast")
    rig.run(10)
    assert (rig.status.mode, rig.status.auto) == ("manual", False)


@pytest.mark.parametrize("lines", [["track sun", "peak"], ["track sun", "scan 10"], ["align sun"]])
def test_it_does_not_resume_in_the_midst_of_a_sweep(tmp_path, lines):
    tables = {"elements": made_up.group(), "schedule": OVERHEAD | {"resume_after_s": 2}}
    near = {"azimuth": {"park_deg": 99.5}, "elevation": {"park_deg": 32.5}}
    rig = signal.station(signal.Scene(), tmp_path, **near, **tables)
    for line in ("park", *lines):
        rig.say(line)
    rig.run(15)
    assert rig.status.signal.activity
    assert not rig.status.auto
