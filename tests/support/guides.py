"""Follows a page of the manual from top to bottom, on the simulator and a virtual clock.

    python -m tests.support.guides PAGE...    # writes the true output into each page

A page begins at `START`, with the config of `skyrotor init --site FN20rh` unless it runs `init`.

- A `toml` block is added to the config, key by key.
- In a `console` block, a line is `$ skyrotor ...`, `> WORDS` for the console, `# 20 seconds later`
  (or minutes, or hours), or what the line before it prints. In that, `...` stands for any text.
- An `sh` block is not run, but `systemctl restart skyrotor` in it restarts the station.
- A comment does what the reader would do by hand: `<!-- config TOML -->`, `<!-- say WORDS -->`,
  `<!-- file NAME`, then its lines and `-->`, `<!-- wait 20 seconds -->` or `<!-- at TIME -->`.
  `<!-- aside -->` leaves the next `toml` block out of the config.
  `<!-- restart -->` stops the station until it is next needed, so that a long wait is free.
  `<!-- tracker NAME for 20 seconds -->` sends that target's direction each second, as over rotctld.
  `<!-- press emergency_stop -->` and `<!-- free emergency_stop -->` work a switch.

Downloads give made-up orbits under well-known names. Radios and meters are simulated, whatever
their addresses. No program of the user's is started, and no connection is made.
"""

import contextlib
import io
import json
import math
import os
import re
import socket
import sys
import tempfile
import time
import tomllib
from functools import partial
from pathlib import Path
from unittest import mock

from skyrotor.catalog.downloads import fetch
from skyrotor.cli import daemon_link
from skyrotor.config.drive_settings import parked_machine
from skyrotor.config.load import load_config
from skyrotor.daemon.downloads import Downloads
from skyrotor.daemon.file_watcher import FileWatcher, WatchedFiles
from skyrotor.daemon.virtual import VirtualStation
from skyrotor.drive.settings import Simulation
from skyrotor.errors import SkyrotorError
from skyrotor.features.table import features_for
from skyrotor.jobs import InlineWorker
from skyrotor.remote.protocols.announcements import Watcher
from skyrotor.remote.protocols.console import answer
from skyrotor.remote.protocols.peer import Peer
from skyrotor.sky.look import look
from skyrotor.state.position import load_starts, parked
from skyrotor.state.storage import Storage
from skyrotor.station.commands import Sender
from skyrotor.station.status import as_json
from tests.support.alerts import Phone
from tests.support.commands import command
from tests.support.configs import write_tables
from tests.support.made_up import well_known
from tests.support.rig import utc

START = "2026-04-27T12:00"
_PART = re.compile(r"(?ms)^( *)```(\w*)\n(.*?)^\1```$|<!-- *(\w+)(.*?)-->")
_TYPED = re.compile(r"(?m)^(?=\$ |> |# \d+ \w+ later$)")
_SECONDS = {"second": 1, "minute": 60, "hour": 3600}
_TAKEN_UP_S = 1.5  # after an edit of the config


