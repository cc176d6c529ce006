"""`follow = "predict"` behind replayed trackers: the simulated shafts against Skyfield."""

import functools
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from skyrotor.catalog.catalog import Catalog
from skyrotor.sky.look import look
from skyrotor.sky.times import iso_time
from tests.support.client_passes import fly, follow_other_stream, swept_deg, with_follow
from tests.support.late_rig import LateRig
from tests.support.made_up import group, satellites
from tests.support.passes import DAY_S, passes_of
from tests.support.reference import skyfield_look
from tests.support.rig import Rig, make_setup
from tests.support.trackers import Gpredict, Satnogs, Tracker, errors_deg, tabulated
from tests.support.wire import Wire

HUB, NAME = 90003, "HUB (ALPHA)"


def setup_with(azimuth=None, elevation=None, **tables):
    coarse = {"gear_ratio": 9}
    return make_setup(
        azimuth=coarse | {"max_deg": 450} | (azimuth or {}),
        elevation=coarse | (elevation or {}),
        **{"elements": group(), "clients": {"follow": "predict"}} | tables,
    )


@functools.cache
def high_pass():
    """The first that peaks between 30° and 65°."""
    passes = passes_of(satellites()[HUB])
    return next(one for one in passes if 30 < one(one.times_s(5))[1].max() < 65)


def under_way(after_s=200, rig_kind=Rig, change=lambda setup: setup, **tables):
    """Return a rig that stands 6° from the satellite in mid-pass, and where the satellite is."""
    one = high_pass()
    sky, now_s = tabulated(one, one.rise_s - 5, one.set_s + 5), one.rise_s + after_s
    azimuth_deg, elevation_deg = map(float, sky(now_s))
    setup = setup_with({"park_deg": azimuth_deg}, {"park_deg": elevation_deg + 6}, **tables)
    return rig_kind(change(setup), at=iso_time(now_s)), sky


def is_at_rest(rig):
    rig.run(1.5)
    return not np.ptp(rig.run(1)[1:], axis=1).any()


@pytest.mark.parametrize(
    ("tracker", "top_deg", "number", "rise_deg"),
    [
        ("Gpredict", 90, 90102, 56),  # to 115°, so the nearest winding would run out
        ("SatNOGS", 90, 90102, 56),
        ("Gpredict, whole degrees", 180, 90123, 338),  # through north, so it flips
    ],
)
def test_a_pass_is_flown_without_unwinding(tracker, top_deg, number, rise_deg):
    (one,) = (p for p in passes_of(satellites()[number]) if round(p(p.rise_s)[0]) == rise_deg)
    setup = setup_with({"park_deg": 300}, {"max_deg": top_deg}, controller={"tick_hz": 5})
    samples, errors, names = fly(setup, one, tracker)
    assert (np.mean(errors <= 0.1) >= 0.8, names) == (True, {satellites()[number].name})
    assert swept_deg(samples[:, samples[0] > one.rise_s + 75]) < 180


def test_it_is_named_before_the_rise_and_polling_is_consent():
    one = high_pass()
    sky = tabulated(one, one.rise_s - 5, one.set_s + 5)
    setup = setup_with({"park_deg": float(sky(one.rise_s)[0]) + 20})
    client = Gpredict(Rig(setup, at=iso_time(one.rise_s - 20)), sky, one.rise_s, one.set_s)
    client.run(15)
    status, sent = client.rig.status, len(client.sent)
    assert (status.recognised, status.mode) == (NAME, "manual")
    assert f"waiting for {NAME}" in status.activity
    assert errors_deg(client.run(100)[:, 50:], sky).max() < 0.05
    assert len(client.sent) == sent
    assert client.read() == pytest.approx(client.rig.shafts, abs=0.05)


@pytest.mark.parametrize("threshold_deg", [5, 1])
def test_gpredicts_hops_are_not_taken_for_a_lead(threshold_deg):
    rig, sky = under_way(230, controller={"tick_hz": 5})
    client = Gpredict(rig, sky, high_pass().rise_s, high_pass().set_s, threshold_deg)
    assert errors_deg(client.run(110)[:, 350:], sky).max() < 0.1


def ahead_in_its_elements(lead_s, times_s):
    """To Skyfield, that is a later time at a station that has not turned with the Earth."""
    site = 40.316, -74.514 - lead_s * 360 / 86164.1, 30.0
    return skyfield_look(satellites()[HUB], times_s + lead_s, site)


@pytest.mark.parametrize(
    ("offset_deg", "lead_s", "places"),
    [((2, -1), 0, 2), ((0, 0), -8, 2), ((-1.5, 1), 4, 2), ((0, 0), 0, 0)],
)
def test_what_the_client_adds_is_kept(offset_deg, lead_s, places):
    rig, _ = under_way(240)

    def theirs(times_s):
        return np.array(ahead_in_its_elements(lead_s, times_s)) + np.array(offset_deg)[:, None]

    now_s = rig.clock.now().utc_s
    sky = tabulated(theirs, now_s - 1, now_s + 100)
    client = Tracker(rig, sky, places)
    client.run(45)
    assert rig.status.recognised == NAME
    client.cycle = lambda _: client.read()
    assert errors_deg(client.run(30), sky).max() < 0.1


