"""`where`: a target's place in the sky and over the ground."""

import json
import math
import sys
from collections.abc import Iterator
from dataclasses import asdict
from itertools import islice
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer

from skyrotor.cli.inputs import find_targets, load_setup
from skyrotor.cli.options import (
    TIME_HELP,
    ConfigOption,
    ElementsOption,
    JsonOption,
    PlotOption,
    SiteOption,
    TargetArgument,
)
from skyrotor.cli.output import (
    print_facts,
    print_json,
    print_json_array,
    print_site,
    print_table,
    progress,
    rounded,
    save_picture,
)
from skyrotor.cli.quantities import parse_frequency_hz, parse_series_s
from skyrotor.config.locate import existing_config
from skyrotor.errors import SkyrotorError, printable
from skyrotor.setup.setup import Setup
from skyrotor.sky.arrays import Array
from skyrotor.sky.look import doppler_shift_hz, ground_point, look, ra_dec, seen_from
from skyrotor.sky.site import Site
from skyrotor.sky.target import Target
from skyrotor.sky.times import human_time, iso_time

_DIGITS = 6
_CHUNK = 2000


class _Figure(NamedTuple):
    name: str
    heading: str
    layout: str
    unit: str
    scale: float = 1.0


_FIGURES = {
    "azimuth_deg": _Figure("Azimuth", "Az", "z.3f", "°"),
    "elevation_deg": _Figure("Elevation", "El", "z.3f", "°"),
    "range_km": _Figure("Range", "Range", "z.2f", " km"),
    "range_rate_km_s": _Figure("Range rate", "Rate", "+z.4f", " km/s"),
    "ra_deg": _Figure("Right ascension", "RA", "z.3f", "°"),
    "dec_deg": _Figure("Declination", "Dec", "z.3f", "°"),
    "latitude_deg": _Figure("Latitude", "Lat", "z.3f", "°"),
    "geocentric_latitude_deg": _Figure("Geocentric latitude", "", "z.3f", "°"),
    "longitude_deg": _Figure("Longitude", "Lon", "z.3f", "°"),
    "altitude_km": _Figure("Altitude", "Alt", "z.2f", " km"),
    "doppler_shift_hz": _Figure("Doppler shift", "Doppler", "+z.0f", " Hz"),
    "received_frequency_hz": _Figure("Received on", "Received", "z.6f", " MHz", 1e-6),
}


class Series(NamedTuple):
    target: Target
    title: str
    times_s: Array
    columns: dict[str, Array]
    is_series: bool

    def rows(self, keys: list[str]) -> Iterator[list[float]]:
        """Yield the time and these figures."""
        arrays = [self.times_s, *(self.columns[key] for key in keys)]
        with progress("Writing", self.times_s.size) as advance:
            for start in range(0, self.times_s.size, _CHUNK):
                chunk = np.transpose([array[start : start + _CHUNK] for array in arrays])
                yield from chunk.tolist()
                if not sys.stdout.isatty():  # a bar among the rows would garble them
                    advance(len(chunk))

    def records(self) -> Iterator[dict[str, object]]:
        keys = list(self.columns)
        for time_s, *values in self.rows(keys):
            figures = {key: rounded(v, _DIGITS) for key, v in zip(keys, values, strict=True)}
            yield {"time": iso_time(time_s), **figures}


class Question(NamedTuple):
    word: str
    times_s: Array
    is_series: bool
    observer: str | None
    frequency_hz: float | None
    has_site: bool  # a ground track can do without


