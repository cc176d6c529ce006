from dataclasses import replace

import pytest

from skyrotor.drive.interface import Clear, Declare, Halt, Home
from skyrotor.drive.settings import Gearing, HomingSettings, Switch
from tests.support.drive_rig import Rig
from tests.support.trace import excess_steps, read_trace

HOME = HomingSettings(Switch(24, False), 0.0, -1, 6.0)


def home(rig):
    rig.send(Home("azimuth"))
    assert rig.azimuth.homing
    rig.go(None)


def lost_rig(start_deg, homing=HOME, **changes):
    rig = Rig(start_deg, homing=homing, max_deg=20.0, **changes)
    rig.send(Declare("azimuth", 7.0, False))
    return rig


@pytest.mark.parametrize("start_deg", [-4.5, 0.0, 0.05, 12.0])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"backlash_deg": 0.5, "release_at_rest": True},
        {"min_limit": HOME.switch},
        {"homing": replace(HOME, switch=Switch(24, True), angle_deg=-1.0)},
        {"steps_per_deg": 20.0},
    ],
)
def test_homing_finds_the_true_angle_from_anywhere(tmp_path, start_deg, changes):
    rig = lost_rig(start_deg, trace=tmp_path / "pins.vcd", **changes)
    rig.machine.switches["az_home"].bounce_s = 0.005
    home(rig)
    rig.close()
    assert rig.report().fault is None
    assert (rig.azimuth.angle_deg, rig.azimuth.referenced) == (0, True)
    assert rig.azimuth.lost_steps is None
    assert rig.true_deg == pytest.approx(0, abs=1e-9)
    assert rig.machine.lost_steps == (0, 0)
    limit = 6 * changes.get("steps_per_deg", 240)
    assert max(excess_steps(*read_trace(tmp_path / "pins.vcd").steps("az"), limit, limit)) < 0.25


def test_an_axis_of_a_step_a_degree_homes():
    rig = lost_rig(12.0, steps_per_deg=1.0)
    home(rig)
    assert (rig.report().fault, rig.azimuth.referenced, rig.true_deg) == (None, True, 0)


def test_a_switch_at_the_top_of_travel():
    rig = lost_rig(12.0, replace(HOME, angle_deg=20.5, direction=1))
    home(rig)
    assert rig.true_deg == pytest.approx(20)
    assert rig.azimuth.angle_deg == 20


def test_a_sluggish_axis_searches_slowly_enough_to_stop(tmp_path):
    rig = lost_rig(15.0, max_accel_deg_s2=0.5, trace=tmp_path / "pins.vcd")
    home(rig)
    rig.close()
    assert 15 + read_trace(tmp_path / "pins.vcd").steps("az")[1].min() / 240 > -2.1


def test_homing_again_counts_the_steps_that_were_lost():
    rig = Rig(3.0, homing=HOME)
    rig.machine.shafts[0].slip(-0.5)
    home(rig)
    assert rig.azimuth.lost_steps == 120
    home(rig)
    assert rig.azimuth.lost_steps == 0


@pytest.mark.parametrize(
    ("held", "cause", "most_deg"), [(False, "not found", 30.01), (True, "still pressed", 7.01)]
)
def test_a_broken_switch_is_a_fault_after_bounded_travel(held, cause, most_deg):
    rig = lost_rig(10.0)
    rig.machine.switches["az_home"].forced = held
    home(rig)
    assert cause in rig.report().fault
    assert abs(rig.azimuth.angle_deg - 7) < most_deg
    assert not rig.azimuth.referenced


def test_a_glitch_is_not_taken_for_home():
    rig = lost_rig(5.0)
    rig.send(Home("azimuth"))
    for _ in range(10):
        rig.tick()
        rig.machine.switches["az_home"].forced = True
        rig.run_until(rig.now_s + 0.0015)
        rig.machine.switches["az_home"].forced = None
    rig.go(None)
    assert rig.true_deg == pytest.approx(0)


def test_halt_abandons_homing():
    rig = lost_rig(15.0)
    rig.send(Home("azimuth"))
    rig.head_for(19, 1)
    rig.send(Halt())
    rig.go(None)
    assert 5 < rig.true_deg < 15
    assert not rig.azimuth.referenced


def test_a_shared_switch_is_a_limit_only_where_it_should_not_be_met():
    rig = Rig(3.0, homing=HOME, min_limit=HOME.switch)
    for angle_deg in (0, 3):
        rig.go(angle_deg)
        assert rig.report().fault is None
    rig.machine.shafts[0].slip(-2)
    rig.go(0)
    assert "min limit" in rig.report().fault
    rig.send(Clear())
    home(rig)
    assert rig.report().fault is None
    assert rig.true_deg == pytest.approx(0)


@pytest.mark.parametrize("start_deg", [-2.0, 10.0, 22.0])
def test_homing_works_from_a_limit_and_when_it_overruns_on_to_one(start_deg):
    rig = lost_rig(start_deg, min_limit=Switch(25, True), max_limit=Switch(26, True))
    rig.tick()
    rig.send(Clear())
    home(rig)
    assert rig.report().fault is None
    assert rig.true_deg == pytest.approx(0)


def test_a_backlash_that_is_set_too_high_does_not_spoil_homing():
    rig = lost_rig(12.0, backlash_deg=1.0)
    shaft = rig.machine.shafts[0]
    shaft.fit_gears(Gearing(240.0, False, 0.3), 0)
    home(rig)
    assert (rig.report().fault, rig.azimuth.referenced) == (None, True)
