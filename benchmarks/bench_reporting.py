"""What the history, alerts, MQTT and metrics cost, and that their troubles delay no tick.

Cost: four daemons track a pass side by side, each with every interface on and the amateur group
loaded. One is the last release; one has all four features off; one has only the history, as by
default; and one has them all on, with a real Mosquitto, a scrape every 15 s, and one alert sent
through Apprise. CPU and memory are those of the main and the step process together, over 60 s.
Apprise's process lives only while it sends, and is given apart.

Delay: two daemons with everything on track side by side for 60 s, and note how long each tick
takes. Each gets ten events a second, and an alert every 20 s. For one of them, Mosquitto is frozen,
the alert's server and program never answer, and every write to a file fails (by RLIMIT_FSIZE).
Run by root, both have the priority that the service has.
"""

import asyncio
import compileall
import contextlib
import itertools
import multiprocessing
import os
import resource
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

import numpy as np
import pytest

from benchmarks.processes import cpu_s, resident_mb
from benchmarks.table import Row
from skyrotor.daemon.launch import run_daemon
from skyrotor.station.commands import Sender, Track
from skyrotor.station.events import Homed, Slipped
from tests.support.alerts import Inbox
from tests.support.configs import write_config
from tests.support.daemon import SKYROTOR, Daemon, PseudoTerminal, free_port
from tests.support.data import ROOT
from tests.support.monitoring import Mosquitto, Watcher
from tests.support.rig import amateur

RELEASED = "6ceffae"
TARGET, START = "TEVEL2-3", "2026-04-27T03:40:50"
_SLEW_S, _SPELL_S = 30, 60
_SERVICE_NICE = -10


