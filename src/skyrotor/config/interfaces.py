"""The tables that switch on a serial port or a TCP listener."""

import ipaddress
from typing import Literal

from pydantic import Field, field_validator

from skyrotor.config.section import Section
from skyrotor.errors import quoted

Gs232Variant = Literal["a", "b"]


def split_address(listen: str) -> tuple[str, int]:
    """Split "host:port". Names are refused, as looking one up could block or mislead."""
    host, _, port = listen.rpartition(":")
    host = "127.0.0.1" if host == "localhost" else host.removeprefix("[").removesuffix("]")
    try:
        ipaddress.ip_address(host)
        if 0 < int(port) < 65536:
            return host, int(port)
    except ValueError:
        pass
    raise ValueError(
        'is not an IP address and a port. Write it as "127.0.0.1:4533", '
        'or "0.0.0.0:4533" to be reached from other machines.'
    )


class Listener(Section):
    listen: str

    @field_validator("listen")
    @classmethod
    def _check_address(cls, listen: str) -> str:
        split_address(listen)
        return listen


class Serial(Section):
    port: str = Field(pattern=r"^[^\x00]+$", description="The device, such as /dev/ttyUSB0.")
    baud: int = Field(9600, ge=300, le=4_000_000, description="Always 8N1.")
    protocol: Literal["auto", "console", "easycomm", "gs232a", "gs232b", "rotctld"] = Field(
        "auto", description='What the port speaks. "auto" tells them apart line by line.'
    )
    gs232_variant: Gs232Variant = Field(
        "b", description='Whether "auto" answers as a GS-232A or B. Their questions look alike.'
    )


class RotatorListener(Listener):
    allow: tuple[str, ...] | None = Field(
        None,
        max_length=100,
        description='The only networks served, as in ["192.168.1.0/24"]. Unset: any.',
    )

    @field_validator("allow")
    @classmethod
    def _check_networks(cls, allow: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if allow == ():
            raise ValueError("would let nobody in. Name a network, or remove the key.")
        for network in allow or ():
            try:
                ipaddress.ip_network(network, strict=False)
            except ValueError:
                raise ValueError(
                    f"{quoted(network)} is not an IP address or network. "
                    'Write it as "192.168.1.20" or "192.168.1.0/24".'
                ) from None
        return allow


class Rotctld(RotatorListener):
    listen: str = Field("127.0.0.1:4533", description="The address and port to listen on.")
    dump_state_protocol: Literal[0, 1] = Field(
        1, description="0 for programs built on Hamlib 3; 1 suits Hamlib 4."
    )
    advertise_full_circle: bool = Field(
        False, description="Tell Hamlib that travel includes 0° to 360°, so it sends any bearing."
    )


class EasyComm(RotatorListener):
    listen: str = Field("127.0.0.1:4534", description="The address and port to listen on.")


class Gs232(RotatorListener):
    listen: str = Field("127.0.0.1:4535", description="The address and port to listen on.")
    variant: Gs232Variant = Field("b", description="Whether to answer as a GS-232A or B.")
