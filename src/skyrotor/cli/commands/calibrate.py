"""`calibrate`: fits and saves the alignment from a file of sightings."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from skyrotor.cli.inputs import gather_config, warn
from skyrotor.cli.options import ConfigOption, ElementsOption, JsonOption, SiteOption
from skyrotor.cli.output import print_json, rounded
from skyrotor.setup.setup import stored_fix
from skyrotor.setup.sightings import Sightings
from skyrotor.setup.sightings_csv import read_sightings


def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE.csv",
            help="With the columns sky_az_deg, sky_el_deg, shaft_az_deg and shaft_el_deg.",
        ),
    ],
    given: ConfigOption = None,
    elements: ElementsOption = None,
    site: SiteOption = None,
    as_json: JsonOption = False,
) -> None:
    config = gather_config(given, elements, site, needs_site=False)
    position = stored_fix(config) or config.station.position
    fit = Sightings(config, position).replace(read_sightings(file))
    if not as_json:
        print(*fit.describe(), sep="\n")
        if (first := fit.ids[0]) != 1:
            print(f"The file's sightings are numbered from {first}, as lower numbers were used.")
        print(f"Saved in {config.state_dir}. A daemon that is running takes it up by itself.")
        return
    outlier = None if fit.outlier is None else fit.outlier + 1
    if outlier:
        warn(f"Sighting {outlier} of the file disagrees with the others, and is left out.")
    for scale in fit.suspected:
        warn(f"The gearing may be wrong: the sightings fit better if {scale.describe()}.")
    print_json(
        {
            "expected_error_deg": rounded(fit.error_deg, 4),
            "rms_deg": rounded(fit.rms_deg, 4),
            "residuals_deg": [rounded(residual_deg, 4) for residual_deg in fit.residuals_deg],
            "outlier": outlier,
            "alignment": {term: rounded(deg, 4) for term, deg in asdict(fit.alignment).items()},
            "fitted": fit.terms,
            "next_azimuth_deg": rounded(fit.next_sky_deg[0], 1),
            "next_elevation_deg": rounded(fit.next_sky_deg[1], 1),
        }
    )
