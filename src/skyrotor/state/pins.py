"""pins.json: the wiring in use, so that `safe-pins` works whatever has become of the config."""

import logging
import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field

from skyrotor.config.axis import Pin
from skyrotor.config.drive_settings import drive_settings
from skyrotor.config.interfaces import split_address
from skyrotor.config.model import Config
from skyrotor.drive.gpio.pins import safe_levels
from skyrotor.errors import SkyrotorError
from skyrotor.state.value import strictly
from skyrotor.stored import Format, boot_id

log = logging.getLogger("skyrotor")

FILE_NAME = "pins.json"
_FORMAT = Format(1, "Delete it; the next start writes it anew.")


class PinRecord(BaseModel):
    # A reboot resets the pins, and the wiring may have changed while the power was off.
    boot_id: str
    config: str
    state_dir: str
    backend: Literal["gpiozero", "rpi-gpio", "gpiod"]
    levels: list[tuple[Pin, bool]] = Field(min_length=1)  # in the order to set them


class RotctldRecord(BaseModel):
    boot_id: str
    config: str
    state_dir: str
    address: Annotated[str, AfterValidator(lambda address: split_address(address) and address)]


def pin_record(config: Config, config_path: Path) -> PinRecord | RotctldRecord:
    if config.driver and config.through_rotctld:
        return RotctldRecord(
            boot_id=boot_id(),
            config=os.path.realpath(config_path),
            state_dir=config.state_dir,
            address=config.driver.address or "",
        )
    settings = drive_settings(config, None)
    assert settings.backend != "mock"
    return PinRecord(
        boot_id=boot_id(),
        config=os.path.realpath(config_path),
        state_dir=config.state_dir,
        backend=settings.backend,
        levels=list(safe_levels(settings).items()),
    )


def remember_pins(config: Config, config_path: Path) -> None:
    """Store the wiring that is about to be driven. Call it with the state folder locked."""
    if config.simulated:
        return
    record = pin_record(config, config_path)
    for folder in record_folders(Path(config.state_dir)):
        with suppress(SkyrotorError):
            if load_pins(folder) == record:
                continue
        try:
            _FORMAT.save(folder / FILE_NAME, record.model_dump())
        except SkyrotorError as error:  # a full disk must not keep `stop` and `status` away
            log.warning("The pins in use were not recorded for `safe-pins`. %s", error)


def load_pins(folder: Path) -> PinRecord | RotctldRecord | None:
    return _FORMAT.load(folder / FILE_NAME, _parse)


def _parse(content: dict[str, Any]) -> PinRecord | RotctldRecord:
    if "address" in content:
        return strictly(RotctldRecord)(content)
    return strictly(PinRecord)(content)


def record_folders(state_dir: Path) -> list[Path]:
    """First systemd's folder for the service: in memory, and kept until ExecStopPost has run."""
    runtime = os.environ.get("RUNTIME_DIRECTORY", "").partition(":")[0]
    return [Path(runtime), state_dir] if runtime else [state_dir]
