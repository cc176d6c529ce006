"""The `[radio]` table, and its channels."""

import contextlib
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from skyrotor.config.interfaces import split_address
from skyrotor.config.section import IS_NAME, Section
from skyrotor.config.sections import NameOrNumber, Word
from skyrotor.errors import SkyrotorError
from skyrotor.typed import parse_frequency_hz, tidy

RadioMode = Literal["FM", "WFM", "AM", "USB", "LSB", "CW", "CWR", "PKTFM", "PKTUSB", "PKTLSB"]
MOCK = "mock"
_MOST_TARGETS = 500  # the largest launch so far carried 143 satellites
_LOWEST_HZ, _HIGHEST_HZ = 1e6, 1e12
# Told apart by their form, so that a mistake in one name is not also blamed on its being no list.
_Targets = Annotated[
    Annotated[NameOrNumber, Tag("one")] | Annotated[tuple[NameOrNumber, ...], Tag("several")],
    Discriminator(lambda value: "several" if isinstance(value, list | tuple) else "one"),
]
_Oscillator = Annotated[float, Field(ge=-_HIGHEST_HZ, le=_HIGHEST_HZ)]


def _as_typed(value: Any) -> Any:
    """Read a quoted frequency, such as "437.8MHz". An oscillator may be negative, or 0."""
    if not isinstance(value, str):
        return value
    with contextlib.suppress(ValueError):
        if not 0 < abs(float(value)) < _LOWEST_HZ:
            return float(value)  # the key's name gives the unit
    try:
        word = tidy(value)
        if word.rstrip("KMGHZ ") == "0":
            return 0.0
        return -parse_frequency_hz(word[1:]) if word[:1] == "-" else parse_frequency_hz(value)
    except SkyrotorError as error:
        raise ValueError(str(error)) from error


def _read_oscillator(value: Any) -> Any:
    oscillator_hz = _as_typed(value)
    if oscillator_hz and isinstance(oscillator_hz, int | float) and oscillator_hz is not True:
        _check_hertz(abs(oscillator_hz))
    return oscillator_hz


