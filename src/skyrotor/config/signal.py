"""The `[signal]` table: where the signal level comes from."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from skyrotor.config.interfaces import split_address
from skyrotor.config.radio import MOCK
from skyrotor.config.section import Section
from skyrotor.config.sections import NameOrNumber, Word


class MockSignalConfig(Section):
    """What the simulated meter hears, through a beam as wide as `antenna.beamwidth_deg`."""

    target: NameOrNumber = Field("sun", description="The source, as `track` takes it.")
    rise_db: float = Field(7, ge=0, le=60, description="Its level over the cold sky.")
    noise_db: float = Field(0.2, ge=0, le=3, description="The scatter of one reading.")
    drift_db: float = Field(0.3, ge=0, le=6, description="How far the receiver's gain wanders.")
    lag_s: float = Field(0.3, ge=0, le=5, description="How long the meter takes to follow.")
    step_db: float = Field(0.1, ge=0, le=6, description="The meter's resolution.")


class SignalConfig(Section):
    source: str | None = Field(
        None,
        description="The address of something that answers `l STRENGTH`, as rigctld and Gqrx do; "
        'or "mock".',
    )
    command: tuple[Word, ...] | None = Field(
        None,
        min_length=1,
        max_length=100,
        description="Or this: a program that prints one level in dB on each line.",
    )
    mock: MockSignalConfig | None = Field(None, description='What `source = "mock"` hears.')

    @field_validator("source")
    @classmethod
    def _check_address(cls, address: str | None) -> str | None:
        try:
            if address not in (None, MOCK):
                split_address(address)
        except ValueError:
            raise ValueError(
                'is not an IP address and a port. Write it as "127.0.0.1:7356", or as "mock".'
            ) from None
        return address

    @model_validator(mode="after")
    def _check_one_meter(self) -> Self:
        if (self.source is None) == (self.command is None):
            raise ValueError(
                'needs either source = "127.0.0.1:7356" or command = ["my-meter"], and not both.'
            )
        return self
