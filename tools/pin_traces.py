"""Print a digest of the pins in each of a dozen simulated passes: python -m tools.pin_traces

Run it before and after a change that should move nothing, and compare. The digests may differ
between computers, as their maths libraries round differently.
"""

import hashlib
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support import made_up
from tests.support.configs import write_config

COARSE = {"microsteps": 2}
ENCODER = COARSE | {"encoder": {"sensor": "as5600"}}
ROOF = {"name": "roof", "azimuth_deg": [150, 220], "elevation_deg": [0, 35]}
SLIP = {"at_s": 200, "axis": "azimuth", "by_deg": 5}
OVERHEAD = "OVERHEAD", "02:43", "02:55"
HIGH = "HI-44", "15:45", "16:05"
RUNS = {
    "overhead": (OVERHEAD, {}),
    "over the top": (OVERHEAD, {"elevation": COARSE | {"max_deg": 180}}),
    "slow azimuth": (OVERHEAD, {"azimuth": COARSE | {"max_speed_deg_s": 1.5}}),
    "half a turn": (OVERHEAD, {"azimuth": COARSE | {"min_deg": 0, "max_deg": 180}}),
    "joined late": (("OVERHEAD", "02:48:30", "02:55"), {}),
    "a zone": (OVERHEAD, {"keep_out": [ROOF]}),
    "backlash": (HIGH, {"azimuth": COARSE | {"backlash_deg": 0.5}}),
    "a skyline": (HIGH, {"station": {"horizon": [[0, 5], [100, 30], [140, 5], [300, 12]]}}),
    "encoders": (HIGH, {"azimuth": ENCODER, "simulator": {"slips": [SLIP]}}),
    "several passes": (("NORTHER", "00:00", "14:00"), {"controller": {"tick_hz": 5}}),
    "the Sun": (("sun", "15:00", "15:30"), {}),
    "an ellipse": (("ELLIPSE", "00:00", "06:00"), {}),
}

for name, ((target, start, end), tables) in RUNS.items():
    with tempfile.TemporaryDirectory() as folder:
        tables = {"elements": made_up.group(), "azimuth": COARSE, "elevation": COARSE} | tables
        config, trace = write_config(Path(folder), **tables), Path(folder) / "pins.vcd"
        times = "--from", f"2026-04-27T{start}Z", "--to", f"2026-04-27T{end}Z"
        words = "simulate", target, *times, "--config", config, "--trace", trace
        subprocess.run(
            [sys.executable, "-m", "skyrotor", *words], check=True, stdout=subprocess.DEVNULL
        )
        pins = trace.read_bytes().partition(b"$enddefinitions")[2]
        print(hashlib.sha256(pins).hexdigest()[:16], f"{len(pins):9} bytes ", name)
