"""The `[azimuth.encoder]` and `[elevation.encoder]` tables."""

from pydantic import Field

from skyrotor.config.section import Section
from skyrotor.drive.settings import SensorName

_ADDRESSES = {"as5600": 0x36, "as5600l": 0x40, "mt6701": 0x06, "as5048b": 0x40}


class EncoderConfig(Section):
    sensor: SensorName = Field(description="The sensor's chip.")
    bus: int = Field(
        1, ge=0, le=999, description="The I²C bus to which it is wired: 1 means `/dev/i2c-1`."
    )
    address: int | None = Field(
        None,
        ge=3,
        le=0x77,
        description="Its I²C address, such as `0x41`. If not set, the usual one for that chip.",
    )
    gear_ratio: float = Field(
        1, ge=0.2, le=8, description="The turns of the sensor for one turn of the axis."
    )
    tolerance_deg: float | None = Field(
        None,
        ge=0.1,
        le=10,
        description="How far the encoder may differ from the [count](../glossary.md#count) before "
        "skyrotor believes that the shaft has slipped. If not set, the calibration decides.",
    )

    @property
    def answers_at(self) -> int:
        return self.address or _ADDRESSES[self.sensor]

    @property
    def turn_deg(self) -> float:
        """The shaft's travel in one turn of the sensor."""
        return 360 / self.gear_ratio
