"""From a setpoint to a path for the motor, allowing for travel and backlash. Units are steps."""

from typing import NamedTuple

from skyrotor.drive.follow import Mark, arrive, follow
from skyrotor.drive.path import Path
from skyrotor.drive.stepper import Stepper

_LONGEST_TICK_S = 0.5


class Aim(NamedTuple):
    mark: Mark  # for the shaft
    top_speed: float
    ahead: Mark | None = None  # where a curving course should be at the next tick


def same_course(aim: Aim | None, before: Aim | None) -> bool:
    """Return whether both are to brake, or to stand at one place."""
    if aim is None or before is None:
        return aim is before
    still = not (aim.mark.rate or before.mark.rate)
    return still and aim.mark.where == before.mark.where and aim.top_speed == before.top_speed


def look_ahead(before: Mark, mark: Mark, accel: float) -> Mark | None:
    """Return the tangent one tick on, if these two marks are chords of one curve."""
    tick_s = mark.time_s - before.time_s
    if not (mark.rate and 0 < tick_s <= _LONGEST_TICK_S):
        return None
    change = mark.rate - before.rate
    bend = abs(change) * tick_s
    joined = abs(before.at(mark.time_s) - mark.where) < 1 + bend
    if not (joined and 0.2 < bend < 1.5 * accel * tick_s * tick_s):
        return None
    rate = mark.rate + change / 2
    return Mark(mark.time_s + tick_s, mark.at(mark.time_s + tick_s), rate * (rate * mark.rate > 0))


def lay_path(path: Path, aim: Aim, motor: Stepper, low: int, high: int) -> None:
    """Finish a path towards the aim that keeps the shaft's count from `low` to `high`."""
    stop = motor.position_at(path.stopping_place())
    stop_count = round(motor.count_at(stop))
    inside = low <= stop_count <= high
    # From outside travel, the only way is in.
    low, high = min(low, stop_count), max(high, stop_count)
    path.low, path.high = low, high + motor.backlash
    now_s, top = path.time_s, aim.top_speed
    goal = aim.mark.at(now_s)
    if not (aim.mark.rate and inside and low - 0.5 <= goal <= high + 0.5):
        count = round(min(max(goal, low), high))
        end = stop if count == stop_count else count + motor.backlash * (count > stop_count)
        follow(path, Mark(now_s, end, 0.0), top)
        return
    rate = min(max(aim.mark.rate, -top), top)
    slack = motor.backlash and _slack_wanted(path, motor, goal, rate)
    ahead = aim.ahead
    if ahead and rate == aim.mark.rate and 1e-3 < ahead.time_s - now_s <= _LONGEST_TICK_S:
        ahead = Mark(ahead.time_s, ahead.where + slack, min(max(ahead.rate, -top), top))
        _stay_behind(path, ahead, rate > 0)
        arrive(path, ahead, top)
    follow(path, Mark(now_s, goal + slack, rate), top)


def _stay_behind(path: Path, ahead: Mark, forward: bool) -> None:
    """On a curving course, stay able to stop wherever the mark itself could.

    If it goes on to brake hard, speed that was used to close a lag cannot be shed in time.
    """
    run = ahead.rate**2 / (2 * path.accel) + 1
    if forward:
        path.high = min(path.high, ahead.where + run)
    else:
        path.low = max(path.low, ahead.where - run)


def _slack_wanted(path: Path, motor: Stepper, goal: float, rate: float) -> int:
    """Push the way the mark goes, unless the shaft is so far ahead that it must be fetched."""
    lead = motor.count_at(path.stopping_place(rate)) - goal
    fetch = lead * rate > 0 and abs(lead) > 0.75 + abs(rate)
    return motor.backlash if (rate > 0) != fetch else 0
