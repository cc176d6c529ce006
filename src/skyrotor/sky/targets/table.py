"""One segment of an ephemeris table: its frame and centre, and interpolation between its rows."""

import functools
import math
from typing import Literal, NamedTuple

import erfa
import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from skyrotor.sky import frames
from skyrotor.sky.arrays import Array, Indices, Mask, State
from skyrotor.sky.constants import (
    EARTH_GM_KM3_S2,
    EARTH_RADIUS_KM,
    EARTH_RATE_RAD_S,
    LIGHT_KM_S,
    MOON_GM_KM3_S2,
    SUN_GM_KM3_S2,
)
from skyrotor.sky.target import Target
from skyrotor.sky.targets.bodies import CENTRES, ECLIPTIC_TO_EQUATOR, rough_earth_km
from skyrotor.sky.targets.table_error import misses_km

Axes = Literal["j2000", "ecliptic", "teme", "true-of-date", "earth-fixed"]
Centre = Literal["earth", "moon", "sun", "earth-moon barycentre", "solar system barycentre"]

_GM_KM3_S2: dict[Centre, float] = {
    "earth": EARTH_GM_KM3_S2,
    "moon": MOON_GM_KM3_S2,
    "sun": SUN_GM_KM3_S2,
    "earth-moon barycentre": EARTH_GM_KM3_S2,
    "solar system barycentre": SUN_GM_KM3_S2,
}
_TERMS = 8  # of each polynomial: from four rows with velocities, or eight without
# The part of an orbit between two rows at which a low satellite is still placed within 100 m.
_WIDEST_RAD = {True: 1.0, False: 0.4}
_MOON_LEEWAY = 2.0  # from here, an error of kilometres at the Moon does not show
_REACH_KM: dict[Centre, float] = {"earth": 1.5e6, "moon": 66_000.0}  # where its pull rules
_MOON_PERIGEE_KM, _MOON_APOGEE_KM = 356_000.0, 407_000.0
_ROUGH_KM: dict[Centre, float] = {  # how far `_rough_distances_km` may misplace the Earth
    "earth": 0.0,
    "moon": _MOON_APOGEE_KM,
    "sun": 50_000.0,
    "earth-moon barycentre": 5_000.0,
    "solar system barycentre": 1.6e6,
}
_LANDED_KM, _LANDED_KM_S = 1790.0, 0.006  # the Moon's radius and spin, and its series' error
_MOST_STEP_RATIO = 4.0  # tables change their step at a burn, which no polynomial should span
_FAR_KM = 2e6  # nearer than this, light time moves nothing by more than 0.002°
_MOST_SUSPECTS = 10  # the steps whose error is worked out exactly
_LOWEST_KM = 200.0  # what is lower is taking off or landing, and is not right over the station
_ROWS_PER_CALL = 1000  # ERFA holds the GIL


class Rows(NamedTuple):
    """In order of time, which is UTC. Each state is km, then perhaps km/s."""

    times_s: Array
    states: Array
    axes: Axes
    centre: Centre

    def part(self, first: int, stop: int) -> "Rows":
        return self._replace(times_s=self.times_s[first:stop], states=self.states[first:stop])


def breaks(rows: Rows) -> Indices:
    """Return the rows from which the way to the next cannot be told, as they are too far apart."""
    starts = range(0, rows.times_s.size - 1, _ROWS_PER_CALL)
    parts = [_broken(rows.part(at, at + _ROWS_PER_CALL + 1)) for at in starts]
    return np.flatnonzero(np.concatenate(parts))


def _broken(rows: Rows) -> Mask:
    """Whatever the table's centre, the Earth and the Moon bend a path that comes near them."""
    broken = _too_coarse(rows)
    for body, suspects in _suspects(rows).items():
        if body != rows.centre and (steps := np.flatnonzero(suspects)).size:
            ends = np.union1d(steps, steps + 1)
            few = rows._replace(times_s=rows.times_s[ends], states=rows.states[ends])
            broken[steps] |= _too_coarse_near(body, few)[ends.searchsorted(steps)]
    return broken


