"""Pulse timing for one motor: writes the steps of a trajectory when due, and counts them.

A `Stepper` does one thing to the pins at a time: switch the driver on or off, set the direction,
begin a pulse, or end it. `_schedule` chooses the next, and when it is due. An `Output` knows which
pins that takes for one kind of wiring.

- Count: the shaft's angle, in steps.
- Position: the motor's angle, in steps. With backlash, it lies from `count` to `count + backlash`,
  and the shaft moves only when the motor pushes at one end of that range.
- Delay: how long after its planned time a step was written, because the process ran late.

A delay is never made up in a burst of steps, which would stall the motor. By its length:

1. Up to ORDINARY_LATENESS_S plus half a step's time: the next steps come a little sooner, until
   they are back on schedule.
2. Longer: the schedule restarts from the late step. A fast motor is taken to have slowed.
3. Over ROTOR_STOPS_S, if fast: it is taken to have stopped, and ramps up again, with a warning.
4. Over FAULT_DELAY_S, if fast: the move ends, and the axis reports that steps may be lost.

"Fast" is above START_STOP_RATE. The thresholds are judgements, tested only on a simulated motor.
"""

from collections.abc import Callable
from math import copysign, floor, inf

from skyrotor.drive.engine.trajectory import BACK, ONWARD, Trajectory, clamp
from skyrotor.drive.gpio.pins import Pins
from skyrotor.drive.settings import AxisSettings, CoilWiring, StepDirWiring

# IN1 to IN4 at each half step. Odd rows have two coils on.
_UNIPOLAR: tuple[str, ...] = ("1000", "1100", "0100", "0110", "0010", "0011", "0001", "1001")
_BIPOLAR: tuple[str, ...] = ("1000", "1010", "0010", "0110", "0100", "0101", "0001", "1001")
_COILS_OFF = (False, False, False, False)
_COIL_SETTLE_S = 0.02  # for the rotor to line up with coils that were off
# The steps/s that a motor is assumed to start or stop at without a ramp (its pull-in rate). It is
# half of what the simulated motor manages.
START_STOP_RATE = 300.0
RELEASE_AFTER_S = 2.0  # from the last step to switching off, with release_at_rest
WAKE_AHEAD_S = 0.5  # how long before its enable delay a released motor is switched on
ORDINARY_LATENESS_S = 150e-6  # what any sleep may overshoot by
# A rotor that waits this long for a step is taken to have stopped. The simulated one takes 25 ms.
ROTOR_STOPS_S = 0.02
# After a delay this long at speed, the count is no longer trusted.
FAULT_DELAY_S = 0.25


class StepDirOutput:
    """A driver chip with STEP and DIR inputs, and perhaps ENABLE."""

    phase = 0  # the driver chip keeps its own

    def __init__(self, pins: Pins, wiring: StepDirWiring, invert_dir: bool) -> None:
        self._write = pins.write
        self._wiring = wiring
        self.invert_dir = invert_dir
        self.pulse_s = wiring.pulse_s
        self.turn_s = wiring.dir_setup_s
        self.enable_s = 0.0 if wiring.enable_pin is None else wiring.enable_delay_s

    def power(self, on: bool) -> None:
        if self._wiring.enable_pin is not None:
            self._write(self._wiring.enable_pin, on == self._wiring.enable_active_high)

    def turn(self, direction: int) -> None:
        self._write(self._wiring.dir_pin, (direction > 0) != self.invert_dir)

    def step(self) -> None:
        self._write(self._wiring.step_pin, not self._wiring.invert_step)

    def end_pulse(self) -> None:
        self._write(self._wiring.step_pin, self._wiring.invert_step)


