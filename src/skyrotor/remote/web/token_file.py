"""The token that the daemon makes once, where the config needs one and gives none."""

import contextlib
import json
import os
import secrets
from pathlib import Path

from skyrotor.config.web import TOKEN, Web
from skyrotor.errors import SkyrotorError
from skyrotor.files import decode, read_bytes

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
    token, scratch = secrets.token_urlsafe(16), path.with_name(f".{path.name}.tmp")
    try:
        scratch.unlink(missing_ok=True)
        # Private from its first moment: a reader that got in before a chmod would stay in.
        with os.fdopen(os.open(scratch, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            print(json.dumps({"version": VERSION, "token": token}), file=file, flush=True)
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise SkyrotorError(
            f"Cannot store a token in {path}: {error.strerror}. "
            "Check that state_dir is writable and has free space, or set web.token."
        ) from error
    return token
