"""Whether a client's positions are those of one target, and how likely that is by accident.

A position here is a direction that the client sent. It seldom is exactly where we see the target,
so a match may assume some of these:

- A lead: the client is so many seconds ahead, by its clock or because its elements differ.
- An offset: it adds a constant angle to each axis.
- Hops: it waits until the read-back (the direction that we report to it) is a threshold away from
  the target, and then sends the place that the target will reach one threshold from now. Gpredict
  does this. A client that does not hop is called steady.

`fit` tries each explanation, with each model of refraction, and prefers the one that fits the most
of the newest positions and assumes least. It also estimates the odds: the chance that an unrelated
target would fit as well, so lower is better. That is the share of the sky that would have been as
near, times the chance of also moving the same way.

`fit` is slow, and runs in a worker. `Match.admits` is the quick check of each new position.

The thresholds, and the factors in the formulas, are judgements unless a comment derives them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from skyrotor.jobs import with_pauses
from skyrotor.mount.alignment.model import unit_vector
from skyrotor.mount.geometry import Trim, separation_deg
from skyrotor.sky import frames
from skyrotor.sky.arrays import Array
from skyrotor.sky.look import local_look
from skyrotor.sky.refraction import refract
from skyrotor.sky.site import Refraction, Site
from skyrotor.sky.target import Target

# The largest lead, hop and offset that are tried. Wider limits would admit more wrong targets.
MOST_LEAD_S = 30.0
MOST_HOP_DEG = 12.0
_MOST_OFFSET_DEG = 10.0
_LEAST_HOP_DEG = 0.7  # a smaller hop cannot be told from a lead, and is harmless if taken for one
_SAME_DEG = 0.08  # how far two programs may differ when they use the same elements
_STRAYED_DEG = 0.25  # a new position that is further than this from a match ends the match
STALE_S = 2.5  # Gpredict's positions, and what it has read back, are up to this old
LATELY_S = 2 * STALE_S  # how far back to look for the read-back that caused a hop
_SKY_DEG2 = 7000.0  # a third of the hemisphere, as satellites crowd near the horizon


class SentDirection(NamedTuple):
    """One position from the client. An elevation over 90° is rewritten as the one below 90°."""

    time_s: float
    azimuth_deg: float
    elevation_deg: float
    # The read-back minus this position, before any wrapping. The client subtracts the plain
    # numbers, so to it a whole turn or a flip is a large gap.
    azimuth_gap_deg: float
    elevation_gap_deg: float


def resolution_deg(positions: Sequence[SentDirection]) -> float:
    """Return the step that the client seems to round to, going by its last four positions."""
    angles_deg = [angle for one in positions[-4:] for angle in one[1:3]]
    for step_deg in (1.0, 0.1):
        if all(abs(math.remainder(angle, step_deg)) < 1e-6 for angle in angles_deg):
            return step_deg
    return 0.01


@dataclass(frozen=True)
class Match:
    """A target, and what must be assumed of the client for its positions to be that target's."""

    target: Target
    refraction: Refraction = "none"  # the model that the client uses
    lead_s: float = 0.0
    # A lead in the client's clock also advances the Earth's rotation. One in its elements moves
    # only the satellite.
    by_clock: bool = False
    offset: Trim = Trim()  # noqa: RUF009 immutable
    hop_deg: float = 0.0  # 0 for a steady client
    rises_s: float | None = None  # the time of rise, if matched only by where the client waits
    jitter_s: float = 0.0  # the scatter of the positions, as an error in their timing
    is_tight: bool = False  # the scatter is no more than rounding and network delay explain
    count: int = 1  # how many positions fit, counting back from the newest
    odds: float = 1.0  # the chance that one unrelated target would fit as well

    @property
    def terms(self) -> int:
        """How much had to be assumed: 1 for a lead or hops, and 2 for an offset's two angles."""
        return bool(self.lead_s or self.hop_deg) + 2 * any(self.offset)

    def direction(self, site: Site, times_s: Array) -> tuple[Array, Array]:
        """Return where to point: with the client's lead and offset, but smoothly, without hops."""
        ahead_s = times_s + self.lead_s
        state = self.target.state(ahead_s)
        seen = local_look(frames.to_local(state, site, ahead_s if self.by_clock else times_s))
        return (
            (seen.azimuth_deg + self.offset.azimuth_deg) % 360,
            refract(seen.elevation_deg, site) + self.offset.elevation_deg,
        )

    def admits(self, lately: Sequence[SentDirection], site: Site, step_deg: float) -> bool:
        """Return whether the newest position fits. Quick enough for the tick."""
        sent = lately[-1]
        site, allowed_deg = replace(site, refraction=self.refraction), _STRAYED_DEG + step_deg
        azimuth_deg, elevation_deg = self.direction(site, sent.time_s + np.array([0.0, 1.0]))
        rate_deg_s = separation_deg(
            azimuth_deg[0], elevation_deg[0], azimuth_deg[1], elevation_deg[1]
        )
        apart_deg = separation_deg(azimuth_deg[0], elevation_deg[0], *sent[1:3])
        if apart_deg <= allowed_deg + rate_deg_s * (0.4 + 4 * self.jitter_s):
            return True
        if self.rises_s is not None and sent.time_s < self.rises_s + STALE_S:
            azimuth_deg, elevation_deg = self.direction(site, np.array([self.rises_s]))
            if separation_deg(azimuth_deg[0], elevation_deg[0], *sent[1:3]) <= allowed_deg:
                return True
        if not self.hop_deg:
            return False
        hops = _hops(_Path(self.target, site, lately, 100), self.refraction)
        if self.rises_s is not None:  # its refraction and size of hop are not known yet
            return bool(hops.across_deg[0] <= 1 + step_deg and hops.size_deg[0] <= MOST_HOP_DEG)
        small = hops.size_deg[0] <= self.hop_deg + hops.slack_deg[0] + step_deg
        called_for = self.hop_deg < _LEAST_HOP_DEG or hops.called_for
        return bool(hops.across_deg[0] <= allowed_deg and small and called_for)


