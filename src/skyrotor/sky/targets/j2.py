"""Earth orbits with the equatorial bulge (J2), by numerical integration.

The integrator gives the state at nodes 40 s apart, three hours of them (a block) at a time. Any
other instant is read from the cubic between its two nodes, which is quick enough for every tick.
"""

import math
import threading

import numpy as np

from skyrotor.sky import kepler
from skyrotor.sky.arrays import Array, State, as_state, hermite
from skyrotor.sky.constants import DAY_S, EARTH_GM_KM3_S2, EARTH_J2, EARTH_RADIUS_KM
from skyrotor.sky.integrator import integrate
from skyrotor.sky.site import Site
from skyrotor.sky.targets.two_body import TwoBodyOrbit
from skyrotor.sky.times import human_time

REACH_S = 90 * DAY_S  # each way. Drag, which is left out, has long since spoilt a low orbit.
_NODE_STEP_S = 40.0  # a cubic between nodes is within 0.3 m of the integrator's own
_BLOCK_STEPS = 270  # three hours
_DEEPEST_KM2 = 5000.0**2  # the square of a distance from the centre
_BULGE_KM2 = 1.5 * EARTH_J2 * EARTH_RADIUS_KM**2


def _acceleration(x: float, y: float, z: float) -> tuple[float, float, float]:
    # A suborbital path runs on underground to the end of its block. Keep the pull finite there.
    squared = max(x * x + y * y + z * z, _DEEPEST_KM2)
    pull = -EARTH_GM_KM3_S2 / (squared * math.sqrt(squared))
    bulge = _BULGE_KM2 / squared
    level = pull * (1 + bulge * (1 - 5 * z * z / squared))
    return level * x, level * y, (level + 2 * pull * bulge) * z


def _integrate_block(start: Array, forwards: bool) -> Array:
    """Return the state at each node, one to a row and in order of time, from one at an end."""
    sign = 1 if forwards else -1
    nodes_s = sign * _NODE_STEP_S * np.arange(_BLOCK_STEPS + 1, dtype=np.float64)
    return np.ascontiguousarray(integrate(_acceleration, start, nodes_s)[::sign])


class J2Orbit(TwoBodyOrbit):
    """Starts from osculating elements. The path is integrated once, as far as it is asked for.

    It is kept in fixed blocks that never change, so reading one takes no lock, and the result
    does not depend on what was asked before.
    """

    def __init__(self, name: str, elements: kepler.Elements, epoch_s: float) -> None:
        super().__init__(name, elements, epoch_s)
        self._blocks: dict[int, Array] = {}
        self._integrating = threading.Lock()

    def span_s(self, start_s: float, end_s: float) -> tuple[float, float]:
        start_s, end_s = super().span_s(start_s, end_s)
        return max(start_s, self.epoch_s - REACH_S), min(end_s, self.epoch_s + REACH_S)

    def _why_not(self, too_late: bool) -> str:
        if abs((self._impact_s if too_late else self._launch_s) - self.epoch_s) < REACH_S:
            return super()._why_not(too_late)
        return (
            f"is integrated only within {REACH_S / DAY_S:g} days of its epoch, "
            f'{human_time(self.epoch_s)}. Give newer elements, or propagator = "two-body".'
        )

    def highest_elevation_deg(self, site: Site) -> float:
        # J2 keeps inclination and apogee, but for a ripple that the margins cover.
        a, e, inclination_deg = self.elements[:3]
        gap_deg = abs(site.latitude_deg) - min(inclination_deg, 180 - inclination_deg) - 0.5
        if gap_deg <= 0 or e > 0.5:
            return 90.0
        gap, ratio = math.radians(gap_deg), 0.99 * EARTH_RADIUS_KM / (1.02 * a * (1 + e))
        return math.degrees(math.atan2(math.cos(gap) - ratio, math.sin(gap))) + 0.5

    def _block(self, number: int) -> Array:
        if number not in self._blocks:
            step = 1 if number >= 0 else -1
            for missing in range(min(step, 0), number + step, step):
                if missing not in self._blocks:
                    self._add_block(missing)
        return self._blocks[number]

    def _add_block(self, number: int) -> None:
        if number in (0, -1):
            start = np.array(kepler.to_state(self.elements, 0.0))
        else:
            start = self._blocks[number - 1][-1] if number > 0 else self._blocks[number + 1][0]
        with self._integrating:
            if number not in self._blocks:
                self._blocks[number] = _integrate_block(start, forwards=number >= 0)

    def _state(self, time_s: float) -> State[float]:
        node, rest_s = divmod(time_s - self.epoch_s, _NODE_STEP_S)
        number, row = divmod(int(node), _BLOCK_STEPS)
        before, after = self._block(number)[row : row + 2].tolist()
        return hermite(before, after, rest_s / _NODE_STEP_S, _NODE_STEP_S)

    def state_rows(self, times_s: Array) -> Array:
        nodes, rest_s = np.divmod(times_s - self.epoch_s, _NODE_STEP_S)
        numbers, rows = np.divmod(nodes.astype(int), _BLOCK_STEPS)
        first, last = int(numbers.min()), int(numbers.max())
        blocks = np.array([self._block(number) for number in range(first, last + 1)])
        before, after = (as_state(blocks[numbers - first, rows + k].T) for k in (0, 1))
        return np.array(hermite(before, after, rest_s / _NODE_STEP_S, _NODE_STEP_S))
