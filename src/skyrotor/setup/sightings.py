"""Adding, listing and dropping sightings. These touch the disk, so they run in a worker."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from skyrotor.errors import SkyrotorError
from skyrotor.mount.alignment.fit import Fit, Sighting, fit_alignment
from skyrotor.mount.alignment.model import Alignment
from skyrotor.state.alignment import SavedAlignment, load_alignment, save_alignment


class Aligned(NamedTuple):
    alignment: Alignment
    text: str


def fit_and_save(state_dir: Path, sightings: Sequence[Sighting], beamwidth_deg: float) -> Fit:
    fit = fit_alignment(sightings, beamwidth_deg)
    save_alignment(state_dir, SavedAlignment(fit.alignment, tuple(sightings)))
    return fit


def add_sighting(state_dir: Path, sighting: Sighting, beamwidth_deg: float) -> Aligned:
    sightings = (*load_alignment(state_dir).sightings, sighting)
    fit = fit_and_save(state_dir, sightings, beamwidth_deg)
    return Aligned(fit.alignment, "\n".join([*fit.describe(), f"sighting {len(sightings)} saved"]))


def drop_sighting(state_dir: Path, number: int | None, beamwidth_deg: float) -> Aligned:
    sightings = [] if number is None else list(load_alignment(state_dir).sightings)
    if number is not None:
        if not 1 <= number <= len(sightings):
            raise SkyrotorError(f"There is no sighting {number}. `sight list` numbers them.")
        del sightings[number - 1]
    if not sightings:
        save_alignment(state_dir, SavedAlignment(Alignment(), ()))
        return Aligned(Alignment(), "no sightings are left; the mount is taken to be true")
    fit = fit_and_save(state_dir, sightings, beamwidth_deg)
    return Aligned(fit.alignment, "\n".join([*fit.describe(), f"sighting {number} dropped"]))


def list_sightings(state_dir: Path, beamwidth_deg: float) -> str:
    sightings = load_alignment(state_dir).sightings
    if not sightings:
        return "there are no sightings"
    fit = fit_alignment(sightings, beamwidth_deg)
    lines = [
        f"{number:3}  sky {s.sky_az_deg:6.2f} {s.sky_el_deg:5.2f}  "
        f"shafts {s.shaft_az_deg:7.2f} {s.shaft_el_deg:6.2f}  residual {residual_deg:.2f}°"
        for number, (s, residual_deg) in enumerate(
            zip(sightings, fit.residuals_deg, strict=True), 1
        )
    ]
    return "\n".join([*lines, *fit.describe(), f"{len(sightings)} in all"])
