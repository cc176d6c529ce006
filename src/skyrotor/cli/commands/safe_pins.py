"""`safe-pins`: turns the motors off after a crash, whatever has become of the config since."""

import os
import re
import sys
import tomllib
from contextlib import suppress
from pathlib import Path

from skyrotor.cli.options import ConfigOption
from skyrotor.config.load import load_config
from skyrotor.config.locate import (
    DEFAULT_STATE_DIR,
    MAX_BYTES,
    beside,
    existing_config,
    find_config,
)
from skyrotor.drive.gpio.choose import leave_at
from skyrotor.drive.gpio.claim import claim_pins
from skyrotor.errors import SkyrotorError
from skyrotor.files import decode, read_bytes
from skyrotor.state.folder import locked_state
from skyrotor.state.pins import (
    PinRecord,
    RotctldRecord,
    load_pins,
    pin_record,
    record_folders,
)
from skyrotor.stored import boot_id


def command(given: ConfigOption = None) -> None:
    record = _recall(existing_config(given))
    if record is None:
        path = find_config(given)
        config = load_config(path)
        if config.simulated:
            print("The rotator is simulated, so there is nothing to turn off.")
            return
        record = pin_record(config, path)
    if isinstance(record, RotctldRecord):
        from skyrotor.config.rotctld_backend import wire_to
        from skyrotor.drive.rotctld.client import stop_rotator

        with locked_state(Path(record.state_dir)):
            stop_rotator(wire_to(record.address))
        print("The rotator was told to stop.")
        return
    levels = dict(record.levels)
    with locked_state(Path(record.state_dir)), claim_pins(levels):
        leave_at(record.backend, levels, keys={})
    print("The motors are off.")


def _recall(config_path: Path | None) -> PinRecord | RotctldRecord | None:
    """Return the wiring last driven with this config since the computer started."""
    if config_path is None:
        return None
    wanted = boot_id(), os.path.realpath(config_path)
    for folder in record_folders(_likely_state_dir(config_path)):
        try:
            record = load_pins(folder)
        except SkyrotorError as error:
            print(f"warning: {error}", file=sys.stderr)
            continue
        if record and (record.boot_id, record.config) == wanted:
            return record
    return None


def _likely_state_dir(config_path: Path) -> Path:
    """Read that one line, as the rest of the file may be broken."""
    name = DEFAULT_STATE_DIR
    with suppress(SkyrotorError, ValueError):
        text, _ = decode(read_bytes(config_path, MAX_BYTES))
        if line := re.search(r"""(?m)^[ \t]*state_dir[ \t]*=[ \t]*["'].*""", text):
            name = tomllib.loads(line[0])["state_dir"]
    return beside(config_path, name)
