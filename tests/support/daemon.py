"""The installed program, and the real daemon with its real step process."""

import contextlib
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
import time
import tty
from pathlib import Path

from skyrotor.cli.commands.ctl import send
from skyrotor.drive.simulator.shaft import read_shaft_angles
from skyrotor.state.folder import SHAFT_FILE
from tests.support.configs import write_config

SKYROTOR = [sys.executable, "-m", "skyrotor"]


def skyrotor(*arguments, **options):
    """Run the command to its end. No run may ever show a traceback."""
    command = [*SKYROTOR, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert "Traceback" not in result.stderr, result.stderr
    return result


def wait_for(condition, timeout_s=20):
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "waited in vain"
        time.sleep(0.02)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def is_running(pid):
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


class Daemon:
    """`with Daemon(folder, azimuth={...}) as daemon`. The test plays systemd's part.

    A `patient` one does not take a pause of either process for a fault.
    """

    def __init__(
        self, folder, *arguments, patient=False, watchdog_s=10, program=SKYROTOR, **tables
    ):
        self._program = program
        self._watchdog_us = str(round(watchdog_s * 1e6))  # by default, the unit's
        self.folder, self.arguments, self.patient = folder, arguments, patient
        self.config = write_config(folder, **tables)

    def start(self):
        self._notices = tempfile.TemporaryDirectory()
        self.systemd = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.systemd.bind(f"{self._notices.name}/notify")
        environment = {
            "NOTIFY_SOCKET": self.systemd.getsockname(),
            "WATCHDOG_USEC": self._watchdog_us,
        }
        if self.patient:
            paths = str(Path(__file__).with_name("patient")), os.environ.get("PYTHONPATH")
            environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(
                [*self._program, "run", "--config", self.config, *map(str, self.arguments)],
                stderr=log,
                env=os.environ | environment,
            )
        wait_for(lambda: "READY=1" in self.notices() or self.process.poll() is not None, 60)
        assert self.process.poll() is None, self.log
        pid = self.process.pid
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        self.step_pid = int(children[0]) if children else None  # rotctld needs no step process
        return self

    def stop(self, how=signal.SIGTERM):
        """Return the exit status, once both processes are gone."""
        self.process.send_signal(how)
        self.process.send_signal(signal.SIGCONT)
        status = self.process.wait(60)
        wait_for(lambda: not is_running(self.step_pid))
        self.systemd.close()
        self._notices.cleanup()
        return status

    __enter__ = start

    def __exit__(self, *_):
        self.stop()
        assert "Traceback" not in self.log, self.log

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def notices(self):
        """What systemd was told since the last call."""
        heard = []
        while select.select([self.systemd], [], [], 0)[0]:
            heard.append(self.systemd.recv(4096).decode())
        return heard

    def say(self, line):
        return send(self.config, line)["reply"]

    def status(self):
        return send(self.config, "status")["status"]

    def shafts(self):
        """The simulated shafts' true angles, read past the daemon."""
        return read_shaft_angles(self.folder / "state" / SHAFT_FILE)

    def wait_for_shafts(self, azimuth_deg, elevation_deg, within_deg=0.02):
        def there():
            azimuth, elevation = self.shafts()
            return max(abs(azimuth - azimuth_deg), abs(elevation - elevation_deg)) <= within_deg

        wait_for(there)

    def wait_until_on_target(self, within_deg):
        """It must also stay there a while, as uneven ticks make a fast slew overshoot a little."""
        near_at_s = []  # the times of the latest unbroken run of readings that were near

        def has_settled():
            is_near = self.status()["tracking"]["error_deg"] < within_deg
            near_at_s[:] = [*near_at_s, time.monotonic()] if is_near else []
            return len(near_at_s) >= 10 and near_at_s[-1] - near_at_s[0] > 0.6

        wait_for(has_settled, 60)

    def wait_for_rest(self):
        axes = ("azimuth_axis", "elevation_axis")
        wait_for(lambda: not any(self.status()[axis]["moving"] for axis in axes))


class PseudoTerminal:
    """Give the daemon `path` as its serial port, and be whatever is plugged into it."""

    def __init__(self):
        self.master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.path = os.ttyname(self._slave)

    def close(self):
        os.close(self.master)
        os.close(self._slave)

    def write(self, data):
        while data:
            data = data[os.write(self.master, data) :]

    def read(self, timeout_s):
        ready = select.select([self.master], [], [], timeout_s)[0]
        return os.read(self.master, 65536) if ready else b""

    def ask(self, typed):
        """Type, and return everything up to the end of a console reply."""
        self.write(typed)
        heard = b""
        while not (heard.endswith(b"\n") and heard.splitlines()[-1].startswith((b"ok", b"error"))):
            more = self.read(20)
            assert more, f"no end to the reply {heard!r}"
            heard += more
        return heard.decode()
