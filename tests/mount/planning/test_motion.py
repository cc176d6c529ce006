import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from skyrotor.mount.planning.motion import follow_within, highest_under, round_corners

paths = st.lists(st.floats(-3, 3), min_size=4, max_size=60).map(np.cumsum)


@given(paths, st.floats(0.01, 2))
def test_rounding_keeps_acceleration_speed_and_travel(points, accel):
    rounded = round_corners(points, accel)
    assert np.abs(np.diff(rounded, 2)).max() <= accel + 1e-6
    assert np.abs(np.diff(rounded)).max() <= np.abs(np.diff(points)).max() + 1e-6
    assert points.min() - 1e-6 <= rounded.min() <= rounded.max() <= points.max() + 1e-6


def test_rounding_changes_only_the_corner():
    points = np.abs(np.arange(-50.0, 51))
    changed = np.flatnonzero(np.abs(round_corners(points, 0.25) - points) > 1e-9)
    assert (changed.min(), changed.max()) == (47, 53)


@given(paths, paths)
def test_following_keeps_speed_and_stays_in_the_corridor(wanted, middle):
    count = min(len(wanted), len(middle))
    middle = highest_under(middle[:count], 1.0)
    path = follow_within(wanted[:count], middle - 2, middle + 2, 1.0)
    assert np.abs(np.diff(path)).max() <= 1 + 1e-6
    assert np.abs(path - middle).max() <= 2 + 1e-6
