"""The target's path as the mount sees it, and the error of any shaft angles along it.

The target is kept as unit vectors in the frame of the mount's base, so the alignment is applied
once. At any azimuth, the elevation axle sweeps the beam round a circle, and the point of it nearest
to the target has a closed form. That lets the planner search over azimuth alone.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from skyrotor.errors import SkyrotorError
from skyrotor.mount.alignment.model import unit_vector
from skyrotor.mount.geometry import Mount
from skyrotor.mount.planning.plan import STEP_S
from skyrotor.sky.arrays import Array, Indices

Direction = Callable[[Array], tuple[Array, Array]]
Angles = Array | float

SLOW_DEG_S = 0.012  # three times the stars' rate; navigation satellites are slower, too
# How far an interpolated direction may miss: a twentieth of the error that the planner calls none.
_INTERPOLATION_DEG = 0.0005
_CHUNK = 512  # times in one call of `direction`, so that none holds the interpreter for long


class TargetPath:
    """Unit vectors toward the target in the frame of the base, one for each point of a Curve."""

    def __init__(self, mount: Mount, direction: Direction, origin_s: float, end_s: float) -> None:
        self.mount = mount
        self.origin_s = origin_s
        self.count = max(1, math.ceil((end_s - origin_s) / STEP_S)) + 2
        self.everywhere = np.arange(self.count)
        self.times_s: Array = origin_s + (self.everywhere - 0.5) * STEP_S
        east, north, up = _sample(direction, self.times_s)
        self._vectors = mount.alignment.on_base(east, north, up)
        self._exact: dict[bool, tuple[Array, Array]] = {}

    def exact_deg(self, flipped: bool) -> tuple[Array, Array]:
        """The shaft angles that point straight at it, on one unbroken winding."""
        if flipped not in self._exact:
            azimuth_deg, elevation_deg = self.mount.alignment.shafts_for(*self._vectors, flipped)
            turns = np.cumsum(np.rint(np.diff(azimuth_deg, prepend=azimuth_deg[0]) / 360))
            self._exact[flipped] = azimuth_deg - 360 * turns, elevation_deg
        return self._exact[flipped]

    def error_deg(
        self, at: Indices, azimuth_deg: Array, low_deg: Angles, high_deg: Angles
    ) -> Array:
        """The sky error with the best elevation from `low_deg` to `high_deg`. Broadcasts."""
        along_axle, in_plane, wanted_deg = self._in_axle_frame(at, azimuth_deg)
        off_deg = np.abs(wanted_deg - (low_deg + high_deg) / 2)
        short_deg = np.maximum(np.minimum(off_deg, 360 - off_deg) - (high_deg - low_deg) / 2, 0)
        collimation = math.radians(self.mount.alignment.collimation_deg)
        cosine = math.sin(collimation) * along_axle + math.cos(collimation) * in_plane * np.cos(
            np.radians(short_deg)
        )
        error_deg: Array = np.degrees(np.arccos(np.clip(cosine, -1, 1)))
        return error_deg

    def best_elevation_deg(self, azimuth_deg: Array, low_deg: float, high_deg: float) -> Array:
        wanted_deg = self._in_axle_frame(self.everywhere, azimuth_deg)[2]
        wanted_deg -= 360 * np.rint((wanted_deg - (low_deg + high_deg) / 2) / 360)
        return np.clip(wanted_deg, low_deg, high_deg)

    @cached_property
    def slow(self) -> bool:
        """Whether the target is under SLOW_DEG_S for more than half of the time."""
        # Not by np.median, which loads numpy.ma: over a megabyte.
        return bool((self._rate_deg_s < SLOW_DEG_S).mean() > 0.5)

    @cached_property
    def detail_s(self) -> Array:
        """How far apart the coarse search's rows may be in time, at each point.

        Azimuth changes fastest near the zenith. A target that moves 8% of its distance from there
        turns by at most 0.08 rad, or 4.6°. Far from it, rows are 1.5 s apart, or a 700th of a long
        pass so as to bound the work; near it, up to eight times closer. All are judgements.
        """
        zenith_deg = np.degrees(np.arccos(np.clip(self._vectors[2], -1, 1)))
        widest_s = max(1.5, self.count * STEP_S / 700)
        detail_s: Array = 0.08 * zenith_deg / np.maximum(self._rate_deg_s, 1e-9)
        return np.clip(detail_s, max(STEP_S, widest_s / 8), widest_s)

    @cached_property
    def _rate_deg_s(self) -> Array:
        steps = np.sqrt(sum(np.gradient(part) ** 2 for part in self._vectors))
        rate_deg_s: Array = np.degrees(steps) / STEP_S
        return rate_deg_s

    def _in_axle_frame(self, at: Indices, azimuth_deg: Array) -> tuple[Array, Array, Array]:
        """The target as seen from the elevation axle, when the mount is at this azimuth.

        Returns the unit vector's component along the axle, its component in the plane in which the
        axle turns, and the elevation shaft angle that comes nearest to it.
        """
        alignment = self.mount.alignment
        east, north, up = (part[at] for part in self._vectors)
        heading = np.radians(azimuth_deg + alignment.azimuth_offset_deg)
        sin_a, cos_a = np.sin(heading), np.cos(heading)
        right, ahead = east * cos_a - north * sin_a, east * sin_a + north * cos_a
        if skew := math.radians(alignment.skew_deg):
            sin_s, cos_s = math.sin(skew), math.cos(skew)
            right, up = right * cos_s - up * sin_s, right * sin_s + up * cos_s
        wanted_deg = np.degrees(np.arctan2(up, ahead)) - alignment.elevation_offset_deg
        return right, np.sqrt(ahead * ahead + up * up), wanted_deg


def _sample(direction: Direction, times_s: Array) -> Array:
    """Unit vectors at every time, asking `direction` only as often as interpolation needs.

    It starts with 48 intervals, and halves each one whose middle a cubic fails to predict. Vectors
    are interpolated because they stay smooth through the zenith, where azimuth does not.
    """
    count = len(times_s)
    if count <= 100:  # the first round below would ask for 97 anyway
        return _ask(direction, times_s)
    nodes = np.linspace(0, count - 1, 49).astype(np.intp)
    vectors = np.empty((3, count))
    vectors[:, nodes] = _ask(direction, times_s[nodes])
    starts, ends = nodes[:-1], nodes[1:]
    while len(starts):
        middles = (starts + ends) // 2
        vectors[:, middles] = _ask(direction, times_s[middles])
        miss = np.abs(vectors[:, middles] - _cubic(nodes, vectors, middles)).max(axis=0)
        nodes = np.sort(np.append(nodes, middles))
        rough = miss > math.radians(_INTERPOLATION_DEG)
        starts, ends = (
            np.append(starts[rough], middles[rough]),
            np.append(middles[rough], ends[rough]),
        )
        starts, ends = starts[ends - starts > 1], ends[ends - starts > 1]
    vectors = _cubic(nodes, vectors, np.arange(count))
    vectors /= np.sqrt((vectors**2).sum(axis=0))
    return vectors


def _ask(direction: Direction, times_s: Array) -> Array:
    chunks = (times_s[first : first + _CHUNK] for first in range(0, len(times_s), _CHUNK))
    angles_deg = np.hstack([np.broadcast_arrays(*direction(chunk), chunk)[:2] for chunk in chunks])
    if not np.isfinite(angles_deg).all():
        raise SkyrotorError("The target has no position for part of its pass. Check its elements.")
    return np.array(unit_vector(angles_deg[0], angles_deg[1]))


def _cubic(nodes: Indices, vectors: Array, at: Indices) -> Array:
    """Lagrange's cubic through the four nodes around each index."""
    first = np.clip(np.searchsorted(nodes, at) - 2, 0, len(nodes) - 4)
    near = [nodes[first + i] for i in range(4)]
    result = np.zeros((3, len(at)))
    for node in near:
        others = [other for other in near if other is not node]
        weight = math.prod(at - other for other in others) / math.prod(node - o for o in others)
        result += weight * vectors.take(node, axis=1)
    return result
