"""Element sets of our own making, so that a test needs a real file only to test that file."""

import functools
import json
import math
import tempfile
from datetime import date
from pathlib import Path
from typing import NamedTuple

from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_omm, export_tle

from tests.support.reference import read_satellites

EPOCH = date(2026, 4, 27)


class Orbit(NamedTuple):
    number: int
    name: str
    revolutions_a_day: float
    eccentricity: float
    inclination_deg: float
    node_deg: float
    perigee_deg: float
    anomaly_deg: float
    bstar: float = 0.0

    def model(self):
        model, days = Satrec(), (EPOCH - date(1949, 12, 31)).days
        angles_deg = self.perigee_deg, self.inclination_deg, self.anomaly_deg, self.node_deg
        *angles, node = (math.radians(angle % 360) for angle in angles_deg)
        drag, motion = (self.bstar, 0, 0), self.revolutions_a_day * math.tau / 1440
        model.sgp4init(
            WGS72, "i", self.number, days, *drag, self.eccentricity, *angles, motion, node
        )
        model.intldesg = "26999A"
        return model


def _spread(k, low, high, prime):
    """Scatter evenly over a range, the same on every machine."""
    return low + (high - low) * (k * math.sqrt(prime) % 1)


def _crowd(first, name, count, revolutions_a_day, bstar):
    return [
        Orbit(
            first + k,
            f"{name} {k + 1}",
            _spread(k, *revolutions_a_day, 2),
            0.001,
            (97.5, 98.5, 65, 82.5, 51.6)[k % 5],
            *(_spread(k, 0, 360, prime) for prime in (3, 5, 7)),
            _spread(k, *bstar, 11),
        )
        for k in range(count)
    ]


_CAST = [
    Orbit(90001, "VETERAN 7 (XO-7)", 12.537, 0.0012, 102, 130, 228, 227),  # moves westwards
    Orbit(90002, "ELLIPSE", 2.059, 0.6, 26, 228, 102, 45),
    Orbit(90003, "HUB (ALPHA)", 15.4898, 0.0007, 51.63, 193.46, 355, 149.14, 2e-4),  # a station
    Orbit(90004, "PARKED", 1.0027, 0.0001, 0.04, 76, 345, 179.8),  # stationary, over Africa
    # The hard passes of these three depend on the last digit of the node and the anomaly.
    Orbit(90005, "HI-44 & STAGE R/B", 12.7975, 0.0216, 82.53, 13.724, 264, 311.121),
    Orbit(90006, "NORTHER", 15.5, 0.0009, 97.3, 352.576, 96, 5.741, 5e-4),
    Orbit(90007, "OVERHEAD", 15.9776, 0.0005, 97.29, 357.733, 143, 24.388, 1.7e-3),
]
_FILES = {
    "group": lambda: _CAST + _crowd(90101, "CUBE", 89, (14.2, 15.5), (5e-5, 6e-4)),
    "decaying": lambda: _crowd(91001, "CINDER", 40, (16.0, 16.4), (3e-4, 9e-4)),
    "last-days": lambda: [Orbit(92001, "EMBER", 16.41, 0.001, 97.5, 218, 206, 0, 4e-4)],
    "large": lambda: _crowd(70001, "SWARM", 16_100, (14.2, 15.5), (0, 1e-4)),
}
# For the manual's examples. The names, numbers and kinds of orbit are real, but not the orbits.
_ISS = Orbit(25544, "ISS (ZARYA)", 15.49, 0.0007, 51.63, 262, 0, 100, 2e-4)
_WELL_KNOWN = {
    "amateur": [
        _ISS,
        Orbit(7530, "OSCAR 7 (AO-7)", 12.537, 0.0012, 102, 130, 228, 227),
        Orbit(27607, "SAUDISAT 1C (SO-50)", 14.83, 0.007, 64.55, 255, 40, 200, 1e-4),
        Orbit(43700, "ES'HAIL 2", 1.0027, 0.0001, 0.02, 76, 345, 179.8),
        Orbit(44909, "RS-44 & BREEZE-KM R/B", 12.7975, 0.0216, 82.53, 310, 264, 140),
    ],
    "weather": [
        Orbit(57166, "METEOR-M2 3", 14.24, 0.0004, 98.6, 176, 90, 100, 2e-5),
        Orbit(59051, "METEOR-M2 4", 14.224, 0.0007, 98.7, 77, 130, 300, 2e-5),
        Orbit(60133, "GOES 19", 1.0027, 0.0001, 0.02, 76, 345, 78.8),
    ],
    "last-30-days": [
        Orbit(99001 + k, f"OBJECT {letter}", 15.2 + k / 900, 0.001, 97.4, 170, 90, 9 + k / 2, 3e-4)
        for k, letter in enumerate("ABCDE")
    ],
}


def well_known(group):
    """What CelesTrak might send for a group, as JSON."""
    rows = [export_omm(orbit.model(), orbit.name) for orbit in _WELL_KNOWN[group]]
    for row in rows:
        launched_now = row["OBJECT_NAME"].startswith("OBJECT")
        row["OBJECT_ID"] = f"2026-090{row['OBJECT_NAME'][-1]}" if launched_now else ""
    return json.dumps(rows)


@functools.cache
def _folder():
    return tempfile.TemporaryDirectory(prefix="made-up-elements-")


@functools.cache
def made_up_file(name="group.tle"):
    """Write one of `_FILES`, as .tle or .json. It lasts as long as this process."""
    path = Path(_folder().name) / name
    models = [(orbit.model(), orbit.name) for orbit in _FILES[path.stem]()]
    if path.suffix == ".json":
        path.write_text(json.dumps([export_omm(model, title) for model, title in models]))
    else:
        lines = (line for model, title in models for line in (title, *export_tle(model)))
        path.write_text("\n".join(lines) + "\n")
    return path


def group():
    """The `[elements]` table for the group of 96."""
    return {"sources": [str(made_up_file())]}


def satellites():
    """The group as Skyfield reads it, by catalogue number."""
    return read_satellites(made_up_file())
