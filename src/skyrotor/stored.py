"""The one reader and writer of the JSON files that skyrotor stores, each with a format version."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from skyrotor.errors import SkyrotorError
from skyrotor.files import decode, read_bytes, write_atomically

BOOT_ID = Path("/proc/sys/kernel/random/boot_id")

T = TypeVar("T")


class NewerFormatError(SkyrotorError):
    """The file is from a later release, and must not be overwritten."""


class DamagedFileError(SkyrotorError):
    """The file can be read, but does not hold what it should."""


@dataclass(frozen=True)
class Format:
    """One kind of stored file: a JSON object whose first key is "version"."""

    version: int
    remedy: str  # for a file that is damaged, or newer with no upgrade to hand
    limit_bytes: int = 100_000
    mode: int = 0o666
    oldest: int | None = None  # the first version that `parse` can also read

    def load(self, path: Path, parse: Callable[[dict[str, Any]], T]) -> T | None:
        """Return None if there is no file.

        `parse` raises KeyError, TypeError or ValueError for content that it cannot use.
        """
        try:
            path.lstat()
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError:
            pass  # reading it says why
        text, _ = decode(read_bytes(path, self.limit_bytes))
        with suppress(KeyError, TypeError, ValueError, OverflowError, RecursionError):
            content = json.loads(text)
            self.refuse_newer(path, content["version"])
            if content["version"] in range(self.oldest or self.version, self.version + 1):
                return parse(content)
        raise DamagedFileError(f"{path} is damaged. {self.remedy}")

    def save(self, path: Path, content: Mapping[str, Any]) -> None:
        """Replace the file, unless a later release wrote it."""
        try:
            self.load(path, dict)
        except NewerFormatError:
            raise
        except SkyrotorError:
            pass  # damaged, so replaced
        text = json.dumps({"version": self.version, **content}, indent=2)
        write_atomically(path, f"{text}\n".encode(), self.mode)

    def refuse_newer(self, path: Path, version: int) -> None:
        if version > self.version:
            raise NewerFormatError(
                f"{path} was written by a newer skyrotor (format {version}; this one knows "
                f"{self.version}). Upgrade skyrotor. Failing that: {self.remedy}"
            )


def boot_id() -> str:
    """Return what tells this boot of the computer from any other, or "" if nothing does."""
    with suppress(OSError):
        return BOOT_ID.read_text().strip()
    return ""
