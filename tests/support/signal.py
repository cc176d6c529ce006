"""Seeded trials of `peak` and `align`, judged by the simulated beam.

`LightAntenna` runs the real search and fit against a kinematic model of the shafts, which is a
thousand times cheaper than the whole station. `station` gives the whole one, with the same `Scene`.
"""

import math
import random
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from skyrotor.config.signal import MockSignalConfig
from skyrotor.errors import SkyrotorError
from skyrotor.features.signal import align
from skyrotor.features.signal.antenna import Aim, Readings
from skyrotor.features.signal.peak import find_peak
from skyrotor.features.signal.signal import Signal
from skyrotor.features.signal.simulator import MockMeter, Receiver, background, gain
from skyrotor.mount.alignment.least_squares import sky_rows
from skyrotor.mount.alignment.model import Alignment
from skyrotor.mount.geometry import separation_deg
from skyrotor.setup.sightings import Review
from skyrotor.sky.look import look
from skyrotor.sky.times import iso_time
from skyrotor.state.alignment import SavedAlignment
from skyrotor.state.position import parked
from skyrotor.state.storage import Storage
from tests.support.rig import Rig, make_setup, utc

MORNING = "2026-04-27T13:00"  # the Sun is 32° high at the reference site, in azimuth 100°
BACKLASH_DEG = 0.2  # which the config does not know of


@dataclass
class Scene:
    """The truth of one trial."""

    seed: int = 0
    width_deg: float = 6.0
    true_widths: float = 1.0  # the light model's real beamwidth, over the configured one
    rise_db: float = 7.0
    start_s: float = field(default_factory=lambda: utc(MORNING))
    mount: Alignment = field(default_factory=Alignment)
    target: str = "sun"
    lag_s: float = 0.3
    step_db: float = 0.1
    readings_per_s: float = 10.0
    more_power: Callable | None = None  # of the times and the beam's azimuths and elevations
    spoil_db: Callable | None = None  # of the times and the levels

    @property
    def mock(self):
        keys = "target", "rise_db", "lag_s", "step_db"
        return {key: getattr(self, key) for key in keys}

    def tables(self):
        beacon = {"kind": "fixed", "azimuth_deg": 200.0, "elevation_deg": 40.0}
        return {"antenna": {"beamwidth_deg": self.width_deg}, "targets": {"BEACON": beacon}}


def seeded_scene(seed, widths_deg=(2, 15), tilt_deg=0.0, heading=False, elevations_deg=(20, 70)):
    """Any day of the year, with the Sun between those elevations."""
    chance = random.Random(seed)
    setup = _setup(6.0)
    while True:
        start_s = utc("2026-01-01T00:00") + chance.uniform(0, 365 * 86_400)
        high_deg = look(setup.catalog.find("sun"), setup.site, start_s + np.array([0, 1800.0]))
        if all(elevations_deg[0] < one < elevations_deg[1] for one in high_deg.elevation_deg):
            break
    towards = chance.uniform(0, 2 * math.pi)
    tilt = tilt_deg * math.cos(towards), tilt_deg * math.sin(towards)
    mount = Alignment(chance.uniform(-180, 180) * heading, 0.0, *tilt)
    width_deg, rise_db = chance.uniform(*widths_deg), chance.uniform(3, 10)
    return Scene(seed, width_deg, rise_db=rise_db, start_s=start_s, mount=mount)


def off_by(scene, widths):
    """Return the scene with the beam so many beamwidths from the Sun, in a seeded direction."""
    setup, way = _setup(6.0), random.Random(-scene.seed).uniform(0, 2 * math.pi)
    sun = Aim(setup.catalog.find("sun"), setup.site, Alignment(), (0.0, 0.0))
    off_deg = widths * scene.width_deg
    beam_deg = sun.sky_deg_at(scene.start_s, (off_deg * math.cos(way), off_deg * math.sin(way)))
    return replace(
        scene, mount=Alignment(*(np.array(beam_deg) - sun.sky_deg(scene.start_s)).tolist())
    )


