"""Switching the motors off after a crash: a Pi goes on driving the pins of a dead process."""

from skyrotor.drive.backends.choose import open_hardware
from skyrotor.drive.backends.pins import safe_levels
from skyrotor.drive.settings import DriveSettings


def make_safe(settings: DriveSettings) -> None:
    """Drive ENABLE and coil pins to their off levels. Raises if the pins cannot be had."""
    if settings.backend != "mock":  # whose pins end with their process
        open_hardware(settings.backend, safe_levels(settings), ()).close()
