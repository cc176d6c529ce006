"""The `[web]` table."""

import ipaddress
import re

from pydantic import Field, field_validator

from skyrotor.config.interfaces import Listener, split_address

TOKEN = re.compile(r"[A-Za-z0-9._~-]{16,128}")  # safe in a link and in a header
_HOST = re.compile(r"[A-Za-z0-9_.-]{1,253}|[0-9A-Fa-f]*:[0-9A-Fa-f]*:[0-9A-Fa-f:.]*")


class Web(Listener):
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
