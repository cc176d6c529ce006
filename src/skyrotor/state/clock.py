"""clock.json: the boot in which the clock was last synchronised."""

from contextlib import suppress
from pathlib import Path

from skyrotor.errors import SkyrotorError
from skyrotor.stored import Format, boot_id

_FILE_NAME = "clock.json"
_FORMAT = Format(1, "Delete that file.")


def was_set_this_boot(state_dir: Path) -> bool:
    with suppress(SkyrotorError):  # then it is simply not known
        boot = _FORMAT.load(state_dir / _FILE_NAME, lambda content: content["boot_id"])
        return bool(boot) and boot == boot_id()
    return False


def save_clock_set(state_dir: Path) -> None:
    _FORMAT.save(state_dir / _FILE_NAME, {"boot_id": boot_id()})