def _released(folder):
    """Return the command that runs the last release."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASED, "src"], capture_output=True)
    if archive.returncode:
        pytest.skip(f"needs the commit {RELEASED}")
    subprocess.run(["tar", "-xC", folder], input=archive.stdout, check=True)
    for source in folder / "src", ROOT / "src":  # compiling at the start would cost memory
        compileall.compile_dir(source, quiet=1)
    return ["env", f"PYTHONPATH={folder / 'src'}", *SKYROTOR]


def _tracking(stack, folder, **options):
    folder.mkdir()
    names = "rotctld", "easycomm", "gs232", "web"
    tables = {name: {"listen": f"127.0.0.1:{free_port()}"} for name in names}
    serial = stack.enter_context(contextlib.closing(PseudoTerminal()))
    tables |= {"serial": {"port": serial.path}, "elements": amateur()}
    daemon = stack.enter_context(Daemon(folder, "--start-time", START, **tables | options))
    assert daemon.say(f"track {TARGET}").startswith("ok")
    return daemon


def _apprise_cost(url):
    """Return its CPU time and its peak memory, for one message."""
    order = f'{{"URL 1": ["{url}", {{"title": "a", "body": "b", "level": "info"}}]}}'
    script = (
        "from skyrotor.features.alerts.apprise_process import main; import time; main(); "
        "print(time.process_time(), open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    said = subprocess.check_output([sys.executable, "-c", script], input=order, text=True).split()
    return float(said[-2]), int(said[-1]) * 1024 / 1e6


def _cost(folder):
    fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    with contextlib.ExitStack() as stack:
        broker, inbox = stack.enter_context(Mosquitto(folder)), stack.enter_context(Inbox())
        watcher, web = stack.enter_context(Watcher(broker)), f"127.0.0.1:{free_port()}"
        on = {"mqtt": broker.table, "alerts": {"urls": [inbox.url()]}, "web": {"listen": web}}
        daemons = [
            _tracking(stack, folder / "old", program=_released(folder)),
            _tracking(stack, folder / "none", history={"keep_days": 0}),
            _tracking(stack, folder / "all", **on),
            _tracking(stack, folder / "usual"),
        ]
        assert daemons[2].say("alert test").startswith("ok")
        time.sleep(_SLEW_S)
        pids = [(daemon.process.pid, daemon.step_pid) for daemon in daemons]
        before_s, began_s, memory_mb = [cpu_s(*one) for one in pids], time.monotonic(), []
        for _ in range(_SPELL_S // 15):
            assert b"skyrotor_error_degrees" in fetch(f"http://{web}/metrics").read()
            time.sleep(15)
            memory_mb.append([resident_mb(*one) for one in pids])
        used = (np.array([cpu_s(*one) for one in pids]) - before_s) / (time.monotonic() - began_s)
        assert [daemon.status()["mode"] for daemon in daemons] == ["tracking"] * 4
        assert len(watcher.texts("skyrotor/status")) > _SPELL_S / 6
        apprise_s, apprise_mb = _apprise_cost(inbox.url())
    old_mb, none_mb, all_mb, usual_mb = np.max(memory_mb, axis=0)
    peer = f"last release: {old_mb:.1f} MB"
    yield Row("Memory, all off", f"{none_mb:.1f} MB", peer, "3 MB more", none_mb <= old_mb + 3)
    yield Row("Memory, with only the history", f"{usual_mb:.1f} MB")
    yield Row("Memory, all on", f"{all_mb:.1f} MB", "", "115 MB", all_mb <= 115)
    peer = f"all off: {used[1]:.1%}; last release: {used[0]:.1%}"
    yield Row("CPU tracking, all on", f"{used[2]:.1%} of a core", peer, "5%", used[2] <= 0.05)
    yield Row("Apprise, while it sends", f"{apprise_mb:.0f} MB, {apprise_s:.1f} s of CPU")


def _timed_daemon(config, pipe):
    async def note_ticks(station):
        pipe.send(None)
        station.obey(Track(TARGET), Sender("benchmark"))
        while not pipe.poll():
            await asyncio.sleep(0.2)
        with contextlib.suppress(PermissionError):
            for thread in Path("/proc/self/task").iterdir():
                os.setpriority(os.PRIO_PROCESS, int(thread.name), _SERVICE_NICE)
        ticks, tick = [], station.tick

        def noted_tick():
            began_s = time.monotonic()
            tick()
            ticks.append((began_s, time.monotonic() - began_s))

        station.tick, end_s = noted_tick, time.monotonic() + _SPELL_S
        for number in itertools.takewhile(lambda _: time.monotonic() < end_s, itertools.count()):
            station.publish(Slipped(station.now().utc_s, "azimuth", 0.5))
            if number % 200 == 0:
                station.publish(Homed(station.now().utc_s, "azimuth", 3.0, steps_were_lost=True))
            await asyncio.sleep(0.1)
        pipe.send((ticks, station.status.mode, " ".join(station.status.warnings)))

    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    run_daemon(config, START, companion=note_ticks)


def _start_timed(stack, folder, alerts):
    folder.mkdir()
    context, broker = multiprocessing.get_context("spawn"), stack.enter_context(Mosquitto(folder))
    config = write_config(folder, elements=amateur(), mqtt=broker.table, alerts=alerts)
    ours, theirs = context.Pipe()
    daemon = context.Process(target=_timed_daemon, args=(config, theirs))
    daemon.start()
    theirs.close()
    stack.callback(daemon.join)
    stack.callback(daemon.terminate)
    ours.recv()
    return daemon, broker, ours


def _figures(ticks):
    """Return the 99th percentile of the ticks' slips in ms, and the figures in words."""
    began_s, took_s = np.array(ticks).T
    slips_ms = 1000 * np.abs(np.diff(began_s) - 0.1)
    p99_ms = np.percentile(slips_ms, 99)
    longest = f"longest tick {1000 * took_s.max():.1f} ms"
    return p99_ms, f"p99 {p99_ms:.1f}, worst {slips_ms.max():.1f} ms; {longest}"


def _delay(folder):
    with contextlib.ExitStack() as stack:
        inbox = stack.enter_context(Inbox())
        silent = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        hung = {
            "urls": [f"json://127.0.0.1:{silent.getsockname()[1]}?rto=600"],
            "command": ["sleep", "600"],
        }
        *_, well = _start_timed(
            stack, folder / "well", {"urls": [inbox.url()], "command": ["true"]}
        )
        daemon, broker, ill = _start_timed(stack, folder / "ill", hung)
        time.sleep(10)
        broker.process.send_signal(signal.SIGSTOP)
        resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (0, 0))
        for pipe in well, ill:
            pipe.send(None)
        (well_ticks, *well_state), (ill_ticks, mode, warnings) = well.recv(), ill.recv()
        assert any("Steps were lost" in post["title"] for post in inbox.posts)
    assert well_state == ["tracking", ""], well_state
    assert mode == "tracking"
    for trouble in "MQTT broker", "did not answer within", "did not end within", "File too large":
        assert trouble in warnings, warnings
    (well_ms, peer), (ill_ms, result) = _figures(well_ticks), _figures(ill_ticks)
    what = "Tick's slip with a hung broker, hung notifiers and a full disk"
    yield Row(what, result, f"all well: {peer}", "p99 within 2 ms of that", ill_ms <= well_ms + 2)


def run():
    with tempfile.TemporaryDirectory() as folder:
        return [*_cost(Path(folder)), *_delay(Path(folder))]
