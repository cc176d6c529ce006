from dataclasses import astuple

import numpy as np
import pytest

from skyrotor.errors import SkyrotorError
from skyrotor.mount.alignment.fit import Sighting, fit_alignment
from skyrotor.mount.alignment.model import Alignment
from tests.support.alignments import seeded_trial
from tests.support.crooked import beam_deg
from tests.support.reference import separation_deg

CROOKED = Alignment(60, 1.5, 7 * np.cos(2), 7 * np.sin(2))
FIVE = [(10, 25), (80, 55), (150, 20), (220, 45), (290, 30)]
SKY = [grid.ravel() for grid in np.meshgrid(np.arange(0.0, 360, 20), np.arange(0.0, 80, 15))]


def sight(truth, shafts, noise_deg=0.0, seed=0):
    azimuth, elevation = np.array(shafts, float).T
    noise = np.random.default_rng(seed).normal(0, noise_deg, (2, len(shafts)))
    rows = zip(
        *beam_deg(truth, azimuth, elevation), azimuth + noise[0], elevation + noise[1], strict=True
    )
    return [Sighting(*map(float, row)) for row in rows]


def worst_deg(fit, truth, flipped=False):
    return separation_deg(*beam_deg(truth, *fit.alignment.to_shaft(*SKY, flipped)), *SKY).max()


@pytest.mark.parametrize("shafts", [(200, 35), (200, 145)])
def test_one_sighting_fixes_the_two_offsets(shafts):
    fit = fit_alignment(sight(Alignment(-170, 3), [shafts]), 40)
    assert astuple(fit.alignment) == pytest.approx((-170, 3, 0, 0, 0, 0), abs=1e-6)
    assert fit.terms == ("azimuth_offset_deg", "elevation_offset_deg")


def test_five_noisy_sightings_bring_a_crooked_mount_within_a_third_of_a_degree():
    for seed in range(25):
        truth = Alignment(60, 0, 7 * np.cos(seed), 7 * np.sin(seed))
        fit = fit_alignment(sight(truth, FIVE, 0.1, seed), 10)
        assert max(worst_deg(fit, truth), worst_deg(fit, truth, flipped=True)) < 0.3
        assert fit.outlier is None


@pytest.mark.parametrize("heading_deg", [-179, -90, 0, 120, 180])
def test_any_heading_and_ten_degrees_of_tilt_with_flipped_sightings(heading_deg):
    truth = Alignment(heading_deg, -4, -6, 8)
    assert (
        worst_deg(
            fit_alignment(sight(truth, [(20, 150), (400, 30), (130, 140), (-50, 50)]), 5), truth
        )
        < 1e-5
    )


@pytest.mark.parametrize("beamwidth_deg", [2, 40])
@pytest.mark.parametrize("shafts", [FIVE, [(40, 20), (55, 33), (75, 45), (120, 55), (180, 35)]])
def test_sightings_can_be_added_one_by_one(shafts, beamwidth_deg):
    for seed in range(4):
        truth = Alignment(60, 0, 7 * np.cos(1.5 * seed), 7 * np.sin(1.5 * seed))
        sightings = sight(truth, shafts, 0.1, seed)
        fits = [fit_alignment(sightings[:n], beamwidth_deg) for n in range(1, 6)]
        assert [len(fit.terms) for fit in (fits[0], fits[1], fits[4])] == [2, 2, 4]
        assert worst_deg(fits[4], truth) < 0.6


def test_many_sightings_add_collimation_and_skew():
    truth = Alignment(60, 1, 4, -3, 1.5, -1)
    shafts = [(az, el) for az in (0, 90, 180, 270) for el in (10, 45, 75, 150)]
    fit = fit_alignment(sight(truth, shafts, 0.02), 5)
    assert astuple(fit.alignment) == pytest.approx(astuple(truth), abs=0.06)
    assert "Collimation +1.5" in " ".join(fit.describe())


def test_a_ring_at_one_elevation_does_not_determine_collimation():
    fit = fit_alignment(sight(CROOKED, [(az, 30) for az in range(0, 360, 30)], 0.1), 10)
    assert len(fit.terms) == 4


def test_a_tight_group_does_not_determine_tilt():
    fit = fit_alignment(sight(Alignment(60), [(100, 30), (112, 32), (105, 36)], 0.2), 10)
    assert len(fit.terms) == 2
    assert separation_deg(*fit.next_sky_deg, 163, 33) > 60


@pytest.mark.parametrize(("count", "blunder_deg"), [(4, 25), (5, 3), (5, 120)])
def test_an_outlier_is_named_and_left_out(count, blunder_deg):
    for bad in range(count):
        sightings = sight(CROOKED, FIVE[:count], 0.05, bad)
        sightings[bad] = sightings[bad]._replace(shaft_az_deg=FIVE[bad][0] + blunder_deg)
        fit = fit_alignment(sightings, 10)
        assert fit.outlier == bad
        assert worst_deg(fit, CROOKED) < 0.3
        assert f"Sighting {bad + 1} is an outlier" in " ".join(fit.describe())


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(100, 30, 40, 30), (100, 30, 130, 30)], "contradict"),
        ([(100, 30, 40, 30), (200, 30, 60, 30)], "contradict"),
        ([(0, 30, 0, 30), (90, 30, 270, 30), (180, 30, 180, 30), (270, 30, 90, 30)], "contradict"),
        (
            [
                (0, 20, 77, 5),
                (90, 40, 20, 80),
                (180, 30, 300, 9),
                (270, 60, 10, 50),
                (45, 9, 200, 60),
            ],
            "contradict",
        ),
        ([(100, 30, 40, 30), (101, 31, 41, 31), (102, 30, 42, 30)], "too close together"),
        ([(103, 33, 43, 33), (100, 30, 40, 30), (107, 36, 47, 36)], "too close together"),
        ([(100, 30, 40, 30), (108, 30, 48, 31), (104, 36, 43, 36.5)], "too close together"),
        ([(100, 89, 40, 89)], "zenith"),
        ([(100, np.nan, 40, 30)], "not a number"),
        ([], "from 1 to"),
    ],
)
def test_useless_sightings_are_refused(rows, message):
    with pytest.raises(SkyrotorError, match=message):
        fit_alignment([Sighting(*row) for row in rows], 40)


def test_the_stated_error_covers_the_true_one_and_is_not_useless():
    trials = [seeded_trial(seed) for seed in range(10)]  # benchmarks/ runs 200
    ratios = np.array([one.stated_deg / one.true_deg for one in trials])
    assert (ratios >= 1).sum() >= 9
    assert np.median(ratios) < 4
