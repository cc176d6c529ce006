"""The checks, on imitations of a Pi's system files."""

import json
import os
import struct
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from skyrotor.cli.checks import access as service_files
from skyrotor.cli.checks import board as board_checks
from skyrotor.cli.checks.access import check_devices, check_position, check_state
from skyrotor.cli.checks.board import (
    check_backend,
    check_board,
    check_boot_levels,
    check_pins,
    check_priority,
    check_serial,
    check_step_rate,
)
from skyrotor.cli.checks.computer import SERVICE_UNIT, Computer, User
from skyrotor.cli.checks.pointing import check_clock, check_elements
from skyrotor.cli.commands import check
from skyrotor.cli.commands import doctor as report
from skyrotor.config import locate
from skyrotor.config.load import load_config
from skyrotor.drive.gpio import header as board
from skyrotor.drive.gpio import header as holders
from skyrotor.drive.process.step_rate import StepRate
from skyrotor.state.folder import locked_state
from tests.support import gpio_fakes, tables
from tests.support.configs import write_config
from tests.support.element_server import ElementServer, whole

GEAR = {"steps_per_rev": 200, "microsteps": 8, "gear_ratio": 54, "min_deg": 0, "max_deg": 90}
REAL = {
    "driver": {"backend": "gpiod"},
    "azimuth": GEAR | {"step_pin": 17, "dir_pin": 27, "enable_pin": 5},
    "elevation": GEAR | {"step_pin": 22, "dir_pin": 23, "enable_pin": 6},
}
ISS = """\
1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927
2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537
"""
ISS_EPOCH_S = 1_221_913_540
STRANGER = User("This user", 54321, frozenset())


def rate(steps_per_s, real_time=True):
    return StepRate(steps_per_s, 200e-6, real_time)


def pi(folder, model=4, files=(), user=None):
    """A file whose text begins with -> is a link."""
    tree = {
        "proc/device-tree/model": f"Raspberry Pi {model} Model B Rev 1.0\0",
        "proc/device-tree/compatible": f"raspberrypi,{model}-model-b\0brcm,bcm{2707 + model}\0",
        "etc/group": f"gpio:x:{os.getegid()}:\nbroken line\n",
    }
    for name, text in (tree | dict(files)).items():
        path = folder / "root" / name.lstrip("/")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.symlink_to(text[2:]) if text.startswith("->") else path.write_text(text)
    return Computer(folder / "root", *filter(None, [user]))


def config(folder, **tables):
    return load_config(write_config(folder, **tables))


@pytest.fixture
def header(monkeypatch, tmp_path):
    header = gpio_fakes.Header()
    modules = gpio_fakes.gpiod_modules(header) | {
        "RPi": SimpleNamespace(GPIO=gpio_fakes.RpiGpio(header)),
    }
    for name, module in modules.items():
        monkeypatch.setitem(sys.modules, name, module)
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "mock")
    monkeypatch.setattr(board, "DEVICES", tmp_path / "root/dev")
    monkeypatch.setattr(holders, "ioctl", header.ioctl)
    return header


def test_board(tmp_path):
    assert "Raspberry Pi 4 Model B Rev 1.0." in check_board(pi(tmp_path), True).text
    assert check_board(Computer(tmp_path), False).status == "ok"
    assert check_board(Computer(tmp_path), True).status == "failed"


@pytest.mark.parametrize(
    ("backend", "model", "chip", "status"),
    [
        ("gpiod", 5, 11, "ok"),
        ("gpiod", 5, 0, "failed"),
        ("gpiozero", 4, 0, "ok"),
        ("rpi-gpio", 4, 0, "ok"),
        ("rpi-gpio", 5, 11, "failed"),
        ("mock", 4, 0, "warning"),
    ],
)
def test_backend_is_opened_but_no_pin_is_touched(tmp_path, header, backend, model, chip, status):
    computer = pi(tmp_path, model, {f"dev/gpiochip{chip}": ""})
    tables = REAL | {"driver": {"backend": backend}}
    assert check_backend(computer, config(tmp_path, **tables)).status == status
    assert (header.driven, header.pulled_up) == ({}, set())


def test_a_pin_that_another_program_holds(quick, tmp_path, header):
    path = write_config(tmp_path, **REAL)
    assert check_pins(load_config(path)).status == "skipped"
    computer = pi(tmp_path, 5, {"dev/gpiochip0": "", "dev/gpiochip11": ""})
    assert check_pins(load_config(path)).status == "ok"
    header.holders = {27: "fan"}
    [finding] = [f for f in report.all_findings(computer, path, move=False) if f.check == "pins"]
    assert finding[1:3] == ("failed", 'GPIO 27 (azimuth.dir_pin) is held by "fan".')


