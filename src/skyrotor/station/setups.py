"""The one owner of the wanted setup, and of when it comes into force.

The files, gpsd and `sight` each give a part of it. All of it is in force by the next tick, except
that an axis keeps its old travel and speed until it has come to rest, and its old gearing until
both axes have.
"""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from skyrotor.config.drive_settings import gearing_of, motion
from skyrotor.config.model import Config
from skyrotor.jobs import Job
from skyrotor.mount.alignment.model import Alignment
from skyrotor.setup.setup import Setup
from skyrotor.station.context import Context
from skyrotor.station.preload import preload
from skyrotor.station.rotator.axis import RotatorAxis
from skyrotor.station.rotator.rotator import Rotator
from skyrotor.station.status import Warnings
from skyrotor.typed import Position

log = logging.getLogger("skyrotor")


class Setups:
    def __init__(
        self,
        context: Context,
        rotator: Rotator,
        warnings: Warnings,
        on_renumbered: Callable[[str], None],
    ) -> None:
        """`on_renumbered` is told, in a sentence, when new gearing has changed a shaft's angle."""
        self._on_renumbered = on_renumbered
        self._told_at: dict[RotatorAxis, int] = {}  # each such warning stands until a later order
        self._context = context
        self._rotator = rotator
        self._warnings = warnings
        self._wanted = context.setup
        self.revision = 0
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
        if self._told_at:
            self._end_gearing_warnings()
        if wanted is context.setup:
            return
        old, new = context.setup.config, wanted.config
        changed = [axis for name, axis in rotator.axes.items() if old.axes[name] != new.axes[name]]
        regeared = [axis for axis in changed if _is_regeared(axis, old, new)]
        at_rest = all(axis.settled for axis in rotator.axes.values())
        busy = [
            axis.name
            for axis in changed
            if rotator.homing or not (at_rest if axis in regeared else axis.settled)
        ]
        kept: dict[str, object] = {name: old.axes[name] for name in busy}
        setup = replace(wanted, config=new.model_copy(update=kept)) if kept else wanted
        if kept and new.keep_out and not self._has_surveyed(setup.config):
            return
        news = []
        for axis in changed:
            if axis.name in busy:
                continue
            if axis in regeared:
                news.append(self._regear(axis, setup))
            else:
                rotator.retune(axis, motion(new.axes[axis.name]))
        resting = f"{busy[0]} has" if len(busy) == 1 else "both axes have"
        waiting = f"New limits apply once {resting} come to rest." if kept else None
        if any(axis.name in busy for axis in regeared):
            waiting = "The new gearing applies once both axes have come to rest."
        self._warnings.set("limits", waiting)
        if not kept or setup != context.setup:
            context.setup = setup
            self.revision += 1
            if setup.config is not old:
                rotator.rezone(setup.config)
        if any(news):
            self._on_renumbered(" ".join(filter(None, news)))

    def _regear(self, axis: RotatorAxis, setup: Setup) -> str | None:
        """Return a sentence, if the shaft is no longer where it was thought to be."""
        name, before = axis.name, axis.report
        self._rotator.regear(axis, setup.config)
        log.info("The %s axis's new gearing is in force", name)
        after, step_deg = axis.report, 1 / setup.config.axes[name].steps_per_deg
        if before.referenced and not after.referenced:
            text = f"The {name} shaft's angle is now unknown: {axis.start.doubt}."
            advice = "`home` finds it." if axis.has_home_switch else ""
        elif abs(after.angle_deg - before.angle_deg) > step_deg:
            text = (
                f"By the new gearing the {name} shaft is at {after.angle_deg:.2f}°, and not at "
                f"{before.angle_deg:.2f}°."
            )
            advice = (
                "If you changed the machine itself, and did not just correct the config, give "
                f"the true angle with `position {name[:2]} ANGLE`."
            )
        else:
            return None
        if setup.alignment != Alignment():
            advice += " Sightings made with the old gearing are wrong too: `sight drop all`."
        self._warnings.set(f"{name} gearing", f"{text} {advice.strip()}".strip())
        self._told_at[axis] = axis.ordered_at
        return text

    def _end_gearing_warnings(self) -> None:
        for axis, order in list(self._told_at.items()):
            if max(axis.set_off_at, axis.declared_at) > order:
                self._warnings.set(f"{axis.name} gearing", None)
                del self._told_at[axis]

    def _has_surveyed(self, config: Config) -> bool:
        """New zones within an old travel have routes of their own, too slow to find in a tick."""
        if config != self._surveyed:
            self._surveyed = config
            self._surveying.start(partial(preload, config))
        return self._surveying.is_done


def _is_regeared(axis: RotatorAxis, old: Config, new: Config) -> bool:
    before, after = old.axes[axis.name], new.axes[axis.name]
    return gearing_of(before) != gearing_of(after) and not (after.is_fixed or new.through_rotctld)
