"""hold.json: a hold or a stow, which a restart must not end."""

from dataclasses import asdict, dataclass
from typing import Any

from skyrotor.config.model import Config
from skyrotor.errors import SkyrotorError, printable
from skyrotor.state.folder import rotator_file
from skyrotor.stored import Format, NewerFormatError

_FILE_NAME = "hold.json"
_FORMAT = Format(1, "Make sure that nobody is at the antenna, then delete that file.")


@dataclass(frozen=True)
class Holds:
    held: str | None = None  # by whom, and since when
    stowed: str | None = None  # likewise, for a person's stow
    wind: bool = False  # stowed by the pin


def load_holds(config: Config) -> Holds:
    path = rotator_file(config, _FILE_NAME)
    try:
        return _FORMAT.load(path, _parse) or Holds()
    except NewerFormatError:
        raise
    except SkyrotorError:
        return Holds(held=f"because {path} cannot be read, and may have asked for it")


def save_holds(config: Config, holds: Holds) -> None:
    _FORMAT.save(rotator_file(config, _FILE_NAME), asdict(holds))


def _parse(content: dict[str, Any]) -> Holds:
    match content["held"], content["stowed"], content["wind"]:
        case str() | None as held, str() | None as stowed, bool(wind):
            return Holds(held and printable(held), stowed and printable(stowed), wind)
    raise ValueError
