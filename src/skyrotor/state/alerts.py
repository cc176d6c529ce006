"""alerts.json: the alerts that wait, and what the owner has been told.

It lets an alert outlast a power cut, and keeps a daemon that crashes again and again from
repeating itself. It holds no URL: a destination is named by its place in the config.
"""

import json
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict

from skyrotor.files import read_bytes, write_atomically
from skyrotor.state.value import strictly
from skyrotor.stored import DamagedFileError, Format

FILE_NAME = "alerts.json"
_FORMAT = Format(1, "Delete that file.", 20_000_000)

Level = Literal["info", "success", "warning", "failure"]  # Apprise's words, in rising order


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Alert(_Frozen):
    time_s: float
    kind: str  # one of `AlertKind`, or "pass" or "test"
    level: Level  # "success" tells of a cause's end
    title: str
    text: str
    expires_s: float | None = None  # it is not worth sending after this


class Queue(_Frozen):
    """What waits for one destination."""

    alerts: tuple[Alert, ...] = ()
    dropped: int = 0  # for lack of room
    rested_s: float = 0.0  # when the rate limit will again allow its whole burst


class SavedAlerts(_Frozen):
    queues: dict[str, Queue] = {}  # by destination, such as "URL 1"
    told: dict[str, str] = {}  # the causes whose end is still to be told, each with its subject


def load_alerts(path: Path) -> SavedAlerts:
    return _FORMAT.load(path, strictly(SavedAlerts)) or SavedAlerts()


def save_alerts(path: Path, saved: SavedAlerts) -> None:
    try:
        load_alerts(path)
    except DamagedFileError:  # it may hold an alert that was never sent
        write_atomically(path.with_suffix(".json.damaged"), read_bytes(path, _FORMAT.limit_bytes))
    _FORMAT.save(path, json.loads(saved.model_dump_json()))