class CoilOutput:
    """Four pins that switch the coils themselves. `phase` is the row of levels now in use."""

    pulse_s = turn_s = 0.0
    enable_s = _COIL_SETTLE_S

    def __init__(self, pins: Pins, wiring: CoilWiring, invert_dir: bool) -> None:
        self._pins = pins
        self._numbers = wiring.pins
        rows = _BIPOLAR if wiring.bipolar else _UNIPOLAR
        if not wiring.half_step:
            rows = rows[1::2]
        self._rows = [tuple(level == "1" for level in row) for row in rows]
        self.invert_dir = invert_dir
        self._advance = 0
        self.phase = 0

    def power(self, on: bool) -> None:
        row = self._rows[self.phase % len(self._rows)]
        self._pins.write_group(self._numbers, row if on else _COILS_OFF)

    def turn(self, direction: int) -> None:
        self._advance = -direction if self.invert_dir else direction

    def step(self) -> None:
        phase = (self.phase + self._advance) % len(self._rows)
        self._pins.write_group(self._numbers, self._rows[phase])
        self.phase = phase

    def end_pulse(self) -> None:
        """Coils keep their levels until the next step."""


class NoOutput:
    """For an axis with no motor. Its travel is one angle, so it is never asked for a step."""

    pulse_s = turn_s = enable_s = 0.0
    phase = 0
    invert_dir = False

    def power(self, on: bool) -> None: ...

    def turn(self, direction: int) -> None: ...

    def step(self) -> None: ...

    def end_pulse(self) -> None: ...


Output = StepDirOutput | CoilOutput | NoOutput


def make_output(pins: Pins, axis: AxisSettings) -> Output:
    if axis.wiring is None:
        return NoOutput()
    if isinstance(axis.wiring, CoilWiring):
        return CoilOutput(pins, axis.wiring, axis.invert_dir)
    return StepDirOutput(pins, axis.wiring, axis.invert_dir)


