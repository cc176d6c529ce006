"""Aligning a crooked simulated mount from the console."""

import numpy as np
import pytest

from skyrotor.mount.alignment.model import Alignment
from skyrotor.mount.alignment.sighting import Sighting
from skyrotor.setup.sightings import Sightings
from skyrotor.state.alignment import load_alignment
from tests.support.configs import FAST
from tests.support.reference import separation_deg
from tests.support.rig import Rig, make_setup

CROOKED = {"azimuth_offset_deg": 60, "tilt_north_deg": 5, "tilt_east_deg": -4.9}
BEACONS = [(100, 25), (200, 50), (300, 25), (20, 45), (150, 70)]


@pytest.fixture
def rig(tmp_path, short_plans):
    targets = {
        f"b{n}": {"kind": "fixed", "azimuth_deg": azimuth, "elevation_deg": elevation}
        for n, (azimuth, elevation) in enumerate(BEACONS)
    }
    setup = make_setup(tmp_path, azimuth=FAST, elevation=FAST, simulator=CROOKED, targets=targets)
    return Rig(setup, "2026-04-27T16:00")


def peak_and_sight(rig, number, noise_deg=(0, 0)):
    """Jog as a person would who watches the signal, and sight."""
    rig.say(f"track b{number}")
    for _ in range(4):
        rig.run(8)
        beam = Alignment(**CROOKED).to_sky(*rig.shafts)
        wanted = np.add(BEACONS[number], noise_deg)
        rig.say(f"jog az {(wanted[0] - beam[0] + 180) % 360 - 180:.3f}")
        rig.say(f"jog el {wanted[1] - beam[1]:.3f}")
    rig.run(8)
    return rig.say("sight")


def test_five_sightings_correct_tracking_goto_and_the_bearing(rig, tmp_path):
    noise = np.random.default_rng(1).normal(0, 0.1, (5, 2))
    for number in range(5):
        assert peak_and_sight(rig, number, noise[number]).endswith(f"sighting {number + 1} saved")
    assert rig.status.azimuth_axis.trim_deg == 0

    rig.say("track sun")
    rig.run(10)
    assert rig.status.simulated.error_deg < 0.3
    rig.say("goto 250 40")
    rig.run(10)
    assert separation_deg(*Alignment(**CROOKED).to_sky(*rig.shafts), 250, 40) < 0.3
    assert np.mod(rig.status.bearing_deg, 360) == pytest.approx((250, 40), abs=0.03)
    assert load_alignment(tmp_path / "state").alignment.azimuth_offset_deg == pytest.approx(
        60, abs=1
    )


def test_sightings_can_be_listed_and_dropped(rig, tmp_path):
    for number in range(3):
        peak_and_sight(rig, number)
    assert rig.say("sight list").endswith("ok 3 in all")
    assert rig.say("sight drop 4").startswith("error")
    rig.say("sight drop 2")
    assert [s.sky_az_deg for s in load_alignment(tmp_path / "state").sightings] == pytest.approx(
        [100, 300]
    )
    rig.say("sight drop all")
    assert load_alignment(tmp_path / "state")[:2] == (Alignment(), ())


def test_a_sighting_in_mid_slew_is_refused(rig, tmp_path):
    rig.say("track b1")
    rig.run(1)
    assert "settle" in rig.say("sight")
    assert load_alignment(tmp_path / "state").sightings == ()


def test_a_double_tap_saves_once_and_a_sighting_that_is_left_out_keeps_the_trim(rig, tmp_path):
    config = rig.station.setup.config
    Sightings(config, config.station.position).replace([Sighting(*b, *b) for b in BEACONS[1:]])
    rig.say("track b0")
    rig.say("jog el +3")
    rig.run(4)
    assert "sighting 5 is left out" in rig.say("sight")
    assert "not saved again" in rig.say("sight")
    rig.run(0.5)
    assert rig.shafts == pytest.approx((100, 28), abs=0.05)
    assert "b0  (left out)" in rig.say("sight list")
    assert len(load_alignment(tmp_path / "state").sightings) == 5
