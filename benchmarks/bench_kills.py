"""Killing the real daemon at 100 random moments. Takes about 5 minutes.

Each round gives a move, and sends SIGKILL to the daemon alone or to both its processes: in mid-
move, within the write that precedes the move or follows it, or at rest. One round in five kills
it as it starts. The stored position is then opened and set against the simulated shafts.
"""

import contextlib
import os
import random
import signal
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.table import Row
from skyrotor.config.load import load_config
from skyrotor.state.position import load_starts
from tests.support.configs import FAST
from tests.support.daemon import SKYROTOR, Daemon

ROUNDS = 100


def _kill_once(daemon, dice):
    if dice.random() < 0.2:
        command = [*SKYROTOR, "run", "--config", daemon.config]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            time.sleep(dice.uniform(0.1, 0.8))
            process.kill()
        time.sleep(0.3)
        return
    daemon.start()
    if daemon.status()["fault"]:
        for axis, angle_deg in zip(("az", "el"), daemon.shafts(), strict=True):
            daemon.say(f"position {axis} {angle_deg:.4f}")
    assert daemon.say(f"goto {dice.uniform(0, 20):.2f} {dice.uniform(0, 20):.2f}").startswith("ok")
    time.sleep(dice.choice([dice.uniform(0, 0.15), dice.uniform(0, 1), dice.uniform(2.4, 3.8)]))
    both = [daemon.process.pid, daemon.step_pid]
    for pid in dice.choice([both[:1], both, both[::-1]]):
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    daemon.stop()


def run():
    dice, unreadable, trusted, wrong = random.Random(1), 0, 0, 0
    with tempfile.TemporaryDirectory() as folder:
        daemon = Daemon(Path(folder), azimuth=FAST, elevation=FAST)
        daemon.start().stop()
        for _ in range(ROUNDS):
            _kill_once(daemon, dice)
            starts = load_starts(load_config(daemon.config))
            if "damaged" in (starts[0].doubt or ""):
                unreadable += 1
                continue
            off = [
                abs(a.angle_deg - true)
                for a, true in zip(starts, daemon.shafts(), strict=True)
                if not a.doubt
            ]
            trusted += bool(off)
            wrong += max(off, default=0) > 0.01
    result = f"{unreadable} files unreadable; {wrong} wrong of the {trusted} positions trusted"
    met = trusted > 0 and not (unreadable or wrong)
    return [Row(f"Killed at {ROUNDS} random moments", result, "", "none", met)]
