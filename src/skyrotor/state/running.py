"""running.json: it exists while the daemon runs, so one that is found at a start means a crash."""

import os
from contextlib import suppress

from skyrotor.config.model import Config
from skyrotor.state.folder import rotator_file
from skyrotor.stored import Format

_FILE_NAME = "running.json"
_FORMAT = Format(1, "Delete that file.")


def was_left_running(config: Config) -> bool:
    return os.path.lexists(rotator_file(config, _FILE_NAME))


def mark_running(config: Config, is_running: bool) -> None:
    path = rotator_file(config, _FILE_NAME)
    if is_running:
        _FORMAT.save(path, {})
        return
    with suppress(OSError):  # at worst, the next start reports a crash that was none
        path.unlink()
