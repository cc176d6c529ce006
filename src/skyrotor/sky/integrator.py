"""Follows a body through a field of force: position and velocity from their values at the start.

Each step is Fehlberg's embedded Runge-Kutta pair of orders 7 and 8 (NASA TR R-287, 1968). The same
13 samples of the force give a result of each order. The better one is kept. Their difference
estimates the error, which decides whether the step stands and how long the next may be. So steps
are short at perigee and long at apogee.

The caller's times fall between the ends of steps. There the path is the polynomial of degree 5 that
has the position, velocity and acceleration of both ends ("dense output"). It is within about a
millimetre of a low orbit, and its error does not add up, because no step starts from it.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from skyrotor.sky.arrays import Array

# From x, y, z and their rates, to the rates of those six.
Rates = Callable[[Sequence[float]], Sequence[float]]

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
# One row for each stage, then one for the result, and one for its error.
_TABLEAU = np.array(
    [
        *(row + (0,) * (_SAMPLES - len(row)) for row in _STAGES),
        _ORDER_8,
        np.subtract(_ORDER_8, _ORDER_7),
    ]
)

# The error allowed in one step, as a part of the distance from the origin, and of the speed. With
# it a low orbit strays by under a centimetre in a day, far less than the cubics laid over it do.
_TOLERANCE = 1e-13
_FIRST_STEP_S = 10.0  # only a guess: the first estimate of the error corrects it
# The customary bounds on a change of step. Aiming a little short spares most repeated steps.
_SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.9, 0.2, 5.0
_SHORTEST_STEP_S = 1e-9  # only a force that is infinite, or not a number, asks for less


def integrate(rates: Rates, start: Array, times_s: Array) -> Array:
    """Return the state at each time, one to a row, given the state at time 0.

    The times lead away from 0, either forwards or backwards. The force may not depend on time.
    """
    ends_s, states, slopes = _take_steps(rates, start, float(times_s[-1]))
    return _between_steps(ends_s, states, slopes[:, 3:], times_s)


def _take_steps(rates: Rates, state: Array, last_s: float) -> tuple[Array, Array, Array]:
    """Return the time, the state and its rates at 0 and at the end of each step."""
    ends_s, states, slopes = [0.0], [state], [rates(state.tolist())]
    samples = np.zeros((_SAMPLES, 6))
    step_s = _FIRST_STEP_S if last_s > 0 else -_FIRST_STEP_S
    while left_s := last_s - ends_s[-1]:
        if abs(step_s) < _SHORTEST_STEP_S:
            raise ArithmeticError(f"The force cannot be integrated beyond {ends_s[-1]:g} s.")
        step_s = min(step_s, left_s, key=abs)
        *stages, to_result, to_error = step_s * _TABLEAU
        samples[0] = slopes[-1]
        for number, weights in enumerate(stages, 1):
            samples[number] = rates((state + weights.dot(samples)).tolist())
        result = state + to_result.dot(samples)
        error = _relative_error(to_error.dot(samples), state, result) / _TOLERANCE
        if error <= 1:
            state = result
            ends_s.append(last_s if step_s == left_s else ends_s[-1] + step_s)
            states.append(state)
            slopes.append(rates(state.tolist()))
        # The error of the result of order 7 grows with the eighth power of the step.
        factor = _SAFETY * error ** (-1 / 8) if error else _MOST_FACTOR
        step_s *= min(max(_LEAST_FACTOR, factor), _MOST_FACTOR)
    return np.array(ends_s), np.array(states), np.array(slopes)


def _relative_error(error: Array, before: Array, after: Array) -> float:
    """Return the error in position plus that in velocity, each as a part of its vector's length."""
    errors, befores, afters = error.tolist(), before.tolist(), after.tolist()
    return sum(
        math.hypot(*errors[part]) / max(math.hypot(*befores[part]), math.hypot(*afters[part]))
        for part in (slice(0, 3), slice(3, 6))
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
