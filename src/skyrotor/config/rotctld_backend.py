"""The config, turned into the settings of the drive that works through rotctld."""

from typing import TYPE_CHECKING

from skyrotor.config.drive_settings import motion
from skyrotor.config.interfaces import split_address
from skyrotor.config.model import Config

if TYPE_CHECKING:
    from skyrotor.drive.rotctld.client import TcpWire
    from skyrotor.drive.rotctld.drive import RotctldSettings


def rotctld_settings(config: Config) -> "RotctldSettings":
    from skyrotor.drive.rotctld.drive import RotctldSettings

    assert config.driver
    return RotctldSettings(
        motions=(motion(config.azimuth), motion(config.elevation)),
        park_deg=config.park_deg,
        command_interval_s=config.driver.command_interval_s,
        tolerance_deg=config.tolerance_deg,
        zones=config.zones(),
    )


def wire_to(address: str | None) -> "TcpWire":
    from skyrotor.drive.rotctld.client import TcpWire

    assert address
    return TcpWire(*split_address(address))
