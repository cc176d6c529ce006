"""`safe-pins`: turns the motors off, for after a crash."""

from pathlib import Path

from skyrotor.cli.state_lock import locked_state
from skyrotor.config.load import load_config
from skyrotor.config.locate import find_config
from skyrotor.config.machine import drive_settings
from skyrotor.drive.safe import make_safe


def make_pins_safe(given: Path | None) -> None:
    config = load_config(find_config(given))
    if not config.simulated:
        with locked_state(Path(config.state_dir)):
            make_safe(drive_settings(config, None))
    print("The motors are off.")
