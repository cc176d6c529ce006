"""The station as every way in sees it: one command set, and one status."""

import logging
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import TypeVar

from skyrotor.errors import SkyrotorError
from skyrotor.mount.plan import Shafts
from skyrotor.station import aligning, commands
from skyrotor.station.commands import Answer, Command, Sender
from skyrotor.station.controller import Controller
from skyrotor.station.forecast import list_passes
from skyrotor.station.helm import Helm
from skyrotor.station.legs import Leg, plan_leg
from skyrotor.station.manual import Manual
from skyrotor.station.setup import Setup
from skyrotor.station.snapshot import stale_elements, take_snapshot
from skyrotor.station.status import Status
from skyrotor.station.upkeep import Upkeep
from skyrotor.station.worker import Errands, Workers

log = logging.getLogger("skyrotor")

T = TypeVar("T")
_MOST_WAITING = 64


class Station:
    def __init__(self, controller: Controller, workers: Workers, upkeep: Upkeep | None) -> None:
        self._controller = controller
        self._helm = Helm(controller)
        self._workers = workers
        self._upkeep = upkeep
        self._errands = Errands()
        self._status: Status | None = None
        self._last_order: tuple[str, str] | None = None  # who gave it, and its kind
        self._aged: object = None

    @property
    def status(self) -> Status:
        if self._status is None:
            self._status = take_snapshot(self._controller, self._last_order and self._last_order[0])
        return self._status

    @property
    def setup(self) -> Setup:
        return self._controller.setup

    def tick(self) -> None:
        now = self._controller.clock.now()
        if self._upkeep:
            self._upkeep.poll(now.monotonic_s)
        self._errands.poll()
        self._controller.tick()
        self._helm.poll()
        self._status = None
        # Judged anew each day, and for new elements or a new target, so the log hears it seldom.
        tracker = self._controller.tracker
        aged = now.utc_s // 86_400, self.setup, tracker and tracker.target
        if aged != self._aged:
            self._aged = aged
            self._controller.notices.set("age", stale_elements(self._controller, now.utc_s))

    def obey(self, command: Command, sender: Sender) -> Answer:
        if isinstance(command, commands.Reload):
            if self._upkeep is None:
                raise SkyrotorError("This station has no config file to reload.")
            return self._upkeep.reload()
        if isinstance(command, commands.Aligning):
            return self._align(command)
        if isinstance(command, commands.Question):
            return self._answer(command)
        answer = self._helm.obey(command, sender)
        self._status = None
        order = sender.name, type(command).__name__.lower()
        if order != self._last_order:  # so that a stream of positions is one line
            self._last_order = order
            log.info("%s: %s", *order)
        return answer

    def hang_up(self, sender: Sender) -> None:
        if isinstance(self._controller.activity, Manual):
            self._controller.activity.hang_up(sender)

    def ask(self, question: Callable[[], T]) -> Future[T]:
        """Work something out away from the tick."""
        self._refuse_when_busy()
        job = self._workers.questions.submit(question)
        return self._errands.add(job, lambda answer: answer)

    def plan(self, word: str | None) -> Future[Leg]:
        """Return the plan in force, or the one that `track` would make for a target."""
        controller, now_s = self._controller, self._controller.clock.now().utc_s
        if word is not None:
            target = self.setup.catalog.find(word, now_s)
            shafts: Shafts = controller.rotator.shafts(now_s)
            offset_deg = controller.offset_deg[0], controller.offset_deg[1]
            return self.ask(partial(plan_leg, target, self.setup, shafts, trim_deg=offset_deg))
        if controller.tracker is None or controller.tracker.leg is None:
            raise SkyrotorError("Nothing is being tracked. Name a target, as in `plan ISS`.")
        leg: Future[Leg] = Future()
        leg.set_result(controller.tracker.leg)
        return leg

    def _refuse_when_busy(self) -> None:
        if len(self._errands) >= _MOST_WAITING:
            raise SkyrotorError("Too many questions are waiting. Ask again in a moment.")

    def _answer(self, question: commands.Question) -> Future[str]:
        now_s = self._controller.clock.now().utc_s
        if isinstance(question, commands.ListPasses):
            return self.ask(partial(list_passes, self.setup, question.target, now_s))
        self._refuse_when_busy()
        return self._errands.add(self.plan(question.target), lambda leg: leg.describe(now_s))

    def _align(self, command: commands.Aligning) -> Future[str]:
        state_dir, beam_deg = Path(self.setup.config.state_dir), self.setup.mount.beamwidth_deg
        if isinstance(command, commands.ListSightings):
            return self.ask(partial(aligning.list_sightings, state_dir, beam_deg))
        self._refuse_when_busy()
        if isinstance(command, commands.DropSighting):
            job = partial(aligning.drop_sighting, state_dir, command.number, beam_deg)
        else:
            sighting = aligning.take_sighting(self._controller)
            job = partial(aligning.add_sighting, state_dir, sighting, beam_deg)

        def finish(aligned: aligning.Aligned) -> str:
            self._controller.realign(
                aligned.alignment, absorbs_trim=isinstance(command, commands.Sight)
            )
            return aligned.text

        return self._errands.add(self._workers.disk.submit(job), finish)