class _Station(VirtualStation):
    """The daemon's own parts, with its stored state and its watch on the files."""

    def __init__(self, config_path, start_utc_s, shafts_deg):
        config = load_config(config_path)
        Path(config.state_dir).mkdir(exist_ok=True)
        files, machine, starts = WatchedFiles(config_path, config), parked_machine(config), None
        if shafts_deg and not config.through_rotctld:
            axes = zip(machine.axes, shafts_deg, strict=True)
            machine = Simulation(tuple(type(one)(deg, one.backlash_deg) for one, deg in axes))
            starts = load_starts(config)
        self.storage = Storage.open(config, starts or parked(config), InlineWorker())
        features = _harmless(features_for(config, config_path))
        super().__init__(files.findings.setup, start_utc_s, machine, self.storage, features)
        self.station.add_feature("file watcher", lambda _: FileWatcher(files, self.station))
        self.station.add_feature("downloads", Downloads)
        self.printed = []
        self._watcher = Watcher(self.station, self.printed.append)

    def set_watch(self, on):
        self._watcher.switch(on)

    def set_echo(self, on):
        return "echo on" if on else "echo off"

    def ask(self, line):
        reply = answer(self.station, Sender("ctl"), line, self)
        while not reply.done():
            self.tick()
        self.tick()
        return reply.result()

    def wait(self, seconds):
        end_s, tick_s = self.drive.now_s + seconds, self.station.setup.tick_s
        while (ticks := math.ceil((end_s - self.drive.now_s) / tick_s - 1e-6)) > 0:
            self.advance(ticks)

    def follow_tracker(self, name, seconds):
        setup, peer = self.station.setup, Peer(self.station, Sender("rotctld 127.0.0.1"))
        for _ in range(round(seconds)):
            seen = look(setup.catalog.find(name), setup.site, self.clock.now().utc_s)
            assert peer.point(round(seen.azimuth_deg, 2), round(seen.elevation_deg, 2))
            self.wait(1)

    def close(self):
        self.controller.close()
        self.storage.close(self.drive.report())
        self.station.close()
        self.drive.close()


def _harmless(features):
    from skyrotor.features.signal.simulator import MockMeter

    stand_ins = {
        "radio": lambda make, host: make(host, simulated=True),
        "signal": lambda make, host: make(host, meter=MockMeter(host)),
        "alerts": lambda make, host: make(host, sending=Phone()),
    }
    return {
        name: partial(stand_ins[name], make) if name in stand_ins else make
        for name, make in features.items()
        if name not in ("hooks", "mqtt")
    }


class _ControlSocket:
    """What `ctl` takes for its connection to the daemon."""

    def __init__(self, station):
        self._station, self._replies = station, io.BytesIO()

    def makefile(self, mode):
        return self._replies

    def sendall(self, line):
        reply = self._station.ask(line.decode())
        status = as_json(self._station.station.status)
        result = {"ok": reply.ok, "reply": reply.text, "status": status, "watch": None}
        self._replies.write(json.dumps(result).encode())
        self._replies.seek(0)

    def close(self):
        pass


