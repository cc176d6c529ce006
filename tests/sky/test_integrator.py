import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from skyrotor.sky import integrator, kepler
from skyrotor.sky.integrator import integrate
from skyrotor.sky.targets.j2 import _acceleration as gravity

NODES_S = np.arange(0, 10801, 40.0)


def spring(x, y, z):
    return -x, -y, -z


def misses(elements, times_s, until_s=math.inf):
    """The worst distance from scipy's DOP853 at its tightest, in km and in km/s."""
    start = np.array(kepler.to_state(elements, 0.0))
    theirs = solve_ivp(
        lambda _, state: (*state[3:], *gravity(*state[:3].tolist())),
        (0, times_s[-1]),
        start,
        "DOP853",
        t_eval=times_s,
        rtol=3e-14,
        atol=1e-13,
    )
    apart = (integrate(gravity, start, times_s) - theirs.y.T)[times_s <= until_s]
    return np.linalg.norm(apart.reshape(-1, 2, 3), axis=2).max(axis=0)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    perigee_km=st.floats(6500, 45_000),
    eccentricity=st.floats(0, 0.95),
    angles_deg=st.tuples(st.floats(0, 180), *[st.floats(0, 360)] * 3),
    sign=st.sampled_from([1, -1]),
)
@example(perigee_km=6600, eccentricity=0.95, angles_deg=(63, 0, 270, 359.5), sign=1)
def test_an_orbit_agrees_with_scipy(perigee_km, eccentricity, angles_deg, sign):
    elements = kepler.Elements(perigee_km / (1 - eccentricity), eccentricity, *angles_deg)
    miss_km, miss_km_s = misses(elements, sign * NODES_S)
    assert miss_km < 2e-9 * perigee_km  # 13 mm in the lowest orbit
    assert miss_km_s < 1e-6


def test_a_low_orbit_stays_within_a_centimetre_for_a_day():
    low = kepler.Elements(6878, 0.01, 51.6, 100, 30, 0)
    assert misses(low, np.arange(0, 86401, 40.0))[0] < 1e-5


def test_a_suborbital_path_is_right_until_it_lands():
    """Deep underground the force has a kink, past which nobody reads the result."""
    falling = kepler.Elements(4000, 0.8, 30, 0, 0, 180)
    assert np.linalg.norm(kepler.to_state(falling, 520.0)[:3]) < 6350
    assert misses(falling, NODES_S, until_s=520)[0] < 2e-5


@pytest.mark.parametrize("last_s", [1e-3, 30.0, -30.0])
def test_a_spring_swings_as_a_sine(last_s):
    times_s = np.linspace(0, last_s, 500)
    found = integrate(spring, np.array([1.0, 0, 0, 0, 1, 0]), times_s)
    cos, sin, zero = np.cos(times_s), np.sin(times_s), 0 * times_s
    assert found == pytest.approx(np.transpose([cos, sin, zero, -sin, cos, zero]), abs=1e-8)


@pytest.mark.parametrize(("weights", "order"), [(integrator._ORDER_7, 7), (integrator._ORDER_8, 8)])
def test_each_result_has_its_order(weights, order):
    """A step of dy/dt = y must give the series of the exponential, as far as that power."""
    stages = integrator._TABLEAU
    for power in range(1, order + 1):
        term = np.dot(weights, np.linalg.matrix_power(stages, power - 1).sum(axis=1))
        assert term == pytest.approx(1 / math.factorial(power), rel=1e-11)


def test_a_force_that_is_not_a_number_ends_in_an_error():
    with pytest.raises(ArithmeticError, match="cannot be integrated beyond 0 s"):
        integrate(lambda *_: [math.nan] * 3, np.ones(6), NODES_S)
