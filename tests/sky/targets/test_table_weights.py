import math

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.interpolate import KroghInterpolator

from skyrotor.sky.targets.table import _weights


@settings(deadline=None, derandomize=True)
@given(
    ratios=st.lists(st.floats(0.25, 4), min_size=1, max_size=7),
    with_slopes=st.booleans(),
    step=st.integers(0, 6),
)
@example(ratios=[1] * 7, with_slopes=False, step=3)
@example(ratios=[4] * 7, with_slopes=False, step=0)
@example(ratios=[4] * 7, with_slopes=False, step=6)
@example(ratios=[0.25] * 3, with_slopes=True, step=1)
def test_the_polynomial_is_scipys(ratios, with_slopes, step):
    """Each step between rows may be up to four times the last, as within a segment."""
    steps = np.cumprod(ratios[:3] if with_slopes else ratios)
    times, step = np.r_[0, np.cumsum(steps)], step % steps.size
    nodes = np.repeat((times - times[step]) / steps[step], 1 + with_slopes)
    derivatives = KroghInterpolator(nodes, np.eye(nodes.size)).derivatives(0.0)
    expected = np.zeros((8, nodes.size))
    expected[: nodes.size] = derivatives / [[math.factorial(k)] for k in range(nodes.size)]
    error = np.abs(_weights(tuple(nodes)) - expected)
    assert (error <= 1e-10 * np.maximum(np.abs(expected).max(axis=0), 1)).all()
