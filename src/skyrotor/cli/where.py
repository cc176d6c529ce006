"""`where`: a target's place in the sky and over the ground."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skyrotor.cli import where_output
from skyrotor.cli.inputs import find_targets
from skyrotor.cli.output import save_picture
from skyrotor.cli.progress import progress
from skyrotor.cli.where_output import Series
from skyrotor.errors import SkyrotorError, printable
from skyrotor.sky.arrays import Array
from skyrotor.sky.look import doppler_shift_hz, ground_point, look, ra_dec, seen_from
from skyrotor.sky.site import Site
from skyrotor.sky.target import Target
from skyrotor.station.setup import Setup

_CHUNK = 2000


class Question(NamedTuple):
    word: str
    times_s: Array
    is_series: bool
    observer: str | None
    frequency_hz: float | None
    has_site: bool  # a ground track can do without


def choose_format(**flags: bool) -> str:
    chosen = [name for name, given in flags.items() if given]
    if len(chosen) > 1:
        raise SkyrotorError(f"--{chosen[0]} and --{chosen[1]} cannot go together. Choose one.")
    return chosen[0] if chosen else "table"


def show_where(setup: Setup, question: Question, form: str, plot: Path | None) -> None:
    times_s = question.times_s
    first_s = float(times_s[0])
    words = [word for word in (question.word, question.observer) if word is not None]
    target, *others = find_targets(setup, words, first_s)
    observer = others[0] if others else None
    for each in filter(None, (target, observer)):
        each.require(first_s, float(times_s[-1]))

    columns = _columns(target, observer or setup.site, times_s)
    if question.frequency_hz:
        _add_doppler(columns, target, question.frequency_hz)
    if (plot or form == "geojson") and math.isnan(columns["longitude_deg"][0]):
        raise SkyrotorError(
            f"{printable(target.name)} is only an azimuth and elevation, so it has no ground "
            "track. Leave out --plot and --geojson."
        )
    if plot:
        from skyrotor.plot.ground import ground_chart

        track = times_s, columns["longitude_deg"], columns["latitude_deg"]
        site = setup.site if question.has_site else None
        save_picture(plot, ground_chart(target.name, *track, site))
    title = f"{target.name} seen from {observer.name}" if observer else target.name
    where_output.PRINTERS[form](Series(target, title, times_s, columns, question.is_series))


def _columns(target: Target, viewpoint: Site | Target, times_s: Array) -> dict[str, Array]:
    """Return every figure that is printed, by its name in JSON."""
    columns: dict[str, Array] = {}
    with progress("Computing", times_s.size) as advance:
        for start in range(0, times_s.size, _CHUNK):
            chunk_s = times_s[start : start + _CHUNK]
            if isinstance(viewpoint, Site):
                seen = asdict(look(target, viewpoint, chunk_s))
                seen |= asdict(ra_dec(target, viewpoint, chunk_s))
            else:
                seen = asdict(seen_from(target, viewpoint, chunk_s))
            for key, values in (seen | asdict(ground_point(target, chunk_s))).items():
                if key not in columns:
                    columns[key] = np.empty(times_s.size)
                columns[key][start : start + _CHUNK] = values
            advance(chunk_s.size)
    # Another target has no horizon, but the keys stay the same.
    absent = np.full(times_s.size, math.nan)
    return {"azimuth_deg": absent, "elevation_deg": absent} | columns


def _add_doppler(columns: dict[str, Array], target: Target, frequency_hz: float) -> None:
    if not target.has_range:
        raise SkyrotorError(
            f"{printable(target.name)} has no range, so no Doppler shift. Leave out --frequency."
        )
    columns["doppler_shift_hz"] = doppler_shift_hz(frequency_hz, columns["range_rate_km_s"])
    columns["received_frequency_hz"] = frequency_hz + columns["doppler_shift_hz"]
