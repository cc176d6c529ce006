"""Impossible readings, a slow serial line, run-on and lost contact, judged by the shafts."""

from collections import deque
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from skyrotor.drive.interface import Halt, Setpoint, Steer
from skyrotor.drive.rotctld.drive import RotctldSettings
from skyrotor.drive.settings import Motion
from skyrotor.drive.simulator.relay import Habits, VirtualRotctldDrive
from tests.drive.rotctld.test_relay_rotator import CHIMNEY, Relay, overhear
from tests.support.rig import Rig, make_setup
from tests.support.rotctld import g5500

UPRIGHT = {"max_deg": 90}


def reads_elevation(rig, text):
    return lambda request: request == "p" and f"{rig.machine.angles_deg[0]:.1f}\n{text}\n"


@pytest.mark.parametrize("says_travel", [True, False])
@pytest.mark.parametrize(("reading", "sent_deg"), [("-0.1", 0), ("-4", 0), ("90.4", 90)])
def test_an_axis_that_reads_just_outside_travel_is_sent_inside(reading, sent_deg, says_travel):
    rig = Relay(azimuth={"park_deg": 100}, elevation=UPRIGHT)
    reads = reads_elevation(rig, reading)
    rig.listen(lambda ask: "done\n" if ask[0] == "\\" and not says_travel else reads(ask))
    for rig.machine.plugged_in in (False, True):  # so that it is greeted anew
        rig.run(8)
    rig.say("jog az +5")
    rig.run(8)
    assert [position[1:] for position in rig.positions] == [(105, sent_deg)]
    assert (rig.status.fault, rig.shafts[0]) == (None, pytest.approx(105, abs=1))


@pytest.mark.parametrize("has_stop", [True, False])
@pytest.mark.parametrize("reading", ["170", "999", "-40"])
def test_a_reading_far_outside_travel_is_a_fault_and_is_never_sent_back(reading, has_stop):
    rig = Relay(elevation=UPRIGHT)
    reads = reads_elevation(rig, reading)
    rig.listen(lambda ask: "RPRT -11\n" if ask == "S" and not has_stop else reads(ask))
    rig.run(6)
    assert f"elevation {reading}°, far outside" in rig.status.fault
    for line in "jog az +5", "clear", "goto 20 20", "stow":
        rig.say(line)
        rig.run(2)
    assert (rig.positions, rig.shafts, rig.status.mode == "parked") == ([], (0, 0), False)
    rig.listen()
    rig.run(3)
    rig.say("release")
    assert (rig.say("clear"), rig.status.fault) == ("ok cleared", None)


def test_a_reading_that_leaves_travel_in_mid_move_stops_both_axes():
    rig = Relay(elevation=UPRIGHT)
    rig.say("goto 100 0")
    rig.run(3)
    rig.listen(reads_elevation(rig, "999"))
    rig.run(1)
    assert "far outside" in rig.status.fault
    assert rig.is_stopped()
    assert [request for _, request in rig.heard] == ["S"]


def test_one_garbled_reading_as_contact_returns_is_no_fault():
    rig, garbled = Relay(), ["999\n0\n"]
    rig.listen(lambda request: request == "p" and garbled and garbled.pop())
    for rig.machine.plugged_in in (False, True):
        rig.run(8)
    assert (garbled, rig.status.fault, rig.status.azimuth_deg) == ([], None, 0)


def test_an_azimuth_only_rotator_is_not_sent_an_impossible_elevation():
    rig = Rig(make_setup(**g5500() | {"elevation": {"fixed_deg": 20}}), "2026-04-27T00:00")
    rig.machine.travel_deg[1] = 0, 90
    overhear(rig.machine, lambda: 0, reads_elevation(rig, "999"))
    for rig.machine.plugged_in in (False, True):
        rig.run(8)
    rig.say("jog az 5")
    rig.run(5)
    assert rig.machine.angles_deg[1] <= 20
    assert "far outside" in rig.status.fault


class SlowLine:
    """Puts a serial line before the simulated rotator: one request at a time, in order.

    The times are those of Hamlib 4.5.4's Rot2Prog back end at 600 baud, on a pseudo-terminal.
    """

    def __init__(self, drive):
        self._drive, self._run_until = drive, drive.run_until
        self._requests, self._replies, self.free_s = deque(), deque(), 0.0
        drive.machine.write, drive.machine.read = self.write, self.read
        drive.run_until = self.run_until

    def write(self, data):
        request = data.decode().strip()
        acts_s, takes_s = (0.63, 0.72) if request[0] == "P" else (0.22, 0.42)
        begins_s = max(self.free_s, self._drive.now_s)
        self.free_s = begins_s + takes_s
        self._requests.append((begins_s + acts_s, self.free_s, request))

    def run_until(self, time_s):
        while self._requests and self._requests[0][0] <= time_s:
            acts_s, done_s, request = self._requests.popleft()
            self._run_until(acts_s)
            self._replies.append((done_s, self._drive.machine.answer(request).encode()))
        self._run_until(time_s)

    def read(self):
        ready = self._replies and self._replies[0][0] <= self._drive.now_s
        return self._replies.popleft()[1] if ready else b""