class _Reader:
    def __init__(self, folder):
        self._folder, self._config = folder, folder / "config.toml"
        self._station = None
        self._idle_s = utc(START)  # the time, while no station runs
        self._shafts_deg = None
        self._aside = False

    def now_s(self):
        return self._station.clock.now().utc_s if self._station else self._idle_s

    def connect(self, _):
        if self._station is None:
            raise SkyrotorError("No daemon is running.")
        return _ControlSocket(self._station)

    def stop(self):
        if self._station:
            self._idle_s, self._shafts_deg = self.now_s(), self._station.shafts_deg
            self._station.close()
            self._station = None

    def follow(self, part):
        """Do what a block or a comment says. Return it with the output that it really gives."""
        indent, language, body, verb, rest = part.groups()
        if verb:
            self._do_unseen(verb, rest.strip(" "))
            return part[0]
        body = re.sub(f"(?m)^{indent}", "", body)
        if language == "toml":
            if not self._aside:
                self._configure(body)
            self._aside = False
        elif language == "sh" and "systemctl restart skyrotor" in body:
            self.stop()
        elif language == "console":
            body = "".join(map(self._type, filter(None, _TYPED.split(body))))
            return re.sub(r"(?m)^(?=.)", indent, f"```console\n{body}```")
        return part[0]

    def _do_unseen(self, verb, rest):
        match verb:
            case "config":
                self._configure(rest)
            case "say":
                reply = self._running().ask(rest)
                assert reply.ok, f"{rest}: {reply.text}"
            case "file":
                name, _, text = rest.partition("\n")
                (self._folder / name).write_text(text)
            case "wait":
                self._wait(_seconds(rest))
            case "at":
                self._wait(utc(rest) - self.now_s())
            case "tracker":
                name, _, lasting = rest.partition(" for ")
                self._running().follow_tracker(name, _seconds(lasting))
            case "press" | "free":
                self._running().drive.machine.switches[rest].forced = verb == "press"
            case "restart":
                self.stop()
            case "aside":
                self._aside = True
            case _:
                raise AssertionError(f"<!-- {verb} --> is not understood")

    def _type(self, entry):
        line, _, shown = entry.partition("\n")
        if line.startswith("# "):
            self._wait(_seconds(line[2:].removesuffix(" later")))
            printed = ""
        elif line.startswith("> "):
            printed = self._running().ask(line[2:]).text + "\n"
        else:
            printed = self._shell(line)
        if self._station:
            printed += "".join(f"{text}\n" for text in self._station.printed)
            self._station.printed.clear()
        printed = printed.replace(f"{self._folder}/state", "/var/lib/skyrotor")
        printed = re.sub(r"(?m) +$", "", printed.replace(str(self._folder), "/etc/skyrotor"))
        pattern = ".*".join(map(re.escape, shown.split("...")))
        return entry if re.fullmatch(pattern, printed, re.DOTALL) else f"{line}\n{printed}"

    def _shell(self, line):
        found = re.fullmatch(r"\$ (?:sudo )?skyrotor (?!run|demo)((\S+).*)", line)
        assert found, f"{line!r} cannot be run. Put it in an sh block."
        if found[2] == "ctl":
            self._running()
        elif found[2] != "init":
            self._have_config()
        result = command(found[1].replace("/etc/skyrotor", str(self._folder)))
        return result.out + result.err + "\n" * (result.err[-1:] not in "\n")

    def _have_config(self):
        if not self._config.exists():
            assert command("init --site FN20rh").code == 0
            assert command("catalog --update").code == 0

    def _configure(self, text):
        self._have_config()
        tables = tomllib.loads(self._config.read_text())
        write_tables(self._config, _merged(tables, tomllib.loads(text)))
        load_config(self._config)
        if self._station:
            for _ in range(round(_TAKEN_UP_S / self._station.station.setup.tick_s)):
                self._station.tick()

    def _running(self):
        if self._station is None:
            self._have_config()
            self._station = _Station(self._config, self._idle_s, self._shafts_deg)
            for _ in range(round(_TAKEN_UP_S / self._station.station.setup.tick_s)):
                self._station.tick()
        return self._station

    def _wait(self, seconds):
        assert seconds >= 0, "time cannot go back"
        if self._station:
            self._station.wait(seconds)
        else:
            self._idle_s += seconds


def _seconds(text):
    number, unit = text.split()
    return float(number) * _SECONDS[unit.removesuffix("s")]


def _merged(old, new):
    return old | {
        key: _merged(old[key], value)
        if isinstance(value, dict) and isinstance(old.get(key), dict)
        else value
        for key, value in new.items()
    }


def _download(url, *_):
    group = re.search(r"GROUP=([\w-]+)", url)
    if group is None:
        raise fetch.UnreachedError("the manual's examples have only CelesTrak's groups")
    return fetch.Reply(well_known(group[1]).encode(), framed=True)


def followed(text):
    """Return a page as it should be: unchanged, if every output in it is true."""
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="guide-")))
        reader = _Reader(folder)
        variables = {"SKYROTOR_CONFIG": str(folder / "config.toml"), "COLUMNS": "100", "TZ": "UTC"}
        stack.callback(time.tzset)
        for patch in (
            contextlib.chdir(folder),
            mock.patch.dict(os.environ, variables),
            mock.patch.object(time, "time", reader.now_s),
            mock.patch.object(fetch, "fetch", _download),
            mock.patch.object(daemon_link, "_find_daemon", reader.connect),
            mock.patch.object(socket.socket, "connect", side_effect=ConnectionRefusedError),
        ):
            stack.enter_context(patch)
        time.tzset()
        stack.callback(reader.stop)
        return _PART.sub(reader.follow, text)


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:]):
        began_s = time.process_time()
        page.write_text(followed(page.read_text()))
        print(f"{page}: {time.process_time() - began_s:.1f} s of CPU")
