"""One axis: what it has been told to do, and what its travel and switches allow."""

from collections.abc import Callable
from dataclasses import asdict, replace
from math import ceil, floor, isfinite

from skyrotor.drive.engine.contact import Contact
from skyrotor.drive.engine.homing import HomingError, HomingRun, Waiting
from skyrotor.drive.engine.steering import Course, lay_trajectory, look_ahead, same_course
from skyrotor.drive.engine.stepper import Stepper, make_output
from skyrotor.drive.engine.trajectory import Demand, Trajectory
from skyrotor.drive.gpio.pins import Pins
from skyrotor.drive.interface import (
    MOST_TRIAL_ACCEL,
    MOST_TRIAL_SPEED,
    AxisReport,
    Declare,
    Pace,
    Regear,
    Setpoint,
)
from skyrotor.drive.settings import ENCODER_ERROR_DEG, AxisSettings, HomingSettings, Motion

HOME_ZONE_DEG = 0.5  # this near home, a limit switch that is also the home switch is no surprise
_FAR = 10**12  # beyond any real count or time
ANYWHERE = (-_FAR, _FAR)
_SLOWEST = 1e-6  # steps/s; anything slower is rest
_LEAST_TRIAL = 0.001  # °/s and °/s²; well under the least that the config allows


class EngineAxis:
    def __init__(self, settings: AxisSettings, pins: Pins, clock: Callable[[], float]) -> None:
        self.settings = settings
        self._clock = clock
        self._scale = settings.steps_per_deg
        backlash = settings.gearing.backlash_steps
        self.motor = Stepper(make_output(pins, settings), clock, backlash, self._plan)
        ends = {-1: settings.min_limit, 1: settings.max_limit}
        self.limits = {end: Contact(pins, switch) for end, switch in ends.items() if switch}
        self._home = Contact(pins, settings.homing.switch) if settings.homing else None
        self._shared_end = 0
        for end, switch in ends.items():
            if settings.homing and switch and switch.pin == settings.homing.switch.pin:
                self._home, self._shared_end = self.limits[end], end
        self.contacts = [c for c in dict.fromkeys([*self.limits.values(), self._home]) if c]
        self.declared = self.referenced = self._by_encoder = False
        self.tripped_end = 0  # the limit behind the standing fault
        self.homing: Waiting | None = None
        self._was_pressed = dict.fromkeys(self.limits, False)
        self._lost_steps: int | None = None
        self._course: Course | None = None
        self._room = ANYWHERE  # the counts that the keep-out zones leave it
        self._powered = False
        # What the reports add to the motor's own figures, so that new gearing makes no jump.
        self._earlier_deg, self._earlier_pulses = 0.0, 0
        self._next_motion: Motion | None = None
        self._trial: Pace | None = None  # in force in place of the configured pace
        self._tune(settings.motion)

    def steer(self, setpoint: Setpoint | None, now_s: float, faulted: bool) -> None:
        if self.homing or not self.declared:
            return
        if (trial := setpoint.trial if setpoint else None) != self._trial:
            if self.motor.moving or not _is_sensible(trial):  # a pace changes only at rest
                setpoint = None
            else:
                self._set_pace(trial)
        course, before = self._course_for(setpoint) if setpoint else None, self._course
        if course and faulted and not self._leads_away(course.demand, now_s):
            course = None
        if (
            course
            and before
            and (ahead := look_ahead(before.demand, course.demand, self.motor.accel))
        ):
            course = Course(course.demand, course.top_speed, ahead)
        self._course = course
        if not same_course(course, before):
            self.motor.replan(now_s)

    @property
    def demand(self) -> Demand | None:
        return self._course.demand if self._course else None

    def confine(self, room: tuple[int, int], now_s: float) -> None:
        if room != self._room:
            self._room = room
            self._bound(by_encoder=self._by_encoder)
            if self._course and not self.homing:
                self.motor.replan(now_s)

    def brake(self, now_s: float) -> None:
        self.homing = self._course = None
        self.motor.replan(now_s)

    def halt(self, now_s: float) -> None:
        """Stop with no ramp."""
        self.homing = self._course = None
        if self.motor.halt(now_s):
            self.referenced = False

    def power_on(self, now_s: float) -> None:
        if self.declared and not self._powered:
            self._powered = True
            self.motor.on_at_rest = not self._motion.release_at_rest
            self.motor.replan(now_s)

    def power_off(self) -> None:
        if self._powered:
            self._powered = False
            self.motor.switch_off()

    @property
    def is_off(self) -> bool:
        return not (self._powered or self.motor.in_pulse)

    def declare(self, order: Declare) -> bool:
        """Return whether it could be done."""
        motor, count = self.motor, order.angle_deg * self._scale
        if motor.moving or self.homing or not abs(count) < _FAR:
            return False
        slack = motor.position - motor.count
        if not self.declared:  # from then on, the engine knows better
            slack = min(max(order.memory[0], 0), motor.backlash)
            motor.output.phase = order.memory[1]
        motor.set_count(round(count), slack)
        self.declared, self.referenced, self._course = True, order.referenced, None
        self._bound(by_encoder=order.by_encoder)
        return True

    def correct(self, by_deg: float, now_s: float) -> None:
        if self.declared and not self.homing and abs(by_deg) <= 360:
            self._bound(by_encoder=True)
            self.motor.renumber(round(by_deg * self._scale), now_s)

    def retune(self, motion: Motion) -> None:
        self._next_motion = motion

    def regear(self, order: Regear, now_s: float) -> None:
        motor, gearing, before = self.motor, order.gearing, self.report(now_s, None)
        if before.moving:  # then the count in the order is out of date
            self.halt(now_s)
        if gearing.invert_dir != self.settings.invert_dir:
            motor.reverse_wiring()
        self.settings = replace(self.settings, **asdict(gearing))
        self._scale, motor.backlash = gearing.steps_per_deg, gearing.backlash_steps
        self._course = self._lost_steps = None
        self._tune(order.motion)
        motor.set_count(motor.count, min(max(order.count.memory[0], 0), motor.backlash))
        self.declare(order.count)
        self.referenced &= not before.moving
        after = self.report(now_s, None)
        self._earlier_deg += before.motor_deg - after.motor_deg
        self._earlier_pulses += before.pulses - after.pulses
        motor.replan(now_s)

    def start_homing(self) -> None:
        if self.declared and self.settings.homing and self._home and not self.homing:
            self.homing = self._find_home(self.settings.homing, self._home)

    def watched(self) -> list[Contact]:
        """Return the switches to read before the next step."""
        limit = self.limits.get(self.motor.direction)
        ahead = [limit] if limit else []
        return [*ahead, self._home] if self._home and (self.homing or self._trial) else ahead

    def attend(self, now_s: float) -> str | None:
        """Act on the switches as last sampled and on coming to rest. Return any new fault."""
        if self.motor.ended_by_delay:
            self.motor.ended_by_delay = self.referenced = False
            self.halt(now_s)
            return (
                f"The step process was held up while the {self.settings.name} motor ran fast, so "
                f"steps may be lost. Look for what overloads the computer; {self._recovery()}"
            )
        if self._next_motion and not (self.motor.moving or self.homing):
            self._tune(self._next_motion)
            self.motor.replan(now_s)
        try:
            if self.homing:
                next(self.homing)
        except StopIteration:
            self.homing = self._course = None
        except HomingError as error:
            self.referenced = False
            self.brake(now_s)
            return str(error)
        if self._trial and self._runs_onto_home():
            self.halt(now_s)
            self.referenced = False
            return (
                f"The {self.settings.name} shaft met its home switch in a trial of speed, so steps "
                f"were lost. Check the motor supply, and look for a snag; {self._recovery()}"
            )
        return self._check_limits(now_s) if self.limits else None

    def report(self, now_s: float, simulated_deg: float | None) -> AxisReport:
        motor, limits = self.motor, self.limits
        steps = motor.position - motor.renumbered
        return AxisReport(
            motor.count / self._scale,
            motor.rate_at(now_s) / self._scale,
            motor.moving or self.homing is not None,
            self.referenced,
            self.homing is not None,
            next((end for end in limits if limits[end].pressed), 0) if limits else 0,
            self._lost_steps,
            (motor.position - motor.count, motor.output.phase),
            simulated_deg,
            self._earlier_deg + steps / self._scale,
            self._by_encoder,
            self._switches() if self.contacts else (False, False, False),
            self._earlier_pulses + (-steps if self.settings.invert_dir else steps),
            motor.run,
        )

    def _switches(self) -> tuple[bool, bool, bool]:
        home, low, high = self._home, self.limits.get(-1), self.limits.get(1)
        return bool(home and home.pressed), bool(low and low.pressed), bool(high and high.pressed)

    def _tune(self, motion: Motion) -> None:
        self._motion, self._next_motion = motion, None
        self._bound(by_encoder=self._by_encoder)
        self.motor.on_at_rest = self._powered and not motion.release_at_rest
        self._set_pace(self._trial)

    def _set_pace(self, trial: Pace | None) -> None:
        motor, self._trial = self.motor, trial
        speed_deg_s, accel_deg_s2 = self._motion.max_speed_deg_s, self._motion.max_accel_deg_s2
        if trial:
            speed_deg_s = min(trial.speed_deg_s, speed_deg_s * MOST_TRIAL_SPEED)
            accel_deg_s2 = min(trial.accel_deg_s2, accel_deg_s2 * MOST_TRIAL_ACCEL)
        motor.top_speed, motor.accel = speed_deg_s * self._scale, accel_deg_s2 * self._scale
        motor.settle()
        if self._course:
            self._course = Course(self._course.demand, min(self._course.top_speed, motor.top_speed))

    def _bound(self, *, by_encoder: bool) -> None:
        """A count from an encoder is rounded to a step, and a little wrong besides.

        Homing does not mend that: once a shaft has slipped, its switch trips between two steps.
        """
        self._by_encoder = by_encoder
        low = ceil(self._motion.min_deg * self._scale - 1e-9)
        high = floor(self._motion.max_deg * self._scale + 1e-9)
        doubt = ceil(ENCODER_ERROR_DEG * self._scale + 0.5) if by_encoder else 0
        doubt = min(doubt, max(high - low, 0) // 2)
        self._low, self._high = low + doubt, high - doubt
        self._bounds = max(self._low, self._room[0]), min(self._high, self._room[1])

    def _course_for(self, setpoint: Setpoint) -> Course | None:
        """Return None for a setpoint that makes no sense."""
        where, rate = setpoint.angle_deg * self._scale, setpoint.rate_deg_s * self._scale
        top_speed = self.motor.top_speed
        if setpoint.speed_cap_deg_s is not None:
            top_speed = min(setpoint.speed_cap_deg_s * self._scale, top_speed)
        if not (isfinite(where + rate) and abs(setpoint.time_s) < _FAR and top_speed > _SLOWEST):
            return None
        return Course(
            Demand(setpoint.time_s, where, rate if abs(rate) > _SLOWEST else 0.0), top_speed
        )

    def _leads_away(self, demand: Demand, now_s: float) -> bool:
        end = self.tripped_end
        return (demand.at(now_s) - self.motor.count) * end < 0 and demand.rate * end <= 0

    def _plan(self, time_s: float, where: float, rate: float) -> Trajectory:
        trajectory = Trajectory(time_s, where, rate, self.motor.accel)
        if self._course is None or not self._powered:
            trajectory.brake()
        elif self.homing:
            lay_trajectory(trajectory, self._course, self.motor, *ANYWHERE)
        else:
            lay_trajectory(trajectory, self._course, self.motor, *self._bounds)
        return trajectory

    def _move(self, count: int | None, speed: float) -> None:
        self._course = None if count is None else Course(Demand(0.0, count, 0.0), speed)
        self.motor.replan(self._clock())

    def _find_home(self, homing: HomingSettings, home: Contact) -> Waiting:
        motor = self.motor
        if self._trial:
            self._move(None, 0.0)
            while motor.moving:
                yield
            self._set_pace(None)
        switches = home, self.limits.get(homing.direction)
        run = HomingRun(self.settings, homing, motor, switches, self._move)
        self._lost_steps = None
        error = (yield from run.run(self._motion)) - round(homing.angle_deg * self._scale)
        self._lost_steps = error if self.referenced else None
        motor.set_count(motor.count - error, motor.position - motor.count)
        self.referenced = True
        self._move(min(max(motor.count, self._low), self._high), motor.top_speed)
        while motor.moving:
            yield

    def _runs_onto_home(self) -> bool:
        homing, motor = self.settings.homing, self.motor
        pressed = self._home is not None and self._home.pressed
        return bool(homing and pressed and motor.moving and motor.direction == homing.direction)

    def _check_limits(self, now_s: float) -> str | None:
        fault = None
        for end, limit in self.limits.items():
            fresh = limit.pressed and not self._was_pressed[end]
            self._was_pressed[end] = limit.pressed
            towards = limit.pressed and self.motor.moving and self.motor.direction == end
            if (towards or fresh) and not self._press_is_expected(end, towards, now_s):
                self.tripped_end = end
                if towards:
                    self.halt(now_s)
                fault = (
                    f"The {self.settings.name} {'min' if end < 0 else 'max'} limit switch was hit. "
                    f"Use `jog` to back off it and check the cables; {self._recovery()}"
                )
        return fault

    def _press_is_expected(self, end: int, towards: bool, now_s: float) -> bool:
        """Return whether this pressed limit switch is part of normal work."""
        homing = self.settings.homing
        if homing is None or end != homing.direction:
            return False
        if self.homing:
            if towards and end != self._shared_end:  # overran home: stop dead, and back off
                self.referenced &= not self.motor.halt(now_s)
            return True
        off_deg = abs(self.motor.count / self._scale - homing.angle_deg)
        near = off_deg <= max(HOME_ZONE_DEG, 2 / self._scale)
        return end == self._shared_end and (near or not (towards or self.referenced))

    def _recovery(self) -> str:
        if self.settings.homing:
            return "then `clear` and `home`."
        return (
            f"then `clear`, and give the true angle with `position {self.settings.name[:2]} DEG`."
        )


def _is_sensible(trial: Pace | None) -> bool:
    return trial is None or all(figure >= _LEAST_TRIAL for figure in trial)  # and so not NaN
