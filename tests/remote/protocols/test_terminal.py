"""Announcements, the prompt and earlier lines, on a serial line to the virtual station."""

import re

import pytest

from skyrotor.sky.times import iso_time
from tests.support import made_up
from tests.support.rig import Rig
from tests.support.wire import Wire, quick_setup

UP, DOWN = b"\x1b[A", b"\x1b[B"


def announced(text):
    assert all(line.startswith("* ") for line in text.splitlines())
    return [line.partition(" UTC ")[2] for line in text.splitlines()]


@pytest.mark.parametrize("protocol", ["auto", "console"])
def test_the_port_is_silent_until_watch_on_and_then_tells_of_each_arrival_once(protocol):
    wire = Wire(protocol)
    wire.type(b"goto 105 20\r")
    assert wire.listen(2) == ""
    assert wire.type(b"watch on\r") == b"ok watch on\r\n"
    wire.type(b"goto 160 30\r")
    assert wire.listen(0.5) == ""
    assert announced(wire.listen(3)) == ["arrived: shafts at azimuth 160.00°, elevation 30.00°"]
    assert wire.rig.shafts == (160, 30)
    wire.type(b"watch off\rpark\r")
    assert wire.listen(3) == ""


def test_homing_and_a_fault_are_announced_and_switches_shows_the_cause():
    setup = quick_setup({"home_pin": 5, "park_deg": 5}, driver={"emergency_stop_pin": 26})
    wire = Wire("auto", Rig(setup), watch=True)
    wire.type(b"home az\r")
    assert "homed azimuth" in wire.listen(15)
    wire.rig.machine.switches["emergency_stop"].forced = True
    assert re.search(r"UTC fault: .*emergency stop", wire.listen(1))
    assert "emergency stop" in wire.rig.say("switches").split("\n")[-1]
    wire.rig.machine.switches["emergency_stop"].forced = None
    wire.listen(1)
    assert "emergency stop" not in wire.rig.say("switches").split("\n")[-1]


def test_the_end_of_one_fault_does_not_pass_for_the_end_of_another():
    setup = quick_setup(driver={"emergency_stop_pin": 26})
    wire = Wire("auto", Rig(setup), watch=True)
    wire.rig.say("jog az +90")
    wire.listen(1)
    wire.rig.machine.switches["emergency_stop"].forced = True
    wire.listen(1)
    wire.rig.say("position az 120")
    assert "fault ended: The azimuth shaft's angle is unknown" in wire.listen(1)
    assert "emergency stop" in wire.rig.status.fault


def test_rise_and_set_are_announced():
    setup = quick_setup(elements=made_up.group(), station={"min_elevation_deg": 75})
    scout = Rig(setup)
    scout.say("track HI-44")
    seen = scout.status.tracking
    wire = Wire("auto", Rig(setup, iso_time(seen.rise_s - 10)), watch=True)
    wire.rig.say("track HI-44")
    lines = announced(wire.listen(seen.set_s - seen.rise_s + 15))
    assert [re.split("[: ]", line)[0] for line in lines] == ["rise", "arrived", "set"]


def test_a_program_silences_a_port_that_began_with_echo_and_watch():
    wire = Wire("auto", echo=True, watch=True)
    assert wire.send(b"AZ EL \n") == b"AZ100.0 EL20.0\n"
    wire.rig.say("jog az 5")
    assert wire.listen(2) == ""


def test_an_announcement_goes_above_a_half_typed_line_which_still_works():
    wire = Wire("auto", echo=True, watch=True)
    wire.type(b"jog az 5\rjog e")
    assert re.fullmatch(r"\r {7}\r\* [^\r]+\r\n> jog e", wire.listen(2))
    wire.type(b"l 5\r")
    assert wire.settle(2) == (105, 25)


@pytest.mark.parametrize("protocol", ["auto", "console"])
def test_the_arrows_recall_lines_but_only_where_they_can_be_seen(protocol):
    wire = Wire(protocol, echo=True)
    assert wire.type(b"\r") == b"\r\n> "
    wire.type(b"jog az 5\rjog el 1\r")
    assert wire.send(UP, UP, UP, DOWN, UP, gap_s=0.25).endswith(b"\r> jog az 5")
    wire.type(b"\x7f2\r")
    assert wire.settle(2) == (107, 21)
    wire.type(b"echo off\r")
    assert wire.send(UP, UP, b"\r", gap_s=0.25) == b""
    assert wire.settle(1) == (107, 21)
