"""The stored copy of one URL, and the record of when its server was last asked."""

import contextlib
import fcntl
import hashlib
import math
import os
import re
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from skyrotor.catalog.defaults import MAX_SOURCE_BYTES
from skyrotor.errors import SkyrotorError, printable
from skyrotor.files import read_bytes, write_atomically
from skyrotor.stored import Format, NewerFormatError

VERSION = 1
# In the trouble of a request after which only a person may ask again.
DOWNLOADS_STOPPED = "Automatic downloads from it have stopped."
_FORMAT = Format(VERSION, "Delete the file.")
_HEADER = re.compile(rb"skyrotor-elements (\d+)\n")  # then the body, as it was served
_LOCK_WAIT_S = 10.0


class Request(NamedTuple):
    """The last request to a URL."""

    asked_s: float  # UTC
    boot_id: str  # empty if unknown
    uptime_s: float
    wait_s: float  # until the next automatic request
    reached: bool = True  # false only if it is certain that the server saw nothing
    stopped: bool = False  # no automatic request until a person asks for one
    trouble: str = ""


class DamagedRecordError(Exception):
    def __init__(self, written_s: float) -> None:
        self.written_s = written_s


class Cache:
    def __init__(self, folder: Path, url: str) -> None:
        stem = hashlib.sha256(url.encode(errors="replace")).hexdigest()[:16]
        self.folder = folder
        self.body_path = folder / f"{stem}.elements"
        self.record_path = folder / f"{stem}.json"

    def read_body(self) -> bytes:
        header = self.check_body_version()
        if not header:
            raise SkyrotorError(
                f"{self.body_path} is damaged or unreadable. "
                "Run `skyrotor catalog --update` to replace it."
            )
        return read_bytes(self.body_path, MAX_SOURCE_BYTES, skip_bytes=len(header))

    def write_body(self, body: bytes) -> None:
        # Unlike +, join lets other threads run while it copies.
        write_atomically(self.body_path, b"".join((b"skyrotor-elements %d\n" % VERSION, body)))

    def check_body_version(self) -> bytes:
        """Return the stored copy's first line, if sound. Raises SkyrotorError if it is too new."""
        with contextlib.suppress(OSError), self.body_path.open("rb") as file:
            if header := _HEADER.match(file.read(40)):
                _FORMAT.refuse_newer(self.body_path, int(header[1]))
                return header[0]
        return b""

    def read_record(self) -> Request | None:
        try:
            written_s = self.record_path.stat().st_mtime
        except OSError:
            return None
        try:
            return _FORMAT.load(self.record_path, _parse_record)
        except NewerFormatError:
            raise
        except SkyrotorError:
            raise DamagedRecordError(written_s) from None

    def write_record(self, request: Request) -> None:
        _FORMAT.save(self.record_path, request._asdict())

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other threads and processes from deciding on a request at the same moment."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            # The folder itself: a lock file made by one user could shut another out.
            handle = os.open(self.folder, os.O_RDONLY)
        except OSError as error:
            raise SkyrotorError(
                f"Cannot use {self.folder}: {error.strerror}. Check state_dir and its permissions."
            ) from error
        try:
            self._lock(handle)
            yield
        finally:
            os.close(handle)

    def _lock(self, handle: int) -> None:
        deadline_s = time.monotonic() + _LOCK_WAIT_S
        while True:
            try:
                return fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if not isinstance(error, BlockingIOError) or time.monotonic() > deadline_s:
                    raise SkyrotorError(
                        f"Cannot lock {self.folder}: {error.strerror}. "
                        "Check for another skyrotor that is stuck."
                    ) from error
                time.sleep(0.02)


def _parse_record(content: dict[str, Any]) -> Request:
    for key, kind in Request.__annotations__.items():
        value = float(content[key]) if type(content[key]) is int else content[key]
        if not isinstance(value, kind) or (kind is float and not math.isfinite(content[key])):
            raise ValueError
    request = Request._make(content[key] for key in Request._fields)
    return request._replace(trouble=printable(request.trouble))
