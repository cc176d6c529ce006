"""Skyfield's Doppler shift, Hamlib's dummy radio, and a tuner on the virtual clock."""

import contextlib
import functools
import shutil
import socket
import subprocess

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from skyfield.api import wgs84

from skyrotor.radio.channel import Band, Channel, Tuning
from skyrotor.radio.session import Role
from skyrotor.radio.simulator import SimulatedRadio, SimulatedWire
from skyrotor.radio.tcp import TcpWire
from skyrotor.radio.tuner import Tuner
from tests.support import made_up
from tests.support.daemon import free_port, wait_for
from tests.support.passes import pass_at
from tests.support.reference import SITE, quick_time
from tests.support.rig import make_setup

LIGHT_KM_S = 299_792.458
DOWN, UP = Band(435_610_000, 435_670_000), Band(145_935_000, 145_995_000)
LINEAR = Channel("linear", "linear", DOWN, UP, True, "USB", "LSB")
UP_UHF = Band(435_100_000, 435_160_000)
ALL_UHF = Channel("uhf", "uhf", DOWN, UP_UHF, True, "USB", "LSB")  # both links shift at their most
REPEATER = Channel(
    "fm", "fm", Band(437.8e6, 437.8e6), Band(145.99e6, 145.99e6), False, "FM", "FM", 67.0
)
PACKET = Channel(
    "p", "p", Band(437.825e6, 437.825e6), Band(437.825e6, 437.825e6), False, "FM", "FM"
)
LINEAR_TABLE = {
    "target": "OVERHEAD",
    "name": "linear",
    "downlink_hz": list(DOWN),
    "uplink_hz": list(UP),
    "inverting": True,
    "mode": "USB",
}
REPEATER_TABLE = {
    "target": 90007,
    "name": "voice",
    "downlink_hz": 437_800_000,
    "uplink_hz": 145_990_000,
    "mode": "FM",
    "tone_hz": 67.0,
}


class HighPass:
    """OVERHEAD's pass at 88°, by Skyfield."""

    def __init__(self):
        satellite = made_up.satellites()[90007]
        sky_pass = pass_at(satellite, 2.82)
        self.rise_s, self.set_s = sky_pass.rise_s, sky_pass.set_s
        self.peak_s = (self.rise_s + self.set_s) / 2
        times_s, site = np.arange(self.rise_s - 400, self.set_s + 100, 2.0), wgs84.latlon(*SITE)
        seen = (satellite - site).at(quick_time(times_s))
        self._rate_km_s = CubicSpline(times_s, seen.frame_latlon_and_rates(site)[5].km_per_s)

    def heard_hz(self, satellite_hz, time_s):
        return satellite_hz * (1 - self._rate_km_s(time_s) / LIGHT_KM_S)

    def sent_hz(self, satellite_hz, time_s):
        return satellite_hz * (1 + self._rate_km_s(time_s) / LIGHT_KM_S)


high_pass = functools.cache(HighPass)


@functools.cache
def _setup():
    return make_setup(elements=made_up.group())


def tone(vfo):
    return vfo.tone_hz if vfo.tone_on else None


def tuning_at(channel, utc_offset_s):
    target = _setup().catalog.find("OVERHEAD")
    place_hz = channel.downlink.centre_hz
    return Tuning(channel, target, _setup().site, place_hz, utc_offset_s=utc_offset_s)


@contextlib.contextmanager
def real_tuner(port, role=Role.SPLIT, split_vfo=None):
    """On the running event loop."""
    wire = TcpWire("127.0.0.1", port)
    tuner = Tuner(wire, f"port {port}", role, split_vfo)
    wire.start(tuner.run())
    try:
        yield tuner
    finally:
        wire.stop()


