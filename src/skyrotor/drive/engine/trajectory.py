"""Motion at piecewise constant acceleration, and how it catches a moving point. Units are steps.

A `Trajectory` is a list of pieces, each at one acceleration and in one direction, so the time of
any step is the root of a quadratic. While it is built, it watches its stopping place: where full
braking would end. When that reaches a bound, it brakes. So a trajectory is safe to run to its end
even if no new one ever comes.

A `Demand` is a point that moves at a steady rate. Seen from that point, catching it is an ordinary
move to rest, and the quickest such move is a trapezoid of speed: accelerate, cruise, brake.

`where` is a position in fractions of a step, `rate` has a sign, and `speed` has none. What runs for
every tick or pulse avoids `min` and `max`, which cost as much as ten comparisons.
"""

from math import inf, sqrt
from typing import NamedTuple

# A step is made half-way between two counts. Turning back takes a little more, so that a trajectory
# which lingers there cannot make the motor dither.
ONWARD = 0.5
BACK = 0.6

# Start time, start position, direction, start speed, acceleration along that direction (`gain`),
# end time, end position.
Piece = tuple[float, float, int, float, float, float, float]


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


class Trajectory:
    """Built piece by piece. Whatever is added, it comes to rest between `low` and `high`."""

    __slots__ = ("_index", "_pieces", "accel", "done", "high", "low", "rate", "time_s", "where")

    def __init__(self, time_s: float, where: float, rate: float, accel: float) -> None:
        # These three describe the end of what has been built so far.
        self.time_s = time_s
        self.where = where
        self.rate = rate
        self.accel = accel
        self.low = -inf
        self.high = inf
        self.done = False
        self._pieces: list[Piece] = []
        self._index = 0

    def stopping_place(self, relative_to_rate: float = 0.0) -> float:
        """Return where full braking would end, as seen from a frame that moves at this rate."""
        rate = self.rate - relative_to_rate
        return self.where + rate * abs(rate) / (2 * self.accel)

    def add(self, accel: float, duration_s: float) -> None:
        """Go on at this acceleration, unless a bound calls for braking first."""
        if accel * self.rate < 0 and (turn_s := -self.rate / accel) < duration_s:
            self._add_one_way(accel, turn_s)
            self.rate = 0.0
            duration_s -= turn_s
        self._add_one_way(accel, duration_s)

    def brake(self) -> None:
        """End the trajectory as soon as acceleration allows."""
        if self.rate and not self.done:
            speed = abs(self.rate)
            self._append(1 if self.rate > 0 else -1, speed, -self.accel, speed / self.accel)
        self.rate = 0.0
        self.done = True

    def _add_one_way(self, accel: float, duration_s: float) -> None:
        if self.done or duration_s <= 0 or not (self.rate or accel):
            return
        direction = 1 if (self.rate or accel) > 0 else -1
        speed, gain = abs(self.rate), accel * direction
        # The stopping place advances by `push` for every step travelled.
        push = 1 + gain / self.accel
        room = ((self.high if direction > 0 else self.low) - self.stopping_place()) * direction
        length = (speed + gain * duration_s / 2 if gain else speed) * duration_s
        if push < 1e-9 or length * push <= room + 1e-6:
            self._append(direction, speed, gain, duration_s)
            return
        if room > 0:
            self._append(direction, speed, gain, _time_to_cover(room / push, speed, gain))
        self.brake()

    def _append(self, direction: int, speed: float, gain: float, duration_s: float) -> None:
        start_s, start, gained = self.time_s, self.where, gain * duration_s
        self.time_s = end_s = start_s + duration_s
        self.where = end = start + direction * (speed + gained / 2) * duration_s
        self.rate = direction * (speed + gained) if speed + gained > 0 else 0.0
        self._pieces.append((start_s, start, direction, speed, gain, end_s, end))

    def state_at(self, time_s: float) -> tuple[float, float]:
        """Return position and rate."""
        for start_s, start, direction, speed, gain, end_s, _ in self._pieces:
            if time_s < end_s:
                run_s = time_s - start_s if time_s > start_s else 0.0
                where = start + direction * (speed + gain * run_s / 2) * run_s
                return where, direction * (speed + gain * run_s)
        return self.where, 0.0

    def next_step(self, position: int, last_direction: int) -> tuple[float, int]:
        """Return the time (inf for never) and direction of the step that leaves `position`."""
        pieces = self._pieces
        while self._index < len(pieces):
            start_s, start, direction, speed, gain, _, end = pieces[self._index]
            edge = position + direction * (ONWARD if direction == last_direction else BACK)
            if (end - edge) * direction > 0:
                return start_s + _time_to_cover((edge - start) * direction, speed, gain), direction
            self._index += 1
        return inf, last_direction


