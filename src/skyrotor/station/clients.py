"""Other programs that send positions: obeys them, and notices when they have gone."""

import logging
import math
from weakref import WeakKeyDictionary

from skyrotor.errors import SkyrotorError
from skyrotor.mount.reach import bearing, reach
from skyrotor.station.activities.activity import Activity
from skyrotor.station.activities.following import Following
from skyrotor.station.activities.manual import Parking, Stowing
from skyrotor.station.commands import Point, Sender
from skyrotor.station.controller import Controller
from skyrotor.station.events import Cause, InCharge, Why
from skyrotor.station.inhibits import Move, Stowed

log = logging.getLogger("skyrotor")

_GIVING_UP_S = 10.0  # from the last refused position to the parting stop


class Clients:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._sender: Sender | None = None  # of the last position
        self._sent_deg = 0.0, 0.0
        self._heard_s = -math.inf
        self._left_in: Activity | None = None  # by that sender; any other means someone took over
        self._refused_s: WeakKeyDictionary[Sender, float] = WeakKeyDictionary()  # by a stow
        self._stop_refused_s: WeakKeyDictionary[Sender, float] = WeakKeyDictionary()

    def point(self, point: Point, sender: Sender) -> None:
        controller = self._controller
        if controller.inhibits.get(Stowed):
            self._refused_s[sender] = controller.clock.now().monotonic_s
        controller.inhibits.require(Move.POINT)
        following = self._following(sender)
        mount, asked = controller.setup.mount, (point.azimuth_deg, point.elevation_deg)
        azimuth_deg, elevation_deg = (
            kept if angle is None else angle
            for angle, kept in zip(asked, bearing(mount, following.commanded_deg), strict=True)
        )
        shafts_deg = reach(
            mount,
            azimuth_deg,
            elevation_deg,
            controller.rotator.angles_deg,
            any_winding=True,
            as_sent=controller.setup.config.clients.winding == "as-sent",
        )
        now = controller.clock.now()
        # What a client leaves out, it means to stand as it last sent it.
        kept_deg = self._sent_deg if sender is self._sender else (azimuth_deg, elevation_deg)
        self._sent_deg = (
            kept_deg[0] if point.azimuth_deg is None else azimuth_deg,
            kept_deg[1] if point.elevation_deg is None else elevation_deg,
        )
        for name, named, angle_deg in zip(following.axes, asked, shafts_deg, strict=True):
            # An axis that was not named is left alone, unless the alignment needs it to move.
            if named is not None or abs(angle_deg - following.axes[name].commanded_deg) > 0.01:
                following.point(name, angle_deg, now.monotonic_s)
        following.hear(*self._sent_deg, now)
        why = Why(Cause.CLIENT, f"{sender.name} sent a position.", sender.name)
        controller.start(following, InCharge.CLIENT, why)
        controller.home(only_if_lost=True)
        self._sender, self._heard_s, self._left_in = sender, now.monotonic_s, following

    def _following(self, sender: Sender) -> Following:
        controller, before = self._controller, self._controller.activity
        if controller.setup.config.clients.follow == "glide":
            return Following(controller.context, before)
        from skyrotor.station.activities.predicting import Predicting

        if isinstance(before, Predicting) and before.goes_on_with(sender):
            return before
        return Predicting(controller.context, before, sender)

    def polled(self, sender: Sender) -> None:
        """A client that still reads the position is content with it."""
        if sender is self._sender:
            now, activity = self._controller.clock.now(), self._controller.activity
            self._heard_s = now.monotonic_s
            if isinstance(activity, Following):
                activity.polled(now)

    def refuse_routine_stop(self, sender: Sender) -> None:
        """Refuse a tracker's `S` where it would leave a stow half done, with nobody watching.

        Gpredict says it after six refused positions, and other trackers after every pass. A second
        one on the same connection is somebody's doing, and is obeyed.
        """
        controller, now_s = self._controller, self._controller.clock.now().monotonic_s
        gives_up = now_s - self._refused_s.pop(sender, -math.inf) <= _GIVING_UP_S
        insists = now_s - self._stop_refused_s.pop(sender, -math.inf) <= _GIVING_UP_S
        parts = gives_up and isinstance(controller.activity, Stowing)
        if (parts or controller.holding.stows_for_wind) and not insists:
            self._stop_refused_s[sender] = now_s
            raise SkyrotorError("The stow goes on. To halt it, say stop again.")

    def stopped(self, sender: Sender, before: Activity) -> None:
        """Gpredict says stop as it leaves. Anyone else's stop is meant to last."""
        if sender is self._sender and before is self._left_in:
            self._heard_s = self._controller.clock.now().monotonic_s
            self._left_in = self._controller.activity

    def park_when_left(self) -> None:
        controller = self._controller
        after_s = controller.setup.config.clients.park_after_s
        if after_s is None or controller.activity is not self._left_in:
            return
        silent_s = controller.clock.now().monotonic_s - self._heard_s
        if silent_s < after_s or not all(axis.settled for axis in controller.rotator.axes.values()):
            return
        self._left_in = None
        if not controller.inhibits.against(Move.POINT):
            log.info("Parking, as the client has been silent for %.0f s", silent_s)
            why = Why(Cause.CLIENT, "The client has gone.")
            controller.start(Parking(controller.context), controller.in_charge, why)
