"""The search and the fit, against the light model. The many seeds are in bench_signal.py."""

from dataclasses import replace

import numpy as np
import pytest

from skyrotor.features.signal.align import judge
from skyrotor.mount.alignment.fit import fit_alignment
from skyrotor.mount.alignment.model import Alignment
from skyrotor.mount.alignment.sighting import Sighting
from skyrotor.setup.sightings import Review
from skyrotor.state.alignment import SavedAlignment
from tests.support.signal import (
    LightAntenna,
    Scene,
    automatic_gain,
    bursts,
    fixed_source,
    light_align,
    light_peak,
    off_by,
    only_sidelobes,
    seeded_scene,
    stuck_meter,
    warm_building,
)

CROOKED = Alignment(133, 0, 4, -3)


@pytest.mark.parametrize("seed", range(3))
def test_a_peak_is_right_despite_lag_and_a_coarse_meter(seed):
    outcome = light_peak(replace(off_by(seeded_scene(seed), 0.5), lag_s=1.0, step_db=1.0))
    assert outcome.errors[0] < 1 / 20


def test_a_wrong_beamwidth_is_named():
    outcome = light_peak(Scene(true_widths=0.55))
    assert outcome.errors == []
    assert "antenna.beamwidth_deg is 6" in outcome.text


def test_a_day_left_alone_aligns_the_sky_and_that_is_kept_when_a_sighting_disagrees():
    scene = Scene(width_deg=15, mount=CROOKED)
    antenna = LightAntenna(scene)
    outcome = light_align(scene, whole_day=True, antenna=antenna)
    assert outcome.seconds < 15 * 60
    assert outcome.text.startswith("The alignment is good")
    assert outcome.sky_error < outcome.stated <= 0.1

    good = antenna.saved
    antenna.scene = replace(scene, mount=replace(CROOKED, azimuth_offset_deg=145))
    assert "sight drop all" in light_align(scene, whole_day=True, antenna=antenna).text
    assert antenna.saved is good


@pytest.mark.parametrize(
    "spoil", [bursts, warm_building, fixed_source, stuck_meter, automatic_gain]
)
def test_what_is_not_the_sun_is_never_sighted(spoil):
    scene = spoil(Scene(seed=2, width_deg=15, mount=CROOKED))
    outcome = light_align(replace(scene, rise_db=0.0))
    assert outcome.errors == []
    assert outcome.text.startswith("Sun was not found.")


def test_a_sidelobe_is_not_taken_for_the_beam():
    outcome = light_peak(only_sidelobes(off_by(Scene(), 1.6)))
    assert outcome.errors == []
    assert "sidelobe" in outcome.text


@pytest.mark.parametrize("seed", [25, 39, 45])
def test_a_warm_wall_beside_the_sun_does_not_pull_the_peak(seed):
    outcome = light_peak(warm_building(off_by(seeded_scene(seed), 0.4)))
    assert outcome.errors == []
    assert "higher on one side" in outcome.text


def test_a_meter_that_rests_at_its_floor_off_the_source_is_not_called_stuck():
    """So does an SNR. The mast leans, so that the first row hears nothing at all."""
    scene = Scene(0, 10, mount=Alignment(133, 0, 0, 9), spoil_db=lambda _, db: np.maximum(db, -66))
    assert light_align(scene).errors[0] < 1 / 20
    assert "stuck" in light_align(replace(scene, rise_db=0.0, width_deg=15)).text


def test_a_stronger_source_that_stays_put_is_passed_over_for_the_sun():
    outcome = light_align(fixed_source(Scene(seed=1, width_deg=10, mount=CROOKED)))
    assert outcome.errors[0] < 1 / 20


def test_a_beacon_gives_one_sighting_unless_it_has_a_rival():
    scene = Scene(seed=2, width_deg=15, rise_db=10, mount=CROOKED, target="BEACON")
    outcome = light_align(scene, whole_day=True)
    assert len(outcome.errors) == 1
    assert outcome.errors[0] < 1 / 20
    assert "stays put" in outcome.text
    outcome = light_align(replace(fixed_source(scene), rise_db=10))
    assert outcome.errors == []
    assert "two sources" in outcome.text


def test_a_sighting_is_not_saved_if_the_fit_with_it_would_be_worse():
    """Two sightings cannot be fitted with tilt, so they would lose what this alignment knows."""
    old, new = (Sighting(*sky, *CROOKED.to_shaft(*sky), 0.05) for sky in ((100, 30), (190, 60)))
    fit = replace(fit_alignment([old], 6), alignment=CROOKED, error_deg=0.5)
    verdict = judge(Review(SavedAlignment(CROOKED, (old._replace(id=1),), 1), fit, []), new, 6)
    assert verdict == (None, "it would have made the alignment worse")


def test_a_good_alignment_is_kept_when_a_sighting_is_a_little_off():
    places = (100, 30), (140, 55), (200, 60), (260, 30)
    old = tuple(
        Sighting(*sky, *CROOKED.to_shaft(*sky), 0.04, id=n) for n, sky in enumerate(places, 1)
    )
    fit = fit_alignment(old, 10)
    assert fit.error_deg < 1
    new = Sighting(270, 15, *CROOKED.to_shaft(270, 15.6), 0.04)
    verdict = judge(Review(SavedAlignment(fit.alignment, old, 4), fit, []), new, 10)
    assert verdict == (None, "it would have made the alignment worse")
