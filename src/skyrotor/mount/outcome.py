"""What a pair of curves achieves over a pass: its figures, its rank and its sentence."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from skyrotor.mount.outset import Entry
from skyrotor.mount.plan import STEP_S, Curve, Plan, Shafts
from skyrotor.mount.search import slow_cost
from skyrotor.mount.track import Track
from skyrotor.sky.arrays import Array

_ON_TARGET_DEG = 0.05


class Outcome:
    def __init__(
        self, track: Track, curves: tuple[Curve, Curve], entry: Entry | None, shafts: Shafts | None
    ) -> None:
        self.track, self.curves, self._entry, self._shafts = track, curves, entry, shafts
        self.at = track.everywhere[1:-1]  # the two end points lie outside the pass
        self._azimuth_deg, self._elevation_deg = (c.sample(track.times_s[1:-1]) for c in curves)
        self.errors_deg = track.error_deg(
            self.at, self._azimuth_deg, self._elevation_deg, self._elevation_deg
        )
        self._half_beam_deg = track.mount.beamwidth_deg / 2
        self._outside = self.errors_deg > self._half_beam_deg
        # Whether this plan takes over from another, with the target in the beam.
        self._carrying_on = (
            shafts is not None
            and shafts.time_s >= track.origin_s
            and any(shafts.rates_deg_s)
            and not self._outside[0]
        )
        self.slew_in = self._slew_in()
        self.worst_deg = float(self.errors_deg[self.slew_in :].max())
        self._past_upright_deg = self._elevation_deg[self.slew_in :] - track.mount.upright_deg
        self.flipped = track.mount.can_flip and bool(self._past_upright_deg.max() > 0.5)

    @cached_property
    def penalty(self) -> float:
        """Lower is better. Roughly seconds of lost signal, and never less than those."""
        lost_s = STEP_S * int(self._outside.sum())
        homes_deg = self._shafts.angles_deg if self._shafts else (None, None)
        slewing_deg = sum(
            np.abs(np.diff(path_deg, prepend=path_deg[0] if home_deg is None else home_deg)).sum()
            for path_deg, home_deg in zip(
                (self._azimuth_deg, self._elevation_deg), homes_deg, strict=True
            )
        )
        tie_break_deg = 0.01 * self.flipped + 1e-5 * float(slewing_deg)
        if self.track.slow:
            cost = STEP_S * float(slow_cost(self.errors_deg, self._half_beam_deg).sum())
            return cost / 90 + 30 * tie_break_deg
        rms_deg = float(np.sqrt(np.mean(self.errors_deg[self.slew_in :] ** 2)))
        error_deg = min(self.worst_deg, self._half_beam_deg) + 0.03 * rms_deg + tie_break_deg
        # A clean pass is worth a longer slew-in, but not giving up a signal that is already held.
        worth_s = 1.0 if self._carrying_on else 60.0
        return lost_s + 0.02 * STEP_S * self.slew_in + worth_s * error_deg / self._half_beam_deg

    def plan(self, start_s: float, end_s: float) -> Plan:
        slew_in_s = max(0.0, self.track.origin_s + self.slew_in * STEP_S - start_s)
        outside_s = min(STEP_S * int(self._outside[self.slew_in :].sum()), end_s - start_s)
        parts = [", ".join(self._manoeuvres()), f"worst error {self.worst_deg:.1f}°"]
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
        """How many points go by before the shafts have come as near to the target as they will."""
        entry = self._entry
        if entry is None:
            return 0
        arrival = 0
        if not self._carrying_on and self._outside[: entry.caught].any():
            # The beam may sweep across the target on its way to another winding.
            early = self.at[: entry.caught]
            gaps_deg = np.maximum(
                np.abs(self._azimuth_deg[early - 1] - entry.azimuth_deg[early]),
                np.abs(self._elevation_deg[early - 1] - entry.elevation_deg[early]),
            )
            arrival = int(gaps_deg.argmin())
        errors_deg = self.errors_deg[arrival:]
        # Braking may first carry the shafts away; after that the error falls until they are there.
        limits = [curve.limits for curve in self.curves]
        ramp_s = max(axis.max_speed_deg_s / axis.max_accel_deg_s2 for axis in limits)
        errors_deg = errors_deg[: max(entry.caught - arrival, 0) + round(3 * ramp_s / STEP_S) + 4]
        if entry.caught == 0 and errors_deg.min() > _ON_TARGET_DEG:
            return 0
        closest = errors_deg <= errors_deg.min() + 0.002
        if self._carrying_on or arrival == 0:
            closest |= np.minimum.accumulate(errors_deg) < errors_deg - 1
            return int(errors_deg[: closest.argmax() + 1].argmin())
        return arrival + int(closest.argmax())

    def _manoeuvres(self) -> list[str]:
        after = slice(self.slew_in, None)
        azimuth_deg, elevation_deg = self._azimuth_deg[after], self._elevation_deg[after]
        off = self.errors_deg[after] > _ON_TARGET_DEG
        crosses = self.flipped and self._past_upright_deg.min() < -0.5
        said = []
        if crosses:
            crossing = np.abs(self._past_upright_deg).argmin()
            overhead = self.track.exact_deg(False)[1][self.at[after][crossing]] > 60
            said.append("over the top" if overhead else "flips in mid-pass")
        elif self.flipped:
            said.append("flipped")
        lag_deg = azimuth_deg - self.track.exact_deg(self.flipped)[0][self.at[after]]
        unwinds = not crosses and np.ptp(lag_deg) > 270
        if unwinds:
            said.append("unwinds azimuth")
        off &= np.abs(self._past_upright_deg) > 0.5
        az_held_s, _ = _strain_s(self.curves[0], azimuth_deg, off)
        el_held_s, el_rushed_s = _strain_s(self.curves[1], elevation_deg, off)
        turns_round = unwinds or crosses
        high = np.abs(self._past_upright_deg) < 45
        swings = high.any() and np.ptp(lag_deg[high]) > 3
        notes = {
            "swings azimuth early": swings and not turns_round and not az_held_s,
            "held at the end of azimuth travel": az_held_s > 2,
            "held at the end of elevation travel": el_held_s > 2,
            "elevation at full speed": el_rushed_s > (60 if turns_round else 2),
        }
        return said + [note for note, true in notes.items() if true] or ["direct"]


def _strain_s(curve: Curve, path_deg: Array, off: NDArray[np.bool_]) -> tuple[float, float]:
    """How long a shaft is off target at an end of its travel, and how long at full speed."""
    limits = curve.limits
    stopped = np.minimum(path_deg - limits.min_deg, limits.max_deg - path_deg) < 0.01
    flat_out = np.abs(np.diff(path_deg)) > 0.99 * limits.max_speed_deg_s * STEP_S
    return STEP_S * int((stopped & off).sum()), STEP_S * int((flat_out & off[1:]).sum())


def _duration(time_s: float) -> str:
    return f"{max(time_s, 1):.0f} s" if time_s < 180 else f"{time_s / 60:.0f} min"