@pytest.mark.parametrize(
    ("consumer", "running", "status"),
    [("skyrotor", True, "ok"), ("lg", True, "ok"), ("lg", False, "failed"), ("w1", True, "failed")],
)
def test_the_running_skyrotor_may_hold_pins(
    tmp_path, header, monkeypatch, consumer, running, status
):
    pi(tmp_path, 5, {"dev/gpiochip11": ""})
    monkeypatch.setattr(board_checks, "is_claimed", lambda _: running)
    header.holders = {5: consumer}
    assert check_pins(config(tmp_path, **REAL)).status == status


def test_missing_library(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiod", None)
    finding = check_backend(pi(tmp_path), config(tmp_path, **REAL))
    assert finding.status == "failed"
    assert "not installed" in finding.text


@pytest.mark.parametrize(
    ("axis", "status"),
    [
        ({"enable_pin": 16}, "warning"),
        ({"enable_pin": 16, "enable_active": "high"}, "ok"),
        ({"enable_pin": 5, "enable_active": "high"}, "warning"),
        ({"coil_pins": [8, 9, 10, 11]}, "warning"),
    ],
)
def test_boot_levels(tmp_path, axis, status):
    assert check_boot_levels(config(tmp_path, azimuth=axis)).status == status


def test_devices_are_judged_for_the_user_and_the_service(tmp_path):
    files = {"dev/gpiochip0": "", SERVICE_UNIT: "", "etc/passwd": "skyrotor:x:54322:54322::/:\n"}
    computer = pi(tmp_path, files=files, user=STRANGER)
    chip = computer.path("/dev/gpiochip0")
    if os.geteuid() == 0:
        os.chown(chip, 0, 997)
        computer.path("/etc/group").write_text("gpio:x:997:\n")
    chip.chmod(0o660)
    real = config(tmp_path, **REAL)
    [finding] = check_devices(computer, real, [STRANGER, computer.service_user()])
    assert (finding.status, finding.text) == ("failed", "This user may not use /dev/gpiochip0.")
    assert "usermod -aG gpio $USER" in finding.remedy
    assert [f.status for f in check_devices(computer, real, [computer.service_user()])] == ["ok"]


MINI = {"dev/ttyS0": "", "dev/serial0": "->ttyS0", "dev/ttyAMA0": "", "dev/serial1": "->ttyAMA0"}
DEBUG = {"dev/ttyAMA10": "", "dev/serial0": "->ttyAMA10"}
GETTY = "etc/systemd/system/getty.target.wants/serial-getty@ttyS0.service"


@pytest.mark.parametrize(
    ("model", "files", "port", "status", "remedy"),
    [
        (4, {}, "serial0", "failed", "enable_uart=1"),
        (5, DEBUG, "ttyAMA0", "failed", "uart0-pi5"),
        (5, DEBUG, "serial0", "warning", "uart0-pi5"),
        (4, MINI, "ttyAMA0", "failed", "/dev/serial0"),
        (4, {}, "ttyUSB0", "warning", "Plug it in"),
        (4, MINI | {"proc/cmdline": "console=ttyS0,115200 ro"}, "serial0", "failed", "raspi"),
        (4, MINI | {"proc/cmdline": "ro console=serial0,115200"}, "ttyS0", "failed", "raspi"),
        (4, MINI | {GETTY: "->gone"}, "serial0", "failed", "disable --now serial-getty@ttyS0"),
    ],
)
def test_serial_problems(tmp_path, model, files, port, status, remedy):
    findings = check_serial(pi(tmp_path, model, files), f"/dev/{port}")
    [problem] = [finding for finding in findings if finding.status != "ok"]
    assert problem.status == status
    assert remedy in problem.remedy


def test_a_console_on_another_port_does_no_harm(tmp_path):
    files = DEBUG | {"dev/ttyAMA1": "", "proc/cmdline": "console=ttyAMA10,115200 console=tty1"}
    assert [f.status for f in check_serial(pi(tmp_path, 5, files), "/dev/ttyAMA1")] == ["ok", "ok"]


def test_state_folder(tmp_path):
    computer = pi(tmp_path, files={"var/lib/skyrotor/alignment.json": ""})
    state = computer.path("/var/lib/skyrotor")
    service = User("The service", 54322, frozenset([state.stat().st_gid]))
    assert check_state(computer, state / "not" / "made", None).status == "ok"
    assert check_state(computer, state / "alignment.json", None).status == "failed"
    state.chmod(0o770)
    assert check_state(Computer(computer.root, STRANGER), state, None).status == "failed"
    (state / "alignment.json").chmod(0o600)
    assert "may not use" in check_state(computer, state, service).text
    (state / "alignment.json").chmod(0o640)
    assert check_state(computer, state, service).status == "ok"
    assert "ReadWritePaths" in check_state(computer, tmp_path / "other", service).remedy
    assert [path.name for path in state.iterdir()] == ["alignment.json"]


@pytest.mark.parametrize(("text", "status"), [("{", "warning"), ('{"version": 2}', "failed")])
def test_unusable_position(tmp_path, text, status):
    (tmp_path / "position.json").write_text(text)
    assert check_position(config(tmp_path, state_dir=".", **REAL)).status == status


def test_clock_fails_only_where_tracking_waits_for_it(tmp_path):
    assert check_clock(1.024, config(tmp_path, **REAL)).status == "ok"
    assert check_clock(16, config(tmp_path, **REAL)).status == "failed"
    assert check_clock(16, config(tmp_path)).status == "warning"
    trusting = config(tmp_path, controller={"wait_for_clock": False}, **REAL)
    assert check_clock(16, trusting).status == "warning"
    assert "over a second" in check_clock(3, config(tmp_path, **REAL)).text


def test_a_state_folder_in_memory_is_told(tmp_path):
    mounts = f"1 0 0:1 / {tmp_path} rw - tmpfs none rw"
    finding = check_state(pi(tmp_path, files={"/proc/self/mountinfo": mounts}), tmp_path, None)
    assert (finding.status, "a reboot forgets" in finding.text) == ("warning", True)


@pytest.mark.parametrize(
    ("days", "status", "words"),
    [(2, "ok", "2.0 days old"), (30, "warning", "30.0 days old"), (-30, "warning", "ahead")],
)
def test_age_of_elements(tmp_path, days, status, words):
    (tmp_path / "iss.tle").write_text(ISS)
    given = config(tmp_path, elements={"sources": ["iss.tle"]})
    [finding] = check_elements(given, ISS_EPOCH_S + days * 86_400)
    assert finding.status == status
    assert words in finding.text


@pytest.mark.parametrize(
    ("days", "status", "words"),
    [(-3, "ok", "lasts until"), (0, "warning", "ends at"), (3, "warning", "ended at")],
)
def test_end_of_a_table(tmp_path, days, status, words):
    (tmp_path / "hub.oem").write_text(tables.oem_kvn(tables.segment(tables.times(1))))
    given = config(tmp_path, elements={"sources": ["hub.oem"]})
    [finding] = check_elements(given, tables.START_S + days * 86_400)
    assert finding.status == status
    assert words in finding.text


def test_elements_are_never_downloaded(tmp_path):
    with ElementServer(whole(ISS)) as server:
        [finding] = check_elements(config(tmp_path, elements={"sources": [server.url]}), 0)
        assert not server.requests
    assert "catalog --update" in finding.text


def test_step_rate_against_the_need(tmp_path):
    real = config(tmp_path, **REAL)  # needs 1440
    statuses = [check_step_rate(rate(held), real).status for held in (0, 1000, 2000, 3200)]
    assert statuses == ["failed", "failed", "warning", "ok"]
    assert "max_speed_deg_s to 2.08" in check_step_rate(rate(1000), real).remedy
    assert check_step_rate(rate(0), config(tmp_path)).status == "warning"
    assert check_step_rate(rate(0, real_time=False), real).status == "warning"
    assert check_priority(rate(5000, real_time=False), False).status == "warning"


@pytest.fixture
def quick(monkeypatch, tmp_path):
    monkeypatch.setattr(report, "measure_step_rate", lambda _: rate(5000))
    monkeypatch.setattr(locate, "SYSTEM_CONFIG", tmp_path / "none.toml")


def test_no_config_is_only_a_warning(quick, capsys):
    assert report.examine(None, move=False, as_json=False)
    assert "skyrotor init" in capsys.readouterr().out
    assert not report.examine(None, move=True, as_json=False)


def test_broken_config_fails_and_the_rest_goes_on(quick, tmp_path, capsys):
    path = write_config(tmp_path, station={"latitude_deg": 209})
    assert not report.examine(path, move=False, as_json=True)
    result = json.loads(capsys.readouterr().out)
    statuses = {finding["check"]: finding["status"] for finding in result["findings"]}
    assert (result["ok"], statuses["config"], statuses["step_rate"]) == (False, "failed", "ok")


def test_beside_a_daemon_nothing_is_measured_or_moved(quick, tmp_path, header):
    path, computer = write_config(tmp_path, **REAL), pi(tmp_path, 5, {"dev/gpiochip11": ""})
    with locked_state(Path(load_config(path).state_dir)):
        found = {f.check: f for f in report.all_findings(computer, path, move=True)}
    assert (found["backend"].status, found["step_rate"].status) == ("ok", "skipped")
    assert found["move"].status == "failed"
    assert "systemctl stop skyrotor" in found["move"].remedy
    assert not header.driven


@pytest.fixture
def judge(quick, tmp_path, monkeypatch, capsys):
    """What `doctor` and `check` hold against the one element file of an installed service."""

    def judge(name, change):
        files = {SERVICE_UNIT: "", "etc/passwd": "skyrotor:x:54322:54322::/:\n", name: ISS}
        computer = pi(tmp_path, files=files | {"etc/group": ""})
        for path in (computer.root, *computer.root.rglob("*")):
            path.chmod(0o755)
        change(computer.path(name))
        mine = write_config(tmp_path, elements={"sources": [str(computer.path(name))]})
        monkeypatch.setattr(check, "Computer", lambda: computer)
        check.command(mine, as_json=False)
        assert not capsys.readouterr().err, "this is not yet the service's config"

        computer.path("/etc/skyrotor").mkdir()
        computer.path("/etc/skyrotor/config.toml").symlink_to(mine)
        monkeypatch.setattr(service_files, "SYSTEM_CONFIG", Path("/etc/skyrotor/config.toml"))
        check.command(mine, as_json=False)
        findings = report.all_findings(computer, mine, move=False)
        said = "".join(f"{f.text} {f.remedy}" for f in findings if f[:2] == ("elements", "failed"))
        assert capsys.readouterr().err == (said and f"warning: {said}\n")
        return said

    return judge


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("home/pi/iss.tle", lambda file: file.chmod(0o600), "chgrp skyrotor"),
        ("home/pi/iss.tle", lambda file: file.parent.chmod(0o700), "may not enter"),
        ("tmp/iss.tle", lambda file: None, "tmp of its own"),
    ],
)
def test_an_element_file_that_the_service_cannot_read(judge, name, change, words):
    assert words in judge(name, change)


