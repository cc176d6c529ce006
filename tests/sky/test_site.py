import math

import pytest

from skyrotor.errors import SkyrotorError
from skyrotor.sky.site import Site, locator_position


@pytest.mark.parametrize(
    ("locator", "centre"),
    [
        ("FN20", (40.5, -75)),
        (" fn20RH ", (40.3125, -74.541667)),
        ("JN58td25", (48.147917, 11.604167)),
        ("AA00aa00aa", (-89.999913, -179.999826)),
        ("RR99xx", (89.979167, 179.958333)),
    ],
)
def test_a_locator_gives_its_centre(locator, centre):
    assert locator_position(locator) == pytest.approx(centre, abs=1e-6)


@pytest.mark.parametrize("locator", ["", "FN", "FN2", "SN20", "FN20ry", "FN2O", "FN20ß", "FN20rh1"])
def test_bad_locators_are_refused(locator):
    with pytest.raises(SkyrotorError, match="not a Maidenhead locator"):
        locator_position(locator)


@pytest.mark.parametrize("values", [(209, 0), (0, math.nan), (0, 0, 1e9), (0, 0, 0, "Radio")])
def test_impossible_sites_are_refused(values):
    with pytest.raises(SkyrotorError):
        Site(*values)
