"""The step engine by itself.

Rates: the real engine and loop run both axes at once on pins that do nothing, with 20 µs pulses,
for 2 s at each rate. A rate is held if 98% of its steps are made. The ceiling is the highest held.
Cost: CPU time of one pulse (two writes) through each back end that runs without a Pi.
The pass: a 12-minute course of 150,000 steps, ticked at 10 Hz on the virtual clock, with the mock
and its trace; the error is counted from that trace.
The process: the real step process on the mock, at rest and then tracking at 1°/s, for 5 s each.
"""

import math
import os
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

from benchmarks.table import Row
from skyrotor.drive.backends.choose import open_pins
from skyrotor.drive.link import ProcessDrive
from skyrotor.drive.messages import Declare, Setpoint, Steer
from skyrotor.drive.rate import HELD, run_trial
from skyrotor.drive.realtime import ask_for_priority, drop_priority
from tests.support.drive_rig import TICK_S, WIRING, Rig, chord, drive_settings
from tests.support.trace import read_trace

PASS_S = 720


def run() -> list[Row]:
    return [*_rates(), *_costs(), *_virtual_pass(), *_process()]


def _rates() -> list[Row]:
    real_time = ask_for_priority()
    made = {rate: run_trial(rate, 2.0).steps_per_s for rate in (5000, 7000, 10000, 14000, 20000)}
    bare = _bare_loop(5000, 2.0)
    if real_time:
        drop_priority()
    ceiling = max((rate for rate in made if made[rate] >= HELD * rate), default=0)
    priority = "real-time" if real_time else "normal"
    return [
        Row(
            f"Step engine asked for 5,000 steps/s on both axes ({priority} priority)",
            f"{made[5000]:,.0f} steps/s",
            f"{bare:,.0f} wake-ups/s by a bare sleep loop",
            target="5,000, to 2%",
            met=made[5000] >= HELD * 5000,
        ),
        Row("Step engine ceiling, both axes", f"{ceiling:,} steps/s"),
    ]


def _bare_loop(rate: float, seconds: float) -> float:
    """Return the wake-ups a second of a loop that does nothing, and never catches up either."""
    due_s = time.monotonic()
    end_s, wakes = due_s + seconds, 0
    while (now_s := time.monotonic()) < end_s:
        due_s = max(due_s + 1 / rate, now_s)
        time.sleep(due_s - now_s)
        wakes += 1
    return wakes / seconds


def _costs() -> list[Row]:
    rows = []
    for backend, name in (("mock", "the mock"), ("gpiozero", "gpiozero's MockFactory")):
        with patch.dict(os.environ, GPIOZERO_PIN_FACTORY="mock"):
            pins = open_pins(replace(drive_settings(), backend=backend), time.monotonic)
        start_s = time.process_time()
        for _ in range(100_000):
            pins.write(WIRING.step_pin, True)
            pins.write(WIRING.step_pin, False)
        rows.append(
            Row(f"One pulse through {name}", f"{(time.process_time() - start_s) * 10:.1f} µs")
        )
        pins.close()
    return rows


def _virtual_pass() -> list[Row]:
    def azimuth(time_s):
        return 222.5 * (1 - math.cos(math.pi * time_s / PASS_S))

    def elevation(time_s):
        return 90 * math.sin(math.pi * time_s / PASS_S) ** 2

    with TemporaryDirectory() as folder:
        start_s = time.process_time()
        rig = Rig(trace=Path(folder, "pass.vcd"))
        while rig.now_s < PASS_S:
            rig.tick(chord(azimuth, rig.now_s), chord(elevation, rig.now_s))
            rig.report()
        rig.close()
        cpu_s = time.process_time() - start_s
        times_s = np.arange(0, PASS_S, 0.013)
        counts = read_trace(Path(folder, "pass.vcd")).count_at("az", times_s)
    error_deg = abs(counts / 240 - np.vectorize(azimuth)(times_s)).max()
    return [
        Row("Engine, mock and trace, 12-minute pass", f"{cpu_s:.2f} s CPU", "", "2 s", cpu_s < 2),
        Row("Its worst error at the pins", f"{error_deg:.4f}°", "", "0.003°", error_deg < 0.003),
    ]


def _process() -> list[Row]:
    drive = ProcessDrive(drive_settings())
    drive.wait_ready()
    drive.send(Declare("azimuth", 0.0, True))
    drive.send(Declare("elevation", 0.0, True))
    proc = Path(f"/proc/{drive.pid}")
    rows = []
    for name, rate_deg_s in (("at rest", 0.0), ("tracking at 1°/s on both axes", 1.0)):
        start_s, start_ns = time.monotonic(), int((proc / "schedstat").read_text().split()[0])
        while (now_s := time.monotonic()) < start_s + 5:
            setpoint = Setpoint(now_s, rate_deg_s * (now_s - start_s), rate_deg_s)
            drive.send(Steer((setpoint, setpoint)))
            drive.report()
            time.sleep(TICK_S)
        used_s = (int((proc / "schedstat").read_text().split()[0]) - start_ns) / 1e9
        rows.append(Row(f"Step process CPU, {name}", f"{used_s / (now_s - start_s):.1%}"))
    resident = int((proc / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    drive.close()
    return [*rows, Row("Step process memory", f"{resident / 1e6:.0f} MB")]