def test_a_lead_is_kept_from_the_few_positions_that_satnogs_sends():
    rig, _ = under_way(60)
    now_s = rig.clock.now().utc_s
    sky = tabulated(partial(ahead_in_its_elements, 6), now_s - 1, now_s + 100)
    rig.say(f"goto {sky(now_s)[0] + 25:.0f} 0")
    rig.run(6)
    assert errors_deg(Satnogs(rig, sky, 6).run(40)[:, 200:], sky).max() < 0.1


@pytest.mark.parametrize("ending", ["stop", "hang up", "silence", "hold"])
def test_it_brakes_when_the_client_has_done(ending):
    rig, sky = under_way()
    client = Tracker(rig, sky)
    client.run(10)
    assert rig.status.recognised == NAME
    if ending == "silence":
        rig.run(4.5)
    elif ending == "hold":
        rig.say("hold")
    else:
        client.wire.send(b"S\n" if ending == "stop" else b"q\n")
    assert (is_at_rest(rig), rig.status.recognised) == (True, None)


def test_a_client_that_connects_anew_for_each_command_is_recognised_until_it_falls_silent():
    rig, sky = under_way()
    client = Tracker(rig, sky)

    def one_command(now_s):
        client.wire = Wire("rotctld", rig)
        client.send(*sky(now_s))
        client.wire.send(b"q\n")

    client.cycle = one_command
    assert errors_deg(client.run(20)[:, 120:], sky).max() < 0.05
    assert set(client.names[12:]) == {NAME}
    onlooker = Tracker(rig, sky)
    onlooker.cycle = lambda _: onlooker.read()
    onlooker.run(5)
    assert (is_at_rest(rig), rig.status.recognised) == (True, None)


def test_another_connections_polls_are_no_consent():
    rig, sky = under_way()
    Tracker(rig, sky).run(10)
    other = Tracker(rig, sky)
    other.cycle = lambda _: other.read()
    other.run(6)
    assert (other.names[0], is_at_rest(rig)) == (NAME, True)


@pytest.mark.parametrize("by_deg", [0, 3])
def test_it_lets_go_when_the_positions_stop_fitting(by_deg):
    rig, sky = under_way(280)
    client = Tracker(rig, sky)
    client.run(10)
    place = np.round(client.sent[-1][1:], 2) + by_deg
    client.sky = lambda _: place
    client.run(0.1 if by_deg else 2.1)
    assert (client.names[-2 if by_deg else -4], rig.status.recognised) == (NAME, None)
    client.run(10)
    assert (rig.shafts, rig.status.recognised) == (pytest.approx(place, abs=0.03), None)


def test_a_jog_leads_back_to_no_old_position():
    rig, sky = under_way(280)
    Satnogs(rig, sky).run(40)
    assert rig.status.recognised == NAME
    azimuth_deg = rig.shafts[0]
    rig.say("jog el +1")
    assert (is_at_rest(rig), rig.shafts[0]) == (True, pytest.approx(azimuth_deg, abs=0.3))


def test_with_slow_workers_and_a_pause_it_takes_up_the_pass_again(tmp_path):
    rig, sky = under_way(280, partial(LateRig, folder=tmp_path))
    client = Satnogs(rig, sky)
    client.run(25)
    rig.pause(0.8)
    assert errors_deg(client.run(12)[:, 70:], sky).max() < 0.1
    assert (rig.status.recognised, rig.status.fault) == (NAME, None)


def with_twins(behind_deg, setup):
    (hub,) = setup.catalog.search(str(HUB))
    twins = [
        hub._replace(
            norad_id=HUB + k, name=f"T{k}", mean_anomaly_deg=hub.mean_anomaly_deg - k * behind_deg
        )
        for k in (1, 2)
    ]
    return replace(setup, catalog=Catalog([tuple(one) for one in (hub, *twins)]))


@pytest.mark.parametrize(("behind_deg", "name"), [(0, NAME), (0.1, None)])
def test_of_a_cluster_only_what_they_agree_on_is_used(behind_deg, name):
    one = high_pass()
    sky = tabulated(one, one.rise_s - 5, one.set_s + 5)
    park = {"park_deg": float(sky(one.rise_s)[0]) + 20}
    setup = with_twins(behind_deg, setup_with(park, controller={"tick_hz": 5}))
    rig = Rig(setup, at=iso_time(one.rise_s - 15))
    client = Gpredict(rig, sky, one.rise_s, one.set_s)
    errors = errors_deg(client.run(320 if behind_deg else 70)[:, 75:], sky)
    assert set(client.names[5:]) == {name}
    assert errors[:300].max() < 0.5
    assert (errors.max() > 2) == (name is None)  # once they are apart, the client's hops lead


