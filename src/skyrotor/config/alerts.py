"""The `[alerts]` table."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from skyrotor.config.section import IS_NAME, Section
from skyrotor.config.sections import Word

# The kinds of alert that are sent by default. docs/reference/alerts.md says when each is.
AlertKind = Literal[
    "fault",
    "suspended",
    "missed",
    "program",
    "lost-steps",
    "stale-elements",
    "downloads",
    "wind",
    "crash",
]


class AlertsConfig(Section):
    urls: tuple[Word, ...] = Field(
        (),
        max_length=20,
        repr=False,
        description="Where to send [alerts](../guides/alerts.md). Each is an address in Apprise's "
        'form, such as "ntfys://ntfy.sh/your-topic".',
    )
    command: tuple[Word, ...] = Field(
        (),
        max_length=100,
        repr=False,
        description="A program of your own and its arguments, run for each alert.",
    )
    name: Annotated[Word, IS_NAME] = Field(
        "skyrotor",
        max_length=60,
        description="The word with which each alert's title begins, to tell your stations apart.",
    )
    before_pass_s: float | None = Field(
        None, ge=1, le=21_600, description="Also announce each scheduled pass, this long before."
    )
    leave_out: tuple[AlertKind, ...] = Field(
        (), max_length=100, description="The kinds of alert that you do not want."
    )
    max_per_hour: int = Field(
        10,
        ge=1,
        le=3600,
        description="The most messages to send in an hour. Further alerts wait, and are then sent "
        "together in one message.",
    )

    @field_validator("urls")
    @classmethod
    def _check_urls(cls, urls: tuple[str, ...]) -> tuple[str, ...]:
        urls = tuple(url.strip() for url in urls)
        for number, url in enumerate(urls, 1):
            if not (re.fullmatch(r"[A-Za-z0-9]{1,32}://.*", url) and url.isprintable()):
                raise ValueError(
                    f"number {number} is not a URL. Begin it with the service's name, as in "
                    '"ntfys://ntfy.sh/your-topic".'
                )
        return urls

    @model_validator(mode="after")
    def _check_destination(self) -> Self:
        if not (self.urls or self.command):
            raise ValueError("has nowhere to send an alert. Add urls or command.")
        return self