@cache
def _setup(width_deg):
    return make_setup(**Scene(width_deg=width_deg).tables())


def finish(steps):
    try:
        while True:
            next(steps)
    except StopIteration as done:
        return done.value


class LightAntenna:
    """Shafts with the default speed and acceleration, and play in their gears."""

    def __init__(self, scene):
        self.scene, self.setup = scene, _setup(scene.width_deg)
        self.now_s, self.shafts_deg = scene.start_s, (0.0, 0.0)
        self.readings_per_s = scene.readings_per_s
        self.source = self.setup.catalog.find(scene.target)
        self.receiver = Receiver(MockSignalConfig(**scene.mock), scene.seed)
        self.saved = Review(SavedAlignment(), None, [])
        self.first_sighting_s = None
        self._true_deg = np.zeros(2)
        self._verdict = None

    def sweep(self, to_deg, seconds=0.0):
        yield from ()
        axes = self.setup.mount.azimuth, self.setup.mount.elevation
        moves = []
        for start, end, axis in zip(self.shafts_deg, to_deg, axes, strict=True):
            assert axis.min_deg <= end <= axis.max_deg
            length, accel = max(abs(end - start), 1e-9), axis.max_accel_deg_s2
            speed = min(length / max(seconds, 1e-9), axis.max_speed_deg_s, (length * accel) ** 0.5)
            moves.append(
                (start, math.copysign(1, end - start), speed, speed / accel, length / speed)
            )
        taken_s = max(ramp_s + run_s for *_, ramp_s, run_s in moves) + 0.2
        step_s = 1 / self.readings_per_s
        t = np.arange(-self.now_s % step_s, taken_s, step_s)
        counted, true = [], []
        for axis, (start, way, speed, ramp_s, run_s) in enumerate(moves):
            ramps = [
                np.maximum(np.append(t, taken_s) - at_s, 0) ** 2
                for at_s in (0, ramp_s, run_s, run_s + ramp_s)
            ]
            angles = start + way * speed / ramp_s / 2 * (ramps[0] - ramps[1] - ramps[2] + ramps[3])
            if run_s * speed < 1e-6:
                angles = np.full(len(t) + 1, start)
            shaft = np.clip(
                self._true_deg[axis], angles - BACKLASH_DEG / 2, angles + BACKLASH_DEG / 2
            )
            self._true_deg[axis] = shaft[-1]
            counted.append(angles[:-1])
            true.append(shaft[:-1])
        times_s = self.now_s + t
        self.now_s, self.shafts_deg = self.now_s + taken_s, tuple(to_deg)
        return Readings(times_s, *counted, self.levels_db(times_s, *true))

    def levels_db(self, times_s, azimuths_deg, elevations_deg):
        scene = self.scene
        if not len(times_s):
            return times_s
        beam = scene.mount.to_sky(azimuths_deg, elevations_deg)
        seen = look(self.source, self.setup.site, times_s)
        off_deg = separation_deg(*beam, seen.azimuth_deg, seen.elevation_deg)
        width_deg = scene.width_deg * scene.true_widths
        power = background(beam[1], width_deg)
        power += (10 ** (scene.rise_db / 10) - 1) * gain(off_deg / width_deg)
        if scene.more_power:
            power += scene.more_power(times_s, *beam)
        levels_db = self.receiver.read_db(times_s, power)
        return scene.spoil_db(times_s, levels_db) if scene.spoil_db else levels_db

    def error_deg(self, shafts_deg, time_s):
        """From the true beam at these shaft angles to the source."""
        seen = look(self.source, self.setup.site, time_s)
        beam_deg = self.scene.mount.to_sky(*shafts_deg)
        return separation_deg(*beam_deg, seen.azimuth_deg, seen.elevation_deg)

    def work(self, job):
        yield from ()
        result = job()
        if isinstance(result, align.Verdict):
            self._verdict = result
        return result

    def wait(self, seconds):
        yield from ()
        self.now_s += max(seconds, 0)

    rest = wait

    def listen(self):
        return self.wait(2.0)

    def hindrance(self, seconds):
        return None

    def review(self):
        return self.work(lambda: self.saved)

    def sight(self, sighting):
        """Keep the fit that `judge` has made, which is the one that a station would save."""
        yield from ()
        fit, saved = self._verdict.fit, self.saved.saved
        sightings = (*saved.sightings, sighting._replace(id=saved.last_id + 1))
        self.saved = Review(SavedAlignment(fit.alignment, sightings, saved.last_id + 1), fit, [])
        self.setup = replace(self.setup, alignment=fit.alignment)
        self.first_sighting_s = self.first_sighting_s or self.now_s

    def on_source(self):
        """Go to where a true mount would see the source, and return that aim."""
        aim = Aim(self.source, self.setup.site, Alignment(), (225.0, 0.0))
        self.shafts_deg = aim.shafts_deg(self.now_s)
        self._true_deg = np.array(self.shafts_deg)
        return aim