def test_a_guess_at_a_rise_does_not_draw_the_antenna_from_the_position_sent():
    one = high_pass()
    azimuth_deg = round(float(one(one.rise_s)[0]))
    rig = Rig(setup_with({"park_deg": azimuth_deg}), at=iso_time(one.rise_s - 60))
    client = Tracker(rig, lambda _: (azimuth_deg, 0), 0)
    client.run(6)
    assert "waiting for" in rig.status.activity
    assert rig.shafts == pytest.approx((azimuth_deg, 0), abs=0.03)
    client.sky = lambda _: (azimuth_deg, 1)
    client.run(3)
    assert rig.shafts == pytest.approx((azimuth_deg, 1), abs=0.03)


def test_a_stream_tells_the_members_of_a_cluster_apart():
    rig, sky = under_way(change=partial(with_twins, 0.1))
    assert errors_deg(Tracker(rig, sky).run(15)[:, 80:], sky).max() < 0.05
    assert rig.status.recognised == NAME


def test_an_azimuth_only_rotator_follows_too():
    one = high_pass()
    sky, now_s = tabulated(one, one.rise_s, one.set_s), one.rise_s + 250
    tables = {"elements": group(), "clients": {"follow": "predict"}, "elevation": {"fixed_deg": 20}}
    rig = Rig(make_setup(azimuth={"park_deg": float(sky(now_s)[0])}, **tables), at=iso_time(now_s))
    times_s, azimuth_deg, _ = Satnogs(rig, sky).run(20)[:, 120:]
    assert (rig.status.recognised, azimuth_deg) == (NAME, pytest.approx(sky(times_s)[0], abs=0.1))


def test_an_edit_that_switches_it_off_applies_at_once():
    rig, sky = under_way()
    Tracker(rig, sky).run(6)
    assert rig.status.recognised == NAME
    rig.station.offer_setup(with_follow(rig.station.setup, "glide"))
    assert (is_at_rest(rig), rig.status.recognised) == (True, None)


def test_the_sun_is_recognised():
    rig = Rig(setup_with({"park_deg": 110}, {"park_deg": 45}), at="2026-04-27T14:00")
    setup = rig.station.setup

    def sun(time_s):
        seen = look(setup.catalog.find("sun"), setup.site, time_s)
        return seen.azimuth_deg, seen.elevation_deg

    Tracker(rig, sun).run(40)
    assert rig.status.recognised == "Sun"


def test_the_client_is_followed_below_the_stations_own_mask_and_round_a_zone():
    azimuth_deg = float(high_pass()(np.array([high_pass().rise_s + 40]))[0][0])
    zone = {
        "name": "pole",
        "azimuth_deg": [(azimuth_deg + 60) % 360, (azimuth_deg + 70) % 360],
        "elevation_deg": [0, 3],
    }
    rig, sky = under_way(
        40, station={"min_elevation_deg": 15, "horizon": [[0, 20], [180, 20]]}, keep_out=[zone]
    )
    assert errors_deg(Tracker(rig, sky).run(25)[:, 150:], sky).max() < 0.05
    assert rig.status.recognised == NAME


@pytest.mark.parametrize("late_s", [0.01, 0.09])
def test_a_steady_stream_is_led_for_one_interval_and_no_further(late_s):
    """Its positions arrive `late_s` after a tick."""
    rig = Rig(setup_with({"park_deg": 100, "gear_ratio": 54}, elements={"sources": []}))
    client, start_s, errors = Tracker(rig, None), rig.drive.now_s, []
    for tick in range(150):
        rig.station.tick()
        rig.drive.run_until(rig.drive.now_s + late_s)
        if tick % 10 == 0:
            client.send(100 + rig.drive.now_s - start_s, 0)
        rig.drive.run_until(rig.drive.now_s + 0.1 - late_s)
        errors.append(abs(rig.shafts[0] - 100 - rig.drive.now_s + start_s))
    assert max(errors[70:]) < 0.1
    after_deg = rig.run(4)[1] - client.sent[-1][1]
    assert (after_deg.max() < 1.1, after_deg[-1]) == (True, pytest.approx(0, abs=0.01))


@pytest.mark.parametrize("seed", range(4))
def test_other_streams_are_not_recognised_and_not_strayed_from(seed):
    setup = setup_with()
    ours, step_deg, names = follow_other_stream(setup, DAY_S + 1000 * seed, seed)
    glide, _, _ = follow_other_stream(with_follow(setup, "glide"), DAY_S + 1000 * seed, seed)
    assert (names, ours.max() <= glide.max() + step_deg) == (set(), True)
