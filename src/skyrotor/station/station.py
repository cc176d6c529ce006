"""The station as every way in sees it: one command set, and one status."""

import logging
import math
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from skyrotor.catalog.age import age_warning, table_warning
from skyrotor.errors import SkyrotorError
from skyrotor.mount.planning.plan import Shafts
from skyrotor.sky.targets.shifted import unshifted
from skyrotor.station import commands, sightings
from skyrotor.station.commands import Answer, Command, Sender
from skyrotor.station.controller import Controller
from skyrotor.station.movement import MovementCommands
from skyrotor.station.pass_list import list_passes
from skyrotor.station.planned_pass import PlannedPass, plan_next_pass
from skyrotor.station.setup import Setup
from skyrotor.station.shifts import Shifts
from skyrotor.station.snapshot import take_snapshot
from skyrotor.station.status import Status
from skyrotor.station.workers import PendingJobs

if TYPE_CHECKING:
    from skyrotor.station.radio import Radio

log = logging.getLogger("skyrotor")

T = TypeVar("T")
_MOST_WAITING = 64
_ALERT_S = 3.0  # after a command, for whatever it began


class Station:
    def __init__(
        self,
        controller: Controller,
        reload: Callable[[], Future[str]] | None = None,
        radio: "Radio | None" = None,
    ) -> None:
        self._controller = controller
        self._movement = MovementCommands(controller)
        self._reload = reload
        self._radio = radio
        self._jobs = PendingJobs()
        self._status: Status | None = None
        self._last_order: tuple[str, str] | None = None  # who gave it, and its kind
        self._aged: object = None
        self._commanded_s = -math.inf
        self.on_command: Callable[[], None] = lambda: None

    @property
    def status(self) -> Status:
        if self._status is None:
            commanded_by = self._last_order and self._last_order[0]
            radio = self._radio.status() if self._radio else None
            self._status = take_snapshot(self._controller, commanded_by, radio)
        return self._status

    @property
    def shafts_deg(self) -> tuple[float, float]:
        return self._controller.rotator.angles_deg

    @property
    def setup(self) -> Setup:
        return self._controller.setup

    @property
    def shifts(self) -> Shifts:
        return self._controller.shifts

    @property
    def resting(self) -> bool:
        """Whether the next tick can wait for RESTING_TICK_S, or until `on_command`."""
        controller = self._controller
        return (
            controller.rotator.resting
            and not self._jobs
            and controller.clock.now().monotonic_s > self._commanded_s + _ALERT_S
            and not any(encoder.in_doubt for encoder in controller.encoders.values())
        )

    def tick(self) -> None:
        self._jobs.poll()
        self._controller.tick()
        self._controller.guarded(self._follow_up)
        self._status = None

    def _follow_up(self) -> None:
        self._movement.poll()
        if self._radio:
            self._radio.tick()
        self._check_age()

    def _check_age(self) -> None:
        """Warn of the tracked target's elements, or else of the typical ones; and of tables."""
        controller, now_s = self._controller, self._controller.clock.now().utc_s
        target = controller.tracking.target if controller.tracking else self.setup.typical
        # Judged anew each day, and for new elements or a new target, so the log hears it seldom.
        if (aged := (now_s // 86_400, self.setup, target)) != self._aged:
            self._aged, max_age_days = aged, self.setup.config.elements.max_age_days
            warning = age_warning(unshifted(target), now_s, max_age_days) if target else None
            controller.warnings.set("age", warning)
        ends = self.setup.catalog.table_ends
        controller.warnings.set("table", table_warning(ends, now_s) if ends else None)

    def obey(self, command: Command, sender: Sender) -> Answer:
        self._note_command()
        if isinstance(command, commands.Reload):
            if self._reload is None:
                raise SkyrotorError("This station has no config file to reload.")
            return self._reload()
        if isinstance(command, commands.Aligning):
            return self._align(command)
        if isinstance(command, commands.Question):
            return self._answer(command)
        if isinstance(command, commands.Tune):
            if self._radio is None:
                raise SkyrotorError("There is no radio. Add [radio] to the config, and restart.")
            self._status = None
            return self._radio.obey(command)
        self._status = None
        self._controller.catch_up()
        answer = self._movement.obey(command, sender)
        order = sender.name, type(command).__name__.lower()
        if order != self._last_order:  # so that a stream of positions is one line
            self._last_order = order
            log.info("%s: %s", *order)
        return answer

    def polled(self, sender: Sender) -> None:
        self._movement.clients.polled(sender)

    def hang_up(self, sender: Sender) -> None:
        self._controller.activity.hang_up(sender)

    def ask(self, question: Callable[[], T]) -> Future[T]:
        """Work something out away from the tick."""
        self._note_command()
        self._refuse_when_busy()
        job = self._controller.workers.questions.submit(question)
        return self._jobs.add(job, lambda answer: answer)

    def plan(self, word: str | None) -> Future[PlannedPass]:
        """Return the plan in force, or the one that `track` would make for a target."""
        controller, now_s = self._controller, self._controller.clock.now().utc_s
        if word is not None:
            target = controller.shifts.apply(self.setup.catalog.find(word))
            shafts: Shafts = controller.rotator.shafts(now_s)
            trim = controller.offset
            return self.ask(partial(plan_next_pass, target, self.setup, shafts, trim_deg=trim))
        if controller.tracking is None or controller.tracking.planned is None:
            raise SkyrotorError("Nothing is being tracked. Name a target, as in `plan ISS`.")
        planned: Future[PlannedPass] = Future()
        planned.set_result(controller.tracking.planned)
        return planned

    def _note_command(self) -> None:
        self._commanded_s = self._controller.clock.now().monotonic_s
        self.on_command()

    def _refuse_when_busy(self) -> None:
        if len(self._jobs) >= _MOST_WAITING:
            raise SkyrotorError("Too many questions are waiting. Ask again in a moment.")

    def _answer(self, question: commands.Question) -> Future[str]:
        now_s = self._controller.clock.now().utc_s
        if isinstance(question, commands.ListPasses):
            return self.ask(partial(list_passes, self.setup, self.shifts, question.target, now_s))
        self._refuse_when_busy()
        return self._jobs.add(self.plan(question.target), lambda planned: planned.describe(now_s))

    def _align(self, command: commands.Aligning) -> Future[str]:
        state_dir, beam_deg = Path(self.setup.config.state_dir), self.setup.mount.beamwidth_deg
        if isinstance(command, commands.ListSightings):
            return self.ask(partial(sightings.list_sightings, state_dir, beam_deg))
        self._refuse_when_busy()
        if isinstance(command, commands.DropSighting):
            job = partial(sightings.drop_sighting, state_dir, command.number, beam_deg)
        else:
            sighting = sightings.take_sighting(self._controller)
            job = partial(sightings.add_sighting, state_dir, sighting, beam_deg)

        def finish(aligned: sightings.Aligned) -> str:
            self._controller.realign(
                aligned.alignment, absorbs_trim=isinstance(command, commands.Sight)
            )
            return aligned.text

        return self._jobs.add(self._controller.workers.disk.submit(job), finish)
