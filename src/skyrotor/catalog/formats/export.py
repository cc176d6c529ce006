"""Writes one element set for other programs to read."""

import contextlib
import json
from datetime import UTC, datetime, timedelta

from skyrotor.catalog.formats.contents import BadSetError
from skyrotor.catalog.formats.omm import UNITS
from skyrotor.catalog.formats.tle import digit_sum, five_columns, parse_lines
from skyrotor.errors import printable
from skyrotor.sky.targets.satellite import MeanElements


def export(elements: MeanElements) -> tuple[str, str]:
    """Return a file's suffix and text: a TLE, or OMM in JSON where a TLE cannot hold the set.

    What plays no part in SGP4, such as the launch and the decay rate, is left blank or zero.
    """
    name = printable(elements.name)
    epoch = datetime.fromtimestamp(0, UTC) + timedelta(seconds=elements.epoch_s)
    # Reading it back finds every value that is too wide, and a year that two digits cannot name.
    with contextlib.suppress(BadSetError):
        lines = _tle_lines(elements, epoch)
        if abs(parse_lines(name, *lines)[2] - elements.epoch_s) < 1:
            return ".tle", "\n".join([name, *lines, ""])
    record = {
        "OBJECT_NAME": name,
        "OBJECT_ID": "",
        "EPOCH": epoch.strftime("%Y-%m-%dT%H:%M:%S.%f"),
        **dict(zip(UNITS, elements[3:], strict=True)),
        "EPHEMERIS_TYPE": 0,
        "CLASSIFICATION_TYPE": "U",
        "NORAD_CAT_ID": elements.norad_id,
        "ELEMENT_SET_NO": 999,
        "REV_AT_EPOCH": 0,
        "MEAN_MOTION_DOT": 0,
        "MEAN_MOTION_DDOT": 0,
    }
    return ".json", json.dumps([record], indent=1) + "\n"


def _tle_lines(elements: MeanElements, epoch: datetime) -> list[str]:
    number = five_columns(elements.norad_id)
    day = 1 + (epoch - datetime(epoch.year, 1, 1, tzinfo=UTC)) / timedelta(days=1)
    node, perigee, anomaly = (
        f"{round(angle_deg, 4) % 360:8.4f}"
        for angle_deg in (elements.raan_deg, elements.arg_perigee_deg, elements.mean_anomaly_deg)
    )
    lines = (
        f"1 {number}U          {epoch:%y}{day:012.8f}  .00000000  00000+0 "
        f"{_exponential(elements.bstar)} 0  999",
        f"2 {number} {elements.inclination_deg:8.4f} {node} {elements.eccentricity * 1e7:07.0f} "
        f"{perigee} {anomaly} {elements.mean_motion_rev_day:11.8f}    0",
    )
    return [f"{line}{digit_sum(line) % 10}" for line in lines]


def _exponential(value: float) -> str:
    """Write -0.11606e-4 as "-11606-4"."""
    if abs(value) < 1e-10:  # too small for one digit of exponent, and for any effect
        return " 00000+0"
    digits, exponent = f"{value: .4e}".split("e")
    return f"{digits.replace('.', '')}{int(exponent) + 1:+d}"
