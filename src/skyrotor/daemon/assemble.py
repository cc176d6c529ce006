"""Builds a station. The daemon, `simulate` and the tests all get theirs here."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from skyrotor.drive.interface import Drive
from skyrotor.jobs import Workers
from skyrotor.setup.setup import Setup
from skyrotor.state.storage import Storage
from skyrotor.station.clock import Clock
from skyrotor.station.controller import Controller
from skyrotor.station.feature import MakeFeature
from skyrotor.station.station import Station


class Assembly(NamedTuple):
    station: Station  # for the protocols and the features
    controller: Controller  # only for whoever runs the ticks


def assemble(
    setup: Setup,
    clock: Clock,
    drive: Drive,
    workers: Workers,
    storage: Storage,
    features: Mapping[str, MakeFeature],
    simulated_deg: Callable[[], Sequence[float]] | None,
) -> Assembly:
    """Given the true angles of simulated shafts, any encoders are simulated too."""
    readers = {}
    if setup.config.has_encoders:
        from skyrotor.station.encoders.reader import open_readers

        readers = open_readers(
            setup.config, workers.named, simulated_deg, lambda: clock.now().monotonic_s
        )
    controller = Controller(setup, clock, drive, workers, storage, readers)
    station = Station(controller)
    for name, make in features.items():
        station.add_feature(name, make)
    return Assembly(station, controller)