@dataclass
class Outcome:
    text: str
    seconds: float
    errors: list  # in beamwidths: of the peak, or of each sighting that was saved
    stated: float | None = None  # a peak's uncertainty, or an alignment's error, in beamwidths
    sky_error: float | None = None  # the worst over the sky above 10°, in beamwidths


def light_peak(scene):
    antenna = LightAntenna(scene)
    aim = antenna.on_source()
    try:
        finish(antenna.listen())
        beam = finish(find_peak(antenna, aim)).beam
    except SkyrotorError as error:
        return Outcome(str(error), antenna.now_s - scene.start_s, [])
    shafts_deg = aim.shafts_deg(antenna.now_s, beam.offset_deg)
    finish(antenna.sweep(shafts_deg))
    error_deg = antenna.error_deg(aim.shafts_deg(antenna.now_s, beam.offset_deg), antenna.now_s)
    width_deg, seconds = scene.width_deg, antenna.now_s - scene.start_s
    return Outcome(str(beam), seconds, [error_deg / width_deg], beam.uncertainty_deg / width_deg)


class _FoundItError(Exception):
    pass


def light_align(scene, *, whole_day=False, antenna=None):
    """`seconds` is the time to the first sighting, or else to the end."""
    antenna = antenna or LightAntenna(scene)
    aligning = align.Aligning(antenna, antenna.source)
    if not whole_day:
        antenna.sight = partial(_sight_once, antenna.sight)
    try:
        text = finish(aligning.run())
    except (SkyrotorError, _FoundItError) as error:
        text = str(error)
    saved, fit, _ = antenna.saved
    errors = [antenna.error_deg(one[2:4], one.time_s) / scene.width_deg for one in saved.sightings]
    return Outcome(
        text,
        (antenna.first_sighting_s or antenna.now_s) - scene.start_s,
        errors,
        fit and fit.error_deg / scene.width_deg,
        sky_error_deg(saved.alignment, scene.mount) / scene.width_deg,
    )


def _sight_once(sight, sighting):
    yield from sight(sighting)
    raise _FoundItError


def sky_error_deg(found, truth):
    rows = sky_rows(found, (10.0, 25.0, 45.0, 65.0, 85.0))
    return float(
        separation_deg(*truth.to_sky(rows[:, 2], rows[:, 3]), rows[:, 0], rows[:, 1]).max()
    )


class SpoiltMeter(MockMeter):
    """Hears a scene's hazards too, from where the simulated shafts truly point."""

    def __init__(self, host, scene):
        super().__init__(host)
        self._levels_db = LightAntenna(scene).levels_db

    def take(self, *, often):
        (level,), status = super().take(often=often), self._host.status
        heard = status.time_s, status.simulated.azimuth_deg, status.simulated.elevation_deg
        return [level._replace(db=float(self._levels_db(*np.array([heard]).T)[0]))]


