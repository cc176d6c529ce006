"""Chooses the winding and pose for a pass, and the path of both shafts along it.

The aim is the least worst error or, if every path must leave the beam, the fewest seconds outside
it. The package's docstring defines the terms. The planner makes a few candidates, each a whole path
for both shafts, and takes the one with the lowest `Outcome.penalty`.

How the winding is chosen (`_Planner.best`):

1. List the entries: each winding in each pose, the quickest to reach first.
2. Each entry that azimuth can follow for the whole pass, within travel and speed, is a candidate.
   If one has no avoidable error, no search is needed. Most passes end here.
3. Otherwise search time and azimuth over the whole travel (`refine.solve_axis`), for each pose and
   for the two mixed. Unwinding, going over the top and swinging early are not special cases: each
   is just the cheapest path of that search.
4. The lowest penalty wins. It counts seconds outside the beam and the worst error. Between equal
   paths it prefers no flip, and then less slewing.

With time in hand, steps 2 and 3 run once, for all entries together. When time is short, they run
for one entry after another, and the slew onto each counts in its penalty. A slow target that is
being tracked skips the choice: it keeps its winding until that runs out of travel.

The axes are solved in turn: azimuth as if elevation could be anywhere at once, and then elevation
for that azimuth. If elevation cannot keep up, azimuth is solved once more for where elevation is.
"""

from typing import NamedTuple

import numpy as np

from skyrotor.errors import SkyrotorError
from skyrotor.mount.geometry import Mount
from skyrotor.mount.planning.coarse import AxisTask
from skyrotor.mount.planning.motion import RateLimits, keeps_to
from skyrotor.mount.planning.outcome import Outcome
from skyrotor.mount.planning.plan import STEP_S, Plan, Shafts
from skyrotor.mount.planning.refine import solve_axis
from skyrotor.mount.planning.start import AxisStart, Entry, entries, is_tracking, spare_steps
from skyrotor.mount.planning.target_path import Angles, Direction, TargetPath
from skyrotor.sky.arrays import Array, Indices

# Avoidable error below this counts as none. A judgement: a tenth of what the summary shows.
EXACT_DEG = 0.01
# A geostationary satellite wanders about its place. One that is less than this far past the end of
# travel is waited for, not fetched by a full turn. A judgement.
_WOBBLE_DEG = 0.1
# Error over the lower bound by more than this factor and this angle is worth another search. A
# judgement, well inside the benchmark's target of 1.05 × the limit + 0.2°.
_BOUND_FACTOR, _BOUND_SLACK_DEG = 1.02, 0.05

# The poses that a path may use, each given as "is it flipped?".
Poses = tuple[bool, ...]
_UPRIGHT: Poses = (False,)
_FLIPPED: Poses = (True,)
_MIXED: Poses = (False, True)


class _Candidate(NamedTuple):
    """A whole path for both shafts, and what is needed to solve it again."""

    outcome: Outcome
    poses: Poses
    entry: Entry | None
    elevation_deg: Array
    lower_bound_deg: float  # the worst error of this azimuth path if elevation could jump

    @property
    def limited_by_elevation(self) -> bool:
        """Whether elevation's speed or acceleration adds to the worst error."""
        allowed_deg = _BOUND_FACTOR * self.lower_bound_deg + _BOUND_SLACK_DEG
        return not self.outcome.target.slow and self.outcome.worst_deg > allowed_deg


