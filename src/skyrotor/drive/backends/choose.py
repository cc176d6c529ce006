"""Opens the back end that the config names, and never another."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module

from skyrotor.drive.backends.pins import Pins, input_pins, safe_levels
from skyrotor.drive.mock.machine import Machine
from skyrotor.drive.settings import DriveSettings

_MODULES = {"gpiozero": "gpiozero_pins", "rpi-gpio": "rpi_gpio_pins", "gpiod": "gpiod_pins"}


def open_pins(settings: DriveSettings, clock: Callable[[], float]) -> Pins:
    """Claim every pin, with the motors off."""
    if settings.backend == "mock":
        return Machine(settings, clock)
    return open_hardware(settings.backend, safe_levels(settings), input_pins(settings))


def open_hardware(name: str, outputs: Mapping[int, bool], inputs: Sequence[int]) -> Pins:
    module = import_module(f"{__package__}.{_MODULES[name]}")
    pins: Pins = module.open_pins(outputs, inputs)
    return pins