def station(scene, folder=Path("/nonexistent"), features=None, **tables):
    """The whole station on the virtual clock. Its coarse steps spare the simulator."""
    play = {"backlash_deg": BACKLASH_DEG / 2}
    coarse = {"gear_ratio": 9}  # 40 steps a degree
    tables = {
        **scene.tables(),
        "signal": {"source": "mock", "mock": scene.mock},
        "simulator": asdict(scene.mount) | {"azimuth": play, "elevation": play},
        "state_dir": str(folder),
        **tables,
        "azimuth": coarse | tables.get("azimuth", {}),
        "elevation": coarse | tables.get("elevation", {}),
    }
    meter = partial(MockMeter, seed=scene.seed)
    if scene.more_power or scene.spoil_db:
        meter = partial(SpoiltMeter, scene=scene)
    signal = {"signal": lambda host: Signal(host, meter=meter(host))}
    setup = make_setup(folder, **tables)
    storage = Storage(parked(setup.config), folder=folder) if folder.is_dir() else None
    return Rig(setup, iso_time(scene.start_s), storage=storage, features=signal | (features or {}))


def run_until(rig, done, most_s):
    """Return the seconds that it took."""
    began_s = rig.drive.now_s
    while not done(rig.status.signal):
        left_s = began_s + most_s - rig.drive.now_s
        assert left_s > 0, rig.status.signal
        rig.advance(math.ceil(left_s * 10))
    return rig.drive.now_s - began_s


def true_error_deg(rig, target="sun"):
    setup = rig.station.setup
    seen = look(setup.catalog.find(target), setup.site, rig.clock.now().utc_s)
    beam_deg = setup.simulated_alignment.to_sky(*rig.shafts)
    return separation_deg(*beam_deg, seen.azimuth_deg, seen.elevation_deg)


# What must never give a wrong sighting. Each takes a scene, and returns it spoilt.


def _sun_deg(scene):
    setup = _setup(6.0)
    seen = look(setup.catalog.find("sun"), setup.site, scene.start_s)
    return seen.azimuth_deg, seen.elevation_deg


def _power(db):
    return 10 ** (db / 10) - 1


def no_source(scene):
    return replace(scene, rise_db=0.0)


def only_sidelobes(scene):
    """A strong Sun whose main lobe is never heard, so that its rings are all there is."""
    setup, power = _setup(6.0), _power(random.Random(scene.seed).uniform(20, 35))

    def rings(times_s, azimuths_deg, elevations_deg):
        seen = look(setup.catalog.find("sun"), setup.site, times_s)
        off_deg = separation_deg(azimuths_deg, elevations_deg, seen.azimuth_deg, seen.elevation_deg)
        return power * gain(off_deg / scene.width_deg) * (off_deg > 1.185 * scene.width_deg)

    return replace(scene, rise_db=0.0, more_power=rings)


def strong_sidelobes(scene):
    return replace(scene, rise_db=random.Random(scene.seed).uniform(20, 40))


def bursts(scene):
    """About one a minute, of up to 8 s and 3 to 20 dB. In every other trial there is no source."""
    chance = np.random.default_rng(scene.seed)
    starts_s = scene.start_s + np.cumsum(chance.exponential(60, 200))
    ends_s, powers = starts_s + chance.uniform(0.1, 8, 200), _power(chance.uniform(3, 20, 200))

    def power(times_s, *_):
        return ((starts_s < times_s[:, None]) & (times_s[:, None] < ends_s)) @ powers

    return replace(scene, more_power=power, rise_db=scene.rise_db * (scene.seed % 2))