def plan_pass(
    mount: Mount, direction: Direction, start_s: float, end_s: float, shafts: Shafts | None
) -> Plan:
    """The path of least worst sky error, or of fewest seconds outside the beam if it must leave.

    `direction` gives sky azimuth and elevation, and is also asked for times up to half a second
    outside the pass. With `shafts` None, the mount may start anywhere.
    """
    spare = spare_steps(mount, shafts, start_s)
    origin_s = start_s if shafts is None or spare is None else shafts.time_s + spare * STEP_S
    target = TargetPath(mount, direction, origin_s, end_s)
    planner = _Planner(target, shafts, spare)
    if mount.zones is None:
        return planner.best().plan(start_s, end_s)
    # Imported here so that a mount without zones never loads it.
    from skyrotor.mount.planning import skirting

    if not skirting.is_in_the_way(
        target, planner.entries[0], shafts if planner.from_shafts else None
    ):
        plan = planner.best().plan(start_s, end_s)
        if skirting.keeps_out(plan, mount, shafts):
            return plan
    return skirting.skirt(mount, direction, (start_s, end_s), shafts)


class _Planner:
    """Plans one pass, ignoring any keep-out zones. `spare` is as `spare_steps` returns it."""

    def __init__(self, target: TargetPath, shafts: Shafts | None, spare: int | None) -> None:
        self.target, self.mount, self.shafts = target, target.mount, shafts
        self.from_shafts = spare is not None
        self.azimuth, self.elevation = (AxisStart(target, axis, shafts, spare) for axis in (0, 1))
        self.entries = entries(target, self.azimuth, self.elevation)
        travel = self.mount.elevation
        upright_deg = min(max(self.mount.upright_deg, travel.min_deg), travel.max_deg)
        # The elevations allowed to each pose, or mix of poses.
        self.ranges_deg: dict[Poses, tuple[float, float]] = {
            _UPRIGHT: (travel.min_deg, upright_deg),
            _FLIPPED: (upright_deg, travel.max_deg),
            _MIXED: (travel.min_deg, travel.max_deg),
        }
        self.floor_deg = self._floor_deg()
        self.tracking = shafts is not None and is_tracking(target, shafts)

    def best(self) -> Outcome:
        quickest = self.entries[0]
        if self.tracking and self._points_to_keep_winding(quickest):
            return _best_of(self._candidates(quickest)).outcome
        candidates = self._candidates_from_shafts() if self.from_shafts else self._candidates(None)
        if retry := self._retry_for_elevation(candidates):
            candidates.append(retry)
        outcome = _best_of(candidates).outcome
        return self._exact_if_stuck_at_stop(outcome) if self.target.slow else outcome

    def _candidates_from_shafts(self) -> list[_Candidate]:
        """Candidates for the quickest entry, and for each other one that could still win."""
        candidates = self._candidates(self.entries[0])
        for entry in self.entries[1:]:
            # A penalty is never less than the seconds lost, so a long slew rules an entry out.
            too_slow = entry.lost_s >= _best_of(candidates).outcome.penalty
            if not too_slow and self._comes_within_travel(entry):
                candidates += self._candidates(entry)
        return candidates

    def _candidates(self, entry: Entry | None) -> list[_Candidate]:
        """Candidates that begin on this entry, or on any if it is None. Search only if need be."""
        ways = self.entries if entry is None else [entry]
        followed = [self._follow(way) for way in ways if self._can_follow(way)]
        if any(self._is_exact(one.outcome) for one in followed):
            return followed
        return followed + self._search_poses(entry)

    def _retry_for_elevation(self, candidates: list[_Candidate]) -> _Candidate | None:
        """Solve azimuth again for where elevation really is, if that might beat the best so far."""
        to_beat_deg = _best_of(candidates).outcome.worst_deg
        promising = [
            one
            for one in candidates
            if one.limited_by_elevation and one.lower_bound_deg < to_beat_deg
        ]
        if not promising:
            return None
        one = _best_of(promising)
        azimuth_deg = self._azimuth(one.poses, one.entry, one.elevation_deg, one.elevation_deg)
        return self._complete(azimuth_deg, one.poses, one.entry)

    def _exact_if_stuck_at_stop(self, outcome: Outcome) -> Outcome:
        """Replace a path that never reaches a slow target by an exact one on another winding.

        For a target just past the end of travel, waiting at the stop has a lower penalty than a
        full turn. But the antenna would then stay off target for good.
        """
        moves = np.ptp(self.target.exact_deg(False), axis=1).max() > 1e-6
        allowed_deg = _WOBBLE_DEG if self.tracking and moves else EXACT_DEG
        if self._avoidable_deg(outcome).min() < allowed_deg:
            return outcome
        # The other winding must be reached in the first tenth of the plan: a judgement.
        soon = self.target.count // 10
        ways = [way for way in self.entries if way.caught < soon and self._can_follow(way)]
        exact = [one for one in map(self._follow, ways) if self._is_exact(one.outcome)]
        return _best_of(exact).outcome if exact else outcome

    def _points_to_keep_winding(self, entry: Entry) -> int:
        """How many points a slow target stays on this entry: until another would point better.

        That happens at the end of travel. Unwinding earlier might lose a little less signal, but
        would surprise someone who has just jogged or slewed. For a fast target this is 0.
        """
        if not self.target.slow:
            return 0
        azimuth_deg = self.azimuth.within_travel_deg(entry.azimuth_deg)
        errors_deg = self.target.error_deg(
            self.target.everywhere, azimuth_deg, entry.elevation_deg, entry.elevation_deg
        )
        worse = np.append((errors_deg - self.floor_deg)[entry.caught :] > EXACT_DEG, True)
        return 0 if worse[0] else entry.caught + int(worse.argmax())

    def _avoidable_deg(self, outcome: Outcome) -> Array:
        """The error after the slew-in that travel does not force."""
        return (outcome.errors_deg - self.floor_deg[outcome.at])[outcome.slew_in :]

    def _is_exact(self, outcome: Outcome) -> bool:
        return bool(self._avoidable_deg(outcome).max() < EXACT_DEG)

    def _floor_deg(self) -> Array:
        """The error at each point that travel forces on any path, however fast the shafts.

        Raises if the target never comes into the beam.
        """
        target, limits = self.target, self.mount.azimuth
        floor_deg = np.full(target.count, np.inf)
        for flipped in (False, True) if self.mount.can_flip else (False,):
            middle_deg = (limits.min_deg + limits.max_deg) / 2
            azimuth_deg = target.exact_deg(flipped)[0]
            azimuth_deg = azimuth_deg - 360 * np.rint((azimuth_deg - middle_deg) / 360)
            azimuth_deg = self.azimuth.within_travel_deg(azimuth_deg)
            error_deg = target.error_deg(target.everywhere, azimuth_deg, *self.ranges_deg[flipped,])
            floor_deg = np.minimum(floor_deg, error_deg)
        # With no elevation motor, the nearest bearing is all that anyone expects.
        if floor_deg.min() > self.mount.beamwidth_deg / 2 and not self.mount.azimuth_only:
            raise SkyrotorError(
                f"The target cannot be reached within travel ({self.mount.describe_travel()}): "
                f"the beam comes no nearer than {floor_deg.min():.1f}°. Choose another target or "
                "pass, or widen min_deg and max_deg if the mount allows it."
            )
        return floor_deg

    def _comes_within_travel(self, entry: Entry) -> bool:
        """Whether the target is on this winding by about the time that the shafts are."""
        soon_deg = entry.azimuth_deg[entry.caught : 2 * entry.caught + 1]
        gaps_deg = np.abs(soon_deg - self.azimuth.within_travel_deg(soon_deg))
        return bool((gaps_deg <= self.mount.beamwidth_deg).any()) or not len(soon_deg)

    def _can_follow(self, entry: Entry) -> bool:
        """Whether azimuth can stay on this entry for the whole pass, within travel and speed."""
        wanted_deg, limits = entry.azimuth_deg, self.mount.azimuth
        inside = np.abs(wanted_deg - self.azimuth.within_travel_deg(wanted_deg)).max() < 1e-3
        return bool(inside) and keeps_to(wanted_deg, RateLimits.of(limits).speed)

    def _follow(self, entry: Entry) -> _Candidate:
        return self._complete(self.azimuth.nearest_deg(entry.azimuth_deg), (entry.flipped,), entry)

    def _search_poses(self, entry: Entry | None) -> list[_Candidate]:
        """Search with one pose, and with the two mixed.

        A mixed search covers every path, but takes a change of pose to be instant. So the single
        poses are tried too, unless elevation proves able to keep up with the mixed path.
        """
        choices: list[Poses] = [(entry.flipped,) if entry else _UPRIGHT]
        if self.mount.can_flip:
            choices += [_MIXED] if entry else [_MIXED, _FLIPPED]
        candidates = []
        for poses in choices:
            one = self._complete(self._azimuth(poses, entry, *self.ranges_deg[poses]), poses, entry)
            candidates.append(one)
            in_beam = one.outcome.worst_deg <= self.mount.beamwidth_deg / 2
            unbeatable = poses == _MIXED and in_beam and not one.limited_by_elevation
            if unbeatable or self._is_exact(one.outcome):
                break
        return candidates

    def _complete(self, azimuth_deg: Array, poses: Poses, entry: Entry | None) -> _Candidate:
        """Make a candidate of an azimuth path: solve elevation for it, and score the pair."""
        elevation_deg = self._elevation(azimuth_deg, poses, entry)
        curves = self.azimuth.curve(azimuth_deg), self.elevation.curve(elevation_deg)
        outcome = Outcome(self.target, curves, entry, self.shafts)
        at = outcome.at[outcome.slew_in :]
        lower_bound_deg = self.target.error_deg(at, azimuth_deg[at], *self.ranges_deg[poses]).max()
        return _Candidate(outcome, poses, entry, elevation_deg, lower_bound_deg)

    def _azimuth(
        self, poses: Poses, entry: Entry | None, low_deg: Angles, high_deg: Angles
    ) -> Array:
        """Solve azimuth, taking elevation to be at its best from `low_deg` to `high_deg`."""

        def error_deg(at: Indices, azimuth_deg: Array) -> Array:
            low, high = (x[at] if isinstance(x, np.ndarray) else x for x in (low_deg, high_deg))
            return self.target.error_deg(at, azimuth_deg, low, high)

        start = self.azimuth
        return solve_axis(
            AxisTask(
                self.target,
                start.limits,
                start.low_deg,
                start.high_deg,
                error_deg,
                [self.target.exact_deg(flipped)[0] for flipped in poses],
                entry.azimuth_deg[: self._points_to_keep_winding(entry) or entry.caught]
                if entry
                else np.empty(0),
                start.present_deg,
            )
        )

    def _elevation(self, azimuth_deg: Array, poses: Poses, entry: Entry | None) -> Array:
        """The best elevation for each azimuth; or a search's answer, if that moves too fast."""
        target, start = self.target, self.elevation
        azimuth_deg = azimuth_deg.copy()
        caught = entry.caught if entry else 0
        if entry is not None and entry.lost_s:
            # While azimuth is far away, elevation goes straight to where it will be needed.
            azimuth_deg[:caught] = entry.azimuth_deg[:caught]
        ideal_deg = target.best_elevation_deg(azimuth_deg, *self.ranges_deg[poses])
        nearest_deg = start.nearest_deg(ideal_deg)
        if keeps_to(nearest_deg, RateLimits.of(start.limits).speed):
            return nearest_deg
        return solve_axis(
            AxisTask(
                target,
                start.limits,
                start.low_deg,
                start.high_deg,
                lambda at, angle_deg: target.error_deg(at, azimuth_deg[at], angle_deg, angle_deg),
                [ideal_deg],
                ideal_deg[:caught],
                start.present_deg,
            )
        )


def _best_of(candidates: list[_Candidate]) -> _Candidate:
    return min(candidates, key=lambda one: one.outcome.penalty)
