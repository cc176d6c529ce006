"""The `[signal]` table: where the signal level comes from."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from skyrotor.config.interfaces import split_address
from skyrotor.config.radio import MOCK
from skyrotor.config.section import Section
from skyrotor.config.sections import NameOrNumber, Word


class MockSignalConfig(Section):
    """What the simulated meter hears, through a beam as wide as `antenna.beamwidth_deg`."""

    target: NameOrNumber = Field("sun", description="The name of what it hears.")
    rise_db: float = Field(
        7,
        ge=0,
        le=60,
        description="How far the level rises over that of the empty sky when the antenna is on "
        "the target.",
    )
    noise_db: float = Field(0.2, ge=0, le=3, description="How much single readings scatter.")
    drift_db: float = Field(0.3, ge=0, le=6, description="How far the receiver's gain wanders.")
    lag_s: float = Field(
        0.3, ge=0, le=5, description="How long the meter takes to follow a change of level."
    )
    step_db: float = Field(0.1, ge=0, le=6, description="The smallest change that the meter shows.")


class SignalConfig(Section):
    source: str | None = Field(
        None,
        description='The address of rigctld or Gqrx, from which to read the signal level. "mock" '
        "is a simulated meter.",
    )
    command: tuple[Word, ...] | None = Field(
        None,
        min_length=1,
        max_length=100,
        description="In place of `source`: a program, with its arguments, that keeps printing the "
        "level in dB, one to a line.",
    )
    mock: MockSignalConfig | None = Field(
        None, description="A table that describes what the simulated meter hears, as below."
    )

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
