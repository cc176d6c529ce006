"""stop.json: what `stop` has halted, so that a restart does not set it off again."""

from dataclasses import asdict, dataclass
from typing import Any

from skyrotor.config.model import Config
from skyrotor.errors import SkyrotorError
from skyrotor.state.folder import rotator_file
from skyrotor.stored import Format, NewerFormatError

_FILE_NAME = "stop.json"
_FORMAT = Format(1, "Make sure that the antenna is free to move, then delete that file.")


@dataclass(frozen=True)
class Stopped:
    stow: bool = False  # until the next `stow` or gust
    schedule: bool = False  # until `auto`, or a deliberate restart
    homing: bool = False  # as the daemon starts; until the next move, or a deliberate restart


def load_stopped(config: Config) -> Stopped:
    try:
        return _FORMAT.load(rotator_file(config, _FILE_NAME), _parse) or Stopped()
    except NewerFormatError:
        raise
    except SkyrotorError:  # it may have held a stop, so nothing sets off
        return Stopped(stow=True, schedule=True, homing=True)


def save_stopped(config: Config, stopped: Stopped) -> None:
    _FORMAT.save(rotator_file(config, _FILE_NAME), asdict(stopped))


def _parse(content: dict[str, Any]) -> Stopped:
    match content["stow"], content["schedule"], content.get("homing", False):
        case bool(stow), bool(schedule), bool(homing):
            return Stopped(stow, schedule, homing)
    raise ValueError