def _too_coarse(rows: Rows, leeway: float = 1.0) -> Mask:
    positions, velocities = rows.states[:, :3], rows.states[:, 3:]
    steps_s = np.diff(rows.times_s + frames.leap_seconds(rows.times_s))
    widest_rad = leeway * _WIDEST_RAD[bool(velocities.size)]
    ends_km = np.linalg.norm(positions, axis=1)
    # A fly-by may fall between two rows. The cosine allows for how far a chord cuts into a circle.
    between_km = _nearest_km(positions) / math.cos(widest_rad / 2)
    radius_km = np.maximum(np.min([ends_km[:-1], between_km, ends_km[1:]], axis=0), 1.0)
    coarse: Mask = steps_s * np.sqrt(_GM_KM3_S2[rows.centre] / radius_km**3) > widest_rad
    if velocities.size:
        moved_km = (velocities[1:] + velocities[:-1]) * steps_s[:, None] / 2
        miss_km = np.linalg.norm(np.diff(positions, axis=0) - moved_km, axis=1)
        speed_km_s = np.linalg.norm(velocities, axis=1)
        coarse |= miss_km > 0.3 * np.maximum(speed_km_s[1:], speed_km_s[:-1]) * steps_s + 1.0
    return coarse


def _nearest_km(positions: Array) -> Array:
    """Return how near to the origin the straight line from each row to the next comes."""
    starts, chords = positions[:-1], np.diff(positions, axis=0)
    along = -np.sum(starts * chords, axis=1) / np.maximum(np.sum(chords**2, axis=1), 1.0)
    return np.asarray(np.linalg.norm(starts + along.clip(0, 1)[:, None] * chords, axis=1))


def _rough_distances_km(rows: Rows) -> tuple[Array, Array]:
    """Return how near to the Earth, and how far, each step may be. Placing it exactly is slow."""
    positions = rows.states[:, :3]
    if rows.centre in ("sun", "solar system barycentre"):
        positions = positions @ ECLIPTIC_TO_EQUATOR.T if rows.axes == "ecliptic" else positions
        positions = positions - rough_earth_km(rows.times_s)
    ends_km, error_km = np.linalg.norm(positions, axis=1), _ROUGH_KM[rows.centre]
    least_km = _nearest_km(positions) - error_km
    most_km = np.maximum(ends_km[1:], ends_km[:-1]) + error_km
    return least_km, most_km


def _suspects(rows: Rows) -> dict[Centre, Mask]:
    """Return the steps that may be within each body's reach."""
    least_km, most_km = _rough_distances_km(rows)
    return {
        "earth": least_km < _REACH_KM["earth"],
        "moon": (least_km < _MOON_APOGEE_KM + _REACH_KM["moon"])
        & (most_km > _MOON_PERIGEE_KM - _REACH_KM["moon"]),
    }


def _too_coarse_near(body: Centre, rows: Rows) -> Mask:
    states = _of_date(rows)
    for name, sign in ((rows.centre, 1), (body, -1)):
        if name in CENTRES:
            states = states + sign * CENTRES[name].state_rows(rows.times_s).T[:, : states.shape[1]]
    relative, nearest_km = Rows(rows.times_s, states, "teme", body), _nearest_km(states[:, :3])
    near: Mask = nearest_km < _REACH_KM[body]
    if body == "earth":
        return near & _too_coarse(relative)
    # The Moon itself, and a lander on it, go round nothing.
    moved_km = np.linalg.norm(np.diff(states[:, :3], axis=0), axis=1)
    landed = (nearest_km < _LANDED_KM) & (moved_km < _LANDED_KM_S * np.diff(rows.times_s))
    landed &= np.linalg.norm(states[1:, 3:], axis=1) < _LANDED_KM_S  # or it went just once round
    near &= ~landed
    return near & _too_coarse(relative, _MOON_LEEWAY)


def _of_date(rows: Rows) -> Array:
    """Return the states on the axes of date."""
    vectors = rows.states.reshape(len(rows.states), -1, 3).copy()
    if rows.axes == "teme":
        return rows.states
    if rows.axes == "earth-fixed":
        vectors[:, 1:] += np.cross([0, 0, EARTH_RATE_RAD_S], vectors[:, :1])
        turn = erfa.ufunc.rz(-frames.sidereal_rad(rows.times_s), np.eye(3))
    elif rows.axes == "true-of-date":
        equinoxes_rad = erfa.ufunc.ee00b(frames.J2000_JD, frames.terrestrial_days(rows.times_s))
        turn = erfa.ufunc.rz(equinoxes_rad, np.eye(3))
    else:
        turn = frames.j2000_to_date(rows.times_s)
        turn = turn @ ECLIPTIC_TO_EQUATOR if rows.axes == "ecliptic" else turn
    turned: Array = np.einsum("tij,tkj->tki", turn, vectors)
    return turned.reshape(rows.states.shape)


