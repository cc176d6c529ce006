"""The one owner of the wanted setup, and of when it comes into force.

The files, gpsd and `sight` each give a part of it. All of it is in force by the next tick, except
that an axis keeps its old travel and speed until it has come to rest.
"""

from dataclasses import replace
from functools import partial

from skyrotor.config.drive_settings import motion
from skyrotor.config.model import Config
from skyrotor.jobs import Job
from skyrotor.mount.alignment.model import Alignment
from skyrotor.setup.setup import Setup
from skyrotor.station.context import Context
from skyrotor.station.preload import preload
from skyrotor.station.rotator.rotator import Rotator
from skyrotor.station.status import Warnings
from skyrotor.typed import Position


class Setups:
    def __init__(self, context: Context, rotator: Rotator, warnings: Warnings) -> None:
        self._context = context
        self._rotator = rotator
        self._warnings = warnings
        self._wanted = context.setup
        self._surveying: Job[None] = Job(context.workers.planning, "surveying the zones")
        self._surveyed: Config | None = None  # the config that that job was last started for

    @property
    def wanted(self) -> Setup:
        return self._wanted

    def offer(self, setup: Setup) -> None:
        """Take what has been read from the files. The fix is not theirs to give."""
        fix = self._wanted.fix
        self._wanted = setup if setup.fix == fix else replace(setup, fix=fix)

    def set_fix(self, fix: Position | None) -> None:
        if fix != self._wanted.fix:
            self._wanted = replace(self._wanted, fix=fix)

    def set_alignment(self, alignment: Alignment) -> None:
        self._wanted = replace(self._wanted, alignment=alignment)

    def take_up(self) -> None:
        """Put as much of the wanted setup in force as can be."""
        context, rotator, wanted = self._context, self._rotator, self._wanted
        if wanted is context.setup:
            return
        old, new = context.setup.config, wanted.config
        changed = [axis for name, axis in rotator.axes.items() if old.axes[name] != new.axes[name]]
        busy = [axis.name for axis in changed if rotator.homing or not axis.settled]
        kept: dict[str, object] = {name: old.axes[name] for name in busy}
        setup = replace(wanted, config=new.model_copy(update=kept)) if kept else wanted
        if kept and new.keep_out and not self._has_surveyed(setup.config):
            return
        for axis in changed:
            if axis.name not in busy:
                rotator.retune(axis, motion(new.axes[axis.name]))
        waiting = f"New limits apply once {' and '.join(kept)} has come to rest." if kept else None
        self._warnings.set("limits", waiting)
        if not kept or setup != context.setup:
            context.setup = setup
            if setup.config is not old:
                rotator.rezone(setup.config)

    def _has_surveyed(self, config: Config) -> bool:
        """New zones within an old travel have routes of their own, too slow to find in a tick."""
        if config != self._surveyed:
            self._surveyed = config
            self._surveying.start(partial(preload, config))
        return self._surveying.is_done
