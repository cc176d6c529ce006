"""Finds a source that may be anywhere in a band of sky, and makes sure that it is the right one.

With north unknown, the source is still at its own elevation, give or take the mast's tilt. So the
search sweeps whole turns of azimuth, in rows from that elevation outward. A *bump* is a place in a
row where the level stands above both sides. Each is tried in turn, by three ever dearer tests:

1. It is still there on a slower cut across, and is a bump on an upright cut too.
2. It has the shape of the beam (peak.py).
3. A few minutes later it has moved as the source must have. A warm chimney or a television
   satellite can pass the other tests, but stays where it is.

A source that stays put itself cannot be told from those by the third test. So for one of these the
whole band is swept first, and it must be the only thing of its strength there.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from skyrotor.errors import SkyrotorError
from skyrotor.features.signal.antenna import (
    Aim,
    Angles,
    Antenna,
    Readings,
    Steps,
    azimuth_turn_deg,
    within_reach,
)
from skyrotor.features.signal.fit import NoPeakError, refuse_if_stuck, without_spikes
from skyrotor.features.signal.peak import Peaked, find_peak
from skyrotor.mount.alignment.fit import MAX_TILT_DEG
from skyrotor.mount.alignment.model import Alignment
from skyrotor.mount.alignment.sighting import Sighting
from skyrotor.mount.geometry import Mount, separation_deg
from skyrotor.mount.reach import reach
from skyrotor.sky.arrays import Array
from skyrotor.sky.look import look
from skyrotor.sky.site import Site
from skyrotor.sky.target import Target

T = TypeVar("T")

SUN_DEG_S = 15 / 3600
_ROW_SPACING = 0.8  # beamwidths; half-way between two rows, a source is down by only 2 dB
_READINGS_TO_A_BEAM = 4
_LEAST_BUMP_DB, _LEAST_SIGNIFICANCE = 0.4, 4.5
_MOST_BUMPS = 3  # that are tried in a row of the search; for a source that stays put, in all
_RIVAL_DB = 6.0  # the first sidelobes of a poor dish are 12 dB down
# The source must move by this many standard deviations between two peaks. Its measured motion may
# then be out by 40%, which is over 3 of them, and a thing that stays put is over 4 beyond that.
_MOVE_SIGMAS, _MOVE_TOLERANCE = 12.0, 0.4
_LEAST_MOVE_DEG = 0.5
_PEAK_S = 120.0


class Patience(Protocol):
    def __call__(self, step: Callable[[], Steps[T]], doing: str, seconds: float) -> Steps[T]:
        """Do a step once the antenna is free for that long, and again if it is interrupted."""
        ...


class Found(NamedTuple):
    earlier: Sighting  # the first of the two peaks
    sighting: Sighting
    peaked: Peaked


class _Bump(NamedTuple):
    rise_db: float
    aim: Aim


class Search:
    """Each of its `Steps` raises NoPeakError, which says what was seen instead."""

    def __init__(self, antenna: Antenna, target: Target, patiently: Patience) -> None:
        self._antenna = antenna
        self._target = target
        self._patiently = patiently
        self._width_deg = antenna.setup.config.antenna.beamwidth_deg
        self._refused: list[tuple[float, str]] = []  # each bump's rise, and why it was not taken
        self._extremes_db: list[float] = []  # the lowest and highest level of each row

    def at(self, guide: Alignment) -> Steps[Found]:
        """Look just where this alignment puts it."""

        def step() -> Steps[Found]:
            return self._confirm(self._aim_by(guide), is_expected=True)

        return self._patiently(step, f"peaking on {self._target.name}", 3 * _PEAK_S)

    def near(self, guide: Alignment) -> Steps[Found]:
        """Search round where this alignment puts it."""
        return self._search(guide, max(2 * self._width_deg, 4.0))

    def anywhere(self) -> Steps[Found]:
        return self._search(None, MAX_TILT_DEG + self._width_deg * _ROW_SPACING / 2)

    def _search(self, guide: Alignment | None, reach_deg: float) -> Steps[Found]:
        antenna, name = self._antenna, self._target.name
        is_still = stays_put(self._target, antenna.setup.site, antenna.now_s)
        step_deg = _ROW_SPACING * self._width_deg
        most = math.floor(reach_deg / step_deg)
        rows = sorted(range(-most, most + 1), key=abs)
        bumps: list[_Bump] = []
        for number, row in enumerate(rows, 1):
            doing = f"searching for {name}, row {number} of at most {len(rows)}"
            for is_flipped in _poses(antenna.setup.mount, guide):
                sweep = partial(self._sweep_row, guide, reach_deg, row * step_deg, is_flipped)
                bumps += yield from self._patiently(sweep, doing, _PEAK_S)
            if not is_still or number == len(rows):
                if found := (yield from self._try(bumps, is_still=is_still)):
                    return found
                bumps = []
        where = "near where it should be" if guide else "in the band of sky where it must be"
        if not self._refused:
            # One flat row proves nothing: an S-meter or an SNR rests at its floor off the source.
            refuse_if_stuck(np.array(self._extremes_db))
            raise NoPeakError(
                f"Nothing stood out from the noise {where}. Check the receiver, that its automatic "
                "gain is off, and that nothing hides the source."
            )
        raise NoPeakError(
            f"Nothing {where} passed for it. Of the strongest thing there: {max(self._refused)[1]}"
        )

    def _try(self, bumps: list[_Bump], *, is_still: bool) -> Steps[Found | None]:
        bumps = sorted(bumps, key=lambda bump: -bump.rise_db)
        for bump in bumps[:_MOST_BUMPS]:
            doing = f"checking whether a rise of {bump.rise_db:.1f} dB is {self._target.name}"
            try:
                found = yield from self._patiently(partial(self._check, bump), doing, 4 * _PEAK_S)
            except NoPeakError as error:
                self._refused.append((bump.rise_db, str(error)))
                continue
            if is_still:
                yield from self._refuse_rivals(found, bumps, doing)
            return found
        return None

    def _check(self, bump: _Bump) -> Steps[Found]:
        aim = yield from self._close_in(bump.aim)
        return (yield from self._confirm(aim, is_expected=False))

    def _refuse_rivals(self, found: Found, bumps: list[_Bump], doing: str) -> Steps[None]:
        rivals = [
            bump
            for bump in bumps
            if bump.rise_db > found.peaked.beam.rise_db - _RIVAL_DB
            and separation_deg(*bump.aim.near_deg, *found.sighting.angles_deg[2:])
            > 3 * self._width_deg
        ]
        for bump in rivals[:_MOST_BUMPS]:
            try:
                yield from self._patiently(partial(self._close_in, bump.aim), doing, _PEAK_S)
            except NoPeakError:
                continue
            raise NoPeakError(
                f"There are two sources that could be it, with the azimuth shaft at "
                f"{found.sighting.shaft_az_deg:.0f}° and at {bump.aim.near_deg[0]:.0f}°. Tune to "
                "a beacon that only this one sends, or use `align sun`."
            )

    # The rows

    def _sweep_row(
        self, guide: Alignment | None, reach_deg: float, up_deg: float, is_flipped: bool
    ) -> Steps[list[_Bump]]:
        antenna, mount = self._antenna, self._antenna.setup.mount
        plain = Alignment(elevation_offset_deg=mount.alignment.elevation_offset_deg)
        if guide:
            middle_deg, elevation_deg = self._aim_by(guide).near_deg
        else:
            seen = look(self._target, antenna.setup.site, antenna.now_s)
            elevation_deg = plain.to_shaft(0.0, seen.elevation_deg, is_flipped)[1]
        elevation_deg += up_deg
        lowest_deg, highest_deg = mount.elevation.min_deg, mount.elevation.max_deg
        if not lowest_deg - self._width_deg / 2 < elevation_deg < highest_deg + self._width_deg / 2:
            return []
        elevation_deg = min(max(elevation_deg, lowest_deg), highest_deg)
        beam_deg = abs(azimuth_turn_deg(self._width_deg, elevation_deg, plain))  # of the shaft
        if guide:
            half_deg = min(beam_deg * (reach_deg / self._width_deg + 1.5), 180)
        else:
            # A whole turn and a little more, in the middle of the travel.
            middle_deg = (mount.azimuth.min_deg + mount.azimuth.max_deg) / 2
            half_deg = 180 + 1.5 * beam_deg
        low_deg = max(middle_deg - half_deg, mount.azimuth.min_deg)
        high_deg = min(middle_deg + half_deg, mount.azimuth.max_deg)
        start_deg, end_deg = sorted(
            (low_deg, high_deg), key=lambda end_deg: abs(end_deg - antenna.shafts_deg[0])
        )
        beams_per_s = min(1.0, antenna.readings_per_s / _READINGS_TO_A_BEAM)
        seconds = (high_deg - low_deg) / beam_deg / beams_per_s
        parts = []
        for from_deg, to_deg in _clear_stretches(mount, start_deg, end_deg, elevation_deg):
            yield from antenna.sweep((from_deg, elevation_deg))
            share = abs(to_deg - from_deg) / (high_deg - low_deg)
            parts.append((yield from antenna.sweep((to_deg, elevation_deg), seconds * share)))
        if not parts:
            return []
        row = Readings.joined(parts)
        if len(row.level_db):
            self._extremes_db += row.level_db.min(), row.level_db.max()
        job = partial(self._bumps_in_row, row, elevation_deg, beam_deg)
        return (yield from antenna.work(job))

    def _bumps_in_row(self, row: Readings, elevation_deg: float, beam_deg: float) -> list[_Bump]:
        return [
            _Bump(rise_db, self._aim_at((row.azimuth_deg[k], elevation_deg), row.time_s[k]))
            for rise_db, k in find_bumps(row.azimuth_deg / beam_deg, row.level_db)[:_MOST_BUMPS]
        ]

    def _aim_at(self, shafts_deg: Angles, time_s: float) -> Aim:
        """Suppose that these shaft angles pointed at the source, as the mast leans that way."""
        setup, (shaft_az_deg, shaft_el_deg) = self._antenna.setup, map(float, shafts_deg)
        seen = look(self._target, setup.site, float(time_s))
        offset_deg = setup.alignment.elevation_offset_deg
        azimuth_deg, elevation_deg = Alignment(0.0, offset_deg).to_sky(shaft_az_deg, shaft_el_deg)
        lean_deg, towards = elevation_deg - seen.elevation_deg, math.radians(seen.azimuth_deg)
        tilt_deg = lean_deg * math.cos(towards), lean_deg * math.sin(towards)
        alignment = Alignment(seen.azimuth_deg - azimuth_deg, offset_deg, *tilt_deg)
        shafts_deg = _with_room(setup.mount, (shaft_az_deg, shaft_el_deg))
        return Aim(self._target, setup.site, alignment, shafts_deg)

    def _aim_by(self, guide: Alignment) -> Aim:
        antenna, site = self._antenna, self._antenna.setup.site
        mount, seen = antenna.setup.mount, look(self._target, site, antenna.now_s)
        sky_deg = seen.azimuth_deg, seen.elevation_deg
        try:
            shafts_deg = reach(replace(mount, alignment=guide), *sky_deg, antenna.shafts_deg)
        except SkyrotorError:
            raise NoPeakError("It is outside the shafts' travel.") from None
        if mount.zones and (zone := mount.zones.zone_at(shafts_deg)):
            raise NoPeakError(f'It is in the keep-out zone "{zone}".')
        return Aim(self._target, site, guide, _with_room(mount, shafts_deg))

    # The three tests

    def _close_in(self, aim: Aim) -> Steps[Aim]:
        """A fast row leaves the place uncertain by a beamwidth or so, on both axes."""
        antenna, width_deg = self._antenna, self._width_deg
        for axis in (0, 1):
            middle_deg = aim.shafts_deg(antenna.now_s)
            beam_deg = width_deg
            if axis == 0:
                beam_deg = abs(azimuth_turn_deg(width_deg, middle_deg[1], aim.alignment))
            for by_deg, seconds in (-2.5 * beam_deg, 0.0), (2.5 * beam_deg, 12.0):
                end_deg = middle_deg[0] + by_deg * (1 - axis), middle_deg[1] + by_deg * axis
                cut = yield from antenna.sweep(
                    within_reach(antenna.setup.mount, middle_deg, end_deg),
                    seconds * max(1, 2 / antenna.readings_per_s),
                )
            places = (cut.elevation_deg if axis else cut.azimuth_deg) / beam_deg
            if not (bumps := (yield from antenna.work(partial(find_bumps, places, cut.level_db)))):
                raise NoPeakError(
                    "It reached up or down too far for a source, as a building or a tree does."
                    if axis
                    else "It was gone on a second look, as a burst of interference would be."
                )
            k = bumps[0][1]
            aim = self._aim_at((cut.azimuth_deg[k], cut.elevation_deg[k]), cut.time_s[k])
        return aim

    def _confirm(self, aim: Aim, *, is_expected: bool) -> Steps[Found]:
        antenna = self._antenna
        first = yield from find_peak(antenna, aim)
        needed_deg = max(_MOVE_SIGMAS * first.beam.uncertainty_deg, _LEAST_MOVE_DEG)
        # The second peak will be as long under way before its own middle.
        starts_s = first.time_s + needed_deg / SUN_DEG_S - (first.time_s - first.began_s)
        yield from antenna.sweep(aim.shafts_deg(antenna.now_s, first.beam.offset_deg))
        yield from antenna.wait(starts_s - antenna.now_s)
        try:
            second = yield from find_peak(antenna, aim, first.beam.offset_deg)
        except NoPeakError:  # it had the beam's shape before, so this may be mere interference
            second = yield from find_peak(antenna, aim, first.beam.offset_deg)
        times_s = first.time_s, second.time_s
        seen_deg = _motion_deg(aim.target, aim.site, *times_s)
        seen_deg += complex(*second.beam.offset_deg) - complex(*first.beam.offset_deg)
        saw = f"A source of {second.beam.rise_db:.1f} dB"
        if not _moves_like(seen_deg, aim.target, aim.site, *times_s):
            raise NoPeakError(
                f"{saw} moved {abs(seen_deg):.2f}° in {times_s[1] - times_s[0]:.0f} s, and not as "
                f"{aim.target.name} does. It is something else in the sky, or on the ground."
            )
        if self._could_be_sun(aim, seen_deg, times_s, is_expected=is_expected):
            raise NoPeakError(f"{saw} may have been the Sun. Use `align sun`, or try again later.")
        yield from antenna.sweep(aim.shafts_deg(antenna.now_s, second.beam.offset_deg))
        return Found(_sighting(aim, first), _sighting(aim, second), second)

    def _could_be_sun(
        self, aim: Aim, seen_deg: complex, times_s: tuple[float, float], *, is_expected: bool
    ) -> bool:
        """The Sun is far stronger than the Moon, and moves much as it does."""
        sun = self._antenna.setup.catalog.find("sun")
        there, (azimuth_deg, elevation_deg) = (
            look(sun, aim.site, times_s[1]),
            aim.sky_deg(times_s[1]),
        )
        if sun.name == aim.target.name or there.elevation_deg < -1:
            return False
        if is_expected:
            apart_deg = separation_deg(
                there.azimuth_deg, there.elevation_deg, azimuth_deg, elevation_deg
            )
            is_near = apart_deg < 3 * self._width_deg
        else:
            shaft_el_deg = aim.near_deg[1] + aim.alignment.elevation_offset_deg
            apart_deg = abs(there.elevation_deg - min(shaft_el_deg, 180 - shaft_el_deg))
            is_near = apart_deg < MAX_TILT_DEG + self._width_deg
        return is_near and _moves_like(seen_deg, sun, aim.site, *times_s)


def speed_deg_s(target: Target, site: Site, time_s: float) -> float:
    return abs(_motion_deg(target, site, time_s, time_s + 10)) / 10


def stays_put(target: Target, site: Site, time_s: float) -> bool:
    """Whether it moves too little for the third test to tell it from a chimney."""
    return speed_deg_s(target, site, time_s) < 0.75 * SUN_DEG_S


def find_bumps(places: Array, levels_db: Array) -> list[tuple[float, int]]:
    """Return the rise and the index of each bump, highest first. `places` are in beamwidths."""
    if len(places) < 8:
        return []
    levels_db = without_spikes(levels_db)
    noise_db = max(float(np.mean(np.abs(np.diff(levels_db, 2)))) / 1.95, 0.01)  # 1.95: for a normal
    order = np.argsort(places)
    places, sums = places[order], np.append(0, np.cumsum(levels_db[order]))

    def mean_db(low: float, high: float) -> tuple[Array, Array]:
        first, last = np.searchsorted(places, [places + low, places + high])
        counts = np.maximum(last - first, 1)
        return np.where(last > first, (sums[last] - sums[first]) / counts, np.nan), counts

    # Against the higher side, so that a slope or an edge is no bump. At an end there is but one.
    (middle_db, count), left, right = mean_db(-0.3, 0.3), mean_db(-1.7, -0.9), mean_db(0.9, 1.7)
    rises_db = np.nan_to_num(middle_db - np.fmax(left[0], right[0]))
    least_db = np.maximum(_LEAST_SIGNIFICANCE * noise_db * np.sqrt(2 / count), _LEAST_BUMP_DB)
    rises_db[rises_db < least_db] = 0
    bumps = []
    while rises_db[best := rises_db.argmax()] > 0:
        bumps.append((float(rises_db[best]), int(order[best])))
        rises_db[np.abs(places - places[best]) < 1.5] = 0
    return bumps


def _poses(mount: Mount, guide: Alignment | None) -> tuple[bool, ...]:
    """With less than a whole turn of azimuth, the rest of the sky is reached flipped."""
    is_short = mount.azimuth.max_deg - mount.azimuth.min_deg < 360
    return (False, True) if is_short and mount.can_flip and guide is None else (False,)


def _clear_stretches(
    mount: Mount, start_deg: float, end_deg: float, elevation_deg: float
) -> Iterator[Angles]:
    """Yield the parts of a row that are outside the keep-out zones."""
    if mount.zones is None:
        yield start_deg, end_deg
        return
    marks_deg = np.linspace(start_deg, end_deg, math.ceil(abs(end_deg - start_deg) / 3) + 1)
    is_clear = [not mount.zones.zone_at((deg, elevation_deg)) for deg in marks_deg.tolist()]
    edges = np.flatnonzero(np.diff([False, *is_clear, False])).reshape(-1, 2)
    for first, after in edges:
        if after - first > 1:
            yield float(marks_deg[first]), float(marks_deg[after - 1])


def _with_room(mount: Mount, shafts_deg: Angles) -> Angles:
    """Go round to another winding, if this one is too near an end of travel for the cuts."""
    low_deg, high_deg = mount.azimuth.min_deg, mount.azimuth.max_deg
    needed_deg = abs(azimuth_turn_deg(2 * mount.beamwidth_deg, shafts_deg[1], Alignment()))

    def room_deg(azimuth_deg: float) -> float:
        is_barred = mount.zones and mount.zones.zone_at((azimuth_deg, shafts_deg[1]))
        return (
            -math.inf
            if is_barred
            else min(azimuth_deg - low_deg, high_deg - azimuth_deg, needed_deg)
        )

    return max((shafts_deg[0] + turn for turn in (0, -360, 360)), key=room_deg), shafts_deg[1]


def _motion_deg(target: Target, site: Site, from_s: float, to_s: float) -> complex:
    """Return how far it moves to the right, and as the imaginary part upward."""
    before, after = look(target, site, from_s), look(target, site, to_s)
    turn_deg = (after.azimuth_deg - before.azimuth_deg + 180) % 360 - 180
    level = math.cos(math.radians((before.elevation_deg + after.elevation_deg) / 2))
    return complex(turn_deg * level, after.elevation_deg - before.elevation_deg)


def _moves_like(seen_deg: complex, target: Target, site: Site, from_s: float, to_s: float) -> bool:
    """An unknown tilt turns the motion that is seen, but leaves its length."""
    due_deg = _motion_deg(target, site, from_s, to_s)
    level = math.cos(math.radians(look(target, site, to_s).elevation_deg))
    ratio = math.sin(math.radians(MAX_TILT_DEG)) / level
    most_turn = math.asin(ratio) if ratio < 1 else math.pi
    turn = float(np.clip(np.angle(seen_deg * due_deg.conjugate()), -most_turn, most_turn))
    miss_deg = abs(seen_deg - due_deg * complex(math.cos(turn), math.sin(turn)))
    return miss_deg < _MOVE_TOLERANCE * SUN_DEG_S * (to_s - from_s)


def _sighting(aim: Aim, peaked: Peaked) -> Sighting:
    beam, time_s = peaked.beam, peaked.time_s
    angles_deg = *aim.sky_deg(time_s), *aim.shafts_deg(time_s, beam.offset_deg)
    return Sighting(*angles_deg, beam.uncertainty_deg, aim.target.name, time_s)
