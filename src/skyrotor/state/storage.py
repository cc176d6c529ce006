"""What the controller remembers over a restart.

To add a stored value, give it a module like clock.py, and a field here.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from skyrotor.config.model import Config
from skyrotor.drive.interface import LastingFault, Report
from skyrotor.drive.settings import AxisName
from skyrotor.errors import SkyrotorError
from skyrotor.jobs import Worker
from skyrotor.state.bookings import Marks, load_marks, save_marks, set_aside
from skyrotor.state.clock import save_clock_set, was_set_this_boot
from skyrotor.state.fault import load_fault, save_fault
from skyrotor.state.fix import SavedFix, save_fix, usable_fix
from skyrotor.state.hold import Holds, load_holds, save_holds
from skyrotor.state.pass_ids import KnownPasses, load_passes, save_passes
from skyrotor.state.position import PositionStore, Start, load_turns
from skyrotor.state.running import mark_running, was_left_running
from skyrotor.state.stop import Stopped, load_stopped, save_stopped
from skyrotor.state.value import StoredValue
from skyrotor.stored import DamagedFileError

if TYPE_CHECKING:
    from skyrotor.state.encoders import SavedEncoders


@dataclass
class Storage:
    """Left at its defaults it stores nothing, as in `simulate`."""

    starts: list[Start]
    position: PositionStore | None = None
    fault: StoredValue[LastingFault | None] = field(default_factory=lambda: StoredValue(None))
    clock_was_set: StoredValue[bool] = field(default_factory=lambda: StoredValue(False))
    holds: StoredValue[Holds] = field(default_factory=lambda: StoredValue(Holds()))
    fix: StoredValue[SavedFix | None] = field(default_factory=lambda: StoredValue(None))
    stopped: StoredValue[Stopped] = field(default_factory=lambda: StoredValue(Stopped()))
    encoders: "StoredValue[SavedEncoders]" = field(default_factory=lambda: StoredValue({}))
    turns: frozenset[AxisName] = frozenset()  # whose start tells the turn of their encoder
    passes: StoredValue[KnownPasses] = field(default_factory=lambda: StoredValue(()))
    running: StoredValue[bool] = field(default_factory=lambda: StoredValue(False))
    marks: StoredValue[Marks] = field(default_factory=lambda: StoredValue(()))
    marks_damage: str | None = None  # a warning, until the next booking or skip
    folder: Path | None = None  # where features keep their own files

    @classmethod
    def open(
        cls, config: Config, starts: list[Start], disk: Worker, position_disk: Worker | None = None
    ) -> "Storage":
        """Motion waits for the position's writes, so they may have a worker to themselves."""
        folder = Path(config.state_dir)
        storage = cls(
            starts,
            None
            if config.through_rotctld
            else PositionStore(config, position_disk or disk, starts),
            StoredValue(load_fault(config), partial(save_fault, config), disk),
            StoredValue(was_set_this_boot(folder), lambda _: save_clock_set(folder), disk),
            StoredValue(load_holds(config), partial(save_holds, config), disk),
            StoredValue(usable_fix(folder), partial(save_fix, folder), disk),
            StoredValue(load_stopped(config), partial(save_stopped, config), disk),
            passes=StoredValue(load_passes(folder), partial(save_passes, folder), disk),
            running=StoredValue(was_left_running(config), partial(mark_running, config), disk),
            folder=folder,
        )
        marks: Marks = ()
        try:
            marks = load_marks(folder)
        except DamagedFileError:
            with suppress(OSError):
                set_aside(folder)
            storage.marks_damage = (
                "The bookings and skips are lost, as bookings.json was damaged. It is kept as "
                "bookings.json.damaged. Book and skip again."
            )
        storage.marks = StoredValue(marks, partial(save_marks, folder), disk)
        if config.has_encoders:
            from skyrotor.state.encoders import load_encoders, save_encoders

            saved, save = load_encoders(config), partial(save_encoders, config)
            storage.encoders, storage.turns = StoredValue(saved, save, disk), load_turns(config)
        return storage

    def keep_fault(self, report: Report, now_s: float) -> str | None:
        """Keep the stored fault up to date. Return a warning if that fails."""
        # A step process that has died says nothing of the fault that it had.
        unsure = report.fault and not report.out_of_contact
        self.fault.keep(report.lasting_fault or (self.fault.value if unsure else None), now_s)
        error = self.fault.error
        return error and f"A restart would not know whether a fault stands. {error}"

    def close(self, report: Report) -> None:
        """Store the drive's last report. Raises, once the rest is written, if some cannot be."""
        writes = {
            "hold": partial(self.holds.close, self.holds.value),
            "stop": partial(self.stopped.close, self.stopped.value),
            "list of bookings": partial(self.marks.close, self.marks.value),
            "fault": partial(self.fault.close, report.lasting_fault or self.fault.value),
            "encoders' calibration": partial(self.encoders.close, self.encoders.value),
        }
        if self.position:
            writes["position"] = partial(self.position.close, report)
        failures = []
        for name, write in writes.items():
            try:
                write()
            except SkyrotorError as error:
                failures.append(f"The {name} was not stored. {error}")
            except TimeoutError:
                failures.append(f"The {name} was not stored in time. Check the disk.")
        with suppress(SkyrotorError, TimeoutError):  # nothing but a message depends on it
            self.running.close(self.running.value)
        if failures:
            raise SkyrotorError(" ".join(failures))
