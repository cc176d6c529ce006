"""Follows a body through a field of force: position and velocity from their values at the start.

Each step is Fehlberg's embedded Runge-Kutta pair of orders 7 and 8 (NASA TR R-287, 1968). The same
13 samples of the force give a result of each order. The better one is kept. Their difference
estimates the error, which decides whether the step stands and how long the next may be. So steps
are short at perigee and long at apogee.

The force depends on position alone, so the velocity is not worked out at each sample. Putting the
formula for it into the formula for position (Nyström's form) gives the same result with less work.

The caller's times fall between the ends of steps. There the path is the polynomial of degree 5 that
has the position, velocity and acceleration of both ends ("dense output"). It is within a
centimetre of a low orbit, and its error does not add up, because no step starts from it.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from skyrotor.sky.arrays import Array

Vector = Sequence[float]
Acceleration = Callable[[float, float, float], Vector]  # at a position

# Row i says how much of each earlier sample leads to the state at which sample i + 1 is taken.
# fmt: off
_STAGES = (
    (2/27,),
    (1/36, 1/12),
    (1/24, 0, 1/8),
    (5/12, 0, -25/16, 25/16),
    (1/20, 0, 0, 1/4, 1/5),
    (-25/108, 0, 0, 125/108, -65/27, 125/54),
    (31/300, 0, 0, 0, 61/225, -2/9, 13/900),
    (2, 0, 0, -53/6, 704/45, -107/9, 67/90, 3),
    (-91/108, 0, 0, 23/108, -976/135, 311/54, -19/60, 17/6, -1/12),
    (2383/4100, 0, 0, -341/164, 4496/1025, -301/82, 2133/4100, 45/82, 45/164, 18/41),
    (3/205, 0, 0, 0, 0, -6/41, -3/205, -3/41, 3/41, 6/41, 0),
    (-1777/4100, 0, 0, -341/164, 4496/1025, -289/82, 2193/4100, 51/82, 33/164, 12/41, 0, 1),
)
_ORDER_7 = (41/840, 0, 0, 0, 0, 34/105, 9/35, 9/35, 9/280, 9/280, 41/840, 0, 0)
_ORDER_8 = (0, 0, 0, 0, 0, 34/105, 9/35, 9/35, 9/280, 9/280, 0, 41/840, 41/840)
# fmt: on
_SAMPLES = len(_ORDER_8)
_TABLEAU = np.array([row + (0,) * (_SAMPLES - len(row)) for row in ((), *_STAGES)])


def _for_position(weights: Array, start: float) -> Array:
    return np.concatenate([[start, weights.sum()], weights @ _TABLEAU])


def _for_velocity(weights: Array, start: float) -> Array:
    return np.concatenate([[0.0, start], weights])


# Nyström's form. With a step of h, each row weighs the position at the start, h times the velocity
# there, and h² times each sample of the acceleration. It gives a position, or h times a velocity.
_TO_SAMPLES = np.array([_for_position(row, start=1) for row in _TABLEAU[1:]])
_TO_RESULT_AND_ERROR = np.array(
    [
        form(weights, start)
        for weights, start in ((np.array(_ORDER_8), 1), (np.subtract(_ORDER_8, _ORDER_7), 0))
        for form in (_for_position, _for_velocity)
    ]
)

# The error allowed in one step, as a part of the distance from the origin, and of the speed. With
# it a low orbit strays by under a centimetre in a day, which no antenna can tell.
_TOLERANCE = 1e-12
_FIRST_STEP_S = 10.0  # only a guess: the first estimate of the error corrects it
# The customary bounds on a change of step. Aiming a little short spares most repeated steps.
_SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.9, 0.2, 5.0
_SHORTEST_STEP_S = 1e-9  # only a force that is infinite, or not a number, asks for less


def integrate(acceleration: Acceleration, start: Array, times_s: Array) -> Array:
    """Return the position and velocity at each time, one to a row, given those at time 0.

    The times lead away from 0, either forwards or backwards.
    """
    ends_s, ends = _take_steps(acceleration, start, float(times_s[-1]))
    return _between_steps(ends_s, ends[:, :6], ends[:, 6:], times_s)


def _take_steps(acceleration: Acceleration, start: Array, last_s: float) -> tuple[Array, Array]:
    """Return the time, and the position, velocity and acceleration, at 0 and after each step."""
    position, velocity = start[:3].tolist(), start[3:].tolist()
    known = np.zeros((2 + _SAMPLES, 3))  # position, velocity, then each sample of the acceleration
    known[:3] = position, velocity, acceleration(*position)
    ends_s, ends = [0.0], [known[:3].flatten()]
    step_s = math.copysign(_FIRST_STEP_S, last_s)
    while left_s := last_s - ends_s[-1]:
        if abs(step_s) < _SHORTEST_STEP_S:
            raise ArithmeticError(f"The force cannot be integrated beyond {ends_s[-1]:g} s.")
        step_s = min(step_s, left_s, key=abs)
        scales = np.array([1.0, step_s, *[step_s * step_s] * _SAMPLES])
        for row, weights in enumerate(_TO_SAMPLES * scales, 3):
            known[row] = acceleration(*weights.dot(known).tolist())
        position, stride, *errors = (_TO_RESULT_AND_ERROR * scales).dot(known).tolist()
        error = _relative_error(position, stride, *errors) / _TOLERANCE
        if error <= 1:
            known[:3] = position, [each / step_s for each in stride], acceleration(*position)
            ends_s.append(last_s if step_s == left_s else ends_s[-1] + step_s)
            ends.append(known[:3].flatten())
        # The error of the result of order 7 grows with the eighth power of the step.
        factor = _SAFETY * error ** (-1 / 8) if error else _MOST_FACTOR
        step_s *= min(max(_LEAST_FACTOR, factor), _MOST_FACTOR)
    return np.array(ends_s), np.array(ends)


def _relative_error(
    position: Vector, stride: Vector, position_error: Vector, stride_error: Vector
) -> float:
    """Return the larger error, as a part of its vector. The stride is velocity times the step."""
    return max(
        math.hypot(*position_error) / math.hypot(*position),
        math.hypot(*stride_error) / math.hypot(*stride),
    )


def _between_steps(ends_s: Array, states: Array, accelerations: Array, times_s: Array) -> Array:
    first = np.abs(ends_s[1:-1]).searchsorted(np.abs(times_s), side="right")
    step_s = (ends_s[first + 1] - ends_s[first])[:, None]
    fraction = (times_s - ends_s[first])[:, None] / step_s
    before, after = states[first], states[first + 1]
    # The polynomial is in the fraction of the step. The start gives its three lowest terms.
    c0, c1, c2 = before[:, :3], before[:, 3:] * step_s, accelerations[first] * step_s**2 / 2
    # The other three make up what those leave short at the end.
    position_gap = after[:, :3] - c0 - c1 - c2
    velocity_gap = after[:, 3:] * step_s - c1 - 2 * c2
    acceleration_gap = accelerations[first + 1] * step_s**2 - 2 * c2
    c3 = 10 * position_gap - 4 * velocity_gap + acceleration_gap / 2
    c4 = -15 * position_gap + 7 * velocity_gap - acceleration_gap
    c5 = 6 * position_gap - 3 * velocity_gap + acceleration_gap / 2
    position, slope = c5, np.zeros_like(c5)
    for coefficient in c4, c3, c2, c1, c0:  # Horner's rule, for the value and its derivative
        position, slope = position * fraction + coefficient, slope * fraction + position
    found = np.hstack([position, slope / step_s])
    found[-1] = states[-1]  # exactly, as the caller may go on from there
    return found
