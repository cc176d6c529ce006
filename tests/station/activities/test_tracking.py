"""Tracking on the virtual clock, judged by the simulated shafts against Skyfield."""

from dataclasses import replace

import numpy as np
import pytest

from skyrotor.catalog.catalog import Catalog
from skyrotor.sky.look import look
from skyrotor.sky.targets.bodies import BODIES
from tests.support.configs import FAST
from tests.support.made_up import group, made_up_file, satellites
from tests.support.reference import separation_deg, skyfield_look
from tests.support.rig import Rig, make_setup, utc

RISE = "2026-04-27T15:47:00"  # of HI-44, which passes overhead from south to north-east
COARSE = {"gear_ratio": 9}


def errors_deg(samples, number=90005):
    times_s, azimuth, elevation = samples
    return separation_deg(azimuth, elevation, *skyfield_look(satellites()[number], times_s))


def tracking_rig(at, **tables):
    rig = Rig(
        make_setup(**{"elements": group(), "azimuth": COARSE, "elevation": COARSE} | tables), at
    )
    assert rig.say("track HI-44").startswith("ok")
    return rig


def test_it_goes_straight_to_where_the_satellite_will_rise_and_waits():
    rig = tracking_rig("2026-04-27T15:40")
    _, azimuth, _ = rig.run(60)
    rise_azimuth, _ = skyfield_look(satellites()[90005], utc(RISE))
    assert rig.shafts == pytest.approx((rise_azimuth, 0), abs=0.1)
    assert azimuth.max() == azimuth[-1]
    assert np.ptp(rig.run(60)[1:], axis=1).max() == 0
    assert (rig.status.mode, rig.status.tracking.up) == ("tracking", False)


def test_after_the_pass_it_logs_the_worst_error_and_waits_for_the_next(caplog):
    caplog.set_level("INFO")
    rig = tracking_rig("2026-04-27T16:07")
    at_first_deg = skyfield_look(satellites()[90005], rig.clock.now().utc_s)
    slew_deg = separation_deg(*rig.shafts, *at_first_deg)
    rig.run(300)
    (line,) = [message for message in caplog.messages if message.startswith("Pass of")]
    assert "HI-44" in line
    logged_deg, _, basis = line.partition("worst error ")[2].partition("° ")
    assert float(logged_deg) == pytest.approx(slew_deg, abs=0.5)
    assert basis.startswith("by step count")
    rise_azimuth, rise_elevation = skyfield_look(satellites()[90005], rig.status.tracking.rise_s)
    assert separation_deg(*rig.shafts, rise_azimuth, rise_elevation) < 0.1


def test_jog_and_offset_trim_while_tracking_goes_on():
    rig = tracking_rig("2026-04-27T15:50")
    rig.run(40)
    for line in ("offset az +0.5", "jog az +1", "jog el -2"):
        assert rig.say(line).startswith("ok")
    rig.run(5)
    azimuth, elevation = skyfield_look(satellites()[90005], rig.clock.now().utc_s)
    assert rig.shafts == pytest.approx((azimuth + 1.5, elevation - 2), abs=0.03)
    assert rig.status.mode == "tracking"
    assert "outside the travel" in rig.say("jog el -40")

    rig.say("track HI-44")  # a new target forgets the jogs, and keeps the offset
    assert (rig.status.azimuth_axis.trim_deg, rig.status.elevation_axis.trim_deg) == (0.5, 0)


def test_a_refused_target_leaves_the_pass_undisturbed():
    south = {"kind": "radec", "ra_deg": 0, "dec_deg": -85}
    rig = tracking_rig("2026-04-27T15:50", targets={"south": south})
    rig.run(40)
    assert "does not rise" in rig.say("track south")
    assert errors_deg(rig.run(5)).max() < 0.03


def test_a_target_beyond_the_travel_says_so():
    mast = {"kind": "fixed", "azimuth_deg": 270, "elevation_deg": 5}
    rig = Rig(make_setup(azimuth={"max_deg": 90}, targets={"mast": mast}))
    assert "travel" in rig.say("track mast")
    assert rig.run(2)[1:].max() == 0


def test_a_decayed_satellite_never_moves_the_rotator():
    setup = make_setup(elements={"sources": [str(made_up_file("decaying.tle"))]})
    rig = Rig(setup, "2026-12-20T00:00")
    for elements in setup.catalog.search()[:20]:
        assert "decayed" in rig.say(f"track {elements.norad_id}")
    assert rig.run(2)[1:].max() == 0


