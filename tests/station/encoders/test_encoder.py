"""Gusts, jams and bad sensors, judged by the simulated shafts and the pulses."""

from concurrent.futures import Future

import numpy as np
import pytest

from skyrotor.config.drive_settings import parked_machine
from skyrotor.config.load import live_part
from skyrotor.errors import SkyrotorError
from skyrotor.mount.alignment.model import Alignment
from skyrotor.setup.setup import Setup
from skyrotor.station.commands import Point, Sender
from tests.support.configs import FAST
from tests.support.encoder_rig import (
    COARSE,
    chip,
    count_error_deg,
    encoder_setup,
    go,
    run_until,
    start_rig,
    uncalibrate,
)
from tests.support.made_up import group, satellites
from tests.support.reference import separation_deg, skyfield_look
from tests.support.rig import Rig, make_setup

MID_PASS = "2026-04-27T15:54"  # of HI-44


def tracking(setup, **more):
    rig = Rig(setup, MID_PASS, **more)
    rig.say("track HI-44")
    rig.run(45)
    return rig


def errors_deg(samples):
    return separation_deg(*samples[1:], *skyfield_look(satellites()[90005], samples[0]))


def slips(rig):
    return rig.status.azimuth_axis.slips + rig.status.elevation_axis.slips


@pytest.mark.parametrize(
    ("axis", "by_deg", "backlash_deg", "encoder"),
    [
        ("azimuth", -10, 0, {}),
        ("azimuth", 10, 1, {"sensor": "mt6701"}),
        ("elevation", -10, 0.5, {"sensor": "as5048b", "gear_ratio": 3}),
        ("elevation", 0.5, 0, {}),
    ],
)
def test_five_seconds_after_a_gust_it_is_back_on_the_target(
    caplog, axis, by_deg, backlash_deg, encoder
):
    gust = {"slips": [{"at_s": 46, "axis": axis, "by_deg": by_deg}]}
    play = {"backlash_deg": backlash_deg}
    rig = tracking(encoder_setup(None, play, encoder, elements=group(), simulator=gust))
    assert errors_deg(rig.run(5.9)).max() > 0.4
    assert errors_deg(rig.run(10)).max() < 0.15
    (line,) = [message for message in caplog.messages if "slipped" in message]
    assert axis in line
    assert float(line.split("by ")[1].split("°")[0]) == pytest.approx(by_deg, abs=0.1)
    assert rig.machine.lost_steps == (0, 0)


def test_with_no_slip_the_pulses_are_those_of_no_encoder(tmp_path):
    plain = make_setup(elements=group(), azimuth=COARSE, elevation=COARSE)
    for name, setup in ("plain", plain), ("fitted", encoder_setup(elements=group())):
        rig = tracking(setup, trace=tmp_path / name)
        rig.run(30)
        rig.close()
    assert rig.status.azimuth_axis.encoder_deg == pytest.approx(rig.shafts[0], abs=0.15)
    assert (tmp_path / "plain").read_bytes() == (tmp_path / "fitted").read_bytes()


def test_wind_within_the_play_is_no_slip():
    rig = Rig(encoder_setup(axis={"backlash_deg": 1}))
    go(rig, 20)
    for by_deg in (0.95, -0.95) * 3:
        rig.machine.shafts[0].slip(by_deg)
        rig.run(3)
    assert slips(rig) == 0


@pytest.mark.parametrize("kind", ["jams", "power_cuts"])
@pytest.mark.parametrize("speed_deg_s", [0.05, 1, 6])
def test_a_shaft_that_does_not_follow_is_a_lasting_fault(tmp_path, kind, speed_deg_s):
    mishap = {kind: [{"at_s": 3, "axis": "elevation"}]}
    rig = start_rig(encoder_setup(tmp_path, {"max_speed_deg_s": speed_deg_s}, simulator=mishap))
    rig.say("goto 0 80")
    took_s = run_until(rig, lambda: rig.status.fault) - 3
    rig.run(3)
    assert rig.machine.lost_steps[1] / 60 <= (3 if took_s > 1 else 6)
    assert "elevation motor has stalled" in rig.status.fault
    assert count_error_deg(rig) < 0.15

    again = start_rig(encoder_setup(tmp_path))
    assert again.say("goto 0 20").startswith("error Nothing moves in a fault. The elevation motor")
    assert again.say("clear") == "ok cleared"
    go(again, 0, 20)
    assert again.shafts[1] == pytest.approx(20, abs=0.15)


