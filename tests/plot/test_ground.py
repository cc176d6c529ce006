import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skyrotor.plot import svg
from skyrotor.plot.ground import cut_at_antimeridian, ground_chart
from tests.support.commands import lines_in, words_in
from tests.support.data import ROOT

LAND = json.loads((ROOT / "src/skyrotor/plot/land.json").read_text())
RINGS = [np.reshape(ring, (-1, 2)) for ring in LAND["rings"]]


def test_the_coastline_is_closed_and_never_crosses_the_map():
    assert "Natural Earth" in LAND["credit"]
    for ring in RINGS:
        assert (ring[0] == ring[-1]).all()
        assert (np.abs(ring) <= (180, 90)).all()
        leaps = np.abs(np.diff(ring[:, 0])) > 30
        assert (ring[1:][leaps, 1] == -90).all()  # only along the pole, under Antarctica


@pytest.mark.parametrize(
    ("longitude_deg", "latitude_deg", "is_land"),
    [
        pytest.param(10, 25, True, id="Sahara"),
        pytest.param(134, -25, True, id="Australia"),
        pytest.param(-177, 67, True, id="Chukotka, beyond the antimeridian"),
        pytest.param(179.5, -88, True, id="Antarctica"),
        pytest.param(-35, 30, False, id="Atlantic"),
        pytest.param(0, 67, False, id="Norwegian Sea"),
        pytest.param(51, 39, False, id="Caspian"),
    ],
)
def test_land_is_where_it_should_be(longitude_deg, latitude_deg, is_land):
    crossings = 0  # of a ray to the north pole
    for ring in RINGS:
        west = ring[:, 0] < longitude_deg
        crossings += np.sum((west[:-1] != west[1:]) & (ring[1:, 1] > latitude_deg))
    assert crossings % 2 == is_land


def test_a_cut_is_where_the_line_meets_the_edge():
    lines = cut_at_antimeridian(np.array([170.0, -150.0]), np.array([0.0, 8.0]))
    assert [line.tolist() for line in lines] == [[[170, 0], [180, 2]], [[-180, 2], [-150, 8]]]


@given(st.lists(st.tuples(st.floats(-180, 180), st.floats(-90, 90)), min_size=1, max_size=8))
def test_no_cut_line_leaps_or_leaves_the_map(points):
    for line in cut_at_antimeridian(*np.transpose(points)):
        assert (np.abs(np.diff(line[:, 0])) <= 180).all()
        assert (np.abs(line) <= (180, 90 + 1e-6)).all()


def test_east_is_right_and_north_is_up():
    ends = np.array([0.0, 40.0])
    picture = ground_chart("Track", ends, ends, ends, None)
    (((x_0, y_0), (x_1, y_1)),) = lines_in(picture, svg.AMBER)
    assert x_1 - x_0 == y_0 - y_1 > 0
    assert "Coastline: Natural Earth" in words_in(picture)
    assert "Station" not in words_in(picture)