@functools.lru_cache(maxsize=1024)  # a table with a steady step needs only a handful
def _weights(nodes: tuple[float, ...]) -> Array:
    """Return the matrix from values at the nodes to the coefficients of their polynomial.

    A node that is given twice running takes a slope the second time (Hermite interpolation).
    This is Newton's method of divided differences, done for every unit vector of values at once.
    Inverting the Vandermonde matrix would be shorter, but loses digits where steps are uneven.
    """
    at, unit = np.array(nodes), np.eye(len(nodes))
    is_slope = np.r_[False, at[1:] == at[:-1]]
    differences = unit[np.arange(at.size) - is_slope]  # a repeated node repeats its value
    weights = np.zeros((_TERMS, at.size))
    weights[0] = differences[0]
    product = np.eye(_TERMS)[0]  # the coefficients of (x - node) for each node so far, multiplied
    for order in range(1, at.size):
        spans = (at[order:] - at[:-order])[:, None]
        # Between a node and itself, the divided difference is the slope that was given.
        differences = np.divide(
            differences[1:] - differences[:-1], spans, out=unit[order:].copy(), where=spans != 0
        )
        product = np.r_[0.0, product[:-1]] - at[order - 1] * product
        weights += product[:, None] * differences[0]
    return weights


class Segment(Target):
    """Each step has its own polynomial through the rows around it, so a burn spoils little."""

    bounded = True

    def __init__(self, name: str, rows: Rows, useable_s: tuple[float, float]) -> None:
        """`rows` are at least two, with no breaks and no time twice."""
        self.name = name
        self._times_s = times_s = rows.times_s
        self.first_s = max(float(times_s[0]), useable_s[0])
        self.last_s = min(float(times_s[-1]), useable_s[1])
        parts = (
            rows.part(at, at + _ROWS_PER_CALL) for at in range(0, times_s.size, _ROWS_PER_CALL)
        )
        self._states = np.vstack([_of_date(part) for part in parts])
        self._centre = CENTRES.get(rows.centre)
        self._leaps_s = leaps_s = frames.leap_seconds(times_s)
        self._has_leap = bool(leaps_s[0] != leaps_s[-1])
        self._elapsed_s = times_s - times_s[0] + (leaps_s - leaps_s[0])
        self._steps_s = steps_s = np.diff(self._elapsed_s)
        uneven = np.abs(np.log(steps_s[1:] / steps_s[:-1])) > math.log(_MOST_STEP_RATIO)
        self._joints = np.array([0, *(np.flatnonzero(uneven) + 1), steps_s.size])
        self._cached = functools.lru_cache(maxsize=8)(self._polynomial)
        self.scan_step_s = 900.0
        if self._centre is None:
            positions = self._states[:, :3]
            speed_km_s = np.linalg.norm(np.diff(positions, axis=0), axis=1) / steps_s
            rate_rad_s = float(np.max(speed_km_s / np.linalg.norm(positions[1:], axis=1)))
            step_s = math.ceil(math.tau / 8 / (rate_rad_s + EARTH_RATE_RAD_S))
            self.scan_step_s = min(max(step_s, 10.0), 900.0)

    def span_s(self, start_s: float, end_s: float) -> tuple[float, float]:
        return max(start_s, self.first_s), min(end_s, self.last_s)

    def worst_error(self, rows: Rows, over_deg: float) -> tuple[float, float] | None:
        """Return how far off it may be seen between its `rows`, and when, if over that angle."""
        starts = range(0, self._steps_s.size, _ROWS_PER_CALL)
        batches = np.split(np.arange(self._steps_s.size), starts[1:])
        off_km = np.concatenate(
            [misses_km(self._elapsed_s, self._states, b, *self._rows_of(b)) for b in batches]
        )
        starts_s, ends_s = self._times_s[:-1], self._times_s[1:]
        off_km[(ends_s <= self.first_s) | (starts_s >= self.last_s)] = 0
        if _seen_deg(off_km.max(), 0.0) <= over_deg:
            return None
        parts = (rows.part(at, at + _ROWS_PER_CALL + 1) for at in starts)
        most_deg = _seen_deg(off_km, np.concatenate([_rough_distances_km(p)[0] for p in parts]))
        # Placing the Earth exactly is slow, so that is done only for the likeliest steps.
        steps = np.argsort(-most_deg)[:_MOST_SUSPECTS]
        times_s = starts_s[steps, None] + self._steps_s[steps, None] * np.array([0.3, 0.5, 0.7])
        distances_km = np.linalg.norm(self.state_rows(times_s.ravel())[:3], axis=0)
        errors_deg = _seen_deg(np.repeat(off_km[steps], 3), distances_km)
        worst = float(errors_deg.max()), float(times_s.flat[errors_deg.argmax()])
        return worst if worst[0] > over_deg else None

    def _rows_of(self, steps: Indices) -> tuple[Indices, Indices]:
        """Return the first and last row of each step's polynomial, and of its even stretch."""
        joint = np.searchsorted(self._joints, steps, side="right")
        lowest, highest = self._joints[joint - 1], self._joints[joint]
        counts = np.minimum(highest - lowest + 1, _TERMS // (self._states.shape[1] // 3))
        firsts = np.clip(steps + 1 - counts // 2, lowest, highest + 1 - counts)
        return np.array([firsts, firsts + counts - 1]), np.array([lowest, highest])

    def _polynomials(self, steps: Indices) -> Array:
        """Return each step's coefficients, in its own length of time: (terms, steps, 6)."""
        per_row = self._states.shape[1] // 3
        (firsts, lasts), _ = self._rows_of(steps)
        counts = lasts - firsts + 1
        positions = np.empty((_TERMS, steps.size, 3))
        for count in set(counts.tolist()):
            which = np.flatnonzero(counts == count)
            rows, step_s = firsts[which, None] + np.arange(count), self._steps_s[steps[which], None]
            nodes = (self._elapsed_s[rows] - self._elapsed_s[steps[which], None]) / step_s
            nodes = np.repeat(nodes.round(6), per_row, axis=1)
            values = self._states[rows]
            values[..., 3:] *= step_s[..., None]
            weights = np.array([_weights(tuple(each)) for each in nodes.tolist()])
            positions[:, which] = (weights @ values.reshape(which.size, -1, 3)).swapaxes(0, 1)
        velocities = np.zeros_like(positions)
        velocities[:-1] = polyder(positions) / self._steps_s[steps, None]
        return np.concatenate([positions, velocities], axis=2)

    def _polynomial(self, step: int) -> Array:
        return self._polynomials(np.array([step]))[:, 0]

    def _fraction(self, time_s: float | Array, step: int | Indices) -> Array:
        elapsed_s = time_s - self._times_s[step]
        if self._has_leap:
            elapsed_s += frames.leap_seconds(time_s) - self._leaps_s[step]
        return np.asarray(elapsed_s / self._steps_s[step])

    def _state(self, time_s: float) -> State[float]:
        step = int(self._times_s[1:-1].searchsorted(time_s, side="right"))
        state = self._fraction(time_s, step) ** np.arange(_TERMS) @ self._cached(step)
        if self._centre:
            state += self._centre.state(time_s)
        x, y, z, vx, vy, vz = state.tolist()
        if math.hypot(x, y, z) > _FAR_KM:
            x, y, z = _apparent(state[:, None])[:3, 0].tolist()
        return x, y, z, vx, vy, vz

    def state_rows(self, times_s: Array) -> Array:
        if times_s.size > _ROWS_PER_CALL:
            parts = np.array_split(times_s, math.ceil(times_s.size / _ROWS_PER_CALL))
            return np.hstack([self.state_rows(part) for part in parts])
        steps = self._times_s[1:-1].searchsorted(times_s, side="right")
        fractions = self._fraction(times_s, steps)
        needed, index = np.unique(steps, return_inverse=True)
        coefficients = self._polynomials(needed)[:, index]
        states = np.asarray(polyval(fractions[:, None], coefficients, tensor=False).T, np.float64)
        if self._centre:
            states += self._centre.state_rows(times_s)
        return _apparent(states)


def _seen_deg(off_km: float | Array, distance_km: float | Array) -> Array:
    """Return how large a miss looks from right below, at a distance from the Earth's centre."""
    height_km = np.maximum(distance_km - EARTH_RADIUS_KM, _LOWEST_KM)
    return np.asarray(np.degrees(np.arctan2(off_km, height_km)))


def _apparent(states: Array) -> Array:
    """Turn what is far to where it was when its light left, as for a planet."""
    distance_km = np.linalg.norm(states[:3], axis=0)
    if (far := distance_km > _FAR_KM).any():
        seen = states[:3, far] - states[3:, far] * distance_km[far] / LIGHT_KM_S
        states[:3, far] = seen * distance_km[far] / np.linalg.norm(seen, axis=0)
    return states