def warm_building(scene):
    """It stands up to about the Sun's height. In every other trial there is no source."""
    chance, width_deg = random.Random(scene.seed), scene.width_deg
    azimuth_deg, elevation_deg = _sun_deg(scene)
    azimuth_deg += chance.choice([chance.uniform(-2, 2) * width_deg, chance.uniform(0, 360)])
    top_deg, half = elevation_deg + chance.uniform(-1, 2) * width_deg, chance.uniform(0.2, 2)

    def power(_, azimuths_deg, elevations_deg):
        turns_deg = (azimuths_deg - azimuth_deg + 180) % 360 - 180
        across = turns_deg * np.cos(np.radians(elevations_deg)) / width_deg
        sides = (np.tanh(2.7 * (across + half)) - np.tanh(2.7 * (across - half))) / 2
        return 3 * sides * (1 + np.tanh(2.7 * (top_deg - elevations_deg) / width_deg)) / 2

    return replace(scene, more_power=power, rise_db=scene.rise_db * (scene.seed % 2))


def fixed_source(scene):
    """A chimney or a television satellite at the Sun's height, which has just the beam's shape."""
    chance = random.Random(scene.seed)
    azimuth_deg, elevation_deg = _sun_deg(scene)
    place_deg = azimuth_deg + chance.uniform(60, 300), elevation_deg + chance.uniform(-4, 4)

    def power(_, azimuths_deg, elevations_deg):
        off_deg = separation_deg(azimuths_deg, elevations_deg, *place_deg)
        return _power(12) * gain(off_deg / scene.width_deg)

    return replace(scene, more_power=power, rise_db=scene.rise_db * (scene.seed % 2))


def close_neighbour(scene):
    """A weaker source that stays put, within a beamwidth of the Sun, so that the two blend."""
    chance, (azimuth_deg, elevation_deg) = random.Random(scene.seed), _sun_deg(scene)
    across_deg, up_deg = (chance.uniform(-0.7, 0.7) * scene.width_deg for _ in range(2))
    place_deg = (
        azimuth_deg + across_deg / math.cos(math.radians(elevation_deg)),
        elevation_deg + up_deg,
    )
    strength = _power(scene.rise_db) * chance.uniform(0.1, 1)

    def power(_, azimuths_deg, elevations_deg):
        off_deg = separation_deg(azimuths_deg, elevations_deg, *place_deg)
        return strength * gain(off_deg / scene.width_deg)

    return replace(scene, more_power=power)


def stuck_meter(scene):
    """It sticks at its last level, from the start or within the first minutes."""
    from_s, last_db = scene.start_s + random.Random(scene.seed).uniform(-60, 400), [-70.0]

    def spoil(times_s, levels_db):
        last_db[:] = [*last_db, *levels_db[times_s < from_s]][-1:]
        return np.where(times_s < from_s, levels_db, last_db[0])

    return replace(scene, spoil_db=spoil)


def automatic_gain(scene):
    """It brings any level back to the same, in 0.2 to 20 s."""
    time_constant_s, state = 0.2 * 100 ** random.Random(scene.seed).random(), [-70.0, 0.0]

    def spoil(times_s, levels_db):
        shown_db = []
        for time_s, level_db in zip(times_s.tolist(), levels_db.tolist(), strict=True):
            kept = math.exp((state[1] - time_s) / time_constant_s)
            state[:] = level_db + (state[0] - level_db) * kept, time_s
            shown_db.append(level_db - state[0])
        return np.round(shown_db, 1)

    return replace(scene, spoil_db=spoil)


HAZARDS = {
    "no source": no_source,
    "a source of 20 to 40 dB": strong_sidelobes,
    "only its sidelobes": only_sidelobes,
    "bursts of interference": bursts,
    "a warm building": warm_building,
    "a stronger source that stays put": fixed_source,
    "a weaker source within a beamwidth": close_neighbour,
    "a meter that sticks": stuck_meter,
    "an automatic gain": automatic_gain,
}
