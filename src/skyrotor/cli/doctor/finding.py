"""One result of the examination."""

from typing import Literal, NamedTuple

Status = Literal["ok", "skipped", "warning", "failed"]


class Finding(NamedTuple):
    check: str
    status: Status
    text: str  # what was found
    remedy: str | None = None  # unless the text has it already
