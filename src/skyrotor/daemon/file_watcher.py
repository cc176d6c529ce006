"""Watches the config, the element sources and the alignment, and hands on what has changed."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from skyrotor.config.load import live_part, validate
from skyrotor.config.locate import beside, read_toml
from skyrotor.config.model import Config
from skyrotor.errors import SkyrotorError
from skyrotor.files import Stamp, stamp_of
from skyrotor.mount.alignment.model import Alignment
from skyrotor.station.controller import Controller
from skyrotor.station.inhibits import DamagedAlignment
from skyrotor.station.preload import preload
from skyrotor.station.setup import Setup, element_sources
from skyrotor.station.storage.alignment import FILE_NAME, load_alignment
from skyrotor.station.workers import PendingJobs, Worker, result_of

log = logging.getLogger("skyrotor")

_LOOK_EVERY_S = 0.45  # so at every tick of a station at rest
_ASK_EVERY_S = 60.0
_NOTES_IN_STATUS = 3


class _Findings(NamedTuple):
    setup: Setup
    config_error: str | None
    restart_keys: list[str]
    alignment_error: str | None


class WatchedFiles:
    """The latest good reading of each file. Once the daemon runs, only a worker calls it."""

    def __init__(self, config_path: Path, config: Config) -> None:
        self._config_path = config_path
        self._state_dir = Path(config.state_dir)
        # Unknown, so that an edit made while the daemon was starting is not missed.
        unknown: Stamp = (-1,)
        self._config_read = self._config_seen = self._alignment_read = unknown
        self._horizon_path: Path | None = None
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
        if self._alignment_read != before:
            try:
                self._change(alignment=load_alignment(self._state_dir).alignment)
                self.findings = self.findings._replace(alignment_error=None)
            except SkyrotorError as error:
                self.findings = self.findings._replace(alignment_error=str(error))


class FileWatcher:
    def __init__(
        self, files: WatchedFiles, controller: Controller, reading: Worker, downloading: Worker
    ) -> None:
        self._files = files
        self._controller = controller
        self._reading = reading
        self._downloading = downloading
        self._jobs = PendingJobs()
        self._looking: Future[str] | None = None
        self._download: Future[None] | None = None
        self._look_s = self._ask_s = 0.0
        self._applied: _Findings | None = None
        self.on_config: Callable[[Config], None] = lambda config: None
        self._apply(files.findings)
        if error := files.findings.alignment_error:
            text = f"{error} Or `clear`, to go on with no alignment."
            controller.inhibits.set(DamagedAlignment, text)

    def poll(self, now_s: float) -> None:
        self._jobs.poll()
        if self._looking and self._looking.done():
            if self._failed(self._looking, "reading the files"):
                self._look_s = now_s + _ASK_EVERY_S  # so as not to flood the log
            self._looking = None
        if self._download and self._download.done():
            self._failed(self._download, "downloading elements")
            self._download = None
        if now_s >= self._look_s and self._looking is None:
            self._look_s = now_s + _LOOK_EVERY_S
            job = self._reading.submit(lambda: self._files.look(force=False))
            self._looking = self._jobs.add(job, self._apply)
        if now_s >= self._ask_s and self._download is None:
            self._ask_s = now_s + _ASK_EVERY_S
            self._download = self._downloading.submit(self._fetch)

    def reload(self) -> Future[str]:
        def finish(findings: _Findings) -> str:
            text = self._apply(findings)
            if findings.config_error:
                raise SkyrotorError(text)
            return text

        return self._jobs.add(self._reading.submit(lambda: self._files.look(force=True)), finish)

    def _failed(self, job: Future[Any], doing: str) -> bool:
        problem = None
        try:
            result_of(job, doing)
        except SkyrotorError as error:
            problem = str(error)
        self._controller.warnings.set(doing, problem)
        return problem is not None

    def _fetch(self) -> None:
        # The real time, even when the daemon's clock was set: the servers' rules count it.
        for outcome in self._files.sources.update(time.time()):
            outcome.log()

    def _apply(self, findings: _Findings) -> str:
        warnings, setup, before = self._controller.warnings, findings.setup, self._applied
        self._applied = findings
        problem = None
        if findings.config_error:
            problem = f"The config edit is refused and the old one stays. {findings.config_error}"
        elif findings.restart_keys:
            problem = f"Restart skyrotor to apply {', '.join(findings.restart_keys)}."
        warnings.set("config", problem)
        warnings.set("alignment", findings.alignment_error)
        if before is None or setup.catalog is not before.setup.catalog:
            self._announce_catalog(setup)
        if before and setup is not before.setup:
            self._controller.wanted = setup
            if setup.config != before.setup.config:
                log.info("The new config is in force")
                self._ask_s = 0.0
                self.on_config(setup.config)
        return problem or "the config is in force"

    def _announce_catalog(self, setup: Setup) -> None:
        notes = setup.catalog.notes
        log.info("%d satellites are loaded", len(setup.catalog))
        for index in range(_NOTES_IN_STATUS):
            self._controller.warnings.set(f"note {index}", notes[index] if notes[index:] else None)
        for note in notes[_NOTES_IN_STATUS:]:
            log.warning("%s", note)
