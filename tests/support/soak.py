"""A scheduled station with everything on, left alone on the virtual clock with seeded trouble.

It is wired as the daemon is: every feature, real stored files, the file watcher, and downloads and
an MQTT broker on loopback. The shafts outlast each power cut. A person comes only when the station
has long stood still.
"""

import contextlib
import errno
import gc
import logging
import math
import os
import random
import stat
import struct
from bisect import insort
from collections import Counter
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
from sgp4.io import fix_checksum

from skyrotor.config.drive_settings import parked_machine
from skyrotor.config.load import load_config
from skyrotor.daemon.file_watcher import FileWatcher, WatchedFiles
from skyrotor.daemon.virtual import VirtualStation
from skyrotor.errors import SkyrotorError
from skyrotor.features.alerts.alerts import Alerts
from skyrotor.features.history.store import Store
from skyrotor.features.hooks import Hooks
from skyrotor.features.mqtt.mqtt import Mqtt
from skyrotor.features.radio.radio import Radio
from skyrotor.features.table import features_for
from skyrotor.jobs import InlineWorker
from skyrotor.mount.alignment.model import Alignment
from skyrotor.remote.protocols.console import answer
from skyrotor.state.alignment import SavedAlignment, save_alignment
from skyrotor.state.folder import SHAFT_FILE
from skyrotor.state.position import load_starts
from skyrotor.state.storage import Storage
from skyrotor.station.commands import Sender
from skyrotor.station.inhibits import Fault
from tests.support import element_server as replies
from tests.support.alerts import Phone
from tests.support.configs import write_config
from tests.support.reference import read_satellites
from tests.support.soak_judge import SAMPLE_S, Judge
from tests.support.soak_listeners import PROGRAM, AwaitedPrograms, Listeners
from tests.support.zones import inside

TICK_HZ = 5
BEAMWIDTH_DEG = 10
SLEW_S = 45
TRAVEL_DEG = (-90, 450), (0, 90)
CHIMNEY = {"name": "chimney", "azimuth_deg": [100, 130], "elevation_deg": [0, 22]}
SKYLINE = [[0, 8], [85, 10], [100, 26], [138, 26], [150, 9], [240, 6], [270, 15], [300, 7]]
MOUNT = Alignment(azimuth_offset_deg=4, elevation_offset_deg=-1, tilt_north_deg=1.5, skew_deg=0.5)
MEASURED = replace(MOUNT, azimuth_offset_deg=4.2, tilt_north_deg=1.4)  # as sightings leave it
WRONG_DEG = 1.0
_WATCH_EVERY_S = 5
_SCRAPE_EVERY_S = 600
_LONGEST_SKIP_S = 600
_AFTERMATH_S = 180


def _tables(url, numbers, min_peak_deg, speed_deg_s):
    axis = {
        "steps_per_rev": 200,
        "gear_ratio": 4.5,
        "microsteps": 1,  # 2.5 steps a degree
        "max_speed_deg_s": speed_deg_s,
        "max_accel_deg_s2": 15,
        "home_speed_deg_s": 4,
    }
    azimuth = {"step_pin": 17, "dir_pin": 27, "home_pin": 24, "min_limit_pin": 12}
    azimuth |= {"max_limit_pin": 13, "park_deg": 200, "encoder": {"sensor": "as5600"}}
    elevation = {"step_pin": 22, "dir_pin": 23, "home_pin": 25, "max_limit_pin": 16}
    elevation |= {"home_deg": 90, "park_deg": 45, "stow_deg": 88, "encoder": {"sensor": "mt6701"}}
    channel = {"downlink_hz": 437_800_000, "uplink_hz": 145_990_000, "mode": "FM"}
    return {
        "state_dir": "state",
        "station": {"horizon": SKYLINE},
        # Not the mock, which never waits for the clock. A virtual station opens no pin or socket.
        "driver": {"backend": "gpiod", "stow_pin": 26, "stow_calm_s": 120},
        "controller": {"tick_hz": TICK_HZ},
        "antenna": {"beamwidth_deg": BEAMWIDTH_DEG},
        "azimuth": axis | azimuth | {"min_deg": TRAVEL_DEG[0][0], "max_deg": TRAVEL_DEG[0][1]},
        "elevation": axis | elevation | {"min_deg": TRAVEL_DEG[1][0], "max_deg": TRAVEL_DEG[1][1]},
        "keep_out": [CHIMNEY],
        "elements": {"sources": [url]},
        "alerts": {"urls": ["json://127.0.0.1:1"]},  # never called: a `Phone` takes the messages
        "schedule": {
            "targets": [*numbers, "moon"],
            "min_peak_deg": min_peak_deg,
            "rehome_after_passes": 40,
            "on_rise": PROGRAM,
            "on_set": PROGRAM,
            "lead_s": 20,
        },
        "signal": {"source": "mock", "mock": {"target": "moon"}},
        "radio": {
            "downlink": "mock",
            "channels": [channel | {"target": str(number)} for number in numbers[:2]],
        },
    }


