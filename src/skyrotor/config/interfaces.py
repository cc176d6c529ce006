"""The tables that switch on a serial port, a TCP listener or the dashboard."""

import ipaddress
import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from skyrotor.config.section import IS_NAME, Section
from skyrotor.errors import quoted

Gs232Variant = Literal["a", "b"]
TOKEN = re.compile(r"[A-Za-z0-9._~-]{16,128}")  # safe in a link and in a header
_HOST = re.compile(r"[A-Za-z0-9_.-]{1,253}|[0-9A-Fa-f]*:[0-9A-Fa-f]*:[0-9A-Fa-f:.]*")


def split_address(listen: str) -> tuple[str, int]:
    """Split "host:port". Names are refused, as looking one up could block or mislead."""
    host, _, port = listen.rpartition(":")
    host = "127.0.0.1" if host == "localhost" else host.removeprefix("[").removesuffix("]")
    try:
        ipaddress.ip_address(host)
        # int() would overlook a line break, and an IPv6 address may end in any text after a %.
        if 0 < int(port) < 65536 and listen.replace("\xa0", " ").isprintable():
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


class SerialConfig(Section):
    port: Annotated[str, IS_NAME] = Field(
        min_length=1, description="The device, such as /dev/ttyUSB0."
    )
    baud: int = Field(9600, ge=300, le=4_000_000, description="Always 8N1.")
    protocol: Literal["auto", "console", "easycomm", "gs232a", "gs232b", "rotctld"] = Field(
        "auto", description='What the port speaks. "auto" tells them apart line by line.'
    )
    gs232_variant: Gs232Variant = Field(
        "b", description='Whether "auto" answers as a GS-232A or B. Their questions look alike.'
    )
    echo: bool = Field(
        False, description="Start with [`echo on`](console.md#at-a-terminal), for a person."
    )
    watch: bool = Field(
        False, description="Start with [`watch on`](console.md#announcements), for a person."
    )

    @model_validator(mode="after")
    def _check_console(self) -> Self:
        if (self.echo or self.watch) and self.protocol not in ("auto", "console"):
            raise ValueError(
                f'echo and watch belong to the console, which protocol = "{self.protocol}" leaves '
                'out. Remove them, or set protocol = "auto".'
            )
        return self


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


class RotctldConfig(RotatorListener):
    listen: str = Field("127.0.0.1:4533", description="The address and port to listen on.")
    dump_state_protocol: Literal[0, 1] = Field(
        1, description="0 for programs built on Hamlib 3; 1 suits Hamlib 4."
    )
    advertise_full_circle: bool = Field(
        False, description="Tell Hamlib that travel includes 0° to 360°, so it sends any bearing."
    )


class EasyCommConfig(RotatorListener):
    listen: str = Field("127.0.0.1:4534", description="The address and port to listen on.")


class Gs232Config(RotatorListener):
    listen: str = Field("127.0.0.1:4535", description="The address and port to listen on.")
    variant: Gs232Variant = Field("b", description="Whether to answer as a GS-232A or B.")


class WebConfig(Listener):
    listen: str = Field(
        "127.0.0.1:8080",
        description='The address and port of the dashboard; "0.0.0.0:8080" lets a phone reach it.',
    )
    token: str | None = Field(
        None,
        repr=False,
        description="The secret that commands must carry. One is made if it is needed and not set.",
    )
    hosts: tuple[str, ...] = Field(
        (),
        max_length=100,
        description="More names that the dashboard answers to, beside this machine's own.",
    )

    @property
    def needs_token(self) -> bool:
        """Other names mean other machines, even on loopback: a proxy stands in between."""
        local = ipaddress.ip_address(split_address(self.listen)[0]).is_loopback
        return not local or self.token is not None or bool(self.hosts)

    @field_validator("token")
    @classmethod
    def _check_token(cls, token: str | None) -> str | None:
        if token is not None and not TOKEN.fullmatch(token):
            raise ValueError(
                "must be 16 to 128 letters, digits, dots, dashes or underscores. "
                "Leave it out to have one made."
            )
        return token

    @field_validator("hosts")
    @classmethod
    def _check_hosts(cls, hosts: tuple[str, ...]) -> tuple[str, ...]:
        if not all(map(_HOST.fullmatch, hosts)):
            raise ValueError('takes bare names, such as "mast.lan": no http://, port or *.')
        return hosts
