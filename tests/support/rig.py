"""The whole station on a virtual clock, driven by console words."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from skyrotor.config.drive_settings import parked_machine
from skyrotor.config.load import validate
from skyrotor.daemon.virtual import VirtualStation
from skyrotor.features.hooks import Hooks
from skyrotor.features.radio.radio import Radio
from skyrotor.mount.alignment.model import Alignment
from skyrotor.remote.protocols.console import answer
from skyrotor.setup.setup import Setup, element_sources
from skyrotor.sky.times import parse_time
from skyrotor.station.commands import Sender
from tests.support.configs import config_tables
from tests.support.data import data_file


def utc(text):
    return parse_time(text, 0.0)


def amateur():
    """The real group, for benchmarks. Tests take `made_up.group`."""
    return {"sources": [str(data_file("celestrak-amateur.tle"))]}


def make_setup(folder=Path("/nonexistent"), **tables):
    config = validate(config_tables(**tables), folder / "config.toml")
    return Setup(config, element_sources(config).load(), Alignment())


class Rig(VirtualStation):
    def __init__(
        self,
        setup=None,
        at="2026-04-27T00:00",
        trace=None,
        machine=None,
        synchronised=True,
        storage=None,
        hooks=None,
        features=None,
    ):
        setup = setup or make_setup()
        machine = replace(machine or parked_machine(setup.config), trace_file=trace and str(trace))
        self.radio = None
        super().__init__(setup, utc(at), machine, storage, self.features(setup, hooks, features))
        self.machine = self.drive.machine
        self.clock.bound_s = 0.0 if synchronised else 16.0
        self.tick()

    def features(self, setup, programs, more):
        """The radio is simulated, whatever its address. `programs` runs those of rise and set."""
        features = {"radio": self._make_radio} if setup.config.radio else {}
        if programs is not None:
            features["hooks"] = partial(Hooks, programs=programs)
        return features | (more or {})

    def _make_radio(self, host):
        self.radio = Radio(host, simulated=True)
        return self.radio

    @property
    def status(self):
        return self.station.status

    @property
    def shafts(self):
        """The true angles of the simulated shafts."""
        return self.machine.angles_deg

    def say(self, line):
        reply = answer(self.station, Sender("test"), line)
        while not reply.done():
            self.tick()
        return reply.result().text

    def run(self, seconds):
        """Return the UTC time and both true angles after each tick."""
        samples, end_s = [], self.drive.now_s + seconds
        while self.drive.now_s < end_s - 1e-6:
            self.tick()
            samples.append((self.clock.now().utc_s, *self.shafts))
        return np.array(samples).T
