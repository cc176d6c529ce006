import functools
import math

import numpy as np
import pytest
from sgp4.api import WGS72, Satrec
from skyfield.api import EarthSatellite, wgs84

from skyrotor.errors import SkyrotorError
from skyrotor.sky.look import look
from skyrotor.sky.passes import find_all_passes, find_passes, next_pass
from skyrotor.sky.site import Site
from skyrotor.sky.targets.bodies import BODIES, RaDec
from skyrotor.sky.targets.fixed import Direction
from tests.support import sky
from tests.support.made_up import satellites
from tests.support.reference import SITE, quick_time, skyfield_time, timescale
from tests.support.sky import AIRLESS, DAY_S, at, ours

START_S = at("2026-04-27")
SITES = [(0.0, 30.0, 0.0), SITE, (-66.0, 140.0, 2000.0), (90.0, 0.0, 0.0)]


@functools.cache
def dense(days, step_s):
    times_s = START_S + np.arange(0, days * DAY_S + 1, step_s)
    return times_s, quick_time(times_s)


def view(satellite, site):
    return lambda times: (satellite - wgs84.latlon(*site)).at(times).altaz()


def check(passes, altaz, scan, mask_deg=0.0, within_s=0.5):
    """Every scanned time is in a pass just if it is up, and Skyfield confirms each pass."""
    times_s, times = scan
    elevation, _, distance = altaz(times)
    inside, unsure = np.zeros(times_s.size, bool), np.zeros(times_s.size, bool)
    for one in passes:
        rise_s, set_s = one.rise_s or -math.inf, one.set_s or math.inf
        during = (rise_s <= times_s) & (times_s <= set_s)
        assert not (inside & during).any()
        inside |= during
        unsure |= np.minimum(abs(times_s - rise_s), abs(times_s - set_s)) < within_s
        assert elevation.degrees[during].max(initial=-90) < one.peak_elevation_deg + 0.01
        assert distance.km[during].min(initial=math.inf) > one.closest_range_km * 0.9998
    assert (inside == (elevation.degrees >= mask_deg))[~unsure].all()

    whole = [one for one in passes if one.rise_s and one.set_s]
    if not whole:
        return
    rise_s, peak_s, set_s = np.array([(p.rise_s, p.peak_s, p.set_s) for p in whole]).T
    probes_s = [rise_s - within_s, rise_s + within_s, peak_s, set_s - within_s, set_s + within_s]
    elevation, azimuth, _ = altaz(quick_time(np.concatenate(probes_s)))
    elevation_deg, azimuth_deg = elevation.degrees.reshape(5, -1), azimuth.degrees.reshape(5, -1)
    assert (elevation_deg[[0, 4]] < mask_deg).all()
    assert (elevation_deg[1:4] > mask_deg).all()
    assert [p.peak_elevation_deg for p in whole] == pytest.approx(elevation_deg[2], abs=0.01)
    ends_deg = np.transpose([(p.rise_azimuth_deg, p.set_azimuth_deg) for p in whole])
    assert np.abs((ends_deg - azimuth_deg[[0, 4]] + 180) % 360 - 180).max() < 2


def made_up(rev_day, eccentricity, inclination_deg, perigee_deg=270):
    model = Satrec()
    angles = map(math.radians, (perigee_deg, inclination_deg, 40))
    motion = rev_day * math.tau / 1440
    model.sgp4init(WGS72, "i", 1, START_S / DAY_S + 7306, 0, 0, 0, eccentricity, *angles, motion, 1)
    return EarthSatellite.from_satrec(model, timescale())


@pytest.mark.parametrize("site", SITES)
def test_a_whole_group_against_a_dense_scan(site):
    references = list(satellites().values())
    window = Site(*site, "none"), START_S, START_S + DAY_S
    answers = list(find_all_passes(map(ours, references), *window))
    assert sum(len(answer.passes) for answer in answers) > 200
    for reference, answer in zip(references, answers, strict=True):
        check(answer.passes, view(reference, site), dense(1, 20))


@pytest.mark.parametrize(
    ("orbit", "mask_deg"),
    [
        pytest.param((15.5, 0.001, 51.6), 70, id="a 70 degree mask"),
        pytest.param((16.2, 0.001, 97), -5, id="very low, and a mask below the horizon"),
        pytest.param((2.006, 0.72, 63.4), 0, id="Molniya"),
        pytest.param((2.006, 0.72, 63.4, 90), 10, id="Molniya at perigee"),
        pytest.param((1.4, 0.8, 30, 100), 0, id="eccentricity 0.8"),
        pytest.param((2.005, 0.01, 55), 5, id="GPS"),
        pytest.param((5, 0.0, 0.1), 0, id="medium equatorial"),
        pytest.param((1.2, 0.1, 20), 0, id="nearly synchronous"),
    ],
)
def test_hard_orbits_against_a_dense_scan(orbit, mask_deg):
    reference, count = made_up(*orbit), 0
    for site in SITES:
        window = Site(*site, "none"), START_S, START_S + 6 * DAY_S
        passes = find_passes(ours(reference), *window, mask_deg)
        within_s = 0.5 if orbit[0] > 1.3 else 2  # it creeps over the horizon
        check(passes, view(reference, site), dense(6, 60), mask_deg, within_s)
        count += len(passes)
    assert count > 1


