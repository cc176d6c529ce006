"""The station as another program sees it: what the three rotator protocols have in common."""

import logging
import math
import re
from collections.abc import Callable
from typing import Literal, NamedTuple

from skyrotor.drive.settings import AxisName
from skyrotor.errors import SkyrotorError
from skyrotor.mount.reach import bearing
from skyrotor.setup.setup import Setup
from skyrotor.station import commands
from skyrotor.station.commands import Command, Commandable, Sender
from skyrotor.station.status import Status

log = logging.getLogger("skyrotor")

Way = tuple[AxisName, Literal[-1, 1]]
UP: Way = ("elevation", 1)
DOWN: Way = ("elevation", -1)
LEFT: Way = ("azimuth", -1)
RIGHT: Way = ("azimuth", 1)

NUMBER = r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?"
_NUMBER = re.compile(NUMBER)


def number(text: str) -> float | None:
    """Read a finite number, with a decimal point or comma and nothing else."""
    if _NUMBER.fullmatch(text) and math.isfinite(value := float(text.replace(",", "."))):
        return value
    return None


def decimals(angle_deg: float, places: int) -> str:
    return f"{angle_deg:z.{places}f}"  # z: never -0.00


class Travel(NamedTuple):
    min_az: float
    max_az: float
    min_el: float
    max_el: float


def advertised_travel(status: Status, *, full_circle: bool = False) -> Travel:
    """The shafts' travel; widened if asked, or if an alignment turns it against the compass.

    Hamlib refuses what lies outside it without asking us, and most programs send 0 to 360.
    """
    azimuth, elevation = status.azimuth_axis, status.elevation_axis
    aligned = status.bearing_deg != (status.azimuth_deg, status.elevation_deg)
    az_deg = _azimuths_deg(azimuth.min_deg, azimuth.max_deg, widened=aligned or full_circle)
    # Any elevation in the sky is taken, and followed as far as travel allows.
    return Travel(*az_deg, min(elevation.min_deg, 0.0), max(elevation.max_deg, 90.0))


def _azimuths_deg(min_deg: float, max_deg: float, *, widened: bool) -> tuple[float, float]:
    return (min(min_deg, 0.0), max(max_deg, 360.0)) if widened else (min_deg, max_deg)


def position_deg(setup: Setup, shafts_deg: tuple[float, float]) -> tuple[float, float]:
    """The beam, with an azimuth that the program could send back without anything moving."""
    azimuth_deg, elevation_deg = beam_deg = bearing(setup.mount, shafts_deg)
    axis = setup.config.azimuth
    min_deg, max_deg = _azimuths_deg(axis.min_deg, axis.max_deg, widened=beam_deg != shafts_deg)
    # A shaft may rest a step, or a home switch's offset, outside its travel.
    if not min_deg - 1 <= azimuth_deg <= max_deg + 1:
        azimuth_deg %= 360
    return azimuth_deg, elevation_deg


class Peer:
    """One connection. Each order returns whether it was obeyed."""

    def __init__(self, station: Commandable, sender: Sender) -> None:
        self.station = station
        self.sender = sender
        self.speed_percent = 100.0  # of top speed, for endless jogs
        self._refused = False
        self.send_unasked: Callable[[bytes], None] = lambda data: None  # set by the transport
        self.on_hang_up: Callable[[], None] = lambda: None

    @property
    def status(self) -> Status:
        return self.station.status

    def read_position_deg(self) -> tuple[float, float]:
        self.station.polled(self.sender)
        return position_deg(self.station.setup, self.station.shafts_deg)

    def order(self, command: Command) -> bool:
        try:
            self.station.obey(command, self.sender)
        except SkyrotorError as error:
            return self._refuse(str(error))
        self._refused = False
        return True

    def _refuse(self, reason: str) -> bool:
        # These protocols cannot say why, so the log does: once for a run of refusals.
        if not self._refused:
            log.info("%s was refused: %s", self.sender.name, reason)
        self._refused = True
        return False

    def point(self, azimuth_deg: float | None, elevation_deg: float | None) -> bool:
        if azimuth_deg is not None and abs(azimuth_deg) > 720:
            return self._refuse(f"Azimuth {azimuth_deg:g}° is no bearing. Send 0° to 360°.")
        return self.order(commands.Point(azimuth_deg, elevation_deg))

    def turn(self, way: Way, speed_deg_s: float | None = None) -> bool:
        if speed_deg_s is None:
            axis = self.status.azimuth_axis if way[0] == "azimuth" else self.status.elevation_axis
            speed_deg_s = axis.max_speed_deg_s * self.speed_percent / 100
        return self.order(commands.Turn(*way, speed_deg_s))

    def reset(self) -> bool:
        """Stop; then clear a fault if there is one, or else home if there are switches."""
        status = self.status
        self.order(commands.Stop())
        if status.fault:
            return self.order(commands.Clear())
        if status.azimuth_axis.has_home_switch or status.elevation_axis.has_home_switch:
            return self.order(commands.Home())
        return True

    def hang_up(self) -> None:
        self.on_hang_up()
        self.station.hang_up(self.sender)
