"""Scores a pair of curves over a pass, and words the summary that people read.

`Outcome.penalty` is what ranks the planner's candidates, and so what chooses a winding. Its unit is
seconds of lost signal. For a fast target it is the sum of:

- the seconds outside the beam;
- the worst error, as a share of half the beamwidth, times what a pass with no error is worth;
- small terms that decide between near equals: RMS error, the slew-in's length, a flip, and the
  degrees slewed.

For a slow target it is `slow_cost` summed over time, with the terms for a flip and for slewing.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from skyrotor.mount.planning.coarse import SLOW_OUTSIDE_BEAM_COST, slow_cost
from skyrotor.mount.planning.motion import RateLimits, keeps_to
from skyrotor.mount.planning.plan import STEP_S, Curve, Plan, Shafts
from skyrotor.mount.planning.start import Entry, is_tracking
from skyrotor.mount.planning.target_path import TargetPath
from skyrotor.sky.arrays import Array, Mask

_ON_TARGET_DEG = 0.05  # a smaller error shows as 0.0° in the summary
_SETTLED = 3  # points; a shaft that sweeps past the target, or begins to brake, takes fewer

# The penalty's weights. All are judgements; tests/mount/planning/test_planner.py holds the choices
# that they must lead to.
_CLEAN_PASS_WORTH_S = 60.0  # up to a minute more of slewing is accepted to avoid error later
_CLEAN_PASS_WORTH_TRACKING_S = 1.0  # but a signal that is being received is not given up for it
_SLEW_IN_WEIGHT = 0.02  # for each second of it, in the beam or not
_RMS_WEIGHT = 0.03
_FLIP_DEG = 0.01  # a flip counts as this much error
_SLEWING_WEIGHT = 1e-5  # so that only 1000° of slewing counts as much as a flip
_SLOW_TIE_BREAK_S_PER_DEG = 30  # with a slow target, a flip counts as 0.3 s

# What the summary mentions. These are judgements too, and change no path.
_OVERHEAD_DEG = 60  # a change of pose with the target above this is "over the top"
_UNWIND_DEG = 270  # azimuth that gains or loses this much on the target has gone round
_SWING_DEG = 3  # the same for "swings azimuth early", within 45° of the zenith
_WORTH_SAYING_S = 2  # the least time at an end of travel, or at full speed
_WORTH_SAYING_IN_A_TURN_S = 60  # some full speed is to be expected in an unwinding or a flip

# Elevation within this of pointing along the mast is in neither pose. A judgement.
_UPRIGHT_MARGIN_DEG = 0.5


class Outcome:
    """What a pair of curves achieves. `slew_in` counts points, and `worst_deg` leaves them out."""

    def __init__(
        self,
        target: TargetPath,
        curves: tuple[Curve, Curve],
        entry: Entry | None,
        shafts: Shafts | None,
    ) -> None:
        self.target, self.curves, self._entry, self._shafts = target, curves, entry, shafts
        self.at = target.everywhere[1:-1]  # the two end points lie outside the pass
        self._azimuth_deg, self._elevation_deg = (c.sample(target.times_s[1:-1]) for c in curves)
        self.errors_deg = target.error_deg(
            self.at, self._azimuth_deg, self._elevation_deg, self._elevation_deg
        )
        self._half_beam_deg = target.mount.beamwidth_deg / 2
        self._outside = self.errors_deg > self._half_beam_deg
        self._tracking = (
            shafts is not None and any(shafts.rates_deg_s) and is_tracking(target, shafts)
        )
        self.slew_in = self._slew_in()
        self.worst_deg = float(self.errors_deg[self.slew_in :].max())
        self._past_upright_deg = self._elevation_deg[self.slew_in :] - target.mount.upright_deg
        self.flipped = target.mount.can_flip and bool(
            self._past_upright_deg.max() > _UPRIGHT_MARGIN_DEG
        )

    @cached_property
    def penalty(self) -> float:
        """Lower is better. Roughly seconds of lost signal, and never less than those."""
        tie_break_deg = _FLIP_DEG * self.flipped + _SLEWING_WEIGHT * self._slewing_deg()
        if self.target.slow:
            cost = STEP_S * float(slow_cost(self.errors_deg, self._half_beam_deg).sum())
            return cost / SLOW_OUTSIDE_BEAM_COST + _SLOW_TIE_BREAK_S_PER_DEG * tie_break_deg
        lost_s = STEP_S * int(self._outside.sum())
        # If a target that was being tracked is lost, the slew-in is this path's own doing, so its
        # error counts too.
        errors_deg = self.errors_deg[0 if self._tracking and lost_s else self.slew_in :]
        rms_deg = float(np.sqrt(np.mean(errors_deg**2)))
        error_deg = min(float(errors_deg.max()), self._half_beam_deg)
        if self._shafts and self._shafts.time_s < self.target.origin_s:
            # Before the rise, to arrive late is a choice, so the slew-in's error counts like any
            # other. The error after it is added to tell apart paths that begin equally badly: in
            # full if they leave the beam, and otherwise only as a tie-break.
            whole_deg = min(float(self.errors_deg.max()), self._half_beam_deg)
            error_deg = whole_deg + (1.0 if lost_s else 0.02) * error_deg
        error_deg += _RMS_WEIGHT * rms_deg + tie_break_deg
        worth_s = _CLEAN_PASS_WORTH_TRACKING_S if self._tracking else _CLEAN_PASS_WORTH_S
        slew_in_cost_s = _SLEW_IN_WEIGHT * STEP_S * self.slew_in
        return lost_s + slew_in_cost_s + worth_s * error_deg / self._half_beam_deg

    def _slewing_deg(self) -> float:
        """How far both shafts turn in all, including the way to the start."""
        starts_deg = self._shafts.angles_deg if self._shafts else (None, None)
        paths_deg = self._azimuth_deg, self._elevation_deg
        return float(
            sum(
                np.abs(
                    np.diff(path_deg, prepend=path_deg[0] if start_deg is None else start_deg)
                ).sum()
                for path_deg, start_deg in zip(paths_deg, starts_deg, strict=True)
            )
        )

    def plan(self, start_s: float, end_s: float, skirted: Sequence[str] = ()) -> Plan:
        slew_in_s = max(0.0, self.target.origin_s + self.slew_in * STEP_S - start_s)
        outside_s = min(STEP_S * int(self._outside[self.slew_in :].sum()), end_s - start_s)
        parts = [", ".join(self._manoeuvres(skirted)), f"worst error {self.worst_deg:.1f}°"]
        if outside_s:
            parts.append(f"outside the beam for {_duration(outside_s)}")
        if self.slew_in == len(self.at) - 1 and self.errors_deg[-1] > _ON_TARGET_DEG:
            parts.append("it ends before the shafts catch up")
        elif slew_in_s >= 1:
            parts.append(f"on target after {_duration(slew_in_s)} of slewing")
        summary = "; ".join(parts)
        return Plan(
            start_s, end_s, self.curves, slew_in_s, self.worst_deg, outside_s, self.flipped, summary
        )

    def _slew_in(self) -> int:
        """How many points go by before the shafts are on target, or as near as they will get.

        The second is told by neither shaft being at its speed or acceleration limit any more.
        """
        if self._entry is None or self._shafts is None:
            return 0
        paths_deg = self._azimuth_deg, self._elevation_deg
        rate_limits = [RateLimits.of(curve.limits) for curve in self.curves]
        unsaturated = ~np.logical_or(*map(_saturated, paths_deg, rate_limits))
        end = min(_settles(unsaturated), _settles(self.errors_deg < _ON_TARGET_DEG))
        wanted_deg = self._entry.azimuth_deg, self._entry.elevation_deg
        if not all(
            keeps_to(path_deg[: end + 2], rates.speed)
            for path_deg, rates in zip(wanted_deg, rate_limits, strict=True)
        ):
            # The target moves faster than a shaft can, which would make the slew-in seem to go on.
            # End it where the error first stops falling: what follows is tracking error.
            first = int(np.flatnonzero(self._outside[:end]).max(initial=0))
            rising = np.diff(self.errors_deg[first : end + 1], append=np.inf) > 0
            end = first + int(rising.argmax())
        # A shaft covers the last bit below its limits, so go on while the error still falls.
        last_deg = self.errors_deg[end : end + _SETTLED + 1]
        return end + int((last_deg <= last_deg.min() + 0.002).argmax())

    def _manoeuvres(self, skirted: Sequence[str]) -> list[str]:
        """The first phrases of the summary. docs/developers/planning.md says what each means."""
        after = slice(self.slew_in, None)
        azimuth_deg, elevation_deg = self._azimuth_deg[after], self._elevation_deg[after]
        off = self.errors_deg[after] > _ON_TARGET_DEG
        crosses = self.flipped and self._past_upright_deg.min() < -_UPRIGHT_MARGIN_DEG
        names = " and ".join(f'"{name}"' for name in skirted)
        said = [f"skirts the keep-out zone{'s' * (len(skirted) > 1)} {names}"] if skirted else []
        if crosses:
            crossing = np.abs(self._past_upright_deg).argmin()
            overhead = self.target.exact_deg(False)[1][self.at[after][crossing]] > _OVERHEAD_DEG
            said.append("over the top" if overhead else "flips in mid-pass")
        elif self.flipped:
            said.append("flipped")
        lag_deg = azimuth_deg - self.target.exact_deg(self.flipped)[0][self.at[after]]
        unwinds = not crosses and np.ptp(lag_deg) > _UNWIND_DEG
        if unwinds:
            said.append("unwinds azimuth")
        off &= np.abs(self._past_upright_deg) > _UPRIGHT_MARGIN_DEG
        az_held_s, _ = _time_at_limits_s(self.curves[0], azimuth_deg, off)
        el_held_s, el_full_speed_s = _time_at_limits_s(self.curves[1], elevation_deg, off)
        turns_round = unwinds or crosses
        high = np.abs(self._past_upright_deg) < 45
        swings = high.any() and np.ptp(lag_deg[high]) > _SWING_DEG and not skirted
        azimuth_only = self.target.mount.azimuth_only
        expected_s = _WORTH_SAYING_IN_A_TURN_S if turns_round else _WORTH_SAYING_S
        notes = {
            "swings azimuth early": swings and not turns_round and not az_held_s,
            "held at the end of azimuth travel": az_held_s > _WORTH_SAYING_S,
            "held at the end of elevation travel": el_held_s > _WORTH_SAYING_S and not azimuth_only,
            "in azimuth only": azimuth_only,
            "elevation at full speed": el_full_speed_s > expected_s,
        }
        return said + [note for note, true in notes.items() if true] or ["direct"]


def _saturated(path_deg: Array, rates: RateLimits) -> Mask:
    """Where a shaft is at full speed, or speeds up or brakes hard."""
    speeds = np.diff(path_deg, append=path_deg[-1])
    changes = np.diff(speeds, append=0.0)
    changes[-2:] = 0
    return (np.abs(speeds) > 0.99 * rates.speed) | (np.abs(changes) > rates.accel / 2)


def _settles(holds: Mask) -> int:
    """The first point from which something holds for a while; the last point if there is none."""
    padded = np.append(holds, np.ones(_SETTLED, bool))
    lasting = np.logical_and.reduce([padded[k : k + len(holds) + 1] for k in range(_SETTLED)])
    return min(int(lasting.argmax()), len(holds) - 1)


def _time_at_limits_s(curve: Curve, path_deg: Array, off: Mask) -> tuple[float, float]:
    """How long a shaft is off target at an end of its travel, and how long at full speed."""
    limits = curve.limits
    stopped = np.minimum(path_deg - limits.min_deg, limits.max_deg - path_deg) < 0.01
    full_speed = np.abs(np.diff(path_deg)) > 0.99 * limits.max_speed_deg_s * STEP_S
    return STEP_S * int((stopped & off).sum()), STEP_S * int((full_speed & off[1:]).sum())


def _duration(time_s: float) -> str:
    return f"{max(time_s, 1):.0f} s" if time_s < 180 else f"{time_s / 60:.0f} min"
