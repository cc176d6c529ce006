"""The daemon: wires the station to its interfaces, and ticks until told to stop."""

import asyncio
import contextlib
import logging
import signal
from collections.abc import Callable, Coroutine, Sequence
from functools import partial
from pathlib import Path

from skyrotor import __version__
from skyrotor.config.model import Config
from skyrotor.daemon.assemble import assemble
from skyrotor.daemon.downloads import Downloads
from skyrotor.daemon.file_watcher import FileWatcher, WatchedFiles
from skyrotor.daemon.memory import shed_start_up
from skyrotor.daemon.systemd import Notifier
from skyrotor.daemon.threads import ThreadWorker, go_first
from skyrotor.drive.interface import RESTING_TICK_S, RunningDrive
from skyrotor.errors import SkyrotorError
from skyrotor.features.table import features_for
from skyrotor.jobs import Workers
from skyrotor.remote.interfaces import Interfaces
from skyrotor.remote.transports.control_socket import control_socket
from skyrotor.state.folder import SHAFT_FILE, forgetful_warning
from skyrotor.state.position import Start
from skyrotor.state.storage import Storage
from skyrotor.station.clock import Clock
from skyrotor.station.station import Station

log = logging.getLogger("skyrotor")

# After a late tick, the next is brought forward by at most this, so that the drive has reported.
_MOST_CAUGHT_UP_S = 0.01

# Runs beside the tick, as the demo's view does. The daemon stops when it returns.
Companion = Callable[[Station], Coroutine[None, None, None]]


def _simulated_shafts(config: Config) -> Callable[[], Sequence[float]] | None:
    """Return the way to the true angles of a daemon's mock, which are in its step process."""
    if not (config.simulated and config.has_encoders):
        return None
    from skyrotor.drive.simulator.shaft import read_shaft_angles

    return partial(read_shaft_angles, Path(config.state_dir) / SHAFT_FILE)


class Daemon:
    def __init__(
        self,
        config_path: Path,
        config: Config,
        clock: Clock,
        drive: RunningDrive,
        starts: list[Start],
    ) -> None:
        self._config_path = config_path
        self._state_dir = Path(config.state_dir)
        self._drive = drive
        self._notifier = Notifier()
        self._stopping = False
        self._rest: asyncio.Future[None] | None = None
        files = WatchedFiles(config_path, config)
        drive.wait_ready()
        backend = "the simulated rotator" if config.simulated else "real motors"
        log.info("skyrotor %s drives %s, as %s says", __version__, backend, config_path)

        workers = Workers(ThreadWorker)
        self._storage = Storage.open(config, starts, workers.disk, workers.named("position"))
        features = features_for(config, config_path)
        self._station, self._controller = assemble(
            files.findings.setup,
            clock,
            drive,
            workers,
            self._storage,
            features,
            _simulated_shafts(config),
        )
        self._watcher = FileWatcher(files, self._station)
        self._station.add_feature("file watcher", lambda _: self._watcher)
        self._station.add_feature("downloads", Downloads)
        self._station.on_command = self._wake

    def run(self, companion: Companion | None) -> None:
        if companion is None:  # the demo's folder is meant to be forgotten
            self._station.warn("state folder", forgetful_warning(self._state_dir))
        go_first()
        with asyncio.Runner() as runner:
            try:
                runner.run(self._serve(companion))
            finally:
                self._shut_down()

    async def _serve(self, companion: Companion | None) -> None:
        loop = asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGTERM, self._stop)
        loop.add_signal_handler(signal.SIGINT, self._stop)
        loop.add_signal_handler(signal.SIGHUP, self._reload)
        interfaces = Interfaces(self._station)
        self._watcher.on_config = interfaces.configure
        async with (
            control_socket(self._station, self._state_dir, self._config_path),
            contextlib.aclosing(interfaces),
        ):
            await interfaces.start(self._station.setup.config)
            shed_start_up()
            self._notifier.send("READY=1")
            log.info("Ready")
            beside = asyncio.create_task(companion(self._station)) if companion else None
            try:
                await self._tick_until(lambda: self._stopping or bool(beside and beside.done()))
            finally:
                self._controller.rotator.halt()
                self._notifier.send("STOPPING=1")
            if beside:
                beside.cancel()
                with contextlib.suppress(asyncio.CancelledError):
                    await beside

    def _stop(self) -> None:
        self._stopping = True
        self._wake()

    def _reload(self) -> None:
        self._watcher.reload()
        self._wake()

    def _wake(self) -> None:
        if self._rest and not self._rest.done():
            self._rest.set_result(None)

    async def _tick_until(self, done: Callable[[], bool]) -> None:
        loop = asyncio.get_running_loop()
        due_s = loop.time()
        alive = True
        while not done():
            began_s = loop.time()
            due_s = max(due_s, began_s - _MOST_CAUGHT_UP_S)
            self._station.tick()
            now_s = loop.time()
            if alive and not (alive := self._drive.alive):
                self._drive.close()  # a dead process leaves its pins driven
            # With no step process the watchdog is not fed, and systemd restarts us both.
            if alive and self._notifier.watchdog_is_due(now_s):
                self._controller.guarded(partial(self._feed_watchdog, now_s))
            if self._station.resting:
                await self._rest_until(due_s + min(RESTING_TICK_S, self._notifier.every_s))
                due_s = loop.time()
            else:
                due_s = max(due_s + self._station.setup.tick_s, now_s)
                await asyncio.sleep(due_s - now_s)

    def _feed_watchdog(self, now_s: float) -> None:
        text = "the status cannot be read"
        try:
            status = self._station.status
            text = status.fault or status.activity
        finally:
            self._notifier.feed_watchdog(now_s, text)

    async def _rest_until(self, due_s: float) -> None:
        """At rest, waking up is most of what the daemon costs."""
        loop = asyncio.get_running_loop()
        self._rest, alarm = loop.create_future(), loop.call_at(due_s, self._wake)
        await self._rest
        alarm.cancel()

    def _shut_down(self) -> None:
        log.info("Stopping")
        report = self._drive.close()
        self._controller.close(deliberately=self._stopping)
        try:
            self._storage.close(report)
        except SkyrotorError as error:
            log.error("%s", error)
        self._station.close()
        log.info(
            "Stopped at azimuth %.2f°, elevation %.2f°", *(axis.angle_deg for axis in report.axes)
        )
