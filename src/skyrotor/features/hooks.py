"""The user's own programs, run as a scheduled pass begins and ends."""

import contextlib
import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from skyrotor.config.schedule import ScheduleConfig
from skyrotor.errors import printable
from skyrotor.sky.times import iso_time
from skyrotor.station.clock import Instant
from skyrotor.station.events import Event, InCharge, PassBegan, PassEnded
from skyrotor.station.feature import Feature, Host

log = logging.getLogger("skyrotor")

_MOST_AT_ONCE = 8
_GRACE_S = 2.0
_NICER_BY = 10  # so that a busy recorder does not hold up the tick
# With these, a program could feed the service's watchdog in the tick's place.
_OURS_ALONE = ("NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID")


class Hooks(Feature):
    def __init__(self, host: Host, programs: "Programs") -> None:
        self._host = host
        self._programs = programs
        self._schedule: ScheduleConfig | None = None  # as it was when the present pass began
        self._variables: dict[str, str] = {}

    def tick(self, now: Instant) -> None:
        if self._schedule and self._schedule.on_set and self._host.setup.config.radio:
            self._note_channel()  # by the time the pass has ended, the radio has left it

    def hear(self, event: Event) -> None:
        if isinstance(event, PassBegan) and event.in_charge is InCharge.SCHEDULE:
            self._schedule, self._variables = self._host.setup.config.schedule, _variables(event)
            self._note_channel()
            self._run("rise")
        elif isinstance(event, PassEnded):
            self._run("set")
            self._schedule = None

    def close(self) -> None:
        self._programs.close()

    def _note_channel(self) -> None:
        status = self._host.status
        if (radio := status.radio) and status.target == self._variables["SKYROTOR_TARGET"]:
            self._variables |= {
                "SKYROTOR_CHANNEL": radio.channel or "",
                "SKYROTOR_DOWNLINK_HZ": str(radio.satellite_downlink_hz or ""),
                "SKYROTOR_UPLINK_HZ": str(radio.satellite_uplink_hz or ""),
                "SKYROTOR_MODE": radio.mode or "",
            }

    def _run(self, event: str) -> None:
        if (schedule := self._schedule) is None:
            return
        if argv := (schedule.on_rise if event == "rise" else schedule.on_set):
            variables = self._variables | {"SKYROTOR_EVENT": event}
            self._programs.run(argv, variables, schedule.command_timeout_s)


def _variables(began: PassBegan) -> dict[str, str]:
    return {
        "SKYROTOR_TARGET": began.target,
        "SKYROTOR_NORAD_ID": str(began.norad_id or ""),
        "SKYROTOR_RISE": iso_time(began.time_s),
        "SKYROTOR_SET": iso_time(began.ends_s),
        "SKYROTOR_DURATION_S": f"{began.ends_s - began.time_s:.0f}",
        "SKYROTOR_PEAK_ELEVATION_DEG": f"{began.peak_elevation_deg:.1f}",
    }


class Programs:
    """Each program is started and awaited in a thread of its own, so the tick never waits."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._threads: list[threading.Thread] = []
        self._closing = threading.Event()

    def run(self, argv: Sequence[str], variables: dict[str, str], timeout_s: float) -> None:
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        if len(self._threads) >= _MOST_AT_ONCE:
            log.warning(
                "%s was not started, as %d such programs still run. "
                "Lower schedule.command_timeout_s.",
                printable(argv[0]),
                _MOST_AT_ONCE,
            )
            return
        thread = threading.Thread(target=self._see_through, args=(argv, variables, timeout_s))
        self._threads.append(thread)
        thread.start()

    def close(self) -> None:
        """Give what still runs a moment to finish, then end it."""
        self._closing.set()
        for thread in self._threads:
            thread.join()

    def _see_through(self, argv: Sequence[str], variables: dict[str, str], limit_s: float) -> None:
        name = printable(argv[0])
        environment = {k: v for k, v in os.environ.items() if k not in _OURS_ALONE} | variables
        try:
            with ThreadPoolExecutor(1) as starter:
                process = starter.submit(_start_nicely, argv, self._folder, environment).result()
        except OSError as error:
            log.warning("Cannot run %s: %s. Check [schedule] in the config.", name, error.strerror)
            return
        while limit_s > 0 and not self._closing.is_set() and not _ends(process, min(limit_s, 0.5)):
            limit_s -= 0.5
        if _ends(process, _GRACE_S if limit_s > 0 else 0):
            if process.returncode:
                log.warning("%s failed with status %d.", name, process.returncode)
            return
        why = "skyrotor is stopping" if limit_s > 0 else "schedule.command_timeout_s has passed"
        log.warning("Ending %s, as %s.", name, why)
        for ending in (signal.SIGTERM, signal.SIGKILL):
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, ending)
            _ends(process, _GRACE_S)


def _start_nicely(
    argv: Sequence[str], folder: Path, environment: dict[str, str]
) -> subprocess.Popen[bytes]:
    """On Linux, niceness is a thread's own, is inherited, and cannot be undone: use a spare one."""
    if sys.platform == "linux":
        os.nice(_NICER_BY)
    # In a session of its own, the kernel's autogroups would give it an equal share after all.
    return subprocess.Popen(
        argv, stdin=subprocess.DEVNULL, stdout=2, cwd=folder, env=environment, process_group=0
    )


def _ends(process: subprocess.Popen[bytes], within_s: float) -> bool:
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(within_s)
    return process.returncode is not None
