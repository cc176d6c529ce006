"""A folder of element files as one source, such as Gpredict's satdata."""

import os
import time
from pathlib import Path

from skyrotor.catalog.defaults import MAX_SOURCE_BYTES
from skyrotor.catalog.formats.contents import MAX_SETS, MAX_SKIP_NOTES, Contents
from skyrotor.catalog.formats.detect import read_elements
from skyrotor.errors import SkyrotorError, printable
from skyrotor.files import Stamp, read_bytes, stamp_of

MAX_FILES = 50_000
_FILES_PER_S = 200  # that are looked at for a change, on average


class Folder:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._label = printable(str(path))
        self._stamp: Stamp = ()
        self._fresh_until_s = 0.0

    def _files(self) -> list[Path]:
        """Gpredict keeps its lists of groups beside the .sat files, so those come alone."""
        try:
            with os.scandir(self._path) as entries:
                names = [e.name for e in entries if e.is_file() and not e.name.startswith(".")]
        except OSError as error:
            raise SkyrotorError(
                f"Cannot read {self._label}: {error.strerror}. Check its permissions."
            ) from error
        names = [name for name in names if name.lower().endswith(".sat")] or names
        if not 0 < len(names) <= MAX_FILES:
            raise SkyrotorError(
                f"{self._label} is a folder of {len(names):,} files. "
                f"Give an element file, or a folder of 1 to {MAX_FILES:,} of them."
            )
        return [self._path / name for name in sorted(names)]

    def stamp(self) -> Stamp:
        """Return something that changes with any file. A large folder is looked through seldom."""
        own = stamp_of(self._path)
        if own != self._stamp[:-1] or time.monotonic() >= self._fresh_until_s:
            try:
                stamps = tuple(map(stamp_of, self._files()))
            except SkyrotorError:  # `read` will say why
                stamps = ()
            self._stamp = (*own, hash(stamps))
            self._fresh_until_s = time.monotonic() + len(stamps) // _FILES_PER_S
        return self._stamp

    def read(self) -> Contents:
        whole, notes, size = Contents(self._label), [], 0
        for path in self._files():
            try:
                size += len(data := read_bytes(path, MAX_SOURCE_BYTES))
                contents = read_elements(data, printable(str(path)))
            except SkyrotorError as error:
                notes.append(printable(str(error)))
            else:
                notes += contents.notes
                whole.sets += contents.sets
                whole.designators += contents.designators
                whole.other_names += contents.other_names
                whole.voids += contents.voids
                whole.tables += contents.tables
                whole.minor_planets += contents.minor_planets
            if size > MAX_SOURCE_BYTES or whole.count > MAX_SETS:
                raise whole.refusal(
                    f"holds more than {MAX_SOURCE_BYTES / 1e6:g} MB or {MAX_SETS:,} sets. "
                    "Name the files that you want."
                )
        if not (whole.count or whole.tables):
            raise whole.refusal(f"holds no usable element file. {notes[0]}")
        whole.skips, whole.skipped = notes[:MAX_SKIP_NOTES], len(notes)
        return whole
