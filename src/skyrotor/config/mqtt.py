"""The `[mqtt]` table."""

import re
from typing import Self

from pydantic import Field, field_validator, model_validator

from skyrotor.config.section import Section
from skyrotor.config.sections import Word

_BROKER = re.compile(
    r"(?:\[(?P<ipv6>[0-9A-Fa-f:.]+)\]|(?P<host>[\w-]{1,63}(?:\.[\w-]{1,63})*\.?))"
    r"(?::(?P<port>\d{1,5}))?",
    re.ASCII,
)
_PLAIN_PORT, _TLS_PORT = 1883, 8883


class MqttConfig(Section):
    broker: str = Field(
        max_length=260,
        description="The name or address of the MQTT broker. Add its port, as in "
        '"192.168.1.5:1884", unless that is 1883, or 8883 with `tls`.',
    )
    topic: str = Field(
        "skyrotor",
        max_length=200,
        description="The word with which all of this station's topics begin. Give each station "
        "its own.",
    )
    user: Word | None = Field(None, description="The user name, if the broker asks for one.")
    password: Word | None = Field(None, repr=False, description="That user's password.")
    tls: bool = Field(
        False, description="Encrypt the connection, and check the broker's certificate."
    )
    ca_file: Word | None = Field(
        None,
        description="A file with the certificate that signed the broker's own. If not set, the "
        "computer's usual certificates are used.",
    )
    commands: bool = Field(
        False,
        description="Obey console commands that are sent to `TOPIC/command`. Anyone who may "
        "publish there can then move the antenna.",
    )
    discovery: bool = Field(True, description="Announce the station to Home Assistant.")
    discovery_prefix: str = Field(
        "homeassistant",
        max_length=200,
        description="Home Assistant's discovery prefix. Change it only if you have changed it "
        "there.",
    )
    status_every_s: float = Field(
        5, ge=0.5, le=60, description="How often the status is sent while the antenna is busy."
    )

    @property
    def address(self) -> tuple[str, int]:
        found = _BROKER.fullmatch(self.broker)
        assert found
        usual_port = _TLS_PORT if self.tls else _PLAIN_PORT
        return found["ipv6"] or found["host"], int(found["port"] or usual_port)

    @field_validator("broker")
    @classmethod
    def _check_broker(cls, broker: str) -> str:
        found = _BROKER.fullmatch(broker.strip())
        if not (found and 0 < int(found["port"] or _PLAIN_PORT) < 65536):
            raise ValueError(
                'is not a host and a port. Write it as "192.168.1.5:1883" or "homeassistant.local".'
                " TLS, the user and the password have keys of their own."
            )
        return found[0]

    @field_validator("topic", "discovery_prefix")
    @classmethod
    def _check_topic(cls, topic: str) -> str:
        topic = topic.strip().rstrip("/")
        if not (re.fullmatch(r"[^$#+][^#+]*", topic) and topic.isprintable()):
            raise ValueError(
                'cannot begin a topic. Write it as "skyrotor" or "shack/rotator", with no + or #, '
                "and no $ at its start."
            )
        return topic

    @model_validator(mode="after")
    def _check_pairs(self) -> Self:
        if self.password and not self.user:
            raise ValueError("has a password but no user. Add the user.")
        if self.ca_file and not self.tls:
            raise ValueError("has a ca_file, but would not encrypt. Add tls = true.")
        return self
