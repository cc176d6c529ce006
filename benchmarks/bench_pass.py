"""One real pass in 12 minutes, on the virtual clock and then in real time. Takes 14 minutes.

TEVEL2-3 on 2026-04-27, peak 63°, at 240 steps a degree with no refraction. The error is the angle
between Skyfield's direction and the one counted from the pulses in the trace, every 50 ms from
rise to set. In real time the daemon has every interface on and the amateur group loaded, a
rotctld client asks for the position each second, and CPU and memory are both processes' together.
"""

import contextlib
import socket
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.processes import cpu_s, resident_mb
from benchmarks.table import Row
from tests.support.configs import write_config
from tests.support.daemon import Daemon, PseudoTerminal, free_port, skyrotor
from tests.support.reference import amateur_satellites, separation_deg, skyfield_look
from tests.support.rig import amateur, utc
from tests.support.trace import read_trace

NAME, START, END = "TEVEL2-3", "2026-04-27T03:38:10", "2026-04-27T03:50:10"
TIMES_S = np.arange(0, 720, 0.05)


def _sky(times_s):
    (satellite,) = (s for s in amateur_satellites().values() if s.name.startswith(NAME))
    return skyfield_look(satellite, utc(START) + times_s)


def _errors_deg(trace):
    pins, (azimuth, elevation) = read_trace(trace), _sky(TIMES_S)
    counted = (pins.count_at(axis, TIMES_S) / 240 for axis in ("az", "el"))
    return separation_deg(*counted, azimuth, elevation)[elevation > 0]


def _virtual(folder):
    config, trace = write_config(folder, elements=amateur()), folder / "virtual.vcd"
    began_s = time.perf_counter()
    skyrotor("simulate", NAME, "--from", START, "--to", END, "--config", config, "--trace", trace)
    took_s, worst_deg = time.perf_counter() - began_s, _errors_deg(trace).max()
    sky = _sky(TIMES_S)
    hopping_deg = separation_deg(*_sky(np.floor(TIMES_S)), *sky)[sky[1] > 0].max()
    peer = f"a position each second, reached at once: {hopping_deg:.2f}°"
    yield Row(
        "A pass, from the pulses: worst error",
        f"{worst_deg:.4f}°",
        peer,
        "0.02°",
        worst_deg <= 0.02,
    )
    yield Row("`simulate`, 12 minutes with its trace", f"{took_s:.1f} s", "", "5 s", took_s < 5)


def _real_time(folder, serial):
    ports = {name: free_port() for name in ("rotctld", "easycomm", "gs232", "web")}
    tables = {name: {"listen": f"127.0.0.1:{port}"} for name, port in ports.items()}
    tables |= {"serial": {"port": serial.path}, "elements": amateur()}
    trace = folder / "real.vcd"
    with (
        Daemon(folder, "--start-time", START, "--trace", trace, **tables) as daemon,
        socket.create_connection(("127.0.0.1", ports["rotctld"])) as client,
    ):
        daemon.say(f"track {NAME}")
        pids, samples = (daemon.process.pid, daemon.step_pid), []
        while (now_s := utc(daemon.status()["time"])) < utc(END):
            samples.append((now_s, cpu_s(*pids), resident_mb(*pids)))
            client.sendall(b"p\n")
            client.recv(128)
            time.sleep(1)
        daemon.say("stop")
        time.sleep(5)
        rest_s = cpu_s(*pids)
        time.sleep(60)
        resting = (cpu_s(*pids) - rest_s) / 60

    times_s, used_s, memory_mb = np.array(samples[45:]).T
    tracking = np.ptp(used_s) / np.ptp(times_s)
    errors_deg, grown_mb = _errors_deg(trace), memory_mb[-1] - memory_mb[0]
    p99_deg = np.percentile(errors_deg, 99)
    result = f"99% within {p99_deg:.4f}°, worst {errors_deg.max():.4f}°"
    yield Row("The same pass in real time", result, "", "99% within 0.05°", p99_deg <= 0.05)
    yield Row("CPU, tracking it", f"{tracking:.1%} of a core", "", "10%", tracking <= 0.1)
    yield Row("CPU, at rest", f"{resting:.1%} of a core", "", "2%", resting <= 0.02)
    result = f"{memory_mb.max():.0f} MB, {grown_mb:+.1f} MB over the pass"
    yield Row(
        "Memory, tracking it", result, "", "150 MB, flat", memory_mb.max() <= 150 and grown_mb < 1
    )


def run():
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(PseudoTerminal()) as serial:
        return [*_virtual(Path(folder)), *_real_time(Path(folder), serial)]
