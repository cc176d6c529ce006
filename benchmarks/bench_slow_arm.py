"""The daemon on an emulated 64-bit ARM processor. Takes 4 minutes. This is not a Pi.

SKYROTOR_ARM_PYTHON names a command that runs an emulated Python with this version of skyrotor
installed; docs/developers/benchmarks.md says how one is made. Only the daemon and its step process
run on it.
Emulation shows what a slow processor does to them, but neither a Pi's timing jitter nor its memory.

Times are wall time, and medians of three fresh daemons with the amateur group loaded. Each is asked
over the control socket for the plan of the 87.9° pass of 61782, on a mount with travel 360/90 at
6°/s, and then for the next ten passes of a low J2 orbit, none of which has yet been integrated.

A fourth daemon follows that pass in real time, from 100 s before its peak. The error is the angle
between Skyfield's direction and the one counted from the pulses, over the minute round the peak.
Every tick of that daemon is timed, among them those while it plans the pass and integrates the
J2 orbit. The time includes any wait for the interpreter, which the workers share.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

from benchmarks.table import Row
from skyrotor.sky.times import iso_time
from tests.support.daemon import Daemon
from tests.support.passes import mount, pass_at
from tests.support.reference import amateur_satellites, separation_deg
from tests.support.rig import amateur, utc
from tests.support.trace import read_trace

SATELLITE, RISE_HOUR, START = 61782, 2.82, "2026-04-27T02:40:00Z"
LEAD_S, JUDGED_S = 100, 30  # before the peak; on either side of it
SWING_S = 8  # for this long on either side of the peak, the plan turns azimuth at its top speed
STEPS_PER_DEG = 240
_AXIS = {"max_speed_deg_s": 6, "max_accel_deg_s2": 6}
TABLES = {
    "azimuth": _AXIS | {"max_deg": 360},
    "elevation": _AXIS | {"max_deg": 90},
    "targets": {
        "low": {
            "kind": "kepler",
            "propagator": "j2",
            "epoch": "2026-04-27T00:00:00Z",
            "semi_major_axis_km": 6878,
            "eccentricity": 0.001,
            "inclination_deg": 51.6,
            "raan_deg": 100,
            "arg_perigee_deg": 30,
            "mean_anomaly_deg": 0,
        }
    },
}
# The program, but for writing how long each tick took to the file named first.
WITH_TIMED_TICKS = """
import atexit, json, pathlib, sys, time
from skyrotor.cli.main import main
from skyrotor.station.station import Station
path, tick, took_s = pathlib.Path(sys.argv.pop(1)), Station.tick, []
def timed_tick(station):
    began_s = time.perf_counter()
    tick(station)
    took_s.append(time.perf_counter() - began_s)
Station.tick = timed_tick
atexit.register(lambda: path.write_text(json.dumps(took_s)))
main()
"""
PLAIN_LOOP = """
import time
began_s = time.process_time()
sum(abs(k - 0.5) for k in range(1_000_000))
print(time.process_time() - began_s)
"""


def _slowness(python):
    arm_s, here_s = (
        float(subprocess.check_output([each, "-c", PLAIN_LOOP]))
        for each in (python, sys.executable)
    )
    return Row("Emulated ARM: a plain Python loop", f"{arm_s / here_s:.0f} × as long as natively")


def _answer_s(daemon, line):
    began_s = time.perf_counter()
    reply = daemon.say(line)
    assert reply.splitlines()[-1].startswith("ok"), reply
    return time.perf_counter() - began_s


def _daemon(folder, program, *flags):
    folder.mkdir()
    return Daemon(folder, *flags, program=program, elements=amateur(), **TABLES)


def _fresh_daemon_s(folder, python):
    began_s = time.perf_counter()
    with _daemon(folder, [python, "-m", "skyrotor"], "--start-time", START) as daemon:
        ready_s = time.perf_counter() - began_s
        return ready_s, _answer_s(daemon, f"plan {SATELLITE}"), _answer_s(daemon, "passes low")


def _waits(folder, python):
    rounds = [_fresh_daemon_s(folder / f"fresh-{number}", python) for number in range(3)]
    ready_s, plan_s, passes_s = map(statistics.median, zip(*rounds, strict=True))
    yield Row("Emulated ARM: start to ready", f"{ready_s:.1f} s")
    yield Row("Emulated ARM: `plan` of a hard pass", f"{plan_s:.2f} s")
    yield Row(
        "Emulated ARM: the first `passes` of a J2 orbit",
        f"{passes_s:.2f} s, {passes_s / plan_s:.1f} × the hard plan",
        target="6 ×",
        met=passes_s <= 6 * plan_s,
    )


def _high_pass(folder, python):
    sky = pass_at(amateur_satellites()[SATELLITE], RISE_HOUR)
    peak_s = round(sky.times_s(1)[sky(sky.times_s(1))[1].argmax()])
    start_s, trace, ticks = peak_s - LEAD_S, folder / "pins.vcd", folder / "ticks.json"
    program = [python, "-c", WITH_TIMED_TICKS, ticks]
    flags = "--start-time", iso_time(start_s), "--trace", trace
    with _daemon(folder / "pass", program, *flags) as daemon:
        _answer_s(daemon, f"track {SATELLITE}")
        _answer_s(daemon, "passes low")
        while utc((status := daemon.status())["time"]) < peak_s + JUDGED_S + 1:
            time.sleep(1)
    pins, times_s = read_trace(trace), peak_s + np.arange(-JUDGED_S, JUDGED_S, 0.05)
    counted = (pins.count_at(axis, times_s - start_s) / STEPS_PER_DEG for axis in ("az", "el"))
    worst_deg = separation_deg(*counted, *sky(times_s)).max()
    limit_deg, fault = sky.limit_deg(mount(), cell_deg=0.1), status["fault"]
    yield Row(
        "Emulated ARM: worst error at the peak of an 88° pass, in real time",
        f"{worst_deg:.2f}°, {fault or 'no fault'}",
        f"limit {limit_deg:.2f}°",
        "1.05 × limit + 0.2°",
        bool(worst_deg <= 1.05 * limit_deg + 0.2) and not fault,
    )
    swung = np.ptp(pins.count_at("az", peak_s + np.array([-SWING_S, SWING_S]) - start_s))
    asked = _AXIS["max_speed_deg_s"] * STEPS_PER_DEG
    rate = f"{swung / (2 * SWING_S):,.0f} steps/s"
    yield Row("Emulated ARM: azimuth's swing at that peak", rate, f"{asked:,} asked for")
    ticks_ms = 1000 * np.array(json.loads(ticks.read_text()))
    median_ms, p99_ms, most_ms = np.percentile(ticks_ms, [50, 99, 100])
    result = f"{most_ms:.0f} ms (median {median_ms:.1f}, p99 {p99_ms:.0f})"
    yield Row(f"Emulated ARM: the longest of {ticks_ms.size:,} ticks", result, "one every 100 ms")


def run():
    python = shutil.which(os.environ.get("SKYROTOR_ARM_PYTHON", ""))
    if not python:
        pytest.skip("SKYROTOR_ARM_PYTHON names no emulated Python; see the manual's benchmarks")
    with tempfile.TemporaryDirectory() as name:
        return [_slowness(python), *_waits(Path(name), python), *_high_pass(Path(name), python)]
