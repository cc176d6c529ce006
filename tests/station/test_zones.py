"""Keep-out zones in a whole station, judged by the pins and the simulated shafts."""

from dataclasses import replace

import numpy as np
import pytest

from skyrotor.config.drive_settings import parked_machine
from skyrotor.drive.interface import Home, Setpoint, Steer
from skyrotor.drive.settings import SimulatedAxis
from skyrotor.mount.alignment.model import Alignment
from skyrotor.state.position import Start
from skyrotor.state.storage import Storage
from skyrotor.station import commands
from tests.support.made_up import group
from tests.support.rig import Rig, make_setup
from tests.support.zone_trial import Trial
from tests.support.zones import CHIMNEY, inside

QUICK = {"gear_ratio": 2.25, "max_speed_deg_s": 60, "max_accel_deg_s2": 120}  # 10 steps a degree
WALL = {"name": "wall", "azimuth_deg": [30, 60], "elevation_deg": [0, 90]}


def setup_with(zones, azimuth=None, elevation=None):
    return make_setup(
        keep_out=zones, azimuth=QUICK | (azimuth or {}), elevation=QUICK | (elevation or {})
    )


def do(rig, line, seconds=10, zones=(CHIMNEY,)):
    reply = rig.say(line)
    assert not inside(zones, *rig.run(seconds)[1:]).any()
    return reply


def test_a_corner_between_two_steps_does_not_strand_the_boom():
    zones = [
        {"name": "tree", "azimuth_deg": [100, 120], "elevation_deg": [0, 47.2]},
        {"name": "mast", "azimuth_deg": [150, 170], "elevation_deg": [0, 48.1]},
    ]
    coarse = {"gear_ratio": 1.8, "microsteps": 1}
    rig = Rig(setup_with(zones, coarse, coarse))
    do(rig, "goto 110 49", zones=zones)
    do(rig, "goto 130 10", zones=zones)
    do(rig, "goto 200 10", zones=zones)
    do(rig, "goto 50 10", zones=zones)
    do(rig, "goto 200 10", zones=zones)
    assert rig.shafts == (200, 10)


def lost_rig(at_deg, **axes):
    setup = setup_with([CHIMNEY], **axes)
    machine = replace(parked_machine(setup.config), axes=tuple(SimulatedAxis(a, 0) for a in at_deg))
    return Rig(setup, machine=machine, storage=Storage([Start(0.0, "it was moving")] * 2))


