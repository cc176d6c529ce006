"""The token that the daemon makes once, where the config needs one and gives none."""

import contextlib
import json
import os
import secrets
from pathlib import Path

from skyrotor.config.web import TOKEN, Web
from skyrotor.errors import SkyrotorError
from skyrotor.files import decode, read_bytes, write_atomically

FILE_NAME = "web-token.json"
VERSION = 1
_LIMIT_BYTES = 10_000


def token_in_force(table: Web, state_dir: Path) -> str | None:
    if not table.needs_token:
        return None
    return table.token or stored_token(state_dir) or _make_token(state_dir / FILE_NAME)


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
    text, _ = decode(read_bytes(path, _LIMIT_BYTES))
    with contextlib.suppress(KeyError, TypeError, ValueError, RecursionError):
        stored = json.loads(text)
        if stored["version"] > VERSION:
            raise SkyrotorError(
                f"{path} was written by a newer skyrotor. Upgrade skyrotor, or set web.token."
            )
        if stored["version"] == VERSION and TOKEN.fullmatch(stored["token"]):
            return str(stored["token"])
    raise SkyrotorError(f"{path} is damaged. Delete it to have a new token made.")


def _make_token(path: Path) -> str:
    token = secrets.token_urlsafe(16)
    write_atomically(path, f"{json.dumps({'version': VERSION, 'token': token})}\n".encode(), 0o600)
    return token
