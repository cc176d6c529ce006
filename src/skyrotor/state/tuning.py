"""tuning.json: the channel last chosen for each target, and each channel's corrections and place.

Version 2 added the places.
"""

from functools import partial
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from skyrotor.errors import SkyrotorError
from skyrotor.files import read_bytes, write_atomically
from skyrotor.jobs import Worker
from skyrotor.state.folder import make_folder
from skyrotor.state.value import StoredValue, strictly
from skyrotor.stored import DamagedFileError, Format

FILE_NAME = "tuning.json"
MOST_CORRECTION_HZ = 1_000_000  # a satellite television converter can be half of that out
_FORMAT = Format(2, "Delete it, and choose the channels again with `tune`.", 10_000_000, oldest=1)

Corrections = dict[
    Literal["downlink", "uplink"],
    Annotated[int, Field(ge=-MOST_CORRECTION_HZ, le=MOST_CORRECTION_HZ)],
]


class Choices(BaseModel):
    model_config = ConfigDict(frozen=True)

    channels: dict[str, str] = {}  # by target
    corrections_hz: dict[str, dict[str, Corrections]] = {}  # by target, then by channel
    places_hz: dict[str, dict[str, int]] = {}  # likewise; in the downlink, at the satellite

    def with_channel(self, target: str, channel: str) -> "Choices":
        return self.model_copy(update={"channels": self.channels | {target: channel}})

    def with_corrections(self, target: str, channel: str, corrections_hz: Corrections) -> "Choices":
        of_target = self.corrections_hz.get(target, {}) | {channel: corrections_hz}
        return self.model_copy(update={"corrections_hz": self.corrections_hz | {target: of_target}})

    def with_place(self, target: str, channel: str, place_hz: int) -> "Choices":
        of_target = self.places_hz.get(target, {}) | {channel: place_hz}
        return self.model_copy(update={"places_hz": self.places_hz | {target: of_target}})


def load_choices(state_dir: Path) -> Choices:
    return _FORMAT.load(state_dir / FILE_NAME, strictly(Choices)) or Choices()


def save_choices(state_dir: Path, choices: Choices) -> None:
    make_folder(state_dir)
    path = state_dir / FILE_NAME
    try:
        load_choices(state_dir)
    except DamagedFileError:  # one slip in an edit must not cost every correction
        write_atomically(path.with_suffix(".json.damaged"), read_bytes(path, _FORMAT.limit_bytes))
    _FORMAT.save(path, choices.model_dump())


def open_choices(state_dir: Path, disk: Worker) -> StoredValue[Choices]:
    """A damaged file is a warning until the next choice replaces it."""
    stored = StoredValue(Choices(), partial(save_choices, state_dir), disk)
    try:
        stored.value = load_choices(state_dir)
    except SkyrotorError as error:
        stored.error = str(error)
    return stored
