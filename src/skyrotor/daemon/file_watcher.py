"""Watches the config, the element sources and the alignment, and hands on what has changed."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from skyrotor.catalog.downloads.cache import DOWNLOADS_STOPPED
from skyrotor.config.changes import changed_keys
from skyrotor.config.load import live_part, validate
from skyrotor.config.locate import beside, read_toml
from skyrotor.config.model import Config
from skyrotor.errors import SkyrotorError
from skyrotor.files import Stamp, stamp_of
from skyrotor.jobs import Job, PendingJobs
from skyrotor.mount.alignment.model import Alignment
from skyrotor.setup.setup import Setup, element_sources
from skyrotor.setup.sightings import why_stale, with_circumstances
from skyrotor.sky.times import human_time
from skyrotor.state.alignment import FILE_NAME, SavedAlignment, load_alignment
from skyrotor.station.clock import Instant
from skyrotor.station.commands import FeatureCommand, Reload, Sender
from skyrotor.station.feature import Feature
from skyrotor.station.preload import preload
from skyrotor.station.station import Station

log = logging.getLogger("skyrotor")

_LOOK_EVERY_S = 0.45  # so at every tick of a station at rest
_ASK_EVERY_S = 60.0
_NOTES_IN_STATUS = 3


class _Findings(NamedTuple):
    setup: Setup
    config_error: str | None
    restart_keys: list[str]
    alignment_error: str | None
    stale_alignment: str | None = None


class WatchedFiles:
    """The latest good reading of each file. Once the daemon runs, only a worker calls it."""

    def __init__(self, config_path: Path, config: Config) -> None:
        self._config_path = config_path
        self._state_dir = Path(config.state_dir)
        # Unknown, so that an edit made while the daemon was starting is not missed.
        unknown: Stamp = (-1,)
        self._config_read = self._config_seen = self._alignment_read = unknown
        self._horizon_path: Path | None = None
        self._aligned = SavedAlignment()
        self.sources = element_sources(config)
        catalog = self.sources.load()
        setup = Setup(config, catalog, Alignment(), catalog.typical())
        self.findings = _Findings(setup, None, [], None)
        self._read_alignment()

    def look(self, *, force: bool) -> _Findings:
        seen, self._config_seen = self._config_seen, stamp_of(self._config_path)
        if self._horizon_path:
            self._config_seen += stamp_of(self._horizon_path)
        # An edit is read once it has stood for two looks, so never while it is half written.
        if force or self._config_read != self._config_seen == seen:
            self._config_read = self._config_seen
            self._read_config()
        if self.sources.changed():
            catalog = self.sources.load()
            self._change(catalog=catalog, typical=catalog.typical())
        self._read_alignment()
        return self.findings

    def _change(self, **parts: object) -> None:
        setup = replace(self.findings.setup, **parts)  # type: ignore[arg-type]
        if setup != self.findings.setup:
            self.findings = self.findings._replace(setup=setup)

    def _read_config(self) -> None:
        old = self.findings.setup.config
        try:
            new, restart_keys = live_part(old, self._load_config(), self._config_path)
            if (new.elements, new.aliases, new.targets) != (old.elements, old.aliases, old.targets):
                self.sources = element_sources(new)
        except SkyrotorError as error:
            self.findings = self.findings._replace(config_error=" ".join(str(error).split("\n")))
            return
        self.findings = self.findings._replace(config_error=None, restart_keys=restart_keys)
        preload(new)
        self._change(config=new)

    def _load_config(self) -> Config:
        table = read_toml(self._config_path)
        match table:  # before it is checked, so that mending a refused horizon file is noticed
            case {"station": {"horizon": str(name)}} if "\0" not in name:
                self._horizon_path = beside(self._config_path, name)
        return validate(table, self._config_path)

    def _read_alignment(self) -> None:
        before, self._alignment_read = self._alignment_read, stamp_of(self._state_dir / FILE_NAME)
        config = self.findings.setup.config
        if self._alignment_read != before:
            try:
                self._aligned = with_circumstances(load_alignment(self._state_dir), config)
                self._change(alignment=self._aligned.alignment)
                self.findings = self.findings._replace(alignment_error=None)
            except SkyrotorError as error:
                self.findings = self.findings._replace(alignment_error=str(error))
        self.findings = self.findings._replace(stale_alignment=why_stale(self._aligned, config))


class FileWatcher(Feature):
    """It runs as a feature does, but is the daemon's own: no other may replace the setup."""

    obeys = (Reload,)

    def __init__(self, files: WatchedFiles, station: Station) -> None:
        self._files = files
        self._station = station
        self._reading = station.worker("reading")
        self._reloads = PendingJobs()
        self._looking: Job[_Findings] = Job(self._reading, "reading the files")
        self._downloading: Job[None] = Job(station.worker("downloading"), "downloading elements")
        self._look_s = self._ask_s = 0.0
        self._applied: _Findings | None = None
        self._last_edit = ""  # in words
        self.on_config: Callable[[Config], None] = lambda config: None
        self._apply(files.findings)
        if error := files.findings.alignment_error:
            station.refuse_alignment(error)

    def tick(self, now: Instant) -> None:
        now_s = now.monotonic_s
        if self._looking.is_done and not self._succeeds(self._take_look, "reading the files"):
            self._look_s = now_s + _ASK_EVERY_S  # so as not to flood the log
        self._reloads.poll()
        if self._downloading.is_done:
            self._succeeds(self._downloading.take, "downloading elements")
        if now_s >= self._look_s and not (self._looking.is_started or self._reloads):
            self._look_s = now_s + _LOOK_EVERY_S
            self._looking.start(partial(self._files.look, force=False))
        if now_s >= self._ask_s and not self._downloading.is_started:
            self._ask_s = now_s + _ASK_EVERY_S
            self._downloading.start(self._fetch)

    def obey(self, command: FeatureCommand, sender: Sender) -> Future[str]:
        return self.reload()

    def reload(self) -> Future[str]:
        def finish(findings: _Findings) -> str:
            text = self._apply(findings)
            if findings.config_error:
                raise SkyrotorError(text)
            return text

        self._looking.cancel()  # what it would find, this finds too
        return self._reloads.add(
            self._reading.submit(partial(self._files.look, force=True)), finish
        )

    def _take_look(self) -> None:
        self._apply(self._looking.take())

    def _succeeds(self, finish: Callable[[], None], topic: str) -> bool:
        problem = None
        try:
            finish()
        except SkyrotorError as error:
            problem = str(error)
        self._station.warn(topic, problem)
        return problem is None

    def _fetch(self) -> None:
        # The real time, even when the daemon's clock was set: the servers' rules count it.
        for outcome in self._files.sources.update(time.time()):
            outcome.log()

    def _apply(self, findings: _Findings) -> str:
        warn, setup, before = self._station.warn, findings.setup, self._applied
        self._applied = findings
        problem = None
        if findings.config_error:
            problem = f"The config edit is refused and the old one stays. {findings.config_error}"
        elif findings.restart_keys:
            problem = f"Restart skyrotor to apply {', '.join(findings.restart_keys)}."
        warn("config", problem)
        skyline = setup.config.station.skyline
        warn("skyline", skyline.question if skyline else None)
        warn("alignment", findings.alignment_error or findings.stale_alignment)
        if before is None or setup.catalog is not before.setup.catalog:
            self._announce_catalog(setup)
        # An edit is mostly taken up before anyone can type `reload`, which then names it still.
        changed = self._last_edit or "nothing has changed since the start"
        if before and setup is not before.setup:
            self._station.offer_setup(setup)
            if setup.config != before.setup.config:
                keys = ", ".join(changed_keys(before.setup.config, setup.config)) or "no value"
                changed, when = f"changed: {keys}", human_time(self._station.now().utc_s)
                self._last_edit = f"the last edit, taken up at {when}, {changed}"
                log.info("The new config is in force; %s", changed)
                self._ask_s = 0.0
                self.on_config(setup.config)
        if findings.restart_keys and not findings.config_error:
            return f"{changed}\n{problem}" if self._last_edit else str(problem)
        return problem or f"the config is in force; {changed}"

    def _announce_catalog(self, setup: Setup) -> None:
        log.info("%d satellites are loaded", len(setup.catalog))
        # This one needs a person, so it has a topic by which the alerts know it.
        stopped = next((note for note in setup.catalog.notes if DOWNLOADS_STOPPED in note), None)
        self._station.warn("downloads stopped", stopped)
        notes = [note for note in setup.catalog.notes if note != stopped]
        for index in range(_NOTES_IN_STATUS):
            self._station.warn(f"note {index}", notes[index] if notes[index:] else None)
        for note in notes[_NOTES_IN_STATUS:]:
            log.warning("%s", note)
