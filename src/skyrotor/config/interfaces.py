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
        min_length=1, description='The serial port, such as "/dev/ttyUSB0".'
    )
    baud: int = Field(
        9600,
        ge=300,
        le=4_000_000,
        description="The port's speed. There are always 8 data bits, no parity and 1 stop bit.",
    )
    protocol: Literal["auto", "console", "easycomm", "gs232a", "gs232b", "rotctld"] = Field(
        "auto",
        description='The [protocol](protocols.md) that the port understands. "auto" recognises '
        "each of them by itself.",
    )
    gs232_variant: Gs232Variant = Field(
        "b",
        description='With "auto", whether to answer as a Yaesu GS-232A or a GS-232B. A program\'s '
        "commands do not show which it expects.",
    )
    echo: bool = Field(
        False,
        description="[Show what is typed](console.md#at-a-terminal) from the start, for a person "
        "at a terminal.",
    )
    watch: bool = Field(
        False,
        description="[Announce events](console.md#announcements) from the start, for a person at "
        "a terminal.",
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
        description='Accept only these computers or networks, such as `["192.168.1.0/24"]`. If '
        "not set, any that can reach the port may steer.",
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
    listen: str = Field(
        "127.0.0.1:4533",
        description='The address and port to which tracking programs connect. "0.0.0.0:4533" lets '
        "other computers connect too.",
    )
    dump_state_protocol: Literal[0, 1] = Field(
        1,
        description="Leave this at 1 for programs that use Hamlib 4. Set it to 0 for those that "
        "use Hamlib 3.",
    )
    advertise_full_circle: bool = Field(
        False,
        description="Tell Hamlib that the azimuth can go from 0° to 360°, even if it cannot. "
        "Hamlib otherwise refuses to send a bearing outside the travel.",
    )


class EasyCommConfig(RotatorListener):
    listen: str = Field(
        "127.0.0.1:4534",
        description="The address and port to which programs that speak EasyComm connect.",
    )


class Gs232Config(RotatorListener):
    listen: str = Field(
        "127.0.0.1:4535",
        description="The address and port to which programs that speak GS-232 connect.",
    )
    variant: Gs232Variant = Field(
        "b", description="Whether to answer as a Yaesu GS-232A or a GS-232B."
    )


class WebConfig(Listener):
    listen: str = Field(
        "127.0.0.1:8080",
        description='The address and port of the dashboard; "0.0.0.0:8080" lets a phone reach it.',
    )
    token: str | None = Field(
        None,
        repr=False,
        description="The password that a browser needs to move the antenna. If it is not set, "
        "skyrotor makes one when other computers can reach the dashboard.",
    )
    hosts: tuple[str, ...] = Field(
        (),
        max_length=100,
        description='Other names under which you open the dashboard, such as `["mast.lan"]`. This '
        "computer's own name always works.",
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