class Stepper:
    """One motor. It never waits: its owner calls `act` once the clock reaches `due_s`."""

    def __init__(
        self,
        output: Output,
        clock: Callable[[], float],
        backlash: int,
        plan: Callable[[float, float, float], Trajectory],
    ) -> None:
        self.output = output
        self.backlash = backlash
        self._clock = clock
        self._plan = plan  # from a time, a position and a rate
        self.count = 0  # of the shaft
        self.position = 0  # of the motor: from `count` to `count + backlash`
        self.renumbered = 0  # the part of `position` that no pulse made
        self.run = 0  # the steps since it last reversed, with their sign
        self.accel = self.top_speed = 1.0
        self.on_at_rest = False  # the motor keeps its current while it stands
        self.step_s = inf  # when the trajectory has its next step
        self.direction = 1  # of that step
        self.due_s = inf
        self.act: Callable[[], None] = self._schedule
        self.steps_next = False  # `act` would write a step
        self.worst_delay_s = 0.0  # the longest over ROTOR_STOPS_S since the owner zeroed this
        self.ended_by_delay = False  # a delay over FAULT_DELAY_S has ended the trajectory
        self._trajectory = Trajectory(0.0, 0.0, 0.0, 1.0)
        self._enabled = self.in_pulse = False
        self._postponed = False  # the driver or the speed limit has put off the next step
        self._pin_direction = self._last_direction = 0
        self._enabled_s = self._rest_s = -inf
        self._ready_s = -inf  # the driver takes no step before this
        self._edge_s = self._active_s = -inf  # the last STEP edge; the last step or switching on
        self._stepped_s = self._planned_s = -inf  # the last step, as written and as planned

    @property
    def moving(self) -> bool:
        return self.step_s < inf

    def rate_at(self, now_s: float) -> float:
        return self._state_at(now_s)[2] if self.moving else 0.0

    def _state_at(self, now_s: float) -> tuple[float, float, float]:
        """Return a time, a position and a rate. The motor waits at a step that is overdue."""
        time_s = now_s if now_s < self.step_s else self.step_s
        where, rate = self._trajectory.state_at(time_s)
        return time_s, where, rate

    def position_at(self, where: float) -> int:
        """Return the motor's position once its trajectory has gone straight to `where`."""
        direction = 1 if where > self.position else -1
        edge = ONWARD if direction == self._last_direction else BACK
        steps = -floor(edge - abs(where - self.position))
        return self.position + direction * steps if steps > 0 else self.position

    def count_at(self, position: float) -> float:
        """Return the shaft's count once the motor has gone straight to `position`."""
        return clamp(self.count, position - self.backlash, position)

    def braking_counts(self, now_s: float) -> tuple[int, int]:
        """Return the lowest and highest count that the shaft would have if it braked now."""
        _, where, rate = self._state_at(now_s)
        stop = self.position_at(where + rate * abs(rate) / (2 * self.accel))
        stop_count = round(self.count_at(stop))
        return min(self.count, stop_count), max(self.count, stop_count)

    def set_count(self, count: int, slack: int) -> None:
        """Renumber a motor that has made its last step."""
        self.renumbered += count + slack - self.position
        self.settle(count + slack - self.position)
        self.count, self.position = count, count + slack

    def reverse_wiring(self) -> None:
        """From now on, what was up is down. The motor must have made its last step."""
        self.output.invert_dir = not self.output.invert_dir
        self.run, self._last_direction, self._pin_direction = -self.run, -self._last_direction, 0

    def renumber(self, steps: int, now_s: float) -> None:
        """Add to the count of a motor that may be running. Its speed does not jump."""
        self.count += steps
        self.position += steps
        self.renumbered += steps
        self.replan(now_s, steps)

    def settle(self, shift: int = 0) -> None:
        """Have the next trajectory wait for the fraction of a step that this one has yet to run."""
        now_s = self._clock()
        tail = Trajectory(now_s, *self._trajectory.state_at(now_s), self._trajectory.accel)
        tail.brake()
        self._rest_s = max(self._rest_s, tail.time_s)
        self._trajectory = Trajectory(tail.time_s, tail.where + shift, 0.0, self.accel)

    def replan(self, now_s: float, shift: int = 0) -> None:
        """Take a new trajectory, which carries on from the old one."""
        time_s, where, rate = self._state_at(now_s)
        ready_s = (self._enabled_s if self._enabled else now_s) + self.output.enable_s
        if ready_s > now_s or self._rest_s > now_s:
            time_s, rate = max(ready_s, self._rest_s), 0.0
        self._take(self._plan(time_s, where + shift, rate))
        self._schedule()

    def halt(self, now_s: float) -> bool:
        """Stop with no ramp. Return whether the shaft may have run on."""
        fast = abs(self.rate_at(now_s)) > START_STOP_RATE
        self._take(Trajectory(now_s, self.position, 0.0, self.accel))
        self._schedule()
        return fast

    def switch_off(self) -> None:
        """Put a halted motor's pins at their safe levels, and leave them there."""
        self.on_at_rest = self._enabled = False
        self._pin_direction = 0
        self._schedule()
        self.output.power(False)

    def _take(self, trajectory: Trajectory) -> None:
        self._trajectory = trajectory
        self.step_s, self.direction = trajectory.next_step(self.position, self._last_direction)

    def _schedule(self) -> None:
        """Choose the next thing to do to the pins."""
        self.steps_next = False
        if self.in_pulse:
            self.due_s, self.act = self._edge_s + self.output.pulse_s, self._end_pulse
        elif not self._enabled:
            wake_s = self.step_s - self.output.enable_s - WAKE_AHEAD_S
            self.due_s, self.act = -inf if self.on_at_rest else wake_s, self._enable
        elif not self.on_at_rest and self._may_release():
            self.due_s, self.act = self._active_s + RELEASE_AFTER_S, self.switch_off
        elif self.step_s == inf:
            self.due_s, self.act = inf, self._schedule
        elif self.direction != self._pin_direction:
            self.due_s, self.act = self._edge_s + self.output.turn_s, self._turn
        else:
            self.due_s, self.act, self.steps_next = self._step_due(), self._step, True

    def _may_release(self) -> bool:
        """Whether the wait for the next step is long enough to be worth switching off for."""
        if self.step_s - self._active_s < 2 * RELEASE_AFTER_S:
            return False
        return self.step_s - self._clock() > RELEASE_AFTER_S + self.output.enable_s

    def _step_due(self) -> float:
        """When to write the next step: as planned, unless that is too soon after the last."""
        due_s, earliest_s = self.step_s, self._ready_s
        # Around a reversal, the trajectory's steps can be closer in time than top speed allows.
        crowded = (due_s - self._planned_s) * self.top_speed < 0.999
        if crowded or self.direction != self._last_direction or self._stepped_s <= self._planned_s:
            if (spaced_s := self._stepped_s + 1 / self.top_speed - 1e-9) > earliest_s:
                earliest_s = spaced_s
        else:
            # The last step was a little late. Catch up by shortening each interval by 100 µs, but
            # by at least a fifth and at most a half. Between slow steps the rotor is at rest
            # anyway, so only the shortest such interval needs to be kept.
            if (gap_s := due_s - self._planned_s) > ROTOR_STOPS_S:
                gap_s = min(gap_s, max(ROTOR_STOPS_S, 1 / self.top_speed))
            if (eased_s := self._stepped_s + gap_s - clamp(100e-6, gap_s / 5, gap_s / 2)) > due_s:
                due_s = eased_s
        self._postponed = earliest_s > due_s + ORDINARY_LATENESS_S
        return earliest_s if earliest_s > due_s else due_s

    def _enable(self) -> None:
        self.output.power(True)
        self._enabled = True
        self._enabled_s = self._active_s = self._clock()
        self._ready_s = self._active_s + self.output.enable_s
        self._schedule()

    def _turn(self) -> None:
        self.output.turn(self.direction)
        self._pin_direction = self.direction
        self._ready_s = max(self._ready_s, self._clock() + self.output.turn_s)
        self._schedule()

    def _end_pulse(self) -> None:
        self.in_pulse = False
        self.output.end_pulse()
        self._edge_s = now_s = self._clock()
        self._ready_s = now_s + self.output.pulse_s
        self._schedule()

    def _step(self) -> None:
        self.output.step()
        direction = self.direction
        self.run = self.run + direction if direction == self._last_direction else direction
        self._last_direction = direction
        self.position = position = self.position + direction
        if not 0 <= position - self.count <= self.backlash:
            self.count += direction
        # Read after the write, so that a delay just before it cannot bring two steps too close.
        self._edge_s = self._active_s = self._stepped_s = now_s = self._clock()
        self._planned_s = planned_s = self.step_s
        self.step_s, self.direction = self._trajectory.next_step(position, direction)
        late_s = now_s - planned_s - ORDINARY_LATENESS_S
        if late_s > 0 and (
            self._postponed or late_s > min(ROTOR_STOPS_S, (self.step_s - planned_s) / 2)
        ):
            self._restart_late(now_s)
        self.in_pulse, self.steps_next = True, False
        self.due_s, self.act = now_s + self.output.pulse_s, self._end_pulse

    def _restart_late(self, now_s: float) -> None:
        """Plan afresh from the late step, no faster than the motor can still be going."""
        where, rate = self._trajectory.state_at(self._planned_s)
        speed, delay_s = abs(rate), now_s - self._planned_s
        if speed > START_STOP_RATE:
            if delay_s > FAULT_DELAY_S:
                self.ended_by_delay = True
                self._take(Trajectory(now_s, self.position, 0.0, self.accel))
                return
            if delay_s > ROTOR_STOPS_S:
                self.worst_delay_s = max(self.worst_delay_s, delay_s)
                speed = 0.0
            speed = max(START_STOP_RATE, speed - self.accel * delay_s)
        self._planned_s = now_s
        self._take(self._plan(now_s, where, copysign(speed, rate)))
