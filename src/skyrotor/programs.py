"""How the daemon starts and ends another program, and how a message names one."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from skyrotor.errors import printable

_NICER_BY = 10  # the service runs at -10, and a busy program must not hold up its tick
# With these, a program could feed the service's watchdog in the tick's place.
_OURS_ALONE = ("NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID")


def program_name(argv: Sequence[str]) -> str:
    """Leave out the arguments, which may be secret, also if all was written as one string."""
    name, _, arguments = argv[0].strip().partition(" ")
    return printable(name) + " ..." * bool(arguments)


def start_program(
    argv: Sequence[str],
    folder: Path,
    variables: Mapping[str, str],
    *,
    stdin: int = subprocess.DEVNULL,
    stdout: int,
    stderr: int | None = None,
) -> subprocess.Popen[bytes]:
    """Start it in a process group of its own, at a lower priority. This waits for the disk."""
    environment = {k: os.fsencode(v) for k, v in os.environ.items() if k not in _OURS_ALONE}
    # Always in UTF-8, as the locale's encoding may lack a name's letters.
    environment |= {name: value.encode(errors="replace") for name, value in variables.items()}

    def start() -> subprocess.Popen[bytes]:
        if sys.platform == "linux":
            os.nice(_NICER_BY)
        # In a session of its own, the kernel's autogroups would give it an equal share after all.
        return subprocess.Popen(
            argv,
            stdin=stdin,
            stdout=stdout,
            stderr=stderr,
            cwd=folder,
            env=environment,
            process_group=0,
        )

    # On Linux, niceness is a thread's own, is inherited, and cannot be undone: use a spare one.
    with ThreadPoolExecutor(1) as starter:
        return starter.submit(start).result()


def end_program(process: subprocess.Popen[bytes], grace_s: float) -> None:
    """Ask it and whatever it has started to end, then kill them. Each step may take `grace_s`."""
    for ending in (signal.SIGTERM, signal.SIGKILL):
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, ending)
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(grace_s)
