"""fault.json: what only a person may clear, and so what a restart must not."""

from dataclasses import asdict
from typing import Any

from skyrotor.config.model import Config
from skyrotor.drive.interface import LastingFault
from skyrotor.errors import SkyrotorError, printable
from skyrotor.state.folder import rotator_file
from skyrotor.stored import Format, NewerFormatError

_FILE_NAME = "fault.json"
_FORMAT = Format(1, "Make sure that all is safe, then delete that file.")


def load_fault(config: Config) -> LastingFault | None:
    path = rotator_file(config, _FILE_NAME)
    try:
        return _FORMAT.load(path, _parse)
    except NewerFormatError:
        raise
    except SkyrotorError:
        doubt = f"{path} cannot be read, and may have held a fault."
        return LastingFault((f"{doubt} Make sure that all is safe, then `clear`.",), True, (0, 0))


def save_fault(config: Config, fault: LastingFault | None) -> None:
    _FORMAT.save(rotator_file(config, _FILE_NAME), {"fault": fault and asdict(fault)})


def _parse(content: dict[str, Any]) -> LastingFault | None:
    if (fault := content["fault"]) is None:
        return None
    match fault["texts"], fault["cut_off"], fault["tripped_ends"]:
        case [_, *_] as texts, bool(cut_off), [-1 | 0 | 1 as azimuth, -1 | 0 | 1 as elevation]:
            return LastingFault(
                tuple(printable(str(t)) for t in texts), cut_off, (azimuth, elevation)
            )
    raise ValueError
