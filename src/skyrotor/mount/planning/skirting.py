"""Plans a pass that keep-out zones are in the way of.

A zone ties the two axes together: where azimuth may go depends on elevation. Three steps untie
them, so that the ordinary one-axis solver can be used.

1. `zone_search` finds a rough path through the free space. That chooses the winding, the pose and
   the way round each zone.
2. `zone_constraints` turns that path into a lowest and a highest angle for each axis at each point.
3. Each axis is solved within those bounds, just as it otherwise is within its travel.

Step 1 ignores acceleration and elevation's speed, so step 3 may fail or do worse than it promised.
Then other timings and single poses are tried. Every result is checked against the zones.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from skyrotor.errors import SkyrotorError
from skyrotor.keep_out import KeepOut, Point, Span
from skyrotor.mount.geometry import Mount
from skyrotor.mount.planning.coarse import AxisTask
from skyrotor.mount.planning.motion import RateLimits, keeps_to
from skyrotor.mount.planning.outcome import Outcome
from skyrotor.mount.planning.plan import STEP_S, Plan, Shafts
from skyrotor.mount.planning.refine import solve_axis
from skyrotor.mount.planning.start import AxisStart, Entry, entries, spare_steps
from skyrotor.mount.planning.target_path import Direction, TargetPath
from skyrotor.mount.planning.zone_constraints import LEEWAY_DEG, ZoneConstraints
from skyrotor.mount.planning.zone_search import FLIPPED, UPRIGHT, CellGraph, RoughPath
from skyrotor.sky.arrays import Array, Indices

# Angles this close count as the same place: a plan's start and the shafts, or a path and the edge
# of the zone that the summary says it skirts. A judgement.
_NEAR_DEG = 0.25
# A plan that begins at the shafts includes the wait for the pass, so this bounds its size. With
# longer to wait, the controller leads the shafts to the plan. A judgement.
_LONGEST_WAIT_S = 1800.0
# A candidate within this factor and this angle of its lower bound ends the search. The angle is
# larger from the shafts, because the search and `Outcome` end the slew-in by different rules. All
# are judgements.
_BOUND_FACTOR, _BOUND_SLACK_DEG, _BOUND_SLACK_FROM_SHAFTS_DEG = 1.02, 0.1, 2.0


def is_in_the_way(target: TargetPath, entry: Entry, shafts: Shafts | None) -> bool:
    """Whether the target, or the slew onto it, meets a zone. If so, no plain plan is tried."""
    zones = target.mount.zones
    assert zones
    if shafts:
        at = min(entry.caught, target.count - 1)
        if zones.zone_between(shafts.angles_deg, (entry.azimuth_deg[at], entry.elevation_deg[at])):
            return True
    return any(_zones_met(zones, (entry.azimuth_deg, entry.elevation_deg)))


def keeps_out(plan: Plan, mount: Mount, shafts: Shafts | None) -> bool:
    """Whether a plan that was made with no thought of the zones will do."""
    assert mount.zones
    paths_deg = _paths_deg(plan, min(curve.origin_s for curve in plan.curves))
    return not any(_zones_met(mount.zones, paths_deg)) and _joins_in_time(mount, shafts, plan)


def skirt(mount: Mount, direction: Direction, span_s: Span, shafts: Shafts | None) -> Plan:
    """The path of least worst error that keeps out of the zones.

    In order of preference: a plan whose start the shafts can reach before the pass; one that begins
    at the shafts; and one that they will reach late.
    """
    zones, (start_s, end_s) = mount.zones, span_s
    assert zones
    if shafts and zones.zone_at(shafts.angles_deg):
        if (outside := zones.way_out(shafts.angles_deg)) is None:
            raise _no_way(zones)
        shafts = Shafts(shafts.time_s + _move_s(mount, shafts.angles_deg, outside), outside)

    def held(times_s: Array) -> tuple[Array, Array]:
        # A plan from the shafts may begin before the pass. Until then, aim at where it starts.
        return direction(np.maximum(times_s, start_s - 2 * STEP_S))

    def plan(origin_s: float, *, from_shafts: bool) -> Plan | None:
        target = TargetPath(mount, held, origin_s, end_s)
        return _Skirting(target, shafts, span_s, from_shafts=from_shafts).plan()

    waiting = None
    if spare_steps(mount, shafts, start_s) is None:
        waiting = plan(start_s, from_shafts=False)
        if waiting and _joins_in_time(mount, shafts, waiting):
            return waiting
    soon = shafts and start_s - _LONGEST_WAIT_S < shafts.time_s < end_s
    if shafts and soon and (prompt := plan(shafts.time_s, from_shafts=True)):
        return prompt
    # The controller finds its own way onto a plan that does not begin at the shafts.
    if late := waiting or plan(start_s, from_shafts=False):
        return replace(late, summary=f"{late.summary}, once the shafts have found their way to it")
    raise _no_way(zones)


def _no_way(zones: KeepOut) -> SkyrotorError:
    return SkyrotorError(
        f"No path keeps out of the {len(zones.zones)} keep-out zones. Choose another target or "
        "pass, or see whether `skyrotor check` finds that they cut the travel."
    )


def _joins_in_time(mount: Mount, shafts: Shafts | None, plan: Plan) -> bool:
    """Whether a plan begins at the shafts, or they can be led to its start before the pass."""
    assert mount.zones
    if shafts is None:
        return True
    place = plan.angles_at(shafts.time_s)
    if math.dist(place, shafts.angles_deg) < _NEAR_DEG:
        return True
    if (way := mount.zones.route(shafts.angles_deg, place)) is None:
        return False
    way_s = sum(_move_s(mount, *leg) for leg in itertools.pairwise([shafts.angles_deg, *way]))
    return shafts.time_s + way_s <= plan.start_s


def _move_s(mount: Mount, one: Point, other: Point) -> float:
    """An upper bound on the time of a direct move, from rest to rest."""
    return max(
        abs(to_deg - from_deg) / axis.max_speed_deg_s + axis.max_speed_deg_s / axis.max_accel_deg_s2
        for axis, from_deg, to_deg in zip((mount.azimuth, mount.elevation), one, other, strict=True)
    )


def _paths_deg(plan: Plan, from_s: float) -> tuple[Array, Array]:
    """Both shafts' angles from this time on, at twice the rate of the plan's points."""
    count = int((plan.end_s - from_s) / STEP_S * 2) + 2
    return plan.sample(from_s + STEP_S / 2 * np.arange(max(count, 2)))


def _zones_met(
    zones: KeepOut, paths_deg: tuple[Array, Array], within_deg: Point = (0.0, 0.0)
) -> Iterator[str]:
    """The names of the zones that the shafts' paths come this near to."""
    (lefts, rights), (lows, highs) = (
        (np.minimum(path[:-1], path[1:]) - near_deg, np.maximum(path[:-1], path[1:]) + near_deg)
        for path, near_deg in zip(paths_deg, within_deg, strict=True)
    )
    for name, ((left_deg, right_deg), (low_deg, high_deg)) in zones.boxes:
        across = (rights >= left_deg) & (lefts <= right_deg)
        if (across & (highs >= low_deg) & (lows <= high_deg)).any():
            yield name


