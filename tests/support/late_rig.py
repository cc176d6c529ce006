"""The station on a virtual clock, with the delays of real threads and a real step process."""

import random
from collections import deque
from concurrent.futures import Future
from dataclasses import replace

from skyrotor.config.drive_settings import drive_settings, parked_machine
from skyrotor.daemon.assemble import assemble
from skyrotor.daemon.virtual import VirtualClock
from skyrotor.drive.simulator.virtual import VirtualDrive
from skyrotor.jobs import InlineWorker, Workers
from skyrotor.state.position import load_starts
from skyrotor.state.storage import Storage
from tests.support.rig import Rig, utc


class LateWorker:
    """Does its jobs in order, each after `ticks` ticks; or, with 0, at once."""

    def __init__(self, ticks):
        self.ticks, self._waited, self._jobs = ticks, 0, deque()

    def submit(self, job):
        self._jobs.append((job, future := Future()))
        if not self.ticks:
            self.catch_up()
        return future

    def catch_up(self):
        """Finish every job now, and later ones at once, as for a caller that waits for them."""
        self.ticks = 0
        while self._jobs:
            self.tick()

    def tick(self):
        self._waited = self._waited + 1 if self._jobs else 0
        if self._jobs and self._waited >= self.ticks:
            (job, future), self._waited = self._jobs.popleft(), 0
            if future.set_running_or_notify_cancel():
                done = InlineWorker().submit(job)
                if done.exception():
                    future.set_exception(done.exception())
                else:
                    future.set_result(done.result())


class LateLink:
    """Orders reach the engine within the tick, and its reports take up to `ticks` more."""

    def __init__(self, drive, ticks, dice):
        self._drive, self._ticks, self._dice = drive, ticks, dice
        self._orders, self._reports = deque(), deque([drive.report()])
        self.send = self._orders.append

    def report(self):
        return self._reports[0]

    def run(self, seconds):
        while self._orders:
            self._drive.send(self._orders.popleft())
        self._drive.run_until(self._drive.now_s + seconds)
        self._reports.append(self._drive.report())
        for _ in range(len(self._reports) - 1 - self._dice.randint(0, self._ticks)):
            self._reports.popleft()


class LateRig(Rig):
    """It starts on what `folder` holds. To crash it, just start another."""

    def __init__(
        self, setup, folder, at="2026-04-27T00:00", ticks=3, seed=0, bound_s=0.0, machine=None
    ):
        setup = replace(setup, config=setup.config.model_copy(update={"state_dir": str(folder)}))
        config = setup.config
        self.drive = VirtualDrive(drive_settings(config, machine or parked_machine(config)))
        self.machine, self.clock = self.drive.machine, VirtualClock(self.drive, utc(at))
        self.clock.bound_s = bound_s
        self.link = LateLink(self.drive, 2, random.Random(seed))
        # The start waits for the encoders' buses, so until it is over they answer at once.
        self.workers = Workers(lambda name: LateWorker(0 if name in config.axes else ticks))
        disks = self.workers.disk, self.workers.named("position")
        storage = Storage.open(config, load_starts(config), *disks)
        self.station, self.controller = assemble(
            setup, self.clock, self.link, self.workers, storage, {}, lambda: self.machine.angles_deg
        )
        for name in config.axes:
            self.workers.named(name).ticks = 1
        self.tick()

    def tick(self):
        self.station.tick()
        self.link.run(0.1)
        for worker in self.workers:
            worker.tick()

    def pause(self, seconds):
        """Let time pass with no tick, as when the main process is held up."""
        self.link.run(seconds)

    def close(self):
        """Shut down cleanly, in the daemon's order."""
        self.controller.rotator.halt()
        self.link.run(0)
        self.drive.close()
        for worker in self.workers:
            worker.catch_up()
        self.controller.close()
        self.controller.storage.close(self.drive.report())
