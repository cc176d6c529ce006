"""A sighting, and the array of them that the fit works on.

Sightings within 5° of each other share whatever is wrong in that part of the sky: a reflection, a
sidelobe, the wrong target. So they are one *place*, and together count as much as one sighting.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skyrotor.errors import SkyrotorError
from skyrotor.mount.geometry import separation_deg
from skyrotor.sky.arrays import Array

MAX_SIGHTINGS = 1000
SAME_PLACE_DEG = 5.0  # the Sun or the Moon takes about 20 minutes to move so far
ANGLES = ("sky_az_deg", "sky_el_deg", "shaft_az_deg", "shaft_el_deg")
BEST_UNCERTAINTY_DEG = 0.02  # a step, the clock and refraction leave about this much

# The columns of `rows`, after the four ANGLES. DOUBT is the factor by which UNCERTAINTY may well
# be wrong, and PLACE is the same number for all the sightings of one place.
UNCERTAINTY, DOUBT, PLACE = 4, 5, 6


class Sighting(NamedTuple):
    """A known direction in the sky, and the shaft angles that pointed at it."""

    sky_az_deg: float
    sky_el_deg: float
    shaft_az_deg: float
    shaft_el_deg: float
    uncertainty_deg: float | None = None  # standard deviation along one axis, if it was measured
    target: str | None = None
    time_s: float | None = None
    id: int | None = None  # given when it is saved

    @property
    def angles_deg(self) -> tuple[float, float, float, float]:
        return self[:4]


def as_rows(sightings: Sequence[Sighting], beamwidth_deg: float) -> Array:
    """Return one row for each sighting, or raise if they are too many or not numbers."""
    if not 1 <= len(sightings) <= MAX_SIGHTINGS:
        raise SkyrotorError(
            f"An alignment takes from 1 to {MAX_SIGHTINGS} sightings, not {len(sightings)}."
        )
    # A person peaks a beam to about a thirtieth of its width, and a wide one by its shadow.
    by_hand = min(max(beamwidth_deg / 30, 0.1), 1.0), 3.0
    rows = np.zeros((len(sightings), 7))
    for row, sighting in zip(rows, sightings, strict=True):
        measured_deg = sighting.uncertainty_deg
        error = by_hand if measured_deg is None else (max(measured_deg, BEST_UNCERTAINTY_DEG), 1.6)
        row[:PLACE] = *sighting.angles_deg, *error
    if not np.isfinite(rows).all():
        raise SkyrotorError("A sighting holds something that is not a number. Drop it.")
    rows[:, PLACE] = _places(rows)
    return rows


def _places(rows: Array) -> Array:
    """Number the places. A flipped sighting is a new one, as it uses the mount differently."""
    places, flipped = np.full(len(rows), math.nan), rows[:, 3] > 90
    for index, row in enumerate(rows):
        if math.isnan(places[index]):
            near = separation_deg(rows[:, 0], rows[:, 1], row[0], row[1]) < SAME_PLACE_DEG
            places[near & (flipped == flipped[index]) & np.isnan(places)] = index
    return places


def shares(rows: Array) -> Array:
    """Return each sighting's share of its place: 1 if it is alone there."""
    places = rows[:, PLACE].astype(int)
    result: Array = 1 / np.bincount(places)[places]
    return result


def count_places(rows: Array) -> int:
    return round(float(shares(rows).sum()))


def typical_uncertainty_deg(rows: Array) -> float:
    return float(np.median(rows[:, UNCERTAINTY]))


def weights(rows: Array) -> Array:
    """Return the weights for least squares: 1 for a typical sighting alone in its place."""
    return shares(rows) * (typical_uncertainty_deg(rows) / rows[:, UNCERTAINTY]) ** 2
