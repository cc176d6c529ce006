"""The client's end of the control socket. Imports little, so that `ctl` starts quickly."""

import contextlib
import json
import os
import socket
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from skyrotor.config.locate import DEFAULT_STATE_DIR, beside, read_toml
from skyrotor.errors import SkyrotorError
from skyrotor.remote.transports.control_address import lookup_address, socket_address

_PATIENCE_S = 60
_MAX_LINE = 1000  # the daemon allows less, and says so; this much is sure to reach it
_MAX_REPLY = 1_000_000


class Exchange:
    """Sends one command, and has its `result`. After `watch on`, announcements follow."""

    def __init__(self, config_path: Path, line: str) -> None:
        if not line.strip() or "\n" in line or len(line) > _MAX_LINE:
            raise SkyrotorError(
                "Give one short command, as in `skyrotor ctl status`, or `... help`."
            )
        self.connection = _find_daemon(config_path)
        self._replies = self.connection.makefile("rb")
        try:
            self.connection.sendall(line.encode(errors="replace") + b"\n")
            self.result: dict[str, Any] = json.loads(self._replies.readline(_MAX_REPLY))
        except (OSError, ValueError) as error:
            self.close()
            raise SkyrotorError(
                "The daemon did not answer. See `journalctl -u skyrotor`, "
                "and restart it if need be."
            ) from error

    def announcements(self) -> Iterator[str]:
        """Yield each as it comes, until the connection ends."""
        with contextlib.suppress(OSError):
            self.connection.settimeout(None)
            while line := self._replies.readline(_MAX_REPLY):
                yield line.decode(errors="replace").rstrip("\n")

    def close(self) -> None:
        self._replies.close()
        self.connection.close()


def send(config_path: Path, line: str) -> dict[str, Any]:
    with contextlib.closing(Exchange(config_path, line)) as exchange:
        return exchange.result


def _find_daemon(config_path: Path) -> socket.socket:
    try:
        state_dir = read_toml(config_path).get("state_dir", DEFAULT_STATE_DIR)
        return _connect(beside(config_path, str(state_dir)))
    except SkyrotorError as error:
        try:
            return _connect(_look_up_state_dir(config_path))
        except (OSError, ValueError):
            raise error from None


def _look_up_state_dir(config_path: Path) -> Path:
    with socket.socket(socket.AF_UNIX) as lookup:
        lookup.settimeout(2)
        lookup.connect(lookup_address(config_path))
        return Path(os.fsdecode(lookup.recv(4096)))


def _connect(state_dir: Path) -> socket.socket:
    with contextlib.ExitStack() as on_failure:
        connection = on_failure.enter_context(socket.socket(socket.AF_UNIX))
        connection.settimeout(_PATIENCE_S)
        try:
            with socket_address(state_dir) as address:
                connection.connect(address)
        except PermissionError as error:
            raise SkyrotorError(
                f"You may not use the daemon's socket in {state_dir}. Use sudo, or join its "
                "group with `sudo usermod -aG skyrotor $USER` and log in again."
            ) from error
        except (OSError, ValueError) as error:
            raise SkyrotorError(
                f"No daemon is running on {state_dir}. Start one with `skyrotor run` or "
                "`sudo systemctl start skyrotor`, or name its config with --config FILE."
            ) from error
        on_failure.pop_all()
        return connection