def test_new_elements_take_effect_in_mid_pass_without_a_jerk():
    rig = tracking_rig("2026-04-27T15:50")
    good = rig.controller.setup
    (elements,) = good.catalog.search("90005")
    stale = elements._replace(mean_anomaly_deg=elements.mean_anomaly_deg + 0.3)
    rig.station.offer_setup(replace(good, catalog=Catalog([stale])))
    assert errors_deg(rig.run(60))[-1] > 0.2
    rig.station.offer_setup(good)
    samples = rig.run(15)
    assert errors_deg(samples)[-50:].max() < 0.03
    assert np.abs(np.diff(samples[1:, ::5])).max() / 0.5 < 1  # degrees a second


def test_old_elements_give_a_warning_with_their_age():
    assert tracking_rig("2026-04-27T15:50").status.warnings == ()
    rig = tracking_rig("2026-06-27T15:50")
    rig.tick()
    assert "HI-44" in rig.status.warnings[0]
    assert "61." in rig.status.warnings[0]


def test_a_long_pass_is_followed_over_a_moving_horizon(monkeypatch):
    monkeypatch.setattr("skyrotor.setup.planned_pass.LONGEST_PLAN_S", 600.0)
    monkeypatch.setattr("skyrotor.station.activities.tracking._RENEW_AFTER_S", 150.0)
    setup = make_setup(azimuth=FAST, elevation=FAST, controller={"tick_hz": 5})
    rig = Rig(setup, "2026-04-27T14:00")
    rig.say("track sun")
    rig.run(10)
    times_s, *shafts = rig.run(1300)
    sun = look(BODIES["sun"], setup.site, times_s[::50])
    errors = separation_deg(shafts[0][::50], shafts[1][::50], sun.azimuth_deg, sun.elevation_deg)
    assert errors.max() < 0.02


@pytest.mark.parametrize("jump_s", [-240, 300])
def test_a_jump_of_the_clock_gives_a_new_plan_within_the_limits(jump_s, caplog):
    rig = tracking_rig("2026-04-27T15:52")
    rig.run(40)
    rig.clock.start_utc_s += jump_s
    samples = rig.run(40)
    assert errors_deg(samples)[-50:].max() < 0.03
    assert np.abs(np.diff(samples[1:])).max() <= 0.6 + 1 / 40 + 1e-9
    assert rig.machine.lost_steps == (0, 0)
    assert f"jumped by {jump_s:+.1f} s" in caplog.text


@pytest.mark.parametrize("waits", [True, False])
def test_real_hardware_tracks_only_on_a_synchronised_clock(waits):
    axis = FAST | {"steps_per_rev": 200, "microsteps": 4, "min_deg": 0}
    setup = make_setup(
        driver={"backend": "gpiod"},
        controller={"wait_for_clock": waits},
        azimuth=axis | {"step_pin": 17, "dir_pin": 27, "max_deg": 360},
        elevation=axis | {"step_pin": 22, "dir_pin": 23, "max_deg": 90},
    )
    rig = Rig(setup, "2026-04-27T14:00", synchronised=False)
    rig.say("jog az 5")
    rig.run(1)
    assert rig.say("track sun").startswith("ok")
    rig.run(5)
    assert (rig.shafts == pytest.approx((5, 0))) == waits
    assert any("not synchronised" in warning for warning in rig.status.warnings) == waits
    assert ("azimuth to 6°" in rig.say("jog az 1")) == waits  # no trim of what has not begun
    rig.say("track sun")

    rig.clock.bound_s = 0.0
    rig.run(5)
    assert rig.status.simulated.error_deg < 0.05
    assert rig.status.warnings == ()

    for bound_s, warns in (1.024, False), (3.0, waits), (16.0, waits), (0.1, False):
        rig.clock.bound_s = bound_s
        rig.run(1)
        assert rig.status.mode == "tracking"
        assert any("over a second" in warning for warning in rig.status.warnings) == warns


def test_passes_and_plans_are_told_on_the_console():
    rig = Rig(make_setup(elements=group()), "2026-04-27T15:00")
    lines = rig.say("passes hi44").splitlines()
    assert lines[0].split()[:5] == ["2026-04-27", "15:47:00", "UTC", "peak", "86°"]
    assert lines[-1].startswith("ok")
    assert len(rig.say("passes").splitlines()) == 11
    assert "worst error" in rig.say("plan hi44")
    assert rig.shafts == (0, 0)