class _Path:
    """A target's path across the sky around the time of some positions, sampled for speed.

    The arrays of positions run from the newest to the oldest.
    """

    def __init__(
        self, target: Target, site: Site, positions: Sequence[SentDirection], points: int
    ) -> None:
        self.target, self.site, self.step_deg = target, site, resolution_deg(positions)
        self.times_s, self.azimuth_deg, self.elevation_deg = np.array(positions[::-1]).T[:3]
        self.gap_deg = np.array(positions[::-1]).T[3:]
        now_s = positions[-1].time_s
        east, north, up, *rates = frames.to_local(target.state(now_s), site, now_s)
        turning = np.linalg.norm(np.cross((east, north, up), rates)) / (east**2 + north**2 + up**2)
        ahead_s = min(max(math.radians(MOST_HOP_DEG) / max(turning, 1e-9), 60), 3600)
        self.grid_s = np.linspace(positions[0].time_s - MOST_LEAD_S - 2, now_s + ahead_s, points)
        x, y, z, *_ = target.state(self.grid_s)
        # For a point at rest, the rates are those of the Earth's turning alone.
        self._local = frames.to_local((x, y, z, 0 * x, 0 * x, 0 * x), site, self.grid_s)

    def seen(
        self, times_s: Array, refraction: Refraction, unturned_s: Array | float = 0.0
    ) -> tuple[Array, Array]:
        """Return azimuth and elevation, with `unturned_s` of the Earth's rotation taken back."""
        local = [np.interp(times_s, self.grid_s, row) for row in self._local]
        east, north, up = (local[k] - unturned_s * local[k + 3] for k in range(3))
        elevation_deg = np.degrees(np.arctan2(up, np.hypot(east, north)))
        site = replace(self.site, refraction=refraction)
        return np.degrees(np.arctan2(east, north)), refract(elevation_deg, site)

    def rates_deg_s(self) -> Array:
        return separation_deg(
            *self.seen(self.times_s, "none"), *self.seen(self.times_s + 1, "none")
        )

    def odds(self, count: int, area_deg2: float, noise_deg: float, checks: int) -> float:
        """Return the chance that an unrelated target would fit the newest `count` positions.

        It must be within a patch of pi times `area_deg2`, and then move the same way. `checks` is
        how many measured angles the fit has not used up; at most two count.
        """
        sent_deg = self.azimuth_deg[:count], self.elevation_deg[:count]
        travel_deg = min(
            separation_deg(azimuth, elevation, azimuth[0], elevation[0]).max()
            for azimuth, elevation in (sent_deg, self.seen(self.times_s[:count], "none"))
        )
        noise_deg = max(noise_deg, 0.01, 0.4 * self.step_deg / math.sqrt(count))
        alike = min(2 * noise_deg / max(travel_deg, 1e-9), 1.0)
        return float(math.pi * area_deg2 / _SKY_DEG2 * alike ** min(max(checks, 0), 2))


