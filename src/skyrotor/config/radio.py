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
        description="The name or number of the satellite, or a list of several that share the "
        "channel."
    )
    name: Annotated[str, IS_NAME] = Field(
        "", max_length=100, description="The name by which you choose it with `tune`."
    )
    downlink_hz: float | tuple[float, float] = Field(
        description="The satellite's transmit frequency, with no Doppler shift, such as "
        '`"437.8MHz"`. For a transponder, give the passband\'s edges as `[low, high]`.'
    )
    uplink_hz: float | tuple[float, float] | None = Field(
        None, description="The satellite's receive frequency or passband, written in the same way."
    )
    inverting: bool = Field(
        False, description="Set this to true if a higher uplink gives a lower downlink."
    )
    mode: RadioMode | None = Field(
        None,
        description="The mode to set on the radio. If not set, the radio's mode is left alone.",
    )
    uplink_mode: RadioMode | None = Field(
        None,
        description="The mode in which to transmit. If not set, the same as `mode`, or the other "
        "sideband on an inverting transponder.",
    )
    tone_hz: float | None = Field(None, ge=60, le=260, description="The uplink's CTCSS tone.")
    downlink_lo_hz: _Oscillator | None = Field(
        None,
        description="The oscillator of this channel's receive converter, in place of the one in "
        "`[radio]`. It may lie below or above the signal. 0 means no converter.",
    )
    uplink_lo_hz: _Oscillator | None = Field(
        None, description="The same for this channel's uplink."
    )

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
        "127.0.0.1:4532",
        description="The address of the receiver's control program: rigctld, Gqrx or SDR++. "
        '"mock" is a simulated radio.',
    )
    uplink: str | None = Field(
        None,
        description='"split" if the same radio transmits, or else the address of the '
        "transmitter's rigctld.",
    )
    split_vfo: Literal["VFOB", "VFOA", "Sub", "Main"] | None = Field(
        None,
        description="The VFO that transmits in split. If not set, skyrotor chooses the one that "
        "suits the radio.",
    )
    dial: bool = Field(
        True,
        description="On a transponder, let the receiver's dial choose your place in the passband. "
        "The uplink then follows it.",
    )
    downlink_lo_hz: _Oscillator = Field(
        0,
        description="The oscillator of a converter ahead of the receiver. It is subtracted from "
        "every downlink, so give a negative one for an up-converter.",
    )
    uplink_lo_hz: _Oscillator = Field(
        0,
        description="The oscillator of a transverter after the transmitter. It is subtracted from "
        "every uplink.",
    )
    transmitters: tuple[Word, ...] = Field(
        (),
        max_length=100,
        description="Files, folders and web addresses that list satellites' frequencies, such as "
        "that of SatNOGS DB.",
    )
    channels: tuple[ChannelConfig, ...] = Field(
        (),
        max_length=1000,
        description="Up to 1,000 [channels](../glossary.md#channel) of your own, each in a "
        "`[[radio.channels]]` table.",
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
