"""`doctor --move` with the real step process, judged by the simulated shafts."""

import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from unittest.mock import Mock

import pytest

from skyrotor.cli.checks import move
from skyrotor.config.axis import AxisConfig
from skyrotor.config.drive_settings import drive_settings
from skyrotor.config.load import load_config
from skyrotor.daemon.launch import SHAFT_FILE
from skyrotor.drive.gpio.pins import input_pins
from skyrotor.drive.settings import Switch
from skyrotor.drive.simulator.machine import Machine
from skyrotor.drive.simulator.shaft import map_shafts, read_shaft_angles
from skyrotor.errors import SkyrotorError
from skyrotor.state.position import SavedPosition, Start, load_starts
from tests.support.configs import FAST, write_config
from tests.support.daemon import SKYROTOR, wait_for

SHORT = FAST | {"max_deg": 1}


def shafts(folder):
    try:
        return read_shaft_angles(folder / "state" / SHAFT_FILE)
    except (OSError, SkyrotorError):  # not made yet
        return 0.0, 0.0


def stored(folder):
    if not (path := folder / "state/simulated-position.json").exists():
        return None
    saved = SavedPosition.model_validate_json(path.read_text())
    return saved.azimuth, saved.elevation


def trial(folder, **tables):
    path = write_config(folder, **tables)
    return {finding.check: finding for finding in move.try_motors(load_config(path), path)}


@pytest.mark.parametrize(
    ("axis", "at_deg", "by_deg"),
    [
        ({}, 0, 10),
        ({}, 445, -10),
        ({"max_deg": 6}, 2, 4),
        ({"max_deg": 6}, 4, -4),
        ({"max_speed_deg_s": 0.2}, 0, 1),
        ({"home_pin": 24, "home_deg": 450}, 430, -10),
        ({"home_pin": 24, "home_deg": 450}, 5, 10),
    ],
)
def test_the_turn_stays_within_travel(axis, at_deg, by_deg):
    assert move.plan_turn("azimuth", AxisConfig(**axis), Start(at_deg)).by_deg == by_deg


def test_an_axis_outside_its_travel_is_not_moved():
    with pytest.raises(SkyrotorError, match="outside its travel"):
        move.plan_turn("azimuth", AxisConfig(), Start(-30))


def test_each_axis_goes_out_and_back_and_none_homes(tmp_path, monkeypatch):
    seen = []

    def look(text):
        if text.startswith("..."):
            seen.append((shafts(tmp_path), [axis.trusted for axis in stored(tmp_path)]))

    monkeypatch.setattr(move, "say", look)
    monkeypatch.setattr(move, "_PAUSE_S", 0)
    found = trial(tmp_path, azimuth=SHORT | {"home_pin": 24}, elevation=SHORT | {"park_deg": 1})
    assert seen == [(pytest.approx((1, 1)), [False] * 2), (pytest.approx((0, 0)), [False] * 2)]
    assert shafts(tmp_path) == pytest.approx((0, 1))
    assert [(axis.angle_deg, axis.trusted) for axis in stored(tmp_path)] == [(0, False), (1, True)]
    assert load_starts(load_config(tmp_path / "config.toml"))[0].doubt == "this is the first start"
    assert "azimuth home switch (GPIO 24) is pressed" in found["switches"].text
    assert "1° clockwise" in found["move_azimuth"].text
    assert "1° down" in found["move_elevation"].text
    assert "azimuth.invert_dir = true" in found["move_azimuth"].remedy


def fit_home_switch(monkeypatch, fitted):
    """Give the simulated azimuth this switch, whatever the config says."""

    def open_pins(settings, clock):
        azimuth, elevation = settings.axes
        homing = replace(azimuth.homing, switch=Switch(24, fitted != "open"))
        machine = Machine(
            replace(settings, axes=(replace(azimuth, homing=homing), elevation)), clock
        )
        if fitted == "cut":
            machine.switches["az_home"].forced = True  # an open circuit
        return machine

    monkeypatch.setattr(move, "open_pins", open_pins)
    monkeypatch.setattr(move, "_PAUSE_S", 0)
    monkeypatch.setattr(move, "SPEED_DEG_S", 15)


