"""The lists of transmitters that the config names: files, folders and URLs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from skyrotor.catalog.downloads.policy import Download, Limits, Outcome, is_url, system_uptime
from skyrotor.errors import SkyrotorError, printable
from skyrotor.files import Stamp, read_bytes, stamp_of
from skyrotor.radio.channel import Channel
from skyrotor.radio.formats import MAX_LIST_BYTES, ChannelList, EmptyListError, read_list

MOST_FILES = 10_000  # in one folder; Gpredict writes one for each satellite
_ENDINGS = (".json", ".trsp", "doppler.sqf")  # SatPC32's other .SQF files hold no channels


class _ListDownload(Download):
    """The rules and the cache of element downloads, for another kind of content."""

    holds = "channel"

    def read_list(self, body: bytes | None = None) -> ChannelList:
        if body is None and not stamp_of(self.cache.body_path):
            raise SkyrotorError(
                f"{self.label} has not been downloaded yet. Run `skyrotor catalog --update`."
            )
        name = unquote(self.label.partition("?")[0].rpartition("/")[2])
        return read_list(self.cache.read_body() if body is None else body, self.label, name)

    def _store(self, body: bytes, framed: bool, now_s: float) -> int:
        count = self.read_list(body).count
        self.cache.write_body(body)
        return count


@dataclass(frozen=True)
class _File:
    stamp: Stamp
    found: ChannelList | None  # the last good reading
    fault: str = ""


@dataclass(frozen=True)
class Listed:
    """What all the lists held at one time."""

    lists: tuple[ChannelList, ...] = ()
    faults: tuple[str, ...] = ()  # of whole lists

    def channels(self, norad_id: int | None, names: Sequence[str] = ()) -> list[Channel]:
        """Return a satellite's channels, each once, with the live ones first.

        `names` are what the lists that give no catalogue numbers call it.
        """
        found: dict[str, Channel] = {}
        for each in self.lists:
            named = (channel for name in names for channel in each.named.get(name, ()))
            for channel in (*each.channels.get(norad_id or 0, ()), *named):
                found.setdefault(channel.key, channel)
        return sorted(found.values(), key=lambda channel: not channel.alive)

    @property
    def notes(self) -> list[str]:
        """Say what was skipped."""
        return [note for each in self.lists for note in each.notes]


class Lists:
    def __init__(self, sources: Sequence[str], cache_dir: Path) -> None:
        """`sources` are absolute paths and http(s) URLs. Nothing is read yet."""
        self.sources = sources
        limits = Limits(size_bytes=MAX_LIST_BYTES)
        self._downloads = {
            url: _ListDownload(url, cache_dir, limits, system_uptime)
            for url in filter(is_url, sources)
        }
        self._files: dict[Path, _File] = {}
        self._listed = Listed()

    def load(self) -> Listed:
        """Read what has changed; never the network. With no change, return the same object."""
        files: dict[Path, _File] = {}
        faults = []
        for source in dict.fromkeys(self.sources):
            download = self._downloads.get(source)
            faults.append(download.trouble() if download else "")
            try:
                for path in [download.cache.body_path] if download else _files_in(Path(source)):
                    files[path] = self._read(path, download)
            except SkyrotorError as error:
                faults.append(printable(str(error)))
        told = tuple(filter(None, [*faults, *(file.fault for file in files.values())]))
        same = files.keys() == self._files.keys() and told == self._listed.faults
        if not (same and all(file is self._files[path] for path, file in files.items())):
            self._listed = Listed(tuple(file.found for file in files.values() if file.found), told)
        self._files = files
        return self._listed

    def _read(self, path: Path, download: _ListDownload | None) -> _File:
        stamp, before = stamp_of(path), self._files.get(path)
        if before and before.stamp == stamp:
            return before
        try:
            if download:
                return _File(stamp, download.read_list())
            data = read_bytes(path, MAX_LIST_BYTES)
            return _File(stamp, read_list(data, printable(str(path)), path.name))
        except EmptyListError as error:
            # Gpredict's folder has other JSON too, and files for satellites that only listen.
            in_folder = download is None and str(path) not in self.sources
            return _File(stamp, None, "" if in_folder else printable(str(error)))
        except SkyrotorError as error:
            return _File(stamp, before.found if before else None, printable(str(error)))

    def update(self, now_s: float, *, by_hand: bool = False) -> list[Outcome]:
        """Download what is due, as `Sources.update` does."""
        downloads = self._downloads.values()
        return [d.update(now_s, by_hand) for d in downloads if by_hand or d.due(now_s)]


def _files_in(path: Path) -> Iterator[Path]:
    try:
        if not path.is_dir():
            yield path
            return
        files = [
            p for p in path.iterdir() if p.name.lower().endswith(_ENDINGS) and p.name[0] != "."
        ]
    except OSError as error:
        raise SkyrotorError(
            f"Cannot read {path}: {error.strerror}. Check the path and its permissions."
        ) from error
    if not 0 < len(files) <= MOST_FILES:
        raise SkyrotorError(
            f"{path} holds {len(files):,} .json, .trsp and Doppler.SQF files. "
            f"Name a folder with 1 to {MOST_FILES:,} in radio.transmitters."
        )
    yield from sorted(files)
