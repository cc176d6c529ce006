"""An angle that cannot be true is not believed, and is not moved on."""

import json
from dataclasses import replace

import pytest

from skyrotor import stored
from skyrotor.errors import SkyrotorError
from skyrotor.keep_out import KeepOut
from skyrotor.state.position import load_starts
from tests.support.encoder_rig import encoder_setup, go
from tests.support.late_rig import LateRig
from tests.support.rig import Rig, make_setup
from tests.support.zones import inside

AXIS = {"gear_ratio": 0.9, "max_speed_deg_s": 60, "max_accel_deg_s2": 120}
ROOF = {"name": "roof", "azimuth_deg": [42, 90], "elevation_deg": [0, 30]}


def start(folder, **azimuth):
    return LateRig(make_setup(azimuth=AXIS | azimuth, elevation=AXIS), folder)


@pytest.mark.parametrize("wait_s", [0, 0.5, 1.1, 1.9])
def test_a_goto_after_a_gust_waits_for_the_encoder(wait_s):
    rig = Rig(encoder_setup(keep_out=[ROOF]))
    go(rig, 40, 35)
    rig.run(5.2)
    rig.machine.shafts[1].slip(-15)
    rig.run(wait_s)
    assert rig.say("goto 100 35").startswith("ok")
    assert not inside([ROOF], *rig.run(25)[1:]).any()
    assert rig.shafts == pytest.approx((100, 35), abs=0.3)


@pytest.mark.parametrize("phase_s", [0, 0.3, 0.6])
def test_a_move_among_zones_brakes_when_the_other_axis_drops(phase_s):
    rig = Rig(encoder_setup(keep_out=[ROOF]))
    go(rig, 10, 35)
    rig.run(phase_s)
    rig.say("goto 100 35")
    while rig.shafts[0] < 36:
        rig.tick()
    rig.machine.shafts[1].slip(-15)
    assert not inside([ROOF], *rig.run(25)[1:]).any()
    assert rig.shafts == pytest.approx((100, 35), abs=0.3)


def test_an_encoder_that_puts_a_shaft_far_outside_travel_is_a_fault():
    rig = Rig(encoder_setup())
    go(rig, 10, 5)
    rig.machine.shafts[1].slip(-40)
    rig.run(5)
    assert "too far to believe" in rig.status.fault
    assert not rig.status.elevation_axis.referenced


def test_a_position_is_stored_by_the_time_it_is_answered(tmp_path):
    rig = start(tmp_path)
    rig.say("goto 10 0")
    rig.run(5)
    assert rig.say("position az 50").startswith("ok")
    assert [one[:2] for one in load_starts(rig.controller.setup.config)] == [(50, None), (0, None)]


@pytest.mark.parametrize("has_moved", [True, False])
def test_on_a_full_disk_the_old_angle_is_no_longer_trusted(tmp_path, monkeypatch, has_moved):
    def full(*_):
        raise SkyrotorError("No space left on device.")

    rig = start(tmp_path)
    if has_moved:
        rig.say("goto 10 0")
        rig.run(5)
    with monkeypatch.context() as patch:
        patch.setattr(stored, "write_atomically", full)
        reply = rig.say("position az 50")
    assert reply.startswith("error")
    assert "No space" in reply
    assert load_starts(rig.controller.setup.config)[0].doubt
    assert rig.say("position az 50").startswith("ok")
    assert load_starts(rig.controller.setup.config)[0][:2] == (50, None)


@pytest.mark.parametrize("angle_deg", [999, 170, -20])
def test_a_stored_angle_far_outside_travel_is_unknown(tmp_path, angle_deg):
    start(tmp_path).say("position el 5")
    path = tmp_path / "simulated-position.json"
    content = json.loads(path.read_text())
    content["elevation"]["angle_deg"] = angle_deg
    path.write_text(json.dumps(content))
    rig = start(tmp_path)
    assert "far outside its travel" in rig.say("goto 10 10")
    rig.run(3)
    assert rig.shafts == (0, 0)


def test_narrowing_the_travel_does_not_lose_the_angle(tmp_path):
    start(tmp_path).say("position az 300")
    for _ in range(2):
        rig = start(tmp_path, max_deg=200)
        assert (rig.status.azimuth_deg, rig.status.fault) == (300, None)
        rig.say("position el 0")  # stores both again


def test_new_zones_and_travel_in_mid_move_are_surveyed_outside_the_tick(tmp_path, monkeypatch):
    rig, in_tick, surveyed_in_tick = start(tmp_path), [False], []
    rig.say("goto 300 0")
    rig.run(1)
    survey, tick = KeepOut.survey, rig.station.tick

    def watched_survey(zones):
        if zones._regions is None:
            surveyed_in_tick.append(in_tick[0])
        return survey(zones)

    def watched_tick():
        in_tick[0] = True
        tick()
        in_tick[0] = False

    wall = {"name": "wall", "azimuth_deg": [200.7, 220], "elevation_deg": [0, 40]}
    config = make_setup(azimuth=AXIS | {"max_deg": 333}, elevation=AXIS, keep_out=[wall]).config
    config.zones().survey()  # as whoever reads an edit does
    monkeypatch.setattr(KeepOut, "survey", watched_survey)
    monkeypatch.setattr(rig.station, "tick", watched_tick)
    rig.station.offer_setup(replace(rig.controller.setup, config=config))
    assert not inside([wall], *rig.run(15)[1:]).any()
    assert (rig.shafts, surveyed_in_tick) == ((300, 0), [False])