def test_a_jam_shows_in_a_creep_too_slow_for_many_slips():
    rig = Rig(encoder_setup(axis={"max_speed_deg_s": 0.01}))
    rig.machine.shafts[0].jams = 1
    rig.say("jog az 20")
    run_until(rig, lambda: rig.status.fault, 300)
    assert rig.machine.lost_steps[0] / 60 < 2


def test_a_jam_stops_homing():
    rig = Rig(encoder_setup(azimuth={"home_pin": 24}))
    go(rig, 30)
    rig.machine.shafts[0].jams = 1
    rig.say("home")
    assert run_until(rig, lambda: rig.status.fault) < 1.5


@pytest.mark.parametrize(("every_ticks", "by_deg"), [(30, -2), (1, -0.3)])
def test_slipping_again_and_again_is_a_stall(every_ticks, by_deg):
    rig = Rig(encoder_setup())
    rig.say("goto 170 0")
    for _ in range(6 if every_ticks > 1 else 45):
        rig.machine.shafts[0].slip(by_deg)
        rig.run(every_ticks / 10)
    assert "azimuth motor has stalled" in rig.status.fault


@pytest.mark.parametrize("released", [False, True])
def test_at_rest_a_held_shaft_is_brought_back_and_a_released_one_is_followed(released):
    rig = Rig(encoder_setup(axis={"release_at_rest": released}))
    go(rig, 20)
    rig.run(5)
    rig.machine.shafts[0].slip(8)
    rig.run(6)
    assert rig.shafts[0] == pytest.approx(28 if released else 20, abs=0.1)
    assert count_error_deg(rig) < 0.1


def test_a_gust_towards_a_keep_out_zone_does_not_lead_into_it():
    zone = {"name": "chimney", "azimuth_deg": [40, 80], "elevation_deg": [0, 30]}
    rig = Rig(encoder_setup(keep_out=[zone]))
    rig.say("jog az 60")
    rig.run(2)
    rig.machine.shafts[0].slip(9)
    assert 39 < rig.run(10)[1].max() < 40.15
    rig.say("goto 35 5")
    rig.run(5)
    rig.machine.shafts[0].slip(8)  # right into it
    rig.run(10)
    assert (rig.shafts, rig.status.fault) == (pytest.approx((35, 5), abs=0.15), None)


def test_a_clients_position_is_rejoined():
    rig = Rig(encoder_setup())
    rig.station.obey(Point(20, 10), Sender("client"))
    rig.run(10)
    rig.machine.shafts[0].slip(-5)
    rig.run(5)
    assert rig.shafts[0] == pytest.approx(20, abs=0.15)


def test_a_released_shaft_is_followed_through_more_than_half_a_turn():
    rig = Rig(encoder_setup(axis={"release_at_rest": True}))
    for _ in range(200):
        rig.machine.shafts[0].slip(2)
        rig.tick()
    rig.run(3)
    assert (rig.status.fault, rig.status.azimuth_deg) == (None, pytest.approx(400, abs=0.25))


def test_a_slip_too_large_to_believe_stops_it_until_someone_gives_the_angle():
    rig = Rig(encoder_setup())
    rig.machine.shafts[0].slip(130)
    rig.run(3)
    assert "too far to believe" in rig.status.fault
    assert "unknown" in rig.say("clear")
    rig.say("position az 127")
    rig.run(3)
    assert (rig.status.fault, rig.status.warnings, rig.shafts[0]) == (None, (), 130)
    assert count_error_deg(rig) < 0.1


