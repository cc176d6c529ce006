"""web-token.json: the token that the daemon makes once, where the config needs one."""

import os
import secrets
from pathlib import Path
from typing import Any

from skyrotor.config.interfaces import TOKEN, WebConfig
from skyrotor.errors import SkyrotorError
from skyrotor.stored import Format

FILE_NAME = "web-token.json"
_FORMAT = Format(1, "Delete it to have a new token made, or set web.token.", 10_000, 0o600)


def token_in_force(table: WebConfig, state_dir: Path) -> str | None:
    if not table.needs_token:
        return None
    if (token := table.token or stored_token(state_dir)) is None:
        token = secrets.token_urlsafe(16)
        _FORMAT.save(state_dir / FILE_NAME, {"token": token})
    return token


def stored_token(state_dir: Path) -> str | None:
    path = state_dir / FILE_NAME
    try:
        os.close(os.open(path, os.O_RDONLY | os.O_NONBLOCK))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise SkyrotorError(
            f"Cannot read {path}: {error.strerror}. Only the daemon's user may, so use sudo."
        ) from error
    return _FORMAT.load(path, _parse)


def _parse(content: dict[str, Any]) -> str:
    if not TOKEN.fullmatch(content["token"]):
        raise ValueError
    return str(content["token"])
