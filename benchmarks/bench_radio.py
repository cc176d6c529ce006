"""Doppler tuning on a pass that peaks at 88°. Takes 3 minutes, and needs rigctld.

For the two minutes round the peak, three real daemons side by side each tune a real `rigctld -m 1`
through a relay that notes when each frequency was confirmed. The whole pass is run on the virtual
clock, with a simulated radio that takes as long as rigctld. Both links are SSB near 435 MHz. The
error is that between the frequency then standing and Skyfield's, every 2 ms. Gpredict is modelled
as setting the exact frequency once a second, with no delay. The unkind radio is simulated too.
"""

import contextlib
import gc
import socket
import tempfile
import threading
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.processes import cpu_s
from benchmarks.table import Row
from skyrotor.radio.session import Role
from skyrotor.sky.times import iso_time
from tests.support import made_up
from tests.support.daemon import Daemon
from tests.support.radio import (
    ALL_UHF,
    DOWN,
    LINEAR_TABLE,
    UP_UHF,
    Bench,
    high_pass,
    rigctld,
    standing_errors_hz,
    timed_bench,
)
from tests.support.rig import utc

REACH_S = 60  # either side of the peak; beyond it the shift changes at a sixth of its top rate
SETTLE_S = 15
CHANNEL = LINEAR_TABLE | {"uplink_hz": list(UP_UHF)}
LAYOUTS = {"two radios": (), "split": (), "split with `--vfo`": ("--vfo",)}


class Relay:
    """Passes one client's bytes to rigctld and back. `sets` has the times and the frequencies."""

    def __init__(self, port):
        self._server = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._server.getsockname()[1]}"
        self.sets = {b"F": [], b"I": []}
        self.trips = []  # when, which command, and how long it took
        threading.Thread(target=self._serve, args=(port,), daemon=True).start()

    def _serve(self, port):
        with (
            self._server,
            self._server.accept()[0] as client,
            socket.create_connection(("127.0.0.1", port)) as rig,
            contextlib.suppress(OSError),
        ):
            while line := client.recv(200):
                asked_s = time.time()
                rig.sendall(line)
                reply = rig.recv(200)
                while line == b"\\dump_caps\n" and not reply.endswith(b"RPRT 0\n"):
                    reply += rig.recv(65536)
                self.trips.append((asked_s, line[:1].decode(), time.time() - asked_s))
                if line[:1] in self.sets and reply == b"RPRT 0\n":
                    self.sets[line[:1]].append((time.time(), int(line.split()[-1])))
                client.sendall(reply)


def _row(what, times_s, down_sets, up_sets):
    sky = high_pass()
    down_hz = sky.heard_hz(DOWN.centre_hz, times_s)
    down = standing_errors_hz(down_sets, times_s, down_hz)
    up = standing_errors_hz(up_sets, times_s, sky.sent_hz(UP_UHF.centre_hz, times_s))
    model_hz = np.abs(sky.heard_hz(DOWN.centre_hz, np.floor(times_s)) - down_hz).max()
    return Row(
        what,
        f"worst {down.max():.0f} Hz down, {up.max():.0f} Hz up; "
        f"99% within {np.percentile([down, up], 99):.0f} Hz",
        f"Gpredict model: {model_hz:.0f} Hz",
        "25 Hz",
        bool(max(down.max(), up.max()) <= 25),
    )


def _trips_row(layout, trips, peak_s):
    """Medians. The longest shows whether the machine was quiet."""
    by_command = defaultdict(list)
    for asked_s, command, took_s in trips:
        if abs(asked_s - peak_s) < 20:
            by_command[command].append((asked_s, took_s))
    each = []
    for command, rows in sorted(by_command.items()):
        asked_ms, took_ms = np.array(rows).T * 1000
        often = f"every {np.median(np.diff(asked_ms)):.0f} ms" if len(rows) > 1 else "once"
        each.append(
            f"`{command}` {often}, in {np.median(took_ms):.0f} ms (at most {took_ms.max():.0f})"
        )
    return Row(f"Round trips to one rigctld at the peak, {layout}", "; ".join(each))


