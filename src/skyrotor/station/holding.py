"""`hold`, `stow` and `release`, and the wind switch: keeps their inhibits, and stores them."""

import logging
import math
from dataclasses import replace

from skyrotor.errors import SkyrotorError
from skyrotor.sky.times import human_time
from skyrotor.state.hold import Holds
from skyrotor.state.stop import Stopped
from skyrotor.state.value import StoredValue
from skyrotor.station.activities.activity import Activity, Idle
from skyrotor.station.activities.manual import Stowing
from skyrotor.station.clock import Instant
from skyrotor.station.context import Context
from skyrotor.station.inhibits import Held, Inhibits, Move, Stowed
from skyrotor.station.status import Warnings

log = logging.getLogger("skyrotor")

_SWITCH_READ_S = 2.0  # after the start, by when the drive has surely reported the wind switch


class Holding:
    """Whoever was in charge stays so, and the schedule goes on once nothing holds it."""

    def __init__(
        self,
        context: Context,
        stored: StoredValue[Holds],
        stopped: StoredValue[Stopped],
        inhibits: Inhibits,
        warnings: Warnings,
        now: Instant,
    ) -> None:
        self._context = context
        self._stored = stored
        self._stopped = stopped
        self._inhibits = inhibits
        self._warnings = warnings
        self._windy = False
        self._unsettled = True  # until `update` finds no stow, and nothing to store
        self._calm_since_s = math.inf
        # The gust whose stow was halted may still blow after a restart, and is no new one.
        same_gust = stored.value.wind and stopped.value.stow
        self._new_gust_from_s = now.monotonic_s + _SWITCH_READ_S if same_gust else -math.inf
        self._raise_inhibits()

    @property
    def must_stow(self) -> bool:
        """Whether a stow has been asked for, and not halted since."""
        holds = self._stored.value
        return bool(holds.stowed or holds.wind) and not self._stopped.value.stow

    @property
    def stows_for_wind(self) -> bool:
        return self._stored.value.wind and self.must_stow

    def hold(self, who: str, now: Instant) -> None:
        held = self._stored.value.held or _by(who, now)
        self._change(replace(self._stored.value, held=held), now)

    def stow(self, who: str, now: Instant) -> None:
        self._inhibits.require(Move.STOW)
        self._change(replace(self._stored.value, stowed=_by(who, now)), now)
        self._set_halted(now, halted=False)

    def release(self, now: Instant) -> str:
        holds = self._stored.value
        if self._windy and not (holds.held or holds.stowed):
            raise SkyrotorError("The wind switch is on. Wait for calm, or check its wiring.")
        self._change(Holds(wind=self._windy), now)
        self._set_halted(now, halted=False)
        if self._windy:
            return "released, but the wind switch is on, so it stows"
        return "released" if holds != Holds() else "nothing was held"

    def stay(self, now: Instant) -> None:
        """After `stop` or `clear`, only a new `stow` or a new gust sets off."""
        if self.must_stow:
            self._set_halted(now, halted=True)

    def _set_halted(self, now: Instant, *, halted: bool) -> None:
        self._stopped.keep(replace(self._stopped.value, stow=halted), now.monotonic_s)

    def update(self, activity: Activity, now: Instant) -> Activity:
        """Watch the wind switch. Return the activity, which a stow replaces."""
        stirs = self._windy or self._context.rotator.report.stow_input
        if not (stirs or self._unsettled):
            return activity
        self._watch_wind(now)
        self._stored.keep(self._stored.value, now.monotonic_s)
        error = self._stored.error
        self._warnings.set("hold", error and f"A restart would not know what is held. {error}")
        if not self._inhibits.get(Stowed):
            self._unsettled = bool(error) or self._stored.is_writing
            return Idle(self._context) if isinstance(activity, Stowing) else activity
        ready = self.must_stow and not self._inhibits.against(Move.STOW)
        if ready and not isinstance(activity, Stowing):
            return Stowing(self._context)
        return activity

    def _watch_wind(self, now: Instant) -> None:
        was_windy, self._windy = self._windy, self._context.rotator.report.stow_input
        holds, driver = self._stored.value, self._context.setup.config.driver
        if self._windy and not was_windy:
            self._calm_since_s = math.inf
            if now.monotonic_s >= self._new_gust_from_s:
                self._set_halted(now, halted=False)
            if not holds.wind:
                log.warning("The wind switch is on; stowing")
                self._change(replace(holds, wind=True), now)
        elif holds.wind and not self._windy:
            self._calm_since_s = min(self._calm_since_s, now.monotonic_s)
            if driver is None or now.monotonic_s - self._calm_since_s >= driver.stow_calm_s:
                log.info("The wind has dropped")
                self._change(replace(holds, wind=False), now)

    def _change(self, holds: Holds, now: Instant) -> None:
        self._stored.keep(holds, now.monotonic_s)
        self._raise_inhibits()

    def _raise_inhibits(self) -> None:
        holds, stowed = self._stored.value, None
        self._unsettled = True
        if holds.stowed:
            stowed = f"It is stowed {holds.stowed}. `release` ends that."
        elif holds.wind:
            stowed = "It is stowed by the wind switch. That ends after a calm, or at `release`."
        self._inhibits.set(Stowed, stowed)
        self._inhibits.set(Held, holds.held and f"It is held {holds.held}. `release` ends that.")


def _by(who: str, now: Instant) -> str:
    return f"by {who}, since {human_time(now.utc_s)}"
