"""The simulated shafts' true state, mapped to a file so that it outlives even a SIGKILL."""

import mmap
import struct
from collections.abc import Sequence
from math import isfinite
from pathlib import Path

from skyrotor.errors import SkyrotorError, printable

VERSION = 1
_MAGIC = b"skyshaft"
# The magic, the version, then each axis's angle, slack and coil phase. Each number is one aligned
# store, so that a reader never sees half of it.
_LAYOUT = struct.Struct("=8sq6d")
ANGLE, SLACK, PHASE = range(3)


def map_shafts(path: str | None, start_deg: Sequence[float]) -> "list[memoryview[float]]":
    """Return three live numbers for each axis. With no path they are kept in memory."""
    fresh = _LAYOUT.pack(_MAGIC, VERSION, start_deg[0], 0, 0, start_deg[1], 0, 0)
    store = bytearray(fresh) if path is None else _map(Path(path), fresh)
    numbers = memoryview(store).cast("d")
    return [numbers[2:5], numbers[5:8]]


def read_shaft_angles(path: str | Path) -> tuple[float, float]:
    """Return the true angles, from outside the step process, whether it runs or not."""
    with Path(path).open("rb") as file:
        numbers: Sequence[float] = _LAYOUT.unpack(file.read(_LAYOUT.size))[2:]
    return numbers[ANGLE], numbers[3 + ANGLE]


def _map(path: Path, fresh: bytes) -> mmap.mmap:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a+b") as file:
            file.seek(0)
            if not _is_whole(path, file.read(_LAYOUT.size + 1)):
                file.truncate(0)
                file.write(fresh)
                file.flush()
            return mmap.mmap(file.fileno(), _LAYOUT.size)
    except OSError as error:
        raise SkyrotorError(
            f"Cannot keep the simulated rotator's angles in {printable(str(path))}: "
            f"{error.strerror}. Set state_dir to a writable folder with room to spare."
        ) from None


def _is_whole(path: Path, content: bytes) -> bool:
    _, version, *numbers = _LAYOUT.unpack(content.ljust(_LAYOUT.size, b"\0")[: _LAYOUT.size])
    ours = content.startswith(_MAGIC)
    if ours and version > VERSION:
        raise SkyrotorError(
            f"{printable(str(path))} was written by a newer skyrotor. Upgrade, or delete it to "
            "start the simulated rotator afresh."
        )
    return ours and len(content) == _LAYOUT.size and all(map(isfinite, numbers))
