"""A station at rest ticks seldom, as the daemon paces it, and misses nothing for that."""

import numpy as np
import pytest

from skyrotor.drive.interface import RESTING_TICK_S
from tests.support import made_up
from tests.support.configs import FAST
from tests.support.rig import Rig, make_setup, utc


class PacedRig(Rig):
    def tick(self):
        self.station.tick()
        pause_s = RESTING_TICK_S if self.station.resting else self.station.setup.tick_s
        self.drive.run_until(self.drive.now_s + pause_s)


def rested(azimuth=None, **tables):
    rig = PacedRig(make_setup(azimuth=FAST | (azimuth or {}), elevation=FAST, **tables))
    rig.run(10)
    assert rig.station.resting
    return rig


def test_the_motors_hold_throughout_a_rest():
    rig = rested({"step_pin": 17, "dir_pin": 27, "enable_pin": 5})
    for _ in range(20):
        rig.tick()
        assert rig.machine.energised[0]
    assert rig.run(60).shape[1] == 120


def test_a_command_or_a_question_ends_the_rest_at_once():
    rig, woken = (
        rested(targets={"mast": {"kind": "fixed", "azimuth_deg": 9, "elevation_deg": 9}}),
        [],
    )
    rig.station.on_command = lambda: woken.append(rig.station.resting)
    rig.say("goto 20 10")
    rig.run(10)
    assert rig.shafts == (20, 10)
    assert rig.station.resting
    rig.station.plan("mast")
    assert woken == [False, False]


def test_a_scheduled_pass_is_flown_as_it_is_with_no_rest():
    tables = {"azimuth": FAST, "elevation": FAST, "schedule": {"targets": ["OVERHEAD"]}}
    setup = make_setup(elements=made_up.group(), **tables)
    paced, plain = (kind(setup, "2026-04-27T02:45").run(360) for kind in (PacedRig, Rig))
    assert paced.shape[1] < 0.8 * plain.shape[1]
    times_s = utc("2026-04-27T02:49") + np.arange(110)
    for axis in 1, 2:
        angles_deg = [np.interp(times_s, run[0], run[axis]) for run in (paced, plain)]
        assert np.ptp(angles_deg[1]) > 0.2
        assert angles_deg[0] == pytest.approx(angles_deg[1], abs=0.03)


def test_a_gust_that_touches_the_wind_switch_between_two_ticks_stows():
    rig = rested({"stow_deg": 30}, driver={"stow_pin": 26})
    switch, drive = rig.machine.switches["stow"], rig.drive
    rig.station.tick()
    for held, seconds in (True, 0.01), (None, RESTING_TICK_S - 0.01):
        switch.forced = held
        drive.engine.poll()
        drive.run_until(drive.now_s + seconds)
    rig.run(5)
    assert rig.shafts[0] == 30


@pytest.mark.parametrize("ticks", [0, 1])
def test_a_slip_at_rest_is_known_within_three_seconds(ticks):
    rig = rested({"encoder": {"sensor": "as5600"}, "park_deg": 100, "release_at_rest": True})
    for _ in range(ticks):
        rig.tick()
    rig.machine.shafts[0].slip(5)
    rig.run(2.9)
    assert rig.status.azimuth_deg == pytest.approx(105, abs=0.3)
    rig.run(10)
    assert rig.station.resting