@pytest.mark.parametrize("routing", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_the_boom_is_never_inside_a_zone(seed, routing, tmp_path):
    pulses, trespasses = Trial(seed, tmp_path / "pins.vcd", routing=routing).run(5)
    assert pulses > 300
    assert trespasses == 0


def test_with_neither_routing_nor_the_guard_it_is(tmp_path):
    assert Trial(1, tmp_path / "pins.vcd", routing=False, guard=False).run(5)[1] > 0


def test_goto_park_and_stow_go_over_it_and_come_down_again():
    rig = Rig(setup_with([CHIMNEY], {"stow_deg": 150}))
    for line, shafts, activity in [
        ("goto 200 0", (200, 0), "holding"),
        ("park", (0, 0), "parked"),
        ("stow", (150, 0), "stowed"),
    ]:
        do(rig, line)
        assert (rig.shafts, rig.status.activity) == (pytest.approx(shafts), activity)


def test_jogs_and_turns_stop_short_and_a_goto_into_it_is_refused():
    rig = Rig(setup_with([CHIMNEY]))
    assert 'short of the keep-out zone "chimney"' in do(rig, "jog az 170")
    assert rig.shafts == pytest.approx((99.9, 0))
    assert 'inside the keep-out zone "chimney"' in do(rig, "goto 120 10", 1)
    do(rig, "goto 120 60")
    rig.station.obey(commands.Turn("elevation", -1), commands.Sender("pad"))
    rig.run(3)
    assert rig.shafts == pytest.approx((120, 30.1))


def test_a_client_is_followed_along_the_edge_even_if_it_names_only_azimuth():
    rig = Rig(setup_with([CHIMNEY]))
    for azimuth_deg, shafts in [(105, (99.9, 0)), (135, (140.1, 0)), (80, (80, 0))]:
        rig.station.obey(commands.Point(azimuth_deg, None), commands.Sender("client"))
        assert not inside([CHIMNEY], *rig.run(7)[1:]).any()
        assert rig.shafts == pytest.approx(shafts)


def test_beyond_a_wall_it_takes_another_winding_or_says_that_there_is_none():
    rig = Rig(setup_with([WALL], {"park_deg": 70, "stow_deg": 0}))
    do(rig, "goto 10 10", zones=[WALL])
    assert rig.shafts == pytest.approx((370, 10))
    assert "no way" in do(rig, "goto 425 10", 1)
    do(rig, "stow", zones=[WALL])
    assert rig.shafts == pytest.approx((60.1, 0))
    assert rig.status.activity == "stopped short by a keep-out zone"


def test_a_clients_stream_beyond_a_wall_costs_no_search(monkeypatch):
    setup = setup_with([WALL], {"max_deg": 360})
    assert setup.mount.zones is setup.config.zones()  # so one survey serves all
    rig = Rig(setup)
    monkeypatch.setattr(type(setup.mount.zones), "route", None)
    for azimuth_deg in range(200, 205):
        rig.station.obey(commands.Point(azimuth_deg, 10), commands.Sender("client"))
        rig.run(1)
    assert rig.shafts == pytest.approx((29.9, 10))


def test_a_flipped_scheduled_pass_on_a_crooked_mount_keeps_out_and_homes_again():
    zones = [CHIMNEY, {"name": "mast", "azimuth_deg": [183, 195], "elevation_deg": [0, 40]}]
    setup = make_setup(
        elements=group(),
        keep_out=zones,
        azimuth={"gear_ratio": 2.25, "home_pin": 5},
        elevation={"gear_ratio": 2.25, "home_pin": 6, "max_deg": 180},
        controller={"tick_hz": 5},
        schedule={"targets": [90003], "rehome_after_passes": 1},
    )
    crooked = Alignment(azimuth_offset_deg=3, elevation_offset_deg=1)
    rig = Rig(replace(setup, alignment=crooked), "2026-04-27T05:41")
    assert not inside(zones, *rig.run(400)[1:]).any()
    assert 'skirts the keep-out zone "mast", flipped' in rig.status.activity
    assert not inside(zones, *rig.run(480)[1:]).any()
    assert (rig.status.mode, rig.drive.report().axes[0].lost_steps) == ("parked", 0)


def test_from_inside_there_is_only_the_shortest_way_out():
    rig = Rig(setup_with([]))
    do(rig, "goto 120 25", zones=[])
    rig.station.offer_setup(setup_with([CHIMNEY]))
    rig.run(2)
    assert rig.shafts == pytest.approx((120, 25))
    assert 'inside the keep-out zone "chimney"' in rig.status.warnings[0]
    for line in ("jog el -1", "jog az 30"):
        assert "`jog el +5.2`" in rig.say(line)
    do(rig, "jog el 1", 2, zones=[])
    assert rig.shafts == pytest.approx((120, 26))
    rig.say("park")
    _, azimuth_deg, elevation_deg = rig.run(6)
    within = inside([CHIMNEY], azimuth_deg, elevation_deg)
    assert (azimuth_deg[within] == 120).all()
    assert (np.diff(elevation_deg[within]) >= 0).all()
    assert (rig.shafts, rig.status.warnings) == (pytest.approx((0, 0)), ())


def test_the_engine_alone_allows_only_the_way_out():
    rig = Rig(setup_with([]))
    do(rig, "goto 120 25", zones=[])
    rig.station.offer_setup(setup_with([CHIMNEY]))
    rig.tick()
    for goal_deg, shafts in [((0, 0), (120, 25)), ((50, 28), (120, 28)), ((50, 40), (50, 40))]:
        for _ in range(40):
            rig.drive.send(Steer(tuple(Setpoint(0.0, angle_deg) for angle_deg in goal_deg)))
            rig.drive.run_until(rig.drive.now_s + 0.1)
        assert rig.shafts == pytest.approx(shafts)


@pytest.mark.parametrize("at_deg", [(200, 5), (120, 40), (440, 0)])
def test_a_lost_rotator_homes_elevation_first_if_its_switch_is_above_the_zones(at_deg):
    rig = lost_rig(at_deg, azimuth={"home_pin": 5}, elevation={"home_pin": 6, "home_deg": 90})
    assert not inside([CHIMNEY], *rig.run(35)[1:]).any()
    assert (rig.status.mode, rig.shafts) == ("idle", pytest.approx((0, 90), abs=0.15))


def test_with_no_sure_order_it_waits_for_a_person():
    rig = lost_rig((200, 5), azimuth={"home_pin": 5}, elevation={"home_pin": 6})
    assert "homing might take the boom through" in do(rig, "park", 2)
    assert rig.shafts == pytest.approx((200, 5))
    assert "watch it" in do(rig, "home", 25)
    assert (rig.status.mode, rig.shafts) == ("idle", pytest.approx((0, 30.1), abs=0.15))


def test_known_shafts_are_led_to_their_switches_and_the_engine_refuses_any_other_way():
    rig = Rig(setup_with([CHIMNEY], {"home_pin": 5}, {"home_pin": 6}))
    do(rig, "goto 120 50")
    assert "clear of the keep-out zones" in do(rig, "home", 30)
    assert rig.status.mode == "idle"
    assert [axis.lost_steps for axis in rig.drive.report().axes] == [0, 0]
    do(rig, "goto 200 10")
    rig.drive.send(Home("azimuth"))
    rig.run(2)
    assert ("chimney" in rig.status.fault, rig.shafts) == (True, pytest.approx((200, 10)))