def command(
    words: TargetArgument,
    at: Annotated[str, typer.Option("--at", "--from", metavar="TIME", help=TIME_HELP)] = "now",
    to: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="Give a series, up to this time.")
    ] = None,
    step: Annotated[
        str | None, typer.Option(metavar="SECONDS", help="Between a series' rows. Default: 60.")
    ] = None,
    seen_from: Annotated[
        str | None, typer.Option(metavar="TARGET", help="Look from there, not from the station.")
    ] = None,
    frequency: Annotated[
        str | None,
        typer.Option(metavar="145.8MHz", help="Add the Doppler shift. In Hz, kHz, MHz or GHz."),
    ] = None,
    plot: PlotOption = None,
    config: ConfigOption = None,
    elements: ElementsOption = None,
    site: SiteOption = None,
    as_json: JsonOption = False,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    geojson: Annotated[bool, typer.Option("--geojson", help="Print the ground track.")] = False,
) -> None:
    question = Question(
        " ".join(words),
        parse_series_s(at, to, step),
        is_series=to is not None,
        observer=seen_from,
        frequency_hz=None if frequency is None else parse_frequency_hz(frequency),
        has_site=site is not None or existing_config(config) is not None,
    )
    form = choose_format(json=as_json, csv=csv, geojson=geojson)
    setup = load_setup(config, elements, site, needs_site=seen_from is None and not geojson)
    show_where(setup, question, form, plot)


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
    if observer is None and question.has_site:
        target = target.at_site(setup.site)  # so that the ground point is by the same set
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
        site = setup.site if question.has_site and setup.position else None
        save_picture(plot, ground_chart(target.name, *track, site))
    title = f"{target.name} seen from {observer.name}" if observer else target.name
    PRINTERS[form](Series(target, title, times_s, columns, question.is_series))
    if form == "table" and observer is None:
        print_site(setup.site)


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


def _print_table(series: Series) -> None:
    figures = {k: _FIGURES[k] for k, values in series.columns.items() if not np.isnan(values[0])}
    if not series.is_series:
        facts = {
            f.name: f"{series.columns[key][0] * f.scale:{f.layout}}{f.unit}"
            for key, f in figures.items()
        }
        print_facts(f"{series.title} at {human_time(series.times_s[0])}", facts)
        return
    figures = {key: figure for key, figure in figures.items() if figure.heading}
    shown = list(figures.values())
    whole_seconds = not np.any(np.round(np.diff(series.times_s[:2]), 3) % 1)
    rows = (
        [
            human_time(time_s) if whole_seconds else iso_time(time_s),
            *(f"{value * f.scale:{f.layout}}" for value, f in zip(values, shown, strict=True)),
        ]
        for time_s, *values in series.rows(list(figures))
    )
    print_table(["Time", *(f.heading + f.unit for f in shown)], rows, "<" + ">" * len(shown))


def _print_json(series: Series) -> None:
    if series.is_series:
        print_json_array(series.records())
    else:
        (record,) = series.records()
        print_json({"target": series.target.name, "norad_id": series.target.norad_id, **record})


def _print_csv(series: Series) -> None:
    """It holds only times and numbers, so nothing needs quoting or can pass for a formula."""
    print(",".join(["time", *series.columns]))
    layout = "%s" + f",%.{_DIGITS}f" * len(series.columns)
    rows = series.rows(list(series.columns))
    lines = (layout % (iso_time(time_s), *values) for time_s, *values in rows)
    while page := "\n".join(islice(lines, _CHUNK)):
        print(page.replace("nan", ""))


def _print_geojson(series: Series) -> None:
    from skyrotor.plot.ground import cut_at_antimeridian

    cut = cut_at_antimeridian(series.columns["longitude_deg"], series.columns["latitude_deg"])
    lines = [line.round(_DIGITS).tolist() for line in cut]
    geometry = {"type": "MultiLineString", "coordinates": lines}
    if series.times_s.size == 1:
        geometry = {"type": "Point", "coordinates": lines[0][0]}
    properties = {
        "target": series.target.name,
        "norad_id": series.target.norad_id,
        "from": iso_time(series.times_s[0]),
        "to": iso_time(series.times_s[-1]),
    }
    feature = {"type": "Feature", "properties": properties, "geometry": geometry}
    print(json.dumps({"type": "FeatureCollection", "features": [feature]}, allow_nan=False))


PRINTERS = {
    "table": _print_table,
    "json": _print_json,
    "csv": _print_csv,
    "geojson": _print_geojson,
}
