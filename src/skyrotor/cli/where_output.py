"""What `where` has found, as a table, JSON, CSV or GeoJSON."""

import json
import sys
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from skyrotor.cli.output import print_facts, print_json, print_json_array, print_table, rounded
from skyrotor.cli.progress import progress
from skyrotor.sky.arrays import Array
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
    "azimuth_deg": _Figure("Azimuth", "Az", ".3f", "°"),
    "elevation_deg": _Figure("Elevation", "El", ".3f", "°"),
    "range_km": _Figure("Range", "Range", ".2f", " km"),
    "range_rate_km_s": _Figure("Range rate", "Rate", "+.4f", " km/s"),
    "ra_deg": _Figure("Right ascension", "RA", ".3f", "°"),
    "dec_deg": _Figure("Declination", "Dec", ".3f", "°"),
    "latitude_deg": _Figure("Latitude", "Lat", ".3f", "°"),
    "geocentric_latitude_deg": _Figure("Geocentric latitude", "", ".3f", "°"),
    "longitude_deg": _Figure("Longitude", "Lon", ".3f", "°"),
    "altitude_km": _Figure("Altitude", "Alt", ".2f", " km"),
    "doppler_shift_hz": _Figure("Doppler shift", "Doppler", "+.0f", " Hz"),
    "received_frequency_hz": _Figure("Received on", "Received", ".6f", " MHz", 1e-6),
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
