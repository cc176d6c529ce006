import inspect
import os
import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest
from gpiozero.pins.local import LocalPiFactory

from skyrotor.drive.gpio import claim
from skyrotor.drive.gpio import header as board
from skyrotor.drive.gpio import header as holders
from skyrotor.drive.gpio.choose import make_safe, open_pins
from skyrotor.drive.gpio.pins import PinError, safe_levels
from skyrotor.drive.settings import CoilWiring, Switch
from skyrotor.errors import SkyrotorError
from tests.support import gpio_fakes as fakes
from tests.support.drive_rig import drive_settings

COILS, STEP, ENABLE, BUTTON = (12, 13, 16, 19), 22, 6, 26
SETTINGS = drive_settings(wiring=CoilWiring(COILS, False, True), emergency_stop=Switch(BUTTON, 0))


def open_backend(name):
    return open_pins(replace(SETTINGS, backend=name), lambda: 0.0)


@pytest.fixture(autouse=True)
def _no_real_hardware(monkeypatch, tmp_path):
    monkeypatch.setattr(board, "DEVICES", tmp_path)
    monkeypatch.delenv("GPIOZERO_PIN_FACTORY", raising=False)
    for module in ("lgpio", "RPi"):
        monkeypatch.setitem(sys.modules, module, None)
    yield
    sys.modules.pop("gpiozero.pins.lgpio", None)
    LocalPiFactory.pins.clear()


@pytest.fixture
def header(monkeypatch, tmp_path):
    """A Pi 5 with every library installed."""
    header = fakes.Header()
    for number in fakes.CHIPS:
        (tmp_path / f"gpiochip{number}").touch()
    modules = {"RPi": SimpleNamespace(GPIO=fakes.RpiGpio(header)), "lgpio": fakes.Lgpio(header)}
    for name, module in (modules | fakes.gpiod_modules(header)).items():
        monkeypatch.setitem(sys.modules, name, module)
    monkeypatch.setattr(holders, "ioctl", header.ioctl)
    monkeypatch.setattr("gpiozero.pins.local.get_pi_revision", lambda: 0xD04170)
    return header


@pytest.fixture(params=["gpiozero", "rpi-gpio", "gpiod", "gpiozero on MockFactory", "mock"])
def bench(request, header, monkeypatch):
    """An open back end, with a meter for its outputs and a finger for its button."""
    if request.param == "mock":
        pins = open_backend("mock")
        button = pins.switches["emergency_stop"]
        return pins, pins.levels.get, lambda: setattr(button, "forced", True)
    if "MockFactory" in request.param:
        monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "mock")
        pins = open_backend("gpiozero")
        pin = pins.factory.pin
        return (
            pins,
            lambda n: pin(n).state if pin(n).function == "output" else None,
            (pin(BUTTON).drive_low),
        )
    pins = open_backend(request.param)
    return pins, lambda n: header.driven[n][-1], lambda: header.grounded.add(BUTTON)


def test_every_back_end_keeps_the_contract(bench):
    pins, level, press = bench
    assert [level(n) for n in (ENABLE, STEP, *COILS)] == [True] + [False] * 5
    for value in (True, False):
        pins.write(STEP, value)
        assert level(STEP) is value
    for row in ((True, True, False, False), (False, False, False, False)):
        pins.write_group(COILS, row)
        assert tuple(map(level, COILS)) == row
    assert pins.read(BUTTON) is True
    press()
    assert pins.read(BUTTON) is False
    pins.close()
    assert [level(n) for n in (ENABLE, *COILS)] == [True] + [False] * 4


@pytest.mark.parametrize("backend", ["gpiozero", "rpi-gpio", "gpiod"])
class TestHardware:
    def test_make_safe_neither_blips_nor_floats_enable(self, backend, header):
        make_safe(replace(SETTINGS, backend=backend))
        assert header.driven[ENABLE] == [True]
        assert not any(any(header.driven[pin]) for pin in COILS)
        assert not sys.modules["lgpio"].open_chips

    def test_a_held_pin_is_named_with_its_key_and_holder(self, backend, header):
        header.holders = {STEP: "fan\n", BUTTON: "lg", 4: "onewire"}
        with pytest.raises(SkyrotorError) as refusal:
            open_backend(backend)
        assert str(refusal.value).startswith(
            'GPIO 22 (elevation.step_pin) is held by "fan?". GPIO 26 (driver.emergency_stop_pin) '
            'is held by "lg", a program that uses lgpio or gpiozero. Stop'
        )
        assert not header.driven

    def test_make_safe_goes_on_past_a_held_pin(self, backend, header):
        header.holders = {STEP: "fan"}
        with pytest.raises(SkyrotorError, match=r'GPIO 22 .* "fan"\. A motor may be on'):
            make_safe(replace(SETTINGS, backend=backend))
        assert header.driven[ENABLE] == [True]
        assert STEP not in header.driven

    def test_a_library_error_names_the_pin(self, backend, header):
        pins = open_backend(backend)
        header.broken = True
        with pytest.raises(PinError, match="GPIO 22 failed"):
            pins.write(STEP, True)
        with pytest.raises(PinError, match="GPIO 26 failed"):
            pins.read(BUTTON)
        with pytest.raises(PinError):
            pins.write_group(COILS, [False] * 4)

    def test_pins_that_cannot_be_had_give_advice(self, backend, header):
        header.broken = True
        with pytest.raises(SkyrotorError, match=r"cannot start.*gpio group"):
            open_backend(backend)

    def test_a_missing_library_says_what_to_install(self, backend, monkeypatch):
        monkeypatch.setitem(sys.modules, "gpiod", None)
        with pytest.raises(SkyrotorError, match=r"not installed\. Install it.*install"):
            open_backend(backend)