@pytest.mark.parametrize(
    ("sensor", "ailment", "value", "words"),
    [
        ("as5600", "has_magnet", False, "no magnet"),
        ("mt6701", "has_magnet", False, "wild"),
        ("as5600", "wild", 0.3, "wild"),
        ("as5600", "stuck", True, "repeats one value"),
        ("mt6701", "stuck", True, "repeats one value"),
        ("as5048b", "drop_outs", 1, "does not answer"),
    ],
)
def test_a_bad_sensor_gives_a_warning_and_no_movement(sensor, ailment, value, words):
    rig = Rig(encoder_setup(encoder={"sensor": sensor}))
    rig.say("goto 60 0")
    rig.run(3)
    healthy = getattr(chip(rig), ailment)
    setattr(chip(rig), ailment, value)
    azimuth_deg = rig.run(20)[1]
    assert (np.diff(azimuth_deg) >= 0).all()
    assert (rig.shafts[0], rig.status.fault, slips(rig)) == (60, None, 0)
    (warning,) = rig.status.warnings
    assert words in warning
    assert rig.status.azimuth_axis.encoder_deg is None

    setattr(chip(rig), ailment, healthy)
    rig.run(5)
    assert rig.status.warnings == ()
    assert rig.status.azimuth_axis.encoder_deg == pytest.approx(60, abs=0.15)


def test_a_sensor_that_sticks_at_a_wrong_value_at_rest_moves_nothing():
    rig = Rig(encoder_setup())
    rig.say("park")
    rig.machine.shafts[0].slip(5)
    chip(rig).read(0x0C, 2)
    chip(rig).stuck = True
    rig.machine.shafts[0].slip(-5)
    rig.run(20)
    assert (rig.shafts[0], slips(rig), len(rig.status.warnings)) == (0, 0, 1)


def test_a_hung_bus_holds_nothing_up():
    rig, asked = Rig(encoder_setup()), []
    worker = rig.controller.encoders["azimuth"].reader._job._worker
    worker.submit = lambda job: asked.append(job) or Future()
    go(rig, 30, 10)
    assert (rig.shafts, len(asked)) == ((30, 10), 1)
    assert "hung" in rig.status.warnings[0]


def test_uncalibrated_it_catches_only_gross_slips_and_jams(tmp_path):
    setup = encoder_setup(tmp_path)
    uncalibrate(setup.config)
    rig = start_rig(setup)
    go(rig, 170, 80)
    rig.machine.shafts[1].slip(1)
    go(rig, 20, 20)
    assert slips(rig) == 0
    assert "not calibrated" in rig.status.warnings[0]
    rig.machine.shafts[1].slip(9)  # this sensor counts backwards
    rig.run(6)
    assert rig.shafts[1] == pytest.approx(21, abs=0.5)
    rig.machine.shafts[0].jams = 1
    rig.say("goto 100 20")
    assert run_until(rig, lambda: rig.status.fault) < 2


def test_a_home_switch_outranks_a_magnet_that_has_slipped(tmp_path):
    setup = encoder_setup(tmp_path, azimuth={"home_pin": 24})
    rig = start_rig(setup)
    run_until(rig, lambda: rig.status.mode == "idle")
    rig.run(3)
    assert rig.status.warnings == ()
    rig.say("home")
    shaft_deg = chip(rig)._shaft_deg
    chip(rig)._shaft_deg = lambda: shaft_deg() + 7
    run_until(rig, lambda: rig.status.mode == "idle")
    go(rig, 30)
    assert (rig.shafts[0], slips(rig)) == (30, 0)
    assert "disagrees" in rig.status.warnings[0]
    assert "disagrees" in start_rig(setup).status.warnings[0]


