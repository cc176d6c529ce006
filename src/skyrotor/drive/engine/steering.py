"""From a setpoint to the motor's trajectory, allowing for travel and backlash. Units are steps.

Each tick brings a `Demand`: a place and a steady rate for the shaft. A `Course` is that demand with
a speed limit. `lay_trajectory` handles three cases:

- The demand is at rest, or outside travel: go to the nearest whole step inside, and stop.
- It moves steadily: catch it, and move with it.
- It follows a curve: successive demands are then chords of the curve. `look_ahead` estimates the
  curve's place and rate at the next tick, and the trajectory aims for those.

Demands are for the shaft, but trajectories are for the motor. To push the shaft forward, the motor
must be ahead of it by the backlash; that offset is called `slack` here.
"""

from typing import NamedTuple

from skyrotor.drive.engine.stepper import Stepper
from skyrotor.drive.engine.trajectory import Demand, Trajectory, arrive, clamp, follow

# Demands further apart than this are not taken for one curve. It is the tick of a station at rest;
# in motion, ticks are at most 0.2 s apart.
_LONGEST_TICK_S = 0.5


class Course(NamedTuple):
    demand: Demand  # for the shaft
    top_speed: float
    ahead: Demand | None = None  # where a curving course should be at the next tick


def same_course(course: Course | None, before: Course | None) -> bool:
    """Return whether both are to brake, or to stand at one place."""
    if course is None or before is None:
        return course is before
    still = not (course.demand.rate or before.demand.rate)
    return (
        still
        and course.demand.where == before.demand.where
        and course.top_speed == before.top_speed
    )


def look_ahead(before: Demand, demand: Demand, accel: float) -> Demand | None:
    """Return the tangent one tick on, if these two demands are chords of one curve."""
    tick_s = demand.time_s - before.time_s
    if not (demand.rate and 0 < tick_s <= _LONGEST_TICK_S):
        return None
    change = demand.rate - before.rate
    # How many steps the change of rate amounts to over one tick.
    bend = abs(change) * tick_s
    joined = abs(before.at(demand.time_s) - demand.where) < 1 + bend
    # Under a fifth of a step, the course is as good as straight. Over one and a half times what
    # acceleration allows, it is a jump and no curve. Both numbers are judgements.
    if not (joined and 0.2 < bend < 1.5 * accel * tick_s * tick_s):
        return None
    # A chord has the curve's rate at its middle, so at its end the rate is half a change further
    # on. If that would be a reversal, aim for rest instead.
    rate = demand.rate + change / 2
    return Demand(
        demand.time_s + tick_s, demand.at(demand.time_s + tick_s), rate * (rate * demand.rate > 0)
    )


def lay_trajectory(
    trajectory: Trajectory, course: Course, motor: Stepper, low: int, high: int
) -> None:
    """Finish a trajectory towards the course that keeps the shaft's count from `low` to `high`."""
    stop = motor.position_at(trajectory.stopping_place())
    stop_count = round(motor.count_at(stop))
    if not (inside := low <= stop_count <= high):  # from outside, move only inward
        low, high = min(low, stop_count), max(high, stop_count)
    trajectory.low, trajectory.high = low, high + motor.backlash
    now_s, top = trajectory.time_s, course.top_speed
    goal = course.demand.at(now_s)
    if not (course.demand.rate and inside and low - 0.5 <= goal <= high + 0.5):
        count = round(clamp(goal, low, high))
        end = stop if count == stop_count else count + motor.backlash * (count > stop_count)
        follow(trajectory, Demand(now_s, end, 0.0), top)
        return
    rate = clamp(course.demand.rate, -top, top)
    slack = motor.backlash and _slack_wanted(trajectory, motor, goal, rate)
    ahead = course.ahead
    if ahead and rate == course.demand.rate and 1e-3 < ahead.time_s - now_s <= _LONGEST_TICK_S:
        ahead = Demand(ahead.time_s, ahead.where + slack, clamp(ahead.rate, -top, top))
        _stay_behind(trajectory, ahead, rate > 0)
        arrive(trajectory, ahead, top)
    follow(trajectory, Demand(now_s, goal + slack, rate), top)


def _stay_behind(trajectory: Trajectory, ahead: Demand, forward: bool) -> None:
    """On a curving course, stay able to stop within a step of where the demand itself could.

    Otherwise the motor, going faster than the demand to close a lag, would overshoot if the demand
    went on to brake hard.
    """
    run = ahead.rate**2 / (2 * trajectory.accel) + 1
    if forward:
        trajectory.high = min(trajectory.high, ahead.where + run)
    else:
        trajectory.low = max(trajectory.low, ahead.where - run)


def _slack_wanted(trajectory: Trajectory, motor: Stepper, goal: float, rate: float) -> int:
    """Return the motor's offset from the shaft: the backlash to push it forward, 0 to push it back.

    Normally the motor pushes the way that the demand goes, and a shaft that is ahead waits for the
    demand. It is pushed back only if it leads by over a second's travel and three quarters of a
    step, because each reversal must cross the backlash. The margin is a judgement.
    """
    lead = motor.count_at(trajectory.stopping_place(rate)) - goal
    push_back = lead * rate > 0 and abs(lead) > 0.75 + abs(rate)
    return motor.backlash if (rate > 0) != push_back else 0