class _Skirting:
    """Plans one pass among zones, either from the shafts or from wherever is best."""

    def __init__(
        self, target: TargetPath, shafts: Shafts | None, span_s: Span, *, from_shafts: bool
    ) -> None:
        zones = target.mount.zones
        assert zones
        aside_deg, above_deg = (angle_deg + LEEWAY_DEG for angle_deg in zones.clearance_deg)
        self._zones = KeepOut(zones.zones, zones.travel, (aside_deg, above_deg))
        self._target, self._shafts, self._from_shafts = target, shafts, from_shafts
        self._axes = [
            AxisStart(target, axis, shafts, 0 if from_shafts else None) for axis in (0, 1)
        ]
        self._rate_limits = [RateLimits.of(axis.limits) for axis in self._axes]
        self._start: Point | None = None
        if shafts:
            azimuth_deg, elevation_deg = (
                angle_deg + from_shafts * rate * abs(rate) / (2 * axis.limits.max_accel_deg_s2)
                for angle_deg, rate, axis in zip(*shafts[1:], self._axes, strict=True)
            )
            self._start = azimuth_deg, elevation_deg  # where they can stop
        self._span_s = span_s
        self._graph = self._graph_among(self._zones)
        self._constraints = ZoneConstraints(
            target,
            self._zones,
            self._axes,
            self._start if from_shafts else None,
            self._graph.points_per_row,
        )

    def _graph_among(self, zones: KeepOut) -> CellGraph:
        rise = int(np.searchsorted(self._target.times_s, self._span_s[0] - STEP_S))
        return CellGraph(
            self._target, zones, self._axes[1], self._start, rise if self._from_shafts else None
        )

    def _seeks_least_worst(self) -> bool:
        """Whether to seek the least worst error, rather than the fewest seconds outside the beam.

        It is sought if the pass can stay in the beam, or could if there were no zones. So a target
        that goes behind a zone is followed along the zone's edge.
        """
        half_beam_deg, zones = self._target.mount.beamwidth_deg / 2, self._zones
        return not self._target.slow and (
            self._graph.limit_deg <= half_beam_deg
            or self._is_plain_without_zones()
            or self._graph_among(KeepOut((), zones.travel, (0, 0))).limit_deg <= half_beam_deg
        )

    def _is_plain_without_zones(self) -> bool:
        """Whether some entry follows the target, to 1° in elevation. This spares a search."""
        target, azimuth = self._target, self._axes[0]
        return any(
            (azimuth.within_travel_deg(way.azimuth_deg) == way.azimuth_deg).all()
            and keeps_to(way.azimuth_deg, self._rate_limits[0].speed)
            and np.abs(way.elevation_deg - target.exact_deg(way.flipped)[1]).max() < 1
            for way in entries(target, *self._axes)[: 1 if self._from_shafts else None]
        )

    def plan(self) -> Plan | None:
        """The best plan that keeps out of the zones; None if no candidate does."""
        target, zones = self._target, self._zones
        mount, nearest_deg = target.mount, self._graph.nearest_deg
        if mount.beamwidth_deg / 2 < nearest_deg < math.inf and not mount.azimuth_only:
            raise SkyrotorError(
                f"The keep-out zones let the beam come no nearer to the target than "
                f"{nearest_deg:.1f}°. Choose another target or pass."
            )
        least_worst = self._seeks_least_worst()
        best: tuple[Outcome, Plan] | None = None
        for outcome, lower_bound_deg in self._outcomes(least_worst):
            plan = outcome.plan(*self._span_s)
            if any(_zones_met(zones, _paths_deg(plan, target.origin_s))):
                continue
            if best is None or _rank(outcome, least_worst) < _rank(best[0], least_worst):
                best = outcome, plan
            slack_deg = _BOUND_SLACK_FROM_SHAFTS_DEG if self._from_shafts else _BOUND_SLACK_DEG
            enough_deg = _BOUND_FACTOR * lower_bound_deg + slack_deg
            if best[0].worst_deg <= enough_deg or not least_worst:
                break
        if best is None:
            return None
        near_deg = zones.clearance_deg[0] + _NEAR_DEG, zones.clearance_deg[1] + _NEAR_DEG
        names = _zones_met(zones, _paths_deg(best[1], target.origin_s), near_deg)
        skirted = list(dict.fromkeys(names))
        plan = best[0].plan(*self._span_s, skirted=skirted)
        if not skirted and (name := self._cutting_off(best[0])):
            return replace(plan, summary=f'cut off by the keep-out zone "{name}", {plan.summary}')
        return plan

    def _cutting_off(self, outcome: Outcome) -> str | None:
        """Name the zone to blame for a lost signal, though the plan never comes near it."""
        target, zones = self._target, self._target.mount.zones
        assert zones
        if outcome.worst_deg <= target.mount.beamwidth_deg / 2:
            return None
        at = outcome.at[outcome.slew_in + outcome.errors_deg[outcome.slew_in :].argmax()]
        here = outcome.curves[0].at(target.times_s[at]), outcome.curves[1].at(target.times_s[at])
        for way in entries(target, *self._axes):
            goal = way.azimuth_deg[at], way.elevation_deg[at]
            if zones.travel[0][0] <= goal[0] <= zones.travel[0][1] and not zones.route(here, goal):
                return zones.zone_between(here, goal)
        return None

    def _outcomes(self, least_worst: bool) -> Iterator[tuple[Outcome, float]]:
        """Candidates, the most promising first, each with the lower bound of its rough path."""
        for only_pose in (None, UPRIGHT, FLIPPED):
            rough_path = self._graph.rough_path(only_pose, least_worst=least_worst)
            if rough_path is None:
                return
            mixed = len(set(rough_path.poses.tolist())) > 1
            for retimed in (True,) if mixed else (True, False):
                bounds = self._constraints.bounds(rough_path, retimed=retimed)
                if outcome := self._solve_both(rough_path, bounds):
                    yield outcome, rough_path.lower_bound_deg
            # The search is blind to the elevation's speed, so a change of pose may be a mistake.
            if only_pose is None and not mixed:
                return

    def _solve_both(
        self, rough_path: RoughPath, bounds: list[tuple[Array, Array]]
    ) -> Outcome | None:
        """Solve azimuth and then elevation within their bounds; None if those leave no room."""
        target, (azimuth, elevation) = self._target, self._axes
        if any((low_deg > high_deg + 1e-6).any() for low_deg, high_deg in bounds):
            return None
        rows = np.searchsorted(rough_path.at, target.everywhere)
        flipped = rough_path.poses[rows] == FLIPPED
        poses = sorted(set(flipped.tolist()))
        wanted_deg = np.where(flipped, target.exact_deg(True)[0], target.exact_deg(False)[0])
        wanted_deg -= 360 * np.rint((wanted_deg - rough_path.azimuth_deg[rows]) / 360)
        if self._from_shafts:
            wanted_deg = self._aim_ahead(rough_path, wanted_deg, flipped)
        wanted_deg = wanted_deg.clip(*bounds[0])

        travel = elevation.limits
        upright_deg = min(max(target.mount.upright_deg, travel.min_deg), travel.max_deg)
        heights = (
            travel.min_deg if False in poses else upright_deg,
            travel.max_deg if True in poses else upright_deg,
        )
        low_deg, high_deg = (np.clip(end_deg, *bounds[1]) for end_deg in heights)
        caught = self._caught(0, wanted_deg)
        azimuth_deg = self._solve(
            0,
            bounds[0],
            wanted_deg,
            lambda at, angle_deg: target.error_deg(at, angle_deg, low_deg[at], high_deg[at]),
            [target.exact_deg(pose)[0] for pose in poses],
        )
        # While azimuth is far away, elevation goes straight to where it will be needed.
        aimed_deg = np.append(wanted_deg[:caught], azimuth_deg[caught:])
        ideal_deg = target.best_elevation_deg(aimed_deg, *heights).clip(*bounds[1])
        elevation_deg = self._solve(
            1,
            bounds[1],
            ideal_deg,
            lambda at, angle_deg: target.error_deg(at, aimed_deg[at], angle_deg, angle_deg),
            [ideal_deg],
        )
        curves = azimuth.curve(azimuth_deg, bounds[0]), elevation.curve(elevation_deg, bounds[1])
        entry = None
        if self._from_shafts:
            # A zone may hold a shaft back, which is still part of the slew-in.
            entry = Entry(poses[-1], azimuth_deg, elevation_deg, caught, 0.0)
        return Outcome(target, curves, entry, self._shafts)

    def _aim_ahead(self, rough_path: RoughPath, wanted_deg: Array, flipped: Array) -> Array:
        """During the slew-in, want the pose and winding on which the target will be caught."""
        there = np.abs(wanted_deg[rough_path.at] - rough_path.azimuth_deg) < 0.5  # a judgement
        caught = int(rough_path.at[there.argmax()])
        exact_deg = self._target.exact_deg(bool(flipped[caught]))[0]
        early_deg = exact_deg[:caught] + wanted_deg[caught] - exact_deg[caught]
        return np.append(early_deg, wanted_deg[caught:])

    def _caught(self, axis: int, wanted_deg: Array) -> int:
        """The first point at which this shaft can be where it is wanted."""
        there = self._axes[axis].nearest_deg(wanted_deg) == wanted_deg
        return int(there.argmax()) if there.any() else len(there)

    def _solve(
        self,
        axis: int,
        bounds: tuple[Array, Array],
        wanted_deg: Array,
        error_deg: Callable[[Indices, Array], Array],
        ideals_deg: list[Array],
    ) -> Array:
        """One axis's path: the wanted one if the shaft is fast enough, or else by a search."""
        start = self._axes[axis]
        path_deg = start.nearest_deg(wanted_deg)
        if keeps_to(path_deg, self._rate_limits[axis].speed):
            return path_deg
        low_deg, high_deg = map(start.nearest_deg, bounds)
        slew_in_deg = wanted_deg[: self._caught(axis, wanted_deg)]
        task = AxisTask(
            self._target, start.limits, low_deg, high_deg, error_deg, ideals_deg, slew_in_deg, None
        )
        return solve_axis(task)


def _rank(outcome: Outcome, least_worst: bool) -> float:
    """Lower is better. A second of slew-in counts as 0.02° of worst error: a judgement."""
    return outcome.worst_deg + 0.02 * STEP_S * outcome.slew_in if least_worst else outcome.penalty
