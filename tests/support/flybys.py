"""Tables of seeded fly-bys of the Earth, with the true path between their rows."""

import contextlib

import numpy as np
from skyfield.keplerlib import propagate

from skyrotor.catalog.catalog import Catalog
from skyrotor.errors import SkyrotorError
from tests.catalog.element_samples import read
from tests.support.sky import de421
from tests.support.tables import START_S, oem_kvn, segment, states

EARTH_GM_KM3_S2 = 398600.4418
ROWS, BETWEEN = 10, 8


def seeded_flyby(seed):
    """From 10,000 to 1,600,000 km away, with steps of up to ten times as long as its passing."""
    random = np.random.default_rng(seed)
    miss_km = 10 ** random.uniform(4, 6.2)
    speed_km_s = np.sqrt(2 * EARTH_GM_KM3_S2 / miss_km + random.uniform(1, 12) ** 2)
    step_s = miss_km / speed_km_s * 10 ** random.uniform(-0.5, 1)
    return flyby(miss_km, speed_km_s, step_s, random.choice(["earth", "sun"]), random.random())


def flyby(miss_km, speed_km_s, step_s, centre="earth", phase=0.5):
    """Read its table. Return that and the true error from the ground, or None if it has a gap."""
    ages_s = step_s * (np.arange((ROWS - 1) * BETWEEN + 1) / BETWEEN - ROWS / 2 + phase + 1e-3)
    times_s = START_S + ages_s
    nearest = np.array([miss_km, 0, 0]), speed_km_s * np.array([0, 0.6, 0.8])
    path = rows = np.vstack(propagate(*nearest, 0.0, ages_s, EARTH_GM_KM3_S2)).T
    if centre != "earth":
        rows = path + states(de421()["earth"] - de421()["earth"], times_s, centre=centre)
    text = oem_kvn(segment(times_s[::BETWEEN], rows[::BETWEEN], CENTER_NAME=centre.upper()))
    with contextlib.suppress(SkyrotorError):
        if "gaps" not in (contents := read(text)).remarks:
            # A table with every point in it gives the true path on the same axes.
            dense = read(oem_kvn(segment(times_s, rows, CENTER_NAME=centre.upper())))
            got, true = (
                np.array(Catalog(readings=[one]).find("probe").state(times_s[1:-1])[:3])
                for one in (contents, dense)
            )
            height_km = np.linalg.norm(true, axis=0) - 6378
            return contents, np.degrees(np.linalg.norm(got - true, axis=0) / height_km).max()
    return None
