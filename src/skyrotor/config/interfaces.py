"""The tables that switch on a serial port or a TCP listener."""

import ipaddress
from typing import Literal

from pydantic import Field, field_validator

from skyrotor.config.section import Section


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
    protocol: Literal["auto", "console"] = Field("auto", description="What the port speaks.")


class Rotctld(Listener):
    listen: str = Field("127.0.0.1:4533", description="The address and port to listen on.")


class EasyComm(Listener):
    listen: str = Field("127.0.0.1:4534", description="The address and port to listen on.")


class Gs232(Listener):
    listen: str = Field("127.0.0.1:4535", description="The address and port to listen on.")
