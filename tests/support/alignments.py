"""Seeded alignments of mounts whose faults are known, judged by tests/support/crooked.py."""

from typing import NamedTuple

import numpy as np

from skyrotor.errors import SkyrotorError
from skyrotor.mount.alignment.fit import GearingError, Sighting, fit_alignment
from skyrotor.mount.alignment.model import Alignment
from tests.support.crooked import beam_deg
from tests.support.reference import separation_deg

SKY = [grid.ravel() for grid in np.meshgrid(np.arange(0.0, 360, 10), np.arange(10.0, 90, 10))]


class Trial(NamedTuple):
    stated_deg: float | None = None  # None if the sightings were refused
    true_deg: float | None = None
    blamed: tuple = ()
    suspected: bool = False


def worst_error_deg(alignment, truth, scales, middle_deg):
    """Each bearing is reached on the turn of the cable whose count is nearest to `middle_deg`."""
    azimuth, elevation = alignment.to_shaft(*SKY)
    azimuth = (azimuth - middle_deg + 180) % 360 - 180 + middle_deg
    beam = beam_deg(truth, azimuth * scales[0], elevation * scales[1])
    return float(separation_deg(*beam, *SKY).max())


def seeded_trial(seed, scales=(1, 1), counts=(1, 12)):
    """Any heading, up to 12° of lean, a squint, and now and then a repeat or a blunder.

    Half are sighted anywhere, and half only along the Sun's arc. A third know their uncertainty.
    """
    random = np.random.default_rng(seed)
    lean = random.uniform(0, 12) * np.exp(1j * random.uniform(0, 2 * np.pi))
    squint_deg = random.normal(0, random.choice([0, 0.2, 0.5, 1.0], p=[0.3, 0.3, 0.3, 0.1]), 2)
    heading_deg = random.uniform(-180, 180)
    truth = Alignment(heading_deg, random.normal(0, 3), lean.real, lean.imag, *squint_deg)
    count = random.integers(counts[0], counts[1] + 1)
    if random.random() < 0.5:
        azimuth, elevation = random.uniform(0, 360, count), random.uniform(10, 70, count)
    else:
        hours = random.uniform(-1, 1, count)
        azimuth, elevation = 180 + 90 * hours, 12 + random.uniform(15, 50) * (1 - hours**2)
    beamwidth_deg = random.choice([3, 10, 40])
    noise_deg = beamwidth_deg / 30 * np.exp(random.uniform(-1.5, 0.5))
    shafts = np.array([(azimuth - heading_deg) % 360, elevation])
    errors = random.normal(0, noise_deg, (2, count))
    if random.random() < 0.1:
        errors[:, random.integers(count)] += random.normal(0, 4, 2)
    if count > 2 and random.random() < 0.2:
        shafts[:, -1], errors[:, -1] = shafts[:, 0] + 0.3, errors[:, 0]
    sky = beam_deg(truth, *shafts)
    errors[0] /= np.cos(np.radians(shafts[1]))
    counted = (shafts + errors) / np.array(scales)[:, None]
    known_deg = noise_deg if random.random() < 1 / 3 else None
    sightings = [Sighting(*row, known_deg) for row in np.vstack([*sky, counted]).T.tolist()]
    try:
        fit = fit_alignment(sightings, beamwidth_deg, need_spread=False)
    except GearingError as error:
        return Trial(blamed=error.scales)
    except SkyrotorError:
        return Trial()
    true_deg = worst_error_deg(fit.alignment, truth, scales, counted[0].mean())
    return Trial(fit.error_deg, true_deg, suspected=bool(fit.suspected))
