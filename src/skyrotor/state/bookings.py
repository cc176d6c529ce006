"""bookings.json: the passes that the owner has booked or skipped."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict, FiniteFloat

from skyrotor.state.pass_ids import KnownPass
from skyrotor.state.value import strictly
from skyrotor.stored import Format

MOST_MARKS = 1000
_FILE_NAME = "bookings.json"
_FORMAT = Format(1, "Delete that file, then book and skip again.", limit_bytes=5_000_000)


class Mark(BaseModel):
    """One pass that is booked, or else skipped."""

    model_config = ConfigDict(frozen=True)

    known: KnownPass
    booked: bool
    until_s: FiniteFloat  # when the pass is over


Marks = tuple[Mark, ...]  # the oldest first


class _Saved(BaseModel):
    marks: Marks


def load_marks(state_dir: Path) -> Marks:
    saved = _FORMAT.load(state_dir / _FILE_NAME, strictly(_Saved))
    return saved.marks if saved else ()


def save_marks(state_dir: Path, marks: Marks) -> None:
    _FORMAT.save(state_dir / _FILE_NAME, _Saved(marks=marks).model_dump(mode="json"))


def set_aside(state_dir: Path) -> None:
    """Keep a damaged file for its owner to look at."""
    (state_dir / _FILE_NAME).replace(state_dir / f"{_FILE_NAME}.damaged")
