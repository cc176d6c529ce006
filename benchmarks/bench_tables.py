"""Ephemeris tables and minor planets: their errors against real truth tables, and loading.

A load is timed by the CPU, in a fresh process after its imports, from the file to a target with a
first position. The table is of a low orbit, with a row every four minutes, as NASA's for the ISS.
The errors are of NASA's ISS file, Artemis II and the MPC's lines. The fly-bys are seeded
hyperbolas from Skyfield, and their true error is against a table with eight times as many rows.
"""

import tempfile
import time
from pathlib import Path

from benchmarks.bench_catalog import LINEAR, best_of_fresh_processes, load
from benchmarks.table import Row
from tests.catalog.formats.test_tables import real_misses_deg
from tests.support.flybys import seeded_flyby
from tests.support.tables import START_S, oem_kvn, oem_xml, segment, times


def load_s(path):
    start_s = time.process_time()
    load(path).find("probe").state(START_S)
    return time.process_time() - start_s


def flyby_rows():
    trials = [one for seed in range(300) if (one := seeded_flyby(seed))]
    noted = [read.table_error_deg / true_deg for read, true_deg in trials if read.notes]
    unnoted_deg = max(true_deg for read, true_deg in trials if not read.notes)
    covered = f"{sum(ratio >= 1 for ratio in noted)} of {len(noted)}"
    return [
        Row(
            f"Of {len(trials)} fly-by tables with no gap, the note's error covers the true one",
            f"{covered}; it is {min(noted):.1f} to {max(noted):.0f} times the true",
        ),
        Row("The worst true error with no note", f"{unnoted_deg:.3f}°"),
    ]


def run():
    rows = flyby_rows()
    for what, miss_deg in real_misses_deg().items():
        limit_deg = 0.02 if what == "Minor planets" else 0.01
        label = f"{what}: worst error against Skyfield's table"
        rows.append(Row(label, f"{miss_deg:.4f}°", "", f"{limit_deg}°", miss_deg < limit_deg))
    segments = [segment(times(24 * days)) for days in (15, 150)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table"
        for form, write in ("KVN", oem_kvn), ("XML", oem_xml):
            taken_s = []
            for each in segments:
                path.write_text(write(each))
                taken_s.append(best_of_fresh_processes(load_s, path))
            short_s, long_s = taken_s
            result = f"{short_s:.2f} s; ten times as long, {long_s:.2f} s ({long_s / short_s:.1f}×)"
            met = short_s < 0.5 and long_s < LINEAR * short_s
            rows.append(Row(f"Load a 15-day OEM as {form}", result, "", "0.5 s; linear", met))
    return rows
