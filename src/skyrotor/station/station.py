"""The station as every way in sees it: one command set, and one status."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import TypeVar

from skyrotor.catalog.age import age_warning, table_warning
from skyrotor.config.changes import changed_keys
from skyrotor.drive.interface import RESTING_TICK_S
from skyrotor.errors import SkyrotorError
from skyrotor.jobs import PendingJobs, Worker
from skyrotor.mount.planning.plan import Shafts
from skyrotor.setup.agenda.rows import Row
from skyrotor.setup.pass_list import list_passes
from skyrotor.setup.planned_pass import PlannedPass, plan_next_pass
from skyrotor.setup.setup import Setup
from skyrotor.setup.shifts import Shifts
from skyrotor.sky.targets.shifted import unshifted
from skyrotor.state.pass_ids import KnownPasses
from skyrotor.station import commands, lookups
from skyrotor.station.activities.tracking import Tracking
from skyrotor.station.arrivals import Arrivals
from skyrotor.station.bookings import Bookings
from skyrotor.station.clock import Instant
from skyrotor.station.command_events import CommandEvents
from skyrotor.station.command_text import word_for
from skyrotor.station.commands import Answer, Command, Sender
from skyrotor.station.controller import Controller
from skyrotor.station.events import Cause, ConfigChanged, Event, InCharge, Why
from skyrotor.station.feature import MakeFeature, OngoingPass, Route, Scanner, Tracked
from skyrotor.station.inhibits import DamagedAlignment, Move
from skyrotor.station.listeners import Listener, Listeners
from skyrotor.station.movement import MovementCommands
from skyrotor.station.running_features import RunningFeatures
from skyrotor.station.scanner import StationScanner
from skyrotor.station.sighting import start_aligning
from skyrotor.station.snapshot import take_snapshot
from skyrotor.station.status import Status

log = logging.getLogger("skyrotor")

T = TypeVar("T")
_MOST_WAITING = 64
_ALERT_S = 3.0  # after a command, for whatever it began


class Station:
    """It is the `Commandable` of the protocols, and the `Host` of the features."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._movement = MovementCommands(controller)
        self._features = RunningFeatures(controller.clock, controller.warnings)
        self._command_events = CommandEvents(controller.events)
        self._arrivals = Arrivals(controller)
        self._listeners = Listeners()
        self._jobs = PendingJobs()
        self.bookings = Bookings(controller, self.ask)
        self._scanner: StationScanner | None = None
        self._status: Status | None = None
        self._last_order: tuple[str, str] | None = None  # who gave it, and its kind
        self._aged: object = None
        self._commanded_s = -math.inf
        self.on_command: Callable[[], None] = lambda: None

    def add_feature(self, name: str, make: MakeFeature) -> None:
        self._features.add(name, partial(make, self))
        self._status = None

    @property
    def status(self) -> Status:
        if self._status is None:
            commanded_by = self._last_order and self._last_order[0]
            core = take_snapshot(self._controller, commanded_by)
            self._status = self._features.add_to_status(core)
        return self._status

    @property
    def shafts_deg(self) -> tuple[float, float]:
        return self._controller.rotator.angles_deg

    @property
    def setup(self) -> Setup:
        return self._controller.setup

    @property
    def shifts(self) -> Shifts:
        return self._controller.context.shifts

    @property
    def tracked(self) -> Tracked | None:
        activity = self._controller.activity
        return (
            Tracked(activity.target, activity.planned) if isinstance(activity, Tracking) else None
        )

    @property
    def ongoing_pass(self) -> OngoingPass | None:
        return self._controller.pass_log.ongoing

    @property
    def in_charge(self) -> InCharge:
        return self._controller.in_charge

    @property
    def state_dir(self) -> Path | None:
        return self._controller.storage.folder

    @property
    def routes(self) -> Mapping[str, Route]:
        return self._features.routes

    @property
    def agenda(self) -> Sequence[Row]:
        return self._controller.scheduler.agenda.rows

    @property
    def known_passes(self) -> KnownPasses:
        """The ids that new elements must not change."""
        return self._controller.storage.passes.value

    def publish(self, event: Event) -> None:
        self._controller.events.append(event)

    def now(self) -> Instant:
        return self._controller.clock.now()

    def scanner(self, sender: Sender, word: str, *, round_target: bool) -> Scanner:
        why = Why(Cause.COMMAND, f"{sender.name} gave `{word}`.", sender.name)
        scanner = StationScanner(self._controller, why, round_target=round_target)
        self._end_scanner(why.sentence)
        self._scanner, self._last_order = scanner, (sender.name, word)
        self._controller.scheduler.suspension.note_command(self.now())
        return scanner

    def _end_scanner(self, sentence: str) -> None:
        if self._scanner:
            self._scanner.end(sentence)
            self._scanner = None

    def warn(self, topic: str, text: str | None) -> None:
        self._controller.warnings.set(topic, text)

    def worker(self, name: str) -> Worker:
        return self._controller.context.workers.named(name)

    def offer_setup(self, setup: Setup) -> None:
        """Take what has been read from the config, the element files and the alignment."""
        if keys := changed_keys(self._controller.setups.wanted.config, setup.config):
            self._controller.events.append(ConfigChanged(self.now().utc_s, keys))
        self._controller.setups.offer(setup)
        self._controller.guarded(self._controller.setups.take_up)
        self._status = None

    def refuse_alignment(self, why: str) -> None:
        """Nothing moves on a damaged alignment until someone says that it may."""
        text = f"{why} Or `clear`, to go on with no alignment."
        self._controller.inhibits.set(DamagedAlignment, text)

    def features_next_s(self, now: Instant) -> float:
        """Return the monotonic time until which no feature needs a tick."""
        return now.monotonic_s if self._controller.events else self._features.next_s(now)

    @property
    def resting(self) -> bool:
        """Whether the next tick can wait for RESTING_TICK_S, or until `on_command`."""
        controller, now = self._controller, self.now()
        return (
            controller.rotator.resting
            and not self._jobs
            and now.monotonic_s > self._commanded_s + _ALERT_S
            and not any(encoder.in_doubt for encoder in controller.encoders.values())
            and self.features_next_s(now) >= now.monotonic_s + RESTING_TICK_S
        )

    def tick(self) -> None:
        self._jobs.poll()
        self._controller.tick()
        self._controller.guarded(self._follow_up)
        self._status = None
        self._features.tick(self.now())
        self._status = None
        self._deliver_events()

    def close(self) -> None:
        """Let the features hear the last events, and end them. Close the controller first."""
        self._status = None
        self._deliver_events()
        self._deliver_events()  # what the features have to say to that
        self._features.close()

    def _deliver_events(self) -> None:
        """Those that the hearers cause wait for the next tick, so that there is no loop."""
        if queue := self._controller.events:
            events = [queue.popleft() for _ in range(len(queue))]
            self._features.deliver(events)
            self._listeners.deliver(events)
            self._status = None

    def _follow_up(self) -> None:
        self._movement.poll()
        self.bookings.poll()
        if self._scanner and (inhibit := self._controller.inhibits.against(Move.TRACK)):
            self._end_scanner(inhibit.text)
        if self._scanner and self._scanner.is_at_work:
            self._controller.scheduler.suspension.note_command(self.now())
        self._arrivals.update()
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
            controller.warnings.set("caveat", unshifted(target).caveat if target else None)
        ends = self.setup.catalog.table_ends
        controller.warnings.set("table", table_warning(ends, now_s) if ends else None)

    def obey(self, command: Command, sender: Sender) -> Answer:
        with self._command_events.noting(command, sender, self.now()):
            return self._obey(command, sender)

    def _obey(self, command: Command, sender: Sender) -> Answer:
        self._note_command()
        self._status = None
        if isinstance(command, commands.FeatureCommand):
            answer = self._features.obey(command, sender)
            self._status = None
            return answer
        if isinstance(command, commands.Aligning):
            return self._align(command)
        if isinstance(command, commands.Question):
            return self._answer(command)
        if isinstance(command, commands.Scheduling):
            return self.bookings.obey(command, sender)
        self._controller.catch_up()
        answer = self._movement.obey(command, sender)
        self._controller.scheduler.suspension.note_command(self.now())
        order = sender.name, word_for(command)
        self._end_scanner("{} gave `{}`.".format(*order))
        if order != self._last_order:  # so that a stream of positions is one line
            self._last_order = order
            log.info("%s: %s", *order)
        return answer

    def polled(self, sender: Sender) -> None:
        self._movement.clients.polled(sender)

    def listen(self, listener: Listener) -> None:
        self._listeners.add(listener)

    def stop_listening(self, listener: Listener) -> None:
        self._listeners.remove(listener)

    def hang_up(self, sender: Sender) -> None:
        self._controller.activity.hang_up(sender)

    def ask(self, question: Callable[[], T]) -> Future[T]:
        """Work something out away from the tick."""
        self._note_command()
        self._refuse_when_busy()
        job = self._controller.context.workers.questions.submit(question)
        return self._jobs.add(job, lambda answer: answer)

    def plan(self, word: str | None) -> Future[PlannedPass]:
        """Return the plan in force, or the one that `track` would make for a target."""
        controller, now_s = self._controller, self._controller.clock.now().utc_s
        if word is not None:
            target = self.shifts.apply(self.setup.catalog.find_typed(word))
            shafts: Shafts = controller.rotator.shafts(now_s)
            trim = controller.context.offset
            return self.ask(partial(plan_next_pass, target, self.setup, shafts, trim_deg=trim))
        tracking = controller.tracking
        if (
            in_force := tracking.planned if tracking else controller.activity.recognised_pass
        ) is None:
            raise SkyrotorError("Nothing is being tracked. Name a target, as in `plan ISS`.")
        planned: Future[PlannedPass] = Future()
        planned.set_result(in_force)
        return planned

    def _note_command(self) -> None:
        self._commanded_s = self._controller.clock.now().monotonic_s
        self.on_command()

    def _refuse_when_busy(self) -> None:
        if len(self._jobs) >= _MOST_WAITING:
            raise SkyrotorError("Too many questions are waiting. Ask again in a moment.")

    def _look_up(self, lookup: commands.Lookup, now_s: float) -> Answer:
        controller, setup = self._controller, self.setup
        match lookup:
            case commands.ShowWhere(word):
                if word is None:
                    return lookups.where_it_points(self.status)
                target = self.shifts.apply(setup.catalog.find_typed(word))
                return self.ask(partial(lookups.where_is, target, setup, now_s))
            case commands.ListCatalog(word):
                return self.ask(partial(lookups.list_catalog, setup, word, now_s))
            case commands.ListSwitches():
                controller.catch_up()
                return lookups.list_switches(setup.config, controller.rotator.report)
            case commands.ShowTime():
                return lookups.tell_time(controller.clock)

    def _answer(self, question: commands.Question) -> Answer:
        now_s = self._controller.clock.now().utc_s
        if isinstance(question, commands.Lookup):
            return self._look_up(question, now_s)
        if isinstance(question, commands.ListPasses):
            return self.ask(partial(list_passes, self.setup, self.shifts, question.target, now_s))
        self._refuse_when_busy()
        return self._jobs.add(self.plan(question.target), lambda planned: planned.describe(now_s))

    def _align(self, command: commands.Aligning) -> Future[str]:
        self._refuse_when_busy()
        return start_aligning(command, self._controller, self._jobs)
