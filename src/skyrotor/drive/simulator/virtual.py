"""The step engine and the mock machine in this process, on a clock that the caller advances."""

from skyrotor.drive.engine.engine import Engine
from skyrotor.drive.interface import Order, Report, Setpoint, Steer
from skyrotor.drive.settings import DriveSettings
from skyrotor.drive.simulator.machine import Machine

_SURE_S = 60.0  # a step that is due later than this may come sooner, as the course bends
_STRIDES_S = 2.0, 0.2


class VirtualDrive:
    def __init__(self, settings: DriveSettings) -> None:
        self.now_s = 0.0  # adding to it makes the engine late, as a busy computer would
        self.machine = Machine(settings, self._clock)
        self.engine = Engine(settings, self.machine, self._clock)
        self._last_order: Order | None = None

    def send(self, order: Order) -> None:
        self._last_order = order
        self.engine.obey(order)

    def report(self) -> Report:
        return self.engine.report()

    def run_until(self, time_s: float) -> None:
        engine = self.engine
        while (due_s := engine.due_s) <= time_s:
            if due_s > self.now_s:
                self.now_s = due_s
            engine.work()
        self.now_s = max(self.now_s, time_s)

    def still_until_s(self, most_s: float) -> float:
        """Return a time before which no pin changes, if the last setpoints are gone on with."""
        if not isinstance(self._last_order, Steer):
            return self.now_s
        motors = [axis.motor for axis in self.engine.axes]
        until_s = min(most_s, self.machine.next_mishap_s, *(motor.due_s for motor in motors))
        for motor, setpoint in zip(motors, self._last_order.setpoints, strict=True):
            if setpoint and until_s > self.now_s:
                until_s = _short_of_step_until_s(setpoint, motor.due_s, until_s)
        return until_s

    def close(self) -> None:
        """Ramp down, make the pins safe and finish the trace. Raises if the trace is not whole."""
        self.engine.shut_down()
        while not self.engine.finished:
            self.run_until(self.engine.due_s)
        self.machine.close()

    def _clock(self) -> float:
        return self.now_s


def _short_of_step_until_s(setpoint: Setpoint, due_s: float, most_s: float) -> float:
    """Follow the plan until it turns back, or gets as far as the setpoint would by `due_s`."""
    time_s, angle_deg, ahead = setpoint.time_s, setpoint.angle_deg, setpoint.ahead
    if ahead is None:
        return time_s
    last_deg = angle_deg + setpoint.rate_deg_s * min(due_s - time_s, _SURE_S)
    for stride_s in _STRIDES_S:
        while time_s < most_s:
            next_deg = ahead(time_s + stride_s)
            if not (angle_deg <= next_deg <= last_deg or last_deg <= next_deg <= angle_deg):
                break
            time_s, angle_deg = time_s + stride_s, next_deg
    return min(time_s, most_s)
