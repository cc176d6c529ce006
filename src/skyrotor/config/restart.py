"""Marks for the keys and tables that a running daemon cannot take up until it is restarted.

Wrap the field's type in one of them:

    step_pin: NeedsRestart[Pin | None] = Field(...)         # a key
    history: NeedsRestart[HistoryConfig | None] = None      # a table: any edit waits
    radio: NeedsRestartToAddOrRemove[RadioConfig | None] = None  # its keys are still live

A field without a mark takes effect at once. `load.live_part` and the config reference both read
the marks, on the fields of `Config` and of its tables. To mark something deeper, mark the inner
table that contains it, as `azimuth.encoder` is.
"""

from enum import Enum, auto
from typing import Annotated, TypeVar

from pydantic.fields import FieldInfo


class Restart(Enum):
    """Which edits of a field wait for a restart."""

    ANY_EDIT = auto()
    ADD_OR_REMOVE = auto()


_T = TypeVar("_T")
NeedsRestart = Annotated[_T, Restart.ANY_EDIT]
NeedsRestartToAddOrRemove = Annotated[_T, Restart.ADD_OR_REMOVE]


def restart_mark(field: FieldInfo) -> Restart | None:
    return next((mark for mark in field.metadata if isinstance(mark, Restart)), None)
