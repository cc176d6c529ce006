"""Faults of the machine, as the person at the console meets them."""

import pytest

from tests.support.configs import FAST
from tests.support.rig import Rig, make_setup

WIRED = FAST | {"step_pin": 17, "dir_pin": 27, "enable_pin": 5}


def slewing_rig(**azimuth):
    setup = make_setup(
        driver={"emergency_stop_pin": 26},
        azimuth=WIRED | azimuth,
        elevation=FAST,
        schedule={"targets": ["mast"]},
        targets={"mast": {"kind": "fixed", "azimuth_deg": 300, "elevation_deg": 10}},
    )
    rig = Rig(setup)
    rig.run(2)
    assert rig.status.azimuth_axis.rate_deg_s > 50
    return rig


def assert_stopped_for_good(rig, cause):
    _, azimuth, _ = rig.run(3)
    assert azimuth[1] == azimuth[-1]
    assert (rig.status.mode, rig.status.auto) == ("fault", False)
    assert cause in rig.status.fault
    for line in ("goto 10 10", "jog az +1", "park", "track sun"):
        assert cause in rig.say(line)
    rig.run(1)
    assert rig.shafts[0] == azimuth[-1]


def test_the_emergency_stop_holds_until_it_is_released_and_cleared():
    rig = slewing_rig(home_pin=24)
    rig.machine.switches["emergency_stop"].forced = True
    assert_stopped_for_good(rig, "emergency stop")
    assert rig.machine.energised == (False, False)
    assert rig.say("clear").startswith("error")

    rig.machine.switches["emergency_stop"].forced = None
    stopped = rig.shafts
    assert rig.say("clear") == "ok cleared; `auto` resumes the schedule"
    rig.run(2)
    assert rig.shafts == stopped
    assert "unknown" in rig.say("jog az 1")
    rig.say("auto")  # homes first, as the stop was too abrupt to trust the count
    assert rig.status.mode == "homing"
    rig.run(30)
    assert rig.shafts == pytest.approx((300, 10), abs=0.05)


def test_one_can_back_off_a_limit_switch_but_not_go_on_into_it():
    rig = slewing_rig(max_limit_pin=16)
    rig.machine.switches["az_max"].forced = True
    assert_stopped_for_good(rig, "limit switch")
    hit_deg = rig.shafts[0]
    assert rig.say("jog az -5").startswith("ok")
    rig.run(2)
    assert rig.shafts[0] == pytest.approx(hit_deg - 5)

    rig.machine.switches["az_max"].forced = None
    assert "position az" in rig.say("clear")
    rig.say(f"position az {rig.shafts[0]:.3f}")
    assert rig.say("park").startswith("ok")
    rig.run(5)
    assert rig.shafts == pytest.approx((0, 0))


def test_a_gpio_error_stops_both_axes():
    rig = slewing_rig()
    rig.machine.broken_pins.add(17)
    assert_stopped_for_good(rig, "17")
    assert rig.machine.energised == (False, False)


def test_a_dead_home_switch_is_a_fault_after_bounded_travel():
    rig = Rig(make_setup(azimuth=FAST | {"home_pin": 24, "max_deg": 90}))
    rig.machine.switches["az_home"].forced = False
    rig.say("home")
    rig.run(30)
    assert_stopped_for_good(rig, "home switch")


def test_homing_again_reports_the_steps_that_were_lost():
    rig = Rig(make_setup(azimuth=FAST | {"home_pin": 24}))
    rig.say("goto 30 0")
    rig.run(2)
    rig.machine.shafts[0].slip(1.0)
    rig.say("home")
    rig.say("goto 20 0")  # accepted, and carried out afterwards
    rig.run(15)
    assert abs(rig.status.azimuth_axis.lost_steps) == 40
    assert "40 steps off" in rig.say("status")
    assert rig.shafts[0] == pytest.approx(20, abs=0.03)


def test_stop_ends_homing():
    rig = Rig(make_setup(azimuth=FAST | {"home_pin": 24}))
    rig.say("goto 200 0")
    rig.run(5)
    rig.say("home")
    rig.run(1)
    rig.say("stop")
    rig.run(10)
    assert (rig.status.mode, rig.shafts[0] > 100) == ("idle", True)
