"""Features hear what happens, and no error of theirs reaches the antenna or another feature."""

from functools import partial

import pytest

from skyrotor.features.hooks import Hooks
from skyrotor.features.radio.radio import Radio
from skyrotor.sky.times import iso_time
from skyrotor.station.events import (
    ActivityChanged,
    Cause,
    InCharge,
    InhibitChanged,
    PassBegan,
    PassEnded,
    PassLeftOut,
    WarningChanged,
)
from tests.support import made_up
from tests.support.programs import NotedPrograms
from tests.support.radio import REPEATER_TABLE, high_pass
from tests.support.rig import Rig, make_setup
from tests.support.scheduled import Heard

AXIS = {"gear_ratio": 2.25, "max_speed_deg_s": 120, "max_accel_deg_s2": 240}


def scheduled(at_s, hooks=None, **tables):
    schedule = {"targets": ["OVERHEAD"], "on_rise": ["a"], "on_set": ["b"]}
    axes = {"azimuth": AXIS, "elevation": AXIS}
    setup = make_setup(elements=made_up.group(), schedule=schedule, **axes | tables)
    listener = Heard()
    return Rig(setup, iso_time(at_s), hooks=hooks, features={"last": lambda _: listener}), listener


def test_a_pass_that_is_seen_through_is_not_cut_short():
    rig, listener = scheduled(high_pass().set_s - 10)
    rig.run(15)
    (began,), (ended,) = listener.of(PassBegan), listener.of(PassEnded)
    assert (began.pass_id, began.in_charge) == ("90007_866a-260427-02", InCharge.SCHEDULE)
    assert (ended.pass_id, ended.cut_short_by) == (began.pass_id, None)
    assert ended.time_s == pytest.approx(high_pass().set_s, abs=1)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("stop", Cause.STOP),
        ("hold", Cause.HOLD),
        ("stow", Cause.STOW),
        ("goto 10 10", Cause.COMMAND),
        (None, Cause.FAULT),
    ],
)
def test_why_a_pass_ended_is_known(line, cause):
    rig, listener = scheduled(high_pass().rise_s, driver={"emergency_stop_pin": 26})
    rig.run(5)
    if line:
        rig.say(line)
    else:
        rig.machine.switches["emergency_stop"].forced = True
    rig.run(1)
    (ended,) = listener.of(PassEnded)
    assert (ended.cut_short_by.cause, ended.cut_short_by.sender) == (cause, line and "test")
    assert ended.cut_short_by in [event.why for event in listener.of(ActivityChanged)]
    inhibits = {"hold": ["Held"], "stow": ["Stowed"], None: ["DriveFault"]}.get(line, [])
    assert [event.kind for event in listener.of(InhibitChanged)][:1] == inhibits


def test_a_pass_out_of_reach_is_left_out():
    azimuth = AXIS | {"min_deg": 100, "max_deg": 110, "park_deg": 100}
    rig, listener = scheduled(
        high_pass().rise_s - 20, azimuth=azimuth, elevation=AXIS | {"max_deg": 5}
    )
    rig.run(3)
    left_out = listener.of(PassLeftOut)[0]
    assert (left_out.pass_id, left_out.why.cause) == ("90007_866a-260427-02", Cause.NO_PLAN)


def test_a_stream_of_turns_is_one_change_and_a_warning_is_told_once():
    rig, listener = scheduled(high_pass().rise_s)
    rig.run(1)
    listener.events.clear()
    for _ in range(5):
        rig.say("turn el 2")
        rig.station.warn("test", "Mind the gap.")
        rig.tick()
    rig.station.warn("test", None)
    rig.tick()
    assert [event.activity for event in listener.of(ActivityChanged)] == ["manual"]
    told = [event.text for event in listener.of(WarningChanged) if event.topic != "suspended"]
    assert told == ["Mind the gap.", None]


@pytest.mark.parametrize("method", ["__init__", "tick", "hear", "next_s", "add_to_status"])
@pytest.mark.parametrize("broken", [Radio, Hooks])
def test_an_error_in_a_feature_harms_nothing_else(monkeypatch, caplog, broken, method):
    monkeypatch.setattr(broken, method, partial(lambda *_, **__: 1 / 0), raising=False)
    programs = NotedPrograms()
    rig, listener = scheduled(
        high_pass().rise_s - 2, programs, radio={"channels": [REPEATER_TABLE]}
    )
    for _ in range(8):
        rig.run(1)
        rig.station.features_next_s(rig.clock.now())
    status = rig.status
    assert (status.mode, status.simulated.error_deg < 0.2) == ("tracking", True)
    assert f"The {broken.__name__.lower()} feature met an error" in rig.station.status.warnings[0]
    assert len([record for record in caplog.records if record.exc_info]) == 1
    assert len(listener.of(PassBegan)) == 1
    assert status.radio.downlink_hz if broken is Hooks else len(programs) == 1