def test_a_simulator_table_of_mishaps_alone_keeps_the_saved_alignment(tmp_path):
    gust, saved = {"slips": [{"at_s": 1, "axis": "azimuth", "by_deg": 3}]}, Alignment(60)
    gusty, crooked = make_setup(simulator=gust), make_setup(simulator=gust | {"skew_deg": 1})
    assert Setup(gusty.config, gusty.catalog, saved).simulated_alignment == saved
    assert Setup(crooked.config, gusty.catalog, saved).simulated_alignment == Alignment(skew_deg=1)
    rig = Rig(gusty, machine=parked_machine(gusty.config))
    rig.run(5)
    assert (rig.shafts[0], rig.status.azimuth_deg) == (3, 0)  # with no encoder, it stays

    edited = encoder_setup(simulator=gust).config
    kept, waiting = live_part(make_setup(azimuth=COARSE, elevation=COARSE).config, edited, tmp_path)
    assert waiting == ["azimuth.encoder", "elevation.encoder", "simulator.slips"]
    assert (kept.has_encoders, kept.simulator.slips) == (False, ())


def test_config_errors_name_their_cause():
    real = {"steps_per_rev": 200, "gear_ratio": 54, "min_deg": 0, "max_deg": 90}
    pins = {
        "driver": {"backend": "gpiod"},
        "azimuth": {"step_pin": 17, "dir_pin": 27},
        "elevation": {"step_pin": 22, "dir_pin": 23},
    }
    with pytest.raises(SkyrotorError, match="share a bus and an address"):
        encoder_setup(axis=real, **pins)
    with pytest.raises(SkyrotorError, match="on bus 1, uses that pin"):
        encoder_setup(axis=real, **pins | {"azimuth": {"step_pin": 2, "dir_pin": 27}})
    with pytest.raises(SkyrotorError, match="Did you mean address"):
        encoder_setup(encoder={"adress": 54})
    with pytest.raises(SkyrotorError, match="no use for encoder"):
        encoder_setup(elevation={"fixed_deg": 20})


@pytest.mark.parametrize("wrong_deg", [69, 150])
def test_a_live_sensor_that_dwells_on_a_wrong_angle_moves_nothing(wrong_deg):
    """As an AS5600 was seen to: Seeed-Studio/Seeed_Arduino_AS5600, report 3."""
    rig = Rig(encoder_setup())
    go(rig, 100)
    shaft_deg = chip(rig)._shaft_deg
    for dwell_s in (1.4, 0.7, 1.2, 8, 1.4):
        chip(rig)._shaft_deg = lambda: shaft_deg() + wrong_deg
        assert set(rig.run(dwell_s)[1]) == {100}
        chip(rig)._shaft_deg = shaft_deg
        rig.run(1.1)
    assert (rig.shafts[0], rig.status.fault, slips(rig)) == (100, None, 0)
    assert "wild" in rig.status.warnings[0]

    rig.run(62)
    rig.machine.shafts[0].slip(20)
    rig.run(10)
    assert (rig.shafts[0], rig.status.warnings) == (pytest.approx(100, abs=0.15), ())


@pytest.mark.parametrize(("top_deg", "arrives"), [(89.9, False), (89.4, True)])
def test_no_route_leads_where_a_corrected_count_will_not_go(top_deg, arrives):
    mast = {"name": "mast", "azimuth_deg": [100, 120], "elevation_deg": [0, top_deg]}
    rig = Rig(encoder_setup(None, FAST, keep_out=[mast]))
    go(rig, 50, 40)
    rig.machine.shafts[1].slip(5)
    rig.run(5)
    assert rig.say("goto 200 40").startswith("ok") == arrives
    rig.run(10)
    assert rig.shafts == pytest.approx((200 if arrives else 50, 40), abs=0.15)


def test_a_stow_through_a_gap_that_a_corrected_count_cannot_use_stops_at_the_zone():
    mast = {"name": "mast", "azimuth_deg": [40, 60], "elevation_deg": [0, 89.9]}
    elevation = {"max_deg": 90, "park_deg": 90}
    axis = {"max_speed_deg_s": 20, "max_accel_deg_s2": 60, "max_deg": 360}
    rig = Rig(encoder_setup(None, axis, keep_out=[mast], elevation=elevation))
    go(rig, 100, 90)
    go(rig, 100, 80)
    rig.machine.shafts[1].slip(1)
    rig.run(5)
    rig.say("stow")
    rig.run(15)
    assert rig.shafts == pytest.approx((60, 90), abs=0.5)
    assert rig.status.activity == "stopped short by a keep-out zone"
