"""One shaft as the controller knows it: the drive's last report, and the orders on their way."""

from enum import Enum, auto

from skyrotor.drive.interface import AxisReport, Setpoint
from skyrotor.drive.settings import AxisName
from skyrotor.state.position import Datum, Start

Setpoints = tuple[Setpoint | None, Setpoint | None]
BRAKE: Setpoints = (None, None)
STOPPED_ABRUPTLY = "it stopped too abruptly to be sure"


class HomingState(Enum):
    """Only the `Rotator` changes an axis's state, which is None when it is not homing."""

    QUEUED = auto()  # among zones: it waits its turn, or is led to where its search is clear
    WANTED = auto()  # the order goes as soon as the stored position has been withdrawn
    RUNNING = auto()  # the drive is searching for the switch


class RotatorAxis:
    """One shaft. Orders are numbered, and a report says nothing of those that it has not seen."""

    report: AxisReport

    def __init__(self, name: AxisName, has_home_switch: bool, start: Start) -> None:
        self.name = name
        self.has_home_switch = has_home_switch
        self.start = start  # as last declared
        self.datum: Datum | None = None  # what its count rests on, if that is on record
        self.times_regeared = 0
        self.homing: HomingState | None = None
        self.times_homed = 0  # searches that have found the switch, and not been cut short
        self.last_limit = 0  # the end whose switch is pressed, or was during this fault
        self.course: tuple[float, float] | None = None  # the angle and rate last sent
        self.held_back = False  # by the position store, or an encoder
        self.distrusted_at = 0
        self.declared_at = self.corrected_at = self.ordered_at = self.set_off_at = self._seen = 0

    def take(self, report: AxisReport, orders_seen: int) -> None:
        if orders_seen < self.declared_at:
            angle_deg, doubt, memory, by_encoder, _ = self.start
            report = report._replace(
                angle_deg=angle_deg, referenced=not doubt, memory=memory, by_encoder=by_encoder
            )
        if orders_seen < self.distrusted_at and self.declared_at < self.distrusted_at:
            report = report._replace(referenced=False)
        self.report, self._seen = report, orders_seen

    @property
    def settled(self) -> bool:
        """Whether it has done all that it was told to."""
        busy = self.report.moving or self.report.homing or self.held_back
        return self._seen >= self.ordered_at and not busy

    @property
    def is_finding_its_angle(self) -> bool:
        """Whether homing is about to replace its count, which is then not worth checking."""
        is_lost = not self.report.referenced
        return self.homing is HomingState.RUNNING or (self.homing is not None and is_lost)

    @property
    def renumbering(self) -> bool:
        """Whether a change to its count is still on its way."""
        return self._seen < max(self.declared_at, self.corrected_at)

    @property
    def may_be_moving(self) -> bool:
        return self._seen < self.set_off_at or self.report.moving

    def backs_off(self, by_deg: float) -> bool:
        """Whether such a move leads away from a limit switch that was hit."""
        return self.last_limit * by_deg < 0

    def why_lost(self) -> str | None:
        """Say so, if only a person can tell where it points."""
        if self.report.referenced or self.has_home_switch:
            return None
        doubt = self.start.doubt or STOPPED_ABRUPTLY
        return (
            f"The {self.name} shaft's angle is unknown: {doubt}. Look at the antenna "
            f"and its cable, then declare the angle with `position {self.name[:2]} ANGLE`"
            f" (the last one known was {self.report.angle_deg:.1f})."
        )
