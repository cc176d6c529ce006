"""`/api/sightings`: the saved sightings, and how well the alignment fits them."""

from pathlib import Path

from skyrotor.errors import SkyrotorError
from skyrotor.mount.fit import Fit, fit_alignment
from skyrotor.station.alignment_file import load_alignment
from skyrotor.station.status import as_json


def sightings_json(state_dir: Path, beamwidth_deg: float) -> dict[str, object]:
    saved = load_alignment(state_dir)
    fit: Fit | None = None
    summary: list[str] = []
    if saved.sightings:
        try:
            fit = fit_alignment(saved.sightings, beamwidth_deg)
            summary = fit.describe()
        except SkyrotorError as error:  # they are still listed, so that one can be dropped
            summary = [str(error)]
    return {
        "sightings": [
            {
                "number": index + 1,
                **{name: as_json(angle_deg) for name, angle_deg in sighting._asdict().items()},
                "residual_deg": fit and as_json(fit.residuals_deg[index]),
                "outlier": fit is not None and fit.outlier == index,
            }
            for index, sighting in enumerate(saved.sightings)
        ],
        "rms_deg": fit and as_json(fit.rms_deg),
        "alignment": as_json(saved.alignment),
        "summary": summary,
    }