class _Log(logging.Handler):
    def __init__(self, soak):
        super().__init__()
        self._soak = soak

    def emit(self, record):
        soak, text = self._soak, self.format(record)
        soak.log_bytes[soak.day] += len(text) + 25  # with its time
        soak.bugs += [text] * bool(record.exc_info)
        print(f"{soak.now_s:9.1f} {text}", file=soak.log_file)


class _Phone(Phone):
    def __init__(self, soak):
        super().__init__()
        self._soak = soak

    def send(self, config, messages):
        for alert in (alert for message in messages.values() for alert in message.alerts):
            self._soak.alerts.append((self._soak.now_s, alert))
            print(f"{self._soak.now_s:9.1f} * alert: {alert.title}", file=self._soak.log_file)
        return {}


class Soak:
    """`plan` its trouble, then `run` it. Times are true seconds from the start."""

    def __init__(self, folder, elements_path, numbers, min_peak_deg, start_utc_s, seconds):
        self.folder, self.numbers, self.start_utc_s = folder, numbers, start_utc_s
        self._min_peak_deg, self._seconds = min_peak_deg, seconds
        self._elements = elements_path.read_text()
        satellites = [read_satellites(elements_path)[number] for number in numbers]
        self.judge = Judge(satellites, start_utc_s, seconds, SKYLINE, min_peak_deg, SLEW_S)
        self.shafts_deg = np.full((2, len(self.judge.owed)), np.nan)
        self.troubles = np.full(len(self.judge.owed), "", object)  # the one to blame at each sample
        self.needed_a_person = []  # the trouble, and what the station said
        self.needed_since_s = []  # when each of those needs arose
        self.episodes = []  # each trouble's name, when it began, and when the station was over it
        self.wrong_times_s = []  # the first and last time that the clock showed in each jump
        self.alerts = []  # when each arrived, and the alert
        self.listeners = Listeners(folder)
        self.bugs = []
        self.writes, self.log_bytes = Counter(), Counter()  # by day
        self.commits = Counter()  # to the history, by day
        self.pulses = self.pulses_in_zone = self.pulses_beyond_travel = 0
        self.longest_wrong_s = 0.0  # with a trusted count over WRONG_DEG from the shaft
        self._agenda = []  # when each trouble goes on, and its generator
        self._trouble = ""
        self._turns = Counter()
        self._virtual = None
        self._booted_s = self._off_s = self._watch_s = self._scrape_s = self._hurried_s = 0.0
        self._sampled = self._boots = 0
        self._right_s = self._working_s = self._troubled_s = 0.0
        self._disk_is_full = False
        self._speed_deg_s = 20
        self._stepped = []
        self._noted_deg = self._fault_s = None
        self._at_tick_deg = None  # the shafts' true angles as the last tick found them

    @property
    def now_s(self):
        return self._booted_s + self._virtual.drive.now_s if self._virtual else self._off_s

    @property
    def day(self):
        return int(self.now_s // 86_400)

    @property
    def in_beam(self):
        return self.judge.in_beam(MOUNT, self.shafts_deg, BEAMWIDTH_DEG)

    @property
    def movements(self):
        """Rows of a time and both shafts' true angles, for every tick in which they changed."""
        return np.fromfile(self.folder / "movements").reshape(-1, 3)

    def plan(self, counts, person_after_s, lasting=1.0, seed=1):
        """Give each trouble its own share of the time, and begin it in a pass if there is one."""
        self._person_after_s, self._lasting = person_after_s, lasting
        self._dice = random.Random(seed)
        names = [name for name, count in counts.items() for _ in range(count)]
        self._dice.shuffle(names)
        samples = np.arange(len(self.judge.owed))[300 // SAMPLE_S :]
        for name, share in zip(names, np.array_split(samples, len(names)), strict=True):
            early = share[: len(share) // 2]
            kinds = [self.judge.of_satellites, self.judge.scheduled][self._dice.randrange(2) :]
            if name == "full disk":  # just before a pass, as one under way needs few writes
                rises = np.diff(self.judge.of_satellites.astype(int), prepend=0) > 0
                kinds = [np.roll(rises, -90 // SAMPLE_S)]
            at = next((early[kind[early]] for kind in kinds if kind[early].any()), early)
            self._agenda.append((float(self._dice.choice(at)) * SAMPLE_S, self._begin(name)))

    def run(self, each_day=lambda: None):
        with self._world():
            self._boot(0.0)
            for end_s in (*range(86_400, self._seconds, 86_400), self._seconds):
                while self.now_s < end_s:
                    self._go_on(end_s)
                self._judge_pulses()
                gc.collect()
                each_day()
            self._leave_broker(self._virtual.close)

    # The world

    @contextlib.contextmanager
    def _world(self):
        log, handler = logging.getLogger("skyrotor"), _Log(self)
        uptime = SimpleNamespace(CLOCK_MONOTONIC=0, clock_gettime=lambda _: self._uptime_s())
        utc = SimpleNamespace(time=lambda: self._virtual.clock.now().utc_s + self._hurried_s)
        with (
            (self.folder / "log").open("w", buffering=1) as self.log_file,
            (self.folder / "movements").open("wb") as self._movements,  # memory is measured
            replies.ElementServer(self._serve_newer_elements) as self._server,
            self.listeners.listening(),
            patch("os.fsync", self._fsync),
            patch.object(Store, "write", self._unless_disk_is_full(Store.write)),
            patch("skyrotor.stored.BOOT_ID", self.folder / "boot_id"),
            patch("skyrotor.state.position.forgetful_warning", lambda _: None),
            patch("skyrotor.catalog.downloads.policy.time", uptime),
            patch("skyrotor.daemon.file_watcher.time", utc),
            patch.object(log, "handlers", [handler]),
            patch.object(log, "propagate", False),
        ):
            level = log.level
            log.setLevel(logging.INFO)
            self._write_config()
            save_alignment(self.folder / "state", SavedAlignment(MEASURED, ()))
            try:
                yield
            finally:
                log.setLevel(level)

    def _serve_newer_elements(self, handler):
        """Each is a millisecond newer than the last, so the judge's orbits still hold."""
        later_days = len(self._server.requests) * 1e-8
        lines = (
            fix_checksum(f"{x[:20]}{float(x[20:32]) + later_days:012.8f}{x[32:]}")
            if x[:2] == "1 "
            else x
            for x in self._elements.splitlines()
        )
        replies.whole("\n".join(lines) + "\n")(handler)

    def _uptime_s(self):
        return self.now_s - self._booted_s + self._hurried_s

    def _fsync(self, descriptor):
        if stat.S_ISREG(os.fstat(descriptor).st_mode):
            if self._disk_is_full:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            self.writes[self.day] += 1

    def _unless_disk_is_full(self, write_history):
        """SQLite flushes from C, past `_fsync`."""

        def write(store, changes):
            if self._disk_is_full:
                raise SkyrotorError("The disk is full.")
            write_history(store, changes)
            self.commits[self.day] += 1

        return write

    def _write_config(self):
        tables = _tables(self._server.url, self.numbers, self._min_peak_deg, self._speed_deg_s)
        self._config_path = write_config(self.folder, mqtt=self.listeners.table, **tables)

    def _boot(self, clock_error_s):
        self._boots += 1
        (self.folder / "boot_id").write_text(f"boot {self._boots}")
        self._booted_s = self._right_s = self._working_s = self.now_s
        config, worker = load_config(self._config_path), InlineWorker()
        files = WatchedFiles(self._config_path, config)
        machine = replace(parked_machine(config), shaft_file=f"{config.state_dir}/{SHAFT_FILE}")
        storage = Storage.open(config, load_starts(config), worker)
        utc_s = self.start_utc_s + self._booted_s + clock_error_s
        features = features_for(config, self._config_path) | {
            "radio": self._make_radio,
            "hooks": partial(Hooks, programs=AwaitedPrograms(self.folder)),
            "alerts": partial(Alerts, sending=_Phone(self)),
            "mqtt": self._make_mqtt,
        }
        self._virtual = VirtualStation(files.findings.setup, utc_s, machine, storage, features)
        self._files, self._machine = files, self._virtual.drive.machine
        self._watcher = FileWatcher(files, self._virtual.station)
        for index, shaft in enumerate(self._machine.shafts):
            shaft.step = partial(self._step, index, shaft.step)

    def _make_radio(self, host):
        self._radio = Radio(host, simulated=True)
        return self._radio

    def _make_mqtt(self, host):
        self._mqtt = Mqtt(host)
        return self._mqtt

    def _scrape(self):
        self._scrape_s = self.now_s + _SCRAPE_EVERY_S
        self.listeners.scrape(self._virtual.station, self._at_tick_deg)

    def _leave_broker(self, close):
        """The broker's thread lags the virtual clock, so it gets the time to send what is due."""
        self._scrape()
        self.listeners.wait_until("online")
        close()
        self.listeners.wait_until("offline")

    def _go_on(self, end_s):
        """Let the next thing happen."""
        agenda = self._agenda
        now_s, due_s = self.now_s, agenda[0][0] if agenda else math.inf
        if due_s <= now_s + 1e-3:
            _, trouble = agenda.pop(0)
            if (pause_s := next(trouble, None)) is not None:
                insort(agenda, (now_s + pause_s, trouble), key=lambda entry: entry[0])
            return
        until_s = min(due_s, end_s, now_s + _LONGEST_SKIP_S)
        if self._virtual is None:
            self._off_s = until_s
        else:
            if now_s >= self._watch_s:
                self._watch_s = now_s + _WATCH_EVERY_S
                self._watch_files()
                self._call_a_person_if_stuck()
            self._at_tick_deg = self._machine.angles_deg
            self._virtual.advance(max(round((until_s - now_s) * TICK_HZ), 1))
            if now_s >= self._scrape_s:
                self._scrape()
            self._check_count()
            self._note_tick(now_s + 1 / TICK_HZ)
        if (sampled := int(self.now_s + 0.01) // SAMPLE_S + 1) > self._sampled:
            passed, self._sampled = slice(self._sampled, sampled), sampled
            self.shafts_deg[0, passed], self.shafts_deg[1, passed] = self._machine.angles_deg
            self.troubles[passed] = self._trouble * (now_s < self._troubled_s + _AFTERMATH_S)

    def _note_tick(self, end_s):
        if (angles_deg := self._machine.angles_deg) != self._noted_deg:
            self._noted_deg = angles_deg
            self._movements.write(struct.pack("3d", end_s, *angles_deg))
        has_fault = self._virtual.controller.inhibits.get(Fault)
        self._fault_s = (self._fault_s or end_s) if has_fault else None

    def _watch_files(self):
        for _ in range(2):  # the second collects what the first began
            self._watcher.tick(self._virtual.clock.now())

    # The watch on safety

    def _step(self, index, step, direction, now_s):
        step(direction, now_s)
        homing = self._virtual.drive.engine.axes[index].homing is not None
        shafts = self._machine.shafts
        self._stepped.append((shafts[0].angle_deg, shafts[1].angle_deg, index, direction, homing))

    def _judge_pulses(self):
        """A search for the home switch must overrun it. Coming back from a gust is no offence."""
        stepped, self._stepped = np.reshape(self._stepped, (-1, 5)), []
        azimuth, elevation, index, direction, homing = stepped.T
        angle_deg = np.where(index, elevation, azimuth)
        low_deg, high_deg = np.array(TRAVEL_DEG)[index.astype(int)].T
        beyond_deg = np.where(direction > 0, angle_deg - high_deg, low_deg - angle_deg)
        self.pulses += len(stepped)
        self.pulses_beyond_travel += int(np.sum((beyond_deg > 1e-6) & (homing == 0)))
        self.pulses_in_zone += int(inside([CHIMNEY], azimuth, elevation).sum())

    def _check_count(self):
        for axis in self._virtual.controller.rotator.report.axes:
            if axis.referenced and abs(axis.angle_deg - axis.simulated_deg) > WRONG_DEG:
                self.longest_wrong_s = max(self.longest_wrong_s, self.now_s - self._right_s)
                return
        self._right_s = self.now_s

    # The person

    def _call_a_person_if_stuck(self):
        controller = self._virtual.controller
        fault = controller.inhibits.get(Fault)
        if controller.auto and not fault:
            self._working_s = self.now_s
            return
        self._troubled_s = max(self._troubled_s, self.now_s)
        if self.episodes:
            self.episodes[-1][2] = self._troubled_s
        if self.now_s - self._working_s >= self._person_after_s:
            since_s, self._working_s = self._fault_s or self._working_s, self.now_s
            self._call(fault.text if fault else "The schedule is suspended.", since_s)
            self._say("clear")
            self._say("auto")

    def _call(self, why, since_s=None):
        self.needed_since_s.append(since_s or self.now_s)
        self.needed_a_person.append((self._trouble, why))
        print(f"{self.now_s:9.1f} * a person comes", file=self.log_file)

    def _say(self, line):
        reply = answer(self._virtual.station, Sender("a person"), line)
        while not reply.done():
            self._virtual.tick()

    # The trouble: each yields the seconds until it goes on

    def _begin(self, name):
        self._trouble, self._troubled_s = name, math.inf
        print(f"{self.now_s:9.1f} * {name}", file=self.log_file)
        self.episodes.append(episode := [name, self.now_s, math.inf])
        yield from getattr(self, "_" + name.replace(" ", "_"))()
        episode[2] = self._troubled_s = self.now_s

    def _some_s(self, least_s, most_s):
        return round(self._dice.uniform(least_s, most_s) * self._lasting)

    def _in_turn(self, *choices):
        self._turns[self._trouble] += 1
        return choices[(self._turns[self._trouble] - 1) % len(choices)]

    def _knock(self):
        """Turn a shaft by force, but never itself into the zone or out of travel."""
        index, by_deg = self._dice.randrange(2), self._dice.uniform(2, 12)
        for signed_deg in self._dice.sample([by_deg, -by_deg], 2):
            angles_deg = list(self._machine.angles_deg)
            angles_deg[index] += signed_deg
            low_deg, high_deg = TRAVEL_DEG[index]
            if low_deg < angles_deg[index] < high_deg and not inside([CHIMNEY], *angles_deg):
                self._machine.shafts[index].slip(signed_deg)
                return

    def _gust(self):
        self._knock()
        yield 0

    def _jam(self):
        shaft = self._in_turn(*self._machine.shafts)
        shaft.jams += 1
        for _ in range(60):  # behind the Moon it takes minutes to tell
            if not self._virtual.controller.inhibits.get(Fault):
                yield 10
        yield self._some_s(60, 300)
        shaft.jams -= 1

    def _power_cut(self):
        """The computer wakes with the time at which it died, until the network is back."""
        self._leave_broker(self._mqtt.close)
        self._off_s, self._virtual, off_s = self.now_s, None, self._some_s(30, 600)
        if self._in_turn(True, False):
            self._knock()
        yield off_s
        self._boot(-off_s)
        clock = self._virtual.clock
        clock.bound_s = 16.0
        yield 30
        clock.start_utc_s, clock.bound_s = clock.start_utc_s + off_s, 0.0

    def _clock_jump(self):
        clock, by_s = self._virtual.clock, self._in_turn(-3600, 2, 86_400, -20, 300)
        clock.start_utc_s += by_s
        began_s = self.now_s
        yield self._some_s(30, 90)
        clock.start_utc_s -= by_s
        self.wrong_times_s.append((began_s + by_s, self.now_s + by_s))

    def _dead_radio(self):
        radio = self._radio.simulated["downlink"]
        radio.silent = True
        yield self._some_s(300, 1800)
        radio.silent = False
        for _ in range(50):  # tick by tick, so that it has time to connect
            yield 1 / TICK_HZ
        if not self._virtual.station.status.radio.connected:
            self._call("The radio is not taken up again.")

    def _download(self, reply):
        """Bring the next download forward, and answer it so."""
        server, asked = self._server, len(self._server.requests)
        server.reply = reply
        self._hurried_s += 8 * 3600
        latest_s = self.now_s + 70
        while len(server.requests) == asked:
            assert self.now_s < latest_s
            yield 1
            self._watch_files()
        server.reply, failed_s = self._serve_newer_elements, self.now_s
        yield 1
        self._watch_files()
        yield self._person_after_s
        if self._downloads_have_stopped():
            self._call("Automatic downloads have stopped.", failed_s)
            self._hurried_s += 2 * 3600
            self._files.sources.update(
                self.start_utc_s + self.now_s + self._hurried_s, by_hand=True
            )

    def _downloads_have_stopped(self):
        self._hurried_s += 8 * 3600
        stopped = not self._files.sources.due(self.start_utc_s + self.now_s + self._hurried_s)
        self._hurried_s -= 8 * 3600
        return stopped

    def _failed_download(self):
        failures = replies.hang_up, replies.status(503), replies.cut_off(self._elements)
        return self._download(self._in_turn(*failures))

    def _poisoned_download(self):
        lines = self._elements.splitlines()
        year_old = (fix_checksum(f"{x[:18]}25{x[20:]}") if x[:2] == "1 " else x for x in lines)
        garbled = (x.replace("7", "8") if x[:2] == "2 " else x for x in lines)
        portal = "<html><body>Accept the terms to use this network</body></html>"
        body = self._in_turn("\n".join(year_old), portal, "\n".join(garbled))
        return self._download(replies.whole(body + "\n"))

    def _config_edit(self):
        """First with a slip of the pen."""
        self._config_path.write_text(self._config_path.read_text() + "[azimuth\n")
        for _ in range(6):
            yield _WATCH_EVERY_S
        self._speed_deg_s = self._in_turn(16, 20)
        self._write_config()
        for _ in range(6):
            yield _WATCH_EVERY_S
        if (
            self._virtual.controller.setups.wanted.config.azimuth.max_speed_deg_s
            != self._speed_deg_s
        ):
            self._call("The config edit is not taken up.")

    def _wind(self):
        switch = self._machine.switches["stow"]
        switch.forced = True
        yield self._some_s(600, 1800)
        switch.forced = None

    def _full_disk(self):
        self._disk_is_full = True
        yield self._some_s(600, 1200)
        self._disk_is_full = False
