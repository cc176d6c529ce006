"""Lets one program at a time drive the rotator of a state folder."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path

from skyrotor.errors import SkyrotorError


@contextlib.contextmanager
def locked_state(state_dir: Path) -> Iterator[None]:
    """The lock is on the folder itself, so it needs no disk space and ends with the process."""
    try:
        state_dir.mkdir(parents=True, exist_ok=True)
        folder = os.open(state_dir, os.O_RDONLY)
    except OSError as error:
        raise SkyrotorError(
            f"Cannot use {state_dir}: {error.strerror}. Set state_dir to a writable folder."
        ) from error
    try:
        try:
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            raise SkyrotorError(
                f"Another skyrotor is already running on {state_dir}. Talk to it with "
                "`skyrotor ctl`, stop it first, or give this one its own state_dir."
            ) from error
        yield
    finally:
        os.close(folder)
