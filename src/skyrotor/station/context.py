"""What activities, the schedule and the encoders may look at. Only the controller changes it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from skyrotor.drive.interface import Report
from skyrotor.drive.settings import AxisName
from skyrotor.jobs import Workers
from skyrotor.mount.geometry import Trim
from skyrotor.mount.planning.plan import Shafts
from skyrotor.setup.setup import Setup
from skyrotor.setup.shifts import Shifts
from skyrotor.station.rotator.axis import RotatorAxis

if TYPE_CHECKING:
    from skyrotor.station.rotator.router import Router


class RotatorView(Protocol):
    """The rotator without its orders: an activity returns what it wants, and gives none."""

    @property
    def axes(self) -> Mapping[AxisName, RotatorAxis]: ...

    @property
    def report(self) -> Report: ...

    @property
    def router(self) -> "Router | None": ...

    @property
    def angles_deg(self) -> tuple[float, float]: ...

    def shafts(self, time_s: float) -> Shafts: ...


@dataclass
class Context:
    setup: Setup  # the one in force
    rotator: RotatorView
    workers: Workers
    offset: Trim = field(default_factory=Trim)
    shifts: Shifts = field(default_factory=Shifts)
