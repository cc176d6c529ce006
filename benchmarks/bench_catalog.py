"""Loading CelesTrak's active list, and looking names up in it.

Each load is timed in a fresh process, after its imports, from the file to a catalogue with its
name indexes built. Memory is the peak resident size less the size before. The list is also written
as OMM, and ten times over with new numbers and names. Growth counts as linear if ten times
the objects cost at most twelve times the time and memory, which allows for noise and for hash
tables that grow in steps. Skyfield reads the same TLE file, without checking it or indexing names.

The delay is the longest wait of a thread that wakes every millisecond while another thread loads,
with the threads' precedence and the garbage collector set as in the daemon.
It shows any single call that holds the GIL.
"""

import contextlib
import gc
import multiprocessing
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

from skyfield.iokit import parse_tle_file

from benchmarks.table import Row
from skyrotor.catalog.formats.omm import UNITS
from skyrotor.catalog.sources import Sources
from skyrotor.daemon.threads import ThreadWorker, go_first
from skyrotor.errors import SkyrotorError
from tests.catalog.element_samples import WRITERS, signed
from tests.support.data import data_file
from tests.support.reference import timescale

REPEATS = 3
LINEAR = 12
METADATA = {"CREATION_DATE": "", "ORIGINATOR": "", "CENTER_NAME": "EARTH", "REF_FRAME": "TEME"}
METADATA |= {"TIME_SYSTEM": "UTC", "MEAN_ELEMENT_THEORY": "SGP4"}
KNOWN = ("ISS", "ao7", "25544", "STARLINK-1008", "moon")
UNKNOWN = ("starlnk-1008", "funcube", "s", "zzzzzz", "the international space station, please")


def load(path):
    return Sources([str(path)], path.parent).load(strict=True)


def load_with_skyfield(path):
    with path.open("rb") as file:
        return list(parse_tle_file(file, timescale()))


def memory_mb(key):
    return int(re.search(rf"{key}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6


def cost(loader, path):
    timescale()
    before_mb, start_s = memory_mb("VmRSS"), time.perf_counter()
    loaded = loader(path)
    return time.perf_counter() - start_s, memory_mb("VmHWM") - before_mb, len(loaded)


def delay_ms(path):
    gc.freeze()
    go_first()
    worker = ThreadWorker("reading")
    worst_s, last_s = 0.0, time.perf_counter()
    loading = worker.submit(lambda: load(path))
    while not loading.done():
        time.sleep(0.001)
        now_s = time.perf_counter()
        worst_s, last_s = max(worst_s, now_s - last_s - 0.001), now_s
    return worst_s * 1000


def best_of_fresh_processes(function, *arguments):
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        return min(pool.submit(function, *arguments).result() for _ in range(REPEATS))


def ten_times(text):
    lines = text.splitlines()
    sets = list(zip(lines[::3], lines[1::3], lines[2::3], strict=True))
    for index, (name, *pair) in enumerate(sets * 10):
        number = "ABCDEFGHJKLMNPQRSTUVWXYZ"[index // 10000] + f"{index % 10000:04}"
        yield f"{'ABCDEFGHIJ'[index // len(sets)]}{name}\n"
        yield from (signed(line[:2] + number + line[7:]) + "\n" for line in pair)


def as_omm(elements):
    epoch = datetime.fromtimestamp(elements.epoch_s, UTC).strftime("%Y-%m-%dT%H:%M:%S.%f")
    head = {"OBJECT_NAME": elements.name, "NORAD_CAT_ID": elements.norad_id, "EPOCH": epoch}
    unused = {"OBJECT_ID": "2026-001A", "CLASSIFICATION_TYPE": "U", "ELEMENT_SET_NO": 999}
    unused |= {"EPHEMERIS_TYPE": 0, "REV_AT_EPOCH": 1, "MEAN_MOTION_DOT": 0, "MEAN_MOTION_DDOT": 0}
    return head | dict(zip(UNITS, elements[3:], strict=True)) | unused


def as_served(record, kind):
    """CelesTrak's XML and KVN also have a header and metadata for each set."""
    if kind == "json":
        return record
    texts = {key: str(value) for key, value in record.items()}
    name = texts["OBJECT_NAME"]
    if kind == "csv":
        return texts | {"OBJECT_NAME": f'"{name}"' if "," in name else name}
    return METADATA | texts | {"OBJECT_NAME": name.replace("&", "&amp;") if kind == "xml" else name}


def slowest_find_ms(catalog, words):
    def once_s(word):
        start_s = time.perf_counter()
        with contextlib.suppress(SkyrotorError):
            catalog.find(word)
        return time.perf_counter() - start_s

    return 1000 * max(min(once_s(word) for _ in range(5)) for word in words)


def run() -> list[Row]:
    active = data_file("celestrak-active.tle")
    catalog = load(active)
    with tempfile.TemporaryDirectory() as folder:
        paths = {kind: Path(folder, kind) for kind in (*WRITERS, "large")}
        records = [as_omm(elements) for elements in catalog.search()]
        for kind, write in WRITERS.items():
            paths[kind].write_text(write([as_served(record, kind) for record in records]))
        paths["large"].write_text("".join(ten_times(active.read_text())))
        tle, *omm, tenfold = (
            best_of_fresh_processes(cost, load, path) for path in (active, *paths.values())
        )
        delay = max(best_of_fresh_processes(delay_ms, path) for path in (active, paths["json"]))
    peer = best_of_fresh_processes(cost, load_with_skyfield, active)

    def text(seconds, megabytes, _count):
        return f"{seconds:.2f} s, {megabytes:.0f} MB"

    rows = [
        Row(
            f"Load {c[2]:,} objects as {kind}",
            text(*c),
            beside,
            "1 s, 60 MB",
            c[0] < 1 and c[1] < 60,
        )
        for kind, c, beside in (
            ("TLE", tle, f"Skyfield {text(*peer)}"),
            *((f"OMM {kind.upper()}", c, "") for kind, c in zip(WRITERS, omm, strict=True)),
        )
    ]
    growth = tenfold[0] / tle[0], tenfold[1] / tle[1]
    result = f"{text(*tenfold)} ({growth[0]:.1f}×, {growth[1]:.1f}×)"
    rows.append(Row(f"Load {tenfold[2]:,} objects", result, "", "linear", max(growth) <= LINEAR))
    rows.append(
        Row("Longest delay of other threads by a load", f"{delay:.1f} ms", "", "5 ms", delay < 5)
    )
    for what, words in (("Find a name", KNOWN), ("Suggest names for an unknown one", UNKNOWN)):
        ms = slowest_find_ms(catalog, words)
        rows.append(Row(f"{what} among {len(catalog):,}", f"{ms:.2f} ms", "", "5 ms", ms < 5))
    return rows
