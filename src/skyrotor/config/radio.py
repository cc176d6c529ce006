"""The `[radio]` table, and its channels."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from skyrotor.config.interfaces import split_address
from skyrotor.config.section import IS_NAME, Section
from skyrotor.config.sections import NameOrNumber, Word

RadioMode = Literal["FM", "WFM", "AM", "USB", "LSB", "CW", "CWR", "PKTFM", "PKTUSB", "PKTLSB"]
MOCK = "mock"
_LOWEST_HZ, _HIGHEST_HZ = 1e6, 1e12
_Oscillator = Annotated[float, Field(ge=-_HIGHEST_HZ, le=_HIGHEST_HZ)]


def _check_hertz(value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError("is not a number of Hz. Write 437.8 MHz as 437800000, with no quotes.")
    if 0 < value < _LOWEST_HZ:
        unit, scale = ("MHz", 1e6) if value < 25_000 else ("kHz", 1e3)
        raise ValueError(f"looks like {unit}, and Hz is meant. Write {value * scale:.0f}.")
    if not _LOWEST_HZ <= value <= _HIGHEST_HZ:
        raise ValueError("is out of range. Give 1 MHz to 1000 GHz, in Hz.")


def _width_hz(band: float | tuple[float, float]) -> float:
    return band[1] - band[0] if isinstance(band, tuple) else 0.0


class ChannelConfig(Section):
    target: NameOrNumber = Field(description="Whose channel it is, as `track` takes it.")
    name: Annotated[str, IS_NAME] = Field("", max_length=100, description="What `tune` calls it.")
    downlink_hz: float | tuple[float, float] = Field(
        description="At the satellite. A transponder gives `[low, high]`."
    )
    uplink_hz: float | tuple[float, float] | None = Field(None, description="Likewise.")
    inverting: bool = Field(False, description="The transponder mirrors its passband.")
    mode: RadioMode | None = Field(None, description="Unset: the radio's is left.")
    uplink_mode: RadioMode | None = Field(
        None, description="Unset: `mode`, or its other sideband if inverting."
    )
    tone_hz: float | None = Field(None, ge=60, le=260, description="The uplink's CTCSS tone.")

    @field_validator("mode", "uplink_mode", mode="before")
    @classmethod
    def _in_capitals(cls, mode: Any) -> Any:
        return {"SSB": "USB"}.get(mode.upper(), mode.upper()) if isinstance(mode, str) else mode

    @field_validator("downlink_hz", "uplink_hz", mode="before")
    @classmethod
    def _check_band(cls, band: Any) -> Any:
        edges = band if isinstance(band, list | tuple) else [band] * (band is not None)
        for edge in edges:
            _check_hertz(edge)
        if edges is band and not (len(band) == 2 and band[0] < band[1] < 1.5 * band[0]):
            raise ValueError("is no passband. Give one frequency, or [low, high] in that order.")
        return band

    @model_validator(mode="after")
    def _check_links(self) -> Self:
        down_hz = _width_hz(self.downlink_hz)
        if self.uplink_hz is not None and abs(_width_hz(self.uplink_hz) - down_hz) > down_hz / 2:
            raise ValueError(
                f"the links of {self.target} differ too much in width. A transponder gives "
                "[low, high] for both, and any other channel one frequency for each."
            )
        if self.inverting and not down_hz:
            raise ValueError(
                f"{self.target} is `inverting`, but has no passband. "
                "Give [low, high] for both links, or name the sideband in uplink_mode."
            )
        return self


class RadioConfig(Section):
    downlink: str = Field(
        "127.0.0.1:4532", description='The address of rigctld, Gqrx or SDR++; or "mock".'
    )
    uplink: str | None = Field(None, description='A second address, or "split".')
    split_vfo: Literal["VFOB", "VFOA", "Sub", "Main"] = Field(
        "VFOB", description="The VFO that transmits in split."
    )
    dial: bool = Field(True, description="On a transponder, follow the receiver's dial.")
    downlink_lo_hz: _Oscillator = Field(0, description="A converter's oscillator, subtracted.")
    uplink_lo_hz: _Oscillator = Field(0, description="Likewise.")
    transmitters: tuple[Word, ...] = Field(
        (), max_length=100, description="Lists of channels: files, folders and URLs."
    )
    channels: tuple[ChannelConfig, ...] = Field(
        (), max_length=1000, description="Your own, a `[[radio.channels]]` table each."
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

    @field_validator("downlink_lo_hz", "uplink_lo_hz")
    @classmethod
    def _check_oscillator(cls, oscillator_hz: float) -> float:
        if oscillator_hz:
            _check_hertz(abs(oscillator_hz))
        return oscillator_hz

    @model_validator(mode="after")
    def _check_two_radios(self) -> Self:
        if self.uplink is None or self.uplink == "split" or MOCK in (self.downlink, self.uplink):
            return self
        if split_address(self.uplink) == split_address(self.downlink):
            raise ValueError('uplink and downlink are the same radio. Write uplink = "split".')
        return self