def bare_drive(start_deg=(0, 0), **habits):
    motions = Motion(0, 450, 6, 6, False), Motion(0, 90, 2.8, 6, False)
    settings = RotctldSettings(motions, start_deg, 1, 2, None)
    return VirtualRotctldDrive(settings, start_deg, habits=Habits(**habits))


def steer(drive, azimuth_deg, seconds):
    """Tick at 10 Hz. `azimuth_deg` is an angle, a plan or None. No fault may be a lasting one."""
    for _ in range(round(seconds * 10)):
        drive.run_until(now_s := drive.now_s + 0.1)
        assert drive.report().lasting_fault is None
        if callable(azimuth_deg):
            point = Setpoint(now_s, azimuth_deg(now_s), ahead=azimuth_deg)
        else:
            point = None if azimuth_deg is None else Setpoint(now_s, azimuth_deg)
        drive.send(Steer((point, None)))


def test_on_a_slow_line_most_stops_go_first():
    run_on_deg = []
    for seconds in np.arange(3, 6, 0.1):
        drive = bare_drive(dead_time_s=0, coast_s=0)
        SlowLine(drive)
        steer(drive, 100, seconds)
        at_deg = drive.machine.angles_deg[0]
        drive.send(Halt())
        steer(drive, None, 2)
        run_on_deg.append(drive.machine.angles_deg[0] - at_deg)
    # The stop's own 0.22 s on the line is 1.3°. A reading that has begun adds up to 2.5°.
    assert np.median(run_on_deg) < 1.4
    assert max(run_on_deg) < 3.9


def in_chimney(rig, seconds):
    _, azimuths_deg, elevations_deg = rig.run(seconds)
    return ((abs(azimuths_deg - 120) <= 20) & (elevations_deg <= 30)).any()


@pytest.mark.parametrize("lesson", [["jog az 80", "stop"], ["jog az 15"]])
def test_the_margin_grows_to_the_run_on_that_was_seen(lesson):
    rig = Relay(keep_out=CHIMNEY)
    azimuth = rig.machine.shafts[0]
    azimuth._habits = replace(azimuth._habits, coast_s=0.7)  # 4.2°
    for line in lesson:
        rig.say(line)
        rig.run(6)
    for line in "goto 99 0", "goto 80 0", "goto 180 5", "goto 141 5", "goto 60 5":
        rig.say(line)
        assert not in_chimney(rig, 45), line
        assert rig.shafts == pytest.approx(tuple(map(float, line.split()[1:])), abs=7)
    assert rig.status.fault is None


@pytest.mark.parametrize("seed", [2, 3, 6, 9])
def test_changes_of_mind_on_a_slow_line_cut_no_corner_and_are_no_fault(seed):
    rig = Relay(keep_out=CHIMNEY, azimuth={"park_deg": 80}, elevation={"max_speed_deg_s": 6})
    for shaft in rig.machine.shafts:
        shaft._habits = replace(shaft._habits, coast_s=0.3)
    SlowLine(rig.drive)
    random = Random(seed)
    for _ in range(45):
        goto = f"goto {random.uniform(80, 160):.1f} {random.uniform(15, 45):.1f}"
        jogs = f"jog az {random.randint(-20, 20)}", f"jog el {random.randint(-15, 15)}"
        rig.say(line := random.choice([*[goto] * 4, "stop", *jogs]))
        assert not in_chimney(rig, random.uniform(0.3, 5)), line
        assert rig.status.fault is None


@pytest.mark.parametrize("silent_s", [2, 3.5, 10, 50])
@pytest.mark.parametrize("how", ["rotctld stops", "the power fails"])
@pytest.mark.parametrize("goal", [lambda at_s: 60 + 0.5 * at_s, 120], ids=["track", "goto"])
def test_after_lost_contact_the_drive_goes_on_by_itself(goal, how, silent_s):
    drive = bare_drive()
    machine = drive.machine
    steer(drive, goal, 3)
    if how == "rotctld stops":
        machine.plugged_in = False
    else:  # rotctld reports time-outs, and the controller forgets its position
        machine.answer("S")
        overhear(machine, lambda: 0, lambda request: request[0] != "\\" and "RPRT -5\n")
    steer(drive, goal, silent_s)
    machine.plugged_in = True
    overhear(machine, lambda: 0)
    steer(drive, goal, 30)
    wanted_deg = goal(drive.now_s) if callable(goal) else goal
    assert (drive.report().fault, machine.angles_deg[0]) == (None, pytest.approx(wanted_deg, abs=3))


@pytest.mark.parametrize("pause_s", [2, 2.5, 5, 9])
@pytest.mark.parametrize("slow", [False, True])
def test_a_pause_of_our_own_is_no_fault_even_in_a_reversal(slow, pause_s):
    for before_s in np.arange(0.1, 1.3, 0.1):
        drive = bare_drive((100, 0), dead_time_s=0.8)
        if slow:
            SlowLine(drive)
        steer(drive, 200, 4)
        steer(drive, 60, before_s)
        drive.run_until(drive.now_s + pause_s)
        assert drive.report().fault is None
        steer(drive, 60, 25)
        assert drive.machine.angles_deg[0] == pytest.approx(60, abs=1)