@pytest.mark.parametrize("backend", ["gpiozero", "rpi-gpio", "gpiod"])
def test_outputs_never_float_and_are_left_pulled_to_their_safe_levels(backend, header):
    sys.modules["RPi"].GPIO = fakes.RpiLgpio(header, sys.modules["lgpio"])
    pins = open_backend(backend)
    pins.write(STEP, False)
    pins.close()
    outputs = set(safe_levels(SETTINGS))
    assert (header.pulled_up, header.pulled_down) == ({ENABLE, BUTTON}, outputs - {ENABLE})
    assert not header.floated & outputs


def test_other_gpiozero_factories_set_the_pull_too(monkeypatch):
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "mock")
    pin = open_backend("gpiozero").factory.pin
    assert (pin(ENABLE).pull, pin(STEP).pull) == ("up", "down")


def test_rpi_gpio_refusing_the_board_says_what_to_choose(monkeypatch, tmp_path):
    package = tmp_path / "RPi"
    package.mkdir()
    (package / "GPIO.py").write_text("open('.fifo', 'w').close()\nraise RuntimeError('No Pi!')")
    monkeypatch.delitem(sys.modules, "RPi")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SkyrotorError, match=r'No Pi\. .*backend = "gpiod"'):
        open_backend("rpi-gpio")
    assert not (tmp_path / ".fifo").exists()


def test_an_unknown_pin_factory_is_refused(monkeypatch):
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "lgpoi")
    with pytest.raises(SkyrotorError, match='no pin factory "lgpoi"'):
        open_backend("gpiozero")


def test_the_empty_lgpio_of_pypi_counts_as_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "lgpio", SimpleNamespace())
    with pytest.raises(SkyrotorError, match=r"lgpio is not installed.*apt install python3-lgpio"):
        open_backend("gpiozero")


def test_a_working_directory_that_is_gone_does_not_matter(header, monkeypatch, tmp_path):
    (tmp_path / "gone").mkdir()
    monkeypatch.chdir(tmp_path / "gone")
    (tmp_path / "gone").rmdir()
    open_backend("gpiozero").close()
    assert header.driven[ENABLE] == [True]


def test_rpi_lgpio_gives_its_claims_back_without_floating_enable(header):
    sys.modules["RPi"].GPIO = fakes.RpiLgpio(header, sys.modules["lgpio"])
    for _ in range(2):
        pins = open_backend("rpi-gpio")
        assert sys.modules["lgpio"].open_chips
        pins.close()
        assert not sys.modules["lgpio"].open_chips
    assert header.driven[ENABLE] == [True, True]


def test_a_pin_has_one_claimant_at_a_time(header, monkeypatch):
    monkeypatch.setattr(claim, "PATIENCE_S", 0)
    pin = 100 + 2 * os.getpid()  # claims are shared by the whole computer
    with claim.claim_pins([pin]), claim.claim_pins([pin + 1]):
        assert claim.is_claimed(pin)
        refusal = pytest.raises(SkyrotorError, match=f"Another skyrotor is driving GPIO {pin}")
        with refusal, claim.claim_pins([pin]):
            pass
    assert not claim.is_claimed(pin)
    with claim.claim_pins([pin]):
        pass


@pytest.mark.parametrize("backend", ["gpiozero", "gpiod"])
def test_no_chip_but_the_header_is_taken(backend, header, tmp_path):
    (tmp_path / "gpiochip11").unlink()
    with pytest.raises(SkyrotorError, match="no GPIO chip here"):
        open_backend(backend)


def test_the_gpiod_fake_matches_the_installed_package():
    real = pytest.importorskip("gpiod", reason="the gpiod package is not installed")
    fake = fakes.gpiod_modules(None)["gpiod"]

    def names(function):
        return list(inspect.signature(function).parameters)

    assert names(fake.request_lines) == names(real.request_lines)[:3]
    assert set(names(fake.LineSettings)) <= set(names(real.LineSettings))
    assert names(fake.Chip) == names(real.Chip)
    assert "label" in names(real.ChipInfo)
    for kind in ("Chip", "LineRequest"):
        for name, method in inspect.getmembers(getattr(fake, kind), inspect.isfunction):
            if name != "__init__":
                assert names(method) == names(getattr(getattr(real, kind), name))
    for enum in (fakes.Bias, fakes.Direction, fakes.Value):
        assert set(enum.__members__) == set(getattr(real.line, enum.__name__).__members__)