@pytest.mark.parametrize(
    ("configured", "fitted", "at_deg", "status", "words"),
    [
        ("closed", "closed", 0, "ok", "right way round"),
        ("closed", "closed", 90, "ok", "whole"),
        ("open", "open", 0, "ok", "right way round"),
        ("open", "closed", 0, "failed", 'azimuth.home_switch = "normally-closed"'),
        ("open", "closed", 90, "failed", 'azimuth.home_switch = "normally-closed"'),
        ("closed", "open", 0, "failed", 'azimuth.home_switch = "normally-open"'),
        ("closed", "open", 90, "failed", 'azimuth.home_switch = "normally-open"'),
        ("closed", "cut", 0, "failed", "cut wire"),
        ("open", "cut", 0, "warning", "cut wire"),
    ],
)
def test_a_home_switch_that_would_mislead_homing_is_caught(
    tmp_path, monkeypatch, configured, fitted, at_deg, status, words
):
    fit_home_switch(monkeypatch, fitted)
    map_shafts(str(tmp_path / "state" / SHAFT_FILE), (at_deg, 0))
    azimuth = FAST | {"home_pin": 24, "home_switch": f"normally-{configured}"}
    found = trial(tmp_path, azimuth=azimuth, elevation=SHORT)["home_azimuth"]
    assert found.status == status
    assert words in f"{found.text} {found.remedy}"
    assert shafts(tmp_path) == pytest.approx((at_deg, 0))  # so no step was lost against a stop


def test_a_turn_towards_home_is_judged_the_other_way_round(tmp_path, monkeypatch):
    fit_home_switch(monkeypatch, "open")
    azimuth = SHORT | {"home_pin": 24, "home_deg": 0.25, "park_deg": 1}
    assert trial(tmp_path, azimuth=azimuth, elevation=SHORT)["home_azimuth"].status == "ok"


def test_a_turn_too_short_to_leave_the_cam_only_warns():
    found = move.judge_home("azimuth", Switch(24, True), (True, True), 2, by_hand=True)
    assert found.status == "warning"


def test_a_press_by_hand_proves_a_normally_open_switch(tmp_path, monkeypatch):
    show_switches = move.show_switches

    def look_at_a_pressed_switch(settings, seen_pressed):
        with monkeypatch.context() as patch:
            patch.setattr(move.Contact, "touched", lambda _: True)
            return show_switches(settings, seen_pressed)

    monkeypatch.setattr(move, "show_switches", look_at_a_pressed_switch)
    azimuth = SHORT | {"home_pin": 24, "home_deg": -1}
    assert trial(tmp_path, azimuth=azimuth, elevation=SHORT)["home_azimuth"].status == "ok"


def test_a_home_switch_that_is_also_a_limit_is_judged_too(tmp_path):
    azimuth = SHORT | {"home_pin": 24, "min_limit_pin": 24, "home_switch": "normally-closed"}
    found = trial(tmp_path, azimuth=azimuth, elevation=SHORT)
    assert "right way round" in found["home_azimuth"].text


def test_on_real_pins_only_the_home_switches_are_taken_from_the_step_process(tmp_path, monkeypatch):
    path = write_config(tmp_path, azimuth={"home_pin": 24, "max_limit_pin": 16})
    settings = replace(drive_settings(load_config(path), None), backend="gpiod")
    monkeypatch.setattr(move, "open_hardware", opened := Mock())
    with move.home_contacts(settings) as homes:
        assert input_pins(move._without_homes(settings, homes)) == [16]
    opened.assert_called_once_with("gpiod", {}, [24])
    opened.return_value.close.assert_called_once()


def test_a_pressed_limit_switch_stops_the_trial(tmp_path):
    map_shafts(str(tmp_path / "state" / SHAFT_FILE), (2.5, 0))
    found = trial(tmp_path, azimuth=SHORT | {"max_limit_pin": 24})
    assert found["move"].status == "failed"
    assert "limit switch" in found["move"].text
    assert shafts(tmp_path) == (2.5, 0)


def test_nothing_moves_if_the_position_cannot_be_withdrawn(tmp_path):
    (tmp_path / "state" / "simulated-position.json").mkdir(parents=True)
    assert "Cannot write" in trial(tmp_path)["move"].text
    assert shafts(tmp_path) == (0, 0)


def test_at_a_terminal_it_waits_for_consent(tmp_path, monkeypatch):
    master, slave = os.openpty()
    with os.fdopen(slave) as keyboard, os.fdopen(master, "wb", 0) as keys:
        monkeypatch.setattr(sys, "stdin", keyboard)
        keys.write(b"\x04")
        with pytest.raises(KeyboardInterrupt):
            trial(tmp_path)
    assert stored(tmp_path) is None


def test_ctrl_c_brakes_and_stores_the_true_angle(tmp_path):
    path = write_config(tmp_path, azimuth=FAST)
    command = [*SKYROTOR, "doctor", "--move", "--json", "--config", path]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as doctor:
        wait_for(lambda: shafts(tmp_path)[0] > 0.2, 60)
        doctor.send_signal(signal.SIGINT)
        result = json.loads(doctor.communicate(timeout=60)[0])
    assert doctor.returncode == 1
    [failure] = [finding for finding in result["findings"] if finding["status"] == "failed"]
    assert "interrupted" in failure["text"]
    azimuth = stored(tmp_path)[0]
    assert azimuth.trusted
    assert azimuth.angle_deg == pytest.approx(shafts(tmp_path)[0])
    assert azimuth.angle_deg > 0.2
