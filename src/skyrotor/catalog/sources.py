"""Files and URLs, kept up to date and merged into one catalogue."""

import os
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from skyrotor.catalog.catalog import Catalog
from skyrotor.catalog.defaults import MAX_SOURCE_BYTES
from skyrotor.catalog.downloads.policy import (
    Download,
    Limits,
    Outcome,
    Uptime,
    is_url,
    system_uptime,
)
from skyrotor.catalog.folder import Folder
from skyrotor.catalog.formats.contents import Contents
from skyrotor.catalog.formats.detect import read_elements
from skyrotor.errors import SkyrotorError, printable
from skyrotor.files import Stamp, read_bytes, stamp_of
from skyrotor.sky.target import Target


@dataclass
class _Source:
    path: Path  # the file, or the stored copy of the URL
    download: Download | None = None
    stamp: Stamp | None = None  # when it was last read
    contents: Contents | None = None  # the last good one
    fault: str = ""

    @cached_property
    def _folder(self) -> Folder:
        return Folder(self.path)

    def _stamp(self) -> Stamp:
        return self._folder.stamp() if os.path.isdir(self.path) else stamp_of(self.path)  # noqa: PTH112 never raises

    def state(self) -> object:
        """Something that changes whenever the sets or the notes may have."""
        if self.download is None:
            return self._stamp()
        record = self.download.cache.record_path
        return stamp_of(self.path), stamp_of(record), self.download.storage_trouble

    def refresh(self) -> bool:
        """Read the file if it has changed. Return whether that gave new sets."""
        # Taken first, so that a change during the read is seen next time.
        stamp, before = self._stamp(), self.stamp
        if stamp == before:
            return False
        try:
            self.contents, self.fault = self._read(stamp), ""
        except SkyrotorError as error:
            self.fault = printable(str(error))
        self.stamp = stamp
        return not self.fault

    def _read(self, stamp: Stamp) -> Contents:
        if self.download is None and os.path.isdir(self.path):  # noqa: PTH112
            return self._folder.read()
        if self.download is None:
            return read_elements(read_bytes(self.path, MAX_SOURCE_BYTES), printable(str(self.path)))
        if not stamp:
            raise SkyrotorError(
                f"{self.download.label} has not been downloaded yet. "
                "Run `skyrotor catalog --update`."
            )
        return self.download.read()

    def notes(self) -> list[str]:
        notes = [self.download.trouble()] if self.download else []
        if self.fault:
            kept = " The sets read from it earlier stay in use." if self.contents else ""
            notes.append(self.fault + kept)
        elif self.contents:
            notes += self.contents.notes
        return [note for note in notes if note]


class Sources:
    def __init__(
        self,
        sources: Sequence[str],
        cache_dir: Path,
        own: Mapping[str, Target] = {},
        aliases: Mapping[str, str | int] = {},
        *,
        silence_s: float = Limits.silence_s,
        total_s: float = Limits.total_s,
        max_download_bytes: int = Limits.size_bytes,
        uptime: Callable[[], Uptime] = system_uptime,
    ) -> None:
        """`sources` are absolute paths and http(s) URLs. Nothing is read yet.

        Within one boot the time between requests is measured by `uptime`, not by the `now_s`
        given to `due` and `update`, so that setting the clock cannot bring a request forward.
        """
        limits = Limits(silence_s, total_s, max_download_bytes)
        self._sources: list[_Source] = []
        for source in dict.fromkeys(sources):
            download = Download(source, cache_dir, limits, uptime) if is_url(source) else None
            path = download.cache.body_path if download else Path(source)
            self._sources.append(_Source(path, download))
        self._downloads = [source.download for source in self._sources if source.download]
        self._own = own
        self._aliases = aliases
        self._loading = threading.Lock()
        self._catalog: Catalog | None = None
        self._loaded_state: list[object] | None = None

    def load(self, *, strict: bool = False) -> Catalog:
        """Read the files and stored copies that have changed; never the network.

        A source that cannot be read becomes a note and keeps its last good sets. With `strict`,
        a local file that cannot be read raises SkyrotorError instead.
        """
        with self._loading:
            state = self._state()
            renewed = [source.refresh() for source in self._sources]
            notes = tuple(dict.fromkeys(n for source in self._sources for n in source.notes()))
            if self._catalog is None or any(renewed):
                self._catalog = self._merge(notes)
            elif notes != self._catalog.notes:
                self._catalog = self._catalog.with_notes(notes)
            self._loaded_state = state
            for source in self._sources:
                if strict and source.fault and source.download is None:
                    raise SkyrotorError(source.fault)
            return self._catalog

    def _merge(self, notes: Sequence[str]) -> Catalog:
        readings = [source.contents for source in self._sources if source.contents]
        return Catalog((), self._own, self._aliases, notes, readings)

    def _state(self) -> list[object]:
        return [source.state() for source in self._sources]

    def changed(self) -> bool:
        """Whether `load` may give something new. Cheap."""
        return self._state() != self._loaded_state

    def due(self, now_s: float) -> bool:
        """Whether `update` would ask any server. Cheap."""
        return any(download.due(now_s) for download in self._downloads)

    def update(self, now_s: float, *, by_hand: bool = False) -> list[Outcome]:
        """Download what is due. Blocks, so call it where no event loop is running.

        With `by_hand` every URL gets an outcome, and is asked if two hours have passed, even
        one whose automatic downloads have stopped.
        """
        return [d.update(now_s, by_hand) for d in self._downloads if by_hand or d.due(now_s)]