def _time_to_cover(length: float, speed: float, gain: float) -> float:
    """Solve length = speed t + gain t² / 2 for t, in the form that stays exact at a small gain."""
    if length <= 0:
        return 0.0
    if not gain:
        return length / speed
    square = speed * speed + 2 * gain * length
    return 2 * length / (speed + sqrt(square) if square > 0 else speed)


class Demand(NamedTuple):
    """A point that moves at a steady rate."""

    time_s: float
    where: float
    rate: float

    def at(self, time_s: float) -> float:
        return self.where + self.rate * (time_s - self.time_s)


def follow(trajectory: Trajectory, demand: Demand, top_speed: float) -> None:
    """Finish the trajectory: catch the demand soonest, without overshoot, and keep with it."""
    _catch(trajectory, demand, top_speed, inf)
    if demand.rate and not trajectory.done:
        trajectory.rate = demand.rate  # sheds rounding error, which matters at a step a minute
        trajectory.add(0.0, inf)
    trajectory.brake()


def arrive(trajectory: Trajectory, demand: Demand, top_speed: float) -> None:
    """Extend the trajectory to the demand's time, ending as near as can be to its place and rate.

    This is for a curving course. Its demands are chords, and catching each in turn would spend
    acceleration on their corners that the curve itself needs. The lag so caused could not be made
    up at top speed. Instead, two pieces of equal duration meet both place and rate; if they would
    break a limit, the demand is caught in the ordinary way.
    """
    half_s = (demand.time_s - trajectory.time_s) / 2
    midway_rate = (demand.where - trajectory.where) / half_s - (trajectory.rate + demand.rate) / 2
    first, second = (midway_rate - trajectory.rate) / half_s, (demand.rate - midway_rate) / half_s
    if abs(midway_rate) <= top_speed and max(abs(first), abs(second)) <= trajectory.accel:
        trajectory.add(first, half_s)
        trajectory.add(second, half_s)
    else:
        _catch(trajectory, demand, top_speed, demand.time_s)


def _catch(trajectory: Trajectory, demand: Demand, top_speed: float, until_s: float) -> None:
    """Speed up, cruise and slow down, all as seen from the demand. Stop building at `until_s`.

    `closing` is the present speed towards the demand, and `peak` the greatest on the way.
    """
    accel = trajectory.accel
    goal = demand.at(trajectory.time_s)
    sign = 1 if trajectory.stopping_place(demand.rate) <= goal else -1
    gap = sign * (goal - trajectory.where)
    closing = sign * (trajectory.rate - demand.rate)
    square = closing * closing / 2 + accel * gap
    peak = sqrt(square) if square > 0 else 0.0
    cruise_s = 0.0
    if peak > (most := top_speed - sign * demand.rate):
        peak = most
        gap -= ((closing + peak) * abs(peak - closing) + peak * peak) / (2 * accel)
        cruise_s = gap / peak if peak > 1e-9 else inf
    for push, duration_s in (
        (sign if peak >= closing else -sign, abs(peak - closing) / accel),
        (0, cruise_s),
        (-sign, peak / accel),
    ):
        if duration_s:
            left_s = until_s - trajectory.time_s
            trajectory.add(push * accel, left_s if left_s < duration_s else duration_s)
