"""`safe-pins`, judged at the pins of a fake RPi.GPIO."""

import json
import subprocess
import sys
from types import SimpleNamespace

import pytest

from skyrotor import stored
from skyrotor.cli.commands.safe_pins import command as make_pins_safe
from skyrotor.config.load import load_config
from skyrotor.errors import SkyrotorError
from skyrotor.state.folder import locked_state
from skyrotor.state.pins import remember_pins
from tests.support.configs import write_config
from tests.support.gpio_fakes import Header, RpiGpio

GEAR = {"steps_per_rev": 200, "microsteps": 2, "gear_ratio": 54, "min_deg": 0, "max_deg": 90}
COILS_OFF = {pin: [False] for pin in (22, 23, 24, 25)}
OFF = {5: [True], 17: [False], 27: [False]} | COILS_OFF
MOVED = {6: [True], 17: [False], 27: [False]} | COILS_OFF


@pytest.fixture
def header(monkeypatch):
    header = Header()
    monkeypatch.setitem(sys.modules, "RPi", SimpleNamespace(GPIO=RpiGpio(header)))
    monkeypatch.delenv("RUNTIME_DIRECTORY", raising=False)
    return header


def write(folder, enable_pin=5, backend="rpi-gpio", state_dir="kept"):
    (folder / state_dir).mkdir(exist_ok=True)
    return write_config(
        folder,
        state_dir=state_dir,
        driver={"backend": backend},
        azimuth=GEAR | {"step_pin": 17, "dir_pin": 27, "enable_pin": enable_pin},
        elevation=GEAR | {"coil_pins": [22, 23, 24, 25]},
    )


def start(folder, **changes):
    path = write(folder, **changes)
    remember_pins(load_config(path), path)
    return path


def test_with_no_record_the_config_serves(tmp_path, header):
    make_pins_safe(write(tmp_path))
    assert header.driven == OFF


@pytest.mark.parametrize("edit", [{"enable_pin": 6}, {"enable_pin": 99}, {"backend": "mock"}])
def test_the_pins_in_use_win_over_an_edit(tmp_path, header, edit):
    start(tmp_path)
    make_pins_safe(write(tmp_path, **edit))
    assert header.driven == OFF
    assert next(iter(header.driven)) == 5, "ENABLE goes first"


@pytest.mark.parametrize("saved_as", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_config_that_is_no_longer_toml(tmp_path, header, saved_as):
    path = start(tmp_path)
    path.write_text(path.read_text() + "[[[", saved_as, newline="\r\n")
    make_pins_safe(path)
    assert header.driven == OFF


def test_the_service_needs_neither_the_config_nor_the_disk(tmp_path, header, monkeypatch, caplog):
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path))
    (tmp_path / "kept" / "pins.json").mkdir(parents=True)  # so that it cannot be written
    path = start(tmp_path)
    assert "not recorded" in caplog.text
    path.unlink()
    make_pins_safe(path)
    assert header.driven == OFF


def test_a_record_from_before_a_reboot_is_not_used(tmp_path, header, monkeypatch):
    start(tmp_path)
    (tmp_path / "boot_id").write_text("another")
    monkeypatch.setattr(stored, "BOOT_ID", tmp_path / "boot_id")
    make_pins_safe(write(tmp_path, enable_pin=6))
    assert header.driven == MOVED


def test_the_mock_leaves_no_record_and_drives_nothing(tmp_path, header):
    make_pins_safe(start(tmp_path, backend="mock"))
    assert not header.driven
    assert not list((tmp_path / "kept").iterdir())


def test_a_running_daemon_keeps_its_pins(tmp_path, header):
    path = start(tmp_path)
    with locked_state(tmp_path / "kept"), pytest.raises(SkyrotorError, match="already running"):
        make_pins_safe(path)
    assert not header.driven


@pytest.mark.parametrize(
    ("change", "word"), [({"version": 2}, "newer"), ({"levels": [[99, True]]}, "damaged")]
)
def test_an_unusable_record_gives_way_to_the_config(tmp_path, header, capsys, change, word):
    start(tmp_path)
    record = tmp_path / "kept" / "pins.json"
    record.write_text(spoilt := json.dumps(json.loads(record.read_text()) | change))
    make_pins_safe(write(tmp_path, enable_pin=6))
    assert header.driven == MOVED
    assert word in capsys.readouterr().err
    start(tmp_path)
    assert (record.read_text() == spoilt) == (word == "newer")


def test_it_loads_without_numpy():
    code = "import sys, skyrotor.cli.commands.safe_pins; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=120).returncode == 0