def _clock_offset_s(daemon):
    """The status's time is that of the drive's last report, so never ahead of the clock."""
    offsets_s = []
    for _ in range(150):
        offsets_s.append(utc(daemon.status()["time"]) - time.time())
        time.sleep(0.013)
    return max(offsets_s)


def _start(stack, layout, options):
    relays = [
        Relay(stack.enter_context(rigctld(*options)).port)
        for _ in range(1 if "split" in layout else 2)
    ]
    uplink = "split" if "split" in layout else relays[1].address
    radio = {"downlink": relays[0].address, "uplink": uplink, "channels": [CHANNEL]}
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    start = "--start-time", iso_time(high_pass().peak_s - REACH_S - SETTLE_S)
    tables = {"radio": radio, "elements": made_up.group(), "state_dir": "state"}
    daemon = stack.enter_context(Daemon(folder, *start, patient=True, **tables))
    daemon.say("track OVERHEAD")
    return daemon, relays


def _real():
    sky = high_pass()
    times_s = sky.peak_s + np.arange(-REACH_S, REACH_S, 0.002)
    with contextlib.ExitStack() as stack:
        gc.disable()  # a collection here would hold up every relay at once
        stack.callback(gc.enable)
        runs = {layout: _start(stack, layout, options) for layout, options in LAYOUTS.items()}
        offsets_s = {layout: _clock_offset_s(daemon) for layout, (daemon, _) in runs.items()}
        pid = runs["split"][0].process.pid
        began_s, cpu_before_s = time.time(), cpu_s(pid)
        time.sleep(times_s[-1] + 1 - min(offsets_s.values()) - time.time())
        load = (cpu_s(pid) - cpu_before_s) / (time.time() - began_s)
    for layout, (_, relays) in runs.items():
        sets = relays[0].sets[b"F"], relays[-1].sets[b"I" if "split" in layout else b"F"]
        what = f"Doppler round the peak, through `rigctld -m 1`, {layout}"
        yield _row(what, times_s, *(np.add(each, (offsets_s[layout], 0)) for each in sets))
        yield _trips_row(layout, relays[0].trips, sky.peak_s - offsets_s[layout])
    yield Row("CPU of the main process, tracking and tuning in split", f"{load:.1%} of a core")


def _virtual():
    sky = high_pass()
    times_s = np.arange(sky.rise_s, sky.set_s, 0.002)

    def sets(role, **options):
        bench = timed_bench(sky.rise_s - 10, ALL_UHF, role, **options)
        bench.run(sky.set_s - bench.start_s + 1, every_s=1)
        return bench.sets

    for layout, options in LAYOUTS.items():
        if "split" in layout:
            down, up = sets(Role.SPLIT, names_vfos=bool(options)).values()
        else:
            down, up = sets(Role.RECEIVER)["F"], sets(Role.TRANSMITTER)["F"]
        yield _row(f"Doppler over the whole pass, virtual clock, {layout}", times_s, down, up)


def _unkind():
    sky = high_pass()
    bench = Bench(sky.rise_s - 10, step_hz=5000, answer_s=0.3)
    while bench.start_s + bench.now_s < sky.set_s:
        for fault in ("transmitting", "silent"):
            bench.run(15)
            setattr(bench.radio, fault, True)
            bench.run(5)
            setattr(bench.radio, fault, False)
        bench.run(15)
        bench.radio.swap_vfos()
    creep_hz = abs(bench.tuning.place_hz - DOWN.centre_hz)
    what = "Creep with 5 kHz steps, 300 ms answers, refusals, silences and swapped VFOs"
    return Row(what, f"{creep_hz:.0f} Hz", target="none", met=not creep_hz)


def run():
    return [*_real(), *_virtual(), _unkind()]