class _Hops(NamedTuple):
    """How well each position fits as a hop: a place further along the target's path."""

    across_deg: Array  # its distance from the path
    size_deg: Array  # its distance from the target, on the axis where that is larger
    slack_deg: Array  # the error that a size may have, mostly from being stale
    called_for: bool  # the read-back was lately far enough off to make Gpredict hop


def _turn_deg(angle_deg: Array) -> Array:
    return (angle_deg + 180) % 360 - 180


def _hops(path: _Path, refraction: Refraction) -> _Hops:
    way = np.array(unit_vector(*path.seen(path.grid_s, refraction))).T
    sent = np.array(unit_vector(path.azimuth_deg, path.elevation_deg)).T
    starts, chords = way[:-1], np.diff(way, axis=0)
    to_sent = sent[:, None] - starts
    parts = (to_sent * chords).sum(2) / np.maximum((chords**2).sum(1), 1e-30)
    earliest = (path.times_s[:, None] - STALE_S - path.grid_s[:-1]) / np.diff(path.grid_s)
    parts = np.minimum(np.maximum(parts, np.maximum(earliest, 0)), 1)
    across = np.linalg.norm(to_sent - parts[..., None] * chords, axis=2) + (earliest > 1)

    now_deg = path.seen(path.times_s, refraction)

    def from_target_deg(azimuth_deg: Array, elevation_deg: Array) -> Array:
        return np.array([_turn_deg(azimuth_deg - now_deg[0]), elevation_deg - now_deg[1]])

    hops_deg = from_target_deg(path.azimuth_deg, path.elevation_deg)
    stale_deg = from_target_deg(*path.seen(path.times_s + STALE_S, refraction))
    size_deg, slack_deg = abs(hops_deg).max(0), _SAME_DEG + abs(stale_deg).max(0)
    off_target = abs(hops_deg + path.gap_deg).max(0) + slack_deg + path.step_deg >= size_deg
    off_sent = abs(path.gap_deg).max(0) > np.minimum(slack_deg + path.step_deg, size_deg / 2)
    called_for = (off_target & off_sent)[path.times_s >= path.times_s[0] - LATELY_S].any()
    return _Hops(np.degrees(across.min(1)), size_deg, slack_deg, bool(called_for))


def _run(fits: Array) -> int:
    """Return how many fit in a row, counting back from the newest."""
    return int(np.append(fits, False).argmin())


def _fit_hops(path: _Path, refraction: Refraction) -> Match | None:
    """Explain the newest positions as hops of one size along the path, if they can be."""
    # Rounding both axes moves a position by at most 0.71 step: half the diagonal of a square.
    hops, near_deg = _hops(path, refraction), _SAME_DEG + 0.71 * path.step_deg
    alike = abs(hops.size_deg - hops.size_deg[0]) <= hops.slack_deg + path.step_deg
    count = _run(alike & (hops.across_deg <= near_deg) & (hops.size_deg <= MOST_HOP_DEG))
    # A very small hop may be only a stale position, so it takes six of those to make a match.
    if count < (1 if hops.size_deg[0] > hops.slack_deg[0] else 6) or not hops.called_for:
        return None
    size_deg = max(float(hops.size_deg[:count].max()), near_deg)
    noise_deg = math.sqrt(hops.across_deg[:count].std() * hops.size_deg[:count].std())
    odds = path.odds(count, near_deg * size_deg, noise_deg, 2 * count - 2)
    return Match(path.target, refraction, hop_deg=size_deg, count=count, odds=odds)


