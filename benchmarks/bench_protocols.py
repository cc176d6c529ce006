"""How soon a position query over rotctld's protocol is answered, beside Hamlib's `rotctld -m 1`.

The real daemon runs the simulated rotator at its default gearing and speed, and both axes slew
throughout. Times run from sending `p` to receiving the whole reply, on loopback.
Planning: one client asks every 5 ms, while passes are planned back to back with `plan`. Hamlib
is then asked beside that same load, which shows what the kernel alone costs.
50 clients: each asks ten times a second, ten times as often as real ones do, at its own phase.
Flood: one client asks every 5 ms, while four others send positions as fast as they are taken.
"""

import contextlib
import itertools
import selectors
import shutil
import socket
import subprocess
import threading
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.table import Row
from tests.support.daemon import Daemon, free_port, wait_for
from tests.support.rig import amateur

SECONDS = 6
TARGET_MS = 5  # for the load of clients; under planning, the figure is only reported
CASES = ("slewing and planning", "slewing, 50 clients", "slewing, beside four floods")
SATELLITES = ("61782", "61764", "44909", "25544")  # the first three have passes that need a search
SLEW = b"P 440 175\n"


def connect(port: int) -> socket.socket:
    client = socket.create_connection(("127.0.0.1", port), 30)
    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return client


def poll(port: int, count: int, every_s: float) -> np.ndarray:
    """Return each reply's delay in milliseconds. A client never has two questions open."""
    delays_s, asked_s = [], {}
    with contextlib.ExitStack() as stack, selectors.SelectSelector() as selector:
        clients = [stack.enter_context(connect(port)) for _ in range(count)]
        for client in clients:
            client.sendall(b"p\n")
            client.recv(100)
            selector.register(client, selectors.EVENT_READ)
        turns, due_s = itertools.cycle(clients), time.perf_counter()
        end_s = due_s + SECONDS
        while (now_s := time.perf_counter()) < end_s or asked_s:
            if now_s >= due_s:
                due_s = max(due_s + every_s / count, now_s)
                if now_s < end_s and (client := next(turns)) not in asked_s:
                    asked_s[client] = time.perf_counter()
                    client.sendall(b"p\n")
            for key, _ in selector.select(due_s - time.perf_counter()):
                assert key.fileobj.recv(100).count(b"\n") == 2
                delays_s.append(time.perf_counter() - asked_s.pop(key.fileobj))
    return np.array(delays_s) * 1000


@contextlib.contextmanager
def meanwhile(step, threads: int = 1):
    done = threading.Event()

    def repeat():
        while not done.is_set():
            step()

    workers = [threading.Thread(target=repeat) for _ in range(threads)]
    for worker in workers:
        worker.start()
    try:
        yield
    finally:
        done.set()
        for worker in workers:
            worker.join()


def flood(port: int) -> None:
    with connect(port) as client, client.makefile("rb") as replies:
        client.sendall(SLEW * 1000)
        assert len(replies.read(7000)) == 7000


@contextlib.contextmanager
def hamlib():
    port = free_port()
    command = ["rotctld", "-m", "1", "-T", "127.0.0.1", "-t", str(port)]

    def listens():
        with contextlib.suppress(ConnectionError), connect(port):
            return True

    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(listens)
            time.sleep(0.3)  # it can drop a client that connects just as another leaves
            yield port
        finally:
            process.terminate()


def measure_hamlib(clients: int, every_s: float, load: str) -> str:
    if not shutil.which("rotctld"):
        return "rotctld is not installed"
    with hamlib() as port:
        return f"`rotctld -m 1`, {load}: {percentiles(poll(port, clients, every_s))}"


def measure(folder: Path) -> tuple[list[np.ndarray], list[str]]:
    port, names, replies = free_port(), itertools.cycle(SATELLITES), []
    with Daemon(
        folder,
        "--start-time",
        "2026-04-27T02:00",
        elements=amateur(),
        elevation={"max_deg": 180},
        rotctld={"listen": f"127.0.0.1:{port}"},
    ) as daemon:
        with connect(port) as client:
            client.sendall(SLEW)
            assert client.recv(100) == b"RPRT 0\n"
        with meanwhile(lambda: replies.append(daemon.say(f"plan {next(names)}")), threads=3):
            delays = [poll(port, 1, 0.005)]
            peers = [measure_hamlib(1, 0.005, "beside that load")]
        assert replies
        assert all(reply.splitlines()[-1].startswith("ok") for reply in replies), replies[-1]
        delays.append(poll(port, 50, 0.1))
        with meanwhile(lambda: flood(port), threads=4):
            delays.append(poll(port, 1, 0.005))
        status = daemon.status()
        assert status["azimuth_axis"]["moving"], status
        assert status["elevation_axis"]["moving"], status
    return delays, [*peers, measure_hamlib(50, 0.1, "alone"), ""]


def percentiles(delays_ms: np.ndarray) -> str:
    return "p50 {:.2f} ms, p99 {:.2f} ms".format(*np.percentile(delays_ms, [50, 99]))


def run() -> list[Row]:
    with TemporaryDirectory() as folder:
        ours, peers = measure(Path(folder))
    rows = []
    for case, delays_ms, peer in zip(CASES, ours, peers, strict=True):
        met = bool(np.percentile(delays_ms, 99) <= TARGET_MS)
        target = () if "planning" in case else (f"p99 within {TARGET_MS} ms", met)
        rows.append(Row(f"Position query, {case}", percentiles(delays_ms), peer, *target))
    return rows
