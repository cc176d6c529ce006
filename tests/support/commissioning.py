"""A wrongly built rotator, and a builder who puts its config right by docs/guides/commissioning.md.

The builder has a serial terminal, the config file and a protractor good to 0.5°, and never
restarts. The station runs on the virtual clock, behind a real pseudo-terminal.
"""

import os
import random
import re
import select
import tomllib
import tty
from concurrent.futures import Future
from functools import partial

import numpy as np

from skyrotor.config.interfaces import SerialConfig
from skyrotor.config.load import load_config
from skyrotor.daemon.file_watcher import FileWatcher, WatchedFiles
from skyrotor.jobs import InlineWorker
from skyrotor.remote.protocols.peer import Peer
from skyrotor.remote.transports.serial_port import serial_dialect
from skyrotor.state.position import load_starts
from skyrotor.state.storage import Storage
from skyrotor.station.commands import Sender
from tests.support.configs import write_config
from tests.support.rig import Rig

TRAVEL_DEG = {"azimuth": 450, "elevation": 90}
# Coarse and quick, which is cheap to simulate: 10 steps a degree.
BELIEVED = {"gear_ratio": 4.5, "microsteps": 4, "max_speed_deg_s": 40, "max_accel_deg_s2": 80}
READINGS = {"azimuth": 12, "elevation": 4}  # each way


def wrong_build(seed):
    """Return the config's tables. A third of the rotators have home switches."""
    dice = random.Random(seed)
    truths = {
        name: {
            "gear_ratio": BELIEVED["gear_ratio"] * dice.uniform(0.9, 1.1),
            "microsteps": dice.choice([2, 4, 8, 16]),
            "invert_dir": dice.random() < 0.5,
            "backlash_deg": dice.uniform(0, 2),
        }
        for name in TRAVEL_DEG
    }
    homes = ({"home_pin": 5}, {"home_pin": 6}) if seed % 3 == 0 else ({}, {})
    axes = {name: BELIEVED | home for name, home in zip(TRAVEL_DEG, homes, strict=True)}
    return axes | {"simulator": truths}


class SerialLine:
    """A pseudo-terminal, with the station's end served in step with the virtual clock."""

    def __init__(self, rig):
        self._rig = rig
        self._terminal, self._port = os.openpty()
        tty.setraw(self._port)
        config = SerialConfig(port=os.ttyname(self._port))
        self._dialect = serial_dialect(config, Peer(rig.station, Sender("serial")))

    def close(self):
        os.close(self._terminal)
        os.close(self._port)

    def ask(self, line):
        os.write(self._terminal, f"{line}\r".encode())
        typed = _read(self._port, lambda heard: heard.endswith(b"\r"))
        for output in self._dialect.feed(typed, self._rig.drive.now_s):
            while isinstance(output, Future) and not output.done():
                self._rig.tick()
            os.write(self._port, output.result() if isinstance(output, Future) else output)
        last_line = re.compile(rb"(?m)^(ok|error).*\n\Z")
        return _read(self._terminal, last_line.search).decode().replace("\r", "")


def _read(fd, is_whole):
    heard = b""
    while not is_whole(heard):
        assert select.select([fd], [], [], 20)[0], heard
        heard += os.read(fd, 65536)
    return heard


