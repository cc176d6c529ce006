"""The schedule, judged by the simulated shafts against Skyfield."""

import numpy as np
import pytest

from tests.support.configs import FAST
from tests.support.made_up import group, satellites
from tests.support.reference import separation_deg, skyfield_look
from tests.support.rig import Rig, make_setup
from tests.support.scheduled import wait

AXIS = {"gear_ratio": 4.5, "max_speed_deg_s": 12, "max_accel_deg_s2": 12}


def scheduled(**schedule):
    return make_setup(elements=group(), azimuth=FAST, elevation=FAST, schedule=schedule)


def test_some_hours_unattended(caplog):
    caplog.set_level("INFO")
    numbers = [90005, 90006, 90003]
    setup = make_setup(
        elements=group(),
        azimuth=AXIS | {"home_pin": 24},
        elevation=AXIS | {"max_deg": 180},
        controller={"tick_hz": 5},
        schedule={"targets": numbers, "min_peak_deg": 20, "rehome_after_passes": 1},
    )
    rig = Rig(setup, "2026-04-27T13:20")
    samples = []
    while rig.drive.now_s < 3.2 * 3600:
        wait(rig, 2)
        samples.append((rig.clock.now().utc_s, *rig.shafts))
    times_s, azimuth, elevation = np.transpose(samples)

    passes, anything_near = 0, np.zeros(len(times_s), bool)
    for number in numbers:
        sky = skyfield_look(satellites()[number], times_s)
        errors_deg = separation_deg(azimuth, elevation, *sky)
        for stretch in np.split(np.arange(len(times_s)), np.flatnonzero(np.diff(sky[1] > 0)) + 1):
            if sky[1][stretch].max() >= 20:
                passes += 1
                assert errors_deg[stretch].max() < 1
                anything_near[max(stretch[0] - 60, 0) : stretch[-1] + 120] = True
    assert passes == caplog.text.count("Pass of") == caplog.text.count("0 steps were lost") >= 2
    assert np.abs([azimuth[~anything_near], elevation[~anything_near]]).max() < 1e-6
    assert rig.machine.lost_steps == (0, 0)
    assert (rig.status.mode, rig.status.auto) == ("parked", True)


@pytest.mark.parametrize("line", ["stop", "goto 10 10", "park"])
def test_a_manual_command_suspends_it_until_auto(line):
    rig = Rig(scheduled(targets=["HI-44"]), "2026-04-27T15:50")
    rig.run(10)
    rig.say("jog az 1")  # a trim is no takeover
    assert (rig.status.mode, rig.status.auto) == ("tracking", True)
    rig.say(line)
    rig.run(10)
    assert np.ptp(rig.run(60)[1:], axis=1).max() == 0
    assert not rig.status.auto
    rig.say("auto")
    rig.run(10)
    assert rig.status.simulated.error_deg < 0.03


def test_a_pass_out_of_reach_is_left_out_and_the_next_is_taken(caplog):
    targets = {
        name: {"kind": "fixed", "azimuth_deg": azimuth, "elevation_deg": 5}
        for name, azimuth in (("behind", 270), ("ahead", 45))
    }
    tables = {"azimuth": FAST | {"max_deg": 90}, "targets": targets}
    rig = Rig(make_setup(schedule={"targets": ["behind", "ahead"]}, **tables))
    rig.run(5)
    assert rig.shafts == pytest.approx((45, 5))
    assert "behind" in caplog.text