def _check_hertz(value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError('is not a frequency. Write it as "437.8MHz", or in Hz: 437800000.')
    if 0 < value < _LOWEST_HZ:
        unit, scale = ("MHz", 1e6) if value < 25_000 else ("kHz", 1e3)
        raise ValueError(f"looks like {unit}, and Hz is meant. Write {value * scale:.0f}.")
    if not _LOWEST_HZ <= value <= _HIGHEST_HZ:
        raise ValueError("is out of range. Give 1 MHz to 1000 GHz, in Hz.")


def _width_hz(band: float | tuple[float, float]) -> float:
    return band[1] - band[0] if isinstance(band, tuple) else 0.0


class ChannelConfig(Section):
    target: _Targets = Field(
        description="Whose channel it is, as `track` takes it; or a list of several."
    )
    name: Annotated[str, IS_NAME] = Field("", max_length=100, description="What `tune` calls it.")
    downlink_hz: float | tuple[float, float] = Field(
        description='At the satellite, such as `"437.8MHz"`. A transponder gives `[low, high]`.'
    )
    uplink_hz: float | tuple[float, float] | None = Field(None, description="Likewise.")
    inverting: bool = Field(False, description="The transponder mirrors its passband.")
    mode: RadioMode | None = Field(None, description="Unset: the radio's is left.")
    uplink_mode: RadioMode | None = Field(
        None, description="Unset: `mode`, or its other sideband if inverting."
    )
    tone_hz: float | None = Field(None, ge=60, le=260, description="The uplink's CTCSS tone.")
    downlink_lo_hz: _Oscillator | None = Field(
        None, description="Its own converter's oscillator, below or above the signal; 0 for none."
    )
    uplink_lo_hz: _Oscillator | None = Field(None, description="Likewise. Unset: the radio's.")

    _read_oscillators = field_validator("downlink_lo_hz", "uplink_lo_hz", mode="before")(
        _read_oscillator
    )

    @property
    def targets(self) -> tuple[str, ...]:
        return tuple(map(str, self.target if isinstance(self.target, tuple) else [self.target]))

    @field_validator("target")
    @classmethod
    def _check_targets(cls, target: Any) -> Any:
        if isinstance(target, tuple) and not 1 <= len(target) <= _MOST_TARGETS:
            raise ValueError(f"must name 1 to {_MOST_TARGETS} targets.")
        return target

    @field_validator("mode", "uplink_mode", mode="before")
    @classmethod
    def _in_capitals(cls, mode: Any) -> Any:
        return {"SSB": "USB"}.get(mode.upper(), mode.upper()) if isinstance(mode, str) else mode

    @field_validator("downlink_hz", "uplink_hz", mode="before")
    @classmethod
    def _check_band(cls, band: Any) -> Any:
        if band is None:
            return None
        is_list = isinstance(band, list | tuple)
        edges = list(map(_as_typed, band if is_list else [band]))
        for edge in edges:
            _check_hertz(edge)
        if is_list and not (len(edges) == 2 and edges[0] < edges[1] < 1.5 * edges[0]):
            raise ValueError("is no passband. Give one frequency, or [low, high] in that order.")
        return edges if is_list else edges[0]

    @model_validator(mode="after")
    def _check_links(self) -> Self:
        down_hz = _width_hz(self.downlink_hz)
        if self.uplink_hz is not None and abs(_width_hz(self.uplink_hz) - down_hz) > down_hz / 2:
            raise ValueError(
                f"the links of {self.targets[0]} differ too much in width. A transponder gives "
                "[low, high] for both, and any other channel one frequency for each."
            )
        if self.inverting and not down_hz:
            raise ValueError(
                f"{self.targets[0]} is `inverting`, but has no passband. "
                "Give [low, high] for both links, or name the sideband in uplink_mode."
            )
        return self


class RadioConfig(Section):
    downlink: str = Field(
        "127.0.0.1:4532", description='The address of rigctld, Gqrx or SDR++; or "mock".'
    )
    uplink: str | None = Field(None, description='A second address, or "split".')
    split_vfo: Literal["VFOB", "VFOA", "Sub", "Main"] | None = Field(
        None, description="The VFO that transmits in split. Unset: what suits the radio."
    )
    dial: bool = Field(True, description="On a transponder, follow the receiver's dial.")
    downlink_lo_hz: _Oscillator = Field(0, description="A converter's oscillator, subtracted.")
    uplink_lo_hz: _Oscillator = Field(0, description="Likewise.")
    transmitters: tuple[Word, ...] = Field(
        (), max_length=100, description="Lists of channels: files, folders and URLs."
    )
    channels: tuple[ChannelConfig, ...] = Field(
        (), max_length=1000, description="Your own, up to 1,000: a `[[radio.channels]]` table each."
    )

    @field_validator("downlink", "uplink")
    @classmethod
    def _check_address(cls, address: str | None, info: Any) -> str | None:
        is_uplink = info.field_name == "uplink"
        try:
            if address not in (None, MOCK, "split" if is_uplink else MOCK):
                split_address(address)
        except ValueError:
            split = ', or "split" for one radio' * is_uplink
            raise ValueError(
                f'is not an IP address and a port. Write it as "127.0.0.1:4532"{split}.'
            ) from None
        return address

    _read_oscillators = field_validator("downlink_lo_hz", "uplink_lo_hz", mode="before")(
        _read_oscillator
    )

    @model_validator(mode="after")
    def _check_two_radios(self) -> Self:
        if self.uplink is None or self.uplink == "split" or MOCK in (self.downlink, self.uplink):
            return self
        if split_address(self.uplink) == split_address(self.downlink):
            raise ValueError('uplink and downlink are the same radio. Write uplink = "split".')
        return self