class Builder:
    def __init__(self, folder, seed):
        self._folder, self._dice = folder, random.Random(f"protractor {seed}")
        self.tables = wrong_build(seed)
        path = write_config(folder, **self.tables)
        config = load_config(path)
        (folder / "state").mkdir()
        files = WatchedFiles(path, config)
        storage = Storage.open(config, load_starts(config), InlineWorker())
        watcher = {"files": partial(FileWatcher, files)}
        self._rig = Rig(files.findings.setup, storage=storage, features=watcher)
        self.line = SerialLine(self._rig)
        self.last_replies = {}

    def true_deg(self, name):
        return self._rig.shafts[name == "elevation"]

    def protractor(self, name):
        return round(self.true_deg(name) + self._dice.uniform(-0.495, 0.495), 2)

    def say(self, line):
        """Type a command, and wait until the antenna is at rest."""
        reply = self.line.ask(line)
        assert reply.splitlines()[-1].startswith("ok"), (line, reply)
        self.wait()
        return reply

    def wait(self):
        assert self._rig.drive.now_s < 3600, "the builder is going round in circles"
        self._rig.run(0.3)
        while not all(axis.settled for axis in self._rig.controller.rotator.axes.values()):
            self._rig.tick()

    def paste(self, name, reply):
        lines = re.findall(r"(?m)^  (\w+ = .*)", reply)
        self.tables[name] = self.tables[name] | tomllib.loads("\n".join(lines))
        write_config(self._folder, **self.tables)
        assert "estart" not in self.say("reload")

    def commission(self):
        self.wait()
        if "fault" in self.line.ask("status"):  # homing has gone the wrong way
            self.say("clear")
        for name in TRAVEL_DEG:
            self._declare(name)
        for name, travel_deg in TRAVEL_DEG.items():
            self._find_direction(name)
            self._measure_roughly(name)
            self._measure_finely(name, travel_deg)
        if "home_pin" in self.tables["azimuth"]:
            self.say("home")

    def _declare(self, name):
        self.say(f"position {name[:2]} {max(self.protractor(name), 0)}")

    def _find_direction(self, name):
        """A degree at a time, as the hard stop is near if it turns the wrong way."""
        mark_deg = self.protractor(name)
        if mark_deg < -1:  # homing has backed off its switch the wrong way, as its fault suggests
            self.paste(name, "  invert_dir = true")
            return
        self.say(f"measure {name[:2]} start")
        while abs(turned_deg := self.protractor(name) - mark_deg) < 2.5:
            self.say(f"jog {name[:2]} +1")
        if "invert_dir" in (reply := self.say(f"measure {name[:2]} {turned_deg:.2f}")):
            self.paste(name, reply)

    def _measure_roughly(self, name):
        self._declare(name)
        while self.protractor(name) < 3:
            self.say(f"jog {name[:2]} +2")
        self.say(f"measure {name[:2]} start")
        mark_deg = self.protractor(name)
        while (turned_deg := self.protractor(name) - mark_deg) < 30:
            self.say(f"jog {name[:2]} +10")
            self._declare(name)  # or the count could run out of travel before the shaft does
        self.paste(name, self.say(f"measure {name[:2]} {turned_deg:.2f}"))

    def _measure_finely(self, name, travel_deg):
        """Out and back over most of the travel. The count is put right in the middle of it."""
        stops_deg = np.linspace(0.1, 0.9, READINGS[name] + 1) * travel_deg
        self._go(name, stops_deg[0] - 5)
        self._go(name, stops_deg[0])
        self.say(f"measure {name[:2]} start")
        mark_deg = self.protractor(name)
        for number, stop_deg in enumerate([*stops_deg[1:], *stops_deg[-2::-1]], 1):
            self._go(name, stop_deg)
            reading_deg = self.protractor(name) - mark_deg
            reply = self.line.ask(f"measure {name[:2]} {reading_deg:.2f}")
            assert "error" not in reply, reply
            if number == READINGS[name] // 2:
                self._declare(name)
        self.last_replies[name] = reply
        self.paste(name, reply)

    def _count_deg(self, name):
        last_line = self.line.ask("status").splitlines()[-1]
        return float(re.findall(r"-?\d+\.\d+", last_line)[name == "elevation"])

    def _go(self, name, angle_deg):
        self.say(f"jog {name[:2]} {angle_deg - self._count_deg(name):+.2f}")

    def worst_error_deg(self):
        """Go to each end and the middle from both sides, and see where the shafts really are."""
        errors_deg = []
        for name, travel_deg in TRAVEL_DEG.items():
            for angle_deg in 0.2, travel_deg / 2, travel_deg - 0.2, travel_deg / 2, 0.2:
                self._go(name, angle_deg)
                errors_deg.append(abs(self.true_deg(name) - angle_deg))
        return max(errors_deg)