def test_two_peaks_are_one_pass_until_the_mask_reaches_the_dip():
    reference, (times_s, times) = made_up(2.006, 0.72, 63.4), dense(1, 20)
    site = (30.0, 30.0, 0.0)
    elevation_deg = view(reference, site)(times)[0].degrees
    falling = np.diff(elevation_deg) < 0
    dips = np.flatnonzero(falling[:-1] & ~falling[1:] & (elevation_deg[1:-1] > 0)) + 1
    dip_s, dip_deg = times_s[dips[0]], elevation_deg[dips[0]]
    window = ours(reference), Site(*site, "none"), dip_s - 600, dip_s + 600
    assert len(find_passes(*window, dip_deg - 0.001)) == 1
    before, after = find_passes(*window, dip_deg + 0.001)
    assert before.set_s < dip_s < after.rise_s


@pytest.mark.parametrize("mask_deg", [0, 30])
def test_a_pass_of_seconds_that_grazes_the_mask(mask_deg):
    reference = satellites()[90003]
    hub = ours(reference)
    passes = find_passes(hub, AIRLESS, START_S, START_S + 2 * DAY_S, mask_deg)
    peak_s = min(passes, key=lambda p: p.peak_elevation_deg).peak_s
    peak_deg = view(reference, SITE)(skyfield_time(peak_s))[0].degrees
    window = hub, AIRLESS, peak_s - 3000, peak_s + 3000
    (graze,) = find_passes(*window, peak_deg - 0.002)
    assert 0.5 < graze.set_s - graze.rise_s < 15
    assert find_passes(*window, peak_deg + 0.002) == []


@pytest.mark.parametrize("latitude_deg", [0.0, 64.0, 80.0, 90.0])
def test_the_moon_against_de421(latitude_deg):
    site = (latitude_deg, 20.0, 0.0)
    station = sky.de421()["earth"] + wgs84.latlon(*site)
    passes = find_passes(BODIES["moon"], Site(*site, "none"), START_S, START_S + 28 * DAY_S)
    assert all(one.rise_s and one.set_s for one in passes)
    check(
        passes,
        lambda times: station.at(times).observe(sky.de421_body("moon")).apparent().altaz(),
        dense(28, 1800),
        within_s=5 if latitude_deg < 70 else 60,
    )


@pytest.mark.parametrize("number", [90003, 90002, None])
def test_a_pass_is_the_same_from_any_window(number):
    target = ours(satellites()[number]) if number else BODIES["moon"]
    site = Site(*SITE)
    earlier, one, *_ = find_passes(target, site, START_S, START_S + 3 * DAY_S, 5)
    for time_s in np.linspace(one.rise_s + 0.01, one.set_s - 0.01, 5).tolist():
        assert find_passes(target, site, time_s, time_s, 5) == [one]
        assert next_pass(target, site, time_s, 5) == one
    assert find_passes(target, site, earlier.set_s + 0.01, one.rise_s - 0.01, 5) == []
    assert next_pass(target, site, earlier.set_s + 0.01, 5) == one
    refracted_deg = look(target, site, np.array([one.rise_s, one.peak_s, one.set_s])).elevation_deg
    assert refracted_deg == pytest.approx([5, one.peak_elevation_deg, 5], abs=1e-3)


def test_always_up_and_never_rises():
    parked, europe = ours(satellites()[90004]), Site(50, 10)
    for target in (parked, RaDec("Cas A", 350.85, 58.815), Direction("beacon", 10, 0)):
        (always,) = find_passes(target, europe, START_S, START_S + DAY_S)
        assert always.rise_s is always.set_s is always.rise_azimuth_deg is None
        assert START_S <= always.peak_s <= START_S + DAY_S
        assert (always.closest_range_km is None) == (target is not parked)
        assert next_pass(target, europe, START_S).set_s is None
    for target in (parked, ours(satellites()[90003]), Direction("down", 10, -1)):
        assert find_passes(target, Site(88, 0), START_S, START_S + DAY_S) == []
        assert next_pass(target, Site(88, 0), START_S) is None


def test_the_midnight_sun_has_a_rise_but_no_set_in_reach():
    one = next_pass(BODIES["sun"], Site(78.2, 15.6), START_S)
    assert at("2026-04-17") < one.rise_s < at("2026-04-22")
    assert one.set_s is None


@pytest.mark.parametrize(
    ("hours", "mask_deg"), [(-1, 0), (1e9, 0), (math.nan, 0), (1, 91), (1, math.nan)]
)
def test_absurd_searches_are_refused_before_they_start(hours, mask_deg):
    with pytest.raises(SkyrotorError, match="cannot"):
        find_all_passes([BODIES["sun"]], AIRLESS, START_S, START_S + hours * 3600, mask_deg)
