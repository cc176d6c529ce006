"""Checks each `measure` command, and keeps the marks between them."""

from skyrotor.drive.settings import AxisName
from skyrotor.errors import SkyrotorError
from skyrotor.station.controller import Controller
from skyrotor.station.inhibits import Move
from skyrotor.station.measuring.gearing import GearingMeasurement
from skyrotor.station.measuring.top_speed import SpeedSearch


class Measuring:
    def __init__(self, controller: Controller) -> None:
        if not controller.rotator.report.counted:
            raise SkyrotorError(
                "This rotator has its own controller, so there are no steps to measure. "
                "`skyrotor doctor --move` measures its speed."
            )
        self._controller = controller
        self._marked: dict[AxisName, GearingMeasurement] = {}

    def gearing(self, name: AxisName, turned_deg: float | None) -> str:
        if turned_deg is None:
            self._marked[name] = GearingMeasurement(self._controller.context, name)
            return self._marked[name].instructions()
        if name not in self._marked:
            raise SkyrotorError(
                f"The {name} shaft has no mark. Give `measure {name[:2]} start`, `jog` it a long "
                "way, and then give the angle that it turned."
            )
        return self._marked[name].read(turned_deg)

    def speed_search(self, name: AxisName) -> SpeedSearch:
        controller, rotator = self._controller, self._controller.rotator
        encoder = controller.encoders.get(name)
        if not (encoder or rotator.axes[name].has_home_switch):
            raise SkyrotorError(
                f"The {name} axis has no home switch or encoder, so lost steps would go unseen. "
                "Raise max_speed_deg_s a little at a time, and check each against a mark on "
                "the shaft."
            )
        controller.inhibits.require(Move.POINT)
        axes = rotator.axes.values()
        if rotator.homing or not all(axis.report.referenced for axis in axes):
            raise SkyrotorError("The shafts' angles must be known first. Use `home`, and wait.")
        if any(axis.may_be_moving for axis in axes):
            raise SkyrotorError("The antenna is moving. `stop` it first.")
        if encoder and not encoder.checks_finely:
            encoder = None
        if not (encoder or rotator.axes[name].has_home_switch):
            raise SkyrotorError(
                f"The {name} encoder cannot check the count yet. `status` says why; it may need "
                f"`calibrate {name[:2]}`."
            )
        if rotator.router and not encoder:
            rotator.router.promise_for_homing([name])  # which refuses, if it cannot be done
        search = SpeedSearch(controller.context, name, encoder, controller.events.append)
        self._marked.pop(name, None)  # steps are about to be lost
        return search