@pytest.mark.parametrize(
    "key", ["station.horizon", "radio.transmitters", "mqtt.ca_file", "alerts.command"]
)
def test_another_file_that_the_service_cannot_read(tmp_path, key):
    files = {SERVICE_UNIT: "", "etc/passwd": "skyrotor:x:54322:54322::/:\n", "etc/group": ""}
    computer = pi(tmp_path, files=files | {"home/pi/mine": "0 5\n180 9\n"})
    for path in (computer.root, *computer.root.rglob("*")):
        path.chmod(0o700 if path.name == "pi" else 0o755)
    path = str(computer.path("home/pi/mine"))
    named = {"station": {"horizon": path}, "radio": {"downlink": "mock", "transmitters": [path]}}
    named |= {"mqtt": {"broker": "x", "tls": True, "ca_file": path}, "alerts": {"command": [path]}}
    table = key.partition(".")[0]
    given = config(tmp_path, **{table: named[table]})
    [finding] = service_files.check_file_access(computer, given, computer.service_user())
    assert "may not enter" in finding.text
    assert key in finding.remedy


def test_an_element_file_that_anyone_can_read(judge):
    assert not judge("home/pi/iss.tle", lambda file: file.parent.chmod(0o711))


@pytest.mark.parametrize("mask", [0, 4])
def test_an_acl_can_let_the_service_read(judge, mask):
    def grant(file):
        entries = [(1, 6, -1), (2, 4, 54322), (4, 0, -1), (16, mask, -1), (32, 0, -1)]
        acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
        try:
            os.setxattr(file, "system.posix_acl_access", acl)
        except OSError:
            pytest.skip("this file system has no ACLs")

    assert bool(judge("home/pi/iss.tle", grant)) == (mask == 0)