class Bench:
    """One tuner, and the simulated radio on its wire. `heard` holds every line sent to that."""

    def __init__(self, start_s, channel=LINEAR, role=Role.SPLIT, radio=None, **faults):
        self.radio, self.heard = radio or SimulatedRadio(**faults), []
        self.start_s, self.now_s = start_s, 0.0
        answer = self.radio.answer
        self.radio.answer = lambda line, now_s: self.heard.append(line) or answer(line, now_s)
        self.tuning = tuning_at(channel, start_s)
        self.wire = SimulatedWire(self.radio, 0.0)
        self.tuner = Tuner(self.wire, "the bench", role)
        self.tuner.use(self.tuning)
        self.wire.start(self.tuner.run())

    def run(self, seconds, every_s=0.05):
        """Return the times, and the frequencies that the radio truly had."""
        samples = []
        for _ in range(round(seconds / every_s)):
            self.now_s += every_s
            self.wire.poll(self.now_s)
            vfos = self.radio.receiver, self.radio.transmitter
            samples.append((self.start_s + self.now_s, *(vfo.frequency_hz for vfo in vfos)))
        return np.array(samples).T

    def errors_hz(self, seconds, down_hz=DOWN.centre_hz, up_hz=UP.centre_hz):
        times_s, heard_hz, sent_hz = self.run(seconds)
        return (
            np.abs(heard_hz - high_pass().heard_hz(down_hz, times_s)).max(),
            np.abs(sent_hz - high_pass().sent_hz(up_hz, times_s)).max(),
        )

    def count(self, command):
        return sum(line.split()[0] == command for line in self.heard)


class DummyTimedRadio(SimulatedRadio):
    """Takes as long as `rigctld -m 1`, which sleeps 20 ms in each call to its back end.

    Hamlib reads back each frequency that it sets, and then selects again if a VFO was named.
    """

    def __init__(self, names_vfos=False, cached=True):
        super().__init__()
        self.names_vfos = names_vfos
        self._calls = {"F": 2, "I": 2, "V": 2, "f": int(not cached), "S": 0, "X": 0}

    def takes_s(self, line):
        calls = self._calls.get(line[0], 1) + line.startswith("F VFO")
        return 0.001 + calls * 0.0205

    def answer(self, line, now_s):
        command, *arguments = line.split()
        if command == "\\chk_vfo":
            return str(int(self.names_vfos))
        selected = self.vfo
        if (
            self.names_vfos
            and command not in ("v", "V", "\\dump_caps")
            and (named := arguments.pop(0)) != "currVFO"
        ):
            self.vfo = named
        reply = super().answer(" ".join([command, *arguments]), now_s)
        if command != "V":
            self.vfo = selected
        return reply


def timed_bench(start_s, channel, role=Role.SPLIT, **options):
    """Its `sets` has each `F` and each `I`, with the time at which it was confirmed."""
    bench = Bench(start_s, channel, role, DummyTimedRadio(**options))
    bench.sets, ask = {"F": [], "I": []}, bench.wire.ask

    async def timed_ask(line):
        bench.radio.answer_s = bench.radio.takes_s(line)
        reply = await ask(line)
        if line[0] in bench.sets:
            bench.sets[line[0]].append((start_s + bench.wire.now_s(), int(line.split()[-1])))
        return reply

    bench.wire.ask = timed_ask
    return bench


def standing_errors_hz(sets, times_s, wanted_hz):
    """Return how far the last frequency confirmed is, at each time, from the one wanted."""
    set_s, set_hz = np.array(sets).T
    standing = np.searchsorted(set_s, times_s, side="right") - 1
    assert standing[0] >= 0, "not tuned in time"
    return np.abs(set_hz[standing] - wanted_hz)


class Dummy:
    """A second connection to a real rigctld, which can watch it and play the dial."""

    def __init__(self, port, names_vfos):
        self.port, self.address = port, f"127.0.0.1:{port}"
        self._vfo = ["currVFO"] * names_vfos
        self._socket = wait_for(self._connect)
        self._replies = self._socket.makefile()

    def _connect(self):
        with contextlib.suppress(ConnectionRefusedError):
            return socket.create_connection(("127.0.0.1", self.port), timeout=20)

    def ask(self, command, *arguments, lines=1):
        self._socket.sendall(f"{' '.join(map(str, [command, *self._vfo, *arguments]))}\n".encode())
        return [self._replies.readline().strip() for _ in range(lines)][0]  # noqa: RUF015 all are read

    def close(self):
        self._replies.close()
        self._socket.close()


@contextlib.contextmanager
def rigctld(*options, port=None):
    if not shutil.which("rigctld"):
        pytest.skip("needs Hamlib's rigctld; install libhamlib-utils")
    port = port or free_port()
    command = ["rigctld", "-m", "1", "-P", "RIG", "-T", "127.0.0.1", "-t", str(port), *options]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            with contextlib.closing(Dummy(port, "--vfo" in options)) as dummy:
                yield dummy
        finally:
            process.kill()