def _fit_steady(path: _Path, like: Match, leads_s: Array, *, offset: bool) -> Match | None:
    """Explain the newest positions by one of `leads_s`, and by an offset if `offset` is set.

    It finds the longest run of positions that some lead fits, and then the lead with the least
    squared error over that run. The offset is the mean error on each axis.
    """
    ahead_s = leads_s[:, None]
    seen = path.seen(path.times_s + ahead_s, like.refraction, 0.0 if like.by_clock else ahead_s)
    errors_deg = _turn_deg(path.azimuth_deg - seen[0]), path.elevation_deg - seen[1]
    weights = np.cos(np.radians(path.elevation_deg)) ** 2 + 1e-9, np.ones(len(path.times_s))
    counts = np.arange(1, len(path.times_s) + 1)
    # Rows are leads. Column k sums up the newest k + 1 positions.
    squares, newest, means_deg = np.zeros_like(seen[0]), np.zeros_like(seen[0]), []
    for error_deg, weight in zip(errors_deg, weights, strict=True):
        mean_deg = (error_deg * weight).cumsum(1) / weight.cumsum() * offset
        squares += (error_deg**2 * weight).cumsum(1) - mean_deg**2 * weight.cumsum()
        newest += (error_deg[:, :1] - mean_deg) ** 2 * weight[0]
        means_deg.append(mean_deg)
    rms_deg, rates_deg_s = np.sqrt(np.maximum(squares, 0) / counts), path.rates_deg_s()
    rate_deg_s = np.sqrt((rates_deg_s**2).cumsum() / counts) + 1e-9
    # Rounding has an RMS error of step / sqrt(12) on each axis, which is 0.41 step on the two.
    rounding_deg = 0.41 * path.step_deg
    allowed_deg = _SAME_DEG / 2 + np.hypot(1.1 * rounding_deg, 0.3 * rate_deg_s)
    fits = (rms_deg <= allowed_deg) & (np.sqrt(newest) <= 2 * allowed_deg[0])
    fits &= np.maximum(abs(means_deg[0]), abs(means_deg[1])) <= _MOST_OFFSET_DEG
    if not (count := _run(fits.any(0))):
        return None
    last = count - 1
    best = int(np.where(fits[:, last], rms_deg[:, last], np.inf).argmin())
    trim = Trim(*(float(mean_deg[best, last]) for mean_deg in means_deg))
    noise_deg = math.sqrt(max(rms_deg[best, last] ** 2 - (1.1 * rounding_deg) ** 2, 0))
    across_deg = max(math.hypot(*trim), _SAME_DEG + 1.2 * rounding_deg)
    along_deg = across_deg + abs(leads_s[best]) * rate_deg_s[last]
    checks = 2 * count - max((len(leads_s) > 1) + 2 * offset, 2)
    return replace(
        like,
        lead_s=float(leads_s[best]),
        offset=trim,
        jitter_s=min(noise_deg / float(rate_deg_s[last]), 0.4),
        is_tight=noise_deg < 0.008 + 0.03 * rate_deg_s[last] + rounding_deg / 2,
        count=count,
        odds=path.odds(count, across_deg * along_deg, noise_deg, checks),
    )


def _best(matches: Sequence[Match | None]) -> Match | None:
    """The one that explains the most positions, with the least assumed."""
    found = [match for match in matches if match]
    return min(found, key=lambda m: (-m.count, m.terms, m.odds, m.jitter_s), default=None)


def fit(target: Target, site: Site, positions: Sequence[SentDirection]) -> Match | None:
    """Return the best explanation of the newest positions as this target's. Slow: for a worker."""
    path = _Path(target, site, positions, 500)
    airs: list[Refraction] = list(dict.fromkeys(("none", "optical", site.refraction)))
    plain = _best(
        [_fit_steady(path, Match(target, air), np.zeros(1), offset=False) for air in airs]
    )
    if plain and plain.count == len(positions):
        return plain
    steady = [plain]
    coarse_s, fine_s = np.arange(-MOST_LEAD_S, MOST_LEAD_S, 0.5), np.arange(-0.5, 0.5, 0.02)
    for air in with_pauses(airs):
        steady.append(_fit_steady(path, Match(target, air), np.zeros(1), offset=True))
        for by_clock, offset in with_pauses(((False, False), (True, False), (False, True))):
            like = Match(target, air, by_clock=by_clock)
            if rough := _fit_steady(path, like, coarse_s, offset=offset):
                steady.append(_fit_steady(path, like, rough.lead_s + fine_s, offset=offset))
    # A lead or an offset fits almost any one position, and the two together almost any two.
    best = _best([m for m in steady if m and m.count > (m.terms + 1) // 2])
    if best and abs(best.lead_s) < 4 * best.jitter_s and abs(best.lead_s) < STALE_S:
        best = replace(best, lead_s=0.0, jitter_s=STALE_S / 4)  # only timing noise
    every_hops = filter(None, (_fit_hops(path, air) for air in with_pauses(airs)))
    hops = max(every_hops, key=lambda match: match.count, default=None)
    # When both fit, prefer hops, because that mistake corrects itself. A client with a real lead
    # soon sends a position that ends the match. Gpredict would accept a false lead in silence.
    if hops and best and hops.hop_deg >= _LEAST_HOP_DEG:
        return best if best.is_tight and best.count > 2 * hops.count + 2 else hops
    return hops if best is None or (hops and hops.count > best.count) else best
