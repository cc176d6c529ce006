"""A simulated beam and meter, for `source = "mock"` and the benchmarks.

It is unlike the model that fit.py assumes, on purpose. The beam is that of an evenly lit dish, with
rings of sidelobes from 17.6 dB down. The ground is warm. The receiver's gain wanders, and its meter
lags, scatters and rounds. Powers are in units of the cold sky's.
"""

import math
from functools import cache

import numpy as np

from skyrotor.config.signal import MockSignalConfig
from skyrotor.errors import SkyrotorError
from skyrotor.features.signal.meters import Level
from skyrotor.mount.geometry import separation_deg
from skyrotor.sky.arrays import Array
from skyrotor.sky.look import look
from skyrotor.sky.target import Target
from skyrotor.station.feature import Host

_COLD_SKY_DB = -70.0
_GROUND = 1.5  # a beam full of ground is 4 dB over the cold sky
_SPILLOVER = 0.15  # what sidelobes and the air add, towards the horizon
_DRIFT_PERIODS_S = 190.0, 1300.0


@cache
def _airy() -> tuple[Array, Array]:
    """Return angles in beamwidths, and the gain at each: (2 J1(x) / x)², by Bessel's integral."""
    widths = np.linspace(1e-6, 12, 1201)
    x, turn = 2 * 1.6163 * widths, (np.arange(64) + 0.5) * math.pi / 64
    bessel = np.cos(turn - x[:, None] * np.sin(turn)).mean(axis=1)
    return widths, (2 * bessel / x) ** 2


def gain(off_widths: Array | float) -> Array:
    """Return the beam's gain, so many beamwidths from its middle."""
    return np.asarray(np.interp(off_widths, *_airy(), right=0.0))


def background(elevation_deg: Array | float, beamwidth_deg: float) -> Array:
    # The share of the main lobe that is below the horizon.
    below = (1 - np.tanh(2 * np.asarray(elevation_deg) / beamwidth_deg)) / 2
    power: Array = 1 + _GROUND * below + _SPILLOVER * (1 - np.sin(np.radians(elevation_deg)))
    return power


class Receiver:
    """Turns the power at the feed into what the meter shows."""

    def __init__(self, mock: MockSignalConfig, seed: int) -> None:
        self.mock = mock
        self._random = np.random.default_rng(seed)
        self._phases = self._random.uniform(0, 2 * math.pi, 2)
        self._shown = 1.0
        self._time_s = -math.inf

    def read_db(self, times_s: Array, powers: Array) -> Array:
        mock, lagged = self.mock, []
        for time_s, power in zip(times_s.tolist(), powers.tolist(), strict=True):
            kept = math.exp(-abs(time_s - self._time_s) / mock.lag_s) if mock.lag_s else 0.0
            self._shown, self._time_s = power + (self._shown - power) * kept, time_s
            lagged.append(self._shown)
        waves = np.sin(2 * math.pi * times_s[:, None] / _DRIFT_PERIODS_S + self._phases)
        levels_db: Array = (
            _COLD_SKY_DB
            + 10 * np.log10(lagged)
            + mock.drift_db * waves.mean(axis=1)
            + self._random.normal(0, mock.noise_db, len(times_s))
        )
        return np.round(levels_db / mock.step_db) * mock.step_db if mock.step_db else levels_db


class MockMeter:
    """Gives a level in each tick, from where the simulated shafts truly point."""

    def __init__(self, host: Host, seed: int = 0) -> None:
        self.problem: str | None = None
        self._host = host
        self._receiver = Receiver(MockSignalConfig(), seed)
        self._default = self._receiver.mock
        self._found: tuple[object, Target] | None = None  # with the setup that it is from

    def take(self, *, often: bool) -> list[Level]:
        setup, status = self._host.setup, self._host.status
        if status.simulated is None:
            # Sightings of a made-up signal would spoil a real mount's alignment.
            self.problem = 'signal.source = "mock" needs the simulated rotator. Name a real meter.'
            return []
        assert setup.config.signal
        self._receiver.mock = mock = setup.config.signal.mock or self._default
        try:
            if self._found is None or self._found[0] is not setup:
                self._found = setup, setup.catalog.find(str(mock.target))
            seen = look(self._found[1], setup.site, status.time_s)
        except SkyrotorError as error:
            self.problem = f"The simulated meter has no source. {error}"
            return []
        shafts, width_deg = status.simulated, setup.config.antenna.beamwidth_deg
        beam_deg = setup.simulated_alignment.to_sky(shafts.azimuth_deg, shafts.elevation_deg)
        power = background(beam_deg[1], width_deg)
        if seen.elevation_deg > 0:
            off_deg = separation_deg(*beam_deg, seen.azimuth_deg, seen.elevation_deg)
            power = power + (10 ** (mock.rise_db / 10) - 1) * gain(off_deg / width_deg)
        self.problem, now = None, self._host.now()
        level_db = self._receiver.read_db(np.array([now.monotonic_s]), power.reshape(1))
        return [Level(now.monotonic_s - (now.utc_s - status.time_s), round(float(level_db[0]), 3))]

    def close(self) -> None:
        pass
