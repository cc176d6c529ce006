"""The state folder itself: its lock, and whether a reboot forgets it."""

import contextlib
import fcntl
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from skyrotor.config.model import Config
from skyrotor.errors import SkyrotorError

SHAFT_FILE = "simulated-shafts.bin"
MOUNTS = Path("/proc/self/mountinfo")


class _Mount(NamedTuple):
    folder: Path
    kind: str
    device: str
    options: list[str]


def forgetful_warning(state_dir: Path, mounts_path: Path = MOUNTS) -> str | None:
    """Return the cause and the remedy, if a reboot forgets the folder."""
    mounts: list[_Mount] = []
    with suppress(OSError):
        mounts = _parse(mounts_path.read_text(errors="replace"))
    mount = _mount_of(Path(os.path.realpath(state_dir)), mounts)
    if mount is None or not _forgets(mount, mounts):
        return None
    where = "on an overlay file system" if mount.kind == "overlay" else "in memory"
    return (
        f"{state_dir} is {where}, so a reboot forgets the position, a standing fault and a new "
        "alignment. After each boot the axes must be homed, or declared with `position`. Put "
        "state_dir on a partition that stays writable; or turn the overlay off, then `home` or "
        "`position` once more."
    )


def _forgets(mount: _Mount, mounts: list[_Mount]) -> bool:
    if mount.kind != "overlay":
        return mount.kind in ("tmpfs", "ramfs") or mount.device.startswith(
            ("/dev/zram", "/dev/ram")
        )
    # An overlay remembers only if its upper layer can be seen to lie on a disk.
    upper = next((o.partition("=")[2] for o in mount.options if o.startswith("upperdir=")), "")
    below = _mount_of(Path(upper), mounts)
    return below is None or below.kind == "overlay" or _forgets(below, mounts)


def _mount_of(path: Path, mounts: list[_Mount]) -> _Mount | None:
    """The deepest mount that holds the path, and of those on one folder the last."""
    holding = [mount for mount in reversed(mounts) if path.is_relative_to(mount.folder)]
    return max(holding, key=lambda mount: len(mount.folder.parts), default=None)


def _parse(text: str) -> list[_Mount]:
    mounts = []
    for line in text.split("\n"):
        head, _, tail = line.partition(" - ")
        match head.split(" "), tail.split(" "):
            case [_, _, _, _, folder, *_], [kind, device, options]:
                mounts.append(
                    _Mount(Path(_unescape(folder)), kind, device, _unescape(options).split(","))
                )
    return mounts


def _unescape(text: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), text)


@contextlib.contextmanager
def locked_state(state_dir: Path) -> Iterator[None]:
    """The lock is on the folder itself, so it needs no disk space and ends with the process."""
    make_folder(state_dir)
    try:
        folder = os.open(state_dir, os.O_RDONLY)
    except OSError as error:
        raise _unusable(state_dir, error) from error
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


def make_folder(state_dir: Path) -> None:
    try:
        state_dir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unusable(state_dir, error) from error


def _unusable(state_dir: Path, error: OSError) -> SkyrotorError:
    return SkyrotorError(
        f"Cannot use {state_dir}: {error.strerror}. Set state_dir to a writable folder."
    )


def rotator_file(config: Config, name: str) -> Path:
    """The mock has its own, so that a trial with it never passes for the real rotator."""
    return Path(config.state_dir) / (f"simulated-{name}" if config.simulated else name)
