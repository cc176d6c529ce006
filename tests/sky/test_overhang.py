import random

import pytest

from skyrotor.errors import SkyrotorError
from skyrotor.sky.skyline import Skyline

OUTLINES = {
    "window": [(100, 0), (230, 0), (230, 70), (100, 70), (100, 0)],
    "open window": [(100, 0), (230, 0), (230, 70), (100, 70)],
    "eave": [(0, 2), (100, 2), (100, 20), (80, 25), (140, 30), (140, 2)],
    "tree": [(0, 2), (100, 2), (110, 10), (95, 25), (120, 40), (145, 25), (130, 10), (140, 2)],
    "skylight": [(100, 40), (110, 30), (130, 30), (140, 40), (130, 50), (110, 50), (100, 40)],
}
LISTS = {
    "one out of place": [(0, 5), (90, 12), (45, 20), (180, 25), (270, 3)],
    "two houses": [(200, 2), (200, 9), (240, 9), (240, 2), (100, 2), (100, 8), (140, 8), (140, 2)],
    "a house first": [(100, 2), (100, 30), (140, 30), (140, 2), (20, 2), (60, 1), (200, 3)],
    "east, then west": [(0, 1), (45, 2), (90, 3), (330, 4), (300, 5), (270, 4), (240, 3)],
    "closed at north": [(0, 5), (90, 5), (90, 20), (120, 20), (120, 3), (0, 3)],
    "a slip of the pen": [(0, 2), (100, 2), (100, 20), (99, 25), (140, 30), (140, 2)],
    "shuffled": [
        (az, 40 * random.Random(az).random()) for az in random.Random(1).sample(range(360), 99)
    ],
}


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("name", OUTLINES)
def test_an_outline_that_doubles_back_is_refused(name, way):
    with pytest.raises(SkyrotorError, match="doubles back"):
        Skyline.through(OUTLINES[name][::way])


@pytest.mark.parametrize("name", LISTS)
def test_points_that_are_only_out_of_order_are_sorted(name):
    skyline = Skyline.through(LISTS[name])
    assert {round(az) for az, _ in skyline.points} == {az for az, _ in LISTS[name]}
